"""The error law, and synthetic data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldkit.layered.joint.data import Job, Sip, factors
from fieldkit.layered.joint.galvanic import TdipResponse
from fieldkit.layered.joint.response import Response
from fieldkit.survey.types import Floats

# A datum of zero, such as the decay of ground that is not polarisable, must not get an error of zero.
_LEAST_VOLTS = 1e-13
_LEAST_SHARE = 1e-7


@dataclass(frozen=True)
class ErrorLaw:
    """The error in volts is `scale` |V|^`power`, and at least `floor` |V|."""

    scale: float
    power: float
    floor: float = 0.01

    def of(self, volts: Floats) -> Floats:
        size = np.maximum(np.abs(volts), _LEAST_VOLTS)
        return np.maximum(self.scale * size**self.power, self.floor * size)


GALVANIC = ErrorLaw(3.9e-3, 0.78)
"""From the reciprocal errors of Zhou and Dahlin (2003)."""
INDUCTIVE = ErrorLaw(2.8e-8, 0.305)
"""From the TEM soundings of Flores and others (2013)."""


def synthesise(job: Job, seed: int | None = None) -> Job:
    """Return the job with the values that `job.earth` gives. A seed adds noise. Missing errors come from the law."""
    response = Response(job)
    values = response.respond(job.earth.table)[0]
    errors = errors_of(response, job.earth.table, values)
    if seed is not None:
        values = values + errors * np.random.default_rng(seed).standard_normal(len(values))
    parts = zip(job.sets, response.split(values), response.split(errors), strict=True)
    sets: dict[str, Any] = {
        data.method.value: replace(data, values=value, errors=error) for data, value, error in parts
    }
    return replace(job, **sets)


def errors_of(response: Response, table: Floats, values: Floats) -> Floats:
    """Return each datum's error: its set's own, or else the law's for these values over this `Earth.table`."""
    errors = []
    for data, part, value in zip(response.job.sets, response.parts, response.split(values), strict=True):
        if data.errors is not None:
            errors.append(data.errors)
        elif isinstance(data, Sip):
            errors.append(_spectral_errors(data, value))
        elif isinstance(part, TdipResponse):
            volts = np.abs(part.volts_per_unit(table))
            errors.append(GALVANIC.of(value * volts) / volts)
        else:
            errors.append(INDUCTIVE.of(value))
    return np.concatenate([each.ravel() for each in errors])


def _spectral_errors(sip: Sip, values: Floats) -> Floats:
    """The law holds for the real and the imaginary voltage apart. A sample is taken to give 1 V."""
    amplitude = np.maximum(np.abs(values[:, 0]) if sip.polar else np.hypot(*values.T), _LEAST_VOLTS)
    parts = np.column_stack([amplitude, amplitude * values[:, 1]]) if sip.polar else values
    volts = (1 / amplitude if sip.positions is None else sip.current / np.abs(factors(sip.positions)))[:, None]
    errors = np.maximum(GALVANIC.of(parts * volts) / volts, _LEAST_SHARE * amplitude[:, None])
    if sip.polar:
        errors[:, 1] /= amplitude
    return errors
