import csv
from pathlib import Path

import numpy as np
import pytest
from textual import events

import fieldkit
from fieldkit.planning.request import Array
from fieldkit.project import Project
from tests.tui.driving import using


async def test_the_figures_follow_each_change():
    async with using() as user:
        await user.set("Electrodes", 20)
        await user.set("Reciprocal %", 0)
        await user.set("Levels", 4)
        # Dipole-dipole has N - n - 2 readings on level n.
        await user.sees(f"{17 + 16 + 15 + 14} readings", "17 injections (bound 17)", "20 electrodes")
        await user.press("right")
        await user.sees(f"{17 + 16 + 15 + 14 + 13} readings")
        await user.set("Rolls", 2)
        await user.sees("44 electrodes, 2 moves")


async def test_an_impossible_plan_says_why_and_a_bad_number_is_asked_again():
    async with using() as user:
        await user.set("Layout", "square")
        await user.sees("from above")
        await user.set("Electrodes", "many")
        await user.sees("'many' is not a whole number")
        await user.type(30)
        await user.sees("multiple of 4")


async def test_a_plan_is_stored_with_its_site_notes_and_typed_heights():
    async with using() as user:
        await user.set("Electrodes", 8)
        await user.press("S")
        await user.answer("The project file", "day.fieldkit")
        await user.answer("A name for the survey", "[bold]north")
        await user.sees("day.fieldkit · [bold]north")
        await user.press("k")
        await user.answer("The name of the site", "Quarry")
        await user.answer("Notes on", "wet clay")
        await user.press("h")
        await user.choose("Type elevations")
        await user.answer("Type the elevation", "100,5")
        await user.press("pagedown")
        await user.type("104")
        await user.press("ctrl+s")
        await user.sees("The survey is corrected")
    with Project.open("day.fieldkit") as project:
        assert (project.site().name, project.notes()) == ("Quarry", "wet clay")
        np.testing.assert_allclose(project.plan().electrodes.positions[:, 2], np.linspace(100.5, 104, 8))


async def test_a_correction_is_undone(planned):
    async with using(workspace := planned()) as user:
        await user.press("f2", "h")
        await user.choose("Give the true spacing")
        await user.answer("The true spacing", "2.5")
        await user.until(lambda: workspace.project.survey().electrodes.positions[1, 0] == 2.5)
        await user.press("h")
        await user.choose("Undo the last correction")
        await user.until(lambda: workspace.project.survey().electrodes.positions[1, 0] == 1)


async def test_map_coordinates_are_given_their_system(planned):
    Path("gps.csv").write_text("x,y,z\n512000,5412000,650\n512000,5412015,650\n")
    async with using(workspace := planned()) as user:
        await user.press("f2", "h")
        await user.choose("Take elevations or positions from a file")
        await user.answer("positions", "gps.csv")
        await user.sees("no coordinate system")
        await user.press("escape", "h")
        await user.choose("Give the map's coordinate system")
        await user.answer("The coordinate system", "epsg:32632")
        await user.until(lambda: workspace.project.survey().electrodes.crs == "EPSG:32632")


async def test_the_plan_is_written_and_an_old_file_is_kept_unless_confirmed():
    Path("plan.csv").write_text("mine")
    async with using() as user:
        await user.set("Electrodes", 5)
        await user.set("Reciprocal %", 0)
        for answer in "ny":
            assert Path("plan.csv").read_text() == "mine"
            await user.press("w")
            await user.choose("Table")
            await user.answer("The file to write", "plan.csv")
            await user.sees("exists")
            await user.press(answer)
        await user.sees("Written to")
    with Path("plan.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 3


async def test_holes_get_their_own_arrays_and_show_their_sensitivity():
    async with using() as user:
        await user.set("Layout", "holes")
        await user.sees("32 electrodes", "am-bn", "sensitivity")
        await user.set("Holes", 1)
        await user.set("Reciprocal %", 0)
        await user.sees(f"{sum(range(6, 14))} readings")


@pytest.mark.parametrize("keys", ["20", "120", "2405"])
async def test_digits_that_arrive_together_open_one_dialog(keys):
    async with using() as user:
        await user.move_to("Electrodes")
        user.app.post_message(events.Key("down", None))
        screens = len(user.app.screen_stack)
        for key in keys:
            user.app.post_message(events.Key(key, key))
        await user.sees("Enter accepts")
        assert len(user.app.screen_stack) == screens + 1
        await user.press("enter")
        await user.sees(f"Spacing, m {keys}")
        assert len(user.app.screen_stack) == screens


async def test_a_building_is_given_by_its_sides_or_by_a_file_with_every_array():
    places = fieldkit.plan(fieldkit.PlanOptions(rectangle="6x4")).electrodes.positions
    Path("walls.txt").write_text("".join(f"{k} {x} {y} {z}\n" for k, (x, y, z) in enumerate(places.tolist(), 1)))
    async with using() as user:
        await user.set("Reciprocal %", 0)
        await user.set("Layout", "rectangle")
        await user.sees("40 electrodes", f"{40 * 37 // 2} readings")
        await user.set("Layout", "ell")
        await user.set("Arrays", "corner")
        await user.sees("21 electrodes", f"{7 * 6 // 2} readings")
        await user.set("Layout", "coordinate file")
        await user.set("File", "walls.txt")
        assert set(user.app.focused.fields["array"].options) == set(Array)
        await user.set("Arrays", "minimum-coupling")
        await user.sees(f"{5 * 4 + 3 * 2} readings", "1, 6, 9")
        await user.press("enter", "end", "enter")  # Custom is the last array.
        await user.set("Examples", "1,2,3,4; 2,3,4,5")
        await user.sees("13 readings")
