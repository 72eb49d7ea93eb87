"""The commands that open the terminal interface: `open` and `demo`."""

import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldkit.cli.output import JsonFlag, progress_bar, say, show
from fieldkit.cli.source import SourceOptions, source_of, warn_of
from fieldkit.errors import UsageError
from fieldkit.labels import tr
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.project import Project
    from fieldkit.tui.workspace import Workspace
_DEMO_CONSOLE = "sim://ridge?seed=1&bad=17"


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
        raise UsageError(Notice("cli.needs-terminal"))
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
    if not (given := source_of(source, options)).is_project:
        warn_of(given)
        return Workspace(loose=given.load())
    if given.has_notes:
        raise UsageError(Notice("cli.corrected-on-screen"))
    project = Project.open(source[0])
    try:
        return Workspace(project, options.survey and project.survey(options.survey, with_readings=False).name)
    except BaseException:
        project.close()
        raise


def demo(*, headless: bool = False, into: Path | None = None, as_json: JsonFlag = False) -> None:
    """Plan, measure, check and invert a simulated hillside with a buried body and one poor electrode.

    Parameters
    ----------
    headless
        Print the results instead of opening the interface. So it is whenever there is no terminal.
    into
        The project to add the survey to. By default it is a new one in a temporary folder.
    """
    from fieldkit.planning.design import design
    from fieldkit.project import Project
    from fieldkit.workflows.plan_options import PlanOptions, plan_request

    plan = design(plan_request(PlanOptions(line=48, spacing=2, dipoles="1,2,3", levels=6, reciprocals=50)))
    path = into or Path(tempfile.mkdtemp(prefix="fieldkit-")) / "demo.fieldkit"
    with Project.open(path, create=True) as project:
        name = project.add_plan(plan)
        if headless or as_json or not at_terminal():
            _run_headless(project, name, as_json)
        else:
            _run_on_screen(project, name)
            say(Notice("cli.demo-project", path=path))


def _run_on_screen(project: "Project", name: str) -> None:
    from fieldkit.tui.launch import launch, tour
    from fieldkit.tui.workspace import Workspace

    workspace = Workspace(project, name)
    workspace.console_url = _DEMO_CONSOLE
    launch(workspace, tour)


def _run_headless(project: "Project", name: str, as_json: bool) -> None:
    from fieldkit.cli.acquire import summary
    from fieldkit.cli.operator import TerminalOperator
    from fieldkit.cli.results import described_result
    from fieldkit.output.summaries.quality import quality_summary
    from fieldkit.workflows import measuring
    from fieldkit.workflows.judging import apply_rules
    from fieldkit.workflows.results import result_for
    from fieldkit.workflows.sources import Source

    operator = TerminalOperator()
    run = measuring.prepare(project, f"{_DEMO_CONSOLE}&speed=max", operator, survey=name)
    measuring.measure(run, follow=operator.follow)
    quality, _ = apply_rules(project, name)
    with progress_bar(tr("Inverting")) as progress:
        image, (table,) = described_result(result_for(Source(project, name), progress=progress).result)
    steps: dict[str, Any] = {"acquire": summary(run), "qc": quality_summary(quality), "invert": (image, table)}
    rows: list[Any] = [(tr("Project"), project.path)]
    for _, step_rows in steps.values():
        rows += [("",), *step_rows]
    show({"project": project.path, **{step: values for step, (values, _) in steps.items()}}, rows, as_json)
