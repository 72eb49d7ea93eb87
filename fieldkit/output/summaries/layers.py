"""Layered fits as JSON values, and as tables for a person."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from fieldkit.labels import span, tr
from fieldkit.notices import Notice
from fieldkit.output.words import as_shown
from fieldkit.ves.appraisal import describe_range
from fieldkit.ves.inversion import FITTED_CHI2
from fieldkit.ves.model import LayeredFit, Layers, SoundingMethod, Soundings
from fieldkit.ves.segments import jumps
from fieldkit.wording import rounded

Rows = list[Sequence[object]]
_MOST_IN_A_ROW = 8


def fit_values(fit: LayeredFit) -> dict[str, Any]:
    """Chargeability is in mV/V. An end of a range that does not exist is infinite, which JSON shows as null."""
    layers, curve, count = fit.layers, fit.curve, len(fit.layers)
    values: dict[str, Any] = {
        "name": curve.name,
        **_model(layers),
        "chargeability": None if layers.chargeability is None else 1000 * layers.chargeability,
        "chi2": fit.chi2,
        "rms_percent": fit.rms_percent,
        "equivalences": fit.equivalences,
        "method": fit.method,
        "x": curve.x,
        "elevation": curve.elevation,
        "largest_terrain_correction": curve.terrain_correction,
        "readings_used": len(curve),
        "depth": layers.tops[1:],
        "conductance": layers.conductance,
        "transverse_resistance": layers.transverse_resistance,
        "fixed": fit.fixed,
        "jumps": [asdict(jump) for jump in jumps(curve, fit.shifts, fit.left_out)],
        "suspects": [curve.place(row) for row in fit.suspects],
        "alternatives": [{**_model(each.layers), "chi2": each.chi2, "score": each.score} for each in fit.alternatives],
        "warnings": fit.warnings,
    }
    if appraisal := fit.appraisal:
        values |= {
            "resistivity_error": appraisal.deviation[:count],
            "thickness_error": appraisal.deviation[count:],
            "resistivity_range": appraisal.ranges[:count],
            "thickness_range": appraisal.ranges[count:],
            "depth_range": appraisal.depth_ranges,
        }
    if kernel := fit.kernel:
        misfits = {"transform_rms_percent": kernel.rms_percent, "rms_percent": kernel.readings_rms_percent}
        values["kernel"] = _model(kernel.layers) | misfits | {"filter": kernel.filter}
    if log := fit.annealing:
        values["annealing"] = {"start_cost_percent": log.start_costs, "cost_percent": log.final_costs}
    return values


def _model(layers: Layers) -> dict[str, Any]:
    return {"resistivity": layers.resistivity, "thickness": layers.thickness}


def fit_tables(fit: LayeredFit) -> Iterator[Rows]:
    """Yield a heading, the layers, and what else is to be said of them."""
    layers = fit.layers
    model = (
        tr("smooth model") if fit.method is SoundingMethod.SMOOTH else tr("{count:# layer|# layers}", count=len(layers))
    )
    misfits = {"chi2": _misfit(fit.chi2), "rms": _misfit(fit.rms_percent)}
    heading = tr(
        "{model} from {count:# reading|# readings}; χ² {chi2}, RMS misfit {rms} %",
        model=model,
        count=len(fit.curve),
        **misfits,
    )
    yield [(f"{fit.curve.name}: {heading}",)]
    yield _layer_rows(fit)
    notes = [("" if number else tr("Equivalence"), text) for number, text in enumerate(fit.equivalences)]
    if len(layers) > 1 and fit.method is not SoundingMethod.SMOOTH:
        sums = {"s": layers.conductance.sum(), "t": layers.transverse_resistance.sum()}
        notes.append((tr("Cover"), tr("conductance {s:rounded} S, transverse resistance {t:rounded} Ω·m²", **sums)))
    if len(fit.alternatives) > 1:
        notes.append(
            (tr("χ² by layers"), ", ".join(f"{len(each.layers)}: {_misfit(each.chi2)}" for each in fit.alternatives))
        )
    if kernel := fit.kernel:
        in_kernel, in_readings = _misfit(kernel.rms_percent), _misfit(kernel.readings_rms_percent)
        notes.append(
            (
                tr("Kernel stage"),
                tr(
                    "RMS misfit {kernel} % in the transform, {readings} % in the readings",
                    kernel=in_kernel,
                    readings=in_readings,
                ),
            )
        )
        notes += [(tr("Filter"), kernel.filter)] if kernel.filter else []
    if log := fit.annealing:
        stages = zip(
            (tr("resistivity"), tr("chargeability")), log.start_costs, log.final_costs, log.stages, strict=False
        )
        costs = (
            tr("{name} {first} % to {last} %", name=name, first=_misfit(first), last=_misfit(last))
            for name, first, last, _ in stages
        )
        notes.append((tr("Annealed costs"), ", ".join(costs)))
    if fit.curve.terrain_correction:
        notes.append(
            (tr("Terrain"), tr("corrected by up to {share:percent}", share=round(fit.curve.terrain_correction, 4)))
        )
    yield list(notes)
    if kernel := fit.kernel:
        layers = kernel.layers
        cells = zip_longest(*(map(rounded, column) for column in (layers.resistivity, layers.thickness)), fillvalue="")
        names = (tr("Kernel stage layer"), tr("Resistivity (Ω·m)"), tr("Thickness (m)"))
        yield [names, *((str(number), *row) for number, row in enumerate(cells, 1))]


def _misfit(value: float) -> str:
    return rounded(round(value, 3))


def _layer_rows(fit: LayeredFit) -> Rows:
    layers, appraisal, count = fit.layers, fit.appraisal, len(fit.layers)

    def column(kind: str, values: Any, ranges: Any) -> list[str]:
        cells = [rounded(value) for value in values]
        for layer, ends in enumerate(() if ranges is None else ranges):
            is_fixed = f"{kind}{layer + 1}" in fit.fixed or ends[0] == ends[1]
            cells[layer] += " " + (tr("(fixed)") if is_fixed else as_shown(describe_range(ends, digits=3)))
        return cells + [""] * (count - len(cells))

    columns = {
        tr("Layer"): [str(layer + 1) for layer in range(count)],
        tr("Resistivity (Ω·m)"): column("resistivity", layers.resistivity, appraisal and appraisal.ranges[:count]),
        tr("Thickness (m)"): column("thickness", layers.thickness, appraisal and appraisal.ranges[count:]),
        tr("Base at (m)"): column("depth", layers.tops[1:], appraisal and appraisal.depth_ranges),
    }
    if layers.chargeability is not None:
        cells = [f"{1000 * value:.1f}" for value in layers.chargeability]
        if fit.chargeability_deviation is not None:
            cells = [
                f"{cell} ± {1000 * each:.1f}" for cell, each in zip(cells, fit.chargeability_deviation, strict=True)
            ]
        columns[tr("Chargeability (mV/V)")] = cells
    return [list(columns), *zip(*columns.values(), strict=True)]


def station_rows(fits: Sequence[LayeredFit]) -> Rows:
    """One line for each of many soundings."""

    def joined(values: Any) -> str:
        if len(values) > _MOST_IN_A_ROW:
            return span(min(values), max(values))
        return " / ".join(map(rounded, values))

    return [
        (tr("Sounding"), "χ²", "RMS (%)", tr("Resistivity (Ω·m)"), tr("Thickness (m)")),
        *(
            (
                fit.curve.name,
                *map(_misfit, (fit.chi2, fit.rms_percent)),
                joined(fit.layers.resistivity),
                joined(fit.layers.thickness),
            )
            for fit in fits
        ),
    ]


def missed_soundings(soundings: Soundings) -> list[str]:
    """Name the soundings that their layers do not explain within the errors."""
    return [fit.curve.name for fit in soundings.fits if not fit.chi2 <= FITTED_CHI2]


def layers_verdict(soundings: Soundings) -> Notice:
    fits, missed = soundings.fits, missed_soundings(soundings)
    if len(fits) > 1:
        code = "output.soundings-missed" if missed else "output.soundings-fitted"
        return Notice(code, fitted=len(fits) - len(missed), count=len(fits), missed=missed)
    code, fit = "output.sounding-missed" if missed else "output.sounding-fitted", fits[0]
    return Notice(code, layers=len(fit.layers), chi2=round(fit.chi2, 3), rms_percent=round(fit.rms_percent, 2))


def fit_warnings(soundings: Soundings) -> list[str]:
    """Return the warnings of every fit, each with its sounding's name if there are several."""
    if len(fits := soundings.fits) == 1:
        return list(fits[0].warnings)
    return [Notice("common.about", subject=fit.curve.name, message=text) for fit in fits for text in fit.warnings]
