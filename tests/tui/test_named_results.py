"""Looking never changes a project. Results are stored, reopened and removed by keys."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import fieldkit
from fieldkit.ert.forward.fem2d.terms import terrain_factor
from fieldkit.ert.image import ImageSettings
from fieldkit.formats.typed_reading import EntryForm
from fieldkit.project import Project
from fieldkit.project.typed_sounding import add_entry, start_sounding
from fieldkit.tui.workspace import Workspace
from fieldkit.workflows.results import result_for
from fieldkit.workflows.settings import SoundingSettings
from fieldkit.workflows.sources import Source
from tests.ert.fem import lines
from tests.tui.driving import using
from tests.tui.test_sounding_screen import LINES

BOUNDED = ImageSettings(bounds=(60.0, 150.0), error=0.04)


def everything():
    with closing(sqlite3.connect("site.fieldkit")) as connection:
        return list(connection.iterdump())


@pytest.fixture
def line():
    electrodes, abmn = lines.hill(10), lines.mixed(10)
    project = Project.open("site.fieldkit", create=True)
    project.add_survey(lines.measured(electrodes, abmn, 100 / terrain_factor(electrodes, abmn), 0.03), "line")
    return project


async def test_the_stored_section_is_shown_with_its_own_settings_and_looking_stores_nothing(line):
    result_for(Source(line), BOUNDED)
    before = everything()
    async with using(Workspace(line)) as user:
        await user.press("f6")
        await user.sees("Stored as section", "60 to 150 Ω·m")
        await user.press("o")
        await user.sees("Min Ω·m 60", "Max Ω·m 150", "Robust automatic", "Method automatic")
        await user.move_to("Blocky")
        await user.press("right", "s")
        await user.sees("· blocky", "Not stored")
        assert user.app.pane.section.settings == replace(BOUNDED, blocky=True)
        for key in ("f7", "f8", "f5"):
            await user.press(key)
            await user.until(lambda: user.app.pane.settled)
    assert everything() == before


async def test_a_stale_section_says_so_and_is_inverted_again_under_a_new_name(line):
    result_for(Source(line), BOUNDED, name="[b]first")
    line.reject("line", [0], "by the operator")
    async with using(Workspace(line)) as user:
        await user.press("f6")
        await user.sees("OUT OF DATE", "[b]first")
        used = user.app.pane.section.readings_used
        await user.press("i")
        await user.sees("Not stored", "60 to 150 Ω·m")
        assert user.app.pane.section.readings_used < used
        await user.store("second")
        assert [(one.name, one.current) for one in line.results()] == [("[b]first", False), ("second", True)]
        await user.press("f2", "ctrl+n")
        await user.sees("[b]first section", "OUT OF DATE", "second section", "current")
        await user.choose("[b]first")
        await user.sees("OUT OF DATE ([b]first)")
        await user.press("ctrl+n")
        await user.sees("X removes")
        await user.press("up", "x")
        await user.sees("Remove [b]first")
        await user.press("y")
        await user.sees("X removes")
        await user.press("escape")
        await user.sees("Stored as second")
        assert [one.name for one in line.results()] == ["second"]


async def test_data_files_get_a_project_when_their_section_is_stored(line):
    with line:
        survey = line.survey()
    async with using(Workspace(loose=survey)) as user:
        await user.press("f6", "e")
        await user.answer("The error of every reading", "7")
        await user.press("s")
        await user.answer("The project file", "other.fieldkit")
        await user.answer("A name for the result", "mine")
        await user.sees("Stored as mine")
        assert [(one.settings["error"], one.current) for one in user.app.workspace.results()] == [(0.07, True)]


async def test_layers_keep_the_settings_of_the_command_that_stored_them():
    project = Project.open("site.fieldkit", create=True)
    name = start_sounding(project, EntryForm().parse(LINES[0]))
    for text in LINES[1:-2]:
        add_entry(project, name, EntryForm().parse(text))
    result_for(Source(project), settings := SoundingSettings(layers=2, keep_all=True))
    add_entry(project, name, EntryForm().parse(LINES[-2]))
    before = everything()
    async with using(Workspace(project)) as user:
        await user.press("f7")
        await user.sees("OUT OF DATE", "11 readings")
        assert everything() == before
        await user.type(LINES[-1])
        await user.sees("13 readings", "Not stored")
        assert (user.app.pane.outcome.settings, len(user.app.pane.view.fit.layers)) == (settings, 2)


@pytest.mark.parametrize(("error", "replaced"), [(0.05, True), (0.07, False)])
async def test_a_runs_section_replaces_only_one_of_the_same_settings(planned, error, replaced):
    async with using(workspace := planned("sim://ridge?speed=max")) as user:
        project, quick = workspace.project, fieldkit.ImageSettings(method="conformal", error=0.05)
        await user.press("r")
        await user.sees("Complete")
        await user.until(lambda: not user.app.runs.under_way and "Section" in user.app.panes)
        fieldkit.result_for(project, quick)
        fieldkit.decide(project, reject="1")
        user.app.survey_changed()
        user.app.panes["Section"].ask_for(replace(quick, error=error))
        await user.press("f6")
        await user.sees("Stored as section" if replaced else "Not stored")
        assert [(one.settings["error"], one.current) for one in project.results()] == [(0.05, replaced)]
