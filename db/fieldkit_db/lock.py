"""One writer to a run.

The lock is SQLite's own, on an empty file beside the project. So it behaves alike on every system, holds between the
threads of one process too, and ends with its process however that dies.
"""

import glob
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from fieldkit_db.errors import SECOND_WRITER, StoreError, explained


class RunLock:
    def __init__(self, project: Path, survey_id: int) -> None:
        self._path = project.with_name(f"{project.name}-run{survey_id}.lock")
        with explained({sqlite3.SQLITE_BUSY: SECOND_WRITER}):
            while (connection := self._try()) is None:
                pass
        self._connection: sqlite3.Connection | None = connection

    def _try(self) -> sqlite3.Connection | None:
        """Lock the file, or return None if its last holder removed it meanwhile."""
        # Python's own open and close would drop the POSIX locks that other threads hold on this file.
        with closing(sqlite3.connect(self._path)), suppress(FileNotFoundError):
            before = self._path.stat()
            connection = sqlite3.connect(self._path, timeout=0.2, isolation_level=None, check_same_thread=False)
            try:
                connection.execute("PRAGMA journal_mode = OFF")
                connection.execute("BEGIN EXCLUSIVE")
                if os.path.samestat(before, self._path.stat()):
                    return connection
            except BaseException:
                connection.close()
                raise
            connection.close()
        return None

    def release(self) -> None:
        if self._connection is None:
            return
        try:
            self._path.unlink(missing_ok=True)
            self._connection.close()
        except OSError:  # Windows removes no open file. There, a later holder is safe from the removal.
            self._connection.close()
            with suppress(OSError):
                self._path.unlink()
        self._connection = None


def remove_stale(project: Path) -> None:
    """Remove the lock files that killed runs left behind."""
    for path in project.parent.glob(f"{glob.escape(project.name)}-run*.lock"):
        with suppress(StoreError, ValueError):
            RunLock(project, int(path.stem.rpartition("-run")[2])).release()
