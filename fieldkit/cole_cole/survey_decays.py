"""The IP windows of a survey as Cole-Cole data: one reading, one station, or every reading by itself."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.cole_cole.data import Pulses, Tdip, factors
from fieldkit.cole_cole.decays import fit_decays
from fieldkit.cole_cole.model import NAMES, ColeColeEarth
from fieldkit.cole_cole.result import DecayFits
from fieldkit.cole_cole.study import Study
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice, in_english
from fieldkit.quality.prepare import DEFAULT_ERROR, prepare
from fieldkit.quality.reasons import SUPERSEDED
from fieldkit.quality.rules import curves, has_curve, no_decay
from fieldkit.ranges import check_arguments
from fieldkit.survey.geometry import median_depth
from fieldkit.survey.layout import Layout
from fieldkit.survey.line_electrodes import require_point_electrodes
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Progress
from fieldkit.ves.station_curves import StationPlaces, centres_along, station_name

# Judged, not fitted. After a change, run tests/cole_cole and benchmarks.joint.
_WINDOW_SHARE, _LEAST_WINDOW_ERROR = 0.01, 2e-5
_STATION_SHARE = 0.03
_WIDE_SPAN = 30


@dataclass(frozen=True, eq=False)
class Windows:
    name: str
    data: Tdip
    warnings: tuple[str, ...] = ()

    def study(self, earth: ColeColeEarth | int | None = None) -> Study:
        """The cable's route is not known, and coupling has died away before a console's first window."""
        study = Study.of(self.name, [self.data], earth)
        return replace(study, job=replace(study.job, coupling=False), warnings=self.warnings)


@dataclass(frozen=True, eq=False)
class SurveyDecays:
    """A uniform Cole-Cole earth for each reading of a survey.

    Attributes
    ----------
    abmn, x, depth
        Each reading's electrodes, and its place in a pseudosection in metres.
    fits
        The Cole-Cole values of each.
    """

    name: str
    abmn: Ints
    x: Floats
    depth: Floats
    fits: DecayFits

    @property
    def medians(self) -> Floats:
        """Rho0, m, tau and c over the readings that resolve them; NaN where none does."""
        columns = (column[np.isfinite(column)] for column in self.fits.believable.T)
        return np.array([np.median(column) if column.size else np.nan for column in columns])

    @property
    def current(self) -> Bools:
        """Mark the readings that no repeat has replaced."""
        return np.asarray(self.fits.faults != SUPERSEDED)

    @property
    def reasons(self) -> dict[str, int]:
        """How many fits are poor for each reason, the commonest first."""
        return dict(Counter(sorted(self.fits.faults[self.fits.poor & self.current])).most_common())

    @property
    def verdict(self) -> str:
        poor = self.fits.poor[self.current]
        causes = [
            Notice("cole_cole.reason-count", reason=reason, count=count) for reason, count in self.reasons.items()
        ]
        code = "cole_cole.decays-partly-fitted" if causes else "cole_cole.decays-fitted"
        return Notice(code, fitted=(~poor).sum(), count=len(poor), reasons=causes)

    def __repr__(self) -> str:
        readings = in_english("{n:# reading|# readings}", n=len(self.x))
        return f"<SurveyDecays {self.name!r}: {readings}, {int(self.fits.poor.sum()):,} poor>"

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each reading. A parameter is NaN if the fit is poor or does not resolve it."""
        fits = self.fits
        values = dict(zip(NAMES, fits.believable.T, strict=False))
        return {"x": self.x, "depth": self.depth, **values, "rms": fits.rms, "poor_fit": fits.faults}


def fit_every_reading(survey: Survey, pulse: float | None = None, progress: Progress | None = None) -> SurveyDecays:
    """Fit a uniform Cole-Cole earth to each decay curve of a survey by itself.

    Parameters
    ----------
    survey
        With IP windows and their times.
    pulse
        The length in seconds of pulses that the source does not state.
    progress
        Called with the curves done and their total.

    Returns
    -------
    SurveyDecays
        Rho0, m, tau and c of each reading, with the reason for each poor fit.

    Examples
    --------
    >>> fit_every_reading(survey, pulse=2).table()["tau"]  # doctest: +SKIP
    """
    require_point_electrodes(survey)
    check_arguments(pulse=pulse)
    _require_curves(survey)
    readings = survey.readings
    fits = fit_decays(readings, survey.apparent_resistivity, pulse, progress)
    fits.faults[readings.rejected != ""] = Notice("cole_cole.rejected")
    fits.faults[readings.rejected == SUPERSEDED] = SUPERSEDED
    return SurveyDecays(
        survey.name, readings.abmn, centres_along(survey), median_depth(survey.electrodes, readings.abmn), fits
    )


def survey_windows(
    survey: Survey,
    reading: int | None = None,
    at: float | None = None,
    pulse: float | None = None,
    span: tuple[float, float] = (0, math.inf),
) -> Windows:
    """Return the windows of a reading, counted from 1, or of the station `at` these metres, or of a whole sounding.

    Only windows within `span` seconds are taken. `pulse` is as in `fit_every_reading`.
    """
    require_point_electrodes(survey)
    _require_curves(survey)
    if reading is not None and at is not None:
        raise UsageError(Notice("cole_cole.reading-or-station"))
    if reading is not None:
        place, (chosen, warnings) = f"reading {reading}", _one_reading(survey, reading)
    else:
        place, (chosen, warnings) = "" if at is None else station_name(at), _station(survey, at)
    data = _tdip(chosen, pulse, span, warnings)
    return Windows(", ".join(filter(None, [survey.name, place])) or "sounding", data, tuple(warnings))


def station_span(survey: Survey) -> tuple[float, float, float]:
    """Return the first, middle and last place on which readings are centred, in metres."""
    _require_curves(survey)
    places = np.unique(centres_along(survey).round(3)).tolist()
    return places[0], places[len(places) // 2], places[-1]


def _require_curves(survey: Survey) -> None:
    readings, name = survey.readings, survey.name or Notice("cole_cole.unnamed-survey")
    if not has_curve(readings).any():
        raise InputError(Notice("cole_cole.no-decay-curves", name=name))
    if not np.isfinite(readings.window_starts + readings.window_ends).any():
        raise InputError(Notice("cole_cole.windows-untimed", name=name))
    require_positions(survey.electrodes)


def _one_reading(survey: Survey, number: int) -> tuple[Survey, list[str]]:
    if not 1 <= number <= len(survey.readings):
        raise InputError(
            Notice("cole_cole.no-such-reading", reading=number, name=survey.name, count=len(survey.readings))
        )
    one = survey.take(np.array([number - 1]))
    if not (has_curve(one.readings)[0] and one.apparent_resistivity[0] > 0):
        raise InputError(Notice("cole_cole.unusable-reading", reading=number, name=survey.name))
    warnings: list[str] = [
        Notice("cole_cole.reading-rejected", reading=number, reason=reason)
        for reason in one.readings.rejected
        if reason
    ]
    return one, warnings + [Notice("cole_cole.reading-does-not-decay", reading=number)] * int(
        no_decay(curves(one.readings))[0]
    )


def _station(survey: Survey, at: float | None) -> tuple[Survey, list[str]]:
    if survey.layout not in (Layout.LINE, Layout.SOUNDING):
        raise InputError(Notice("cole_cole.pick-a-reading", name=survey.name))
    if at is None and survey.layout is Layout.LINE:
        raise UsageError(Notice("cole_cole.pick-a-station", name=survey.name))
    # A bad curve must go before it is averaged with its reciprocal.
    windows = np.where(no_decay(curves(survey.readings))[:, None], np.nan, curves(survey.readings))
    prepared = prepare(replace(survey, readings=replace(survey.readings, windows=windows)))
    survey, warnings = prepared.survey, list(prepared.warnings)
    near = np.ones(len(survey.readings), dtype=bool)
    if at is not None and survey.layout is Layout.LINE:
        near = np.isin(np.arange(len(near)), StationPlaces(survey).rows_near(at))
        if not near.any():
            first, last = np.sort(centres_along(survey))[[0, -1]]
            raise InputError(Notice("cole_cole.nothing-centred", name=survey.name, x=at, first=first, last=last))
    if not (sound := near & has_curve(survey.readings) & (survey.apparent_resistivity > 0)).any():
        raise InputError(Notice("cole_cole.no-sound-decay", name=survey.name))
    lengths, which = np.unique(survey.readings.pulse[sound], return_inverse=True)
    sound[sound] = which == np.bincount(which).argmax()
    if lost := int(near.sum() - sound.sum()):
        code = "cole_cole.unsound-or-other-pulse-left-out" if len(lengths) > 1 else "cole_cole.unsound-left-out"
        warnings.append(Notice(code, count=lost))
    return survey.take(sound), warnings


def _tdip(survey: Survey, pulse: float | None, span: tuple[float, float], warnings: list[str]) -> Tdip:
    """Each reading gives its primary voltage for one ampere, and then its windows in V/V."""
    readings, windows = survey.readings, curves(survey.readings)
    starts, ends = readings.window_starts, readings.window_ends
    if not (used := np.isfinite(windows) & (starts >= span[0]) & (ends <= span[1])).any():
        raise InputError(Notice("cole_cole.no-window-in-span", start=span[0], end=span[1]))
    if not (on_time := float(readings.pulse[0]) if readings.pulse[0] > 0 else pulse):
        raise InputError(Notice("cole_cole.pulse-unknown", name=survey.name))
    positions = survey.electrodes.locate(readings.abmn)[..., :2]
    resistance = _terrain_free(survey) / factors(positions)
    share = _WINDOW_SHARE if len(readings) == 1 else _STATION_SHARE
    floor = np.hypot(_scatter(windows), np.nan_to_num(readings.chargeability_error) * (len(readings) > 1))
    errors = np.hypot(share * windows, np.maximum(floor, _LEAST_WINDOW_ERROR)[:, None])
    primary_errors = np.abs(resistance) * np.where(readings.error > 0, readings.error, DEFAULT_ERROR)
    code = "cole_cole.station-window-errors" if len(readings) > 1 else "cole_cole.reading-window-errors"
    warnings.append(Notice(code, share=share))
    if (ratio := ends[used].max() / max(starts[used].min(), 1e-6)) < _WIDE_SPAN:
        warnings.append(Notice("cole_cole.narrow-windows", ratio=ratio))

    def rows(primary: Floats | float, decay: Floats) -> Floats:
        table = np.column_stack([np.broadcast_to(primary, len(used)), decay])
        return table[np.column_stack([np.ones(len(used), dtype=bool), used])]

    return Tdip(
        positions.repeat(1 + used.sum(axis=1), axis=0),
        1.0,
        rows(0, starts),
        Pulses(2 * (on_time + max(on_time, float(ends[used].max()))), on_time),
        rows(resistance, windows),
        rows(primary_errors, errors),
        rows(0, ends),
        chargeability=True,
    )


def _scatter(windows: Floats) -> Floats:
    """Estimate each curve's noise from the third differences of its later windows, where a decay is smooth."""
    scatter = np.zeros(len(windows))
    for row, curve in enumerate(windows):
        known = curve[np.isfinite(curve)]
        steps = np.diff(known[len(known) // 4 :], 3)
        scatter[row] = np.sqrt(np.mean(steps**2) / 20) if steps.size else 0
    return scatter


def _terrain_free(survey: Survey) -> Floats:
    """Return the apparent resistivities that the same ground would give if it were flat."""
    if survey.layout not in (Layout.LINE, Layout.SOUNDING) or not (
        np.ptp(np.nan_to_num(survey.electrodes.positions[:, 2])) or len(survey.electrodes.terrain)
    ):
        return survey.apparent_resistivity
    from fieldkit.ert.forward.fem2d.terms import terrain_factor

    return terrain_factor(survey.electrodes, survey.readings.abmn) * survey.readings.resistance
