"""What a lost date costs, what a restart finds, and what the user is told."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.acquisition.timetable import LaptopClock
from fieldkit.errors import ConsoleError, ConsoleTimeout, InputError
from fieldkit.project.monitoring import Journal, monitor_states
from fieldkit.survey.readings import Readings
from fieldkit.workflows.monitoring.alerts import transmitter_output
from fieldkit.workflows.timelapse import run as series
from tests.acquisition.bench import BenchConsole, Listener
from tests.acquisition.test_ways_out import until
from tests.coded import found, refused
from tests.monitoring.test_unattended import failing, log, run


class Away(BenchConsole):
    def connect(self):
        raise ConsoleTimeout("nobody <home>")


def test_a_console_that_is_away_costs_only_its_dates(project, plan, bench):
    bench.make = lambda number: Away() if number in (2, 3) else BenchConsole()
    project.set_site("<b>Dam</b> {x}")
    status = run(project, count=2)
    assert [len(project.survey(name).readings) for name in project.survey_names()] == [0, len(plan), len(plan)]
    assert ([alert.kind for alert in status.alerts], len(bench.connected)) == (["missed"], 4)
    page = status.page.read_text("utf-8")
    assert ("&lt;b&gt;Dam&lt;/b&gt; {x}" in page, "&lt;home&gt;" in page, "<home>" in page) == (True, True, False)


def test_a_wrong_url_ends_a_counted_call_and_the_right_one_need_not_wait(project, bench):
    bench.make = lambda number: Away() if number == 1 else BenchConsole()
    with refused("monitor.never-answered"):
        run(project, every="6h")
    assert run(project, every="6h").count == 1


def test_a_date_with_few_readings_is_kept_but_is_no_baseline(project, bench):
    bench.make = lambda number: failing(ConsoleError("fault")) if number == 1 else BenchConsole()
    status = run(project)
    _, broken, whole = project.survey_names()
    assert (monitor_states(project)[0].baseline, status.added[0].name) == (whole, whole)
    assert len(project.survey(broken).readings)


def test_a_failed_inversion_costs_only_its_image(project, bench, monkeypatch):
    add_date, failures = series.add_date, [InputError("no"), np.linalg.LinAlgError()]

    def flaky(*arguments, **options):
        if failures:
            raise failures.pop()
        return add_date(*arguments, **options)

    monkeypatch.setattr(series, "add_date", flaky)
    status = run(project, count=4)
    assert [np.isfinite(date.chi2) for date in status.added] == [False, False, True, True]
    assert [alert.kind for alert in status.alerts] == ["inversion"]


class Died(BaseException):
    pass


@pytest.mark.parametrize("step", range(2, 6))
def test_a_death_at_any_write_of_the_state_stores_each_date_once(project, plan, undrawn, monkeypatch, step):
    update, calls, url = Journal.update, [], "sim://?speed=max&fails=3@0"

    def dying(journal, *arguments, **changes):
        calls.append(changes)
        if len(calls) >= step:
            raise Died
        update(journal, *arguments, **changes)

    with monkeypatch.context() as patch, pytest.raises(Died):
        patch.setattr(Journal, "update", dying)
        run(project, url=url, every="6h", count=2, on_alert=(alerts := []).append)
    done = sum(state.dates for state in monitor_states(project))
    run(project, url=url, every="6h", count=2 - done, on_alert=alerts.append, repeats=0)
    surveys = [project.survey(name) for name in project.survey_names()[1:]]
    assert [len(survey.readings) for survey in surveys] == [len(plan)] * 2
    assert np.diff([survey.readings.time[0] for survey in surveys]) == pytest.approx(6 * 3600, abs=60)
    assert {alert.electrodes for alert in alerts} == {(3,)}


def test_a_restart_keeps_the_schedule_and_can_be_stopped_as_it_waits(project, bench, monkeypatch):
    due, now = run(project, every="1h").due, LaptopClock.now
    monkeypatch.setattr(LaptopClock, "now", lambda clock: now(clock) + 5.7 * 3600)
    watch = fieldkit.Monitor(project, "bench://", Listener(), every="1h", unattended=True)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(watch.run)
        try:
            until(lambda: "next date is due" in watch.status.page.read_text("utf-8"))
        finally:
            watch.request_stop()
        status = running.result(30)
    assert (status.stopped, status.count, status.missed, status.due - due) == (True, 0, 5, 5 * 3600)


def test_the_command_gets_each_alert_with_no_shell_and_is_not_stored(cli, project, path, bench, tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDKIT_OHMPI_PASSWORD", "sesame")
    (script := tmp_path / "tell me.py").write_text(
        "import json, os, sys\n"
        "seen = [sys.argv[2:], json.load(sys.stdin), os.environ['FIELDKIT_ELECTRODES'], 'sesame' in str(os.environ)]\n"
        "print(json.dumps(seen), file=open(sys.argv[1], 'a')); print('noise')"
    )
    bench.make = lambda number: BenchConsole(contacts={3: 9e4} if number < 3 else {5: 9e4})
    start = ("monitor", path, "--console", "bench://", "--every", "0.05s", "--count", 2, "--unattended", "--json")
    command = f'"{sys.executable}" "{script}" "{tmp_path / "seen"}" $HOME ; *'
    assert len(cli(*start, "--on-alert", command).json["alerts"]) == 1
    assert [alert["electrodes"] for alert in cli(*start).json["alerts"]] == [[5]]
    arguments, told, electrodes, has_password = json.loads((tmp_path / "seen").read_text())
    assert (arguments, told["alert"], electrodes, has_password) == (["$HOME", ";", "*"], "electrode", "3", False)


@pytest.mark.parametrize(
    ("code", "expected"),
    [("import time; time.sleep(600)", "monitor.command-timeout"), ("exit(3)", "monitor.command-failed")],
)
def test_a_command_that_hangs_or_fails_costs_no_date(project, bench, code, expected):
    bench.make = lambda number: BenchConsole(contacts={3: 9e4})
    timeout = 0.2 if "sleep" in code else 60
    assert run(project, count=2, on_alert=[sys.executable, "-c", code], alert_timeout=timeout).count == 2
    found(log(project), expected)


def test_a_missing_program_is_refused_at_the_start(project, bench):
    with refused("monitor.no-program"):
        run(project, on_alert="no-such-program --now")


@pytest.mark.parametrize(
    ("current", "volts", "resistance", "is_low"),
    [(0.8, 0.8, 1, True), (0.4, 1, 1, False), (1, 0.4, 0.5, False), (0.5, 0.5, 2, False), (0.7, np.nan, 1, False)],
    ids=["battery", "dry contacts", "wet ground", "a signal held in dry ground", "no voltage"],
)
def test_only_a_weak_supply_counts_as_a_falling_battery(current, volts, resistance, is_low):
    then = Readings.of(np.arange(5)[:, None] + [1, 2, 3, 4], -2.0, current=0.1, transmitter_voltage=200.0)
    changed = {"current": current, "transmitter_voltage": volts, "resistance": resistance}
    now = replace(then, **{name: share * getattr(then, name) for name, share in changed.items()})
    assert transmitter_output(now, then)[1] == is_low
