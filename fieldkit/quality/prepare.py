"""From the readings as measured to the data of an inversion: one value and one error for each quadripole."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.quality.check import Quality, check, suspects_polarity
from fieldkit.quality.error_model import ENOUGH_PAIRS
from fieldkit.quality.faults import Cause
from fieldkit.quality.grouping import first_members, group_means
from fieldkit.quality.reasons import count_reasons, reject, without_rule_rejections
from fieldkit.quality.reciprocals import Groups, aligned_resistance, relative_difference
from fieldkit.quality.rules import Rules, unusable, wrong_sign
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.geometry import nearly_null
from fieldkit.survey.quadripoles import polarity, reading_key
from fieldkit.survey.readings import Kind, Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Texts

# Judged, not fitted, unless a source is given. After changing one, run tests/quality.
DEFAULT_ERROR = 0.03
ERROR_FLOOR = 0.02
"""What reciprocals cannot see: misplaced electrodes, ground that is not 2D, and the solver's own error."""
_NOISY = (Cause.POOR_CONTACT, Cause.LOOSE_CONTACT, Cause.UNSTEADY_CONTACT, Cause.CABLE)
_POOR_ELECTRODE_ERROR = 0.05
_FEWEST_PAIRS_ON_ELECTRODE = 3
# A file's errors are often the scatter of its stacks alone, and no solver is surer than this.
_LEAST_STATED_ERROR = 0.01


class ErrorSource(StrEnum):
    GIVEN = "given"
    RECIPROCALS = "reciprocals"
    FILE = "file"
    DEFAULT = "default"


@dataclass(frozen=True, eq=False)
class Prepared:
    """Data that are ready to invert.

    Attributes
    ----------
    survey
        One averaged reading for each quadripole in use, with `error` filled in, in the source's order. Each dipole runs
        from its lower number to its higher, a remote last, so the order of A and B in the source makes no difference.
    rows : (source readings,)
        The row of `survey` that each reading went into, or -1.
    error_source, error_note
        Where the errors came from, and the same in plain words.
    wrong_sign
        The share of the source's readings whose apparent resistivity is negative with no excuse in the terrain.
    left_out_electrodes
        Those whose readings an image does without.
    """

    survey: Survey
    rows: Ints
    error_source: ErrorSource
    error_note: str
    quality: Quality
    warnings: tuple[str, ...]
    wrong_sign: float = 0.0
    left_out_electrodes: tuple[int, ...] = ()

    @property
    def median_reciprocal_error(self) -> float:
        """A fraction; NaN if there is no pair."""
        return self.quality.median_reciprocal_error


def check_error(error: float | None) -> None:
    if error is not None and not 0 < error < np.inf:
        raise UsageError(Notice("quality.error-not-positive", error=error))


def prepare(survey: Survey, error: float | None = None, keep_all: bool = False, rules: Rules | None = None) -> Prepared:
    """Apply the rules, average what measures the same thing, and choose the errors.

    `error`, a fraction, replaces every other estimate. `keep_all` skips the rules, and leaves out only what the
    operator rejected and what cannot be inverted. Raises `InputError` if no reading is left.
    """
    check_error(error)
    if keep_all:
        survey = without_rule_rejections(survey)
    quality = check(survey, rules)
    readings = survey.readings
    rejected = reject(readings.rejected, *unusable(survey)) if keep_all else quality.rejected
    if not keep_all:
        rejected = reject(rejected, (_unsound_fillers(survey), Notice("quality.weak-filler")))
    groups = quality.groups.only(rejected == "")
    cancelled = np.flatnonzero(groups.average(aligned_resistance(readings)) == 0)
    rejected = reject(rejected, (np.isin(groups.group, cancelled), Notice("quality.zero-average")))
    groups = groups.only(rejected == "")
    if not (groups.group >= 0).any():
        causes = [_left_out(rejected) if len(readings) else Notice("quality.no-readings-yet"), *quality.warnings]
        if len(readings) and wrong_sign(survey).mean() > 0.5 and not suspects_polarity(causes):
            causes.append(Notice("quality.mostly-negative"))
        raise InputError(Notice("quality.nothing-left", cause=causes[0], more=causes[1:]))

    latest = _latest(readings, groups)
    used = _in_source_order(groups.only(latest))
    no_decay = quality.bad_decay & (not keep_all)
    averaged = _average(replace(readings, chargeability=np.where(no_decay, np.nan, readings.chargeability)), used)
    errors, source, note = _choose_errors(averaged, used.by_direction(aligned_resistance(readings)), quality, error)
    usual, widened = errors, list[str]()
    if error is None and quality.faults:
        errors, widened = _widen_on_poor_electrodes(survey, averaged, used, errors, quality)
    if source in (ErrorSource.RECIPROCALS, ErrorSource.DEFAULT):
        errors, unsteady = _widen_unsteady(errors, used.average(readings.scatter))
        widened += unsteady
    chargeability_errors = _chargeability_errors(averaged, quality) * errors / usual
    averaged = replace(averaged, error=errors, chargeability_error=chargeability_errors)

    warnings = list(quality.warnings)
    if (rejected != "").any():
        warnings.append(_left_out(rejected))
    if no_decays := int(np.count_nonzero(no_decay & (used.group >= 0))):
        warnings.append(Notice("quality.chargeability-left-out", count=no_decays))
    if earlier := int(np.count_nonzero((groups.group >= 0) & ~latest)):
        warnings.append(Notice("quality.measured-again", count=earlier))
    if source is not ErrorSource.GIVEN:
        warnings += [note, *widened]
    ready = replace(survey, readings=averaged, original=None)
    return Prepared(ready, used.group, source, note, quality, tuple(warnings), float(wrong_sign(survey).mean()))


def _left_out(rejected: Texts) -> str:
    reasons = count_reasons(rejected)
    causes = [Notice("quality.reason-count", reason=reason, count=count) for reason, count in reasons.items()]
    return Notice("quality.left-out", count=sum(reasons.values()), total=len(rejected), reasons=causes)


def _unsound_fillers(survey: Survey) -> Bools:
    """Mark the fillers that are nearly null, or have less signal than any reading that the plan asked for."""
    filler = survey.readings.kind == Kind.FILLER
    size = np.abs(survey.geometric_factor)
    wanted = size[~filler & np.isfinite(size)]
    unsound = filler & (size > (wanted.max() * (1 + 1e-9) if wanted.size else np.inf))
    placed = filler & np.isfinite(size)
    unsound[placed] |= nearly_null(survey.electrodes, survey.readings.abmn[placed])
    return unsound


def _latest(readings: Readings, groups: Groups) -> Bools:
    """Mark each quadripole's last group. A later filler does not displace a reading that was wanted."""
    rows = np.flatnonzero(groups.group >= 0)
    key, group = reading_key(readings.abmn[rows]), groups.group[rows]
    order = np.lexsort((group, readings.kind[rows] != Kind.FILLER, key))
    return np.isin(groups.group, group[order][np.diff(key[order], append=-1) != 0])


def _in_source_order(groups: Groups) -> Groups:
    """Number the groups that have members from 0, in the order of their first readings."""
    firsts = np.sort(first_members(groups.group))
    numbers = np.full(groups.count + 1, -1)
    numbers[groups.group[firsts]] = np.arange(len(firsts))
    return Groups(numbers[groups.group], groups.exchanged, len(firsts))


def _average(readings: Readings, groups: Groups) -> Readings:
    first = readings.take(first_members(groups.group))
    dipoles = np.sort(first.abmn.reshape(-1, 2), axis=1)
    abmn = np.where(dipoles[:, :1] == REMOTE, dipoles[:, ::-1], dipoles).reshape(-1, 4)
    windows = np.full(first.windows.shape, np.nan)
    for window in range(first.windows.shape[1]):
        # Decay curves are averaged only with those that were timed alike.
        starts = readings.window_starts[:, window]
        alike = np.isclose(starts, first.window_starts[groups.group, window], equal_nan=True)
        windows[:, window] = groups.only(alike).average(readings.windows[:, window])
    measured = np.where(readings.chargeability == 0, np.nan, readings.chargeability)
    chargeability = groups.average(measured)
    return Readings.of(
        abmn,
        polarity(abmn) * groups.average(aligned_resistance(readings)),
        chargeability=np.where(np.isnan(chargeability), first.chargeability, chargeability),
        windows=windows,
        error=group_means(np.where(readings.error > 0, readings.error, np.nan), groups.group, groups.count),
        **{name: groups.average(getattr(readings, name)) for name in ("chargeability_error", "phase", "phase_error")},
        **{name: getattr(first, name) for name in ("window_starts", "window_ends", "pulse", "time", "run", "kind")},
    )


def _choose_errors(
    averaged: Readings, directions: Floats, quality: Quality, given: float | None
) -> tuple[Floats, ErrorSource, str]:
    if given is not None:
        return np.full(len(averaged), given), ErrorSource.GIVEN, Notice("quality.errors-given", error=given)
    model = quality.error_model
    if model is not None and model.pairs >= ENOUGH_PAIRS:
        # The mean of a pair is no surer than its distance from either half.
        noise = np.fmax(model.relative_error(averaged.resistance), relative_difference(*directions.T) / 2)
        note = Notice("quality.errors-from-pairs", pairs=model.pairs, model=model.notice, floor=ERROR_FLOOR)
        return np.hypot(noise, ERROR_FLOOR), ErrorSource.RECIPROCALS, note
    stated = np.isfinite(averaged.error)
    default = max(DEFAULT_ERROR, model.relative if model else 0)
    errors = np.where(stated, np.maximum(averaged.error, _LEAST_STATED_ERROR), default)
    if not stated.any():
        code = "quality.errors-assumed-few-pairs" if model else "quality.errors-assumed"
        return errors, ErrorSource.DEFAULT, Notice(code, error=default)
    code = "quality.errors-from-file" if stated.all() else "quality.errors-partly-from-file"
    note = Notice(code, median=np.median(averaged.error[stated]), error=default, count=(~stated).sum())
    if raised := np.count_nonzero(averaged.error < _LEAST_STATED_ERROR):
        note = Notice("quality.errors-raised", errors=note, count=raised, floor=_LEAST_STATED_ERROR)
    return errors, ErrorSource.FILE, note


def _widen_on_poor_electrodes(
    survey: Survey, averaged: Readings, used: Groups, errors: Floats, quality: Quality
) -> tuple[Floats, list[str]]:
    """The error model describes the good electrodes. A poor one is judged by its own pairs and stacks."""
    pairs, extra = quality.reciprocals, np.zeros(len(errors))
    poor = {electrode for fault in quality.faults if fault.cause in _NOISY for electrode in fault.electrodes}
    # A few stacks understate the noise, as they share the slow part of it.
    scatter = 2 * np.nan_to_num(used.average(survey.readings.scatter))
    for electrode in poor:
        own = pairs.error[(pairs.abmn == electrode).any(axis=1)]
        # The median, so that one failed pair does not condemn the electrode. A pair holds the noise of two readings.
        noise = 1.48 * np.median(own) / np.sqrt(2) if len(own) >= _FEWEST_PAIRS_ON_ELECTRODE else _POOR_ELECTRODE_ERROR
        extra = np.maximum(extra, (averaged.abmn == electrode).any(axis=1) * np.maximum(noise, scatter))
    wider = np.hypot(errors, extra)
    if not (matters := wider > 1.1 * errors).any():
        return errors, []
    numbers = sorted(poor & set(averaged.abmn[matters].ravel().tolist()))
    typical = np.median(wider[matters])
    return wider, [Notice("quality.widened-on-electrodes", error=typical, count=matters.sum(), electrodes=numbers)]


def _widen_unsteady(errors: Floats, scatter: Floats) -> tuple[Floats, list[str]]:
    """A reading is no surer than its stacks agree: they share their slow noise, so their mean does not lose it."""
    if not (unsteady := scatter > errors).any():
        return errors, []
    note = Notice("quality.widened-for-scatter", count=unsteady.sum())
    return np.where(unsteady, scatter, errors), [note]


def _chargeability_errors(averaged: Readings, quality: Quality) -> Floats:
    model = quality.error_model
    if model is None or model.pairs < ENOUGH_PAIRS or not model.chargeability > 0:
        return averaged.chargeability_error
    return np.where(np.isfinite(averaged.chargeability), model.chargeability_error(averaged.resistance), np.nan)
