"""A list of settings, one a line. No text box keeps the focus, so letter keys stay free for commands."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from textual import events, on
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widget import Widget
from textual.widgets import OptionList, Static

from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui.widgets.dialogs import Choose, ChooseSeveral, Dialog, Prompt, plain

_Answer = TypeVar("_Answer")


@dataclass
class Field:
    """Free text. The other kinds of field change how a value is shown, stepped and asked for.

    `label`, `help` and `blank` are shown as they are, so give them through `tr`.
    """

    KEYS: ClassVar[str] = marked("Enter types it.")

    name: str
    label: str
    value: Any
    help: str = ""
    blank: str = field(default_factory=lambda: tr("none"))
    parse: Callable[[str], Any] = str

    def text(self) -> str:
        return "" if self.value is None else str(self.value)

    def stepped(self, direction: int) -> Any:
        return self.value

    def dialog(self, typed: str) -> Dialog[Any]:
        # The answer is wrapped, because None is a value here and "cancelled" to a dialog.
        question = f"{self.label}. {self.help}."
        return Prompt(question, lambda text: [self.read(text)], typed or self.text(), replace=not typed)

    def read(self, text: str) -> Any:
        return self.parse(text)

    def answered(self, answer: Any) -> Any:
        return answer[0]


@dataclass
class Number(Field):
    KEYS = marked("←→ or type it.")

    least: float = 0
    most: float = math.inf
    step: float = 1
    whole: bool = False
    optional: bool = False

    def text(self) -> str:
        return "" if self.value is None else f"{self.value:g}"

    def stepped(self, direction: int) -> Any:
        if self.value is None:
            return self.read(str(max(self.least, self.step))) if direction > 0 else None
        value = round(self.value + direction * self.step, 9)
        if self.least <= value <= self.most:
            return value
        return None if self.optional and direction < 0 else self.value

    def read(self, text: str) -> Any:
        return None if self.optional and not text else read_number(text, self.least, self.most, self.whole)


@dataclass
class Choice(Field):
    """With `own_words`, the options and meanings are `marked` constants, and are translated where they are shown."""

    KEYS = marked("←→ or Enter chooses.")

    options: Sequence[str] = field(default_factory=tuple)
    meanings: Mapping[str, str] = field(default_factory=dict)
    own_words: bool = False

    def text(self) -> str:
        return self._shown(super().text())

    def _shown(self, words: str) -> str:
        return tr(words) if self.own_words else words

    def stepped(self, direction: int) -> Any:
        return self.options[(self._index(self.value) + direction) % len(self.options)]

    def dialog(self, typed: str) -> Dialog[Any]:
        rows = [(self._shown(one) or self.blank, self._shown(self.meanings.get(one, ""))) for one in self.options]
        width = max(len(name) for name, _ in rows)
        lines = [f"{name:<{width}}  {meaning}".strip() for name, meaning in rows]
        return Choose(f"{self.label}. {self.help}.", lines, self._index(self.value))

    def answered(self, answer: Any) -> Any:
        return self.options[answer]

    def _index(self, value: str) -> int:
        return self.options.index(value) if value in self.options else 0


@dataclass
class Choices(Choice):
    """A tuple of one or more options."""

    def text(self) -> str:
        return " + ".join(map(self._shown, self.value))

    def stepped(self, direction: int) -> Any:
        return (self.options[(self._index(self.value[0]) + direction) % len(self.options)],)

    def dialog(self, typed: str) -> Dialog[Any]:
        return ChooseSeveral(f"{self.label}. {self.help}.", self.options, self.value, self._shown)

    def answered(self, answer: Any) -> Any:
        return answer


@dataclass
class Switch(Field):
    KEYS = marked("←→ switches it.")

    def text(self) -> str:
        return tr("yes") if self.value else tr("no")

    def stepped(self, direction: int) -> Any:
        return not self.value


def read_number(text: str, least: float = -math.inf, most: float = math.inf, whole: bool = False) -> float:
    """Read a typed number, with a decimal point or a decimal comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (whole and not value.is_integer()):
        raise InputError(Notice("tui.not-whole" if whole else "tui.not-a-number", text=text))
    if not least <= value <= most:
        raise InputError(Notice("tui.too-low", least=least) if value < least else Notice("tui.too-high", most=most))
    return int(value) if whole else value


def read_numbers(text: str) -> tuple[float, ...]:
    """Read several, as in `10 100`, `10, 100`, `10,100` or `10-100`. Among spaces, a comma may be a decimal one."""
    words = re.sub(r",\s|;|(?<=\d)\s*[-–]\s+|(?<=\d)[-–]", " ", text).split()
    return tuple(map(read_number, text.strip().split(",") if len(words) < 2 else words))


class Form(OptionList):
    """Up and down pick a field, left and right step it, and Enter or a digit opens it for typing."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("left", "step(-1)"), Binding("right", "step(1)")]

    @dataclass
    class Changed(Message):
        name: str
        value: Any

    def __init__(self, fields: Sequence[Field], *, id: str | None = None) -> None:
        super().__init__(id=id, compact=True)
        self.fields = {item.name: item for item in fields}
        self.hint = Static(classes="hint")
        self._visible = list(fields)
        self._asking: Dialog[Any] | None = None
        self._redraw()

    def __getitem__(self, name: str) -> Any:
        return self.fields[name].value

    @property
    def current(self) -> Field:
        return self._visible[self.highlighted or 0]

    def shown_values(self) -> dict[str, Any]:
        return {item.name: item.value for item in self._visible}

    def set_values(self, **values: Any) -> None:
        """Show other values, without announcing a change."""
        for name, value in values.items():
            self.fields[name].value = value
        self._redraw()

    def set_options_of(self, name: str, options: Sequence[str], meanings: Mapping[str, str] | None = None) -> None:
        if isinstance(item := self.fields[name], Choice):
            item.options, item.meanings = options, meanings or {}

    @on(OptionList.OptionHighlighted)
    def explain_current(self) -> None:
        self.hint.update(plain(f"{self.current.help}. {tr(self.current.KEYS)}"))

    def hide_only(self, *names: str) -> None:
        """Hide the fields that mean nothing with the present choices, and show the rest."""
        current = self.current
        self._visible = [item for item in self.fields.values() if item.name not in names]
        self._redraw(next((index for index, item in enumerate(self._visible) if item is current), 0))

    def _redraw(self, highlight: int | None = None) -> None:
        highlight = self.highlighted or 0 if highlight is None else highlight
        width = max(len(item.label) for item in self.fields.values())
        lines = (f"{item.label:<{width}}  {' '.join(item.text().split()) or item.blank}" for item in self._visible)
        self.set_options(map(plain, lines))
        self.highlighted = highlight

    def _change(self, item: Field, value: Any) -> None:
        if value != item.value:
            self.set_values(**{item.name: value})
            self.post_message(self.Changed(item.name, value))

    def action_step(self, direction: int) -> None:
        self._change(self.current, self.current.stepped(direction))

    def on_key(self, event: events.Key) -> None:
        if self._asking is not None:
            # This key was on its way here before the dialog opened.
            event.stop()
            self._asking.post_message(events.Key(event.key, event.character))
        elif event.key in ("up", "down"):
            # As a binding it would take effect after a digit that arrived with it.
            event.stop()
            (self.action_cursor_up if event.key == "up" else self.action_cursor_down)()
        elif not isinstance(self.current, Choice | Switch) and event.character and event.character.isdigit():
            event.stop()
            self._edit(event.character)

    @on(OptionList.OptionSelected)
    def edit_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        if isinstance(self.current, Switch):
            self.action_step(1)
        else:
            self._edit("")

    def _edit(self, typed: str) -> None:
        if self._asking is not None:
            return
        item = self.current

        def accept(answer: Any) -> None:
            self._asking = None
            if answer is not None:
                self._change(item, item.answered(answer))

        self._asking = item.dialog(typed)
        self.app.push_screen(self._asking, accept)


class FormDialog(Dialog[_Answer]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("s,S", "store")]
    KEYS = marked("↑↓ move · S stores · Esc cancels")

    def __init__(self, question: str, fields: Sequence[Field]) -> None:
        super().__init__(question)
        self._form = Form(fields)

    def body(self) -> Iterable[Widget]:
        yield from (*super().body(), self._form, self._form.hint)

    def answer(self, values: dict[str, Any]) -> _Answer:
        raise NotImplementedError

    def action_store(self) -> None:
        try:
            self.dismiss(self.answer(self._form.shown_values()))
        except InputError as error:
            self._form.hint.update(plain(error.notice, "$error"))
