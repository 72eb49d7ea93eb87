"""Tables of the ground's temperature: one row a measurement, or one row a time with a column for each depth."""

import re

import numpy as np

from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.dates import parse_times
from fieldkit.formats.decoding.table import Header, Table, possible_headers, read_table
from fieldkit.formats.decoding.text import AnyPath, InputFile, quoted
from fieldkit.notices import Notice
from fieldkit.survey.temperature import GroundTemperature
from fieldkit.survey.types import Floats

_WHEN = ("datetime", "timestamp", "fechahora", "date", "time")
_TEMPERATURE = re.compile(r"(ground|soil)?(temp\w*|t[cfk]?|celsius)")
_DEPTH = re.compile(r"(?i)(?:t|temp\w*?|depth|z|d)?[\s_@=(-]*(\d+(?:[.,]\d+)?)[\s_]*[(\[]?(m|cm|mm|ft)?(?![a-z\d]).*")
_FAHRENHEIT, _KELVIN = (re.compile(rf"(?i)([\W_]|deg)({names})\W*$") for names in ("f|fahrenheit", "k|kelvin"))
_CREDIBLE = (-45.0, 100.0)
# What loggers write for a missing value.
_NO_VALUE = 999


def read_temperatures(path: AnyPath) -> tuple[GroundTemperature, tuple[str, ...]]:
    """Return the temperatures of a text table or a workbook, and what was assumed in reading it."""
    file = InputFile.open(path)
    found = next(((sheet, one) for sheet in file.sheets for one in possible_headers(sheet) if _columns(one)), None)
    if found is None:
        raise file.error(Notice("timelapse.not-a-temperature-table"))
    table = read_table(*found)
    time, parts = _times(table), []
    for column, depth in _columns(table.header).items():
        depths = table.numbers("depth", unit="m") if depth is None else np.full(len(table), depth)
        parts.append([time, depths, _celsius(table, column)])
    time, depth, celsius = rows = np.hstack(parts)
    if not (whole := np.isfinite(rows).all(axis=0)).any():
        raise file.error(Notice("timelapse.no-temperatures"))
    # Depths that are all written as negative heights are depths all the same.
    depth = -depth if (depth[whole] <= 0).all() else depth
    return GroundTemperature(time[whole], depth[whole] + 0.0, celsius[whole]), tuple(table.file.warnings)


def _columns(header: Header) -> dict[int, float | None]:
    """Return each column of temperatures with its depth, or with None if that has a column of its own."""
    found = header.headings
    if headings.find(found, *_WHEN) is None:
        return {}
    if headings.find(found, "depth") is not None:
        column = next((at for at, one in enumerate(found) if _TEMPERATURE.fullmatch(one.name)), None)
        return {} if column is None else {column: None}
    depths = {at: match for at, one in enumerate(found) if (match := _DEPTH.fullmatch(one.text.strip()))}
    # T1 and T2 are sensors' numbers, so a depth after a word needs its unit or a decimal mark.
    return {
        at: float(match[1].replace(",", ".")) * headings.UNITS[(match[2] or "m").lower()][1]
        for at, match in depths.items()
        if match[2] or any(not one[1].isdigit() or not one[0][0].isalpha() for one in depths.values())
    }


def _times(table: Table) -> Floats:
    columns = [table.texts("date"), table.texts("time")] if table.has("date") and table.has("time") else []
    return parse_times(table.file, map(" ".join, zip(*columns, strict=True))) if columns else table.times(*_WHEN)


def _celsius(table: Table, column: int) -> Floats:
    values, heading = table.numbers_in(column, lenient=True), table.header.headings[column].text
    values = np.where(np.abs(values) >= _NO_VALUE, np.nan, values)
    values = (values - 32) / 1.8 if _FAHRENHEIT.search(heading) else values - 273.15 * bool(_KELVIN.search(heading))
    if (wrong := (values < _CREDIBLE[0]) | (values > _CREDIBLE[1])).any():
        cause = Notice("timelapse.not-a-temperature", value=values[wrong][0], name=quoted(heading))
        raise table.file.error(cause, int(table.lines[wrong.argmax()]))
    return values
