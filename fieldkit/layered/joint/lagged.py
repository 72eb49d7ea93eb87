"""Interpolation and digital filters as matrices, so that geometry and waveforms are folded in once."""

from functools import cache
from math import comb

import numpy as np

from fieldkit.survey.types import Floats, Ints

_STENCIL = 10
_BEFORE = _STENCIL // 2 - 1


def gathered(places: Floats, weights: Floats, rows: Ints, count: int) -> Floats:
    """Return a (count, nodes) matrix: each row sums its share of `weights` times a function at `places`.

    The function is known at whole places, from `grid(...)`. No place is negative.
    """
    whole = places.astype(int)
    offsets = (places - whole)[:, None] - (np.arange(_STENCIL) - _BEFORE)
    signs = np.array([(-1.0) ** node * comb(_STENCIL - 1, node) for node in range(_STENCIL)])
    lagrange = signs / np.where(offsets == 0, 1e-100, offsets)
    lagrange *= (weights / lagrange.sum(axis=1))[:, None]
    width = int(whole.max()) + _STENCIL
    cells = (rows * width + whole)[:, None] + np.arange(_STENCIL)
    return np.bincount(cells.ravel(), lagrange.ravel(), count * width).astype(float).reshape(count, width)


def grid(first: float, step: float, count: int) -> Floats:
    """Return the nodes of `gathered`, if place 0 is `first` and each place is exp(step) times the last."""
    return first * np.exp(step * (np.arange(count) - _BEFORE))


def lagged(
    base: Floats, taps: Floats, points: Floats, weights: Floats, rows: Ints, count: int
) -> tuple[Floats, Floats]:
    """Return abscissae k, and the (count, k) matrix whose rows sum weight × Σ taps × f(base / point) over their terms.

    Points that are one step of the filter apart share their abscissae (Anderson 1982); the others are interpolated.
    """
    step = float(np.log(base[-1] / base[0]) / (len(base) - 1))
    shares = gathered(np.log(points.max() / points) / step, weights, rows, count)
    lags = shares.shape[1]
    shifted = np.zeros((lags, lags + len(taps) - 1))
    np.put_along_axis(shifted, np.arange(lags)[:, None] + np.arange(len(taps)), taps[None], axis=1)
    return grid(base[0] / points.max(), step, shifted.shape[1]), shares @ shifted


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes from 0 to 1, and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
