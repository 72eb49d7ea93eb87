"""A line as it lies on the flat plane, and what its terrain does to the readings."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.imaging.conformal.line_source import line_response
from fieldkit.imaging.conformal.mapping import ConformalMap
from fieldkit.imaging.line import Line
from fieldkit.imaging.pairs import Pairs
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, pair_distances
from fieldkit.survey.types import Bools, Floats, Ints

# What the correction leaves for point electrodes, as a share of what it removes. Both are upper bounds from ridges,
# valleys, ramps and bends of 10 to 30 degrees; the second was measured for Wenner.
_LEFT_IN_DIPOLE_DIPOLE = 0.15
_LEFT_IN_OTHER_ARRAYS = 0.65
_MOST_CORNERS = 1200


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

    def pairs(self, abmn: Ints) -> Pairs:
        return Pairs.of_quadripoles(self.line.pole_of[abmn])

    def terrain_effect(self, abmn: Ints) -> Floats:
        """Return apparent over true resistivity of uniform ground, for line electrodes; NaN if they have no value."""
        pairs = self.pairs(abmn)
        return line_response(self.xi, pairs) / line_response(self.chainage, pairs)

    def flat_factor(self, abmn: Ints) -> Floats:
        """Return the half-space factor of point electrodes in metres, from distances along the ground."""
        line = self.line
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
