"""Which electrodes are at fault, from their contact resistances and from where poor readings gather."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from fieldkit.quality.faults import Cause, Fault
from fieldkit.quality.grouping import group_medians
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.wording import rounded

_CONTACT_OVER_MEDIAN = 5.0
_ALWAYS_GOOD_OHM = 2e3
_ALWAYS_POOR_OHM = 100e3
# A contact that is worked out from pairs of electrodes is less sure than one that was checked.
_INFERRED_OVER_MEDIAN = 10.0
_INFERRED_ALWAYS_GOOD_OHM = 10e3

_FEWEST_POOR = 3
_LEAST_POOR_SHARE = 0.3
_FALSE_ALARM_CHANCE = 0.01


def contact_faults(contacts: Floats | None) -> list[Fault]:
    """Find the open and the poor contacts.

    `contacts` holds ohms for electrodes 1, 2, ...: NaN if not checked, infinite if open. A contact is poor above five
    times the median, but always good below 2 kΩ and always poor above 100 kΩ.
    """
    if contacts is None:
        return []
    closed = contacts[np.isfinite(contacts)]
    median = float(np.median(closed)) if closed.size else 0.0
    limit = np.clip(_CONTACT_OVER_MEDIAN * median, _ALWAYS_GOOD_OHM, _ALWAYS_POOR_OHM)
    return [
        Fault(Cause.OPEN_LEAD, (int(row) + 1,), "no contact")
        if np.isinf(contacts[row])
        else Fault(Cause.POOR_CONTACT, (int(row) + 1,), _against_median(contacts[row], median))
        for row in np.flatnonzero(contacts > limit)
    ]


def poor_contacts(contacts: Floats | None) -> dict[int, str]:
    """Return what is wrong with each electrode whose contact is open or poor, by electrode number."""
    return {fault.electrodes[0]: fault.advice for fault in contact_faults(contacts)}


def _against_median(ohms: float, median: float) -> str:
    return f"{rounded(ohms / 1000)} kΩ where the median is {rounded(median / 1000)} kΩ"


def loop_faults(ab: Ints, loop: Floats) -> Iterator[Fault]:
    """Find poor and loose contacts in the resistance between A and B, which has a row for each injection.

    No electrode's contact is more than the least loop that it is part of, so the rest of a loop is its partner's.
    """
    known = np.isfinite(loop) & (loop > 0)
    if not known.any():
        return
    ends, loops = ab[known].ravel(), np.repeat(loop[known], 2)
    least = np.full(ends.max() + 1, np.inf)
    np.minimum.at(least, ends, loops)
    own = loops - least[ab[known][:, ::-1].ravel()]
    median = float(np.median(loops)) / 2
    limit = max(_INFERRED_OVER_MEDIAN * median, _INFERRED_ALWAYS_GOOD_OHM)
    high = (own > limit) & (ends > 0)
    typical = group_medians(np.where(high, own, np.nan), ends, len(least))
    for electrode in np.unique(ends[high]).tolist():
        if least[electrode] > limit:
            yield Fault(Cause.POOR_CONTACT, (electrode,), f"about {_against_median(typical[electrode], median)}")
        elif _alone_in(electrode, ab[known][high.reshape(-1, 2).any(axis=1)]) and (
            least[electrode] < typical[electrode] / _CONTACT_OVER_MEDIAN
        ):
            low, top = rounded(least[electrode] / 2000, 2), rounded(typical[electrode] / 1000, 2)
            yield Fault(Cause.LOOSE_CONTACT, (electrode,), f"its contact jumps between about {low} and {top} kΩ")


def _alone_in(electrode: int, rows: Ints) -> bool:
    """Whether no other electrode is in all the rows that this one is in. If one is, either could be the cause."""
    own = rows[(rows == electrode).any(axis=1)]
    return bool((np.bincount(own.ravel())[1:] == len(own)).sum() == 1)


def gatherings(abmn: Ints, poor: Bools, known: Collection[int] = ()) -> Iterator[tuple[int, Bools]]:
    """Yield each electrode on which poor rows gather more than chance allows, with a mask of its rows.

    The worst electrode is named and its rows are set aside before the next is sought, so that its neighbours are not
    blamed for it. So are the rows of the electrodes already `known` to be bad.
    """
    if np.count_nonzero(poor) < _FEWEST_POOR:
        return
    left = ~np.isin(abmn, list(known)).any(axis=1)
    while electrode := _most_suspect(abmn[left], abmn[left & poor]):
        own = left & (abmn == electrode).any(axis=1)
        if _alone_in(electrode, abmn[own & poor]):
            yield electrode, own
        left &= ~own


def surprise(poor: Ints, count: Ints, usual: Floats) -> Floats:
    """Return Chernoff's bound: so many poor among so many come by chance less often than exp(-surprise)."""
    share = poor / np.maximum(count, 1)
    bound = poor * np.log(np.maximum(share, 1e-12) / usual)
    bound += (count - poor) * np.log(np.maximum(1 - share, 1e-12) / (1 - usual))
    return np.where((poor < _FEWEST_POOR) | (share < np.maximum(_LEAST_POOR_SHARE, 3 * usual)), 0, bound)


def _most_suspect(abmn: Ints, poor_abmn: Ints) -> int:
    """Return the electrode whose share of poor rows is least likely to be chance, or 0 if none stands out."""
    if len(poor_abmn) < _FEWEST_POOR:
        return 0
    uses = np.bincount(abmn.ravel())[1:]
    faults = np.bincount(poor_abmn.ravel(), minlength=len(uses) + 1)[1:]
    surprises = surprise(faults, uses, (len(poor_abmn) - faults + 0.5) / (len(abmn) - uses + 1))
    worst = int(surprises.argmax())
    return worst + 1 if surprises[worst] > math.log(np.count_nonzero(uses) / _FALSE_ALARM_CHANCE) else 0
