"""What the cells of an image hold, each with its colour scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from fieldkit.ert.image import Image
from fieldkit.labels import tr
from fieldkit.output.figures.colours import draw_colour_bar, ip_scale, log_scale
from fieldkit.output.figures.marks import draw_contours
from fieldkit.style import Style
from fieldkit.survey.types import Bools, Floats

_LEAST_CHANGE = 0.05


class Coloured(NamedTuple):
    label: str
    values: Floats
    scale: ScalarMappable
    kind: str = ""
    """resistivity, change, ip or uncertainty."""

    def draw_contours(self, axes: Axes, x: Floats, y: Floats, shares: Floats, hidden: Bools, style: Style) -> None:
        if style.contours and self.kind in ("resistivity", "ip"):
            levels = style.contour_levels if self.kind == "resistivity" else ()
            draw_contours(axes, x, y, shares, hidden, self.scale, levels)

    def draw_bar(self, axes: Axes) -> None:
        draw_colour_bar(axes, self.scale, self.label)
        if self.kind == "change":
            # Halving and doubling get colours of equal strength, so the percentages are unevenly spaced.
            ticks = _round_changes(self.scale.get_clim()[1])
            axes.set_xticks(np.log1p(ticks / 100), [f"{tick:+g}" if tick else "0" for tick in ticks])


def _round_changes(reach: float) -> Floats:
    """Return round percentages whose ln ratio is within `reach`."""
    low, high = 100 * np.expm1([-reach, reach])
    if reach < np.log(2):
        ticks = np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, high))
    else:
        factors = np.array([1.25, 2, 4] if reach < np.log(5) else [2, 4, 10] if reach < np.log(25) else [10, 100, 1000])
        ticks = 100 * np.concatenate([1 / factors[::-1], [1], factors]) - 100
    return ticks[(low <= ticks) & (ticks <= high)]


def quantities(image: Image, style: Style | None = None) -> Iterator[Coloured]:
    """Yield resistivity, and any change and IP."""
    style = style or Style()
    yield Coloured(tr("Resistivity (Ω·m)"), image.resistivity, log_scale(*image.colour_range, style), "resistivity")
    if image.change is not None:
        logs = np.log(image.shown_change)
        reach = max(_LEAST_CHANGE, image.high_end(np.abs(logs)))
        scale = ScalarMappable(Normalize(-reach, reach), "coolwarm")
        yield Coloured(tr("Change in resistivity (%)"), logs, scale, "change")
    if (values := image.chargeability) is not None:
        yield _from_zero(tr("Chargeability (mV/V)"), values, image.chargeability_range[1], style.chargeability_range)
    if (values := image.normalised_chargeability) is not None:
        yield _from_zero(tr("Normalised chargeability (mS/m)"), values, max(image.high_end(values), 1e-9))
    if image.phase is not None:
        yield _from_zero(tr("Phase (mrad)"), image.phase, image.phase_range[1], style.phase_range)


def uncertainty_factor(image: Image) -> Coloured:
    factor = np.exp(2 * np.minimum(np.asarray(image.uncertainty), 10))
    label = tr("Resistivity may be off by this factor (two deviations)")
    return Coloured(label, factor, ScalarMappable(LogNorm(1, 10), "YlOrBr"), "uncertainty")


def _from_zero(label: str, values: Floats, high: float, limits: tuple[float, float] | None = None) -> Coloured:
    return Coloured(label, 1000 * values, ip_scale(0, 1000 * high, limits), "ip")
