"""Where a line runs on the map: from a distance along it to a place, and back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.survey import maps
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import along_line
from fieldkit.survey.types import Bools, Floats

# A direction is taken over this many gaps, so that one stake set aside does not turn it.
_STEADY_GAPS = 3
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Trace:
    """A line in plan, through every electrode, and straight on past both ends.

    Attributes
    ----------
    distance : (points,)
        Metres along the line, rising, as a section's x counts them. There are two at least.
    plan : (points, 2)
        Easting and northing in metres, or the x and y of a local grid.
    crs
        Their coordinate system, or "" if none is known.
    """

    distance: Floats
    plan: Floats
    crs: str = ""

    @classmethod
    def through(cls, distance: Floats, plan: Floats, crs: str = "") -> Self:
        """Take points in any order. Of those at one distance, as in a borehole, the first counts."""
        first = np.unique(distance.round(3), return_index=True)[1]
        distance, plan = distance[first], plan[first, :2]
        if len(first) == 1:  # One hole has no direction, and what is around it looks alike from all sides.
            distance, plan = distance[0] + np.arange(2.0), plan + np.array([[0, 0], [1, 0]])
        return cls(distance, plan, crs)

    @classmethod
    def of(cls, electrodes: Electrodes, in_use: Bools) -> Self:
        places = electrodes.positions[in_use & ~electrodes.remote]
        return cls.through(along_line(electrodes, places), places, electrodes.crs)

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.distance)))

    def at(self, distance: ArrayLike) -> Floats:
        """Return easting and northing, on a new last axis, at any distances along the line."""
        along = np.asarray(distance, dtype=float)
        within = np.clip(along, self.distance[0], self.distance[-1])
        return self._between(within) + (along - within)[..., None] * self.heading(within)

    def heading(self, distance: ArrayLike) -> Floats:
        """Return the unit vector in which the line runs at these distances, on a new last axis."""
        reach = _STEADY_GAPS * self.spacing * np.array([-1, 1])
        within = np.clip(distance, self.distance[0], self.distance[-1])
        step = self._between(within + reach[1]) - self._between(within + reach[0])
        return step / np.linalg.norm(step, axis=-1, keepdims=True)

    def locate(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """Return how far along the line points lie, and how far to its left. Their last axis is easting, northing."""
        places = np.asarray(points, dtype=float)[..., :2]
        flat = places.reshape(-1, 2) @ np.array([1, 1j])
        parts = [self._nearest(part) for part in np.array_split(flat, len(flat) // _POINTS_AT_ONCE + 1)]
        along, left = np.concatenate(parts, axis=1).reshape(2, *places.shape[:-1])
        return along, left

    def to(self, crs: str) -> Self:
        """Return the line in another projected system. One with no system is taken to be in that already."""
        return replace(self, plan=maps.moved(self.plan, self.crs, crs), crs=crs)

    def _between(self, distance: Floats) -> Floats:
        return np.stack([np.interp(distance, self.distance, values) for values in self.plan.T], axis=-1)

    def _nearest(self, points: np.ndarray) -> Floats:
        corners = self.plan @ np.array([1, 1j])
        legs = np.diff(corners)
        relative = (points[:, None] - corners[:-1]) / legs
        shares = np.clip(relative.real, 0, 1)
        gaps = np.abs((relative - shares) * legs)
        leg = gaps.argmin(axis=1)
        chosen = np.arange(len(points)), leg
        along = self.distance[leg] + shares[chosen] * np.diff(self.distance)[leg]
        left = np.copysign(gaps[chosen], relative.imag[chosen])
        for end, outwards in ((0, -1), (-1, 1)):
            turned = (points - corners[end]) / complex(*self.heading(self.distance[end]))
            beyond = np.isclose(along, self.distance[end], rtol=0, atol=1e-6) & (outwards * turned.real > 0)
            along, left = np.where(beyond, along + turned.real, along), np.where(beyond, turned.imag, left)
        return np.array([along, left])
