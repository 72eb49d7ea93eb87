"""Every way out of a run stops the current, and keeps the reading that arrives after the stop."""

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import pytest

from fieldkit.acquisition import sentry
from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.errors import ConsoleTimeout, FieldkitError
from tests.acquisition import endangered
from tests.acquisition.bench import BenchConsole, Listener, assert_complete
from tests.coded import found, refused
from tests.project.samples import children, line_plan, needs_posix, sql

PATIENCE = 60
SIGNALS = "INT TERM HUP QUIT TSTP TTIN TTOU USR1 USR2 ALRM VTALRM PROF XCPU ABRT RTMIN"


@pytest.fixture(autouse=True)
def plan(project, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    project.add_plan(made := line_plan())
    return made


def wire():
    return Path("wire.txt").read_text().split() if Path("wire.txt").exists() else []


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, wire()
        time.sleep(0.01)


def child(folder, front_end):
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with Path("said.txt").open("w") as said, redirect_stderr(said):
        endangered.run(front_end)


@contextmanager
def in_mid_injection(front_end):
    process = children().Process(target=child, args=(Path.cwd(), front_end))
    process.start()
    try:
        until(lambda: "waiting" in wire())
        yield process
        process.join(PATIENCE)
    finally:
        process.kill()


def assert_stopped_and_kept(path, plan):
    assert set(wire()[wire().index("waiting") + 1 :]) - {"inject"} == {"stop"}
    assert sql(path, "SELECT count(*) FROM readings") == [(plan.starts[3],)]
    assert sql(path, "SELECT * FROM live_consoles") == []


@needs_posix
@pytest.mark.parametrize("name", [name for name in SIGNALS.split() if hasattr(signal, f"SIG{name}")])
def test_any_signal_ends_the_command_in_order(path, plan, name):
    with in_mid_injection("command") as process:
        os.kill(process.pid, getattr(signal, f"SIG{name}"))
    assert process.exitcode == 130
    assert_stopped_and_kept(path, plan)
    assert f"Stopped by the signal SIG{name}" in sql(path, "SELECT message FROM events")[-1][0]


@needs_posix
@pytest.mark.parametrize("name", ["TERM", "USR1", "INT"])
def test_in_python_a_signal_takes_its_course_after_the_stop(path, plan, name):
    with in_mid_injection("python") as process:
        os.kill(process.pid, number := getattr(signal, f"SIG{name}"))
    assert process.exitcode == (1 if name == "INT" else -number)
    assert_stopped_and_kept(path, plan)


@needs_posix
def test_so_it_does_while_the_caller_of_a_run_is_busy():
    with in_mid_injection("iterating") as process:
        process.terminate()
    assert (process.exitcode, wire()[-1]) == (-signal.SIGTERM, "stop")


@needs_posix
def test_a_signal_that_the_program_has_a_use_for_is_left_to_it(project, plan):
    heard = []
    before = signal.signal(signal.SIGUSR1, lambda *_: heard.append(1)), signal.getsignal(signal.SIGTERM)
    try:
        list(Acquisition(project, BenchConsole(lambda *_: signal.raise_signal(signal.SIGUSR1)), Listener()).run())
    finally:
        signal.signal(signal.SIGUSR1, before[0])
    assert (len(heard), signal.getsignal(signal.SIGTERM)) == (plan.injection_count, before[1])
    assert_complete(project, plan)


@needs_posix
def test_ctrl_c_breaks_into_a_question(project, request):
    # A suite that a shell starts in the background inherits a deaf ear.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    console, operator = BenchConsole(), Listener()
    operator.confirm = lambda question: signal.raise_signal(signal.SIGINT) or pytest.fail("the question went on")
    with pytest.raises(KeyboardInterrupt):
        list(Acquisition(project, console, operator).run())
    assert console.calls == ["connect", "lay_out", "stop", "close"]


@needs_posix
@pytest.mark.parametrize("woken", ["any thread", *["the sentry"] * (sys.platform == "linux")])
def test_a_suspension_that_cannot_be_caught_is_named_and_ends_the_run(path, plan, woken):
    with in_mid_injection("command") as process:
        os.kill(process.pid, signal.SIGSTOP)
        time.sleep(2)
        if woken == "the sentry":
            assert ctypes.CDLL(None).tgkill(process.pid, int(Path("sentry.txt").read_text()), signal.SIGCONT) == 0
        else:
            os.kill(process.pid, signal.SIGCONT)
    assert process.exitcode == 1
    assert "fieldkit was suspended for" in Path("said.txt").read_text()
    assert_stopped_and_kept(path, plan)


@needs_posix
def test_after_a_kill_the_next_command_warns(path, cli):
    with in_mid_injection("command") as process:
        process.kill()
    assert "Current may still be flowing" in cli("acquire", path, "--console", "link://./no-such-port").err


@needs_posix
@pytest.mark.parametrize("way", ["\x03", "\x1a", "\x1c", "closed", "closed on a disowned job"])
def test_the_keys_and_the_closing_of_a_terminal(path, plan, way):
    terminal, inner = os.openpty()
    first = "" if "disowned" in way else "import os; os.login_tty(0)"
    program = f"{first}\nfrom tests.acquisition.endangered import run; run('command')"
    environment = os.environ | {"TERM": "xterm", "PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=inner, stdout=inner, stderr=inner, env=environment
    ) as process:
        os.close(inner)
        with os.fdopen(terminal, "r+b", buffering=0) as screen:
            try:
                os.set_blocking(terminal, False)
                until(lambda: screen.read(65536) is None and "waiting" in wire())
                screen.close() if way.startswith("closed") else screen.write(way.encode())
                assert process.wait(PATIENCE) == 130
            finally:
                process.kill()
    assert_stopped_and_kept(path, plan)


@pytest.mark.skipif(sys.platform != "win32", reason="Windows' own events")
@pytest.mark.parametrize("message", [None, (0x11, 0), (0x16, 1), (0x218, 4)], ids=["close", "query", "end", "sleep"])
def test_windows_is_kept_waiting_until_the_run_has_ended(project, path, plan, message):
    from fieldkit.acquisition import windows

    user = ctypes.WinDLL("user32")
    if message and not user.DestroyWindow(user.CreateWindowExW(0, "STATIC", "", 0, 0, 0, 0, 0, None, None, None, None)):
        pytest.skip("no window can be made here")

    def windows_itself():
        until(lambda: "waiting" in wire())
        if message:
            until(lambda: user.FindWindowW(None, "fieldkit run"))
            user.SendMessageW(user.FindWindowW(None, "fieldkit run"), *message, 0)
        else:
            windows._on_console_event(2)
        assert_stopped_and_kept(path, plan)

    run_beside(project, windows_itself)


def run_beside(project, system):
    acquisition = Acquisition(project, endangered.LateConsole(), Listener())
    with ThreadPoolExecutor() as pool:
        acting = pool.submit(system)
        acting.add_done_callback(lambda _: acquisition.request_stop())
        list(acquisition.run())
        acting.result()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("dbus-daemon"), reason="needs a D-Bus of its own")
def test_logind_is_kept_waiting_until_the_run_has_ended(project, path, plan, monkeypatch, tmp_path_factory):
    from jeepney import DBusAddress, MessageType, message_bus, new_method_return, new_signal
    from jeepney.io.blocking import open_dbus_connection

    def logind():
        while (call := bus.receive(timeout=PATIENCE)).header.message_type is not MessageType.method_call:
            pass
        assert (call.body[0], call.body[3]) == ("sleep", "delay")
        released, lock = os.pipe()
        bus.send(new_method_return(call, "h", (lock,)))
        os.close(lock)
        until(lambda: "waiting" in wire())
        manager = DBusAddress("/org/freedesktop/login1", interface="org.freedesktop.login1.Manager")
        bus.send(new_signal(manager, "PrepareForSleep", "b", (True,)))
        assert select.select([released], [], [], PATIENCE)[0]
        os.close(released)
        assert_stopped_and_kept(path, plan)

    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address := f"unix:path={tmp_path_factory.mktemp('bus')}/s")
    command = ["dbus-daemon", "--session", "--print-address", f"--address={address}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as daemon:
        try:
            daemon.stdout.readline()
            with open_dbus_connection(address, enable_fds=True) as bus:
                bus.send_and_get_reply(message_bus.RequestName("org.freedesktop.login1"))
                run_beside(project, logind)
        finally:
            daemon.terminate()
    found(project.log_entries()[-1].message, "acquire.by-sleep")


@pytest.fixture
def sleep(monkeypatch):
    slept, clocks = [], sentry.read_clocks
    monkeypatch.setattr(sentry, "read_clocks", lambda: tuple(clock + sum(slept) for clock in clocks()))
    return lambda: slept.append(15)


@pytest.mark.parametrize("batch", [1, 6])
@pytest.mark.parametrize("times_out", [False, True])
def test_a_sleep_is_named_and_no_current_follows_it(project, plan, sleep, batch, times_out):
    def edit(outcome):
        if len(console.injections) == 3:
            sleep()
        yield outcome
        if times_out and len(console.injections) == 3:
            raise ConsoleTimeout("check the console's battery")

    console = BenchConsole(edit=edit, batch=batch)
    with refused("acquire.slept", FieldkitError, seconds=pytest.approx(15, abs=0.5)) as caught:
        list(Acquisition(project, console, Listener()).run())
    assert "battery" not in str(caught.value)
    assert (len(console.injections), len(project.survey().readings)) == (3, plan.starts[3])


def test_a_sleep_while_the_crew_is_being_asked_does_no_harm(project, plan, sleep):
    operator = Listener()
    operator.confirm = lambda question: sleep() or True
    list(Acquisition(project, BenchConsole(), operator).run())
    assert_complete(project, plan)


def test_a_stalled_machine_does_not_end_a_run_on_the_built_in_simulator(project, plan, sleep):
    for _ in Acquisition(project, "sim://?speed=max", Listener()).run():
        sleep()
    assert len(project.survey().readings) >= len(plan)
