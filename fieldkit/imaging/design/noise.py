"""The error to expect of a reading that has not been taken yet."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.quality.error_model import ENOUGH_PAIRS, ErrorModel
from fieldkit.quality.prepare import DEFAULT_ERROR, ERROR_FLOOR
from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Floats

_WEAKEST_SHARE = 0.1
# Stacks share the slow part of the noise, so their scatter understates it.
_NOISE_OVER_SCATTER = 2.0
# The geometric factor, in spacings, of dipole-dipole at n = 6. Crews everywhere get that within the usual error.
_USUAL_FACTOR = 336 * np.pi


@dataclass(frozen=True)
class Noise:
    """A standard deviation with a part in ohm and a part that is a fraction of the reading."""

    absolute: float
    relative: float

    @classmethod
    def assumed(cls, resistivity: float, spacing: float) -> Self:
        return cls(DEFAULT_ERROR * resistivity / (_USUAL_FACTOR * spacing), ERROR_FLOOR)

    @classmethod
    def found(cls, model: ErrorModel | None, readings: Readings) -> Self:
        """Follow the error model. Below the weakest readings so far, noise is not trusted to shrink any further."""
        usable = readings.take(readings.usable)
        size = np.abs(usable.resistance)
        weakest = size <= np.quantile(size, _WEAKEST_SHARE)
        known = model if model is not None and model.pairs >= ENOUGH_PAIRS else ErrorModel(0.0, ERROR_FLOOR, 0)
        shares = np.fmax(_NOISE_OVER_SCATTER * usable.scatter[weakest], known.relative)
        absolute = max(known.absolute, float(np.median(shares * size[weakest])))
        return cls(absolute, float(np.hypot(known.relative, ERROR_FLOOR)))

    def of(self, resistance: Floats) -> Floats:
        """Return it in ohm for readings of this size."""
        return np.hypot(self.absolute, self.relative * resistance)
