"""A survey's plan as rows of the file."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import MISSING, fields
from itertools import chain
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, insert, select, update

from fieldkit.planning.plan import Plan, Rule
from fieldkit.project import records
from fieldkit.project.reading_rows import CHUNK
from fieldkit.survey.cables import Cables, RollAlong
from fieldkit.survey.electrodes import Electrodes
from fieldkit_db import tables

_COLUMNS = "a, b, m, n, injection, kind, spread"
_PACKED_ROW = np.dtype([("abmn", "<u2", 4), ("injection", "<u4"), ("kind", "<u2"), ("spread", "<u2")])
_DETAILS = [field.name for field in fields(Plan) if field.default is not MISSING]


def store(connection: Connection, survey_id: int, plan: Plan) -> None:
    """Make this the survey's plan. Electrodes that were left out stay so."""
    values = {
        "survey_id": survey_id,
        "channels": int(plan.channels),
        "rule": plan.rule.value,
        "addresses": plan.addresses.tolist(),
        "left_out": left_out(connection, survey_id),
        "details": {name: np.asarray(getattr(plan, name)).tolist() for name in _DETAILS},
    }
    for table in (tables.plans, tables.plan_rows):
        connection.execute(delete(table).where(table.c.survey_id == survey_id))
    connection.execute(insert(tables.plans), values)
    rows = np.column_stack([np.arange(1, len(plan) + 1), plan.abmn, plan.injection, plan.kind, plan.spread])
    statement = f"INSERT INTO plan_rows (survey_id, number, {_COLUMNS}) VALUES ({', '.join('?' * 9)})"
    for start in range(0, len(plan), CHUNK):
        connection.exec_driver_sql(statement, [(survey_id, *row) for row in rows[start : start + CHUNK].tolist()])


def load(connection: Connection, survey_id: int, electrodes: Electrodes) -> Plan | None:
    about = connection.execute(select(tables.plans).where(tables.plans.c.survey_id == survey_id)).first()
    if about is None:
        return None
    # Fetching costs by the value, so SQLite first packs each row into two.
    packed = "a | (b << 16) | (m << 32) | (n << 48), injection | (kind << 32) | (spread << 48)"
    query = f"SELECT {packed} FROM plan_rows WHERE survey_id = ? ORDER BY number"
    with closing(connection.connection.cursor()) as cursor:
        cursor.execute(query, (survey_id,))
        rows = np.fromiter(chain.from_iterable(iter(cursor.fetchone, None)), "<i8").view(_PACKED_ROW)
    abmn, injection, kind, spread = (rows[name].astype(np.int32) for name in ("abmn", "injection", "kind", "spread"))
    addresses = np.array(about.addresses, dtype=np.int32)
    details: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in about.details.items()
    }
    details["cables"] = _cables(about.details)
    return Plan(electrodes, abmn, injection, kind, spread, addresses, about.channels, Rule(about.rule), **details)


def roll_along(connection: Connection, survey_id: int) -> RollAlong | None:
    """Return where a plan's cables lie at each of their positions, with the contacts that were checked there."""
    plans = tables.plans
    about = connection.execute(select(plans.c.addresses, plans.c.details).where(plans.c.survey_id == survey_id)).first()
    if about is None or len(about.addresses) < 2:
        return None
    roll = RollAlong.unchecked(np.array(about.addresses, dtype=np.int32), _cables(about.details))
    for check in records.contact_checks(connection, survey_id):
        roll = roll.with_check(check.ohms)
    return roll


def _cables(details: dict[str, Any]) -> Cables | None:
    return Cables(*sizes) if (sizes := details.get("cables")) else None


def left_out(connection: Connection, survey_id: int) -> list[int]:
    return connection.scalar(select(tables.plans.c.left_out).where(tables.plans.c.survey_id == survey_id)) or []


def set_left_out(connection: Connection, survey_id: int, electrodes: Collection[int]) -> None:
    change = update(tables.plans).where(tables.plans.c.survey_id == survey_id)
    connection.execute(change.values(left_out=sorted(map(int, electrodes))))
