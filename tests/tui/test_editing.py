"""The cursor, zoom and profiles, and deciding on readings by eye."""

from itertools import pairwise

import numpy as np
import pytest

import fieldkit
from fieldkit.tui.cursor import PictureCursor
from fieldkit.tui.quality_views import error_scene
from fieldkit.tui.raster import Raster
from fieldkit.tui.scenes import ColourScale, cells_scene, pseudosection_scene
from fieldkit.tui.widgets.picture import distinct_labels
from fieldkit.tui.workspace import Workspace
from tests.quality.surveys import changed, dipole_dipole, noisy_line, uniform
from tests.quality.test_leads import ARRAYS, measured
from tests.tui.driving import using

SCALE, DARK = ColourScale("Ω·m", 10, 1000), np.full(3, 18.0)


def in_project(survey):
    project = fieldkit.Project.open("site.fieldkit", create=True)
    project.add_survey(survey, "line")
    return Workspace(project)


def rejected(workspace):
    readings = workspace.project.survey().readings
    return readings.abmn[readings.rejected != ""].tolist()


def twice_measured():
    abmn = np.tile(dipole_dipole(20, 4), (2, 1))
    x, depth = abmn.mean(axis=1), (abmn[:, 2] - abmn[:, 1]) / 2
    return pseudosection_scene("", x, depth, 10 * x + depth, SCALE, abmn=abmn)


def test_the_arrows_reach_every_reading_and_it_stays_in_sight():
    scene, cursor, seen = twice_measured(), PictureCursor(), set()
    cursor.attach(scene.spots, scene.across, scene.down)
    cursor.magnify(8)
    cursor.step(down=-99)
    for _ in range(4):
        cursor.step(-99)
        for _ in range(40):
            seen.add(cursor.spot)
            assert all(low <= at <= high for at, (low, high) in zip(cursor.place, cursor.window, strict=True))
            cursor.step(1)
        cursor.step(down=1)
    assert seen == set(range(len(scene.spots)))


def test_a_zoomed_picture_shows_each_reading_in_its_own_colour():
    scene = twice_measured()
    x, depth = np.linspace(9, 11, 41), np.linspace(0.9, 1.6, 15)
    share, opacity = scene.paint(x, depth)
    assert opacity.all()
    assert [SCALE.value(share[2, 20]), SCALE.value(share[12, 10])] == pytest.approx([101, 96.5])


def test_cells_are_read_beyond_the_scale_and_faded_ones_do_not_look_conductive():
    x, z = np.meshgrid([0.0, 10, 20], [100.0, 98, 96])
    scene = cells_scene("", x, z, np.array([[10, 5000.0], [1000, 10]]), np.array([[1, 1], [0.1, 0.1]]), SCALE)
    assert scene.spots.values[1] == scene.sampled(2, 2).values[1].round() == 5000
    assert scene.spots.describe(1) == "x 15.0, z 99.0, depth 1.0 m"
    raster = Raster.of(scene, (scene.across, scene.down), 2, 2, DARK)
    (conductive, _), faded = (
        [sum(colour.to_bytes(3)) / 3 for colour in row] for row in raster.colours[[0, 3]].tolist()
    )
    assert min(faded) > 2 * conductive and raster.symbols.tolist() == [["▀", "▀"], ["╱", "╱"]]


def test_the_cursor_keeps_its_depth_from_a_section_to_a_pseudosection():
    x, z = np.meshgrid([0.0, 18, 20], [100.0, 98, 96])
    cells, readings, cursor = cells_scene("", x, z, *np.ones((2, 2, 2)), SCALE), twice_measured(), PictureCursor()
    cursor.attach(cells.spots, cells.across, cells.down)
    cursor.step()
    assert cursor.place == (9, 99)
    cursor.attach(readings.spots, readings.across, readings.down)
    assert cursor.place == (9, 1)


def test_no_label_of_a_scale_is_repeated():
    assert all(one != other for one, other in pairwise(distinct_labels(np.geomspace(98, 103, 9).tolist())))


def test_reciprocal_errors_are_points(field_data):
    survey = fieldkit.read(*sorted(field_data.glob("terrameter-ls/villers_dd_*.txt")))
    scene = error_scene(Workspace(loose=survey).snapshot())
    raster = Raster.of(scene, (scene.across, scene.down), 76, 14, DARK)
    assert 67 < (raster.symbols == "●").sum() <= 134 and len(np.unique(raster.colours)) == 1


async def test_readings_are_picked_rejected_restored_and_written():
    async with using(workspace := in_project(noisy_line(0, count=12, levels=3))) as user:
        await user.sees("Reciprocal error")
        await user.press("left", "up", "up", "home")
        await user.sees("1 2 3 4 · 1.5, 0.4 m · 1 of 2 here")
        await user.press("right", "plus")
        await user.sees("3 4 1 2", "2 of 2 here", "zoom ×2")
        await user.press("x")
        await user.sees("quadripole 3 4 1 2", "2 of 48 readings")
        await user.press("enter")
        await user.sees("2 (operator)", "3 4 1 2 · 1.5, 0.4 m · ×")
        assert rejected(workspace) == [[1, 2, 3, 4], [3, 4, 1, 2]]
        await user.press("b")
        await user.sees("What to restore")
        await user.press("down", "down")
        await user.sees("level 1")
        await user.press("enter")
        await user.sees("Restored 2 readings")
        await user.press("right", "space", *["right"] * 4, "down", "x")
        await user.sees("What to reject", "8 of 48")
        await user.press("enter")
        await user.sees("8 (operator)")
        assert sorted(row[:3] for row in rejected(workspace) if row[0] < row[2]) == [
            [2, 3, 4],
            [2, 3, 5],
            [3, 4, 5],
            [3, 4, 6],
        ]
        await user.press("u", "enter")
        await user.sees("Profile:", "readings: none")
        await user.press("w")
        await user.choose("fieldkit CSV")
        await user.answer("The file to write", "out.csv")
        await user.sees("Written to")
    assert np.isfinite(fieldkit.read("out.csv").readings.error).sum() == 24


async def test_the_histogram_offers_a_misfit_to_trim_at():
    survey = uniform(dipole_dipole(14, 3))
    survey = changed(survey, resistance=np.where(np.arange(30) == 15, 1.6, 1) * survey.readings.resistance)
    workspace = in_project(survey)
    fieldkit.result_for(workspace.project, fieldkit.ImageSettings(robust=True))
    async with using(workspace) as user:
        await user.sees("Apparent resistivity")
        await user.press("x")
        await user.sees("Readings by misfit", "misfit > 3", "1 of 30 readings")
        await user.press("enter")
        await user.sees("1 (operator)")
        assert rejected(workspace) == [survey.readings.abmn[15].tolist()]


async def test_exchanged_leads_are_swapped_back_on_screen():
    async with using(Workspace(loose=measured(ARRAYS["wenner"], [(7, 8)]))) as user:
        await user.sees("seem to be swapped", "a swap of leads")
        await user.press("h")
        await user.choose("Two leads were swapped")
        await user.sees("whose leads were swapped")
        await user.press("enter")
        await user.sees("readings: none")
        assert "seem to be swapped" not in user.screen
