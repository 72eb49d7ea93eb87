"""The Villers line from its real files, ending in a section, an export and the report."""

from pathlib import Path

import numpy as np
import pytest

from fieldkit.ert.section import Section
from fieldkit.formats.reading import read
from fieldkit.project import Project
from tests.tui.driving import using

pytestmark = pytest.mark.quick

FILES = (
    "terrameter-ls/villers_dd_normal.txt",
    "terrameter-ls/villers_dd_reciprocal.txt",
    "electrodes/villers_line1.txt",
)


async def test_the_day_ends_with_a_section_an_export_and_the_report(field_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with using() as user:
        await user.press("ctrl+o")
        await user.answer("A project, or data files", " + ".join(str(field_data / name) for name in FILES))
        await user.sees("villers_line1.txt contains no readings")
        await user.press("y")
        await user.sees("Opened villers")
        await user.press("escape")
        await user.sees("134 pairs, median error 0.164 %")
        await user.press("f2", "k")
        await user.answer("The project file", "villers.fieldkit")
        await user.answer("The name of the site", "[red]Villers <b>")
        await user.answer("Notes on", "Dry, 18 °C")
        await user.sees("Open: [red]Villers <b>", "m of relief")
        await user.press("f6")
        await user.sees("Fitted:", "Resistivity, by elevation")
        await user.until(lambda: user.app.pane.settled)
        await user.store("section")
        await user.press("ctrl+e")
        await user.choose("unified")
        await user.answer("The file to write", "villers.ohm")
        await user.sees("Written to villers.ohm")
        await user.press("escape", "ctrl+r")
        await user.sees("Heading")
        await user.press("s")
        await user.answer("The report to write", "villers.html")
        await user.sees("Written to villers.html")

    with Project.open("villers.fieldkit") as project:
        survey, section = project.survey(), project.latest_result(None, Section, only_current=True)
    assert len(survey.readings) == 1296 + 134
    assert section.fitted
    surveyed = np.loadtxt(field_data / FILES[2], skiprows=1, usecols=2)
    np.testing.assert_allclose(section.electrode_z, np.delete(surveyed, 1), atol=0.01)
    exported = read("villers.ohm")
    assert len(exported.readings) >= 1296
    assert abs(exported.relief - np.ptp(section.electrode_z)) < 0.01
    report = Path("villers.html").read_text(encoding="utf-8")
    for words in ("[red]Villers &lt;b&gt;", "Dry, 18 °C", "The image explains the readings"):
        assert words in report
