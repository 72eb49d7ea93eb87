import shutil
from pathlib import Path

from fieldkit import read
from fieldkit.project import Project
from fieldkit.quality.check import check
from fieldkit.tui.workspace import Workspace
from tests.project.samples import small_survey, sql
from tests.tui.driving import using


async def test_a_project_that_lacks_its_log_says_so_at_the_start():
    with Project.open("site.fieldkit", create=True) as project:
        project.add_survey(small_survey())
    sql("site.fieldkit", "PRAGMA journal_mode = WAL")
    async with using(Workspace(Project.open(shutil.copy("site.fieldkit", "copy.fieldkit")))) as user:
        await user.sees("missing its log")


async def test_an_export_rejects_what_the_screen_does():
    Path("line.csv").write_text("ax,bx,mx,nx,resistance\n0,3,1,2,5\n1,4,2,3,-5\n2,5,3,4,5\n")
    survey = read("line.csv")
    async with using(Workspace(loose=survey)) as user:
        await user.sees("line")
        await user.press("ctrl+e")
        await user.choose("fieldkit CSV")
        await user.answer("The file to write", "out.csv")
        await user.sees("Written to")
    assert read("out.csv").readings.rejected.tolist() == check(survey).rejected.tolist() != ["", "", ""]
