"""Rejecting, restoring and undoing from any screen: at the cursor, or by level, region, electrodes or misfit.

A screen inherits `Editing` before its `Pane`, and lists `CURSOR_KEYS` and `EDIT_KEYS`. Its pseudosections are made
with `abmn`. One that shows a section returns its response from `shown_response`, and crosses `rejected_since`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.labels import marked
from fieldkit.project import Project
from fieldkit.quality.selection import Selector
from fieldkit.survey.types import Bools, Floats
from fieldkit.tui.cursor import PictureCursor
from fieldkit.tui.files import need_project
from fieldkit.tui.screens.pane import key
from fieldkit.tui.widgets.selection_prompt import SelectionPrompt, usual_threshold
from fieldkit.tui.workspace import Snapshot
from fieldkit.workflows import judging

if TYPE_CHECKING:
    from fieldkit.ert.image import Response
    from fieldkit.tui.shell import Shell
    from fieldkit.tui.widgets.picture import SceneView

EDIT_KEYS = (
    key(
        "x",
        "task('reject')",
        marked("Reject"),
        marked("Reject at the cursor, or by level, region, electrode or misfit"),
    ),
    key("b", "task('restore')", marked("Restore"), marked("Restore rejected readings, even against the rules")),
    key("u", "task('undo')", marked("Undo"), marked("Undo the last rejection or restoration")),
)


def rejected_since(response: "Response", snapshot: Snapshot) -> Bools:
    """Mark the readings of a section that are now out of use, with all that was averaged into them."""
    rows = response.rows[: len(snapshot.survey.readings)]
    in_use = (snapshot.quality.rejected[: len(rows)] == "") & (rows >= 0)
    every = np.arange(len(response.abmn))
    return np.isin(every, rows) & ~np.isin(every, rows[in_use])


class Editing:
    if TYPE_CHECKING:

        @property
        def shell(self) -> Shell: ...

        @property
        def picture(self) -> SceneView | None: ...

    def shown_response(self) -> "Response | None":
        """Return the fit whose misfits count. With none, they are those of the latest stored section."""
        return None

    def picked(self) -> str:
        """Return the words for readings that were picked other than with the cursor."""
        return ""

    async def _task_reject(self) -> None:
        await self._decide(restoring=False)

    async def _task_restore(self) -> None:
        await self._decide(restoring=True)

    async def _task_undo(self) -> None:
        await self.store_decision(judging.undo_decision)

    async def _decide(self, restoring: bool) -> None:
        shell, picture, response = self.shell, self.picture, self.shown_response()
        cursor = picture.cursor if picture and picture.place else PictureCursor()

        def look() -> tuple[Selector, list[str], Floats | None]:
            snapshot = shell.workspace.require_snapshot()
            selector = judging.selector_for(shell.workspace.project, snapshot.survey, snapshot.quality, response)
            selector, misfits = replace(selector, marked=_marked(selector, cursor)), None
            with suppress(FieldkitError):
                misfits = None if restoring else 100 * selector.misfits[0]
            return selector, _offers(selector, cursor), misfits

        selector, offers, misfits = await shell.work("reading", look)
        by_misfit = [] if misfits is None else [f"misfit > {usual_threshold(misfits):g}"]
        offers = [words for words in (self.picked(), *offers, *by_misfit) if words]

        def find(words: str) -> Bools:
            return (judging.to_restore if restoring else judging.to_reject)(selector, words)

        words, rows = await shell.ask(SelectionPrompt(restoring, find, offers, selector, misfits))
        await self.store_decision(lambda project, name: judging.store_decision(project, name, rows, words, restoring))
        if picture and cursor.corner:
            picture.steer("mark")

    async def store_decision(self, change: Callable[[Project, str | None], str]) -> None:
        shell = self.shell
        await shell.work("reading", shell.workspace.require_snapshot)
        project = await need_project(shell)
        done = await shell.work("storing", lambda: change(project, shell.workspace.name))
        shell.survey_changed()
        # Those of earlier decisions would pile up over the picture.
        shell.clear_notifications()
        shell.say(done)


def _marked(selector: Selector, cursor: PictureCursor) -> Bools | None:
    if (chosen := cursor.marked) is None or cursor.spots is None or cursor.spots.abmn is None:
        return None
    return selector.on_quadripoles(cursor.spots.abmn[chosen])


def _offers(selector: Selector, cursor: PictureCursor) -> list[str]:
    """List what the cursor may stand for, the likeliest first."""
    spots, spot = cursor.spots, cursor.spot
    if spots is None or spot is None or spots.abmn is None:
        return []
    abmn = spots.abmn[spot]
    rows = np.flatnonzero(selector.on_quadripoles(abmn[None]))
    offers = ["marked"] * (selector.marked is not None) + [f"quadripole {' '.join(map(str, abmn))}"]
    if spots.rows is not None and len(rows) > 1:
        offers.append(f"reading {spots.rows[spot] + 1}")
    offers += [f"level {level}" for level in selector.levels[rows[:1]] if level]
    return offers + [f"electrode {number}" for number in abmn if number]
