"""How well a section explains its readings, and the likely reason, in plain words."""

from dataclasses import dataclass

import numpy as np

from fieldkit.imaging.section import Fit, Response, Settings
from fieldkit.survey.types import Bools, Floats
from fieldkit.wording import counted, percent, rounded

_MOST_CHI2 = 1.3
_LEAST_CHI2 = 0.7
# Root mean square step in ln rho between neighbouring cells. Real ground of strong contrast stays below it.
_NOISY_ROUGHNESS = 0.6
_FAR_BELOW = 3
_OUTLIER = 4
_MOST_NOISE = 0.3


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a verdict rests on. `residuals` are over their errors; `reciprocal_error` is a median, or NaN."""

    response: Response
    residuals: Floats
    resistivity: Floats
    settings: Settings
    reciprocal_error: float
    is_flat: bool

    @property
    def chi2(self) -> float:
        return float(np.mean(self.residuals**2))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.response.misfit**2)))

    @property
    def roughness(self) -> float:
        steps = [np.diff(np.log(self.resistivity), axis=axis).ravel() for axis in (0, 1)]
        return float(np.sqrt(np.mean(np.concatenate(steps) ** 2)))


def judge(evidence: Evidence) -> tuple[Fit, str]:
    """Return the kind of fit, and a few sentences that begin with its name."""
    errors = " to ".join(dict.fromkeys(map(percent, np.percentile(evidence.response.error, [2, 98]))))
    measures = f"RMS misfit {percent(evidence.rms)} against errors of {errors}, χ² {rounded(evidence.chi2, 2)}"
    if not evidence.chi2 <= _MOST_CHI2:
        fit, finding, reason = Fit.NOT_FITTED, "misses the readings by more than their errors", _why_not(evidence)
    elif reason := _why_overfitted(evidence):
        fit, finding = Fit.OVERFITTED, "follows the readings more closely than their noise warrants"
    else:
        fit, finding = Fit.FITTED, "explains the readings within their errors"
    sentences = [f"{fit.capitalize()}: the section {finding} ({measures}).", reason, _against_reciprocals(evidence)]
    return fit, " ".join(filter(None, sentences))


def _why_overfitted(evidence: Evidence) -> str:
    is_fixed = evidence.settings.smoothing is not None
    if evidence.chi2 < _LEAST_CHI2:
        if is_fixed and evidence.roughness > 0.01:
            return (
                "Either the smoothing is too weak, and small features may be noise, or the errors are set too large. "
                "Raise --smoothing, or leave it out."
            )
        return "Even nearly uniform ground fits, so the errors are probably set too large. A lower --error shows more."
    if evidence.roughness > _NOISY_ROUGHNESS:
        remedy = "--smoothing" if is_fixed else "--error"
        return f"It jumps from cell to cell to do so, and small features may be noise. Raise {remedy}."
    return ""


def _why_not(evidence: Evidence) -> str:
    squares = evidence.residuals**2
    typical = max(1.0, 1.48 * float(np.median(np.abs(evidence.residuals))))
    outlying = squares > (_OUTLIER * typical) ** 2
    if squares[outlying].sum() > squares.sum() / 2:
        return _blame_outliers(evidence, outlying)
    if evidence.settings.smoothing is not None and evidence.roughness < _NOISY_ROUGHNESS / 2:
        return "The smoothing may be too strong: lower --smoothing, or leave it out."
    if evidence.rms > _MOST_NOISE:
        return (
            "The misfit is too large to be ordinary noise, so do not use this section. Check the electrodes' order "
            "and positions, remote ones included, and whether the signal was strong enough."
        )
    reason = (
        "The misfit is spread over many readings, so the errors are probably set too small for the noise, "
        f"and small features may be false. Try --error {rounded(130 * evidence.rms, 2)}."
    )
    return reason + (" The line was taken as flat: if it is not, give --topography." if evidence.is_flat else "")


def _blame_outliers(evidence: Evidence, outlying: Bools) -> str:
    count = int(outlying.sum())
    reason = f"Most of the misfit comes from {counted(count, 'outlier')}"
    uses = np.bincount(evidence.response.abmn[outlying].ravel(), minlength=2)[1:]
    worst = " ".join(map(str, evidence.response.abmn[np.abs(evidence.residuals).argmax()]))
    # One wild reading drags its neighbours off too, and they share its electrodes.
    squares = evidence.residuals[outlying] ** 2
    if count >= 4 and uses.max() >= 0.7 * count and squares.max() < squares.sum() / 3:
        return f"{reason}, mostly on electrode {uses.argmax() + 1}: check its contact and its position."
    remedy = "leave out --keep-all" if evidence.settings.keep_all else "reject such readings or measure them again"
    return f"{reason}, the worst on A B M N = {worst}: {remedy}."


def _against_reciprocals(evidence: Evidence) -> str:
    misfit = evidence.response.misfit
    # Like with like: a median is smaller than an RMS even when both describe the same noise.
    if not (
        _FAR_BELOW * evidence.reciprocal_error < evidence.rms > 0.01
        and evidence.reciprocal_error < np.median(np.abs(misfit))
    ):
        return ""
    known = f"The reciprocal errors (median {percent(evidence.reciprocal_error)}) are far below this misfit"
    if evidence.chi2 <= _MOST_CHI2:
        return f"{known}: the errors used also allow for what reciprocals cannot see, such as ground that is not 2D."
    return f"{known}, so it is not random noise: suspect ground that is not 2D, or wrong electrode positions."
