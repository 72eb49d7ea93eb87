"""Borehole logs, the water table and labels, drawn over a result."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from fieldkit.ert.volume import Slice
from fieldkit.labels import tr
from fieldkit.output.figures.page import Page
from fieldkit.output.placed_truth import PlacedLog, PlacedTruth, belongs, in_volume, on_cut, plan_of
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.wording import printable

_WATER = "#0057d8"
_HALO = [withStroke(linewidth=2.5, foreground="white")]
_WORDS: dict[str, Any] = {"parse_math": False, "fontsize": 8, "path_effects": _HALO, "zorder": 7}
_LABEL: dict[str, Any] = _WORDS | {"fontsize": 9}
_SMALL: dict[str, Any] = _WORDS | {"fontsize": 7}
_LEVEL: dict[str, Any] = {"marker": "v", "ms": 7, "mfc": _WATER, "mec": "white", "mew": 0.8}
_ON_ITS_TIP: dict[str, Any] = {"marker": [(0, 0), (-0.6, 1), (0.6, 1), (0, 0)], "ms": 15}
_TABLE: dict[str, Any] = {"color": _WATER, "linewidth": 1.3, "linestyle": (0, (5, 2)), "gapcolor": "white"}
_LOG_POINTS = 8.0
_LETTER_POINTS, _LINE_POINTS = 5.2, 10.0
_KEY_CHARACTERS, _MOST_KEYS = 44, 40
_KEY_INCHES, _KEY_ROW_INCHES, _NAMES_INCHES = 7.5, 0.19, 0.34


def short(text: str, most: int = _KEY_CHARACTERS) -> str:
    text = printable(text)
    if len(text) <= most:
        return text
    words = textwrap.shorten(text, most, placeholder="…")
    return words if len(words) > most / 2 else f"{text[: most - 1]}…"


def draw_truth(axes: Axes, placed: PlacedTruth) -> None:
    """Draw on a vertical picture whose limits are final."""
    limits = axes.get_xlim(), axes.get_ylim()
    if placed.water is not None:
        axes.plot(*placed.water.T, zorder=4, **_TABLE)
    shown = [one for one in placed.logs if min(limits[0]) <= one.x <= max(limits[0])]
    for one in sorted(shown, key=lambda one: -one.offset):
        _draw_log(axes, placed.truth, one)
    axes.set(xlim=limits[0], ylim=limits[1])
    _write_headings(axes, shown)
    for x, z, text in placed.labels:
        write_label(axes, text, x, z, beside=any(one.x == x for one in shown))


def write_label(axes: Axes, text: str, x: float, z: float, beside: bool = False) -> None:
    words, shift = textwrap.fill(short(text, 120), 30), (_LOG_POINTS * beside, 0)
    side = "left" if beside else "center"
    axes.annotate(words, (x, z), shift, textcoords="offset points", ha=side, va="center", **_LABEL)


def _draw_log(axes: Axes, truth: GroundTruth, placed: PlacedLog) -> None:
    """Draw a column of a fixed width on paper, so that no scale makes it a thread or a wall."""
    log, x, z = placed.log, placed.x, placed.z

    def strips(spans: Sequence[tuple[float, float]], colours: Any, width: float) -> None:
        lines = [[(x, z - top), (x, z - bottom)] for top, bottom in spans]
        drawn = LineCollection(lines, colors=colours, linewidths=width, capstyle="butt", zorder=5)
        axes.add_collection(drawn, autolim=False)

    spans = [(one.top, one.bottom) for one in log.intervals]
    strips([(0, log.depth)], "black", 1)
    strips(spans, "black", _LOG_POINTS + 1.4)
    strips(spans, [truth.colour_of(one) for one in log.intervals], _LOG_POINTS)
    edges = z - np.unique(spans)
    fixed: dict[str, Any] = {"linestyle": "", "scalex": False, "scaley": False, "zorder": 6}
    axes.plot(np.full(len(edges), x), edges, marker="_", ms=_LOG_POINTS + 1.4, mew=0.7, color="black", **fixed)
    if log.water_depth is not None:
        axes.plot([x], [z - log.water_depth], **_LEVEL | _ON_ITS_TIP, **fixed)


def _write_headings(axes: Axes, logs: Sequence[PlacedLog]) -> None:
    """Write each name over its hole, clear of the electrodes' numbers, and higher where another is in the way."""
    to_points, taken = 72 / axes.figure.dpi, list[tuple[float, float, float]]()
    left, right = axes.bbox.intervalx * to_points
    for one in sorted(logs, key=lambda one: one.x):
        if not (text := short(one.heading, 36)):
            continue
        x, y = axes.transData.transform((one.x, one.z)) * to_points
        half, rise = _LETTER_POINTS * len(text) / 2, 16.0
        shift = float(np.clip(x, min(left + half, x + half), max(right - half, x - half)) - x)
        while any(abs(x + shift - at) < half + size and abs(y + rise - up) < _LINE_POINTS for at, up, size in taken):
            rise += _LINE_POINTS / 2
        taken.append((x + shift, y + rise, half))
        place: dict[str, Any] = {"xy": (one.x, one.z), "textcoords": "offset points", "annotation_clip": False}
        axes.annotate("", xytext=(0, rise), arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkA": 0}, **place)
        axes.annotate(text, xytext=(shift, rise), ha="center", va="bottom", fontweight="bold", **place, **_WORDS)


def draw_truth_on_slice(axes: Axes, truth: GroundTruth | None, one: Slice) -> None:
    """On a map, each hole has the colour of the unit that the slice cuts, and is hollow if it ends above that."""
    if not truth:
        return
    if one.distance is not None:
        draw_truth(axes, on_cut(truth, one))
        return
    for log, (x, y, collar) in in_volume(truth, one.volume)[0]:
        nearest = np.hypot(one.x - x, one.y - y).argmin()
        depth = collar - one.z.flat[nearest]
        fill = next((truth.colour_of(unit) for unit in log.intervals if unit.top <= depth <= unit.bottom), "none")
        axes.plot(x, y, "o", ms=7, mfc=fill, mec="black", mew=1, zorder=6, scalex=False, scaley=False)
        axes.annotate(short(log.name, 16), (x, y), (5, 3), textcoords="offset points", **_SMALL)
    for mark in truth.labels:
        if mark.y is not None and belongs(mark, one.volume.name, truth.shown_on) and (one.volume.crs or not truth.crs):
            x, y = plan_of(mark, truth.crs, one.volume.crs)
            axes.annotate(short(mark.text, 24), (x, y), ha="center", va="center", **_SMALL)


def _key_entries(pictures: Iterable[PlacedTruth]) -> list[Artist]:
    """Return what a legend needs for all that these pictures show."""
    pictures = list(pictures)
    units = list(dict.fromkeys(unit for one in pictures for unit in one.units()))[:_MOST_KEYS]
    entries: list[Artist] = [Patch(fc=colour, ec="black", lw=0.6, label=short(label)) for label, colour in units]
    if any(log.log.water_depth is not None for one in pictures for log in one.logs):
        entries.append(Line2D([], [], linestyle="", label=tr("Water level"), **_LEVEL))
    if any(one.water is not None for one in pictures):
        entries.append(Line2D([], [], label=tr("Water table"), **_TABLE))
    return entries


def draw_log_beside(axes: Axes, truth: GroundTruth, placed: PlacedLog) -> None:
    """Draw a log down the right edge of a plot against depth, with its boundaries dotted across the plot."""
    log, (bottom, top) = placed.log, axes.get_ylim()
    for one in log.intervals:
        upper, lower = max(one.top - placed.z, top), min(one.bottom - placed.z, bottom)
        if upper < lower:
            axes.axhspan(upper, lower, 0.92, 1, facecolor=truth.colour_of(one), edgecolor="black", lw=0.6, zorder=5)
            axes.axhline(lower, color="0.3", linewidth=0.6, linestyle=":")
    if log.water_depth is not None and top <= (depth := log.water_depth - placed.z) <= bottom:
        axes.plot(0.96, depth, transform=axes.get_yaxis_transform(), zorder=6, **_LEVEL | _ON_ITS_TIP)
    axes.set_ylim(bottom, top)
    # The name goes under the log, or beside its foot if that reaches the bottom.
    foot = (log.depth - placed.z < 0.9 * bottom) and max(log.depth - placed.z, top)
    place, shift, side = ((1, foot), (-3, -3), "top") if foot else ((0.92, bottom), (-3, 3), "bottom")
    where: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
    axes.annotate(
        short(placed.heading, 30), place, shift, ha="right", va=side, annotation_clip=False, **where, **_WORDS
    )


def draw_truth_beside(axes: Axes, placed: PlacedTruth) -> None:
    for one in placed.logs:
        draw_log_beside(axes, placed.truth, one)
    if placed.water is not None and min(axes.get_ylim()) <= (depth := -placed.water[0, 1]) <= max(axes.get_ylim()):
        axes.axhline(depth, **_TABLE)


class TruthKey:
    """What the ground truth adds to a page: room over each panel for names, a key, and what was not drawn."""

    def __init__(self, *pictures: PlacedTruth) -> None:
        self._entries = _key_entries(pictures)
        self.notices = tuple(dict.fromkeys(notice for one in pictures for notice in one.notices))
        self.above = _NAMES_INCHES * any(one.logs for one in pictures)
        widest = max((len(str(one.get_label())) for one in self._entries), default=0) * 0.062 + 0.55
        self._columns = max(1, min(len(self._entries), int(_KEY_INCHES / widest)))
        self.inches = _KEY_ROW_INCHES * (0.5 - (-len(self._entries) // self._columns)) * bool(self._entries)

    def draw(self, page: Page, down: float) -> None:
        page.notices += self.notices
        if self._entries:
            (axes := page.panel(down, self.inches)).set_axis_off()
            self._add(axes, loc="upper center", ncols=self._columns, frameon=False, borderaxespad=0)

    def draw_inside(self, axes: Axes) -> None:
        """For axes that are the caller's. The lower corners of a section show little."""
        if self._entries:
            self._add(axes, loc="lower right", ncols=1 + (len(self._entries) - 1) // 4, framealpha=0.9)

    def _add(self, axes: Axes, **shape: Any) -> None:
        # Labels are set afterwards, since Matplotlib would drop one that starts with an underscore.
        key = Legend(axes, self._entries, ["-"] * len(self._entries), fontsize=8, **shape)
        for text, entry in zip(key.get_texts(), self._entries, strict=True):
            text.set(text=entry.get_label(), parse_math=False)
        axes.add_artist(key).set(clip_on=False, zorder=8)
