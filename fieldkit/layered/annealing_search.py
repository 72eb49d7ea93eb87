"""Two ways to anneal a point in the unit cube. Both cool as T = 1200 / trial, for costs in per cent.

A trial is accepted if its cost rises by less than T times an exponential variate, which has the chance exp(-rise / T).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldkit.survey.types import Floats, Ints

Objective = Callable[[Floats], Floats]
"""Gives the cost of each row of (points, parameters)."""

_FIRST_TEMPERATURE = 1200.0
_FULL_STEP_TEMPERATURE = 100.0
_SHORTEST_STEP = 0.001
_BATCH = 250
_AHEAD = 6


@dataclass(frozen=True, eq=False)
class Walk:
    """The start, as trial 0, and every accepted trial after it."""

    trials: Ints
    costs: Floats
    points: Floats


def independent_trials(cost: Objective, start: Floats, trials: int, random: np.random.Generator) -> Walk:
    """Draw every trial afresh, whatever the present point, as López González (2019) does."""
    points = np.vstack([start, random.random((trials, len(start)))])
    costs = np.concatenate([cost(points[first : first + _BATCH]) for first in range(0, len(points), _BATCH)])
    accepted, present = [0], costs[0]
    rises = (_temperatures(trials) * random.exponential(size=trials)).tolist()
    for trial, (value, rise) in enumerate(zip(costs[1:].tolist(), rises, strict=True), 1):
        if value <= present + rise:
            accepted.append(trial)
            present = value
    return Walk(np.array(accepted), costs[accepted], points[accepted])


def cauchy_walks(cost: Objective, start: Floats, trials: int, chains: int, random: np.random.Generator) -> list[Walk]:
    """Step from the present point by Cauchy jumps that shorten as it cools.

    Most trials are refused, so the next few of every chain are costed at once, and those after an accepted one are
    made again from the new point. That gives the same walks as one trial at a time, sooner.
    """
    temperatures = _temperatures(trials + _AHEAD)
    lengths = np.clip(temperatures / _FULL_STEP_TEMPERATURE, _SHORTEST_STEP, 1)
    steps = lengths[:, None] * random.standard_cauchy((chains, len(lengths), len(start)))
    rises = temperatures * random.exponential(size=(chains, len(lengths)))
    rises[:, trials:] = -np.inf
    present = np.tile(start, (chains, 1))
    present_cost = cost(present)
    logs = [[(0, value, start)] for value in present_cost.tolist()]
    done, ahead, each = np.zeros(chains, dtype=int), np.arange(_AHEAD), np.arange(chains)[:, None]
    while done.min() < trials:
        coming = done[:, None] + ahead
        reflected = np.abs((present[:, None] + steps[each, coming] + 1) % 2 - 1)
        costs = cost(reflected.reshape(-1, len(start))).reshape(chains, _AHEAD)
        for chain, passed in enumerate((costs <= present_cost[:, None] + rises[each, coming]).tolist()):
            if True in passed:
                first = passed.index(True)
                done[chain] += first + 1
                present[chain], present_cost[chain] = reflected[chain, first], costs[chain, first]
                logs[chain].append((done[chain], costs[chain, first], reflected[chain, first]))
            else:
                done[chain] = min(done[chain] + _AHEAD, trials)
    return [Walk(*map(np.array, zip(*log, strict=True))) for log in logs]


def _temperatures(trials: int) -> Floats:
    return _FIRST_TEMPERATURE / np.arange(1, trials + 1)
