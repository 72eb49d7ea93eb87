"""The reasons that rejected readings carry. Their codes tell a rule's rejection from the operator's."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from enum import StrEnum

import numpy as np

from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Texts


class RejectionRule(StrEnum):
    """In the order in which they are tried. The first that a reading breaks gives its reason."""

    NO_VALUE = marked("no value")
    GEOMETRY = marked("geometry")
    OVERLOAD = marked("overload")
    SIGN = marked("sign")
    GEOMETRIC_FACTOR = marked("geometric factor")
    WEAK_SIGNAL = marked("weak signal")
    SCATTER = marked("scatter")
    CONTACT = marked("contact")
    DECAY = marked("decay")
    REPEAT = marked("repeat")
    RECIPROCAL = marked("reciprocal")


OPERATOR = Notice("quality.by-operator")
TYPED_AGAIN = Notice("quality.typed-again")
KEPT = Notice("quality.kept")
"""Stands for a reason in the record of an operator's restoring."""
SUPERSEDED = Notice("quality.superseded")
DOUBTFUL_FILLER = Notice("quality.doubtful-filler")

_DECISIONS = (OPERATOR.code, TYPED_AGAIN.code, KEPT.code, "quality.by-operator-because", "quality.given-reason")
Finding = tuple[Bools, str]
"""The readings that break a rule, and the reason to give them."""


def rule_of(reason: str) -> RejectionRule | None:
    """Return the rule that gave a reason, or None if it came from elsewhere, such as the operator."""
    rule = reason.values.get("rule") if isinstance(reason, Notice) else None
    return next((one for one in RejectionRule if one == rule), None) if rule else None


def is_decision(reason: str) -> bool:
    """Whether a person chose to reject or to keep the reading."""
    return isinstance(reason, Notice) and reason.code in _DECISIONS


def is_kept(reason: str) -> bool:
    return isinstance(reason, Notice) and reason.code == KEPT.code


def rejected_by(rejected: Texts, rules: Collection[RejectionRule] = tuple(RejectionRule)) -> Bools:
    """Mark the reasons that one of these rules gave."""
    found = rejected != ""
    reasons = rejected[found].tolist()
    # By identity, since a person's text may read like a rule's.
    ours = {key: rule_of(reason) in rules for key, reason in {id(reason): reason for reason in reasons}.items()}
    found[found] = [ours[id(reason)] for reason in reasons]
    return found


def without_rule_rejections(survey: Survey) -> Survey:
    """Restore the readings that a rule rejected earlier, so that the rules can judge afresh."""
    rejected = survey.readings.rejected
    if not (ruled := rejected_by(rejected)).any():
        return survey
    return replace(survey, readings=replace(survey.readings, rejected=np.where(ruled, "", rejected)))


def reject(rejected: Texts, *findings: Finding) -> Texts:
    """Return the reasons with these findings added in order. A reading keeps the first reason that it gets."""
    rejected = rejected.copy()
    for broken, reason in findings:
        rows = np.flatnonzero(broken)
        rejected[rows[rejected[rows] == ""]] = reason
    return rejected


def count_reasons(rejected: Texts) -> dict[str, int]:
    """Count the rejected readings by rule, most first. Any other reason counts under its own words."""
    counts: Counter[str] = Counter()
    for reason, count in Counter(rejected[rejected != ""]).items():
        counts[rule.value if (rule := rule_of(reason)) else reason] += count
    return dict(counts.most_common())


def rows_by_reason(rejected: Texts, before: Texts | str = "") -> dict[str, list[int]]:
    """List the rows whose reason differs from `before` under their new one, which is empty if they were restored."""
    rows = defaultdict(list)
    for row in np.flatnonzero(rejected != before).tolist():
        rows[rejected[row]].append(row)
    return dict(rows)
