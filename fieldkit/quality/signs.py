"""Where a negative apparent resistivity shows a fault, and where it shows nothing."""

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, pair_distances
from fieldkit.survey.layout import Layout
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

# Wenner, Schlumberger, gradient and dipole-dipole readings have a fragility of 4 to 6 at every level.
_NEARLY_NULL = 8.0
# Relief below this share of the shortest distance in a reading counts as flat ground.
_FLAT = 0.05
_NEARLY_ALL = 0.8
_FEWEST_FOR_POLARITY = 3


def on_surface(survey: Survey) -> Bools:
    """Mark the readings that the half-space factor describes: those whose electrodes have places, on the ground."""
    electrodes = survey.electrodes
    hidden = electrodes.buried | np.isnan(electrodes.positions).any(axis=1)
    if survey.layout is Layout.BURIED and not electrodes.buried.any():
        # Only their stacking shows that they are in boreholes, and not where the ground is.
        hidden = np.ones_like(hidden)
    a, b, m, n = np.concatenate([[False], hidden])[survey.readings.abmn].T
    return ~(a | b | m | n)


def wrong_sign(survey: Survey) -> Bools:
    """Mark the negative apparent resistivities, except those that terrain or a 3D layout can account for."""
    wrong = on_surface(survey) & (survey.apparent_resistivity < 0)
    abmn = survey.readings.abmn[wrong]
    uneven = survey.relief > _FLAT * pair_distances(survey.electrodes, abmn).min(axis=1)
    wrong[wrong] = ~((uneven | (survey.layout is Layout.THREE_D)) & nearly_null(survey.electrodes, abmn))
    return wrong


def reversed_runs(survey: Survey, wrong: Bools) -> Ints:
    """Return the runs in which nearly every reading has the wrong sign."""
    run = survey.readings.run
    judged = np.bincount(run, wrong | (on_surface(survey) & (survey.apparent_resistivity > 0)))
    negative = np.bincount(run, wrong)
    return np.flatnonzero((negative >= _NEARLY_ALL * judged) & (negative >= _FEWEST_FOR_POLARITY))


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
