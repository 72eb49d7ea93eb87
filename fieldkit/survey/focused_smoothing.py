"""The five-point quadratic filter of Savitzky and Golay (1964), as the focused-source method applies it."""

from itertools import pairwise

import numpy as np

from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.types import Bools, Floats, Ints

PASSES = 3
_WINDOW = 5
# Steps that differ by less than this share are even: stakes stand a little off, but a gap doubles the step.
_EVEN = 0.3


def smoothing_matrix(positions: Floats, passes: int = PASSES) -> Floats:
    """Return the (samples, samples) matrix that smooths values at these levels, or places, given in any order.

    Each unbroken run of five or more even steps is smoothed by itself. Other samples are left as they are.
    """
    matrix = np.eye(len(positions))
    order = np.argsort(positions, kind="stable")
    powers = np.vander(np.arange(_WINDOW), 3)
    parabola = powers @ np.linalg.pinv(powers)
    for run in _even_runs(positions[order]):
        samples = np.arange(len(run))
        first = np.clip(samples - _WINDOW // 2, 0, len(run) - _WINDOW)
        one_pass = np.zeros((len(run), len(run)))
        np.put_along_axis(one_pass, first[:, None] + np.arange(_WINDOW), parabola[samples - first], axis=1)
        matrix[np.ix_(order[run], order[run])] = np.linalg.matrix_power(one_pass, passes)
    return matrix


def smoothed(values: FocusedValues, column: Floats, along_line: bool = False) -> Floats:
    """Smooth one number for each focused value down the levels of each station and, if asked, then along the line."""
    family = dipole_families(values.dipole)
    result = _within(np.column_stack([values.x, family]), values.level, column)
    return _within(np.column_stack([values.level.round(2), family]), values.x, result) if along_line else result


def dipole_families(dipole: Floats) -> Ints:
    """Number the dipole lengths from the shortest, taking lengths that differ only a little as one."""
    lengths, which = np.unique(dipole, return_inverse=True)
    return np.append(0, np.cumsum(lengths[1:] > 1.15 * lengths[:-1]))[which]


def _within(groups: Floats, positions: Floats, column: Floats) -> Floats:
    result = np.array(column, dtype=float)
    group = np.unique(groups, axis=0, return_inverse=True)[1].ravel()
    for number in range(group.max() + 1):
        known: Bools = (group == number) & np.isfinite(column)
        result[known] = smoothing_matrix(positions[known]) @ column[known]
    return result


def _even_runs(positions: Floats) -> list[Ints]:
    if len(positions) < _WINDOW:
        return []
    steps = np.diff(positions)
    step = np.sort(steps)[(len(steps) - 1) // 2]
    edges = [0, *(np.flatnonzero(~(np.abs(steps - step) < _EVEN * step)) + 1), len(positions)]
    return [np.arange(start, end) for start, end in pairwise(edges) if end - start >= _WINDOW]
