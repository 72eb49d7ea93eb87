"""Questions put to the operator. Escape always answers None. Their text is never read as markup."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import ClassVar, Generic, TypeVar

from textual import on
from textual.app import ComposeResult
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, OptionList, SelectionList, Static

from fieldkit.errors import FieldkitError
from fieldkit.wording import printable

_Answer = TypeVar("_Answer")


def plain(text: str, style: str = "") -> Content:
    """Return text that the terminal shows as it is, whatever brackets or control characters it holds."""
    return Content(printable(text)).stylize(style) if style else Content(printable(text))


class Dialog(ModalScreen[_Answer | None], Generic[_Answer]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]
    KEYS: ClassVar[str] = "Esc cancels"

    def __init__(self, question: str) -> None:
        super().__init__()
        self.question = question
        self._answered = False

    def dismiss(self, result: _Answer | None = None) -> AwaitComplete:
        """Close once only: a key that bounces must not close whatever lies beneath."""
        if self._answered or not self.is_active:
            return AwaitComplete.nothing()
        self._answered = True
        return super().dismiss(result)

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield from self.body()
            yield Static(plain(self.KEYS), classes="keys")

    def body(self) -> Iterable[Widget]:
        yield Static(plain(self.question), classes="question")


class Confirm(Dialog[bool]):
    """Takes Y, not Enter, so that a key pressed twice cannot switch on the current."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y,Y", "dismiss(True)", "Yes"),
        Binding("n,N", "dismiss(False)", "No"),
    ]
    KEYS = "Y yes · N no"


class Prompt(Dialog[_Answer]):
    """Asks for a line of text, and stays open until `parse` accepts it."""

    KEYS = "Enter accepts · Esc cancels"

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

    @on(Input.Submitted)
    def accept(self, event: Input.Submitted) -> None:
        event.stop()
        try:
            answer = self._parse(event.value if self._input.password else event.value.strip())
        except FieldkitError as error:
            self.query_one(".problem", Static).update(plain(str(error)))
        else:
            self.dismiss(answer)


class Choose(Dialog[int]):
    """Answers with the index of one option."""

    KEYS = "↑↓ move · Enter chooses · Esc cancels"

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
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "accept", "Accept", priority=True)]
    KEYS = "↑↓ move · Space ticks · Enter accepts · Esc cancels"

    def __init__(self, question: str, options: Sequence[str], chosen: Collection[str]) -> None:
        super().__init__(question)
        self._list = SelectionList[str](*((plain(name), name, name in chosen) for name in options), compact=True)

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield self._list

    def action_accept(self) -> None:
        self.dismiss(tuple(self._list.selected) or None)


class Notice(Dialog[None]):
    """A text that may be longer than the screen."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,f1,question_mark", "dismiss(None)", "Close")]
    KEYS = "↑↓ scroll · Enter or Esc closes"

    def __init__(self, title: str, text: str) -> None:
        super().__init__(title)
        self.text = text

    def body(self) -> Iterable[Widget]:
        yield from super().body()
        yield VerticalScroll(Static(plain(self.text)))
