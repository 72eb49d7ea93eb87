"""Opening, storing and writing files from any screen."""

import os
import re
from pathlib import Path
from typing import Any

from textual.suggester import Suggester

from fieldkit.errors import FileError, InputError
from fieldkit.formats.databases import project_path, refuse_if_in_use
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.project import Project, StoredResult
from fieldkit.quality.check import as_judged
from fieldkit.survey.survey import Survey
from fieldkit.tui.shell import Shell
from fieldkit.tui.tasks import in_background
from fieldkit.tui.widgets.dialogs import Choose, Confirm, Prompt, TextDialog
from fieldkit.tui.workspace import Workspace

_BETWEEN_FILES = " + "


class _PathSuggester(Suggester):
    """Completes the last file name, which the right arrow accepts."""

    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        folder, start = os.path.split(value.rpartition(_BETWEEN_FILES)[2])
        try:
            names = await in_background(lambda: sorted(entry.name for entry in typed_path(folder or ".").iterdir()))
        except (OSError, ValueError):
            return None
        return next((value + name[len(start) :] for name in names if start and name.startswith(start)), None)


def typed_path(text: str) -> Path:
    """Read a path as it is typed or pasted. Windows puts quotes round one that it copies."""
    if not (bare := text.strip().strip("\"'")):
        raise InputError(Notice("tui.no-file-name"))
    return Path(os.path.expanduser(bare))  # noqa: PTH111 - Path.expanduser raises on an unknown user.


def existing_file(text: str) -> Path:
    if not (path := typed_path(text)).is_file():
        raise InputError(Notice("tui.no-such-file", path=path))
    return path


def file_prompt(question: str) -> Prompt[Path]:
    return Prompt(Notice("tui.which-file", question=question), existing_file, suggester=_PathSuggester())


async def ask_destination(shell: Shell, question: str, ending: str, of_site: bool = False) -> Path:
    """Ask where to write, offering a name beside the project, and ask again before anything is replaced."""
    workspace = shell.workspace
    survey = workspace.name or (workspace.loose and workspace.loose.name) or "plan"
    name = re.sub(r"[^\w.-]+", "-", workspace.project.path.stem if of_site and workspace.project else survey)
    offered = (workspace.project.path.parent if workspace.project else Path()) / f"{name}{ending}"
    path = await shell.ask(Prompt(question, typed_path, str(offered)))
    refuse_if_in_use(path)
    if path.exists():
        await shell.ask(Confirm(Notice("tui.write-over", path=path)))
    return path


async def write_results(shell: Shell, result: Any, ending: str, **options: Any) -> None:
    """Ask for a folder, and write there what the result's command would."""
    folder = await ask_destination(shell, Notice("tui.which-folder"), ending)

    def write() -> tuple[str, ...]:
        from fieldkit.output.save import save_results

        warnings, style = list[str](), shell.workspace.style(result)
        save_results(result, folder, style=style, warn=warnings.extend, **options)
        return tuple(dict.fromkeys(warnings))

    tell_outcome(shell, Notice("tui.written", path=folder), await shell.work("writing", write))


def result_label(stored: StoredResult, workspace: Workspace) -> str:
    """Name a result, with its survey if that is not the open one."""
    return stored.name if stored.survey in (None, workspace.name) else f"{stored.name} ({stored.survey})"


def tell_outcome(shell: Shell, outcome: str, warnings: tuple[str, ...]) -> None:
    if warnings:
        shell.push_screen(TextDialog(outcome, warnings))
    else:
        shell.say(outcome)


async def need_project(shell: Shell) -> Project:
    """Return the open project, asking for one if there is none. A survey from data files is stored in it."""
    workspace = shell.workspace
    if workspace.project is None:
        question = Notice("tui.which-project")
        path = await shell.ask(Prompt(question, typed_path, tr("site") + ".fieldkit", suggester=_PathSuggester()))
        warnings = await shell.work("storing", lambda: workspace.attach(path))
        shell.outdate()
        if warnings:
            await shell.ask(Confirm(Notice("tui.go-on", warnings=warnings)))
    assert workspace.project is not None
    return workspace.project


def _latest_project() -> str:
    """Name the project in this folder that was written last, if there is one."""
    found = [path for path in Path().glob("*.fieldkit") if path.is_file()]
    return str(max(found, key=lambda path: path.stat().st_mtime)) if found else ""


async def mention_project(shell: Shell) -> None:
    if name := await in_background(_latest_project):
        shell.say(Notice("tui.go-on-with", name=name))


async def _read_files(shell: Shell, paths: list[Path]) -> Survey:
    """Merge data files. One among them that is in no format of readings may be the table of electrodes."""
    from fieldkit.formats.decoding.text import InputFile
    from fieldkit.formats.field_notes import FieldNotes
    from fieldkit.formats.registry import recognise
    from fieldkit.workflows.sources import load

    try:
        return await shell.work("reading", lambda: load(*paths))
    except FileError as error:
        table = Path(error.path)
        others = [path for path in paths if path != table]
        if table not in paths or not others:
            raise
        if await shell.work("reading", lambda: any(map(recognise, InputFile.open(table).sheets))):
            raise
    await shell.ask(Confirm(Notice("tui.positions-from-it", name=table.name)))
    return await shell.work("reading", lambda: load(*others, notes=FieldNotes(topography=table)))


async def open_source(shell: Shell) -> None:
    def parse(text: str) -> list[Path]:
        whole = typed_path(text)
        return [whole] if whole.is_file() else [existing_file(part) for part in text.split(_BETWEEN_FILES)]

    shell.runs.refuse_if_under_way()
    workspace = shell.workspace
    question = Notice("tui.what-to-open", separator=_BETWEEN_FILES)
    offered = "" if workspace.project else await in_background(_latest_project)
    paths = await shell.ask(Prompt(question, parse, offered, suggester=_PathSuggester()))
    if path := project_path(paths):
        project = await shell.work("opening", lambda: Project.open(path))
        workspace.show(project, next(reversed(project.survey_names()), None), None)
        warnings = project.warnings
    else:
        survey = await _read_files(shell, paths)
        warnings = survey.warnings
        ways = (tr("Store it in this project"), tr("Open it without storing it"))
        if (held := workspace.project) and await shell.ask(
            Choose(Notice("tui.project-is-open", name=held.path.name), ways)
        ) == 0:
            imported = await shell.work("storing", lambda: held.import_survey(survey))
            workspace.show(held, imported.name, None)
            warnings += (imported.notice,) * bool(imported.notice)
        else:
            workspace.show(None, None, survey)
    await shell.survey_replaced()
    if shell.current == "Plan":
        await shell.action_show(workspace.next_screen())
    tell_outcome(shell, Notice("tui.opened", title=workspace.title), warnings)


async def choose_survey(shell: Shell) -> None:
    shell.runs.refuse_if_under_way()
    workspace = shell.workspace
    if not workspace.has_survey:
        raise InputError(Notice("tui.no-survey"))
    project = await need_project(shell)
    names = await shell.work("reading", project.survey_names)
    current = names.index(workspace.name) if workspace.name in names else 0
    choices = [*names, *[tr("Several, as parallel lines")] * (len(names) > 1)]
    chosen = await shell.ask(Choose(Notice("tui.which-survey", name=project.path.name), choices, current))
    if chosen == len(names):
        workspace.show(None, None, await _parallel_lines(shell, project, list(names)))
    else:
        workspace.show(project, names[chosen], None)
    await shell.survey_replaced()


async def _parallel_lines(shell: Shell, project: Project, names: list[str]) -> Survey:
    """Read several surveys as one. Like data files, it stands outside the project."""
    from fieldkit.formats.field_notes import FieldNotes
    from fieldkit.workflows.sources import Source

    chosen = await shell.ask(Prompt(Notice("burial.which-surveys"), str, ",".join(names)))
    offsets = await shell.ask(Prompt(Notice("burial.which-offsets", names=chosen.split(",")), str))
    return await shell.work("reading", Source(project, chosen, FieldNotes(line_offsets=offsets)).load)


async def export(shell: Shell) -> None:
    from fieldkit.formats.registry import FORMATS
    from fieldkit.formats.writing import write

    snapshot = await shell.work("reading", shell.workspace.require_snapshot)
    formats = sorted((one for one in FORMATS if one.writes), key=lambda one: one.name != "csv")
    chosen = formats[await shell.ask(Choose(Notice("tui.export-format"), [tr(one.title) for one in formats]))]
    path = await ask_destination(shell, Notice("tui.file-to-write"), (*chosen.endings, ".dat")[0])
    warnings = await shell.work("writing", lambda: write(as_judged(snapshot.survey), path, chosen.name))
    tell_outcome(shell, Notice("tui.written", path=path), warnings)
