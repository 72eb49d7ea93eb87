"""The plan of a site: its lines, areas, soundings and boreholes, with a scale bar and north."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import Stroke, withStroke
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from fieldkit.labels import marked, tr
from fieldkit.output.maps.labelling import MapLabel, place_labels
from fieldkit.output.maps.site import Footprint, MapPoint, PlacedSurvey, SiteMap
from fieldkit.survey import maps
from fieldkit.survey.types import Floats
from fieldkit.wording import printable, rounded

LINE_COLOUR, AREA_COLOUR, SOUNDING_COLOUR, DISAGREES_COLOUR = "#1f3b73", "#1b7f79", "#7a3e9d", "#d7191c"
_RING = {"marker": "o", "markersize": 10, "markerfacecolor": "none", "markeredgewidth": 1.6, "zorder": 6}
# Each differs in shape as well as in colour, for grey print.
_SYMBOLS: dict[str, dict[str, Any]] = {
    marked("ERT line, with electrodes"): {"color": LINE_COLOUR, "marker": "o", "markersize": 2.6, "linestyle": "-"},
    marked("Start of a line"): {"color": LINE_COLOUR, "marker": "s", "markersize": 6, "markerfacecolor": "white"},
    marked("Electrodes of an area"): {"color": AREA_COLOUR, "marker": "o", "markersize": 2.6},
    marked("Sounding (VES)"): {"color": SOUNDING_COLOUR, "marker": "^", "markersize": 8, "markeredgecolor": "white"},
    marked("Borehole"): {"color": "black", "marker": "o", "markersize": 7, "fillstyle": "left", "zorder": 7},
    marked("Lines agree"): {"color": "#1a9641", **_RING},
    marked("Lines disagree"): {"color": DISAGREES_COLOUR, **_RING, "marker": "X", "markersize": 13},
    marked("Lines not compared"): {"color": "0.45", **_RING, "marker": "D", "markersize": 8, "markeredgewidth": 1},
}
_LINE, _START, _AREA, _SOUNDING, _BOREHOLE, *_CROSSINGS = _SYMBOLS
_MARGIN_SHARE, _AROUND_A_POINT_M = 0.13, 400.0
_NAME_CHARACTERS = 40
_HALO = [withStroke(linewidth=3, foreground="white")]
# It keeps a symbol plain on a dark slice.
_RIM = [Stroke(linewidth=2.6, foreground="white")]
_NORTH_EAST = np.array([[1, 1]]) / np.sqrt(2)


def extent_of(site: SiteMap) -> Floats:
    """Return the south-west and north-east corners of all that is drawn, with room around it for names."""
    # A sounding's spread can be many times as long as the lines beside it, so it may run off the plan.
    whole = [one for one in site.surveys if one.shape is not Footprint.SOUNDING or len(site.surveys) == 1]
    centres = [*site.boreholes, *(point for one in site.surveys for point in one.soundings)]
    points = np.vstack([*(one.positions[:, :2] for one in whole), *map(_place, centres)])
    margin = _MARGIN_SHARE * (float(np.ptp(points, axis=0).max()) or _AROUND_A_POINT_M)
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def draw_plan_view(axes: Axes, site: SiteMap, metres_an_inch: float | None = None) -> list[Line2D]:
    """Fill these axes, at one scale both ways, and return a legend's entries for what was drawn."""
    inches, corners = np.array(axes.get_window_extent().size) / axes.figure.dpi, extent_of(site)
    half = inches / 2 * (metres_an_inch or (np.diff(corners, axis=0) / inches).max())
    low, high = corners.mean(axis=0) - half, corners.mean(axis=0) + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.apply_aspect()
    _draw_frame(axes, site, inches)
    used, marks = set(), [_draw_scale_bar(axes, low, high), _draw_north(axes, site, low, high)]
    for symbol, points in _symbols(site):
        used.add(symbol)
        look = {"linestyle": "none", "linewidth": 1.2, "zorder": 4, **_SYMBOLS[symbol]}
        rim: dict[str, Any] = {**look, "zorder": look["zorder"] - 0.5, "path_effects": _RIM}
        axes.plot(*points.T, **rim)
        axes.plot(*points.T, **look)
        marks.append(_densely(points) if symbol == _LINE else points)
        if symbol not in (_LINE, _AREA):
            marks += [
                points + 0.14 * half[0] / inches[0] * np.array(step) for step in ((1, 0), (0, 1), (-1, 0), (0, -1))
            ]
    for one in site.surveys:
        if one.shape is Footprint.AREA:
            axes.plot(*one.outline.T, color=AREA_COLOUR, linewidth=0.8, linestyle="--", zorder=3)
            marks.append(_densely(one.outline))
        elif one.shape is Footprint.SOUNDING and one.trace:
            axes.plot(*one.trace.plan.T, color=SOUNDING_COLOUR, linewidth=0.7, linestyle=":", zorder=3)
    place_labels(axes, list(_labels(site)), np.vstack(marks))
    return [Line2D([], [], **{"linestyle": "none", **_SYMBOLS[one]}, label=tr(one)) for one in _SYMBOLS if one in used]


def system_line(site: SiteMap) -> str:
    if site.crs:
        template = marked("Coordinate system: {name} ({crs}). The arrow points to true north.")
        return tr(template, name=maps.name_of(site.crs), crs=site.crs[:40])
    if site.is_local:
        return tr("Local grid. North is not known.")
    return tr("The coordinate system is not known. The arrow points to grid north.")


def _symbols(site: SiteMap) -> Iterator[tuple[str, Floats]]:
    for one in site.surveys:
        if one.shape is Footprint.LINE and one.trace:
            yield from ((_LINE, one.trace.plan), (_START, one.trace.plan[:1]))
        elif one.shape is Footprint.AREA:
            yield _AREA, one.positions[:, :2]
        yield from ((_SOUNDING, _place(point)) for point in one.soundings)
    yield from ((_BOREHOLE, _place(point)) for point in site.boreholes)
    for crossing in site.crossings:
        yield _CROSSINGS[(True, False, None).index(crossing.agrees)], np.array([[crossing.easting, crossing.northing]])


def _labels(site: SiteMap) -> Iterator[MapLabel]:
    """Yield the names first, and then the distances at the ends of lines, which may be left out."""
    together: dict[bytes, list[PlacedSurvey]] = {}
    for one in site.surveys:
        ends = one.trace.plan[[0, -1]] if one.trace else one.outline
        together.setdefault(one.shape.encode() + np.sort(ends.round(), axis=0).tobytes(), []).append(one)
    for one, *again in together.values():
        name = ", ".join(_name(each.name) for each in (one, *again)[:3]) + ", …" * (len(again) > 2)
        if one.shape is Footprint.AREA:
            corners = one.outline[np.argsort(-one.outline[:, 1])][:6]
            outwards = corners - one.positions[:, :2].mean(axis=0)
            yield MapLabel(name, corners, outwards / np.hypot(*outwards.T)[:, None], 9, "bold", AREA_COLOUR)
        elif one.shape is Footprint.LINE and one.trace:
            along = np.quantile(one.trace.distance, [0, 1, 0.25, 0.75, 0.5])
            ways = one.trace.heading(along)
            outwards = np.vstack([-ways[0], ways[1], ways[2:, ::-1] * (-1, 1)])
            yield MapLabel(name, one.trace.at(along), outwards, 9, "bold", LINE_COLOUR)
        else:
            for point in one.soundings:
                text = name if len(one.soundings) == 1 else _name(point.name)
                yield MapLabel(text, _place(point), _NORTH_EAST, 9, "bold", SOUNDING_COLOUR)
    yield from (MapLabel(_name(point.name), _place(point), _NORTH_EAST) for point in site.boreholes)
    for one, *_ in together.values():
        if one.shape is Footprint.LINE and one.trace:
            for at, end in zip(one.trace.distance[[0, -1], None], one.style.ends or ("", ""), strict=True):
                text, aside = tr("{metres:.0f} m", metres=at[0].round() + 0.0), one.trace.heading(at)[:, ::-1] * (1, -1)
                yield MapLabel(_name(f"{end} {text}"), one.trace.at(at), aside, 7, colour="0.3", optional=True)


def _name(name: str) -> str:
    plain = printable(" ".join(name.split()))
    return plain if len(plain) <= _NAME_CHARACTERS else plain[: _NAME_CHARACTERS - 1] + "…"


def _place(point: MapPoint) -> Floats:
    return np.array([[point.easting, point.northing]])


def _densely(path: Floats, count: int = 300) -> Floats:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, values) for values in path.T])


def _draw_frame(axes: Axes, site: SiteMap, inches: Floats) -> None:
    names = (tr("x (m)"), tr("y (m)")) if site.is_local else (tr("Easting (m)"), tr("Northing (m)"))
    for axis, name, length in zip((axes.xaxis, axes.yaxis), names, inches, strict=True):
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_scientific(False)
        axis.set_major_formatter(formatter)
        axis.set_major_locator(MaxNLocator(max(2, int(length / 0.9)), steps=[1, 2, 5, 10]))
        axis.set_label_text(name)
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="y", labelrotation=90)
    for number in axes.get_yticklabels():
        number.set_verticalalignment("center")
    axes.grid(color="0.88", linewidth=0.5)
    axes.set_axisbelow(True)


def _draw_scale_bar(axes: Axes, low: Floats, high: Floats) -> Floats:
    """Draw it at the lower left, and return points that cover it."""
    inch = (high - low)[0] * axes.figure.dpi / axes.get_window_extent().width
    most = (high - low)[0] / 4
    length = max(one for one in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(most)) if one <= most)
    x, y = low + 0.22 * inch
    axes.bar([x, x + length / 2], 0.06 * inch, length / 2, y, align="edge", color=["k", "w"], edgecolor="k", zorder=8)
    end = tr("{n} km", n=rounded(length / 1000)) if length >= 1000 else tr("{metres} m", metres=rounded(length))
    for at, text in ((x, "0"), (x + length, end)):
        axes.text(at, y + 0.1 * inch, text, ha="center", fontsize=8, path_effects=_HALO, zorder=8)
    return np.vstack([_densely(np.array([[x, up], [x + length + 0.2 * inch, up]])) for up in (y, y + 0.18 * inch)])


def _draw_north(axes: Axes, site: SiteMap, low: Floats, high: Floats) -> Floats:
    if site.is_local:
        return np.empty((0, 2))
    north, inch = np.array([0.0, 1.0]), (high - low)[0] * axes.figure.dpi / axes.get_window_extent().width
    if site.crs:
        here = site.degrees((low + high) / 2)
        north = np.diff(maps.transformed(here + np.array([[0, -1e-5], [0, 0]]), maps.WGS84, site.crs), axis=0)[0]
        north /= np.hypot(*north)
    middle = high - np.array([0.4, 0.5]) * inch
    tail, tip, letter = (middle + share * inch * north for share in (-0.25, 0.2, 0.3))
    arrow = {"facecolor": "black", "edgecolor": "white", "linewidth": 0.5, "width": 2.5, "headwidth": 10}
    axes.annotate("", tuple(tip), tuple(tail), arrowprops=arrow, zorder=8)
    axes.text(letter[0], letter[1], tr("N"), ha="center", va="center", fontweight="bold", path_effects=_HALO, zorder=8)
    return _densely(np.array([tail, letter + 0.08 * inch * north]))
