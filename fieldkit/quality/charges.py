"""Stakes that keep far more of their charge than the others do, which shows in the self-potential."""

from collections.abc import Iterator

import numpy as np

from fieldkit.quality.faults import Cause, Fault
from fieldkit.quality.symptoms import RECOVERING
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.wording import rounded

SELF_POTENTIAL_OVER_USUAL = 6.0
_OVER_OTHER_STAKES = 3.0
_OTHERS_PERCENTILE = 90
_FEWEST_OTHERS = 8


def outstanding_charges(mn: Ints, rests: Floats, potential: Floats, poor: Bools) -> Iterator[Fault]:
    """Name the stakes that stand out after carrying current, on as little as one reading.

    Every stake holds some charge, and more so in real ground than one would think, so a reading is compared with those
    on other stakes that have carried current too. `potential` is the size of each reading's self-potential.
    """
    if not len(potential):
        return
    charged = np.where(np.isfinite(rests), mn, 0)
    after_current, rest = charged.any(axis=1), rests.min(axis=1)
    high = potential > SELF_POTENTIAL_OVER_USUAL * np.median(potential)
    for electrode in np.setdiff1d(charged[high], 0).tolist():
        own, others = (charged == electrode).any(axis=1), after_current & (mn != electrode).all(axis=1)
        if not high[own].all() or others.sum() < _FEWEST_OTHERS:
            continue
        usual = float(np.percentile(potential[others], _OTHERS_PERCENTILE))
        telling = own & (potential > _OVER_OTHER_STAKES * usual)
        if (telling & (rest <= RECOVERING)).any():
            hasty = np.flatnonzero(others)[np.argsort(rest[others], kind="stable")[:_FEWEST_OTHERS]]
            telling &= (rest > RECOVERING) | (potential > _OVER_OTHER_STAKES * np.median(potential[hasty]))
        if (poor & telling).sum() < max(1, telling.sum() / 5):
            continue
        partners = np.unique(mn[telling][mn[telling] != electrode])
        if len(partners) == 1:
            # Either end of a single dipole could hold the charge, unless the other shows none in a like state.
            theirs = charged if (charged[telling] == partners[0]).any() else mn
            elsewhere = (theirs == partners[0]).any(axis=1) & ~own
            sure = elsewhere.any() and not high[elsewhere].any() and (poor & telling & (rest > RECOVERING)).any()
        else:
            sure = len(partners) > 1
        if sure:
            held, most = (rounded(1000 * volts, 2) for volts in (float(np.median(potential[telling])), usual))
            evidence = f"after carrying current it holds {held} mV, where most stakes hold under {most} mV"
            yield Fault(Cause.POLARISATION, (electrode,), evidence)
