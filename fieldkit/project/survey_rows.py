"""Surveys, their names and their electrodes, as rows of the file."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import count

import numpy as np
from sqlalchemy import Connection, insert, select

from fieldkit.errors import InputError, ProjectError
from fieldkit.notices import Notice, to_stored
from fieldkit.project import packing, plan_rows, reading_rows, records
from fieldkit.survey.corrections import correct, described, own_rejections, positions
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.immersion import SURFACE_FACTS, surface_facts, with_surface_facts
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Correction, Survey
from fieldkit_db import tables
from fieldkit_db.errors import StoreError


def ids_by_name(connection: Connection) -> dict[str, int]:
    """List the surveys, oldest first."""
    rows = connection.execute(select(tables.surveys.c.name, tables.surveys.c.id).order_by(tables.surveys.c.id))
    return {row.name: row.id for row in rows}


def find(connection: Connection, name: str | None) -> int:
    """Return the id of the survey with this name, in any letter case, or of the latest."""
    # A monitor adds thousands of surveys, and asks for each by its exact name.
    if exact := name and connection.scalar(select(tables.surveys.c.id).where(tables.surveys.c.name == name)):
        return int(exact)
    ids = ids_by_name(connection)
    if not ids:
        raise StoreError("project.no-survey")
    if name is None:
        return max(ids.values())
    for known, survey_id in ids.items():
        if folded(known) == folded(name):
            return survey_id
    raise StoreError("project.no-such-survey", name=name, known=list(ids))


def holding(connection: Connection, survey: Survey, asked: str | None = None) -> str | None:
    """Return the name of a stored survey that was read from all of this one's files.

    If a name is `asked` for, a survey of another name counts only if it has all of this one's corrections too.
    """
    if not (files := set(survey.metadata.get("sha256", "").split())):
        return None
    table, holders = tables.surveys, []
    for survey_id, name, about in connection.execute(select(table.c.id, table.c.name, table.c.metadata)).all():
        if files <= (held := set(about.get("sha256", "").split())):
            is_other = asked is not None and folded(asked) != folded(name)
            differs = bool(corrections_lacking(connection, survey_id, survey))
            if not (is_other and differs):
                holders.append((is_other, len(held), differs, name))
    return min(holders)[-1] if holders else None


def update_corrections(connection: Connection, name: str, survey: Survey) -> None:
    """Give a stored survey the corrections with which the very same files have been read again."""
    survey_id = find(connection, name)
    stored = load_raw(connection, survey_id, with_readings=False)
    if stored.metadata["sha256"] != survey.metadata["sha256"]:
        return
    if new := corrections_lacking(connection, survey_id, survey):
        add_corrections(connection, survey_id, new)


def corrections_lacking(connection: Connection, survey_id: int, survey: Survey) -> list[Correction]:
    """Return those of a survey's corrections that are not in force on a stored one."""
    in_force = list(records.corrections(connection, survey_id).values())
    as_stored = (Correction(one.kind, json.loads(json.dumps(dict(one.values)))) for one in survey.corrections)
    return [correction for correction in as_stored if correction not in in_force]


def add(connection: Connection, survey: Survey, name: str | None) -> tuple[int, str]:
    """Store a survey as it was before its corrections, and those beside it. Return its id and name."""
    raw = survey.original or survey
    name = _free_name(connection, name, survey.name)
    values = {
        "name": name,
        "format": survey.format,
        "notes": "",
        "runs": raw.runs,
        "terrain": reading_rows.with_nulls(raw.electrodes.terrain),
        "metadata": {
            **survey.metadata,
            **({"crs": raw.electrodes.crs} if raw.electrodes.crs else {}),
            **{name: repr(value) for name, value in surface_facts(raw.electrodes).items()},
        },
        "warnings": list(map(to_stored, survey.warnings)),
    }
    survey_id = connection.execute(insert(tables.surveys), values).lastrowid
    add_electrodes(connection, survey_id, raw.electrodes)
    reading_rows.append(connection, survey_id, raw.readings)
    records.add_reasons(connection, survey_id, own_rejections(survey))
    for correction in survey.corrections:
        records.add_correction(connection, survey_id, correction)
    if raw.contacts is not None:
        records.add_contacts(connection, survey_id, dict(enumerate(raw.contacts.tolist(), 1)))
    return survey_id, name


def add_electrodes(connection: Connection, survey_id: int, electrodes: Electrodes, known: int = 0) -> None:
    """Store the electrodes that come after the first `known`."""
    rows = [
        {
            "survey_id": survey_id,
            "number": row + 1,
            **dict(zip("xyz", electrodes.positions[row].tolist(), strict=True)),
            "remote": bool(electrodes.remote[row]),
            "buried": bool(electrodes.buried[row]),
            "label": electrodes.labels[row] if electrodes.labels else None,
        }
        for row in range(known, len(electrodes))
    ]
    if rows:
        connection.execute(insert(tables.electrodes), rows)


def load_raw(connection: Connection, survey_id: int, with_readings: bool = True) -> Survey:
    """Return a survey with its rejections, but without its corrections."""
    about = connection.execute(select(tables.surveys).where(tables.surveys.c.id == survey_id)).one()
    table = tables.electrodes
    rows = connection.execute(select(table).where(table.c.survey_id == survey_id).order_by(table.c.number)).all()
    electrodes = Electrodes.at(
        np.array([(row.x, row.y, row.z) for row in rows], dtype=float).reshape(-1, 3),
        remote=[row.remote for row in rows],
        buried=[row.buried for row in rows],
        labels=tuple(row.label or "" for row in rows) if any(row.label is not None for row in rows) else (),
        terrain=about.terrain,
        crs=about.metadata.get("crs", ""),
    )
    electrodes = with_surface_facts(electrodes, about.metadata)
    readings = Readings.of(())
    if with_readings:
        readings = reading_rows.load(connection, survey_id)
        readings = records.decided(connection, survey_id, readings)
    runs = tuple(about.runs)
    if len(runs) != 1:
        runs += ("",) * (int(readings.run.max(initial=0)) + 1 - len(runs))
    return Survey(
        electrodes,
        readings,
        name=about.name,
        format=about.format,
        runs=runs,
        contacts=records.latest_contacts(connection, survey_id, len(electrodes)),
        metadata={name: text for name, text in about.metadata.items() if name not in SURFACE_FACTS},
        warnings=tuple(map(packing.of_json, about.warnings)),
        stored=True,
        roll_along=plan_rows.roll_along(connection, survey_id),
    )


def corrected(
    connection: Connection,
    survey_id: int,
    raw: Survey,
    guard: Callable[[Notice], AbstractContextManager[object]] = nullcontext,
) -> Survey:
    """Replay the corrections that are in force. `guard` may pass over one that fails."""
    survey = raw
    for number, correction in enumerate(records.corrections(connection, survey_id).values(), 1):
        with guard(Notice("project.damaged-correction", number=number, survey=raw.name)):
            changed = correct(survey, [_extended(correction, survey.electrodes)])
            described(correction, changed)
            survey = changed
    return survey.warn()


def _extended(correction: Correction, electrodes: Electrodes) -> Correction:
    """Let a table of positions leave alone the electrodes that a growing plan has added since."""
    if correction.kind != "positions" or (known := len(correction.values["places"])) >= len(electrodes):
        return correction
    present = positions(electrodes, "").values
    longer = {name: [*correction.values[name], *present[name][known:]] for name in ("places", "remote", "buried")}
    return Correction(correction.kind, {**correction.values, **longer})


@contextmanager
def _refusing(damaged: Notice) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, LookupError, ArithmeticError) as error:
        raise ProjectError(Notice("project.undo-damaged-correction", **damaged.values)) from error


def add_corrections(connection: Connection, survey_id: int, corrections: Sequence[Correction]) -> None:
    """Record corrections, or raise if they cannot be applied."""
    correct(corrected(connection, survey_id, load_raw(connection, survey_id), _refusing), corrections)
    for correction in corrections:
        records.add_correction(connection, survey_id, correction)


def _free_name(connection: Connection, asked: str | None, suggested: str) -> str:
    taken = {folded(name) for name in ids_by_name(connection)}
    if asked is None:
        numbered = (f"{suggested or 'survey'}-{number}" for number in count(2 if suggested else len(taken) + 1))
        if suggested and folded(suggested) not in taken:
            return _tidy(suggested)
        return _tidy(next(name for name in numbered if folded(name) not in taken))
    if not asked.strip():
        raise InputError(Notice("project.empty-survey-name"))
    if folded(asked) in taken:
        raise StoreError("project.name-taken", name=asked)
    return _tidy(asked)


def _tidy(name: str) -> str:
    return name.strip().encode(errors="replace").decode()


def folded(name: str) -> str:
    return _tidy(name).casefold()
