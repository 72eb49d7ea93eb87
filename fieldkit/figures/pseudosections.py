"""Focused values drawn below their stations at their median depths: by channel, by source and focused."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from fieldkit.figures.columns import (
    CHARGEABILITY_LABEL,
    RESISTIVITY_LABEL,
    Columns,
    chargeability_scale,
    draw_scale,
    resistivity_scale,
)
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.types import Floats
from fieldkit.wording import printable

_PANEL_INCHES = 1.7
_CHANNELS = (("Left source, near dipole", 0), ("Right source, near dipole", 2))
_CHANNELS_BEYOND = (("Left source, far dipole", 1), ("Right source, far dipole", 3))
_CAPTION = "Apparent values at their median depths, not a section. Grey has no value, or a negative resistivity."

Panels = dict[str, Floats]


def draw_pseudosections(values: FocusedValues) -> Figure:
    """Draw every stage of the focusing that is known, for resistivity and, if it was measured, chargeability."""
    resistivity = _stages(values.channels, values.left, values.right, values.resistivity)
    sides = (values.left_chargeability, values.right_chargeability)
    chargeability = _stages(values.channel_chargeability, *sides, values.chargeability)
    return _draw(values, resistivity, chargeability, with_asymmetry=bool(np.isfinite(values.asymmetry).any()))


def draw_fitted(values: FocusedValues, resistivity: Floats, chargeability: Floats) -> Figure:
    """Draw focused values beside those that the stations' layers give."""
    fitted = "Fitted, and smoothed down and along the line"
    return _draw(
        values,
        {"Measured": values.resistivity, fitted: resistivity},
        {"Measured": values.chargeability, fitted: chargeability},
    )


def _stages(channels: Floats, left: Floats, right: Floats, focused: Floats) -> Panels:
    if not np.isfinite(channels).any():
        return {"Focused": focused}
    panels = {title: channels[:, column] for title, column in (*_CHANNELS, *_CHANNELS_BEYOND)}
    return panels | {"Left source": left, "Right source": right, "Focused": focused}


def _draw(values: FocusedValues, resistivity: Panels, chargeability: Panels, with_asymmetry: bool = False) -> Figure:
    blocks = [(resistivity, resistivity_scale(np.concatenate([*resistivity.values()])), RESISTIVITY_LABEL)]
    if np.isfinite(values.chargeability).any():
        panels = {title: 1000 * column for title, column in chargeability.items()}
        blocks.append((panels, chargeability_scale(np.concatenate([*panels.values()])), CHARGEABILITY_LABEL))
    rows = (len(resistivity) + 1) // 2
    figure = Figure(figsize=(11, len(blocks) * (max(rows, 1.5) * _PANEL_INCHES + 1) + 0.6), layout="constrained")
    title = textwrap.shorten(printable(values.name), 90, placeholder="…") or "Focused sources"
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", parse_math=False)
    figure.supxlabel(_CAPTION, x=0.01, ha="left", fontsize=9)
    cells = _cells(values)
    for part, (panels, scale, label) in zip(figure.subfigures(len(blocks), squeeze=False).flat, blocks, strict=True):
        asymmetry = values.asymmetry if with_asymmetry and label == RESISTIVITY_LABEL else None
        _draw_block(part, cells, panels, scale, label, asymmetry)
    return figure


def _draw_block(
    part: SubFigure, cells: Columns, panels: Panels, scale: ScalarMappable, label: str, asymmetry: Floats | None
) -> None:
    rows, width = (len(panels) + 1) // 2, min(len(panels), 2)
    grid = part.add_gridspec(rows + 1, width, height_ratios=[1] * rows + [0.08])

    def panel(index: int, title: str, column: Floats, colours: ScalarMappable) -> Axes:
        axes = part.add_subplot(grid[index // width, index % width])
        cells.draw(axes, column, colours)
        axes.set_title(title, loc="left", fontsize=10)
        if index // width == rows - 1:
            axes.set_xlabel("Distance along the line (m)")
        return axes

    for index, (title, column) in enumerate(panels.items()):
        panel(index, title, column, scale)
    draw_scale(part, part.add_subplot(grid[-1, 0]), scale, label)
    if asymmetry is not None:
        balance = ScalarMappable(Normalize(-1, 1), "RdBu_r")
        panel(len(panels), "Asymmetry: zero over layered ground", asymmetry, balance)
        draw_scale(part, part.add_subplot(grid[-1, 1]), balance, "(left − right) / (left + right)")


def _cells(values: FocusedValues) -> Columns:
    """Let each value reach halfway to the next above and below, but not across a level that is missing."""
    order = np.lexsort((values.depth, values.x))
    depth, reach = values.depth[order], 0.125 * values.dipole[order]
    between = np.where(np.diff(values.x[order]) == 0, (depth[:-1] + depth[1:]) / 2, np.nan)
    top, bottom = np.empty((2, len(values)))
    top[order] = np.fmax(np.append(np.nan, between), depth - reach)
    bottom[order] = np.fmin(np.append(between, np.nan), depth + reach)
    return Columns(values.x, values.elevation, top, bottom)
