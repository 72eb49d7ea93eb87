import io

import numpy as np
import pytest

from fieldkit.console import Settings
from fieldkit.project import Project
from tests.acquisition.bench import BenchConsole, wanted_keys
from tests.coded import found
from tests.project.samples import line_plan

RIDGE = "sim://ridge?speed=max"


class Keyboard(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def plan(project):
    project.add_plan(made := line_plan(16), "line")
    project.close()
    return made


@pytest.fixture
def bench(monkeypatch):
    """A console that is not simulated, behind any URL, and no terminal."""
    console = BenchConsole()
    monkeypatch.setattr("fieldkit.acquisition.acquisition.create_console", lambda url, operator: console)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    monkeypatch.setattr("fieldkit.cli.operator._forget_typed_ahead", lambda: None)
    return console


def stored(path):
    with Project.open(path) as project:
        return project.survey()


def test_acquire_measures_the_hillside_and_names_the_poor_electrode(cli, path, plan):
    for _ in range(2):
        values = cli("acquire", path, "--console", f"{RIDGE}&bad=7", "--ip", "--json").json
        assert values["planned"] == values["measured"] == len(wanted_keys(plan))
        assert (values["repeated"], values["bad_electrodes"]) == (0, [7])
    survey = stored(path)
    assert survey.relief > 1
    assert np.isfinite(survey.readings.windows).all(axis=1).any()
    assert list(path.parent.iterdir()) == [path]


def test_contacts_lists_every_electrode_and_measures_nothing(cli, path):
    values = cli("contacts", path, "--console", f"{RIDGE}&bad=7&open=9", "--json").json
    assert (len(values["contacts_ohm"]), values["bad_electrodes"]) == (16, [7, 9])
    assert values["contacts_ohm"][6] == stored(path).contacts[6]
    assert len(stored(path).readings) == 0
    assert "open" in cli("contacts", path, "--console", f"{RIDGE}&open=9").out.splitlines()[9]


@pytest.mark.parametrize("command", ["acquire", "contacts"])
def test_without_a_terminal_or_yes_no_current_flows(cli, path, bench, command):
    refused = cli(command, path, "--console", "bench://", "--json")
    assert (refused.status, refused.out) == (1, "")
    assert "--yes" in refused.err
    assert not {"contacts", "inject"} & set(bench.calls)
    assert cli(command, path, "--console", "bench://", "--yes", "--json").json["bad_electrodes"] == []


@pytest.mark.parametrize(("typed", "status"), [("what\nY\n", 0), ("\n", 1), ("no\n", 1), ("", 1)])
def test_only_a_yes_at_the_terminal_starts_the_run(cli, path, bench, monkeypatch, typed, status):
    monkeypatch.setattr("sys.stdin", Keyboard(typed))
    assert cli("acquire", path, "--console", "bench://").status == status
    assert bool(bench.injections) == (status == 0)


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_spanish_yes_at_the_terminal_starts_the_run(cli, path, bench, monkeypatch, language):
    monkeypatch.setattr("sys.stdin", Keyboard("sí\n"))
    assert cli("acquire", path, "--console", "bench://", "--language", language).status == 0 and bench.injections


def test_yes_does_not_answer_for_a_cable_move_while_someone_is_there(cli, path, bench, monkeypatch):
    with Project.open(path) as project:
        project.add_plan(plan := line_plan(16, roll=4, rolls=1))
    monkeypatch.setattr("sys.stdin", Keyboard("n\n"))
    assert cli("acquire", path, "--console", "bench://", "--yes").status == 1
    assert len(stored(path).readings) == (plan.spread == 0).sum()


def test_a_script_stops_where_the_cable_must_move_and_goes_on_when_run_again(cli, path, bench):
    with Project.open(path) as project:
        project.add_plan(plan := line_plan(16, roll=4, rolls=1))
    first = cli("acquire", path, "--console", "bench://", "--yes")
    assert (first.status, len(stored(path).readings)) == (1, (plan.spread == 0).sum())
    found(first.notices, "acquire.cable-position", position=2, positions=2)
    assert cli("acquire", path, "--console", "bench://", "--yes").status == 0
    assert wanted_keys(stored(path).readings) == wanted_keys(plan)


@pytest.mark.parametrize("command", [["acquire", "--console", RIDGE], ["contacts", "--console", RIDGE], ["qc"]])
@pytest.mark.parametrize("kept", [slice(100, None), slice(6000)])
def test_a_bad_file_gives_one_message_and_is_left_alone(cli, path, command, kept):
    path.write_bytes(content := path.read_bytes()[kept])
    finished = cli(command[0], path, *command[1:])
    assert (finished.status, finished.out, finished.err.count("\n")) == (1, "", 1)
    assert path.name in finished.err
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], content)


def test_declining_over_a_poor_contact_says_how_to_go_on(cli, path, bench, monkeypatch):
    with Project.open(path) as project:
        project.add_plan(line_plan(16, roll=4, rolls=1))
    bench.contacts[5] = 9e4
    monkeypatch.setattr("sys.stdin", Keyboard("y\ny\ny\nn\n"))
    finished = cli("acquire", path, "--console", "bench://")
    found(finished.notices, "cables.take-out-or-socket", take_out=5, electrodes=(5, 9))
    assert (finished.status, finished.err.endswith("or add --without 9.\n")) == (1, True)


def test_options_reach_the_console_in_si_units(cli, path, plan, bench):
    options = ["--pulse", 0.25, "--stacks", 4, "--voltage", 200, "--current", 50, "--no-ip", "--without", "3, 9 - 10"]
    values = cli("acquire", path, "--console", "bench://", "--survey", "line", "--yes", "--json", *options).json
    assert bench.settings == Settings(0.25, 4, 200, 0.05, False)
    assert values["left_out"] == [3, 9, 10]
    assert values["planned"] == values["measured"] == len(wanted_keys(plan, [3, 9, 10]))


@pytest.mark.parametrize("options", [["--stacks", 0], ["--pulse", "nan"], ["--without", "x"], ["--without", "1-99999"]])
def test_a_senseless_option_is_wrong_usage(cli, path, bench, options):
    finished = cli("acquire", path, "--console", "bench://", "--yes", *options)
    assert (finished.status, bench.calls) == (2, [])
    assert options[0] in finished.err


def test_a_missing_port_gives_one_message(cli, path, tmp_path):
    finished = cli("acquire", path, "--console", f"link://{tmp_path}/ttyUSB9", "--yes")
    assert (finished.status, finished.err.count("\n")) == (1, 1)
    assert "ttyUSB9" in finished.err
    assert "current" not in finished.err


def test_a_console_that_falls_silent_gives_one_message_and_loses_nothing(cli, path, plan):
    finished = cli("acquire", path, "--console", f"{RIDGE}&silent=3&timeout=1", "--json")
    assert (finished.status, finished.out, finished.err.count("\n")) == (1, "", 1)
    found(finished.notices, "acquire.still-live")
    assert len(stored(path).readings) == plan.starts[3]
    cli("acquire", path, "--console", RIDGE)
    assert wanted_keys(stored(path).readings) == wanted_keys(plan)


def test_a_second_acquire_is_refused_before_it_touches_the_console(cli, path, bench):
    with Project.open(path) as project, project.recording():
        finished = cli("acquire", path, "--console", "bench://", "--yes")
    assert finished.status == 1
    assert "another fieldkit is measuring" in finished.err
    assert bench.calls == []
