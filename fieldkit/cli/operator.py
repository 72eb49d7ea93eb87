"""The operator at a terminal, and following an acquisition there."""

import getpass
import os
import sys
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.acquisition.endings import Endings
from fieldkit.cli.output import for_terminal, progress_bar, say
from fieldkit.errors import FieldkitError
from fieldkit.labels import tr, yes_or_no
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.acquisition.events import Event, Status


class TerminalOperator:
    """Talks on standard error and reads standard input. With `yes`, confirmations answer themselves."""

    def __init__(self, yes: bool = False) -> None:
        self._yes = yes
        self.scripted = not _at_terminal()
        self._cable_is_moving = False
        self._bar = ExitStack()
        self._bar_label = ""

    def tell(self, message: str) -> None:
        with suppress(OSError):  # A terminal that has gone must not keep a run from ending properly.
            say(message, wrap=True)

    def confirm(self, question: str) -> bool:
        # --yes was typed before anyone picked up the cable. To go on would shock them, and misplace every reading.
        moving, self._cable_is_moving = self._cable_is_moving, False
        if self._yes and not moving:
            self.tell(Notice("cli.answered-yes", question=question))
            return True
        if moving and not _at_terminal():
            raise FieldkitError(Notice("cli.cable-move-needs-terminal", question=question))
        if not _at_terminal():
            raise FieldkitError(Notice("cli.confirming-needs-terminal", question=question))
        while (answer := self.ask(Notice("cli.yes-or-no", question=question))) is not None:
            if (meant := yes_or_no(answer) if answer.strip() else False) is not None:
                return meant
            self.tell(Notice("cli.answer-yes-or-no"))
        return False

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        self._hide_bar()
        if sys.stdin is None:
            return None
        _forget_typed_ahead()
        prompt = f"{for_terminal(question, wrap=True)} "
        with suppress(EOFError, OSError):
            if secret and _at_terminal():
                return getpass.getpass(prompt, sys.stderr)
            print(prompt, end="" if _at_terminal() else "\n", file=sys.stderr, flush=True)
            line = ""
            try:
                line = sys.stdin.readline()
            except UnicodeDecodeError as error:
                raise FieldkitError(Notice("cli.input-encoding", encoding=error.encoding)) from None
            finally:
                if not line and _at_terminal():
                    print(file=sys.stderr)  # Ctrl-C and Ctrl-D leave the cursor behind the question.
            if line:
                return line.rstrip("\r\n")
        return None

    def follow(self, events: Generator["Event", None, None]) -> list["Event"]:
        """Run an acquisition to its end under a progress bar. Return its events, less the measured injections.

        Any signal that stops it becomes a KeyboardInterrupt, once the run has ended in order.
        """
        from fieldkit.acquisition.events import CableMove, LaidOut, Measured

        seen: list[Event] = []
        terminals = [stream for stream in (1, 2) if os.isatty(stream)]
        with Endings(lambda: leave_closed_terminal(terminals)) as endings:
            try:
                with closing(events):
                    for event in events:
                        with suppress(OSError):
                            self._show(event.status)
                        laid_out = isinstance(event, CableMove) and any(isinstance(e, LaidOut) for e in seen)
                        self._cable_is_moving |= laid_out
                        if not isinstance(event, Measured):
                            seen.append(event)
            finally:
                leave_closed_terminal(terminals)
                self._hide_bar()
        if endings.cause:
            raise KeyboardInterrupt
        return seen

    def _show(self, status: "Status") -> None:
        from fieldkit.acquisition.events import State

        if status.state not in (State.CHECKING, State.MEASURING):
            self._hide_bar()
            return
        if (label := tr("CURRENT ON, {state:term} (Ctrl-C stops)", state=status.state)) != self._bar_label:
            self._hide_bar()
            self._advance, self._bar_label = self._bar.enter_context(progress_bar(label)), label
        if status.adaptive:
            self._advance(round(status.adaptive.spent), round(status.adaptive.seconds))
        else:
            self._advance(status.counts.measured, status.counts.planned)

    def _hide_bar(self) -> None:
        with suppress(OSError):
            self._bar.close()
        self._bar_label = ""


def _at_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _forget_typed_ahead() -> None:
    """Keep a key that was pressed earlier from answering a question that nobody has read."""
    if not _at_terminal():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def leave_closed_terminal(streams: list[int]) -> None:
    """Send what is still to be said nowhere, since a write to a terminal that has closed fails."""
    for stream in streams:
        if not os.isatty(stream):
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), stream)
