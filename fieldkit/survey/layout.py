"""What shape the electrodes form, and where they lie along a line."""

from dataclasses import replace
from enum import StrEnum

import numpy as np

from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.survey.burial import burial_of, in_one_plane, is_buried
from fieldkit.survey.course import MOST_DETOUR, Course, in_order, main_axis, path_length
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.maps import is_map_sized
from fieldkit.survey.types import Bools, Floats, Ints

# A wide bend is a line up to this angle, which leaves room over 60° for scatter, and this share of readings across
# it. About half of a whole Wenner or dipole-dipole sequence crosses the middle of its line.
_LINE_TURN_DEGREES = 65
_LINE_CROSSING = 2 / 3
_SAME_PLACE_M = 1e-3


class Layout(StrEnum):
    LINE = marked("line")
    SOUNDING = marked("sounding")
    THREE_D = marked("3d")
    BURIED = marked("buried")
    UNKNOWN = marked("unknown")


def classify(electrodes: Electrodes, abmn: Ints) -> Layout:
    """Tell the layout of the electrodes that these quadripoles use, or of all of them if there are none."""
    near = _in_use(electrodes, abmn)
    places = electrodes.positions[near]
    if len(places) < 2 or np.isnan(places).any():
        return Layout.UNKNOWN
    if is_buried(electrodes, abmn):
        return Layout.BURIED
    if _is_wide(places):
        bend = Course.through(places)
        if not bend or bend.turn > _LINE_TURN_DEGREES or crossing_share(bend, electrodes, abmn) > _LINE_CROSSING:
            return Layout.THREE_D
    return Layout.SOUNDING if _is_expanding(electrodes, abmn) else Layout.LINE


def is_buried_section(electrodes: Electrodes, abmn: Ints) -> bool:
    """Whether buried or underwater electrodes make a section: holes in one plane, or a cable that would be a line."""
    if classify(electrodes, abmn) is not Layout.BURIED:
        return False
    if in_one_plane(electrodes, abmn):
        return True
    if burial_of(electrodes).in_hole[_in_use(electrodes, abmn)].any():
        return False
    dry = replace(electrodes, water=None, ground_level=None, buried=np.zeros_like(electrodes.buried))
    return classify(dry, abmn) in (Layout.LINE, Layout.SOUNDING)


def line_alone(electrodes: Electrodes, abmn: Ints) -> Electrodes:
    """Where one line of an area was measured, forget the places of the rest, which would turn its direction."""
    idle = ~electrodes.used_by(abmn) & ~electrodes.remote
    if not idle.any() or classify(electrodes, abmn) is not Layout.LINE:
        return electrodes
    if classify(electrodes, abmn[:0]) is not Layout.THREE_D:
        return electrodes
    return replace(electrodes, positions=np.where(idle[:, None], np.nan, electrodes.positions))


def wide_bend(electrodes: Electrodes, abmn: Ints) -> Course | None:
    """Return the course of a surface line that bends so far that it can be imaged as a line or as an area."""
    if classify(electrodes, abmn) in (Layout.UNKNOWN, Layout.BURIED):
        return None
    places = electrodes.positions[_in_use(electrodes, abmn)]
    return Course.through(places) if _is_wide(places) else None


def crossing_share(course: Course, electrodes: Electrodes, abmn: Ints) -> float:
    """Return the share of the readings with electrodes on both sides of the course's sharpest corner."""
    legs = np.diff(course.corners, axis=0) @ [1, 1j]
    corner = course.distances[1 + np.abs(np.angle(legs[1:] / legs[:-1])).argmax()]
    beyond = course.along(electrodes.locate(electrodes.without_remotes(abmn))) - corner
    crosses = (beyond < -_SAME_PLACE_M).any(axis=1) & (beyond > _SAME_PLACE_M).any(axis=1)
    return float(crosses.sum() / max(1, len(abmn)))


def course_of(electrodes: Electrodes) -> Course | None:
    """Return the course that `along_line` follows, if the line bends."""
    places = _placed(electrodes)
    return Course.through(places) if len(places) > 1 else None


def bend_notices(electrodes: Electrodes) -> tuple[str, ...]:
    if not (course := course_of(electrodes)):
        return ()
    return (Notice("bend.along-cable", turn=course.turn, length=course.length, chord=course.chord),)


def along_line(electrodes: Electrodes, points: Floats) -> Floats:
    """Return the horizontal coordinate of points along a line of electrodes.

    A line that follows the x or y axis keeps that coordinate, unless it is on a named map. Any other counts from its
    first electrode towards its last, along the cable if that bends.
    """
    places = _placed(electrodes)
    if (axis := _followed_axis(places, electrodes.crs)) is not None:
        return points[..., axis]
    if course := Course.through(places):
        return course.along(points) - course.along(places[0])
    return (points[..., :2] - places[0, :2]) @ main_axis(places)


def line_direction(electrodes: Electrodes) -> Floats:
    """Return the level unit vector in which `along_line` grows, taking the line as a whole."""
    places = _placed(electrodes)
    return (
        np.append(main_axis(places), 0) if (axis := _followed_axis(places, electrodes.crs)) is None else np.eye(3)[axis]
    )


def _in_use(electrodes: Electrodes, abmn: Ints) -> Bools:
    return (electrodes.used_by(abmn) | (len(abmn) == 0)) & ~electrodes.remote


def _placed(electrodes: Electrodes) -> Floats:
    return electrodes.positions[~electrodes.remote & np.isfinite(electrodes.positions).all(axis=1)]


def _followed_axis(places: Floats, crs: str) -> int | None:
    if crs and is_map_sized(places):
        return None
    extent = np.ptp(places[:, :2], axis=0)
    return int(extent.argmax()) if extent.min() <= _SAME_PLACE_M * max(1.0, extent.max()) else None


def _is_wide(places: Floats) -> bool:
    """Whether the way through these places is too far round for one straight line."""
    first, last = in_order(places)[[0, -1]]
    return bool(path_length(places) > MOST_DETOUR * np.linalg.norm(last - first))


def _is_expanding(electrodes: Electrodes, abmn: Ints) -> bool:
    """Whether at least three spreads of AB open about one centre, which MN shares."""
    if len(abmn) < 3 or (electrodes.without_remotes(abmn) == 0).any():
        return False
    a, b, m, n = np.concatenate([[np.nan], along_line(electrodes, electrodes.positions)])[abmn].T
    span = np.abs(a - b)
    centre = np.median(m + n) / 2
    off_centre = np.maximum(np.abs((a + b) / 2 - centre), np.abs((m + n) / 2 - centre))
    return bool((off_centre <= 0.05 * span).all()) and len(np.unique(span.round(3))) >= 3
