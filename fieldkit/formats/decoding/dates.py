"""Dates and times in the spellings that instruments, computers and spreadsheets use."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.decoding.text import InputFile, quoted
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats

_MONTHS = "jan ene|feb|mar|apr abr|may|jun|jul|aug ago|sep set|oct|nov|dec dic"
_MONTH_NUMBERS = {name: index + 1 for index, names in enumerate(_MONTHS.split("|")) for name in names.split()}
_CLOCK = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\b\.?)?\s*([+-]\d\d:?\d\d)?")
_MONTH_ENDINGS = "uary|ruary|ch|il|e|y|ust|t|tember|ober|ember|ro|rero|zo|o|io|sto|tiembre|ubre|iembre"
_MONTH_WORD = rf"((?:{'|'.join(_MONTH_NUMBERS)})(?:{_MONTH_ENDINGS})?)"
_DATES_IN_NAMES = (
    r"(\d{4})[-_./ ](\d\d?)[-_./ ](\d\d?)",
    r"(\d\d?)[-_./ ](\d\d?)[-_./ ](\d{4})",
    r"((?:19|20)\d\d)(\d\d)(\d\d)",
    r"(\d\d)(\d\d)((?:19|20)\d\d)",
    rf"(\d{{4}})[-_. ]?{_MONTH_WORD}[-_. ]?(\d\d?)",
    rf"(\d\d?)(?:st|nd|rd|th)?[-_. ]*(?:de[-_ ])?{_MONTH_WORD}[-_. ]*(?:de[-_ ])?(\d{{4}})",
    rf"{_MONTH_WORD}[-_. ]?(\d\d?)[-_., ]+(\d{{4}})",
    rf"(?<![a-z])(\d\d?)[-_. ]?{_MONTH_WORD}[-_. ]?(\d\d)",
    r"(\d\d?)[./](\d\d?)[./](\d\d)",
)
_CLOCK_IN_NAME = r"(?:[-_t ]*(\d\d|\d(?=[:h]))[-_:.h]?([0-5]\d|(?<=h))(?:[-_:.m]?([0-5]\d))?[ _]?([ap]m)?)"
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC).timestamp()


def from_day_count(days: Floats | float) -> Floats:
    """Turn a spreadsheet's days since 1899-12-30 into seconds since 1970."""
    return _DAY_ZERO + 86400 * np.asarray(days, dtype=float)


def parse_times(file: InputFile, texts: Iterable[str]) -> Floats:
    """Return seconds since 1970 for a column of dates with optional times; a time with no zone is taken as UTC.

    The whole column decides whether the day or the month comes first. If it cannot, or if some cells are no dates,
    the file gets a warning: a clock is never a reason to refuse readings.
    """
    places: dict[str, int] = {}
    rows = [places.setdefault(text.strip(), len(places)) for text in texts]
    day_first = np.array([_seconds(text, True) for text in places])
    month_first = np.array([_seconds(text, False) for text in places])
    unread = np.isnan(day_first).sum() - np.isnan(month_first).sum()
    times = month_first if unread > 0 else day_first
    if unread == 0 and (differ := np.abs(day_first - month_first) > 0).any():
        example = list(places)[int(differ.argmax())]
        # A survey takes days, not months. Failing that, a twelve-hour clock goes with the month first.
        longer = np.ptp(day_first[np.isfinite(day_first)]) - np.ptp(month_first[np.isfinite(month_first)])
        if longer > 0 or (longer == 0 and re.search("[AP]M", example.upper())):
            times = month_first
        taken = datetime.fromtimestamp(times[differ.argmax()], UTC)
        file.warn(Notice("decoding.ambiguous-date", example=quoted(example), taken=taken.date().isoformat()))
    if unknown := [text for text, time in zip(places, times, strict=True) if text and math.isnan(time)]:
        file.warn(Notice("decoding.not-a-date", cell=quoted(unknown[0])))
    return times[np.array(rows, dtype=int)]


def _seconds(text: str, day_first: bool) -> float:
    text = text.lower()[:80]
    if (days := number(text)) is not None and 20_000 < days < 80_000:
        return float(from_day_count(days))
    try:
        time = timedelta()
        if clock := _CLOCK.search(text):
            text = f"{text[: clock.start()]} {text[clock.end() :]}"
            time = _time_of_day(*clock.groups(""))
        year, month, day = _date(text, day_first)
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        return (datetime(year, month, day, tzinfo=UTC) + time).timestamp() if 1970 <= year < 2200 else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _time_of_day(hours: str, minutes: str, seconds: str, half: str, zone: str) -> timedelta:
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if hour > 24 or int(minutes) > 59:
        raise ValueError("no such time")
    ahead = timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[-2:])) if zone else timedelta()
    return timedelta(hours=hour, minutes=int(minutes), seconds=float(seconds.replace(",", ".") or 0)) - ahead


def _date(text: str, day_first: bool) -> tuple[int, int, int]:
    parts = re.findall(r"\d+", text)
    named = [_MONTH_NUMBERS[word[:3]] for word in re.findall("[a-z]+", text) if word[:3] in _MONTH_NUMBERS]
    if named:
        day, year = parts[::-1] if parts and len(parts[0]) == 4 else parts
        return int(year), named[-1], int(day)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        return first, second, third
    # No locale that writes dots puts the month first.
    return (third, second, first) if day_first or "." in text else (third, first, second)


def times_in_names(names: Sequence[str]) -> tuple[Floats, tuple[str, ...]]:
    """Return the time that each name holds, or NaN, and a warning if the day and the month could be exchanged."""
    texts = [_date_in(name) for name in names]
    day_first, month_first = (np.array([_seconds(text, way) for text in texts]) for way in (True, False))
    if unread := np.isnan(day_first).sum() - np.isnan(month_first).sum():
        return (month_first if unread > 0 else day_first), ()
    if not (differ := np.abs(day_first - month_first) > 0).any():
        return day_first, ()
    times = min(day_first, month_first, key=lambda one: np.nanmax(one) - np.nanmin(one))
    taken = datetime.fromtimestamp(times[differ.argmax()], UTC).date().isoformat()
    return times, (Notice("decoding.ambiguous-date", example=quoted(names[differ.argmax()]), taken=taken),)


def _date_in(name: str) -> str:
    """Return the date and any time of day in a name, as a cell would spell them."""
    for spelling in _DATES_IN_NAMES:
        for found in re.finditer(rf"(?<!\d){spelling}{_CLOCK_IN_NAME}?(?!\d)", name.lower()):
            *parts, hours, minutes, seconds, half = found.groups("")
            date = ("." if "." in found[0][:3] else "/").join(parts)
            if not (math.isnan(_seconds(date, True)) and math.isnan(_seconds(date, False))):
                is_clock = hours and int(hours) < 24
                return f"{date} {hours}:{minutes or 0}:{seconds or 0}{half}" if is_clock else date
    return ""
