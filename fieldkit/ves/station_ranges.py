"""Ranges of stations along a line, as people type them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.ves.station_curves import Curves

_NUMBER = r"(-?[0-9]{1,9}(?:\.[0-9]{1,9})?)"
_TO = r"\s*(?::|\.\.|-|–|to)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?:{_TO}{_NUMBER}(?:\s*:\s*{_NUMBER})?)?")
# Stations are named to the millimetre.
_NEAR_M = 1e-3


@dataclass(frozen=True)
class StationRange:
    """From `first` to `last` metres, both included: every station there, or one at each `step`."""

    first: float
    last: float
    step: float | None = None

    def __str__(self) -> str:
        parts = [self.first] if self.first == self.last else [self.first, self.last, *filter(None, [self.step])]
        return ":".join(np.format_float_positional(part, trim="-") for part in parts)

    @property
    def count(self) -> int:
        return int((self.last - self.first) / self.step + 1e-9) + 1 if self.step else 0

    @property
    def places(self) -> list[float]:
        return [round(self.first + number * (self.step or 0), 9) for number in range(self.count)]


def station_ranges(text: str | None) -> list[StationRange]:
    """Read "10:50", "10:50:2" or "10-20, 35, 40-50"."""
    ranges = []
    for part in filter(str.strip, re.split("[,;]", str(text or "").lower())):
        if not (found := _RANGE.fullmatch(part.strip())) or (found[3] and float(found[3]) < _NEAR_M):
            raise UsageError(Notice("methods.stations-form", text=part.strip()[:60]))
        first, last = sorted((float(found[1]), float(found[2] or found[1])))
        ranges.append(StationRange(first, last, 1.0 if first == last else float(found[3] or 0) or None))
    if (count := sum(each.count for each in ranges)) > limits.ELECTRODES.most:
        raise UsageError(Notice("methods.too-many-stations", count=count, most=limits.ELECTRODES.most))
    return ranges


def curves_in(
    ranges: list[StationRange], at: Sequence[float], curves_at: Callable[[Sequence[float]], Curves]
) -> Curves:
    """Return the stations of these ranges and those `at` these metres. Given no place, `curves_at` gives them all."""
    if not ranges:
        return curves_at(at)
    every = curves_at(())
    if len(every.curves) == 1 and not at:
        # A lone sounding has no stations, and says so.
        return curves_at([every.curves[0].x])
    low, high = (end(curve.x for curve in every.curves) for end in (min, max))
    stepped = [x for each in ranges if each.count > 1 for x in each.places]
    inside = [x for x in stepped if low - _NEAR_M <= x <= high + _NEAR_M]
    places = [*at, *inside, *(each.first for each in ranges if each.count == 1)]
    placed = curves_at(places) if places else Curves((), every.warnings)
    spans = [(each.first - _NEAR_M, each.last + _NEAR_M) for each in ranges if not each.step]
    spanned = [curve for curve in every.curves if any(first <= curve.x <= last for first, last in spans)]
    if not (curves := {curve.name: curve for curve in (*spanned, *placed.curves)}):
        raise InputError(Notice("methods.no-station-in-range", first=low, last=high))
    warnings = [each for each in placed.warnings if getattr(each, "code", None) != "ves.short-stations"]
    if len(inside) < len(stepped) or any(last < low or first > high for first, last in spans):
        warnings.append(Notice("methods.range-past-ends", first=low, last=high))
    return Curves(tuple(sorted(curves.values(), key=lambda curve: curve.x)), tuple(warnings))
