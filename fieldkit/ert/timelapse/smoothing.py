"""Smoothing in time, at any intervals."""

import numpy as np

from fieldkit.survey.types import Floats, Ints

_REACH = 3.0


def smoothing_weights(times: Floats, noise: Floats, at: float, width: float) -> tuple[Ints, Floats]:
    """Return the dates near a time and their weights, for a straight line fitted under a Gaussian of this deviation.

    A line, unlike a mean, leaves a steady trend as it is, at the ends of the series and beside a gap too.
    """
    near = np.flatnonzero(np.abs(times - at) <= _REACH * width)
    apart = (times[near] - at) / width
    weights = np.exp(-(apart**2) / 2) / noise[near] ** 2
    weights /= weights.sum()
    centre = weights @ apart
    return near, weights * (1 - centre * (apart - centre) / (weights @ (apart - centre) ** 2 + 1e-9))
