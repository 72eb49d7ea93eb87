"""The size of the errors, estimated from the differences between normals and reciprocals."""

from dataclasses import dataclass

import numpy as np

from fieldkit.quality.reciprocals import Pairs
from fieldkit.survey.types import Floats
from fieldkit.wording import percent, rounded

ENOUGH_PAIRS = 10
"""A model from fewer pairs is only a hint."""

_PAIRS_IN_A_BIN = 10
_MOST_BINS = 20
_OUTLIER_MEDIANS = 8
# The median size of the difference of two Gaussian readings, in standard deviations of one: 0.6745 √2.
_MEDIAN_DIFFERENCE = 0.9539
# Readings that agree to their last digit are still not exact.
_LEAST_RELATIVE = 1e-5
# The fall in deviance that earns the model its second term: chi-square with one degree of freedom, at 95 %.
_SIGNIFICANT = 3.84
# The variance of the logarithm of the median of n such differences is this over n.
_LOG_MEDIAN_VARIANCE = 1.36


@dataclass(frozen=True)
class ErrorModel:
    """The standard deviation of one reading: `absolute` + `relative` |R|.

    Attributes
    ----------
    absolute, relative
        Ohm, and a fraction.
    pairs
        How many pairs it rests on.
    chargeability
        The standard deviation of one chargeability in V/V; NaN if no pair has one in both directions.
    """

    absolute: float
    relative: float
    pairs: int
    chargeability: float = np.nan

    def relative_error(self, resistance: Floats) -> Floats:
        """Return the standard deviation of these resistances as a fraction, at most 1."""
        size = np.maximum(np.abs(resistance), max(self.absolute, np.finfo(float).eps))
        return np.minimum(self.relative + self.absolute / size, 1.0)

    def __str__(self) -> str:
        relative = f"{percent(self.relative)} of |R|"
        return f"{rounded(1000 * self.absolute, 2)} mΩ + {relative}" if self.absolute else relative


def fit_error_model(pairs: Pairs) -> ErrorModel | None:
    """Fit the model to the medians of bins of |R|, so that outliers do not sway it. None if there is no pair."""
    sized = pairs.magnitude > 0
    if not sized.any():
        return None
    magnitude, error = pairs.magnitude[sized], pairs.error[sized] / _MEDIAN_DIFFERENCE
    absolute, relative = _fit_line(magnitude, error)
    # Outliers still lift a median, since they all lie on one side of it.
    ordinary = error <= _OUTLIER_MEDIANS * (relative + absolute / magnitude)
    absolute, relative = _fit_line(magnitude[ordinary], error[ordinary])
    differences = np.abs(pairs.chargeability[:, 0] - pairs.chargeability[:, 1])
    # Consoles write a chargeability of zero when they measured none.
    differences = differences[np.isfinite(differences) & (pairs.chargeability != 0).all(axis=1)]
    chargeability = float(np.median(differences)) / _MEDIAN_DIFFERENCE if differences.size else np.nan
    return ErrorModel(absolute, relative, int(sized.sum()), chargeability)


def _fit_line(magnitude: Floats, error: Floats) -> tuple[float, float]:
    """Return a and b such that a / magnitude + b follows the median of `error`."""
    constant = 0.0, max(float(np.median(error)), _LEAST_RELATIVE)
    count = min(len(error) // _PAIRS_IN_A_BIN, _MOST_BINS)
    if count < 2:
        return constant
    bins = np.array_split(np.argsort(magnitude), count)
    centres = np.array([magnitude[rows[len(rows) // 2]] for rows in bins])
    levels = np.maximum([np.median(error[rows]) for rows in bins], _LEAST_RELATIVE)
    # Given the corner a / b, the best b in logarithms is a mean. So try corners across the range, and none.
    corners = np.concatenate([[0], np.geomspace(centres[0] / 10, centres[-1] * 10, 200)])
    logs = np.log(levels / (1 + corners[:, None] / centres))
    deviance = logs.var(axis=1) * len(error) / _LOG_MEDIAN_VARIANCE
    best = deviance.argmin()
    if deviance[0] - deviance[best] < _SIGNIFICANT:
        return constant
    relative = max(float(np.median(error / (1 + corners[best] / magnitude))), _LEAST_RELATIVE)
    return relative * float(corners[best]), relative
