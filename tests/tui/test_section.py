import threading

from fieldkit.ert.forward.fem2d.terms import terrain_factor
from fieldkit.ert.pipeline import image_of
from fieldkit.ert.section import Section
from fieldkit.tui.workspace import Workspace
from tests.ert.fem import lines
from tests.tui.driving import PATIENCE_S, using


async def turn_on(user, option):
    await user.press("o")
    await user.sees("Inversion settings")
    await user.move_to(option)
    await user.press("right", "s")


async def test_the_section_shows_chargeability_and_can_be_blocky_and_robust(planned):
    async with using(planned()) as user:
        await user.sees("Press R to measure")
        await user.press("r")
        await user.sees("Complete")
        await user.press("f6")
        await user.sees("Resistivity, by elevation")
        await user.press("v", "v", "v", "v")
        await user.sees("Chargeability, by elevation", "mV/V")
        await turn_on(user, "Blocky")
        await user.sees("· blocky")
        await turn_on(user, "Robust")
        await user.sees("· blocky · robust")


async def test_a_preview_comes_first_and_work_that_is_out_of_date_is_abandoned(monkeypatch):
    may_start, finished = threading.Event(), []

    def held_up(survey, settings, since=None, progress=None, preview=False):
        if preview:
            return image_of(survey, settings, preview=True)
        may_start.wait(PATIENCE_S)
        finished.append(section := image_of(survey, settings, since, progress))
        return section

    monkeypatch.setattr("fieldkit.ert.pipeline.image_of", held_up)
    electrodes, abmn = lines.hill(12), lines.mixed(12)
    survey = lines.measured(electrodes, abmn, 100 / terrain_factor(electrodes, abmn), 0.03)
    async with using(Workspace(loose=survey)) as user:
        await user.press("f6")
        await user.sees("Preview, while", "Resistivity, by elevation")
        await turn_on(user, "Robust")
        may_start.set()
        await user.sees("· robust")
        assert "Preview" not in user.screen
        assert [section.settings.robust for section in finished] == [True]
        await user.press("v", "v", "v", "v")
        await user.sees("before terrain correction")


async def test_the_section_follows_a_run_and_is_stored_when_it_ends(planned):
    async with using(workspace := planned("sim://ridge?speed=15")) as user:
        await user.sees("Press R to measure")
        await user.press("r", "f6")
        await user.sees("· live")
        pane = user.app.panes["Section"]
        early = pane.section.readings_used
        await user.until(lambda: pane.section.readings_used > early)
        assert pane.section.chargeability is None
        assert workspace.project.latest_result("line", Section) is None
        await user.press("escape")
        await user.until(lambda: pane.settled and not user.app.runs.under_way)
        assert "· live" not in user.screen
        await user.sees("Stored as section")
        assert [(one.name, one.current) for one in workspace.project.results()] == [("section", True)]
        assert workspace.project.latest_result("line", Section).readings_used == pane.section.readings_used
