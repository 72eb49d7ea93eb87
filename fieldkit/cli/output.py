"""What commands print: results on standard output, everything else on standard error."""

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.labels import tr
from fieldkit.notices import FrontEnd, Notice, described, message_of, worded
from fieldkit.wording import printable

if TYPE_CHECKING:
    from fieldkit.survey.types import Progress

_PARAGRAPH_WIDTH = 64

JsonFlag = Annotated[bool, Parameter(name="--json", help="Print one JSON object and nothing else.")]
YesFlag = Annotated[bool, Parameter(name="--yes", help="Answer yes to every confirmation.")]
OUTPUT = Parameter(name=["--output", "-o"])
NameOption = Annotated[
    str | None,
    Parameter(help="The name under which a project keeps the result. The same name again replaces it in view."),
]

Rows = Sequence[Sequence[object]]

# These only say where a finding belongs. Each holds it as this value.
_PLACING = {
    "common.about": "message",
    "common.in-file": "cause",
    "common.in-line": "cause",
    "cli.about-lines": "message",
}

# What the running command has said on standard error, and as what. JSON repeats it under "notices".
_said: dict[str, str] = {}


@contextmanager
def one_command() -> Iterator[None]:
    """Keep what this command says apart from what any other says."""
    _said.clear()
    try:
        yield
    finally:
        _said.clear()


def say(message: object, wrap: bool = False) -> None:
    _said.setdefault(message_of(message), "note")
    print(for_terminal(message, wrap), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    """Print those warnings that this command has not given yet."""
    for warning in warnings:
        if _said.get(warning) != "warning":
            _said[warning] = "warning"
            print(for_terminal(Notice("cli.warning", message=warning)), file=sys.stderr, flush=True)


def for_terminal(message: object, wrap: bool = False) -> str:
    """Word a message. `wrap` breaks it between words, since a terminal would cut an electrode's number in two."""
    text = printable(worded(message, FrontEnd.COMMAND_LINE))
    if not (wrap and sys.stderr.isatty()):
        return text
    width = shutil.get_terminal_size().columns - 1
    lines = (textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False) for line in text.splitlines())
    return "\n".join(lines)


def show(values: Mapping[str, Any], rows: Iterable[Sequence[object]], as_json: bool) -> None:
    """Print `values` as strict JSON, or else `rows` as a table for a person."""
    if as_json:
        print(json.dumps(_plain({**values, "notices": _notices(values)}), allow_nan=False))
        return
    table = [[for_terminal(cell) for cell in row] for row in rows]
    widths: dict[int, int] = {}
    for row in table:
        for column, cell in enumerate(row[:-1]):
            widths[column] = max(widths.get(column, 0), len(cell))
    for row in table:
        print("  ".join(cell.ljust(widths.get(column, 0)) for column, cell in enumerate(row)).rstrip())


def written_rows(paths: Iterable[Path]) -> list[tuple[str, object]]:
    return [("" if number else tr("Written"), path) for number, path in enumerate(paths)]


def wrapped(label: str, paragraph: str) -> list[tuple[str, object]]:
    """Return rows for `show` that hold a paragraph beside its label. A per cent sign stays with its number."""
    lines = textwrap.wrap(
        worded(paragraph, FrontEnd.COMMAND_LINE).replace(" %", "\xa0%"), _PARAGRAPH_WIDTH, break_on_hyphens=False
    )
    return [("" if number else label, line.replace("\xa0", " ")) for number, line in enumerate(lines)]


def _notices(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Describe all that was said on standard error, and then each other warning and verdict among the values."""
    levels, given = dict(_said), {unplaced(message)[0] for message in _said}
    levels |= {message: level for message, level in _findings(values) if unplaced(message)[0] not in given}
    return [{**_described(message), "level": level} for message, level in levels.items() if message]


def _findings(value: object, level: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _findings(
                item, {"warnings": "warning", "verdict": "verdict", "verdicts": "verdict"}.get(key, level)
            )
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _findings(item, level)
    elif isinstance(value, Notice) and level == "verdict":
        yield from ((part, level) for part in value.parts() if not part.code.startswith("common."))
    elif isinstance(value, str) and level == "warning":
        yield value, level


def unplaced(message: str) -> tuple[str, dict[str, Any]]:
    """Return the finding itself, and the file, line or subject that it is about."""
    about: dict[str, Any] = {}
    while isinstance(message, Notice):
        if message.code == "common.sentences" and len(message.values["parts"]) == 1:
            (message,) = message.values["parts"]
        elif inner := _PLACING.get(message.code):
            about |= message.values
            message = about.pop(inner)
        else:
            break
    return message, about


def _described(message: str) -> dict[str, Any]:
    finding, about = unplaced(message)
    return {**described(finding, FrontEnd.COMMAND_LINE), "text": worded(message, FrontEnd.COMMAND_LINE), "about": about}


def _plain(value: Any) -> Any:
    """Turn arrays and paths into JSON's own types, and numbers that JSON lacks into null."""
    if isinstance(value, Notice):
        return worded(value, FrontEnd.COMMAND_LINE)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return fspath(value) if isinstance(value, PathLike) else value


@contextmanager
def progress_bar(label: str) -> Iterator["Progress"]:
    """Show a bar on standard error while long work runs, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
