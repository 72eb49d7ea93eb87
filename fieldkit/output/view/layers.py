"""Soundings as data for the page."""

from typing import Any

import numpy as np

from fieldkit.labels import span, tr
from fieldkit.output.figures.colours import ip_scale, log_scale
from fieldkit.output.figures.quantities import Coloured
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.output.view.placing import station_place
from fieldkit.output.view.scales import Palette, Scale, evenly_spaced
from fieldkit.output.view.truth import sounding_logs
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.ves.appraisal import describe_range
from fieldkit.ves.model import LayeredFit, Soundings
from fieldkit.ves.stitching import Stitched, column_of


def soundings_data(exhibit: Exhibit, palette: Palette, is_alone: bool) -> dict[str, Any]:
    """Layers reach further than smooth images do, so they set shared limits only if they are alone on the page."""
    assert isinstance(exhibit.result, Soundings)
    fits = list(exhibit.result.fits)
    places = np.array([fit.curve.x for fit in fits])
    if is_line := len(fits) > 1 and bool(np.isfinite(places).all()) and len(set(places)) == len(fits):
        fits.sort(key=lambda fit: fit.curve.x)
    columns = [column_of(fit) for fit in fits]
    whole, scales = Stitched(*np.hstack(columns)), {}
    for key, quantity in _quantities(whole, exhibit.style).items():
        scale = Scale.of(key, quantity, whole.for_scale(evenly_spaced(quantity)))
        scales[key] = palette.add(key, scale, widens=is_alone)
    stations = [_station(fit, Stitched(*column), exhibit) for fit, column in zip(fits, columns, strict=True)]
    return {"kind": "soundings", "scales": scales, "isLine": is_line, "stations": stations}


def _quantities(layers: Stitched, style: Style) -> dict[str, Coloured]:
    found = {
        "resistivity": Coloured(tr("Resistivity (Ω·m)"), layers.resistivity, log_scale(*layers.colour_range, style))
    }
    if np.isfinite(values := 1000 * layers.chargeability).any():
        scale = ip_scale(0, max(1.0, float(np.nanmax(values))), style.chargeability_range)
        found["chargeability"] = Coloured(tr("Chargeability (mV/V)"), values, scale)
    return found


def _station(fit: LayeredFit, column: Stitched, exhibit: Exhibit) -> dict[str, Any]:
    curve, order = fit.curve, np.argsort(fit.curve.spacing, kind="stable")
    deepest = exhibit.style.depth or np.inf
    return {
        "name": curve.name or exhibit.survey,
        "x": curve.x,
        "elevation": np.nan_to_num(curve.elevation),
        "plan": station_place(fit, exhibit),
        "layers": [_layer(fit, column, at, deepest) for at, top in enumerate(column.top) if top < deepest],
        "logs": sounding_logs(fit, exhibit),
        "spacingTitle": f"{curve.spacing_name} (m)",
        "spacing": curve.spacing[order],
        "observed": fit.joined[order],
        "calculated": fit.calculated[order],
        "misfit": tr("{name}: RMS misfit {rms:rounded2} %", name=curve.name or exhibit.survey, rms=fit.rms_percent),
    }


def _layer(fit: LayeredFit, column: Stitched, at: int, deepest: float) -> dict[str, Any]:
    tops = fit.layers.tops
    is_last = at + 1 == len(tops)
    depths = tr("below {depth:rounded} m", depth=tops[at]) if is_last else span(tops[at], tops[at + 1], "m")
    return {
        "top": column.top[at],
        "bottom": min(column.bottom[at], deepest),
        "depths": depths,
        "resistivity": np.log(column.resistivity[at]),
        "chargeability": 1000 * column.chargeability[at],
        "range": as_shown(describe_range(fit.appraisal.ranges[at])).strip("()") if fit.appraisal else None,
        "known": column.known[at],
    }
