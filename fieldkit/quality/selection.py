"""Choosing readings in words, such as "12, 40-45", "level 3 and x 10 to 30" or "k > 2000 and error > 5"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.quality.check import Quality
from fieldkit.quality.reasons import RejectionRule, rejected_by
from fieldkit.quality.selection_words import selection_in_english
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.layout import Layout, along_line
from fieldkit.survey.levels import levels_of
from fieldkit.survey.placing import require_positions
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

EXAMPLES = Notice("quality.selection-examples")

# In the units that people use: ohm m, m, per cent, mV, mA, kΩ and mV/V.
_QUANTITIES: dict[str, Callable[["Selector"], Floats | Ints]] = {
    "rhoa": lambda of: of.survey.apparent_resistivity,
    "k": lambda of: np.abs(of.survey.geometric_factor),
    "error": lambda of: 100 * of.quality.reciprocal_error,
    "scatter": lambda of: 100 * of.survey.readings.scatter,
    "voltage": lambda of: 1000 * np.abs(of.survey.readings.voltage),
    "current": lambda of: 1000 * of.survey.readings.current,
    "contact": lambda of: of.survey.readings.contact / 1000,
    "chargeability": lambda of: 1000 * of.survey.readings.chargeability,
    "misfit": lambda of: 100 * of.misfits[0],
    "level": lambda of: np.where(of.levels > 0, of.levels, np.nan),
    "x": lambda of: of.places[:, 0],
    "y": lambda of: of.places[:, 1],
    "depth": lambda of: of.depths,
}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_VALUE = r"(-?[0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]{1,2})?)"
_COMPARISON = re.compile(rf"(\w+) ?([<>]=?) ?{_VALUE} ?(%|m|sigma|σ)?")
_RANGE = re.compile(rf"([a-z]+) (?:from )?{_VALUE}(?: to |-){_VALUE} ?(?:%|m)?")
_NUMBERS = re.compile(r"(?:(electrode|reading|level)s? ?)?((?:[0-9]{1,9}(?:-[0-9]{1,9})?(?:[,; ]+|$))+)")
_QUADRIPOLES = re.compile(r"(?:(?:quadr[iu]poles?|a ?b ?m ?n) ?[=:]? ?)+(.*)")
_FOUR_NUMBERS = re.compile(r"([0-9]{1,9}(?: [0-9]{1,9}){3})(?:[,;].*)?")
_WITHIN = 1e-6


def _no_misfits() -> Floats:
    raise InputError(Notice("editing.no-section"))


def select(text: str, survey: Survey, quality: Quality) -> Bools:
    """Mark the readings that meet every condition. Readings, levels and electrodes count from 1."""
    return Selector(survey, quality).select(text)


@dataclass(frozen=True, eq=False)
class Selector:
    """Finds readings of one survey.

    Attributes
    ----------
    find_misfits
        Gives each reading's unsigned misfit as (2, readings): as a fraction, and in multiples of its error.
    marked
        The readings that the word "marked" stands for, on a screen.
    """

    survey: Survey
    quality: Quality
    find_misfits: Callable[[], Floats] = _no_misfits
    marked: Bools | None = None

    @cached_property
    def misfits(self) -> Floats:
        return self.find_misfits()

    @cached_property
    def depths(self) -> Floats:
        require_positions(self.survey.electrodes)
        return median_depth(self.survey.electrodes, self.survey.readings.abmn)

    @cached_property
    def levels(self) -> Ints:
        return levels_of(self.depths, self.survey.readings.abmn)

    @cached_property
    def places(self) -> Floats:
        """The x and y at which pictures show each reading: along a line, or on the map of an area."""
        require_positions(electrodes := self.survey.electrodes)
        points = plotting_point(electrodes, self.survey.readings.abmn)
        if self.survey.layout is Layout.THREE_D:
            return points[:, :2]
        return np.column_stack([along_line(electrodes, points), points[:, 1]])

    def select(self, text: str) -> Bools:
        words = re.sub(r"(?<=[0-9]) ?[-–] ?(?=[0-9])", "-", selection_in_english(" ".join(text.lower().split()))).strip(
            "\"'"
        )
        # In "electrodes 7 and 8", the word joins numbers and not conditions.
        conditions = re.sub(r" and (?=[0-9])", ",", words).split(" and ")
        return np.logical_and.reduce([self._meeting(condition) for condition in conditions])

    def on_quadripoles(self, abmn: Ints) -> Bools:
        """Mark the readings of these quadripoles, with their repeats and reciprocals. A remote may be given as 0."""
        own = self.survey.readings.abmn
        keys = reading_key(abmn[(abmn <= limits.ELECTRODES.most).all(axis=1)])
        return np.isin(reading_key(own), keys) | np.isin(reading_key(self.survey.electrodes.without_remotes(own)), keys)

    def _meeting(self, condition: str) -> Bools:
        if condition == "all":
            return np.ones(len(self.survey.readings), dtype=bool)
        if condition == "marked" and self.marked is not None:
            return self.marked
        if (rule := condition.removesuffix(" rule").removeprefix("rule ")) in tuple(RejectionRule):
            broken = rejected_by(self.quality.rejected, (RejectionRule(rule),))
            return self.quality.bad_decay if rule == RejectionRule.DECAY else broken
        if match := _QUADRIPOLES.fullmatch(condition):
            return self._named_quadripoles(match[1])
        if match := _NUMBERS.fullmatch(condition):
            return self._numbered(match[1], match[2])
        if match := _RANGE.fullmatch(condition):
            (low, high), values = sorted(map(_number, match.groups()[1:])), self._quantity(match[1])
            return (values >= low - _WITHIN) & (values <= high + _WITHIN)
        match = _COMPARISON.fullmatch(condition)
        if not match or ((in_errors := match[4] in ("sigma", "σ")) and match[1] != "misfit"):
            raise UsageError(Notice("quality.unknown-selection", text=condition[:60], examples=EXAMPLES))
        return _COMPARISONS[match[2]](self.misfits[1] if in_errors else self._quantity(match[1]), _number(match[3]))

    def _quantity(self, name: str) -> Floats | Ints:
        if name not in _QUANTITIES:
            raise UsageError(Notice("quality.unknown-quantity", quantity=name, known=list(_QUANTITIES)))
        return _QUANTITIES[name](self)

    def _numbered(self, kind: str | None, numbers: str) -> Bools:
        readings = self.survey.readings
        if kind == "electrode":
            chosen = _marks(numbers, "quality.no-such-electrode", len(self.survey.electrodes))
            return np.logical_or.reduce(chosen[readings.abmn], axis=1)
        if kind == "level":
            return _marks(numbers, "editing.no-such-level", self.levels.max(initial=0))[self.levels]
        # A verdict names a reading by its electrodes. Taken as readings' numbers, they would reject four good ones.
        four = None if kind else _FOUR_NUMBERS.fullmatch(numbers)
        if four and self.on_quadripoles(np.array([four[1].split()], int)).any():
            raise UsageError(Notice("editing.electrodes-or-readings", abmn=four[1], numbers=four[1].replace(" ", ",")))
        return _marks(numbers, "quality.no-such-reading", len(readings))[1:]

    def _named_quadripoles(self, text: str) -> Bools:
        numbers = re.split(r"[,; -]+", text.strip(" .,;\"'"))
        if len(numbers) % 4 or not all(re.fullmatch("[0-9]{1,9}", number) for number in numbers):
            raise UsageError(Notice("editing.quadripole-form", text=text[:60]))
        chosen = np.zeros(len(self.survey.readings), bool)
        for abmn in np.array(numbers, int).reshape(-1, 1, 4):
            if not (rows := self.on_quadripoles(abmn)).any():
                raise InputError(Notice("editing.no-such-quadripole", abmn=" ".join(map(str, abmn[0]))))
            chosen |= rows
        return chosen


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _marks(numbers: str, refusal: str, count: int) -> Bools:
    marks = np.zeros(count + 1, dtype=bool)
    for first, last in re.findall("([0-9]+)(?:-([0-9]+))?", numbers):
        low, high = sorted((int(first), int(last or first)))
        if low < 1 or high > count:
            raise InputError(Notice(refusal, number=high if low else 0, count=count))
        marks[low : high + 1] = True
    return marks
