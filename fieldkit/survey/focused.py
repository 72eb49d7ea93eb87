"""Focused-source values: second potential differences from two mirrored sources (López González 2019)."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Self

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.focused_arrays import READING_SIGNS, C, M, N, find_arrays, focused_depth
from fieldkit.survey.layout import Layout, along_line
from fieldkit.survey.line_electrodes import require_point_electrodes
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Table

_LEFT, _RIGHT = np.s_[:, :2], np.s_[:, 2:]
PASSES = 3
_WINDOW = 5
# Steps that differ by less than this share are even: stakes stand a little off, but a gap doubles the step.
_EVEN = 0.3


@dataclass(frozen=True, eq=False)
class FocusedValues:
    """One row for each station and level, in order of x. SI units; NaN is "not known".

    Attributes
    ----------
    x, elevation
        The station, which is the centre electrode: its distance along the line, and its height.
    level, depth
        n, and the median depth of investigation.
    offsets : (values, 7)
        The distances from the station of B_L, A_L, M, C, N, A_R and B_R along the ground.
    resistivity, left, right
        Apparent resistivity from both sources, and from each alone. They may be negative beside a contact.
    chargeability, left_chargeability, right_chargeability
        V/V. NaN where the resistivity that it belongs to cannot be told from zero.
    error, chargeability_error
        A fraction of `resistivity`, and V/V. The four readings' errors are taken as independent.
    asymmetry
        (left - right) / (left + right), which is zero over a layered earth.
    terrain_correction
        `resistivity` over what it would be with factors from straight distances.
    rows, weights : (values, 4)
        `resistivity` is the sum of `weights` times the resistance of these rows of the survey, and so is its
        Jacobian. The order is left near, left far, right near, right far. Rows are -1 if the readings are not known.
    channels, channel_chargeability : (values, 4)
        The apparent resistivity and chargeability of those readings.
    """

    x: Floats
    elevation: Floats
    level: Floats
    depth: Floats
    offsets: Floats
    resistivity: Floats
    left: Floats
    right: Floats
    chargeability: Floats
    left_chargeability: Floats
    right_chargeability: Floats
    error: Floats
    chargeability_error: Floats
    asymmetry: Floats
    terrain_correction: Floats
    rows: Ints
    weights: Floats
    channels: Floats
    channel_chargeability: Floats
    name: str = ""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<FocusedValues {self.name!r}: {len(self)} values at {len(self.stations)} stations>"

    def table(self) -> Table:
        """Return the attributes that have one number for each value, as columns."""
        return {name: column for name, column in vars(self).items() if getattr(column, "ndim", 0) == 1}

    @property
    def stations(self) -> Floats:
        return np.unique(self.x)

    @property
    def dipole(self) -> Floats:
        """The mean length of the two potential dipoles."""
        return (self.offsets[:, N] - self.offsets[:, M]) / 2

    def take(self, rows: Ints | Bools | slice) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: column[rows] for name, column in columns.items() if hasattr(column, "shape")})


def focused_values(survey: Survey, factors: Floats | None = None) -> FocusedValues:
    """Combine the dipole-dipole readings of a line into every focused value that they hold.

    Give the survey of `quality.prepare`, which has averaged repeats and reciprocals and chosen the errors. `factors`
    are the readings' signed geometric factors under the terrain; the default is those of straight distances.
    """
    require_positions(survey.electrodes)
    require_point_electrodes(survey)
    if survey.layout not in (Layout.LINE, Layout.SOUNDING):
        raise InputError(Notice("survey.focus-needs-line"))
    arrays = find_arrays(survey)
    rows, readings = arrays.rows, survey.readings
    if not len(rows):
        raise InputError(Notice("survey.no-focused-values"))
    signs = READING_SIGNS * arrays.polarity
    factors = survey.geometric_factor if factors is None else factors
    signal, uniform = signs * readings.resistance[rows], signs / factors[rows]
    noise, charge = np.abs(signal) * readings.error[rows], readings.chargeability[rows]
    total, uniform_total = signal.sum(axis=1), uniform.sum(axis=1)
    left, right = (_ratio(signal[side].sum(axis=1), uniform[side].sum(axis=1)) for side in (_LEFT, _RIGHT))
    chargeability = _chargeability(signal, charge, noise)
    charge_noise = np.hypot(signal * readings.chargeability_error[rows], noise * (charge - chargeability[:, None]))
    stations = survey.electrodes.locate(arrays.electrodes[:, C])
    values = FocusedValues(
        x=along_line(survey.electrodes, stations),
        elevation=stations[:, 2],
        level=arrays.level,
        depth=focused_depth(arrays.offsets),
        offsets=arrays.offsets,
        resistivity=_ratio(total, uniform_total),
        left=left,
        right=right,
        chargeability=chargeability,
        left_chargeability=_chargeability(signal[_LEFT], charge[_LEFT], noise[_LEFT]),
        right_chargeability=_chargeability(signal[_RIGHT], charge[_RIGHT], noise[_RIGHT]),
        error=_ratio(np.linalg.norm(noise, axis=1), np.abs(total)),
        chargeability_error=_ratio(np.linalg.norm(charge_noise, axis=1), np.abs(total)),
        asymmetry=_ratio(left - right, left + right),
        terrain_correction=_ratio((signs / survey.geometric_factor[rows]).sum(axis=1), uniform_total),
        rows=rows,
        weights=_ratio(signs, uniform_total[:, None]),
        channels=factors[rows] * readings.resistance[rows],
        channel_chargeability=charge,
        name=survey.name,
    )
    mixed = _has_mixed_timing(survey, rows) & np.isfinite(chargeability)
    unknown = np.where(mixed, np.nan, 1.0)
    names = ("chargeability", "left_chargeability", "right_chargeability", "chargeability_error")
    values = replace(values, **{name: getattr(values, name) * unknown for name in names})
    return replace(values, warnings=_warnings(values, mixed))


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below == 0, np.nan, below)


def _chargeability(signal: Floats, charge: Floats, noise: Floats) -> Floats:
    total = signal.sum(axis=1)
    is_lost = np.abs(total) <= np.linalg.norm(noise, axis=1)
    return _ratio((signal * charge).sum(axis=1), np.where(is_lost, np.nan, total))


def _has_mixed_timing(survey: Survey, rows: Ints) -> Bools:
    """Mark the values whose readings differ in pulse length or in the span of their IP windows."""
    readings = survey.readings
    start = np.fmin.reduce(readings.window_starts, axis=1, initial=np.nan)
    end = np.fmax.reduce(readings.window_ends, axis=1, initial=np.nan)
    times = np.column_stack([readings.pulse, start, end])[rows]
    return (np.fmax.reduce(times, axis=1) > 1.01 * np.fmin.reduce(times, axis=1)).any(axis=1)


def _warnings(values: FocusedValues, mixed: Bools) -> tuple[str, ...]:
    findings = {
        "survey.focused-negative": values.resistivity <= 0,
        "survey.focused-one-side-negative": (values.resistivity > 0) & (np.fmin(values.left, values.right) <= 0),
        "survey.focused-near-zero": values.error >= 1,
        "survey.focused-mixed-timing": mixed,
    }
    return tuple(Notice(code, count=marks.sum(), total=len(values)) for code, marks in findings.items() if marks.any())


# The five-point quadratic filter of Savitzky and Golay (1964), as the focused-source method applies it.


def smoothing_matrix(positions: Floats, passes: int = PASSES) -> Floats:
    """Return the (samples, samples) matrix that smooths values at these levels, or places, given in any order.

    Each unbroken run of five or more even steps is smoothed by itself. Other samples are left as they are.
    """
    matrix = np.eye(len(positions))
    order = np.argsort(positions, kind="stable")
    powers = np.vander(np.arange(_WINDOW), 3)
    parabola = powers @ np.linalg.pinv(powers)
    for run in _even_runs(positions[order]):
        samples = np.arange(len(run))
        first = np.clip(samples - _WINDOW // 2, 0, len(run) - _WINDOW)
        one_pass = np.zeros((len(run), len(run)))
        np.put_along_axis(one_pass, first[:, None] + np.arange(_WINDOW), parabola[samples - first], axis=1)
        matrix[np.ix_(order[run], order[run])] = np.linalg.matrix_power(one_pass, passes)
    return matrix


def smoothed(values: FocusedValues, column: Floats, along_line: bool = False) -> Floats:
    """Smooth one number for each focused value down the levels of each station and, if asked, then along the line."""
    family = dipole_families(values.dipole)
    result = _within(np.column_stack([values.x, family]), values.level, column)
    return _within(np.column_stack([values.level.round(2), family]), values.x, result) if along_line else result


def dipole_families(dipole: Floats) -> Ints:
    """Number the dipole lengths from the shortest, taking lengths that differ only a little as one."""
    lengths, which = np.unique(dipole, return_inverse=True)
    return np.append(0, np.cumsum(lengths[1:] > 1.15 * lengths[:-1]))[which]


def _within(groups: Floats, positions: Floats, column: Floats) -> Floats:
    result = np.array(column, dtype=float)
    group = np.unique(groups, axis=0, return_inverse=True)[1].ravel()
    for number in range(group.max() + 1):
        known: Bools = (group == number) & np.isfinite(column)
        result[known] = smoothing_matrix(positions[known]) @ column[known]
    return result


def _even_runs(positions: Floats) -> list[Ints]:
    if len(positions) < _WINDOW:
        return []
    steps = np.diff(positions)
    step = np.sort(steps)[(len(steps) - 1) // 2]
    edges = [0, *(np.flatnonzero(~(np.abs(steps - step) < _EVEN * step)) + 1), len(positions)]
    return [np.arange(start, end) for start, end in pairwise(edges) if end - start >= _WINDOW]
