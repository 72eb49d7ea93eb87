"""A section under its terrain, as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN, TICKDOWN, TICKLEFT
from matplotlib.patheffects import withStroke
from matplotlib.ticker import AutoMinorLocator, FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fieldkit.ert.section import Section
from fieldkit.notices import Notice
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, WIDTH_INCHES, Page
from fieldkit.output.figures.quantities import Coloured, quantities, uncertainty_factor
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.survey.types import Floats, Ints
from fieldkit.wording import counted, rounded

_HEIGHT_INCHES = (1.2, 7.0)
_ELEVATIONS_INCHES = 0.64
_BANDS = 24
_VEIL_POINTS = (160, 500)
_MOST_NUMBERED_HOLES = 12
_DOTS: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.5, "color": "black", "mec": "white", "mew": 0.5, "zorder": 3}


def draw_section(section: Section, style: Style | None = None) -> Figure:
    """Draw resistivity, and any IP and change, at true scale unless the line would be a thread."""
    return _draw(section, list(quantities(section, style)), as_shown(section.verdict), faded=True)


def draw_uncertainty(section: Section, style: Style | None = None) -> Figure:
    """Draw the factor that two deviations of ln ρ make, unfaded."""
    caption = "A guide, not a bound: the error can be larger in and under a thin layer, and where the ground is not 2D."
    return _draw(section, [uncertainty_factor(section)], caption, faded=False)


def draw_section_into(
    axes: Axes, section: Section, style: Style | None = None, quantity: Coloured | None = None, faded: bool = True
) -> Coloured:
    """Draw one quantity, by default resistivity, and return it for a colour bar. The axes keep their shape."""
    quantity = quantity or next(quantities(section, style))
    left, right, bottom, top = section_window(section, style)
    _draw_ground(axes, section, quantity.values, quantity.scale)
    if faded:
        extent, veil = (left, right, bottom, section.z.max()), _veil(section, left, right, bottom)
        axes.imshow(veil, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=1.5)
    _draw_water(axes, section)
    _draw_electrodes(axes, section)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="Distance along the line (m)")
    _style(axes, has_heights=bool(section.z[0].any() or section.top))
    return quantity


def section_window(section: Section, style: Style | None = None) -> tuple[float, float, float, float]:
    """Return the left, right, bottom and top of what is shown, in metres."""
    left, right = section.x[0, [0, -1]] + np.ptp(section.x) * np.array([-0.01, 0.01])
    seen = section.opacity >= min(0.05, section.opacity.max())
    bottom = min(section.z[1:, :-1][seen].min(), section.z[1:, 1:][seen].min(), section.z[1].min())
    bottom = min(bottom, section.electrode_z.min() - 0.01 * np.ptp(section.z))
    top = section.top + max(0.1 * (section.top - bottom), 0.02 * (right - left))
    return left, right, bottom, top


def _draw(section: Section, panels: Sequence[Coloured], caption: str, faded: bool) -> Figure:
    left, right, bottom, top = section_window(section)
    true_height = WIDTH_INCHES * (top - bottom) / (right - left)
    exaggeration = int(np.ceil(_HEIGHT_INCHES[0] / true_height))
    height = min(true_height * exaggeration, _HEIGHT_INCHES[1])
    width = WIDTH_INCHES * height / (true_height * exaggeration)

    side = "beyond" if section.has_holes else "below"
    symbols = "dots" if section.in_hole.all() else "triangles and dots" if section.in_hole.any() else "triangles"
    key = (
        f"{counted(section.readings_used, 'focused value' if section.settings.focused else 'reading')} on "
        f"{counted(len(section.electrode_x), 'electrode')} ({symbols}), "
        f"{counted(section.iterations, 'iteration')}, smoothing {rounded(section.smoothing)}. "
        f"{'True scale' if exaggeration == 1 else f'Vertical exaggeration ×{exaggeration}'}. "
        f"Ground {side} the dashed line is poorly resolved{', and faded' * faded}."
    )
    if section.water:
        key += f" The hatched water is held at {rounded(section.water.resistivity)} Ω·m."
    captions = [caption, *[as_shown(Notice("buried.on-the-figure"))] * section.may_be_under_water, key]
    pitch = height + AXIS_INCHES + BAR_INCHES + 0.1
    figure = Page(section.name or "Resistivity section", len(panels) * pitch, captions)
    for number, panel in enumerate(panels):
        axes = figure.panel(number * pitch + 0.1, height, (WIDTH_INCHES - width) / 2, width)
        draw_section_into(axes, section, None, panel, faded)
        panel.draw_bar(figure.bar(number * pitch + 0.1 + height + AXIS_INCHES))
    return figure


def _style(axes: Axes, has_heights: bool) -> None:
    axes.ticklabel_format(useOffset=False, style="plain")
    _draw_minor_ticks(axes)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_ylabel("Elevation (m)" if has_heights else "Depth (m)")
    if has_heights:
        axes.yaxis.set_label_coords(-_ELEVATIONS_INCHES * axes.figure.dpi / axes.bbox.width, 0.5)
    else:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda z, _: f"{abs(z):g}" if z <= 0 else ""))


def _draw_minor_ticks(axes: Axes) -> None:
    """Draw them as two rows of markers. Matplotlib's own ticks would take a third of the picture's time."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for axis, marker in ((axes.xaxis, TICKDOWN), (axes.yaxis, TICKLEFT)):
        (locator := AutoMinorLocator()).set_axis(axis)
        low, high = (left, right) if axis is axes.xaxis else (bottom, top)
        places = np.array([place for place in locator() if low <= place <= high])
        x, z = np.broadcast_arrays(*((places, bottom) if axis is axes.xaxis else (left, places)))
        axes.plot(x, z, linestyle="", marker=marker, markersize=2, markeredgewidth=0.6, color="black", clip_on=False)


def _veil(section: Section, left: float, right: float, bottom: float) -> NDArray[np.uint8]:
    """Return white pixels, from `bottom` up, that leave the colours under them as strong as the opacity says."""
    rows, columns = _VEIL_POINTS
    x = np.linspace(left, right, 2 * columns + 1)[1::2]
    z = np.linspace(bottom, section.z.max(), 2 * rows + 1)[1::2]
    centres, depths = section.centres[0][0], section.z[0, 0] - (section.z[:-1, 0] + section.z[1:, 0]) / 2
    # Resolution varies from cell to cell with the electrodes above, which would fray the edge.
    layers = np.array([np.interp(x, centres, layer) for layer in _running_mean(section.opacity)])
    ground = np.interp(x, section.x[0], section.z[0])
    opacity = np.array([np.interp(top - z, depths, column) for top, column in zip(ground, layers.T, strict=True)])
    pixels = np.full((rows, columns, 4), 255, dtype=np.uint8)
    pixels[..., 3] = np.rint(255 * (1 - opacity.T))
    return pixels


def _running_mean(values: Floats) -> Floats:
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(2, 2)], mode="edge")
    return sliding_window_view(padded, 5, axis=-1).mean(axis=-1)


def _draw_ground(axes: Axes, section: Section, values: Floats, scale: ScalarMappable) -> None:
    x, z = _doubled(section.x), _doubled(section.z)
    shares = _between_cells(np.asarray(scale.norm(values)))
    edges = np.linspace(0, 1, _BANDS + 1)
    colours = scale.cmap((edges[:-1] + edges[1:]) / 2)
    edges[[0, -1]] = min(0, shares.min()) - 1, max(1, shares.max()) + 1
    bands = axes.contourf(x, z, shares, levels=edges, colors=colours)
    # Edges in each band's own colour close the hairlines that SVG and PDF viewers leave between them.
    bands.set(edgecolor=colours, linewidth=0.3, antialiased=True)

    if not section.has_holes:
        middles = (section.x[0, :-1] + section.x[0, 1:]) / 2
        depths = _running_mean(section.investigation_depth)
        axes.plot(middles, np.interp(middles, section.x[0], section.z[0]) - depths, "--", color="0.25", linewidth=0.7)
    elif (opacity := _running_mean(section.opacity)).min() < 0.5 < opacity.max():
        axes.contour(*section.centres, opacity, [0.5], colors="0.25", linewidths=0.7, linestyles="--")
    axes.plot(section.x[0], section.z[0], color="black", linewidth=0.8, zorder=3)


def _draw_water(axes: Axes, section: Section) -> None:
    """Hatch it, since any plain colour would read as a resistivity."""
    if section.water:
        x, bed, level = section.x[0], section.z[0], section.water.level
        style: dict[str, Any] = {"facecolor": "#e3f1fb", "edgecolor": "#6aa7d4", "hatch": "---", "linewidth": 0.6}
        axes.fill_between(
            x, np.minimum(bed, level), level, where=(bed < level).tolist(), interpolate=True, zorder=2, **style
        )


def _draw_electrodes(axes: Axes, section: Section) -> None:
    numbers, x, z, is_deep = section.electrode_numbers, section.electrode_x, section.electrode_z, section.in_hole
    if section.has_holes:
        _draw_holes(axes, numbers[is_deep], x[is_deep], z[is_deep])
    elif is_deep.any():
        axes.plot(x[is_deep], z[is_deep], **_DOTS)
    if not is_deep.all():
        _draw_stakes(axes, numbers[~is_deep], x[~is_deep], z[~is_deep])


def _draw_holes(axes: Axes, numbers: Ints, x: Floats, z: Floats) -> None:
    """Number the ends of each run of electrodes that follow one another."""
    order = np.argsort(numbers)
    numbers, x, z = numbers[order], x[order], z[order]
    axes.plot(x, z, **_DOTS)
    steps = np.hypot(np.diff(x), np.diff(z))
    is_break = np.concatenate([[True], steps > 3.5 * np.median(steps), [True]])
    if is_break.sum() <= _MOST_NUMBERED_HOLES + 1:
        for row in np.flatnonzero(is_break[:-1] | is_break[1:]):
            label = axes.annotate(str(numbers[row]), (x[row], z[row]), (4, 0), textcoords="offset points", va="center")
            label.set(fontsize=7, path_effects=[withStroke(linewidth=1.5, foreground="white")])


def _draw_stakes(axes: Axes, numbers: Ints, x: Floats, z: Floats) -> None:
    size = float(np.clip(400 / len(x), 1.5, 4.5))
    axes.plot(x, z, linestyle="", marker=CARETDOWN, markersize=size, color="black", zorder=3)
    round_numbers = MaxNLocator(12, steps=[1, 2, 5, 10], integer=True).tick_values(numbers.min(), numbers.max())
    last, above = -np.inf, axes.transData + ScaledTranslation(0, (size + 3) / 72, axes.figure.dpi_scale_trans)
    for row in np.flatnonzero(np.isin(numbers, [numbers[0], *round_numbers])):
        if x[row] - last > np.ptp(x) / 40:
            last = x[row]
            axes.text(x[row], z[row], str(numbers[row]), transform=above, ha="center", fontsize=7)


def _doubled(corners: Floats) -> Floats:
    """Return a grid with a new row and a new column halfway between each two."""
    for _ in range(2):
        corners = np.insert(corners, range(1, len(corners)), (corners[:-1] + corners[1:]) / 2, axis=0).T
    return corners


def _between_cells(values: Floats) -> Floats:
    """Return values on the doubled grid of corners: each cell's own at its centre, and means on its sides."""
    return _doubled(np.pad(values, 1, mode="edge"))[1:-1, 1:-1]
