"""Cole-Cole results as tables for a person. The first row of each holds its headings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fieldkit.layered.joint.model import NAMES, UNITS
from fieldkit.layered.joint.result import UNRESOLVED_ABOVE, Estimate
from fieldkit.layered.joint.study import JointResult
from fieldkit.stations.decays import SurveyDecays
from fieldkit.wording import percent, rounded

Rows = list[Sequence[object]]


def by_layer(result: JointResult, value: Callable[[Estimate], Any], absent: Any = None) -> list[dict[str, Any]]:
    layers = [dict.fromkeys(NAMES, absent) for _ in result.appraisal.earth.layers]
    for estimate in result.appraisal.estimates:
        layers[estimate.layer][estimate.name] = value(estimate)
    return layers


def parameter_rows(result: JointResult) -> Rows:
    texts = by_layer(result, lambda each: each.text, "")
    names = [name for name in NAMES if any(layer[name] for layer in texts)]
    return [("Layer", *names), *((number, *(layer[name] for name in names)) for number, layer in enumerate(texts, 1))]


def ranking_rows(result: JointResult) -> Rows:
    """The uncertainties under each choice of methods, or nothing if there is no choice."""
    appraisal = result.appraisal
    if len(appraisal.ranking) < 2:
        return []
    return [
        ("Methods, best first", *(f"{name}[{layer + 1}]" for layer, name in appraisal.resolution.unknowns)),
        *(
            (each.name, *(percent(value) if value <= UNRESOLVED_ABOVE else "unresolved" for value in each.uncertainty))
            for each in appraisal.ranking
        ),
    ]


def decay_rows(decays: SurveyDecays) -> Rows:
    rows: Rows = [("Apparent", "Resolved in", "Median", "Middle 80 %")]
    for name, column in zip(NAMES, decays.fits.believable.T, strict=False):
        known = column[np.isfinite(column)]
        low, median, high = map(rounded, np.percentile(known, [10, 50, 90]) if known.size else [np.nan] * 3)
        rows.append((f"{name} ({UNITS[name]})" if UNITS[name] else name, f"{known.size:,}", median, f"{low} to {high}"))
    return rows
