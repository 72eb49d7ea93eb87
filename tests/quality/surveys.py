"""Made-up surveys over uniform ground."""

from dataclasses import replace

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

HOUR = 3600.0
NORMAL, RECIPROCAL = [1, 4, 2, 3], [2, 3, 1, 4]


def survey_of(abmn, resistance, electrodes=None, **columns):
    readings = Readings.of(abmn, resistance, **columns)
    return Survey(electrodes or Electrodes.line(readings.abmn.max(initial=4)), readings)


def changed(survey, **columns):
    return replace(survey, readings=replace(survey.readings, **columns))


def dipole_dipole(count, levels):
    return np.array([[a, a + 1, a + 1 + n, a + 2 + n] for n in range(1, levels + 1) for a in range(1, count - n - 1)])


def uniform(abmn, electrodes=None, **columns):
    """Exact readings over 100 ohm m."""
    abmn = np.array(abmn)
    electrodes = electrodes or Electrodes.line(abmn.max())
    return survey_of(abmn, 100 / geometric_factor(electrodes, abmn), electrodes, **columns)


def noisy_line(seed, count=48, levels=8, share=1.0, absolute=0.0, relative=0.01, bad=(), bad_noise=0.15):
    """Dipole-dipole with a share of reciprocals, Gaussian noise, and more of it on the bad electrodes."""
    random = np.random.default_rng(seed)
    normals = dipole_dipole(count, levels)
    chosen = random.permutation(len(normals))[: round(share * len(normals))]
    survey = uniform(np.vstack([normals, normals[chosen][:, [2, 3, 0, 1]]]))
    exact = survey.readings.resistance
    deviation = absolute + np.abs(exact) * np.where(np.isin(survey.readings.abmn, bad).any(axis=1), bad_noise, relative)
    return changed(survey, resistance=random.normal(exact, deviation))
