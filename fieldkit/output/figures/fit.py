"""Observed, calculated and misfit pseudosections: where a section explains its readings, and where it does not."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from fieldkit.ert.section import Section
from fieldkit.labels import marked, tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.colours import draw_colour_bar, ip_scale, log_scale
from fieldkit.output.figures.marks import ENDS_INCHES, draw_ends, shown_distance
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, WIDTH_INCHES, Page
from fieldkit.style import Style
from fieldkit.survey.types import Bools, Floats

_LABELS = {
    "resistivity": marked("Apparent resistivity (Ω·m)"),
    "chargeability": marked("Apparent chargeability (mV/V)"),
    "phase": marked("Apparent phase (mrad)"),
}
_MISFIT = marked("Observed minus calculated, divided by the error")
_CROSSES = marked("Crosses mark down-weighted readings.")
_LEAST_RATIO = 1.5
_MISFIT_REACH = 4
_PANEL_INCHES, _HEADING_INCHES, _GAP_INCHES = 1.7, 0.28, 0.6


def line_ends(section: Section, style: Style) -> tuple[float, float]:
    return shown_distance(style, float(section.x.min()), float(section.x.max()))


def by_array(section: Section) -> dict[str, Bools]:
    """Dipole-dipole and Wenner see terrain and bodies in opposite ways, so each kind gets its own panels."""
    places = np.full(max(section.response.abmn.max(), section.electrode_numbers.max()) + 1, np.nan)
    places[section.electrode_numbers] = section.electrode_x
    current, potential = (np.sort(places[dipoles]).T for dipoles in np.hsplit(section.response.abmn, 2))
    apart = ((current[1] < potential[0]) | (potential[1] < current[0])) & np.isfinite(current[1] + potential[1])
    return (
        {tr("Dipole-dipole"): apart, tr("Other arrays"): ~apart}
        if 0.1 < apart.mean() < 0.9
        else {"": np.ones_like(apart)}
    )


def draw_readings(
    axes: Axes, section: Section, rows: Bools, values: Floats, scale: ScalarMappable, title: str, style: Style
) -> None:
    """Draw each reading one spacing wide, over the depths of the levels next to it."""
    x, depth, values = section.response.x[rows], section.response.depth[rows], values[rows]
    spacing = float(np.median(np.diff(np.unique(section.electrode_x))))
    half = max(np.diff(np.unique(depth), prepend=0).max() / 2, spacing / 7)
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (spacing / 2, half)
    order = np.argsort(depth, kind="stable")
    boxes = np.column_stack([x, depth])[order, None] + corners
    colours = scale.to_rgba(np.where((values > 0) | (not isinstance(scale.norm, LogNorm)), values, np.nan)[order])
    axes.add_collection(PolyCollection(boxes, facecolors=colours, edgecolors="face", linewidths=0.3), autolim=False)
    axes.set(xlim=line_ends(section, style), ylim=(style.depth or depth.max() + half, 0), ylabel=tr("Depth (m)"))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(title, loc="left", fontsize=10, y=1)


def fitted_ip(section: Section) -> list[str]:
    """Return which of chargeability and phase were inverted."""
    return [name for name in ("chargeability", "phase") if getattr(section.response, f"observed_{name}") is not None]


def draw_fit(section: Section, quantity: str = "resistivity", style: Style | None = None) -> Page:
    """Draw the readings, the section's response, and their difference in errors, with outliers crossed."""
    response, arrays, style = section.response, by_array(section), style or Style()
    is_ip = quantity != "resistivity"
    observed, calculated, misfit, scale = (
        _polarisation(section, quantity, style) if is_ip else _resistivities(section, style)
    )
    misfits = ScalarMappable(Normalize(-_MISFIT_REACH, _MISFIT_REACH), "coolwarm")
    crossed = np.isin(np.arange(len(observed)), [] if is_ip else response.down_weighted)
    label = tr(_LABELS[quantity])
    if section.has_holes:
        return _draw_hole_fit(
            section, observed, calculated, misfit, crossed, label, "linear" if is_ip else "log", style
        )

    key = tr("Readings at their median depths, not a section. A good fit leaves no pattern in the misfit.")
    pitch, below, above = _HEADING_INCHES + _PANEL_INCHES, AXIS_INCHES + BAR_INCHES, ENDS_INCHES * bool(style.ends)
    tops = above + _HEADING_INCHES + np.array([0, pitch, 2 * pitch + below])
    figure = _page(section, above + 3 * pitch + 2 * below, key, crossed, style)
    width = (WIDTH_INCHES + _GAP_INCHES) / len(arrays) - _GAP_INCHES
    for column, (name, rows) in enumerate(arrays.items()):
        first, second, third = (figure.panel(top, _PANEL_INCHES, column * (width + _GAP_INCHES), width) for top in tops)
        heading = tr("Observed: {array}", array=name.lower()) if name else tr("Observed")
        draw_ends(first, style, raised=20)
        draw_readings(first, section, rows, observed, scale, heading, style)
        draw_readings(second, section, rows, calculated, scale, tr("Calculated"), style)
        draw_readings(third, section, rows, misfit, misfits, tr("Misfit"), style)
        third.plot(response.x[rows & crossed], response.depth[rows & crossed], "x", color="black", markersize=5)
        first.set_xticks([])
        for axes in (second, third):
            axes.set_xlabel(tr("Distance along the line (m)"))
        for axes in (first, second, third):
            axes.yaxis.label.set_visible(column == 0)
    values, errors = (figure.bar(top + _PANEL_INCHES + AXIS_INCHES) for top in tops[1:])
    draw_colour_bar(values, scale, label)
    draw_colour_bar(errors, misfits, tr(_MISFIT))
    return figure


def _page(section: Section, inches: float, key: str, crossed: Bools, style: Style) -> Page:
    caption, cautions = image_words(section)
    caption = [*caption, f"{key} {tr(_CROSSES)}" if crossed.any() else key]
    return Page(section.name or tr("Fit to the readings"), inches, caption, style, cautions=cautions)


def _draw_hole_fit(
    section: Section,
    observed: Floats,
    calculated: Floats,
    misfit: Floats,
    crossed: Bools,
    label: str,
    kind: str,
    style: Style,
) -> Page:
    """Readings between holes share their midpoints, so they are set against each other and gathered by electrode."""
    key = tr("In a good fit, the points lie on the diagonal, all electrodes fit equally well, and there is no pattern.")
    side, lower = 2 * _PANEL_INCHES, 2 * _HEADING_INCHES + 2 * _PANEL_INCHES + AXIS_INCHES
    height = lower + _PANEL_INCHES + AXIS_INCHES + BAR_INCHES
    figure = _page(section, height, key, crossed, style)
    against, by_reading = figure.panel(_HEADING_INCHES, side, 0, side), figure.panel(lower, _PANEL_INCHES)
    for axes, x, y in ((against, observed, calculated), (by_reading, np.arange(len(misfit)) + 1, misfit)):
        axes.plot(x[~crossed], y[~crossed], ".", markersize=3, color="#1f5f99")
        axes.plot(x[crossed], y[crossed], "x", markersize=5, color="black")
    ends = [np.nanmin(observed), np.nanmax(observed)]
    against.plot(ends, ends, color="0.4", linewidth=0.7)
    against.set(xscale=kind, yscale=kind, xlabel=tr("Observed"), ylabel=tr("Calculated"))
    if kind == "log":
        for axis in (against.xaxis, against.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends[1] < 300 * ends[0] else (1,)))
            axis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    by_reading.axhline(0, color="0.4", linewidth=0.7)
    by_reading.set(xlabel=tr("Reading"), ylabel=tr("Errors"))

    abmn, is_known = section.response.abmn, np.isfinite(misfit)
    size = max(abmn.max(), section.electrode_numbers.max()) + 1
    squares, counts = (
        np.bincount(abmn[is_known].ravel(), np.repeat(each[is_known], 4), size) for each in (misfit**2, 1.0 * is_known)
    )
    scale = ScalarMappable(Normalize(0, _MISFIT_REACH), "YlOrRd")
    colours = scale.to_rgba(np.sqrt(squares / np.maximum(counts, 1))[section.electrode_numbers])
    places = figure.panel(_HEADING_INCHES, side, side + 1.5 * _GAP_INCHES, WIDTH_INCHES - side - 1.5 * _GAP_INCHES)
    places.plot(section.x[0], section.z[0], color="black", linewidth=0.8)
    places.scatter(section.electrode_x, section.electrode_z, 30, colours, edgecolors="0.3", linewidths=0.4, zorder=3)
    places.set(xlabel=tr("Distance along the line (m)"), ylabel=tr("Elevation (m)"))
    places.ticklabel_format(useOffset=False, style="plain")
    titles = label, tr("Misfit by electrode"), tr(_MISFIT)
    for axes, title in zip((against, places, by_reading), titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10, y=1)
    bar = figure.bar(lower + _PANEL_INCHES + AXIS_INCHES)
    draw_colour_bar(bar, scale, tr("RMS misfit of an electrode's readings, divided by their errors"))
    return figure


def _resistivities(section: Section, style: Style) -> tuple[Floats, Floats, Floats, ScalarMappable]:
    response = section.response
    observed, calculated = response.observed * response.factor, response.calculated * response.factor
    low, high = np.percentile(observed[observed > 0], [1, 99])
    widening = max(1, _LEAST_RATIO * low / high) ** 0.5
    misfit = -np.log(np.maximum(calculated / observed, 1e-9)) / response.error
    return observed, calculated, misfit, log_scale(low / widening, high * widening, style)


def _polarisation(section: Section, quantity: str, style: Style) -> tuple[Floats, Floats, Floats, ScalarMappable]:
    names = (f"observed_{quantity}", f"calculated_{quantity}", f"{quantity}_error")
    observed, calculated, error = (1000 * getattr(section.response, name) for name in names)
    low, high = np.nanpercentile(observed, [2, 98])
    scale = ip_scale(min(low, 0), max(high, 1), getattr(style, f"{quantity}_range"))
    return observed, calculated, (observed - calculated) / error, scale
