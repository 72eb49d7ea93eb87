"""The transform along strike that turns a point source over 2D ground into a few 2D problems."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from fieldkit.survey.types import Floats

# Set against closed forms for layers, contacts and wedges: run tests/ert/fem after changing one.
_LOWEST = 0.1
_HIGHEST = 4.0
_FIT_REACH = 3.0
# Of the lowest value. With less, the fields' common constant swamps single-precision sensitivities.
_LINE_SOURCE_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Wavenumbers:
    """Values in 1/m, and weights such that the sum of weight × K0(value × r) is 1/r."""

    values: Floats
    weights: Floats

    @classmethod
    def fit(cls, shortest: float, longest: float, step: float = 1.0) -> Self:
        """Cover distances between these two with values about `step` apart in their logarithm."""
        lowest, highest = _LOWEST / longest, _HIGHEST / shortest
        values = np.geomspace(lowest, highest, int(np.ceil(np.log(highest / lowest) / step)) + 1)
        # Layers act as images of the source that lie farther off than any electrode, so fit past the longest.
        distances = np.geomspace(shortest, _FIT_REACH * longest, 12 * len(values))[:, None]
        scaled = distances * values
        return cls(values, values * np.linalg.lstsq(scaled * bessel_k(scaled)[0], np.ones(len(scaled)))[0])

    def for_line_sources(self) -> Self:
        """Line sources need a wavenumber of zero alone. A very small one lets their current leave, far away."""
        return type(self)(self.values[:1] * _LINE_SOURCE_SHARE, np.ones(1))

    def __len__(self) -> int:
        return len(self.values)


def bessel_k(x: Floats) -> tuple[Floats, Floats]:
    """Return K0(x) and x K1(x), to 1e-6 or better. Importing SciPy for them would take longer than a forward run."""
    logs, scaled_k0, scaled_xk1 = _bessel_table()
    place, decay = np.log(x), np.exp(-x)
    below_table = np.maximum(logs[0] - place, 0)
    return (np.interp(place, logs, scaled_k0) + below_table) * decay, np.interp(place, logs, scaled_xk1) * decay


@cache
def _bessel_table() -> tuple[Floats, Floats, Floats]:
    """Tabulate exp(x) K_n(x) as the integral of exp(x - x cosh t) cosh nt, on which the trapezoid rule is exact."""
    logs = np.concatenate([np.linspace(-16, -5, 500, endpoint=False), np.linspace(-5, 3.5, 2500)])
    x, step = np.exp(logs), 0.2
    cosh = np.cosh(np.arange(0, 20, step))
    integrand = step * np.exp(np.maximum(np.outer(x, 1 - cosh), -100))
    integrand[:, 0] /= 2
    return logs, integrand.sum(axis=1), x * (integrand @ cosh)
