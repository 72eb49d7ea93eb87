import numpy as np
import pytest

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.console import create_console
from fieldkit.planning.profile import Timing
from fieldkit.planning.request import Order
from fieldkit.planning.summary import refit_timing, summarise
from fieldkit.project import Project
from fieldkit.quality.reciprocals import find_pairs, group_readings
from fieldkit.survey.readings import Kind
from tests.acquisition.bench import Listener
from tests.planning.cases import DD, WENNER, array, injections, line, plan_of, rest_of, rows_of


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [2, 3, 0, 1]])
def test_dipole_dipole_never_reads_an_electrode_that_has_carried_current(columns):
    plan = plan_of(line(24), rows=rows_of(line(24), DD)[:, columns], order=Order.RESTED)
    assert rest_of(plan) == np.inf
    assert (summarise(plan).rest, summarise(plan).rest_s) == (None, None)


def test_a_long_plan_keeps_its_injections_and_rests_across_batches_and_blocks():
    plain, rested = (
        plan_of(line(60), WENNER, reciprocal_share=0.1, order=order) for order in (Order.PLAIN, Order.RESTED)
    )
    assert sorted(injections(rested)) == sorted(injections(plain))
    assert summarise(plain).rest == rest_of(plain) == 1
    assert summarise(rested).rest == rest_of(rested) >= 15
    assert summarise(rested).rest_s == 7 * (rest_of(rested) - 1) + 1


def test_the_same_request_gives_the_same_plan():
    first, second = (plan_of(line(10), WENNER, order=Order.RESTED, reciprocal_share=0.3, flip=True) for _ in range(2))
    np.testing.assert_array_equal(first.abmn, second.abmn)


@pytest.mark.parametrize("named", [WENNER, array("dipole-dipole")])
def test_on_the_simulator_the_rested_order_has_smaller_reciprocal_errors(named, tmp_path):
    def mean_error(order, polarisation):
        plan = plan_of(line(20), named, reciprocal_share=1, order=order)
        with Project.open(tmp_path / f"{order}{polarisation}.fieldkit", create=True) as project:
            project.add_plan(plan)
            console = create_console(f"sim://ridge?seed=1&speed=max&polarisation={polarisation}", Listener())
            list(Acquisition(project, console, Listener()).run())
            readings = project.survey().readings
        pairs = find_pairs(readings, group_readings(readings, readings.kind != Kind.FILLER))
        assert 2 * len(pairs) == len(plan)
        return pairs.error.mean()

    plain, rested, unpolarised = mean_error(Order.PLAIN, 1), mean_error(Order.RESTED, 1), mean_error(Order.PLAIN, 0)
    print("ERR", plain, rested, unpolarised)
    assert rested < plain
    assert rested - unpolarised < (plain - unpolarised) / 2


@pytest.mark.parametrize(("rule", "channels", "seconds"), [("chain", 1, 1449), ("chain", 10, 462), ("fill", 10, 294)])
def test_the_time_estimate(rule, channels, seconds):
    assert summarise(plan_of(line(24), DD, rule=rule, channels=channels)).duration_s == seconds


def test_the_timing_is_refitted_to_time_stamps_without_their_breaks():
    times = np.repeat(np.cumsum([10.0] * 20 + [1800] + [10.0] * 20), 3)
    assert refit_timing(Timing(), times).injection_seconds() == pytest.approx(10)
