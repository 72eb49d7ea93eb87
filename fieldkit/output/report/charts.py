"""Pictures of the fieldwork: the electrodes, their contacts, and the readings with their errors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldkit.labels import marked, tr
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.output.figures.columns import resistivity_scale
from fieldkit.output.figures.sounding import plain_numbers
from fieldkit.quality.check import Quality
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.quality.error_model import MEDIAN_DIFFERENCE, ErrorModel
from fieldkit.quality.reasons import SUPERSEDED
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.layout import Layout, along_line
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_MOST_POINTS = 20_000
_MOST_NUMBERS = 12
_DISTANCE = marked("Distance along the line (m)")


def draw_electrodes(survey: Survey, bad: tuple[int, ...]) -> Figure:
    """Draw a line from the side, and an area from above."""
    numbers = np.flatnonzero(survey.in_use & ~survey.electrodes.remote) + 1
    places, is_area = survey.electrodes.positions[numbers - 1], survey.layout is Layout.THREE_D
    x, y = places[:, :2].T if is_area else (along_line(survey.electrodes, places), places[:, 2])
    figure, axes = _chart(2.4 if survey.layout is Layout.LINE else 4.2)
    axes.plot(x, y, "o", color="black", markersize=float(np.clip(400 / len(x), 1, 3.5)))
    if (faulty := np.isin(numbers, bad)).any():
        axes.plot(x[faulty], y[faulty], "o", ms=9, mfc="none", mew=1.5, color=_ORANGE, label=tr("Faulty"))
        axes.legend()
    labelled = np.flatnonzero(faulty)[:_MOST_NUMBERS].tolist()
    spaced = np.unique(np.linspace(0, len(x) - 1, _MOST_NUMBERS).round().astype(int)).tolist()
    for row in labelled + [row for row in spaced if all(abs(row - bad) > len(x) / 40 for bad in labelled)]:
        axes.annotate(str(numbers[row]), (x[row], y[row]), (0, 6), textcoords="offset points", ha="center", size=9)
    axes.margins(0.03, 0.18)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(xlabel="x (m)" if is_area else tr(_DISTANCE), ylabel="y (m)" if is_area else tr("Elevation (m)"))
    if is_area:
        axes.set_aspect("equal", adjustable="datalim")
    return figure


def draw_contacts(contacts: Floats) -> Figure:
    """Draw kilohms by electrode. An open lead stands at the top."""
    figure, axes = _chart(2.4)
    numbers = np.arange(len(contacts)) + 1
    poor, closed = np.isin(numbers, list(poor_contacts(contacts))), np.isfinite(contacts)
    kilohms = np.maximum(contacts, 1) / 1000
    low, high = (kilohms[closed].min() / 2, kilohms[closed].max() * 2) if closed.any() else (0.1, 100)
    for rows, style, colour, label in (
        (closed & ~poor, "o", _BLUE, tr("Good")),
        (closed & poor, "D", _ORANGE, tr("Poor")),
        (np.isinf(contacts), "^", _ORANGE, tr("Open circuit")),
    ):
        if rows.any():
            tops = np.minimum(kilohms[rows], high)
            axes.vlines(numbers[rows], low, tops, color=colour, linewidth=0.6)
            axes.plot(numbers[rows], tops, style, color=colour, markersize=4, label=label, clip_on=False)
    axes.set(xlabel=tr("Electrode"), ylabel=tr("Contact (kΩ)"), yscale="log", ylim=(low, high))
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True, steps=[1, 2, 5, 10]))
    plain_numbers(axes.yaxis)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def draw_apparent(survey: Survey, quality: Quality) -> Figure:
    values = survey.apparent_resistivity
    scale = resistivity_scale(np.where(quality.rejected == "", values, np.nan))
    return _draw_placed(survey, quality, np.where(values > 0, values, np.nan), scale, tr("Apparent resistivity (Ω·m)"))


def draw_errors(survey: Survey, quality: Quality) -> Figure:
    values = np.maximum(100 * quality.reciprocal_error, 1e-3)
    return _draw_placed(survey, quality, values, log_scale(0.1, 10), tr("Reciprocal error (%)"))


def draw_error_model(quality: Quality, model: ErrorModel) -> Figure:
    """Draw the pairs, and the line that half of them should lie below."""
    figure, axes = _chart(3.0)
    pairs = quality.reciprocals
    size, sized = pairs.magnitude, pairs.magnitude > 0
    span = np.geomspace(size[sized].min(), size.max(), 60)
    line = 100 * MEDIAN_DIFFERENCE * model.relative_error(span)
    # A pair that agrees by chance would stretch the axis over empty decades.
    errors = np.maximum(100 * pairs.error, line.min() / 30)
    out = np.isin(pairs.group, quality.groups.group[quality.rejected != ""])
    for chosen, style, colour, label in ((~out, ".", _BLUE, tr("Pair")), (out, "x", _ORANGE, tr("Rejected"))):
        if len(rows := _thinned(chosen & sized)):
            axes.plot(size[rows], errors[rows], style, color=colour, markersize=4, alpha=0.7, label=label)
    axes.plot(span, line, color="black", label=tr("Model"))
    axes.set(xscale="log", yscale="log", xlabel="|R| (Ω)", ylabel=tr("Reciprocal error (%)"))
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _draw_placed(survey: Survey, quality: Quality, values: Floats, scale: ScalarMappable, label: str) -> Figure:
    """Draw readings at their plotting points with the highest on top, and cross those that are rejected."""
    figure = Figure(figsize=(10, 5 if survey.layout is Layout.THREE_D else 3.7), layout="constrained")
    axes, bar = figure.subplots(2, height_ratios=[1, 0.05])
    rows = _thinned((quality.rejected == "") & np.isfinite(values))
    rows = rows[np.argsort(values[rows])]
    size = float(np.clip(30_000 / max(1, len(rows)), 3, 36))
    axes.scatter(*_places(survey, rows), s=size, c=scale.to_rgba(values[rows]), marker="s", linewidths=0)
    if len(crossed := _thinned((quality.rejected != "") & (quality.rejected != SUPERSEDED))):
        axes.scatter(*_places(survey, crossed), s=size, c=_ORANGE, marker="x", linewidths=1.4)
    axes.ticklabel_format(useOffset=False, style="plain")
    if survey.layout is Layout.THREE_D:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
    elif survey.layout is Layout.BURIED:
        axes.set(xlabel=tr(_DISTANCE), ylabel=tr("Elevation (m)"))
    else:
        axes.set(xlabel=tr(_DISTANCE), ylabel=tr("Median depth (m)"), ylim=(axes.get_ylim()[1], 0))
    draw_colour_bar(bar, scale, label)
    return figure


def _places(survey: Survey, rows: Ints) -> tuple[Floats, Floats]:
    electrodes, abmn = survey.electrodes, survey.readings.abmn[rows]
    points = plotting_point(electrodes, abmn)
    if survey.layout is Layout.THREE_D:
        return points[:, 0], points[:, 1]
    down = points[:, 2] if survey.layout is Layout.BURIED else median_depth(electrodes, abmn)
    return along_line(electrodes, points), down


def _thinned(chosen: Bools) -> Ints:
    """Pick at random, since every nth reading would be the same channel each time."""
    rows = np.flatnonzero(chosen)
    return rows if len(rows) <= _MOST_POINTS else np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)


def _chart(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots()
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes
