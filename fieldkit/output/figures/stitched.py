"""The layers of a line's stations as a section, at their elevation."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from fieldkit.labels import marked, tr
from fieldkit.output.figures.cautions import layer_cautions
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.output.figures.columns import StationColumns, chargeability_scale
from fieldkit.output.figures.marks import ENDS_INCHES, draw_contours, draw_ends, off_the_line
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, Page
from fieldkit.output.figures.pseudosections import draw_fitted, draw_pseudosections
from fieldkit.output.figures.scales import PanelStack
from fieldkit.output.figures.truth import TruthKey, draw_truth
from fieldkit.output.placed_truth import on_stitched
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.ves.annealing_settings import AnnealingLog
from fieldkit.ves.focused import fitted_values
from fieldkit.ves.model import Soundings
from fieldkit.ves.stitching import RARE_PERCENT, Stitched, stitch

_BANDS = 24
_FAINT = 0.3
_HEADING_INCHES, _PANEL_INCHES = 0.3, (1.8, 3.0)
_STAGES = (marked("Resistivity and thickness"), marked("Chargeability"))
_LEAST_COST_SHOWN = 1e-3


def draw_stitched(section: Stitched, name: str = "", style: Style | None = None, cautions: Sequence[str] = ()) -> Page:
    """Draw the layers as columns and interpolated, and their chargeability if it was measured."""
    style, is_charged = style or Style(), bool(np.isfinite(section.chargeability).any())
    left, right, bottom, top = _columns(section).window(style)
    truth = TruthKey(on_stitched(style.truth, section))
    count, above = 2 + is_charged, _HEADING_INCHES + ENDS_INCHES * bool(style.ends) + truth.above
    other_inches = count * (above + AXIS_INCHES) + (count - 1) * BAR_INCHES
    caption = [
        tr(
            "Each station (triangles) is inverted alone, as layered ground. "
            "A column ends at the depth of investigation."
        ),
        tr("Layers are left blank where their resistivity is poorly known.")
        if style.clip
        else tr("Layers are faded where their resistivity is poorly known."),
        *truth.notices,
    ]
    stack = PanelStack(right - left, top - bottom, count, other_inches + truth.inches, _PANEL_INCHES)
    page, indent, width, height = stack.page(name or tr("Stitched section"), caption, style, cautions)
    page.notices += off_the_line(style, section.x.min(), section.x.max())
    pitch = above + height + AXIS_INCHES

    def panel(down: float, title: str) -> Axes:
        axes = page.panel(down + above, height, indent, width)
        axes.set_title(title, loc="left", fontsize=10, y=1, pad=(18 if style.ends else 6) + 72 * truth.above)
        axes.yaxis.set_label_coords(-0.62 / width, 0.5)
        return axes

    scale = draw_layers_into(panel(0, tr("Layers under each station")), section, style)
    _draw_blended(panel(pitch, tr("Interpolated between the middles of the layers")), section, scale, style)
    draw_colour_bar(page.bar(2 * pitch), scale, tr("Resistivity (Ω·m)"))
    if is_charged:
        scale = chargeability_scale(1000 * section.chargeability, style, RARE_PERCENT)
        _draw_columns(panel(2 * pitch + BAR_INCHES, ""), section, 1000 * section.chargeability, scale, style)
        draw_colour_bar(page.bar(3 * pitch + BAR_INCHES), scale, tr("Chargeability (mV/V)"))
    truth.draw(page, count * height + other_inches)
    return page


def draw_layers_into(axes: Axes, section: Stitched, style: Style) -> ScalarMappable:
    """Draw the resistivity under each station, and return its colour scale."""
    _draw_columns(axes, section, section.resistivity, scale := log_scale(*section.colour_range, style), style)
    return scale


def _columns(section: Stitched) -> StationColumns:
    return StationColumns(section.x, section.elevation, section.top, section.bottom)


def _draw_columns(axes: Axes, section: Stitched, values: Floats, scale: ScalarMappable, style: Style) -> None:
    _columns(section).draw(axes, values, scale, np.where(section.known, 1, 0 if style.clip else _FAINT), style)
    _name_line(axes, section, style)


def _draw_blended(axes: Axes, section: Stitched, scale: ScalarMappable, style: Style) -> None:
    (x, z, values), known = section.interpolated(), section.between_layers(1.0 * section.known)[2]
    values = np.where(z[0] - z > (style.depth or np.inf), np.nan, values)
    levels = np.geomspace(*scale.get_clim(), _BANDS + 1)
    axes.contourf(x, z, values, levels=levels, norm=scale.norm, cmap=scale.get_cmap(), extend="both")
    axes.contourf(x, z, known, levels=[-1, 0.5], colors="white", alpha=1 if style.clip else 1 - _FAINT)
    _columns(section).frame(axes, style)
    if style.contours:
        shares = np.ma.filled(scale.norm(np.ma.masked_invalid(values)), np.nan)
        draw_contours(axes, x, z, shares, known < 0.5, scale, style.contour_levels)
    _name_line(axes, section, style)


def _name_line(axes: Axes, section: Stitched, style: Style) -> None:
    axes.set_xlabel(tr("Distance along the line (m)"))
    draw_ends(axes, style)
    draw_truth(axes, on_stitched(style.truth, section))


def line_pictures(soundings: Soundings, style: Style | None = None) -> Iterator[tuple[str, Page]]:
    """Yield each picture that this result has, under the name of its file."""
    values = soundings.focused
    if section := stitch(soundings.fits):
        yield (
            "section.png",
            draw_stitched(section, values.name if values else "", style, layer_cautions(soundings.fits)),
        )
    if values and len(values.stations) > 1:
        yield "pseudosections.png", draw_pseudosections(values, style)
        if section:
            yield "fitted.png", draw_fitted(values, *fitted_values(values, soundings.fits), style)
    if logs := [fit.annealing for fit in soundings.fits if fit.annealing]:
        yield "costs.png", draw_costs(logs, style)


def draw_costs(logs: Sequence[AnnealingLog], style: Style | None = None) -> Page:
    """Draw the cost of every accepted trial, with a line for each station and a dot where it ended."""
    count = max(len(log.stages) for log in logs)
    figure = Page(tr("Cost of annealing"), 4, (), style, width=5 * count).flowing()
    for stage, axes in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        for history in (log.stages[stage] for log in logs if stage < len(log.stages)):
            costs = np.maximum(history.costs, _LEAST_COST_SHOWN)
            line = {"color": "#0b63a8", "alpha": max(0.25, 1 / len(logs)), "linewidth": 0.9, "markersize": 4}
            axes.plot(history.trials, costs, "-o", markevery=[-1], drawstyle="steps-post", **line)
        is_annealed = stage == 0 or logs[0].settings.published
        axes.set(xlabel=tr("Trial") if is_annealed else "", ylabel=tr("Cost (%)"), yscale="log")
        if is_annealed:
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.set_xlim(left=0)
        else:
            axes.set_xlim(-0.2, 1.2)
            axes.set_xticks([0, 1], [tr("Start"), tr("Least squares")])
        axes.set_title(tr(_STAGES[stage]), loc="left")
        axes.grid(color="#e4e4e4", linewidth=0.6)
    return figure
