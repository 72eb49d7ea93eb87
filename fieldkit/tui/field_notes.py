"""What the crew types from the field book: the site, notes, heights and corrections."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from fieldkit.errors import InputError
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.survey import corrections
from fieldkit.survey.merging import files_of
from fieldkit.survey.survey import Survey
from fieldkit.tui.files import file_prompt, need_project, tell_outcome
from fieldkit.tui.widgets.dialogs import Choose, Prompt
from fieldkit.tui.widgets.form import read_number
from fieldkit.tui.widgets.positions import PositionsDialog

if TYPE_CHECKING:
    from fieldkit.tui.app import FieldkitApp

_Change = Callable[[Survey], Survey]


async def edit_notes(shell: "FieldkitApp") -> None:
    """Each answer is stored as it is given, so that Escape at a later question loses nothing."""
    project = await need_project(shell)
    site = await shell.work("reading", project.site)
    site_name = await shell.ask(Prompt("The name of the site.", str, site.name))
    await shell.work("storing", lambda: project.set_site(site_name, site.notes))
    shell.survey_changed()
    if (name := shell.workspace.name) is None:
        notes = await shell.ask(Prompt("Notes on the site.", str, site.notes, replace=False))
        await shell.work("storing", lambda: project.set_site(site_name, notes))
    else:
        before = await shell.work("reading", lambda: project.notes(name))
        notes = await shell.ask(Prompt(f"Notes on {name}: crew, weather, ground.", str, before, replace=False))
        await shell.work("storing", lambda: project.set_notes(name, notes))
    shell.survey_changed()


async def correct_survey(shell: "FieldkitApp") -> None:
    workspace = shell.workspace
    survey = (await shell.work("reading", workspace.require_snapshot)).survey
    ways: dict[str, Callable[[FieldkitApp, Survey], Awaitable[_Change]]] = {
        "Type heights or positions": _typed_positions,
        "Take heights or positions from a file": _positions_from_file,
        "Give the true spacing": _spacing,
        "Shift the line": _shift,
        "The cable was reversed": partial(_of_one_file, "reverse"),
        "The polarity was reversed": partial(_of_one_file, "flip_polarity"),
    }
    if survey.corrections:
        ways[f"Undo the last correction ({survey.corrections[-1].kind})"] = _undo
    way = list(ways.values())[await shell.ask(Choose(f"Correct {survey.name}. Each can be undone.", list(ways)))]
    change = await way(shell, survey)
    warnings = await shell.work("storing", lambda: workspace.correct(change))
    shell.survey_changed()
    tell_outcome(shell, "The survey is corrected.", warnings)


async def _typed_positions(shell: "FieldkitApp", survey: Survey) -> _Change:
    positions = await shell.ask(PositionsDialog(survey.electrodes))
    correction = corrections.positions(replace(survey.electrodes, positions=positions), "typed")
    return lambda current: corrections.correct(current, [correction])


async def _positions_from_file(shell: "FieldkitApp", survey: Survey) -> _Change:
    return FieldNotes(topography=await shell.ask(file_prompt("A table of heights or positions."))).apply


async def _spacing(shell: "FieldkitApp", survey: Survey) -> _Change:
    metres = await shell.ask(Prompt("The true spacing, in metres.", partial(read_number, least=1e-3, most=1e5)))
    return FieldNotes(spacing=metres).apply


async def _shift(shell: "FieldkitApp", survey: Survey) -> _Change:
    file = await _one_file(shell, survey)
    metres = await shell.ask(Prompt("How far along the line, in metres.", read_number))
    return FieldNotes(shift=[f"{file}={metres}"]).apply


async def _of_one_file(note: str, shell: "FieldkitApp", survey: Survey) -> _Change:
    if not len(survey.readings):
        raise InputError("The survey has no readings to correct yet.")
    files = [await _one_file(shell, survey)]
    return (FieldNotes(reverse=files) if note == "reverse" else FieldNotes(flip_polarity=files)).apply


async def _one_file(shell: "FieldkitApp", survey: Survey) -> str:
    names = [name for name, _ in files_of(survey)]
    return "all" if len(names) < 2 else str(await shell.ask(Choose("In which file?", ["all", *names])) or "all")


async def _undo(shell: "FieldkitApp", survey: Survey) -> _Change:
    return corrections.undo
