import asyncio
import threading

from fieldkit.project import Project
from fieldkit.tui.screens import ip
from fieldkit.tui.workspace import Workspace
from tests.cole_cole.jobs.conftest import job  # noqa: F401
from tests.cole_cole.jobs.examples import sample_table, written
from tests.cole_cole.jobs.test_surveys import UNIFORM, measured
from tests.tui.driving import using


def test_a_job_is_shown_kept_and_written(job, tmp_path):  # noqa: F811
    async def journey():
        async with using(Workspace(Project.open(tmp_path / "site.fieldkit", create=True))) as user:
            await user.press("f8")
            await user.sees("no decay curves yet")
            await user.press("i")
            await user.answer("A job file", job)
            await user.sees("100 Ω·m ±", "0.01 s ±", "explain the data")
            await user.press("v")
            await user.sees("SIP + TDIP + TEM", "× unresolved")
            await user.press("v")
            await user.sees("Phase (mrad)")
            await user.press("v", "v")
            await user.sees("Voltage (mV)")
            await user.store("core")
            await user.press("w")
            await user.answer("A folder", tmp_path / "out")
            await user.sees("Written to")
            await user.press("f2", "ctrl+n")
            await user.choose("core")
            await user.sees("100 Ω·m ±")
            await user.press("v")
            await user.sees("SIP + TDIP + TEM")

    asyncio.run(journey())
    assert (tmp_path / "out/layers.csv").exists()


def test_the_open_survey_by_reading_and_station(tmp_path):
    async def journey(project):
        async with using(Workspace(Project.open(project))) as user:
            await user.press("f8")
            await user.sees("decay curves fit a Cole-Cole law", "m 0.2 ")
            assert user.app.workspace.results() == []
            await user.store("each")
            assert [(one.kind, one.current) for one in user.app.workspace.results()] == [("decays", True)]
            await user.press("i")
            await user.choose("One reading")
            await user.answer("The reading's number", 3)
            await user.sees("reading 3", "Likely range")
            await user.press("f")
            await user.answer("Values to fix", "c = 0,6")
            await user.sees("0.6 (fixed)")
            await user.press("i")
            await user.choose("A station")
            await user.answer("The station's position", 99)
            await user.sees("centred near 99 m")

    asyncio.run(journey(measured(tmp_path, UNIFORM)))


def test_keys_are_answered_while_an_inversion_runs(tmp_path, monkeypatch):
    started, release, solve = threading.Event(), threading.Event(), ip.solve

    def slow(study, progress):
        started.set()
        release.wait()
        return solve(study, progress)

    async def journey():
        async with using() as user:
            await user.press("f8", "i")
            await user.answer("A job file", written(tmp_path / "[b]core.csv", sample_table()))
            await user.until(started.is_set)
            await user.press("f1")
            await user.sees("Set the number of layers")
            await user.press("enter")
            release.set()
            await user.sees("[b]core", "explain the data")

    monkeypatch.setattr(ip, "solve", slow)
    asyncio.run(journey())
