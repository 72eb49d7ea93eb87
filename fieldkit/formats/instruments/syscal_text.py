"""Text exports of IRIS Syscal data from Prosys II and III. The operator chooses the columns, so they go by name."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.numbering import numbered_by_place
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.table import Header, Row, Table, find_header, read_table, rows_under
from fieldkit.formats.decoding.text import InputFile
from fieldkit.formats.instruments.instrument import battery_note
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice
from fieldkit.survey.geometry import surface_factor
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats

_WINDOWS = range(1, 21)
# Prosys writes none of these, so they mark a table that someone typed.
_TYPED = {"r", "resistance", "v/i", "v", "u", "voltage", "i", "current", "error", "err", "ip"}
_SPACED_HEADING = re.compile(
    r"\b(Global|Dev\.(?= +(?:Rho|M +Dev))|Coef\.|Metal|Depth(?= [ABMN]\b)|Water|Cole|[TR]x(?= Temp)"
    r"|N\S{0,4}(?= electrode)|electrode|Continuous|survey) +",
    re.IGNORECASE,
)


def recognises(file: InputFile) -> bool:
    return _header(file) is not None


def _header(file: InputFile) -> Header | None:
    def accepts(names: set[str]) -> bool:
        marked = "elarray" in names or bool({"vmn", "vp", "rho"} & names and not _TYPED & names)
        return {"spa1", "spa2"} <= names or ({"xa", "xb"} <= names and marked)

    return find_header(file, accepts) if "spa" in file.head or "xa" in file.head else None


def read(file: InputFile, options: ReadOptions) -> Survey:
    header = _header(file)
    assert header is not None
    table = _spaced_table(file, header) if header.separator == " " else read_table(file, header)
    electrodes, abmn = numbered_by_place(file, _positions(table))
    voltage, current = table.numbers("vp", "vmn", unit="mV"), table.numbers("in", "iab", unit="mA")
    stated = table.numbers("rho", unit="ohm m", lenient=True)
    if table.has("vp", "vmn") and table.has("in", "iab"):
        resistance = voltage / np.where(current == 0, np.nan, current)
    elif table.has("rho"):
        file.warn(Notice("instruments.syscal-from-rho"))
        factor = surface_factor(electrodes, abmn)
        resistance = stated / np.where(np.isfinite(factor), factor, np.nan)
    else:
        raise file.error(Notice("instruments.syscal-no-values"), header.line)

    def extra(*names: str, unit: str | None = None) -> Floats:
        return table.numbers(*names, unit=unit, lenient=True)

    readings = Readings.of(
        abmn,
        resistance,
        voltage=voltage,
        current=current,
        stated_resistivity=stated,
        scatter=_scatter(table),
        self_potential=extra("sp", unit="mV"),
        transmitter_voltage=extra("vab", unit="V"),
        contact=extra("rab", unit="kOhm"),
        stacks=extra("stack"),
        pulse=extra("time", unit="ms"),
        overload=extra("overload") > 0,
        time=table.times("date"),
        **_polarisation(table),
    )
    names = [name for name in dict.fromkeys(table.texts("name")) if name]
    metadata = {"instrument": "IRIS Syscal"} | ({"sequence": names[0]} if names else {})
    return Survey(electrodes, readings, metadata=metadata | battery_note(extra("txbat", unit="V")))


def _positions(table: Table) -> Floats:
    places = np.zeros((len(table), 4, 3))
    for axis, letter in enumerate("xyz"):
        for index, electrode in enumerate("abmn"):
            names = (f"{letter}{electrode}", f"Spa.{4 * axis + index + 1}")
            if axis == 0 or table.has(*names):
                places[:, index, axis] = table.numbers(*names, unit="m", required=True)
    return places


def _scatter(table: Table) -> Floats:
    scatter = table.numbers("dev", "devrho", unit="%", lenient=True)
    # With IP on, Prosys III leaves "Dev. Rho" at zero and puts the scatter under "Dev. M".
    return scatter if (scatter > 0).any() or not table.has("devm") else table.numbers("devm", unit="%", lenient=True)


def _polarisation(table: Table) -> dict[str, Floats]:
    chargeability = table.numbers("m", "chargeability", unit="mV/V", lenient=True)
    windows = np.column_stack([table.numbers(f"m{index}", unit="mV/V", lenient=True) for index in _WINDOWS])
    widths = np.column_stack([table.numbers(f"tm{index}", unit="ms", lenient=True) for index in _WINDOWS])
    # Prosys writes zeros when IP was off.
    measured = (np.abs(chargeability) > 0) | (np.abs(windows) > 0).any(axis=1)
    if not measured.any():
        return {}
    used = measured[:, None] & (widths != 0) & np.isfinite(windows)
    count = int(np.flatnonzero(used.any(axis=0)).max(initial=-1)) + 1
    # The delay is in milliseconds even where its heading says mV/V.
    ends = 1e-3 * table.numbers("mdly", lenient=True)[:, None] + np.cumsum(widths, axis=1)
    columns = {"windows": windows, "window_starts": ends - widths, "window_ends": ends}
    columns = {name: np.where(used, values, np.nan)[:, :count] for name, values in columns.items()}
    return {"chargeability": np.where(measured | ~windows.any(), chargeability, np.nan), **columns}


def _spaced_table(file: InputFile, header: Header) -> Table:
    """Read an export parted by spaces, in which headings, the array's name and the date have spaces of their own."""
    text = re.sub(r" +(?=[(\[])", "", _SPACED_HEADING.sub(r"\1", file.lines[header.line - 1]))
    header = replace(header, headings=tuple(headings.heading(word.strip('"')) for word in text.split()))
    array, date, name = (headings.find(header.headings, column) for column in ("elarray", "date", "name"))
    utm, width = headings.find(header.headings, "utm"), len(header.headings)

    def rows() -> Iterator[Row]:
        for line, cells in rows_under(file, header):
            if array is not None:
                end = next((at for at in range(array, len(cells)) if is_number(cells[at])), array)
                cells[array:end] = [" ".join(cells[array:end])]
            clock = next((at for at, cell in enumerate(cells) if at and re.match(r"\d\d?:\d\d", cell)), None)
            if date is not None and clock is not None:
                end = clock + 1 + (clock + 1 < len(cells) and cells[clock + 1].upper() in ("AM", "PM"))
                cells[clock - 1 : end] = [" ".join(cells[clock - 1 : end])]
            if utm is not None and len(cells) < width:
                cells.insert(utm, "")
            if name is not None:
                end = max(name, name + 1 + len(cells) - width)
                cells[name:end] = [" ".join(cells[name:end])]
            if len(cells) < width:
                raise file.error(Notice("instruments.row-width", count=len(cells), width=width), line)
            yield line, cells

    return Table.of(file, header, rows())
