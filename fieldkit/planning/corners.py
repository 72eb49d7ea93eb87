"""Finding where a path of surveyed electrodes turns. Only distances and angles count, so any map frame will do."""

import math

import numpy as np

from fieldkit.survey.types import Floats

# Judged, not fitted. After a change, run tests/planning/test_buildings.py.
# A corner stands off the line between its neighbours by this many spacings, and by this many times the scatter.
_LEAST_OFFSET = 0.6
_TIMES_SCATTER = 5.0
# On a small layout most electrodes are corners, which must not pass for scatter.
_MOST_OFFSET_SHARE = 0.12
_LEAST_TURN = math.radians(25)
_MOST_CUT_TURN = math.radians(140)
_LONGEST_CUT = 3.0
# An electrode is on a corner if it is this much nearer to it than the next one is, and than a spacing.
_NEARER = 0.6
# Or if it is within this many times the scatter.
_STRAY = 3.0
_WIDEST_OPENING = 0.25
_MOST_CORNERS = 400


def is_loop(xy: Floats) -> bool:
    """Whether the path comes back to its start, but for an opening such as a gate."""
    steps = _lengths(np.diff(xy, axis=0))
    widest = max(_WIDEST_OPENING * steps.sum(), 1.5 * np.median(steps))
    return len(xy) >= 4 and bool(_lengths(xy[-1] - xy[0]) < widest)


def find_corners(xy: Floats, closed: bool) -> list[float]:
    """Return the places of the corners along the path, rising from 0. Halfway between two, no electrode is on it.

    The ends of an open path are not corners. A straight line has none, and neither has a circle.
    """
    if len(xy) < 3:
        return []
    path = _Path(xy - xy.mean(axis=0), closed)
    places = path.pruned(path.outline())
    if len(places) < 3:
        return []
    places = path.without_cuts(places)
    for _ in range(2):
        places = path.where_sides_meet(places)
    if len(places) < 3 or path.is_round(places):
        return []
    return places if closed else places[1:-1]


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


def _cross(one: Floats, other: Floats) -> Floats:
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _offsets(points: Floats, start: Floats, end: Floats) -> Floats:
    """Return the distances from a straight stretch."""
    along = end - start
    share = ((points - start) * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-18)
    return _lengths(points - start - np.clip(share, 0, 1)[..., None] * along)


def fitted_line(points: Floats) -> tuple[Floats, Floats]:
    """Return the middle of some points, and the direction in which they run."""
    middle = points.mean(axis=0)
    direction = np.linalg.eigh((points - middle).T @ (points - middle))[1][:, 1]
    return middle, direction * math.copysign(1, direction @ (points[-1] - points[0]))


class _Path:
    """A list of places holds the vertices in order, with the ends of an open path. On a loop, places wrap round."""

    def __init__(self, xy: Floats, closed: bool) -> None:
        self.xy, self.closed = xy, closed
        self.spacing = float(np.median(_lengths(np.diff(xy, axis=0))))
        # The median offset from two neighbours is 0.83 standard deviations of one coordinate.
        self.scatter = float(np.median(_offsets(xy[1:-1], xy[:-2], xy[2:]))) / 0.83
        most = _MOST_OFFSET_SHARE * 2 * _lengths(xy).max()
        self.tolerance = max(_LEAST_OFFSET * self.spacing, min(_TIMES_SCATTER * self.scatter, most))

    def between(self, start: float, end: float) -> Floats:
        return self.xy.take(np.arange(math.ceil(start), math.floor(end) + 1), axis=0, mode="wrap")

    def at(self, place: float) -> Floats:
        return np.asarray(self.between(math.floor(place), math.ceil(place)).mean(axis=0))

    def vertex(self, places: list[float], index: int) -> float:
        laps, index = divmod(index, len(places))
        return places[index] + laps * len(self.xy)

    def around(self, places: list[float]) -> list[tuple[float, float, float]]:
        """Return each corner between its neighbours."""
        inner = range(len(places)) if self.closed else range(1, len(places) - 1)
        return [(self.vertex(places, k - 1), places[k], self.vertex(places, k + 1)) for k in inner]

    def in_order(self, corners: list[float]) -> list[float]:
        ends = [] if self.closed else [0.0, len(self.xy) - 1.0]
        return sorted({*(place % len(self.xy) for place in corners), *ends})

    def turn(self, before: float, place: float, after: float) -> float:
        into, onward = self.at(place) - self.at(before), self.at(after) - self.at(place)
        return math.atan2(_cross(into, onward), into @ onward)

    def outline(self) -> list[float]:
        """Split each stretch at its farthest electrode until all are straight (Douglas and Peucker 1973)."""
        start = int(_lengths(self.xy).argmax()) if self.closed else 0
        waiting, found = [(start, start + len(self.xy) - (not self.closed))], [float(start)]
        while waiting and len(found) < _MOST_CORNERS:
            first, last = waiting.pop()
            offsets = _offsets(self.between(first, last), self.at(first), self.at(last))
            if offsets.max() > self.tolerance:
                found.append(farthest := first + int(offsets.argmax()))
                waiting += [(first, farthest), (farthest, last)]
        return self.in_order(found)

    def pruned(self, places: list[float]) -> list[float]:
        """Drop the vertices at which the path hardly turns, the slightest first."""
        claims: dict[tuple[float, float, float], float] = {}
        while len(places) > 2:
            corners = self.around(places)
            for before, place, after in set(corners) - claims.keys():
                offset = float(_offsets(self.at(place), self.at(before), self.at(after)))
                turn = abs(self.turn(before, place, after))
                claims[before, place, after] = min(offset / self.tolerance, turn / _LEAST_TURN)
            if claims[slightest := min(corners, key=claims.__getitem__)] > 1:
                break
            places = [place for place in places if place != slightest[1]]
        return places

    def without_cuts(self, places: list[float]) -> list[float]:
        """Where the cable cuts a corner it turns twice in a short way. The end of a narrow loop turns further."""
        corners, merged = self.around(places), {}
        for one, other in zip(corners, corners[1:] + corners[:1] * self.closed, strict=False):
            turns, (before, start, end) = (self.turn(*one), self.turn(*other)), one
            short = end - start <= min(_LONGEST_CUT, (start - before) / 2, (other[2] - other[1]) / 2)
            if short and turns[0] * turns[1] > 0 and abs(sum(turns)) < _MOST_CUT_TURN:
                merged[start] = merged[other[1]] = (start + end) / 2
        return self.in_order([merged.get(place, place) for _, place, _ in corners])

    def side(self, start: float, end: float) -> tuple[Floats, Floats]:
        """Fit a side, if it is long enough without the electrodes at its ends, which may belong to the next."""
        inner = self.between(start + 0.75, end - 0.75)
        return fitted_line(inner if len(inner) >= 3 else self.between(start, end))

    def where_sides_meet(self, places: list[float]) -> list[float]:
        return self.in_order([self._meeting(*corner) for corner in self.around(places)])

    def _meeting(self, before: float, place: float, after: float) -> float:
        if min(len(self.between(before, place)), len(self.between(place, after))) < 3:
            return place
        (start, into), (end, onward) = self.side(before, place), self.side(place, after)
        if abs(sine := float(_cross(into, onward))) < math.sin(_LEAST_TURN):
            return place
        vertex = start + into * _cross(end - start, onward) / sine
        first = math.floor(before) + 1
        points = self.between(first - 1, math.ceil(after))
        distances = _lengths(points - vertex)
        nearest = 1 + int(distances[1:-1].argmin())
        near = _NEARER * min(distances[nearest - 1], distances[nearest + 1], self.spacing)
        if distances[nearest] < max(near, _STRAY * self.scatter):
            return first - 1.0 + nearest
        offset = points[nearest] - vertex
        return first - 1 + nearest + (0.5 if -offset @ into > offset @ onward else -0.5)

    def is_round(self, places: list[float]) -> bool:
        """Whether a circle fits the electrodes better than these sides do."""
        terms = np.column_stack([2 * self.xy, np.ones(len(self.xy))])
        centre = np.linalg.lstsq(terms, _lengths(self.xy) ** 2, rcond=None)[0][:2]
        off_sides: list[Floats] = [np.zeros(1)]
        for index in range(len(places) - (not self.closed)):
            if len(points := self.between(places[index], self.vertex(places, index + 1))) > 2:
                middle, direction = fitted_line(points)
                off_sides.append(_cross(points - middle, direction))
        return bool(_lengths(self.xy - centre).std() < np.concatenate(off_sides).std() - 1e-6 * self.spacing)
