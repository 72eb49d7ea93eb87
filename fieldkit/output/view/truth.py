"""Borehole logs, the water table and labels as data for the page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.output import placed_truth
from fieldkit.output.maps.site import SiteMap
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.survey.ground_truth import BoreholeLog, GroundTruth
from fieldkit.ves.model import LayeredFit


def section_truth(section: Section, exhibit: Exhibit) -> dict[str, Any]:
    placed = placed_truth.on_section(exhibit.style.truth, section)
    return {
        "logs": [_log(one.log, exhibit.style.truth, name=one.heading, x=one.x, top=one.z) for one in placed.logs],
        "waterTable": None if placed.water is None else dict(zip("xz", placed.water.T, strict=True)),
        "labels": [{"x": x, "z": z, "text": text} for x, z, text in placed.labels],
    }


def volume_truth(volume: Volume, exhibit: Exhibit) -> dict[str, Any]:
    holes = placed_truth.in_volume(exhibit.style.truth, volume)[0]
    return {"logs": [_log(log, exhibit.style.truth, x=x, y=y, top=z) for log, (x, y, z) in holes]}


def sounding_logs(fit: LayeredFit, exhibit: Exhibit) -> list[dict[str, Any]]:
    truth = exhibit.style.truth
    return [_log(one.log, truth, name=one.heading) for one in placed_truth.at_sounding(truth, fit).logs]


def site_logs(site: SiteMap, truth: GroundTruth | None) -> list[dict[str, Any]]:
    """Return the holes that have a place and units. One with no elevation stands as high as the nearest ground."""
    logs, found = {log.name: log for log in (truth.logs if truth else ()) if log.intervals}, []
    for hole in (one for one in site.boreholes if one.name in logs):
        electrodes = np.vstack([one.positions for one in site.surveys])
        gaps = np.hypot(*(electrodes[:, :2] - (hole.easting, hole.northing)).T)
        ground = electrodes[gaps <= gaps.min() + 0.01, 2].max()
        is_levelled = np.isfinite(hole.elevation) and (electrodes[:, 2] > 0).any()
        point = [hole.easting, hole.northing, hole.elevation if is_levelled else ground]
        found.append(_log(logs[hole.name], truth, point=point))
    return found


def legend(logs: Sequence[dict[str, Any]]) -> list[tuple[str, str]]:
    """Return the label and colour of each unit, once."""
    units = {(unit["label"].casefold(), unit["colour"]): unit["label"] for log in logs for unit in log["units"]}
    return [(label, colour) for (_, colour), label in units.items() if label]


def _log(log: BoreholeLog, truth: GroundTruth | None, **place: Any) -> dict[str, Any]:
    assert truth is not None
    units = [vars(interval) | {"colour": truth.colour_of(interval)} for interval in log.intervals]
    return {"name": log.name, "units": units, "water": log.water_depth, **place}
