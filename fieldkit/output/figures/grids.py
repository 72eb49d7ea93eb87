"""Many pictures of one ground on a page, at one size and on shared colour scales."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fieldkit.output.figures.marks import ENDS_INCHES
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, CAUTION_COLOUR, WIDTH_INCHES, Page
from fieldkit.output.figures.quantities import Coloured
from fieldkit.output.figures.scales import PanelStack, exaggeration_words
from fieldkit.output.figures.truth import TruthKey, short
from fieldkit.style import Style

_HEADING_INCHES, _GAP_INCHES, _NUMBERS_INCHES = 0.28, 0.25, 0.12
_TALLEST_INCHES, _PAGE_INCHES = 4.5, 9.0
_MOST_COLUMNS = 8
# A panel is at least this share of its width high, or it is exaggerated.
_FLATTEST = 0.12


@dataclass(frozen=True)
class GridPanel:
    """`paint` fills the axes, and is told whether they are large enough for every detail."""

    heading: str
    paint: Callable[[Axes, bool], object]
    doubted: bool = False


@dataclass(frozen=True)
class PanelGrid:
    """Panels that each show so many metres `across` and `up`. A map is never exaggerated."""

    panels: Sequence[GridPanel]
    across: float
    up: float
    is_map: bool = False
    columns: int | None = None

    def stretch(self, style: Style) -> float:
        return 1 if self.is_map else style.exaggeration or math.ceil(_FLATTEST * self.across / self.up)

    def arranged(self, style: Style) -> tuple[int, float, float]:
        """Return the fewest columns that fit a page, and each panel's width and height. Many panels get a long page."""
        count, shape = len(self.panels), self.up * self.stretch(style) / self.across
        for columns in [self.columns] if self.columns else range(1, min(count, _MOST_COLUMNS) + 1):
            width = min((WIDTH_INCHES + _GAP_INCHES) / columns - _GAP_INCHES, _TALLEST_INCHES / shape)
            if math.ceil(count / columns) * (width * shape + _HEADING_INCHES) <= _PAGE_INCHES * max(1, count / 50):
                break
        return columns, width, width * shape


def draw_grids(
    title: str,
    grids: Sequence[PanelGrid],
    bars: Sequence[Coloured],
    key: TruthKey,
    style: Style,
    caption: Sequence[str],
    cautions: Sequence[str],
) -> Page:
    """One column of sections follows the style's scale. Any other page is made to fit."""
    caption, under = [*caption, *key.notices], len(bars) * BAR_INCHES + key.inches
    layouts, first = [grid.arranged(style) for grid in grids], grids[0]
    is_stack = len(grids) == 1 and not first.is_map and (layouts[0][0] == 1 or (style.scale and len(first.panels) < 7))

    def above(grid: PanelGrid, in_full: bool) -> float:
        return _HEADING_INCHES + (in_full and not grid.is_map) * (
            _NUMBERS_INCHES + key.above + ENDS_INCHES * bool(style.ends)
        )

    if is_stack:
        count = len(first.panels)
        other = count * above(first, True) + AXIS_INCHES + under
        stack = PanelStack(first.across, first.up, count, other, (1.2, _TALLEST_INCHES))
        page, indent, *size = stack.page(title, caption, style, cautions)
        layouts, details = [(1, size[0], size[1])], [True]
    else:
        details = [width > 2.9 for _, width, _ in layouts]
        inches = sum(
            math.ceil(len(grid.panels) / columns) * (height + above(grid, in_full)) + AXIS_INCHES
            for grid, (columns, _, height), in_full in zip(grids, layouts, details, strict=True)
        )
        stretches = sorted({grid.stretch(style) for grid in grids} - {1})
        notes = [" ".join(map(exaggeration_words, stretches))]
        page = Page(title, inches + under, caption, style, cautions=cautions, notes=notes)
    down = 0.0
    for grid, (columns, width, height), in_full in zip(grids, layouts, details, strict=True):
        room = above(grid, in_full)
        left = indent if is_stack else (WIDTH_INCHES + _GAP_INCHES - columns * (width + _GAP_INCHES)) / 2
        for number, panel in enumerate(grid.panels):
            row, column = divmod(number, columns)
            axes = page.panel(down + room + row * (room + height), height, left + column * (width + _GAP_INCHES), width)
            panel.paint(axes, in_full)
            _finish(axes, panel, room, (width, height), column == 0, number + columns >= len(grid.panels), columns > 1)
        down += math.ceil(len(grid.panels) / columns) * (room + height) + AXIS_INCHES
    for number, quantity in enumerate(bars):
        quantity.draw_bar(page.bar(down + number * BAR_INCHES))
    key.draw(page, down + len(bars) * BAR_INCHES)
    return page


def _finish(
    axes: Axes, panel: GridPanel, room: float, size: tuple[float, float], is_left: bool, is_low: bool, is_small: bool
) -> None:
    """Write the heading, and number only the outer axes."""
    width, height = size
    points = 10 if not is_small else 9 if width > 2 else 7
    words = {"color": CAUTION_COLOUR if panel.doubted else "black", "fontsize": points, "parse_math": False}
    heading = short(panel.heading, max(8, int((width + _GAP_INCHES) * 125 / points)))
    axes.set_title(heading, words, loc="left", y=1, pad=3 + 72 * (room - _HEADING_INCHES))
    axes.tick_params(labelleft=is_left, labelbottom=is_low, labelsize=min(points, 8) if is_small else points)
    if is_small:
        digits = len(f"{np.abs(axes.get_xlim()).max():.0f}")
        axes.xaxis.set_major_locator(MaxNLocator(max(1, int(width / (0.3 + 0.08 * digits))), steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(max(2, int(height / 0.3)), steps=[1, 2, 5, 10]))
        axes.yaxis.set_label_coords(-(0.25 + 0.065 * len(f"{np.abs(axes.get_ylim()).max():.0f}")) / width, 0.5)
    axes.set_xlabel(axes.get_xlabel() * is_low if width > 1.7 else "(m)" * is_low, fontsize=points)
    axes.set_ylabel(axes.get_ylabel() * is_left if height > 0.7 else "(m)" * is_left, fontsize=points)
