"""The files that arrive in the folder: which are whole, and which readings were taken from them before."""

import hashlib
import json
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fieldkit.console import (
    ConsoleError,
    FieldkitError,
    Ints,
    Notice,
    Survey,
    ends_whole,
    may_be_export,
    read,
    replacing,
)

_RECORD = ".fieldkit-exports.json"


@dataclass(frozen=True, eq=False)
class Export:
    """`survey` lacks the rows that an earlier export brought, since a console often dumps its whole memory.

    It also lacks those that an interrupted run stored from this very export. `rows` says where the rest are in `whole`.
    """

    path: Path
    survey: Survey
    whole: Survey
    ends_whole: bool
    rows: Ints
    digest: str
    interrupted: bool


@dataclass
class _Sighting:
    """One state of a file. When its size or time changes, it is a new one."""

    stamp: tuple[int, int]
    since: float = field(default_factory=time.monotonic)
    examined: bool = False
    export: Export | None = None
    complaint: str = ""


class Inbox:
    """A file is read once it has not changed for `settle` seconds. No file of the user's is moved or changed."""

    def __init__(self, folder: Path, settle: float) -> None:
        self.folder, self._settle = folder, settle
        self.poll_s = min(0.25, settle / 2)
        self._seen: dict[Path, _Sighting] = {}
        self._used: dict[str, int] = {}
        self._there_at_first: set[Path] = set()

    def open(self) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            self._there_at_first = set(self.folder.iterdir())
            if (record := self.folder / _RECORD).exists():
                self._used = {digest: int(rows) for digest, rows in json.loads(record.read_text("ascii")).items()}
        except OSError as error:
            raise ConsoleError(Notice("folder.unusable", folder=self.folder, cause=error.strerror)) from error
        except (ValueError, TypeError, AttributeError):
            raise ConsoleError(Notice("folder.record-damaged", path=record)) from None

    def look(self) -> None:
        try:
            paths = sorted(self.folder.iterdir())
        except OSError as error:
            raise ConsoleError(Notice("folder.gone", folder=self.folder, cause=error.strerror)) from None
        before, self._seen = self._seen, {}
        for path in filter(may_be_export, paths):
            with suppress(OSError):  # It was renamed as its copy ended.
                status = path.stat()
                stamp = (status.st_size, status.st_mtime_ns)
                self._seen[path] = before[path] if path in before and before[path].stamp == stamp else _Sighting(stamp)
        for path, sighting in self._seen.items():
            if not sighting.examined and time.monotonic() - sighting.since >= self._settle:
                self._examine(path, sighting)

    def _examine(self, path: Path, sighting: _Sighting) -> None:
        try:
            whole = read(path)
            is_whole = ends_whole(path, whole)
        except (FieldkitError, OSError) as error:
            # Windows keeps a file locked while it is copied, so try again later.
            sighting.examined = not isinstance(error if isinstance(error, OSError) else error.__cause__, OSError)
            sighting.since, sighting.complaint = time.monotonic(), Notice("folder.still-waiting", cause=error)
            return
        sighting.examined, sighting.complaint = True, ""
        known = max((rows for digest, rows in self._used.items() if _digest(whole, rows) == digest), default=0)
        digest = _digest(whole, len(whole.readings))
        stored = self._stored_rows(digest)
        if (rows := np.setdiff1d(np.arange(known, len(whole.readings)), stored or [])).size:
            sighting.export = Export(path, whole.take(rows), whole, is_whole, rows, digest, stored is not None)
        elif path not in self._there_at_first:
            sighting.complaint = Notice("folder.stored-before", file=path.name)

    @property
    def is_settling(self) -> bool:
        return any(not (sighting.examined or sighting.complaint) for sighting in self._seen.values())

    def exports(self) -> list[Export]:
        return [sighting.export for sighting in self._seen.values() if sighting.export]

    def complaints(self) -> Iterator[str]:
        return (sighting.complaint for sighting in self._seen.values() if sighting.complaint)

    def rested(self, export: Export, settlings: int) -> bool:
        return time.monotonic() - self._seen[export.path].since >= settlings * self._settle

    def pass_over(self, export: Export) -> None:
        """Offer it no more, unless it changes."""
        self._seen[export.path].export = None

    def _tally(self, digest: str) -> Path:
        return self.folder / f".fieldkit-storing-{digest[:16]}"

    def _stored_rows(self, digest: str) -> list[int] | None:
        """Return the rows that were stored of an export that was begun and not finished, or None for any other."""
        try:
            return [int(row) for row in re.findall(rb"(\d{1,9})\n", self._tally(digest).read_bytes())]
        except OSError:
            return None

    def note_stored(self, export: Export, rows: Ints) -> None:
        """Keep count of the rows of `export.survey` that are in the project, in case the run is killed."""
        try:
            with self._tally(export.digest).open("a", encoding="ascii", newline="") as tally:
                tally.write("".join(f"{row}\n" for row in export.rows[rows]))
        except OSError as error:
            raise ConsoleError(Notice("folder.unwritable", folder=self.folder, cause=error.strerror)) from error

    def mark_used(self, export: Export) -> None:
        self._used[export.digest] = len(export.whole.readings)
        with replacing(self.folder / _RECORD) as scratch:
            scratch.write_text(json.dumps(self._used), "ascii")
        with suppress(OSError):
            self._tally(export.digest).unlink()

    def examine_again(self, export: Export) -> None:
        # Another file may be a copy of this one.
        for path, sighting in self._seen.items():
            if sighting.export:
                sighting.export, sighting.examined = None, path == export.path and export.digest in self._used


def _digest(survey: Survey, rows: int) -> str:
    """Identify the first rows by their places and values, however the file is named or saved."""
    readings = survey.readings.take(slice(rows))
    places = survey.electrodes.locate(readings.abmn)[..., :2].reshape(len(readings), 8)
    values = np.nan_to_num(np.column_stack([places, readings.resistance]).astype(np.float32))
    return hashlib.sha256(values.tobytes()).hexdigest()
