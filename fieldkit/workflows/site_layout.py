"""Bringing surveys into one coordinate system. What has no sure place in it is left out, and said to be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from fieldkit.ert import crossings
from fieldkit.ert.crossings import Crossing
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.output.maps.site import Footprint, MapPoint, PlacedSurvey, SiteMap
from fieldkit.style import Style
from fieldkit.survey import maps
from fieldkit.survey.burial import ground_points
from fieldkit.survey.geometry import plotting_point
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.survey.layout import Layout, along_line, is_buried_section, line_alone, wide_bend
from fieldkit.survey.survey import Survey
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Floats
from fieldkit.ves.model import Soundings
from fieldkit.ves.station_curves import sounding_name, sounding_parts
from fieldkit.workflows.results import Interpretation

# Coordinates with no system are on another survey's map if they come this near it: no other system would.
_SAME_GROUND_M = 1e4
_ONE_SITE_M = 5e4
_SAME_PLACE_M = 0.01
# A borehole's offset does not say to which side of the line it stands.
_ON_THE_LINE_M = 1.0


@dataclass(frozen=True, eq=False)
class SiteEntry:
    """A survey, and the result to show of it. That is `before_system` if made when the survey's was not named."""

    name: str
    survey: Survey
    shown: Interpretation | None = None
    style: Style = field(default_factory=Style)
    before_system: bool = False

    @property
    def crs(self) -> str:
        return self.survey.electrodes.crs

    @property
    def plan(self) -> Floats:
        electrodes = self.survey.electrodes
        return electrodes.positions[self.survey.in_use & ~electrodes.remote, :2]

    @property
    def has_positions(self) -> bool:
        return bool(len(self.plan) > 1 and np.isfinite(self.plan).all())


def laid_out(entries: Sequence[SiteEntry], crs: str = "", truth: GroundTruth | None = None, name: str = "") -> SiteMap:
    """Return the site in the projected system `crs`, by default that of most of its surveys."""
    crs, warnings = _system_of([one for one in entries if one.crs and one.has_positions], crs)
    chosen, is_local, said = _on_one_map([one for one in entries if one.has_positions], crs)
    warnings += said
    if nowhere := [one.name for one in entries if not one.has_positions]:
        warnings.append(Notice("map.no-coordinates", surveys=nowhere))
    surveys = tuple(_placed(one, crs, warnings) for one in chosen)
    left_out = tuple(one.name for one in entries if one not in chosen)
    site = SiteMap(name, crs, is_local, surveys, left_out=left_out)
    if not surveys:
        return replace(site, warnings=tuple(warnings))
    warnings += _far_apart(surveys)
    site = replace(site, boreholes=tuple(_boreholes(site, truth or GroundTruth(), warnings)))
    found = tuple(one for pair in combinations(surveys, 2) for one in _crossings(*pair))
    return replace(site, crossings=found, warnings=(*warnings, *_disagreements(found, site)))


def _system_of(named: list[SiteEntry], wanted: str) -> tuple[str, list[str]]:
    """One that is wanted gives way to the UTM zone if it would change lengths here, as a survey's own does."""
    systems = [one.crs for one in named]
    if not named or not wanted or wanted in systems:
        return wanted if named and wanted else max(systems, key=systems.count, default=""), []
    crs, notices = maps.system_for(named[0].plan, named[0].crs, wanted)
    return crs, list(notices)


def _on_one_map(entries: list[SiteEntry], crs: str) -> tuple[list[SiteEntry], bool, list[str]]:
    """Choose the surveys that share a map, or failing any, a local grid."""
    named = [one for one in entries if one.crs]
    unnamed = [one for one in entries if not one.crs and maps.look_like_map(one.plan)]
    local = [one for one in entries if one not in named + unnamed and maps.has_plan(one.plan, "")]
    bare = [one for one in entries if one not in named + unnamed + local]
    if named:
        known = np.vstack([maps.moved(one.plan[:1], one.crs, crs) for one in named])
        near = [one for one in unnamed if np.hypot(*(known - one.plan[0]).T).min() < _SAME_GROUND_M]
        chosen = named + near
        others = {"map.system-assumed": near, "map.system-unknown": [one for one in unnamed if one not in near]}
        others["map.local-left-out"] = local
    elif unnamed:
        chosen, others = unnamed, {"map.no-system": unnamed, "map.local-left-out": local}
    else:
        # One line of a site's own grid is often its x axis. Of several, none can be told to be.
        on_axis = bare if local and len({one.plan.tobytes() for one in bare}) == 1 else []
        chosen, bare = local + on_axis, [] if on_axis else bare
        others = {"map.local-grid": local, "map.on-x-axis": on_axis}
    said = {**others, "map.no-coordinates": bare}
    warnings: list[str] = [
        Notice(code, surveys=[one.name for one in some], crs=crs) for code, some in said.items() if some
    ]
    return [one for one in entries if one in chosen], not (named or unnamed), warnings


def _placed(entry: SiteEntry, crs: str, warnings: list[str]) -> PlacedSurvey:
    survey, shown, abmn = entry.survey, entry.shown, entry.survey.readings.abmn
    electrodes = line_alone(survey.electrodes, abmn)
    rows = np.flatnonzero(survey.in_use & ~electrodes.remote)
    if shown and not shown.current:
        fits = _lies_as_it_did(shown.result, survey)
        warnings.append(Notice("map.stale" if fits else "map.moved", survey=entry.name, result=shown.name))
        shown = shown if fits else None
    result = shown.result if shown else None
    parts = sounding_parts(survey) if len(abmn) > 2 and survey.layout is not Layout.BURIED else []
    is_line = survey.layout is Layout.LINE or is_buried_section(electrodes, abmn)
    is_line = is_line or (isinstance(result, Section) and wide_bend(electrodes, abmn) is not None)
    placed = PlacedSurvey(
        name=entry.name,
        shape=Footprint.SOUNDING if parts else Footprint.LINE if is_line else Footprint.AREA,
        numbers=rows + 1,
        positions=maps.moved(electrodes.positions[rows], entry.crs, crs),
        readings=len(abmn),
        own_crs=entry.crs,
        crs=crs,
        result=result,
        result_name=shown.name if shown else None,
        current=shown.current if shown else True,
        style=entry.style,
    )
    if is_line or survey.layout is Layout.SOUNDING:
        counted = replace(electrodes, crs="") if entry.before_system else electrodes
        trace, ground = replace(Trace.of(counted, survey.in_use), crs=entry.crs).to(crs), ground_points(electrodes)
        along, first = np.unique(along_line(counted, ground), return_index=True)
        heights = np.interp(trace.distance, along, ground[first, 2]) if ground[:, 2].any() else None
        placed = replace(placed, trace=trace, ground=heights)
    placed = replace(placed, soundings=tuple(_soundings(placed, parts)))
    # A later table may have turned a spread that was first placed by its centre alone.
    if parts and any(one.values.get("centre_only") for one in survey.corrections) and not np.ptp(entry.plan[:, 1]):
        centre = np.array([[one.easting, one.northing, np.nan_to_num(one.elevation)] for one in placed.soundings])
        return replace(placed, numbers=rows[:0], positions=centre, trace=None, ground=None)
    return placed


def _lies_as_it_did(result: object, survey: Survey) -> bool:
    """Whether an earlier result's electrodes are still where they were, to the centimetre, along their line."""
    electrodes = line_alone(survey.electrodes, survey.readings.abmn)
    if isinstance(result, Section) and result.electrode_numbers.max() <= len(electrodes):
        along = along_line(electrodes, electrodes.locate(result.electrode_numbers))
        return bool(np.abs(along - result.electrode_x).max() < _SAME_PLACE_M)
    if isinstance(result, Volume):
        gaps = (np.nanmin(np.abs(electrodes.positions - one).max(axis=1)) for one in result.electrodes)
        return all(gap < _SAME_PLACE_M for gap in gaps)
    return False


def _soundings(placed: PlacedSurvey, parts: list[Survey]) -> Iterator[MapPoint]:
    for part in parts:
        name = sounding_name(part, part.readings.run[0]) if len(parts) > 1 else placed.name
        x, y = placed.to_map(np.median(plotting_point(part.electrodes, part.readings.abmn), axis=0))[:2]
        nearest = placed.positions[np.hypot(*(placed.positions[:, :2] - (x, y)).T).argsort()[:2], 2]
        yield MapPoint(name, float(x), float(y), float(nearest.mean()) if nearest.any() else np.nan)
    if not parts and placed.trace and isinstance(placed.result, Soundings):
        for curve in (fit.curve for fit in placed.result.fits if np.isfinite(fit.curve.x)):
            x, y = placed.trace.at(curve.x)
            yield MapPoint(curve.name, float(x), float(y), curve.elevation)


def _far_apart(surveys: Sequence[PlacedSurvey]) -> Iterator[Notice]:
    places = np.array([one.positions[0, :2] for one in surveys])
    middle = np.linalg.norm(places[:, None] - places, axis=2).sum(axis=1).argmin()
    for one, gap in zip(surveys, np.hypot(*(places - places[middle]).T), strict=True):
        if gap > _ONE_SITE_M:
            yield Notice("map.far-apart", survey=one.name, other=surveys[middle].name, kilometres=gap / 1000)


def _boreholes(site: SiteMap, truth: GroundTruth, warnings: list[str]) -> Iterator[MapPoint]:
    unplaced, electrodes = [], np.vstack([one.positions[:, :2] for one in site.surveys])
    for log in truth.logs:
        owners = [one for one in site.surveys if one.name.casefold() == log.line.casefold() or not log.line]
        places: list[Floats] = []
        if log.x is not None and log.y is not None and (site.crs or not truth.crs):
            systems = [truth.crs] if truth.crs else dict.fromkeys(one.own_crs for one in owners or site.surveys)
            places = [maps.moved(np.array([log.x, log.y]), system, site.crs) for system in systems]
            places = [one for one in places if np.hypot(*(electrodes - one).T).min() < _SAME_GROUND_M]
        elif log.y is None and log.offset < _ON_THE_LINE_M and (log.line or not site.left_out):
            for one in owners:
                if log.x is not None and one.trace:
                    places.append(one.trace.at(log.x))
                elif log.x is None:
                    places += [np.array([point.easting, point.northing]) for point in one.soundings]
        # A distance along no line in particular is a place only if all the lines put it at one.
        if places and np.ptp(places, axis=0).max() < _ON_THE_LINE_M:
            elevation = np.nan if log.elevation is None else log.elevation
            yield MapPoint(log.name, float(places[0][0]), float(places[0][1]), elevation, log.depth)
        else:
            unplaced.append(log.name)
    if unplaced:
        warnings.append(Notice("map.boreholes-left-out", boreholes=unplaced))


def _crossings(first: PlacedSurvey, second: PlacedSurvey) -> Iterator[Crossing]:
    if not (first.trace and second.trace and first.shape is second.shape is Footprint.LINE):
        return
    for a, b, angle in crossings.intersections(first.trace, second.trace):
        easting, northing = first.trace.at(a).tolist()
        found = Crossing((first.name, second.name), (a, b), easting, northing, angle)
        if first.ground is not None and second.ground is not None:
            grounds = (first.trace.distance, first.ground, a), (second.trace.distance, second.ground, b)
            ours, theirs = (float(np.interp(at, x, z)) for x, z, at in grounds)
            found = replace(found, elevations=(ours, theirs), height_tolerance=crossings.height_tolerance(*grounds))
        if isinstance(first.result, Section) and isinstance(second.result, Section):
            found = replace(found, comparison=crossings.compared((first.result, second.result), (a, b)))
        yield found


def _disagreements(found: Sequence[Crossing], site: SiteMap) -> Iterator[Notice]:
    for one in found:
        (first, second), (a, b) = one.surveys, one.distances
        where = {"first": first, "second": second, "first_distance": a, "second_distance": b}
        if one.heights_agree is False:
            yield Notice("map.heights-differ", **where, metres=abs(one.height_difference or 0))
        if (both := one.comparison) and not both.agrees:
            yield Notice("map.sections-differ", **where, factor=both.factor, deviations=both.deviations)
    crossed = {name for one in found for name in one.surveys}
    if lacking := [one.name for one in site.surveys if one.name in crossed and not isinstance(one.result, Section)]:
        yield Notice("map.not-compared", surveys=lacking)
