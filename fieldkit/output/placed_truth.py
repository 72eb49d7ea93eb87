"""Where the ground truth falls on a section, a cut, a slice or a sounding. Figures, screens and the view draw this."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.survey import maps
from fieldkit.survey.ground_truth import BoreholeLog, GroundMark, GroundTruth, LogInterval, SitePlace
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Floats
from fieldkit.ves.model import LayeredFit, Soundings
from fieldkit.ves.stitching import Stitched, stitch
from fieldkit.wording import rounded

REACH_SHARE = 0.2
"""A line sees about as far to its sides as down, which is this share of its length."""
# A collar may stand this much, and its offset, above or below the line. More means another datum.
_MOST_STEP_M = 3.0
_LEAST_OFFSET_M = 0.5
_WATER_POINTS = 200


@dataclass(frozen=True)
class PlacedLog:
    """A hole on a picture: `x` along it, `offset` metres away from it, with its collar at the picture's `z`."""

    log: BoreholeLog
    x: float
    z: float
    offset: float = 0.0

    @property
    def heading(self) -> str:
        if self.offset < _LEAST_OFFSET_M:
            return self.log.name
        return tr("{name} ({offset} m off)", name=self.log.name, offset=rounded(self.offset, 2)).strip()


@dataclass(frozen=True, eq=False)
class PlacedTruth:
    """The ground truth in a vertical picture's own x and z.

    Attributes
    ----------
    water : (points, 2)
        The water table as a line, with NaN where it is above the ground. A lone level is only on its log.
    labels
        The x, z and text of each.
    notices
        What is not drawn, and what was assumed.
    """

    truth: GroundTruth
    logs: tuple[PlacedLog, ...] = ()
    water: Floats | None = None
    labels: tuple[tuple[float, float, str], ...] = ()
    notices: tuple[str, ...] = ()

    def units(self) -> list[tuple[str, str]]:
        """Return the label and colour of each unit that is drawn, once."""
        return units_of(self.truth, [interval for one in self.logs for interval in one.log.intervals])


def units_of(truth: GroundTruth, intervals: list[LogInterval]) -> list[tuple[str, str]]:
    first = {(one.label.casefold(), truth.colour_of(one)): one.label for one in reversed(intervals)}
    order = dict.fromkeys((one.label.casefold(), truth.colour_of(one)) for one in intervals if one.label)
    return [(first[key], key[1]) for key in order]


@dataclass(frozen=True, eq=False)
class _Transect:
    """A vertical picture: its ground, and how to find a place of the plan along it and beside it."""

    name: str
    x: Floats
    ground: Floats
    has_heights: bool
    reach: float
    locate: Callable[[Floats], tuple[float, float]] | None = None
    crs: str = ""
    takes_distances: bool = True

    def find(self, place: SitePlace, crs: str) -> tuple[float, float] | None:
        """Return x on the picture and the metres from there to the place, or None if the two cannot be related."""
        if place.x is None or (place.y is None and not self.takes_distances) or (crs and not self.crs and place.y):
            return None
        along, aside = place.x, place.offset if place.y is None else place.y
        if place.y is not None and self.locate:
            along, aside = self.locate(plan_of(place, crs, self.crs))
        elif place.y is not None and maps.look_like_map(np.array([[along, aside]])):
            return None
        x = float(np.clip(along, self.x[0], self.x[-1]))
        return x, float(np.hypot(along - x, aside))

    def ground_at(self, x: float) -> float:
        return float(np.interp(x, self.x, self.ground))

    def level(self, mark: GroundMark, x: float) -> float | None:
        if mark.elevation is not None and (self.has_heights or (mark.depth is None and mark.elevation <= 0)):
            return mark.elevation
        return None if mark.depth is None and mark.elevation is not None else self.ground_at(x) - (mark.depth or 0.0)


def plan_of(place: SitePlace, own_crs: str, crs: str) -> Floats:
    plan = np.array([place.x, place.y], dtype=float)
    return maps.moved(plan, own_crs, crs) if own_crs and crs else plan


def belongs(place: SitePlace, *names: str) -> bool:
    return not place.line or place.line.casefold() in (name.strip().casefold() for name in names)


def _locator(trace: Trace | None) -> Callable[[Floats], tuple[float, float]] | None:
    return None if trace is None else lambda plan: (float((found := trace.locate(plan))[0]), float(found[1]))


def on_section(truth: GroundTruth | None, section: Section) -> PlacedTruth:
    if not truth:
        return PlacedTruth(GroundTruth())
    x = section.x[0]
    # Between two holes, the line is short and the readings reach as far as the holes are deep.
    reach = REACH_SHARE * max(float(np.ptp(x)), float(np.ptp(section.electrode_z)))
    has_heights = bool(section.z[0].any() or section.top)
    return _placed(
        truth, _Transect(section.name, x, section.z[0], has_heights, reach, _locator(section.trace), section.crs)
    )


def on_stitched(truth: GroundTruth | None, line: Stitched, name: str = "") -> PlacedTruth:
    x, first = np.unique(line.x, return_index=True)
    reach = max(REACH_SHARE * float(np.ptp(x)), float(line.bottom.max()))
    plan = np.column_stack([line.easting, line.northing])[first]
    locate = _locator(Trace.through(x, plan) if np.isfinite(plan).all() else None)
    transect = _Transect(name, x, line.elevation[first], bool(line.elevation.any()), reach, locate)
    return _placed(truth or GroundTruth(), transect)


def on_cut(truth: GroundTruth | None, cut: Slice) -> PlacedTruth:
    """A hole that is far from a cut is still on the slices, so nothing is said of it."""
    assert cut.distance is not None
    volume, ground = cut.volume, cut.volume.elevation(cut.x[0], cut.y[0])

    def locate(plan: Floats) -> tuple[float, float]:
        along, aside = cut.beside(plan[None])[0].tolist()
        return along, aside

    reach = max(2 * float(np.median(np.diff(volume.along))), volume.investigation_depth / 2)
    has_heights = bool(np.abs(ground).max() > 1e-6)
    transect = _Transect(volume.name, cut.distance, ground, has_heights, reach, locate, volume.crs, False)
    return replace(_placed(truth or GroundTruth(), transect), notices=())


def _placed(truth: GroundTruth, line: _Transect) -> PlacedTruth:
    unplaced: list[str] = []
    far: list[str] = []
    notices: list[str] = []

    def near(place: SitePlace, name: str) -> tuple[float, float] | None:
        if not belongs(place, line.name, truth.shown_on):
            return None
        if (found := line.find(place, truth.crs)) is None:
            unplaced.append(name)
        elif found[1] > line.reach:
            far.append(Notice("truth.at-distance", name=name, metres=found[1]))
        else:
            return found
        return None

    logs = []
    for log in truth.logs:
        if found := near(log, log.name or tr("borehole")):
            z = line.ground_at(found[0])
            if log.elevation is not None and line.has_heights:
                if abs(log.elevation - z) <= _MOST_STEP_M + found[1]:
                    z = log.elevation
                else:
                    notices.append(Notice("truth.other-datum", name=log.name, collar=log.elevation, ground=z))
            logs.append(PlacedLog(log, found[0], z, found[1]))

    def marked(mark: GroundMark, name: str) -> list[tuple[float, float, float]]:
        if (found := near(mark, name)) is None:
            return []
        if (z := line.level(mark, found[0])) is None:
            notices.append(Notice("truth.needs-heights", name=name))
        return [] if z is None else [(found[0], z, found[1])]

    labels = [(x, z, mark.text) for mark in truth.labels for x, z, _ in marked(mark, mark.text)]
    levels = [(one.x, one.z - one.log.water_depth, one.offset) for one in logs if one.log.water_depth is not None]
    levels += [point for mark in truth.water_table if mark.x is not None for point in marked(mark, tr("water table"))]
    everywhere = [mark for mark in truth.water_table if mark.x is None and belongs(mark, line.name, truth.shown_on)]
    water = _water_line(line, levels, everywhere, is_given=any(mark.x is not None for mark in truth.water_table))
    if everywhere and water is None:
        notices.append(Notice("truth.needs-heights", name=tr("water table")))
    if truth.logs and not any(belongs(log, line.name, truth.shown_on) for log in truth.logs):
        lines = list(dict.fromkeys(log.line for log in truth.logs))
        notices.append(Notice("truth.other-lines", name=truth.shown_on or line.name, lines=lines))
    if far:
        notices.append(Notice("truth.too-far", things=far, reach=line.reach))
    if unplaced:
        notices.append(Notice("truth.unplaced", things=list(dict.fromkeys(unplaced))))
    return PlacedTruth(truth, tuple(logs), water, tuple(labels), tuple(dict.fromkeys(notices)))


def _water_line(
    line: _Transect, levels: list[tuple[float, float, float]], everywhere: list[GroundMark], is_given: bool
) -> Floats | None:
    """Join the levels that were measured, and go no further. Of two at one place, the nearer to the line counts."""
    if everywhere:
        x = np.linspace(line.x[0], line.x[-1], _WATER_POINTS)
        z = np.array([line.level(everywhere[0], at) for at in x.tolist()], dtype=float)
    else:
        known = np.array(sorted(levels, key=lambda level: level[2])).reshape(-1, 3)
        known_x, first = np.unique(known[:, 0], return_index=True)
        if len(first) < (1 if is_given else 2):
            return None
        # A lone point of the table's own has no log to show it, so it is a short dash.
        ends = known_x[[0, -1]] + (len(first) == 1) * np.ptp(line.x) * np.array([-0.02, 0.02])
        x = np.union1d(np.linspace(ends[0], ends[1], _WATER_POINTS), known_x)
        z = np.interp(x, known_x, known[first, 1])
    if np.isnan(z).all():
        return None
    return np.column_stack([x, np.where(z <= np.interp(x, line.x, line.ground) + 1e-6, z, np.nan)])


def in_volume(truth: GroundTruth | None, volume: Volume) -> tuple[list[tuple[BoreholeLog, Floats]], list[str]]:
    """Return each hole that lies over a volume with the x, y and z of its collar, and notices of the others."""
    found, outside, unplaced, notices = [], [], [], list[str]()
    truth = truth or GroundTruth()
    for log in (one for one in truth.logs if belongs(one, volume.name, truth.shown_on)):
        if log.x is None or log.y is None or (truth.crs and not volume.crs):
            unplaced.append(log.name)
        elif (ground := ground_over(volume, plan := plan_of(log, truth.crs, volume.crs))) is None:
            outside.append(log.name)
        else:
            has_heights = log.elevation is not None and np.abs(volume.corners[:, :, 0, 2]).max() > 1e-6
            collar = log.elevation if has_heights and log.elevation is not None else ground
            if abs(collar - ground) > _MOST_STEP_M:
                notices.append(Notice("truth.other-datum", name=log.name, collar=collar, ground=ground))
                collar = ground
            found.append((log, np.append(plan, collar)))
    notices += [Notice("truth.outside-volume", things=outside)] * bool(outside)
    return found, notices + [Notice("truth.needs-x-and-y", things=unplaced)] * bool(unplaced)


def on_volume(truth: GroundTruth | None, volume: Volume) -> PlacedTruth:
    """Return all that the slices and cuts of a volume can show, for their key."""
    holes, notices = in_volume(truth, volume)
    logs = tuple(PlacedLog(log, collar[0], collar[2]) for log, collar in holes)
    has_table = truth and (truth.water_table or sum(log.water_depth is not None for log, _ in holes) > 1)
    return PlacedTruth(truth or GroundTruth(), logs, np.empty((0, 2)) if has_table else None, (), tuple(notices))


def ground_over(volume: Volume, plan: Floats) -> float | None:
    """Return the elevation of the ground at a place, if that lies over the cells."""
    x, y = plan[:1, None], plan[1:, None]
    point = Slice(volume, "", x, y, volume.elevation(x, y))
    return float(point.z.item()) if point.is_over_cells.item() else None


def at_sounding(truth: GroundTruth | None, fit: LayeredFit) -> PlacedTruth:
    """Return the one hole to draw beside a sounding, with its collar at 0: the one that names it, or the nearest."""
    truth, curve = truth or GroundTruth(), fit.curve
    reach, named = float(curve.spacing.max()) / 2, curve.name.strip().casefold()
    own = [log for log in truth.logs if named and named in (log.line.casefold(), log.name.casefold())]
    free = [log for log in truth.logs if belongs(log, truth.shown_on)]
    x, place = np.nan_to_num(curve.x), np.array([curve.easting, curve.northing])
    locate = (lambda plan: (x, float(np.hypot(*(plan - place))))) if np.isfinite(place).all() else None
    point = _Transect(curve.name, np.array([curve.x]), np.zeros(1), False, reach, locate)
    offsets = [(found[1], log) for log in free if (found := point.find(log, truth.crs)) and found[1] >= 0]
    notices: list[str] = []
    chosen = [(log.offset, log) for log in own] or [(log.offset, log) for log in free if log.x is None]
    if not chosen and offsets:
        chosen = [nearest] if (nearest := min(offsets, key=lambda pair: pair[0]))[0] <= reach else []
        far = [Notice("truth.at-distance", name=nearest[1].name, metres=nearest[0])]
        notices += [] if chosen else [Notice("truth.too-far", things=far, reach=reach)]
    elif not chosen and len(free) == 1:
        chosen, notices = [(0.0, free[0])], [Notice("truth.distance-unknown", name=free[0].name)]
    elif not chosen and free:
        notices = [Notice("truth.which-sounding", things=[log.name for log in free], sounding=curve.name)]
    depths = [
        mark.depth
        for mark in truth.water_table
        if mark.x is None and belongs(mark, named, truth.shown_on) and mark.depth
    ]
    logs = tuple(PlacedLog(log, 0.0, 0.0, offset) for offset, log in chosen[:1])
    return PlacedTruth(truth, logs, np.array([[0.0, -depths[0]]]) if depths else None, (), tuple(notices))


def placed_on(truth: GroundTruth | None, result: object) -> PlacedTruth:
    """Return what the main picture of any result shows of the ground truth."""
    match result:
        case Section():
            return on_section(truth, result)
        case Slice() if result.distance is not None:
            return on_cut(truth, result)
        case (Volume() as volume) | Slice(volume=volume):
            return on_volume(truth, volume)
        case (LayeredFit() as fit) | Soundings(fits=[fit]):
            return at_sounding(truth, fit)
        case Soundings() if line := stitch(result.fits):
            return on_stitched(truth, line)
    return PlacedTruth(GroundTruth())


def truth_notices(truth: GroundTruth | None, result: object) -> tuple[str, ...]:
    """Say what of the ground truth that picture lacks."""
    return placed_on(truth, result).notices
