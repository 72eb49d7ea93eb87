"""Electrodes in one vertical plane as the solver sees them: places along x, at depths under the ground or a bed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.ert.forward.line import slope_beyond, under_water_notices
from fieldkit.ert.forward.poles import FAR_LENGTHS, SAME_PLACE_M, PlanePoles
from fieldkit.notices import Notice
from fieldkit.survey.burial import ground_points
from fieldkit.survey.electrodes import Electrodes, Water
from fieldkit.survey.layout import Layout, along_line, classify, is_buried_section
from fieldkit.survey.types import Bools, Floats, Ints

# In spacings: nearer to the ground than this, an electrode is on it; and water that is shallower is none.
_ON_THE_GROUND, _DAMP = 0.02, 1e-3
# Cells reach this share of a hole's length around it, and two spacings at least.
_MARGIN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class VerticalPlane(PlanePoles):
    """Poles in holes, in water or on the ground."""

    @classmethod
    def through(cls, electrodes: Electrodes, abmn: Ints | None = None) -> Self:
        """Trace the plane of the electrodes that these quadripoles use, or of all. Other layouts are refused."""
        abmn = np.empty((0, 4), dtype=int) if abmn is None else abmn
        rows = np.flatnonzero((electrodes.used_by(abmn) | (len(abmn) == 0)) & ~electrodes.remote)
        limits.INVERSION_ELECTRODES.check(len(rows))
        if classify(electrodes, abmn) is Layout.UNKNOWN:
            raise InputError(Notice("ert.no-positions"))
        if not is_buried_section(electrodes, abmn):
            raise InputError(Notice("buried.not-in-a-plane"))
        x, z = along_line(electrodes, electrodes.positions[rows]), electrodes.positions[rows, 2]
        places = np.round(np.column_stack([x, -z]) / SAME_PLACE_M)
        _, first, poles = np.unique(places, axis=0, return_index=True, return_inverse=True)
        if len(first) < 2:
            raise InputError(Notice("ert.no-positions"))
        pole_of = np.full(len(electrodes) + 1, -1)
        pole_of[rows + 1] = poles.ravel()
        plane = cls(electrodes, x[first], z[first], pole_of, *_surface(electrodes, np.hypot(np.ptp(x), np.ptp(z))))
        over = plane.z - plane.height(plane.x) - plane.water_depth(plane.x)
        if (in_air := (over > plane.spacing / 2)[pole_of[rows + 1]]).any():
            raise InputError(Notice("buried.in-the-air", electrodes=(rows[in_air] + 1).tolist()))
        return plane

    @property
    def water(self) -> Water | None:
        return self.electrodes.water

    @cached_property
    def distances(self) -> Floats:
        return np.hypot(self.x - self.x[:, None], self.z - self.z[:, None])

    @cached_property
    def gaps(self) -> Floats:
        """The distance from each pole to the nearest. A stray close pair does not make the whole mesh fine."""
        nearest = np.partition(self.distances, 1, axis=1)[:, 1]
        return np.maximum(nearest, np.median(nearest) / 4)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(self.gaps))

    @property
    def length(self) -> float:
        return float(self.distances.max())

    @cached_property
    def depth(self) -> Floats:
        """Of each pole under the ground. It is negative in the water."""
        depth = np.maximum(self.height(self.x) - self.z, -self.water_depth(self.x))
        return np.where(np.abs(depth) < _ON_THE_GROUND * self.spacing, 0, depth)

    @property
    def in_hole(self) -> Bools:
        return self.depth > 0

    @property
    def has_holes(self) -> bool:
        """Whether some poles are deep enough to look at the ground from the side."""
        return bool(self.depth.max() > 2 * self.spacing)

    @property
    def margin(self) -> float:
        return max(2 * self.spacing, _MARGIN_SHARE * float(self.depth.max()))

    @property
    def shores(self) -> Floats:
        if self.water is None:
            return np.empty(0)
        over = self.ground_z - self.water.level
        at = np.flatnonzero((over[:-1] < 0) != (over[1:] < 0))
        return self.ground_x[at] - over[at] * np.diff(self.ground_x)[at] / np.diff(over)[at]

    @property
    def is_wet(self) -> bool:
        return bool(self.water_depth(self.ground_x).any())

    @property
    def may_be_on_a_bed(self) -> bool:
        """Files flag electrodes on a bed as buried. Unlike those of holes, each lies beside the next."""
        x, z = self.x[self.in_hole], self.z[self.in_hole]
        return not self.water and len(x) > 2 and bool(np.mean(np.diff(x) > np.abs(np.diff(z))) > 3 / 4)

    @property
    def under_water_notices(self) -> tuple[str, ...]:
        return () if self.water or self.in_hole.all() else under_water_notices(self.z[~self.in_hole])

    @property
    def warnings(self) -> tuple[str, ...]:
        dry = (Notice("burial.no-bed", level=self.water.level),) if self.water and not self.is_wet else ()
        return (*self.under_water_notices, *dry)

    def water_depth(self, x: Floats) -> Floats:
        depth = (self.water.level if self.water else -np.inf) - self.height(x)
        return np.where(depth > _DAMP * self.spacing, depth, 0)


def _surface(electrodes: Electrodes, length: float) -> tuple[Floats, Floats]:
    """Join what is known of the ground. Beyond it a bed is level, and dry ground goes on as under a line."""
    points = ground_points(electrodes)
    points = points[np.isfinite(points).all(axis=1)][::-1]
    # Electrodes come last among the points, and their own heights win.
    along = along_line(electrodes, points)
    first = np.unique(np.round(along / SAME_PLACE_M), return_index=True)[1]
    x, z, far = along[first], points[first, 2], FAR_LENGTHS * length
    is_level = electrodes.water or len(x) < 3
    left, right = (0.0 if is_level else slope_beyond(x[::way], z[::way], length) for way in (1, -1))
    return np.concatenate([[x[0] - far], x, [x[-1] + far]]), np.concatenate(
        [[z[0] - far * left], z, [z[-1] + far * right]]
    )
