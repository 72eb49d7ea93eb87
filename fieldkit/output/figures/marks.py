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
_LEAST_LABELLED_INCHES, _MARGIN_INCHES, _APART_INCHES = 0.9, 0.14, 0.4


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
    values = np.array(levels or automatic)
    names = {share: f"{value:,.6g}" for share, value in zip(np.asarray(scale.norm(values)), values, strict=True)}
    if not shown.count() or not (crossed := [share for share in names if shown.min() < share < shown.max()]):
        return
    lines = axes.contour(x, y, shown, crossed, colors="black", linewidths=0.5, linestyles="-", zorder=1.6)
    lines.set(gid="contours", path_effects=[withStroke(linewidth=1.4, foreground="white", alpha=0.6)])
    outline = np.vstack([np.column_stack([x[at], y[at]]) for at in (0, -1, np.s_[:, 0], np.s_[:, -1])])
    pieces = [(names[share], piece) for share, some in zip(lines.levels, lines.allsegs, strict=True) for piece in some]
    _label(axes, pieces, outline)


def _label(axes: Axes, pieces: list[tuple[str, Floats]], outline: Floats) -> None:
    """Label each long line where it has most room. Matplotlib's own labels pile up under the electrodes."""

    def inches(points: Floats) -> Floats:
        return np.asarray(axes.transData.transform(points)) / axes.figure.dpi

    def apart(points: Floats, others: Floats) -> Floats:
        return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=np.inf)

    lines = [(name, piece, inches(piece)) for name, piece in pieces if len(piece) > 2]
    lengths = [np.linalg.norm(np.diff(drawn, axis=0), axis=1).sum() for _, _, drawn in lines]
    edge, taken, corners = inches(outline), np.empty((0, 2)), axes.bbox.get_points() / axes.figure.dpi
    for index in np.argsort(lengths)[::-1][: sum(length > _LEAST_LABELLED_INCHES for length in lengths)]:
        name, piece, drawn = lines[index]
        margin = np.minimum(apart(drawn, edge), np.abs(drawn[:, None] - corners).min(axis=(1, 2)))
        free = np.flatnonzero((margin > _MARGIN_INCHES) & (apart(drawn, taken) > _APART_INCHES))
        if free.size:
            taken = np.vstack([taken, drawn[at := free[len(free) // 2]]])
            halo = [withStroke(linewidth=2, foreground="white")]
            axes.text(piece[at, 0], piece[at, 1], name, size=7, ha="center", va="center", zorder=2.5, path_effects=halo)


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
