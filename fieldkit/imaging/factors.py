"""The factors of the finite-element matrix, for all wavenumbers at once.

Inverting dense blocks is the dear part. The middle column of each strip is eliminated first, while its block is still
tridiagonal and so cheap to invert, which leaves half as many dense ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.survey.types import Floats

# Few enough that their blocks stay in the processor's cache.
_STRIPS_AT_ONCE = 4
# Added to fields so that far values never become subnormal, on which arithmetic is very slow.
_FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class Factors:
    """Blocks of (wavenumbers, depths, depths) for the columns that bound the strips.

    Attributes
    ----------
    greens : (strips + 1, ...)
        The diagonal blocks of the matrix's inverse.
    carries : (strips, ...)
        Each gives the field on a strip's left from that on its right, as long as no source lies to its left.
    middles : (strips, 2, ...)
        Each pair gives the field in a strip's middle from those on its left and right. Empty unless asked for.
    """

    greens: Floats
    carries: Floats
    middles: Floats

    def in_single_precision(self) -> Self:
        return type(self)(self.greens.astype(np.float32), self.carries.astype(np.float32), self.middles)

    def surface_potentials(self, poles: list[int], weights: Floats) -> Floats:
        """Return the potentials between poles that stand on these edges of strips, summed over the wavenumbers."""
        potentials = np.zeros((len(poles), len(poles)))
        for edge, load in self._loads(poles, poles[-1]):
            count = load.shape[2]
            if edge == poles[count - 1]:
                on_surface = (weights[:, None] * self.greens[edge, :, 0]).ravel()
                potentials[:count, count - 1] = on_surface @ load.reshape(-1, count)
        return potentials + np.triu(potentials, 1).T

    def strip_fields(self, poles: list[int], out: Floats) -> Iterator[int]:
        """Fill `out` with each strip's fields as (3 columns, wavenumbers, depths, poles), and yield its number.

        Strips come from the right, because that is how the fields of the sources on the right are passed on.
        """
        last = len(self.carries)
        from_left = {edge: self.greens[edge] @ load for edge, load in self._loads(poles, last)}
        left, middle, right = out
        left[:] = from_left.pop(last)
        for strip in reversed(range(last)):
            right[:] = left
            known = from_left.pop(strip, left[..., :0])
            count = known.shape[2]
            left[..., :count] = known
            left[..., count:] = self.carries[strip] @ right[..., count:] + _FLOOR
            np.add(self.middles[strip, 0] @ left, self.middles[strip, 1] @ right, out=middle)
            yield strip

    def _loads(self, poles: list[int], last: int) -> Iterator[tuple[int, Floats]]:
        """Going right, yield each edge and the load that the sources so far put on it."""
        load = np.zeros((*self.greens.shape[1:3], 0), self.greens.dtype)
        source = np.zeros((*load.shape[:2], 1), load.dtype)
        source[:, 0] = 1
        for edge in range(poles[0], last + 1):
            if load.shape[2] < len(poles) and edge == poles[load.shape[2]]:
                load = np.concatenate([load + _FLOOR ** (load.itemsize / 4), source], axis=2)
            yield edge, load
            if edge < last:
                load = self.carries[edge].mT @ load


def factorise(stiffness: Floats, mass: Floats, wavenumbers: Floats, keep_middles: bool) -> Factors:
    """Factorise the sum of element matrices that are (side, level, side, level, columns - 1, depths - 1)."""
    own, to_next = _bands(stiffness, mass, wavenumbers)
    strips, depths = len(own) // 2, own.shape[-1]
    shape = (len(wavenumbers), depths, depths)
    blocks, couplings = np.zeros((strips + 1, *shape)), np.empty((strips, *shape))
    middles = np.empty((strips * keep_middles, 2, *shape), np.float32)
    _set_bands(blocks, own[::2])
    inverses = _invert_tridiagonal(own[1::2])
    # How the middle column is coupled to the left and to the right; first as rows, then as columns.
    rows, columns = np.zeros((2, 2, _STRIPS_AT_ONCE, *shape))
    for start in range(0, strips, _STRIPS_AT_ONCE):
        stop = min(start + _STRIPS_AT_ONCE, strips)
        (into_left, into_right), (from_left, from_right) = rows[:, : stop - start], columns[:, : stop - start]
        _set_bands(into_left, to_next[2 * start : 2 * stop : 2])
        _set_bands(from_left.mT, to_next[2 * start : 2 * stop : 2])
        _set_bands(from_right, to_next[2 * start + 1 : 2 * stop : 2])
        _set_bands(into_right.mT, to_next[2 * start + 1 : 2 * stop : 2])
        inverse = np.ascontiguousarray(inverses[start:stop])
        left, right = inverse @ from_left, inverse @ from_right
        blocks[start:stop] -= into_left @ left
        blocks[start + 1 : stop + 1] -= into_right @ right
        np.matmul(into_left, right, out=couplings[start:stop])
        if keep_middles:
            middles[start:stop, 0], middles[start:stop, 1] = left, right
    return Factors(*_sweep(blocks, couplings), middles)


def _bands(stiffness: Floats, mass: Floats, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """Return each column's block, and minus its coupling to the next, as (columns, wavenumbers, 3 bands, rows)."""
    width, height = stiffness.shape[-2:]
    bands = np.zeros((2, width + 1, 2, 3, height + 1))
    for kind, elements in enumerate((stiffness, mass)):
        for upper, lower in np.ndindex(2, 2):
            band = bands[:, :, kind, 1 + lower - upper, upper : upper + height]
            band[0, :-1] += elements[0, upper, 0, lower]
            band[0, 1:] += elements[1, upper, 1, lower]
            band[1, :-1] -= elements[0, upper, 1, lower]
    mixing = np.column_stack([np.ones_like(wavenumbers), wavenumbers**2])
    own, to_next = (mixing @ bands.reshape(2, width + 1, 2, -1)).reshape(2, width + 1, -1, 3, height + 1)
    return own, to_next[:-1]


def _set_bands(blocks: Floats, bands: Floats) -> None:
    np.einsum("...ii->...i", blocks[..., 1:, :-1])[:] = bands[..., 0, 1:]
    np.einsum("...ii->...i", blocks)[:] = bands[..., 1, :]
    np.einsum("...ii->...i", blocks[..., :-1, 1:])[:] = bands[..., 2, :-1]


def _invert_tridiagonal(bands: Floats) -> Floats:
    """Invert symmetric tridiagonal matrices, all together and row by row from the last."""
    _, pivots, above = np.moveaxis(bands, (-2, -1), (0, 1)).copy()
    for row in range(1, len(pivots)):
        pivots[row] -= above[row - 1] ** 2 / pivots[row - 1]
    ratios = -above / pivots
    inverse = np.empty((len(pivots), *pivots.shape))
    inverse[-1, -1] = 1 / pivots[-1]
    for row in reversed(range(len(pivots) - 1)):
        np.multiply(ratios[row], inverse[row + 1, row + 1 :], out=inverse[row, row + 1 :])
        inverse[row + 1 :, row] = inverse[row, row + 1 :]
        inverse[row, row] = 1 / pivots[row] + ratios[row] * inverse[row, row + 1]
    return np.moveaxis(inverse, (0, 1), (-2, -1))


def _sweep(blocks: Floats, couplings: Floats) -> tuple[Floats, Floats]:
    """Turn the blocks into the diagonal blocks of the matrix's inverse, and the couplings into carries, in place."""
    for column, coupling in enumerate(couplings):
        blocks[column] = np.linalg.inv(blocks[column])
        carry = blocks[column] @ coupling
        blocks[column + 1] -= coupling.mT @ carry
        couplings[column] = carry
    blocks[-1] = np.linalg.inv(blocks[-1])
    for column in reversed(range(len(couplings))):
        blocks[column] += couplings[column] @ (blocks[column + 1] @ couplings[column].mT.copy())
    return blocks, couplings
