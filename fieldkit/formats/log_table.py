"""Borehole logs, a water table and labels, from one small table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldkit import limits
from fieldkit.formats.csv_output import from_text
from fieldkit.formats.decoding.headings import measure, plain
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.table import Header, Row, Table, rows_under, with_units
from fieldkit.formats.decoding.text import AnyPath, InputFile, quoted
from fieldkit.formats.log_headings import log_header
from fieldkit.notices import Notice
from fieldkit.survey import maps
from fieldkit.survey.ground_truth import BoreholeLog, GroundMark, GroundTruth, LogInterval

_WATER = re.compile(
    r"(static|standing|rest)?(ground)?water(table|level|strike)|(ground)?water|[sg]?wl|wt|nf|agua"
    r"|(nivel|napa|capa)(del?)?(freatic[oa]|estatico|piezometrico|agua)"
)
_LABEL = re.compile("label|text|note|etiqueta|texto|nota|rotulo")
_END = re.compile("eoh|endof(bore)?hole|td|totaldepth|fin(del?(sondeo|pozo))?")
_RANGE = re.compile(r"(\d[\d.,]*) *(?:m|ft)? *(?:[-–—]|to|a) *(\d[\d.,]*) *(m|ft)?", re.IGNORECASE)
_CHAINAGE = re.compile(r"(?:[a-z]{1,2}\.? *)?(\d+)\+(\d{2,3})([.,]\d+)?", re.IGNORECASE)
_HEX = re.compile(r"#?([0-9a-f]{6})", re.IGNORECASE)
_SPANISH_COLOURS = {
    "rojo": "red",
    "azul": "blue",
    "verde": "green",
    "amarillo": "yellow",
    "naranja": "orange",
    "gris": "grey",
    "marron": "brown",
    "cafe": "brown",
    "pardo": "brown",
    "negro": "black",
    "blanco": "white",
    "rosa": "pink",
}
_DEEPEST_M = 2e4
_SAME_M = 0.011


@dataclass(frozen=True)
class _Entry:
    """A row of the table, with None for what it leaves blank."""

    row: int
    name: str
    line: str
    kind: str
    label: str
    colour: str
    x: float | None
    y: float | None
    offset: float | None
    top: float | None
    bottom: float | None
    thickness: float | None
    elevation: float | None
    water: float | None
    waterelevation: float | None

    @property
    def place(self) -> dict[str, Any]:
        return {"x": self.x, "y": self.y, "line": self.line, "offset": abs(self.offset or 0.0)}

    @property
    def depth(self) -> float | None:
        return self.bottom if self.top is None else self.top

    def says(self, words: re.Pattern[str]) -> bool:
        return bool(words.fullmatch(plain(self.kind)) or words.fullmatch(plain(self.name)))


def read_ground_truth(path: AnyPath) -> GroundTruth:
    """Read borehole logs, a water table and labels from a table, with a row for each unit of each hole.

    Parameters
    ----------
    path
        Text or a workbook. Its columns are name; x, or easting and northing; top and bottom, or only one of them; and
        label. Elevation, water, colour and line may be added. A row named "water table" or "label" is no hole.

    Returns
    -------
    GroundTruth
        Give it as `truth` to a `Style` or to `set_style`.

    Examples
    --------
    >>> import fieldkit
    >>> truth = fieldkit.read_ground_truth("boreholes.csv")  # doctest: +SKIP
    """
    whole = InputFile.open(path)
    headed = [(sheet, header) for sheet in whole.sheets if (header := log_header(sheet))]
    if not headed:
        raise whole.error(Notice("truth.no-header"))
    file, header = headed[0]
    if len(headed) > 1:
        file.warn(Notice("positions.one-sheet", sheet=quoted(file.sheet)))
    limits.LOG_ROWS.check(sum(bool(text.strip(" \t,;")) for text in file.lines[header.line :]), path)
    header = with_units(file, header)
    table = _with_ranges_parted(Table.of(file, header, _rows(file, header)))
    entries, crs = _entries(table)
    labels, water, holes = [], [], []
    for entry in entries:
        if entry.says(_LABEL):
            labels.append(_label(entry, file))
        elif _is_water_point(entry, has_logs=table.has("name", "label")):
            water.append(_water_point(entry, file))
        else:
            holes.append(entry)
    logs = []
    for rows in _by_hole(holes, file):
        log, notes = _log(rows, file)
        logs.append(log)
        labels += notes
    if not (logs or water or labels):
        raise file.error(Notice("truth.no-rows"))
    return GroundTruth(tuple(logs), tuple(water), tuple(labels), crs, tuple(file.warnings))


def _rows(file: InputFile, header: Header) -> Iterator[Row]:
    """Yield the rows, with a description in the last column whole, though it holds the separator unquoted."""
    names = [one.name for one in header.headings]
    last = len(names) - 1

    def is_value(cell: str) -> bool:
        return is_number(measure(cell)[0]) or bool(_RANGE.fullmatch(cell.strip()))

    for line, cells in rows_under(file, header, is_value=is_value):
        if names[last] == "label" and len(cells) > len(names) and not is_number(cells[last]):
            glue = f"{header.separator.strip()} "
            cells[last:] = [glue.join(filter(None, map(str.strip, cells[last:])))]
        yield line, cells


def _with_ranges_parted(table: Table) -> Table:
    """Turn a column of depths into bottoms, and into tops too where its cells are such as "0 - 2.5"."""
    if (column := table.find("depth")) is None or table.has("bottom"):
        return table
    ranges = [_RANGE.fullmatch(cell) for cell in table.texts("depth")]
    found, cells = list(table.header.headings), table.cells.copy()
    found[column] = found[column].named("bottom")
    if any(ranges) and not table.has("top"):
        cells = np.column_stack([cells, np.full_like(cells[:, 0], "")])
        found.append(found[column].named("top"))
        for row, match in enumerate(ranges):
            if match:
                cells[row, [-1, column]] = [f"{match[end]} {match[3] or ''}".strip() for end in (1, 2)]
    return replace(table, cells=cells).under(found)


def _entries(table: Table) -> tuple[list[_Entry], str]:
    _read_chainages(table)
    lengths = ("offset", "top", "bottom", "thickness", "elevation", "waterelevation")
    columns = {name: table.numbers(name, unit="m") for name in lengths}
    # A water level is often "dry", or "not met".
    columns["water"] = table.numbers("water", unit="m", lenient=True)
    downward = np.concatenate([columns["top"], columns["bottom"]])
    if (downward < 0).any() and not (downward > 0).any():
        table.file.warn(Notice("truth.negative-depths"))
        columns |= {name: np.abs(columns[name]) for name in ("top", "bottom", "water")}
    for name in ("top", "bottom", "thickness"):
        table.file.refuse_rows((columns[name] < 0) | (columns[name] > _DEEPEST_M), table.lines, "truth.not-a-depth")
    columns["x"], columns["y"], crs = _places(table)
    far = np.abs(np.column_stack(list(columns.values()))) > 1e8
    table.file.refuse_rows(far, table.lines, "truth.not-a-place")
    texts = {name: list(map(_text, table.texts(name))) for name in ("name", "line", "kind", "label")}
    texts["colour"] = _colours(table)
    if _has_only_labels(table):
        texts["kind"] = ["label"] * len(table)
    values: dict[str, Any] = texts | {
        name: [None if math.isnan(value) else value + 0.0 for value in column.tolist()]
        for name, column in columns.items()
    }
    rows = enumerate(table.lines.tolist())
    return [_Entry(line, **{name: column[row] for name, column in values.items()}) for row, line in rows], crs


def _has_only_labels(table: Table) -> bool:
    """Words with no name of a hole are labels if they have no depth, or a heading such as Text."""
    if (column := table.find("label")) is None or table.has("name", "kind", "top", "thickness"):
        return False
    heading = plain(table.header.headings[column].text)
    return not table.has("bottom") or heading in ("text", "texto", "note", "nota")


def _text(cell: str) -> str:
    """A ditto mark or a dash says no more than an empty cell."""
    return "" if cell in ('"', "''", "-", "–", "〃") else " ".join(from_text(cell).split())


def _read_chainages(table: Table) -> None:
    """Turn "1+250" into 1250."""
    if (column := table.find("distance")) is not None:
        for row, cell in enumerate(table.texts("distance")):
            if match := _CHAINAGE.fullmatch(cell):
                table.cells[row, column] = f"{int(match[1] + match[2])}{match[3] or ''}"


def _places(table: Table) -> tuple[Any, Any, str]:
    """Return x, y and their system. A row that has a place on the map and a distance too keeps the first."""
    x, y, distance = (table.numbers(name, unit="m") for name in ("easting", "northing", "distance"))
    crs = ""
    if np.isnan(y).all() and table.has("latitude") and table.has("longitude"):
        x, y = table.numbers("longitude"), table.numbers("latitude")
        plan = np.column_stack([x, y])
        table.file.refuse_rows(np.abs(plan) > (360, 90), table.lines, "positions.not-degrees")
        table.file.refuse_rows(np.isnan(x) != np.isnan(y), table.lines, "truth.half-a-place")
        if (given := np.isfinite(x)).any():
            crs = maps.utm_zone(plan[given])
            plan[given] = maps.transformed(plan[given], maps.WGS84, crs)
            x, y = plan.T
    table.file.refuse_rows(np.isnan(x) & np.isfinite(y), table.lines, "truth.half-a-place")
    return np.where(np.isfinite(y) | np.isnan(distance), x, distance), y, crs


def _colours(table: Table) -> list[str]:
    cells = table.texts("colour")
    known = {cell: _colour(cell) for cell in dict.fromkeys(cells) if cell}
    if unknown := [quoted(cell) for cell, colour in known.items() if not colour]:
        table.file.warn(Notice("truth.unknown-colours", colours=unknown))
    return [known.get(cell, "") for cell in cells]


def _colour(cell: str) -> str:
    from matplotlib.colors import CSS4_COLORS, XKCD_COLORS

    if match := _HEX.fullmatch(re.sub(r"^#(\w)(\w)(\w)$", r"\1\1\2\2\3\3", cell)):
        return f"#{match[1].lower()}"
    name = _SPANISH_COLOURS.get(plain(cell), plain(cell))
    # The web's brown is a red, which no geologist means.
    found = (name != "brown" and CSS4_COLORS.get(name)) or XKCD_COLORS.get(f"xkcd:{name}")
    return str(found or XKCD_COLORS.get(f"xkcd:{cell.lower()}", "")).lower()


def _is_water_point(entry: _Entry, has_logs: bool) -> bool:
    """Whether a row is a point of the water table that belongs to no hole."""
    if _WATER.fullmatch(plain(entry.name)):
        return True
    if has_logs:
        is_water = entry.says(_WATER) or (_WATER.fullmatch(plain(entry.label)) and None in (entry.top, entry.bottom))
        return bool(is_water) and not entry.name and entry.x is not None
    return entry.depth is None and (entry.water, entry.waterelevation) != (None, None)


def _water_point(entry: _Entry, file: InputFile) -> GroundMark:
    depth = entry.depth if entry.water is None else entry.water
    elevation = entry.waterelevation
    if elevation is None and entry.elevation is not None:
        elevation = entry.elevation - (depth or 0.0)
    if depth is None and elevation is None:
        raise file.error(Notice("truth.no-depth"), entry.row)
    return GroundMark("", depth, elevation, **entry.place)


def _label(entry: _Entry, file: InputFile) -> GroundMark:
    text = entry.label or ("" if _LABEL.fullmatch(plain(entry.name)) else entry.name)
    if not text or entry.x is None:
        raise file.error(Notice("truth.incomplete-label"), entry.row)
    elevation = None if entry.elevation is None else entry.elevation - (entry.depth or 0.0)
    return GroundMark(text, entry.depth, elevation, **entry.place)


def _by_hole(entries: list[_Entry], file: InputFile) -> list[list[_Entry]]:
    """Group the rows. One with no name goes on with the hole above it, unless it stands at another place."""
    holes: dict[object, list[_Entry]] = {}
    rows: list[_Entry] = []
    for entry in entries:
        if entry.name:
            rows = holes.setdefault((entry.name.casefold(), _line_of(entry, rows)), [])
        elif not rows or (entry.x is not None and _differ(entry, _first(rows, "x"), _first(rows, "y"))):
            rows = holes.setdefault((entry.x, entry.y, entry.line), [])
        if entry.x is not None and _differ(entry, _first(rows, "x"), _first(rows, "y")):
            raise file.error(Notice("truth.two-places", name=quoted(entry.name)), entry.row)
        rows.append(entry)
    return list(holes.values())


def _line_of(entry: _Entry, above: list[_Entry]) -> str:
    """A hole where two lines cross may be listed for each, with the line on its first row only."""
    goes_on = above and not entry.line and above[0].name.casefold() == entry.name.casefold()
    return (above[0] if goes_on else entry).line.casefold()


def _differ(entry: _Entry, x: float | None, y: float | None) -> bool:
    pairs = ((entry.x, x), (entry.y, y))
    return any(abs(own - other) > _SAME_M for own, other in pairs if own is not None and other is not None)


def _first(rows: list[_Entry], name: str) -> Any:
    return next((value for row in rows if (value := getattr(row, name)) not in (None, "")), None)


def _log(rows: list[_Entry], file: InputFile) -> tuple[BoreholeLog, list[GroundMark]]:
    """Return a hole, and its rows of one depth as labels."""
    name, collar, water = _first(rows, "name") or "", _first(rows, "elevation"), _first(rows, "water")
    place = replace(rows[0], **{key: _first(rows, key) for key in ("x", "y", "offset")}).place
    if water is None and (level := _first(rows, "waterelevation")) is not None:
        if collar is None:
            raise file.error(Notice("truth.water-needs-collar", name=quoted(name)), rows[0].row)
        water = collar - level
    units, notes = [], []
    for row in rows:
        has_extent = row.thickness or (None not in (row.top, row.bottom) and row.top != row.bottom)
        if (row.says(_WATER) or _WATER.fullmatch(plain(row.label))) and not has_extent:
            water = row.depth if water is None else water
        elif row.top is not None and row.top == row.bottom and not _END.fullmatch(plain(row.label)):
            notes += [GroundMark(row.label, row.top, **place)] * bool(row.label)
        elif row.depth is not None or row.thickness is not None:
            units.append(row)
        elif row.label and (row.water, row.waterelevation) == (None, None):
            raise file.error(Notice("truth.no-depth"), row.row)
    return BoreholeLog(name, tuple(_intervals(units, name, file)), collar, water, **place), notes


def _intervals(rows: list[_Entry], name: str, file: InputFile) -> Iterator[LogInterval]:
    """A unit with no top starts where the one above ends, and one with no bottom ends where the next starts."""
    if len(rows) > 1 and rows[0].bottom == 0 and rows[0].label and all(row.top is None for row in rows):
        # Depths that start at 0 are tops.
        rows = [replace(row, top=row.bottom, bottom=None) for row in rows]
    if all(row.top is not None for row in rows):
        rows = sorted(rows, key=lambda row: row.top or 0.0)
    above = 0.0
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        if _END.fullmatch(plain(row.label)) or (not row.label and below is None and row.bottom is None and above):
            continue
        top, bottom = above if row.top is None else row.top, row.bottom
        if row.thickness is not None and row.top is None and bottom is not None:
            top = max(above, bottom - row.thickness)
        if bottom is None and row.thickness is not None:
            bottom = top + row.thickness
        elif bottom is None and below is not None:
            if (bottom := below.top) is None:
                raise file.error(Notice("truth.no-depth"), row.row)
        elif bottom is None:
            bottom = top + max(1.0, 0.1 * top)
            file.warn(Notice("truth.open-ended", name=quoted(name), bottom=bottom))
        if bottom == top == 0 and not row.label:
            continue
        if bottom <= top:
            raise file.error(Notice("truth.upside-down", name=quoted(name), top=top, bottom=bottom), row.row)
        if top < above - _SAME_M:
            raise file.error(Notice("truth.overlap", name=quoted(name), top=top, above=above), row.row)
        yield LogInterval(top, bottom, row.label, row.colour)
        above = bottom
