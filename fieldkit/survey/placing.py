"""Making a table of electrodes from what readings say about them: positions, numbers or labels."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.cable_order import cable_order
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.types import Bools, Floats, Ints

SAME_PLACE_M = 6e-4
"""Coordinates this close are one: above the rounding of single precision on a long line, and below a millimetre."""

_NOISE_M = 1e-5
_REMOTE_MARKS = (99_999, 999_999, 9_999_999, 99_999_999)
# A remote lies at least this many lengths of the rest of the layout away from it. Both are judged, not fitted; after a
# change, run tests/formats.
_FAR = 2.0
_LEAST_SHARE_USED = 0.25


def electrodes_at(places: Floats, *, fill: bool = True, tolerance: float | None = None) -> tuple[Electrodes, Ints]:
    """Number the places of A, B, M and N, given as (readings, 4, 3), and return the table and `abmn`.

    A place with NaN, or with a coordinate such as 9999999, is a remote that was not surveyed. The others are numbered
    along the line or the cable, or line by line, or down each borehole, with far remotes last. With `fill`, take-outs
    that an evenly spaced line skips keep their numbers, so that they match the cable and the crew's tables.
    """
    points = np.asarray(places, dtype=float).reshape(-1, 3)
    known = np.isfinite(points).all(axis=1) & ~is_remote_mark(points)
    if tolerance is None:
        tolerance = same_place(points[2::4] - points[3::4])
    distinct, rows = distinct_places(points[known], tolerance)
    abmn: Ints = np.full(len(points), REMOTE, dtype=np.int32)
    abmn[known] = rows + 1
    abmn = abmn.reshape(-1, 4)
    found = Electrodes.at(distinct, remote=far_remotes(Electrodes.at(distinct), abmn))
    electrodes, numbers = in_order(found, fill=fill, abmn=abmn)
    return electrodes, numbers[abmn]


def same_place(dipoles: Floats) -> float:
    """Return how close coordinates must be to be one, so that joining them changes none of these vectors by 0.1 %.

    It matters where a tiny MN stands for the ideal Schlumberger array.
    """
    lengths = np.abs(dipoles).max(axis=1, initial=0)
    return float(min(SAME_PLACE_M, 1e-3 * lengths[lengths > _NOISE_M].min(initial=np.inf)))


def is_remote_mark(points: Floats) -> Bools:
    """Mark the points whose row of nines stands for "at infinity"."""
    return np.asarray(np.isin(np.abs(points), _REMOTE_MARKS).any(axis=-1))


def distinct_places(points: Floats, tolerance: float = SAME_PLACE_M) -> tuple[Floats, Ints]:
    """Return each place once, as it was first given, and the row in that list of every point."""
    key = np.zeros(len(points), dtype=np.int64)
    for values in points.T:
        levels, rows = np.unique(values, return_inverse=True)
        groups = np.cumsum(np.diff(levels, prepend=levels[:1]) > tolerance)
        limits.ELECTRODES.check(groups.max(initial=0) + 1)
        key = key * (limits.ELECTRODES.most + 1) + groups[rows]
    _, first, rows = np.unique(key, return_index=True, return_inverse=True)
    return points[first], rows


def in_order(electrodes: Electrodes, *, fill: bool = True, abmn: Ints | None = None) -> tuple[Electrodes, Ints]:
    """Sort a table as `electrodes_at` numbers it. Index the array that comes with it by old numbers to get the new."""
    near, far = np.flatnonzero(~electrodes.remote), np.flatnonzero(electrodes.remote)
    rows = np.full(len(electrodes) + 1, -1)
    rows[near + 1] = np.arange(len(near))
    cable = bent_cable(electrodes.positions[near], None if abmn is None else rows[abmn])
    near = near[_order(electrodes.positions[near]) if cable is None else cable]
    places = electrodes.positions[near]
    slots = _slots(places) if fill else np.arange(len(near))
    count = int(slots.max(initial=-1)) + 1
    numbers = np.zeros(len(electrodes) + 1, dtype=np.int32)
    numbers[near + 1], numbers[far + 1] = slots + 1, count + 1 + np.arange(len(far))
    if count > len(near):
        places = np.column_stack([np.interp(np.arange(count), slots, values) for values in places.T])
    buried = np.zeros(count + len(far), dtype=bool)
    buried[numbers[1:] - 1] = electrodes.buried
    places = np.vstack([places, electrodes.positions[far]])
    remote = np.arange(len(places)) >= count
    return Electrodes.at(places, remote=remote, buried=buried, terrain=electrodes.terrain), numbers


def bent_cable(places: Floats, quadripoles: Ints | None = None) -> Ints | None:
    """Return `cable_order` for places round a corner or a loop. A line, however it wanders, needs none."""
    if len(places) < 3:
        return None
    plan = places[:, :2]
    if np.ptp(plan, axis=0).min() <= SAME_PLACE_M or (order := cable_order(plan, quadripoles)) is None:
        return None
    steps = np.diff(plan[order, np.ptp(plan, axis=0).argmax()])
    return None if (steps > SAME_PLACE_M).all() or (steps < -SAME_PLACE_M).all() else order


def _order(places: Floats) -> Ints:
    if len(places) < 2:
        return np.arange(len(places))
    x, y, z = np.round(places / SAME_PLACE_M).T
    along, across = (x, y) if np.ptp(x) >= np.ptp(y) else (y, x)
    if np.ptp(across) == 0 or len(np.unique(along)) == len(places):
        return np.lexsort((-z, along))
    # The lines of a grid run in the direction that has more electrodes.
    along, across = (x, y) if len(np.unique(x)) >= len(np.unique(y)) else (y, x)
    return np.lexsort((-z, along, across))


def _slots(places: Floats) -> Ints:
    """Return each electrode's place on an evenly spaced straight line, or its rank if there is no such line."""
    ranks = np.arange(len(places))
    steps = np.diff(places[:, :2], axis=0)
    lengths = np.hypot(*steps.T)
    if len(lengths) < 3 or lengths.min() < SAME_PLACE_M:
        return ranks
    multiples = np.round(lengths / lengths.min())
    unit = (places[-1, :2] - places[0, :2]) / multiples.sum()
    even = np.abs(steps - np.outer(multiples, unit)).max() < 0.02 * lengths.min()
    dense = multiples.sum() < min(len(places) / _LEAST_SHARE_USED, limits.ELECTRODES.most - 2)
    if not (even and dense and (multiples == 1).mean() >= 0.5):
        return ranks
    return np.concatenate([[0], np.cumsum(multiples)]).astype(int)


def far_remotes(electrodes: Electrodes, abmn: Ints) -> Bools:
    """Mark the remotes that a file gives as ordinary positions: far from the rest, and in one role in many readings."""
    uses = [np.bincount(abmn[:, pair].ravel(), minlength=len(electrodes) + 1)[1:] for pair in (np.s_[:2], np.s_[2:])]
    placed = (uses[0] + uses[1] > 0) & np.isfinite(electrodes.positions).all(axis=1) & ~electrodes.remote
    far = np.zeros(len(electrodes), dtype=bool)
    if placed.sum() < 7:
        return far
    distance = np.linalg.norm(electrodes.positions - np.median(electrodes.positions[placed], axis=0), axis=1)
    ranked = np.flatnonzero(placed)[np.argsort(-distance[placed])]
    for count in (2, 1):
        outer, rest = ranked[:count], electrodes.positions[ranked[count:]]
        gaps = np.linalg.norm(electrodes.positions[outer, None] - rest, axis=2).min(axis=1)
        if (gaps > _FAR * np.linalg.norm(np.ptp(rest, axis=0))).all():
            far[outer] = (uses[0] + uses[1])[outer] >= 0.1 * len(abmn)
            break
    # A dipole needs one end in the layout.
    away = np.concatenate([[True], far | electrodes.remote])[abmn]
    for pair in (np.s_[:2], np.s_[2:]):
        both = abmn[away[:, pair].all(axis=1), pair]
        far[both[both != REMOTE] - 1] = False
    return far


def unplaced(count: int, labels: Sequence[str] = ()) -> Electrodes:
    """Return a table for a file that numbers its electrodes but does not say where they are."""
    limits.ELECTRODES.check(count)
    return Electrodes.at(np.full((count, 3), np.nan), labels=tuple(labels))


def labelled(labels: ArrayLike) -> tuple[Electrodes, Ints]:
    """Number the labels of A, B, M and N, such as "2 14", in their natural order. An empty label is a remote."""
    distinct, rows = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
    ordered = sorted(filter(None, distinct.tolist()), key=label_key)
    numbers = {label: number for number, label in enumerate(ordered, 1)}
    lookup = np.array([numbers.get(label, REMOTE) for label in distinct.tolist()], dtype=np.int32)
    return unplaced(len(ordered), ordered), lookup[rows].reshape(-1, 4)


def label_key(label: str) -> tuple[tuple[int, str], ...]:
    """Return what "2 14", "2,14" and "02-14" have in common, in a form that sorts 9 before 10."""
    parts = re.findall(r"[0-9]{1,18}|[^\W\d_]+", re.sub(r"^(\d+)\.0+$", r"\1", label.strip().casefold()))
    return tuple((int(part), "") if part.isascii() and part.isdigit() else (-1, part) for part in parts)


def is_placed(electrodes: Electrodes) -> bool:
    return bool(np.isfinite(electrodes.positions).any())


def without_idle(electrodes: Electrodes) -> tuple[Electrodes, Ints]:
    """Drop the numbers that have no position. The array that comes with it gives each old number's new one, or 0."""
    rows = np.isfinite(electrodes.positions).all(axis=1)
    kept = {name: getattr(electrodes, name)[rows] for name in ("positions", "remote", "buried")}
    return electrodes if rows.all() else replace(electrodes, labels=(), **kept), np.append(0, np.cumsum(rows) * rows)


def require_positions(electrodes: Electrodes) -> None:
    if not is_placed(electrodes):
        raise InputError(Notice("survey.no-positions"))
