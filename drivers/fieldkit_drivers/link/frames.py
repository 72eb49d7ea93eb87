"""Link's lines, as both ends write and read them: ``>SESSION NUMBER WORD name=value ...*CRC``."""

import math
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from urllib.parse import quote, unquote

VERSION = 1
NO_SESSION = "00000000"

_LINE = re.compile(rb"([<>]([0-9A-F]{8}) (\d{1,10}) ([A-Z]+)((?: [a-z_]+=[!-~]*)*))\*([0-9A-F]{8})")


class Sender(StrEnum):
    """The character that opens a line, and appears nowhere else in it."""

    LAPTOP = ">"
    CONSOLE = "<"


class Refusal(StrEnum):
    """The ``code`` of an ERROR reply."""

    SESSION = "session"
    STALE = "stale"
    BUSY = "busy"
    UNKNOWN = "unknown"
    VALUE = "value"
    STOPPED = "stopped"
    WATCHDOG = "watchdog"
    FAULT = "fault"


@dataclass(frozen=True)
class Frame:
    sender: Sender
    session: str
    number: int
    word: str
    fields: Mapping[str, str] = field(default_factory=dict)

    def encode(self) -> bytes:
        fields = "".join(f" {name}={quote(value, safe=',+')}" for name, value in self.fields.items())
        body = f"{self.sender}{self.session} {self.number} {self.word}{fields}".encode("ascii")
        return b"%s*%08X\n" % (body, zlib.crc32(body))

    def text(self, name: str) -> str:
        """Return a field that must be there. This and the methods below raise ValueError."""
        if name not in self.fields:
            raise ValueError(f"{name} is missing")
        return self.fields[name]

    def integers(self, name: str) -> list[int]:
        items = self.text(name).split(",")
        if not all(item.isascii() and item.isdecimal() and len(item) <= 10 for item in items):
            raise ValueError(f"{name} must hold whole numbers")
        return [int(item) for item in items]

    def integer(self, name: str) -> int:
        first, *others = self.integers(name)
        if others:
            raise ValueError(f"{name} must be one number")
        return first

    def reals(self, name: str, count: int | None = None) -> list[float]:
        """Return a list of numbers. If the field is absent, all `count` of them are NaN."""
        if name not in self.fields:
            return [math.nan] * (count or 0)
        try:
            values = [float(item) for item in self.fields[name].split(",")]
        except ValueError:
            raise ValueError(f"{name} must hold numbers") from None
        if count is not None and len(values) != count:
            raise ValueError(f"{name} has {len(values)} values instead of {count}")
        return values

    def real(self, name: str) -> float:
        return self.reals(name, 1)[0]


def decode(line: bytes) -> Frame | None:
    """Return the frame that ends a line, or None if it is damaged. What precedes its opening character is noise."""
    start = max(line.rfind(b"<"), line.rfind(b">"), 0)
    match = _LINE.fullmatch(line[start:].rstrip(b"\r"))
    if not match or zlib.crc32(match[1]) != int(match[6], 16):
        return None
    pairs = (pair.partition("=") for pair in match[5].decode().split())
    fields = {name: unquote(value) for name, _, value in pairs}
    return Frame(Sender(chr(line[start])), match[2].decode(), int(match[3]), match[4].decode(), fields)


def numbers(values: Iterable[float]) -> str:
    """Write a list of numbers as a field's value."""
    return ",".join(f"{value:.7g}" for value in values)
