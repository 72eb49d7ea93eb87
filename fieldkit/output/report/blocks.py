"""What a report is made of. Every text here is plain or a notice, and the page words and escapes it."""

import base64
import io
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Self, TypeVar

from matplotlib.figure import Figure

from fieldkit.notices import Notice, message_of
from fieldkit.output.figures.saving import render
from fieldkit.output.words import as_sentence, as_shown

_Item = TypeVar("_Item")
_MOST_ROWS = 200
_MOST_POINTS = 20
_LONGEST_CELL = 1000
_FULL_WIDTH_INCHES = 10


class Tone(StrEnum):
    GOOD = "good"
    DOUBTFUL = "doubtful"
    BAD = "bad"
    NEUTRAL = "neutral"


@dataclass(frozen=True)
class VerdictRow:
    """`standing` says in a word or two what the colour of `tone` says, for print in grey."""

    subject: str
    standing: str
    tone: Tone
    text: str


@dataclass(frozen=True)
class Text:
    """`style` is a class of the stylesheet: "typed" keeps line breaks, and "caution" stands out."""

    kind: ClassVar = "text"
    text: str
    style: str = ""


@dataclass(frozen=True)
class Heading:
    kind: ClassVar = "heading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar = "points"
    texts: Sequence[str]

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        kept, omitted = _ends(list(dict.fromkeys(map(as_sentence, texts))), _MOST_POINTS, 0)
        return cls([*map(_cell, kept), *[Notice("output.and-more", count=omitted)] * bool(omitted)])


@dataclass(frozen=True)
class ReportTable:
    """With no `headings`, each row is a label and its value. `omitted` rows are missing from the middle."""

    kind: ClassVar = "table"
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    omitted: int = 0

    @classmethod
    def of(cls, rows: Iterable[Sequence[object]], headings: Sequence[object] = ()) -> Self:
        kept, omitted = _ends(list(rows), _MOST_ROWS // 2, _MOST_ROWS // 2)
        return cls([*map(_cell, headings)], [[*map(_cell, row)] for row in kept], omitted)

    @classmethod
    def headed(cls, rows: Sequence[Sequence[object]]) -> Self:
        """Take the first row for the headings."""
        return cls.of(rows[1:], rows[0] if rows else ())


@dataclass(frozen=True)
class Picture:
    """`share` is how much of the page's width it takes, so that all pictures have letters of one size."""

    kind: ClassVar = "picture"
    png_base64: str
    width: int
    height: int
    share: float
    caption: str

    @classmethod
    def of(cls, figure: Figure, caption: str) -> Self:
        render(figure, png := io.BytesIO())
        width, height = struct.unpack_from(">II", png.getvalue(), 16)
        share = min(1.0, figure.get_figwidth() / _FULL_WIDTH_INCHES)
        return cls(base64.b64encode(png.getvalue()).decode("ascii"), width, height, share, caption)


Block = Text | Heading | Bullets | ReportTable | Picture


@dataclass(frozen=True)
class Part:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Chapter:
    """One survey, or the results that belong to none. Its `checks` go into the appendix."""

    title: str
    subtitle: str
    verdicts: Sequence[VerdictRow]
    faults: Sequence[str]
    assumed: Sequence[str]
    results: Sequence[Part]
    checks: Sequence[Part]
    caution: str = ""


def _ends(items: list[_Item], first: int, last: int) -> tuple[list[_Item], int]:
    omitted = max(0, len(items) - first - last)
    return items[:first] + items[first + omitted :], omitted


def _cell(value: object) -> str:
    text = message_of(value)
    return text if len(text) <= _LONGEST_CELL else f"{as_shown(text)[:_LONGEST_CELL]}…"
