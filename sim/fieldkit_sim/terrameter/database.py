"""The project database, with the tables and columns that hold tasks and readings."""

import sqlite3
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from fieldkit.survey.types import Floats
from fieldkit_sim.instrument import Shot

Steps = tuple[float, ...]
_PLACES = ", ".join(f"{role}Pos{axis}" for role in "ABMN" for axis in "XYZ")
_TABLES = {
    "Tasks": "Name, Active, PosX, PosY, PosZ, SpacingX, SpacingY, SpacingZ, ArrayCode, Time",
    "Sessions": "Time, TaskID, InstrumentSerial, InstrumentSoftware, TransmitterSerial, TransmitterSoftware",
    "AcqSettings": "key1, key2, Setting, Value, Auto",
    "Measures": "StationID, Time, SessionID",
    "DP_ABMN": f"TaskID, {_PLACES}",
    "DPV": "TaskID, MeasureID, DPID, Channel, SeqNum, DatatypeID, DataValue, MCycles",
    "ElectrodeTestData": "TaskID, SwitchAddress, PosX, PosY, PosZ, ResistanceValue, Time",
}
_SELF_POTENTIAL, _WINDOW, _RESISTANCE, _CURRENT, _VOLTAGE = 1, 3, 5, 6, 7
_CURRENT_CHANNEL = 14


class Database:
    """Writes on behalf of the latest task. Nothing reaches the file before `commit`."""

    def __init__(self, path: Path) -> None:
        self._connection = sqlite3.connect(path, check_same_thread=False)
        self._connection.execute("PRAGMA synchronous = OFF")
        for table, columns in _TABLES.items():
            self._connection.execute(f"CREATE TABLE {table} (ID INTEGER PRIMARY KEY, {columns})")
        self._task = self._session = 0

    def add_task(self, name: str, spacing: Sequence[float], array_code: int) -> None:
        self._task = self._insert("Tasks", name, 1, 0, 0, 0, *spacing, array_code, _now())

    def add_point(self, places: Sequence[Steps]) -> int:
        return self._insert("DP_ABMN", self._task, *(step for steps in places for step in steps))

    def add_session(self, settings: Mapping[str, str]) -> None:
        self._session = self._insert("Sessions", _now(), self._task, "simulated", "fieldkit-sim", "", "")
        for name, value in settings.items():
            self._insert("AcqSettings", self._task, self._session, name, value, 0)

    def add_contact(self, address: int, steps: Steps, ohms: float) -> None:
        self._insert("ElectrodeTestData", self._task, address, *steps, ohms, _now())

    def add_measure(self, points: Sequence[int], shot: Shot, stacks: int, gates: Floats) -> int:
        """Store an injection, and return its id. `gates` are the IP delay and the widths of the windows."""
        measure = self._insert("Measures", 1, _now(), self._session)
        self._insert("DPV", self._task, measure, points[0], _CURRENT_CHANNEL, 0, _CURRENT, shot.current, stacks)
        # The instrument picks the channels itself, so their order says nothing.
        for channel, row in enumerate(reversed(range(len(points))), 1):
            volts = shot.voltage[row]
            values = [
                (0, _SELF_POTENTIAL, shot.self_potential[row]),
                (0, _VOLTAGE, volts),
                (0, _RESISTANCE, volts / shot.current if shot.current else np.nan),
            ]
            if shot.windows is not None and shot.window_edges is not None:
                decay = np.interp(_middles(np.cumsum(gates)), _middles(shot.window_edges), shot.windows[row])
                values += [(window, _WINDOW, 1000 * value) for window, value in enumerate(decay, 1)]
            for window, kind, value in values:
                self._insert("DPV", self._task, measure, points[row], channel, window, kind, float(value), stacks)
        return measure

    def commit(self) -> None:
        self._connection.commit()

    def close(self) -> None:
        self._connection.close()

    def _insert(self, table: str, *values: object) -> int:
        marks = ", ".join("?" * len(values))
        return self._connection.execute(f"INSERT INTO {table} VALUES (NULL, {marks})", values).lastrowid or 0


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _now() -> str:
    return f"{datetime.now():%Y-%m-%d %H:%M:%S}"
