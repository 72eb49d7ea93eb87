"""Where a picture's cursor can stand, and how the keys move it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.survey.types import Bools, Floats, Ints

Edges = tuple[float, float]
_MOST_ZOOM = 32


@dataclass(frozen=True, eq=False)
class Spots:
    """The readings or cells of a picture, one a row.

    Attributes
    ----------
    level
        The row of the picture that each lies in. It rises downwards.
    describe
        From an index to the words after the value, such as the electrodes and the place.
    abmn, rows
        The electrodes of readings, and their rows in the survey if they are raw ones.
    index
        For cells, their flat index in the section.
    """

    x: Floats
    y: Floats
    values: Floats
    level: Ints
    describe: Callable[[int], str]
    crossed: Bools | None = None
    abmn: Ints | None = None
    rows: Ints | None = None
    index: Ints | None = None

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def _order(self) -> Ints:
        return np.lexsort((self.y.round(6), self.x.round(6), self.level))

    def beside(self, spot: int) -> Ints:
        """Return the spots of the same level, from left to right."""
        return self._order[self.level[self._order] == self.level[spot]]

    def sharing(self, spot: int) -> Ints:
        """Return the spots at the very same place, this one among them."""
        row = self.beside(spot)
        return row[np.hypot(self.x[row] - self.x[spot], self.y[row] - self.y[spot]) < 1e-6]


class PictureCursor:
    """A spot, any marked corner, and the part of the picture that is on show. The first key only shows it."""

    def __init__(self) -> None:
        self.spots: Spots | None = None
        self.spot: int | None = None
        self.corner: tuple[float, float, int] | None = None
        self.zoom = 1
        self._across, self._down = (0.0, 1.0), (0.0, 1.0)
        self._middle = np.zeros(2)
        self._column = 0.0  # Going up and down keeps to it, and does not drift as the levels' spots are staggered.

    @property
    def place(self) -> tuple[float, float] | None:
        if self.spots is None or self.spot is None:
            return None
        return float(self.spots.x[self.spot]), float(self.spots.y[self.spot])

    def attach(self, spots: Spots, across: Edges, down: Edges) -> None:
        """Go over to another picture: to the same reading if it is there, or else to the nearest spot."""
        before, spot, place = self.spots, self.spot, self.place
        if (across, down) != (self._across, self._down):
            self.corner = None
        if place and (down[1] - down[0]) * (self._down[1] - self._down[0]) < 0:
            # One has elevations and the other depths.
            place = place[0], down[0] + abs(place[1] - self._down[0]) * np.sign(down[1] - down[0])
        self.spots, self.spot, self._across, self._down = spots, None, across, down
        if before is None or spot is None or place is None or not len(spots):
            self.zoom, self.corner = 1, None
            return
        distance = self._distances(*place)
        for name in ("abmn", "rows"):
            if (old := getattr(before, name)) is not None and (new := getattr(spots, name)) is not None:
                distance += 9 * (new != old[spot]).reshape(len(spots), -1).any(axis=1)
        self._go(int(distance.argmin()))

    def step(self, across: int = 0, down: int = 0) -> None:
        """Move by some spots along the level, or by some levels."""
        if (spots := self.spots) is None or not len(spots):
            return
        if self.spot is None:
            self._go(int(self._distances(sum(self._across) / 2, 0.7 * self._down[0] + 0.3 * self._down[1]).argmin()))
        elif across:
            row = spots.beside(self.spot)
            self._go(int(row[np.clip(np.flatnonzero(row == self.spot)[0] + across, 0, len(row) - 1)]))
        elif down:
            levels, column = np.unique(spots.level), self._column
            level = levels[np.clip(np.searchsorted(levels, spots.level[self.spot]) + down, 0, len(levels) - 1)]
            self._go(int(np.where(spots.level == level, np.abs(spots.x - column), np.inf).argmin()))
            self._column = column

    def magnify(self, factor: float) -> None:
        """Zoom about the cursor. Zooming out of the whole picture puts the cursor away."""
        if factor < 1 and self.zoom == 1:
            self.spot = self.corner = None
            return
        self.step()
        if place := self.place:
            self.zoom, self._middle = int(np.clip(self.zoom * factor, 1, _MOST_ZOOM)), np.array(place)

    def mark(self) -> None:
        """Make the cursor's place one corner of a region, or drop the region."""
        self.step()
        if self.spots and self.spot is not None and (place := self.place):
            self.corner = None if self.corner else (*place, int(self.spots.level[self.spot]))

    @property
    def marked(self) -> Bools | None:
        """The spots between the marked corner and the cursor, by distance and level."""
        if self.corner is None or (spots := self.spots) is None or self.spot is None:
            return None
        left, right = sorted((self.corner[0], float(spots.x[self.spot])))
        top, bottom = sorted((self.corner[2], int(spots.level[self.spot])))
        # On uneven ground, the spots of one column are not quite under one another.
        slack = 1e-3 * abs(self._across[1] - self._across[0])
        return (spots.x >= left - slack) & (spots.x <= right + slack) & (spots.level >= top) & (spots.level <= bottom)

    @property
    def window(self) -> tuple[Edges, Edges]:
        """The left and right edges, and the top and bottom edges, of what is on show."""
        if self.zoom == 1:
            return self._across, self._down
        return self._part(self._across, self._middle[0]), self._part(self._down, self._middle[1])

    def _part(self, edges: Edges, middle: float) -> Edges:
        half = (edges[1] - edges[0]) / self.zoom / 2
        middle = float(np.clip(middle, min(edges) + abs(half), max(edges) - abs(half)))
        return middle - half, middle + half

    def _distances(self, x: float, y: float) -> Floats:
        assert self.spots is not None
        return np.hypot((self.spots.x - x) / np.ptp(self._across), (self.spots.y - y) / np.ptp(self._down))

    def _go(self, spot: int) -> None:
        assert self.spots is not None
        self.spot, place = spot, np.array([self.spots.x[spot], self.spots.y[spot]])
        self._column = place[0]
        reach = 0.4 * np.ptp([self._across, self._down], axis=1) / self.zoom
        self._middle = np.where(np.abs(place - self._middle) > reach, place, self._middle)
