"""The help of a screen, made from its own bindings so that it cannot fall behind them."""

from collections.abc import Iterable
from typing import Any

from textual.binding import Binding

from fieldkit.tui.screens.pane import Pane


def help_text(pane: Pane[Any], shared: Iterable[Binding], screens: Iterable[tuple[str, str]]) -> str:
    everywhere = [
        ("Esc", "Cut the current and stop the run"),
        ("Tab", "Go to the next screen; Shift-Tab goes back"),
        ("Ctrl-P", "Find any command by name"),
        *_explained(shared),
    ]
    own = _table(_explained(pane.commands()))
    return "\n\n".join([pane.HELP, own, f"On every screen\n{_table(everywhere)}", f"The screens\n{_table(screens)}"])


def _explained(bindings: Iterable[Binding]) -> list[tuple[str, str]]:
    return [(binding.key_display or binding.key, binding.tooltip) for binding in bindings]


def _table(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{key:<7} {explanation}" for key, explanation in rows)
