"""Writing tables that a spreadsheet opens safely."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.wording import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t")
_CHUNK = 20_000


def write_csv(path: Path, columns: Mapping[str, ArrayLike], digits: int = 12) -> None:
    """Write equally long columns under their headings, whole or not at all. NaN and infinity become empty cells."""
    write_csv_parts(path, [columns], digits)


def write_csv_parts(path: Path, parts: Iterable[Mapping[str, ArrayLike]], digits: int = 12) -> None:
    """Write tables with the same headings as one, holding one at a time. The first decides the byte-order mark."""
    columns = next(parts := iter(parts))
    arrays = [np.asarray(values) for values in columns.values()]
    texts = [list(columns), *(set(map(str, array.tolist())) for array in arrays if array.dtype.kind in "OUT")]
    # Excel takes a file for UTF-8 only if it has the mark, which other programs would rather not see.
    encoding = "utf-8" if all(printable(text).isascii() for group in texts for text in group) else "utf-8-sig"
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, errors="replace", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        for part in chain([columns], parts):
            writer.writerows(formatted_rows([np.asarray(values) for values in part.values()], digits))


def formatted_rows(columns: list[NDArray[Any]], digits: int = 12, blank: str = "") -> Iterator[tuple[str, ...]]:
    """Yield rows of cells, formatting a few thousand at a time."""
    for start in range(0, len(columns[0]), _CHUNK):
        yield from zip(*(_cells(column[start : start + _CHUNK], digits, blank) for column in columns), strict=True)


def zero_filled(columns: Mapping[str, NDArray[Any]]) -> list[str]:
    """Return the warning, if one is due, for a format that writes 0 where a column has no value."""
    gaps = [name for name, values in columns.items() if not np.isfinite(values).all()]
    return [Notice("writing.zero-filled", columns=gaps)] if gaps else []


def _cells(values: NDArray[Any], digits: int, blank: str) -> list[str]:
    if values.dtype.kind in "OUT":
        return ["" if value is None else as_text(str(value)) for value in values.tolist()]
    distinct, rows = np.unique(values + 0, return_inverse=True)  # Adding zero turns True into 1 and -0.0 into 0.0.
    words = np.array([f"{value:.{digits}g}" for value in distinct.tolist()], dtype=object)
    words[~np.isfinite(distinct)] = blank
    return words[rows].tolist()


def as_text(cell: str) -> str:
    """Return a cell that a spreadsheet never runs as a formula, and a terminal never obeys. See `from_text`."""
    cell = printable(" ".join(cell.splitlines()))
    return f"'{cell}" if cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell
