"""A monitor's status page: one HTML file that needs nothing else, and shows by itself when it has gone stale."""

import base64
import hashlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from fieldkit import __version__, languages
from fieldkit.acquisition.origin import Origin
from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.labels import tr
from fieldkit.output.figures.histories import draw_electrode_quality, draw_histories
from fieldkit.output.figures.timelapse import draw_changes
from fieldkit.output.report.blocks import Block, Heading, Picture, ReportTable, Text, Tone
from fieldkit.output.words import as_sentence, as_shown
from fieldkit.project.monitoring import MonitoredDate, MonitorState
from fieldkit.style import Style
from fieldkit.wording import listed, percent, printable, rounded

# With no monitor left to rewrite the page, only the reader's own clock can tell that it is late.
_SCRIPT = (
    'const late=document.getElementById("late");'
    'if(Date.now()>1000*late.dataset.after){late.hidden=false;document.getElementById("state").hidden=true}'
)
_LEAST_PATIENCE_S = 120.0
_PANELS = 4


@dataclass(frozen=True)
class Heartbeat:
    """`late` is the time on the laptop by which the page will be rewritten, or None if the monitor has ended."""

    console: str
    late: float | None
    halted: str = ""
    dangers: Sequence[str] = ()


def utc_text(seconds: float, every: float = 60) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime(
        "%Y-%m-%d %H:%M:%S UTC" if every % 60 else "%Y-%m-%d %H:%M UTC"
    )


def status_figures(series: TimeLapse, zone: Zone | None, style: Style) -> list[Block]:
    """Draw the change, the zone and the electrodes, for a screen whatever paper the site's style has."""
    zones, style = [zone] if zone else [], replace(style, paper=None, scale=None)
    pages = [(draw_changes(series, style, zones, most=_PANELS), tr("The change since the baseline."))]
    if zones:
        pages.append((draw_histories(series, zones, style), tr("The zone through time.")))
    pages.append((draw_electrode_quality(series, style), tr("The electrodes through time.")))
    return [Heading(tr("The series")), *(Picture.of(page, caption) for page, caption in pages)]


def status_page(title: str, state: MonitorState, beat: Heartbeat, figures: Sequence[Block]) -> str:
    standing, tone, text = _standing(state, beat)
    return _template().render(
        tr=tr,
        title=title,
        written=utc_text(time.time(), 1),
        version=__version__,
        standing=standing,
        tone=tone,
        text=text,
        late=beat.late and round(max(beat.late, time.time() + _LEAST_PATIENCE_S)),
        due=utc_text(state.due, state.every),
        dangers=beat.dangers,
        simulated=state.origin == Origin.SIMULATED,
        blocks=[*_alerts(state), *figures, *_dates(state), Heading(tr("Monitor")), _facts(state, beat)],
        script=Markup(_SCRIPT),
        script_hash=base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode(),
    )


@cache
def _template() -> Template:
    return Environment(
        loader=PackageLoader("fieldkit.output.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(as_shown(value)),
    ).get_template("status.html", globals={"language": languages.current})


def _standing(state: MonitorState, beat: Heartbeat) -> tuple[str, Tone, str]:
    if beat.halted:
        return tr("Halted"), Tone.BAD, beat.halted
    if beat.late is None:
        return tr("Not running"), Tone.NEUTRAL, tr("The monitor has ended. No date is due until it is started again.")
    text = tr("The next date is due at {when}.", when=utc_text(state.due, state.every))
    return tr("Running"), Tone.DOUBTFUL if state.standing else Tone.GOOD, text


def _alerts(state: MonitorState) -> Iterator[Block]:
    yield Heading(tr("Alerts"))
    latest = {alert.key: alert for alert in state.alerts}
    rows = [
        (
            utc_text(alert.time, state.every).replace(" ", "\xa0"),
            tr("Active") if latest[alert.key] is alert and state.standing.get(alert.key) == 0 else tr("Past"),
            as_sentence(alert.message),
        )
        for alert in reversed(state.alerts)
    ]
    yield (
        ReportTable.of(rows, (tr("Since"), tr("State"), tr("Alert"))) if rows else Text(tr("There has been no alert."))
    )


def _dates(state: MonitorState) -> Iterator[Block]:
    if not state.recent:
        return
    headings = (tr("Date"), tr("Readings"), tr("Rejected"), "χ²", tr("Zone"), tr("Output"), tr("Remarks"))
    yield Heading(tr("Latest dates"))
    yield ReportTable.of((_row(date, state.every) for date in reversed(state.recent)), headings)


def _row(date: MonitoredDate, every: float) -> tuple[object, ...]:
    when = utc_text(date.time, every).replace(" ", "\xa0")
    if date.missed:
        return when, *["–"] * 5, tr("Missed. {cause}", cause=as_shown(as_sentence(date.trouble)))
    remarks = [as_shown(as_sentence(date.trouble))] if date.trouble else []
    if math.isfinite(date.chi2) and not date.fitted:
        remarks.append(tr("Not fitted."))
    if date.bad_electrodes:
        remarks.append(tr("Bad electrodes: {numbers}.", numbers=listed(date.bad_electrodes)))
    zone = f"{100 * date.zone_change:+.1f} %" if math.isfinite(date.zone_change) else "–"
    output = (
        percent(date.transmitter, 3 if date.transmitter >= 0.995 else 2) if math.isfinite(date.transmitter) else "–"
    )
    return when, f"{date.readings:,}", f"{date.rejected:,}", rounded(date.chi2, 2), zone, output, " ".join(remarks)


def _facts(state: MonitorState, beat: Heartbeat) -> Block:
    rows = [
        (tr("Console"), beat.console),
        (tr("Plan"), state.plan),
        (tr("Interval"), tr("{seconds:duration}", seconds=state.every)),
        (tr("Baseline"), state.baseline),
        (tr("Dates"), tr("{dates:,} measured, {missed:,} missed", dates=state.dates, missed=state.missed)),
        (tr("Unattended current"), state.granted and tr("Allowed on {when}", when=utc_text(state.granted))),
    ]
    return ReportTable.of(row for row in rows if row[1])
