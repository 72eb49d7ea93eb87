"""Electrodes that are endless wires along strike, on flat ground: their response and their low-contrast kernel."""

from itertools import pairwise

import numpy as np

from fieldkit.imaging.pairs import Pairs
from fieldkit.imaging.quadrature import across_layer
from fieldkit.survey.types import Floats, Progress

_NODES = 6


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
    # The top and the bottom layer need twice the nodes, so each counts as two parts until the end.
    counts = [1 if 0 < top < bottom < np.inf else 2 for top, bottom in pairwise(depth)]
    rules = [across_layer(*ends, count * _NODES) for ends, count in zip(pairwise(depth), counts, strict=True)]
    nodes, weights = np.hstack(rules).reshape(2, -1, 1, _NODES)
    firsts = np.cumsum(counts) - counts
    heights, is_finite = nodes.mT, np.isfinite(xi)
    integrals = np.zeros((len(pairs), len(depth) - 1, len(xi) - 1))
    for pole, place in enumerate(places):
        if progress:
            progress(pole, len(places))
        own = np.flatnonzero((pairs.first == pole) | (pairs.second == pole))
        separations = places[pairs.first[own] + pairs.second[own] - pole, None] - place
        # At an infinite edge the two poles' moduli cancel, and only their arguments remain.
        moduli = np.log(np.where(is_finite, (xi - place) ** 2 + heights**2, 1))
        logarithms = np.hstack([moduli, np.arctan2(heights, xi - place)])
        scale = -weights / (separations**2 + 4 * nodes**2)
        parts = np.dstack([scale * separations / 2, 2 * scale * nodes]) @ np.diff(logarithms)
        for first in firsts[np.equal(counts, 2)]:
            parts[first] += parts[first + 1]
        integrals[own] += parts[firsts].swapaxes(0, 1)
    kernel = pairs.total_rows(integrals.reshape(len(pairs), -1), np.pi * line_response(places, pairs))
    return kernel.reshape(-1, *integrals.shape[1:]).mT
