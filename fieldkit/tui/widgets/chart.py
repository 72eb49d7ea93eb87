"""Points and curves on linear or logarithmic axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Static
from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

from fieldkit.survey.types import Floats
from fieldkit.tui.widgets.dialogs import plain
from fieldkit.wording import rounded

_MOST_POINTS = 3000


@dataclass(frozen=True, eq=False)
class Series:
    """`colour` names one of the theme's. With no `marker`, the points are joined."""

    label: str
    x: Floats
    y: Floats
    colour: str
    marker: str = ""


@dataclass(frozen=True)
class Drawing:
    """`least_span` is that of each axis as plotted, so in decades if they are logarithmic."""

    title: str
    series: tuple[Series, ...]
    logarithmic: bool = False
    least_span: float = 0.0


class _Plain(NumericAxisFormatter):
    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [f"{round(tick, 9) + 0.0:g}" for tick in ticks]


class _Decades(NumericAxisFormatter):
    """Labels an axis on which logarithms are plotted."""

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        steps = (1, 3) if max_ - min_ < 2.5 else (1,)
        ticks = (decade + math.log10(step) for decade in range(math.floor(min_), math.ceil(max_) + 1) for step in steps)
        return [tick for tick in ticks if min_ <= tick <= max_] or [min_, max_]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [rounded(10**tick, 2) for tick in ticks]


class Chart(Vertical):
    DEFAULT_CSS = "Chart > Static { height: auto; } Chart > PlotWidget { height: 1fr; }"

    def __init__(self) -> None:
        super().__init__()
        self._drawing: Drawing | None = None
        self._title, self._plot = Static(), PlotWidget(allow_pan_and_zoom=False)
        self._plot.can_focus = False

    def compose(self) -> ComposeResult:
        yield from (self._title, self._plot)

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, self._recolour)

    def _recolour(self, theme: object) -> None:
        if self._drawing:
            self.show(self._drawing)

    def show(self, drawing: Drawing) -> None:
        self._drawing, plot = drawing, self._plot
        plot.clear()
        plot.margin_top, plot.margin_bottom, plot.margin_left = 0, 1, 7
        formatter = _Decades() if drawing.logarithmic else _Plain()
        plot.set_x_formatter(formatter)
        plot.set_y_formatter(formatter)
        key, shown = [], [np.empty((0, 2))]
        for series in drawing.series:
            with np.errstate(divide="ignore", invalid="ignore"):
                points = np.column_stack([series.x, series.y])
                points = np.log10(points) if drawing.logarithmic else points
            if not len(points := points[np.isfinite(points).all(axis=1)]):
                continue
            shown.append(points)
            x, y = points[:: 1 + len(points) // _MOST_POINTS].T
            colour = getattr(self.app.current_theme, series.colour)
            if series.marker:
                plot.scatter(x, y, marker=series.marker, marker_style=colour)
            else:
                plot.plot(x, y, line_style=colour, hires_mode=HiResMode.QUADRANT)
            if series.label:
                key.append(plain(f"{series.marker or '▄▄'} {series.label}".replace(" ", "\xa0"), f"${series.colour}"))
        for set_limits, values in zip((plot.set_xlimits, plot.set_ylimits), np.vstack(shown).T, strict=True):
            low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
            lack = max(0.0, drawing.least_span - (high - low)) / 2
            low, high = low - lack, high + lack
            margin = 0.03 * (high - low) or 0.5
            # The last label along x is centred on its tick, and 1000 must not be cut to 100.
            set_limits(low - margin, high + margin * (3 if set_limits == plot.set_xlimits else 1))
        self._title.update(Content("  ").join([plain(drawing.title, "bold"), *key]))
