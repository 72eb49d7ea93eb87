"""Numbers and lists as they are written for people, the same on every screen and in every message."""

import math
import re
from collections.abc import Iterable

from fieldkit.languages import current, marked, translations

_LATIN_WORD = re.compile("[a-zà-öø-ÿ]+")
_CLAUSE_END = re.compile(r"[.;] |(?<=[^\W\d]): | \((?![A-Z]\))")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Replace the characters that a terminal would obey instead of showing."""
    return _CONTROL.sub("\ufffd", text)


def listed(items: Iterable[object], most: int = 8, language: str | None = None) -> str:
    """Return "3, 7 and 9", cut short after `most` items."""
    words, translated = [str(item) for item in items], translations(language or current()).gettext
    if len(words) > most:
        words[most:] = [translated(marked("{count:,} more")).format(count=len(words) - most)]
    if len(words) < 2:
        return "".join(words)
    return translated(marked("{others} and {last}")).format(others=", ".join(words[:-1]), last=words[-1])


def rounded(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, with no exponent in the range that field values have."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if 1 <= abs(value) < 1e7 and "e" in text else text


def percent(fraction: float, digits: int = 2) -> str:
    return f"{rounded(100 * fraction, digits)} %"


def duration(seconds: float) -> str:
    """Return "45 s", "12 min" or "2 h 05 min"."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def abridged(text: str, width: int) -> str:
    """Keep the first sentences or clauses that fit. If not even one does, keep all."""
    if len(text) <= width:
        return text
    ends = [match.start() + (match[0] == ". ") for match in _CLAUSE_END.finditer(text[: width + 1])]
    whole = (text[:end] for end in reversed(ends))
    return next((part for part in whole if part.count("(") == part.count(")")), text)


def sentence(message: str) -> str:
    """Give a message a capital and a full stop, unless it starts with a name such as that of a file."""
    first = message.partition(" ")[0]
    opening = first.capitalize() if _LATIN_WORD.fullmatch(first) else first
    return f"{opening}{message[len(first) :]}{'' if message.endswith(('.', '?', '!')) else '.'}"
