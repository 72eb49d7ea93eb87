"""The ground's temperature by depth and time, and what it does to resistivity."""

from dataclasses import dataclass

import numpy as np

from fieldkit.survey.types import Floats

TEMPERATURE_COEFFICIENT = 0.02
"""The usual rise of pore water's conductivity for each °C, as a share of that at 25 °C."""
_DAY = 86400.0


@dataclass(frozen=True, eq=False)
class GroundTemperature:
    """One row a measurement.

    Attributes
    ----------
    time, depth, celsius
        Seconds since 1970; metres under the surface; °C.

    Examples
    --------
    >>> fieldkit.GroundTemperature([0, 3600], [1.0, 1.0], [10.0, 12.0]).profile(1800)[1].tolist()
    [11.0]
    """

    time: Floats
    depth: Floats
    celsius: Floats

    def profile(self, time: float) -> tuple[Floats, Floats]:
        """Return the rising depths that have a temperature at this time, and those temperatures. There may be none.

        Each depth is interpolated in time, and holds for a day before its first value and after its last.
        """
        times, depths, values = (np.asarray(column, float) for column in (self.time, self.depth, self.celsius))
        found = []
        for depth in np.unique(depths):
            own = np.flatnonzero(depths == depth)
            own = own[np.argsort(times[own], kind="stable")]
            if times[own[0]] - _DAY <= time <= times[own[-1]] + _DAY:
                found.append((depth, np.interp(time, times[own], values[own])))
        depth, celsius = np.reshape(found, (-1, 2)).T
        return depth, celsius


def ln_resistivity_factor(celsius: Floats, coefficient: float) -> Floats:
    """Return ln(resistivity / that at 25 °C), for unfrozen ground."""
    return -np.log(np.maximum(1 + coefficient * (celsius - 25), 0.05))
