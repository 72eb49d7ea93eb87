"""The part of a report that shows where its surveys lie, and whether lines agree where they cross."""

from collections.abc import Iterator

from fieldkit.labels import tr
from fieldkit.output.maps.sheet import draw_map
from fieldkit.output.maps.site import SiteMap
from fieldkit.output.report.blocks import Block, Bullets, Picture, ReportTable
from fieldkit.output.summaries.crossings import crossing_rows
from fieldkit.style import Style


def map_blocks(site: SiteMap, style: Style) -> Iterator[Block]:
    """One survey on a grid of its own has nothing to be placed against."""
    if not site.surveys or (site.is_local and len(site.surveys) + len(site.boreholes) == 1):
        return
    yield Picture.of(draw_map(site, style, None), tr("The surveys and boreholes of this report."))
    if site.crossings:
        yield ReportTable.of(crossing_rows(site.crossings), (tr("Crossing"), tr("The lines")))
    if site.warnings:
        yield Bullets.of(site.warnings)
