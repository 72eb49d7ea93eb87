import re
import threading

import pytest

from fieldkit.acquisition.events import State
from fieldkit.console import Settings
from fieldkit.project import Project
from fieldkit.project.current import current_of
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.tui.workspace import Workspace
from fieldkit_sim.console import SimulatedConsole
from tests.tui.driving import using

SLOW = "sim://ridge?speed=15"


def measured(user):
    return user.app.runs.status.counts.measured if user.app.runs.status else 0


@pytest.fixture
def real_ground(monkeypatch):
    """Let the simulator pass for a console that puts current into a field."""
    from dataclasses import replace

    connect = SimulatedConsole.connect
    monkeypatch.setattr(SimulatedConsole, "connect", lambda self: replace(connect(self), simulated=False))


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_the_loop_runs_from_plan_to_section(planned, size):
    async with using(workspace := planned("sim://ridge?speed=max&bad=7"), size) as user:
        await user.sees("Press R to measure")
        before = user.colours
        await user.press("r")
        await user.sees("Complete", "Electrode 7: poor contact", "Current off")
        await user.until(lambda: len(user.colours) > len(before) + 5)
        await user.press("tab")
        await user.sees("pairs, median error", "Reciprocal error")
        await user.press("tab")
        await user.sees("Resistivity, by elevation", "χ²", "Ω·m")
        await user.press("v")
        await user.sees("Observed apparent resistivity")
        await user.press("f3")
        await user.sees("Contacts in kΩ")
        assert re.findall(r"(\d\d):[\d.]+!", user.screen) == ["07"]
        assert len(workspace.project.survey().readings) == len(workspace.project.plan())


@pytest.mark.parametrize("elsewhere", ["f2", "f6", "f1", "ctrl+p"])
async def test_escape_stops_from_anywhere(planned, elsewhere):
    async with using(planned(SLOW, line=48)) as user:
        await user.press("r")
        await user.until(lambda: measured(user))
        await user.press(elsewhere)
        await user.until(lambda: "CURRENT ON" in user.lines[-1])
        await user.press("escape")
        await user.until(lambda: "Current off" in user.lines[-1] and not user.app.runs.under_way)
        assert user.app.runs.status.state is State.STOPPED


async def test_a_run_pauses_stops_and_resumes_with_no_reading_twice(planned):
    async with using(workspace := planned(SLOW)) as user:
        await user.press("r")
        await user.until(lambda: measured(user))
        await user.press("p")
        await user.sees("Paused", "Current off")
        await user.press("escape")
        await user.sees("Stopped")
        workspace.console_url = "sim://ridge?speed=max"
        await user.press("r")
        await user.sees("Complete")
        keys = repeat_key(workspace.project.survey().readings.abmn)
        assert sorted(keys) == sorted(repeat_key(workspace.project.plan().abmn))


async def test_no_current_flows_until_the_line_is_confirmed_clear(planned, real_ground):
    async with using(workspace := planned()) as user:
        await user.press("r")
        await user.sees("everyone away", "Current off")
        await user.press("enter", "n")
        await user.sees("Stopped")
        assert not workspace.project.contact_checks()
        await user.press("r")
        await user.sees("everyone away")
        await user.press("y")
        await user.sees("Complete")


async def test_a_roll_along_says_where_the_cable_goes(planned, real_ground):
    async with using(planned(roll=8, rolls=1)) as user:
        await user.press("r")
        for position in (1, 2):
            await user.sees(f"Cable position {position} of 2")
            await user.press("y")
        await user.sees("Complete")


async def test_electrodes_are_left_out(planned):
    async with using(workspace := planned()) as user:
        await user.press("x")
        await user.answer("cannot be used", "99")
        await user.answer("electrodes 1 to 16", "5-6")
        await user.sees("Left out: 5 and 6")
        await user.press("r")
        await user.sees("Complete")
        assert not workspace.project.survey().in_use[4:6].any()


async def test_a_missing_port_is_one_message_and_the_interface_goes_on(planned, tmp_path):
    async with using(planned(f"link://{tmp_path}/no-port")) as user:
        await user.press("r")
        await user.sees("The run has ended", "no-port", "Current off")
        await user.press("enter", "f2")
        await user.sees("injections")


async def test_the_connect_screen_tries_a_console_and_holds_its_settings(planned):
    async with using(workspace := planned("")) as user:
        await user.press("r")
        await user.sees("Not tested yet")
        await user.set("Stacks", 4)
        await user.set("Max mA", "50")
        await user.press("t")
        await user.sees("answers")
        assert (workspace.console_url, workspace.settings) == ("sim://ridge", Settings(stacks=4, max_current=0.05))


async def test_quitting_in_a_run_asks_and_stops(planned):
    async with using(planned(SLOW, line=48)) as user:
        await user.press("r")
        await user.until(lambda: measured(user))
        await user.press("ctrl+q")
        await user.sees("Stop the run and quit?")
        await user.press("y")
        await user.until(lambda: user.app.return_code == 0)
        assert user.app.runs.status.state is State.STOPPED
        assert not user.app.runs.current_may_flow


async def test_a_restart_remembers_the_console_and_its_settings(planned, tmp_path):
    async with using(workspace := planned()) as user:
        workspace.settings = Settings(stacks=2)
        await user.press("r")
        await user.sees("Complete")
    async with using(workspace := Workspace(Project.open(tmp_path / "site.fieldkit"))) as user:
        await user.press("f3")
        await user.sees("speed=max", "Stacks 2")
        assert (workspace.console_url, workspace.settings) == ("sim://ridge?speed=max", Settings(stacks=2))


async def test_a_password_is_never_on_the_connect_screen(planned):
    async with using(workspace := planned("ohmpi://pi:se?cret@127.0.0.1:1?id=7&token=secret")) as user:
        await user.press("f3")
        await user.sees("pi@127.0.0.1:1", "id=7")
        assert "cret" not in user.screen
        await user.set("Stacks", 2)
        await user.set("Address", "pi:other@127.0.0.1")
        await user.sees("Do not type the password")
        assert "se?cret" in workspace.console_url


@pytest.mark.parametrize("ended", [False, True])
async def test_a_restart_warns_of_a_run_that_never_ended(planned, ended):
    workspace = planned("link://COM3")
    if not ended:
        current_of(workspace.project).switch_on(1, "A console")
    async with using(workspace) as user:
        await user.sees("No reading yet")
        assert ("Current may still be flowing" in user.screen) is not ended
        assert ("CURRENT MAY BE ON" in user.screen) is not ended
        if not ended:
            await user.press("z")
            await user.sees("the console is off?")
            await user.press("y")
            await user.sees("Current off")
            assert current_of(workspace.project).live() == []


async def test_a_view_that_is_ready_while_the_interface_leaves_is_dropped(planned, monkeypatch):
    async with using(planned(SLOW)) as user:
        await user.press("f2")
        await user.until(lambda: user.app.pane.settled)
        pane, ready, close_all = user.app.pane, threading.Event(), user.app._close_all
        view = pane.prepare()
        monkeypatch.setattr(pane, "prepare", lambda: ready.wait(60) and view)

        async def close_slowly():
            await pane.remove_children()
            ready.set()
            await user.until(lambda: pane.settled)
            await close_all()

        monkeypatch.setattr(user.app, "_close_all", close_slowly)
        pane.outdate()
    assert ready.is_set() and not user.app.faults


async def test_a_trainee_practises_a_roll_on_the_simulator(planned):
    async with using(workspace := planned(rolls=1, cables="2x8")) as user:
        await user.press("r")
        await user.sees("carry cable 1 to the front")
        assert len(workspace.project.survey().readings) == (workspace.project.plan().spread == 0).sum()
        await user.press("y")
        await user.sees("Complete")
