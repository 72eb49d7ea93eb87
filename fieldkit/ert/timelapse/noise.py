"""The noise of the ratios of two dates, from the ratios themselves."""

from itertools import product

import numpy as np

from fieldkit.ert.inversion.robust import robust_weights
from fieldkit.quality.prepare import ERROR_FLOOR
from fieldkit.survey.types import Floats, Ints

# Judged, not fitted. No solver is surer of a ratio than the first; the second is the share of a change that the cells
# cannot give, because it is sharper than they are or is not 2D.
LEAST_NOISE = 0.001
_UNMODELLED_SHARE = 0.03
# However well a rougher change would fit, this share of the ratios' spread is taken for 3D effects, up to the errors'
# floor. Without it, patchy wetting at the surface of a real line is drawn as bodies at depth.
_SHARE_OF_SPREAD = 0.25
_MEDIAN_TO_DEVIATION = 1.4826
# The parts that may be tried beside an even noise, and the log-likelihood that each must gain to be believed.
_PARTS = (0.0, 0.01, 0.1, 0.5, 3.0)
_WORTH_A_PART = 3.0


class RatioNoise:
    """Learns from residuals how large the noise is, and whether weak readings or those of wide errors have more.

    Parameters
    ----------
    stated
        What each ratio's error would be if the dates shared none of theirs.
    neighbours : (2, links)
        Readings that follow each other, whose differences give the first guess.

    Attributes
    ----------
    weights
        Robust weights on the squared residuals.
    """

    def __init__(self, ratios: Floats, resistance: Floats, stated: Floats, neighbours: Ints, robust: bool) -> None:
        self._stated, self._robust = stated, robust
        weak = np.minimum(np.median(np.abs(resistance)) / np.abs(resistance), 100) ** 2
        doubted = np.maximum(stated**2 - np.percentile(stated, 10) ** 2, 0) / (0.1 * np.median(stated) ** 2)
        parts = np.array(list(product(_PARTS, _PARTS if np.ptp(doubted) > 0.01 else _PARTS[:1])))
        self._shapes = 1 + parts @ np.array([weak, doubted])
        self._costs = np.log(self._shapes).sum(axis=1) / 2 + _WORTH_A_PART * (parts > 0).sum(axis=1)
        steps = np.diff(ratios[neighbours], axis=0)[0] / np.sqrt(2) if neighbours.shape[1] > 10 else ratios
        self._variance = np.full(len(ratios), max(_typical(steps), LEAST_NOISE) ** 2)
        self._allow_for(ratios)
        self.weights: Floats = np.ones(len(ratios))

    @property
    def deviations(self) -> Floats:
        """What to fit with."""
        return np.sqrt(self._total / self.weights)

    @property
    def errors(self) -> Floats:
        """What to judge by. However the ratios scatter, they should do no worse than the stated errors."""
        return np.sqrt(np.minimum(self._variance / self.weights, self._stated**2) + self._unmodelled)

    @property
    def typical(self) -> float:
        return float(np.sqrt(np.median(self._variance)))

    @property
    def _total(self) -> Floats:
        return np.maximum(self._variance, self._floor**2) + self._unmodelled

    def _allow_for(self, ratios: Floats) -> None:
        self._unmodelled = (_UNMODELLED_SHARE * ratios) ** 2
        self._floor = min(_SHARE_OF_SPREAD * _typical(ratios - np.median(ratios)), ERROR_FLOOR)

    def learn(self, residuals: Floats, modelled: Floats, determined: float) -> None:
        """Take in the residuals of a fit that determined so many parameters."""
        residuals = residuals * np.sqrt(len(residuals) / max(len(residuals) - determined, len(residuals) / 5))
        self._allow_for(modelled)
        for _ in range(2):
            if self._robust:
                standard = residuals / np.sqrt(self._total)
                self.weights = robust_weights(standard, max(1.0, _typical(standard)))
            squares = self.weights * residuals**2 * self._variance / (self._variance + self._unmodelled)
            scales = (squares / self._shapes).mean(axis=1) + 1e-20
            best = np.argmin(len(squares) * np.log(scales) / 2 + self._costs)
            self._variance = np.maximum(scales[best] * self._shapes[best], LEAST_NOISE**2)


def _typical(values: Floats) -> float:
    return _MEDIAN_TO_DEVIATION * float(np.median(np.abs(values)))
