"""What is resolved and what is not, in sentences."""

import numpy as np

from fieldkit.layered.joint.model import Unknown
from fieldkit.layered.joint.result import UNRESOLVED_ABOVE, WEAK_ABOVE, Estimate, Resolution, Standing, Verdict
from fieldkit.wording import listed, percent

_ADVICE = {
    Verdict.RESOLVED: "Resolved: {}.",
    Verdict.WEAK: f"Weakly resolved, with an error above {percent(WEAK_ABOVE)}: {{}}.",
    Verdict.UNRESOLVED: "Unresolved: {}. Other values fit as well: add measurements, or fix what you know.",
    Verdict.AT_BOUND: "Stopped at a bound, so not measured: {}.",
}


def label(unknown: Unknown) -> str:
    """Such as "tau of layer 2"."""
    return f"{unknown[1]} of layer {unknown[0] + 1}"


def findings(estimates: tuple[Estimate, ...], resolution: Resolution, ranking: tuple[Standing, ...]) -> tuple[str, ...]:
    said = [
        advice.format(_by_layer(chosen))
        for verdict, advice in _ADVICE.items()
        if (chosen := [(each.layer, each.name) for each in estimates if each.verdict is verdict])
    ]
    said += _combinations(resolution)
    alone = [standing for standing in ranking if len(standing.methods) == 1]
    if len(alone) > 1:
        counts = listed(f"{standing.name} {standing.resolved}" for standing in alone)
        said.append(
            f"Of {len(resolution.unknowns)} unknowns, the methods together resolve {ranking[0].resolved}. "
            f"Alone, best first: {counts}."
        )
    return tuple(said)


def _by_layer(unknowns: list[Unknown]) -> str:
    layers = dict.fromkeys(layer for layer, _ in unknowns)
    return "; ".join(f"{listed(name for at, name in unknowns if at == layer)} of layer {layer + 1}" for layer in layers)


def _combinations(resolution: Resolution) -> list[str]:
    """Name the pairs of poorly known parameters whose product or ratio is known well."""
    spread = resolution.eigenparameters / resolution.singular_values[:, None]
    loose, said = np.flatnonzero(resolution.uncertainty > UNRESOLVED_ABOVE).tolist(), []
    for first in loose:
        for second in (each for each in loose if each > first):
            for sign, word in ((1, "product"), (-1, "ratio")):
                if (error := float(np.linalg.norm(spread[:, first] + sign * spread[:, second]))) < WEAK_ABOVE:
                    pair = _by_layer([resolution.unknowns[first], resolution.unknowns[second]]).replace("; ", " and ")
                    said.append(f"The {word} of {pair} is known to {percent(error)}, though neither is alone.")
    return said
