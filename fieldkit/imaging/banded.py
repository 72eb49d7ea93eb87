"""The Jacobian of a long line, in which each reading feels only the ground near its own electrodes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fieldkit.imaging.windows import Window
from fieldkit.survey.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Block:
    """Dense `values` for a run of cells and the readings that feel them."""

    cells: slice
    readings: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class BandedJacobian:
    """Stands in for an array of (cells, readings) in what an inversion does with one. `np.asarray` fills it out."""

    shape: tuple[int, int]
    blocks: list[Block]

    # Makes NumPy leave `vector @ jacobian` to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, windows: list[Window], parts: list[Floats], totals: Floats) -> Self:
        """Join (columns, layers, readings) of each window. What a reading lacks of its total goes to its last layer.

        The totals are known, as scaling the ground scales every reading alike. What the windows miss is far or deep.
        """
        lacking, columns, layers = totals.copy(), np.zeros(len(totals)), parts[0].shape[1]
        for window, part in zip(windows, parts, strict=True):
            part *= window.felt.astype(np.float32)[:, None]
            lacking[window.readings] -= part.sum(axis=(0, 1))
            columns[window.readings] += window.felt.sum(axis=0)
        blocks = []
        for window, part in zip(windows, parts, strict=True):
            part[:, -1] += window.felt * (lacking / columns)[window.readings]
            cells = slice(window.columns.start * layers, window.columns.stop * layers)
            blocks.append(Block(cells, window.readings, part.reshape(len(part) * layers, -1)))
        return cls((blocks[-1].cells.stop, len(totals)), blocks)

    def __len__(self) -> int:
        return self.shape[0]

    def __matmul__(self, on_readings: Floats) -> Floats:
        return np.concatenate([block.values @ on_readings[block.readings] for block in self.blocks])

    def __rmatmul__(self, on_cells: Floats) -> Floats:
        total = np.zeros(self.shape[1], np.float32)
        for block in self.blocks:
            total[block.readings] += on_cells[block.cells] @ block.values
        return total

    def __imul__(self, factors: Floats) -> Self:
        """Scale by (readings,) or by (cells, 1)."""
        for block in self.blocks:
            np.multiply(block.values, factors[block.readings if factors.ndim == 1 else block.cells], out=block.values)
        return self

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        dense = np.zeros(self.shape, dtype or np.float32)
        for block in self.blocks:
            dense[block.cells, block.readings] = block.values
        return dense

    def copy(self) -> Self:
        return replace(self, blocks=[replace(block, values=block.values.copy()) for block in self.blocks])


Jacobian = Floats | BandedJacobian


def total_sensitivity(jacobian: Jacobian, weights: Floats) -> Floats:
    """Return each cell's weighted sum of absolute sensitivities, with no second array of the Jacobian's size."""
    weights = weights.astype(np.float32)
    if isinstance(jacobian, BandedJacobian):
        return np.concatenate([total_sensitivity(block.values, weights[block.readings]) for block in jacobian.blocks])
    return np.concatenate([np.abs(jacobian[start : start + 64]) @ weights for start in range(0, len(jacobian), 64)])
