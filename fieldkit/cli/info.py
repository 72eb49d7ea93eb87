"""The `info` command."""

from pathlib import Path

from fieldkit.cli.output import JsonFlag, show
from fieldkit.cli.source import SourceOptions, load, project_path
from fieldkit.wording import listed


def info(*source: Path, options: SourceOptions | None = None, as_json: JsonFlag = False) -> None:
    """Say what a source holds.

    Parameters
    ----------
    source
        A project, or one or more data files.
    """
    from fieldkit.summaries.survey import survey_summary

    values, rows = survey_summary(load(source, options))
    if path := project_path(source):
        from fieldkit.project import Project

        with Project.open(path) as project:
            values["surveys"] = project.survey_names()
        rows.append(("Surveys", listed(values["surveys"], most=20)))
    show(values, rows, as_json)
