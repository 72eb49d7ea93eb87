"""Results of an OhmPi, as a CSV file or one at a time as it publishes them. Each release names the columns anew."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.blocks import electrode_numbers
from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.decoding.table import Header, Table, find_header, rows_under
from fieldkit.formats.decoding.text import InputFile
from fieldkit.formats.instruments.instrument import battery_note, ratio
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice
from fieldkit.survey.placing import unplaced
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

# For each column of `Readings`: its names in the releases, and its unit if the name states none.
_COLUMNS: dict[str, tuple[tuple[str, ...], str | None]] = {
    "resistance": (("r",), "ohm"),
    "voltage": (("vmn",), "mV"),
    "current": (("iab", "i"), "mA"),
    "scatter": (("rstd",), "%"),
    "self_potential": (("sp", "ps"), "mV"),
    "transmitter_voltage": (("vab", "tx"), "V"),
    "contact": (("rab",), "kOhm"),
    "stacks": (("nbstack",), None),
    "pulse": (("injectionduration", "injtime"), "ms"),
}
_OWN_NAMES = {"nbstack", "injtime", "injectionduration", "cmdid"}
_MEASURED = ("resistance", "voltage", "current")
_WAVEFORM_STARTS = ("i0", "u0", "t0")
_PUBLISHED_ROUNDING = 5e-4


def recognises(file: InputFile) -> bool:
    return _header(file) is not None


def _header(file: InputFile) -> Header | None:
    def accepts(names: set[str]) -> bool:
        early = {"time", "vmn", "i", "r"} <= names and "ax" not in names
        return names - {""} == {"a", "b", "rs"} or (set("abmn") <= names and (early or bool(_OWN_NAMES & names)))

    return find_header(file, accepts) if "vmn" in file.head or "kohm" in file.head else None


def read(file: InputFile, options: ReadOptions) -> Survey:
    header = _header(file)
    assert header is not None
    if headings.find(header.headings, "m") is None:
        raise file.error(Notice("instruments.ohmpi-contact-check"), header.line)
    table = _table(file, header)
    abmn = electrode_numbers(file, np.column_stack([table.numbers(name) for name in "abmn"]), table.lines)
    columns = {
        column: table.numbers(*names, unit=unit, lenient=column not in _MEASURED)
        for column, (names, unit) in _COLUMNS.items()
    }
    # The file's resistance is a mean over pulses, and so not quite the mean voltage over the mean current.
    given, current = columns["resistance"], columns["current"]
    resistance = np.where(np.isnan(given), ratio(columns["voltage"], current), given)
    columns |= {"resistance": np.where(current == 0, np.nan, resistance), "scatter": np.abs(columns["scatter"])}
    readings = Readings.of(abmn, time=table.times("time"), **columns)
    battery = battery_note(table.numbers("batteryvoltagetx", unit="V", lenient=True))
    return Survey(unplaced(int(abmn.max(initial=0))), readings, metadata={"instrument": "OhmPi"} | battery)


def _table(file: InputFile, header: Header) -> Table:
    """Leave out the samples of the waveform, which some releases append in a number that varies from row to row."""
    starts = [column for column, heading in enumerate(header.headings) if heading.name in _WAVEFORM_STARTS]
    width = min(starts, default=None)
    header = replace(header, headings=header.headings[:width])
    return Table.of(file, header, ((line, cells[:width]) for line, cells in rows_under(file, header)))


def decode_row(row: Mapping[str, object]) -> tuple[tuple[int, ...], dict[str, float]]:
    """Return A, B, M, N and the values of one published reading, in the names and units of `Readings`."""
    found = tuple(map(headings.heading, row))
    cells = [number(str(cell)) for cell in row.values()]

    def value(names: tuple[str, ...], unit: str | None = None) -> float:
        column = headings.find(found, *names)
        if column is None or (cell := cells[column]) is None:
            return math.nan
        return cell if unit is None else cell * (headings.scale(found[column].unit, unit) or math.nan)

    abmn = [value((name,)) for name in "abmn"]
    if not all(electrode >= 0 and electrode.is_integer() for electrode in abmn):
        raise InputError(Notice("instruments.ohmpi-no-electrode"))
    values = {column: value(names, unit) for column, (names, unit) in _COLUMNS.items()}
    given, voltage, current = (values[column] for column in _MEASURED)
    measured = voltage / current if current else math.nan
    # Published values have three decimals, so for a small resistance voltage over current keeps more digits.
    if math.isnan(given) or current == 0 or abs(measured - given) <= _PUBLISHED_ROUNDING:
        values["resistance"] = measured
    return tuple(map(int, abmn)), values | {"scatter": abs(values["scatter"])}
