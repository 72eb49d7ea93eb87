"""What the crew types from the field book: the site, notes, heights and corrections."""

import re
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from textual import events
from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Input, OptionList, Static

from fieldkit.errors import InputError
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.quality.faults import Cause
from fieldkit.survey import corrections
from fieldkit.survey.electrodes import Electrodes, Water
from fieldkit.survey.immersion import checked_water
from fieldkit.survey.ip_unit import IP_UNITS
from fieldkit.survey.maps import canonical
from fieldkit.survey.merging import files_of
from fieldkit.survey.survey import Survey
from fieldkit.survey.suspicions import unnamed_system
from fieldkit.survey.types import Floats
from fieldkit.tui.files import file_prompt, need_project, tell_outcome
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.dialogs import Choose, Confirm, Dialog, Prompt, plain
from fieldkit.tui.widgets.form import read_number

_AXES = {1: [2], 2: [0, 2], 3: [0, 1, 2]}
_Change = Callable[[Survey], Survey]


class _QuickInput(Input):
    """Handles Enter in turn with the other keys, so that fast typing cannot run two lines together."""

    def __init__(self, entered: Callable[[], None]) -> None:
        super().__init__()
        self._entered, self.cursor_blink = entered, False

    def key_enter(self, event: events.Key) -> None:
        event.stop()
        self._entered()


class PositionsDialog(Dialog[Floats]):
    """Answers with every electrode's x, y and z."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown", "move(10)"),
        Binding("ctrl+s", "store"),
        Binding("escape", "cancel"),
    ]
    KEYS = marked("Enter accepts · ↑↓ move · Ctrl-S stores · Esc cancels")

    def __init__(self, electrodes: Electrodes) -> None:
        self._positions = electrodes.positions.copy()
        self._near = ~electrodes.remote
        self._typed = np.zeros(len(electrodes), bool)
        # Heights that were never surveyed are all alike, and are better guessed from those that are typed.
        self._fill_gaps = len(np.unique(self._positions[self._near, 2])) == 1
        super().__init__(Notice("tui.type-some-positions" if self._fill_gaps else "tui.type-positions"))
        self._list = OptionList(*map(plain, map(self._line, range(len(electrodes)))), compact=True, id="positions")
        self._list.can_focus, self._list.highlighted = False, 0
        self._input = _QuickInput(self._take_and_move_on)

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield from (self._list, self._input, Static(classes="problem"))

    def _line(self, row: int) -> str:
        place = "".join(
            f"  {axis} {'' if np.isnan(value) else f'{value:.2f}':<11}"
            for axis, value in zip("xyz", self._positions[row], strict=True)
        )
        note = tr("typed") if self._typed[row] else "" if self._near[row] else tr("remote")
        return f"{row + 1:>4}{place}{note}"

    def action_move(self, rows: int) -> None:
        self._list.highlighted = int(np.clip((self._list.highlighted or 0) + rows, 0, len(self._positions) - 1))

    def _take_and_move_on(self) -> None:
        if self._take():
            self.action_move(1)

    def _take(self) -> bool:
        row, words = self._list.highlighted or 0, re.sub(r",\s|;", " ", self._input.value).split()
        try:
            if len(words) > len(_AXES):
                raise InputError(Notice("tui.too-many-coordinates"))
            if words:
                self._positions[row, _AXES[len(words)]] = [read_number(word) for word in words]
                self._typed[row] = True
        except InputError as error:
            self.query_one(".problem", Static).update(plain(error.notice))
            return False
        self.query_one(".problem", Static).update("")
        self._input.value = ""
        self._list.replace_option_prompt_at_index(row, plain(self._line(row)))
        return True

    def action_store(self) -> None:
        if not self._take():
            return
        positions, known = self._positions, self._typed & self._near
        if self._fill_gaps and known.any():
            steps = np.linalg.norm(np.diff(positions[self._near, :2], axis=0), axis=1)
            along = np.append(0, np.cumsum(np.nan_to_num(steps, nan=1.0)))
            positions[self._near, 2] = np.interp(along, along[known[self._near]], positions[known, 2])
        self.dismiss(positions if self._typed.any() else None)

    def action_cancel(self) -> None:
        def close(discard: bool | None) -> None:
            if discard:
                self.dismiss(None)

        if self._typed.any():
            self.app.push_screen(Confirm(Notice("tui.discard")), close)
        else:
            close(True)


async def edit_notes(shell: Shell) -> None:
    """Each answer is stored as it is given, so that Escape at a later question loses nothing."""
    project = await need_project(shell)
    site = await shell.work("reading", project.site)
    site_name = await shell.ask(Prompt(Notice("tui.site-name"), str, site.name))
    await shell.work("storing", lambda: project.set_site(site_name, site.notes))
    shell.survey_changed()
    if (name := shell.workspace.name) is None:
        notes = await shell.ask(Prompt(Notice("tui.site-notes"), str, site.notes, replace=False))
        await shell.work("storing", lambda: project.set_site(site_name, notes))
    else:
        before = await shell.work("reading", lambda: project.notes(name))
        notes = await shell.ask(Prompt(Notice("tui.survey-notes", name=name), str, before, replace=False))
        await shell.work("storing", lambda: project.set_notes(name, notes))
    shell.survey_changed()


async def correct_survey(shell: Shell) -> None:
    workspace = shell.workspace
    survey = (await shell.work("reading", workspace.require_snapshot)).survey
    ways: dict[str, Callable[[Shell, Survey], Awaitable[_Change]]] = {
        tr("Type elevations or positions"): _typed_positions,
        tr("Take elevations or positions from a file"): _positions_from_file,
        tr("Give the true spacing"): _spacing,
        tr("Shift the line"): _shift,
        tr("The cable was reversed"): partial(_of_one_file, "reverse"),
        tr("The polarity was reversed"): partial(_of_one_file, "flip_polarity"),
        tr("Two leads were swapped"): _swap,
        tr("Give the map's coordinate system"): _system,
    }
    if np.nan_to_num([survey.readings.chargeability, survey.readings.phase]).any():
        ways[tr("Give the unit of the IP")] = _ip_unit
    ways |= {
        tr("Give the water's level and resistivity"): _water,
        tr("Give the ground level over boreholes"): _ground_level,
        tr("The electrodes are lines, as in a tank"): _line_electrodes,
    }
    if len(files_of(survey)) > 1:
        ways[tr("The files are parallel lines")] = _line_offsets
    if survey.corrections:
        ways[tr("Undo the last correction ({kind:term})", kind=survey.corrections[-1].kind)] = _undo
    way = list(ways.values())[await shell.ask(Choose(Notice("tui.which-correction", name=survey.name), list(ways)))]
    change = await way(shell, survey)
    warnings = await shell.work("storing", lambda: workspace.correct(change))
    shell.survey_changed()
    tell_outcome(shell, Notice("tui.corrected"), warnings)


async def _typed_positions(shell: Shell, survey: Survey) -> _Change:
    positions = await shell.ask(PositionsDialog(survey.electrodes))
    correction = corrections.positions(replace(survey.electrodes, positions=positions), "typed")
    return lambda current: corrections.correct(current, [correction])


async def _positions_from_file(shell: Shell, survey: Survey) -> _Change:
    notes = FieldNotes(topography=await shell.ask(file_prompt(Notice("tui.positions-file"))))
    return lambda current: (placed := notes.apply(current)).warn(*unnamed_system(placed))


async def _system(shell: Shell, survey: Survey) -> _Change:
    return FieldNotes(crs=await shell.ask(Prompt(Notice("positions.which-system"), canonical))).apply


async def _spacing(shell: Shell, survey: Survey) -> _Change:
    metres = await shell.ask(Prompt(Notice("tui.true-spacing"), partial(read_number, least=1e-3, most=1e5)))
    return FieldNotes(spacing=metres).apply


async def _water(shell: Shell, survey: Survey) -> _Change:
    def parse(text: str) -> Water:
        if len(words := re.sub(r",\s|;", " ", text).split()) != 2:
            raise InputError(Notice("burial.water-form"))
        return checked_water(*map(read_number, words))

    water = await shell.ask(Prompt(Notice("burial.which-water"), parse))
    ways = (tr("At the survey's elevations"), tr("Floating, above the survey's elevations"))
    return FieldNotes(water=water, afloat=await shell.ask(Choose(Notice("burial.where-cable"), ways)) == 1).apply


async def _ground_level(shell: Shell, survey: Survey) -> _Change:
    return FieldNotes(ground_level=await shell.ask(Prompt(Notice("burial.which-level"), read_number))).apply


async def _line_electrodes(shell: Shell, survey: Survey) -> _Change:
    def parse(text: str) -> FieldNotes:
        (notes := FieldNotes(line_electrodes=read_number(text, 1e-3))).apply(survey)
        return notes

    return (await shell.ask(Prompt(Notice("lines.which-length"), parse))).apply


async def _line_offsets(shell: Shell, survey: Survey) -> _Change:
    def parse(text: str) -> FieldNotes:
        (notes := FieldNotes(line_offsets=text)).offsets(survey)
        return notes

    names = [name for name, _ in files_of(survey)]
    return (await shell.ask(Prompt(Notice("burial.which-offsets", names=names), parse))).apply


async def _swap(shell: Shell, survey: Survey) -> _Change:
    def parse(text: str) -> FieldNotes:
        (notes := FieldNotes(swap=[text])).apply(survey)
        return notes

    faults = await shell.work("reading", lambda: shell.workspace.require_snapshot().quality.faults)
    found = next((fault.electrodes for fault in faults if fault.cause is Cause.EXCHANGED_LEADS), ())
    return (await shell.ask(Prompt(Notice("editing.which-leads"), parse, ",".join(map(str, found))))).apply


async def _ip_unit(shell: Shell, survey: Survey) -> _Change:
    return FieldNotes(ip_unit=IP_UNITS[await shell.ask(Choose(Notice("ip.which-unit"), list(IP_UNITS)))]).apply


async def _shift(shell: Shell, survey: Survey) -> _Change:
    file = await _one_file(shell, survey)
    metres = await shell.ask(Prompt(Notice("tui.how-far"), read_number))
    return FieldNotes(shift=[f"{file}={metres}"]).apply


async def _of_one_file(note: str, shell: Shell, survey: Survey) -> _Change:
    if not len(survey.readings):
        raise InputError(Notice("tui.nothing-to-correct"))
    files = [await _one_file(shell, survey)]
    return (FieldNotes(reverse=files) if note == "reverse" else FieldNotes(flip_polarity=files)).apply


async def _one_file(shell: Shell, survey: Survey) -> str:
    names = [name for name, _ in files_of(survey)]
    row = await shell.ask(Choose(Notice("tui.in-which-file"), [tr("all"), *names])) if len(names) > 1 else 0
    return str(row or "all")


async def _undo(shell: Shell, survey: Survey) -> _Change:
    return corrections.undo
