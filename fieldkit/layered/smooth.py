"""A smooth earth of many fixed layers, which follows any curve that a layered earth can give."""

from dataclasses import dataclass

import numpy as np

from fieldkit.layered.marquardt import Stop, minimise
from fieldkit.layered.misfit import Misfit, with_penalty
from fieldkit.layered.model import Layers
from fieldkit.survey.types import Floats, Ints

SMOOTHING = 4.0
_LAYERS_A_DECADE = 6
_STOP = Stop(share=5e-3, amount=0.1, steps=30)
_LEAST_SMOOTHING = 0.05
_WORTHWHILE = 0.85


@dataclass(frozen=True, eq=False)
class Smooth:
    """`costs` is the history of squared residuals plus roughness.

    `gains` is by how much that cost would fall without each reading, to first order.
    """

    layers: Layers
    calculated: Floats
    residuals: Floats
    costs: Floats
    gains: Floats

    @property
    def chi2(self) -> float:
        """The sum of the squared residuals."""
        return float((self.residuals**2).sum())


def fit_smooth(misfit: Misfit, smoothing: float = SMOOTHING, start: Smooth | None = None) -> Smooth:
    """Minimise χ² plus `smoothing` times the squared steps of ln ρ."""
    top, bottom = misfit.spacing.min() / 3, misfit.spacing.max() / 2
    depths = np.geomspace(top, bottom, int(np.ceil(_LAYERS_A_DECADE * np.log10(bottom / top))) + 1)
    thickness, count = np.diff(depths, prepend=0), len(depths) + 1
    steps = np.sqrt(smoothing) * np.diff(np.eye(count), axis=0)

    def residuals(points: Floats, which: Ints) -> tuple[Floats, Floats]:
        values, slopes = misfit.residuals(np.append(points, np.log(thickness))[None])
        return with_penalty(values, slopes[..., :count], points, steps)

    if start:
        first = np.log(start.layers.resistivity)
    else:
        order = np.argsort(misfit.spacing)
        order = order[misfit.weights[order] > 0]
        first = np.interp(np.append(top, 2 * depths), misfit.spacing[order], np.log(misfit.observed[order]))
    low, high = (ends[:count] for ends in misfit.bounds(count))
    descent = minimise(residuals, first[None], low, high, _STOP, damping=0.3)
    layers = Layers(np.exp(descent.points[0]), thickness)
    calculated = misfit.forward.apparent(layers.resistivity, thickness).real
    values = np.log(np.maximum(calculated * misfit.shifts(calculated) / misfit.observed, 1e-6)) * misfit.weights
    slopes = residuals(descent.points, np.zeros(1, dtype=int))[1][0]
    leverage = (np.linalg.qr(slopes)[0][: len(values)] ** 2).sum(axis=1)
    return Smooth(layers, calculated, values, descent.costs_of(0), values**2 / np.maximum(1 - leverage, 1e-3))


def fit_to_errors(misfit: Misfit) -> Smooth:
    """Lower the smoothing until the readings are explained within their errors, or it no longer helps."""
    smoothing, best = SMOOTHING, fit_smooth(misfit)
    # One standard deviation above what noise alone gives, so that an unlucky draw is not chased.
    target = len(misfit.observed) + np.sqrt(2 * len(misfit.observed))
    while best.chi2 > target and smoothing / 3 >= _LEAST_SMOOTHING:
        rougher = fit_smooth(misfit, smoothing / 3, best)
        if rougher.chi2 > _WORTHWHILE * best.chi2:
            break
        best, smoothing = rougher, smoothing / 3
    # Errors that cannot be met were too small, and would let the model follow the noise.
    if best.chi2 > 2 * target:
        return fit_smooth(misfit, smoothing * best.chi2 / (2 * target), best)
    return best
