"""Whether current may be flowing: a state of the project, which outlives a crash."""

import time
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import delete, insert, select

from fieldkit.errors import ProjectError
from fieldkit.notices import Notice
from fieldkit.project import records
from fieldkit.project.project import Project
from fieldkit.project.store import Store
from fieldkit_db import tables

_LIVE = tables.live_consoles
MONITORED = "monitored"
"""The key in the metadata of a monitor's date. Its value names the survey whose plan was measured."""


@dataclass(frozen=True)
class LiveConsole:
    """A console that was told to send current at `time`, and is not known to have stopped."""

    id: int
    survey_id: int
    time: float
    console: str

    @property
    def warning(self) -> str:
        when = time.strftime("%Y-%m-%d %H:%M", time.localtime(self.time))
        return Notice("project.may-be-live", console=self.console, when=when)


class CurrentState:
    def __init__(self, store: Store) -> None:
        self._store = store

    def live(self) -> list[LiveConsole]:
        """List the consoles that may be sending current, in any survey of the project."""
        with self._store.transaction() as connection:
            return [LiveConsole(*row) for row in connection.execute(select(_LIVE).order_by(_LIVE.c.id))]

    def held(self) -> list[LiveConsole]:
        """List those that a monitor left. Nobody saw how they ended, so only a person's word clears them."""
        query = select(_LIVE, tables.surveys.c.metadata).join(tables.surveys).order_by(_LIVE.c.id)
        with self._store.transaction() as connection:
            return [LiveConsole(*row[:-1]) for row in connection.execute(query) if MONITORED in row.metadata]

    def warnings(self) -> tuple[str, ...]:
        """Return one warning for each console, which names its latest run."""
        return tuple(latest.warning for latest in {live.console: live for live in self.live()}.values())

    def switch_on(self, survey_id: int, console: str) -> LiveConsole:
        """Record that current is about to flow. It is on the disk on return."""
        now = time.time()
        with self._store.transaction(write=True) as connection:
            added = insert(_LIVE).values(survey_id=survey_id, time=now, console=console)
            return LiveConsole(connection.execute(added).lastrowid, survey_id, now, console)

    def switch_off(self, live: LiveConsole, reason: str = "") -> None:
        """For the holder of the survey's lock. A reason goes into the log."""
        with self._store.transaction(write=True) as connection:
            connection.execute(delete(_LIVE).where(_LIVE.c.id == live.id, _LIVE.c.time == live.time))
            if reason:
                records.log(connection, live.survey_id, "safety", reason)

    def switch_off_abandoned(self, live: LiveConsole, reason: str) -> None:
        """As `switch_off`, but refused if the survey is being measured."""
        with self._store.naming_the_file():
            lock = self._store.database.begin_run(live.survey_id)
        try:
            self.switch_off(live, reason)
        finally:
            lock.release()

    def confirm_off(self) -> None:
        """Take the operator's word that every console is off."""
        for live in self.live():
            self.switch_off_abandoned(live, Notice("project.confirmed-off", console=live.console))

    def note_stop(self, console: str, locked_survey_id: int) -> None:
        """Clear what earlier runs left of a console that has now acknowledged a stop."""
        reason = Notice("project.stop-acknowledged", console=console)
        for live in self.live():
            if live.console == console and live.survey_id == locked_survey_id:
                self.switch_off(live, reason)
            elif live.console == console:
                with suppress(ProjectError):  # Another of the same name is at work on that survey.
                    self.switch_off_abandoned(live, reason)


def current_of(project: Project) -> CurrentState:
    return CurrentState(project._store)


def opening_warnings(project: Project) -> tuple[str, ...]:
    """Return what anyone who opens the project must be told."""
    return (*current_of(project).warnings(), *project.warnings)
