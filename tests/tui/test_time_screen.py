"""The Time screen: a series date by date, and monitoring."""

import csv
from pathlib import Path

import fieldkit
from fieldkit import Earth, PlanOptions
from tests.tui.driving import using


async def test_files_become_a_series_to_step_through_with_a_zone():
    plan = fieldkit.plan(PlanOptions(line=10, spacing=2, levels=3, reciprocals=0))
    Path("dates").mkdir()
    for day, resistivity in ((1, 100), (2, 90), (4, 80)):
        fieldkit.write(fieldkit.forward(plan, Earth.layered([resistivity])), f"dates/2024-05-0{day}.ohm")
    async with using() as user:
        await user.press("f9", "i")
        await user.answer("The dates", "dates")
        await user.sees("Date 3 of 3", "2024-05-04")
        assert user.lines[0].rstrip().endswith("F9 Time F1 Help")
        await user.press("g")
        await user.answer("The zone", "90,99,0,1")
        await user.sees("does not contain the centre")
        await user.type("[top]=6,12,0,1.5")
        await user.sees("[top]: change in %", "zone -20.0")
        await user.press("comma")
        await user.sees("Date 2 of 3", "zone -10.0")
        await user.press("v")
        await user.sees("electrodes across")
        await user.press("v", "left_square_bracket")
        await user.sees("Resistivity, by elevation", "Date 1 of 3")
        await user.press("w")
        await user.answer("folder", "out")
        await user.sees("Written to out")
    rows = csv.DictReader(Path("out/zones.csv").read_text().splitlines())
    assert [round(float(row["change_percent"])) for row in rows] == [0, -10, -20]


async def test_monitoring_needs_its_own_yes_and_escape_ends_it(planned):
    async with using(workspace := planned("sim://ridge?speed=max", line=8, reciprocals=0)) as user:
        project = workspace.project
        for answer in ("n", "y"):
            await user.press("f9", "r")
            await user.sees("on a schedule", "S continues")
            await user.press("s")
            await user.sees("UNATTENDED CURRENT")
            await user.press("enter")
            assert project.survey_names() == ["line"]
            assert not user.app.runs.under_way
            await user.press(answer)
        await user.sees("Date 1 of 1", "1 measured", "UNATTENDED", "Esc stops")
        await user.press("f4", "r")
        await user.sees("Stop the run first")
        await user.press("f9", "escape")
        await user.sees("The monitor has ended", "Current off")
        assert len(project.survey_names()) == 2
    assert Path("site-status.html").exists()


async def test_a_folder_is_watched_with_no_question_about_current(planned, tmp_path):
    (folder := tmp_path / "drop").mkdir()
    async with using(workspace := planned(f"folder://{folder}?settle=0.02", line=8, reciprocals=0)) as user:
        await user.press("f9", "r")
        await user.sees("on a schedule")
        await user.press("s")
        await user.sees("0 measured")
        assert not user.app.runs.is_unattended
        fieldkit.write(fieldkit.forward(workspace.project.plan(), Earth.layered([100])), folder / "monday.ohm")
        await user.sees("Date 1 of 1", "1 measured")
        await user.press("escape")
        await user.sees("The monitor has ended")
        assert workspace.project.survey().metadata["file"] == "monday.ohm"
