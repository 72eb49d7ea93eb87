"""The rules that reject readings, their thresholds, and the reasons that they give."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from fieldkit.errors import UsageError
from fieldkit.quality.grouping import group_medians, spread
from fieldkit.quality.reciprocals import Groups, aligned_resistance, relative_difference
from fieldkit.quality.signs import on_surface
from fieldkit.survey.quadripoles import is_degenerate
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Texts


class Rule(StrEnum):
    """In the order in which they are tried. The first that a reading breaks gives its reason."""

    NO_VALUE = "no value"
    GEOMETRY = "geometry"
    OVERLOAD = "overload"
    SIGN = "sign"
    GEOMETRIC_FACTOR = "geometric factor"
    WEAK_SIGNAL = "weak signal"
    SCATTER = "scatter"
    REPEAT = "repeat"
    RECIPROCAL = "reciprocal"

    def because(self, detail: str) -> str:
        """Return the reason that a rejected reading carries. `rule_of` reads it back."""
        return f"{self} rule: {detail}"


_RULE_REASON = re.compile(f"({'|'.join(Rule)}) rule: ")
Finding = tuple[Bools, str]
"""The readings that break a rule, and the reason to give them."""


@dataclass(frozen=True)
class Rules:
    """Thresholds in SI units and fractions. An infinite maximum or a minimum of zero turns its rule off.

    Attributes
    ----------
    max_reciprocal_error
        Between a normal and its reciprocal, and between a reading and the median of its repeats.
    max_scatter
        Between the stacks of one reading.
    keep_negative
        Turns the sign rule off.
    """

    max_reciprocal_error: float = 0.10
    max_geometric_factor: float = np.inf
    min_voltage: float = 0.0
    max_scatter: float = np.inf
    keep_negative: bool = False

    def __post_init__(self) -> None:
        for name in ("max_reciprocal_error", "max_geometric_factor", "max_scatter"):
            if not getattr(self, name) > 0:
                raise UsageError(f"the largest {name.removeprefix('max_').replace('_', ' ')} must be above zero")
        if not 0 <= self.min_voltage < np.inf:
            raise UsageError("the least voltage must be zero or more")


def rule_of(reason: str) -> Rule | None:
    """Return the rule that gave a reason, or None if it came from elsewhere, such as the operator."""
    match = _RULE_REASON.match(reason)
    return Rule(match[1]) if match else None


def rejected_by_rule(rejected: Texts) -> Bools:
    """Mark the reasons that a rule gave."""
    marked = rejected != ""
    ours = {reason: rule_of(reason) is not None for reason in set(rejected[marked])}
    marked[marked] = [ours[reason] for reason in rejected[marked]]
    return marked


def without_rule_rejections(survey: Survey) -> Survey:
    """Restore the readings that a rule rejected earlier, so that the rules can judge afresh."""
    rejected = survey.readings.rejected
    if not (ruled := rejected_by_rule(rejected)).any():
        return survey
    return replace(survey, readings=replace(survey.readings, rejected=np.where(ruled, "", rejected)))


def count_reasons(rejected: Texts) -> dict[str, int]:
    """Count the rejected readings by rule, most first. Any other reason counts under its own words."""
    counts: Counter[str] = Counter()
    for reason, count in Counter(rejected[rejected != ""]).items():
        counts[str(rule_of(reason) or reason)] += count
    return dict(counts.most_common())


def reject(rejected: Texts, *findings: Finding) -> Texts:
    """Return the reasons with these findings added in order. A reading keeps the first reason that it gets."""
    rejected = rejected.copy()
    for broken, reason in findings:
        rows = np.flatnonzero(broken)
        rejected[rows[rejected[rows] == ""]] = reason
    return rejected


def unusable(survey: Survey) -> Iterator[Finding]:
    """Find the readings that nothing can be done with, whatever the thresholds."""
    readings, factor, surface = survey.readings, survey.geometric_factor, on_surface(survey)
    yield ~np.isfinite(readings.resistance), Rule.NO_VALUE.because("the reading failed")
    twice = is_degenerate(readings.abmn) | (surface & np.isnan(factor))
    yield twice, Rule.GEOMETRY.because("two of A, B, M and N are at one place")
    yield surface & np.isinf(factor), Rule.GEOMETRY.because("M and N are on one equipotential, so K is infinite")
    yield readings.resistance == 0, Rule.NO_VALUE.because("the resistance is exactly zero")


def doubtful(survey: Survey, rules: Rules, wrong_sign: Bools) -> Iterator[Finding]:
    """Find the readings that break a rule by themselves."""
    readings = survey.readings
    yield readings.overload, Rule.OVERLOAD.because("the console was saturated")
    if not rules.keep_negative:
        yield wrong_sign, Rule.SIGN.because("K·R is below zero")
    yield (
        np.abs(survey.geometric_factor) > rules.max_geometric_factor,
        Rule.GEOMETRIC_FACTOR.because(f"|K| is above {rules.max_geometric_factor:g} m"),
    )
    yield (
        np.abs(readings.voltage) < rules.min_voltage,
        Rule.WEAK_SIGNAL.because(f"|V| is below {1000 * rules.min_voltage:g} mV"),
    )
    yield (
        readings.scatter > rules.max_scatter,
        Rule.SCATTER.because(f"the stacks scatter by more than {100 * rules.max_scatter:g} %"),
    )


def stray_repeats(readings: Readings, groups: Groups, rules: Rules) -> Finding:
    """Find the readings that disagree with their repeats. Of two, both do; of more, the majority stands."""
    resistance, direction = aligned_resistance(readings), groups.direction
    repeats = spread(np.bincount(direction + 1, minlength=2 * groups.count + 1)[1:].astype(float), direction)
    direction = np.where(repeats > 1, direction, -1)
    median = spread(group_medians(resistance, direction, 2 * groups.count), direction)
    # The median of two is their mean, and the other reading lies as far beyond it.
    others = np.where(repeats == 2, 2 * median - np.where(direction >= 0, resistance, np.nan), median)
    return (
        relative_difference(np.where(direction >= 0, resistance, np.nan), others) > rules.max_reciprocal_error,
        Rule.REPEAT.because(f"it differs from its repeats by more than {100 * rules.max_reciprocal_error:g} %"),
    )


def failed_reciprocals(readings: Readings, groups: Groups, rules: Rules) -> Finding:
    """Find both halves of each pair that disagrees, since nothing tells which half is wrong."""
    error = relative_difference(*groups.by_direction(aligned_resistance(readings)).T)
    return (
        spread(error, groups.group) > rules.max_reciprocal_error,
        Rule.RECIPROCAL.because(f"the reciprocal error is above {100 * rules.max_reciprocal_error:g} %"),
    )
