"""Focused values as a table."""

from pathlib import Path

from fieldkit.formats.csv_output import write_csv
from fieldkit.survey.focused import FocusedValues


def write_focused(values: FocusedValues, path: Path) -> None:
    """Write one row for each station and level. `error` and `asymmetry` are fractions."""
    write_csv(
        path,
        {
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
        },
    )
