"""The readings that two dates share, whatever their numbering, order and direction."""

from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.area import to_nearest
from fieldkit.notices import Notice
from fieldkit.quality.prepare import Prepared
from fieldkit.survey.burial import burial_of
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.quadripoles import polarity, reading_key
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

_SAME_PLACE_GAPS = 0.1


def numbers_in(ours: Electrodes, theirs: Electrodes) -> Ints:
    """Return our number for each of their electrode numbers: 0 for a remote, and -1 if we have none at that place."""
    if np.array_equal(ours.positions, theirs.positions):
        return theirs.without_remotes(np.arange(len(theirs) + 1))
    numbers = np.zeros(len(theirs) + 1, dtype=int)
    places = ours.positions[np.isfinite(ours.positions).all(axis=1) & ~ours.remote]
    tolerance = _SAME_PLACE_GAPS * np.median(np.linalg.norm(to_nearest(places), axis=1)) if len(places) else 0
    # One date may lack heights, so they count only where they alone tell electrodes apart.
    axes = 3 if burial_of(ours).in_hole.any() else 2
    for row in np.flatnonzero(~theirs.remote):
        distances = np.nan_to_num(
            np.linalg.norm((ours.positions - theirs.positions[row])[:, :axes], axis=1), nan=np.inf
        )
        numbers[row + 1] = distances.argmin() + 1 if distances.min() <= tolerance else -1
    return numbers


def shared(electrodes: Electrodes, abmn: Ints, resistance: Floats, other: Survey) -> tuple[Ints, Ints, Floats]:
    """Return our rows and the other's that are one reading of one sign, and its values there in our direction."""
    ours, theirs = electrodes.without_remotes(abmn), numbers_in(electrodes, other.electrodes)[other.readings.abmn]
    keys = np.where((theirs >= 0).all(axis=1), reading_key(theirs), -1)
    _, here, there = np.intersect1d(reading_key(ours), keys, return_indices=True)
    values = other.readings.resistance[there] * polarity(theirs[there]) * polarity(ours[here])
    agree = np.flatnonzero(values * resistance[here] > 0)
    if not len(agree):
        raise InputError(Notice("ert.dates-share-nothing"))
    agree = agree[np.argsort(here[agree])]
    return here[agree], there[agree], values[agree]


def with_earlier(data: Data, earlier: Prepared) -> Data:
    """Keep the quadripoles that both dates have, with the earlier values."""
    here, there, before = shared(data.electrodes, data.abmn, data.observed, earlier.survey)
    kept = data.take(here, "ert.no-earlier-match")
    return replace(kept, earlier=before, earlier_error=earlier.survey.readings.error[there])
