"""A sounding's curve beside its layers, as a picture."""

import re
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fieldkit.labels import tr
from fieldkit.output.figures.cautions import layer_cautions
from fieldkit.output.figures.page import AXIS_INCHES, WIDTH_INCHES, Page
from fieldkit.output.figures.truth import TruthKey, draw_truth_beside
from fieldkit.output.placed_truth import at_sounding
from fieldkit.output.words import as_sentence
from fieldkit.style import Style
from fieldkit.survey.types import Floats, Ints
from fieldkit.ves.model import LayeredFit, Layers, SoundingMethod, Soundings
from fieldkit.ves.segments import find_segments
from fieldkit.wording import rounded

_READINGS, _MODEL, _DOUBT, _FAINT = "#1b1b1b", "#0b63a8", "#d1410c", "#9a9a9a"
_KERNEL = "#c77c00"
_MARKERS = "os^Dv"
_MOST_PICTURES = 12
_MOST_LABELS = 8
_PICTURE_FILE = "sounding.png"


def pictured(soundings: Soundings) -> Iterator[tuple[str, LayeredFit]]:
    """Every named sounding gets a picture, and an even choice of the stations of a long line."""
    fits = soundings.fits
    if len(fits) == 1:
        yield _PICTURE_FILE, fits[0]
        return
    is_line = len({round(fit.curve.x, 3) for fit in fits}) == len(fits)
    for index in np.linspace(0, len(fits) - 1, min(len(fits), _MOST_PICTURES) if is_line else len(fits)).round():
        fit = fits[int(index)]
        words = "-".join(re.findall(r"[A-Za-z0-9]+(?:\.[0-9]+)?", fit.curve.name))[:40]
        yield f"sounding-{int(index) + 1:0{len(str(len(fits)))}}-{words}".rstrip("-") + ".png", fit


def draw_sounding(fit: LayeredFit, style: Style | None = None) -> Page:
    """Draw the readings, the fit and its residuals, and the layers with the models that fit about as well."""
    charged = fit.layers.chargeability is not None
    style, inches, cautions = style or Style(), 6.2 if charged else 5.0, layer_cautions([fit])
    truth = TruthKey(at_sounding(style.truth, fit))
    caption = [_caption(fit), *map(as_sentence, fit.equivalences), *truth.notices]
    figure = Page(fit.curve.name, 0.3 + inches + AXIS_INCHES + truth.inches, caption, style, cautions=cautions)
    left, bottom, width, height = figure.box(0.3, inches, 0, WIDTH_INCHES - 0.5 * np.isfinite(fit.curve.elevation))
    box = {"left": left, "right": left + width, "bottom": bottom, "top": bottom + height}
    grid = figure.add_gridspec(1, 2, width_ratios=(3, 2.6 if charged else 2), wspace=0.2, **box)
    heights = (4, 1.6, 1) if charged else (4, 1)
    rows = (
        grid[0]
        .subgridspec(len(heights), 1, height_ratios=heights, hspace=0.08)
        .subplots(sharex=True, squeeze=False)[:, 0]
    )
    columns = grid[1].subgridspec(1, 1 + charged, width_ratios=(2, 1)[: 1 + charged], wspace=0.1)
    beside = columns.subplots(sharey=True, squeeze=False)[0]
    _draw_curve(rows[0], fit)
    _draw_residuals(rows[-1], fit)
    depths = draw_sounding_into(beside[0], fit, style)
    if fit.layers.chargeability is not None:
        rows[1].plot(fit.curve.spacing, 1000 * fit.curve.chargeability, "o", color=_READINGS, markersize=4)
        if fit.calculated_chargeability is not None:
            _draw_calculated(rows[1], fit, 1000 * fit.calculated_chargeability)
        rows[1].set_ylabel(tr("Chargeability (mV/V)"))
        beside[1].plot(*_staircase(1000 * fit.layers.chargeability, fit.layers, depths), color=_MODEL, linewidth=2)
        limits = _chosen(style, "chargeability_range") or (0, max(1, 1100 * fit.layers.chargeability.max()))
        beside[1].set(xlabel=tr("Chargeability (mV/V)"), xlim=limits)
    for axes in figure.axes:
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
    if np.isfinite(elevation := fit.curve.elevation):
        ticks = [tick for tick in beside[0].get_yticks() if depths[0] <= tick <= depths[1]]
        heights_axis = beside[-1].secondary_yaxis("right")
        heights_axis.set_yticks(ticks, [f"{elevation - tick:.1f}" for tick in ticks])
        heights_axis.yaxis.set_minor_formatter(NullFormatter())
        heights_axis.set_ylabel(tr("Elevation (m); the ground is at {elevation:.1f}", elevation=elevation))
    truth.draw(figure, 0.3 + inches + AXIS_INCHES)
    return figure


def _chosen(style: Style, limits: str) -> tuple[float, float] | None:
    """Colour limits bound an axis only if the user chose them: a site's shared ones could cut a layer off."""
    return style.chosen().get(limits)


def _caption(fit: LayeredFit) -> str:
    if fit.method is SoundingMethod.SMOOTH:
        model = tr("Smooth model")
    elif fit.layers.curve_type:
        model = tr("{count:# layer|# layers}, type {type}", count=len(fit.layers), type=fit.layers.curve_type)
    else:
        model = tr("{count:# layer|# layers}", count=len(fit.layers))
    parts = [
        model,
        f"χ² {rounded(round(fit.chi2, 3), 2)}",
        tr("RMS misfit {rms:rounded2} %", rms=round(fit.rms_percent, 2)),
    ]
    if kernel := fit.kernel:
        parts.append(tr("kernel stage: {rms:rounded2} % in the transform", rms=round(kernel.rms_percent, 2)))
        parts += [tr("filter {name}", name=kernel.filter)] if kernel.filter else []
    if correction := fit.curve.terrain_correction:
        parts.append(tr("corrected for terrain by up to {share:percent}", share=round(correction, 4)))
    return "   ·   ".join(parts)


def _draw_curve(axes: Axes, fit: LayeredFit) -> None:
    curve, joined = fit.curve, fit.joined
    segments = _segments(fit)
    for number in np.unique(segments):
        rows, marker = segments == number, _MARKERS[number % len(_MARKERS)]
        label = f"MN/2 = {rounded(curve.dipole[rows].min())} m" if segments.any() else tr("Readings")
        bars = joined[rows] * np.abs(np.expm1(np.outer([-1, 1], np.minimum(curve.error[rows], 2))))
        style = {"color": _READINGS, "markersize": 4, "elinewidth": 0.7, "label": label}
        axes.errorbar(curve.spacing[rows], joined[rows], bars, fmt=marker, **style)  # type: ignore[arg-type]
        if fit.shifts is not None and number:
            label = tr("Before joining") if number == 1 else "_"
            axes.plot(curve.spacing[rows], curve.resistivity[rows], marker, ms=4, mfc="none", c=_FAINT, label=label)
    _draw_calculated(axes, fit, fit.calculated)
    if fit.kernel:
        axes.plot(fit.kernel.u, fit.kernel.observed, "+", color=_FAINT, label=tr("Transform, against 1/λ"))
        axes.plot(fit.kernel.u, fit.kernel.calculated, "--", color=_KERNEL, linewidth=1, label=tr("Kernel stage"))
    if suspects := list(fit.suspects):
        axes.plot(curve.spacing[suspects], joined[suspects], "o", ms=11, mfc="none", c=_DOUBT, label=tr("Suspect"))
    if fit.left_out and (shown := fit.left_out.usable).any():
        axes.plot(fit.left_out.spacing[shown], fit.left_out.resistivity[shown], "x", c=_DOUBT, label=tr("Left out"))
    axes.set(xscale="log", yscale="log", ylabel=tr("Apparent resistivity (Ω·m)"))
    axes.set_xlim(_widened(np.append(curve.spacing, fit.left_out.spacing if fit.left_out else [])))
    axes.set_ylim(_widened(axes.dataLim.intervaly))
    plain_numbers(axes.yaxis)
    axes.legend(fontsize=8, framealpha=0.85)


def _segments(fit: LayeredFit) -> Ints:
    found = find_segments(fit.curve)
    return np.zeros(len(fit.curve), dtype=int) if found is None else found


def _draw_calculated(axes: Axes, fit: LayeredFit, values: Floats) -> None:
    """Each MN has a curve of its own."""
    segments = _segments(fit)
    for number in np.unique(segments):
        rows = np.flatnonzero(segments == number)
        rows = rows[np.argsort(fit.curve.spacing[rows])]
        axes.plot(fit.curve.spacing[rows], values[rows], color=_MODEL, label="_" if number else tr("Calculated"))


def _draw_residuals(axes: Axes, fit: LayeredFit) -> None:
    misses, errors = 100 * (fit.joined / fit.calculated - 1), 100 * fit.curve.error
    order = np.argsort(fit.curve.spacing)
    axes.fill_between(fit.curve.spacing[order], -errors[order], errors[order], color=_MODEL, alpha=0.15, linewidth=0)
    axes.plot(fit.curve.spacing, misses, "o", color=_READINGS, markersize=3)
    reach = 1.2 * max(np.abs(misses).max(), errors.max())
    axes.set(xlabel=f"{tr(fit.curve.spacing_name)} (m)", ylabel=tr("Misfit (%)"), ylim=(-reach, reach))
    plain_numbers(axes.xaxis)


def draw_sounding_into(axes: Axes, fit: LayeredFit, style: Style) -> tuple[float, float]:
    """Draw the layers against depth, and return the least and the greatest depth that are shown."""
    layers, spacing = fit.layers, fit.curve.spacing
    top = min([spacing.min() / 4, *layers.tops[1:2] / 2])
    depths = (float(top), float(max(spacing.max() / 2, 1.8 * layers.tops[-1], 10 * top)))
    depths = (min(depths[0], style.depth / 10), style.depth) if style.depth else depths
    for number, other in enumerate(fit.appraisal.equivalents if fit.appraisal else ()):
        label = "_" if number else tr("Equivalent models")
        axes.plot(*_staircase(other.resistivity, other, depths), color=_MODEL, alpha=0.22, lw=0.8, label=label)
    axes.plot(*_staircase(layers.resistivity, layers, depths), color=_MODEL, linewidth=2.2, label=tr("Layers"))
    if kernel := fit.kernel:
        steps = _staircase(kernel.layers.resistivity, kernel.layers, depths)
        axes.plot(*steps, "--", color=_KERNEL, linewidth=1.3, label=tr("Kernel stage"))
    low, high = _chosen(style, "range") or _widened(
        np.append(layers.resistivity, kernel.layers.resistivity if kernel else []), 2.5
    )
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=depths[::-1])
    axes.set(xlabel=tr("Resistivity (Ω·m)"), ylabel=tr("Depth (m)"))
    if len(layers) <= _MOST_LABELS and fit.method is not SoundingMethod.SMOOTH:
        edges = np.concatenate([depths[:1], np.clip(layers.tops[1:], *depths), depths[1:]])
        for layer, (value, middle) in enumerate(zip(layers.resistivity, np.sqrt(edges[:-1] * edges[1:]), strict=True)):
            if edges[layer] >= depths[1]:
                break
            words = f"{rounded(value)} Ω·m" + "".join(f", {rounded(t)} m" for t in layers.thickness[layer : layer + 1])
            way = 1 if value < np.sqrt(low * high) else -1
            axes.annotate(
                words,
                (float(np.clip(value, low * 1.001, high / 1.001)), middle),
                (6 * way, 0),
                textcoords="offset points",
                ha="left" if way > 0 else "right",
                va="center",
                size=8,
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            )
    if fit.kernel or (fit.appraisal and fit.appraisal.equivalents):
        axes.legend(fontsize=8, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    draw_truth_beside(axes, at_sounding(style.truth, fit))
    return depths


def _staircase(values: Floats, layers: Layers, depths: tuple[float, float]) -> tuple[Floats, Floats]:
    edges = np.concatenate([depths[:1], np.clip(layers.tops[1:], *depths), depths[1:]])
    return np.repeat(values, 2), np.repeat(edges, 2)[1:-1]


def _widened(values: Floats, margin: float = 1.2) -> tuple[float, float]:
    """Return limits that span at least a factor of five, so that a level curve looks level."""
    low, high = float(values[values > 0].min()), float(values.max())
    margin = max(margin, np.sqrt(5 * low / high))
    return low / margin, high * margin


def plain_numbers(axis: Axis) -> None:
    decades = abs(np.diff(np.log10(axis.get_view_interval()))[0])
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < (2 if axis is axis.axes.xaxis else 3) else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    axis.set_minor_formatter(NullFormatter())
