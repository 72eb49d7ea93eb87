"""The sheets of an xlsx workbook as tab-separated text, so that every text reader can take them."""

import io
import warnings
import zipfile
from datetime import date
from pathlib import Path
from typing import Any

from fieldkit import limits
from fieldkit.errors import FieldkitError, FileError


def sheet_texts(path: Path, data: bytes) -> dict[str, str]:
    """Return the text of each sheet that holds anything, by name. Formulas give their last calculated values."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.FILE_BYTES.check(sum(part.file_size for part in archive.infolist()), f"{path}, once unpacked,")
            if "xl/workbook.xml" not in archive.namelist():
                raise FileError(path, "this archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        import openpyxl

        # openpyxl warns of styles and extensions that it drops; only the values matter here.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {sheet.title: _text(path, sheet) for sheet in book.worksheets}
    except (FieldkitError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl itself.
        raise FileError(path, f"the workbook is damaged ({error}). Save it again, as xlsx or CSV.") from error
    texts = {name: text for name, text in texts.items() if text.strip()}
    if not texts:
        raise FileError(path, "the workbook is empty.")
    return texts


def _text(path: Path, sheet: Any) -> str:
    sheet.reset_dimensions()  # The stated size is only a claim.
    lines, size = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_cell, row)) + "\n")
        size += len(lines[-1])
        limits.FILE_BYTES.check(size, f"{path}, once unpacked,")
        limits.READINGS.check(len(lines), str(path))
    return "".join(lines)


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
