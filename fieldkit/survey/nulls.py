"""How near a quadripole is to reading nothing at all."""

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS
from fieldkit.survey.types import Bools, Floats, Ints

# Wenner, Schlumberger, gradient and dipole-dipole readings have a fragility of 4 to 6 at every level.
_NEARLY_NULL = 8.0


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
    for (source, receiver), sign in zip(PAIRS, PAIR_SIGNS, strict=True):
        response += sign / distances[:, source, receiver]
        pull = sign * offsets[:, source, receiver] / distances[:, source, receiver, None] ** 3
        gradient[:, source] -= pull
        gradient[:, receiver] += pull
    change = (np.linalg.norm(gradient, axis=2) * np.nan_to_num(distances.min(axis=2), posinf=0)).sum(axis=1)
    return np.divide(change, np.abs(response), out=np.full(len(abmn), np.inf), where=response != 0)
