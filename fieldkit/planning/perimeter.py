"""The sides and corners of a layout that runs along a building."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fieldkit.planning.corners import find_corners, fitted_line, is_loop
from fieldkit.planning.request import PlanRequest, Shape
from fieldkit.survey.types import Floats, Ints

_PARALLEL = math.cos(math.radians(25))


@dataclass(frozen=True, eq=False)
class Perimeter:
    """A path of electrodes. Side k runs from vertex k to vertex k + 1, and side 0 holds the first electrode.

    Attributes
    ----------
    numbers, xy
        The electrodes in order, and where they stand.
    vertices
        Places along the path, from 0: the corners, and the ends of an open path. One that has no electrode lies
        halfway between two places. On a loop, places wrap round.
    surveyed
        The corners were found in the coordinates.
    """

    numbers: Ints
    xy: Floats
    vertices: tuple[float, ...]
    closed: bool
    surveyed: bool = False

    @property
    def side_count(self) -> int:
        return len(self.vertices) - (not self.closed)

    @property
    def corners(self) -> range:
        """The vertices at which the path turns, from the end of the first side."""
        return range(1, self.side_count + self.closed)

    def _place(self, vertex: int) -> float:
        laps, vertex = divmod(vertex, len(self.vertices))
        return self.vertices[vertex] + laps * len(self.numbers)

    def _between(self, start: float, end: float) -> Ints:
        return self.numbers.take(np.arange(math.ceil(start), math.floor(end) + 1), mode="wrap")

    def _where(self, numbers: Ints) -> Floats:
        return self.xy[np.searchsorted(self.numbers, numbers)]

    def at(self, vertex: int) -> Ints:
        """Return the electrode on a vertex, or the two on either side of it."""
        return self._between(math.floor(place := self._place(vertex)), math.ceil(place))

    def sides(self, first: int, count: int = 1) -> Ints:
        """Return the electrodes of so many sides, with those on their vertices."""
        return self._between(self._place(first), self._place(first + count))

    def arms(self, corner: int, with_ends: bool = True) -> tuple[Ints, Ints]:
        """Return the electrodes before and after a corner, from it outwards."""
        start, place, end = (self._place(corner + step) for step in (-1, 0, 1))
        short = 0 if with_ends else 0.25
        return self._between(start + short, place - 0.25)[::-1], self._between(place + 0.25, end - short)

    def across(self, corner: int) -> tuple[Ints, Ints]:
        """Pair the electrodes of two arms into dipoles parallel to the diagonal that joins their far ends."""
        before, after = self.arms(corner, with_ends=False)
        if len(before) == len(after) or not min(len(before), len(after)):
            return before[: len(after)], after[: len(before)]
        start, vertex, end = (self._where(self.at(corner + step)).mean(axis=0) for step in (-1, 0, 1))
        shares = (
            np.hypot(*(self._where(arm) - vertex).T) / math.dist(far, vertex)
            for arm, far in ((before, start), (after, end))
        )
        one, other = _matched(*shares)
        return before[one], after[other]

    def facing(self, first: Ints, second: Ints) -> tuple[Ints, Ints]:
        """Return those electrodes of two sides that face each other, in the order of the first side."""
        one, other = self._direction(first), self._direction(second)
        if one @ other < 0:
            second, other = second[::-1], -other
        if len(first) == len(second):
            return first, second
        rows, partners = _matched(self._where(first) @ (one + other), self._where(second) @ (one + other))
        return first[rows], second[partners]

    def lines(self) -> list[Ints]:
        """Return the sides. The step from one line of a surveyed grid to the next is none."""
        sides = [self.sides(side) for side in range(self.side_count)]
        return [side for side in sides if len(side) > 2 or not self.surveyed]

    def opposite(self) -> list[tuple[int, int]]:
        """Return the pairs of `lines` that may face each other, counted from 1."""
        lines = self.lines()
        if self.closed and self.side_count == len(lines) == 4:
            return [(1, 3), (2, 4)]
        directions = [self._direction(line) for line in lines]
        pairs = combinations(range(len(lines)), 2)
        return [(one + 1, other + 1) for one, other in pairs if abs(directions[one] @ directions[other]) > _PARALLEL]

    def _direction(self, side: Ints) -> Floats:
        points = self._where(side)
        points = points[np.isfinite(points).all(axis=1)]
        return fitted_line(points)[1] if len(points) > 1 else np.zeros(2)


def _matched(one: Floats, other: Floats) -> tuple[Ints, Ints]:
    """Return the indices of the values that are each other's nearest."""
    apart = np.nan_to_num(np.abs(one[:, None] - other).round(9), nan=np.inf)
    nearest = apart.argmin(axis=1)
    rows = np.flatnonzero(apart.argmin(axis=0)[nearest] == np.arange(len(one)))
    return rows, nearest[rows]


def perimeter_of(request: PlanRequest, numbers: Ints, or_else: Shape | None = None) -> Perimeter | None:
    """Return the perimeter that the coordinates show, or else that of the named shape, if the count suits it.

    A coordinate file that shows no corner is taken for the shape `or_else`.
    """
    shape, xy, count = request.shape, request.electrodes.positions[numbers - 1, :2], len(numbers)
    if shape not in (Shape.SQUARE, Shape.ELL, Shape.ANY):
        return None
    if (request.surveyed or shape is Shape.ANY) and not request.holes and (found := _found(numbers, xy, shape)):
        return found
    named = or_else if shape is Shape.ANY else shape
    if named is Shape.SQUARE and (request.first_side or count % 4 == 0):
        side = request.first_side - 1 if request.first_side else count // 4
        return Perimeter(numbers, xy, (0, side, count // 2, count // 2 + side), closed=True)
    if named is Shape.ELL and (request.first_side or count % 2 == 1):
        return Perimeter(numbers, xy, (0, (request.first_side or count // 2 + 1) - 1, count - 1), closed=False)
    return None


def _found(numbers: Ints, xy: Floats, shape: Shape) -> Perimeter | None:
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if len(placed) < 3 or not np.ptp(xy[placed], axis=0).any():
        return None
    closed = shape is not Shape.ELL and is_loop(xy[placed])
    if not (corners := find_corners(xy[placed], closed)):
        return None
    # Idle electrodes keep their places along the path.
    places = np.interp(corners, np.arange(len(placed) + 1), [*placed, placed[0] + len(xy)]).tolist()
    if not closed:
        places = [0, *places, len(xy) - 1]
    elif places[0] > 0:
        places = [places[-1] - len(xy), *places[:-1]]
    return Perimeter(numbers, xy, tuple(places), closed, surveyed=True)
