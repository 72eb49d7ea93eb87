"""Pictures of a Cole-Cole inversion: the fit, the layers, and what is resolved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fieldkit.cole_cole.model import NAMES, UNITS
from fieldkit.cole_cole.result import UNRESOLVED_ABOVE, WEAK_ABOVE, Estimate, Sweep
from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.labels import tr
from fieldkit.output.figures.joint_curves import SYMBOLS, Panel, panels, symbol
from fieldkit.output.figures.marks import draw_ends, shown_distance
from fieldkit.output.figures.page import Page
from fieldkit.output.tables.cole_cole import decay_table, result_tables
from fieldkit.output.words import as_sentence
from fieldkit.style import Style
from fieldkit.wording import rounded

_COLOURS = {"rho0": "#0b63a8", "m": "#c1272d", "tau": "#e08a00", "c": "#1b7f3b", "thickness": "#555555"}
_INK, _GRID, _LOST = "#1b1b1b", "#e4e4e4", "#d9d9d9"
_MOST_IN_KEY = 6


def draw_fit(result: JointResult, style: Style | None = None) -> Page:
    """Draw each method's data with their errors, and the curves that the layers give."""
    shown = panels(result)
    columns = len(shown) if len(shown) <= 3 else (len(shown) + 1) // 2
    rows = -(-len(shown) // columns)
    figure = _page(result.name, (), max(7, 4.6 * columns), 3.9 * rows, style, result.verdict)
    for number, panel in enumerate(shown, 1):
        _draw_panel(figure.add_subplot(rows, columns, number), panel)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    key = []
    for trace, shade in zip(panel.traces, np.linspace(0.15, 0.8, len(panel.traces)), strict=True):
        colour = colormaps["viridis"](shade)
        for rows, face in ((trace.measured > 0, colour), (trace.measured < 0, "white")):
            size = np.abs(trace.measured[rows])
            bars = [np.minimum(trace.error[rows], 0.8 * size), trace.error[rows]]
            axes.errorbar(trace.x[rows], size, bars, fmt="o", ms=3.5, color=colour, mfc=face, elinewidth=0.6)
        for run in trace.unbroken:
            style = ("--" if trace.calculated[run[0]] < 0 else "-") + "_" * (len(run) == 1)
            axes.plot(trace.x[run], np.abs(trace.calculated[run]), style, color=colour, linewidth=1.3)
        if 1 < len(panel.traces) <= _MOST_IN_KEY:
            key.append(Line2D([], [], color=colour, label=f"ABMN {trace.label}"))
    if any((trace.measured < 0).any() or (trace.calculated < 0).any() for trace in panel.traces):
        key.append(Line2D([], [], color=_INK, marker="o", ms=4, mfc="white", linestyle="--", label=tr("Negative")))
    axes.set(xscale="log", yscale="log", xlabel=panel.across, ylabel=panel.up)
    axes.set_title(panel.method, loc="left", size=11)
    _finish(axes, "xy")
    if key:
        axes.legend(handles=key, fontsize=8)


def draw_layers(result: JointResult, style: Style | None = None) -> Page:
    """Draw each parameter against depth with one standard error. What is not resolved is hatched, and has no value."""
    estimates = {(each.layer, each.name): each for each in result.appraisal.estimates}
    layers = result.appraisal.earth.layers
    tops = np.cumsum([0, *(layer.thickness or 0 for layer in layers[:-1])])
    edges = np.append(tops, 1.4 * tops[-1] or 1)
    figure = _page(result.name, (), 11, 2.2 if len(layers) == 1 else 4.9, style, result.verdict)
    row = figure.subplots(1, 4, sharey=True)
    for axes, name in zip(row, NAMES, strict=False):
        for index in range(len(layers)):
            _draw_estimate(axes, estimates.get((index, name)), edges[index], edges[index + 1])
        for depth in tops[1:]:
            axes.axhline(depth, color=_INK, linewidth=0.7)
        axes.set_xlabel(f"{SYMBOLS[name]} ({UNITS[name]})" if UNITS[name] else SYMBOLS[name])
        ends = [end for (_, own), each in estimates.items() if own == name and each.believable for end in each.interval]
        if not ends:
            axes.set_xticks([])
        elif UNITS[name]:
            axes.set(xscale="log", xlim=(min(ends) / 3, max(ends) * 3))
        else:
            axes.set_xlim(0, 1 if name == "c" else min(1, 1.5 * max(ends)))
        _finish(axes, "x" if ends and UNITS[name] else "")
    row[0].set(ylim=(edges[-1], 0), ylabel=tr("Depth (m)") if len(layers) > 1 else tr("Uniform ground"))
    if len(layers) == 1:
        row[0].set_yticks([])
    else:
        beside = row[-1].secondary_yaxis("right")
        beside.set_yticks(
            (edges[:-2] + edges[1:-1]) / 2, [f"h {estimates[i, 'thickness'].text}" for i in range(len(layers) - 1)]
        )
        beside.tick_params(length=0)
    return figure


def _draw_estimate(axes: Axes, estimate: Estimate | None, top: float, base: float) -> None:
    if estimate and estimate.believable:
        colour = _COLOURS[estimate.name]
        axes.fill_betweenx([top, base], *estimate.interval, color=colour, alpha=0.25, linewidth=0)
        axes.plot([estimate.value] * 2, [top, base], color=colour, linewidth=2.2, solid_capstyle="butt")
    elif estimate:
        axes.axhspan(top, base, facecolor="none", edgecolor="#b0b0b0", hatch="//", linewidth=0)
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5}
    words = estimate.text if estimate else tr("not polarisable")
    axes.text(
        0.5, (top + base) / 2, words, transform=axes.get_yaxis_transform(), ha="center", va="center", size=9, bbox=box
    )


def draw_resolution(result: JointResult, style: Style | None = None) -> Page:
    """Draw each unknown's uncertainty for every choice of methods, beside the combinations that the data fix."""
    appraisal, resolution = result.appraisal, result.appraisal.resolution
    labels = [symbol(unknown, len(appraisal.earth.layers)) for unknown in resolution.unknowns]
    width = max(10, 3.5 + 1.15 * len(labels))
    figure = _page(
        result.name,
        [as_sentence(one) for one in appraisal.findings],
        width,
        1.8 + 0.42 * max(len(labels), len(appraisal.ranking)),
        style,
    )
    table, circles = figure.subplots(1, 2)
    uncertainty = np.array([standing.uncertainty for standing in appraisal.ranking])
    grades = (uncertainty > WEAK_ABOVE).astype(int) + ~(uncertainty <= UNRESOLVED_ABOVE)
    table.imshow(np.array([(11, 99, 168), (173, 208, 235), (230, 230, 230)])[grades] / 255, aspect="auto")
    for (row, column), value in np.ndenumerate(uncertainty):
        words = "×" if grades[row, column] == 2 else rounded(100 * float(value), 2)
        table.text(column, row, words, ha="center", va="center", size=9, color=_INK if grades[row, column] else "white")
    table.set_yticks(range(len(uncertainty)), [standing.name for standing in appraisal.ranking])
    table.set_title(tr("Uncertainty in per cent; × is unresolved"), size=10)

    weights, errors = resolution.eigenparameters, resolution.eigenparameter_errors
    rows, columns = np.indices(weights.shape).reshape(2, -1)
    colours = np.array([_COLOURS[name] for _, name in resolution.unknowns])[columns]
    circles.scatter(
        columns, rows, 480 * weights.ravel() ** 2, np.where(weights.ravel() > 0, colours, "#ffffff"), edgecolors=colours
    )
    for row in np.flatnonzero(~(errors <= UNRESOLVED_ABOVE)):
        circles.axhspan(row - 0.5, row + 0.5, color=_LOST, zorder=0, linewidth=0)
    circles.set_yticks(
        range(len(errors)),
        [f"± {rounded(100 * e, 2)} %" if e <= UNRESOLVED_ABOVE else tr("unresolved") for e in errors],
    )
    circles.set(xlim=(-0.5, len(labels) - 0.5), ylim=(len(errors) - 0.5, -0.5))
    circles.set_title(tr("Eigenparameters, best first; an open circle is negative"), size=10)
    for axes in (table, circles):
        axes.set_xticks(range(len(labels)), labels)
    return figure


def draw_sweep(name: str, sweep: Sweep, style: Style | None = None) -> Page:
    """Draw how well each choice of methods would resolve a layer, whatever its time constant turns out to be."""
    columns = [column for column, (layer, _) in enumerate(sweep.unknowns) if layer == sweep.layer]
    columns = columns or list(range(len(sweep.unknowns)))
    caption = tr("Uncertainties if layer {layer} had another τ. Grey is unresolved.", layer=sweep.layer + 1)
    figure = _page(name, [caption], max(7, 3 * len(columns)), 3.6, style)
    row = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
    for axes, column in zip(row, columns, strict=True):
        for standing in sweep.standings:
            dashes = "-" if len(standing.methods) == 1 else "--"
            axes.plot(sweep.taus, np.minimum(100 * standing.uncertainty[:, column], 1e5), dashes, label=standing.name)
        axes.axhspan(100 * UNRESOLVED_ABOVE, 1e4, color=_LOST, alpha=0.6, linewidth=0)
        axes.set(xscale="log", yscale="log", xlabel="τ (s)", title=SYMBOLS[sweep.unknowns[column][1]], ylim=(0.03, 1e4))
        _finish(axes, "xy")
    row[0].set_ylabel(tr("Uncertainty (%)"))
    row[0].legend(fontsize=8)
    return figure


def draw_decays(decays: SurveyDecays, style: Style | None = None) -> Page:
    """Draw a pseudosection of each parameter. A cross is a poor fit, and a grey dot a value that is not resolved."""
    style = style or Style()
    figure = _page(decays.name, [tr("× is a poor fit; grey is unresolved.")], 11, 9.4, style, decays.verdict)
    believable, poor = decays.fits.believable, decays.fits.poor
    crossed = poor & decays.current
    for axes, name, values in zip(figure.subplots(4, sharex=True), NAMES, believable.T, strict=False):
        known = np.isfinite(values)
        axes.plot(decays.x[~known & ~poor], decays.depth[~known & ~poor], "o", ms=3, color=_LOST, zorder=0)
        axes.plot(decays.x[crossed], decays.depth[crossed], "x", ms=4, mew=0.7, color="#d1410c", zorder=3)
        if known.any():
            low, high = np.percentile(values[known], [2, 98]) * [0.95, 1.05]
            low, high = (name == "rho0" and style.range) or (low, high)
            scale = "log" if UNITS[name] else "linear"
            dots = axes.scatter(
                decays.x[known],
                decays.depth[known],
                26,
                values[known],
                norm=scale,
                vmin=low,
                vmax=high,
                linewidths=0,
                cmap=style.colours,
            )
            bar = figure.colorbar(dots, label=f"{SYMBOLS[name]} {UNITS[name]}", pad=0.01)
            _finish(bar.ax, "y" if UNITS[name] else "")
        axes.set(xlim=shown_distance(style, *axes.get_xlim()), ylim=(style.depth or axes.get_ylim()[1], 0))
        axes.set_ylabel(tr("Median depth (m)"))
        axes.set_title(tr("Apparent {symbol}", symbol=SYMBOLS[name]), loc="left", size=10)
    axes.set_xlabel(tr("Distance (m)"))
    draw_ends(figure.axes[0], style, raised=20)
    return figure


def _page(
    name: str, caption: Sequence[str], width: float, height: float, style: Style | None, verdict: str = ""
) -> Page:
    """The verdict says what is resolved, so it stays when the caption is off."""
    return Page(name, height, caption, style, notes=[verdict], width=width - 1).flowing()


def _finish(axes: Axes, logarithmic: str) -> None:
    axes.grid(color=_GRID, linewidth=0.6)
    axes.set_axisbelow(True)
    for axis in (getattr(axes, f"{letter}axis") for letter in logarithmic):
        if abs(np.diff(np.log10(axis.get_view_interval()))[0]) < 1.6:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
        axis.set_minor_formatter(NullFormatter())


def tables_and_pictures(result: object, style: Style | None = None) -> tuple[dict[str, Any], dict[str, Page]]:
    """Return what goes into a folder of results, by the name of its file."""
    if isinstance(result, SurveyDecays):
        return {"decays.csv": decay_table(result)}, {"decays.png": draw_decays(result, style)}
    if not isinstance(result, JointResult):
        raise TypeError(f"a {type(result).__name__} is not a result")
    pictures = {"fit.png": draw_fit(result, style), "layers.png": draw_layers(result, style)}
    if result.appraisal.resolution.unknowns:
        pictures["resolution.png"] = draw_resolution(result, style)
    if result.sweep and result.sweep.unknowns:
        pictures["sweep.png"] = draw_sweep(result.name, result.sweep, style)
    return result_tables(result), pictures
