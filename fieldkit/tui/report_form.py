"""What goes into the report: which results, and the cover for the client."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.project import StoredResult
from fieldkit.tui.files import ask_destination, existing_file, result_label, tell_outcome
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.form import Choices, Field, FormDialog
from fieldkit.tui.workspace import Workspace

_COVER = ("heading", "author", "client", "logo", "text")


class ReportForm(FormDialog[dict[str, Any]]):
    """Answers with the cover, with whether it is of `all_surveys`, and with any stored `results` that were ticked."""

    KEYS = marked("↑↓ move · S writes the report · Esc cancels")

    def __init__(self, workspace: Workspace, surveys: int, stored: list[StoredResult]) -> None:
        self._this, self._all = tr("This survey"), tr("All {count:,} surveys", count=surveys)
        self._stored = {result_label(one, workspace): one for one in stored}
        self._own = [one for one in stored if one.survey == workspace.name]
        options, cover = [self._this, *[self._all] * (surveys > 1), *self._stored], workspace.cover

        def file(name: str, label: str, hint: str) -> Field:
            return Field(name, label, cover.get(name), hint, parse=lambda text: existing_file(text) if text else None)

        fields = [
            Choices("results", tr("Results"), (self._this,), tr("What the report shows"), options=options),
            Field("heading", tr("Heading"), cover.get("heading"), tr("The report's title"), tr("the site's name")),
            Field("author", tr("Author"), cover.get("author"), tr("Who wrote it")),
            Field("client", tr("Client"), cover.get("client"), tr("Who it is for")),
            file("logo", tr("Logo"), tr("A PNG, JPEG or SVG file")),
            file("text", tr("Text"), tr("A text or Markdown file with your own words, which come first")),
        ]
        super().__init__(Notice("tui.report-contents"), fields)

    def answer(self, values: dict[str, Any]) -> dict[str, Any]:
        ticked = values["results"]
        results = [one for label, one in self._stored.items() if label in ticked]
        if results and self._this in ticked:
            results = [*self._own, *(one for one in results if one not in self._own)]
        return values | {"all_surveys": self._all in ticked, "results": [] if self._all in ticked else results}


async def write_report(shell: Shell) -> None:
    workspace = shell.workspace
    await shell.work("reading", workspace.require_snapshot)
    project, source = workspace.project, workspace.source()
    surveys, stored = await shell.work(
        "reading", lambda: (project.survey_names(), project.results()) if project else ((), [])
    )
    asked = await shell.ask(ReportForm(workspace, len(surveys), stored))
    workspace.cover = {name: asked[name] for name in _COVER}
    if asked["all_surveys"] or any(one.survey != workspace.name for one in asked["results"]):
        source = replace(source, survey=None)

    def read_cover() -> Any:
        return import_module("fieldkit.output.report.cover").Cover.of(**workspace.cover)

    cover = await shell.work("reading", read_cover)
    path = await ask_destination(shell, Notice("tui.report-to-write"), ".html")

    def write() -> tuple[str, ...]:
        # Loading Matplotlib is slow enough to belong in the background too.
        from fieldkit.workflows import report

        every, results = asked["all_surveys"], asked["results"]
        return report.write_report(source, path, all_surveys=every, result=results, cover=cover).warnings

    tell_outcome(shell, Notice("tui.report-written", path=path), await shell.work("reporting", write))
