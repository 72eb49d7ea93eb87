"""The site on the map: its surveys and results in one system, and the files made of them. It stores nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.ert.slicing import Numbers, Slicing
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.output_file import protect_inputs, replacing
from fieldkit.formats.own_positions import with_system
from fieldkit.notices import Notice
from fieldkit.output.maps.rasters import Rasters, sliceable, sliced
from fieldkit.output.maps.site import SiteMap
from fieldkit.style import Style
from fieldkit.survey import maps
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.survey.layout import Layout
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.results import IMAGES, LAYERS, named, opened, result_for, shown_result
from fieldkit.workflows.site_layout import SiteEntry, laid_out
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import limits_of, sharing, style_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fieldkit.project import Project

Mapped: TypeAlias = "Source | Project | Survey | AnyPath | Sequence[AnyPath] | Sequence[Survey]"
PICTURE_ENDINGS, RASTER_ENDINGS = (".png", ".pdf", ".svg"), (".tif", ".tiff")
ENDINGS = (*PICTURE_ENDINGS, ".geojson", ".kmz", *RASTER_ENDINGS)
_IN_DEGREES = {".geojson": "GeoJSON", ".kmz": "KMZ"}


@dataclass(frozen=True, eq=False)
class WrittenMap:
    """The `site` that was written, its slices if the file has any, and the `warnings` of both."""

    site: SiteMap
    rasters: Rasters | None
    warnings: tuple[str, ...]


def site_map(
    source: Mapped,
    *,
    result: str | Sequence[str] | None = None,
    crs: str | None = None,
    invert: bool = False,
    truth: GroundTruth | None = None,
    progress: Progress | None = None,
) -> SiteMap:
    """Place the surveys of a site in one coordinate system, and compare its lines where they cross.

    Parameters
    ----------
    source
        A project or its path; or data files or surveys, each of which is a survey of its own.
    result
        The names of the stored results to show. By default each survey's latest image, or else its layers.
    crs
        The system of map coordinates that have none, and that of the map. By default most surveys' system.
    invert
        Invert, without storing, each survey on the map that has no current result.
    truth
        The boreholes to place. By default those of the project.
    progress
        Called before each inversion.

    Returns
    -------
    SiteMap
        It has no `surveys` if none has a place. Its `warnings` say what was left out, and why.

    Examples
    --------
    >>> site = fieldkit.site_map("site.fieldkit")  # doctest: +SKIP
    >>> easting, northing = site.survey("north").trace.at(42.0)  # doctest: +SKIP
    """
    sources, title, warnings = _sources(source), "", list[str]()
    crs = maps.canonical(str(given)) if (given := crs or sources[0].notes.crs) else ""
    names = [result] if isinstance(result, str) else list(result or ())
    with sources[0].project() as project:
        if project:
            from fieldkit.project.current import opening_warnings

            sources, names = _of_project(sources[0], project, names)
            title, truth = project.site().name or project.path.stem, truth or project.preference(GroundTruth)
            warnings += opening_warnings(project)
        elif names:
            raise UsageError(Notice("workflows.result-needs-project"))
        entries = _in_system([_entry(one, crs, names) for one in sources], crs, warnings)
    wanted = "" if maps.is_geographic(crs) else crs
    site = laid_out(entries, wanted, truth, title)
    if invert and site.surveys:
        todo = [one for one in entries if site.survey(one.name) and not (one.shown.current if one.shown else names)]
        for done, one in enumerate(todo):
            if progress:
                progress(done, len(todo))
            entries[entries.index(one)] = _inverted(one, warnings)
        site = laid_out(entries, wanted, truth, title)
    return replace(site, warnings=tuple(dict.fromkeys([*warnings, *site.warnings])))


def site_map_figure(
    site: "SiteMap | Mapped",
    style: Style | None = None,
    *,
    axes: "Axes | None" = None,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
) -> "Figure":
    """Draw the plan of a site, with a scale bar, north, its system and where its lines cross.

    Parameters
    ----------
    site
        From `site_map`, or what that takes.
    style
        By default the project's.
    axes
        Draw into these, with the first slice only. By default a page is made.
    slice_depths, slice_elevations
        Draw the plan over these slices, in metres.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> fieldkit.site_map_figure("site.fieldkit", slice_depths=2).savefig("map.png")  # doctest: +SKIP
    """
    from fieldkit.output.maps.sheet import draw_map, draw_map_into

    slicing = Slicing.of(slice_depths, slice_elevations)
    site, style = _prepared(site, style, invert=bool(slicing))
    rasters = sliced(site, slicing) if slicing else None
    if axes is None:
        return draw_map(site, style, rasters)
    draw_map_into(axes, site, style, rasters)
    return axes.figure.figure


def write_map(
    site: "SiteMap | Mapped",
    path: AnyPath,
    *,
    style: Style | None = None,
    result: str | Sequence[str] | None = None,
    crs: str | None = None,
    invert: bool = False,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    progress: Progress | None = None,
) -> WrittenMap:
    """Write a site as a plan, as features for a GIS program or Google Earth, or as georeferenced slices.

    Parameters
    ----------
    site
        From `site_map`, or what that takes.
    path
        Its ending picks the format: .png, .pdf, .svg, .geojson, .kmz or .tif.
    style
        By default the project's.
    result, crs, invert, progress
        As for `site_map`. Slices need results, so they imply `invert`.
    slice_depths, slice_elevations
        In metres. By default a .tif or .kmz has slices at round depths, and a plan has none.

    Returns
    -------
    WrittenMap
        The `site`, the slices as `rasters`, and `warnings`.

    Examples
    --------
    >>> fieldkit.write_map("site.fieldkit", "slices.tif", slice_depths=[2, 5]).warnings  # doctest: +SKIP
    """
    path, slicing = Path(path), Slicing.of(slice_depths, slice_elevations)
    if (ending := path.suffix.lower()) not in ENDINGS:
        raise UsageError(Notice("map.ending", path=path, endings=ENDINGS))
    if slicing and ending == ".geojson":
        raise UsageError(Notice("map.no-slices-in-geojson"))
    if not isinstance(site, SiteMap):
        protect_inputs(path, *(one for source in _sources(site) for one in source.inputs))
    needs_slices = bool(slicing) or ending in RASTER_ENDINGS
    # Opened first, so that a place that cannot be written is refused before the work.
    with replacing(path) as scratch:
        scratch.touch()
        site, style = _prepared(site, style, invert or needs_slices, result, crs, progress)
        if ending in _IN_DEGREES and not site.crs:
            code, surveys = "map.needs-map" if site.is_local else "map.needs-system", [one.name for one in site.surveys]
            raise InputError(Notice(code, format=_IN_DEGREES[ending], surveys=surveys))
        has_slices = needs_slices or (ending == ".kmz" and sliceable(site))
        rasters = sliced(site, slicing, style.depth) if has_slices else None
        said = _write(site, style, rasters, scratch)
    return WrittenMap(site, rasters, (*site.warnings, *(rasters.warnings if rasters else ()), *said))


def _write(site: SiteMap, style: Style, rasters: Rasters | None, path: Path) -> tuple[str, ...]:
    """Return what of the style could not be followed."""
    if (ending := path.suffix.lower()) == ".geojson":
        from fieldkit.output.maps.features import geojson

        path.write_text(geojson(site), encoding="utf-8", newline="\n")
    elif rasters and ending in RASTER_ENDINGS:
        from fieldkit.output.maps.geotiff import write_geotiff

        write_geotiff(rasters, site.crs, path)
    elif ending == ".kmz":
        from fieldkit.output.maps.kmz import write_kmz

        write_kmz(site, style, rasters, path)
    else:
        from fieldkit.output.figures.saving import render
        from fieldkit.output.maps.sheet import draw_map

        render(page := draw_map(site, style, rasters), path)
        return page.notices
    return ()


def _prepared(
    site: "SiteMap | Mapped",
    style: Style | None,
    invert: bool,
    result: str | Sequence[str] | None = None,
    crs: str | None = None,
    progress: Progress | None = None,
) -> tuple[SiteMap, Style]:
    """Return a site that has something to show, and a style whose colour limits span its results."""
    if not isinstance(site, SiteMap):
        style, truth = style or style_for(_sources(site)[0]), style.truth if style else None
        site = site_map(site, result=result, crs=crs, invert=invert, truth=truth, progress=progress)
    if not site.surveys:
        raise InputError(Notice("map.nothing", causes=site.warnings))
    return site, sharing(style or Style(), [limits_of(one.result) for one in site.surveys])


def _sources(given: Mapped) -> list[Source]:
    if isinstance(given, Sequence) and given and all(isinstance(one, Survey) for one in given):
        return [Source(one) for one in given]
    return (given if isinstance(given, Source) else Source(given)).apart()  # type: ignore[arg-type]


def _of_project(source: Source, project: "Project", results: list[str]) -> tuple[list[Source], list[str]]:
    if not (names := source.survey_names(project) or project.survey_names()):
        raise InputError(Notice("map.no-surveys"))
    if not source.notes.topography:  # The system is then for those surveys that lack one.
        source = replace(source, notes=replace(source.notes, crs=None))
    if len(names) > 1 and source.has_notes:
        raise UsageError(Notice("map.notes-of-one"))
    results = [named(project, one, names[0] if len(names) == 1 else None).name.casefold() for one in results]
    return [replace(source, origin=project, survey=name) for name in names], results


def _entry(source: Source, crs: str, results: list[str]) -> SiteEntry:
    if not source.is_project and source.notes.crs != (crs or None):
        source = replace(source, notes=replace(source.notes, crs=crs))
    try:
        survey = source.load()
    except UsageError as error:
        code = getattr(error.notice, "code", "")
        # Among several files, some may have a system of their own, or no coordinates.
        if source.notes.topography or code not in ("positions.has-system", "positions.not-on-a-map"):
            raise
        survey = replace(source, notes=replace(source.notes, crs=None)).load()
    with source.project() as project:
        if project and results:
            stored = [one for one in project.results(survey.name) if one.name.casefold() in results]
            shown = next((opened(project, one) for one in reversed(stored) if one.kind in IMAGES + LAYERS), None)
        else:
            shown = shown_result(source, kinds=IMAGES) or shown_result(source, kinds=LAYERS)
        own = project.preference(Style, survey.name) if project else None
    return SiteEntry(survey.name or "survey", survey, shown, own or Style())


def _in_system(entries: list[SiteEntry], crs: str, warnings: list[str]) -> list[SiteEntry]:
    """Give `crs` to the map coordinates that have no system, and each survey a name of its own."""
    lacking = [one for one in entries if crs and not one.crs and one.has_positions and one.plan.any(axis=0).all()]
    # Small coordinates beside large ones are a local grid's, whatever the system of the large ones.
    if any(one.crs or maps.is_map_sized(one.plan) for one in entries if one.has_positions):
        lacking = [one for one in lacking if maps.is_map_sized(one.plan)]
    found: list[SiteEntry] = []
    for one in entries:
        survey, shown = one.survey, one.shown
        if one in lacking and not maps.is_geographic(crs):
            survey = with_system(survey, crs)
            if shown and not np.array_equal(replace(one, survey=survey).plan, one.plan):
                shown = replace(shown, current=False)
        taken = {other.name.casefold() for other in found}
        name = f"{one.name} ({len(found) + 1})" if one.name.casefold() in taken else one.name
        warnings += [Notice("common.about", subject=name, message=said) for said in _about_places(survey)]
        before_system = bool(shown and shown.current and survey is not one.survey)
        found.append(SiteEntry(name, survey, shown, one.style, before_system))
    return found


def _about_places(survey: Survey) -> Iterator[str]:
    for warning in survey.warnings:
        codes = [part.code for part in warning.parts()] if isinstance(warning, Notice) else []
        if any(code.startswith(("positions.", "map.")) for code in codes) and "positions.no-system" not in codes:
            yield warning


def _inverted(entry: SiteEntry, warnings: list[str]) -> SiteEntry:
    if not len(entry.survey.readings) or entry.survey.layout is Layout.UNKNOWN:
        return entry
    settings = entry.shown.settings if entry.shown else None
    try:
        made = result_for(Source(entry.survey), settings, store=False)
    except FieldkitError as error:
        warnings.append(Notice("map.not-inverted", survey=entry.name, cause=error))
        return entry
    return replace(entry, shown=made)
