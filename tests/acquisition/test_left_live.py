"""That current may still be flowing is a state of the project, of which every front end warns."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import fieldkit
from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.errors import ProjectError
from fieldkit.project import Project
from fieldkit.project.current import current_of
from tests.acquisition.bench import BenchConsole, Listener, after
from tests.project.samples import line_plan, sql
from tests.released.record import HERE

WARNING = "Current may still be flowing"


def live(project):
    return [one.console for one in current_of(project).live()]


@pytest.fixture
def left_live(project):
    project.add_plan(line_plan())
    acquisition = Acquisition(project, BenchConsole(acknowledges=False), Listener())
    after(5, acquisition.request_stop, acquisition.run())
    assert live(project) == ["Bench"]
    return project


@pytest.mark.parametrize("simulated", [False, True])
def test_it_is_on_the_disk_before_any_current_and_gone_after_the_stop(project, path, simulated):
    project.add_plan(line_plan())
    seen = []
    console = BenchConsole(lambda *_: seen.append(sql(path, "SELECT console FROM live_consoles")), simulated=simulated)
    console.check_contacts = lambda addresses: console.before() or {}
    list(Acquisition(project, console, Listener()).run())
    assert seen == [[] if simulated else [("Bench",)]] * (1 + len(console.injections))
    assert live(project) == []


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "qc",
        "export -o out.csv",
        "report -o out.html --no-invert",
        "correct --shift 1",
        "plan --line 12 --into",
        "acquire --console nowhere.link",
        "contacts --console nowhere.link",
    ],
)
def test_commands_warn_of_it_once(left_live, path, cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *options = command.replace("nowhere.link", "link://./no-such-port").split()
    finished = cli(name, *options, path) if name == "plan" else cli(name, path, *options)
    assert finished.err.count(WARNING) == 1
    assert live(left_live) == ["Bench"]


def test_python_and_the_report_warn_of_it_whichever_survey_is_asked_for(left_live, path, tmp_path):
    first = left_live.survey_names()[0]
    left_live.add_plan(line_plan(), "next")
    assert any(WARNING in warning for warning in fieldkit.read(path).warnings)
    fieldkit.acquire(left_live, "sim://?speed=max", operator := Listener())
    assert WARNING in operator.told[0]
    fieldkit.report(path, tmp_path / "day.html", survey=first)
    assert WARNING in (tmp_path / "day.html").read_text(encoding="utf-8").partition("<article")[0]


@pytest.mark.parametrize("survey", [None, "next"])
@pytest.mark.parametrize(
    ("console", "cleared"),
    [({}, True), ({"name": "Another"}, False), ({"acknowledges": False}, False), ({"stoppable": False}, False)],
)
def test_only_an_acknowledged_stop_from_that_console_clears_it(left_live, console, cleared, survey):
    if survey:
        left_live.add_plan(line_plan(), survey)
    list(Acquisition(left_live, BenchConsole(**console), Listener(answers=[None])).run())
    assert (live(left_live) == []) is cleared


def test_the_operators_word_clears_it_but_not_during_a_run(left_live, path, cli):
    with left_live.recording(), pytest.raises(ProjectError, match="another fieldkit is measuring"):
        fieldkit.confirm_current_off(left_live)
    assert cli("info", path, "--json").json["current_may_flow"]
    finished = cli("info", path, "--current-is-off", "--json")
    assert not finished.json["current_may_flow"]
    assert WARNING not in finished.err
    assert left_live.log_entries()[-1].message == "The operator confirmed that Bench is off."


# The log as the first release worded it.
CONNECTED = ("connected", "OhmPi 2024, with pulse 0.5, stacks 2.")
STOPPED = ("stopped", "3 of 9 readings measured.")
UNANSWERED = ("failed", "3 of 9 readings measured. The console did not acknowledge the stop, so current may still be")


@pytest.mark.parametrize(
    ("log", "origin", "expected"),
    [
        ([CONNECTED], "a real console", ["OhmPi 2024"]),
        ([CONNECTED], "the simulator", []),
        ([CONNECTED, STOPPED], "a real console", []),
        ([CONNECTED, UNANSWERED], "a real console", ["OhmPi 2024"]),
        ([CONNECTED, UNANSWERED, ("failed", "There is no such port.")], "a real console", ["OhmPi 2024"]),
        ([CONNECTED, UNANSWERED, CONNECTED, STOPPED], "a real console", []),
    ],
)
def test_a_version_1_project_takes_it_from_its_log(tmp_path, log, origin, expected):
    path = shutil.copy(HERE / "format-1.sqlite", tmp_path / "old.fieldkit")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE surveys SET metadata = ? WHERE id = 1", [f'{{"origin": "{origin}"}}'])
        database.executemany("INSERT INTO events (survey_id, time, kind, message) VALUES (1, 1e9, ?, ?)", log)
    with Project.open(path) as project:
        assert live(project) == expected


def test_a_console_that_several_runs_left_live_is_warned_of_once(project, monkeypatch):
    project.add_plan(line_plan())
    for minute in range(3):
        with project.recording() as recording, monkeypatch.context() as patch:
            patch.setattr("time.time", lambda minute=minute: 1e9 + 60 * minute)
            current_of(project).switch_on(recording.survey_id, "Another")
    operator = Listener()
    list(Acquisition(project, BenchConsole(), operator).check_contacts())
    assert operator.told == [current_of(project).live()[-1].warning] == list(current_of(project).warnings())
