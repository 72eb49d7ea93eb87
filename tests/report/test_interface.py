from fieldkit.project import Project
from fieldkit.tui.workspace import Workspace
from tests.report import pages
from tests.tui.driving import using


async def test_ctrl_r_reports_on_this_survey_or_on_all(stored, tmp_path):
    project = Project.open(stored(pages.sounding("north"), pages.sounding("south")))
    async with using(Workspace(project, "north")) as user:
        for choice, name in (("This survey", "one.html"), ("All 2 surveys", "all.html")):
            await user.press("ctrl+r")
            await user.sees("Heading")
            await user.set("Results", choice)
            await user.press("s")
            await user.answer("The report to write", tmp_path / name)
            await user.until((tmp_path / name).exists)
            await user.sees("Written to")
    one, both = (pages.Page(tmp_path / name).text for name in ("one.html", "all.html"))
    assert "north" in one and "south" not in one and "north" in both and "south" in both


async def test_ctrl_r_needs_a_survey_but_no_project(tmp_path):
    async with using() as user:
        await user.press("ctrl+r")
        await user.sees("There is no survey yet")
        user.app.workspace.show(None, None, pages.sounding())
        await user.press("ctrl+r")
        await user.sees("Heading")
        await user.press("s")
        await user.answer("The report to write", tmp_path / "day.html")
        await user.sees("Written to")
    assert "Layers Fitted" in pages.Page(tmp_path / "day.html").text
