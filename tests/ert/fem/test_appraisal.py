"""Robust weights, the depth of investigation, and each cause that a verdict names, on data made to have it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit.errors import InputError
from fieldkit.ert.forward.fem2d.simulation import simulate
from fieldkit.ert.image import Fit
from fieldkit.ert.invert import invert
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from tests.coded import codes, found
from tests.ert.fem import lines
from tests.ert.fem.lines import changed

FLAT, ABMN = Electrodes.line(20, 2), lines.mixed(20)
SPOILT = [5, 31, 40, 62, 77, 101, 118]
CAUSES = {
    "ert.outliers": "outlier",
    "ert.misfit-on-electrodes": "electrode",
    "ert.spoilt-the-fit": "electrode",
    "ert.errors-too-small": "too small",
    "ert.rest-miss": "too small",
    "ert.reversed-polarity": "polarity",
    "ert.some-wrong-sign": "polarity",
    "ert.ragged-top": "missing topography",
}


@pytest.fixture(scope="module")
def clean():
    earth = Earth((Layer(100),), (Block((16, 22), (-5, -2), 10),))
    return lines.measured(FLAT, ABMN, simulate(earth, FLAT, ABMN)[0], noise=0.03)


@pytest.fixture(scope="module")
def reference(clean):
    return invert(clean)


def times(survey, rows, factors):
    resistance = survey.readings.resistance.copy()
    resistance[rows] *= factors
    return changed(survey, resistance=resistance)


def causes(section):
    return sorted({CAUSES[code] for code in codes(section.verdict) if code in CAUSES})


def distance(section, reference):
    return np.abs(reference.resolved(np.log(section.resistivity / reference.resistivity))).mean()


def test_good_readings_are_blamed_for_nothing(reference):
    assert reference.fit is Fit.FITTED and not causes(reference)
    assert not len(reference.response.down_weighted) and not reference.left_out_electrodes


def test_robust_weights_leave_good_readings_and_a_strong_body_alone(clean, reference):
    section = invert(clean, robust=True)
    assert section.fit is Fit.FITTED and not len(section.response.down_weighted)
    assert distance(section, reference) < 0.05


@pytest.mark.parametrize(("size", "robust"), [(4, None), (1.6, True)], ids=["blunders unasked", "outliers when asked"])
def test_outliers_are_set_aside_and_named_and_still_count_in_the_misfit(clean, reference, size, robust):
    spoilt = times(clean, SPOILT, size ** np.array([1.0, -1, 1, 1, -1, 1, -1]))
    section, plain = invert(spoilt, robust=robust), invert(spoilt, robust=False)
    response = section.response
    assert sorted(response.down_weighted) == sorted(response.rows[SPOILT])
    assert found(section.warnings, "ert.down-weighted")["readings"] == tuple(
        " ".join(map(str, row)) for row in response.abmn[response.down_weighted]
    )
    assert distance(section, reference) < min(0.06, distance(plain, reference) / 2)

    ratio = response.calculated / response.observed
    assert_allclose(response.error, 0.03)
    assert section.chi2 == pytest.approx(np.mean((np.log(ratio) / 0.03) ** 2))
    assert section.rms_percent == pytest.approx(100 * np.sqrt(np.mean((1 - ratio) ** 2)))
    assert not section.fitted and causes(section) == ["outlier"] and "ert.rest-explained" in codes(section.verdict)


@pytest.mark.parametrize("robust", [None, True])
def test_errors_that_are_too_small_are_not_hidden_by_weights(clean, robust):
    section = invert(clean, error=0.003, robust=robust)
    assert not section.fitted and "too small" in causes(section)
    assert robust or causes(section) == ["too small"]


def test_a_part_of_the_wrong_polarity_is_not_passed_over(clean):
    section = invert(times(clean, slice(0, 55), -1))
    assert not section.fitted and causes(section) == ["polarity"]


@pytest.mark.parametrize("keep_all", [False, True])
def test_a_line_of_the_wrong_polarity_is_refused_with_the_remedy(clean, keep_all):
    with pytest.raises(InputError, match=r"flip.polarity"):
        invert(times(clean, slice(None), -1), keep_all=keep_all)


@pytest.mark.parametrize("way", [1, -1], ids=["ridge", "valley"])
def test_missing_topography_is_named(way):
    x = FLAT.positions[:, 0]
    electrodes = lines.electrodes_at(x, way * np.maximum(0, 6 - 0.6 * np.abs(x - 18)))
    survey = lines.measured(electrodes, ABMN, simulate(Earth((Layer(100),)), electrodes, ABMN)[0], noise=0.01)
    assert "missing topography" in causes(invert(replace(survey, electrodes=FLAT), error=0.01))
    assert not causes(invert(survey, error=0.01))


def test_readings_on_a_poor_contact_get_wider_errors(clean):
    on_seven = (ABMN == 7).any(axis=1)
    noisy = times(clean, on_seven, np.exp(0.1 * np.random.default_rng(3).standard_normal(on_seven.sum())))
    noisy = changed(noisy, scatter=np.where(on_seven, 0.05, 0.003))
    section = invert(replace(noisy, contacts=np.where(np.arange(1, 21) == 7, 60e3, 1e3)))
    assert section.fit is Fit.FITTED
    assert_allclose(section.response.error, np.where(on_seven, np.hypot(0.1, 0.03), 0.03))
    assert "on poor electrode 7" in " ".join(section.warnings)


def test_a_lake_bed_given_as_heights_is_pointed_out():
    electrodes = lines.electrodes_at(2.0 * np.arange(8), [0, -0.3, -0.6, -0.8, -0.8, -0.6, -0.3, 0])
    abmn = lines.mixed(8)
    section = invert(lines.measured(electrodes, abmn, lines.exact(lines.two_layers(50, 1, 50), electrodes, abmn)))
    assert "ert.may-be-under-water" in codes(section.warnings)


def test_a_body_shows_above_the_depth_of_investigation_and_not_well_below_it(reference):
    depths = reference.investigation_depth
    middle = depths[len(depths) // 2]
    assert max(depths[0], depths[-1]) < 0.7 * middle

    def response(top):
        earth = Earth((Layer(100),), (Block((15, 23), (-top - 4, -top), 10),))
        return simulate(earth, FLAT, ABMN)[0]

    uniform = lines.exact(lines.two_layers(100, 1, 100), FLAT, ABMN)
    assert np.abs(response(middle / 2) / uniform - 1).max() > 0.1
    assert np.abs(response(2 * middle) / uniform - 1).max() < 0.03
