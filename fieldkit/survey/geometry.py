"""Geometric factors, plotting points and depths of quadripoles in a uniform half-space, on it or buried."""

from collections.abc import Callable

import numpy as np

from fieldkit.survey.burial import burial_of
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.types import Bools, Floats, Ints

PAIRS = ((0, 2), (0, 3), (1, 2), (1, 3))
"""The columns of AM, AN, BM and BN in a row of A, B, M, N."""
PAIR_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
_SOURCES, _RECEIVERS = np.transpose(PAIRS)
_NULL_SHARE = 1e-9
# Wenner, Schlumberger, gradient and dipole-dipole readings have a fragility of 4 to 6 at every level.
_NEARLY_NULL = 8.0


def pair_distances(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the straight distances AM, AN, BM and BN as (readings, 4); infinite to a remote with no position."""
    distances = np.empty((len(abmn), 4))
    for column, (source, receiver) in enumerate(PAIRS):
        offset = electrodes.locate(abmn[:, source]) - electrodes.locate(abmn[:, receiver])
        far = (abmn[:, source] == REMOTE) | (abmn[:, receiver] == REMOTE)
        distances[:, column] = np.where(far, np.inf, np.sqrt(np.einsum("ij,ij->i", offset, offset)))
    return distances


def geometric_factor(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the signed half-space factor K in metres, so that apparent resistivity is K times resistance.

    K is infinite for a null reading, whose M and N share an equipotential. It is NaN where a position is unknown, or
    where a current and a potential electrode coincide. A source under ground or water has an image above the surface.
    Line electrodes of length L have K = π L / ln(AN BM / (AM BN)), and none for pole-pole.
    """
    distances = pair_distances(electrodes, abmn)
    if electrodes.length:
        return np.where(is_pole_pole(electrodes, abmn), np.nan, electrodes.length * _line_factor(distances))
    if (depths := _depths(electrodes, abmn)).any():
        with np.errstate(divide="ignore"):
            distances = 2 / (1 / distances + 1 / _image_distances(distances, depths))
    return _factor(distances)


def surface_factor(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return K as if every electrode were on the surface, as consoles work it out."""
    return _factor(pair_distances(electrodes, abmn))


def _depths(electrodes: Electrodes, abmn: Ints) -> Floats:
    return np.append(0, burial_of(electrodes).depth)[abmn]


def _image_distances(distances: Floats, depths: Floats) -> Floats:
    """Return the distances from the images of A and B to M and N. This form holds under a sloping surface too."""
    return np.sqrt(distances**2 + 4 * depths[:, _SOURCES] * depths[:, _RECEIVERS])


def _factor(distances: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = np.where(distances > 0, 1 / distances, np.nan)
        response = inverse @ PAIR_SIGNS
        return np.where(np.abs(response) <= _NULL_SHARE * inverse.sum(axis=1), np.inf, 2 * np.pi / response)


def is_pole_pole(electrodes: Electrodes, abmn: Ints) -> Bools:
    return (electrodes.without_remotes(abmn) == REMOTE).sum(axis=1) > 1


def _line_factor(distances: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        # The two terms of a remote electrode cancel.
        response = -np.log(np.where(np.isinf(distances), 1, np.where(distances > 0, distances, np.nan))) @ PAIR_SIGNS
        return np.where(np.abs(response) <= _NULL_SHARE, np.inf, np.pi / response)


def plotting_point(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the point halfway between the centres of AB and MN as (readings, 3). Remotes are left out."""
    numbers = electrodes.without_remotes(abmn).reshape(-1, 2, 2)
    near = (numbers != REMOTE)[..., None]
    with np.errstate(invalid="ignore"):
        centres = np.where(near, electrodes.locate(numbers), 0).sum(axis=2) / near.sum(axis=2)
    return centres.mean(axis=1)


def median_depth(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the depth above which half of each reading's signal arises (Edwards 1977); NaN where K is not finite.

    It counts from the surface of the ground or the water, and is no less than that of the shallowest electrode.
    """
    distances, below = pair_distances(electrodes, abmn), _depths(electrodes, abmn)
    depth = np.full(len(abmn), np.nan)
    if electrodes.length:
        defined = np.isfinite(geometric_factor(electrodes, abmn))
        depth[defined] = _line_median(distances[defined])
        return depth
    defined = np.isfinite(geometric_factor(electrodes, abmn) if below.any() else _factor(distances))
    buried = defined & below.any(axis=1)
    depth[defined & ~buried] = half_signal_depth(distances[defined & ~buried], PAIR_SIGNS)
    if buried.any():
        near = electrodes.without_remotes(abmn[buried]) != REMOTE
        least = np.where(near, below[buried], below[buried].max(axis=1, keepdims=True)).min(axis=1)
        depth[buried] = _buried_median(distances[buried], below[buried], least)
    return depth


def _line_median(distances: Floats) -> Floats:
    factor = _line_factor(distances) / np.pi

    def mostly_deeper(depth: Floats) -> Bools:
        return np.log1p(4 * (depth[:, None] / distances) ** 2) @ PAIR_SIGNS / 2 * factor < 0.5

    return _first_crossing(mostly_deeper, distances.min(axis=1) / 64)


def _buried_median(distances: Floats, depths: Floats, least: Floats) -> Floats:
    """Sum, over each source and receiver and their images, the share of a whole space's signal below a depth."""
    source, receiver = depths[:, _SOURCES], depths[:, _RECEIVERS]
    level = np.maximum(distances**2 - (source - receiver) ** 2, 0)
    whole = (1 / distances + 1 / _image_distances(distances, depths)) @ PAIR_SIGNS

    def mostly_deeper(depth: Floats) -> Bools:
        z, below = depth[:, None], np.zeros_like(level)
        for one, other in ((source, receiver), (source, -receiver), (-source, receiver), (-source, -receiver)):
            beyond = 0.5 / np.sqrt(level + (np.abs(z - one) + np.abs(z - other)) ** 2)
            below += np.where(z < np.minimum(one, other), 1 / distances - beyond, beyond)
        return below @ PAIR_SIGNS / whole > 0.5

    return least + _first_crossing(lambda depth: mostly_deeper(least + depth), distances.min(axis=1) / 64)


def half_signal_depth(distances: Floats, signs: Floats) -> Floats:
    """Return the median depth of any signed sum of pole-pole readings, given their distances as (sums, pairs)."""
    squares = distances**2
    whole = (1 / distances) @ signs

    def mostly_deeper(depth: Floats) -> Bools:
        return (1 / np.sqrt(squares + 4 * depth[:, None] ** 2)) @ signs / whole > 0.5

    return _first_crossing(mostly_deeper, distances.min(axis=1) / 64)


def _first_crossing(mostly_deeper: Callable[[Floats], Bools], deep: Floats) -> Floats:
    # Walk down from near the surface, because off a line the share may cross one half more than once.
    while (deeper := mostly_deeper(deep)).any():
        deep = np.where(deeper, deep * 1.5, deep)
    shallow = deep / 1.5
    for _ in range(32):
        middle = (shallow + deep) / 2
        deeper = mostly_deeper(middle)
        shallow, deep = np.where(deeper, middle, shallow), np.where(deeper, deep, middle)
    return (shallow + deep) / 2


def nearly_null(electrodes: Electrodes, abmn: Ints) -> Bools:
    """Mark the quadripoles whose response a small distortion of the ground can cancel or turn over."""
    return fragility(electrodes, abmn) > _NEARLY_NULL


def fragility(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the most that 1/K changes, in per cent, if each electrode moves 1 % of the way to its nearest fellow.

    Unlike K itself, it does not grow with the size or the level of an array, only with nearness to a null.
    """
    places = electrodes.locate(abmn)
    offsets = places[:, :, None] - places[:, None]
    distances = np.linalg.norm(offsets, axis=3)
    distances[~(distances > 0)] = np.inf
    offsets = np.nan_to_num(offsets)
    response, gradient = np.zeros(len(abmn)), np.zeros_like(places)
    depths = _depths(electrodes, abmn)
    for (source, receiver), sign in zip(PAIRS, PAIR_SIGNS, strict=True):
        direct = distances[:, source, receiver]
        image = np.sqrt(direct**2 + 4 * depths[:, source] * depths[:, receiver])
        response += sign * (1 / direct + 1 / image) / 2
        pull = sign * offsets[:, source, receiver] * ((direct**-3 + image**-3) / 2)[:, None]
        gradient[:, source] -= pull
        gradient[:, receiver] += pull
        both = (depths[:, source] > 0) & (depths[:, receiver] > 0)
        gradient[:, [source, receiver], 2] += sign * depths[:, [receiver, source]] * (both * image**-3)[:, None]
    change = (np.linalg.norm(gradient, axis=2) * np.nan_to_num(distances.min(axis=2), posinf=0)).sum(axis=1)
    return np.divide(change, np.abs(response), out=np.full(len(abmn), np.inf), where=response != 0)
