"""How well an image explains its readings, in two lines: a standing with its figures, and the main cause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.ert.forward.operator import Imaging
from fieldkit.ert.image import Fit, ImageSettings, Response
from fieldkit.ert.inversion.robust import MOST_CHI2, outliers_dominate, outlying
from fieldkit.ert.spoilers import suspects
from fieldkit.notices import Notice
from fieldkit.quality.leads import neighbouring_readings
from fieldkit.survey.types import Bools, Floats, Ints

# All were set on lines simulated with each cause, and checked on real ones: run tests/ert after changing one.
_LEAST_CHI2 = 0.7
# Residuals have a pattern if neighbours are alike by this many deviations of chance, and by this correlation.
_BEYOND_CHANCE = 4
_ALIKE = 0.9
# A pattern matters if it is this large, as a fraction of the readings, or if it alone uses up their errors.
_TELLING_PATTERN = 0.015
# Of apparent resistivities. Beyond it, cells that straddle a contact cannot give the readings across it.
_HARD_CONTRAST = 1000
# Root mean square step in ln rho between neighbouring cells. Real ground of strong contrast stays below it.
_NOISY_ROUGHNESS = 0.6
_FAR_BELOW = 3
_MOST_NOISE = 0.3
# Shares of the readings with the wrong sign: one that is worth a sentence, and one that leaves too little explained.
_MANY_REVERSED = 0.03
_MOST_REVERSED = 0.3
_MANY_AT_BOUNDS = 0.02
# Relief that is left out changes the distances between electrodes, which only a ragged top to the section can mimic.
_RAGGED_TOP = 0.55
_TOP_OVER_BELOW = 3
# For one-step images: the contrast that the low-contrast equation holds to, and errors of the terrain correction.
_MOST_CONTRAST = 3.0
_TERRAIN_ERRORS = {5e-4: "ert.terrain-error-small", 0.02: "ert.terrain-error-fair", 0.05: "ert.terrain-error-large"}
_GUESSES = ("ert.errors-too-small", "ert.assumed-flat", "ert.do-not-use", "ert.pattern-unexplained")
_STANDINGS = {Fit.FITTED: "ert.fitted", Fit.OVERFITTED: "ert.overfitted", Fit.NOT_FITTED: "ert.not-fitted"}


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a verdict rests on.

    Attributes
    ----------
    residuals
        Over their errors, with no robust weight.
    resistivity, resolved
        The image's cells, or their change, and those that the readings resolve.
    at_bounds
        The share of the cells that are held at a bound.
    true_chi2
        That of a full forward run through a one-step image. Only such a run can earn it the word fitted.
    """

    imaging: Imaging
    settings: ImageSettings
    response: Response
    residuals: Floats
    resistivity: Floats
    resolved: Bools
    at_bounds: float
    true_chi2: float | None

    @property
    def chi2(self) -> float:
        return float(np.mean(self.residuals**2))

    @property
    def roughness(self) -> float:
        steps = [np.diff(np.log(self.resistivity), axis=axis).ravel() for axis in range(self.resistivity.ndim)]
        return float(np.sqrt(np.mean(np.concatenate(steps) ** 2)))

    @cached_property
    def correlation(self) -> float:
        """That of the residuals of neighbouring readings, or 0 if chance could give it."""
        return correlation_of(self.residuals, self.response.abmn)

    @property
    def has_pattern(self) -> bool:
        return is_pattern(self.correlation, self.residuals, self.response.error)

    @property
    def contrast(self) -> float:
        low, high = np.percentile(np.abs(self.response.observed * self.response.factor), [10, 90])
        return float(high / low)

    @property
    def is_beyond_cells(self) -> bool:
        """Whether readings are missed side by side, as blunders are not, at a contrast that would account for it."""
        return self.contrast > _HARD_CONTRAST and self.correlation > 0

    @property
    def may_lack_relief(self) -> bool:
        return self.imaging.is_flat and self.settings.since is None

    @property
    def lacks_relief(self) -> bool:
        """Whether a line that was taken as flat has the ragged top that terrain leaves."""
        steps = np.diff(np.log(self.resistivity), axis=1)
        top, below = (float(np.sqrt(np.mean(layers**2))) for layers in (steps[:2], steps[3:7]))
        return self.may_lack_relief and top > max(_RAGGED_TOP, _TOP_OVER_BELOW * below)


def is_pattern(correlation: float, residuals: Floats, errors: Floats) -> bool:
    """Whether the residuals hold ground that the image lacks, and enough of it to matter."""
    if correlation * np.mean((residuals * errors) ** 2) < _TELLING_PATTERN**2:
        return False
    return bool(correlation > _ALIKE or correlation * np.mean(residuals**2) > 1)


def correlation_of(residuals: Floats, abmn: Ints) -> float:
    first, second = residuals[neighbouring_readings(abmn)]
    if not (power := float(first @ first + second @ second) / 2):
        return 0.0
    correlation = float(first @ second) / power
    return correlation if correlation > _BEYOND_CHANCE / np.sqrt(len(first)) else 0.0


def judge(evidence: Evidence) -> tuple[Fit, Notice]:
    """Return the kind of fit, and a verdict that words its `misfit` and `cause`, and holds `details` too."""
    fit, finding, causes = _standing(evidence)
    polarity, left_out = list(_polarity(evidence)), list(_left_out(evidence))
    on_electrodes, on_line = _diagnoses(evidence)
    if evidence.imaging.one_step:
        limits, asides = list(_one_step_limits(evidence)), []
    else:
        limits, asides = list(_relief(evidence)), list(_after_weighting(evidence))
    cautions = list(evidence.imaging.cautions())
    if fit is Fit.NOT_FITTED and finding.code != "ert.unchecked":
        # What was seen for certain goes before what is only guessed from the misfit.
        known = [cause for cause in causes if cause.code not in _GUESSES]
        guessed = [cause for cause in causes if cause.code in _GUESSES]
        gross = polarity if evidence.imaging.data.prepared.wrong_sign > _MOST_REVERSED else []
        leads = [one for one in (*left_out, *on_electrodes) if gross and one.part("quality.exchanged-leads")]
        main = [*leads, *gross, *known, *on_electrodes, *on_line, *limits, *guessed, *left_out, *polarity, *cautions]
    else:
        main = [*causes, *left_out, *on_electrodes, *polarity, *limits, *cautions, *on_line]
    if not (evidence.imaging.one_step or on_electrodes or on_line):
        asides += _against_reciprocals(evidence)
    cause, *details = dict.fromkeys([*main[:1], finding, *main, *asides])
    standing = "ert.preview" if finding.code == "ert.unchecked" else _STANDINGS[fit]
    return fit, Notice(standing, misfit=_figures(evidence), cause=cause, details=details)


def with_reason(verdict: str, *reasons: str) -> Notice:
    """Add to the details. The first becomes the second line, if that had nothing to tell."""
    assert isinstance(verdict, Notice)
    cause, details = verdict.values["cause"], (*verdict.values["details"], *reasons)
    if reasons and getattr(cause, "code", None) == "ert.explains-readings":
        cause, details = reasons[0], (cause, *verdict.values["details"], *reasons[1:])
    return Notice(verdict.code, **{**verdict.values, "cause": cause, "details": details})


def _figures(evidence: Evidence) -> Notice:
    low, high = np.percentile(evidence.response.error, [2, 98])
    code = "ert.misfit" if high < 1.03 * low else "ert.misfit-error-range"
    code = "ert.one-step-misfit" if evidence.imaging.one_step else code
    misfit = Notice(code, rms=evidence.response.rms, chi2=evidence.chi2, low=low, high=high)
    electrodes = evidence.imaging.data.prepared.left_out_electrodes
    return Notice("ert.misfit-without", misfit=misfit, electrodes=electrodes) if electrodes else misfit


def _standing(evidence: Evidence) -> tuple[Fit, Notice, list[Notice]]:
    """Return the kind of fit, what was found, and its likely causes."""
    true_chi2 = evidence.true_chi2
    if not evidence.chi2 <= MOST_CHI2:
        return Fit.NOT_FITTED, Notice("ert.misses-readings"), list(_why_not(evidence))
    if evidence.imaging.one_step and true_chi2 is None:
        return Fit.NOT_FITTED, Notice("ert.unchecked"), [Notice("ert.unchecked")]
    if true_chi2 is not None and not true_chi2 <= MOST_CHI2:
        return Fit.NOT_FITTED, (failed := Notice("ert.fails-check", true_chi2=true_chi2)), [failed]
    if evidence.imaging.data.prepared.wrong_sign > _MOST_REVERSED:
        return Fit.NOT_FITTED, Notice("ert.explains-part"), []
    if evidence.has_pattern:
        return Fit.NOT_FITTED, Notice("ert.pattern", correlation=evidence.correlation), [_why_pattern(evidence)]
    if reason := _why_overfitted(evidence):
        return Fit.OVERFITTED, Notice("ert.follows-noise"), [reason]
    is_wide = evidence.response.rms > _MOST_NOISE / 2
    return Fit.FITTED, Notice("ert.explains-readings"), [Notice("ert.wide-errors")] * is_wide


def _left_out(evidence: Evidence) -> Iterator[Notice]:
    """Say why the image does without each electrode that the user did not name."""
    prepared = evidence.imaging.data.prepared
    unexplained = set(prepared.left_out_electrodes) - set(evidence.settings.leave_out)
    for fault in prepared.quality.faults:
        if named := sorted(unexplained & set(fault.electrodes)):
            unexplained -= set(named)
            yield Notice("ert.spoilt-the-fit", electrodes=named, advice=fault.advice)
    if unexplained:
        yield Notice("ert.spoilt-the-fit", electrodes=sorted(unexplained), advice=Notice("ert.check-electrode"))


def _diagnoses(evidence: Evidence) -> tuple[list[Notice], list[Notice]]:
    """Return what quality control found on the electrodes that are in use, and on the whole line."""
    prepared = evidence.imaging.data.prepared
    found = [(fault.electrodes, Notice("ert.diagnosed", fault=fault.worded())) for fault in prepared.quality.faults]
    on_electrodes = [notice for numbers, notice in found if set(numbers) - set(prepared.left_out_electrodes)]
    return on_electrodes, [notice for numbers, notice in found if not numbers]


def _why_pattern(evidence: Evidence) -> Notice:
    if evidence.at_bounds > _MANY_AT_BOUNDS:
        return Notice("ert.tight-bounds", share=evidence.at_bounds)
    if evidence.settings.smoothing is not None:
        return Notice("ert.strong-smoothing")
    if evidence.is_beyond_cells:
        return Notice("ert.hard-contrast", contrast=evidence.contrast)
    if not _aims_at_errors(evidence):
        return Notice("ert.pattern-unexplained")
    noise = max(evidence.response.rms * np.sqrt(1 - evidence.correlation), _TELLING_PATTERN / 2)
    return Notice("ert.smoothed-away", error=float(f"{noise:.1g}"))


def _aims_at_errors(evidence: Evidence) -> bool:
    """Whether the smoothing answers to the errors that were given, and not to the noise that the data show."""
    return evidence.imaging.one_step or not evidence.settings.is_default_model


def outlier_warnings(evidence: Evidence) -> Iterator[Notice]:
    """Name the readings that were down-weighted, or else those that might deserve it."""
    response, sizes = evidence.response, np.abs(evidence.residuals)
    if evidence.is_beyond_cells:
        return
    if len(rows := response.down_weighted):
        yield Notice("ert.down-weighted", readings=map(_name, response.abmn[rows]))
    elif response.weight is None and not evidence.imaging.one_step and (count := outlying(sizes, 1.5).sum()):
        yield Notice("ert.outliers-kept", readings=map(_name, response.abmn[np.argsort(-sizes)[:count]]))


def _name(abmn: Ints) -> str:
    return " ".join(map(str, abmn))


def _polarity(evidence: Evidence) -> Iterator[Notice]:
    if (share := evidence.imaging.data.prepared.wrong_sign) >= _MANY_REVERSED:
        yield Notice("ert.reversed-polarity" if share > _MOST_REVERSED else "ert.some-wrong-sign", share=share)


def _relief(evidence: Evidence) -> Iterator[Notice]:
    if evidence.lacks_relief and evidence.response.rms <= _MOST_NOISE and not outliers_dominate(evidence.residuals):
        yield Notice("ert.ragged-top")


def _after_weighting(evidence: Evidence) -> Iterator[Notice]:
    if len(rows := evidence.response.down_weighted):
        chi2 = float(np.mean(np.delete(evidence.residuals, rows) ** 2))
        rms = float(np.sqrt(np.mean(np.delete(evidence.response.misfit, rows) ** 2)))
        yield Notice(
            "ert.rest-explained" if chi2 <= MOST_CHI2 else "ert.rest-miss", count=len(rows), rms=rms, chi2=chi2
        )


def _why_overfitted(evidence: Evidence) -> Notice | None:
    is_fixed = evidence.settings.smoothing is not None
    # A one-step image aims below a χ² of 1.
    is_low = max(evidence.chi2, evidence.true_chi2 or 0) < _LEAST_CHI2 - 0.2 * evidence.imaging.one_step
    if is_low and _aims_at_errors(evidence):
        return Notice("ert.weak-smoothing" if is_fixed and evidence.roughness > 0.01 else "ert.errors-too-large")
    if evidence.roughness > _NOISY_ROUGHNESS:
        return Notice("ert.ragged-from-smoothing" if is_fixed else "ert.ragged-from-errors")
    return None


def _why_not(evidence: Evidence) -> Iterator[Notice]:
    response = evidence.response
    is_mostly_wild = np.median(np.abs(response.misfit)) > _MOST_NOISE / 2
    if evidence.at_bounds > _MANY_AT_BOUNDS:
        yield Notice("ert.tight-bounds", share=evidence.at_bounds)
    elif not is_mostly_wild and (spoilers := suspects(evidence.imaging.data, evidence.residuals)):
        yield _blame_electrodes(evidence, spoilers)
        if evidence.settings.smoothing is not None:
            yield Notice("ert.strong-smoothing")
    elif evidence.is_beyond_cells:
        yield Notice("ert.hard-contrast", contrast=evidence.contrast)
    elif outliers_dominate(evidence.residuals) and not is_mostly_wild:
        yield _blame_outliers(evidence, outlying(evidence.residuals))
    elif evidence.settings.smoothing is not None and evidence.roughness < _NOISY_ROUGHNESS / 2:
        yield Notice("ert.strong-smoothing")
    elif response.rms > _MOST_NOISE:
        yield Notice("ert.do-not-use")
    elif not evidence.imaging.one_step:
        yield Notice("ert.errors-too-small", error=float(f"{1.3 * response.rms:.2g}"))
        if evidence.may_lack_relief and not evidence.lacks_relief:
            yield Notice("ert.assumed-flat")


def _blame_electrodes(evidence: Evidence, electrodes: list[int]) -> Notice:
    advice = evidence.imaging.data.prepared.quality.electrode_faults.get(electrodes[0]) or Notice("ert.check-electrode")
    return Notice("ert.misfit-on-electrodes", electrodes=sorted(electrodes), advice=advice)


def _blame_outliers(evidence: Evidence, outliers: Bools) -> Notice:
    count, abmn = int(outliers.sum()), evidence.response.abmn
    code = "ert.outliers-unruled" if evidence.settings.keep_all else "ert.outliers"
    return Notice(code, count=count, worst=_name(abmn[np.abs(evidence.residuals).argmax()]))


def _against_reciprocals(evidence: Evidence) -> Iterator[Notice]:
    response, error = evidence.response, evidence.imaging.data.prepared.median_reciprocal_error
    # Like with like: a median is smaller than an RMS even when both describe the same noise.
    if _FAR_BELOW * error < response.rms > 0.01 and error < np.median(np.abs(response.misfit)):
        yield Notice("ert.errors-allow-more" if evidence.chi2 <= MOST_CHI2 else "ert.not-random-noise", error=error)


def _one_step_limits(evidence: Evidence) -> Iterator[Notice]:
    low, high = np.percentile(evidence.resistivity[evidence.resolved], [1, 99])
    error = evidence.imaging.model_error
    if passed := [code for least, code in _TERRAIN_ERRORS.items() if error > least]:
        yield Notice(passed[-1], error=error)
    if high / low > _MOST_CONTRAST:
        yield Notice("ert.qualitative", contrast=high / low)
    misses = not max(evidence.true_chi2 or 0, evidence.chi2) <= MOST_CHI2
    if evidence.resistivity.ndim == 2 and (misses or high / low > _MOST_CONTRAST or error > max(_TERRAIN_ERRORS)):
        yield Notice("ert.needs-fem")
