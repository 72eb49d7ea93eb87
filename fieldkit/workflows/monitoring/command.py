"""The user's command for alerts. No shell reads it, and nothing from the project enters its arguments."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path

from fieldkit.acquisition.timetable import Wait
from fieldkit.errors import UsageError
from fieldkit.notices import FrontEnd, Notice, described
from fieldkit.project.monitoring import Alert
from fieldkit.wording import printable

_POLL_S = 0.05
_SHOWN_BYTES = 300
_PASSWORD = re.compile(r"FIELDKIT_\w+_PASSWORD")


def words_of(command: str | Sequence[str | PathLike[str]], on_windows: bool = os.name == "nt") -> list[str]:
    """Split a text at spaces outside quotes. On Windows a backslash belongs to a path."""
    if not isinstance(command, str):
        return [fspath(word) for word in command]
    if Path(command).is_file():
        return [command]
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if on_windows else "\\"
    try:
        return list(lexer)
    except ValueError:
        raise UsageError(Notice("monitor.open-quote")) from None


class AlertCommand:
    """Is checked when the monitor starts, while someone is there to mend it."""

    def __init__(self, command: str | Sequence[str | PathLike[str]], timeout: float, project: Path, page: Path) -> None:
        name, *arguments = words_of(command) or [""]
        name = os.path.expanduser(name)  # noqa: PTH111  A Path would drop the ./ that keeps it from being searched for.
        if (program := shutil.which(name)) is None:
            raise UsageError(Notice("monitor.no-program", program=name))
        if sys.platform == "win32" and Path(program).suffix.lower() in (".bat", ".cmd"):
            raise UsageError(Notice("monitor.needs-a-shell", program=name))
        self._words, self._timeout = [str(Path(program).absolute()), *arguments], timeout
        self._places = {"project": str(project.absolute()), "page": str(page.absolute())}

    def run(self, alert: Alert, wait: Wait) -> Notice | None:
        """Run it to its end or its time limit, and return what went wrong."""
        notice = described(alert.message, FrontEnd.COMMAND_LINE)
        facts = {"alert": alert.kind.value, "message": printable(notice["text"]), "date": alert.date, **self._places}
        environment = {name: value for name, value in os.environ.items() if not _PASSWORD.fullmatch(name)}
        environment |= {f"FIELDKIT_{name.upper()}": value for name, value in facts.items()}
        environment["FIELDKIT_ELECTRODES"] = ",".join(map(str, alert.electrodes))
        told = {**facts, "code": notice["code"], "time": alert.time, "electrodes": alert.electrodes}
        program = Path(self._words[0]).name
        try:
            # Files, since a pipe that nobody empties, or that a child of the command keeps open, would hang.
            with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as said:
                given.write(f"{json.dumps(told)}\n".encode())
                given.seek(0)
                process = subprocess.Popen(
                    self._words, stdin=given, stdout=said, stderr=said, env=environment, start_new_session=True
                )
                if (status := self._await(process, wait)) is None:
                    return Notice("monitor.command-timeout", program=program, seconds=self._timeout)
                said.seek(max(0, said.seek(0, os.SEEK_END) - _SHOWN_BYTES))
                output = " ".join(said.read(_SHOWN_BYTES).decode(errors="replace").split())
        except OSError as error:
            return Notice("monitor.command-not-started", program=program, cause=error.strerror or str(error))
        return Notice("monitor.command-failed", program=program, status=status, output=output) if status else None

    def _await(self, process: subprocess.Popen[bytes], wait: Wait) -> int | None:
        try:
            for _ in range(max(1, round(self._timeout / _POLL_S))):
                if process.poll() is not None:
                    break
                wait(_POLL_S)
            return process.poll()
        finally:
            if process.poll() is None:
                if sys.platform != "win32":
                    with suppress(OSError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()
