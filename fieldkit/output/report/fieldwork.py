"""The parts of a report that tell what was planned, measured and checked."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from fieldkit.acquisition.instructions import cable_position
from fieldkit.ert.section import Section
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.figures.plan import draw_plan
from fieldkit.output.report import charts
from fieldkit.output.report.blocks import Block, Bullets, Picture, ReportTable, Text
from fieldkit.output.report.record import Record
from fieldkit.output.summaries.quality import error_rows
from fieldkit.output.summaries.survey import plan_rows, survey_summary
from fieldkit.output.words import as_sentence
from fieldkit.planning.summary import summarise
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.quality.reasons import SUPERSEDED, rows_by_reason
from fieldkit.survey.corrections import described
from fieldkit.survey.layout import Layout
from fieldkit.wording import listed, rounded, sentence

_PLACED = (Layout.LINE, Layout.THREE_D, Layout.BURIED)
# What fieldkit keeps for its own use, or shows elsewhere.
_UNSHOWN_METADATA = ("rules", "files", "origin")
_METADATA = {
    "array_code": marked("Array code"),
    "battery_volts": marked("Battery (V)"),
    "comment": marked("Comment"),
    "date": marked("Date"),
    "file": marked("File"),
    "firmware": marked("Firmware"),
    "frequency_hz": marked("Frequency (Hz)"),
    "instrument": marked("Instrument"),
    "operator": marked("Operator"),
    "profile": marked("Profile"),
    "project": marked("Project"),
    "sequence": marked("Sequence"),
    "serial": marked("Serial number"),
    "sha256": marked("SHA-256 of the source"),
    "site": marked("Site"),
    "start": marked("Start"),
    "task": marked("Task"),
    "title": marked("Title"),
}
_LAST_SECOND = datetime(3000, 1, 1, tzinfo=UTC).timestamp()


def local_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).astimezone()


def when_measured(record: Record) -> str:
    """A run is timed by this computer, and a file by a clock whose zone is not known."""
    times = record.survey.readings.time
    if not (times := times[(times > 0) & (times < _LAST_SECOND)]).size:
        return ""
    first, last = (
        local_time(seconds) if record.plan else datetime.fromtimestamp(seconds, UTC)
        for seconds in (times.min(), times.max())
    )
    start, end = f"{first:%Y-%m-%d %H:%M}", f"{last:%Y-%m-%d %H:%M}"
    return start if start == end else tr("{first} to {last}", first=start, last=end.removeprefix(f"{first:%Y-%m-%d} "))


def survey_blocks(record: Record) -> Iterator[Block]:
    survey = record.survey
    when = when_measured(record)
    judged = replace(survey, readings=replace(survey.readings, rejected=record.quality.rejected), corrections=())
    yield ReportTable.of([*survey_summary(judged)[1], *[(tr("Measured"), when)] * bool(when)])
    is_plain = survey.layout is Layout.SOUNDING or (survey.layout is Layout.LINE and not survey.relief)
    if survey.layout is not Layout.UNKNOWN and not (is_plain or record.brief):
        is_area = survey.layout is Layout.THREE_D
        caption = (
            tr("The electrodes from above.") if is_area else tr("The electrodes from the side, not at true scale.")
        )
        yield Picture.of(charts.draw_electrodes(survey, record.quality.bad_electrodes), caption)


def plan_blocks(record: Record) -> Iterator[Block]:
    if (plan := record.plan) is None or (counts := record.counts) is None or not len(plan):
        return
    spreads = range(len(plan.addresses) if len(plan.addresses) > 1 else 0)
    rows = [
        *plan_rows(summarise(plan)),
        (tr("Measured"), tr("{part:,} of {count:# reading|# readings}", part=counts.measured, count=counts.planned)),
        (tr("Repeated"), f"{counts.repeated:,}" * bool(counts.repeated)),
        (tr("Failed"), f"{counts.failed:,}" * bool(counts.failed)),
        *((tr("Spread {number}", number=spread + 1), cable_position(plan, spread, None)) for spread in spreads),
    ]
    yield ReportTable.of(row for row in rows if row[1])
    if not len(record.survey.readings) and record.survey.layout is not Layout.UNKNOWN:
        yield Picture.of(draw_plan(plan), tr("The electrodes, and the plotting points of the planned readings."))


def contact_blocks(record: Record) -> Iterator[Block]:
    contacts = record.survey.contacts
    if contacts is None or np.isnan(contacts).all():
        if record.plan:
            yield Text(Notice("output.contacts-not-checked"))
        return
    checks = [(f"{local_time(check.time):%Y-%m-%d %H:%M}", check.ohms) for check in record.contact_checks]
    rows = []
    for when, by_electrode in checks or [(tr("In the source"), dict(enumerate(contacts, 1)))]:
        ohms = np.array([by_electrode.get(number, np.nan) for number in range(1, len(contacts) + 1)])
        closed = ohms[np.isfinite(ohms)] / 1000
        low, median, high = map(rounded, np.percentile(closed, [0, 50, 100]) if closed.size else [np.nan] * 3)
        poor = listed(poor_contacts(ohms), most=20) or tr("none")
        rows.append(
            (
                when,
                f"{np.count_nonzero(~np.isnan(ohms)):,}",
                median,
                tr("{first} to {last}", first=low, last=high),
                poor,
            )
        )
    yield ReportTable.of(rows, (tr("Check"), tr("Electrodes"), tr("Median (kΩ)"), tr("Range (kΩ)"), tr("Poor or open")))
    if not record.brief:
        yield Picture.of(charts.draw_contacts(contacts), tr("The latest contact resistance of each electrode."))


def quality_blocks(record: Record) -> Iterator[Block]:
    survey, quality = record.survey, record.quality
    if not len(survey.readings):
        return
    bad = listed(quality.bad_electrodes, 40) or tr("none found")
    yield ReportTable.of([*error_rows(quality), (tr("Bad electrodes"), bad)])
    if record.brief:
        return
    if survey.layout in _PLACED:
        key = tr("This is not an image of the ground.")
        key += f" {tr('Crosses are rejected readings.')}" * bool(quality.reasons.keys() - {SUPERSEDED})
        has_section = any(isinstance(shown.result, Section) and not shown.stale for shown in record.results)
        if not has_section and (survey.apparent_resistivity[quality.rejected == ""] > 0).any():
            yield Picture.of(
                charts.draw_apparent(survey, quality), f"{tr('The readings at their plotting points.')} {key}"
            )
        if quality.pairs:
            yield Picture.of(
                charts.draw_errors(survey, quality), f"{tr('The reciprocal errors at their plotting points.')} {key}"
            )
    if model := quality.error_model:
        caption = tr("The error model. Half of the pairs should lie below its line.")
        yield Picture.of(charts.draw_error_model(quality, model), caption)


def rejection_blocks(record: Record) -> Iterator[Block]:
    readings = record.survey.readings
    if not len(readings):
        return
    reasons = sorted(rows_by_reason(record.quality.rejected).items(), key=lambda pair: -len(pair[1]))
    count = sum(len(rows) for _, rows in reasons)
    said = Notice("output.none-rejected")
    if count:
        said = Notice("output.not-used", rejected=count, count=len(readings), share=count / len(readings))
    restored = Notice("output.restored", count=readings.kept.sum()) if readings.kept.any() else ""
    yield Text(Notice("common.sentences", parts=[said, restored]))
    table = ((reason, f"{len(rows):,}", listed((row + 1 for row in rows), most=12)) for reason, rows in reasons)
    yield ReportTable.of(table, (tr("Reason"), tr("Count"), tr("Readings")))


def correction_blocks(record: Record) -> Iterator[Block]:
    survey = record.survey
    yield Bullets([as_sentence(described(correction, survey)) for correction in survey.corrections])


def rule_rows(record: Record) -> list[tuple[str, str]]:
    rules = record.quality.rules
    limits = (
        (marked("reciprocal error above {limit:rounded} %"), 100 * rules.max_reciprocal_error),
        (marked("geometric factor above {limit:rounded} m"), rules.max_geometric_factor),
        (marked("voltage below {limit:rounded} mV"), 1000 * rules.min_voltage),
        (marked("scatter above {limit:rounded} %"), 100 * rules.max_scatter),
        (marked("contact above {limit:rounded} kΩ"), rules.max_contact / 1000),
    )
    causes = [tr(words, limit=limit) for words, limit in limits if 0 < limit < np.inf]
    causes += [tr("negative apparent resistivity")] * (not rules.keep_negative)
    causes += [tr("IP windows that do not decay")] * rules.reject_bad_decays
    return [
        (tr("Rules reject"), "; ".join(causes) or tr("only what cannot be inverted")),
        (tr("Form of the error model"), tr("a power of |R|") if rules.power_law else tr("linear in |R|")),
    ]


def source_rows(record: Record) -> list[tuple[str, str]]:
    """What the console or the file says about itself."""
    return [
        (tr(_METADATA[key]) if key in _METADATA else sentence(key.replace("_", " ")).rstrip("."), value)
        for key, value in record.survey.metadata.items()
        if value and key not in _UNSHOWN_METADATA
    ]


def log_blocks(record: Record) -> Iterator[Block]:
    rows = ((f"{local_time(entry.time):%Y-%m-%d %H:%M:%S}", tr(entry.kind), entry.message) for entry in record.log)
    yield ReportTable.of(rows, (tr("When"), tr("Event"), tr("What happened")))
