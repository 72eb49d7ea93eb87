"""A console's answer to one injection, as readings."""

import math
import time
from dataclasses import fields

import numpy as np

from fieldkit.console import Measurement, Outcome
from fieldkit.survey.readings import WINDOW_COLUMNS, Readings
from fieldkit.survey.types import Ints

_PLAIN = [field.name for field in fields(Measurement) if field.name not in (*WINDOW_COLUMNS, "failure")]


def readings_of(outcome: Outcome, abmn: Ints, kind: Ints, injection: int) -> Readings:
    """Return a row for each pair that was reported. One that failed has no resistance, and says why in `rejected`."""
    rows = [row for row, measurement in enumerate(outcome.measurements) if measurement is not None]
    reported = [measurement for measurement in outcome.measurements if measurement is not None]
    columns = {name: np.array([getattr(measurement, name) for measurement in reported]) for name in _PLAIN}
    width = max((len(measurement.windows) for measurement in reported), default=0)
    for name in WINDOW_COLUMNS:
        columns[name] = np.full((len(rows), width), np.nan)
        for padded, measurement in zip(columns[name], reported, strict=True):
            values = getattr(measurement, name)[:width]
            padded[: len(values)] = values
    failures = np.array([_failure(measurement) for measurement in reported], dtype=object)
    columns["resistance"] = np.where(failures == "", columns["resistance"], np.nan)
    when = time.time() if outcome.time is None else outcome.time
    return Readings.of(abmn[rows], kind=kind[rows], injection=injection, time=when, rejected=failures, **columns)


def _failure(measurement: Measurement) -> str:
    if math.isfinite(measurement.resistance) and not measurement.failure:
        return ""
    return f"failed: {measurement.failure or 'the console gave no value'}"
