"""The console that measures a survey, kept in the project so that a run resumes after a restart as it was set up."""

import time
from dataclasses import dataclass

from fieldkit.acquisition.crew import STILL_LIVE
from fieldkit.acquisition.events import State
from fieldkit.console import ConsoleUrl, Settings
from fieldkit.project import Project
from fieldkit.tui.background import in_background
from fieldkit.tui.workspace import Workspace

_A_LONG_DAY_S = 12 * 3600


@dataclass(frozen=True)
class ConsoleChoice:
    """The URL has no password."""

    url: str
    settings: Settings


def remember_console(project: Project, name: str | None, url: str, settings: Settings) -> None:
    if (choice := ConsoleChoice(str(ConsoleUrl.parse(url)), settings)) != project.latest_result(name, ConsoleChoice):
        project.store_result(name, choice)


async def recall_console(workspace: Workspace) -> None:
    """Unless the user has chosen a console, take the one that last measured this survey, with its settings."""
    if (project := workspace.project) and workspace.name and not workspace.console_url:
        choice = await in_background(lambda: project.latest_result(workspace.name, ConsoleChoice))
        if choice and not workspace.console_url:
            workspace.console_url, workspace.settings = choice.url, choice.settings


async def may_have_been_left_on(workspace: Workspace) -> bool:
    """Whether a run on a real console was cut off today, by a crash or with its stop unanswered."""
    if (project := workspace.project) is None or not workspace.name or workspace.console_url.startswith("sim:"):
        return False
    entries = await in_background(lambda: project.log_entries(workspace.name))
    runs = [entry for entry in entries if entry.kind in ("connected", State.COMPLETE, State.STOPPED, State.FAILED)]
    if not runs or time.time() - entries[-1].time > _A_LONG_DAY_S:
        return False
    return runs[-1].kind == "connected" or STILL_LIVE in runs[-1].message
