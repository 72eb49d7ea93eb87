"""The `view` command."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, progress_bar, show, warn, written_rows
from fieldkit.cli.source import SourceOptions, source_of
from fieldkit.cli.style import StyleOptions, remember_style, style_changes
from fieldkit.errors import InputError
from fieldkit.labels import tr


def view(
    *source: Path,
    output: Annotated[Path, OUTPUT],
    result: list[str] | None = None,
    no_invert: bool = False,
    in_browser: Annotated[bool, Parameter(name="--open")] = False,
    options: SourceOptions | None = None,
    style: StyleOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Write one interactive page of a site's results, which needs no network or server.

    Parameters
    ----------
    source
        A project with all its surveys, whose results are not changed, or data files: a survey each.
    output
        The .html file to write.
    result
        The name of a stored result to show. May be repeated. By default all that are in view are shown.
    no_invert
        Show only stored results. By default, a survey with no current result is inverted for the page.
    in_browser
        Open the page in the browser.
    """
    from fieldkit.workflows.viewing import open_in_browser, write_view

    site, changes = source_of(source, options), style_changes(style)
    with progress_bar(tr("Inverting")) as progress:
        done = write_view(site, output, result=result, invert=not no_invert, style=changes, progress=progress)
    surveys = {one.survey for one in done.exhibits}
    remember_style(changes, site, surveys.pop() if len(surveys) == 1 else None)
    warn(done.warnings)
    if in_browser:
        try:
            open_in_browser(output)
        except InputError as error:
            warn([error.notice])
    results = [
        {"name": one.name, "kind": one.kind, "survey": one.survey, "title": one.title, "current": one.current}
        for one in done.exhibits
    ]
    rows = [("" if number else tr("Shown"), one.title) for number, one in enumerate(done.exhibits)]
    show({"results": results, "warnings": done.warnings, "files": [output]}, [*rows, *written_rows([output])], as_json)
