"""The map as a page: the plan of the site, or a plan for each of its slices, with a legend and a caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from fieldkit.ert.image import Image
from fieldkit.labels import tr
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, WIDTH_INCHES, Page
from fieldkit.output.maps.plan_view import draw_plan_view, extent_of, system_line
from fieldkit.output.maps.rasters import Rasters, colour_range
from fieldkit.output.maps.site import SiteMap
from fieldkit.style import Style

_HEIGHT_INCHES = (3.2, 6.4)
_LEGEND_INCHES, _HEADING_INCHES = 0.5, 0.3


def title_of(site: SiteMap, style: Style) -> str:
    return style.title or site.name or tr("Site map")


def slice_scale(site: SiteMap, style: Style) -> ScalarMappable:
    return log_scale(*colour_range(site), style)


def draw_map(site: SiteMap, style: Style, rasters: Rasters | None = None) -> Figure:
    count = len(rasters.names) if rasters else 1
    across, (wide, tall) = 1 if count == 1 else 2, np.ptp(extent_of(site), axis=0)
    width = (WIDTH_INCHES - AXIS_INCHES * (across - 1)) / across
    height = float(np.clip(width * tall / wide, *(np.array(_HEIGHT_INCHES) / across**0.7)))
    heading = _HEADING_INCHES if rasters else 0.1
    pitch = heading + height + AXIS_INCHES
    plans = -(-count // across) * pitch
    page = Page(
        title_of(site, style), plans + _LEGEND_INCHES + BAR_INCHES * bool(rasters), _caption(site, style, rasters)
    )
    for number in range(count):
        axes = page.panel(number // across * pitch + heading, height, number % across * (width + AXIS_INCHES), width)
        if rasters:
            _draw_slice(axes, site, style, rasters, number)
        entries = draw_plan_view(axes, site)
    if rasters:
        draw_colour_bar(page.bar(plans), slice_scale(site, style), tr("Resistivity (Ω·m)"))
    key = page.panel(plans + BAR_INCHES * bool(rasters), _LEGEND_INCHES)
    key.set_axis_off()
    key.legend(handles=entries, loc="upper left", ncols=4, frameon=False, fontsize=9, borderaxespad=0, borderpad=0)
    return page


def draw_map_into(axes: Axes, site: SiteMap, style: Style, rasters: Rasters | None = None) -> None:
    """Draw the plan, over the first slice if there is one, with its legend and system below."""
    if rasters:
        _draw_slice(axes, site, style, rasters, 0)
    entries = draw_plan_view(axes, site)
    legend = axes.legend(handles=entries, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, fontsize=8)
    legend.set_title(system_line(site), FontProperties(size=8))
    legend.set_frame_on(False)


def _draw_slice(axes: Axes, site: SiteMap, style: Style, rasters: Rasters, number: int) -> None:
    scale, values = slice_scale(site, style), np.ma.masked_invalid(rasters.resistivity[number])
    axes.imshow(
        values, scale.cmap, LogNorm(*scale.get_clim()), extent=rasters.extent, interpolation="nearest", zorder=2
    )
    if style.contours and values.count() > 3:
        levels = style.contour_levels or np.geomspace(*scale.get_clim(), 9)
        if inside := [level for level in levels if values.min() < level < values.max()]:
            axes.contour(values, inside, extent=rasters.extent, origin="upper", colors="k", linewidths=0.4, zorder=2.5)
    axes.set_title(rasters.names[number], fontsize=10, loc="left", y=1)


def _caption(site: SiteMap, style: Style, rasters: Rasters | None) -> list[str]:
    """The system, and all that makes the map incomplete or doubtful, stay when the caption is off."""
    lines = [system_line(site)]
    if site.left_out:
        lines.append(tr("Not on this map: {surveys:list}.", surveys=site.left_out))
    if assumed := [one.name for one in site.surveys if site.crs and not one.own_crs]:
        lines.append(tr("The coordinate system of {surveys:list} is assumed.", surveys=assumed))
    for one in [one for one in site.crossings if one.agrees is False][:4]:
        names = dict(zip(("first", "second"), one.surveys, strict=True))
        if (both := one.comparison) and not both.agrees:
            template = "{first} and {second} differ in resistivity by a factor of {factor:rounded2} where they cross."
            lines.append(tr(template, **names, factor=both.factor))
        if one.heights_agree is False:
            step = abs(one.height_difference or 0)
            lines.append(
                tr("{first} and {second} differ in height by {step:.2f} m where they cross.", **names, step=step)
            )
    if rasters:
        images = [one for one in site.surveys if isinstance(one.result, Image)]
        if unfitted := [one.name for one in images if isinstance(one.result, Image) and not one.result.fitted]:
            lines.append(tr("Caution: the results of {surveys:list} do not fit their readings.", surveys=unfitted))
        if stale := [one.name for one in images if not one.current]:
            lines.append(tr("Caution: the results of {surveys:list} are out of date.", surveys=stale))
        if style.caption:
            lines.append(tr("Poorly resolved ground is blank. A section is shown in a narrow strip along its line."))
    return lines
