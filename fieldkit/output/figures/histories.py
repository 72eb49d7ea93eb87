"""A series against time: the history of its zones, and the quality of its electrodes."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.labels import tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.colours import draw_colour_bar
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, Page
from fieldkit.output.figures.truth import short
from fieldkit.output.series_views import date_names, date_times, electrode_measures
from fieldkit.style import Style
from fieldkit.survey.types import Floats

# Okabe and Ito's colours, which colour-blind eyes tell apart.
_LINES = tuple(zip(("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"), "os^Dv<", strict=True))
_SECONDS_A_DAY = 86_400
_HISTORY_INCHES, _LEAST_PERCENT = 3.6, 3.0
_UNDER_INCHES = AXIS_INCHES + 0.15


def draw_histories(series: TimeLapse, zones: Sequence[Zone], style: Style | None = None) -> Page:
    caption = tr(
        "The mean change in each zone since the baseline. The band is two standard deviations. An image is smooth, so"
        " the true change in a small body is larger."
    )
    doubted = np.array([not one.fitted for one in series.imaged])
    doubted[0] = False
    cautions = [*image_words(series.baseline)[1]]
    cautions += [tr("A hollow mark is a date whose change does not explain its readings.")] * bool(doubted.any())
    rows = -(-len(zones) // 3)
    title = tr("History of {count:the zone|the zones}", count=len(zones))
    page = Page(title, 0.1 + 0.22 * rows + _HISTORY_INCHES + _UNDER_INCHES, [caption], style, cautions=cautions)
    axes = page.panel(0.1 + 0.22 * rows, _HISTORY_INCHES)
    x, lines = _time_axis(axes, series), []
    for zone, (colour, marker) in zip(zones, cycle(_LINES)):
        history = series.history(zone)
        change, band = history["change_percent"], 2 * history["change_uncertainty_percent"]
        at, change_at, low, high = _with_gaps(x, change, change - band, change + band)
        axes.fill_between(at, low, high, color=colour, alpha=0.18, linewidth=0)
        size = 5 if len(x) < 40 else 3
        lines += axes.plot(at, change_at, marker=marker, markersize=size, color=colour)
        axes.plot(x[doubted], change[doubted], marker, markersize=size + 2, color=colour, markerfacecolor="white")
    axes.axhline(0, color="black", linewidth=0.6)
    bottom, top = axes.get_ylim()
    axes.set(ylim=(min(bottom, -_LEAST_PERCENT), max(top, _LEAST_PERCENT)), ylabel=tr("Change in resistivity (%)"))
    axes.yaxis.set_label_coords(-0.06, 0.5)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    key = axes.legend(lines, ["-"] * len(lines), ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    for text, zone in zip(key.get_texts(), zones, strict=True):
        text.set(text=short(zone.label, 36), parse_math=False, fontsize=9)
    return page


def draw_electrode_quality(series: TimeLapse, style: Style | None = None) -> Page:
    """Draw a row for each electrode and a column for each date, once for each measure that is known."""
    measures, faults = electrode_measures(series)
    measures = measures or {tr("Misfit (%)"): np.full(faults.shape, np.nan)}
    height = float(np.clip(0.07 * len(faults), 2, 5))
    pitch = 0.1 + height + _UNDER_INCHES + BAR_INCHES
    caption = [tr("The median of each electrode's readings on each date. × marks a fault, and grey is not known.")]
    failing = (np.flatnonzero(faults[:, -1]) + 1).tolist()
    notes = [tr("Faulty on the last date: {numbers:electrode|electrodes} {numbers:list}.", numbers=failing)]
    page = Page(tr("Quality of the electrodes"), len(measures) * pitch, caption, style, notes=notes * bool(failing))
    for number, (label, values) in enumerate(measures.items()):
        axes = page.panel(0.1 + number * pitch, height)
        x = _time_axis(axes, series)
        half = _usual_gap(x) / 2
        # Neighbours meet halfway, unless dates are missing between them.
        meet, middles = np.diff(x) < 5 * half, (x[:-1] + x[1:]) / 2
        starts = np.append(x[0] - half, np.where(meet, middles, x[1:] - half))
        ends = np.append(np.where(meet, middles, x[:-1] + half), x[-1] + half)
        known = values[values > 0]
        typical = float(np.median(known)) if known.size else 1.0
        scale = ScalarMappable(LogNorm(typical / 2, typical * 15), "YlOrRd")
        colours = np.ones((len(values), 2 * len(x) - 1, 4))
        colours[:, ::2] = np.where(np.isnan(values)[..., None], (0.8, 0.8, 0.8, 1), _colours(scale, values))
        edges = np.column_stack([starts, ends]).ravel()
        axes.pcolormesh(edges, np.arange(len(values) + 1) + 0.5, colours, rasterized=True)
        electrode, date = np.nonzero(faults)
        size = min(7, 72 * height / len(values) + 2)
        axes.plot(x[date], electrode + 1, "X", color="black", markersize=size, mec="white", mew=0.5)
        axes.set(xlim=edges[[0, -1]], ylim=(len(values) + 0.5, 0.5), ylabel=tr("Electrode"))
        axes.yaxis.set_major_locator(MaxNLocator(int(4 * height), integer=True, steps=[1, 2, 5, 10]))
        draw_colour_bar(page.bar(0.1 + number * pitch + height + _UNDER_INCHES), scale, label)
    return page


def _colours(scale: ScalarMappable, values: Floats) -> Floats:
    return np.asarray(scale.cmap(scale.norm(np.clip(np.nan_to_num(values), *scale.get_clim()))))


def _usual_gap(x: Floats) -> float:
    return float(np.median(np.diff(x))) if len(x) > 1 else 1.0


def _with_gaps(x: Floats, *columns: Floats) -> Floats:
    """Break a line where a regular series has missed several dates."""
    gaps = np.flatnonzero((np.diff(x) > 3.5 * _usual_gap(x)) & (len(x) > 10)) + 1
    return np.insert(np.array([x, *columns]), gaps, np.nan, axis=1)


def _time_axis(axes: Axes, series: TimeLapse) -> Floats:
    """Label the axis, and return each date's place on it: its time, or if any has none, its step."""
    calendar: Any = dates  # It has no annotations.
    if (times := date_times(series)) is not None and len(times) > 1:
        days, span = calendar.date2num(np.datetime64(0, "s")) + times / _SECONDS_A_DAY, np.ptp(times)
        if np.diff(times).min() > span / 9:
            axes.set_xticks(days)
        else:
            axes.xaxis.set_major_locator(calendar.AutoDateLocator(minticks=3, maxticks=8, interval_multiples=False))
        # Numbers need no translation.
        clock = "\n%H:%M:%S" if span < 600 else "\n%H:%M" if span < 5 * _SECONDS_A_DAY else ""
        axes.xaxis.set_major_formatter(calendar.DateFormatter(f"%Y-%m-%d{clock}"))
        return np.asarray(days)
    names = date_names(series)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda step, _: short(names.get(round(step), ""), 20).replace("$", r"\$"))
    )
    return np.array(list(names), dtype=float)
