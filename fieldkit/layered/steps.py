"""Large steps within an MN segment, after which the curve goes on at another level."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldkit.layered.curve import Curve
from fieldkit.layered.misfit import Misfit
from fieldkit.layered.smooth import Smooth, fit_smooth
from fieldkit.layered.suspects import LEAST_GAIN, SLIGHT_SMOOTHING, scatter_of
from fieldkit.wording import rounded

_LEAST_STEP = np.log(1.5)
_EACH_SIDE = 3


def split_at_step(curve: Curve, misfit: Misfit, fit: Smooth, strays: list[int]) -> tuple[Misfit, str] | None:
    """Give the readings beyond the largest step a segment of their own, and say so.

    Left as it is, a step makes its segment look flat, and the shift of that segment then swallows a real trend. The
    split must explain the curve far better than doing without either reading beside it. `fit` ignores `strays`.
    """
    if (segments := misfit.segments) is None:
        return None
    excess = np.log(curve.resistivity / fit.calculated)
    candidates = []
    for number in range(misfit.shift_count + 1):
        rows = np.flatnonzero(segments == number)
        rows = rows[np.argsort(curve.spacing[rows])][_EACH_SIDE - 1 : 1 - _EACH_SIDE]
        candidates += [(abs(excess[after] - excess[before]), before, after) for before, after in pairwise(rows)]
    for size, before, after in sorted(candidates, reverse=True)[:_EACH_SIDE]:
        if size < _LEAST_STEP or curve.spacing[after] <= curve.spacing[before]:
            continue
        beyond = (segments == segments[after]) & (curve.spacing >= curve.spacing[after])
        split = np.where(beyond, misfit.shift_count + 1, segments)
        others = [row for row in strays if row not in (before, after)]
        stepped = fit_smooth(replace(misfit.rough.ignoring(others), segments=split), SLIGHT_SMOOTHING, fit)
        rivals = (
            fit_smooth(misfit.rough.ignoring([*others, int(row)]), SLIGHT_SMOOTHING, fit) for row in (before, after)
        )
        margin = LEAST_GAIN * scatter_of(np.delete(stepped.residuals, others))
        if all(rival.costs[-1] - stepped.costs[-1] > margin for rival in rivals):
            return replace(misfit, segments=split), (
                f"the curve steps from {rounded(curve.resistivity[before])} to {rounded(curve.resistivity[after])} Ω·m "
                f"between AB/2 = {rounded(curve.spacing[before], 4)} and {rounded(curve.spacing[after], 4)} m with the "
                "same MN, which no layers explain. The readings beyond are shifted back, so only their slope counts; "
                "check the notes for a change of range or battery, or of the ground at A or B"
            )
    return None
