"""Moving readings to where the cable really lay: stretched, shifted or turned round."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import Layout, along_line, classify, course_of, line_direction
from fieldkit.survey.merging import unite
from fieldkit.survey.placing import is_placed, label_key, require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

# A file that spans this share of the line was measured on the whole cable, with dead take-outs at its ends.
_WHOLE_CABLE = 0.8


def unit_spacing(electrodes: Electrodes) -> float:
    """Return the distance between neighbouring take-outs, along the ground; NaN if there is none."""
    return _unit(np.linalg.norm(_steps(electrodes), axis=1))


def _steps(electrodes: Electrodes) -> Floats:
    steps = np.diff(electrodes.positions[~electrodes.remote], axis=0)
    return steps[np.linalg.norm(steps, axis=1) > 0]


def _unit(gaps: Floats) -> float:
    if not gaps.size:
        return np.nan
    multiples = gaps / max(gaps.min(), 1e-9)
    on_lattice = np.abs(multiples - multiples.round()).max() < 0.01 and (multiples < 1.5).mean() >= 0.2
    return float(np.median(gaps[multiples < 1.5] if on_lattice else gaps))


def respace(survey: Survey, metres: float) -> Survey:
    """Stretch the layout to its true spacing. Heights stay, and resistances too, as they are what was measured."""
    electrodes = survey.electrodes
    if not is_placed(electrodes):
        places = np.outer(_take_outs(electrodes), [metres, 0, 0])
        return replace(survey, electrodes=replace(electrodes, positions=places))
    steps = _steps(electrodes)
    if not len(steps) or survey.layout is Layout.SOUNDING:
        raise InputError(Notice("survey.no-spacing"))
    level, rise = np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2]
    along_ground = np.hypot(level, rise)
    if (level == 0).any():  # Down a borehole the spacing is vertical.
        scale = np.full(3, metres / _unit(along_ground))
    elif np.std(along_ground) < np.std(level) - 1e-9:
        if (np.abs(rise) >= metres * along_ground / _unit(along_ground)).any():
            raise InputError(Notice("survey.spacing-below-rise", metres=metres))
        squares = (metres * along_ground / _unit(along_ground)) ** 2 - rise**2
        scale = np.array([*[np.sqrt(squares).sum() / level.sum()] * 2, 1])
    else:
        scale = np.array([*[metres / _unit(level)] * 2, 1])
    # Nominal positions count from zero, and map coordinates from the first electrode.
    near = electrodes.positions[~electrodes.remote]
    origin = near[0] * (np.abs(near[0, :2]).max() > 100 * np.ptp(near, axis=0).max())
    places, terrain = (origin + (points - origin) * scale for points in (electrodes.positions, electrodes.terrain))
    return replace(survey, electrodes=replace(electrodes, positions=places, terrain=terrain))


def _take_outs(electrodes: Electrodes) -> Ints:
    keys = [label_key(label) for label in electrodes.labels]
    if len({key[:-1] for key in keys}) > 1:
        raise InputError(Notice("survey.several-lines"))
    if keys and all(key and key[-1][0] >= 1 for key in keys):
        return np.array([key[-1][0] - 1 for key in keys])
    return np.arange(len(electrodes))


def shift(survey: Survey, metres: float, runs: Sequence[int]) -> Survey:
    """Move some runs along the line. Remotes stay where they are, unless the whole survey moves."""
    electrodes = survey.electrodes
    require_positions(electrodes)
    step = metres * _direction(electrodes)
    if len(runs) == len(survey.runs):
        moved = replace(electrodes, positions=electrodes.positions + step, terrain=electrodes.terrain + step)
        return replace(survey, electrodes=moved)
    if survey.relief > 0:
        raise InputError(Notice("survey.shift-with-heights"))
    return _moved(survey, runs, electrodes.positions + np.outer(~electrodes.remote, step))


def reverse(survey: Survey, runs: Sequence[int]) -> Survey:
    """Turn the cable of some runs end for end. The ground, with its heights, stays as it is."""
    electrodes = survey.electrodes
    rows = np.isin(survey.readings.run, runs)
    whole = len(runs) == len(survey.runs)
    cable = np.flatnonzero(~electrodes.remote)
    used = np.flatnonzero((electrodes.used_by(survey.readings.abmn[rows]) | ~rows.any())[cable])
    if not whole and used.size and np.ptp(used) + 1 < _WHOLE_CABLE * len(cable):
        cable = cable[used.min() : used.max() + 1]
    opposite = np.arange(len(electrodes))
    opposite[cable] = cable[::-1]
    if not is_placed(electrodes):
        abmn = survey.readings.abmn
        turned = np.concatenate([[0], opposite + 1]).astype(np.int32)[abmn]
        return replace(survey, readings=replace(survey.readings, abmn=np.where(rows[:, None], turned, abmn)))
    places = electrodes.positions[opposite]
    spread = electrodes.positions[cable]
    flat = len(cable) > 1 and np.ptp(spread[:, 2]) == 0
    if flat and classify(electrodes, np.empty((0, 4), dtype=int)) is Layout.LINE and not course_of(electrodes):
        # Mirror the places themselves, because take-outs that no reading uses may be missing from the table.
        along = along_line(electrodes, spread)
        mirrored = spread + np.outer(along.min() + along.max() - 2 * along, _direction(electrodes))
        if np.abs(along + along[::-1] - along.min() - along.max()).max() > 0.25 * unit_spacing(electrodes):
            places[cable] = mirrored
    if whole:  # Numbers stay with the take-outs, so that a plan and its contact checks still fit.
        return replace(survey, electrodes=replace(electrodes, positions=places, buried=electrodes.buried[opposite]))
    return _moved(survey, runs, places)


def _direction(electrodes: Electrodes) -> Floats:
    """Return the level unit vector in which distance along the line grows."""
    if classify(electrodes, np.empty((0, 4), dtype=int)) is Layout.THREE_D:
        return np.array([1.0, 0, 0])
    return line_direction(electrodes)


def _moved(survey: Survey, runs: Sequence[int], places: Floats) -> Survey:
    """Put the readings of some runs at new places, and number the electrodes afresh."""
    old, abmn = survey.electrodes, survey.readings.abmn
    rows: Bools = np.isin(survey.readings.run, runs)
    if not rows.any():
        return survey
    tables = [old, replace(old, positions=places)]
    electrodes, (staying, moving) = unite(tables, [old.used_by(abmn[~rows]), old.used_by(abmn[rows])])
    contacts = None
    if survey.contacts is not None:
        contacts = np.full(len(electrodes) + 1, np.nan)
        contacts[staying[1:]] = survey.contacts
        contacts = contacts[1:]
    readings = replace(survey.readings, abmn=np.where(rows[:, None], moving[abmn], staying[abmn]))
    return replace(survey, electrodes=electrodes, readings=readings, contacts=contacts, roll_along=None)
