"""A Cole-Cole result as JSON values, and as tables for a person."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fieldkit.layered.joint.model import NAMES
from fieldkit.layered.joint.study import JointResult
from fieldkit.stations.decays import SurveyDecays
from fieldkit.summaries.cole_cole import by_layer, decay_rows, parameter_rows, ranking_rows
from fieldkit.survey.types import Floats
from fieldkit.wording import sentence

Table = Sequence[Sequence[object]]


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
        _paragraphs([f"{result.name}: {result.verdict}"]),
        parameter_rows(result),
        ranking_rows(result),
        _paragraphs(map(sentence, result.appraisal.findings)),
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
    return [_paragraphs([f"{decays.name}: {decays.verdict}"]), decay_rows(decays)]
