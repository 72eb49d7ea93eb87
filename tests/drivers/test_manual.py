"""Typed readings, through the whole acquisition."""

import io

import numpy as np
import pytest

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.events import State
from fieldkit.project import Project
from fieldkit.survey.geometry import geometric_factor
from fieldkit.tui.workspace import Workspace
from tests.acquisition.bench import Listener
from tests.coded import found
from tests.sim.closed_forms import two_layers
from tests.tui.driving import using


@pytest.fixture
def path(cli, tmp_path):
    assert cli("plan", "--reach", 100, "--into", tmp_path / "ves.fieldkit").status == 0
    return tmp_path / "ves.fieldkit"


def true_values(path, top=100, base=300):
    with Project.open(path) as project:
        plan = project.plan()
    return [two_layers(top, 2, base, *row) for row in plan.electrodes.positions[plan.abmn - 1, 0]]


def typed(path, answers, url="manual://"):
    operator = Listener(answers=[*map(str, answers), "stop"])
    with Project.open(path) as project:
        events = list(Acquisition(project, url, operator).run())
        assert not any(event.status.current_may_flow for event in events)
        return operator, project.survey().readings, events[-1].status


@pytest.mark.parametrize(("top", "base"), [(100, 300), (20, 1000), (1000, 30)])
def test_a_sounding_takes_one_question_a_reading(path, top, base):
    values = true_values(path, top, base)
    operator, readings, status = typed(path, values)
    assert status.state is State.COMPLETE
    assert len(operator.asked) == len(values)
    assert readings.resistance == pytest.approx(values)
    found(operator.asked[1], "acquire.reading", number=2, planned=16)
    found(operator.asked[1], "acquire.half-spreads", current=2.2, potential=("0.5",))
    found(operator.asked[6], "acquire.half-spreads", potential=("2",))
    found(operator.asked[6], "acquire.leave-leads", leads=("A", "B"))
    assert "reciprocal" in operator.asked[-1]


@pytest.mark.parametrize(("slip", "hint"), [(-1, "sign"), (1e3, "unit"), (1e-3, "unit"), (10, "decimal"), (0, "zero")])
def test_a_slip_is_caught_at_every_spread_and_can_be_retyped(path, slip, hint):
    values = true_values(path)
    operator, readings, _ = typed(path, [values[0], *(each for value in values[1:] for each in (slip * value, value))])
    assert readings.resistance == pytest.approx(values)
    assert [hint in question for question in operator.asked[2::2]] == [True] * 15


def test_an_odd_reading_can_be_kept_and_casts_no_doubt_on_the_next(path):
    a, b, c, d, e = true_values(path)[:5]
    _, readings, _ = typed(path, [a, b, 50 * c, "KEEP", d, -e, -e])
    assert readings.resistance == pytest.approx([a, b, 50 * c, d, -e])


def test_a_reciprocal_is_held_to_its_normal_reading(path):
    values = true_values(path)
    operator, readings, _ = typed(path, [*values[:-1], 1.3 * values[-1]])
    assert "differs by 30 %" in operator.asked[-1]
    assert len(readings) == 15


def test_skip_stop_and_resume_with_the_earlier_readings_in_mind(path):
    values = true_values(path)
    _, readings, status = typed(path, ["", "what?", "324 mV 20 mA 8", "Skip"])
    assert status.state is State.STOPPED
    assert readings.rejected.tolist() == ["", "failed: skipped"]
    assert (readings.voltage[0], readings.current[0], readings.chargeability[0]) == pytest.approx((0.324, 0.02, 0.008))
    operator, readings, status = typed(path, [20 * values[2], *values[2:]])
    assert "nearest reading" in operator.asked[1]
    assert status.state is State.COMPLETE
    assert readings.resistance[2:] == pytest.approx(values[2:])


def test_a_meter_without_a_sign_gets_that_of_the_electrodes(cli, tmp_path):
    (tmp_path / "rows.txt").write_text("1 2 3 4\n")
    path = tmp_path / "line.fieldkit"
    assert cli("plan", "--line", 4, "--rows", tmp_path / "rows.txt", "--into", path).status == 0
    with Project.open(path) as project:
        plan = project.plan()
    factors = geometric_factor(plan.electrodes, plan.abmn)
    operator, readings, _ = typed(path, np.abs(100 / factors), "manual://?sign=auto")
    assert factors[0] < 0
    assert readings.resistance == pytest.approx(100 / factors)
    assert "AB/2" not in operator.asked[0]


def piped(cli, monkeypatch, path, lines):
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\r\n" for line in lines)))
    finished = cli("acquire", path, "--console", "manual://")
    with Project.open(path) as project:
        return finished, project.survey().readings.resistance


def test_a_piped_column_needs_no_terminal_and_no_yes(cli, monkeypatch, path):
    values = true_values(path)
    lines = ["\ufeffResistance", "# line 1", "", *(str(value).replace(".", ",") for value in values)]
    lines[-1] = f"{-values[-1]} keep"
    finished, stored = piped(cli, monkeypatch, path, lines)
    assert finished.status == 0
    assert stored == pytest.approx([*values[:-1], -values[-1]])


@pytest.mark.parametrize("third", [["3.5.1"], ["3500"], ["3500", "skip"]])
def test_a_bad_piped_line_never_shifts_the_lines_after_it(cli, monkeypatch, path, third):
    values = true_values(path)
    finished, stored = piped(cli, monkeypatch, path, [*values[:2], *third, *values[3:]])
    assert finished.status == 1
    found(finished.notices, "acquire.reading", number=3, planned=16)
    assert stored == pytest.approx(values[:2])


def test_a_file_in_another_encoding_is_named_as_such(cli, monkeypatch, path):
    for errors in ("strict", "surrogateescape"):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("16.2\n".encode("utf-16")), "utf-8", errors))
        finished = cli("acquire", path, "--console", "manual://")
        assert finished.status == 1
        assert "utf-8 text" in finished.err.lower()


async def test_readings_are_typed_in_the_interface(path):
    workspace = Workspace(Project.open(path))
    workspace.console_url = "manual://"
    async with using(workspace) as user:
        await user.press("f4", "r")
        await user.answer("AB/2 = 1.5 m", "16,2")
        await user.answer("AB/2 = 2.2 m", "7200")
        await user.answer("Is the unit right?", "7,2")
        await user.answer("AB/2 = 3.2 m", "stop")
        await user.until(lambda: not user.app.runs.under_way)
        assert workspace.project.survey().readings.resistance == pytest.approx([16.2, 7.2])
