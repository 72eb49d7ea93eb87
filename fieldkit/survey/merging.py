"""Several files as one survey, in which a reading that was downloaded twice is kept once and a repeat is kept."""

import json
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.maps import moved
from fieldkit.survey.placing import distinct_places, in_order, is_placed, label_key, same_place, unplaced
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Ints

_VALUES = ("resistance", "stated_resistivity", "voltage", "current", "self_potential", "chargeability", "phase")
# Rounded values of a true repeat agree now and then, but not this often or this many times running.
_NEARLY_ALL = 0.9
_SHORTEST_STRETCH = 3
_MOST = 0.7


def copied_rows(earlier: Readings, later: Readings) -> Ints:
    """Return for each later reading the earlier row that it is a copy of, or -1. Both number their electrodes alike.

    A copy agrees in every value that both state. Without times of day, it must also be part of a copied whole.
    """
    source = np.full(len(later), -1)
    names = [name for name in _VALUES if all(np.isfinite(getattr(part, name)).any() for part in (earlier, later))]
    if not names:
        return source
    with np.errstate(over="ignore"):
        if not np.isin(*(getattr(part, names[0]).astype(np.float32) for part in (later, earlier))).any():
            return source
        dated = all(np.isfinite(part.time).any() for part in (earlier, later))
        ours, theirs = (_keys(part, names, dated) for part in (earlier, later))
    offered: defaultdict[bytes, deque[int]] = defaultdict(deque)
    for row, key in enumerate(ours):
        offered[key].append(row)
    source[:] = [offered[key].popleft() if offered.get(key) else -1 for key in theirs]
    found = source >= 0
    timed = dated and len(np.unique(later.time[found & (later.time % 86_400 > 0)])) > 0
    if timed or _is_copied_whole(earlier, later, source):
        return source
    return np.where(_in_shared_end(source, len(earlier)), source, -1)


def _keys(readings: Readings, names: list[str], dated: bool) -> list[bytes]:
    # Single precision, so that a file still equals its copy in another format.
    values = [getattr(readings, name).astype(np.float32) for name in names]
    table = np.column_stack([readings.abmn, *values, *([readings.time.round()] if dated else [])]).astype(float)
    return [row.tobytes() for row in np.where(np.isnan(table), np.inf, table + 0.0)]


def _is_copied_whole(earlier: Readings, later: Readings, source: Ints) -> bool:
    """Whether nearly every quadripole that both hold has the same values, in whatever order."""
    copies = int(np.count_nonzero(source >= 0))
    ours, theirs = (Counter(map(tuple, part.abmn.tolist())) for part in (earlier, later))
    enough = copies >= _SHORTEST_STRETCH or copies == len(earlier) == len(later)
    return enough and copies >= _NEARLY_ALL * (ours & theirs).total()


def _in_shared_end(source: Ints, earlier_count: int) -> Bools:
    """Mark a stretch, row for row alike, with which one download ends and the other begins."""
    marked = np.zeros(len(source), dtype=bool)
    shifts = {source[0], source[-1] - len(source) + 1} if source[0] >= 0 or source[-1] >= 0 else set()
    for shift in shifts:
        rows = np.arange(max(0, -shift), min(len(source), earlier_count - shift))
        if len(rows) >= _SHORTEST_STRETCH and (source[rows] == rows + shift).all():
            marked[rows] = True
    return marked


def merge(surveys: Sequence[Survey], names: Sequence[str]) -> Survey:
    """Put surveys one after another, each in runs of its own. Electrodes at the same place become one.

    The surveys are taken as they now stand: corrections made to them before cannot be undone afterwards.
    """
    placed = [is_placed(survey.electrodes) for survey in surveys]
    if any(placed) and not all(placed):
        without = [name for name, has in zip(names, placed, strict=True) if not has]
        raise InputError(Notice("survey.merge-unplaced", names=without))
    if len({survey.electrodes.length for survey in surveys}) > 1:
        raise InputError(Notice("lines.mixed"))
    tables = _in_one_system([survey.electrodes for survey in surveys])
    electrodes, numbers = unite(tables, [s.in_use for s in surveys]) if all(placed) else _unite_unplaced(tables)
    runs: list[str] = []
    parts = []
    contacts = np.full(len(electrodes) + 1, np.nan)
    for survey, name, new in zip(surveys, names, numbers, strict=True):
        parts.append(replace(survey.readings, abmn=new[survey.readings.abmn], run=survey.readings.run + len(runs)))
        runs += [f"{name}: {run}" if run and len(survey.runs) > 1 else name for run in survey.runs]
        if survey.contacts is not None:
            contacts[new[1:]] = np.where(np.isnan(survey.contacts), contacts[new[1:]], survey.contacts)
    metadata = {key: value for survey in reversed(surveys) for key, value in survey.metadata.items()}
    metadata["files"] = json.dumps([[name, len(survey.runs)] for name, survey in zip(names, surveys, strict=True)])
    return Survey(
        electrodes,
        Readings.join(parts),
        name=surveys[0].name,
        format=", ".join(dict.fromkeys(survey.format for survey in surveys)),
        runs=tuple(runs),
        contacts=None if np.isnan(contacts[1:]).all() else contacts[1:],
        metadata=metadata,
    ).warn(*(warning for survey in surveys for warning in survey.warnings))


def without_copies(survey: Survey, shifts: Sequence[object]) -> Survey:
    """Keep once what overlapping downloads share. The rest of a download joins the run that it continues.

    `shifts` is how far each run is about to be moved. Files that will lie apart are no copies.
    """
    readings, run = survey.readings, survey.readings.run.copy()
    kept, notices = np.ones(len(readings), dtype=bool), []
    for name, runs in (files := files_of(survey))[1:]:
        for earlier_name, earlier_runs in files[: files.index((name, runs))]:
            if shifts[runs[0]] != shifts[earlier_runs[0]]:
                continue
            ours = np.flatnonzero(kept & np.isin(run, earlier_runs))
            theirs = np.flatnonzero(kept & np.isin(run, runs))
            source = copied_rows(readings.take(ours), readings.take(theirs))
            if (copied := source >= 0).any():
                kept[theirs[copied]] = False
                for own, continued in dict(zip(run[theirs[copied]], run[ours[source[copied]]], strict=True)).items():
                    run[run == own] = continued
                notices.append(Notice("survey.copies-kept-once", name=name, count=copied.sum(), earlier=earlier_name))
    if not notices:
        return survey
    return replace(survey, readings=replace(readings, run=run)).take(kept).warn(*notices)


def possible_dates(survey: Survey) -> tuple[str, ...]:
    """Return a notice if files with no time stamps repeat one another's quadripoles, as the dates of a series do."""
    if len(files := files_of(survey)) < 2:
        return ()
    readings, keys = survey.readings, repeat_key(survey.readings.abmn)
    undated = []
    for name, runs in files:
        rows = np.isin(readings.run, runs) & readings.usable
        if rows.sum() >= _SHORTEST_STRETCH and np.isnan(readings.time[rows]).all():
            undated.append((name, np.unique(keys[rows])))
    # Each date may have lost its own bad readings, but a few readings taken again are no date.
    alike = [
        name
        for (one, ours), (other, theirs) in pairwise(undated)
        if len(np.intersect1d(ours, theirs, assume_unique=True)) >= _MOST * max(len(ours), len(theirs))
        for name in (one, other)
    ]
    return (Notice("choices.maybe-dates", names=list(dict.fromkeys(alike))),) if alike else ()


def files_of(survey: Survey) -> list[tuple[str, list[int]]]:
    """Return the name of each file that was merged into a survey, with the indices of its runs."""
    try:
        counts = [(str(name), int(runs)) for name, runs in json.loads(survey.metadata.get("files", "[]"))]
    except (ValueError, TypeError):
        counts = []
    if sum(runs for _, runs in counts) != len(survey.runs):
        counts = [(survey.name, len(survey.runs))]
    runs = iter(range(len(survey.runs)))
    return [(name, [next(runs) for _ in range(size)]) for name, size in counts]


def _in_one_system(tables: list[Electrodes]) -> list[Electrodes]:
    """Move those that name another coordinate system, such as the next UTM zone, into the first one's."""
    crs = tables[0].crs
    return [
        replace(one, positions=moved(one.positions, one.crs, crs), terrain=moved(one.terrain, one.crs, crs))
        for one in tables
    ]


def unite(tables: Sequence[Electrodes], used: Sequence[Bools]) -> tuple[Electrodes, list[Ints]]:
    """Return one table for several, and for each an array that turns its numbers into the new ones.

    If the first table has every place that is used, it is kept as it is. Otherwise unused electrodes are dropped.
    """
    kept = [np.ones(len(tables[0]), dtype=bool), *used[1:]]
    points = np.vstack([table.positions[rows] for table, rows in zip(tables, kept, strict=True)])
    tolerance = _same_place_in(tables)
    places, rows = distinct_places(points, tolerance)
    first = rows[: len(tables[0])]
    terrain = np.vstack([table.terrain for table in tables])
    terrain = terrain[np.sort(np.unique(terrain, axis=0, return_index=True)[1])]
    numbers: Ints
    if len(places) == len(first) == len(np.unique(first)):
        electrodes, numbers = replace(tables[0], terrain=terrain), np.argsort(first)[rows] + 1
    else:
        kept = list(used)
        places, rows = distinct_places(
            np.vstack([t.positions[k] for t, k in zip(tables, kept, strict=True)]), tolerance
        )
        remote, buried = (
            np.bincount(rows, np.concatenate([getattr(t, state)[k] for t, k in zip(tables, kept, strict=True)])) > 0
            for state in ("remote", "buried")
        )
        electrodes, ordered = in_order(Electrodes.at(places, remote=remote, buried=buried, terrain=terrain))
        numbers = ordered[rows + 1]
    water = next((table.water for table in tables if table.water), None)
    level = next((table.ground_level for table in tables if table.ground_level is not None), None)
    electrodes = replace(electrodes, water=water, ground_level=level, crs=tables[0].crs, length=tables[0].length)
    lookups: list[Ints] = [np.zeros(len(table) + 1, dtype=np.int32) for table in tables]
    for lookup, mask, new in zip(lookups, kept, np.split(numbers, np.cumsum([k.sum() for k in kept])), strict=False):
        lookup[1:][mask] = new
    return electrodes, lookups


def _same_place_in(tables: Sequence[Electrodes]) -> float:
    return same_place(np.vstack([np.diff(table.positions, axis=0) for table in tables]))


def numbers_in(table: Electrodes, survey: Survey) -> Ints | None:
    """Return an array that turns a survey's electrode numbers into a table's, or None if only one has positions.

    Electrodes in use that the table lacks are numbered after its last, in their own order.
    """
    if is_placed(table) != is_placed(survey.electrodes):
        return None
    if is_placed(table):
        points = np.vstack([table.positions, survey.electrodes.positions[survey.in_use]])
        places = distinct_places(points, _same_place_in([table, survey.electrodes]))[1]
        ours, theirs = places[: len(table)], places[len(table) :]
    else:
        ours, theirs = (lookup[1:] for lookup in _unite_unplaced([table, survey.electrodes])[1])
        theirs = theirs[survey.in_use]
    known = {place: number for number, place in enumerate(ours.tolist(), 1)}
    following = count(len(table) + 1)
    numbers = np.zeros(len(survey.electrodes) + 1, dtype=np.int32)
    numbers[1:][survey.in_use] = [known.get(place) or next(following) for place in theirs.tolist()]
    return numbers


def _unite_unplaced(tables: Sequence[Electrodes]) -> tuple[Electrodes, list[Ints]]:
    if not any(table.labels for table in tables):
        return unplaced(max(map(len, tables))), [np.arange(len(table) + 1, dtype=np.int32) for table in tables]
    labels = [table.labels or tuple(str(number + 1) for number in range(len(table))) for table in tables]
    ordered = sorted({label for names in labels for label in names}, key=label_key)
    numbers = {label: number for number, label in enumerate(ordered, 1)}
    return unplaced(len(ordered), ordered), [np.array([0, *map(numbers.get, names)], np.int32) for names in labels]
