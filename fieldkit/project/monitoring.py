"""Where a monitor stands. It is rewritten in the same transaction as each step, so a kill loses and repeats nothing."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from sqlalchemy import Connection, delete, select, update

from fieldkit.errors import ProjectError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.project import plan_rows, reading_rows, records, survey_rows
from fieldkit.project.current import MONITORED, current_of
from fieldkit.project.project import Project
from fieldkit.project.results import Basis, Shelf, packed
from fieldkit.quality.rules import Rules
from fieldkit.survey.survey import Survey
from fieldkit_db import tables
from fieldkit_db.errors import SECOND_WRITER

_NO_SURVEY = 0
RECENT = 24
"""How many dates and alerts the state lists. The log has them all."""


class AlertKind(StrEnum):
    ELECTRODE = marked("electrode")
    LINE = marked("line")
    BATTERY = marked("battery")
    ZONE = marked("zone")
    MISSED = marked("missed")
    INVERSION = marked("inversion")
    HALTED = marked("halted")


@dataclass(frozen=True)
class Alert:
    """Something that a monitor has noted. It is raised once, and again only after three dates without it.

    Attributes
    ----------
    kind
        electrode, line, battery, zone, missed, inversion or halted.
    time, date
        Seconds since 1970, and the name of the date's survey if there is one.

    Examples
    --------
    >>> [alert.electrodes for alert in status.alerts if alert.kind == "electrode"]  # doctest: +SKIP
    [(7,)]
    """

    kind: AlertKind
    message: str
    time: float = math.nan
    date: str = ""
    electrodes: tuple[int, ...] = ()

    @property
    def key(self) -> str:
        return " ".join([self.kind, *map(str, self.electrodes)])


@dataclass(frozen=True)
class MonitoredDate:
    """One date of a monitor, or a gap in its dates.

    Attributes
    ----------
    name
        Its survey, or nothing if no reading was taken.
    missed
        How many dates were lost here; 0 if it was measured.
    zone_change, transmitter
        Fractions: the zone's change since the baseline, and the transmitter's output as a share of what it was.
    trouble
        Why it is missing, incomplete or not inverted.

    Examples
    --------
    >>> [(date.name, date.fitted) for date in status.added]  # doctest: +SKIP
    [('2026-05-09T0600Z', True)]
    """

    time: float
    name: str = ""
    missed: int = 0
    readings: int = 0
    rejected: int = 0
    bad_electrodes: tuple[int, ...] = ()
    chi2: float = math.nan
    fitted: bool = False
    zone_change: float = math.nan
    transmitter: float = math.nan
    trouble: str = ""


@dataclass(frozen=True)
class MonitorState:
    """What outlives the process. It does not grow with the dates, and holds no password and no command.

    Attributes
    ----------
    plan
        The survey whose plan is measured; nothing for a watched folder with no plan.
    began, due, clock
        The first date, the next one, and the time on the monitor's clock when it last wrote.
    pending, pending_since
        A date that has its survey, but has not been measured, checked and inverted to the end.
    answered
        The URL of the console that gave the latest date.
    granted
        When unattended current was last granted.
    reference, reference_settings
        The date with which the transmitter's output is compared, and how the console was set then.
    standing, suspected
        By key: each alert in force with the dates since it was last seen, and what the last date hinted at.
    undelivered
        Alerts for which the user's command has not been run yet.
    """

    plan: str = ""
    every: float = 0.0
    began: float = 0.0
    due: float = 0.0
    clock: float = 0.0
    pending: str = ""
    pending_since: float = 0.0
    answered: str = ""
    origin: str = ""
    granted: float | None = None
    dates: int = 0
    missed: int = 0
    baseline: str = ""
    reference: str = ""
    reference_settings: str = ""
    recent: tuple[MonitoredDate, ...] = ()
    alerts: tuple[Alert, ...] = ()
    standing: Mapping[str, int] = field(default_factory=dict)
    suspected: tuple[str, ...] = ()
    undelivered: tuple[Alert, ...] = ()


def monitor_states(project: Project) -> list[MonitorState]:
    """Return one state for each plan that was ever monitored, the latest last."""
    return project.site_results(MonitorState)


def survey_metadata(project: Project) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each survey's name and metadata, oldest first."""
    with project._store.transaction() as connection:
        yield from connection.execute(select(*tables.surveys.c["name", "metadata"]).order_by(tables.surveys.c.id))


def monitored_plan(project: Project, survey: str | None) -> str:
    """Name the survey whose plan is to be measured: by default the latest with a plan. A date stands for its plan's."""
    with project._store.transaction() as connection:
        query = select(*tables.surveys.c["name", "metadata"]).order_by(tables.surveys.c.id.desc())
        if survey is None:
            query = query.join(tables.plans)
        else:
            query = query.where(tables.surveys.c.id == survey_rows.find(connection, survey))
        row = connection.execute(query.limit(1)).first()
    return row.metadata.get(MONITORED, row.name) if row else ""


@contextmanager
def sole_monitor(project: Project) -> Iterator[None]:
    """Refuse a second monitor. This also keeps the write-ahead log on, so that no reader holds up a date."""
    try:
        with project._store.naming_the_file():
            lock = project._store.database.begin_run(_NO_SURVEY)
    except ProjectError as error:
        if error.code == SECOND_WRITER:
            raise ProjectError(Notice("monitor.second-monitor", path=project.path)) from None
        raise
    try:
        yield
    finally:
        lock.release()


class SomeSurveys(Project):
    """An open project that lists only these surveys, so that work on a series does not grow with all its dates."""

    def __init__(self, project: Project, names: Iterable[str]) -> None:
        super().__init__(project._store)
        self._names = list(dict.fromkeys(names))

    def survey_names(self) -> list[str]:
        return self._names


class Journal:
    """A monitor's state in its project. `state` is never ahead of the file."""

    def __init__(self, project: Project, plan: str) -> None:
        self.project, self._store = project, project._store
        self.state = MonitorState(plan)
        self.reload()

    def reload(self) -> None:
        self.state = next((one for one in monitor_states(self.project) if one.plan == self.state.plan), self.state)

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        before = self.state
        try:
            with self._store.together(), self._store.transaction() as connection:
                yield connection
        except BaseException:
            self.state = before
            raise

    def update(self, log: tuple[tuple[str, str], ...] = (), **changes: Any) -> None:
        """Change the state. Entries of `log`, as kind and message, go to the plan's survey or else the latest."""
        table = tables.results
        with self._writing() as connection:
            self.state = replace(self.state, **changes)
            own = table.c.kind == MonitorState.__name__, table.c.content["plan"].as_string() == self.state.plan
            connection.execute(delete(table).where(table.c.survey_id.is_(None), *own))
            Shelf(self._store, connection).add(None, packed(self.state, None, None), Basis())
            if log and (self.state.plan or connection.scalar(select(tables.surveys.c.id))):
                for kind, message in log:
                    records.log(connection, survey_rows.find(connection, self.state.plan or None), kind, message)

    def add_date(self, survey: Survey, since: float, plan: Plan | None = None, **changes: Any) -> str:
        """Store the survey of a date, with the thresholds and the left-out electrodes of the plan's. It is pending."""
        project, source = self.project, self.state.plan
        with self._writing() as connection:
            survey = replace(survey, metadata={**survey.metadata, MONITORED: source})
            survey_id, name = survey_rows.add(connection, survey, None)
            if plan is not None:
                plan_rows.store(connection, survey_id, plan)
                plan_rows.set_left_out(connection, survey_id, project.left_out(source))
            if source and (rules := project.latest_result(source, Rules)):
                project.store_result(name, rules)
            self.update(pending=name, pending_since=since, **changes)
        return name

    def discard_pending(self, **changes: Any) -> None:
        """Remove the pending date if it has no reading, and keep its log. A record of live current keeps it too."""
        with self._writing() as connection:
            survey_id = survey_rows.find(connection, self.state.pending)
            live = any(console.survey_id == survey_id for console in current_of(self.project).live())
            if live or reading_rows.count(connection, survey_id):
                return
            events, heir = tables.events, survey_rows.find(connection, self.state.plan)
            connection.execute(update(events).where(events.c.survey_id == survey_id).values(survey_id=heir))
            for table in reversed(tables.metadata.sorted_tables):
                if "survey_id" in table.c:
                    connection.execute(delete(table).where(table.c.survey_id == survey_id))
            connection.execute(delete(tables.surveys).where(tables.surveys.c.id == survey_id))
            self.update(pending="", **changes)

    def hold(self, console: str) -> None:
        """Record that the pending date may have left current on, unless that is on record."""
        with self._writing() as connection:
            if not (current := current_of(self.project)).live():
                current.switch_on(survey_rows.find(connection, self.state.pending), console)
