"""The `map` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, progress_bar, show, warn, written_rows
from fieldkit.cli.source import SourceOptions, source_of
from fieldkit.cli.style import StyleOptions, remember_style, style_changes
from fieldkit.labels import tr

if TYPE_CHECKING:
    from fieldkit.workflows.mapping import WrittenMap

_Repeated = Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)]


def map_(
    *source: Path,
    output: Annotated[Path, OUTPUT],
    result: list[str] | None = None,
    slice_depths: _Repeated = None,
    slice_elevations: _Repeated = None,
    invert: bool = False,
    options: SourceOptions | None = None,
    style: StyleOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Put all surveys of a site on a map, and compare its lines where they cross.

    Parameters
    ----------
    source
        A project, whose surveys and results are not changed, or data files: a survey each.
    output
        A plan (.png, .pdf, .svg), features for QGIS (.geojson) or Google Earth (.kmz), or slices (.tif).
    result
        The name of the stored result to use. May be repeated. By default each survey's latest.
    slice_depths
        Metres under the ground, such as 2,5. By default a .tif or .kmz has round depths, and a plan has none.
    slice_elevations
        Level slices at these elevations.
    invert
        Invert, for this map alone, the surveys that have no current result. Slices imply it.
    """
    from fieldkit.workflows.mapping import write_map
    from fieldkit.workflows.styling import style_for

    site, changes = source_of(source, options), style_changes(style)
    with progress_bar(tr("Inverting")) as progress:
        done = write_map(
            site,
            output,
            style=style_for(site, **changes),
            result=result,
            invert=invert,
            slice_depths=slice_depths or (),
            slice_elevations=slice_elevations or (),
            progress=progress,
        )
    remember_style(changes, site)
    warn(done.warnings)
    show({**_values(done), "files": [output]}, [*_rows(done), *written_rows([output])], as_json)


def _values(done: "WrittenMap") -> dict[str, Any]:
    from fieldkit.output.maps.features import crossing_values, place_values, survey_values

    site, rasters = done.site, done.rasters
    return {
        "crs": site.crs or None,
        "local": site.is_local,
        "surveys": [{"name": one.name, "kind": one.shape.value, **survey_values(one)} for one in site.surveys],
        "left_out": site.left_out,
        "boreholes": [{"name": one.name, **place_values(one, site)} for one in site.boreholes],
        "crossings": [crossing_values(one, site) for one in site.crossings],
        "slices": rasters.levels if rasters else [],
        "pixel": rasters.pixel if rasters else None,
        "warnings": done.warnings,
    }


def _rows(done: "WrittenMap") -> Iterator[tuple[str, object]]:
    from fieldkit.output.summaries.crossings import crossing_rows

    site = done.site
    yield tr("Coordinate system"), site.crs or (tr("local grid") if site.is_local else tr("not known"))
    lists = {
        tr("Surveys"): [one.name for one in site.surveys],
        tr("Boreholes"): [one.name for one in site.boreholes],
        tr("Slices"): done.rasters.names if done.rasters else (),
    }
    yield from ((label, tr("{names:list}", names=names)) for label, names in lists.items() if names)
    for number, row in enumerate(crossing_rows(site.crossings)):
        yield "" if number else tr("Crossings"), ": ".join(row)
