"""Failures that a user can act on. Each message names the cause and what to do."""

from os import PathLike


class FieldkitError(Exception):
    """The base of every failure that is shown as one message, without a traceback."""


class InputError(FieldkitError, ValueError):
    """A file, a value or a request cannot be used."""


class FileError(InputError):
    """A file cannot be used. The message starts with its path, and the line where there is one."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)
        self.path, self.cause, self.line = path, cause, line

    def __str__(self) -> str:
        place = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class LimitError(InputError):
    """The input is past one of the limits in `fieldkit.limits`."""


class UsageError(InputError):
    """Options are missing or contradict each other. The command line exits with status 2."""


class ProjectError(FieldkitError):
    """A project file cannot be opened or written."""


class ConsoleError(FieldkitError):
    """A console cannot be reached, or refused a request."""


class ConsoleTimeout(ConsoleError):
    """A console fell silent."""
