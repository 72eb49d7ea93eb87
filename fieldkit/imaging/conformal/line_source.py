"""Electrodes that are endless wires along strike, on flat ground: their response and their low-contrast kernel."""

from itertools import pairwise

import numpy as np

from fieldkit.imaging.pairs import Pairs
from fieldkit.imaging.quadrature import across_layer
from fieldkit.survey.types import Floats, Progress

_NODES = 6
_NODES_AT_ENDS = 12


def line_response(places: Floats, pairs: Pairs) -> Floats:
    """Return G = ln(AN BM / (AM BN)). One ampere a metre in ground of resistivity rho gives rho G / pi volts.

    It is NaN for a null reading, and for pole-pole, whose potential has no limit.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        response = pairs.total(-np.log(np.abs(places[pairs.second] - places[pairs.first])))
    return np.where(np.abs(pairs.signs.sum(axis=0)) < 1e-9, response, np.nan)


def line_factor(places: Floats, pairs: Pairs) -> Floats:
    """Return the geometric factor of line electrodes, which has no unit."""
    return np.pi / line_response(places, pairs)


def line_kernel(places: Floats, pairs: Pairs, xi: Floats, depth: Floats, progress: Progress | None = None) -> Floats:
    """Return the weight of each cell's ln rho in each reading's ln(apparent resistivity), as (readings, xi, depth).

    `xi` and `depth` are rising edges, of which the outermost may be infinite. Along xi the integral is elementary:
    each pole of a pair gives -Re[Ln(xi - pole + i d) / (partner - pole + 2 i d)]. The logarithms do not depend on the
    partner, so the sum over depth is a matrix product for each pole.
    """
    pole, partner = np.append(pairs.first, pairs.second), np.append(pairs.second, pairs.first)
    order = np.argsort(pole, kind="stable")
    slot = np.empty_like(order)
    slot[order] = np.arange(len(pole)) - np.searchsorted(pole[order], pole[order])
    separations = np.ones((len(places), slot.max() + 1, 1))
    separations[pole, slot, 0] = places[partner] - places[pole]
    along = (xi - places[:, None])[:, None]
    # At an infinite edge the two poles' moduli cancel, and only their arguments remain.
    squares, is_finite = np.where(np.isfinite(along), along, 0) ** 2, np.isfinite(xi)

    kernel = np.empty((len(depth) - 1, pairs.readings, len(xi) - 1))
    for layer, (top, bottom) in enumerate(pairwise(depth)):
        if progress:
            progress(layer, len(kernel))
        nodes, weights = across_layer(top, bottom, _NODES if 0 < top < bottom < np.inf else _NODES_AT_ENDS)
        scale = -weights / (separations**2 + 4 * nodes**2)
        halves = (scale * separations / 2) @ np.log(squares + nodes[:, None] ** 2) * is_finite
        halves += (2 * scale * nodes) @ np.arctan2(nodes[:, None], along)
        integrals = halves[pole, slot].reshape(2, len(pairs), -1).sum(axis=0)
        kernel[layer] = pairs.total_rows(np.diff(integrals, axis=1))
    kernel /= np.pi * line_response(places, pairs)[:, None]
    return kernel.transpose(1, 2, 0)
