"""A section under its terrain, as a picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWN, TICKDOWN, TICKLEFT
from matplotlib.patheffects import withStroke
from matplotlib.ticker import AutoMinorLocator, FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fieldkit.ert.section import Section
from fieldkit.labels import tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.marks import ENDS_INCHES, draw_ends, off_the_line, shown_distance
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, Page
from fieldkit.output.figures.quantities import Coloured, quantities, uncertainty_factor
from fieldkit.output.figures.scales import PanelStack
from fieldkit.output.figures.truth import TruthKey, draw_truth
from fieldkit.output.placed_truth import on_section
from fieldkit.style import Style
from fieldkit.survey.types import Floats, Ints

_ELEVATIONS_INCHES = 0.64
# Panels that would be lower on one sheet get a sheet each.
_LEAST_SHARED_INCHES = 1.0
_BANDS = 24
_VEIL_POINTS = (160, 500)
_MOST_NUMBERED_HOLES = 12
_DOTS: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3.5, "color": "black", "mec": "white", "mew": 0.5, "zorder": 3}


def draw_section(section: Section, style: Style | None = None) -> Page:
    """Draw resistivity, and any IP and change, at true scale unless the line would be a thread."""
    return _draw(section, style or Style(), list(quantities(section, style)), image_words(section)[0], faded=True)


def draw_each_quantity(section: Section, style: Style) -> Iterator[tuple[str, Page]]:
    """Yield the panels of `draw_section` as pages of their own, each with its label."""
    for number, panel in enumerate(quantities(section, style)):
        own = replace(style, caption=False) if number else style
        yield panel.label, _draw(section, own, [panel], image_words(section)[0], faded=True)


def draw_uncertainty(section: Section, style: Style | None = None) -> Page:
    """Draw the factor that two deviations of ln ρ make, unfaded."""
    caption = tr(
        "This is an estimate, not a limit. The error can be larger in and under a thin layer, and where the ground is"
        " not 2D."
    )
    return _draw(section, style or Style(), [uncertainty_factor(section)], [caption], faded=False)


def draw_section_into(
    axes: Axes,
    section: Section,
    style: Style | None = None,
    quantity: Coloured | None = None,
    faded: bool = True,
    window: tuple[float, float, float, float] | None = None,
) -> Coloured:
    """Draw one quantity, by default resistivity, and return it for a colour bar. The axes keep their shape."""
    style = style or Style()
    quantity = quantity or next(quantities(section, style))
    left, right, bottom, top = window or section_window(section, style)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=tr("Distance along the line (m)"))
    _draw_ground(axes, section, quantity, style)
    if faded and not style.clip and bottom < section.z.max():
        extent, veil = (left, right, bottom, section.z.max()), _veil(section, left, right, bottom)
        axes.imshow(veil, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=1.5)
    _draw_limits(axes, section, style.depth, clipped=faded and style.clip)
    _draw_water(axes, section)
    _draw_electrodes(axes, section)
    draw_ends(axes, style)
    draw_truth(axes, on_section(style.truth, section))
    _style(axes, has_heights=bool(section.z[0].any() or section.top))
    return quantity


def section_window(section: Section, style: Style | None = None) -> tuple[float, float, float, float]:
    """Return the left, right, bottom and top of what is shown, in metres."""
    style, edges = style or Style(), section.x[0]
    left, right = shown_distance(style, *(edges[[0, -1]] + np.ptp(edges) * np.array([-0.01, 0.01])))
    ground = np.interp([left, right, *edges[(left < edges) & (edges < right)]], edges, section.z[0])
    if style.depth:
        bottom = ground.min() - style.depth
    else:
        opacity = section.opacity * ((edges[1:] >= min(left, edges[-1])) & (edges[:-1] <= max(right, edges[0])))
        seen = opacity >= min(0.5 if style.clip else 0.05, opacity.max())
        bottom = min(
            section.z[1:, :-1][seen].min(), section.z[1:, 1:][seen].min(), ground.min() - 0.01 * np.ptp(section.z)
        )
        is_shown = (left <= section.electrode_x) & (section.electrode_x <= right)
        bottom = (section.electrode_z[is_shown] - 0.01 * np.ptp(section.z)).min(initial=bottom)
    highest = max(ground.max(), section.water.level if section.water else -np.inf)
    headroom = max(0.1 * (highest - bottom), 0.02 * (right - left) / (style.exaggeration or 1))
    return float(left), float(right), float(bottom), float(highest + headroom)


def _draw(section: Section, style: Style, panels: Sequence[Coloured], words: Sequence[str], faded: bool) -> Page:
    left, right, bottom, top = section_window(section, style)
    truth = TruthKey(on_section(style.truth, section))
    above = 0.1 + ENDS_INCHES * bool(style.ends) + truth.above
    other_inches = len(panels) * (above + AXIS_INCHES + BAR_INCHES)
    stack = PanelStack(right - left, top - bottom, len(panels), other_inches + truth.inches)
    title, caption = (
        section.name or tr("Resistivity section"),
        [*words, _key(section, faded, style.clip), *truth.notices],
    )
    page, indent, width, height = stack.page(title, caption, style, image_words(section)[1])
    if len(panels) > 1 and style.paper and (page.notices or height < _LEAST_SHARED_INCHES * (not style.scale)):
        first, *others = (_draw(section, style, [panel], words, faded) for panel in panels)
        return first.followed_by(*others)
    page.notices += off_the_line(style, *section.x[0, [0, -1]])
    for number, panel in enumerate(panels):
        down = above + number * (above + height + AXIS_INCHES + BAR_INCHES)
        draw_section_into(page.panel(down, height, indent, width), section, style, panel, faded)
        panel.draw_bar(page.bar(down + height + AXIS_INCHES))
    truth.draw(page, len(panels) * height + other_inches)
    return page


def _key(section: Section, faded: bool, clipped: bool) -> str:
    if section.settings.focused:
        used = tr("{count:# focused value|# focused values}", count=section.readings_used)
    else:
        used = tr("{count:# reading|# readings}", count=section.readings_used)
    symbols = tr("triangles and dots") if section.in_hole.any() else tr("triangles")
    sentences = [
        tr(
            "{readings} on {electrodes:# electrode|# electrodes} ({symbols}), "
            "{iterations:# iteration|# iterations}, smoothing {smoothing:rounded}.",
            readings=used,
            electrodes=len(section.electrode_x),
            symbols=tr("dots") if section.in_hole.all() else symbols,
            iterations=section.iterations,
            smoothing=section.smoothing,
        )
    ]
    if faded and clipped:
        sentences.append(tr("Poorly resolved ground is left blank."))
    elif faded:
        sentences.append(tr("Ground beyond the dashed line is poorly resolved, and faded."))
    else:
        sentences.append(tr("Ground beyond the dashed line is poorly resolved."))
    if section.water:
        sentences.append(tr("The hatched water is held at {value:rounded} Ω·m.", value=section.water.resistivity))
    return " ".join(sentences)


def _style(axes: Axes, has_heights: bool) -> None:
    axes.ticklabel_format(useOffset=False, style="plain")
    _draw_minor_ticks(axes)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_ylabel(tr("Elevation (m)") if has_heights else tr("Depth (m)"))
    if has_heights and isinstance(axes.figure, Page):
        axes.yaxis.set_label_coords(-_ELEVATIONS_INCHES * axes.figure.dpi / axes.bbox.width, 0.5)
    elif not has_heights:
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
    # Between the middles of thick layers the fade is straight, and the eye takes each bend for a boundary.
    opacity = _running_mean(_running_mean(opacity, rows // 20), rows // 20)
    pixels = np.full((rows, columns, 4), 255, dtype=np.uint8)
    pixels[..., 3] = np.rint(255 * (1 - opacity.T))
    return pixels


def _running_mean(values: Floats, reach: int = 2) -> Floats:
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], mode="edge")
    return sliding_window_view(padded, 2 * reach + 1, axis=-1).mean(axis=-1)


def _draw_ground(axes: Axes, section: Section, quantity: Coloured, style: Style) -> None:
    x, z, scale = _doubled(section.x), _doubled(section.z), quantity.scale
    shares = _between_cells(np.asarray(scale.norm(quantity.values)))
    edges = np.linspace(0, 1, _BANDS + 1)
    colours = scale.cmap((edges[:-1] + edges[1:]) / 2)
    edges[[0, -1]] = min(0, shares.min()) - 1, max(1, shares.max()) + 1
    bands = axes.contourf(x, z, shares, levels=edges, colors=colours)
    # Edges in each band's own colour close the hairlines that SVG and PDF viewers leave between them.
    bands.set(edgecolor=colours, linewidth=0.3, antialiased=True)
    if style.contours:
        is_faint = _between_cells(_running_mean(section.opacity)) < 0.5
        hidden = is_faint if section.has_holes else z[0] - z > np.interp(x, section.x[0], _reach(section))
        quantity.draw_contours(axes, x, z, shares, hidden | (z[0] - z > (style.depth or np.inf)), style)


def _reach(section: Section) -> Floats:
    """Return the depth of investigation under each edge of the columns."""
    return np.interp(section.x[0], section.centres[0][0], _running_mean(section.investigation_depth))


def _draw_limits(axes: Axes, section: Section, depth: float | None, clipped: bool) -> None:
    """Draw the ground and the edge of what is resolved, and blank what is not to be shown."""
    x, ground, floor = section.x[0], section.z[0], section.z.min() - np.ptp(section.z)
    blank: dict[str, Any] = {"facecolor": "white", "edgecolor": "white", "linewidth": 0.6, "zorder": 1.8}
    if not section.has_holes and clipped:
        axes.fill_between(x, floor, ground - _reach(section), **blank)
    elif not section.has_holes:
        axes.plot(x, ground - _reach(section), "--", color="0.25", linewidth=0.7, zorder=1.7)
    elif (opacity := _between_cells(_running_mean(section.opacity))).min() < 0.5 < opacity.max():
        grid = _doubled(section.x), _doubled(section.z), opacity
        if clipped:
            axes.contourf(*grid, [-1, 0.5]).set(**blank)
        else:
            axes.contour(*grid, [0.5], colors="0.25", linewidths=0.7, linestyles="--", zorder=1.7)
    if depth:
        axes.fill_between(x, np.minimum(floor, ground - depth), ground - depth, **blank)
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
    left, right = axes.get_xlim()
    shown = (left <= x) & (x <= right)
    numbers, x, z, is_deep = numbers[shown], x[shown], z[shown], is_deep[shown]
    if section.has_holes and is_deep.sum() > 1:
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
