"""Tasks of several steps: asking, working in the background, and saying how it went."""

import traceback
from collections.abc import Awaitable, Callable
from typing import TypeVar

from rich.text import Text
from textual.app import App

from fieldkit.errors import FieldkitError
from fieldkit.tui.background import in_background
from fieldkit.tui.key_words import in_keys
from fieldkit.tui.widgets.dialogs import Dialog
from fieldkit.wording import printable, sentence

_Result = TypeVar("_Result")


class Cancelled(Exception):
    """The operator backed out of a task."""


class TaskApp(App[None], inherit_bindings=False):
    def __init__(self) -> None:
        super().__init__()
        self.faults: list[Exception] = []
        self.busy: list[str] = []

    def show_status(self) -> None:
        """Show what `busy` holds."""
        raise NotImplementedError

    def say(self, message: str) -> None:
        self.notify(printable(message), markup=False)

    def complain(self, message: str) -> None:
        self.notify(printable(sentence(message)), severity="error", timeout=12, markup=False)

    def explain(self, error: Exception) -> str:
        """Word any failure. A fault in one screen must not take down the run behind it."""
        if isinstance(error, FieldkitError):
            return in_keys(str(error))
        if isinstance(error, OSError):
            return sentence(f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        self.faults.append(error)
        # Another library's message may quote a password, so the place stands in for it.
        place = "".join(f" in {frame.name}, line {frame.lineno}" for frame in _frames(error)[-1:])
        return f"A fault in fieldkit stopped this step ({type(error).__name__}{place}). Nothing stored is lost."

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
        self.busy.append(f"{label}…")
        self.show_status()
        try:
            return await in_background(job)
        finally:
            self.busy.remove(f"{label}…")
            self.show_status()

    def _fatal_error(self) -> None:
        """Print where it crashed, and no values. Textual would print every local variable, passwords included."""
        error = getattr(self._exception, "error", self._exception)  # A worker's failure wraps its cause.
        self.panic(Text(f"{''.join(_frames(error).format())}{type(error).__name__}"))


def _frames(error: object) -> traceback.StackSummary:
    return traceback.extract_tb(getattr(error, "__traceback__", None))
