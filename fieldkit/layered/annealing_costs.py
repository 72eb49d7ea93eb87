"""The two costs that annealing lowers: root-mean-square relative misfits, in per cent."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.layered.curve import Curve
from fieldkit.survey.focused_arrays import TERM_SIGNS
from fieldkit.survey.focused_smoothing import dipole_families, smoothing_matrix
from fieldkit.survey.types import Floats


@dataclass(frozen=True, eq=False)
class Cost:
    """Residuals are `calculated @ matrix - target`, scaled so that their length is the cost."""

    matrix: Floats
    target: Floats

    @classmethod
    def relative(cls, observed: Floats, smoothing: Floats) -> Self:
        """As published: both curves are smoothed, and each difference is divided by the observed value."""
        known = np.isfinite(observed)
        smooth = smoothing @ np.where(known, observed, 0)
        used = known & (smooth != 0)
        scale = 100 / smooth[used] / np.sqrt(max(used.sum(), 1))
        return cls(smoothing[used].T * scale, smooth[used] * scale)

    @classmethod
    def weighted(cls, observed: Floats, deviation: Floats) -> Self:
        """Differences over their standard deviations. With equal relative errors the cost is the published one."""
        used = np.isfinite(observed) & (deviation > 0)
        weights = 1 / deviation[used]
        scale = 100 * weights / (np.linalg.norm(observed[used] * weights) or 1)
        return cls(np.eye(len(observed))[:, used] * scale, observed[used] * scale)

    @classmethod
    def of_resistivity(cls, curve: Curve) -> Self:
        return cls.weighted(curve.resistivity, curve.error * np.abs(curve.resistivity))

    @classmethod
    def of_chargeability(cls, curve: Curve) -> Self:
        """Absolute differences, since chargeability may cross zero. Without errors, those of resistivity rank them."""
        measured = np.isfinite(curve.chargeability)
        is_stated = (curve.chargeability_error[measured] > 0).all()
        return cls.weighted(curve.chargeability, curve.chargeability_error if is_stated else curve.error)

    def residuals(self, calculated: Floats) -> Floats:
        return calculated @ self.matrix - self.target

    def percent(self, calculated: Floats) -> Floats:
        residuals = self.residuals(calculated)
        return np.sqrt(np.einsum("...i,...i", residuals, residuals))


def level_smoothing(curve: Curve, observed: Floats) -> Floats:
    """Return the matrix that smooths the known values of a focused curve down its levels. Others have no levels."""
    matrix = np.eye(len(curve))
    if curve.distances.shape[1] == len(TERM_SIGNS):
        to_near, to_centre = curve.distances[:, :2].T
        family = dipole_families(to_centre - to_near)
        for number in np.unique(family):
            rows = np.flatnonzero((family == number) & np.isfinite(observed))
            matrix[np.ix_(rows, rows)] = smoothing_matrix(to_near[rows])
    return matrix
