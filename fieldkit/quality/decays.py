"""Whether the IP windows of a reading look like a decay."""

import numpy as np

from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Bools, Floats

_FEWEST_WINDOWS = 4
_STAGES = 5
_MOST_RISE = 0.25


def curves(readings: Readings) -> Floats:
    """Return the windows, with NaN for the zeros that consoles put in those that they did not use."""
    return np.where(readings.windows == 0, np.nan, readings.windows)


def has_curve(readings: Readings) -> Bools:
    return np.isfinite(curves(readings)).sum(axis=1) >= _FEWEST_WINDOWS


def bad_decays(readings: Readings) -> Bools:
    """Mark the curves that do not fall towards zero, or that drown in their own noise. A negative decay is sound."""
    windows, bad = curves(readings), np.zeros(len(readings), dtype=bool)
    known = np.isfinite(windows)
    counts = known.sum(axis=1)
    for count in np.unique(counts[counts >= _FEWEST_WINDOWS]).tolist():
        rows = counts == count
        values = windows[known & rows[:, None]].reshape(-1, count)
        mean = values.mean(axis=1)
        # Short windows ripple on a good decay, so the trend is taken from a few stages.
        stages = np.column_stack([part.mean(axis=1) for part in np.array_split(values, min(_STAGES, count), axis=1)])
        steps = np.diff(stages, axis=1) * np.sign(mean)[:, None]
        rising = np.maximum(steps, 0).sum(axis=1) >= _MOST_RISE * np.abs(steps).sum(axis=1)
        bad[rows] = rising | (np.abs(np.diff(values, 2, axis=1)).mean(axis=1) > 2 * np.abs(mean))
    return bad
