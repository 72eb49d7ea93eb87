"""Focused values, and the course of annealing, as tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fieldkit.layered.model import LayeredFit
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.geometry import half_signal_depth

STAGES = ("resistivity", "chargeability")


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
