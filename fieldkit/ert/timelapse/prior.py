"""What a change is expected to look like, and the sensitivities of the readings to such changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.ert.forward.fem2d.banded import BandedJacobian
from fieldkit.ert.forward.operator import CellGrid, Jacobian
from fieldkit.ert.inversion.linear_solvers import inverse_root
from fieldkit.survey.types import Floats, Ints

# Set on known changes under lines, under areas and between holes: run `benchmarks.timelapse --truth`.
# Lengths are so many spacings plus the depth below the deepest electrode, times these factors.
_NEAR_SPACINGS = 1.0
_SIDEWAYS, _DOWNWARDS = 4.0, 2.0
_HOLE_SPACINGS = 2.5
_BLUR = 0.04


class ChangeField:
    """A random field of variance 1 in ln rho, correlated exponentially over lengths that grow with depth.

    It is a Markov chain along each axis, so its square root costs one sweep an axis. Arrays are (cells, any).

    Attributes
    ----------
    taper : (layers,)
        Falls from 1 below `reach`, the depth that the readings see well. Scaled by it, a change is not put deep down
        merely because little would contradict it there.
    """

    def __init__(self, grid: CellGrid, reach: float) -> None:
        *sideways, depth = grid.centres
        self.shape = tuple(map(len, grid.centres))
        near = (_HOLE_SPACINGS if grid.deepest > grid.spacing else _NEAR_SPACINGS) * grid.spacing
        size = near + np.maximum(depth - grid.deepest, 0)
        self.taper = (1 + (depth / (reach + grid.deepest + near)) ** 4) ** -0.5
        across = [np.diff(along)[:, None] / (_SIDEWAYS * size) for along in sideways]
        # For each axis, the gaps between neighbours in correlation lengths: (gaps, layers or 1, 1).
        self._gaps = [gaps[..., None] for gaps in (*across, (np.diff(depth) / (_DOWNWARDS * size[:-1]))[:, None])]

    def from_white(self, white: Floats) -> Floats:
        """Turn independent numbers into the field, in place."""
        for axis in reversed(range(len(self.shape))):
            self._chain(white.reshape(*self.shape, -1), axis)
        return white

    def to_white(self, gradients: Floats) -> Floats:
        """Apply the transpose of `from_white`, in place."""
        for axis in range(len(self.shape)):
            values, (kept, fresh) = np.moveaxis(gradients.reshape(*self.shape, -1), axis, 0), self._links[axis]
            for place in reversed(range(len(kept))):
                values[place] += kept[place] * values[place + 1]
                values[place + 1] *= fresh[place]
        return gradients

    def _chain(self, grid: Floats, axis: int) -> None:
        values, (kept, fresh) = np.moveaxis(grid, axis, 0), self._links[axis]
        for place in range(len(kept)):
            values[place + 1] *= fresh[place]
            values[place + 1] += kept[place] * values[place]

    @cached_property
    def _links(self) -> list[tuple[Floats, Floats]]:
        kept = [np.exp(-gaps, dtype=np.float32) for gaps in self._gaps]
        return [(one, np.sqrt(1 - one**2)) for one in kept]

    @cached_property
    def layers(self) -> Floats:
        """The square root, (layers, layers), of the same field with no change sideways."""
        root = np.eye(self.shape[-1], dtype=np.float32)
        for place, (kept, fresh) in enumerate(zip(*self._links[-1], strict=True)):
            root[place + 1] = fresh * root[place + 1] + kept * root[place]
        return root

    def blurred(self, values: Floats) -> Floats:
        """Give each cell a little of its neighbours' values."""
        grid = values.reshape(self.shape).copy()
        for axis, gaps in enumerate(self._gaps):
            along, share = np.moveaxis(grid, axis, 0), np.exp(-gaps[..., 0] / _BLUR) / 3
            flow = np.diff(along, axis=0) * share.reshape(len(share), *(1,) * (grid.ndim - 2), -1)
            along[:-1] += flow
            along[1:] -= flow
        return grid.ravel()


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """d ln R / d ln rho, whole and as the few patterns of readings that a change can make.

    Attributes
    ----------
    patterns, compressed : (readings, patterns), (cells, patterns)
        Orthonormal, and each one's sensitivity. Their product is nearly the `jacobian`.
    """

    jacobian: Jacobian
    patterns: Floats
    compressed: Floats

    @classmethod
    def of(cls, jacobian: Jacobian, field: ChangeField, count: int, near: "Sensitivity | None" = None) -> "Sensitivity":
        """Find so many patterns by subspace iteration: from random ones, or from those of a model `near` this."""
        readings = jacobian.shape[1]
        if readings <= count:
            return cls(jacobian, np.eye(readings, dtype=np.float32), np.asarray(jacobian))
        patterns = near.patterns if near else np.random.default_rng(0).standard_normal((readings, count), np.float32)
        white = _orthonormal(field.to_white(_times(jacobian, patterns)))
        patterns = _orthonormal(_transposed_times(jacobian, field.from_white(white)))
        return cls(jacobian, patterns, _times(jacobian, patterns))

    def response(self, change: Floats) -> Floats:
        return np.asarray(change.astype(np.float32) @ self.jacobian, float)

    def share_outside(self, rows: Ints) -> Floats:
        """Return the share of each cell's squared sensitivity that the other readings hold."""
        if not len(others := np.delete(self.patterns, rows, axis=0)):
            return np.zeros(len(self.compressed))
        lost = self.compressed @ np.asarray(np.linalg.qr(others, mode="r")).T
        whole = np.einsum("cp,cp->c", self.compressed, self.compressed, dtype=float)
        return np.asarray(np.einsum("cp,cp->c", lost, lost, dtype=float) / (whole + 1e-300))


def _orthonormal(columns: Floats) -> Floats:
    overlaps = (exact := columns.astype(float)).T @ exact
    overlaps[np.diag_indices_from(overlaps)] *= 1 + 1e-11
    return (exact @ inverse_root(overlaps).T).astype(np.float32)


def _times(jacobian: Jacobian, on_readings: Floats) -> Floats:
    return np.asarray(jacobian @ on_readings)


def _transposed_times(jacobian: Jacobian, on_cells: Floats) -> Floats:
    if not isinstance(jacobian, BandedJacobian):
        return jacobian.T @ on_cells
    total = np.zeros((jacobian.shape[1], on_cells.shape[1]), np.float32)
    for block in jacobian.blocks:
        total[block.readings] += block.values.T @ on_cells[block.cells]
    return total
