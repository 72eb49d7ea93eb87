"""What the pictures of a joint inversion show, for the saved figures and for the screen alike."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldkit.cole_cole.data import DataSet, Sip, Tdip, Tem, distances, factors
from fieldkit.cole_cole.forward import synthesise
from fieldkit.cole_cole.model import Unknown
from fieldkit.cole_cole.study import JointResult
from fieldkit.labels import tr
from fieldkit.survey.geometry import PAIR_SIGNS, half_signal_depth
from fieldkit.survey.types import Floats, Ints
from fieldkit.wording import rounded

SYMBOLS = {"rho0": "ρ0", "m": "m", "tau": "τ", "c": "c", "thickness": "h"}


@dataclass(frozen=True, eq=False)
class DrawnCurve:
    """One layout's signed values in the order of x. A plan has NaN for `measured`."""

    label: str
    x: Floats
    measured: Floats
    error: Floats
    calculated: Floats

    @property
    def unbroken(self) -> list[Ints]:
        """The runs of points between which the calculated curve keeps its sign."""
        return np.split(np.arange(len(self.x)), np.flatnonzero(np.diff(self.calculated < 0)) + 1)


@dataclass(frozen=True)
class Panel:
    """Magnitudes on logarithmic axes, with another mark for a negative value."""

    method: str
    across: str
    up: str
    traces: tuple[DrawnCurve, ...]


def symbol(unknown: Unknown, layers: int) -> str:
    """Return "τ", or among several layers "τ[2]"."""
    return SYMBOLS[unknown[1]] + f"[{unknown[0] + 1}]" * (layers > 1)


def panels(result: JointResult) -> list[Panel]:
    """Return the data against the fit for each method."""
    found: list[Panel] = []
    for number, data in enumerate((result.job if result.fits else synthesise(result.job)).sets):
        assert data.values is not None
        unknown = np.full(data.values.shape, np.nan)
        measured, calculated = (data.values, result.fits[number].predicted) if result.fits else (unknown, data.values)
        found += _panels(data, np.stack([measured, unknown if data.errors is None else data.errors, calculated]))
    return [panel for panel in found if panel.traces]


def _panels(data: DataSet, values: Floats) -> Iterator[Panel]:
    """`values` are the measured ones, their errors and the calculated ones."""
    if isinstance(data, Sip):
        amplitude, phase = np.moveaxis(values, -1, 0) if data.polar else _polar(values)
        name = tr("Amplitude") if data.positions is None else tr("Amplitude (Ω·m)")
        for up, each in ((tr("−Phase (mrad)"), phase * [[-1e3], [1e3], [-1e3]]), (name, amplitude)):
            yield Panel("SIP", tr("Frequency (Hz)"), up, _traces(data.positions, data.frequency, each))
        return
    times = data.times if data.ends is None else (data.times + data.ends) / 2
    if isinstance(data, Tem):
        yield Panel("TEM", tr("Time (ms)"), tr("Voltage (mV)"), _traces(None, 1e3 * times, 1e3 * values))
        return
    yield from _decay_panels(data, times, values)


def _decay_panels(data: Tdip, times: Floats, values: Floats) -> Iterator[Panel]:
    factor, first = factors(data.positions), data.primary
    scaled = values * factor / data.current
    decay, up = (1e3 * values, tr("Chargeability (mV/V)")) if data.chargeability else (scaled, "K·V/I (Ω·m)")
    yield Panel("TDIP", tr("Time (s)"), up, _traces(data.positions[~first], times[~first], decay[:, ~first]))
    if first.sum() > 1:
        depth = half_signal_depth(distances(data.positions[first]), PAIR_SIGNS)
        yield Panel("TDIP", tr("Median depth (m)"), tr("Primary K·V/I (Ω·m)"), _traces(None, depth, scaled[:, first]))


def _polar(values: Floats) -> tuple[Floats, Floats]:
    measured, _, calculated = values @ [1, 1j]
    real, imaginary = values[1].T
    along = np.hypot(real * np.cos(np.angle(calculated)), imaginary * np.sin(np.angle(calculated)))
    across = np.hypot(real * np.sin(np.angle(calculated)), imaginary * np.cos(np.angle(calculated)))
    return (
        np.stack([np.abs(measured), along, np.abs(calculated)]),
        np.stack([np.angle(measured), across / np.abs(calculated), np.angle(calculated)]),
    )


def _traces(positions: Floats | None, x: Floats, values: Floats) -> tuple[DrawnCurve, ...]:
    layouts = np.zeros((len(x), 1)) if positions is None else np.nan_to_num(positions.reshape(len(x), 8), nan=1e30)
    _, firsts, which = np.unique(layouts, axis=0, return_index=True, return_inverse=True)
    traces = []
    for layout in np.argsort(firsts):
        rows = np.flatnonzero(which == layout)
        rows = rows[np.argsort(x[rows])]
        places = np.empty(0) if positions is None else positions[rows[0], :, 0]
        label = " ".join("∞" if np.isnan(place) else rounded(place, 4) for place in places)
        measured, error, calculated = values[:, rows]
        traces.append(DrawnCurve(label, x[rows], measured, np.abs(error), calculated))
    return tuple(traces)
