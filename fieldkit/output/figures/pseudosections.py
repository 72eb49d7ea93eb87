"""Focused values drawn below their stations at their median depths: by channel, by source and focused."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from fieldkit.labels import marked, tr
from fieldkit.output.figures.colours import draw_colour_bar
from fieldkit.output.figures.columns import StationColumns, chargeability_scale, resistivity_scale
from fieldkit.output.figures.marks import ENDS_INCHES, draw_ends
from fieldkit.output.figures.page import WIDTH_INCHES, Page
from fieldkit.style import Style
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.types import Floats

_ROW_INCHES, _SCALE_INCHES, _GAP_INCHES = 1.8, 1.0, 0.9
_COLUMN_INCHES = (WIDTH_INCHES - _GAP_INCHES) / 2
_CHANNELS = {
    marked("Left source, near dipole"): 0,
    marked("Right source, near dipole"): 2,
    marked("Left source, far dipole"): 1,
    marked("Right source, far dipole"): 3,
}

Panels = dict[str, Floats]


def draw_pseudosections(values: FocusedValues, style: Style | None = None) -> Page:
    """Draw every stage of the focusing that is known, for resistivity and, if it was measured, chargeability."""
    resistivity = _stages(values.channels, values.left, values.right, values.resistivity)
    sides = (values.left_chargeability, values.right_chargeability)
    chargeability = _stages(values.channel_chargeability, *sides, values.chargeability)
    return _draw(values, resistivity, chargeability, style or Style(), bool(np.isfinite(values.asymmetry).any()))


def draw_fitted(values: FocusedValues, resistivity: Floats, chargeability: Floats, style: Style | None = None) -> Page:
    """Draw focused values beside those that the stations' layers give."""
    measured, fitted = tr("Measured"), tr("Fitted, and smoothed down and along the line")
    return _draw(
        values,
        {measured: values.resistivity, fitted: resistivity},
        {measured: values.chargeability, fitted: chargeability},
        style or Style(),
    )


def _stages(channels: Floats, left: Floats, right: Floats, focused: Floats) -> Panels:
    if not np.isfinite(channels).any():
        return {tr("Focused"): focused}
    panels = {tr(title): channels[:, column] for title, column in _CHANNELS.items()}
    return panels | {tr("Left source"): left, tr("Right source"): right, tr("Focused"): focused}


def _draw(
    values: FocusedValues, resistivity: Panels, chargeability: Panels, style: Style, with_asymmetry: bool = False
) -> Page:
    scale = resistivity_scale(np.concatenate([*resistivity.values()]), style=style)
    blocks = [(resistivity, scale, tr("Resistivity (Ω·m)"))]
    if np.isfinite(values.chargeability).any():
        panels = {title: 1000 * column for title, column in chargeability.items()}
        blocks.append(
            (panels, chargeability_scale(np.concatenate([*panels.values()]), style), tr("Chargeability (mV/V)"))
        )
    block = ENDS_INCHES * bool(style.ends) + (len(resistivity) + 1) // 2 * _ROW_INCHES + _SCALE_INCHES
    caption = tr("Apparent values at their median depths, not a section. Grey has no value, or a negative resistivity.")
    page, cells = Page(values.name or tr("Focused sources"), len(blocks) * block, [caption], style), _cells(values)
    for number, (panels, scale, label) in enumerate(blocks):
        asymmetry = values.asymmetry if with_asymmetry and not number else None
        _draw_block(
            page, number * block + ENDS_INCHES * bool(style.ends), cells, panels, scale, label, asymmetry, style
        )
    return page


def _draw_block(
    page: Page,
    top: float,
    cells: StationColumns,
    panels: Panels,
    scale: ScalarMappable,
    label: str,
    asymmetry: Floats | None,
    style: Style,
) -> None:
    rows, lefts = (len(panels) + 1) // 2, (0, _COLUMN_INCHES + _GAP_INCHES)

    def panel(index: int, title: str, column: Floats, colours: ScalarMappable) -> None:
        row, side = divmod(index, 2)
        axes = page.panel(top + row * _ROW_INCHES + 0.3, _ROW_INCHES - 0.6, lefts[side], _COLUMN_INCHES)
        cells.draw(axes, column, colours, style=style)
        axes.set_title(title, loc="left", fontsize=10, y=1)
        axes.yaxis.set_label_coords(-0.55 / _COLUMN_INCHES, 0.5)
        if row == 0:
            draw_ends(axes, style, raised=20)
        if row == rows - 1:
            axes.set_xlabel(tr("Distance along the line (m)"))

    def bar(side: int, colours: ScalarMappable, label: str) -> None:
        draw_colour_bar(page.panel(top + rows * _ROW_INCHES + 0.3, 0.12, lefts[side], _COLUMN_INCHES), colours, label)

    for index, (title, column) in enumerate(panels.items()):
        panel(index, title, column, scale)
    bar(0, scale, label)
    if asymmetry is not None:
        balance = ScalarMappable(Normalize(-1, 1), "RdBu_r")
        panel(len(panels), tr("Asymmetry: zero over layered ground"), asymmetry, balance)
        bar(1, balance, tr("(left − right) / (left + right)"))


def _cells(values: FocusedValues) -> StationColumns:
    """Let each value reach halfway to the next above and below, but not across a level that is missing."""
    order = np.lexsort((values.depth, values.x))
    depth, reach = values.depth[order], 0.125 * values.dipole[order]
    between = np.where(np.diff(values.x[order]) == 0, (depth[:-1] + depth[1:]) / 2, np.nan)
    top, bottom = np.empty((2, len(values)))
    top[order] = np.fmax(np.append(np.nan, between), depth - reach)
    bottom[order] = np.fmin(np.append(between, np.nan), depth + reach)
    return StationColumns(values.x, values.elevation, top, bottom)
