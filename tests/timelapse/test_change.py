"""Known changes, on every kind of layout, and with readings that are missing or wrong."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldkit
from fieldkit.ert.forward.fem2d.simulation import simulate
from fieldkit.ert.timelapse.dates import _medians, _standing_out
from fieldkit.ert.timelapse.zone import cell_places
from fieldkit.survey.earth import Block, Earth, Layer
from tests.coded import codes, refused
from tests.ert.buried import holes
from tests.ert.fem import lines
from tests.ert.fem3d import layouts
from tests.timelapse.dated import ARRAYS, BODY, LINE, MAY_1, date, in_body, is_far, noisy, without


@pytest.mark.parametrize("array", ["dipole", "wenner"])
@pytest.mark.parametrize("seed", range(3))
def test_a_fall_of_a_fifth_shows_through_shared_errors_and_no_change_shows_none(array, seed):
    series = fieldkit.timelapse(*(date(day, ratio, array, seed) for day, ratio in enumerate((1, 1, 0.8))))
    assert all(one.fitted for one in series.dates)
    assert series.change_range(2) == (0, 0) and np.abs(series.change(2).percent).max() < 2
    assert -24 < in_body(series)[2] < -13
    assert np.abs(series.change(3).percent[is_far(series)]).max() < 3
    assert series.dates[1].noise_percent == pytest.approx(0.5 * np.sqrt(2), rel=0.3)


@pytest.mark.parametrize("ratio", [0.1, 1 / 3, 3])
def test_a_large_change_is_fitted_by_the_full_equations(ratio):
    series = fieldkit.timelapse(date(0), date(1, ratio))
    assert series.dates[1].fitted and series.dates[1].rms_percent < 2.5
    assert np.log1p(in_body(series)[1] / 100) == pytest.approx(np.log(ratio), rel=0.25)
    change, truth = series.change(2), np.log(ratio) * (BODY.weights(series.baseline) > 0)
    assert np.mean(np.abs(change.ln_ratio - truth) < 2 * change.uncertainty) > 0.85


@pytest.mark.parametrize("error", [None, 0.03])
def test_two_dates_cancel_their_shared_errors_wherever_those_came_from(error):
    section = fieldkit.invert(date(1, 0.8), since=date(0), error=error)
    assert section.fit == "fitted" and section.noise_percent < 1
    assert np.vdot(BODY.weights(section), section.change) < 0.87
    assert (section.table()["change_uncertainty_percent"] > 0).all()


def test_mulda_dries_at_the_top(field_data):
    series = fieldkit.timelapse(*sorted(field_data.glob("unified/timelapse/*"))[:2])
    assert [(one.time_text[:10], one.fitted) for one in series.dates] == [("2008-05-09", True), ("2008-05-15", True)]
    assert np.median(series.change(2).percent[0]) > 5


def test_ratios_that_scatter_beyond_the_errors_are_not_fitted():
    later = date(1)
    wild = np.exp(0.15 * np.random.default_rng(5).standard_normal(len(later.readings)))
    found = fieldkit.timelapse(date(0), lines.changed(later, resistance=later.readings.resistance * wild)).dates[1]
    assert not found.fitted and found.chi2 > 5 and "timelapse.not-fitted" in codes(found.notices)


def test_a_lost_or_wild_electrode_and_a_useless_date_cost_only_their_dates():
    wild, on = date(2, 0.8), (ARRAYS["mixed"] == 5).any(axis=1)
    spoilt = np.exp(0.3 * on * np.random.default_rng(5).standard_normal(len(on)))
    wild = lines.changed(wild, resistance=wild.readings.resistance * spoilt)
    elsewhere = replace(date(3), electrodes=fieldkit.Electrodes.at(LINE.positions + np.array([0, 50, 0])))
    series = fieldkit.timelapse(date(0), without(date(1, 0.8), 4), wild, elsewhere, date(4, 0.8))
    assert [one.fitted for one in series.dates] == [True, True, True, False, True]
    assert "ert.dates-share-nothing" in codes([series.dates[3].failure])
    assert [one.step for one in series.imaged] == [1, 2, 3, 5] and (in_body(series)[1:] < -13).all()
    faults = [{n: one for n, one in enumerate(series.electrodes(step).fault, 1) if one} for step in (2, 3, 5)]
    assert faults == [{4: "no readings"}, {5: "misfit"}, {}]
    assert series.dates[4].readings_used == len(on)


@pytest.mark.parametrize("is_listed", [True, False])
def test_an_electrode_that_the_baseline_lacks_is_taken_up_later(is_listed):
    first = without(date(0), 20)
    first = first if is_listed else replace(first, electrodes=fieldkit.Electrodes.line(19, 2))
    series = fieldkit.timelapse(first, date(1, 0.8), date(2), date(3, 0.8))
    assert "timelapse.bridged" in codes(series.dates[0].notices)
    assert [one.readings_used for one in series.dates[2:]] == [len(ARRAYS["mixed"])] * 2
    assert series.change_range(3) == (0, 0) and in_body(series)[3] < -13


def test_the_first_date_that_can_be_inverted_is_the_baseline():
    dead = lines.changed(date(0), resistance=np.full(len(ARRAYS["mixed"]), np.nan))
    series = fieldkit.timelapse(dead, date(1), date(2, 0.8))
    assert [one.step for one in series.dates] == [0, 1, 2] and in_body(series)[1] < -13
    with refused("timelapse.no-baseline"):
        fieldkit.timelapse(dead, date(1), baseline="day 0")


def test_smoothing_in_time_joins_near_dates_and_not_far_ones():
    dates = [date(0), *(date(20 + hour / 24, 0.8) for hour in range(0, 12, 2)), date(40)]
    plain, smooth = (fieldkit.timelapse(*dates, time_smoothing=days) for days in (None, 1))
    scatter = [np.std([one.change(step).ln_ratio for step in range(2, 8)], axis=0).mean() for one in (plain, smooth)]
    assert scatter[1] < 0.7 * scatter[0] and (in_body(smooth)[1:-1] < -13).all()
    assert_allclose(smooth.change(8).ln_ratio, plain.change(8).ln_ratio, atol=1e-6)
    smeared = fieldkit.timelapse(date(0), date(1), date(2, 0.8), date(3), time_smoothing=5).dates[2]
    assert not smeared.fitted and "timelapse.smoothed-unfitted" in codes(smeared.notices)


def test_warming_is_taken_out_and_a_body_stays():
    # The top 4 m go from 10 to 20 °C: conductivity from 0.7 to 0.9 of that at 25 °C.
    top = 100 * 0.7 / 0.9
    earth = Earth((Layer(top, 4), Layer(300)), (Block((15, 23), (-3, -0.5), 0.8 * top),))
    warm = noisy(LINE, ARRAYS["mixed"], simulate(earth, LINE, ARRAYS["mixed"])[0], 100)
    table = fieldkit.GroundTemperature(MAY_1 + 86400 * np.repeat([0, 100], 2), [3.9, 4.1] * 2, [10, 10, 20, 10])
    raw, series = (fieldkit.timelapse(date(0), warm, date(200), temperature=one) for one in (None, table))
    assert raw.history("0,10,0,3")["change_percent"][1] == pytest.approx(-22, abs=2)
    assert np.abs(series.change(2).percent[is_far(series)]).max() < 3 and -24 < in_body(series)[1] < -13
    assert [one.corrected for one in series.dates[1:]] == [True, False]
    assert "timelapse.no-temperature" in codes(series.dates[2].notices)


@pytest.mark.parametrize(
    ("electrodes", "abmn", "x", "y", "z"),
    [
        (holes.two(), holes.sequence(), (1.5, 3.5), None, (-5.5, -3.5)),
        (layouts.GRID, layouts.ROWS, (3, 7), (2, 6), (-2, -0.5)),
    ],
    ids=["between holes", "under an area"],
)
def test_a_body_is_found_in_other_layouts(electrodes, abmn, x, y, z):
    def measured(day, resistivity):
        earth = Earth([Layer(100)], [Block(x, z, resistivity, **({"y": y} if y else {}))])
        exact = fieldkit.forward(fieldkit.Survey(electrodes, fieldkit.Readings.of(abmn)), earth)
        return noisy(electrodes, abmn, exact.readings.resistance, day)

    series = fieldkit.timelapse(measured(0, 100), measured(1, 100), measured(2, 50))
    assert all(one.fitted for one in series.dates) and series.change_range(2) == (0, 0)
    assert series.history(fieldkit.Zone(x, (-z[1], -z[0]), y))["change_percent"][2] < -25
    at_x, _, at_z, _ = (at.flat[series.change(3).ln_ratio.argmin()] for at in cell_places(series.baseline))
    assert x[0] < at_x < x[1] and z[0] < at_z < z[1]


@pytest.mark.parametrize("array", ["dipole", "mixed"])
def test_electrodes_that_a_date_lacks_do_not_erase_a_change_elsewhere(array):
    series = fieldkit.timelapse(date(0, array=array), without(without(date(1, 0.8, array), 4), 5))
    assert in_body(series)[1] < -13 and series.dates[1].noise_percent < 1


def test_ground_that_a_date_did_not_measure_is_uncertain_and_not_unchanged():
    later = date(1, 0.8)
    series = fieldkit.timelapse(date(0), later.take(later.readings.abmn.max(axis=1) <= 8))
    assert series.history(BODY)["change_uncertainty_percent"][1] > 12
    assert series.history("3,10,0,1")["change_uncertainty_percent"][1] < 5


def test_a_date_of_the_other_sign_is_turned_and_one_in_another_unit_is_pointed_out():
    turned, scaled = (lines.changed(one := date(1, 0.8), resistance=by * one.readings.resistance) for by in (-1, 1e3))
    series = fieldkit.timelapse(date(0), date(1, 0.8), turned, scaled)
    assert in_body(series)[2] == pytest.approx(in_body(series)[1])
    said = [{"timelapse.flipped", "timelapse.one-factor"} & set(codes(one.notices)) for one in series.dates[1:]]
    assert said == [set(), {"timelapse.flipped"}, {"timelapse.one-factor"}]


def test_a_note_that_names_a_date_corrects_that_date_alone():
    later = date(1, 0.8)
    backwards = replace(lines.changed(later, abmn=21 - later.readings.abmn), name="june")
    series = fieldkit.timelapse(date(0), later, backwards, notes=fieldkit.FieldNotes(reverse=["june"]))
    assert in_body(series)[2] == pytest.approx(in_body(series)[1], abs=0.1) and in_body(series)[1] < -13
    with refused("positions.no-such-file"):
        fieldkit.timelapse(date(0), later, notes=fieldkit.FieldNotes(reverse=["june"]))


def test_a_wild_electrode_is_marked_without_its_neighbours():
    abmn = ARRAYS["dipole"][ARRAYS["dipole"][:, 2:].min(axis=1) - ARRAYS["dipole"][:, :2].max(axis=1) <= 2]
    sizes = np.where((abmn == 2).any(axis=1), 0.1, 0.004)
    medians = _medians(abmn, sizes, len(LINE))
    assert medians[0] == 0.1 and list(_standing_out(abmn, sizes, medians)) == [2]
