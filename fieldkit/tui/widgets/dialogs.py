"""Questions put to the operator. Escape always answers None. Their text is never read as markup."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import ClassVar, Generic, Protocol, TypeVar, cast

from textual import events, on
from textual.app import ComposeResult
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, OptionList, Static

from fieldkit.labels import marked, tr, yes_or_no
from fieldkit.notices import FrontEnd, worded
from fieldkit.wording import printable, sentence

_Answer = TypeVar("_Answer")


class _Explainer(Protocol):
    def explain(self, error: Exception) -> str: ...


def in_keys(message: object) -> str:
    """Return a notice or a failure as a sentence, which names keys and fields where it names options."""
    return sentence(worded(message, FrontEnd.INTERFACE))


def plain(text: str, style: str = "") -> Content:
    """Return text or a notice that the terminal shows as it is, whatever brackets or control characters it holds."""
    content = Content(printable(worded(text, FrontEnd.INTERFACE)))
    return content.stylize(style) if style else content


class Dialog(ModalScreen[_Answer | None], Generic[_Answer]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)")]
    KEYS: ClassVar[str] = marked("Esc cancels")

    def __init__(self, question: str) -> None:
        super().__init__()
        self.question = question
        self._answered = False

    def dismiss(self, result: _Answer | None = None) -> AwaitComplete:
        """Close once only: a key that bounces must not close whatever lies beneath."""
        if self._answered or not self.is_active:
            return AwaitComplete()
        self._answered = True
        return super().dismiss(result)

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield from self.body()
            yield Static(plain(tr(self.KEYS)), classes="keys")

    def body(self) -> Iterable[Widget]:
        yield Static(plain(self.question), classes="question")


class Confirm(Dialog[bool]):
    """Takes the initial of "yes", not Enter, so that a key pressed twice cannot switch on the current."""

    KEYS = marked("Y yes · N no")

    def on_key(self, event: events.Key) -> None:
        if event.character and (answer := yes_or_no(event.character)) is not None:
            event.stop()
            self.dismiss(answer)


class Prompt(Dialog[_Answer]):
    """Asks for a line of text, and stays open until `parse` accepts it."""

    KEYS = marked("Enter accepts · Esc cancels")

    def __init__(
        self,
        question: str,
        parse: Callable[[str], _Answer],
        value: str = "",
        *,
        secret: bool = False,
        replace: bool = True,
        suggester: Suggester | None = None,
    ) -> None:
        super().__init__(question)
        self._parse = parse
        self._input = Input(printable(value), password=secret, select_on_focus=replace, suggester=suggester)
        self._input.cursor_blink = False

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield self._input
        yield Static(classes="problem")

    def on_key(self, event: events.Key) -> None:
        """Take what was typed before the box had the focus."""
        if event.is_printable and event.character:
            event.stop()
            self._input.replace(event.character, *self._input.selection)

    @on(Input.Submitted)
    def accept(self, event: Input.Submitted) -> None:
        event.stop()
        try:
            answer = self._parse(event.value if self._input.password else event.value.strip())
        except Exception as error:  # Even a fault must not end the interface, and a run with it.
            self.query_one(".problem", Static).update(plain(in_keys(cast("_Explainer", self.app).explain(error))))
        else:
            self.dismiss(answer)


class Choose(Dialog[int]):
    """Answers with the index of one option."""

    KEYS = marked("↑↓ move · Enter chooses · Esc cancels")

    def __init__(self, question: str, options: Sequence[str], current: int = 0) -> None:
        super().__init__(question)
        self._list = OptionList(*map(plain, options), compact=True)
        self._list.highlighted = current

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield self._list

    @on(OptionList.OptionSelected)
    def accept(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        self.dismiss(event.option_index)


class ChooseSeveral(Dialog[tuple[str, ...]]):
    """Ticks are drawn as text, since Textual's own differ only in colour. Enter alone takes the highlighted option."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("space", "tick")]
    KEYS = marked("↑↓ move · Enter chooses · Space marks several · Esc cancels")

    def __init__(
        self, question: str, options: Sequence[str], chosen: Collection[str], shown: Callable[[str], str] = str
    ) -> None:
        super().__init__(question)
        self._shown = shown
        self._options, self._ticked = options, set(chosen)
        self._list = OptionList(*map(self._row, options), compact=True)
        self._list.highlighted = self._start = next((row for row, name in enumerate(options) if name in chosen), 0)
        self._ticking = False

    def _row(self, name: str) -> Content:
        return plain(f"{self._shown(name):<26}  {'[x]' if name in self._ticked else '[ ]'}")

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield self._list

    def action_tick(self) -> None:
        name = self._options[row := self._list.highlighted or 0]
        self._ticking = True
        self._ticked ^= {name}
        self._list.replace_option_prompt_at_index(row, self._row(name))

    @on(OptionList.OptionSelected)
    def accept(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        ticked = tuple(name for name in self._options if name in self._ticked)
        as_ticked = ticked and (self._ticking or event.option_index == self._start)
        self.dismiss(ticked if as_ticked else (self._options[event.option_index],))


class TextDialog(Dialog[None]):
    """A text that may be longer than the screen."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,f1,question_mark", "dismiss(None)")]
    KEYS = marked("↑↓ scroll · Enter or Esc closes")

    def __init__(self, title: str, text: str | Iterable[str]) -> None:
        """Several messages become a paragraph each."""
        super().__init__(title)
        self.text = text if isinstance(text, str) else "\n\n".join(map(in_keys, text))

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield VerticalScroll(Static(plain(self.text)))
