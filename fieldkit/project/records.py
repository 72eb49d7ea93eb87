"""What is recorded beside the raw readings: rejections, corrections, contact checks and the log."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, Table, insert, select, update

from fieldkit.labels import marked
from fieldkit.project import packing
from fieldkit.quality.reasons import is_kept, rows_by_reason
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Correction
from fieldkit.survey.types import Floats, Texts
from fieldkit_db import tables


@dataclass(frozen=True)
class StoredContacts:
    """Contact resistance in ohm by electrode number, infinite for an open lead. `time` is seconds since 1970."""

    time: float
    ohms: Mapping[int, float]


LOG_KINDS = (
    *(marked("plan"), marked("import"), marked("qc"), marked("operator"), marked("connected"), marked("origin")),
    *(marked("safety"), marked("placed"), marked("cable"), marked("electrodes"), marked("fault"), marked("repeats")),
    *(marked("adaptive"), marked("alert")),
)
"""Those that a report can translate, besides the state in which a run ends."""


@dataclass(frozen=True)
class LogEntry:
    time: float
    kind: str
    message: str


def of_survey(connection: Connection, table: Table, survey_id: int) -> Sequence[Row[*tuple[Any, ...]]]:
    """Return a survey's records that were not undone, oldest first."""
    query = select(table).where(table.c.survey_id == survey_id).order_by(table.c.id)
    return connection.execute(query.where(table.c.undone.is_(None)) if "undone" in table.c else query).all()


def undo(connection: Connection, table: Table, record_id: int) -> None:
    connection.execute(update(table).where(table.c.id == record_id).values(undone=time.time()))


def add_rejection(connection: Connection, survey_id: int, rows: Iterable[int], reason: str | None) -> None:
    """Reject rows, counted from 0, or restore them if there is no reason."""
    values = {
        "survey_id": survey_id,
        "reason": reason and packing.as_column(reason),
        "readings": [row + 1 for row in rows],
    }
    connection.execute(insert(tables.rejections), values)


def add_reasons(connection: Connection, survey_id: int, reasons: Texts, first_row: int = 0) -> None:
    """Reject the rows that have a reason."""
    for reason, rows in rows_by_reason(reasons).items():
        add_rejection(connection, survey_id, (first_row + row for row in rows), reason)


def decided(connection: Connection, survey_id: int, readings: Readings) -> Readings:
    """Return raw readings with their rejections. One that the console failed to take cannot be restored."""
    rejections = of_survey(connection, tables.rejections, survey_id)
    if not rejections:
        return readings
    found, kept = np.full(len(readings), "", dtype=object), np.zeros(len(readings), dtype=bool)
    for rejection in rejections:
        rows, reason = np.array(rejection.readings, dtype=int) - 1, packing.of_column(rejection.reason or "")
        found[rows], kept[rows] = reason, is_kept(reason)
    failures = readings.rejected
    return replace(readings, rejected=np.where((failures == "") & ~kept, found, failures), kept=kept)


def add_correction(connection: Connection, survey_id: int, correction: Correction) -> None:
    values = {"survey_id": survey_id, "kind": correction.kind, "parameters": dict(correction.values)}
    connection.execute(insert(tables.corrections), values)


def corrections(connection: Connection, survey_id: int) -> dict[int, Correction]:
    """Return the corrections in force by their ids, in the order to apply them."""
    return {
        row.id: Correction(row.kind, row.parameters) for row in of_survey(connection, tables.corrections, survey_id)
    }


def add_contacts(connection: Connection, survey_id: int, ohms: Mapping[int, float]) -> None:
    now = time.time()
    rows = [
        {"survey_id": survey_id, "time": now, "electrode": electrode, "resistance": resistance}
        for electrode, resistance in ohms.items()
        if not math.isnan(resistance)
    ]
    if rows:
        connection.execute(insert(tables.contacts), rows)


def contact_checks(connection: Connection, survey_id: int) -> list[StoredContacts]:
    checks = groupby(of_survey(connection, tables.contacts, survey_id), key=lambda row: row.time)
    return [StoredContacts(when, {row.electrode: row.resistance for row in rows}) for when, rows in checks]


def latest_contacts(connection: Connection, survey_id: int, electrode_count: int) -> Floats | None:
    checks = contact_checks(connection, survey_id)
    latest = np.full(electrode_count, np.nan)
    for check in checks:
        latest[np.array(list(check.ohms)) - 1] = list(check.ohms.values())
    return latest if checks else None


def log(connection: Connection, survey_id: int, kind: str, message: str) -> None:
    values = {"survey_id": survey_id, "kind": kind, "message": packing.as_column(message)}
    connection.execute(insert(tables.events), values)
