"""A file as people really save it, turned into plain lines: any encoding, any line ending, or a workbook's sheet."""

import codecs
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Self

from fieldkit import limits
from fieldkit.errors import FieldkitError, FileError
from fieldkit.formats.databases import refuse_if_in_use
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.survey.types import Bools, Ints

AnyPath = str | PathLike[str]
PADDING = ' \t,;"\xa0'
"""What a spreadsheet leaves around a line that is not part of a table."""
_HEAD_CHARACTERS = 2**17
# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ONE_CELL = re.compile(r'"((?:[^"]|"")*+)"[ \t,;]*')
_NUMBER_ROW = re.compile(r'(?![ \t"]*+[#%/!]).{0,200}?\d[ \t,;|"]++-?\d')
_WESTERN_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_LIKELY_LETTERS = frozenset("áéíóúñÁÉÍÓÚÑäöüßÄÖÜàèêçãõ°ºµ²·Ω")


def sheet_texts(path: Path, data: bytes) -> dict[str, str]:
    """Return the text of each sheet that holds anything, by name. Formulas give their last calculated values."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), path)
            if "xl/workbook.xml" not in archive.namelist():
                raise FileError(path, Notice("decoding.not-a-workbook"))
        import openpyxl

        # openpyxl warns of styles and extensions that it drops; only the values matter here.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {sheet.title: _text(path, sheet) for sheet in book.worksheets}
    except (FieldkitError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl itself.
        raise FileError(path, Notice("decoding.damaged-workbook", error=error)) from error
    texts = {name: text for name, text in texts.items() if text.strip()}
    if not texts:
        raise FileError(path, Notice("decoding.empty-workbook"))
    return texts


def _text(path: Path, sheet: Any) -> str:
    sheet.reset_dimensions()  # The stated size is only a claim.
    lines, size = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_cell, row)) + "\n")
        size += len(lines[-1])
        limits.FILE_BYTES.check(size, path)
        limits.READINGS.check(len(lines), path)
    return "".join(lines)


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


@dataclass(eq=False)
class InputFile:
    """The content of one file, and the warnings that reading it has raised.

    `lines[i]` is line i + 1 of the file, or row i + 1 of a workbook's sheet with tabs between its cells. A binary
    file has no lines.
    """

    path: Path
    data: bytes = field(repr=False)
    sheet: str = ""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def open(cls, path: AnyPath) -> Self:
        path = Path(path)
        try:
            if path.is_dir():
                raise FileError(path, Notice("decoding.folder"))
            refuse_if_in_use(path)
            limits.FILE_BYTES.check(path.stat().st_size, path)
            with path.open("rb") as stream:
                # A pipe has no size to check beforehand.
                data = stream.read() if path.is_file() else stream.read(limits.FILE_BYTES.most + 1)
        except FileNotFoundError:
            raise FileError(path, Notice("decoding.no-file")) from None
        except OSError as error:
            raise FileError(path, Notice("decoding.unreadable", cause=error.strerror or error)) from error
        limits.FILE_BYTES.check(len(data), path)
        return cls(path, data)

    @cached_property
    def sheets(self) -> tuple["InputFile", ...]:
        """The sheets of a workbook that hold anything, or else this file alone."""
        if not self.data.startswith(b"PK\x03\x04"):
            return (self,)

        texts = sheet_texts(self.path, self.data)
        return tuple(InputFile(self.path, text.encode(), name, self.warnings) for name, text in texts.items())

    @cached_property
    def lines(self) -> list[str]:
        """Every line, without its ending. The last is empty if the file ends with a line ending."""
        if self.sheets[0] is not self:
            return self.sheets[0].lines
        text = decode(self.data)
        if "\0" in text[:4096]:
            return []
        # As separate strings, short lines take many times the file's size.
        limits.FILE_LINES.check(text.count("\n"), self.path)
        return _unwrapped(text.split("\n"))

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    @cached_property
    def head(self) -> str:
        """The start of the text in lower case, in which to look for the marks of a format."""
        return "\n".join(self.lines[:2000])[:_HEAD_CHARACTERS].lower()

    def check_row_count(self, start: int = 0, end: int | None = None) -> None:
        """Refuse too many rows of numbers after line `start` and up to line `end`, before any of them is parsed."""
        if len(self.lines) - start > limits.READINGS.most:
            rows = filter(None, map(_NUMBER_ROW.match, islice(self.lines, start, end)))
            limits.READINGS.check(sum(1 for _ in rows), self.path)

    def error(self, cause: str, line: int | None = None) -> FileError:
        """Return the error to raise for this file. Lines count from 1."""
        if self.sheet:
            cause = Notice("common.about", message=cause, subject=Notice("decoding.sheet", sheet=self.sheet))
        return FileError(self.path, cause, line)

    def refuse_rows(self, wrong: Bools, lines: Ints, code: str, **values: object) -> None:
        """Raise the notice of this code at the first row that is wrong anywhere, if there is one."""
        if wrong.any():
            raise self.error(Notice(code, **values), int(lines[wrong.nonzero()[0][0]]))

    def warn(self, message: str) -> None:
        """Note something that was assumed or left out. It reaches the survey's warnings under the file's name."""
        self.warnings.append(Notice("common.in-file", path=self.path.name, cause=message))


def decode(data: bytes) -> str:
    """Return text whose lines end in a line feed, without byte-order marks or the padding that old programs add."""
    text = _characters(data).replace("\ufeff", "").rstrip("\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _unwrapped(lines: list[str]) -> list[str]:
    """Undo what a spreadsheet does to a file that it opened as one column: each line is saved as a quoted cell."""

    def inside(line: str) -> str:
        match = _ONE_CELL.fullmatch(line)
        return match[1].replace('""', '"') if match and not is_number(match[1]) else line

    sample = lines[:: len(lines) // 200 + 1]
    parted = [line for line in sample if re.search(r"[,;\t]", line.rstrip(" \t,;"))]
    parted = parted or [line for line in sample if re.search(r"\d +\d", line)]
    wrapped = sum(inside(line) != line for line in parted)
    return list(map(inside, lines)) if 2 * wrapped > len(parted) else lines


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Field files are mostly ASCII, so unmarked UTF-16 has a zero in every other byte.
    even, odd = data[:2048:2], data[1:2048:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode(_code_page(data[:_HEAD_CHARACTERS]), "replace")


def _code_page(sample: bytes) -> str:
    if b"\0" in sample:
        return "latin-1"
    # Whole words outside ASCII mean another script. A detector tells those well, but not a few stray accents.
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        scripts = ["utf_8", "cp1251", "cp1252", "cp1253", "cp1256", "cp932", "gb18030", "big5", "cp949"]
        if best := from_bytes(foreign, cp_isolation=scripts).best():
            return best.encoding
    # Between digits, this is the dash of a range in Windows' code page, and no letter of another.
    sample = re.sub(rb"(?<=\d) ?\x96 ?(?=\d)", b"", sample)
    high = bytes(byte for byte in sample if byte > 127)
    return max(_WESTERN_CODE_PAGES, key=lambda page: sum(c in _LIKELY_LETTERS for c in high.decode(page, "replace")))


def quoted(text: str) -> str:
    """Return a piece of a file as a message shows it."""
    text = " ".join(text.split())
    return f'"{text[:40]}…"' if len(text) > 41 else f'"{text}"'


def write_lines(path: Path, lines: Iterable[str], ending: str = "\n", encoding: str = "utf-8") -> None:
    """Write a text file whole or not at all."""
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, errors="replace", newline=ending) as stream:
        stream.writelines(f"{line}\n" for line in lines)
