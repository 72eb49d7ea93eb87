"""Columns of readings to rows of the file, and back. Rows go straight to SQLite, in chunks, for speed and memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, insert, select

from fieldkit import limits
from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Floats
from fieldkit_db import tables

CHUNK = 10_000

_NUMBERS = (*tables.READING_INTEGERS, *tables.READING_FLOATS)
_STORED = ", ".join(f'"{name}"' for name in (*_NUMBERS, "windows", "window_times_id", "failure"))
_INSERT = f"INSERT INTO readings (survey_id, number, {_STORED}) VALUES ({', '.join('?' * (len(_NUMBERS) + 5))})"
_SELECT = f"SELECT {_STORED} FROM readings WHERE survey_id = ? ORDER BY number"


def count(connection: Connection, survey_id: int) -> int:
    last = select(func.max(tables.readings.c.number)).where(tables.readings.c.survey_id == survey_id)
    return connection.scalar(last) or 0


def append(connection: Connection, survey_id: int, readings: Readings, failures: Sequence[str] = ()) -> None:
    """Add rows after the survey's last. `readings.rejected` is not raw, and is left to the caller."""
    stored = count(connection, survey_id)
    limits.READINGS.check(stored + len(readings), "the survey")
    for start in range(0, len(readings), CHUNK):
        part = readings.take(slice(start, start + CHUNK))
        columns = (
            [survey_id] * len(part),
            range(stored + start + 1, stored + start + len(part) + 1),
            *part.abmn.T.tolist(),
            *(getattr(part, name).tolist() for name in _NUMBERS[4:]),  # SQLite stores NaN as NULL.
            [row.tobytes() or None for row in part.windows.astype("<f8")],
            _window_times_ids(connection, part),
            [failure.encode(errors="replace").decode() or None for failure in failures[start : start + CHUNK]]
            or [None] * len(part),
        )
        connection.exec_driver_sql(_INSERT, list(zip(*columns, strict=True)))


def load(connection: Connection, survey_id: int) -> Readings:
    """Return a survey's raw readings. Only those that the console failed to take are marked as rejected."""
    total = count(connection, survey_id)
    limits.READINGS.check(total, "the survey")
    numbers = np.empty((len(_NUMBERS), total))
    windows: list[bytes | None] = []
    times_ids: list[int | None] = []
    failures: list[str | None] = []
    cursor = connection.connection.cursor()
    try:
        cursor.execute(_SELECT, (survey_id,))
        while rows := cursor.fetchmany(1000):
            table = np.array(rows, dtype=object)
            for values, column in zip(numbers, table.T, strict=False):
                values[len(windows) : len(windows) + len(rows)] = column
            for kept, column in zip((windows, times_ids, failures), table.T[-3:], strict=True):
                kept.extend(column)
    finally:
        cursor.close()
    numbers = numbers[:, : len(windows)]
    columns: dict[str, Any] = dict(zip(_NUMBERS[4:], numbers[4:], strict=True))
    if any(windows):
        columns |= _window_columns(connection, windows, times_ids)
    if any(failures):
        columns["rejected"] = [failure or "" for failure in failures]
    return Readings.of(np.ascontiguousarray(numbers[:4].T), **columns)


def with_nulls(values: Floats) -> Any:
    """Return nested lists for a JSON column, which has no NaN."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def _window_times_ids(connection: Connection, readings: Readings) -> list[int | None]:
    """Find or add each reading's window times, which most readings share."""
    if not readings.windows.shape[1]:
        return [None] * len(readings)
    table = tables.window_times
    known: dict[bytes, int | None] = {}
    ids = []
    for times in np.stack([readings.window_starts, readings.window_ends], axis=1):
        if (key := times.tobytes()) not in known:
            starts, ends = with_nulls(times)
            known[key] = (
                connection.scalar(select(table.c.id).where(table.c.starts == starts, table.c.ends == ends))
                or connection.execute(insert(table), {"starts": starts, "ends": ends}).lastrowid
            )
        ids.append(known[key])
    return ids


def _window_columns(
    connection: Connection, windows: Sequence[bytes | None], times_ids: Sequence[int | None]
) -> dict[str, Floats]:
    size = max(len(row or b"") for row in windows)
    width = size // 8
    blank = np.full(width, np.nan, dtype="<f8").tobytes()
    padded = b"".join(row + blank[len(row) :] if row else blank for row in windows)
    used, which = np.unique([times_id or 0 for times_id in times_ids], return_inverse=True)
    places = {times_id: place for place, times_id in enumerate(used.tolist())}
    times = np.full((2, len(used), width), np.nan)
    for row in connection.execute(select(tables.window_times)):
        if row.id in places:
            times[:, places[row.id], : len(row.starts)] = np.array([row.starts, row.ends], dtype=float)
    starts, ends = times[:, 0] if len(used) == 1 else times[:, which]
    return {"windows": np.frombuffer(padded, "<f8").reshape(-1, width), "window_starts": starts, "window_ends": ends}
