"""A grid of parallelograms draped over the terrain: vertical sides, and rows that follow the ground."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from fieldkit.imaging.line import Line
from fieldkit.survey.types import Floats, Ints

ELEMENTS_A_STRIP = 2
_MOST_EVEN_PARTS = 100


@dataclass(frozen=True, eq=False)
class Mesh:
    """Node columns at `x`, under ground at height `top`, with a node at each `depth`.

    `pole_columns` holds the column of each pole. Values on elements are arrays of (columns - 1, depths - 1).
    Elements pair up along the line into strips, and no pole stands in the middle of one.
    """

    x: Floats
    top: Floats
    depth: Floats
    pole_columns: Ints

    @classmethod
    def under(cls, line: Line, x: Floats, depth: Floats) -> Self:
        """Drape a grid whose `x` includes every pole, halving an element wherever that completes a strip."""
        bounds = np.concatenate([[0], np.searchsorted(x, line.x), [len(x) - 1]])
        widest = [
            start + np.diff(x[start : stop + 1]).argmax() for start, stop in pairwise(bounds) if (stop - start) % 2
        ]
        x = np.sort(np.append(x, [(x[element] + x[element + 1]) / 2 for element in widest]))
        return cls(x, line.height(x), depth, np.searchsorted(x, line.x))

    @property
    def pole_edges(self) -> list[int]:
        """How many strips lie to the left of each pole."""
        return (self.pole_columns // ELEMENTS_A_STRIP).tolist()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x) - 1, len(self.depth) - 1


def divide_line(line: Line, parts: int, growth: float) -> Floats:
    """Return edges that cut each gap into `parts`, or into more where it is wider than its neighbours."""
    gaps = line.gaps
    sizes = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) / parts
    pieces = []
    for start, gap, first, last in zip(line.x[:-1], gaps, sizes[:-1], sizes[1:], strict=True):
        is_even = gap <= 1.4 * parts * min(first, last)
        pieces.append(start + (gap * np.arange(parts) / parts if is_even else _graded(gap, first, last, growth, parts)))
    return np.concatenate([*pieces, line.x[-1:]])


def divide_evenly(line: Line, size: float) -> Floats:
    """Return edges that cut the gaps into whole strips of elements close to one size.

    Wherever the size changes it reflects a little of the field, so elements grow only in very wide gaps, and slowly.
    """
    pieces = []
    for start, gap in zip(line.x[:-1], line.gaps, strict=True):
        count = ELEMENTS_A_STRIP * max(1, round(gap / size / ELEMENTS_A_STRIP))
        is_even = count <= _MOST_EVEN_PARTS
        pieces.append(start + (gap * np.arange(count) / count if is_even else _graded(gap, size, size, 1.04, 1)))
    return np.concatenate([*pieces, line.x[-1:]])


def _graded(length: float, first: float, last: float, growth: float, least: int) -> Floats:
    """Return the starts of at least `least` pieces that grow from both ends of a length towards its middle."""
    rate = np.log(growth)
    peak = np.clip((last - first + rate * length) / (2 * rate), 0, length)
    rising, falling = np.log1p(rate * peak / first) / rate, np.log1p(rate * (length - peak) / last) / rate
    steps = np.linspace(0, rising + falling, max(least, int(np.ceil(rising + falling))), endpoint=False)
    from_end = length - last * np.expm1(rate * (rising + falling - steps)) / rate
    return np.where(steps <= rising, first * np.expm1(rate * steps) / rate, from_end)


def growing(first: float, growth: float, reach: float, speed_up: float = 1.0) -> Floats:
    """Return the far edges of pieces that grow until they pass `reach`. The growth itself grows by `speed_up`."""
    edges, size = [first], first
    while edges[-1] < reach:
        size *= growth
        growth *= speed_up
        edges.append(edges[-1] + size)
    return np.array(edges)


def with_lines(edges: Floats, wanted: Floats, fixed: Floats) -> Floats:
    """Put an edge on each wanted value, moving a close edge there unless it is `fixed`."""
    for value in np.unique(wanted[(wanted > edges[0]) & (wanted < edges[-1])]):
        after = int(np.searchsorted(edges, value))
        size = edges[after] - edges[after - 1]
        nearest = after if edges[after] - value < size / 2 else after - 1
        offset = abs(edges[nearest] - value) / size
        is_movable = 0 < nearest < len(edges) - 1 and edges[nearest] not in fixed
        if is_movable and offset < 0.3:
            edges = np.concatenate([edges[:nearest], [value], edges[nearest + 1 :]])
        elif offset > 1e-4:
            edges = np.insert(edges, after, value)
        fixed = np.append(fixed, value)
    return edges
