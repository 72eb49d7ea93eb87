"""Finding two leads that are clipped to each other's electrodes.

Reciprocals cannot show this, since both directions are wrong alike. Negative apparent resistivities raise the
suspicion. It stands if exchanging two numbers mends their signs, and also smooths the sizes of the other readings on
those electrodes, which a stray negative reading or a real body does not allow.
"""

from collections import Counter
from itertools import combinations

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.types import Bools, Floats, Ints

_MOST_SUSPECTS = 24
_MOST_WITNESSES = 500
_MOST_EXCHANGES = 4
_LEAST_MENDED = 0.8
# Steps are in the logarithm of apparent resistivity, between like readings that are neighbours along the line.
_TELLING_STEP = 0.2
_LARGEST_STEP = 2.0
_FEWEST_STEPS = 6
_MOST_ROUGHNESS_LEFT = 0.6


def exchanged_leads(electrodes: Electrodes, abmn: Ints, resistance: Floats, wrong: Bools) -> list[tuple[int, int]]:
    """Return the pairs of electrodes whose leads look exchanged. `wrong` marks the readings of the wrong sign."""
    found: list[tuple[int, int]] = []
    if not wrong.any():
        return found
    resistivity = geometric_factor(electrodes, abmn) * resistance
    known = np.isfinite(resistivity) & (resistivity != 0)
    abmn, resistance, resistivity, wrong = abmn[known], resistance[known], resistivity[known], wrong[known]
    neighbours = _neighbours(abmn)
    while wrong.any() and len(found) < _MOST_EXCHANGES:
        best, best_gain, mended = None, 0.0, resistivity
        for pair in _suspects(abmn[wrong], len(electrodes)):
            touched = ((abmn == pair[0]) | (abmn == pair[1])).any(axis=1)
            trial = resistivity.copy()
            trial[touched] = geometric_factor(electrodes, _exchanged(abmn[touched], pair)) * resistance[touched]
            if (gain := _gain(resistivity, trial, touched, wrong, neighbours)) > best_gain:
                best, best_gain, mended = pair, gain, trial
        if best is None:
            break
        found.append(best)
        abmn, resistivity, wrong = _exchanged(abmn, best), mended, wrong & ~np.isin(abmn, best).any(axis=1)
    return sorted(found)


def _exchanged(abmn: Ints, pair: tuple[int, int]) -> Ints:
    return np.where(abmn == pair[0], pair[1], np.where(abmn == pair[1], pair[0], abmn))


def _suspects(wrong_abmn: Ints, count: int) -> list[tuple[int, int]]:
    """List the pairs that the wrong readings hold most often, and their electrodes' neighbours. Near ones go first."""
    votes: Counter[tuple[int, int]] = Counter()
    for row in wrong_abmn[:: 1 + len(wrong_abmn) // _MOST_WITNESSES].tolist():
        used = sorted(set(row) - {0})
        beside = {(first, first + gap) for number in used for gap in (1, 2, 3) for first in (number - gap, number)}
        votes.update(pair for pair in beside.union(combinations(used, 2)) if pair[0] >= 1 and pair[1] <= count)
    return sorted(votes, key=lambda pair: (-votes[pair], pair[1] - pair[0], pair))[:_MOST_SUSPECTS]


def _neighbours(abmn: Ints) -> Ints:
    """Return (2, links) rows of readings that have one shape and follow each other along the line."""
    dipoles = np.sort(abmn.reshape(-1, 2, 2), axis=2)
    ordered = np.where((dipoles[:, 0, 1] > dipoles[:, 1, 1])[:, None, None], dipoles[:, ::-1], dipoles).reshape(-1, 4)
    place = ordered[:, 3]
    shape = np.where(ordered > 0, place[:, None] - ordered, -1)
    order = np.lexsort((place, *shape.T))
    linked = (np.diff(shape[order], axis=0) == 0).all(axis=1) & (np.diff(place[order]) > 0)
    return np.array([order[:-1][linked], order[1:][linked]])


def _gain(before: Floats, after: Floats, touched: Bools, wrong: Bools, neighbours: Ints) -> float:
    """Return how much better the readings are after an exchange, or 0 if it does not account for them."""
    suspect = np.count_nonzero(touched & wrong)
    left = np.count_nonzero(touched & (wrong | (before > 0)) & ~(after > 0))
    if not suspect or left > (1 - _LEAST_MENDED) * suspect:
        return 0.0
    links = neighbours[:, touched[neighbours].any(axis=0)]
    with np.errstate(invalid="ignore"):
        old, new = (np.diff(np.log(np.abs(values[links])), axis=0)[0] for values in (before, after))
        telling = ~(np.abs(old - new) < _TELLING_STEP)
    rough, smoothed = (float(np.fmin(np.abs(steps[telling]), _LARGEST_STEP).sum()) for steps in (old, new))
    if telling.sum() < _FEWEST_STEPS or smoothed > _MOST_ROUGHNESS_LEFT * rough:
        return 0.0
    return rough - smoothed + _LARGEST_STEP * int(suspect - left)
