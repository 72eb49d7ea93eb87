"""Focused sources: from a survey to its focused values, and from those to a curve for each station."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any

import numpy as np

from fieldkit.errors import InputError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.quality.prepare import DEFAULT_ERROR, prepare
from fieldkit.ranges import check_arguments
from fieldkit.survey.focused import FocusedValues, focused_values, smoothed
from fieldkit.survey.focused_arrays import TERM_SIGNS, term_distances
from fieldkit.survey.layout import Layout
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats
from fieldkit.ves.curve import Curve
from fieldkit.ves.forward import Forward
from fieldkit.ves.model import LayeredFit
from fieldkit.ves.station_curves import DEPTH_PER_AB2, FEWEST_SPACINGS, Curves, is_uneven, station_name
from fieldkit.wording import rounded

# Judged, not fitted. After a change, run tests/ves/focused.
_MOST_CORNERS_CUT_FINELY = 100
_SMOOTHED = ("resistivity", "left", "right", "chargeability", "left_chargeability", "right_chargeability")
# Noise alone makes an asymmetry about as large as the error.
_LOPSIDED_ERRORS, _LOPSIDED = 2.0, 0.1


class Smoothing(StrEnum):
    NONE = "none"
    LEVELS = "levels"
    BOTH = "both"


def focus(survey: Survey, error: float | None = None, keep_all: bool = False, terrain: bool = True) -> FocusedValues:
    """Check the readings of a line, and combine them into focused values with the factors of its terrain.

    Parameters
    ----------
    survey
        A line with dipole-dipole readings on both sides of its stations.
    error
        Of each reading, and not of the values, as a fraction.
    keep_all
        Use readings that the rules would reject.
    terrain
        Correct the geometric factors for topography.

    Returns
    -------
    FocusedValues
        Their `rows` are those of the survey that `quality.prepare` returns.

    References
    ----------
    López González (2019), doctoral thesis, UNAM.

    Examples
    --------
    >>> invert_soundings(focus(survey), at=[40])  # doctest: +SKIP
    """
    check_arguments(error=error)
    require_positions(survey.electrodes)
    prepared = prepare(survey, error, keep_all)
    ready = prepared.survey
    has_terrain = ready.layout is Layout.LINE and is_uneven(ready)
    factors = _terrain_factors(ready) if terrain and has_terrain else None
    values = focused_values(ready, factors)
    notes: list[str] = []
    if factors is not None:
        change = np.abs(values.terrain_correction - 1)
        notes.append(
            Notice("ves.focused-terrain-corrected", typical=float(np.nanmedian(change)), most=float(np.nanmax(change)))
        )
    elif has_terrain:
        notes.append(Notice("ves.focused-terrain-ignored"))
    return replace(values, warnings=(*prepared.warnings, *notes, *values.warnings))


def _terrain_factors(survey: Survey) -> Floats:
    """Differences magnify the factors' errors, so the surface is cut twice as finely where that is quick."""
    from fieldkit.ert.forward.fem2d.terms import Terms
    from fieldkit.ert.forward.line import Line

    line = Line.through(survey.electrodes, survey.readings.abmn)
    panels = 4 if len(line.ground_x) <= _MOST_CORNERS_CUT_FINELY else 2
    return Terms.of_quadripoles(line, survey.readings.abmn, panels).geometric_factor


def with_smoothing(values: FocusedValues, smoothing: Smoothing) -> FocusedValues:
    """Smooth resistivities and chargeabilities for display. Errors and asymmetry stay those of the measured values."""
    if smoothing is Smoothing.NONE:
        return values
    along_line = smoothing is Smoothing.BOTH
    columns: dict[str, Any] = {name: smoothed(values, getattr(values, name), along_line) for name in _SMOOTHED}
    return replace(values, **columns)


def focused_curves(
    values: FocusedValues, at: Sequence[float] = (), error: float | None = None, fewest_levels: int = FEWEST_SPACINGS
) -> Curves:
    """Return the stations nearest to `at`, or else all that have enough levels.

    `error`, a fraction, is for values that came without one, as those of a seven-position file do.
    """
    check_arguments(error=error)
    warnings = list(values.warnings)
    values = values.take(np.isfinite(values.resistivity))
    if error is None and np.isnan(values.error).any():
        warnings.append(Notice("ves.focused-errors-assumed", error=DEFAULT_ERROR))
    values = replace(values, error=np.where(np.isnan(values.error), error or DEFAULT_ERROR, values.error))
    stations, levels = np.unique(values.x, return_counts=True)
    if at and len(values):
        chosen = list(dict.fromkeys(_nearest(values, x) for x in at))
    else:
        chosen = stations[levels >= fewest_levels].tolist()
        if not chosen:
            raise InputError(Notice("ves.too-few-levels", fewest=fewest_levels, most=levels.max(initial=0)))
        if short := len(stations) - len(chosen):
            warnings.append(Notice("ves.short-focused-stations", count=short, fewest=fewest_levels))
    parts = [values.take(values.x == x) for x in chosen]
    if lopsided := [rounded(part.x[0], 6) for part in parts if _is_lopsided(part)]:
        warnings.append(Notice("ves.sources-disagree", places=lopsided))
    return Curves(tuple(_curve(part, bool(values.elevation.any())) for part in parts), tuple(warnings))


def fitted_values(values: FocusedValues, fits: Sequence[LayeredFit]) -> tuple[Floats, Floats]:
    """Return the resistivity and chargeability that each station's layers give, smoothed down and along the line."""
    fitted = np.full((2, len(values)), np.nan)
    for fit in fits:
        rows, layers = values.x == fit.curve.x, fit.layers
        forward = Forward.of_terms(term_distances(values.offsets[rows]), TERM_SIGNS)
        fitted[0, rows] = forward.apparent(layers.resistivity, layers.thickness)
        if layers.chargeability is not None:
            fitted[1, rows] = forward.chargeability(layers.resistivity, layers.thickness, layers.chargeability)
    resistivity, chargeability = (smoothed(values, row, along_line=True) for row in fitted)
    return resistivity, chargeability


def _nearest(values: FocusedValues, x: float) -> float:
    row = int(np.abs(values.x - x).argmin())
    if not abs(values.x[row] - x) <= values.dipole[row]:
        raise InputError(Notice("ves.no-focused-station", x=x, first=values.x.min(), last=values.x.max()))
    return float(values.x[row])


def _is_lopsided(station: FocusedValues) -> bool:
    """Whether the two sources differ beyond their errors at a third of the levels or more."""
    return bool(np.mean(np.abs(station.asymmetry) > np.maximum(_LOPSIDED, _LOPSIDED_ERRORS * station.error)) >= 1 / 3)


def _curve(station: FocusedValues, has_heights: bool) -> Curve:
    curve = Curve.of_terms(
        term_distances(station.offsets),
        station.depth / DEPTH_PER_AB2,
        station.resistivity,
        signs=TERM_SIGNS,
        error=station.error,
        chargeability=station.chargeability,
        chargeability_error=station.chargeability_error,
    )
    return replace(
        curve,
        name=station_name(station.x[0]),
        spacing_name=marked("Equivalent AB/2"),
        x=float(station.x[0]),
        elevation=float(station.elevation[0]) if has_heights else np.nan,
        terrain_correction=float(np.abs(station.terrain_correction - 1).max()),
    )
