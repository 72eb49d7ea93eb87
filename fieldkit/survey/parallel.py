"""Lines that were each measured from their own zero, laid side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.burial import in_one_plane
from fieldkit.survey.layout import line_direction
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Ints


def side_by_side(survey: Survey, offsets: Sequence[float]) -> Survey:
    """Move each run to the left of the line by its offset, which for a line along x is along y.

    Electrodes are numbered afresh, line by line. Surveyed remotes stay where they are, and come last.
    """
    old, abmn = survey.electrodes, survey.readings.abmn
    require_positions(old)
    if not len(abmn):
        return survey
    if not in_one_plane(old, abmn):
        raise InputError(Notice("burial.lines-apart"))
    east, north, _ = line_direction(old)
    of_reading = np.asarray(offsets, dtype=float)[survey.readings.run]
    lines = {offset: old.used_by(abmn[of_reading == offset]) & ~old.remote for offset in sorted(set(offsets))}
    rows: Ints = np.concatenate([np.flatnonzero(used) for used in (*lines.values(), old.remote)])
    limits.ELECTRODES.check(len(rows))
    places, numbers, start = old.positions[rows], np.zeros(len(old) + 1, dtype=abmn.dtype), 0
    numbers[1:][old.remote] = np.flatnonzero(old.remote[rows]) + 1
    moved = abmn.copy()
    for offset, used in lines.items():
        own = start + np.arange(used.sum())
        places[own] += offset * np.array([-north, east, 0])
        numbers[1:][used] = own + 1
        moved[of_reading == offset] = numbers[abmn[of_reading == offset]]
        start += len(own)
    electrodes = replace(
        old, positions=places, remote=old.remote[rows], buried=old.buried[rows], labels=(), terrain=old.terrain[:0]
    )
    # Neither a contact nor a point between electrodes says any longer which line it was on.
    laid = replace(
        survey, electrodes=electrodes, readings=replace(survey.readings, abmn=moved), contacts=None, roll_along=None
    )
    return laid.warn(Notice("burial.profiles-dropped")) if len(old.terrain) else laid
