"""Cells that hang in columns from the ground at each station, for pseudosections and stitched layers."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter

from fieldkit.labels import tr
from fieldkit.output.figures.colours import ip_scale, log_scale
from fieldkit.output.figures.marks import shown_distance
from fieldkit.style import Style
from fieldkit.survey.types import Floats

_NO_VALUE = "0.85"


@dataclass(frozen=True, eq=False)
class StationColumns:
    """One row a cell: its station's x and elevation, and the depths of its top and bottom, in metres."""

    x: Floats
    elevation: Floats
    top: Floats
    bottom: Floats

    def _sides(self) -> tuple[Floats, Floats]:
        stations = np.unique(self.x)
        half = (np.median(np.diff(stations)) if len(stations) > 1 else self.bottom.max() / 2) / 2
        edges = np.concatenate([[-np.inf], (stations[:-1] + stations[1:]) / 2, [np.inf]])
        column = np.searchsorted(stations, self.x)
        # Neighbours meet halfway, unless a station is missing between them.
        left, right = (np.where(np.abs(e - self.x) < 1.5 * half, e, np.nan) for e in (edges[column], edges[column + 1]))
        return np.where(np.isnan(left), self.x - half, left), np.where(np.isnan(right), self.x + half, right)

    def window(self, style: Style) -> tuple[float, float, float, float]:
        """Return the left, right, bottom and top of what is shown, in metres."""
        starts, ends = self._sides()
        left, right = shown_distance(style, starts.min(), ends.max())
        shown = (ends >= left) & (starts <= right)
        shown = shown if shown.any() else ~shown
        lowest = (self.elevation - (style.depth or self.bottom))[shown].min()
        highest = self.elevation[shown].max()
        return left, right, lowest, highest + 0.06 * (highest - lowest)

    def draw(
        self,
        axes: Axes,
        values: Floats,
        scale: ScalarMappable,
        strength: Floats | float = 1.0,
        style: Style | None = None,
    ) -> None:
        """Fill the cells, paler as `strength` falls from 1. Those with no value that the scale can show are grey."""
        style = style or Style()
        (stations, first), (left, right) = np.unique(self.x, return_index=True), self._sides()
        depths = np.minimum(np.column_stack([self.top] * 3 + [self.bottom] * 3), style.depth or np.inf)
        x = np.column_stack([left, self.x, right, right, self.x, left])
        z = np.interp(x, stations, self.elevation[first]) - depths
        shown = np.ma.masked_invalid(scale.norm(np.ma.masked_invalid(values)))
        colours = scale.get_cmap().with_extremes(bad=_NO_VALUE)(shown)
        colours = 1 - np.reshape(strength, (-1, 1)) * (1 - colours)
        kept = depths[:, 0] < (style.depth or np.inf)
        axes.add_collection(
            PolyCollection(list(np.dstack([x, z])[kept]), facecolors=colours[kept], edgecolors="face", lw=0.2)
        )
        self.frame(axes, style)

    def frame(self, axes: Axes, style: Style) -> None:
        """Draw the ground and its stations, and set the limits."""
        stations, first = np.unique(self.x, return_index=True)
        axes.plot(stations, self.elevation[first], color="black", linewidth=0.8, marker=7, markersize=3)
        window = self.window(style)
        axes.set(xlim=window[:2], ylim=window[2:])
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_ylabel(tr("Elevation (m)") if self.elevation.any() else tr("Depth (m)"))
        if not self.elevation.any():
            axes.yaxis.set_major_formatter(FuncFormatter(lambda z, _: f"{abs(z):g}" if z <= 0 else ""))


def resistivity_scale(values: Floats, rare_percent: float = 1.0, style: Style | None = None) -> ScalarMappable:
    """Span all but the rarest values, and enough that uniform ground does not show its rounding."""
    positive = values[values > 0]
    low, high = np.percentile(positive, [rare_percent, 100 - rare_percent]) if positive.size else (1, 10)
    middle = np.sqrt(low * high)
    return log_scale(min(low, middle / 1.25), max(high, middle * 1.25), style)


def chargeability_scale(millivolts_a_volt: Floats, style: Style, rare_percent: float = 2.0) -> ScalarMappable:
    low, high = np.nanpercentile(millivolts_a_volt, [rare_percent, 100 - rare_percent])
    return ip_scale(min(low, 0), max(high, 1), style.chargeability_range)
