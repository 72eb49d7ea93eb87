"""A line for numbers that keeps the focus. While it is empty, letters and arrows are the screen's commands."""

from collections.abc import Awaitable, Callable

from textual import events
from textual.widgets import Input

from fieldkit.notices import Notice


class EntryLine(Input):
    """Handles Enter in turn with the other keys, so that fast typing cannot run two lines together.

    `entered` says whether it took the line. `command` gets a key that was pressed on an empty line.
    """

    DEFAULT_CSS = """
    EntryLine, EntryLine:focus { border: none; height: 1; width: 1fr; padding: 0 1; background: $panel; }
    EntryLine > .input--placeholder { color: $foreground 75%; }
    """

    def __init__(self, entered: Callable[[], bool], command: Callable[[str], Awaitable[object]]) -> None:
        super().__init__(select_on_focus=False)
        self._entered, self._command, self.cursor_blink = entered, command, False

    def fill(self, text: str) -> None:
        self.value, self.cursor_position = text, len(text)

    async def on_key(self, event: events.Key) -> None:
        starts_number = (event.character or "x") in "0123456789.,"
        if event.key == "enter":
            self._entered()
        elif event.key == "backspace":
            # As a binding, it would act after the keys that were typed behind it.
            self.action_delete_left()
        elif not self.value and not starts_number and (event.is_printable or event.key.endswith(("left", "right"))):
            await self._command(event.key)
        else:
            return
        event.stop()
        event.prevent_default()

    def on_paste(self, event: events.Paste) -> None:
        """Take rows from a spreadsheet one by one, as far as the first that is refused."""
        if len(lines := [line for line in event.text.splitlines() if line.strip()]) < 2:
            return
        event.stop()
        event.prevent_default()
        for number, line in enumerate(lines, 1):
            self.fill(" ".join(line.split()))
            if not self._entered():
                self.notify(Notice("tui.pasting-stopped", number=number, count=len(lines)), severity="error")
                return
