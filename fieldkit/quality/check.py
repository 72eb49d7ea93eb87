"""The whole check of a survey: pairs, error model, rules and electrodes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.notices import Notice
from fieldkit.quality.cables import follow_cables
from fieldkit.quality.diagnosis import diagnose
from fieldkit.quality.error_model import ENOUGH_PAIRS, ErrorModel, fit_error_model
from fieldkit.quality.faults import Fault
from fieldkit.quality.grouping import spread
from fieldkit.quality.reasons import Finding, RejectionRule, count_reasons, reject, rejected_by, without_rule_rejections
from fieldkit.quality.reciprocals import Groups, ReciprocalPairs, find_pairs, group_readings
from fieldkit.quality.rules import (
    Rules,
    bad_decays,
    carries_rules,
    doubtful,
    failed_reciprocals,
    has_places,
    reversed_runs,
    rules_of,
    stray_repeats,
    unusable,
    wrong_sign,
)
from fieldkit.survey.quadripoles import is_degenerate
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Texts


@dataclass(frozen=True, eq=False)
class Quality:
    """What a check found. The pairs and their median are those before any rule was applied.

    Attributes
    ----------
    reciprocals
        The pairs themselves.
    reciprocal_error : (readings,)
        The error of each reading's pair as a fraction; NaN if it has no partner.
    error_model
        None if there is no pair.
    rejected : (readings,)
        The reason why each reading is not used, or an empty string.
    faults, affected
        What is wrong on the line, and a mask of the readings that it casts doubt on. They are not rejected for it.
    bad_decay : (readings,)
        Marks the readings whose chargeability should not be used, because their IP windows are not a decay.
    weak : (readings,)
        Marks the readings whose stacks scatter only because the signal is weak. They accuse no electrode.
    """

    rules: Rules
    groups: Groups
    reciprocals: ReciprocalPairs
    reciprocal_error: Floats
    error_model: ErrorModel | None
    rejected: Texts
    faults: tuple[Fault, ...]
    affected: Bools
    bad_decay: Bools
    warnings: tuple[str, ...]
    weak: Bools | None = None

    def __repr__(self) -> str:
        rejected = np.count_nonzero(self.rejected != "")
        return f"<Quality: {rejected} of {len(self.rejected)} rejected, {self.pairs} pairs, {len(self.faults)} faults>"

    def table(self) -> dict[str, NDArray[Any]]:
        """Return one row for each reading, as columns that `pandas.DataFrame` takes."""
        return {name: getattr(self, name) for name in ("reciprocal_error", "rejected", "affected", "bad_decay")}

    @property
    def pairs(self) -> int:
        """How many quadripoles were measured both as normal and as reciprocal."""
        return len(self.reciprocals)

    @property
    def median_reciprocal_error(self) -> float:
        """A fraction; NaN if there is no pair."""
        return float(np.median(self.reciprocals.error)) if self.pairs else np.nan

    @property
    def reasons(self) -> dict[str, int]:
        """How many readings each rule rejected."""
        return count_reasons(self.rejected)

    @property
    def electrode_faults(self) -> Mapping[int, str]:
        """What is wrong with each bad electrode and what to do, by electrode number."""
        return {electrode: fault.advice for fault in self.faults for electrode in fault.electrodes}

    @property
    def standing_faults(self) -> tuple[Fault, ...]:
        """Those that the crew can still mend."""
        return tuple(fault for fault in self.faults if not fault.ended)

    @property
    def bad_electrodes(self) -> tuple[int, ...]:
        return tuple(sorted(self.electrode_faults))


def check(survey: Survey, rules: Rules | None = None) -> Quality:
    """Check a survey of any size, an empty one included. It is not changed.

    Parameters
    ----------
    survey
        What the operator or the console rejected stays so.
    rules
        By default those chosen for the survey in its project. They replace what the rules rejected before. If none
        were ever chosen, only geometry and sign are judged afresh, since a correction may have mended them.

    Returns
    -------
    Quality
        The pairs, the error model, each reading's reason for rejection, and the faults of the line.

    Examples
    --------
    >>> strict = check(survey, Rules(max_reciprocal_error=0.02))  # doctest: +SKIP
    >>> strict.reasons  # doctest: +SKIP
    {'reciprocal': 14}
    """
    if rules is not None or carries_rules(survey):
        survey = without_rule_rejections(survey)
    rules = rules or rules_of(survey)
    readings = survey.readings
    withdrawn = (readings.rejected != "") & ~rejected_by(readings.rejected)
    groups = group_readings(readings, np.isfinite(readings.resistance) & ~is_degenerate(readings.abmn) & ~withdrawn)
    pairs = find_pairs(readings, groups)
    error = np.full(groups.count, np.nan)
    error[pairs.group] = pairs.error

    wrong = wrong_sign(survey)
    turned = reversed_runs(survey, wrong)
    standing = np.where(
        rejected_by(readings.rejected, (RejectionRule.GEOMETRY, RejectionRule.SIGN)), "", readings.rejected
    )

    def spared(finding: Finding) -> Finding:
        return finding[0] & ~readings.kept, finding[1]

    rejected = reject(standing, *unusable(survey), *map(spared, doubtful(survey, rules, wrong)))
    rejected = reject(rejected, spared(stray_repeats(readings, groups.only(rejected == ""), rules)))
    # A failed, saturated or reversed reading says nothing about its partner, nor about the noise.
    witnesses = ~readings.overload & (readings.resistance != 0) & ~(np.isin(readings.run, turned) & (rejected != ""))
    compared = _compared(groups, rejected, witnesses & wrong)
    rejected = reject(rejected, spared(failed_reciprocals(readings, compared, rules)))

    telling = pairs if witnesses.all() else find_pairs(readings, groups.only(witnesses))
    model = fit_error_model(telling, rules.power_law)
    found = diagnose(survey, withdrawn, groups, telling, model, wrong & (not turned.size))
    warnings = tuple(_warnings(survey, model, turned, wrong))
    errors, no_decay = spread(error, groups.group), bad_decays(readings)
    followed = follow_cables(survey, found.faults, lambda part: check(part, rules).faults)
    faults = tuple(fault.on(survey.electrodes) for fault in followed)
    return Quality(
        rules, groups, pairs, errors, model, rejected, faults, found.affected, no_decay, warnings, found.weak
    )


def as_judged(survey: Survey) -> Survey:
    """Return the survey with the rejections that every screen shows."""
    return replace(survey, readings=replace(survey.readings, rejected=check(survey).rejected))


def _compared(groups: Groups, rejected: Texts, wrong: Bools) -> Groups:
    """Keep the readings still in use, and those of the wrong sign that no repeat replaces: they condemn a partner."""
    kept = groups.only(rejected == "").direction
    return groups.only((rejected == "") | (wrong & ~np.isin(groups.direction, kept)))


def suspects_polarity(warnings: Iterable[str]) -> bool:
    """Whether one of these warnings already offers to flip the polarity."""
    remedies = (warning.remedy for warning in warnings if isinstance(warning, Notice))
    return any(remedy and "flip_polarity" in remedy.options for remedy in remedies)


def _warnings(survey: Survey, model: ErrorModel | None, turned: Ints, wrong: Bools) -> Iterator[str]:
    if turned.size and not suspects_polarity(survey.warnings):
        names = [dict(enumerate(survey.runs)).get(run) or Notice("quality.run", number=run + 1) for run in turned]
        whole = np.isin(survey.readings.run, turned).all()
        yield Notice("quality.all-reversed" if whole else "quality.runs-reversed", runs=names)
    placed = has_places(survey)
    if unjudged := np.count_nonzero(~placed):
        yield Notice("quality.sign-unchecked", count=unjudged)
    if spared := np.count_nonzero(placed & (survey.apparent_resistivity < 0) & ~wrong):
        yield Notice("quality.nearly-null-spared", count=spared)
    if model is not None and model.pairs < ENOUGH_PAIRS:
        yield Notice("quality.few-pairs", pairs=model.pairs, enough=ENOUGH_PAIRS)
