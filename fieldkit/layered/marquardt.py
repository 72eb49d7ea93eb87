"""Damped least squares (Marquardt 1963) on many small problems at once, which shares NumPy's cost for each call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldkit.survey.types import Floats, Ints

Residuals = Callable[[Floats, Ints], tuple[Floats, Floats]]
"""Given (k, parameters) points and which k starts they came from, return (k, rows) residuals and their derivatives."""


@dataclass(frozen=True)
class Stop:
    """A start is done when two steps running gain less than `share` of the cost plus `amount`."""

    share: float = 1e-5
    amount: float = 1e-12
    steps: int = 150


@dataclass(frozen=True, eq=False)
class Descent:
    """Where each start ended, its sum of squares there, and that sum at each trial as (trials, starts)."""

    points: Floats
    costs: Floats
    history: Floats

    def costs_of(self, start: int) -> Floats:
        """Return a start's first cost, and that after each step which lowered it."""
        return np.unique(self.history[:, start])[::-1]


def minimise(
    residuals: Residuals, starts: Floats, low: Floats, high: Floats, stop: Stop, damping: float = 1.0
) -> Descent:
    """Lower the sum of squared residuals from each of (starts, parameters), within bounds.

    Equal bounds fix a parameter. No parameter moves by more than 1 in a step. The first damping is `damping` times
    the mean square of the derivatives.
    """
    points = np.clip(starts, low, high)
    live = np.arange(len(points))
    values, slopes = residuals(points, live)
    costs = (values**2).sum(axis=1)
    history = [costs.copy()]
    point, cost, idle = points.copy(), costs.copy(), np.zeros(len(points), dtype=int)
    size = (slopes**2).mean(axis=(1, 2)) + 1e-30
    weight, least = damping * size, 1e-11 * size
    identity = np.eye(points.shape[1])
    for _ in range(stop.steps):
        downhill = -(values[:, None] @ slopes)[:, 0]
        free = np.where(downhill > 0, point < high, point > low)
        moving = slopes * free[:, None]
        normal = moving.mT @ moving + weight[:, None, None] * identity
        step = np.linalg.solve(normal, (downhill * free)[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = np.minimum(np.maximum(point + step, low), high)
        new_values, new_slopes = residuals(trial, live)
        gain = cost - (new_values**2).sum(axis=1)
        better = gain > 0
        if better.all():
            point, values, slopes = trial, new_values, new_slopes
        else:
            point[better], values[better], slopes[better] = trial[better], new_values[better], new_slopes[better]
        idle = (idle + 1) * (np.abs(gain) <= stop.share * cost + stop.amount)
        cost = np.where(better, (values**2).sum(axis=1), cost)
        weight = np.maximum(weight * np.where(better, 0.2, 12.0), least[live])
        points[live], costs[live] = point, cost
        history.append(costs.copy())
        if not (going := idle < 2).all():
            live, point, cost, idle, weight, values, slopes = (
                each[going] for each in (live, point, cost, idle, weight, values, slopes)
            )
            if not len(live):
                break
    return Descent(points, costs, np.array(history))
