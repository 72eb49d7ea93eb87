"""Arrays that see beneath an area: round a corner, across a square, between two lines and round a loop.

All but the ring follow Rodríguez Aguilar (2012).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fieldkit.planning.collinear import wenner_schlumberger
from fieldkit.planning.request import Array, ArrayRequest
from fieldkit.planning.sweeps import Sweeps, sweeps
from fieldkit.survey.types import Ints


def corner(ell: Ints) -> Sweeps:
    """Both dipoles span the bend of an L with equal arms, MN inside AB."""
    vertex = len(ell) // 2 + 1
    reach = np.arange(vertex - 1, 1, -1)
    a, b = vertex - reach, vertex + reach
    return sweeps(ell, (a, b, a + 1, b - 1), (0, 0, 1, -1), reach - 1)


def diagonal(square: Ints, which: int) -> Sweeps:
    """Both dipoles lie parallel to one diagonal of a square. The vertices are not used."""
    side = len(square) // 4
    i = np.arange(1, side)
    if which == 1:
        return sweeps(square, (4 * side + 1 - i, 2 * side + 1 + i, 2, 2 * side), (0, 0, 1, -1), side - 1)
    return sweeps(square, (side + 1 + i, 3 * side + 1 - i, 2, 4 * side), (0, 0, 1, -1), side - 1)


def ring(loop: Ints) -> Sweeps:
    """Every pair of neighbours against every other: a complete set of independent readings."""
    a = np.arange(1, len(loop))
    return sweeps(np.append(loop, loop[0]), (a, a + 1, a + 2, a + 3), (0, 0, 1, 1), len(loop) - a - 1 - (a == 1))


def _equatorial(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """Wenner-Schlumberger rows with the current on one line and the potentials on the other."""
    for lines in ((first, second), (second, first)) if wanted.mirror else ((first, second),):
        for along in wenner_schlumberger(first, replace(wanted, staged=wanted.staged or not wanted.dipoles)):
            across = np.array([0, 0, len(first), len(first)])
            yield replace(along, path=np.concatenate(lines), starts=along.starts + across)


def _equatorial_dipolar(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """Both dipoles cross from one line to the other."""
    count = len(first)
    a = np.arange(1, count)
    beyond = np.minimum(count - a, min(wanted.levels or count, count))
    yield sweeps(np.append(first, second), (a, count + a, a + 1, count + a + 1), (0, 0, 1, 1), beyond)


def _minimum_coupling(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """AB crosses between the lines. Neighbours beyond it are read on each line in turn, by rising number."""
    count = len(first)
    a = np.repeat(np.arange(1, count - 1), 2)
    beyond = np.minimum(count - a - 1, min(wanted.levels or count, count))
    line = np.arange(len(a)) % 2
    falls = np.array([first[-1] < first[-2], second[-1] < second[-2]])[line]
    step = np.where(falls, -1, 1)
    m = line * count + a + 1 + falls * beyond
    yield sweeps(np.append(first, second), (a, count + a, m, m + step), np.outer(step, (0, 0, 1, 1)), beyond)


TWO_LINE: dict[Array, Callable[[Ints, Ints, ArrayRequest], Iterator[Sweeps]]] = {
    Array.EQUATORIAL: _equatorial,
    Array.EQUATORIAL_DIPOLAR: _equatorial_dipolar,
    Array.MINIMUM_COUPLING: _minimum_coupling,
}
