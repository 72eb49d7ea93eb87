"""Dates of one line, modelled on the simulator's own mesh, which the inversion does not use."""

from functools import cache

import numpy as np

import fieldkit
from fieldkit.ert.forward.fem2d.simulation import simulate
from fieldkit.ert.timelapse.zone import cell_places
from fieldkit.survey.earth import Block, Earth, Layer
from tests.ert.fem import lines

LINE = fieldkit.Electrodes.line(20, 2)
ARRAYS = {"dipole": lines.dipole_dipole(20), "wenner": lines.wenner(20), "mixed": lines.mixed(20)}
BODY = fieldkit.Zone((15, 23), (0.5, 3), name="body")
MAY_1 = 1714521600.0


@cache
def exact(ratio, array):
    earth = Earth((Layer(100, 4), Layer(300)), (Block((15, 23), (-3, -0.5), 100 * ratio),))
    return simulate(earth, LINE, ARRAYS[array])[0]


def noisy(electrodes, abmn, resistance, day, seed=0, name=None):
    """With 2 % of error that the dates of one seed share, and 0.5 % of their own."""
    errors = [np.random.default_rng([seed, key]).standard_normal(len(abmn)) for key in (0, 1 + int(24 * day))]
    values = resistance * np.exp(0.02 * errors[0] + 0.005 * errors[1])
    return fieldkit.Survey(
        electrodes, fieldkit.Readings.of(abmn, values, time=MAY_1 + 86400 * day), name or f"day {day}"
    )


def date(day, ratio=1.0, array="mixed", seed=0):
    return noisy(LINE, ARRAYS[array], exact(ratio, array), day, seed)


def without(survey, electrode):
    return survey.take(~(survey.readings.abmn == electrode).any(axis=1))


def in_body(series):
    return series.history(BODY)["change_percent"]


def is_far(series):
    x, _, _, depth = cell_places(series.baseline)
    return (x < 9) | (x > 29) | (depth > 8)
