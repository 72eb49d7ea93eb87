"""What a style adds to any picture of the ground: contour lines, and the labels and limits of a line's ends."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from fieldkit.notices import Notice
from fieldkit.style import Style
from fieldkit.survey.types import Bools, Floats
from fieldkit.wording import printable

ENDS_INCHES = 0.2
_STEPS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_MOST_LEVELS = 6


def contour_levels(low: float, high: float) -> list[float]:
    """Return round resistivities between the ends of a colour scale, so that lines which share one share these."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    choices = [[float(one) for one in np.outer(decades, steps).ravel() if low < one < high] for steps in _STEPS]
    levels = next((one for one in choices if len(one) <= _MOST_LEVELS), choices[-1])
    return levels or [float(f"{np.sqrt(low * high):.3g}")]


def draw_contours(
    axes: Axes,
    x: Floats,
    y: Floats,
    shares: Floats,
    hidden: Bools,
    scale: ScalarMappable,
    levels: tuple[float, ...] = (),
) -> None:
    """Draw labelled lines through values given as shares of their colour scale. Set the axes' limits first."""
    low, high = scale.get_clim()
    automatic = contour_levels(low, high) if isinstance(scale.norm, LogNorm) else MaxNLocator(5).tick_values(low, high)
    (left, right), (bottom, top) = axes.get_xlim(), sorted(axes.get_ylim())
    shown = np.ma.masked_where(
        hidden | ~np.isfinite(shares) | (x < left) | (x > right) | (y < bottom) | (y > top), shares
    )
    names = {float(scale.norm(level)): f"{level:,.6g}" for level in levels or automatic}
    if not shown.count() or not (crossed := [share for share in names if shown.min() < share < shown.max()]):
        return
    lines = axes.contour(x, y, shown, crossed, colors="black", linewidths=0.5, linestyles="-", zorder=1.6)
    lines.set(gid="contours", path_effects=[withStroke(linewidth=1.1, foreground="white", alpha=0.45)])
    for label in axes.clabel(lines, fmt=names, fontsize=7, inline_spacing=2):
        label.set(path_effects=[withStroke(linewidth=1.6, foreground="white")], zorder=2.5)


def draw_ends(axes: Axes, style: Style, raised: float = 2) -> None:
    """Write the labels over the panel's two corners, so many points above it."""
    for label, x, side in zip(style.ends or (), (0, 1), ("left", "right"), strict=False):
        text = axes.annotate(
            printable(label), (x, 1), (0, raised), axes.transAxes, "offset points", ha=side, va="bottom"
        )
        text.set(fontsize=10, fontweight="bold", parse_math=False, usetex=False)


def shown_distance(style: Style, left: float, right: float) -> tuple[float, float]:
    """Return the style's part of a line, or these ends if it has none that is on the line."""
    return style.distance if style.distance and not off_the_line(style, left, right) else (left, right)


def off_the_line(style: Style, left: float, right: float) -> tuple[Notice, ...]:
    if style.distance is None or (style.distance[0] < right and style.distance[1] > left):
        return ()
    return (Notice("style.off-the-line", start=style.distance[0], end=style.distance[1], left=left, right=right),)
