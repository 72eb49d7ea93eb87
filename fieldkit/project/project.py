"""The project file: one site, with any number of surveys."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import delete, insert, select, update

from fieldkit.errors import InputError
from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.project import importing, packing, plan_rows, reading_rows, records, survey_rows
from fieldkit.project.recording import Recording
from fieldkit.project.records import LogEntry, StoredContacts
from fieldkit.project.results import Basis, Shelf, StoredResult, packed
from fieldkit.project.store import Store
from fieldkit.quality.reasons import is_decision
from fieldkit.quality.rules import Rules, rules_of
from fieldkit.style import OF_A_SURVEY, Style
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Correction, Survey
from fieldkit_db import tables

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Site:
    name: str = ""
    notes: str = ""


class Project:
    """An open project file, usable from any thread. Each call is one transaction: all of it is stored, or none.

    Wherever a survey is named, None means the latest. Rows of readings count from 0, in the order of `survey`.
    Whatever is wrong with the file is a `ProjectError`.

    Examples
    --------
    >>> with Project.open("site.fieldkit") as project:  # doctest: +SKIP
    ...     survey, basis = project.snapshot("north")
    ...     project.store_result("north", fieldkit.invert(survey), name="first look", basis=basis)
    ...     stale = [result.name for result in project.results() if not result.current]
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self.path = store.path

    @classmethod
    def open(cls, path: str | PathLike[str], create: bool = False) -> Self:
        """Open a project, migrating an older one. With `create`, make it if there is no such file."""
        return cls(Store(Path(path), create))

    def __repr__(self) -> str:
        return f"<Project {str(self.path)!r}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        self._store.database.close(discard_if_empty=failure is not None)

    def close(self) -> None:
        self._store.database.close()

    @property
    def writable(self) -> bool:
        return self._store.database.writable

    @property
    def warnings(self) -> tuple[str, ...]:
        """What opening the file did to it, and what has been found missing or damaged so far."""
        backup = self._store.database.backup
        migrated = [Notice("project.migrated", path=self.path, backup=backup)] if backup else []
        return (*migrated, *self._store.cautions)

    @property
    def damaged(self) -> bool:
        """Whether only what survives of the file is being read."""
        return bool(self._store.database.damage)

    def save_as(self, path: str | PathLike[str]) -> None:
        """Write the project, or what survives of a damaged one, to a new file."""
        if Path(path).exists():
            raise InputError(Notice("project.file-exists", path=path))
        with self._store.naming_the_file(), replacing(Path(path)) as scratch:
            self._store.database.save_as(scratch)

    def together(self) -> AbstractContextManager[None]:
        """Return a block in which this thread's calls are one transaction. A run waits for it, so keep it short."""
        return self._store.together()

    def survey_names(self) -> list[str]:
        """List the surveys, oldest first."""
        with self._store.transaction() as connection:
            return list(survey_rows.ids_by_name(connection))

    def survey(self, name: str | None = None, with_readings: bool = True) -> Survey:
        """Return a survey with its corrections, rejections and thresholds. One that is only planned has no readings."""
        with self._store.survey(name) as (connection, survey_id):
            raw = Shelf(self._store, connection).raw_survey(survey_id, with_readings)
            survey = survey_rows.corrected(connection, survey_id, raw, self._store.passing_over)
        return survey.warn(*self._store.cautions)

    def snapshot(self, survey: str | None = None) -> tuple[Survey, Basis]:
        """Return a survey and its basis, as they are at one moment. Give the basis to `store_result`."""
        with self._store.together(write=False), self._store.survey(survey) as (connection, survey_id):
            return self.survey(survey), Shelf(self._store, connection).basis(survey_id)

    def rules(self, survey: str | None = None) -> Rules:
        """Return the thresholds that a survey is judged by. `apply_rules` changes them."""
        return rules_of(self.survey(survey, with_readings=False))

    def plan(self, name: str | None = None) -> Plan | None:
        """Return a survey's plan, on its corrected electrodes, or None if it was imported."""
        with self._store.survey(name) as (connection, survey_id):
            raw = survey_rows.load_raw(connection, survey_id, with_readings=False)
            electrodes = survey_rows.corrected(connection, survey_id, raw, self._store.passing_over).electrodes
            with self._store.passing_over(Notice("project.damaged-plan", survey=raw.name)):
                plan = plan_rows.load(connection, survey_id, raw.electrodes)
                return None if plan is None else replace(plan, electrodes=electrodes)
        return None

    def left_out(self, name: str | None = None) -> tuple[int, ...]:
        """Return the electrodes of the plan that the crew cannot use."""
        with self._store.survey(name) as (connection, survey_id):
            return tuple(plan_rows.left_out(connection, survey_id))

    def add_plan(self, plan: Plan, name: str | None = None) -> str:
        """Store a plan as a new survey, and return its name."""
        with self._store.transaction(write=True) as connection:
            survey_id, name = survey_rows.add(
                connection, Survey(plan.electrodes, Readings.of(()), format="fieldkit"), name
            )
            plan_rows.store(connection, survey_id, plan)
            records.log(connection, survey_id, "plan", Notice("project.planned", injections=plan.injection_count))
        return name

    def add_survey(self, survey: Survey, name: str | None = None) -> str:
        """Store a survey and return its name.

        If its files are stored already, return that survey's name and add no reading, only corrections that are new.
        With both another name and other corrections, it is stored as a survey of its own.
        A download that overlaps a stored survey adds its new readings to that one.
        """
        return self.import_survey(survey, name).name

    def import_survey(self, survey: Survey, name: str | None = None) -> importing.Imported:
        """Do as `add_survey`, and say what was added."""
        if not len(survey.readings):
            raise InputError(Notice("project.nothing-to-store"))
        with self._store.transaction(write=True) as connection:
            return importing.store(connection, survey, name)

    def recording(self, name: str | None = None) -> Recording:
        """Become the only writer of a survey's readings and plan, or be refused if there is one already."""
        return Recording(self._store, name)

    def add_correction(self, name: str | None, correction: Correction) -> None:
        """Record a correction, if it can be applied."""
        with self._store.survey(name, write=True) as (connection, survey_id):
            survey_rows.add_corrections(connection, survey_id, [correction])

    def correction_count(self, name: str | None = None) -> int:
        """Count the corrections in force, with any that `survey` passes over as damaged."""
        with self._store.survey(name) as (connection, survey_id):
            return len(records.corrections(connection, survey_id))

    def undo_correction(self, name: str | None = None, index: int = -1) -> Correction:
        """Take back one of `Survey.corrections`, and return it. It stays on record."""
        with self._store.survey(name, write=True) as (connection, survey_id):
            in_force = list(records.corrections(connection, survey_id).items())
            if not -len(in_force) <= index < len(in_force):
                raise InputError(Notice("project.no-such-correction"))
            record_id, correction = in_force[index]
            guard = self._store.passing_over if self._store.passed_over else nullcontext
            records.undo(connection, tables.corrections, record_id)
            # The later ones may have relied on it.
            survey_rows.corrected(connection, survey_id, survey_rows.load_raw(connection, survey_id), guard)
        return correction

    def reject(self, name: str | None, rows: ArrayLike, reason: str) -> None:
        """Take readings, given as rows or as a mask, out of use. A plain `reason` counts as the operator's."""
        if not reason.strip():
            raise InputError(Notice("project.reason-needed"))
        self._decide(name, rows, reason if isinstance(reason, Notice) else Notice("quality.given-reason", text=reason))

    def restore(self, name: str | None, rows: ArrayLike) -> None:
        """Put rejected readings back in use."""
        self._decide(name, rows, None)

    def undo_rejection(self, name: str | None = None, only_decisions: bool = False) -> tuple[str, int]:
        """Take back the latest `reject` or `restore`, or the latest that was the operator's. It stays on record.

        Return its reason and how many readings it covered.
        """
        with self._store.survey(name, write=True) as (connection, survey_id):
            made = records.of_survey(connection, tables.rejections, survey_id)
            for record in reversed(made):
                if is_decision(reason := packing.of_column(record.reason or "")) or not only_decisions:
                    records.undo(connection, tables.rejections, record.id)
                    return reason, len(record.readings)
        raise InputError(Notice("project.no-rejection-to-undo"))

    def _decide(self, name: str | None, rows: ArrayLike, reason: str | None) -> None:
        given = np.asarray(rows)
        chosen = np.flatnonzero(given) if given.dtype == bool else np.unique(given.astype(int))
        with self._store.survey(name, write=True) as (connection, survey_id):
            stored = reading_rows.count(connection, survey_id)
            if (outside := chosen[(chosen < 0) | (chosen >= stored)]).size:
                raise InputError(Notice("project.no-such-reading", number=outside[0] + 1, count=stored))
            if chosen.size:
                records.add_rejection(connection, survey_id, chosen.tolist(), reason)

    def contact_checks(self, name: str | None = None) -> list[StoredContacts]:
        """Return every contact check, oldest first."""
        with self._store.survey(name) as (connection, survey_id):
            return records.contact_checks(connection, survey_id)

    def site(self) -> Site:
        with self._store.transaction() as connection:
            row = connection.execute(select(tables.site)).first()
        return Site(row.name, row.notes) if row else Site()

    def set_site(self, name: str, notes: str = "") -> None:
        with self._store.transaction(write=True) as connection:
            connection.execute(delete(tables.site))
            connection.execute(insert(tables.site), {"name": name, "notes": notes})

    def preference(self, kind: type[_Result], survey: str | None = None) -> _Result | None:
        """Return the dataclass of this kind that was last set for a survey, or with None for the site."""
        with self._store.transaction() as connection:
            owner = None if survey is None else survey_rows.find(connection, survey)
            return next((value for value, _ in Shelf(self._store, connection).readable(owner, kind)), None)

    def set_preference(self, value: object, survey: str | None = None) -> None:
        """Keep a dataclass for a survey, or with None for the site. The earlier one of its kind stays on record."""
        row = packed(value, None, None)
        with self._store.transaction(write=True) as connection:
            owner = None if survey is None else survey_rows.find(connection, survey)
            Shelf(self._store, connection).add(owner, row, Basis())

    def style(self, survey: str | None = None) -> Style:
        """Return the site's style as stored, with a survey's own choices if one is named. See also `style_for`."""
        site = self.preference(Style) or Style()
        own = self.preference(Style, survey) if survey is not None else None
        return site.changed(**{name: getattr(own, name) for name in OF_A_SURVEY if getattr(own, name, None)})

    def set_style(self, style: Style, survey: str | None = None) -> None:
        """Replace the site's style. If a survey is named, the title, ends and distance are kept for it alone."""
        chosen = style.chosen()
        with self.together():
            if survey is not None:
                self.set_preference(Style(**{name: chosen.pop(name) for name in OF_A_SURVEY if name in chosen}), survey)
                chosen |= {name: getattr(self.style(), name) for name in OF_A_SURVEY}
            self.set_preference(Style(**chosen))

    def notes(self, name: str | None = None) -> str:
        """Return the crew's notes on one survey."""
        with self._store.survey(name) as (connection, survey_id):
            return connection.scalar(select(tables.surveys.c.notes).where(tables.surveys.c.id == survey_id)) or ""

    def set_notes(self, name: str | None, notes: str) -> None:
        with self._store.survey(name, write=True) as (connection, survey_id):
            connection.execute(update(tables.surveys).where(tables.surveys.c.id == survey_id).values(notes=notes))

    def log(self, name: str | None, kind: str, message: str) -> None:
        with self._store.survey(name, write=True) as (connection, survey_id):
            records.log(connection, survey_id, kind, message)

    def log_entries(self, name: str | None = None) -> list[LogEntry]:
        """Return what happened to a survey, oldest first."""
        with self._store.survey(name) as (connection, survey_id):
            rows = records.of_survey(connection, tables.events, survey_id)
        return [LogEntry(row.time, row.kind, packing.of_column(row.message)) for row in rows]

    def store_result(
        self,
        survey: str | None,
        result: object,
        readings: int | None = None,
        *,
        name: str | None = None,
        settings: object = None,
        basis: Basis | None = None,
    ) -> str:
        """Store a result of a survey. One of the same name leaves the view, and stays on record.

        Parameters
        ----------
        readings
            How many the survey had when the work began, if there is no `basis`.
        name
            By default that of its kind: section, volume, layers, focused or decays.
        settings
            A dataclass of all that was asked for. By default the result's own.
        basis
            From the `snapshot` that the result was made of. By default the survey as it is now.

        Returns
        -------
        str
            Its name. Any other dataclass is kept as an internal record, which has none and is not listed.
        """
        row = packed(result, name, settings)
        with self._store.survey(survey, write=True) as (connection, survey_id):
            shelf = Shelf(self._store, connection)
            basis = basis or shelf.basis(survey_id)
            shelf.add(survey_id, row, basis if readings is None else replace(basis, readings=readings))
        return row["name"] or ""

    def store_site_result(self, result: object, *, name: str | None = None, settings: object = None) -> str:
        """Store a result that belongs to no survey and holds its own data, by default under its own name."""
        row = packed(result, getattr(result, "name", None) or None if name is None else name, settings)
        with self._store.transaction(write=True) as connection:
            Shelf(self._store, connection).add(None, row, Basis())
        return row["name"] or ""

    def results(self, survey: str | None = None) -> list[StoredResult]:
        """List the results in view, oldest first: those of one survey, or with None of all and of the site."""
        with self._store.transaction() as connection:
            return list(Shelf(self._store, connection).listed(survey))

    def load_result(self, name: str, survey: str | None = None) -> Any:
        """Return a result by its name. With no `survey`, it is that of the latest survey that has one so named."""
        with self._store.transaction() as connection:
            shelf = Shelf(self._store, connection)
            row = shelf.find(name, survey)
            with self._store.refusing(Notice("project.unreadable-result", name=name)):
                return shelf.load(row)

    def remove_result(self, name: str, survey: str | None = None) -> None:
        """Take the result that `load_result` would give out of view. It stays on record."""
        with self._store.transaction(write=True) as connection:
            shelf = Shelf(self._store, connection)
            shelf.remove(shelf.find(name, survey))

    def latest_result(self, name: str | None, kind: type[_Result], only_current: bool = False) -> _Result | None:
        """Return a survey's latest result or record of a class; with `only_current`, only if its basis stands."""
        with self._store.survey(name) as (connection, survey_id):
            shelf = Shelf(self._store, connection)
            for result, basis in shelf.readable(survey_id, kind):
                return result if not only_current or shelf.stands(survey_id, basis) else None
        return None

    def site_results(self, kind: type[_Result]) -> list[_Result]:
        """Return the results of a class that belong to no survey, oldest first."""
        with self._store.transaction() as connection:
            return [result for result, _ in Shelf(self._store, connection).readable(None, kind)][::-1]
