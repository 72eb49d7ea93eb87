"""When two rows of A, B, M, N are the same reading."""

import numpy as np

from fieldkit import limits
from fieldkit.survey.types import Bools, Ints

_BASE = limits.ELECTRODES.most + 1


def dipole_keys(abmn: Ints) -> tuple[Ints, Ints]:
    """Return one number for each row's current dipole and one for its potential dipole, whatever their direction."""
    a, b, m, n = abmn.astype(np.int64).T
    return np.minimum(a, b) * _BASE + np.maximum(a, b), np.minimum(m, n) * _BASE + np.maximum(m, n)


def repeat_key(abmn: Ints) -> Ints:
    """Return a number shared by the repeats of a reading, in either polarity, but not by its reciprocal."""
    current, potential = dipole_keys(abmn)
    return current * _BASE**2 + potential


def reading_key(abmn: Ints) -> Ints:
    """Return a number shared by a reading, its repeats and its reciprocal."""
    current, potential = dipole_keys(abmn)
    return np.minimum(current, potential) * _BASE**2 + np.maximum(current, potential)


def polarity(abmn: Ints) -> Ints:
    """Return +1 or -1, so that polarity times resistance agrees among rows with one `reading_key`."""
    a, b, m, n = abmn.T
    return np.where((a > b) == (m > n), 1, -1)


def is_degenerate(abmn: Ints) -> Bools:
    """Mark rows that use an electrode twice, or whose current or potential dipole is wholly remote."""
    a, b, m, n = abmn.T
    shared = ((a != 0) & ((a == m) | (a == n))) | ((b != 0) & ((b == m) | (b == n)))
    return (a == b) | (m == n) | shared
