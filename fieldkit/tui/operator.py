"""The interface as a console's operator."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from textual.message import Message

from fieldkit.tui.widgets.dialogs import Confirm, Dialog, Prompt


@dataclass
class Told(Message):
    text: str


@dataclass
class Asked(Message):
    make_dialog: Callable[[], Dialog[Any]]
    answer: Future[Any]


class ScreenOperator:
    """Is called from a console's thread, and reaches the screen only through `post`."""

    def __init__(self, post: Callable[[Message], object]) -> None:
        self._post = post
        self._gone = threading.Event()

    def give_up(self) -> None:
        """Answer no to the open question and to all later ones."""
        self._gone.set()

    def tell(self, message: str) -> None:
        self._post(Told(message))

    def confirm(self, question: str) -> bool:
        return bool(self._answer(lambda: Confirm(question)))

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        return self._answer(lambda: Prompt(question, str, secret=secret))

    def _answer(self, make_dialog: Callable[[], Dialog[Any]]) -> Any:
        answer: Future[Any] = Future()
        if not self._gone.is_set():
            self._post(Asked(make_dialog, answer))
        while not (answer.done() or self._gone.is_set()):
            wait([answer], timeout=0.1)
        return None if self._gone.is_set() else answer.result()
