"""What shape the electrodes form, and where they lie along a line."""

from enum import StrEnum

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.types import Floats, Ints

# A path through the electrodes may be this much longer than the straight line before it counts as 3D.
_MOST_DETOUR = 1.06
_SAME_PLACE_M = 1e-3


class Layout(StrEnum):
    LINE = "line"
    SOUNDING = "sounding"
    THREE_D = "3d"
    BURIED = "buried"
    UNKNOWN = "unknown"


def classify(electrodes: Electrodes, abmn: Ints) -> Layout:
    """Tell the layout of the electrodes that these quadripoles use, or of all of them if there are none."""
    near = (electrodes.used_by(abmn) | (len(abmn) == 0)) & ~electrodes.remote
    places = electrodes.positions[near]
    if len(places) < 2 or np.isnan(places).any():
        return Layout.UNKNOWN
    if electrodes.buried[near].any() or _is_stacked(places):
        return Layout.BURIED
    path = places[np.argsort(places[:, :2] @ _direction(places)), :2]
    if np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > _MOST_DETOUR * np.linalg.norm(path[-1] - path[0]):
        return Layout.THREE_D
    return Layout.SOUNDING if _is_expanding(electrodes, abmn) else Layout.LINE


def along_line(electrodes: Electrodes, points: Floats) -> Floats:
    """Return the horizontal coordinate of points along a line of electrodes.

    A line that follows the x or y axis keeps that coordinate. Any other, such as one in map coordinates, counts from
    its first electrode towards its last.
    """
    places = electrodes.positions[~electrodes.remote & np.isfinite(electrodes.positions).all(axis=1)]
    extent = np.ptp(places[:, :2], axis=0)
    if extent.min() <= _SAME_PLACE_M * max(1.0, extent.max()):
        return points[..., int(extent.argmax())]
    return (points[..., :2] - places[0, :2]) @ _direction(places)


def _direction(places: Floats) -> Floats:
    centred = places[:, :2] - places[:, :2].mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return axis if (centred[-1] - centred[0]) @ axis >= 0 else -axis


def _is_stacked(places: Floats) -> bool:
    """Whether some electrodes lie one above another, as they do in a borehole."""
    cells = np.round(places / _SAME_PLACE_M)
    return len(np.unique(cells[:, :2], axis=0)) < len(np.unique(cells, axis=0))


def _is_expanding(electrodes: Electrodes, abmn: Ints) -> bool:
    """Whether at least three spreads of AB open about one centre, which MN shares."""
    if len(abmn) < 3 or (electrodes.without_remotes(abmn) == 0).any():
        return False
    a, b, m, n = np.concatenate([[np.nan], along_line(electrodes, electrodes.positions)])[abmn].T
    span = np.abs(a - b)
    centre = np.median(m + n) / 2
    off_centre = np.maximum(np.abs((a + b) / 2 - centre), np.abs((m + n) / 2 - centre))
    return bool((off_centre <= 0.05 * span).all()) and len(np.unique(span.round(3))) >= 3
