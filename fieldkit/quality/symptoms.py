"""What each reading shows of a fault, before any cause is named."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldkit.notices import Notice
from fieldkit.quality.error_model import ErrorModel
from fieldkit.quality.faults import Cause, Fault
from fieldkit.quality.reciprocals import ReciprocalPairs
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Kind, Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

# Judged, not fitted, unless a source is given. After changing one, run tests/quality.
# Any stake is polarised for so many injections after it carried current.
RECOVERING = 5
# A pair is poor beyond three standard deviations of a difference, but never within 2 %, which harms no section.
_POOR_DEVIATIONS = 3 * math.sqrt(2)
_HARMLESS_ERROR = 0.02
_SCATTER_OVER_USUAL = 4.0
_HARMLESS_SCATTER = 0.01
_READINGS_IN_A_BIN = 50
_MOST_BINS = 12
_PEERS = 45
_WEAKEST_PEERS = 15
# Readings err by about this many times the scatter of their stacks, to which much of the error is common.
_ERROR_OVER_SCATTER = 3.0
SELF_POTENTIAL_OVER_USUAL = 6.0
_OVER_OTHER_STAKES = 3.0
_OTHERS_PERCENTILE = 90
_FEWEST_OTHERS = 8


@dataclass(frozen=True, eq=False)
class Symptoms:
    """One value a reading.

    Attributes
    ----------
    failed
        It was wanted, has no value, and was not tried again.
    valued
        It has a value that has not been withdrawn.
    unsteady
        Its stacks scatter far more than those of other readings of its resistance, and of its voltage.
    rests : (readings, 2)
        Injections since M and since N last carried current; infinite if never, or if the order is not known.
    """

    failed: Bools
    valued: Bools
    unsteady: Bools
    rests: Floats


def symptoms(readings: Readings, withdrawn: Bools) -> Symptoms:
    """`withdrawn` marks what the operator or a repeat has taken out of use."""
    empty = ~np.isfinite(readings.resistance)
    valued = ~empty & ~withdrawn
    failed = empty & (readings.kind != Kind.FILLER) & last_tries(readings.abmn) if empty.any() else empty
    return Symptoms(failed, valued, _unsteady(readings, valued), _rests(readings))


def last_tries(abmn: Ints) -> Bools:
    """Mark the rows that no later row repeats."""
    last = np.zeros(len(abmn), dtype=bool)
    last[len(abmn) - 1 - np.unique(repeat_key(abmn)[::-1], return_index=True)[1]] = True
    return last


def poor_pairs(pairs: ReciprocalPairs, model: ErrorModel | None) -> Bools:
    """Mark the pairs that disagree by more than the error model allows."""
    if model is None:
        return np.zeros(len(pairs), dtype=bool)
    return pairs.error > np.maximum(_POOR_DEVIATIONS * model.relative_error(pairs.magnitude), _HARMLESS_ERROR)


def injection_starts(readings: Readings) -> Bools:
    """Mark the first reading of each injection."""
    starts = np.ones(len(readings), dtype=bool)
    starts[1:] = (readings.abmn[1:, :2] != readings.abmn[:-1, :2]).any(axis=1) | (np.diff(readings.injection) != 0)
    return starts


def _unsteady(readings: Readings, valued: Bools) -> Bools:
    unsteady = valued & (readings.scatter > _HARMLESS_SCATTER)
    for size in (readings.resistance, readings.voltage):
        rows = np.flatnonzero(valued & np.isfinite(readings.scatter) & np.isfinite(size))
        if unsteady[rows].any():
            rows = rows[np.argsort(np.abs(size[rows]))]
            count = int(np.clip(len(rows) // _READINGS_IN_A_BIN, 1, _MOST_BINS))
            scatter = readings.scatter[rows]
            for part in np.array_split(np.arange(len(rows)), count):
                unsteady[rows[part]] &= scatter[part] > _SCATTER_OVER_USUAL * np.median(scatter[part])
    return unsteady


def within_noise_floor(survey: Survey, seen: Symptoms, asked: Bools, error: Floats | None = None) -> Bools:
    """Mark the `asked` readings that are poor only because their signal is weak.

    Every reading carries some noise in volts, and more while its stakes are still recovering from current, which
    outlasts `RECOVERING` when the signal is a millivolt. So each is compared with the weakest readings of a like rest.
    `error` is each reading's reciprocal error, to judge in place of its scatter.
    """
    readings = survey.readings
    within = np.zeros(len(readings), dtype=bool)
    if not asked.any():
        return within
    size = np.abs(readings.voltage if np.isfinite(readings.voltage[seen.valued]).all() else readings.resistance)
    scatter = np.where(readings.scatter > 0, readings.scatter, np.nan)
    noise = size * (scatter if error is None else error / _ERROR_OVER_SCATTER)
    usual, rest = size * scatter, seen.rests.min(axis=1)
    # Weak by geometry too, since an open lead also gives small values, whose noise would be its own excuse.
    strengths = (size, -np.abs(survey.geometric_factor))
    peers = np.flatnonzero(seen.valued & np.isfinite(usual))
    peers = peers[np.argsort(rest[peers])]
    for value in np.unique(rest[asked]):
        # Those that rested as long, and if they are few, those that rested less.
        start, end = (int(np.searchsorted(rest[peers], value, side)) for side in ("left", "right"))
        if not len(alike := peers[max(0, min(start, end - _PEERS)) : end]):
            continue
        floor = min(np.percentile(usual[alike[np.argsort(one[alike])[:_WEAKEST_PEERS]]], 75) for one in strengths)
        within |= asked & (rest == value) & (noise <= _SCATTER_OVER_USUAL * floor)
    return within


def _rests(readings: Readings) -> Floats:
    rests = np.full((len(readings), 2), np.inf)
    # A file with neither times nor injections may have been sorted.
    in_order = (readings.injection >= 0) | (np.diff(readings.time, prepend=-np.inf) >= 0)
    if not in_order.any():
        return rests
    starts = injection_starts(readings)
    turn, span = np.cumsum(starts), len(readings) + 1
    if (readings.injection >= 0).all() and np.isfinite(readings.time).all():
        # An export is stored in the plan's order, which the console need not have kept.
        turn = 1 + np.argsort(np.argsort(readings.time[starts], kind="stable"))[turn - 1]
    driven = np.sort((readings.abmn[starts, :2].astype(np.int64) * span + turn[starts, None]).ravel())
    read = readings.abmn[:, 2:].astype(np.int64) * span + turn[:, None]
    before = np.append(-1, driven)[np.searchsorted(driven, read)]
    known = (before // span == read // span) & (read >= span) & in_order[:, None]
    return np.where(known, read - before, np.inf)


def outstanding_charges(mn: Ints, rests: Floats, potential: Floats, poor: Bools) -> Iterator[Fault]:
    """Name the stakes that stand out after carrying current, on as little as one reading.

    Every stake holds some charge, and more so in real ground than one would think, so a reading is compared with those
    on other stakes that have carried current too. `potential` is the size of each reading's self-potential.
    """
    if not len(potential):
        return
    charged = np.where(np.isfinite(rests), mn, 0)
    after_current, rest = charged.any(axis=1), rests.min(axis=1)
    high = potential > SELF_POTENTIAL_OVER_USUAL * np.median(potential)
    for electrode in np.setdiff1d(charged[high], 0).tolist():
        own, others = (charged == electrode).any(axis=1), after_current & (mn != electrode).all(axis=1)
        if not high[own].all() or others.sum() < _FEWEST_OTHERS:
            continue
        usual = float(np.percentile(potential[others], _OTHERS_PERCENTILE))
        telling = own & (potential > _OVER_OTHER_STAKES * usual)
        if (telling & (rest <= RECOVERING)).any():
            hasty = np.flatnonzero(others)[np.argsort(rest[others], kind="stable")[:_FEWEST_OTHERS]]
            telling &= (rest > RECOVERING) | (potential > _OVER_OTHER_STAKES * np.median(potential[hasty]))
        if (poor & telling).sum() < max(1, telling.sum() / 5):
            continue
        partners = np.unique(mn[telling][mn[telling] != electrode])
        if len(partners) == 1:
            # Either end of a single dipole could hold the charge, unless the other shows none in a like state.
            theirs = charged if (charged[telling] == partners[0]).any() else mn
            elsewhere = (theirs == partners[0]).any(axis=1) & ~own
            sure = elsewhere.any() and not high[elsewhere].any() and (poor & telling & (rest > RECOVERING)).any()
        else:
            sure = len(partners) > 1
        if sure:
            held = 1000 * np.median(potential[telling])
            evidence = Notice("quality.outstanding-charge", millivolts=held, usual=1000 * usual)
            yield Fault(Cause.POLARISATION, (electrode,), evidence)
