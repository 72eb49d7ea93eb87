"""Choosing which readings to take again with the dipoles exchanged."""

import numpy as np

from fieldkit.planning.packing import FILLER, Packing
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.types import Bools, Ints

_K_CLASSES = 8
_WEAKEST_SHARE = 0.1
_CANDIDATES = 128


def has_reciprocal(abmn: Ints) -> Bools:
    """Mark the distinct rows whose reciprocal is among them."""
    _, inverse, counts = np.unique(reading_key(abmn), return_inverse=True, return_counts=True)
    return counts[inverse] > 1


def follows_its_reciprocal(abmn: Ints) -> Bools:
    """Mark the distinct rows whose reciprocal comes earlier."""
    later = np.ones(len(abmn), dtype=bool)
    later[np.unique(reading_key(abmn), return_index=True)[1]] = False
    return later


def needs_remote_exchange(electrodes: Electrodes, abmn: Ints) -> Bools:
    """Mark the rows whose reciprocal gives a remote wire the other role. Two unsurveyed remotes are alike."""
    remote = (electrodes.without_remotes(abmn) == REMOTE).any(axis=1)
    return remote & ((abmn == REMOTE).sum(axis=1) < 2)


def spread_share(electrodes: Electrodes, packing: Packing, readings: int) -> Ints:
    """Choose whole injections that hold at least so many readings: full ones, over all electrodes and sizes of K."""
    wanted = packing.source != FILLER
    fullness = np.bincount(packing.injection[wanted], minlength=len(packing.sizes))
    if readings >= fullness.sum():
        return np.arange(len(fullness))
    log_k = np.log(np.abs(geometric_factor(electrodes, packing.abmn)).clip(1e-9, 1e9))
    edges = np.linspace(log_k[wanted].min(), log_k[wanted].max(), _K_CLASSES + 1)[1:-1]
    # The weakest signals need the check most, so they are a class of their own.
    edges = np.sort(np.append(edges, np.quantile(log_k[wanted], 1 - _WEAKEST_SHARE) - 1e-9))
    # One tally counts electrodes, and after them classes of K. Entry 0 is padding and remote electrodes.
    k_class = len(electrodes) + 1 + np.digitize(log_k, edges)
    traits = np.stack([packing.padded(column * wanted, 0) for column in (*packing.abmn.T, k_class)], axis=1)
    available = np.bincount(traits.ravel()).clip(1)
    chosen_share = np.zeros(len(available))
    weight = np.array([1, 1, 1, 1, 2])[:, None] / 6

    waiting = np.random.default_rng(0).permutation(len(fullness))
    share, taken = readings / fullness.sum(), 0
    while readings > 0:
        # Candidates come from a window that moves through the waiting injections, so each choice takes equal time.
        window = taken + (taken * _CANDIDATES + np.arange(_CANDIDATES)) % (len(waiting) - taken)
        candidates = waiting[window]
        novelty = (traits[candidates] > 0) / (1 + chosen_share[traits[candidates]] / share) ** 2
        # Near the end, an injection gains nothing by holding more than is still needed.
        gain = (novelty * weight).sum(axis=(1, 2)) * np.minimum(readings / fullness[candidates], 1)
        # Fullness alone would pass over long dipoles, which often have an injection each.
        classes = traits[candidates, -1]
        neglected = ((classes > 0) & (chosen_share[classes] < share / 2)).any(axis=1)
        best = window[(gain * neglected if neglected.any() else gain).argmax()]
        waiting[[taken, best]] = waiting[[best, taken]]
        covered = traits[waiting[taken]].ravel()
        np.add.at(chosen_share, covered, 1 / available[covered])
        readings -= fullness[waiting[taken]]
        taken += 1
    return np.sort(waiting[:taken])
