"""Tables with named columns, however they were parted, quoted, titled or padded."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from fieldkit import limits
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.dates import parse_times
from fieldkit.formats.decoding.headings import ColumnHeading
from fieldkit.formats.decoding.numbers import LARGEST, decimal_mark, is_grouped, is_number, number
from fieldkit.formats.decoding.text import InputFile, quoted
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats, Ints

SEPARATORS = ("\t", ";", ",", "|", " ")
"""In the order in which they are tried. A space stands for any run of white space."""

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

_MOST_TITLE_LINES = 60
_LONGEST_HEADING_LINE = 20_000
_MOST_LINES_IN_A_CELL = 20
_CHUNK = 10_000
# A spreadsheet's #REF! or #N/A in the first cell does not make its row a comment.
_COMMENT = re.compile(r'[ "]*#(?!N/A|¡?[A-Z/0]+!|¿?[A-Z]+\?)')
_TOTAL = re.compile(r'[ \t,;|"]*(totals?|totales|suma?|mean|average|promedio):?[ "]*[\t,;|]', re.IGNORECASE)
_AT_INFINITY = re.compile(r"[+-]?(inf(init[yo])?|remot[eo]|∞|[\d.,]+e\+?([3-9]\d|\d{3}))", re.IGNORECASE)
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Header:
    """The row of headings: its line number, and what parts its cells."""

    line: int
    separator: str
    headings: tuple[ColumnHeading, ...]


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text, with the line of each row. Ask for a column by any of its names, in any spelling."""

    file: InputFile
    header: Header
    cells: NDArray[Any]
    lines: Ints

    @classmethod
    def of(cls, file: InputFile, header: Header, rows: Iterable[Row]) -> "Table":
        """Gather rows under their headings. Short rows are padded; one with cells past the headings is refused."""
        width = len(header.headings)
        chunks = [np.empty((0, width), dtype=StringDType())]
        lines: list[int] = []
        rows = iter(rows)
        while chunk := list(islice(rows, _CHUNK)):
            for line, cells in chunk:
                if surplus := " ".join(cells[width:]).strip():
                    raise file.error(
                        Notice("decoding.surplus-cells", count=len(cells), width=width, surplus=quoted(surplus)),
                        line,
                    )
                cells[width:] = [""] * (width - len(cells))
                lines.append(line)
            limits.READINGS.check(len(lines), file.path)
            chunks.append(np.strings.strip(np.array([cells for _, cells in chunk], dtype=StringDType())))
        return cls(file, header, np.concatenate(chunks), np.array(lines, dtype=int))

    def __len__(self) -> int:
        return len(self.lines)

    def under(self, found: Iterable[ColumnHeading]) -> "Table":
        """Return the same cells under other headings."""
        return replace(self, header=replace(self.header, headings=tuple(found)))

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these names that is there."""
        return headings.find(self.header.headings, *names)

    def has(self, *names: str) -> bool:
        return self.find(*names) is not None

    def unit(self, *names: str) -> str:
        """Return the unit that a column's heading states, or else its first cell, or ""."""
        column = self.find(*names)
        return "" if column is None else self.unit_in(column)

    def unit_in(self, column: int) -> str:
        first = next(filter(None, self.cells[:_MOST_TITLE_LINES, column].tolist()), "")
        return self.header.headings[column].unit or headings.measure(first)[1]

    def clear_remotes(self, *names: str) -> None:
        """Empty the cells of a column that put an electrode at infinity, such as "inf"."""
        if (column := self.find(*names)) is not None:
            for cell in filter(_AT_INFINITY.fullmatch, set(self.texts(*names))):
                self.cells[self.cells[:, column] == cell, column] = ""

    def texts(self, *names: str) -> list[str]:
        """Return a column as text; empty strings if there is none."""
        column = self.find(*names)
        return [""] * len(self) if column is None else self.cells[:, column].tolist()

    def times(self, *names: str) -> Floats:
        """Return a column of dates as seconds since 1970."""
        return parse_times(self.file, self.texts(*names))

    def numbers(self, *names: str, unit: str | None = None, required: bool = False, lenient: bool = False) -> Floats:
        """Return a column as numbers, with NaN for a blank cell or an absent column.

        Parameters
        ----------
        unit
            The column's unit where its heading states none, such as "mV", or "" for a fraction. The result is then in
            SI. Without it, numbers come back as they are written.
        required
            Refuse an absent column or a blank cell.
        lenient
            Take words as blank, with a warning. For columns that a survey can do without.
        """
        column = self.find(*names)
        if column is not None:
            return self.numbers_in(column, unit=unit, required=required, lenient=lenient)
        if required:
            raise self.file.error(Notice("decoding.no-column", name=names[0]), self.header.line)
        return np.broadcast_to(np.nan, len(self))

    def numbers_in(
        self, column: int, *, unit: str | None = None, required: bool = False, lenient: bool = False
    ) -> Floats:
        """As `numbers`, for a column given by its index."""
        heading, cells = self.header.headings[column], self.cells[:, column]
        name = quoted(heading.text) if heading.text else str(column + 1)
        stated = self.unit_in(column)
        if not heading.unit and headings.scale(stated, "m" if unit is None else unit) is None:
            stated = ""  # As in electrode "14a": these letters are no unit of this column.
        try:
            values = np.where(cells == "", "nan", cells).astype(float)
            clean = self._decimal != "," and not (np.abs(values) >= LARGEST).any()
        except ValueError:
            clean = False
        if not clean or (np.strings.find(cells, "_") >= 0).any():  # Python reads "1_0" as ten.
            values = self._typed_numbers(cells.tolist(), name, stated, lenient)
        if required and np.isnan(values).any():
            line = int(self.lines[np.isnan(values).argmax()])
            raise self.file.error(Notice("decoding.blank-cell", name=name), line)
        if unit is None:
            return values
        factor = headings.scale(stated, unit)
        if factor is None:
            self.file.warn(
                Notice("decoding.unit-assumed" if unit else "decoding.fraction-assumed", name=name, unit=unit)
            )
        return values * (factor or headings.scale("", unit) or 1.0)

    @cached_property
    def _decimal(self) -> str:
        return decimal_mark(self.cells[:: len(self) // 40 + 1].ravel().tolist())

    def _typed_numbers(self, cells: list[str], name: str, unit: str, lenient: bool) -> Floats:
        distinct = list(dict.fromkeys(cells))
        measures = {
            cell: headings.measure(cell) for cell in distinct if unit in headings.UNITS and number(cell) is None
        }
        mark = decimal_mark([*distinct, *(digits for digits, _ in measures.values())])
        # "1.234" among decimal commas is a thousand or so only if this very column shows such commas.
        other = {",": ".", ".": ","}.get(self._decimal)
        if other and not mark and (doubtful := [c for c in distinct if c.count(other) == 1 and is_grouped(c, other)]):
            cause = Notice("decoding.ambiguous-number", cell=quoted(doubtful[0]), name=name, decimal=self._decimal)
            line = int(self.lines[cells.index(doubtful[0])])
            raise self.file.error(cause, line)
        known = {cell: number(cell, mark) for cell in distinct}
        for cell, (digits, own) in measures.items():
            if own and (factor := headings.scale(own, unit)) and (value := number(digits, mark)) is not None:
                known[cell] = value * factor / headings.UNITS[unit][1]
        if words := [cell for cell, value in known.items() if value is None]:
            line = int(self.lines[cells.index(words[0])])
            if not lenient:
                raise self.file.error(Notice("decoding.word-in-column", word=quoted(words[0]), name=name), line)
            self.file.warn(Notice("decoding.words-as-blank", name=name, word=quoted(words[0]), line=line))
        return np.array([known[cell] for cell in cells], dtype=float)


def split(text: str, separator: str) -> list[str]:
    """Return the cells of one line, unquoted but not trimmed."""
    if '"' not in text:
        return text.split() if separator == " " else text.split(separator)
    if separator == " ":
        return [bare or inside.replace('""', '"') for inside, bare in _SPACED_CELL.findall(text)]
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return text.split(separator)


def find_header(
    file: InputFile, accepts: Callable[[set[str]], bool], start: int = 0, within: int = _MOST_TITLE_LINES
) -> Header | None:
    """Find the first of `within` lines after `start` whose names, as `headings.plain` spells them, are accepted."""
    for header in possible_headers(file, start, within):
        if accepts({name for heading in header.headings for name in heading.names}):
            return header
    return None


def possible_headers(file: InputFile, start: int = 0, within: int = _MOST_TITLE_LINES) -> Iterator[Header]:
    """Yield each line that has words, parted in each way that it could be."""
    for line, text in enumerate(file.lines[start : start + within], start + 1):
        if len(text) > _LONGEST_HEADING_LINE or not re.search(r"[^\W\d]", text):
            continue
        text = re.sub("^ *[#*] *", "", text)
        for separator in SEPARATORS:
            if separator != " " and separator not in text:
                continue
            # A unit in brackets belongs to the word before it.
            cells = split(re.sub(r" +(?=[(\[])", "", text) if separator == " " else text, separator)
            yield Header(line, separator, tuple(map(headings.heading, cells)))


def read_table(file: InputFile, header: Header, end: int | None = None) -> Table:
    """Read the rows under a header, up to line `end` or the end of the file."""
    header = with_units(file, header)
    return Table.of(file, header, rows_under(file, header, end))


def with_units(file: InputFile, header: Header) -> Header:
    """Join a row of units to the header above it."""
    for line, text in enumerate(file.lines[header.line : header.line + 1], header.line + 1):
        units = [headings.plain(cell) for cell in split(text, header.separator)]
        stated = [unit for unit in units if unit]
        if stated and len(units) == len(header.headings) and all(unit in headings.UNITS for unit in stated):
            pairs = zip(header.headings, units, strict=True)
            joined = tuple(ColumnHeading(old.text, old.name, old.unit or unit, old.whole) for old, unit in pairs)
            header = Header(line, header.separator, joined)
    return header


def rows_under(
    file: InputFile, header: Header, end: int | None = None, is_value: Callable[[str], bool] = is_number
) -> Iterator[Row]:
    """Yield the rows of values. Empty rows, comments, repeated headings and rows of words alone are passed over."""
    file.check_row_count(header.line, end)
    names = [heading.name for heading in header.headings if heading.name]
    widest, notes = 0, []
    for line, text in _whole_rows(file, header, end):
        if not text.strip(' \t,;|"\xa0') or _COMMENT.match(text):
            continue
        cells = split(text, header.separator)
        if header.separator == "\t" and len(cells) != len(header.headings):
            cells = _realigned(cells, header)
        if not any(map(is_value, cells)) and not _are_measures(cells):
            if [name for cell in cells if (name := headings.heading(cell).name)] != names:
                notes.append(line)
            continue
        if _TOTAL.match(text):
            file.warn(Notice("decoding.total-row", line=line))
            continue
        if line == len(file.lines) and len(cells) < min(widest, len(names)) and len(names) > 5:
            raise file.error(Notice("decoding.ends-in-row"), line)
        widest = max(widest, len(cells))
        yield line, cells
    if notes:
        file.warn(Notice("decoding.text-rows", lines=notes))


def _are_measures(cells: list[str]) -> bool:
    """Whether most cells are like "2 m". A note such as "spacing, 2 m" is not."""
    units = [headings.measure(cell)[1] for cell in cells if cell.strip()]
    return 2 * sum(map(bool, units)) > len(units)


def _whole_rows(file: InputFile, header: Header, end: int | None) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those that a line break inside a quoted cell has parted."""
    lines = enumerate(islice(file.lines, header.line, end), header.line + 1)
    opens = re.compile(rf'(^|{re.escape(header.separator)})"([^"]|"")*$')
    for line, text in lines:
        if text.count('"') % 2 and opens.search(text[-_LONGEST_HEADING_LINE:]):
            below = file.lines[line : line + _MOST_LINES_IN_A_CELL]
            closing = next((count for count, rest in enumerate(below, 1) if rest.count('"') % 2), 0)
            # Two stray quotes must not swallow the readings between them.
            joined = " ".join([text, *below[:closing]])
            if closing and not any(
                len(part.split(header.separator)) >= len(header.headings) for part in below[: closing - 1]
            ):
                list(islice(lines, closing))
                yield line, joined
                continue
        yield line, text


def _realigned(cells: list[str], header: Header) -> list[str]:
    """Fit a typed row, lined up with extra tabs or with spaces, to its headings if it has a word for each."""
    words = " ".join(cells).split()
    # A date with its time is two words, which an empty cell further on would hide.
    dated = any(re.search(r"\S +\d\d?:\d\d", cell) for cell in cells)
    if dated or len(words) != sum(bool(heading.text) for heading in header.headings):
        return cells
    remaining = iter(words)
    return [next(remaining) if heading.text else "" for heading in header.headings]


def blank_header(width: int, separator: str, line: int = 0) -> Header:
    """Return a header for a table that has none, and whose rows come after `line`."""
    return Header(line, separator, (headings.heading(""),) * width)


def guess_separator(texts: Sequence[str]) -> str:
    """Tell what parts these rows of values, which have no heading to go by."""
    bare = [re.sub('"[^"]*"', "0", text).strip() for text in texts]
    for separator in ("\t", ";", "|"):
        if 2 * sum(separator in text for text in bare) > len(bare):
            return separator
    spaced = [text.split() for text in bare]
    decimals = all(len(words) > 1 and all(is_number(w) and w[-1] != "," for w in words if "," in w) for words in spaced)
    return "," if any("," in text for text in bare) and not decimals else " "
