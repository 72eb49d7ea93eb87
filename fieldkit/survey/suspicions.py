"""Mistakes in the field that the readings themselves give away, each with the option that mends it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fieldkit.notices import Notice
from fieldkit.survey.immersion import assumed_surface
from fieldkit.survey.layout import Layout, bend_notices
from fieldkit.survey.line_electrodes import line_electrode_doubts
from fieldkit.survey.maps import look_like_map
from fieldkit.survey.merging import files_of
from fieldkit.survey.placing import is_placed
from fieldkit.survey.quadripoles import polarity, reading_key, repeat_key
from fieldkit.survey.relaying import unit_spacing
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

# Judged, not fitted. After a change, run tests/formats, which has real files with and without these mistakes.
_FEWEST = 8
_MOST_COMPARED = 3000
_MOST_SHIFTS = 256
# The median relative difference up to which two files measured the same ground.
_AGREE = 0.05


@dataclass(frozen=True)
class _File:
    number: int
    name: str
    rows: Ints


def suspicions(survey: Survey) -> tuple[str, ...]:
    """Return a notice for each likely mistake that no correction has dealt with."""
    if not len(survey.readings):
        return ()
    done = {correction.kind for correction in survey.corrections}
    usable = survey.readings.usable
    files = [
        _File(number, name, np.flatnonzero(usable & np.isin(survey.readings.run, runs)))
        for number, (name, runs) in enumerate(files_of(survey), 1)
    ]
    found = [] if "runs" in done else list(_several_runs(survey))
    if not is_placed(survey.electrodes):
        return (*found, Notice("survey.no-positions"))
    found += unnamed_system(survey)
    found += assumed_surface(survey)
    found += _wrong_signs(survey, files)
    found += line_electrode_doubts(survey)
    if not (done & {"spacing", "positions"} or survey.electrodes.length):
        found += _wrong_spacing(survey)
    if survey.layout is Layout.LINE:
        found += bend_notices(survey.electrodes)
        for first, second in pairwise(files):
            found += _misplaced(survey, first, second)
    return tuple(found)


def unnamed_system(survey: Survey) -> Iterator[str]:
    if not survey.electrodes.crs and look_like_map(survey.electrodes.positions[~survey.electrodes.remote]):
        yield Notice("positions.no-system")


def _several_runs(survey: Survey) -> Iterator[str]:
    counts = np.bincount(survey.readings.run, minlength=len(survey.runs))
    for name, runs in files_of(survey):
        if len(runs) > 1 and survey.format != "csv" and survey.layout is not Layout.SOUNDING:
            each = [Notice("survey.run-size", number=run + 1, count=counts[run]) for run in runs]
            yield Notice("survey.several-runs", name=name, runs=each)


def _wrong_signs(survey: Survey, files: list[_File]) -> Iterator[str]:
    for file in files:
        apparent = survey.take(file.rows[:: len(file.rows) // _MOST_COMPARED + 1]).apparent_resistivity
        if len(apparent) > 1 and (apparent < 0).mean() > 0.8:
            yield Notice("survey.wrong-sign", name=file.name, share=(apparent < 0).mean(), file=file.number)


def _wrong_spacing(survey: Survey) -> Iterator[str]:
    """Compare the spacing with the one that the source's own apparent resistivities were made with."""
    sample = survey.take(np.s_[:: len(survey.readings) // _MOST_COMPARED + 1])
    with np.errstate(all="ignore"):
        ratios = np.abs(sample.readings.stated_resistivity / sample.apparent_resistivity)
    ratios, spacing = ratios[np.isfinite(ratios) & (ratios > 0)], unit_spacing(survey.electrodes)
    if len(ratios) < _FEWEST or survey.layout is not Layout.LINE:
        return
    low, ratio, high = np.percentile(ratios, [10, 50, 90])
    if high < 1.03 * low and abs(np.log(ratio)) > 0.1:
        yield Notice("survey.wrong-spacing", spacing=spacing, stated=float(f"{ratio * spacing:.3g}"))
    elif survey.format.startswith("syscal") and abs(spacing - 1) < 1e-6 and survey.relief == 0:
        yield Notice("survey.unit-spacing")


def _misplaced(survey: Survey, first: _File, second: _File) -> Iterator[str]:
    """Look for a way to lay the second file that makes it agree with the first, if it does not as it is."""
    if min(len(first.rows), len(second.rows)) < _FEWEST:
        return
    readings = survey.readings
    numbers = survey.electrodes.without_remotes(readings.abmn)
    rows = second.rows[:: len(second.rows) // _MOST_COMPARED + 1]
    abmn, values = numbers[rows], readings.resistance[rows]
    keys, where = np.unique(reading_key(numbers[first.rows]), return_index=True)
    known = (polarity(numbers[first.rows]) * readings.resistance[first.rows])[where]
    near, last = abmn > 0, len(survey.electrodes)

    def difference(moved: Ints) -> float:
        inside = ((moved >= 1) & (moved <= last) | ~near).all(axis=1)
        moved = np.where(near, moved, 0)[inside]
        at = np.searchsorted(keys, reading_key(moved)).clip(max=len(keys) - 1)
        shared = keys[at] == reading_key(moved)
        return _median_difference(known[at[shared]], values[inside][shared])

    as_it_is = difference(abmn)
    if as_it_is <= _AGREE or not near.any():
        return
    low, high = int(abmn[near].min()), int(abmn[near].max())
    spacing = unit_spacing(survey.electrodes)
    reach = min(high - low, _MOST_SHIFTS)
    # By the steps of a shift. None is the cable reversed.
    trials: dict[int | None, float] = {None: difference(low + high - abmn)}
    trials |= {steps: difference(abmn + steps) for steps in range(-reach, reach + 1)}
    best = min(trials, key=trials.__getitem__)
    files = {"name": second.name, "earlier": first.name, "file": second.number}
    # Over layered ground every way of laying it agrees, so the best must stand out from the rest.
    usual = np.median([value for value in trials.values() if np.isfinite(value)] or [0])
    if trials[best] <= min(_AGREE, as_it_is / 3, usual / 3):
        if best is None:
            yield Notice("survey.cable-reversed", difference=trials[best], **files)
        else:
            shift = f"{second.number}={best * spacing:.6g}"
            yield Notice("survey.next-spread", difference=trials[best], metres=best * spacing, shift=shift, **files)
    elif np.isfinite(as_it_is) and np.isin(repeat_key(abmn), repeat_key(numbers[first.rows])).mean() > 0.9:
        yield Notice("survey.same-positions", difference=as_it_is, shift=f"{second.number}=METRES", **files)


def _median_difference(one: Floats, other: Floats) -> float:
    if len(one) < _FEWEST:
        return np.inf
    one, other = np.abs(one), np.abs(other)
    return float(np.median(2 * np.abs(one - other) / np.maximum(one + other, 1e-300)))
