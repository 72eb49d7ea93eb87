"""Tables of the ground's temperature: one row a measurement, or one row a time with a column for each depth."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.dates import parse_times
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.table import Header, Table, possible_headers, rows_under, with_units
from fieldkit.formats.decoding.text import AnyPath, InputFile, quoted
from fieldkit.notices import Notice
from fieldkit.survey.temperature import GroundTemperature
from fieldkit.survey.types import Floats

_WHEN = ("datetime", "timestamp", "fechahora", "date", "time", "day")
_HOW_DEEP = ("depth", "z")
_TEMPERATURE = re.compile(r"(ground|soil|boden)?(temp\w*|t[cfk]?|celsius)")
_DEPTH = re.compile(r"(\D*)(\d+(?:[.,]\d+)?)[\s_]*[(\[]?(m|cm|mm|ft|in(?:ch(?:es)?)?|\")?(?![a-z\d.,])(.*)")
# Any other word beside a depth may mean another sensor there, such as one of moisture.
_BESIDE_A_DEPTH = re.compile(
    _TEMPERATURE.pattern + "|ground|soil|suelo|ts|st|depth|deep|prof(undidad)?|tiefe|at|del?|av(era)?ge?|mean|bgl"
    "|[adz]|(deg)?[cfk]?|fahrenheit|kelvin"
)
_INCH = 0.0254
_MOST_GIVEN = 0.6
# Loggers' depths are often bare centimetres, and seldom is the top sensor this many metres down.
_DOUBTFUL_DEPTH = 5.0
_FAHRENHEIT, _KELVIN = (re.compile(rf"(?i)([\W_\d]|deg)({names})\W*$") for names in ("f|fahrenheit", "k|kelvin"))
_DEGREES = re.compile(r"(?i)(?<=\d)\s*([°º]\s*[cf]?|[cfk])$")
_CREDIBLE = (-45.0, 100.0)
# What loggers write for a missing value.
_NO_VALUE = 999


def read_temperatures(path: AnyPath) -> tuple[GroundTemperature, tuple[str, ...]]:
    """Return the temperatures of a text table or a workbook, and what was assumed in reading it."""
    file = InputFile.open(path)
    found = next(((sheet, one) for sheet in file.sheets for one in possible_headers(sheet) if _columns(one)), None)
    if found is None:
        raise file.error(Notice("timelapse.not-a-temperature-table"))
    sheet, header = found[0], with_units(*found)
    table = Table.of(sheet, header, rows_under(sheet, header, is_value=lambda cell: is_number(_DEGREES.sub("", cell))))
    time, parts = _times(table), []
    has_unit = bool(table.unit(*_HOW_DEEP)) or any(_depth_in(one.text)[1] for one in table.header.headings)
    for column, depth in _columns(table.header).items():
        depths = table.numbers(*_HOW_DEEP, unit="m") if depth is None else np.full(len(table), depth)
        parts.append([*(_filled_down(time, depths) if depth is None else (time, depths)), _celsius(table, column)])
    time, depth, celsius = rows = np.hstack(parts)
    if not (whole := np.isfinite(rows).all(axis=0)).any():
        raise file.error(Notice("timelapse.no-temperatures"))
    # Depths that are all written as negative heights are depths all the same.
    depth = -depth if (depth[whole] <= 0).all() else depth
    if (
        not has_unit
        and (least := depth[whole & (depth != 0)].min(initial=np.inf)) >= _DOUBTFUL_DEPTH
        and least < np.inf
    ):
        table.file.warn(Notice("timelapse.depths-in-metres", depth=least))
    return GroundTemperature(time[whole], depth[whole] + 0.0, celsius[whole]), tuple(table.file.warnings)


def _columns(header: Header) -> dict[int, float | None]:
    """Return each column of temperatures with its depth, or with None if that has a column of its own."""
    found = header.headings
    if headings.find(found, *_WHEN) is None:
        return {}
    if headings.find(found, *_HOW_DEEP) is not None:
        column = next((at for at, one in enumerate(found) if _TEMPERATURE.fullmatch(one.name)), None)
        return {} if column is None else {column: None}
    depths = {at: _depth_in(one.text) for at, one in enumerate(found)}
    # T1 and T2 are sensors' numbers, so a depth after a word needs its unit or a decimal mark.
    are_depths = any(
        np.isfinite(depth) and not re.match(r"[^\W\d]\D*\d+(?![\d.,])", found[at].text)
        for at, (depth, _) in depths.items()
    )
    return {at: depth for at, (depth, has_unit) in depths.items() if np.isfinite(depth) and (has_unit or are_depths)}


def _depth_in(heading: str) -> tuple[float, bool]:
    """Return the metres in the heading of a column of temperatures, or NaN, and whether it states their unit."""
    if not (match := _DEPTH.fullmatch(heading.strip().lower())):
        return np.nan, False
    before, number, unit, after = match.groups()
    if not all(map(_BESIDE_A_DEPTH.fullmatch, re.findall("[a-z]+", f"{before} {after}"))):
        return np.nan, False
    return float(number.replace(",", ".")) * headings.UNITS.get(unit or "m", ("", _INCH))[1], bool(unit)


def _filled_down(time: Floats, depth: Floats) -> Floats:
    """People write a date, or a depth, only on the first of its rows. A row with neither is no measurement."""
    both = np.array([time, depth])
    is_given = np.isfinite(both)
    # A blank here and there is a missing value, and not that layout.
    is_grouped = is_given.sum(axis=1, keepdims=True) <= _MOST_GIVEN * is_given.any(axis=0).sum()
    rows = np.maximum.accumulate((is_given | ~is_grouped) * np.arange(len(time)), axis=1)
    return np.where(is_given.any(axis=0), np.take_along_axis(both, rows, axis=1), np.nan)


def _times(table: Table) -> Floats:
    if not (table.has("date") and table.has("time")):
        return table.times(*_WHEN)
    rows = zip(table.texts("date"), table.texts("time"), strict=True)
    rows_with_days = accumulate(rows, lambda above, row: (row[0] or above[0], row[1] or ("" if row[0] else above[1])))
    return parse_times(table.file, map(" ".join, rows_with_days))


def _celsius(table: Table, column: int) -> Floats:
    heading, cells = table.header.headings[column].text, table.cells.copy()
    typed = cells[:, column].tolist()
    cells[:, column] = [_DEGREES.sub("", cell) for cell in typed]
    values = replace(table, cells=cells).numbers_in(column, lenient=True)
    in_fahrenheit, in_kelvin = (
        np.array([bool(unit.search(heading) or unit.search(cell)) for cell in typed], bool)
        for unit in (_FAHRENHEIT, _KELVIN)
    )
    values = np.where(np.abs(values) >= _NO_VALUE, np.nan, values)
    values = np.where(in_fahrenheit, (values - 32) / 1.8, values - 273.15 * in_kelvin)
    if (wrong := (values < _CREDIBLE[0]) | (values > _CREDIBLE[1])).any():
        cause = Notice("timelapse.not-a-temperature", value=values[wrong][0], name=quoted(heading))
        raise table.file.error(cause, int(table.lines[wrong.argmax()]))
    return values
