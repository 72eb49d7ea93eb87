"""Tables of electrodes or ground points: positions, map coordinates, or heights against distance. Also AGI's .trn."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldkit import limits
from fieldkit.formats import headings
from fieldkit.formats.numbers import is_number, number
from fieldkit.formats.table import Header, Table, blank_header, find_header, guess_separator, read_table, split
from fieldkit.formats.text import AnyPath, InputFile, quoted
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.placing import is_remote_mark
from fieldkit.survey.terrain import horizontal_distances
from fieldkit.survey.types import Bools, Floats

Distances = Literal["tape", "horizontal"]

_X, _Y = ("easting", "x", "e"), ("northing", "y")
_Z = ("z", "elevation", "h", "topo", "topography")
_ALONG = ("tape", "horizontal", "distance", "xequi", "nominal", "nominalx")
_ELECTRODE = ("label", "electrode")
_POINT = ("number", "name", "point", "station", "id", "n")
_MOST_ROWS = 200_000
_WGS84_RADIUS_M, _WGS84_ECCENTRICITY_SQUARED = 6_378_137.0, 6.694379990e-3


@dataclass(frozen=True, eq=False)
class Points:
    """The rows of a table. What it lacks is None or empty.

    Attributes
    ----------
    plan : (rows, 2)
        x and y in metres.
    along, distances
        The distance along the line, and how it was measured if the table says.
    labels, are_electrodes
        A name for each row, and whether its heading says that these name electrodes.
    """

    file: InputFile
    heights: Floats | None
    plan: Floats | None
    along: Floats | None
    distances: Distances | None
    labels: tuple[str, ...]
    are_electrodes: bool
    remote: Bools
    buried: Bools

    def __len__(self) -> int:
        return len(self.remote)


def read_electrodes(path: AnyPath) -> Electrodes:
    """Read a table with one row for each electrode, in the order of their numbers."""
    points = read_points(path)
    heights = np.zeros(len(points)) if points.heights is None else points.heights
    plan = points.plan
    if plan is None:
        if points.along is None:
            raise points.file.error("this table has heights but no positions. Add a column x.")
        along = horizontal_distances(points.along, heights) if points.distances == "tape" else points.along
        plan = np.column_stack([along, np.zeros(len(points))])
    limits.ELECTRODES.check(len(points), str(path))
    labels = points.labels if points.are_electrodes else ()
    return Electrodes.at(np.column_stack([plan, heights]), remote=points.remote, buried=points.buried, labels=labels)


def read_points(path: AnyPath) -> Points:
    whole = InputFile.open(path)
    headed = [(sheet, header) for sheet in whole.sheets if (header := _header(sheet))]
    file = headed[0][0] if headed else whole.sheets[0]
    if len(whole.sheets) > 1:
        file.warn(f"only sheet {quoted(file.sheet)} is read.")
    table = read_table(file, headed[0][1]) if headed else _unheaded(file)
    if not len(table):
        raise file.error("there are no rows of positions or heights under the headings.")
    if len(table) > _MOST_ROWS:
        raise file.error(f"it has {len(table):,} points, and the limit is {_MOST_ROWS:,}. Keep those near the line.")
    return _points(table)


def _header(file: InputFile) -> Header | None:
    if header := find_header(file, _accepts):
        return header
    # One word is a heading only over one column. Over more, as "Topography" may be, it is a title.
    if header := find_header(file, lambda names: bool(names & {*_Z, "x"})):
        below = [text for text in file.lines[header.line : header.line + 20] if text.strip()]
        if len(header.headings) == 1 and all(is_number(text.strip('" ')) for text in below):
            return header
    return None


def _accepts(names: set[str]) -> bool:
    if names & set(_Z):
        return bool(names & {*_X, *_ALONG, *_ELECTRODE, *_POINT, "longitude"})
    return bool(names & {*_X, "longitude"}) and bool(names & {*_Y, *_ELECTRODE, "latitude", "depth"})


def _points(table: Table) -> Points:
    def column(*names: str) -> Floats | None:
        return table.numbers(*names, unit="m", required=True) if table.has(*names) else None

    heights, x, along = column(*_Z), column(*_X), column(*_ALONG)
    y = column(*_Y, *["n"] * table.has("e"))
    buried = _flags(table, "buried")
    if (depths := column("depth")) is not None:
        heights, buried = (0 if heights is None else heights) - depths, buried | (depths > 0)
    if x is None and table.has("latitude") and table.has("longitude"):
        x, y = _local_metres(table)
    remote = _flags(table, "remote")
    plan = None
    if x is not None:
        plan = np.column_stack([x, np.zeros(len(x)) if y is None else y])
        remote |= is_remote_mark(plan)
    distances: Distances | None = "horizontal" if table.has("horizontal") else None
    names = (*_ELECTRODE, *(name for name in _POINT if name != "n" or not table.has("e")))
    labels = tuple(table.texts(*names)) if table.has(*names) else ()
    distances = "tape" if table.has("tape") else distances
    return Points(table.file, heights, plan, along, distances, labels, table.has(*_ELECTRODE), remote, buried)


def _flags(table: Table, name: str) -> Bools:
    return np.array(
        [headings.plain(cell) not in ("", "0", "00", "no", "n", "false", "falso") for cell in table.texts(name)]
    )


def _local_metres(table: Table) -> tuple[Floats, Floats]:
    """Turn degrees into metres east and north of the first point, on the plane that touches WGS 84 there."""
    latitude, longitude = (table.numbers(name, required=True) for name in ("latitude", "longitude"))
    if (wrong := (np.abs(latitude) > 90) | (np.abs(longitude) > 360)).any():
        raise table.file.error("latitude and longitude must be decimal degrees.", int(table.lines[wrong.argmax()]))
    table.file.warn("latitude and longitude are turned into metres east and north of the first point.")
    middle = np.radians(latitude.mean())
    flattening = 1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    across = _WGS84_RADIUS_M / np.sqrt(flattening)
    east = np.radians((longitude - longitude[0] + 180) % 360 - 180) * across * np.cos(middle)
    return east, np.radians(latitude - latitude[0]) * across * (1 - _WGS84_ECCENTRICITY_SQUARED) / flattening


def _unheaded(file: InputFile) -> Table:
    """Read bare columns, after any title, count or .trn header, and name them by their number."""
    texts = [(line, text) for line, text in enumerate(file.lines[:400]) if text.strip(' \t,;"')]
    texts = [(line, text) for line, text in texts if not text.lstrip().startswith(("#", ";"))]
    numeric = [(line, text) for line, text in texts if re.search(r"\d[\s,;\"]*$", text) and not _is_title(text)]
    if not numeric:
        raise file.error("no positions or heights were found. A table needs columns such as x and z.")
    separator = guess_separator([text for _, text in numeric])
    if separator == "," and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", text) for _, text in numeric):
        separator = _one_column_or_two(file, [text for _, text in numeric])
    widths = [sum(bool(cell.strip()) for cell in split(text, separator)) for _, text in numeric]
    width = int(np.bincount(widths).argmax()) if len(widths) > 2 else max(widths)
    first = widths.index(width)
    if width > 4 or any(other != 1 for other in widths[:first]):
        cause = "these columns have no headings that fieldkit knows. Name them, such as x, y and z."
        raise file.error(cause, numeric[0][0] + 1)
    cells = split(numeric[first][1], separator)
    used = [index for index, cell in enumerate(cells) if cell.strip()]
    table = read_table(file, blank_header(used[-1] + 1, separator, numeric[first][0]))
    names = _bare_names(table, used)
    unit = re.search(r"^\W*units?\s*[=:]\s*(\w+)", file.head, re.MULTILINE)
    if unit and first and width == 2:  # A .trn file, whose flag says how its distances were measured.
        flag = number(numeric[first - 1][1].strip(' \t,;"'))
        names = [f"{name} ({unit[1]})" for name in ("tape" if flag == 2 else "horizontal", "z")]
    elif width > 1:
        file.warn(f"the columns have no headings that fieldkit knows, and are taken as {', '.join(names)}.")
    by_column = dict(zip(used, names, strict=True))
    found = tuple(headings.heading(by_column.get(index, "")) for index in range(used[-1] + 1))
    return replace(table, header=Header(table.header.line, separator, found))


def _is_title(text: str) -> bool:
    words = re.findall(r'[^\s,;|"]+', text)
    return sum(not is_number(word) for word in words) > (len(words) > 2 and bool(re.search(r"\d", words[0])))


def _one_column_or_two(file: InputFile, texts: list[str]) -> str:
    """Tell heights with decimal commas, "101,5", from whole distances and heights, "0,101"."""
    wholes = np.array([float(text.partition(",")[0]) for text in texts])
    rising = len(wholes) > 1 and (np.diff(wholes) > 0).all() and all("," in text for text in texts)
    if rising and wholes[0] > 5:
        raise file.error('it is unclear whether the commas part columns or mark decimals. Add headings: "x,z" or "z".')
    return "," if rising else " "


def _bare_names(table: Table, used: list[int]) -> list[str]:
    cells = table.cells[:, used[0]].tolist()
    numbered = not all(map(is_number, cells)) or [number(cell) for cell in cells] == list(range(1, len(cells) + 1))
    if len(used) == 3 and numbered:
        second = table.numbers_in(used[1])
        # 1, 2, 3 beside a constant is x beside y; beside a rising column it is the electrode's number.
        numbered = bool((np.diff(second) > 0).all()) or not all(map(is_number, cells))
        return ["number", "x", "z"] if numbered else ["x", "y", "z"]
    if len(used) == 4 and not numbered and set(table.cells[:, used[3]].tolist()) <= {"0", "1"}:
        return ["x", "y", "z", "buried"]
    if len(used) == 2 and not all(map(is_number, cells)):
        return ["label", "z"]
    return [["z"], ["x", "z"], ["x", "y", "z"], ["number", "x", "y", "z"]][len(used) - 1]
