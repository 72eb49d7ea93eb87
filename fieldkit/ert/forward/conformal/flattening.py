"""A line as it lies on the flat plane, and what its terrain does to the readings."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from fieldkit.ert.forward.conformal.mapping import ConformalMap
from fieldkit.ert.forward.line import Line
from fieldkit.ert.forward.pairs import PolePairs
from fieldkit.ert.forward.quadrature import across_layer
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, pair_distances
from fieldkit.survey.types import Bools, Floats, Ints, Progress

_NODES = 6
# What the correction leaves for point electrodes, as a share of what it removes. Both are upper bounds from ridges,
# valleys, ramps and bends of 10 to 30 degrees; the second was measured for Wenner.
_LEFT_IN_DIPOLE_DIPOLE = 0.15
_LEFT_IN_OTHER_ARRAYS = 0.65
_MOST_CORNERS = 1200


def line_response(places: Floats, pairs: PolePairs) -> Floats:
    """Return G = ln(AN BM / (AM BN)). One ampere a metre in ground of resistivity rho gives rho G / pi volts.

    It is NaN for a null reading, and for pole-pole, whose potential has no limit.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        response = pairs.total(-np.log(np.abs(places[pairs.second] - places[pairs.first])))
    return np.where(np.abs(pairs.signs.sum(axis=0)) < 1e-9, response, np.nan)


def line_factor(places: Floats, pairs: PolePairs) -> Floats:
    """Return the geometric factor of line electrodes, which has no unit."""
    return np.pi / line_response(places, pairs)


def line_kernel(
    places: Floats, pairs: PolePairs, xi: Floats, depth: Floats, progress: Progress | None = None
) -> Floats:
    """Return the weight of each cell's ln rho in each reading's ln(apparent resistivity), as (readings, xi, depth).

    `xi` and `depth` are rising edges, of which the outermost may be infinite. Along xi the integral is elementary:
    each pole of a pair gives -Re[Ln(xi - pole + i d) / (partner - pole + 2 i d)]. The logarithms do not depend on the
    partner, so the sum over depth is a matrix product for each pole.
    """
    # The top and the bottom layer need twice the nodes, so each counts as two parts until the end.
    counts = [1 if 0 < top < bottom < np.inf else 2 for top, bottom in pairwise(depth)]
    rules = [across_layer(*ends, count * _NODES) for ends, count in zip(pairwise(depth), counts, strict=True)]
    nodes, weights = np.hstack(rules).reshape(2, -1, 1, _NODES)
    firsts = np.cumsum(counts) - counts
    heights, is_finite = nodes.mT, np.isfinite(xi)
    integrals = np.zeros((len(pairs), len(depth) - 1, len(xi) - 1))
    for pole, place in enumerate(places):
        if progress:
            progress(pole, len(places))
        own = np.flatnonzero((pairs.first == pole) | (pairs.second == pole))
        separations = places[pairs.first[own] + pairs.second[own] - pole, None] - place
        # At an infinite edge the two poles' moduli cancel, and only their arguments remain.
        moduli = np.log(np.where(is_finite, (xi - place) ** 2 + heights**2, 1))
        logarithms = np.hstack([moduli, np.arctan2(heights, xi - place)])
        scale = -weights / (separations**2 + 4 * nodes**2)
        parts = np.dstack([scale * separations / 2, 2 * scale * nodes]) @ np.diff(logarithms)
        for first in firsts[np.equal(counts, 2)]:
            parts[first] += parts[first + 1]
        integrals[own] += parts[firsts].swapaxes(0, 1)
    kernel = pairs.total_rows(integrals.reshape(len(pairs), -1), np.pi * line_response(places, pairs))
    return kernel.reshape(-1, *integrals.shape[1:]).mT


@dataclass(frozen=True, eq=False)
class FlatLine:
    """`xi` is where each pole of `line` lies on the flat plane, and `chainage` its distance along the real ground."""

    line: Line
    map: ConformalMap
    xi: Floats
    chainage: Floats

    @classmethod
    def of(cls, line: Line) -> Self:
        first, *_, last = np.arctan2(np.diff(line.ground_z), np.diff(line.ground_x))
        corners = line.ground_x[1:-1]
        if len(corners) > _MOST_CORNERS:
            # The map's cost grows with the square of their number, and detail between poles matters least.
            corners = np.union1d(corners[:: len(corners) // _MOST_CORNERS + 1], [*line.x, corners[-1]])
        conformal = ConformalMap.under(corners, line.height(corners), (first, last))
        poles = np.searchsorted(corners, line.x)
        return cls(line, conformal, conformal.xi[poles], conformal.chainage[poles])

    def pairs(self, abmn: Ints) -> PolePairs:
        return PolePairs.of_quadripoles(self.line.pole_of[abmn])

    def terrain_effect(self, abmn: Ints) -> Floats:
        """Return apparent over true resistivity of uniform ground, for line electrodes; NaN if they have no value."""
        pairs = self.pairs(abmn)
        return line_response(self.xi, pairs) / line_response(self.chainage, pairs)

    def flat_factor(self, abmn: Ints) -> Floats:
        """Return the half-space factor in metres, from distances along the ground."""
        line = self.line
        if length := line.electrodes.length:
            return length * line_factor(self.chainage, self.pairs(abmn))
        first, second = (line.pole_of[abmn[:, list(columns)]] for columns in zip(*PAIRS, strict=True))
        chord = np.hypot(line.x[first] - line.x[second], line.z[first] - line.z[second])
        with np.errstate(divide="ignore", invalid="ignore"):
            # As a ratio, so that surveyed remotes, and electrodes a little to one side, keep their true distances.
            detour = np.where(
                np.minimum(first, second) >= 0, np.abs(self.chainage[first] - self.chainage[second]) / chord, 1
            )
            return 2 * np.pi / ((1 / (detour * pair_distances(line.electrodes, abmn))) @ PAIR_SIGNS)

    def is_dipole_dipole(self, abmn: Ints) -> Bools:
        """Mark the readings whose two dipoles lie apart, one wholly before the other."""
        poles = self.line.pole_of[abmn]
        current, potential = np.sort(poles[:, :2]).T, np.sort(poles[:, 2:]).T
        return (poles.min(axis=1) >= 0) & ((current[1] < potential[0]) | (potential[1] < current[0]))

    def is_wenner(self, abmn: Ints) -> Bools:
        poles = self.line.pole_of[abmn]
        steps, dipoles = np.diff(np.sort(poles), axis=1), np.abs(poles[:, ::2] - poles[:, 1::2])
        return (poles.min(axis=1) >= 0) & (np.ptp(steps, axis=1) == 0) & (dipoles.max(axis=1) == 3 * steps[:, 0])

    def terrain_error(self, abmn: Ints) -> float:
        """Estimate the RMS relative error that is left in point electrodes' readings after the correction."""
        share = np.where(self.is_dipole_dipole(abmn), _LEFT_IN_DIPOLE_DIPOLE, _LEFT_IN_OTHER_ARRAYS)
        return float(np.sqrt(np.mean((share * np.log(self.terrain_effect(abmn))) ** 2)))
