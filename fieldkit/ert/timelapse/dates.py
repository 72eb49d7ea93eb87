"""One date of a series: its change, how well that fits, and how its electrodes did."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.operator import Imaging
from fieldkit.ert.inversion.robust import DOWN_WEIGHTED, MOST_CHI2
from fieldkit.ert.resources import one_blas_thread
from fieldkit.ert.section import Section
from fieldkit.ert.spoilers import diagnosed, most_missed
from fieldkit.ert.timelapse.baseline import Reference, prepared_date
from fieldkit.ert.timelapse.matching import numbers_in, shared
from fieldkit.ert.timelapse.noise import LEAST_NOISE
from fieldkit.ert.timelapse.series import CellChange, ElectrodeQuality, SeriesDate
from fieldkit.ert.verdict import correlation_of, is_pattern
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.quality.prepare import Prepared
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

_FEWEST_READINGS = 6
_ONE_ELECTRODE_IN = 8
# An electrode's residuals are this many times those of the others before it is named.
_TIMES_OTHERS = 4.0
# Another line: the baseline's anomalies are at least this large in ln rho, and less than this share of them remains.
_TELLING_ANOMALY, _LEAST_REMAINING = 0.08, 0.35
# Another unit or gain: a factor of at least this, in ln R, from which the ratios stray by less than this share of it.
_TELLING_FACTOR, _MOST_STRAY = 0.65, 0.05
# The polarity is taken as reversed if so many times more readings then have the baseline's sign.
_TIMES_AGREEING = 9


@dataclass(frozen=True, eq=False)
class DateChange:
    """A date as it is stored. Half precision keeps a change to a thousandth of itself.

    Attributes
    ----------
    reference
        The key of the baseline.
    change, uncertainty
        In ln rho: on the operator's cells, with no effect of temperature; and on those of the image.
    ratios, errors
        For each reading of the operator; NaN if it was not used.
    warming : (2, depths)
        Depths, and the change in ln rho that temperature made there. Empty if none was taken out.
    """

    reference: str
    date: SeriesDate
    change: Floats
    uncertainty: Floats
    ratios: Floats
    errors: Floats
    electrodes: ElectrodeQuality
    warming: Floats

    def cells(self, reference: Reference) -> CellChange:
        return CellChange(self.change[reference.shown].astype(float), self.uncertainty.astype(float))


def of_baseline(image: Section | Volume, reference: Reference, prepared: Prepared) -> DateChange:
    response, none = image.response, np.empty(0)
    notices = (*prepared.survey.warnings, *image.warnings, *(() if image.fitted else (image.verdict,)))
    date = SeriesDate(
        image.name,
        chi2=image.chi2,
        fitted=image.fitted,
        rms_percent=image.rms_percent,
        readings_used=image.readings_used,
        left_out_electrodes=image.left_out_electrodes,
        notices=tuple(dict.fromkeys(notices)),
    )
    catalogue = reference.catalogue
    quality = _electrodes(catalogue.electrodes, catalogue.abmn, response.abmn, None, prepared, date.left_out_electrodes)
    zeros = np.zeros_like(reference.model, np.float16), np.zeros(reference.shown.shape, np.float16)
    return DateChange(reference.key, date, *zeros, none, none, quality, np.empty((2, 0)))


@one_blas_thread()
def invert_date(reference: Reference, survey: Survey, warming: Floats) -> DateChange:
    """Find the change since the baseline. This touches no file, so it may run in another process."""
    imaging, inversion = reference.set_up()
    survey = _in_polarity_of(reference, imaging.data, survey)
    data, prepared = imaging.data, prepared_date(survey, reference.settings)
    rows, theirs, values = shared(data.electrodes, data.abmn, reference.resistance, prepared.survey)
    if len(rows) < min(_FEWEST_READINGS, len(data)):
        raise InputError(Notice("timelapse.too-few-shared", count=len(rows)))
    ratios, expected = np.log(values / reference.resistance[rows]), _expected(imaging, warming)
    stated = np.hypot(reference.error[rows], prepared.survey.readings.error[theirs])
    notices = [*survey.warnings, *prepared.warnings, *_unlike(reference.resistance[rows] * data.factor[rows], ratios)]
    if unmatched := len(prepared.survey.readings) - len(rows):
        notices.append(Notice("ert.no-earlier-match", count=unmatched))

    abmn, fit = data.electrodes.without_remotes(data.abmn), inversion.fit(rows, ratios, stated, expected)
    if spoilers := _spoilers(data.electrodes, abmn[rows], fit.residuals / fit.errors, prepared):
        kept = ~np.isin(abmn[rows], spoilers).any(axis=1)
        rows, ratios = rows[kept], ratios[kept]
        fit = inversion.fit(rows, ratios, stated[kept], expected)
        notices.append(Notice("timelapse.electrodes-left-out", electrodes=spoilers))
    if count := np.count_nonzero(fit.weights < DOWN_WEIGHTED):
        notices.append(Notice("timelapse.down-weighted", count=count))
    if not fit.settled:
        notices.append(Notice("ert.unsettled", steps=fit.steps))
    date = SeriesDate(
        survey.name,
        noise_percent=100 * fit.noise,
        readings_used=len(rows),
        left_out_electrodes=tuple(spoilers),
        notices=tuple(dict.fromkeys(notices)),
        corrected=expected is not None,
    )
    stored = np.full((2, len(data)), np.nan, np.float16)
    stored[:, rows] = ratios, fit.errors
    return DateChange(
        reference.key,
        _judged(date, abmn[rows], fit.residuals, fit.errors),
        (fit.change - (0 if expected is None else expected)).astype(np.float16),
        fit.uncertainty[reference.shown].astype(np.float16),
        stored[0],
        stored[1],
        _electrodes(data.electrodes, abmn, abmn[rows], fit.residuals, prepared, date.left_out_electrodes),
        warming,
    )


def _in_polarity_of(reference: Reference, data: Data, survey: Survey) -> Survey:
    """Two leads that were exchanged at the console turn every sign, and the baseline tells which sign is right."""
    readings, agreeing = survey.readings, [0, 0]
    flipped = replace(survey, readings=replace(readings, resistance=-readings.resistance, voltage=-readings.voltage))
    for at, one in enumerate((survey, flipped)):
        with suppress(InputError):
            agreeing[at] = len(shared(data.electrodes, data.abmn, reference.resistance, one)[0])
    return flipped.warn(Notice("timelapse.flipped")) if agreeing[1] > _TIMES_AGREEING * agreeing[0] else survey


def _spoilers(electrodes: Electrodes, abmn: Ints, residuals: Floats, prepared: Prepared) -> list[int]:
    """Return the electrodes that spoil a date's fit: those that quality control doubts, or else by the residuals."""
    if np.mean(residuals**2) <= MOST_CHI2:
        return []
    numbers = numbers_in(electrodes, prepared.survey.electrodes)
    faults = [
        replace(fault, electrodes=tuple(int(numbers[one]) for one in fault.electrodes if numbers[one] > 0))
        for fault in prepared.quality.faults
    ]
    room = max(1, len(np.unique(abmn)) // _ONE_ELECTRODE_IN)
    return sorted(set(diagnosed(faults, abmn, residuals) or most_missed(abmn, residuals, room)))


@one_blas_thread()
def with_change(reference: Reference, own: DateChange, change: Floats) -> SeriesDate:
    """Judge a date's ratios against another change, such as one that was smoothed in time."""
    imaging, inversion = reference.set_up()
    rows, expected = np.flatnonzero(np.isfinite(own.ratios)), _expected(imaging, own.warming)
    modelled = inversion.forward(change if expected is None else change + expected)[0]
    date = replace(own.date, notices=tuple(one for one in own.date.notices if not _is_verdict(one)))
    code = "timelapse.smoothed-unfitted" if own.date.fitted else "timelapse.not-fitted"
    abmn = imaging.data.electrodes.without_remotes(imaging.data.abmn[rows])
    return _judged(date, abmn, own.ratios[rows] - modelled[rows], own.errors[rows].astype(float), code)


def _is_verdict(notice: str) -> bool:
    return isinstance(notice, Notice) and notice.code in ("timelapse.not-fitted", "timelapse.pattern")


def _judged(
    date: SeriesDate, abmn: Ints, residuals: Floats, errors: Floats, code: str = "timelapse.not-fitted"
) -> SeriesDate:
    """Every reading counts in full. The noise was learnt from the residuals, so their pattern is judged too."""
    chi2, rms = float(np.mean((residuals / errors) ** 2)), float(np.sqrt(np.mean(np.expm1(-residuals) ** 2)))
    found: tuple[str, ...] = ()
    if not chi2 <= MOST_CHI2:
        found = (Notice(code, chi2=chi2, rms=rms),)
    elif is_pattern(correlation_of(residuals / errors, abmn), residuals / errors, errors):
        found = (Notice("timelapse.pattern", rms=rms),)
    return replace(date, chi2=chi2, rms_percent=100 * rms, fitted=not found, notices=(*date.notices, *found))


def _expected(imaging: Imaging, warming: Floats) -> Floats | None:
    return np.interp(imaging.cell_points().depth.ravel(), *warming) if warming.size else None


def _unlike(apparent: Floats, ratios: Floats) -> Iterator[Notice]:
    """Ground keeps most of its anomalies from date to date. Another line, laid out in the same way, does not."""
    anomaly = np.log(np.abs(apparent)) - np.log(np.abs(apparent)).mean()
    if anomaly.std() > _TELLING_ANOMALY and 1 + anomaly @ ratios / (anomaly @ anomaly) < _LEAST_REMAINING:
        yield Notice("timelapse.unlike-baseline")
    level = float(np.median(ratios))
    if abs(level) > _TELLING_FACTOR and np.median(np.abs(ratios - level)) < _MOST_STRAY * abs(level):
        yield Notice("timelapse.one-factor", factor=np.exp(level))


def _electrodes(
    electrodes: Electrodes,
    planned: Ints,
    used: Ints,
    residuals: Floats | None,
    prepared: Prepared,
    out: tuple[int, ...],
) -> ElectrodeQuality:
    """The baseline's `residuals` hold the errors that dates share, so they are not to be set beside the others'."""
    count, quality, contacts = len(electrodes), prepared.quality, prepared.survey.contacts
    numbers = numbers_in(electrodes, prepared.survey.electrodes).clip(min=0)
    readings, wanted = (np.bincount(abmn.ravel(), minlength=count + 1)[1:] for abmn in (used, planned))
    wanted[electrodes.remote] = 0
    contact, misfit = np.full(count + 1, np.nan), np.full(count, np.nan)
    if contacts is not None:
        contact[numbers[1:]] = contacts
    faults = dict.fromkeys((np.flatnonzero((wanted > 0) & (readings == 0)) + 1).tolist(), "no readings")
    if residuals is not None:
        misfit = _medians(used, np.abs(residuals), count)
        faults |= dict.fromkeys(_standing_out(used, np.abs(residuals), misfit), "misfit")
    faults |= dict.fromkeys(out, "misfit")
    faults |= {int(numbers[one]): str(fault.cause) for fault in quality.faults for one in fault.electrodes}
    return ElectrodeQuality(
        readings,
        readings / np.where(wanted > 0, wanted, np.nan),
        misfit,
        _medians(numbers[quality.reciprocals.abmn], quality.reciprocals.error, count),
        contact[1:],
        tuple(faults.get(number, "") for number in range(1, count + 1)),
    )


def _standing_out(abmn: Ints, sizes: Floats, medians: Floats) -> Iterator[int]:
    """Yield the electrodes of large misfits, the worst first. Its readings then say nothing against its neighbours."""
    limit = _TIMES_OTHERS * max(float(np.nanmedian(medians)), 2 * LEAST_NOISE)
    while (above := medians > limit).any():
        # Of two that share their bad readings, the one at fault has the more.
        counts = np.bincount(abmn[sizes > limit].ravel(), minlength=len(medians) + 1)[1:]
        yield (worst := int(np.lexsort((np.nan_to_num(medians), counts * above))[-1]) + 1)
        rest = ~(abmn == worst).any(axis=1)
        abmn, sizes = abmn[rest], sizes[rest]
        medians = np.where(above, _medians(abmn, sizes, len(medians)), np.nan)


def _medians(abmn: Ints, values: Floats, count: int) -> Floats:
    """Return the median value of the readings on each electrode."""
    numbers, values = abmn.ravel(), np.repeat(values, 4)
    ordered, sizes = np.append(values[np.lexsort((values, numbers))], np.nan), np.bincount(numbers, minlength=count + 1)
    return np.where(sizes > 0, ordered[np.cumsum(sizes) - sizes + sizes // 2], np.nan)[1:]
