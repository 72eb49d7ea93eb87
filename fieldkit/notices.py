"""Findings as data: a code, its values and a remedy, which each front end words for its user.

The code ``ert.assumed-flat`` is the entry ``assumed-flat`` of ``messages/ert.toml``. An entry is one whole template, or
a list of two: the finding and its remedy. Besides Python's own format strings, a template has:

=============================  =========================================================================
``{n:# reading|# readings}``   The singular or the plural. ``#`` is the number, or the length of a list
``{x:rounded}``                Also ``percent``, ``list`` (each may end in its digits or items, as in
                               ``rounded2``), ``duration``, ``sentences`` and ``hundredfold``
``{array:term}``               A `marked` word, such as a value of an enumeration, or a list of them
``{@error}``                   An option, as the front end names it: a flag, a key or an argument
``{@error=x}``                 The same, set to the value ``x``, or to a literal such as ``'all'``
``{$import}``                  A step, as the front end names it: a command, a key or a function
=============================  =========================================================================

As a string, and in a project, a notice is English. `worded` gives it in the user's language.
"""

import math
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum
from functools import cache, partial
from os import PathLike, fspath
from pathlib import Path
from string import Formatter
from typing import Any, Self

from fieldkit import languages
from fieldkit.wording import duration, listed, percent, rounded, sentence

MESSAGES = Path(__file__).with_name("messages")
UNCODED = "uncoded"
"""The code of a message that is only text: one from another package's driver, or from a project of format 1."""

_OPTION_OR_STEP = re.compile(r"\{[@$]")
_STYLE = re.compile(r"([a-z]{3,})(\d*)")
_STYLES: dict[str, Callable[..., str]] = {
    "rounded": rounded,
    "percent": percent,
    "duration": duration,
    "sentences": lambda parts: " ".join(map(sentence, filter(None, parts))),
    "hundredfold": lambda fraction: rounded(100 * fraction),
}


class FrontEnd(StrEnum):
    """Who words a notice. Each has a file of messages with its names for options and steps."""

    PYTHON = "python"
    COMMAND_LINE = "command"
    INTERFACE = "keys"
    READER = "reader"
    """Of a figure or a page, who cannot run anything, and so gets no remedy that names an option or a step."""


@dataclass(frozen=True)
class Remedy:
    """What to do about a notice. `options` are those that it names, each with the value to give or None."""

    text: str
    options: Mapping[str, Any]


class Notice(str):
    """A warning, verdict, diagnosis, reason, question or failure. It is also a string: its words for Python.

    Parameters
    ----------
    code
        What was found, such as ``ert.assumed-flat``. Test this, and never the words, which may change.
    **values
        Numbers in SI units, texts, other notices, or lists of those.

    Examples
    --------
    >>> notice = Notice("common.in-file", path="line.dat", cause="it is empty")
    >>> notice.code, notice.values["path"]
    ('common.in-file', 'line.dat')
    >>> print(notice)
    line.dat: it is empty
    """

    code: str
    values: Mapping[str, Any]

    def __new__(cls, code: str, /, **values: object) -> Self:
        plain = {name: _plain(value) for name, value in values.items()}
        notice = super().__new__(cls, _Wording(FrontEnd.PYTHON, languages.ENGLISH).of(code, plain))
        notice.code, notice.values = code, plain
        return notice

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), dict(self.values)

    @property
    def text(self) -> str:
        """Its words in the language that `FIELDKIT_LANGUAGE` names."""
        return worded(self, FrontEnd.PYTHON)

    @property
    def remedy(self) -> Remedy | None:
        """That of this notice, or else the first of a notice within it."""
        return _remedy(self, FrontEnd.PYTHON)

    def parts(self) -> Iterator["Notice"]:
        """Yield this notice, and then every one among its values."""
        yield self
        for value in self.values.values():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Notice):
                    yield from item.parts()

    def part(self, code: str) -> "Notice | None":
        """Return the first of `parts` that has this code."""
        return next((part for part in self.parts() if part.code == code), None)


def message_of(value: object) -> str:
    """Return the notice that a failure carries, a message as it is, or anything else as text."""
    return value if isinstance(value, str) else getattr(value, "notice", None) or str(value)


def worded(message: object, front_end: FrontEnd) -> str:
    """Return a notice, a failure or a plain text as this front end shows it."""
    notice = message_of(message)
    return _Wording(front_end).of(notice.code, notice.values) if isinstance(notice, Notice) else notice


def filled(template: str, values: Mapping[str, object]) -> str:
    """Return a template that has no code, with its values."""
    return _Wording(FrontEnd.PYTHON).filled(template, {name: _plain(value) for name, value in values.items()})


def in_english(template: str, /, **values: object) -> str:
    """Fill in a template that is for programmers, such as that of a `repr`."""
    return _Wording(FrontEnd.PYTHON, languages.ENGLISH).filled(template, values)


def described(message: object, front_end: FrontEnd) -> dict[str, Any]:
    """Return a message as JSON shows it."""
    if not isinstance(notice := message_of(message), Notice):
        return {"code": UNCODED, "text": notice, "values": {}, "remedy": None}
    remedy = _remedy(notice, front_end)
    values = {
        name: _each(value, lambda item: described(item, front_end) if isinstance(item, Notice) else item)
        for name, value in notice.values.items()
    }
    return {"code": notice.code, "text": worded(notice, front_end), "values": values, "remedy": remedy and vars(remedy)}


def to_stored(value: Any) -> Any:
    """Return a notice as strict JSON values for a project. Other values, plain text too, stay as they are."""
    if isinstance(value, Notice):
        values = {name: _each(item, to_stored) for name, item in value.values.items()}
        return {"$notice": value.code, "values": values, "text": str(value)}
    return {"$float": repr(value)} if isinstance(value, float) and not math.isfinite(value) else value


def from_stored(value: Any) -> Any:
    """Undo `to_stored`. A notice that this release no longer has comes back as the text that it had."""
    match value:
        case {"$notice": code, "values": values, "text": text}:
            try:
                return Notice(code, **{name: _each(item, from_stored) for name, item in values.items()})
            except (LookupError, TypeError, ValueError):
                return text
        case {"$float": text}:
            return float(text)
    return value


@cache
def catalogue(area: str) -> dict[str, list[str]]:
    """Return the templates of one file of messages by name. A stored code must not choose a path."""
    if not area.isidentifier() or not (path := MESSAGES / f"{area}.toml").is_file():
        return {}
    entries = tomllib.loads(path.read_text(encoding="utf-8"))
    return {name: [entry] if isinstance(entry, str) else entry for name, entry in entries.items()}


def _templates(code: str) -> list[str]:
    area, _, name = code.partition(".")
    return catalogue(area)[name]


def _remedy(notice: Notice, front_end: FrontEnd) -> Remedy | None:
    for part in notice.parts():
        for template in _templates(part.code)[1:]:
            wording = _Wording(front_end)
            return Remedy(wording.filled(template, part.values, part.code), wording.options)
    return None


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    return tuple(_each(item, change) for item in value) if isinstance(value, tuple | list) else change(value)


def _plain(value: Any) -> Any:
    """Keep only what JSON can hold, so that every notice can be stored and sent to another process."""
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, PathLike):
        return fspath(value)
    return tuple(map(_plain, value)) if hasattr(value, "__iter__") else message_of(value)


class _Wording(Formatter):
    """Fills in templates for one front end, and notes the `options` that they name."""

    def __init__(self, front_end: FrontEnd, language: str | None = None) -> None:
        self._front_end, self._language = front_end, language or languages.current()
        self._translations = languages.translations(self._language)
        self.options: dict[str, Any] = {}

    def of(self, code: str, values: Mapping[str, Any]) -> str:
        finding, *remedy = _templates(code)
        if self._front_end is FrontEnd.READER and _OPTION_OR_STEP.search("".join(remedy)):
            return self.filled(finding, values, code).rstrip(",;: ")
        return " ".join(self.filled(template, values, code) for template in (finding, *remedy)).rstrip(" ")

    def filled(self, template: str, values: Mapping[str, Any], code: str = "") -> str:
        return self.vformat(self._translated(template, code), (), values)

    def get_field(self, field_name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> tuple[Any, str]:
        if field_name[0] == "$":
            return self._named("step", field_name[1:], None), field_name
        if field_name[0] == "@":
            name, _, source = field_name[1:].partition("=")
            name = name or kwargs["name"]
            self.options[name] = value = source.strip("'") if "'" in source else kwargs[source] if source else None
            return self._named("option", name, value), field_name
        return _each(kwargs[field_name], self._inner), field_name

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            count = len(value) if isinstance(value, tuple) else value
            forms, plural = format_spec.split("|"), getattr(self._translations, "plural", lambda count: count != 1)
            return forms[min(plural(count), len(forms) - 1)].replace("#", f"{count:,}")
        if not (style := _STYLE.fullmatch(format_spec)):
            return format(value, format_spec)
        name, digits = style[1], [int(style[2])] if style[2] else []
        if name == "term":
            name, value = "list", map(self._translated, value if isinstance(value, tuple) else (value,))
        write = partial(listed, language=self._language) if name == "list" else _STYLES[name]
        return write(value, *digits)

    def _translated(self, text: str, code: str = "") -> str:
        # To gettext, the empty text names the catalogue's header.
        return text and (self._translations.pgettext(code, text) if code else self._translations.gettext(text))

    def _inner(self, value: Any) -> Any:
        return self.of(value.code, value.values) if isinstance(value, Notice) else value

    def _named(self, kind: str, name: str, value: Any) -> str:
        """Take the front end's own entry for an option or a step, or else its usual way to write one."""
        entries, ending = catalogue(self._front_end), "" if value is None else "-set"
        entry = next(key for key in (f"{kind}-{name}{ending}", f"{kind}-{name}", f"{kind}{ending}") if key in entries)
        if isinstance(value, float):
            value = float(f"{value:.6g}")
        return self.of(f"{self._front_end}.{entry}", {"name": name, "dashed": name.replace("_", "-"), "value": value})
