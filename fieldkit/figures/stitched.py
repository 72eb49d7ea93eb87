"""The layers of a line's stations as a section, at their elevation."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from fieldkit.figures.columns import (
    CHARGEABILITY_LABEL,
    RESISTIVITY_LABEL,
    Columns,
    chargeability_scale,
    draw_scale,
    resistivity_scale,
)
from fieldkit.stations.stitching import Stitched
from fieldkit.wording import printable

_BANDS = 24
_FAINT = 0.3
# A layer that the readings hardly see can have any value, and must not take the colours from the rest.
_RARE_PERCENT = 5.0
_CAPTION = (
    "Each station (triangles) is inverted alone, as if the ground were layered. Columns end where its readings do.\n"
    "Layers are faded where their resistivity is poorly known."
)


def draw_stitched(section: Stitched, name: str = "") -> Figure:
    """Draw the layers as columns and interpolated, and their chargeability if it was measured."""
    is_charged = bool(np.isfinite(section.chargeability).any())
    heights = [1, 1, 0.07, *[1, 0.07] * is_charged]
    figure = Figure(figsize=(10, 6.4 + 3.2 * is_charged), layout="constrained")
    layers, blended, bar, *charged = figure.subplots(len(heights), height_ratios=heights)
    title = textwrap.shorten(printable(name), 90, placeholder="…") or "Stitched section"
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", parse_math=False)
    figure.supxlabel(_CAPTION, x=0.01, ha="left", fontsize=9)
    columns = Columns(section.x, section.elevation, section.top, section.bottom)
    strength = np.where(section.known, 1, _FAINT)

    scale = resistivity_scale(section.for_scale(section.resistivity), _RARE_PERCENT)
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
