"""By keys alone, from the two Villers runs and their map coordinates to what the client gets."""

import json
from pathlib import Path

import numpy as np
from PIL import Image
from pyproj import Transformer

from fieldkit.project import Project
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.tui.widgets.picture import SceneView
from tests.days.test_villers import FILES
from tests.report.pages import Page
from tests.tui.driving import using

# Belgian Lambert 72.
SYSTEM = "EPSG:31370"
LOGS = """name,easting,northing,top,bottom,label,water
BH1,204511,93170,0,3,Silt,7
BH1,204511,93170,3,11,Gravel,
BH1,204511,93170,11,22,Shale,
"""


async def write(user, question, name, *choices):
    for choice in choices:
        await user.choose(choice)
    await user.answer(question, name)
    await user.sees(f"Written to {name}")
    await user.press("escape")


async def test_two_runs_become_trimmed_sections_with_a_borehole_a_map_and_a_report(field_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logs.csv").write_text(LOGS)
    Path("text.md").write_text("# Findings\n\nGravel lies on <b>shale</b>.")
    Image.new("RGB", (60, 20), "navy").save("logo.png")
    async with using() as user:
        await user.press("ctrl+o")
        await user.answer("A project, or data files", " + ".join(str(field_data / name) for name in FILES))
        await user.agrees_until("Opened villers")
        await user.press("escape", "h")
        await user.choose("Give the map's coordinate system")
        await user.answer("EPSG", SYSTEM)
        await user.sees("The survey is corrected")

        await user.press("escape", "f6")
        await user.sees("Fitted:", "1,296 readings")
        first = user.app.pane.section
        await user.press("x")
        await user.sees("Readings by misfit", "misfit > 3")
        await user.press("enter")
        await user.answer("The project file", "villers.fieldkit")
        await user.agrees_until("OUT OF DATE")
        await user.press("escape", "i")
        await user.sees("Not stored")
        await user.store("trimmed")

        await user.press("escape", "o")
        await user.sees("Inversion settings")
        for option in ("Smooth", "Chargeability"):
            await user.move_to(option)
            await user.press("right")
        await user.press("s")
        await user.sees("Not stored · smooth")
        await user.store("smooth")

        await user.press("ctrl+g")
        await user.choose("Boreholes")
        await user.answer("A table of borehole logs", "logs.csv")
        await user.sees("The site now has 1 log")
        await user.press("escape", "2")
        await user.choose("trimmed")
        await user.sees("RMS factor")
        assert user.screen.count("BH1") == user.screen.count("Shale") == 2
        left, right = (picture.scene.scale for picture in user.app.pane.query(SceneView))
        assert left == right

        await user.press("2", "ctrl+g")
        await user.choose("Style")
        await user.sees("Shared range")
        await user.set("Range, Ω·m", "30 900")
        await user.press("s")
        await user.sees(" 900 Ω·m")
        await user.press("w")
        await write(user, "A folder", "smooth", "Tables and pictures")
        await user.press("w")
        await user.choose("Contour depths")
        await user.answer("whose depth you want", "150")
        await write(user, "The file to write", "gravel.csv")
        await user.press("w")
        await write(user, "The file to write", "map.geojson", "Map", "Lines and boreholes")
        await user.press("ctrl+g")
        await user.choose("Map")
        await user.choose("Plan as a picture")
        await user.answer("Depths in metres", "")
        await write(user, "The file to write", "map.png")

        await user.press("ctrl+r")
        await user.sees("Heading")
        await user.press("enter", "space", "down", "space", "down", "space", "enter")
        await user.sees("trimmed + smooth")
        for label, text in {"Client": "Commune & Co", "Logo": "logo.png", "Text": "text.md"}.items():
            await user.set(label, text)
        await user.press("s")
        await write(user, "The report to write", "report.html")

    with Project.open("villers.fieldkit") as project:
        assert [(one.name, one.current) for one in project.results()] == [("trimmed", True), ("smooth", True)]
        survey, trimmed, smooth = project.survey(), project.load_result("trimmed"), project.load_result("smooth")
        assert project.style().range == (30, 900)
        assert [log.name for log in project.preference(GroundTruth).logs] == ["BH1"]
    missed = np.flatnonzero(np.abs(first.response.misfit) > 0.03)
    assert len(survey.readings) == 1296 + 134 and len(missed) > 10
    assert np.array_equal(survey.readings.rejected != "", np.isin(first.response.rows, missed))
    assert trimmed.readings_used == smooth.readings_used == 1296 - len(missed)
    assert trimmed.fitted and trimmed.rms_percent < first.rms_percent
    assert smooth.settings.smooth and not trimmed.settings.smooth

    surveyed = np.delete(np.loadtxt(field_data / FILES[2], skiprows=1, usecols=(0, 1)), 1, axis=0)
    to_grid = Transformer.from_crs("EPSG:4326", SYSTEM, always_xy=True).transform
    features = json.loads(Path("map.geojson").read_text(encoding="utf-8"))["features"]
    (line,) = (one["geometry"]["coordinates"] for one in features if one["geometry"]["type"] == "LineString")
    (hole,) = (one["geometry"]["coordinates"] for one in features if one["properties"].get("name") == "BH1")
    np.testing.assert_allclose(np.transpose(to_grid(*np.transpose(line)[:2])), surveyed, rtol=0, atol=0.1)
    np.testing.assert_allclose(to_grid(*hole[:2]), (204511, 93170), rtol=0, atol=0.1)
    assert all(min(Image.open(name).size) > 500 for name in ("map.png", "smooth/section.png"))

    gravel = np.genfromtxt("gravel.csv", delimiter=",", names=True)
    at_hole = gravel[np.hypot(gravel["easting"] - 204511, gravel["northing"] - 93170) < 2]
    assert 3 < at_hole["depth"][at_hole["rises"] == 0].min() < 11

    report = Page(Path("report.html")).text
    assert report.index("Commune & Co") < report.index("Gravel lies on <b>shale</b>.") < report.index("Appendix")
    assert "Section: trimmed" in report and "Section: smooth" in report
    assert Path("report.html").read_text(encoding="utf-8").count('src="data:image/') >= 4
