"""The `open` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.cli.source import SourceOptions, load, project_path
from fieldkit.errors import UsageError

if TYPE_CHECKING:
    from fieldkit.tui.workspace import Workspace


def open_(*source: Path, console: str = "", options: SourceOptions | None = None) -> None:
    """Open the terminal interface. F1 explains each screen.

    Parameters
    ----------
    source
        A project, or data files. A name that ends in .fieldkit and does not exist yet becomes a new project.
    console
        The console's URL, to start the Connect screen with.
    """
    if not at_terminal():
        raise UsageError("the interface needs a terminal. In a script, use the other commands.")
    from fieldkit.console import ConsoleUrl
    from fieldkit.tui.launch import launch

    if console:
        ConsoleUrl.parse(console)
    workspace = _workspace(source, options or SourceOptions())
    workspace.console_url = console
    launch(workspace)


def at_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _workspace(source: tuple[Path, ...], options: SourceOptions) -> "Workspace":
    from fieldkit.project import Project
    from fieldkit.tui.workspace import Workspace

    if not source:
        return Workspace()
    if len(source) == 1 and source[0].suffix == ".fieldkit" and not source[0].exists():
        return Workspace(Project.open(source[0], create=True))
    if (path := project_path(source)) is None:
        return Workspace(loose=load(source, options))
    if options != SourceOptions(survey=options.survey):
        raise UsageError("a project's survey is corrected inside the interface, with H on the Plan screen.")
    project = Project.open(path)
    try:
        return Workspace(project, options.survey and project.survey(options.survey, with_readings=False).name)
    except BaseException:
        project.close()
        raise
