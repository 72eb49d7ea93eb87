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
from fieldkit.output.placed_truth import PlacedLog, PlacedTruth, belongs, in_volume, plan_of
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.wording import printable

_WATER = "#0057d8"
_HALO = [withStroke(linewidth=2.5, foreground="white")]
_WORDS: dict[str, Any] = {"parse_math": False, "fontsize": 8, "path_effects": _HALO, "zorder": 7}
_LEVEL: dict[str, Any] = {"marker": "v", "ms": 7, "mfc": _WATER, "mec": "white", "mew": 0.8}
_TABLE: dict[str, Any] = {"color": _WATER, "linewidth": 1.3, "linestyle": (0, (5, 2)), "gapcolor": "white"}
_LOG_POINTS = 8.0
_LETTER_POINTS, _LINE_POINTS = 5.2, 10.0
_KEY_CHARACTERS, _MOST_KEYS = 44, 40
KEY_ROW_INCHES = 0.19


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
        draw_log(axes, placed.truth, one)
    axes.set(xlim=limits[0], ylim=limits[1])
    _write_headings(axes, shown)
    for x, z, text in placed.labels:
        on_log = any(one.x == x for one in shown)
        offset, side = ((_LOG_POINTS, 0), "left") if on_log else ((0, 0), "center")
        words = textwrap.fill(short(text, 120), 30)
        axes.annotate(
            words, (x, z), offset, textcoords="offset points", ha=side, va="center", **_WORDS | {"fontsize": 9}
        )


def draw_log(axes: Axes, truth: GroundTruth, placed: PlacedLog, points: float = _LOG_POINTS, **where: Any) -> None:
    """Draw a column as wide as so many points, so that no scale makes it a thread or a wall."""
    log, x, z = placed.log, placed.x, placed.z

    def strips(spans: Sequence[tuple[float, float]], colours: Any, width: float) -> None:
        lines = [[(x, z - top), (x, z - bottom)] for top, bottom in spans]
        drawn = LineCollection(lines, colors=colours, linewidths=width, capstyle="butt", zorder=5, **where)
        axes.add_collection(drawn, autolim=False)

    spans = [(one.top, one.bottom) for one in log.intervals]
    strips([(0, log.depth)], "black", 1)
    strips(spans, "black", points + 1.4)
    strips(spans, [truth.colour_of(one) for one in log.intervals], points)
    edges, fixed = z - np.unique(spans), {"linestyle": "", "scalex": False, "scaley": False, "zorder": 6, **where}
    axes.plot(np.full(len(edges), x), edges, marker="_", ms=points + 1.4, mew=0.7, color="black", **fixed)
    if log.water_depth is not None:
        # The tip of the triangle marks the level.
        tip = [(0, 0), (-0.6, 1), (0.6, 1), (0, 0)]
        axes.plot([x], [z - log.water_depth], **_LEVEL | {"marker": tip, "ms": 13}, **fixed)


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
    """Mark each hole, filled with the colour of the unit that the slice cuts, or hollow if it ends above that."""
    if not truth:
        return
    for log, (x, y, collar) in in_volume(truth, one.volume)[0]:
        nearest = np.hypot(one.x - x, one.y - y).argmin()
        depth = collar - one.z.flat[nearest]
        fill = next((truth.colour_of(unit) for unit in log.intervals if unit.top <= depth <= unit.bottom), "none")
        axes.plot(x, y, "o", ms=7, mfc=fill, mec="black", mew=1, zorder=6, scalex=False, scaley=False)
        axes.annotate(short(log.name, 16), (x, y), (5, 3), textcoords="offset points", **_WORDS | {"fontsize": 7})
    for mark in truth.labels:
        if mark.y is not None and belongs(mark, one.volume.name) and (one.volume.crs or not truth.crs):
            x, y = plan_of(mark, truth.crs, one.volume.crs)
            axes.annotate(short(mark.text, 24), (x, y), ha="center", va="center", **_WORDS | {"fontsize": 7})


def key_entries(pictures: Iterable[PlacedTruth]) -> list[Artist]:
    """Return what a legend needs for all that these pictures show."""
    pictures = list(pictures)
    units = list(dict.fromkeys(unit for one in pictures for unit in one.units()))[:_MOST_KEYS]
    entries: list[Artist] = [Patch(fc=colour, ec="black", lw=0.6, label=short(label)) for label, colour in units]
    if any(log.log.water_depth is not None for one in pictures for log in one.logs):
        entries.append(Line2D([], [], linestyle="", label=tr("Water level"), **_LEVEL))
    if any(one.water is not None for one in pictures):
        entries.append(Line2D([], [], label=tr("Water table"), **_TABLE))
    return entries


def _key_columns(entries: Sequence[Artist], inches: float) -> int:
    widest = max(len(str(one.get_label())) for one in entries) * 0.062 + 0.55
    return max(1, min(len(entries), int(inches / widest)))


def key_inches(entries: Sequence[Artist], inches: float) -> float:
    """Return the height of a key that is so wide."""
    return KEY_ROW_INCHES * (0.5 - (-len(entries) // _key_columns(entries, inches))) if entries else 0.0


def draw_key(axes: Axes, entries: Sequence[Artist], inches: float, **where: Any) -> None:
    """Draw the key, by default in the middle of axes that are kept for it."""
    if not entries:
        return
    if not where:
        axes.set_axis_off()
    # Labels are set afterwards, since Matplotlib would drop one that starts with an underscore.
    shape: dict[str, Any] = {"loc": "upper center", "frameon": False, "borderaxespad": 0, **where}
    key = Legend(axes, entries, ["-"] * len(entries), ncols=_key_columns(entries, inches), fontsize=8, **shape)
    for text, entry in zip(key.get_texts(), entries, strict=True):
        text.set(text=entry.get_label(), parse_math=False)
    axes.add_artist(key).set(clip_on=False, zorder=8)
