"""The Hankel transform of order zero as a matrix."""

from functools import cache, lru_cache
from math import comb

import numpy as np

from fieldkit.survey.types import Floats

# Potentials are found at distances half a filter step apart, and interpolated from this many of those.
_STENCIL = 20
_RIDGE = 1e-12
_KEY_DIGITS = 11


def pole_pole_matrix(distances: Floats) -> tuple[Floats, Floats]:
    """Return wavenumbers, and the (distances, wavenumbers) matrix that gives r ∫ f(λ) J0(λr) dλ from f at those.

    This is a lagged convolution: distances that are half a filter step apart share one grid of wavenumbers.
    """
    first, step, on_grid = _hankel_filter()
    longest = distances.max()
    place = np.log(longest / distances) / step
    whole = np.floor(place).astype(int)
    offsets = (place - whole)[:, None] - (np.arange(_STENCIL) - _STENCIL // 2 + 1)
    lagrange = [(-1.0) ** node * comb(_STENCIL - 1, node) for node in range(_STENCIL)] / np.where(
        offsets == 0, 1e-100, offsets
    )
    lagrange /= lagrange.sum(axis=1, keepdims=True)
    width = on_grid.shape[1]
    matrix = np.zeros((len(distances), width + whole.max()))
    np.put_along_axis(matrix, whole[:, None] + np.arange(width), lagrange @ on_grid, axis=1)
    return first / longest * np.exp(step * (np.arange(matrix.shape[1]) - _STENCIL // 2 + 1)), matrix


@cache
def _hankel_filter() -> tuple[float, float, Floats]:
    """The J0 filter of Guptasarma and Singh (1997). Its weights sum to 1, which those made for induction do not.

    Return its first abscissa, half its step, and its weights at each lag of the stencil.
    """
    import libdlf

    base, weights = libdlf.hankel.gupt_120_1997()
    spaced = np.kron(weights, [1, 0])[:-1]
    lagged = np.array([np.pad(spaced, (node, _STENCIL - 1 - node)) for node in range(_STENCIL)])
    return float(base[0]), float(np.log(base[-1] / base[0]) / (len(spaced) - 1)), lagged


def condensed(
    wavenumbers: Floats, matrix: Floats, shortest: float, longest: float, rough: bool = False
) -> tuple[Floats, Floats]:
    """Return about a third of the wavenumbers, and a matrix that does the same to any resistivity transform.

    A transform is a sum of images, exp(-λh), so it is enough that both matrices agree on those at every depth h.
    `shortest` and `longest` are the distances that the matrix was made for. `rough` halves the wavenumbers again,
    and is good to about 0.1 % at a contrast of 1000.
    """
    logs = np.log(wavenumbers * longest).round(_KEY_DIGITS)
    fewer, reduction = _reduction(logs.tobytes(), round(longest / shortest, 6), rough)
    return fewer / longest, matrix @ reduction


@lru_cache(maxsize=32)
def _reduction(logs: bytes, ratio: float, rough: bool) -> tuple[Floats, Floats]:
    """Condense with lengths in units of the longest distance, so that layouts of one `ratio` share the work."""
    step, highest, lowest = (0.31, 20, 1e-5) if rough else (0.15, 40, 1e-8)
    nodes, spread = [np.log(highest * ratio)], 0.8 * step
    while nodes[-1] > np.log(lowest):
        if nodes[-1] < np.log(0.2):
            step = min(1.15 * step, 1.0)
        nodes.append(nodes[-1] - step)
    fewer = np.exp(nodes[::-1])
    depths = np.append(0, np.exp(np.arange(np.log(1e-3 / ratio), np.log(10 / lowest), spread)))
    old, new = (np.exp(-np.minimum(np.outer(depths, each), 60)) for each in (np.exp(np.frombuffer(logs)), fewer))
    orthogonal, triangle = np.linalg.qr(np.vstack([new, _RIDGE * np.eye(len(fewer))]))
    return fewer, np.linalg.solve(triangle, orthogonal[: len(depths)].T @ old).T
