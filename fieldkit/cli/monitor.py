"""The command `monitor`."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.acquisition.endings import Endings
from fieldkit.cli.operator import TerminalOperator, leave_closed_terminal
from fieldkit.cli.output import OUTPUT, JsonFlag, YesFlag, for_terminal, say, show, warn
from fieldkit.labels import tr
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.project.monitoring import MonitoredDate
    from fieldkit.workflows.monitoring.run import MonitorStatus


def monitor(
    project: Path,
    /,
    *,
    console: str,
    every: str,
    count: int | None = None,
    unattended: bool = False,
    survey: str | None = None,
    output: Annotated[Path | None, OUTPUT] = None,
    zone: str | None = None,
    threshold: float | None = None,
    on_alert: str | None = None,
    alert_timeout: float = 60.0,
    pulse: float | None = None,
    stacks: int | None = None,
    voltage: float | None = None,
    current: float | None = None,
    ip: Annotated[bool | None, Parameter(negative="--no-ip")] = None,
    repeats: int = 3,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure the plan on a schedule, invert each date, and rewrite a status page. The same command resumes it.

    Parameters
    ----------
    project
        A project that holds a plan. Each date becomes a survey in it.
    console
        The console's URL. With folder://PATH, each file that arrives there is a date.
    every
        The time between dates, in s, min, h or d, such as 6h.
    count
        How many dates to add. By default it runs until it is stopped.
    unattended
        Allow current with nobody there. The project records this. --yes does not allow it.
    survey
        Whose plan to measure; by default the latest survey that has one.
    output
        The status page, or a folder for it. By default it lies beside the project.
    zone
        Ground to follow, in metres: X1,X2,TOP,BOTTOM, or in a volume X1,X2,Y1,Y2,TOP,BOTTOM.
    threshold
        Raise an alert when the zone has risen or fallen by so many per cent.
    on_alert
        A program to run for each alert, with its arguments, in one pair of quotes. No shell reads it.
    alert_timeout
        Seconds after which that program is ended.
    pulse
        Seconds of each current pulse. This and the next four default to the console's own setting.
    stacks
        How many times each reading is stacked.
    voltage
        The highest transmitter voltage, in volts.
    current
        The highest current, in mA.
    ip
        Whether to record induced polarisation.
    repeats
        The most times that a doubtful reading of a date is measured again.
    """
    from fieldkit.console import ConsoleUrl, Settings
    from fieldkit.project import Project
    from fieldkit.workflows.monitoring.run import Monitor

    operator, terminals = TerminalOperator(yes), [stream for stream in (1, 2) if os.isatty(stream)]
    with Project.open(project, create=ConsoleUrl.parse(console).scheme == "folder") as opened:
        warn(opened.warnings)
        watch = Monitor(
            opened,
            console,
            operator,
            every=every,
            count=count,
            unattended=unattended,
            survey=survey,
            settings=Settings(pulse, stacks, voltage, current and current / 1000, ip),
            repeats=repeats,
            output=output,
            zone=zone,
            threshold=threshold and threshold / 100,
            on_alert=on_alert,
            alert_timeout=alert_timeout,
        )
        _progress(Notice("monitor.started", page=watch.status.page))
        with Endings(lambda: leave_closed_terminal(terminals)):
            status = watch.run(lambda date: _report(date, watch.status, count), follow=operator.follow)
    if status.stopped:
        say(Notice("monitor.stopped", count=status.count))
        raise KeyboardInterrupt
    show(*_summary(status), as_json)


def _progress(message: str) -> None:
    """Print a line that is no warning, and so is not kept for the JSON's notices."""
    with suppress(OSError):
        print(for_terminal(message), file=sys.stderr, flush=True)


def _report(date: "MonitoredDate", status: "MonitorStatus", count: int | None) -> None:
    from fieldkit.output.status_page import utc_text

    code = "monitor.date-done" if math.isfinite(date.chi2) else "monitor.date-stored"
    done = Notice(code, number=status.dates, name=date.name, readings=date.readings, chi2=date.chi2)
    due = Notice("monitor.next-due", when=utc_text(status.due, 1)) if status.count != count else ""
    _progress(Notice("common.sentences", parts=[date.trouble if date.missed else done, due]))


def _summary(status: "MonitorStatus") -> tuple[dict[str, Any], list[tuple[str, object]]]:
    from fieldkit.ert.timelapse.series import time_text

    values = {
        "survey": status.survey or None,
        "added": status.count,
        "dates": [
            {**vars(date), "time": time_text(date.time), "trouble": date.trouble or None} for date in status.added
        ],
        "total_dates": status.dates,
        "missed": status.missed,
        "alerts": [{**vars(alert), "time": time_text(alert.time)} for alert in status.alerts],
        "next_due": time_text(status.due),
        "page": status.page,
    }
    rows: list[tuple[str, object]] = [
        (tr("Added"), tr("{count:# date|# dates}", count=status.count)),
        (tr("Series"), tr("{dates:,} measured, {missed:,} missed", dates=status.dates, missed=status.missed)),
        (tr("Alerts"), len(status.alerts)),
        (tr("Status page"), status.page),
    ]
    return values, rows
