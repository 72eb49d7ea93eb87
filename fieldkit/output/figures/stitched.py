"""The layers of a line's stations as a section, at their elevation."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from fieldkit.output.figures.colours import log_scale
from fieldkit.output.figures.columns import (
    CHARGEABILITY_LABEL,
    RESISTIVITY_LABEL,
    StationColumns,
    chargeability_scale,
    draw_scale,
)
from fieldkit.output.figures.pseudosections import draw_fitted, draw_pseudosections
from fieldkit.style import Style
from fieldkit.ves.annealing_settings import AnnealingLog
from fieldkit.ves.focused import fitted_values
from fieldkit.ves.model import Soundings
from fieldkit.ves.stitching import Stitched, stitch
from fieldkit.wording import printable

_BANDS = 24
_FAINT = 0.3
# A layer that the readings hardly see can have any value, and must not take the colours from the rest.
_RARE_PERCENT = 5.0
_CAPTION = (
    "Each station (triangles) is inverted alone, as if the ground were layered. Columns end where its readings do.\n"
    "Layers are faded where their resistivity is poorly known."
)
_STAGES = ("Resistivity and thickness", "Chargeability")
_LEAST_COST_SHOWN = 1e-3


def draw_stitched(section: Stitched, name: str = "", style: Style | None = None) -> Figure:
    """Draw the layers as columns and interpolated, and their chargeability if it was measured."""
    is_charged = bool(np.isfinite(section.chargeability).any())
    heights = [1, 1, 0.07, *[1, 0.07] * is_charged]
    figure = Figure(figsize=(10, 6.4 + 3.2 * is_charged), layout="constrained")
    layers, blended, bar, *charged = figure.subplots(len(heights), height_ratios=heights)
    title = textwrap.shorten(printable(name), 90, placeholder="…") or "Stitched section"
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", parse_math=False)
    figure.supxlabel(_CAPTION, x=0.01, ha="left", fontsize=9)
    columns = StationColumns(section.x, section.elevation, section.top, section.bottom)
    strength = np.where(section.known, 1, _FAINT)

    scale = log_scale(*section.colour_range, style)
    columns.draw(layers, section.resistivity, scale, strength)
    layers.set_title("Layers under each station", loc="left", fontsize=10)
    levels = np.geomspace(*scale.get_clim(), _BANDS + 1)
    blended.contourf(*section.interpolated(), levels=levels, norm=scale.norm, cmap=scale.get_cmap(), extend="both")
    blended.contourf(*section.between_layers(1.0 * section.known), levels=[-1, 0.5], colors="white", alpha=1 - _FAINT)
    columns.frame(blended, *layers.get_xlim())
    blended.set_title("Interpolated between the middles of the layers", loc="left", fontsize=10)
    blended.set_xlabel("Distance along the line (m)")
    draw_scale(figure, bar, scale, RESISTIVITY_LABEL)
    if is_charged:
        scale = chargeability_scale(1000 * section.chargeability, _RARE_PERCENT)
        columns.draw(charged[0], 1000 * section.chargeability, scale, strength)
        charged[0].set_xlabel("Distance along the line (m)")
        draw_scale(figure, charged[1], scale, CHARGEABILITY_LABEL)
    return figure


def line_pictures(soundings: Soundings, style: Style | None = None) -> Iterator[tuple[str, Figure]]:
    """Yield each picture that this result has, under the name of its file."""
    values = soundings.focused
    if section := stitch(soundings.fits):
        yield "section.png", draw_stitched(section, values.name if values else "", style)
    if values and len(values.stations) > 1:
        yield "pseudosections.png", draw_pseudosections(values)
        if section:
            yield "fitted.png", draw_fitted(values, *fitted_values(values, soundings.fits))
    if logs := [fit.annealing for fit in soundings.fits if fit.annealing]:
        yield "costs.png", draw_costs(logs)


def draw_costs(logs: Sequence[AnnealingLog]) -> Figure:
    """Draw the cost of every accepted trial, with a line for each station and a dot where it ended."""
    count = max(len(log.stages) for log in logs)
    figure = Figure(figsize=(5.5 * count, 4), layout="constrained")
    for stage, axes in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        for history in (log.stages[stage] for log in logs if stage < len(log.stages)):
            costs = np.maximum(history.costs, _LEAST_COST_SHOWN)
            style = {"color": "#0b63a8", "alpha": max(0.25, 1 / len(logs)), "linewidth": 0.9, "markersize": 4}
            axes.plot(history.trials, costs, "-o", markevery=[-1], drawstyle="steps-post", **style)
        is_annealed = stage == 0 or logs[0].settings.published
        axes.set(xlabel="Trial" if is_annealed else "", ylabel="Cost (%)", yscale="log")
        if is_annealed:
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.set_xlim(left=0)
        else:
            axes.set_xlim(-0.2, 1.2)
            axes.set_xticks([0, 1], ["Start", "Least squares"])
        axes.set_title(_STAGES[stage], loc="left")
        axes.grid(color="#e4e4e4", linewidth=0.6)
    return figure
