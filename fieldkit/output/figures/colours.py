"""The logarithmic colour scale that pictures share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize

from fieldkit.style import USUAL_COLOURS, Style
from fieldkit.wording import rounded

_ROUND_STEPS = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_MOST_TICKS = 10
_DIGIT_INCHES = 0.09


def log_scale(low: float, high: float, style: Style | None = None) -> ScalarMappable:
    """Return the scale of resistivity: between these limits, unless the style has its own."""
    if style is None:
        return ScalarMappable(LogNorm(low, high), USUAL_COLOURS)
    return ScalarMappable(LogNorm(*(style.range or (low, high))), style.colours)


def ip_scale(low: float, high: float, limits: tuple[float, float] | None = None) -> ScalarMappable:
    """Return the scale of chargeability or phase. Its colours are its own, so that it is not read as resistivity."""
    return ScalarMappable(Normalize(*(limits or (low, high))), "plasma")


def draw_colour_bar(axes: Axes, scale: ScalarMappable, label: str) -> None:
    """Fill these axes with a level bar that has plain, round numbers."""
    number_bar(axes.figure.colorbar(scale, cax=axes, orientation="horizontal", extend="both", label=label))


def number_bar(bar: Colorbar) -> None:
    if not isinstance(bar.norm, LogNorm):
        return
    (low, high), axes = bar.mappable.get_clim(), bar.ax
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    inches = axes.get_window_extent().width / axes.figure.dpi
    for steps in _ROUND_STEPS:
        ticks = [tick for tick in np.outer(decades, steps).ravel() if low <= tick <= high]
        if len(ticks) <= _MOST_TICKS and _have_room(ticks, inches / np.log(high / low)):
            break
    ticks = ticks if len(ticks) > 1 else [low, high]
    bar.set_ticks(ticks, labels=[rounded(tick) for tick in ticks])
    bar.minorticks_off()


def _have_room(ticks: list[float], inches_an_e_fold: float) -> bool:
    widths = _DIGIT_INCHES * np.array([len(rounded(tick)) + 2 for tick in ticks])
    return bool((np.diff(np.log(ticks)) * inches_an_e_fold >= (widths[:-1] + widths[1:]) / 2).all())
