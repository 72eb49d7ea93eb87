"""The monitor itself: take a date, check it, invert it, note what is new, and say so."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from os import PathLike
from pathlib import Path

from fieldkit.acquisition.awake import kept_awake
from fieldkit.acquisition.endings import Interrupted
from fieldkit.acquisition.events import Status
from fieldkit.acquisition.repeats import USUAL_REPEATS
from fieldkit.acquisition.sentry import Sentry
from fieldkit.acquisition.timetable import interval
from fieldkit.console import ConsoleUrl, Halted, Operator, Settings
from fieldkit.errors import ConsoleError, FieldkitError, UsageError
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.project.monitoring import RECENT, Alert, AlertKind, Journal, MonitoredDate, monitored_plan, sole_monitor
from fieldkit.ranges import check_arguments
from fieldkit.workflows.measuring import Follow, follow_unseen
from fieldkit.workflows.monitoring.alerts import Symptom, news
from fieldkit.workflows.monitoring.command import AlertCommand
from fieldkit.workflows.monitoring.dates import ConsoleDates, Taken
from fieldkit.workflows.monitoring.folder import FolderDates
from fieldkit.workflows.monitoring.page import StatusPage
from fieldkit.workflows.monitoring.review import DateReview

_TICK_S = 0.1
_MOST_LISTED = 1000
# So long, whoever started a monitor with a wrong URL is still at the keyboard.
_TRIAL_S = 30.0


@dataclass(frozen=True)
class MonitorStatus:
    """Where a monitor stands.

    Attributes
    ----------
    survey, page
        The survey whose plan is measured, and the status page.
    count, added, alerts
        How many dates this call has added, the latest 1,000 of them, and the alerts that it has raised.
    dates, missed
        How many were measured and missed, over all calls.
    due
        When the next date is due, in seconds since 1970 on the monitor's clock.
    run
        The status of the date that is being measured, or None.
    stopped
        It was stopped before it had added `count` dates.

    Examples
    --------
    >>> status.count, status.missed, status.page.name  # doctest: +SKIP
    (120, 4, 'site-status.html')
    """

    survey: str
    page: Path
    count: int
    added: tuple[MonitoredDate, ...]
    alerts: tuple[Alert, ...]
    dates: int
    missed: int
    due: float
    run: Status | None = None
    stopped: bool = False


class Monitor:
    """Measures a plan on a schedule, or takes the files that reach a folder. It runs once: to resume, make another.

    One thread calls `run`; `request_stop` and `status` are safe from any other. In the main thread, a signal stops the
    current, ends the monitor, and then takes its usual course.

    Parameters
    ----------
    project, survey
        Whose plan to measure; by default the latest survey that has one.
    console
        A URL. With ``folder://PATH``, each file that arrives there is a date.
    operator
        Is told of alerts. Only a driver asks questions, and only until the console has first answered.
    every
        The time between dates: seconds, a timedelta, or a text such as "6h".
    count
        How many dates to add; by default there is no end.
    unattended
        Allow current with nobody there. Every console but a folder needs it.
    settings, repeats
        As for `fieldkit.acquire`.
    output
        The status page, or a folder for it. By default it lies beside the project.
    zone, threshold
        A zone to follow, and the change either way, as a fraction, at which to raise an alert.
    on_alert, alert_timeout
        For each alert: a function to call with the `Alert`, or a program with its arguments and its seconds to run.

    Examples
    --------
    >>> watch = fieldkit.Monitor(project, "link://COM3", operator, every="6h", unattended=True)  # doctest: +SKIP
    >>> threading.Thread(target=watch.run).start()  # doctest: +SKIP
    >>> watch.request_stop()  # doctest: +SKIP
    """

    def __init__(
        self,
        project: Project,
        console: str,
        operator: Operator,
        *,
        every: str | float | timedelta,
        count: int | None = None,
        unattended: bool = False,
        survey: str | None = None,
        settings: Settings | None = None,
        repeats: int = USUAL_REPEATS,
        output: AnyPath | None = None,
        zone: Zone | str | None = None,
        threshold: float | None = None,
        on_alert: Callable[[Alert], object] | str | Sequence[str | PathLike[str]] | None = None,
        alert_timeout: float = 60.0,
    ) -> None:
        check_arguments(count=count, threshold=threshold, alert_timeout=alert_timeout, repeats=repeats)
        self._every, self._url, settings = interval(every), ConsoleUrl.parse(console), settings or Settings()
        check_arguments(
            pulse=settings.pulse, stacks=settings.stacks, voltage=settings.max_voltage, current=settings.max_current
        )
        self._operator, self._most, self._unattended = operator, count, unattended
        zone = Zone.parse(zone) if isinstance(zone, str) and zone.strip() else zone or None
        assert not isinstance(zone, str)
        if threshold is not None and zone is None:
            raise UsageError(Notice("monitor.threshold-needs-zone"))
        if self._url.scheme != "folder" and unattended is not True:
            raise UsageError(Notice("monitor.needs-unattended"))
        self._stop = threading.Event()
        self._sentry = Sentry(self.request_stop, lambda: False)
        self._journal = journal = Journal(project, monitored_plan(project, survey))
        self._page = StatusPage(journal, output, str(self._url), zone, operator.tell)
        self._review = DateReview(journal, settings, zone, threshold)
        self._dates = (
            FolderDates(journal, self._url, operator, self._every, self._wait)
            if self._url.scheme == "folder"
            else ConsoleDates(journal, console, operator, self._every, self._wait, settings, repeats)
        )
        self._on_alert: Callable[[Alert], object] | AlertCommand | None = None
        if on_alert is not None:
            self._on_alert = (
                on_alert if callable(on_alert) else AlertCommand(on_alert, alert_timeout, project.path, self._page.path)
            )
        self._added: deque[MonitoredDate] = deque(maxlen=_MOST_LISTED)
        self._alerts: deque[Alert] = deque(maxlen=_MOST_LISTED)
        self._count, self._began = 0, math.nan

    @property
    def status(self) -> MonitorStatus:
        state, run, added, alerts = self._journal.state, self._dates.run, tuple(self._added), tuple(self._alerts)
        counts = (self._count, added, alerts, state.dates, state.missed)
        return MonitorStatus(
            state.plan, self._page.path, *counts, state.due, run.status if run else None, self._is_stopped
        )

    @property
    def _is_stopped(self) -> bool:
        return self._stop.is_set() or bool(self._sentry.cause)

    def request_stop(self) -> None:
        """Cut the current now, and end the monitor. It returns at once."""
        self._stop.set()
        if run := self._dates.run:
            run.request_stop()

    def _heed_stop(self) -> None:
        if self._is_stopped:
            raise Halted

    def _wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._heed_stop()
        while (left := end - time.monotonic()) > 0:
            self._stop.wait(min(left, _TICK_S))
            self._heed_stop()

    def run(
        self, on_date: Callable[[MonitoredDate], object] | None = None, *, follow: Follow = follow_unseen
    ) -> MonitorStatus:
        """Monitor until `count` dates are added or it is stopped. `on_date` hears of each date, measured or missed."""
        if not math.isnan(self._began):
            raise RuntimeError("a Monitor runs once; make another to resume")
        self._began = time.monotonic()
        with self._sentry, sole_monitor(self._journal.project), ExitStack() as awake:
            self._journal.reload()
            try:
                if self._url.scheme != "sim":
                    awake.enter_context(kept_awake(self._operator.tell))
                if self._url.scheme == "folder" and self._unattended:
                    self._operator.tell(Notice("monitor.folder-needs-no-grant"))
                with self._sentry.waiting():
                    self._dates.begin()
                self._take_dates(on_date or (lambda date: None), follow)
            except (Halted, Interrupted):
                self._stop.set()
            except Exception as error:
                self._halt(error.notice if isinstance(error, FieldkitError) else repr(error))
                raise
            self._page.write(self._dates.clock, ended=True, draw=not self._is_stopped)
        return self.status

    def _take_dates(self, on_date: Callable[[MonitoredDate], object], follow: Follow) -> None:
        while self._count != self._most:
            self._dates.pass_over_late()
            with self._sentry.waiting():
                self._page.write(self._dates.clock)
            self._deliver()
            date = self._close(self._dates.take(follow, self._heed_stop))
            on_date(date)
            is_untried = self._journal.state.answered != str(self._url) and self._url.scheme != "folder"
            waited = self._dates.clock.on_laptop(self._journal.state.due) - time.time() + time.monotonic() - self._began
            if self._most and is_untried and waited > _TRIAL_S:
                raise ConsoleError(
                    Notice("monitor.never-answered", cause=Notice("common.sentences", parts=[date.trouble]))
                )
        self._deliver()

    def _close(self, taken: Taken) -> MonitoredDate:
        """Review a date, and store in one transaction that it is done and what it has raised."""
        state = self._journal.state
        changes: dict[str, object] = {}
        if taken.missed:
            date = MonitoredDate(taken.time, state.pending, taken.missed, trouble=taken.trouble)
            cause = Notice("common.sentences", parts=[taken.trouble])
            missed = Notice("monitor.missed", cause=cause)
            symptoms, judged = [Symptom(Alert(AlertKind.MISSED, missed))], set[AlertKind]()
        else:
            # A signal may break into this, since the date stays pending until the end.
            with self._sentry.waiting():
                date, symptoms, judged, changes = self._review.of(taken)
            changes |= {"dates": state.dates + 1, "answered": str(self._url)}
        raised, standing, suspected = news(state, symptoms, judged)
        raised = [replace(alert, time=date.time, date=date.name) for alert in raised]
        self._raise(
            raised,
            (("monitor", date.trouble),) * bool(date.trouble),
            pending="",
            clock=self._dates.clock.now(),
            missed=state.missed + taken.missed,
            recent=(*state.recent, date)[-RECENT:],
            standing=standing,
            suspected=suspected,
            **changes,
        )
        if not date.missed:
            self._count += 1
            self._added.append(date)
        for alert in raised:
            self._operator.tell(alert.message)
        return date

    def _raise(self, alerts: Sequence[Alert], log: tuple[tuple[str, str], ...] = (), **changes: object) -> None:
        state = self._journal.state
        self._journal.update(
            (*log, *(("alert", alert.message) for alert in alerts)),
            alerts=(*state.alerts, *alerts)[-RECENT:],
            undelivered=(*state.undelivered, *alerts) if self._on_alert else (),
            **changes,
        )
        self._alerts.extend(alerts)

    def _deliver(self) -> None:
        """An alert is struck off only after its command, so a kill may repeat one but loses none."""
        while self._on_alert and (waiting := self._journal.state.undelivered):
            failure = self._notify(waiting[0])
            self._journal.update((("monitor", failure),) if failure else (), undelivered=waiting[1:])

    def _notify(self, alert: Alert) -> str:
        failure: str | None = None
        if isinstance(self._on_alert, AlertCommand):
            failure = self._on_alert.run(alert, self._wait)
        elif self._on_alert:
            try:
                self._on_alert(alert)
            except Exception as error:  # A mail server that is away must not end the series.
                failure = Notice("monitor.function-failed", cause=repr(error))
        if failure:
            self._operator.tell(failure)
        return failure or ""

    def _halt(self, cause: str) -> None:
        """Say that the monitor has ended, by every way that still works."""
        state = self._journal.state
        alert = Alert(AlertKind.HALTED, Notice("monitor.halted", cause=cause), self._dates.clock.now(), state.pending)
        # Someone sees a first start being refused, and a service manager may start a halted monitor again and again.
        is_news = bool(state.dates or state.pending) and alert.message not in [one.message for one in state.alerts[-1:]]
        with suppress(FieldkitError, Halted):
            try:
                self._raise([alert] * is_news)
            except FieldkitError:
                self._notify(alert)
            self._page.write(self._dates.clock, ended=True, draw=not self._page.has_figures, halted=alert.message)
            self._deliver()


def monitor(
    project: Project,
    console: str,
    operator: Operator,
    *,
    every: str | float | timedelta,
    count: int | None = None,
    unattended: bool = False,
    survey: str | None = None,
    settings: Settings | None = None,
    repeats: int = USUAL_REPEATS,
    output: AnyPath | None = None,
    zone: Zone | str | None = None,
    threshold: float | None = None,
    on_alert: Callable[[Alert], object] | str | Sequence[str | PathLike[str]] | None = None,
    alert_timeout: float = 60.0,
) -> MonitorStatus:
    """Measure a plan again and again. Each date becomes a survey, is added to the series, and shows on a status page.

    Parameters
    ----------
    project, console, operator, every, count, unattended, survey, settings, repeats, output
        As for `Monitor`, which another thread can stop.
    zone, threshold, on_alert, alert_timeout
        What to watch for, and whom to tell; as for `Monitor`.

    Returns
    -------
    MonitorStatus
        The dates that this call added, and its alerts.

    Examples
    --------
    >>> url = "sim://ridge?plume=30d&speed=max"
    >>> fieldkit.monitor(project, url, operator, every="6h", count=120, unattended=True).count  # doctest: +SKIP
    120
    """
    return Monitor(**locals()).run()
