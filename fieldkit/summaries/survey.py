"""What a survey holds."""

from typing import Any

import numpy as np

from fieldkit.survey.corrections import described
from fieldkit.survey.layout import Layout
from fieldkit.survey.relaying import unit_spacing
from fieldkit.survey.survey import Survey
from fieldkit.wording import listed, rounded


def survey_summary(survey: Survey) -> tuple[dict[str, Any], list[tuple[str, object]]]:
    """Return the JSON values and the table rows that describe a survey."""
    readings = survey.readings
    usable = readings.usable
    apparent = survey.apparent_resistivity[usable]
    apparent = apparent[np.isfinite(apparent)]
    spread = np.percentile(apparent, [0, 50, 100]) if apparent.size else None
    spacing = unit_spacing(survey.electrodes) if survey.layout is Layout.LINE else np.nan
    counts = np.bincount(readings.run, minlength=len(survey.runs)).tolist()
    measured = [name for name in ("chargeability", "windows", "phase") if np.isfinite(getattr(readings, name)).any()]
    values: dict[str, Any] = {
        "survey": survey.name,
        "format": survey.format,
        "electrodes": int(survey.in_use.sum()),
        "readings": len(readings),
        "usable": int(usable.sum()),
        "rejected": int((readings.rejected != "").sum()),
        "layout": survey.layout,
        "spacing": spacing,
        "relief": survey.relief,
        "remote": bool((survey.electrodes.without_remotes(readings.abmn) == 0).any()),
        "median_rhoa_ohm_m": None if spread is None else spread[1],
        "ip": measured,
        "runs": [{"name": name, "readings": count} for name, count in zip(survey.runs, counts, strict=False)],
        "corrections": [described(correction, survey) for correction in survey.corrections],
        "origin": survey.metadata.get("origin"),
        "warnings": survey.warnings,
    }
    unusable = len(readings) - values["usable"]
    rows: list[tuple[str, object]] = [
        ("Survey", survey.name),
        ("Format", survey.format),
        ("Electrodes", f"{values['electrodes']:,}" + (f", {rounded(spacing)} m apart" if spacing > 0 else "")),
        ("Readings", f"{len(readings):,}" + (f", of which {unusable:,} rejected or without a value" * bool(unusable))),
        ("Layout", survey.layout + ", with a remote electrode" * values["remote"]),
        ("Relief", f"{rounded(survey.relief)} m" if survey.relief else "none: the ground is taken as flat"),
    ]
    if values["origin"]:
        rows.append(("Measured by", values["origin"]))
    if spread is not None:
        low, median, high = map(rounded, spread)
        rows.append(("Apparent resistivity", f"{low} to {high} Ω·m, median {median}"))
    if measured:
        rows.append(("IP", listed(measured)))
    if len(survey.runs) > 1:
        rows += [(f"Run {n}", f"{run['name']} ({run['readings']:,})") for n, run in enumerate(values["runs"], 1)]
    rows += [(f"Correction {number}", words) for number, words in enumerate(values["corrections"], 1)]
    return values, rows
