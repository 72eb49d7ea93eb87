"""Writing a file so that a failure leaves the old one, or none, and never half of one."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from fieldkit.errors import FileError, UsageError
from fieldkit.formats.databases import is_database
from fieldkit.notices import Notice

_WINDOWS = sys.platform == "win32"
# The full path of NUL, COM1 or a named pipe starts so.
_WINDOWS_DEVICES = "\\\\.\\"
_spared: ContextVar[tuple[Path, ...]] = ContextVar("spared", default=())


@contextmanager
def sparing(*inputs: Path) -> Iterator[None]:
    """Meanwhile, count these among the inputs of whatever is written."""
    token = _spared.set(inputs)
    try:
        yield
    finally:
        _spared.reset(token)


def protect_inputs(output: Path | None, *inputs: Path | None) -> None:
    """Refuse an output that is one of a command's inputs, or is no ordinary file."""
    if output:
        _refuse_special_file(output)
    inputs += _spared.get()
    if output and output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise UsageError(Notice("writing.is-an-input", output=output))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending, and move it onto `path`, or what that links to, if all ends well."""
    protect_inputs(path)
    if path.is_dir():
        raise FileError(path, Notice("writing.is-a-folder"))
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    scratch = target.with_name(f".{path.stem[:64]}.{os.getpid()}.part{path.suffix}")
    try:
        if is_database(path):
            raise FileError(path, Notice("writing.is-a-database"))
        if _WINDOWS and target.is_file():
            target.open("r+b").close()  # Find a locked file before any other of a set of results is replaced.
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        if _WINDOWS and isinstance(error, PermissionError) and target.is_file():
            raise FileError(path, Notice("writing.locked")) from error
        raise FileError(path, Notice("writing.failed", cause=error.strerror or error)) from error
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)


def _refuse_special_file(path: Path) -> None:
    """Moving a file onto a pipe or a device would destroy it."""
    if _WINDOWS and os.path.abspath(path).startswith(_WINDOWS_DEVICES):  # noqa: PTH100
        special = True
    else:
        special = path.exists() and not (path.is_file() or path.is_dir())
    if special:
        raise FileError(path, Notice("writing.is-a-device"))


def check_result_folder(directory: Path, names: Iterable[str], *inputs: Path | None) -> None:
    """Refuse a place where results of these names plainly cannot go, which is best done before the work."""
    _refuse_special_file(directory)
    if directory.exists() and not directory.is_dir():
        raise FileError(directory, Notice("writing.needs-a-folder"))
    for path in (directory / name for name in names):
        protect_inputs(path, *inputs)
        if path.is_dir():
            raise FileError(path, Notice("writing.folder-in-the-way"))
