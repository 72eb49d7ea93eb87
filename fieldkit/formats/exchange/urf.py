"""AGI's universal resistivity file: numbered positions under ":Geometry", readings under ":Measurements"."""

import re
from itertools import chain
from pathlib import Path

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.formats.csv_output import formatted_rows, zero_filled
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.blocks import Cursor, NumberBlock
from fieldkit.formats.decoding.text import InputFile, quoted, write_lines
from fieldkit.formats.exchange import stated_system
from fieldkit.formats.exchange.remote_rows import with_remote_rows, without_remote_rows
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

HOLDS = frozenset({"crs", "current", "error", "chargeability"})

_SECTION = re.compile(r'^[ \t"]*: *(geometry|measurements)\b', re.MULTILINE | re.IGNORECASE)
_UNIT = re.compile(r'^[ \t"]*units?[ \t]*[:=][ \t,;"]*(\w+)', re.MULTILINE)
_SIGNATURE = "Written by fieldkit"


def recognises(file: InputFile) -> bool:
    return _SECTION.search(file.head) is not None


def read(file: InputFile, options: ReadOptions) -> Survey:
    starts = {match[1].lower(): line for line, text in enumerate(file.lines, 1) if (match := _SECTION.match(text))}
    geometry = _section(file, starts, "geometry", ("ID", "x", "y", "z"), limits.ELECTRODES)
    rows = _section(file, starts, "measurements", ("A", "B", "M", "N", "V/I"), limits.READINGS)
    file.refuse_rows(np.isnan(geometry.values[:, :4]), geometry.lines, "exchange.lacks-coordinate")
    unit = stated[1] if (stated := _UNIT.search(file.head)) else ""
    if (metres := headings.scale(unit, "m")) is None:
        raise file.error(Notice("exchange.length-unit", unit=quoted(unit)))
    if not unit:
        file.warn(Notice("choices.metres-assumed"))
    order = np.argsort(geometry.values[:, 0], kind="stable")
    ids = geometry.values[order, 0]
    if (twice := np.diff(ids) == 0).any():
        line = int(geometry.lines[order[twice.argmax() + 1]])
        raise file.error(Notice("exchange.listed-twice", electrode=ids[twice.argmax()]), line)
    labels = () if np.array_equal(ids, np.arange(1, len(ids) + 1)) else tuple(f"{number:g}" for number in ids)
    listing = Electrodes.at(geometry.values[order, 1:4], labels=labels)
    electrodes, abmn = without_remote_rows(listing, _numbers(file, ids, rows))
    electrodes = Electrodes.at(electrodes.positions * metres, labels=electrodes.labels)
    electrodes = stated_system.with_stated_system(electrodes, file, stated_system.in_comments(file.head))
    return Survey(electrodes, Readings.of(abmn, rows.values[:, 4], **_further_columns(file, rows.values[:, 5:])))


def _section(
    file: InputFile, starts: dict[str, int], name: str, needed: tuple[str, ...], limit: limits.Limit
) -> NumberBlock:
    if name not in starts:
        raise file.error(Notice("exchange.no-section", name=name.title()))
    start = starts[name]
    end = min((line - 1 for line in starts.values() if line > start), default=len(file.lines))
    cursor = Cursor(file, ";", start)
    if [cell.lower() for cell in cursor.peek()[:1]] == [needed[0].lower()]:
        cursor.next()  # A spreadsheet has taken the comment mark off the headings.
    count = sum(bool(cursor.cells(text)) for text in file.lines[cursor.line : end])
    limit.check(count, file.path)
    if not count:
        raise file.error(Notice("exchange.empty-section"), start)
    return cursor.block(count, needed if len(cursor.peek()) < len(needed) else ())


def _numbers(file: InputFile, ids: Floats, rows: NumberBlock) -> Ints:
    stated = rows.values[:, :4]
    index = np.searchsorted(ids, stated).clip(max=len(ids) - 1)
    found = ids[index] == stated
    if (unknown := ~found & (stated != REMOTE)).any():
        row, column = np.argwhere(unknown)[0]
        raise file.error(Notice("exchange.not-in-geometry", electrode=stated[row, column]), int(rows.lines[row]))
    return np.where(found, index + 1, REMOTE)


def _further_columns(file: InputFile, columns: Floats) -> dict[str, Floats]:
    ours = _SIGNATURE.lower() in file.head
    # From an instrument, the per cent column is the scatter between stacks.
    scales = {"current": 1e-3, "error" if ours else "scatter": 0.01, "chargeability": 1e-3}
    known = {
        name: scale * (values if name == "chargeability" else np.where(values > 0, values, np.nan))
        for (name, scale), values in zip(scales.items(), columns.T, strict=False)
        if values.any()
    }
    if columns[:, len(scales) :].any():
        file.warn(Notice("exchange.surplus-values", count=columns.shape[1] - len(scales)))
    if "scatter" in known:
        file.warn(Notice("exchange.error-is-scatter"))
    if "chargeability" in known and "mv/v" not in file.head:
        file.warn(Notice("exchange.ip-without-unit"))
    return known


def write(survey: Survey, path: Path) -> tuple[str, ...]:
    if np.isnan(survey.electrodes.positions[survey.in_use]).any():
        raise InputError(Notice("writing.needs-positions"))
    readings = survey.readings
    warnings: list[str] = []
    electrodes, abmn = with_remote_rows(survey.electrodes, readings.abmn)
    if electrodes.remote.any():
        warnings.append(Notice("writing.urf-marks"))
    columns = {"current": 1e3 * readings.current, "error": 100 * readings.error}
    names = "A,B,M,N,V/I(ohm),I(mA),Error(%)"
    if np.isfinite(readings.chargeability).any():
        columns["chargeability"] = 1e3 * readings.chargeability
        names += ",Chargeability(mV/V)"
    warnings += zero_filled(columns)
    # Idle numbers have no position. The rest keep theirs, so that they still match the take-outs.
    listed = np.flatnonzero(np.isfinite(electrodes.positions).all(axis=1))
    geometry = formatted_rows([listed + 1, *electrodes.positions[listed].T])
    rows = formatted_rows([*abmn.T, readings.resistance, *columns.values()], blank="0")
    notes = [_SIGNATURE, *stated_system.comments(survey.electrodes)]
    opening = [*(f";{note}" for note in notes), "unit:meters", ":Geometry", ";ID,X,Y,Z"]
    lines = chain(opening, map(",".join, geometry), [":Measurements", f";{names}"], map(",".join, rows))
    write_lines(path, lines, ending="\r\n")
    return tuple(warnings)
