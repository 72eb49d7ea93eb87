"""The question of which readings to reject or restore, with a count as it is typed and the misfit's histogram."""

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar

import numpy as np
from textual import on
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Input, Static

from fieldkit.errors import FieldkitError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.quality.selection import EXAMPLES, Selector
from fieldkit.quality.selection_words import in_own_words
from fieldkit.survey.types import Bools, Floats
from fieldkit.tui.widgets.dialogs import Prompt, plain

_EDGES = (0, 1, 2, 3, 5, 7, 10, 20, 50, 100)
_BARS, _BAR_LINES, _BIN_WIDTH = " ▁▂▃▄▅▆▇█", 3, 7


def usual_threshold(misfits: Floats) -> float:
    """Return the first of the histogram's edges beyond three robust standard deviations of unsigned misfits."""
    known = misfits[np.isfinite(misfits)]
    spread = 1.48 * np.median(known) if known.size else 0.0
    return next((edge for edge in _EDGES[3:] if edge >= 3 * spread), _EDGES[-1])


def histogram(misfits: Floats, chosen: Bools) -> Content:
    """Draw the readings in each class of misfit, in per cent. Classes that hold chosen readings stand out."""
    known = np.isfinite(misfits)
    classes = np.searchsorted(_EDGES[1:], misfits[known])
    counts, hit = np.bincount(classes, minlength=len(_EDGES)), set(classes[chosen[known]].tolist())
    eighths = np.ceil(8 * _BAR_LINES * counts / max(1, counts.max())).astype(int)
    rows = [[_BARS[part] * (_BIN_WIDTH - 1) for part in (eighths - 8 * line).clip(0, 8)] for line in range(_BAR_LINES)]
    rows = [*reversed(rows), [f"{count:,}" for count in counts.tolist()]]
    styles = ["bold $error" if index in hit else "$primary" for index in range(len(_EDGES))]
    lines = [
        Content.assemble(*((f" {cell.center(_BIN_WIDTH - 1)}", style) for cell, style in zip(row, styles, strict=True)))
        for row in rows
    ]
    axis = "".join(f"╵{edge}".ljust(_BIN_WIDTH) for edge in _EDGES)
    return Content("\n").join([plain(tr("Readings by misfit in %"), "$quiet"), *lines, plain(axis)])


class SelectionPrompt(Prompt[tuple[str, Bools]]):
    """Answers with the words and the readings that `find` gives for them. ↑ and ↓ step through the offers."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("down", "offer(1)"), Binding("up", "offer(-1)")]
    KEYS = marked("Enter accepts · ↑↓ other choices · Esc cancels")

    def __init__(
        self,
        restoring: bool,
        find: Callable[[str], Bools],
        offers: Sequence[str],
        selector: Selector,
        misfits: Floats | None,
    ) -> None:
        question = Notice("tui.what-to-restore" if restoring else "tui.what-to-reject", examples=EXAMPLES)
        offers = [*map(in_own_words, offers)]
        super().__init__(question, lambda words: (words, find(words)), offers[0] if offers else "")
        self._find, self._offers, self._offered = find, offers, 0
        self._in_use = selector.quality.rejected == ""
        self._misfits = None if misfits is None else np.where(self._in_use, misfits, np.nan)
        self._count, self._histogram = Static(), Static()
        self._histogram.display = misfits is not None

    def body(self) -> Iterable[Widget]:
        question, line, problem = super().body()
        yield from (question, self._histogram, line, self._count, problem)

    def on_mount(self) -> None:
        self._tally()

    def action_offer(self, step: int) -> None:
        if self._offers:
            self._offered = (self._offered + step) % len(self._offers)
            self._input.value = self._offers[self._offered]
            self._input.select_all()

    @on(Input.Changed)
    def _tally(self) -> None:
        try:
            chosen = self._find(self._input.value)
        except FieldkitError:  # The words may be half typed. Enter says what is wrong with them.
            chosen = np.zeros_like(self._in_use)
        counts = {"count": int(chosen.sum()), "total": len(chosen), "used": int((chosen & self._in_use).sum())}
        self._count.update(plain(tr("{count:,} of {total:# reading|# readings}; {used:,} now in use", **counts)))
        self.query_one(".problem", Static).update("")
        if self._misfits is not None:
            self._histogram.update(histogram(self._misfits, chosen))
