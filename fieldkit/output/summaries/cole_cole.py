"""Cole-Cole results as tables for a person. The first row of each holds its headings."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from fieldkit.cole_cole.model import NAMES, UNITS
from fieldkit.cole_cole.result import UNRESOLVED_ABOVE, Estimate
from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.labels import span, tr
from fieldkit.output.words import as_shown
from fieldkit.survey.types import Floats
from fieldkit.wording import percent, rounded, sentence

Rows = list[Sequence[object]]
Table = Sequence[Sequence[object]]


def by_layer(result: JointResult, value: Callable[[Estimate], Any], absent: Any = None) -> list[dict[str, Any]]:
    layers = [dict.fromkeys(NAMES, absent) for _ in result.appraisal.earth.layers]
    for estimate in result.appraisal.estimates:
        layers[estimate.layer][estimate.name] = value(estimate)
    return layers


def _named(parameter: str) -> str:
    return {"resistivity": tr("resistivity"), "thickness": tr("thickness")}.get(parameter, parameter)


def parameter_rows(result: JointResult) -> Rows:
    texts = by_layer(result, lambda each: each.text, "")
    names = [name for name in NAMES if any(layer[name] for layer in texts)]
    rows = ((number, *(layer[name] for name in names)) for number, layer in enumerate(texts, 1))
    return [(tr("Layer"), *map(_named, names)), *rows]


def ranking_rows(result: JointResult) -> Rows:
    """The uncertainties under each choice of methods, or nothing if there is no choice."""
    appraisal = result.appraisal
    if len(appraisal.ranking) < 2:
        return []
    return [
        (tr("Methods, best first"), *(f"{_named(name)}[{layer + 1}]" for layer, name in appraisal.resolution.unknowns)),
        *(
            (
                each.name,
                *(percent(value) if value <= UNRESOLVED_ABOVE else tr("unresolved") for value in each.uncertainty),
            )
            for each in appraisal.ranking
        ),
    ]


def decay_rows(decays: SurveyDecays) -> Rows:
    rows: Rows = [(tr("Apparent"), tr("Resolved in"), tr("Median"), tr("Middle 80 %"))]
    for name, column in zip(NAMES, decays.fits.believable.T, strict=False):
        known = column[np.isfinite(column)]
        low, median, high = np.percentile(known, [10, 50, 90]) if known.size else [np.nan] * 3
        label = f"{_named(name)} ({UNITS[name]})" if UNITS[name] else name
        rows.append((label, f"{known.size:,}", rounded(median), span(low, high)))
    return rows


def of(result: JointResult | SurveyDecays) -> tuple[dict[str, Any], list[Table]]:
    if isinstance(result, SurveyDecays):
        return _decay_values(result), _decay_tables(result)
    return _values(result), _tables(result)


def _values(result: JointResult) -> dict[str, Any]:
    appraisal, resolution = result.appraisal, result.appraisal.resolution
    return {
        "name": result.name,
        "layers": [layer | {"m": layer["m"] or 0.0} for layer in by_layer(result, lambda each: each.value)],
        # Null stands for a parameter that the layer does not have, so an infinite uncertainty must stay a number.
        "uncertainty_percent": by_layer(result, lambda each: min(1e30, 100 * each.uncertainty)),
        "verdicts": by_layer(result, lambda each: str(each.verdict)),
        "rms": result.rms,
        "rms_by_method": {str(fit.method): fit.rms for fit in result.fits},
        "fitted": result.fitted if result.fits else None,
        "verdict": result.verdict,
        "findings": appraisal.findings,
        "unknowns": [{"layer": layer + 1, "name": name} for layer, name in resolution.unknowns],
        "singular_values": resolution.singular_values,
        "eigenparameters": resolution.eigenparameters,
        "ranking": [
            {"methods": each.methods, "uncertainty_percent": 100 * each.uncertainty} for each in appraisal.ranking
        ],
        "warnings": result.warnings,
    }


def _tables(result: JointResult) -> list[Table]:
    return [
        _paragraphs([f"{result.name}: {as_shown(result.verdict)}"]),
        parameter_rows(result),
        ranking_rows(result),
        _paragraphs(sentence(as_shown(text)) for text in result.appraisal.findings),
    ]


def _paragraphs(texts: Iterable[str]) -> Table:
    return [(line,) for text in texts for line in textwrap.wrap(text, 100)]


def _layer(values: Floats) -> dict[str, Any]:
    return dict(zip(NAMES, [*values.tolist(), None], strict=True))


def _decay_values(decays: SurveyDecays) -> dict[str, Any]:
    fits = decays.fits
    good = ~fits.poor
    rows = zip(decays.abmn, fits.believable, 100 * fits.uncertainty, fits.rms, fits.faults, strict=True)
    return {
        "name": decays.name,
        "layers": [_layer(decays.medians)],
        "uncertainty_percent": [
            _layer(100 * np.median(fits.uncertainty[good], axis=0) if good.any() else np.full(4, np.nan))
        ],
        "rms": np.median(fits.rms[good]) if good.any() else None,
        "verdict": decays.verdict,
        "poor_fits": sum(decays.reasons.values()),
        "reasons": decays.reasons,
        "readings": [
            {
                "reading": number,
                "abmn": abmn,
                **_layer(values),
                "uncertainty_percent": _layer(doubt),
                "rms": rms,
                "poor_fit": fault or None,
            }
            for number, (abmn, values, doubt, rms, fault) in enumerate(rows, 1)
        ],
        "warnings": fits.warnings,
    }


def _decay_tables(decays: SurveyDecays) -> list[Table]:
    return [_paragraphs([f"{decays.name}: {as_shown(decays.verdict)}"]), decay_rows(decays)]
