"""The map as a page: the plan of the site, or a plan for each of its slices, with a legend and a caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.font_manager import FontProperties

from fieldkit.ert.image import Image
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.output.figures.marks import draw_contours
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, LINE_INCHES, WIDTH_INCHES, Page, PageWords, paper_room
from fieldkit.output.figures.scales import INCHES_A_METRE, scale_that_fits, scale_words
from fieldkit.output.maps.plan_view import draw_plan_view, extent_of, system_line
from fieldkit.output.maps.rasters import Rasters, colour_range
from fieldkit.output.maps.site import SiteMap
from fieldkit.style import Style

# The heights of a plan: on a page that is cut to it, and the least on any paper.
_USUAL_INCHES, _LOWEST_INCHES = (3.2, 6.4), 1.8
_LEGEND_INCHES, _HEADING_INCHES, _BETWEEN_INCHES = 0.6, 0.3, 0.4
_MOST_NAMED = 3
_DIFFERENCES = {
    (True, False): marked("Where {first} crosses {second}, resistivity differs by a factor of {factor:rounded2}."),
    (False, True): marked("Where {first} crosses {second}, height differs by {step:.2f} m."),
    (True, True): marked(
        "Where {first} crosses {second}, resistivity differs by a factor of {factor:rounded2}, "
        "and height by {step:.2f} m."
    ),
}


def title_of(site: SiteMap, style: Style) -> str:
    return style.title or (tr("Site map: {name}", name=site.name) if site.name else tr("Site map"))


def slice_scale(site: SiteMap, style: Style) -> ScalarMappable:
    return log_scale(*colour_range(site), style)


def draw_map(site: SiteMap, style: Style, rasters: Rasters | None = None) -> Page:
    count = len(rasters.names) if rasters else 1
    across, (wide, tall) = 1 if count == 1 else 2, np.ptp(extent_of(site), axis=0)
    rows, heading = -(-count // across), _HEADING_INCHES if rasters else 0.1
    title, notes, cautions = title_of(site, style), _notes(site), _cautions(site, rasters)
    caption = [tr("Poorly resolved ground is blank. A section is shown in a narrow strip along its line.")]
    caption, bar = (caption, BAR_INCHES) if rasters else ([], 0)

    def room(style: Style) -> tuple[float, float, float]:
        """Return the width of the body, and the greatest width and height of each plan."""
        body, height = paper_room(style) or (WIDTH_INCHES, np.inf)
        words = PageWords(title, caption, style, cautions, notes, body).inches + LINE_INCHES
        tallest = (height - words - bar - _LEGEND_INCHES) / rows - heading - AXIS_INCHES
        return body, (body - _BETWEEN_INCHES * (across - 1)) / across, tallest if style.paper else WIDTH_INCHES

    def fits(style: Style) -> bool:
        (_, width, height), size = room(style), INCHES_A_METRE / (style.scale or 1)
        return wide * size <= width and tall * size <= height and height >= _LOWEST_INCHES

    scale, notices = scale_that_fits(style, fits)
    body, width, height = room(style)
    if not style.paper:
        usual = np.clip(width * tall / wide, *(np.array(_USUAL_INCHES) / across**0.7))
        height = max(float(usual), tall * INCHES_A_METRE / scale if scale else 0)
        notices = (Notice("map.scale-does-not-fit", asked=style.scale),) if notices else ()
    pitch = heading + (height := max(height, _LOWEST_INCHES)) + AXIS_INCHES
    notes += [" ".join(scale_words(style, scale))]
    page = Page(title, rows * pitch + bar + _LEGEND_INCHES, caption, style, cautions=cautions, notes=notes, width=body)
    page.notices = notices
    for number in range(count):
        row, column = divmod(number, across)
        axes = page.panel(row * pitch + heading, height, column * (width + _BETWEEN_INCHES), width)
        if rasters:
            _draw_slice(axes, site, style, rasters, number)
        entries = draw_plan_view(axes, site, scale and scale / INCHES_A_METRE)
        axes.yaxis.label.set_visible(not column)
    if rasters:
        draw_colour_bar(page.bar(rows * pitch), slice_scale(site, style), tr("Resistivity (Ω·m)"))
    key, columns = page.panel(rows * pitch + bar + 0.05, _LEGEND_INCHES - 0.05), 4 if body > 8 else 3
    key.set_axis_off()
    key.legend(
        handles=entries, loc="upper left", ncols=columns, frameon=False, fontsize=9, borderaxespad=0, borderpad=0
    )
    return page


def draw_map_into(axes: Axes, site: SiteMap, style: Style, rasters: Rasters | None = None) -> None:
    """Draw the plan, over the first slice if there is one, with its legend and system below."""
    if rasters:
        _draw_slice(axes, site, style, rasters, 0)
    entries = draw_plan_view(axes, site)
    legend = axes.legend(handles=entries, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, fontsize=8)
    legend.set_title("\n".join([*_notes(site), *_cautions(site, rasters)]).replace("$", r"\$"), FontProperties(size=8))
    legend.set_frame_on(False)


def _draw_slice(axes: Axes, site: SiteMap, style: Style, rasters: Rasters, number: int) -> None:
    scale, values = slice_scale(site, style), np.ma.masked_invalid(rasters.resistivity[number])
    axes.imshow(
        values, scale.cmap, LogNorm(*scale.get_clim()), extent=rasters.extent, interpolation="nearest", zorder=1
    )
    if style.contours and values.count() > 3:
        west, _, _, north = rasters.extent
        down, along = (np.indices(values.shape) + 0.5) * rasters.pixel
        shares, hidden = np.ma.filled(scale.norm(values), 0), np.ma.getmaskarray(values)
        draw_contours(axes, west + along, north - down, shares, hidden, scale, style.contour_levels)
    axes.set_title(rasters.names[number], fontsize=10, loc="left", y=1)


def _notes(site: SiteMap) -> list[str]:
    left_out = [tr("Not on this map: {surveys:list}.", surveys=site.left_out)] if site.left_out else []
    return [" ".join([system_line(site), *left_out])]


def _cautions(site: SiteMap, rasters: Rasters | None) -> list[str]:
    lines = []
    if assumed := [one.name for one in site.surveys if site.crs and not one.own_crs]:
        lines.append(tr("The coordinate system of {surveys:list} is assumed.", surveys=assumed))
    differing = [one for one in site.crossings if one.agrees is False]
    for one in differing[:_MOST_NAMED]:
        both, step = one.comparison, abs(one.height_difference or 0)
        template = _DIFFERENCES[bool(both and not both.agrees), one.heights_agree is False]
        lines.append(tr(template, first=one.surveys[0], second=one.surveys[1], factor=both and both.factor, step=step))
    if more := differing[_MOST_NAMED:]:
        lines.append(tr("Lines disagree at {n:# more crossing|# more crossings}.", n=len(more)))
    lines += rasters.cautions if rasters else ()
    images = [one for one in site.surveys if rasters and isinstance(one.result, Image)]
    if stale := [one.name for one in images if not one.current]:
        lines.append(tr("The results of {surveys:list} are out of date.", surveys=stale))
    return lines
