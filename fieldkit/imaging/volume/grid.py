"""The cells of a 3D image."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.imaging.mesh import growing
from fieldkit.imaging.volume.area import Area
from fieldkit.survey.types import Floats

_LAYER_GROWTH = 1.2
_PADDING_GROWTH = 2.5
_MOST_LAYERS = 14
# Cells widen until the kernel is this small, but their number stays between the two counts.
_WEIGHTS = 40_000_000
_CELLS = (4_000, 20_000)


@dataclass(frozen=True, eq=False)
class Grid:
    """Edges along, across and down the area's frame. The outermost cells reach infinity.

    `shown` picks the equal cells under the layout out of the padding around and below them.
    """

    area: Area
    edges: tuple[Floats, Floats, Floats]
    shown: tuple[slice, slice, slice]
    width: float

    @classmethod
    def under(cls, area: Area, readings: int, reach: float) -> Self:
        """Lay two cells to a spacing, or wider ones under a large survey, down to a depth of `reach`."""
        most, spacings = np.clip(_WEIGHTS / readings, *_CELLS), 0.5
        while (grid := cls._with_cells(area, spacings * area.spacing, reach)).size > most:
            spacings = np.ceil(1.1 * spacings)
        return grid

    @classmethod
    def _with_cells(cls, area: Area, width: float, reach: float) -> Self:
        growth = _LAYER_GROWTH
        while len(layers := growing(width / 2, growth, max(reach, 2.5 * width))) > _MOST_LAYERS:
            growth *= 1.05
        padding = np.append(growing(2 * width, _PADDING_GROWTH, layers[-1] / 2), np.inf)
        along, across = (
            np.concatenate([inner[0] - padding[::-1], inner, inner[-1] + padding])
            for inner in (area.edges(axis, width, max(area.spacing, area.extent / 25)) for axis in (0, 1))
        )
        inside = slice(len(padding), -len(padding))
        depth = np.concatenate([[0], layers, [np.inf]])
        return cls(area, (along, across, depth), (inside, inside, slice(0, -1)), width)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def shown_edges(self) -> list[Floats]:
        return [edges[part] for edges, part in zip(self.edges, self.shown, strict=True)]
