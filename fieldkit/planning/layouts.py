"""Layouts of electrodes on and under level ground, numbered as one cable would run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.types import Floats, Ints

# Customary in Schlumberger soundings; not tuned.
_SPREADS_IN_A_DECADE = 6
_WIDEST_AB_TO_MN, _NARROWEST_AB_TO_MN = 20, 5


def _flat(x: Floats, y: Floats) -> Electrodes:
    return Electrodes.at(np.column_stack([x, y, np.zeros(len(x))]))


def _steps(count: int, fits: bool, code: str) -> Ints:
    limits.ELECTRODES.check(count)
    if not fits:
        raise InputError(Notice(code, count=count))
    return np.arange(count)


def grid(lines: int, per_line: int, spacing: float, line_spacing: float, snaked: bool = True) -> Electrodes:
    """Lines along x, stepping towards +y. In a snaked grid every second line runs back."""
    if lines < 1 or per_line < 2:
        raise InputError(Notice("plan.grid-size", lines=lines, per_line=per_line))
    limits.ELECTRODES.check(lines * per_line)
    steps = np.arange(lines * per_line)
    line, place = np.divmod(steps, per_line)
    return _flat(np.where(snaked & (line % 2 == 1), per_line - 1 - place, place) * spacing, line * line_spacing)


def square(count: int, spacing: float) -> Electrodes:
    """Anticlockwise from the origin, with an electrode on each vertex."""
    steps = _steps(count, count >= 4 and count % 4 == 0, "plan.square-count")
    return _along_sides(steps, count // 4, count // 4, spacing)


def ell(count: int, spacing: float) -> Electrodes:
    """Along x from the origin, and then along y. The equal arms share the electrode at the bend."""
    steps = _steps(count, count >= 3 and count % 2 == 1, "plan.ell-count")
    return _along_sides(steps, count // 2, count // 2, spacing)


def two_sided(first: int, second: int, spacing: float, closed: bool) -> Electrodes:
    """A rectangle or an L, with so many electrodes along x and then along y, corners included."""
    if min(first, second) < 2:
        raise InputError(Notice("building.short-side", first=first, second=second))
    limits.ELECTRODES.check(count := 2 * (first + second - 2) if closed else first + second - 1)
    return _along_sides(np.arange(count), first - 1, second - 1, spacing)


def _along_sides(steps: Ints, length: int, width: int, spacing: float) -> Electrodes:
    vertices = np.cumsum([0, length, width, length, width])
    x, y = (np.interp(steps, vertices, at) for at in ([0, length, length, 0, 0], [0, 0, width, width, 0]))
    return _flat(x * spacing, y * spacing)


def ring(count: int, spacing: float) -> Electrodes:
    """A circle about the origin, anticlockwise from +x, with `spacing` in a straight line between neighbours."""
    angle = 2 * np.pi * _steps(count, count >= 4, "plan.ring-count") / count
    radius = spacing / (2 * math.sin(math.pi / count))
    return _flat(radius * np.cos(angle), radius * np.sin(angle))


def holes(count: int, per_hole: int, spacing: float, gap: float | None, top: float, surface: int) -> Electrodes:
    """Upright holes along x, each numbered downwards, and then a surface line that is centred over them.

    Unless `gap` is given, the holes stand half the length of a string apart. The line keeps the holes' spacing.
    """
    if count < 1 or per_hole < 2:
        raise InputError(Notice("holes.size", holes=count, per_hole=per_hole))
    limits.ELECTRODES.check(count * per_hole + surface)
    gap = gap or spacing * (per_hole // 2)
    hole, place = np.divmod(np.arange(count * per_hole), per_hole)
    x = np.append(hole * gap, (count - 1) * gap / 2 + (np.arange(surface) - (surface - 1) / 2) * spacing)
    z = np.append(-top - place * spacing, np.zeros(surface))
    return Electrodes.at(np.column_stack([x, np.zeros(len(x)), z]), buried=z < 0, ground_level=0.0)


def sounding_spreads(reach: float, spacing: float) -> list[float]:
    """Return values of AB/2 that grow evenly in the logarithm, from 1.5 spacings out to `reach`."""
    if not 1.5 * spacing < reach < math.inf:
        raise InputError(Notice("plan.short-reach", least=1.5 * spacing))
    count = math.ceil(_SPREADS_IN_A_DECADE * math.log10(reach / (1.5 * spacing))) + 1
    return sorted({float(f"{value:.2g}") for value in np.geomspace(1.5 * spacing, reach, count)[:-1]} | {reach})


def sounding(half_spreads: Sequence[float], spacing: float) -> tuple[Electrodes, Ints]:
    """Return the places and rows of a Schlumberger sounding about x = 0, for electrodes that are moved by hand.

    MN starts at `spacing`. It widens when AB passes 20 times its length, and that AB is read with both, so that the
    segments of the curve can be joined.
    """
    half_mn = spacing / 2
    if not len(half_spreads) or not all(half_mn < half_ab < math.inf for half_ab in half_spreads):
        raise InputError(Notice("plan.short-spread", half_mn=half_mn))
    limits.ELECTRODES.check(2 * len(half_spreads))
    rows = []
    for half_ab in sorted(set(half_spreads)):
        rows.append((-half_ab, half_ab, -half_mn, half_mn))
        if half_ab >= _WIDEST_AB_TO_MN * half_mn:
            half_mn = float(f"{half_ab / _NARROWEST_AB_TO_MN:.1g}")
            rows.append((-half_ab, half_ab, -half_mn, half_mn))
    x, places = np.unique(rows, return_inverse=True)
    return _flat(x, np.zeros(len(x))), places.reshape(-1, 4) + 1


def numbered(electrodes: Electrodes, numbers: Ints) -> Electrodes:
    """Give the electrodes these numbers. The numbers in between belong to idle electrodes, which have no position."""
    limits.ELECTRODES.check(numbers.max())
    positions, flags = np.full((numbers.max(), 3), np.nan), np.zeros((2, numbers.max()), dtype=bool)
    positions[numbers - 1], flags[:, numbers - 1] = electrodes.positions, (electrodes.remote, electrodes.buried)
    return replace(electrodes, positions=positions, remote=flags[0], buried=flags[1], labels=())
