"""Which electrodes are at fault, from their contact resistances and from the reciprocal errors."""

import math

import numpy as np

from fieldkit.quality.error_model import ErrorModel
from fieldkit.quality.reciprocals import Pairs
from fieldkit.survey.types import Floats, Ints
from fieldkit.wording import percent, rounded

_CONTACT_OVER_MEDIAN = 5.0
_ALWAYS_GOOD_OHM = 2e3
_ALWAYS_POOR_OHM = 100e3

# A pair is poor beyond three standard deviations of a difference, but never within 2 %, which harms no section.
_POOR_DEVIATIONS = 3 * math.sqrt(2)
_HARMLESS_ERROR = 0.02
_FEWEST_POOR_PAIRS = 3
_LEAST_POOR_SHARE = 0.3
_FALSE_ALARM_CHANCE = 0.01


def poor_contacts(contacts: Floats | None) -> dict[int, str]:
    """Return what is wrong with each electrode whose contact is open or poor, by electrode number.

    `contacts` holds ohms for electrodes 1, 2, ...: NaN if not checked, infinite if open. A contact is poor above five
    times the median, but always good below 2 kΩ and always poor above 100 kΩ.
    """
    if contacts is None:
        return {}
    closed = contacts[np.isfinite(contacts)]
    median = float(np.median(closed)) if closed.size else 0.0
    limit = np.clip(_CONTACT_OVER_MEDIAN * median, _ALWAYS_GOOD_OHM, _ALWAYS_POOR_OHM)
    return {
        int(row) + 1: "no contact; check its lead and clip"
        if np.isinf(contacts[row])
        else f"poor contact, {rounded(contacts[row] / 1000)} kΩ where the median is {rounded(median / 1000)} kΩ; "
        "water it or drive it deeper"
        for row in np.flatnonzero(contacts > limit)
    }


def noisy_electrodes(pairs: Pairs, model: ErrorModel | None, known: tuple[int, ...] = ()) -> dict[int, str]:
    """Return what is wrong with each electrode on which poor pairs gather more than chance allows.

    The worst electrode is named and its pairs are set aside before the next is sought, so that its neighbours are not
    blamed for it. So are the pairs of the electrodes already `known` to be bad.
    """
    if model is None:
        return {}
    limit = np.maximum(_POOR_DEVIATIONS * model.relative_error(pairs.magnitude), _HARMLESS_ERROR)
    abmn, poor = pairs.abmn, pairs.error > limit
    left = ~np.isin(abmn, known).any(axis=1)
    found = {}
    while electrode := _most_suspect(abmn[left], abmn[left & poor]):
        own = left & (abmn == electrode).any(axis=1)
        # If another electrode is in every one of these pairs, as after one bad injection, either could be the cause.
        if (np.bincount(abmn[own & poor].ravel())[1:] == (own & poor).sum()).sum() == 1:
            found[electrode] = (
                f"{(own & poor).sum()} of its {own.sum()} reciprocal pairs disagree, typically by "
                f"{percent(float(np.median(pairs.error[own & poor])))}; check its contact and its lead"
            )
        left &= ~own
    return found


def _most_suspect(abmn: Ints, poor_abmn: Ints) -> int:
    """Return the electrode whose share of poor pairs is least likely to be chance, or 0 if none stands out."""
    if len(poor_abmn) < _FEWEST_POOR_PAIRS:
        return 0
    uses = np.bincount(abmn.ravel())[1:]
    faults = np.bincount(poor_abmn.ravel(), minlength=len(uses) + 1)[1:]
    share = faults / np.maximum(uses, 1)
    elsewhere = (len(poor_abmn) - faults + 0.5) / (len(abmn) - uses + 1)
    # Chernoff's bound: so many poor pairs come by chance less often than exp(-surprise).
    surprise = faults * np.log(np.maximum(share, 1e-12) / elsewhere)
    surprise += (uses - faults) * np.log(np.maximum(1 - share, 1e-12) / (1 - elsewhere))
    surprise[(faults < _FEWEST_POOR_PAIRS) | (share < np.maximum(_LEAST_POOR_SHARE, 3 * elsewhere))] = 0
    worst = int(surprise.argmax())
    return worst + 1 if surprise[worst] > math.log(np.count_nonzero(uses) / _FALSE_ALARM_CHANCE) else 0
