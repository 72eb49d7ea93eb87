"""Where a negative apparent resistivity shows a fault, and where it shows nothing."""

import numpy as np

from fieldkit.survey.geometry import pair_distances
from fieldkit.survey.layout import Layout
from fieldkit.survey.nulls import nearly_null
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Ints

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
