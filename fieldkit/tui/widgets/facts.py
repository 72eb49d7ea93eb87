"""The lines of words under a picture."""

from collections.abc import Iterable

from textual.content import Content
from textual.widgets import Static

from fieldkit.wording import abridged

_BETWEEN = " · "


def shortened(line: Content, width: int) -> Content:
    """Leave out the last items of a list, or else the last clauses, so that no word is cut."""
    text = line.plain
    while len(text) > width and _BETWEEN in text:
        text = text.rpartition(_BETWEEN)[0]
    return line[: len(abridged(text, width))]


class Facts(Static):
    """Where its style forbids wrapping, each line is `shortened`. The screen's details have the rest."""

    def __init__(self) -> None:
        super().__init__(classes="facts")
        self._lines: list[Content] = []

    def show(self, lines: Iterable[Content]) -> None:
        self._lines = list(lines)
        self.on_resize()

    def on_resize(self) -> None:
        lines = self._lines
        if self.styles.text_wrap == "nowrap":
            lines = [shortened(line, self.app.size.width - self.styles.gutter.width) for line in lines]
        self.update(Content("\n").join(lines))
