"""Binary downloads from an IRIS Syscal: a header, then records to the end of the file, with no count."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit import limits
from fieldkit.formats.decoding.dates import from_day_count
from fieldkit.formats.decoding.numbering import numbered_by_place
from fieldkit.formats.decoding.numbers import LARGEST
from fieldkit.formats.decoding.text import InputFile
from fieldkit.formats.instruments.instrument import battery_note, decay, injections, notes, ratio
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

_VERSION = 0x80000002
_HEADER_BYTES = 1029
_RECORD_BYTES = {0: 248, 1: 280, 2: 296, 3: 304}
_CHECKED_TYPES = (5, 8, 9)
_OTHER_RECORD_TYPES = (1, 2, 6, 7, 10)
_OVERLOAD, _VALID = 1, 2
_RECORD = np.dtype(
    [
        *[(name, "<i2") for name in ("array", "level")],
        *[(name, "<f4") for name in ("pulse", "delay")],
        *[(name, "<i2") for name in ("coordinates", "unused")],
        ("places", "<f4", (3, 4)),
        *[(name, "<f4") for name in ("sp", "voltage", "current", "resistivity", "chargeability", "scatter")],
        *[(name, "<f4", 20) for name in ("widths", "windows")],
        *[(name, "u1") for name in ("channel", "flags")],
        ("number", "<u2"),
        ("name", "S12"),
        *[(name, "<f4") for name in ("latitude", "longitude", "stacks", "contact", "transmitter")],
        *[(name, "<f4") for name in ("battery", "receiver_battery", "temperature")],
        ("day", "<f8"),
    ]
)


def recognises(file: InputFile) -> bool:
    return file.data[1:4] == b"\0\0\x80" and file.data[0] < 32


def read(file: InputFile, options: ReadOptions) -> Survey:
    _check_header(file)
    records = _records(file)

    def column(name: str, scale: float = 1.0) -> Floats:
        return np.where(np.abs(records[name]) < LARGEST, records[name].astype(float) * scale, np.nan)

    def optional(name: str, scale: float = 1.0) -> Floats:
        return np.where(records[name] > 0, column(name, scale), np.nan)

    # Rounding takes off the noise of single precision: 0.1 m, not 0.100000001.
    places = np.round(column("places").transpose(0, 2, 1), 4)
    if (lost := np.isnan(places).any(axis=(1, 2))).any():
        raise file.error(Notice("instruments.syscal-position", record=lost.argmax() + 1))
    electrodes, abmn = numbered_by_place(file, places)
    voltage, current, day = column("voltage", 1e-3), column("current", 1e-3), column("day")
    polarisation = decay(column("windows", 1e-3), column("widths", 1e-3), column("delay", 1e-3))
    if (charged := np.abs(column("chargeability")) > 0).any():
        mean = polarisation.get("chargeability", np.nan)
        polarisation["chargeability"] = np.where(charged, column("chargeability", 1e-3), mean)
    load = ratio(optional("transmitter"), current)
    run, names = _runs(records)
    channel = (records["channel"] & 15).astype(int)
    readings = Readings.of(
        abmn,
        ratio(voltage, current),
        voltage=voltage,
        current=current,
        self_potential=column("sp", 1e-3),
        stated_resistivity=column("resistivity"),
        scatter=column("scatter", 0.01),
        pulse=optional("pulse", 1e-3),
        stacks=optional("stacks"),
        transmitter_voltage=optional("transmitter"),
        contact=np.where(np.isnan(load), optional("contact", 1e3), load),
        overload=records["flags"] & _OVERLOAD > 0,
        time=np.where((day > 25_569) & (day < 100_000), from_day_count(day), np.nan),
        run=run,
        injection=injections(abmn[:, :2], run, np.cumsum(np.diff(channel, prepend=0) <= 0)),
        **polarisation,
    )
    if (doubted := np.flatnonzero((records["level"] > 0) & (records["flags"] & _VALID == 0))).size:
        file.warn(Notice("instruments.syscal-not-valid", records=doubted + 1))
    header = {"comment": _text(file.data[5:_HEADER_BYTES]), "name": names[np.bincount(run, minlength=1).argmax()]}
    metadata = notes("IRIS Syscal", header, comment="comment", sequence="name") | battery_note(optional("battery"))
    return Survey(electrodes, readings, runs=names if len(names) > 1 else ("",), metadata=metadata)


def _check_header(file: InputFile) -> None:
    if len(file.data) <= _HEADER_BYTES:
        raise file.error(Notice("instruments.syscal-no-record"))
    version, kind = int.from_bytes(file.data[:4], "little"), file.data[4]
    if version != _VERSION:
        raise file.error(Notice("instruments.syscal-version", version=version, known=_VERSION))
    if kind in _OTHER_RECORD_TYPES:
        raise file.error(Notice("instruments.syscal-other-type", kind=kind))
    if kind not in _CHECKED_TYPES:
        file.warn(Notice("instruments.syscal-untried-type", kind=kind))


def _records(file: InputFile) -> NDArray[Any]:
    """Return the records, each filled up with zeros to the longest kind. They must use up the file exactly."""
    data, start, count = file.data, _HEADER_BYTES, 0
    padded = bytearray()
    while start < len(data):
        count += 1
        size = _RECORD_BYTES.get(int.from_bytes(data[start + 2 : start + 4], "little"))
        if size is not None and start + size > len(data):
            raise file.error(Notice("instruments.syscal-cut-short", count=len(data) - start, record=count, size=size))
        if size is None or data[start + 12 : start + 14] != b"\1\0":
            raise file.error(Notice("instruments.syscal-damaged", record=count, start=start))
        padded += data[start : start + size].ljust(_RECORD.itemsize, b"\0")
        start += size
    limits.READINGS.check(count, file.path)
    return np.frombuffer(padded, _RECORD)


def _runs(records: NDArray[Any]) -> tuple[Ints, tuple[str, ...]]:
    """Part a memory dump where the name changes and the record number restarts. Either alone happens within a run."""
    names = np.array([_text(name) for name in records["name"].tolist()])
    starts = np.append(True, (names[1:] != names[:-1]) & (records["number"][1:] <= records["number"][:-1]))
    return np.cumsum(starts) - 1, tuple(names[starts].tolist())


def _text(field: bytes) -> str:
    return " ".join(field.partition(b"\0")[0].decode("cp1252", "replace").split())
