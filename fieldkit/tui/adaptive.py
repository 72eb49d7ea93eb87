"""Marking a region and starting an adaptive run, from the Acquire screen."""

from collections.abc import Callable

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.adaptive_goal import AdaptiveRun, Goal, Headway
from fieldkit.errors import InputError
from fieldkit.ert.design.region import Region
from fieldkit.labels import tr
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.dialogs import Prompt, in_keys
from fieldkit.tui.workspace import Workspace

_USUAL_MINUTES = 10.0


class AdaptiveDesk:
    """Remembers the region that was marked on each survey. Until one is, that of the last adaptive run stands."""

    def __init__(self) -> None:
        self._marked: dict[tuple[object, str | None], Region] = {}

    async def mark_region(self, shell: Shell) -> None:
        shell.runs.refuse_if_under_way()
        goal = await self._last_goal(shell)
        check = await shell.work("reading", lambda: _goal_check(shell.workspace))

        def parse(text: str) -> Region:
            check(Goal(goal.minutes, region := Region.parse(text)))
            return region

        parse("")
        question = Notice("tui.which-region")
        self._marked[self._survey(shell)] = region = await shell.ask(Prompt(question, parse, goal.region.as_typed))
        shell.runs.journal.append(Notice("tui.region-marked", region=region))
        shell.outdate()

    async def start(self, shell: Shell) -> None:
        shell.runs.refuse_if_under_way()
        goal = await self._last_goal(shell)
        check = await shell.work("reading", lambda: _goal_check(shell.workspace))
        check(goal)

        def parse(text: str) -> Goal:
            try:
                minutes = float(text.lower().removesuffix("min").replace(",", "."))
            except ValueError:
                raise InputError(Notice("tui.not-minutes")) from None
            check(wanted := Goal(minutes, goal.region))
            return wanted

        question = Notice("tui.how-many-minutes", region=goal.region)
        await shell.runs.start(Acquisition.run, await shell.ask(Prompt(question, parse, f"{goal.minutes:g}")))

    async def resume(self, shell: Shell) -> None:
        if last := await self._last_run(shell):
            await shell.runs.start(Acquisition.run, last.goal)

    async def _last_goal(self, shell: Shell) -> Goal:
        goal = last.goal if (last := await self._last_run(shell)) else Goal(_USUAL_MINUTES)
        return Goal(goal.minutes, self._marked.get(self._survey(shell), goal.region))

    @staticmethod
    async def _last_run(shell: Shell) -> AdaptiveRun | None:
        project, name = shell.workspace.require_stored()
        return await shell.work("reading", lambda: project.latest_result(name, AdaptiveRun))

    @staticmethod
    def _survey(shell: Shell) -> tuple[object, str | None]:
        return shell.workspace.project, shell.workspace.name


def _goal_check(workspace: Workspace) -> Callable[[Goal], None]:
    """Return what refuses a goal that does not suit the open survey. This loads SciPy, which no key should wait for."""
    from fieldkit.acquisition.adaptive import refuse_at_once

    snapshot = workspace.require_snapshot()
    return lambda goal: refuse_at_once(goal, snapshot.plan, snapshot.survey)


def headway_line(headway: Headway, advice: str, width: int) -> str:
    filled = min(width, round(width * headway.spent / headway.seconds))
    parts = (worded(part, FrontEnd.INTERFACE) for part in (headway, advice))
    words = in_keys(headway.notice) if headway.ending else "  ".join(parts)
    return f"{'█' * filled}{'░' * (width - filled)} " + tr("Adaptive: {progress}", progress=words)
