"""Placing a survey's electrodes from a table: tie its rows to them, lay them out, and ask the readings."""

from dataclasses import replace

import numpy as np

from fieldkit.errors import FileError, InputError
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.electrode_table import Distances, PointTable, read_points
from fieldkit.formats.position_ties import NO_ROW, SAME_M, Tie, all_at_points, along, is_line, is_profile, needed, tie
from fieldkit.notices import Notice
from fieldkit.survey import corrections
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import Layout
from fieldkit.survey.maps import look_like_map
from fieldkit.survey.paths import carried, chainage, on_path, smoothed
from fieldkit.survey.placing import is_placed, is_remote_mark
from fieldkit.survey.plausibility import roughness
from fieldkit.survey.survey import Survey
from fieldkit.survey.terrain import drape, horizontal_distances
from fieldkit.survey.types import Floats, Ints

# Rise over run. This and the shares below are judged, not fitted; after a change run tests/formats.
_STEEPEST = 3.0
# Steps that differ from the tape's by less than the first share agree with it, and by more than the second scatter.
_AGREES, _SCATTERS = 0.005, 0.1
_PLAINLY_SMOOTHER = 0.8
# A layout this much larger or smaller than the survey's shows that the console had the wrong spacing.
_OTHER_SIZE = 0.2
# A remote that is only marked as such is put this far away, where it no longer shows in K.
_INFINITY_M = 1e9


def with_topography(survey: Survey, path: AnyPath, distances: Distances | None = None, crs: str = "") -> Survey:
    """Return the survey placed by a table, as a correction that can be undone. `crs` is the table's system."""
    points = read_points(path, for_survey=survey, crs=crs)
    if len(points) == 1 and points.has_y and points.along is None and survey.layout is Layout.SOUNDING:
        return _centred_on(survey, points)
    try:
        points = _understood(survey, replace(points, distances=distances or points.distances))
        found = tie(survey, points)
        electrodes = _laid(survey, points, found)
        placed = corrections.correct(survey, [corrections.positions(electrodes, points.file.path.name)])
        points.file.warn(found.way)
        _question(survey, placed, points)
    except FileError:
        raise
    except InputError as error:
        raise points.file.error(error.notice) from error
    return placed.warn(*points.file.warnings)


def _centred_on(survey: Survey, points: PointTable) -> Survey:
    """Move a sounding to the one point that a crew records of it. Its spread keeps its shape and its direction."""
    old = survey.electrodes
    centre = np.median(old.locate(survey.readings.abmn[:, 2:]).mean(axis=1), axis=0)
    step = (points.places[0] - centre) * (1, 1, points.heights is not None)
    moved = replace(old, positions=old.positions + step, terrain=old.terrain + step, crs=points.crs)
    points.file.warn(Notice("map.sounding-centre"))
    if (count := len(np.unique(survey.readings.run))) > 1:
        points.file.warn(Notice("map.soundings-at-one-point", count=count))
    return corrections.correct(survey, [corrections.positions(moved, points.file.path.name, centre_only=True)]).warn(
        *points.file.warnings
    )


def _understood(survey: Survey, points: PointTable) -> PointTable:
    """Settle what the table's columns leave open."""
    plan = points.plan
    if points.heights is None and plan is not None and not points.crs and is_line(survey) and _y_is_height(plan):
        points.file.warn(Notice("positions.y-is-elevation"))
        points = replace(points, heights=plan[:, 1], plan=plan * [1, 0], has_y=False)
    if points.heights is None:
        points.file.warn(Notice("positions.no-heights"))
    if not points.has_places and not is_placed(survey.electrodes):
        raise InputError(Notice("positions.heights-without-positions"))
    if plan is None and points.along is not None and not points.distances:
        points = replace(points, distances=_guess_distances(points, points.along, points.places[:, 2]))
    return points


def _y_is_height(plan: Floats) -> bool:
    return bool(0 < np.abs(plan[:, 1]).max() < 9000 and np.ptp(plan[:, 1]) < 0.7 * np.ptp(plan[:, 0]))


def _guess_distances(points: PointTable, distances: Floats, heights: Floats) -> Distances:
    """Decide what a column called "distance" holds: on a tape, no step is shorter than its rise."""
    order = np.argsort(distances)
    steep = (np.abs(np.diff(heights[order])) > np.diff(distances[order])).any()
    points.file.warn(Notice("positions.taken-as-horizontal" if steep else "positions.taken-as-tape"))
    return "horizontal" if steep else "tape"


def _laid(survey: Survey, points: PointTable, found: Tie) -> Electrodes:
    old = survey.electrodes
    if found.rows is None:
        assert found.distances is not None and found.places is not None
        if found.heights_only:
            return _draped(survey, points, found.distances, found.places[:, 2])
        surveyed = _along_path(survey, points, found.distances, found.places)
    elif points.has_places:
        surveyed = _at_rows(survey, points, found.rows)
    else:
        named = np.flatnonzero((found.rows != NO_ROW) & ~old.remote)
        heights = points.places[found.rows[named], 2]
        if is_line(survey):
            return _draped(survey, points, along(survey)[named], heights)
        positions = old.positions.copy()
        positions[named, 2] = heights
        return replace(old, positions=positions)
    # A later table with no system, on the same ground, is on the same map.
    same_ground = look_like_map(points.places[~points.remote]) and not old.remote.all()
    same_ground = same_ground and np.abs(surveyed.positions - old.positions)[~old.remote, :2].max() < 1e4
    surveyed = replace(surveyed, crs=points.crs or old.crs * bool(same_ground))
    return _by_tape_if_better(survey, points, surveyed)


def _at_rows(survey: Survey, points: PointTable, rows: Ints) -> Electrodes:
    old, found, places = survey.electrodes, rows != NO_ROW, points.places
    if points.distances == "tape" and is_profile(points) and not points.remote.all():
        order = np.flatnonzero(~points.remote)[np.argsort(places[~points.remote, 0])]
        places[order, 0] = horizontal_distances(places[order, 0], places[order, 2])
    spare = np.setdiff1d(np.flatnonzero(points.remote), rows)
    if len(spare) == (old.remote & ~found).sum():
        rows = rows.copy()
        rows[old.remote & ~found] = spare
        found = rows != NO_ROW
    remote, buried = old.remote | found & points.remote[rows], np.where(found, points.buried[rows], False) | old.buried
    positions = np.where(found[:, None], places[rows], old.positions)
    known, lacking = np.flatnonzero(found & ~remote), np.flatnonzero(~found & ~remote)
    if not known.size:
        raise InputError(Notice("positions.all-remote"))
    if survey.in_use[lacking].any():  # Some points of a loop or grid carry the rest, and the nearest give the heights.
        positions[lacking] = carried(old.positions[known], positions[known], old.positions[lacking])
        for row in lacking:
            gaps = np.linalg.norm(old.positions[known, :2] - old.positions[row, :2], axis=1).clip(min=SAME_M)
            nearest = np.argsort(gaps)[:4]
            positions[row, 2] = np.average(positions[known[nearest], 2], weights=gaps[nearest] ** -2.0)
        points.file.warn(Notice("positions.carried-along", electrodes=lacking + 1))
    else:
        for axis in range(3):
            positions[lacking, axis] = np.interp(lacking, known, positions[known, axis])
    marked = remote & found & is_remote_mark(positions)
    positions[marked] = np.outer(1 + np.arange(marked.sum()), [_INFINITY_M, 0, 0])
    if (left := remote & ~found).any():
        positions[left] = carried(old.positions[known], positions[known], old.positions[left])
    if (flagged := np.flatnonzero(remote & ~old.remote)).size:
        points.file.warn(Notice("positions.marked-remote", electrodes=flagged + 1))
    return Electrodes.at(positions, remote=remote, buried=buried, labels=old.labels)


def _draped(survey: Survey, points: PointTable, distances: Floats, heights: Floats) -> Electrodes:
    line, kind = along(survey)[needed(survey)], points.distances if is_profile(points) else "horizontal"
    if not points.has_places and not kind:
        kind = "horizontal" if survey.relief else _guess_distances(points, distances, heights)
    if kind == "tape" and survey.relief:  # The electrodes have been drawn together already.
        order = np.argsort(distances)
        level = horizontal_distances(distances[order], heights[order])
        level += line.min() - np.interp(line.min(), distances[order], level)
        distances, heights, kind = level, heights[order], "horizontal"
    _check_reach(points, line, distances)
    if kind is None and not all_at_points(survey, distances):
        points.file.warn(Notice("positions.x-horizontal"))
    return drape(survey.electrodes, distances, heights, along_ground=kind == "tape")


def _check_reach(points: PointTable, line: Floats, distances: Floats) -> None:
    low, high = distances.min(), distances.max()
    spans = {"low": low, "high": high, "first": line.min(), "last": line.max()}
    covered = min(high, line.max()) - max(low, line.min())
    if covered < 0.5 * np.ptp(line):
        raise InputError(Notice("positions.out-of-reach", **spans))
    if covered < 0.98 * np.ptp(line):
        points.file.warn(Notice("positions.level-beyond", **spans))


def _along_path(survey: Survey, points: PointTable, distances: Floats, places: Floats) -> Electrodes:
    """Put the electrodes on the path through points whose distances along the line are known."""
    old, line = survey.electrodes, along(survey)
    distances, first = np.unique(distances, return_index=True)
    _check_reach(points, line[needed(survey)], distances)
    positions, near = on_path(line, distances, places[first]), ~old.remote
    positions[old.remote] = carried(old.positions[near], positions[near], old.positions[old.remote])
    ordered = np.append(np.sort(line[near]), np.inf)
    between = ordered[np.searchsorted(ordered, distances - SAME_M)] > distances + SAME_M
    return replace(old, positions=positions, terrain=places[first][between])


def _by_tape_if_better(survey: Survey, points: PointTable, surveyed: Electrodes) -> Electrodes:
    """Keep the spacing that the survey had, where a table's differs from it and the readings do not side with that."""
    rows = np.flatnonzero(survey.in_use & ~surveyed.remote)
    if survey.layout is Layout.UNKNOWN or len(rows) < 3:
        return surveyed
    if is_line(survey):
        rows = rows[np.argsort(along(survey)[rows])]
    old, new = survey.electrodes.positions[rows], surveyed.positions[rows]
    tape = np.diff(chainage(old))
    if not tape.all():
        return surveyed
    ratios = min((np.diff(chainage(new[:, :axes])) / tape for axes in (2, 3)), key=np.std)
    scale = float(np.median(ratios))
    scatter = np.std(ratios) / max(scale, 1e-9)
    can_be_taped = scatter > _AGREES and not is_profile(points) and not surveyed.buried.any()
    if can_be_taped and (taped := _taped(survey, points, surveyed, rows)):
        by_table, by_tape = (roughness(one, survey.readings) for one in (surveyed, taped[0]))
        if by_tape < _PLAINLY_SMOOTHER * by_table or (scatter > _SCATTERS and not by_table < by_tape):
            moved = np.linalg.norm(taped[0].positions[rows] - new, axis=1).max()
            points.file.warn(Notice("positions.spacing-from-tape", metres=moved))
            surveyed, scale = taped
    if abs(scale - 1) > _OTHER_SIZE and is_line(survey):
        points.file.warn(Notice("positions.rescaled", scale=scale))
    return surveyed


def _taped(survey: Survey, points: PointTable, surveyed: Electrodes, rows: Ints) -> tuple[Electrodes, float] | None:
    """Lay the survey's own spacing on the surveyed ground. Return it with the factor by which it was enlarged."""
    old, new = survey.electrodes.positions, surveyed.positions
    positions, near = new.copy(), np.flatnonzero(~surveyed.remote)
    if not is_line(survey):
        fitted = carried(old[rows], new[rows], old[rows])
        scale = float(chainage(fitted[:, :2])[-1] / chainage(old[rows, :2])[-1])
        if np.linalg.norm((fitted - new[rows])[:, :2], axis=1).mean() > 0.15 * np.ptp(fitted[:, :2], axis=0).max():
            return None
        stretch = abs(scale - 1) > _OTHER_SIZE
        positions[near, :2] = carried(old[rows], new[rows], old[near], stretch=stretch)[:, :2]
        return replace(surveyed, positions=positions), scale if stretch else 1.0
    line = along(survey)
    if not np.diff(line[rows]).all() or (plan := smoothed(line[rows], new[rows, :2])) is None:
        return None
    path = chainage(plan)
    if not np.diff(path).all():
        return None
    scale = float(path[-1] / np.ptp(line[rows]))
    scale = scale if abs(np.log(scale)) > 2 * _OTHER_SIZE else 1.0
    steps, rises = scale * np.diff(line[rows]), np.diff(new[rows, 2])
    if not survey.relief and points.distances != "horizontal" and (np.abs(rises) < steps).all():
        steps = np.sqrt(steps**2 - rises**2)
    level = np.concatenate([[0], np.cumsum(steps)])
    level += np.mean(path - level)
    positions[near, :2] = on_path(np.interp(line[near], line[rows], level), path, plan)
    # Unused take-outs beyond the ends, and points between the electrodes, belong to the path as it was surveyed.
    beyond = near[(line[near] < line[rows[0]]) | (line[near] > line[rows[-1]])]
    positions[beyond, :2] = on_path(line[beyond], line[rows], positions[rows, :2])
    return replace(surveyed, positions=positions, terrain=surveyed.terrain[:0]), scale


def _question(before: Survey, placed: Survey, points: PointTable) -> None:
    """Warn of positions that make the readings far less plausible, and refuse those that make nonsense of them."""
    doubts = _cliffs(placed) if Layout.LINE in (before.layout, placed.layout) else []
    was, now = (roughness(one.electrodes, placed.readings) for one in (before, placed))
    if now > 2 * was + 0.4:
        raise InputError(Notice("positions.readings-disagree", was=was, now=now, doubts=doubts))
    if now > 1.5 * was + 0.1:
        doubts.append(Notice("positions.readings-rougher", was=was, now=now))
    elif now > 0.8 and not now < was / 1.5:
        doubts.append(Notice("positions.readings-rough", now=now))
    for doubt in doubts:
        points.file.warn(doubt)


def _cliffs(survey: Survey) -> list[Notice]:
    """A slipped decimal point, or 0 or -9999 for a missing height, shows as a cliff."""
    electrodes = survey.electrodes
    ground = np.flatnonzero(survey.in_use & ~electrodes.remote & ~electrodes.buried)
    steps = np.diff(electrodes.positions[ground], axis=0)
    if not (steep := np.abs(steps[:, 2]) > _STEEPEST * np.hypot(*steps[:, :2].T)).any():
        return []
    pair = ground[steep.argmax() :][:2]
    before, after = electrodes.positions[pair, 2]
    return [Notice("positions.cliff", before=before, after=after, pair=pair + 1)]
