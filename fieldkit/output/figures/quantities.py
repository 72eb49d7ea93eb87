"""What the cells of an image hold, each with its colour scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from fieldkit.ert.image import Image
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.wording import rounded

_LEAST_CHANGE = 0.05
_CHANGE = "Change in resistivity (%)"


class Coloured(NamedTuple):
    label: str
    values: Floats
    scale: ScalarMappable

    def draw_bar(self, axes: Axes) -> None:
        draw_colour_bar(axes, self.scale, self.label)
        if self.label == _CHANGE:
            # Halving and doubling get colours of equal strength, so the percentages are unevenly spaced.
            logs = np.arange(-3, 4) * self.scale.get_clim()[1] / 3.2
            ticks = [float(rounded(tick, 2).replace(",", "")) for tick in 100 * np.expm1(logs)]
            axes.set_xticks(np.log1p(np.maximum(ticks, -99.9) / 100), [f"{tick:+g}" if tick else "0" for tick in ticks])


def quantities(image: Image, style: Style | None = None) -> Iterator[Coloured]:
    """Yield resistivity, and any change and IP."""
    yield Coloured("Resistivity (Ω·m)", image.resistivity, log_scale(*image.colour_range, style))
    if image.change is not None:
        logs = np.log(image.change)
        reach = max(_LEAST_CHANGE, image.high_end(np.abs(logs)))
        yield Coloured(_CHANGE, logs, ScalarMappable(Normalize(-reach, reach), "coolwarm"))
    if image.chargeability is not None:
        yield _from_zero("Chargeability (mV/V)", image.chargeability, image.chargeability_range[1])
    if (values := image.normalised_chargeability) is not None:
        high = max(image.high_end(values), 1e-9)
        yield _from_zero("Normalised chargeability (mS/m)", values, high)
    if image.phase is not None:
        yield _from_zero("Phase (mrad)", image.phase, image.phase_range[1])


def uncertainty_factor(image: Image) -> Coloured:
    factor = np.exp(2 * np.minimum(np.asarray(image.uncertainty), 10))
    label = "Resistivity may be off by this factor (two deviations)"
    return Coloured(label, factor, ScalarMappable(LogNorm(1, 10), "YlOrBr"))


def _from_zero(label: str, values: Floats, high: float) -> Coloured:
    return Coloured(label, 1000 * values, ScalarMappable(Normalize(0, 1000 * high), "plasma"))
