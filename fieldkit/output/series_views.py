"""What the figures and the screen of a time-lapse series show alike."""

from datetime import UTC, datetime

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import CellChange, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.ert.volume import Slice
from fieldkit.labels import tr
from fieldkit.survey.types import Bools, Floats

_LEAST_REACH = 0.05
# For each field of `ElectrodeQuality`: whether it is a fraction.
_MEASURES = {"reciprocal_error": True, "contact": False, "misfit": True}


def shown_change(change: CellChange) -> Floats:
    """Return ln ratio, faded towards none where it is within its uncertainty."""
    return change.ln_ratio * change.significance


def change_reach(series: TimeLapse) -> float:
    """Return the end of one colour scale for every date, as ln ratio. A date that is not fitted does not set it."""
    later = [one for one in series.imaged[1:] if one.fitted] or series.imaged[1:]
    return max([_LEAST_REACH, *(series.baseline.high_end(np.abs(shown_change(series.change(one)))) for one in later)])


def strongest(series: TimeLapse) -> Floats:
    """Return the change of the date on which the ground has changed most."""
    changes = (shown_change(series.change(one)) for one in series.imaged)
    return max(changes, key=lambda change: float(np.sum((change * series.baseline.opacity) ** 2)))


def date_times(series: TimeLapse) -> Floats | None:
    """Return the seconds of each date that has an image, or None unless all have their own, in order."""
    times = np.array([np.nan if one.time is None else one.time for one in series.imaged])
    return times if np.isfinite(times).all() and (np.diff(times) > 0).all() else None


def date_names(series: TimeLapse) -> dict[int, str]:
    """Name each step by its time, as finely as tells them apart, or else by its survey."""
    steps = [one.step for one in series.imaged]
    if (times := date_times(series)) is not None:
        for form in ("%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"):
            if len(set(names := [datetime.fromtimestamp(time, UTC).strftime(form) for time in times])) == len(names):
                return dict(zip(steps, names, strict=True))
    return {one.step: one.name or str(one.step) for one in series.imaged}


def electrode_measures(series: TimeLapse) -> tuple[dict[str, Floats], Bools]:
    """Return each measure that is known, under its label, and where there is a fault. All are (electrodes, dates)."""
    dates = [series.electrodes(one) for one in series.imaged]
    labels = {
        "reciprocal_error": tr("Reciprocal error (%)"),
        "contact": tr("Contact resistance (kΩ)"),
        "misfit": tr("Misfit (%)"),
    }
    found = {
        labels[name]: np.column_stack([getattr(one, name) for one in dates]) * (100 if is_fraction else 1e-3)
        for name, is_fraction in _MEASURES.items()
    }
    measures = {label: values for label, values in found.items() if (values > 0).any()}
    return measures, np.column_stack([[bool(fault) for fault in one.fault] for one in dates])


def zone_outline(zone: Zone, picture: Section | Slice) -> Floats | None:
    """Return a closed line round a zone in a picture's own axes, or None if the picture misses it."""
    if isinstance(picture, Section):
        x = np.unique(np.clip(picture.x[0], min(zone.x), max(zone.x)))
        ground = np.interp(x, picture.x[0], picture.z[0])
    else:
        (west, east), (south, north) = zone.x, zone.y or (-np.inf, np.inf)
        inside = (west <= picture.x) & (picture.x <= east) & (south <= picture.y) & (picture.y <= north)
        if not (inside := inside & (zone.depth[0] <= picture.depth) & (picture.depth <= zone.depth[1])).any():
            return None
        if picture.distance is None:
            x, y = (np.array([values[inside].min(), values[inside].max()]) for values in (picture.x, picture.y))
            return np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]])
        crossed = inside.any(axis=0)
        x, ground = picture.distance[crossed], picture.volume.elevation(picture.x[0, crossed], picture.y[0, crossed])
    z = np.concatenate([ground - zone.depth[0], (ground - zone.depth[1])[::-1], ground[:1] - zone.depth[0]])
    return np.column_stack([np.concatenate([x, x[::-1], x[:1]]), z])
