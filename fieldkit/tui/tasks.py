"""Tasks of several steps: asking, working in the background, and saying how it went."""

import asyncio
import threading
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

from rich.text import Text
from textual.app import App

from fieldkit.errors import FieldkitError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui.widgets.dialogs import Dialog, in_keys, plain
from fieldkit.tui.workspace import Workspace
from fieldkit.wording import printable

_Result = TypeVar("_Result")
_ACTIVITIES = {
    "connecting": marked("connecting…"),
    "designing": marked("designing…"),
    "inverting": marked("inverting…"),
    "opening": marked("opening…"),
    "reading": marked("reading…"),
    "reporting": marked("reporting…"),
    "starting": marked("starting…"),
    "storing": marked("storing…"),
    "writing": marked("writing…"),
}


async def in_background(work: Callable[[], _Result]) -> _Result:
    """Run work in a thread that does not hold up quitting, as those of `asyncio.to_thread` would."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

    threading.Thread(target=run, name="fieldkit background", daemon=True).start()
    return await asyncio.wrap_future(outcome)


class Cancelled(Exception):
    """The operator backed out of a task."""


class TaskApp(App[None], inherit_bindings=False):
    """`current` is the title of the screen on show."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.current = workspace, "Plan"
        self.faults: list[Exception] = []
        self.busy: list[str] = []

    def show_status(self) -> None:
        """Show what `busy` holds."""
        raise NotImplementedError

    async def action_show(self, title: str) -> None:
        raise NotImplementedError

    def outdate(self) -> None:
        """Have every screen work out its view again."""
        raise NotImplementedError

    def survey_changed(self) -> None:
        self.workspace.changed()
        self.outdate()

    def say(self, message: str) -> None:
        self.notify(plain(message).plain, markup=False)

    def complain(self, message: str) -> None:
        self.notify(printable(in_keys(message)), severity="error", timeout=12, markup=False)

    def explain(self, error: Exception) -> str:
        """Give any failure a message. A fault in one screen must not take down the run behind it."""
        if isinstance(error, FieldkitError):
            return error.notice
        if isinstance(error, OSError):
            cause = error.strerror or str(error)
            return Notice("common.in-file", path=error.filename, cause=cause) if error.filename else cause
        self.faults.append(error)
        # Another library's message may quote a password, so the place stands in for it.
        place = "".join(f"{frame.name}:{frame.lineno}" for frame in _frames(error)[-1:])
        return Notice("tui.fault", kind=type(error).__name__, place=place)

    def begin(self, task: Awaitable[object]) -> None:
        """Carry out a task of several steps, which may `ask` and `work`. A failure ends it with a message."""

        async def guarded() -> None:
            try:
                await task
            except Cancelled:
                pass
            except Exception as error:
                self.complain(self.explain(error))

        self.run_worker(guarded(), group="tasks")

    async def ask(self, dialog: Dialog[_Result]) -> _Result:
        """Return the answer to a dialog, or end the task if it is cancelled or declined."""
        answer = await self.push_screen_wait(dialog)
        if answer is None or answer is False:
            raise Cancelled
        return answer

    async def work(self, label: str, job: Callable[[], _Result]) -> _Result:
        """Do slow work in the background, and name it in the status line meanwhile."""
        self.busy.append(shown := tr(_ACTIVITIES[label]) if label in _ACTIVITIES else f"{label}…")
        self.show_status()
        try:
            return await in_background(job)
        finally:
            self.busy.remove(shown)
            self.show_status()

    def _fatal_error(self) -> None:
        """Print where it crashed, and no values. Textual would print every local variable, passwords included."""
        error = getattr(self._exception, "error", self._exception)  # A worker's failure wraps its cause.
        self.panic(Text(f"{''.join(_frames(error).format())}{type(error).__name__}"))


def _frames(error: object) -> traceback.StackSummary:
    return traceback.extract_tb(getattr(error, "__traceback__", None))
