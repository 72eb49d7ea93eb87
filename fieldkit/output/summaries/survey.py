"""What a survey holds."""

from typing import Any

import numpy as np

from fieldkit.labels import marked, tr
from fieldkit.planning.profile import Profile
from fieldkit.planning.summary import PlanSummary
from fieldkit.survey.corrections import described
from fieldkit.survey.layout import Layout
from fieldkit.survey.relaying import unit_spacing
from fieldkit.survey.survey import Survey
from fieldkit.wording import duration, listed, rounded

_IP_COLUMNS = (marked("chargeability"), marked("windows"), marked("phase"))


def plan_rows(summary: PlanSummary, profile: Profile | None = None) -> list[tuple[str, str]]:
    """Without the profile that it was designed for, which a project does not keep, no time is stated."""
    time = duration(summary.duration_s)
    if summary.longest_duration_s > summary.duration_s:
        time = tr("{low} to {high}", low=time, high=duration(summary.longest_duration_s))
    rest = tr("no electrode is read after it carried current")
    if summary.rest is not None:
        rest = tr(
            "{count:# injection|# injections}", count=summary.rest
        ) + f" ({duration(summary.rest_s or 0)})" * bool(profile)
    spreads = summary.readings_by_spread
    rows = [
        (tr("Electrodes"), f"{summary.electrodes:,}"),
        (
            tr("Readings"),
            tr("{count:,}, with {n:# reciprocal|# reciprocals}", count=summary.readings, n=summary.reciprocals),
        ),
        *([(tr("By spread"), " + ".join(f"{count:,}" for count in spreads))] if len(spreads) > 1 else []),
        (tr("Fillers"), f"{summary.fillers:,}"),
        (
            tr("Injections"),
            tr("{count:,} (lower bound {bound:,})", count=summary.injections, bound=summary.lower_bound),
        ),
        (tr("Shortest rest"), rest),
        (tr("Median depth"), tr("to {depth:rounded} m", depth=summary.depth_m)),
        (tr("Largest K"), f"{rounded(summary.max_k)} m"),
    ]
    if profile is None:
        return rows
    console = tr(
        "{name}: {count:# channel|# channels}, rule {rule:term}",
        name=profile.name,
        count=profile.channels,
        rule=profile.rule,
    )
    return [(tr("Console"), console), *rows, (tr("Duration"), tr("about {time}", time=time))]


def survey_summary(survey: Survey) -> tuple[dict[str, Any], list[tuple[str, object]]]:
    """Return the JSON values and the table rows that describe a survey."""
    readings = survey.readings
    usable = readings.usable
    apparent = survey.apparent_resistivity[usable]
    apparent = apparent[np.isfinite(apparent)]
    spread = np.percentile(apparent, [0, 50, 100]) if apparent.size else None
    spacing = unit_spacing(survey.electrodes) if survey.layout is Layout.LINE else np.nan
    counts = np.bincount(readings.run, minlength=len(survey.runs)).tolist()
    measured = [name for name in _IP_COLUMNS if np.isfinite(getattr(readings, name)).any()]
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
        "crs": survey.electrodes.crs or None,
        "remote": bool((survey.electrodes.without_remotes(readings.abmn) == 0).any()),
        "median_rhoa_ohm_m": None if spread is None else spread[1],
        "ip": measured,
        "runs": [{"name": name, "readings": count} for name, count in zip(survey.runs, counts, strict=False)],
        "corrections": [described(correction, survey) for correction in survey.corrections],
        "line_electrodes": survey.electrodes.length,
        "origin": survey.metadata.get("origin"),
        "warnings": survey.warnings,
    }
    electrodes, total, layout = f"{values['electrodes']:,}", f"{len(readings):,}", tr(survey.layout)
    if spacing > 0:
        electrodes = tr("{count}, {spacing:rounded} m apart", count=electrodes, spacing=spacing)
    if unusable := len(readings) - values["usable"]:
        total = tr("{count}, of which {unusable:,} rejected or without a value", count=total, unusable=unusable)
    rows: list[tuple[str, object]] = [
        (tr("Survey"), survey.name),
        (tr("Format"), survey.format),
        (tr("Electrodes"), electrodes),
        (tr("Readings"), total),
        (tr("Layout"), tr("{layout}, with a remote electrode", layout=layout) if values["remote"] else layout),
        (tr("Relief"), f"{rounded(survey.relief)} m" if survey.relief else tr("none: the ground is taken as flat")),
    ]
    if values["crs"]:
        rows.append((tr("Coordinate system"), values["crs"]))
    if length := survey.electrodes.length:
        rows.append((tr("Line electrodes"), f"{rounded(length)} m"))
    if values["origin"]:
        rows.append(
            (tr("Measured by"), "; ".join(tr("{origin:term}", origin=one) for one in values["origin"].split("; ")))
        )
    if spread is not None:
        low, median, high = map(rounded, spread)
        rows.append(
            (tr("Apparent resistivity"), tr("{low} to {high} Ω·m, median {median}", low=low, high=high, median=median))
        )
    if measured:
        rows.append((tr("IP"), listed(map(tr, measured))))
    if len(survey.runs) > 1:
        rows += [
            (tr("Run {number}", number=n), f"{run['name']} ({run['readings']:,})")
            for n, run in enumerate(values["runs"], 1)
        ]
    rows += [(tr("Correction {number}", number=number), words) for number, words in enumerate(values["corrections"], 1)]
    return values, rows
