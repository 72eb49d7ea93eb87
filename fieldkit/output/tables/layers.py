"""Layered fits as tables, each with the rows of every sounding under its name."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.notices import Notice
from fieldkit.output.words import as_shown
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.geometry import half_signal_depth
from fieldkit.ves.model import LayeredFit, Soundings

STAGES = ("resistivity", "chargeability")
_Columns = dict[str, Any]
_FOCUSED_TABLE = "focused.csv"


def focused_columns(values: FocusedValues) -> dict[str, Any]:
    """Return one row for each station and level. `error` and `asymmetry` are fractions."""
    return {
        "x": values.x,
        "level": values.level,
        "depth": values.depth,
        "rhoa_left_ohm_m": values.left,
        "rhoa_right_ohm_m": values.right,
        "rhoa_ohm_m": values.resistivity,
        "chargeability_mv_v": 1000 * values.chargeability,
        "error": values.error,
        "asymmetry": values.asymmetry,
        "chargeability_left_mv_v": 1000 * values.left_chargeability,
        "chargeability_right_mv_v": 1000 * values.right_chargeability,
        "chargeability_error_mv_v": 1000 * values.chargeability_error,
        "dipole": values.dipole,
        "elevation": values.elevation,
        "terrain_correction": values.terrain_correction,
    }


def annealing_trials(fit: LayeredFit) -> Iterator[dict[str, Any]]:
    """Yield a row for each layer of each accepted trial. Trial 0 is the start, and the last is the result."""
    for stage, history in zip(STAGES, fit.annealing.stages if fit.annealing else (), strict=False):
        steps, count = history.resistivity.shape
        yield {
            "stage": stage,
            "trial": history.trials.repeat(count),
            "cost_percent": history.costs.repeat(count),
            "layer": np.tile(np.arange(1, count + 1), steps),
            "thickness": np.pad(history.thickness, ((0, 0), (0, 1)), constant_values=np.nan).ravel(),
            "resistivity_ohm_m": history.resistivity.ravel(),
            "chargeability_mv_v": 1000 * history.chargeability.ravel(),
        }


def smoothed_curves(fit: LayeredFit) -> Iterator[dict[str, Any]]:
    """Yield the curves as the published annealing compares them."""
    if (log := fit.annealing) and log.settings.published:
        yield {
            "x": fit.curve.x,
            "depth": half_signal_depth(fit.curve.distances, fit.curve.signs[0]),
            "rhoa_ohm_m": log.observed[0],
            "calculated_ohm_m": log.calculated[0],
            "chargeability_mv_v": 1000 * log.observed[1],
            "calculated_chargeability_mv_v": 1000 * log.calculated[1],
        }


def layer_tables(soundings: Soundings) -> dict[str, dict[str, NDArray[Any]]]:
    """Map the name of each file to its columns. A table for which no fit has rows is left out."""
    tables = {}
    for name, parts_of in _TABLES.items():
        parts = [{"sounding": fit.curve.name, **part} for fit in soundings.fits for part in parts_of(fit)]
        if name == "layers.csv" and soundings.is_on_map:
            parts = [part | fit.curve.map_place for part, fit in zip(parts, soundings.fits, strict=True)]
        if parts:
            columns = zip(*(np.broadcast_arrays(*map(np.atleast_1d, part.values())) for part in parts), strict=True)
            tables[name] = dict(zip(parts[0], map(np.concatenate, columns), strict=True))
    if soundings.focused:
        tables[_FOCUSED_TABLE] = focused_columns(soundings.focused)
    return tables


def _millivolts(values: NDArray[Any] | None) -> Any:
    return np.nan if values is None else 1000 * values


def _layers(fit: LayeredFit) -> Iterator[_Columns]:
    layers, appraisal, count = fit.layers, fit.appraisal, len(fit.layers)
    unknown = np.full((2 * count, 2), np.nan)
    ranges = np.vstack([appraisal.ranges, unknown[:1]]) if appraisal else unknown
    depths = unknown[: count - 1] if appraisal is None or appraisal.depth_ranges is None else appraisal.depth_ranges
    deviation = np.append(appraisal.deviation, np.nan) if appraisal else unknown[:, 0]
    notes = {
        str(one.values["layer"]): as_shown(one.values["finding"]) for one in fit.equivalences if isinstance(one, Notice)
    }
    # Those of a project of format 1 are plain text that names its layer.
    notes = notes or {"1": "; ".join(fit.equivalences)}
    yield {
        "x": fit.curve.x,
        "layer": np.arange(1, count + 1),
        "top": layers.tops,
        "top_elevation": fit.curve.elevation - layers.tops,
        "thickness": np.append(layers.thickness, np.nan),
        "resistivity_ohm_m": layers.resistivity,
        "chargeability_mv_v": _millivolts(layers.chargeability),
        "conductance_s": np.append(layers.conductance, np.nan),
        "transverse_resistance_ohm_m2": np.append(layers.transverse_resistance, np.nan),
        "resistivity_error": deviation[:count],
        "thickness_error": deviation[count:],
        "conductance_error": np.append(appraisal.conductance_deviation, np.nan) if appraisal else np.nan,
        "transverse_resistance_error": np.append(appraisal.resistance_deviation, np.nan) if appraisal else np.nan,
        "chargeability_error_mv_v": _millivolts(fit.chargeability_deviation),
        "resistivity_low_ohm_m": ranges[:count, 0],
        "resistivity_high_ohm_m": ranges[:count, 1],
        "thickness_low": ranges[count:, 0],
        "thickness_high": ranges[count:, 1],
        "top_low": np.append(0, depths[:, 0]),
        "top_high": np.append(0, depths[:, 1]),
        "note": [notes.get(str(layer + 1), "") for layer in range(count)],
    }


def _response(fit: LayeredFit) -> Iterator[_Columns]:
    for curve in filter(None, (fit.curve, fit.left_out)):
        used = curve is fit.curve
        yield {
            "ab2": curve.spacing,
            "mn2": curve.dipole,
            "rhoa_ohm_m": curve.resistivity,
            "joined_ohm_m": fit.joined if used else np.nan,
            "calculated_ohm_m": fit.calculated if used else np.nan,
            "error": curve.error,
            "residual": fit.residuals if used else np.nan,
            "importance": fit.appraisal.importance if used and fit.appraisal else np.nan,
            "chargeability_mv_v": 1000 * curve.chargeability,
            "calculated_chargeability_mv_v": _millivolts(fit.calculated_chargeability if used else None),
            "note": np.where(np.isin(np.arange(len(curve)), fit.suspects), "suspect", "") if used else "left out",
        }


def _costs(fit: LayeredFit) -> Iterator[_Columns]:
    if fit.kernel:
        yield {"stage": "kernel", "step": np.arange(len(fit.kernel.misfits)), "cost": fit.kernel.misfits}
    if fit.annealing:
        for stage, history in zip(STAGES, fit.annealing.stages, strict=False):
            yield {"stage": stage, "step": history.trials, "cost": history.costs}
    elif len(fit.costs):
        yield {"stage": "readings", "step": np.arange(len(fit.costs)), "cost": fit.costs}


def _alternatives(fit: LayeredFit) -> Iterator[_Columns]:
    for other in fit.alternatives:
        yield {
            "layers": len(other.layers),
            "chi2": other.chi2,
            "score": other.score,
            "chosen": len(other.layers) == len(fit.layers),
            "layer": np.arange(1, len(other.layers) + 1),
            "thickness": np.append(other.layers.thickness, np.nan),
            "resistivity_ohm_m": other.layers.resistivity,
        }


def _transform(fit: LayeredFit) -> Iterator[_Columns]:
    if fit.kernel:
        yield {"u": fit.kernel.u, "transform_ohm_m": fit.kernel.observed, "calculated_ohm_m": fit.kernel.calculated}


def _kernel_layers(fit: LayeredFit) -> Iterator[_Columns]:
    if kernel := fit.kernel:
        yield {
            "layer": np.arange(1, len(kernel.layers) + 1),
            "top": kernel.layers.tops,
            "thickness": np.append(kernel.layers.thickness, np.nan),
            "resistivity_ohm_m": kernel.layers.resistivity,
            "transform_rms_percent": kernel.rms_percent,
            "rms_percent": kernel.readings_rms_percent,
            "filter": kernel.filter or "smooth",
        }


_TABLES: dict[str, Callable[[LayeredFit], Iterator[_Columns]]] = {
    "layers.csv": _layers,
    "response.csv": _response,
    "costs.csv": _costs,
    "alternatives.csv": _alternatives,
    "transform.csv": _transform,
    "kernel_layers.csv": _kernel_layers,
    "trials.csv": annealing_trials,
    "smoothed.csv": smoothed_curves,
}
TABLE_NAMES = (*_TABLES, _FOCUSED_TABLE)
