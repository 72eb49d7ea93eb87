"""A folder in which a console's exports arrive, as ``folder://`` names it."""

import os
import re
from contextlib import suppress
from pathlib import Path

from fieldkit.errors import InputError
from fieldkit.formats.databases import is_database
from fieldkit.notices import Notice
from fieldkit.survey.survey import Survey

SEQUENCE_NAME = re.compile(r"seq([0-9]{3,})\.(txt|cmd)")
SETTLE_S = 2.0
_NEVER_READINGS = (
    ".crs",
    ".cmd",
    ".sqz",
    ".sqx",
    ".log",
    ".part",
    ".tmp",
    ".crdownload",
    ".lock",
    "-wal",
    "-shm",
    ".html",
)


def folder_named(target: str, on_windows: bool = os.name == "nt") -> Path:
    """Drop the slash that a URL such as folder:///Z:/x puts before a drive."""
    return Path(re.sub(r"\A/(?=[A-Za-z]:)", "", target) if on_windows else target).expanduser()


def positive_seconds(text: str) -> float:
    if not 0 < (seconds := float(text)) < 1e7:
        raise InputError(Notice("folder.give-seconds"))
    return seconds


def may_be_export(path: Path) -> bool:
    """Pass over hidden and unfinished files, projects, and fieldkit's own sequences."""
    name = path.name.lower()
    if name.startswith((".", "~")) or name.endswith(_NEVER_READINGS) or not path.is_file():
        return False
    with suppress(OSError):
        if is_database(path):
            return False
        # An export is often named after its sequence.
        if SEQUENCE_NAME.fullmatch(name):
            with path.open("rb") as file:
                return file.read(3) != b"#\tX"
    return True


def ends_whole(path: Path, survey: Survey) -> bool:
    """Whether the file that a survey was read from ends with a whole row."""
    return survey.format == "syscal-bin" or path.read_bytes().rstrip(b"\0 ").endswith((b"\n", b"\r"))
