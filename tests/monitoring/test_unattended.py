"""Who may send current with nobody there, and what ends that."""

import os
import signal
import sys
from contextlib import redirect_stderr
from pathlib import Path

import pytest

import fieldkit
from fieldkit.cli.app import main
from fieldkit.console import Measurement, Outcome, Settings
from fieldkit.errors import ConsoleError, ConsoleTimeout
from fieldkit.notices import Notice
from fieldkit.project.monitoring import monitor_states
from tests.acquisition import endangered
from tests.acquisition.bench import BenchConsole, Listener
from tests.acquisition.test_ways_out import PATIENCE, until, wire
from tests.coded import codes, found, refused
from tests.project.samples import children, line_plan, needs_posix, sql

QUICKLY = ("--console", "bench://", "--every", "0.05s", "--count", 1)


def run(project, operator=None, **options):
    options = {"every": 0.05, "count": 1, "unattended": True} | options
    return fieldkit.monitor(project, options.pop("url", "bench://"), operator or Listener(), **options)


def log(project):
    return [entry.message for entry in project.log_entries("line")]


def failing(error, **how):
    def before(console, injection):
        if len(console.injections) == 2:
            raise error

    return BenchConsole(before, **how)


def test_yes_does_not_grant_it(cli, path, bench):
    finished = cli("monitor", path, *QUICKLY, "--yes")
    assert (finished.status, bench.connected) == (2, [])
    found(finished.notices, "monitor.needs-unattended")


def test_the_grant_is_recorded_and_nobody_is_asked_even_of_a_poor_contact(project, path, bench):
    bench.make = lambda number: BenchConsole(contacts={3: 9e4})
    status = run(project, operator := Listener(), url="bench://me:hunter22@host", count=2)
    assert (status.count, operator.asked) == (2, [])
    found(log(project), "monitor.granted", console="bench://me@host")
    told = codes(entry.message for entry in project.log_entries())
    assert "monitor.unattended-date" in told
    assert "acquire.line-clear" not in told
    assert [alert.electrodes for alert in status.alerts] == [(3,)]
    assert "hunter22" not in status.page.read_text("utf-8") + str(sql(path, "SELECT * FROM results, events"))


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ({"stoppable": False}, "acquire.unattended-not-stoppable"),
        ({"moved_by_hand": True}, "acquire.unattended-needs-hands"),
    ],
)
def test_a_console_that_cannot_be_left_is_refused(project, bench, kind, code):
    bench.make = lambda number: BenchConsole(**kind)
    with refused(code):
        run(project)
    assert (bench.sent, project.survey_names()) == ([0], ["line"])
    assert "monitor.granted" not in codes(log(project))


def test_a_roll_along_is_refused(project, bench):
    project.add_plan(line_plan(16, roll=4, rolls=1))
    with refused("monitor.roll-along"):
        run(project)


def test_after_an_unacknowledged_stop_only_a_persons_word_starts_anything(cli, project, path, bench):
    silent = ConsoleTimeout("silent")
    bench.make = lambda number: failing(silent, acknowledges=False) if number == 2 else BenchConsole()
    with refused("acquire.held"):
        run(project, count=5, on_alert=(alerts := []).append)
    assert [alert.kind for alert in alerts] == ["halted"]
    assert "Halted" in path.with_name("site-status.html").read_text("utf-8")
    for command in (["monitor", *QUICKLY, "--unattended"], ["acquire", *QUICKLY[:2]], ["contacts", *QUICKLY[:2]]) * 2:
        finished = cli(command[0], path, *command[1:], "--yes")
        assert finished.status == 1
        found(finished.notices, "acquire.held")
        assert (bench.sent[-1], "stop" in bench.connected[-1].calls) == (0, True)
    assert cli("info", path, "--current-is-off").status == 0
    assert cli("monitor", path, *QUICKLY, "--unattended", "--json").json["total_dates"] == 2
    assert len(project.survey_names()) == 3


def test_the_hold_can_be_practised(project, plan, undrawn):
    for url in ("sim://?speed=max&silent=2&timeout=0.2", "sim://?speed=max"):
        with refused("acquire.held"):
            run(project, url=url)
    fieldkit.confirm_current_off(project)
    assert run(project, url="sim://?speed=max").added[0].readings == len(plan)


def test_a_stop_at_the_instrument_is_not_overruled(project, bench):
    bench.make = lambda number: failing(ConsoleError(Notice("link.stopped-there", port="COM3")))
    for _ in range(2):
        with refused("acquire.held"):
            run(project)
    assert bench.sent[1:] == [0]


def test_a_breach_of_a_limit_ends_the_monitor(project, bench):
    def strong(outcome):
        return [Outcome(outcome.index, tuple(Measurement(1.0, current=0.5) for _ in outcome.measurements))]

    bench.make = lambda number: BenchConsole(edit=strong)
    with refused("acquire.current-breach"):
        run(project, count=3, settings=Settings(max_current=0.1))
    assert len(bench.connected) == 1


def test_a_driver_gets_the_first_answers_again_and_otherwise_a_no(project, bench):
    class Asking(BenchConsole):
        def connect(self):
            self.answers = [
                self.operator.ask("Password?", secret=True),
                self.operator.confirm(str(len(bench.connected))),
            ]
            return super().connect()

    bench.make = lambda number: Asking()
    run(project, operator := Listener(answers=["sesame"]), count=2)
    assert [console.answers for console in bench.connected] == [["sesame", True], ["sesame", False]]
    assert operator.asked == ["Password?", "1"]


def test_simulated_dates_do_not_join_real_ones(project, bench):
    run(project)
    bench.make = lambda number: BenchConsole(simulated=True)
    with refused("monitor.mixed"):
        run(project)
    assert bench.sent[1:] == [0]


def test_a_second_monitor_is_refused_and_the_first_can_be_read(cli, project, path, bench):
    def meanwhile(date):
        found(cli("monitor", path, *QUICKLY, "--unattended").notices, "monitor.second-monitor")
        assert cli("info", path, "--json").json["readings"] == date.readings

    seen = []
    bench.make = lambda number: BenchConsole(lambda *_: seen.append(sql(path, "SELECT count(*) FROM readings")[0][0]))
    assert (
        fieldkit.Monitor(project, "bench://", Listener(), every=0.05, count=2, unattended=True).run(meanwhile).count
        == 2
    )
    assert seen == sorted(set(seen))


def child(folder, console):
    from fieldkit.acquisition import acquisition
    from fieldkit.workflows.monitoring.page import StatusPage

    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    StatusPage._draw = lambda page: None
    acquisition.create_console = lambda url, operator: console()
    sys.argv[1:] = ["monitor", "site.fieldkit", "--console", "bench://", "--every", "1d", "--unattended"]
    with Path("said.txt").open("w") as said, redirect_stderr(said):
        main()


def ended(path, console, is_ready, name):
    process = children().Process(target=child, args=(path.parent, console))
    process.start()
    try:
        until(is_ready)
        os.kill(process.pid, getattr(signal, name))
        process.join(PATIENCE)
    finally:
        process.kill()
    return process.exitcode


@needs_posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_signal_stops_the_current_and_a_death_holds_it(project, path, plan, bench, monkeypatch, name):
    monkeypatch.chdir(path.parent)
    status = ended(path, endangered.LateConsole, lambda: "waiting" in wire(), name)
    if name == "SIGKILL":
        with refused("acquire.held"):
            run(project)
        fieldkit.confirm_current_off(project)
    else:
        assert (status, wire()[wire().index("waiting") + 1]) == (130, "stop")
        assert len(project.survey().readings) == plan.starts[3]
    assert run(project, every="1d").added[0].readings == len(plan)
    assert len(project.survey_names()) == 2


@needs_posix
def test_a_closed_terminal_ends_the_wait(project, path, plan):
    def is_waiting():
        return any(state.dates for state in monitor_states(project))

    assert ended(path, BenchConsole, is_waiting, "SIGHUP") == 130
    assert "Not running" in path.with_name("site-status.html").read_text("utf-8")


def test_a_resumed_monitor_refuses_its_console_before_it_waits(project, bench):
    run(project, every="6h")
    bench.make = lambda number: BenchConsole(stoppable=False)
    with refused("acquire.unattended-not-stoppable"):
        run(project, every="6h")
    assert bench.sent[1:] == [0]
