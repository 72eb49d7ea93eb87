from pathlib import Path

import numpy as np
import pytest
from textual import events

from fieldkit.formats.typed_reading import EntryForm
from fieldkit.project import Project
from fieldkit.project.typed_sounding import start_sounding
from fieldkit.survey.survey import Correction
from fieldkit.tui.workspace import Workspace
from fieldkit.ves.forward import Forward
from fieldkit.ves.model import Soundings
from fieldkit.workflows.sources import load
from tests.tui.driving import using

AB2 = [1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150]
CURVE = Forward.schlumberger(AB2, 0.5).apparent([100, 20, 500], [3, 12])
LINES = [f"{ab2} 0.5 {value:.5g} ohmm" for ab2, value in zip(AB2, CURVE, strict=True)]


def in_project():
    return Workspace(Project.open("site.fieldkit", create=True))


def burst(user, text):
    """Send keys with no pause between them."""
    for character in text:
        name = {"\n": "enter", " ": "space", "\b": "backspace"}.get(character, character)
        user.app.post_message(events.Key(name, character))


def stored():
    with Project.open("site.fieldkit") as project:
        return project.survey(), project.latest_result(None, Soundings, only_current=True)


async def test_a_typed_sounding_is_stored_checked_mended_and_there_after_a_restart():
    async with using() as user:
        await user.press("f7")
        await user.sees("Type the first reading", "1.5 0.5 ← Enter")
        await user.press("enter", *"15.7", "enter")
        await user.answer("The project file", "site.fieldkit")
        await user.sees("1 reading", "Next, AB/2 2 m")
        assert stored()[0].apparent_resistivity == pytest.approx([2 * np.pi * 15.7])
        burst(user, "9\b" + "\n".join(LINES[1:8]) + "\n30 0.5 520 ohmm\n")
        await user.sees("9 ?", "reads 520 Ω·m", "measure it again")
        await user.press("enter")
        await user.sees("Ω (or mV mA) 30 0.5 ")
        burst(user, f"{CURVE[8]:.5g} ohmm\n")
        await user.sees("9 ×", "9 readings")
        assert "reads 520" not in user.screen
        await user.press("up", "up", "x")
        await user.sees("8 ×", "8 readings")
        await user.press("x")
        await user.sees("9 readings")
        await user.press("m")
        await user.sees("replaces the selected reading")
        await user.type(LINES[9])
        await user.sees("8 ×", "11 50")
        user.app.post_message(events.Paste("\r\n".join(line.replace(" ", "\t") for line in LINES[10:])))
        await user.sees("12 readings")
        await user.press("f")
        await user.answer("Values to fix", "thickness1=3")
        await user.sees("=3")
        await user.press("l")
        await user.answer("The number of layers", 3)
        await user.until(lambda: user.app.pane.settled)
        assert stored()[1] is None
        await user.store("layers")
    survey, result = stored()
    assert np.flatnonzero(survey.readings.rejected != "").tolist() == [7, 8]
    assert result.fits[0].layers.thickness[0] == 3
    assert result.fits[0].layers.resistivity == pytest.approx([100, 20, 500], rel=0.02)
    async with using(in_project()) as user:
        await user.press("f7")
        await user.sees("12 readings", "=3", "Next, AB/2 150 m")
        await user.press("w")
        await user.answer("A folder", "out")
        await user.sees("Written to out")
    assert Path("out/layers.csv").exists()


async def test_wenner_resistivities_bad_lines_and_too_many_layers():
    async with using(in_project()) as user:
        await user.press("f7")
        await user.sees("Type the first reading")
        await user.press("o")
        await user.choose("Wenner: a Ω·m")
        await user.sees("Next, a 1 m")
        await user.type("12")
        await user.sees("Type a in metres and then the reading")
        await user.type("2 80")
        await user.sees("1 reading", "Next, a 3 m")
        await user.press("l")
        await user.answer("The number of layers", 3)
        await user.sees("fixed values are not used")
        await user.type("3 -80")
        await user.sees("rejected by the sign rule")
        await user.press("n")
        await user.answer("The name", "[b]east")
        await user.sees("Type the first reading")
        await user.type("1 50")
        await user.sees("[b]east · 1 reading")
    with Project.open("site.fieldkit") as project:
        assert project.survey("sounding").readings.resistance[0] == pytest.approx(80 / (2 * np.pi * 2))
    async with using(in_project()) as user:
        await user.press("f7")
        await user.sees("a Ω·m", "Next, a 1.5 m")


async def test_the_soundings_of_a_file_are_stepped_through():
    rows = (f"{ab2},0.5,{value:.5g},{3 * value:.5g}" for ab2, value in zip(AB2, CURVE, strict=True))
    Path("two.csv").write_text("\n".join(["AB/2,MN/2,SE1,SE2", *rows]))
    async with using(Workspace(loose=load("two.csv"))) as user:
        await user.press("f7")
        await user.sees("SE1 (1 of 2", "1 100 3 3")
        await user.press("right")
        await user.sees("SE2 (2 of 2", "1 300 3 3")
        await user.type("200 0.5 1")
        await user.sees("several runs")


async def test_a_line_shows_its_stations_stitched_and_focused(planned):
    async with using(planned("sim://?speed=max", line=14, reciprocals=0)) as user:
        await user.press("f7")
        await user.sees("R to measure the plan")
        await user.press("r")
        await user.until(lambda: user.app.runs.status and not user.app.runs.under_way and user.app.pane.settled)
        await user.sees("Stitched layers", "Station", "▼")
        await user.press("shift+right", "shift+up", "shift+up", "shift+up", "shift+up", "plus")
        await user.sees("top at 0.0 m", "zoom ×2")
        middle = user.app.pane.view.index
        await user.press("down", *"v" * (len(user.app.pane.view.pages) - 1))
        await user.sees(f"({middle + 2} of", "o read")
        await user.press("o")
        await user.choose("Its focused values")
        await user.sees("· focused")


async def test_typing_goes_on_after_the_polarity_is_corrected():
    workspace = in_project()
    workspace.name = start_sounding(workspace.project, EntryForm().parse("1.5 0.5 -16"))
    workspace.project.add_correction(workspace.name, Correction("polarity", {"runs": [0]}))
    async with using(workspace) as user:
        await user.press("f7")
        await user.sees("1 reading")
        await user.type("2 0.5 -8")
        await user.sees("2 readings")
    assert stored()[0].readings.resistance.tolist() == [16, 8]
