"""The change on each date of a series, as panels on one colour scale."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter

from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.timelapse.series import SeriesDate, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.grids import GridPanel, PanelGrid, draw_grids
from fieldkit.output.figures.page import Page
from fieldkit.output.figures.quantities import Coloured, quantities
from fieldkit.output.figures.section import draw_section_into, section_window
from fieldkit.output.figures.slices import draw_slice_into, slice_size
from fieldkit.output.figures.truth import TruthKey, write_label
from fieldkit.output.placed_truth import on_section, on_volume
from fieldkit.output.series_views import change_reach, date_names, shown_change, strongest, zone_outline
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.survey.types import Floats

MOST_PANELS = 120


def draw_changes(
    series: TimeLapse,
    style: Style | None = None,
    zones: Sequence[Zone] = (),
    slicing: Slicing | None = None,
    most: int = MOST_PANELS,
) -> Page:
    """Draw the baseline, and the change on every later date, or on `most` that are evenly spread up to the last."""
    style, baseline, later = style or Style(), series.baseline, series.imaged[1:]
    dates = [later[at] for at in np.unique(np.linspace(len(later) - 1, 0, min(most, len(later))).round().astype(int))]
    reach, names = change_reach(series), date_names(series)
    resistivity = next(quantities(baseline, style))
    scale = ScalarMappable(Normalize(-reach, reach), "coolwarm")
    change = Coloured(tr("Change in resistivity since the baseline (%)"), np.zeros(0), scale, "change")

    def quantity(date: SeriesDate | None) -> Coloured:
        return resistivity if date is None else change._replace(values=shown_change(series.change(date)))

    def panels(paint: partial[None]) -> list[GridPanel]:
        first = tr("Baseline, {date}", date=names[series.imaged[0].step])
        return [
            GridPanel(first, partial(paint, None)),
            *(
                GridPanel(names[one.step] + " *" * (not one.fitted), partial(paint, one), not one.fitted)
                for one in dates
            ),
        ]

    def paint_section(section: Section, date: SeriesDate | None, axes: Axes, in_full: bool) -> None:
        (draw_section_into if in_full else _draw_small)(axes, section, style, quantity(date))
        _draw_zones(axes, section, zones, named=date is None)

    def paint_slice(view: Slice, date: SeriesDate | None, axes: Axes, in_full: bool) -> None:
        plain = style if in_full else replace(style, truth=None, contours=False)
        draw_slice_into(axes, view, plain, quantity(date))
        _draw_zones(axes, view, zones, named=date is None)

    caption = [
        tr(
            "A change within one standard deviation is grey, and from two it has its full colour. "
            "Poorly resolved ground is faded or blank."
        )
    ]
    if isinstance(baseline, Section):
        left, right, bottom, top = section_window(baseline, style)
        grids = [PanelGrid(panels(partial(paint_section, baseline)), right - left, top - bottom)]
        key = TruthKey(on_section(style.truth, baseline))
    else:
        views = _views(series, baseline, slicing or Slicing())[: None if slicing or len(dates) < 25 else 1]
        grids = [
            PanelGrid(panels(partial(paint_slice, one)), *slice_size(one, style), is_map=one.distance is None)
            for one in views
        ]
        places = [as_shown(one.name) for one in views]
        caption.append(tr("From the top of the page: {places}.", places="; ".join(places)))
        key = TruthKey(on_volume(style.truth, baseline))
    cautions = list(image_words(baseline)[1])
    if not all(one.fitted for one in dates):
        cautions.append(tr("* The change on this date does not explain its readings, and may be false."))
    if len(dates) < len(later):
        caption.append(tr("{shown:,} of {count:,} later dates are shown.", shown=len(dates), count=len(later)))
    if failed := [one.name for one in series.dates if one.failure is not None]:
        caption.append(tr("No image could be made of: {names:list}.", names=failed))
    if any(one.corrected for one in dates):
        caption.append(tr("Corrected for temperature."))
    title = tr("Change since {baseline}", baseline=baseline.name or names[series.imaged[0].step])
    return draw_grids(title, grids, [resistivity, change], key, style, [" ".join(caption)], cautions)


def _views(series: TimeLapse, volume: Volume, slicing: Slicing) -> list[Slice]:
    """Return the slices and cuts that were asked for, or else one of each through the strongest change."""
    changed = replace(volume, change=np.exp(strongest(series)))
    drawn = slicing.through(changed)
    slices = drawn.slices if slicing.depths or slicing.elevations else [changed.layer(changed.main_anomaly[2])]
    return [*slices, *(drawn.cuts if slicing.cuts else drawn.cuts[:1])]


def _draw_small(axes: Axes, section: Section, style: Style, quantity: Coloured) -> None:
    """Draw the cells alone, which is several times quicker, and all that a small panel can show."""
    colours = quantity.scale.to_rgba(quantity.values.ravel()).reshape(*quantity.values.shape, 4)
    strength = (section.opacity >= 0.5 if style.clip else section.opacity) * (
        section.z[0, 0] - section.z[:-1, :1] < (style.depth or np.inf)
    )
    axes.pcolormesh(section.x, section.z, 1 - strength[..., None] * (1 - colours), rasterized=True)
    axes.plot(section.x[0], section.z[0], color="black", linewidth=0.6)
    axes.plot(section.electrode_x[section.in_hole], section.electrode_z[section.in_hole], ".k", markersize=1.5)
    left, right, bottom, top = section_window(section, style)
    has_heights = bool(section.z[0].any() or section.top)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=tr("Distance (m)"))
    axes.set_ylabel(tr("Elevation (m)") if has_heights else tr("Depth (m)"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False, style="plain")
    if not has_heights:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda z, _: f"{abs(z):g}" if z <= 0 else ""))


def _draw_zones(axes: Axes, picture: Section | Slice, zones: Sequence[Zone], named: bool) -> None:
    for zone in zones:
        outline: Floats | None = zone_outline(zone, picture)
        if outline is not None:
            axes.plot(*outline.T, color="black", linewidth=0.7, zorder=4, scalex=False, scaley=False)
            if named and zone.name:
                write_label(axes, zone.name, *(outline.min(axis=0) + outline.max(axis=0)) / 2)
