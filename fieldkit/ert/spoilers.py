"""Electrodes that spoil a fit: finding them in its residuals, and doing without their readings."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.operator import Imaging
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.inversion.problem import Inversion, Problem
from fieldkit.ert.inversion.robust import MOST_CHI2, typical_size
from fieldkit.notices import Notice
from fieldkit.quality.faults import Cause, Fault
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.types import Bools, Floats, Ints

# A reading is missed beyond this many typical residuals, which Gaussian noise passes once in 370.
_MISSED = 3.0
# An electrode is suspect with this many missed readings, this share of its own, and this times the rate elsewhere.
_FEWEST_MISSED = 4
_LEAST_RATE = 0.1
_TIMES_ELSEWHERE = 5
# Shares of the squared residuals: the least that a suspect holds, and the most that may remain without the suspects.
_LEAST_SHARE = 0.15
_MOST_LEFT = 0.7
# One electrode in this many may go. Beyond that the fault is the line's or the model's.
_ONE_IN = 8
# Electrodes that are read against each other share their missed readings. Within this share, all readings decide.
_TIED = 0.8


def without_electrodes(data: Data, electrodes: Sequence[int]) -> Data:
    """Leave out every reading on these electrodes."""
    if not electrodes:
        return data
    if unknown := [number for number in electrodes if number not in range(1, len(data.electrodes) + 1)]:
        raise UsageError(Notice("ert.no-such-electrode", electrode=unknown[0], count=len(data.electrodes)))
    if (gone := _on(data.abmn, electrodes)).all():
        raise InputError(Notice("ert.nothing-without", electrodes=electrodes))
    left_out = tuple(sorted({*data.prepared.left_out_electrodes, *map(int, electrodes)}))
    kept = data.take(np.flatnonzero(~gone), "ert.on-left-out-electrodes")
    return replace(kept, prepared=replace(data.prepared, left_out_electrodes=left_out))


def solved_without_spoilers(
    imaging: Imaging, settings: ImageSettings, solve: Callable[[Imaging, Floats | None], Inversion]
) -> tuple[Imaging, Inversion]:
    """Solve from no model. While electrodes spoil the fit, go on from the last one without them, if that mends it."""
    inversion = solve(imaging, None)
    if settings.keep_electrodes or settings.focused:
        return imaging, inversion
    residuals = _residuals(imaging, inversion)
    best, chi2 = (imaging, inversion), float(np.mean(residuals**2))
    # A section that is held back misses the readings over a shallow body, and they share electrodes too.
    is_free = settings.smoothing is None and settings.bounds is None and settings.known is None
    # One spoiler may hide another, so the search goes on past a step that mends little.
    while electrodes := suspects(imaging.data, residuals, by_residuals=is_free):
        shape, steps = imaging.operator.shape, inversion.iterations
        imaging = imaging.for_fewer(without_electrodes(imaging.data, electrodes), settings)
        inversion = solve(imaging, inversion.model if imaging.operator.shape == shape else None)
        inversion, residuals = (
            replace(inversion, iterations=steps + inversion.iterations),
            _residuals(imaging, inversion),
        )
        if (reached := float(np.mean(residuals**2))) <= max(MOST_CHI2, _MOST_LEFT * chi2):
            best, chi2 = (imaging, inversion), reached
    return best


def suspects(data: Data, residuals: Floats, by_residuals: bool = True) -> list[int]:
    """Return the electrodes that spoil a fit, if any: those that quality control doubts, or else by the residuals."""
    if np.mean(residuals**2) <= MOST_CHI2:
        return []
    abmn = data.electrodes.without_remotes(data.abmn)
    if doubted := diagnosed(data.prepared.quality.faults, abmn, residuals):
        return doubted
    room = max(1, len(np.unique(abmn)) // _ONE_IN) - len(data.prepared.left_out_electrodes)
    weak = data.prepared.quality.weak
    telling = ~np.isin(np.arange(len(abmn)), [] if weak is None else data.rows[weak])
    return most_missed(abmn[telling], residuals[telling], room) if by_residuals and telling.any() else []


def diagnosed(faults: Sequence[Fault], abmn: Ints, residuals: Floats) -> list[int]:
    """Return the electrodes of those faults that spoil a fit, unless too few readings would be left without them."""
    found = [number for fault in faults if _spoils(fault, abmn, residuals**2) for number in fault.electrodes]
    return found if _on(abmn, found).mean() < 2 / 3 else []


def most_missed(abmn: Ints, residuals: Floats, room: int) -> list[int]:
    """Return up to `room` electrodes on which the missed readings gather, the worst first."""
    squares = residuals**2
    missed = np.abs(residuals) > _MISSED * typical_size(residuals)
    chosen, rest, rates = list[int](), np.ones(len(abmn), dtype=bool), list[float]()
    while len(chosen) < room and (rows := missed & rest).any():
        # Each counts for no more than the typical missed reading, since one wild reading says nothing of an electrode.
        held = _by_electrode(abmn, np.minimum(squares, np.median(squares[rows])) * rows)
        worst = int((_by_electrode(abmn, squares * rest) * (held >= _TIED * held.max())).argmax())
        on = _on(abmn, [worst]) & rest
        own = squares[on & missed]
        if len(own) < max(_FEWEST_MISSED, _LEAST_RATE * on.sum()) or own.sum() < _LEAST_SHARE * squares.sum():
            break
        # One wild reading drags its neighbours off too, and they share its electrodes.
        if own.max() > own.sum() / 2 and len(own) < on.sum() / 2:
            break
        chosen, rest, rates = [*chosen, worst], rest & ~on, [*rates, len(own) / on.sum()]
    if not chosen or rest.mean() < 1 / 2 or min(rates) < _TIMES_ELSEWHERE * missed[rest].mean():
        return []
    return chosen


def _by_electrode(abmn: Ints, values: Floats) -> Floats:
    sums: Floats = np.bincount(abmn.ravel(), np.repeat(values, 4)).astype(float)
    sums[REMOTE] = 0
    return sums


def _spoils(fault: Fault, abmn: Ints, squares: Floats) -> bool:
    """Whether the readings that quality control doubts are missed, and by far more than the others."""
    if not (on := _on(abmn, fault.electrodes)).any() or on.all():
        return False
    if fault.cause is Cause.EXCHANGED_LEADS:
        return True
    return bool(squares[on].mean() > _TIMES_ELSEWHERE * max(squares[~on].mean(), MOST_CHI2 / 2))


def _on(abmn: Ints, electrodes: Sequence[int]) -> Bools:
    return np.asarray(np.isin(abmn, electrodes).any(axis=1))


def _residuals(imaging: Imaging, inversion: Inversion) -> Floats:
    return Problem(imaging.operator, imaging.data.observed, imaging.data.error).residuals(inversion.calculated)
