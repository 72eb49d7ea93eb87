"""Chargeability, from the sensitivities that the resistivity section leaves behind.

In Seigel's model, charged ground acts as if its resistivity were rho / (1 - m). To first order, -ln(1 - m) of a reading
is then the sum of that of the cells, each times d ln R / d ln rho. So no further forward run is needed.
"""

from dataclasses import dataclass

import numpy as np

from fieldkit.imaging.linear import propose
from fieldkit.imaging.robust import DOWN_WEIGHTED, robust_weights, typical_size
from fieldkit.imaging.roughness import Roughness
from fieldkit.imaging.section import MOST_CHI2
from fieldkit.survey.types import Floats
from fieldkit.wording import counted, percent, rounded

_RELATIVE_ERROR = 0.03
_DEFAULT_ERROR = 1e-3
_LEAST_ERROR = 1e-4
_FEWEST_SHARE = 0.1
_MOST_SOLVES = 3
# On the model over its typical size. Chargeability errors are often guesses, which must not buy a ragged section.
_SMOOTHING = (3.0, 1e7)
# No ground puts a reading this many deviations from the rest, and one such value would outweigh them all.
_WILD = 30


@dataclass(frozen=True, eq=False)
class Charged:
    """Each cell's chargeability, and each reading's with its error, in V/V. NaN marks a reading that was not used."""

    model: Floats
    observed: Floats
    calculated: Floats
    error: Floats
    chi2: float
    verdict: str
    warnings: tuple[str, ...]


def why_not(observed: Floats) -> str:
    """Return why these chargeabilities can give no section, or nothing if they can."""
    known = observed[np.isfinite(observed) & (observed != 0) & (np.abs(observed) < 1)]
    if len(known) < max(2, _FEWEST_SHARE * len(observed)):
        return f"only {len(known):,} of {counted(len(observed), 'reading')} have a usable one"
    if np.median(known) < 0:
        return f"{percent(float(np.mean(known < 0)))} of the values are negative; they may be phases, or noise"
    return ""


def invert_chargeability(jacobian: Floats, shape: tuple[int, int], observed: Floats, stated: Floats) -> Charged:
    """Find the smoothest chargeability, never negative, that explains `observed`.

    `jacobian` is d ln R / d ln rho as (cells, readings), and is overwritten. `stated` errors may be NaN.
    """
    known = np.isfinite(observed) & (observed != 0) & (np.abs(observed) < 1)
    data = -np.log1p(-np.where(known, observed, 0))
    is_stated = stated > 0
    errors = np.hypot(np.where(is_stated, np.maximum(stated, _LEAST_ERROR), _DEFAULT_ERROR), _RELATIVE_ERROR * data)
    model, calculated, weights = _solve(jacobian, shape, data, errors, known)

    residuals = ((data - calculated) / errors)[known]
    chi2, doubted = float(np.mean(residuals**2)), weights[known] < DOWN_WEIGHTED
    misfit = 1000 * np.sqrt(np.mean((data - calculated)[known] ** 2))
    verdict = (
        f"Chargeability is {'' if chi2 <= MOST_CHI2 else 'not '}fitted "
        f"(RMS misfit {rounded(misfit, 2)} mV/V, χ² {rounded(chi2, 2)})"
    )
    if doubted.any():
        rest = rounded(float(np.mean(residuals[~doubted] ** 2)), 2)
        verdict += f"; without {counted(int(doubted.sum()), 'down-weighted outlier')}, χ² is {rest}"
    warnings = []
    if assumed := int((known & ~is_stated).sum()):
        warnings.append(
            f"a chargeability error of {1000 * _DEFAULT_ERROR:g} mV/V and {percent(_RELATIVE_ERROR)} is assumed "
            f"for {counted(assumed, 'reading')}"
        )
    if lacking := int((~known).sum()):
        warnings.append(f"the chargeability section leaves out {counted(lacking, 'reading')} with no usable value")
    used = np.where(known, 1, np.nan)
    return Charged(
        -np.expm1(-model), observed * used, -np.expm1(-calculated), errors * used, chi2, f"{verdict}.", tuple(warnings)
    )


def _solve(
    jacobian: Floats, shape: tuple[int, int], data: Floats, errors: Floats, known: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the model, its response and the readings' weights. Clean data take one solve; outliers take more."""
    unit = max(float(np.percentile(np.abs(data[known]), 90)), _DEFAULT_ERROR)
    roughness, applied = Roughness(shape), np.ones(len(data))
    apart = np.abs(data - np.median(data[known])) / unit
    weights = np.where(known & (apart < _WILD), 1.0, 1e-12)
    least = _SMOOTHING[0]
    for solves_left in range(_MOST_SOLVES - 1, -1, -1):
        scale = np.sqrt(weights) * unit / errors
        jacobian *= (scale / applied).astype(np.float32)
        applied = scale
        proposal = propose(jacobian, data / unit * scale, roughness, 0.97 * known.mean(), (least, _SMOOTHING[1]))
        model = unit * proposal.model
        residuals = (data - model.astype(np.float32) @ jacobian / applied) / errors
        typical = typical_size(residuals[known])
        next_weights = np.where(known, np.maximum(robust_weights(residuals, typical), 1e-12), 1e-12)
        if not solves_left or proposal.chi2 <= 1.05 * known.mean():
            break
        weights, least = next_weights, min(_SMOOTHING[0] * typical**2, _SMOOTHING[1])
    # Smooth models undershoot beside a body. The misfit that is reported is that of the model as it is shown.
    model = np.maximum(model, 0)
    return model, model.astype(np.float32) @ jacobian / applied, weights
