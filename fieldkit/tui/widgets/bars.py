"""The lines around every screen: the tabs above, and the keys and the status below."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from textual.binding import Binding
from textual.content import Content
from textual.widgets import Static

from fieldkit.acquisition.events import State, Status
from fieldkit.console import Capabilities
from fieldkit.labels import tr, translation_note
from fieldkit.tui.screens.pane import Pane
from fieldkit.tui.widgets.dialogs import plain

_HELP_WIDTH = 71


def help_text(pane: Pane[Any], shared: Iterable[Binding], screens: Iterable[tuple[str, str]]) -> str:
    everywhere = [
        ("Esc", tr("Switch the current off and stop the run")),
        ("Tab", tr("Go to the next screen; Shift-Tab goes back")),
        ("Ctrl-P", tr("Find any command by name")),
        *_explained(shared),
    ]
    tables = (f"{tr('On every screen')}\n{_table(everywhere)}", f"{tr('The screens')}\n{_table(screens)}")
    return "\n\n".join(filter(None, [tr(pane.HELP), _table(_explained(pane.commands())), *tables, translation_note()]))


def key_name(binding: Binding) -> str:
    return tr("Space") if binding.key == "space" else binding.key_display or binding.key


def _explained(bindings: Iterable[Binding]) -> list[tuple[str, str]]:
    return [(key_name(binding), tr(binding.tooltip)) for binding in bindings]


def _table(rows: Iterable[tuple[str, str]]) -> str:
    lines = (f"{key:<7} {explanation}" for key, explanation in rows)
    return "\n".join(textwrap.fill(line, _HELP_WIDTH, subsequent_indent=" " * 8) for line in lines)


class TabBar(Static):
    """Where the line is too short, titles are abbreviated, and then only the current one is left."""

    _tabs: tuple[tuple[str, str, str], ...] = ()
    _current = ""

    def show(self, tabs: Iterable[tuple[str, str, str]], current: str) -> None:
        """Each tab is a key, a title and a short title. `current` is one of the keys."""
        self._tabs, self._current = tuple(tabs), current
        self.on_resize()

    def on_resize(self) -> None:
        lines = [
            self._line((key, title) for key, title, _ in self._tabs).pad_left(1),
            self._line((key, short) for key, _, short in self._tabs),
            self._line((key, title * (key == self._current)) for key, title, _ in self._tabs),
        ]
        self.update(next((line for line in lines if line.cell_length <= self.app.size.width), lines[-1]))

    def _line(self, tabs: Iterable[tuple[str, str]]) -> Content:
        return Content(" ").join(
            Content.styled(f"{key} {title}", "bold $background on $primary")
            if key == self._current
            else Content.assemble((key, "$accent"), f" {title}".rstrip())
            for key, title in tabs
        )


class KeyBar(Static):
    """Wraps between keys, so that none is cut off on a narrow screen."""

    def show(self, keys: Sequence[tuple[str, str]], last: Sequence[tuple[str, str]] = ()) -> None:
        """With `last`, take one line: the first keys that leave room for those."""
        width, items, ending = self.app.size.width, [*map(_key, keys)], [*map(_key, last)]
        lines = [Content()]
        for item in items:
            if len(lines[-1]) + len(item) + sum(map(len, ending)) > width + 1:
                if last:
                    break
                lines.append(Content())
            lines[-1] += item
        self.update(Content("\n").join(line.rstrip() for line in [*lines[:-1], Content.assemble(lines[-1], *ending)]))


def _key(pair: tuple[str, str]) -> Content:
    return Content.assemble(" ", (pair[0], "bold $accent"), f" {pair[1]}".replace(" ", "\xa0"), " ")


class StatusLine(Static):
    """Says first, in words and in colour, whether current may be flowing."""

    def show(
        self,
        status: Status | None,
        running: bool,
        titles: Sequence[str],
        busy: str,
        console: Capabilities | None,
        left_live: bool = False,
        unattended: bool = False,
    ) -> None:
        live = status is not None and status.current_may_flow
        if unattended and not (live or left_live):
            warning = tr("UNATTENDED: current at each date · Esc stops")
        elif not (live or left_live):
            warning = tr("Current: see the meter") if running and console and console.typed else tr("Current off")
        elif live and running and (console is None or console.stoppable):
            warning = tr("CURRENT ON · Esc stops")
        elif live and running:
            warning = tr("CURRENT MAY BE ON · Esc cannot stop it")
        else:
            warning = tr("CURRENT MAY BE ON · switch off at the console")
        parts = [warning, busy]
        if status is not None and running:
            counts, state = status.counts, tr(status.state)
            parts.append(f"{state} {counts.measured:,}/{counts.planned:,}" if counts.planned else state)
            if status.state is State.MEASURING and status.seconds_left is not None:
                parts.append(tr("{seconds:duration} left", seconds=status.seconds_left))
        self.set_class(live or left_live or unattended, "live")
        parts = [part for part in (*parts, *titles) if part]
        # The least urgent parts go whole. A title that stands alone beside the warning is only cut short.
        while len(parts) > 2 and len(" │ ".join(parts)) >= self.app.size.width:
            parts.pop()
        self.update(plain(" " + " │ ".join(parts)), layout=False)
