"""The result of a time-lapse inversion."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import InputError
from fieldkit.ert.image import significance
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.zone import Zone, cell_places
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.survey import maps
from fieldkit.survey.types import Floats, Ints

Columns = dict[str, NDArray[Any]]


def time_text(time: float | None) -> str | None:
    """Return ISO 8601 with no zone, since a console's clock has none."""
    return None if time is None else datetime.fromtimestamp(round(time), UTC).replace(tzinfo=None).isoformat()


@dataclass(frozen=True)
class SeriesDate:
    """One date of a series.

    Attributes
    ----------
    step
        1 for the baseline, and then counting every date. One that failed before the baseline has 0.
    time
        Seconds since 1970, or None if nothing tells.
    chi2, rms_percent
        Those of the ratios to the baseline, and for the baseline those of its own image. None if it failed.
    noise_percent
        The typical noise of a ratio, as the ratios show it.
    notices
        What was assumed, left out or found amiss.
    failure
        Why it has no image, or None.
    reused
        It was stored earlier, and not inverted again.
    corrected
        The effect of temperature was taken out.
    """

    name: str
    step: int = 0
    time: float | None = None
    chi2: float | None = None
    fitted: bool = False
    rms_percent: float | None = None
    noise_percent: float | None = None
    readings_used: int = 0
    left_out_electrodes: tuple[int, ...] = ()
    notices: tuple[str, ...] = ()
    failure: str | None = None
    reused: bool = False
    corrected: bool = False

    @property
    def time_text(self) -> str | None:
        return time_text(self.time)


@dataclass(frozen=True, eq=False, repr=False)
class CellChange:
    """The change in each cell on one date, in the shape of the baseline's `resistivity`.

    Attributes
    ----------
    ln_ratio, uncertainty
        ln(resistivity / the baseline's), and its standard deviation. Both are 0 on the baseline.
    """

    ln_ratio: Floats
    uncertainty: Floats

    @property
    def ratio(self) -> Floats:
        return np.exp(self.ln_ratio)

    @property
    def percent(self) -> Floats:
        return 100 * np.expm1(self.ln_ratio)

    @property
    def uncertainty_percent(self) -> Floats:
        """One standard deviation of `percent`."""
        return 100 * self.ratio * self.uncertainty

    @property
    def significance(self) -> Floats:
        """How plainly to draw each change: 0 within one deviation of none, rising to 1 at two."""
        return significance(self.ln_ratio, self.uncertainty)


@dataclass(frozen=True, eq=False, repr=False)
class ElectrodeQuality:
    """One value for each electrode of the baseline, from number 1, on one date. NaN is "not known".

    Attributes
    ----------
    readings, usable_share
        How many of its readings were used, and their share of those that it has in the series.
    misfit
        The median size of their residuals, as a fraction.
    reciprocal_error, contact
        The median error of its reciprocal pairs as a fraction, and its contact resistance in ohm.
    fault
        What the check found, such as "open lead"; "no readings"; "misfit"; or an empty string.
    """

    readings: Ints
    usable_share: Floats
    misfit: Floats
    reciprocal_error: Floats
    contact: Floats
    fault: tuple[str, ...]


class Spool:
    """Keeps what belongs to each date in a temporary file, so that memory does not grow with the dates."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(prefix="fieldkit-"), threading.Lock()  # noqa: SIM115
        self._starts: dict[object, int] = {}
        weakref.finalize(self, self._file.close)

    def __contains__(self, key: object) -> bool:
        return key in self._starts

    def __setitem__(self, key: object, value: object) -> None:
        with self._lock:
            self._starts[key] = self._file.seek(0, 2)
            pickle.dump(value, self._file)

    def __getitem__(self, key: object) -> Any:
        with self._lock:
            self._file.seek(self._starts[key])
            return pickle.load(self._file)


@dataclass(frozen=True, eq=False, repr=False)
class TimeLapse:
    """A baseline, and the change since then on each date. A date's cells are loaded when they are asked for.

    Attributes
    ----------
    baseline
        The `Section` or `Volume` of step 1, whose cells serve every date.
    dates
        In order, with those that failed. Methods take one of these, or its `step`.
    warnings
        About the series as a whole. Each date has its own `notices` besides.
    files
        Those that were written.
    """

    baseline: Section | Volume
    dates: tuple[SeriesDate, ...]
    spool: Spool
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return f"<TimeLapse since {self.baseline.name!r}: {len(self.imaged)} of {len(self.dates)} dates imaged>"

    @property
    def imaged(self) -> tuple[SeriesDate, ...]:
        """The dates that have an image, the baseline first."""
        return tuple(date for date in self.dates if date.failure is None)

    def change(self, date: SeriesDate | int) -> CellChange:
        """Return the change in each cell since the baseline, with its uncertainty."""
        change: CellChange = self._kept("change", date)
        return change

    def change_range(self, date: SeriesDate | int) -> tuple[float, float]:
        """Return the lowest and the highest change in per cent that is resolved and significant. It takes in 0."""
        change = self.change(date)
        plain = self.baseline.resolved(change.percent * (change.significance == 1))
        return float(plain.min(initial=0)) + 0.0, float(plain.max(initial=0)) + 0.0

    def electrodes(self, date: SeriesDate | int) -> ElectrodeQuality:
        """Return how each electrode did on a date."""
        quality: ElectrodeQuality = self._kept("electrodes", date)
        return quality

    def _kept(self, what: str, date: SeriesDate | int) -> Any:
        step = date.step if isinstance(date, SeriesDate) else date
        if (what, step) not in self.spool:
            raise InputError(Notice("timelapse.no-such-step", step=step))
        return self.spool[what, step]

    def image(self, date: SeriesDate | int) -> Section | Volume:
        """Return the baseline's image with a date's name, resistivity and `change`. Its fit is still the baseline's."""
        ratio, step = self.change(date).ratio, date.step if isinstance(date, SeriesDate) else date
        name = next(one.name for one in self.dates if one.step == step)
        return replace(self.baseline, name=name, resistivity=self.baseline.resistivity * ratio, change=ratio)

    def tables(self) -> Iterator[Columns]:
        """Yield the columns of changes.csv for each date that has an image."""
        x, y, z, depth = cell_places(baseline := self.baseline)
        if isinstance(baseline, Section):
            on_map = maps.columns(trace.at(x), baseline.crs) if (trace := baseline.trace) else {}
        else:
            on_map = baseline.map_columns(x, y)
        for date in self.imaged:
            change = self.change(date)
            cells = {
                "x": x,
                "y": y,
                "z": z,
                "resistivity_ohm_m": self.baseline.resistivity * change.ratio,
                "change_percent": change.percent,
                "change_uncertainty_percent": change.uncertainty_percent,
                "depth": depth,
                "opacity": self.baseline.opacity,
                "significance": change.significance,
                **on_map,
            }
            yield _dated(date, x.size) | {name: values.ravel() for name, values in cells.items()}

    def history(self, zone: Zone | str) -> Columns:
        """Return a zone's mean through time, as the columns of zones.csv: one row for each of `imaged`.

        The uncertainty takes the errors of its cells as wholly alike, so it errs on the large side.
        """
        zone = Zone.parse(zone) if isinstance(zone, str) else zone
        weights, dates = zone.weights(self.baseline), self.imaged
        means = [(np.vdot(weights, one.ln_ratio), np.vdot(weights, one.uncertainty)) for one in map(self.change, dates)]
        mean = CellChange(*np.array(means).T)
        return {
            "zone": np.full(len(dates), zone.label),
            "step": np.array([date.step for date in dates]),
            "time": np.array([date.time_text or "" for date in dates]),
            "resistivity_ohm_m": np.exp(np.vdot(weights, np.log(self.baseline.resistivity))) * mean.ratio,
            "change_percent": mean.percent,
            "change_uncertainty_percent": mean.uncertainty_percent,
        }

    def electrode_tables(self) -> Iterator[Columns]:
        """Yield the columns of electrodes.csv for each date that has an image."""
        for date in self.imaged:
            quality = self.electrodes(date)
            yield _dated(date, count := len(quality.readings)) | {
                "electrode": np.arange(1, count + 1),
                "readings": quality.readings,
                "usable_share": quality.usable_share,
                "misfit": quality.misfit,
                "reciprocal_error": quality.reciprocal_error,
                "contact_ohm": quality.contact,
                "fault": np.array(quality.fault),
            }


def _dated(date: SeriesDate, rows: int) -> Columns:
    return {"step": np.full(rows, date.step), "time": np.full(rows, date.time_text or "")}
