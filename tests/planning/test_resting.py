import numpy as np
import pytest

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.console import create_console
from fieldkit.planning.profile import Timing
from fieldkit.planning.request import Order
from fieldkit.planning.summary import refit_timing, summarise
from fieldkit.project import Project
from fieldkit.quality.reciprocals import find_pairs, group_readings
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Kind
from tests.acquisition.bench import Listener
from tests.planning.cases import DD, WENNER, array, injections, line, plan_of, rest_of, rows_of

BOTH_ORDERS = Order.PLAIN, Order.RESTED


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [2, 3, 0, 1]])
def test_dipole_dipole_never_reads_an_electrode_that_has_carried_current(columns):
    plan = plan_of(line(24), rows=rows_of(line(24), DD)[:, columns], order=Order.RESTED)
    assert rest_of(plan) == np.inf
    assert (summarise(plan).rest, summarise(plan).rest_s) == (None, None)


def test_a_long_plan_keeps_its_injections_and_rests_across_batches_and_blocks():
    plain, rested = (plan_of(line(60), WENNER, reciprocal_share=0.1, order=order) for order in BOTH_ORDERS)
    assert sorted(injections(rested)) == sorted(injections(plain))
    assert summarise(plain).rest == rest_of(plain) == 1
    assert summarise(rested).rest == rest_of(rested) >= 15
    assert summarise(rested).rest_s == 7 * (rest_of(rested) - 1) + 1


def test_the_same_request_gives_the_same_plan():
    first, second = (plan_of(line(10), WENNER, order=Order.RESTED, reciprocal_share=0.3, flip=True) for _ in range(2))
    np.testing.assert_array_equal(first.abmn, second.abmn)


def test_where_every_order_has_short_rests_fewer_readings_suffer_than_in_the_plain_one():
    def suffering(plan):
        driven, total = {}, 0
        for now, rows in enumerate(injections(plan)):
            total += sum(0.5 ** (now - driven[e]) for row in rows for e in row[2:] if e in driven)
            driven |= dict.fromkeys(rows[0][:2], now)
        return total

    plain, rested = (plan_of(line(24), array("gradient"), reciprocal_share=1, order=order) for order in BOTH_ORDERS)
    assert rest_of(rested) == 1
    assert suffering(rested) < suffering(plain)


@pytest.mark.parametrize("named", [WENNER, array("dipole-dipole")])
def test_on_the_simulator_the_rested_order_has_smaller_reciprocal_errors(named, tmp_path):
    def mean_error(order):
        plan = plan_of({"electrodes": Electrodes.line(20, 5.0)}, named, reciprocal_share=1, order=order)
        with Project.open(tmp_path / f"{order}.fieldkit", create=True) as project:
            project.add_plan(plan)
            console = create_console("sim://ridge?seed=1&speed=max", Listener())
            list(Acquisition(project, console, Listener()).run())
            readings = project.survey().readings
        pairs = find_pairs(readings, group_readings(readings, readings.kind != Kind.FILLER))
        assert 2 * len(pairs) == len(plan)
        return pairs.error.mean()

    plain, rested = map(mean_error, BOTH_ORDERS)
    assert rested < 0.75 * plain


@pytest.mark.parametrize(("rule", "channels", "seconds"), [("chain", 1, 1449), ("chain", 10, 462), ("fill", 10, 294)])
def test_the_time_estimate(rule, channels, seconds):
    assert summarise(plan_of(line(24), DD, rule=rule, channels=channels)).duration_s == seconds


def test_the_timing_is_refitted_to_time_stamps_without_their_breaks():
    times = np.repeat(np.cumsum([10.0] * 20 + [1800] + [10.0] * 20), 3)
    assert refit_timing(Timing(), times).injection_seconds() == pytest.approx(10)
