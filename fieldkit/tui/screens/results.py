"""Named results on screen. Looking stores nothing: S does, and so does a run, for its section. Ctrl-N lists them."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypeVar

from textual.binding import Binding, BindingType
from textual.content import Content

from fieldkit.errors import InputError, ProjectError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.project import StoredResult
from fieldkit.tui.files import need_project
from fieldkit.tui.screens.pane import Pane, key
from fieldkit.tui.shell import Shell
from fieldkit.tui.tasks import Cancelled
from fieldkit.tui.widgets.dialogs import Choose, Confirm, Prompt, plain
from fieldkit.tui.widgets.form import read_number
from fieldkit.tui.workspace import Snapshot
from fieldkit.wording import rounded
from fieldkit.workflows.results import IMAGES, Interpretation, Request, keep_unasked, result_for, shown_result
from fieldkit.workflows.settings import ResultSettings

_View = TypeVar("_View")
STORE = key("s", "task('store')", marked("Store"), marked("Store the result shown, with a name"))
INVERT = key("i", "invert", marked("Invert"), marked("Invert again with the same settings, without storing"))


class Superseded(Exception):
    """Something else was asked for, so the inversion under way is of no use."""


class ResultPane(Pane[_View]):
    """Shows a stored result of one of its `KINDS`. With none, or once settings are `asked`, it inverts for itself.

    `settings` are those of the result on show, or of the last attempt at one.
    """

    def __init__(self, usual: ResultSettings) -> None:
        super().__init__()
        self.outcome: Interpretation | None = None
        self.asked: ResultSettings | None = None
        self.settings: Any = usual
        self._usual = usual
        self._result_name: str | None = None
        self._known: tuple[Snapshot, object, Interpretation] | None = None

    def reopen(self, name: str | None) -> None:
        self._result_name, self.asked, self._known = name, None, None
        if name and self.KINDS == IMAGES:
            self.shell.runs.section_due = False
        self.outdate()

    def forget(self, name: str | None) -> None:
        if name is None or name in (self._result_name, self.outcome and self.outcome.name):
            self.reopen(None)

    def commands(self) -> Iterable[Binding]:
        is_stale = self.outcome is not None and not self.outcome.current
        return [binding for binding in super().commands() if is_stale or binding is not INVERT]

    def ask_for(self, settings: ResultSettings) -> None:
        self.asked = self.settings = settings
        self.outdate()

    def action_invert(self) -> None:
        self.ask_for(self.settings)

    def look(self, snapshot: Snapshot, invert: Callable[[Any], Interpretation]) -> Interpretation:
        """Return the stored result, or else what `invert` makes of the settings. Call it in the background."""
        wanted = asked, name = self.asked, self._result_name
        if self._known and self._known[:2] == (snapshot, wanted):
            return self._known[2]
        stored = None if asked else shown_result(self.workspace.source(), name, self.KINDS)
        settings = asked or (stored and stored.settings) or self.usual_settings()
        runs = self.shell.runs
        is_due = runs.section_due and self.KINDS == IMAGES
        if wanted == (self.asked, self._result_name):
            self.settings = settings
            if runs.under_way or is_due:
                # What follows a run goes on showing its readings once it has ended.
                self.asked, stored = settings, None
        outcome = stored or invert(settings)
        if is_due and not (runs.under_way or self._stale):
            runs.section_due, outcome = False, keep_unasked(snapshot.source, outcome)
            for warning in outcome.warnings:
                self.app.call_from_thread(self.shell.complain, warning)
        self._known = (snapshot, wanted, outcome)
        return outcome

    def usual_settings(self) -> ResultSettings:
        return self._usual

    def standing(self, brief: bool = False) -> list[Content]:
        """Say whether the result on show is stored, and whether it still stands."""
        if (outcome := self.outcome) is None or self.shell.runs.under_way:
            return []
        name = outcome.name and _shortened(outcome.name, 24)
        if not outcome.current:
            words = " ".join(filter(None, [tr("OUT OF DATE"), name and f"({name})"])) if brief else _stale(outcome)
            return [plain(words, "bold $warning")]
        if brief:
            return [plain(tr("Stored as {name:term}", name=name) if name else tr("Not stored"), "$quiet")]
        return [plain(Notice("tui.result-current", name=name) if name else Notice("tui.result-not-stored"), "$quiet")]

    async def finished(self) -> Interpretation:
        """Wait for any inversion under way, so that neither a preview nor an earlier result is taken for it."""
        while self.display and not (self.settled or self.shell.runs.under_way):
            await asyncio.sleep(0.05)
        if self.outcome is None or not self.display:
            raise InputError(Notice("tui.no-result"))
        return self.outcome

    async def _task_store(self) -> None:
        self.shell.runs.refuse_if_under_way()
        if not (outcome := await self.finished()).current:
            raise InputError(_stale(outcome))
        project = await need_project(self.shell)
        offered = outcome.name or self._result_name or self.usual_name(outcome.result)
        name = await self.shell.ask(Prompt(Notice("tui.result-name"), lambda text: text or offered, offered))
        taken = await self.shell.work("reading", self.workspace.results)
        if any(entry.name.casefold() == name.casefold() for entry in taken):
            await self.shell.ask(Confirm(Notice("tui.replace-result", name=name)))
        await self.shell.work("storing", partial(self.keep, await self.finished(), name))
        self.reopen(name)
        self.shell.say(Notice("tui.result-stored", name=name, project=project.path.name))

    def usual_name(self, result: Any) -> str:
        return self.KINDS[0]

    def keep(self, outcome: Interpretation, name: str) -> None:
        """Store a result with the basis that the survey had when it was inverted."""
        if (known := self._known) is None or known[2] is not outcome:
            raise InputError(Notice("tui.no-result"))
        source, settings = known[0].source, outcome.settings or self.settings
        if getattr(settings, "since", None):
            kept = result_for(source, settings, name=name)
        else:
            kept = Request(source, settings, name).keep(outcome.result)
        if kept.name is None:
            raise ProjectError(kept.warnings[0])


def _stale(outcome: Interpretation) -> Notice:
    return Notice("tui.result-stale", name=outcome.name) if outcome.name else Notice("tui.result-edited")


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def error_prompt(settings: Any) -> Prompt[Any]:
    return Prompt(
        Notice("tui.which-error"),
        lambda text: replace(settings, error=read_number(text, least=1e-3) / 100 if text else None),
        f"{100 * settings.error:g}" if settings.error else "",
    )


class ResultList(Choose):
    """Answers with a row, and notes whether it is to be removed."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("x,X", "remove")]
    KEYS = marked("↑↓ move · Enter reopens · X removes from the list · Esc closes")

    def __init__(self, entries: list[StoredResult]) -> None:
        rows = [(tr("Name"), tr("Kind"), "χ²", "")]
        for entry in entries:
            chi2 = "–" if entry.chi2 is None else rounded(entry.chi2)
            rows.append(
                (
                    _shortened(entry.name, 40),
                    tr(entry.kind),
                    chi2,
                    tr("current") if entry.current else tr("OUT OF DATE"),
                )
            )
        heading, *lines = ("{:<40}  {:<8} {:>7}  {}".format(*row) for row in rows)
        super().__init__(heading, lines, len(entries) - 1)
        self.removing = False

    def action_remove(self) -> None:
        self.removing = True
        self.dismiss(self._list.highlighted)


async def choose_result(shell: Shell) -> StoredResult:
    """List the survey's results and the site's, removing any that the operator asks to, until one is chosen."""
    while entries := await shell.work("reading", shell.workspace.results):
        entry = entries[await shell.ask(listing := ResultList(entries))]
        if not listing.removing:
            return entry
        await shell.ask(Confirm(Notice("tui.remove-result", name=entry.name)))
        await shell.work("storing", partial(shell.workspace.remove_result, entry))
        shell.forget_result(entry.name)
    shell.say(Notice("tui.no-stored-results"))
    raise Cancelled
