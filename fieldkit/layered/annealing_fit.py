"""Annealing as a method of `invert_curve`, which screens the readings, joins segments and finds a start."""

from dataclasses import replace

import numpy as np

from fieldkit.layered.annealing import anneal
from fieldkit.layered.annealing_settings import AnnealingSettings
from fieldkit.layered.appraisal import appraise
from fieldkit.layered.misfit import Misfit, point_of
from fieldkit.layered.model import LayeredFit, Layers
from fieldkit.layered.polarisation import fit_chargeability


def annealed(
    found: LayeredFit, misfit: Misfit, start: Layers | None, settings: AnnealingSettings | None, ranges: bool
) -> LayeredFit:
    """Anneal from `start`, or else from the layers that least squares found.

    Fixed values are taken from those layers. Above a fixed depth, every thickness is kept.
    """
    settings, curve, fixed, count = settings or AnnealingSettings(), found.curve, misfit.fixed, len(found.layers)
    held = np.zeros(2 * count - 1, dtype=bool)
    held[[*fixed.held(count), *range(count, count + max(fixed.depth, default=-1) + 1)]] = True
    start = start or found.layers
    values = np.where(held, *(np.concatenate([each.resistivity, each.thickness]) for each in (found.layers, start)))
    start = replace(start, resistivity=values[:count], thickness=values[count:])
    if start.chargeability is None and (charge := fit_chargeability(curve, start)):
        start = replace(start, chargeability=charge[0])
    joined = replace(curve, resistivity=curve.resistivity / misfit.shifts(found.calculated))
    fit = anneal(joined, start, settings, held)
    # The published search ends short of the best fit, from which ranges would have to be measured.
    appraisal = appraise(misfit, point_of(fit.layers), ranges and not settings.published)
    charge = None if fit.layers.chargeability is None else fit_chargeability(curve, fit.layers)
    return replace(
        fit,
        curve=curve,
        fixed=found.fixed,
        appraisal=appraisal,
        alternatives=found.alternatives,
        chargeability_deviation=charge[1] if charge else None,
    )
