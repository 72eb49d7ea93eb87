"""A section, a volume or a time-lapse series as data for the page. Cells go in the order along, across, down."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fieldkit.ert.image import is_resolved
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import SeriesDate, TimeLapse
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.quantities import Coloured, quantities, uncertainty_factor
from fieldkit.output.figures.section import section_window
from fieldkit.output.series_views import change_reach, date_names, date_times, strongest
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.output.view.packing import packed
from fieldkit.output.view.placing import plan_of, to_site
from fieldkit.output.view.scales import Palette, Scale, evenly_spaced
from fieldkit.output.view.truth import section_truth, volume_truth
from fieldkit.style import Style
from fieldkit.survey.types import Floats

_STEP, _CHANGE_STEP, _OPACITY_STEP, _SIGNIFICANCE_STEP = 1e-4, 5e-4, 0.02, 0.1
# Dates times cells. A browser holds three numbers for each.
MOST_SERIES_VALUES = 12_000_000


def cells_data(exhibit: Exhibit, palette: Palette) -> dict[str, Any]:
    image = exhibit.ground
    assert isinstance(image, Section | Volume)
    data = _section(image, exhibit) if isinstance(image, Section) else _volume(image, exhibit)
    data |= {"scales": {}, "packed": {"opacity": packed(_in_order(_opacity(image)), _OPACITY_STEP)}}
    if isinstance(exhibit.result, TimeLapse):
        _add_series(data, exhibit.result, exhibit.style, palette)
    for key, quantity in _quantities(image, exhibit.style).items():
        values = evenly_spaced(quantity)
        scale = Scale.of(key, quantity, image.resolved(values))
        data["scales"][key] = palette.add(key, scale)
        step = _STEP * min(1, scale.high) if scale.spacing == "linear" else _STEP
        data["packed"][key] = packed(_in_order(values), step)
    return data


def _quantities(image: Section | Volume, style: Style) -> dict[str, Coloured]:
    """A change comes first, since it is what was asked for. Resistivity's uncertainty stays beside it."""
    keys = ("resistivity", "change", "chargeability", "normalised_chargeability", "phase")
    found = dict(zip([key for key in keys if getattr(image, key) is not None], quantities(image, style), strict=True))
    if image.uncertainty is not None:
        found["uncertainty"] = uncertainty_factor(image)._replace(label=tr("Uncertainty (factor, 2σ)"))
    return {key: found[key] for key in ("change", "resistivity", "uncertainty", *keys) if key in found}


def _in_order(values: NDArray[Any]) -> NDArray[Any]:
    return (values.T if values.ndim == 2 else values).ravel()


def _opacity(image: Section | Volume) -> Floats:
    return _along_mean(image.opacity) if isinstance(image, Section) else image.opacity


def _along_mean(values: Floats) -> Floats:
    """Resolution varies from cell to cell with the electrodes above, which would fray its edge."""
    return sliding_window_view(np.pad(values, ((0, 0), (2, 2)), mode="edge"), 5, axis=1).mean(axis=2)


def _section(section: Section, exhibit: Exhibit) -> dict[str, Any]:
    x, ground, style = section.x[0], section.z[0], exhibit.style
    depths, middles = section.z[0, 0] - section.z[:, 0], (x[:-1] + x[1:]) / 2
    left, right, bottom, top = section_window(section, style)
    reach = np.interp(middles, x, ground) - _along_mean(section.investigation_depth[None])[0]
    plan = plan_of(exhibit)
    data = {
        "kind": "section",
        "edges": [x, [-1, 1], depths],
        "ground": ground,
        "deepest": min(depths[-1], style.depth or np.inf),
        "window": [[left, right], [bottom, top]],
        "hasHeights": bool(ground.any() or section.top),
        "plan": None if plan is None else plan.T,
        "electrodes": {"x": section.electrode_x, "y": section.electrode_z},
        "reach": None if section.has_holes else {"x": middles, "z": reach},
        "ends": style.ends,
    }
    if water := section.water:
        crosses = np.flatnonzero(np.diff(ground < water.level))
        shores = x[crosses] + np.diff(x)[crosses] * (water.level - ground[crosses]) / np.diff(ground)[crosses]
        data["water"] = vars(water) | {"x": np.union1d(x, shores)}
    return data | section_truth(section, exhibit)


def _volume(volume: Volume, exhibit: Exhibit) -> dict[str, Any]:
    deepest = min(exhibit.style.depth or volume.depth[min(volume.slices + 1, len(volume.depth) - 1)], volume.depth[-1])
    surface = volume.corners[:, :, 0]
    along, across, layer = volume.main_anomaly
    layers = max(1, int(np.searchsorted(volume.depth[:-1], deepest)))
    bottom = volume.elevation(surface[..., 0], surface[..., 1], deepest).min()
    is_on_map = exhibit.placed is not None and bool(exhibit.placed.own_crs)
    return {
        "kind": "volume",
        "edges": [volume.along, volume.across, volume.depth],
        "origin": volume.frame.origin,
        "axes": volume.frame.axes,
        "ground": volume.ground,
        "deepest": deepest,
        "heights": [bottom, surface[..., 2].max()],
        "hasHeights": bool(np.abs(surface[..., 2]).max() > 1e-6),
        "axisTitles": [tr("Easting (m)"), tr("Northing (m)")] if is_on_map else ["x (m)", "y (m)"],
        "toSite": to_site(volume, exhibit.placed) if exhibit.placed else None,
        "electrodes": volume.electrodes,
        "along": along,
        "across": across,
        "layer": min(layer, layers - 1),
        "layers": layers,
    } | volume_truth(volume, exhibit)


def shown_dates(series: TimeLapse) -> list[SeriesDate]:
    """Return every date with an image or, if a page cannot hold them, evenly spaced ones from the first to the last."""
    count = min(len(series.imaged), max(2, MOST_SERIES_VALUES // series.baseline.resistivity.size))
    return [series.imaged[round(at)] for at in np.linspace(0, len(series.imaged) - 1, count)]


def _add_series(data: dict[str, Any], series: TimeLapse, style: Style, palette: Palette) -> None:
    base, dates, names = series.baseline, shown_dates(series), date_names(series)
    logs, deviations, significances = np.empty((3, len(dates), base.resistivity.size), np.float32)
    for row, change in enumerate(map(series.change, dates)):
        logs[row], deviations[row] = _in_order(change.ln_ratio), _in_order(change.uncertainty)
        significances[row] = _in_order(change.significance)
    image, reach = replace(base, change=np.exp(strongest(series))), change_reach(series)
    quantity = _quantities(image, style)["change"]
    quantity.scale.set_clim(-reach, reach)
    seen = logs[:, _in_order(is_resolved(base.opacity))]
    data["scales"]["change"] = palette.add("change", Scale.of("change", quantity, seen))
    data["packed"] |= {
        "change": packed(logs, _CHANGE_STEP, logs.shape[1]),
        "changeDeviation": packed(deviations, _CHANGE_STEP, logs.shape[1]),
        "significance": packed(significances, _SIGNIFICANCE_STEP, logs.shape[1]),
    }
    is_timed = date_times(series) is not None
    data["dates"] = [_date(date, names[date.step], is_timed) for date in dates]
    if isinstance(image, Volume):
        along, across, layer = image.main_anomaly
        data |= {"along": along, "across": across, "layer": min(layer, data["layers"] - 1)}


def _date(date: SeriesDate, name: str, is_timed: bool) -> dict[str, Any]:
    # The baseline's own verdict is that of the whole series.
    is_doubted = date.step > 1 and not date.fitted
    return {
        "label": tr("{date} (baseline)", date=name) if date.step == 1 else name,
        "time": date.time_text if is_timed else None,
        "cautions": [Notice("view.date-not-fitted", date=name, chi2=date.chi2 or 0.0)] * is_doubted,
    }
