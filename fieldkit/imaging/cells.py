"""The cells whose resistivities an inversion seeks, and the finite-element mesh beneath them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.imaging.line import Line
from fieldkit.imaging.mesh import ELEMENTS_A_STRIP, Mesh, divide_line, growing
from fieldkit.survey.types import Floats, Ints

_CELLS_A_GAP = 2
_LAYER_GROWTH = 1.18
_FEWEST_LAYERS = 5
_SIDE_CELLS = 2


@dataclass(frozen=True, eq=False)
class Cells:
    """A grid of cells, as (columns, layers). The outermost reach to the edges of the mesh and are not shown.

    Attributes
    ----------
    column_of_strip
        The column that each strip of the mesh, `ELEMENTS_A_STRIP` elements wide, belongs to.
    layers
        Each layer is one row of elements, except the last, which holds all the rest.
    """

    mesh: Mesh
    column_of_strip: Ints
    layers: int

    @classmethod
    def under(cls, line: Line, depth: float, reach: float) -> Self:
        """Lay cells between the ends of a line down to `depth`, in a mesh that goes on for `reach` around them."""
        edges = divide_line(line, _CELLS_A_GAP, growth=1.4)
        inner = np.append(np.linspace(edges[:-1], edges[1:], ELEMENTS_A_STRIP, endpoint=False).T, edges[-1])
        left, right = (_padding(size, reach) for size in np.diff(inner)[[0, -1]])
        x = np.concatenate([inner[0] - left[::-1], inner, inner[-1] + right])

        first = min(np.median(line.gaps), 2 * np.percentile(line.gaps, 10)) / 4
        shown = growing(first, _LAYER_GROWTH, max(depth, first * _FEWEST_LAYERS))
        below = growing(1.4 * (shown[-1] - shown[-2]), 2, reach, speed_up=1.2)
        mesh = Mesh.under(line, x, np.concatenate([[0], shown, shown[-1] + below]))

        strips = np.arange((len(x) - 1) // ELEMENTS_A_STRIP) - len(left) // ELEMENTS_A_STRIP + _SIDE_CELLS
        return cls(mesh, np.clip(strips, 0, len(edges) - 2 + 2 * _SIDE_CELLS), len(shown) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.column_of_strip[-1]) + 1, self.layers

    @property
    def edges(self) -> tuple[Floats, Floats]:
        """The x between columns and the depths between layers, with both ends."""
        firsts = np.flatnonzero(np.diff(self.column_of_strip, prepend=-1, append=-1))
        return self.mesh.x[ELEMENTS_A_STRIP * firsts], np.append(self.mesh.depth[: self.layers], self.mesh.depth[-1])

    def on_elements(self, values: Floats) -> Floats:
        """Spread one value for each cell over the mesh."""
        rows = np.minimum(np.arange(self.mesh.shape[1]), self.layers - 1)
        return values.reshape(self.shape)[np.repeat(self.column_of_strip, ELEMENTS_A_STRIP)[:, None], rows]

    def shown(self, values: Floats) -> Floats:
        """Return the values of the cells under the line, as a section holds them: (layers, columns)."""
        return np.ascontiguousarray(values.reshape(self.shape)[_SIDE_CELLS:-_SIDE_CELLS, :-1].T)

    def shown_corners(self) -> tuple[Floats, Floats]:
        columns = slice(self.mesh.pole_columns[0], self.mesh.pole_columns[-1] + 1, ELEMENTS_A_STRIP)
        z = self.mesh.top[columns] - self.mesh.depth[: self.layers, None]
        return np.tile(self.mesh.x[columns], (self.layers, 1)), z


def _padding(first: float, reach: float) -> Floats:
    """Return distances that grow past `reach` and make whole strips."""
    edges = growing(first, 2, reach, speed_up=1.2)
    while len(edges) % ELEMENTS_A_STRIP:
        edges = np.append(edges, 2 * edges[-1])
    return edges
