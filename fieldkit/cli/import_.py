"""The `import` command."""

from pathlib import Path

from fieldkit.cli.output import JsonFlag, say, show, warn
from fieldkit.cli.source import SourceOptions, project_path
from fieldkit.errors import UsageError


def import_(*files: Path, into: Path, options: SourceOptions | None = None, as_json: JsonFlag = False) -> None:
    """Store data files in a project as one survey, which --survey names. The same files twice add nothing.

    Parameters
    ----------
    files
        One or more data files, which are merged.
    into
        The project. It is made if there is none.
    """
    from fieldkit.formats.reading import read
    from fieldkit.project import Project
    from fieldkit.summaries.survey import survey_summary
    from fieldkit.survey.suspicions import suspicions

    options = options or SourceOptions()
    if project_path(files):
        raise UsageError(f"{files[0]} is a project. Export the survey from it as CSV, and import that.")
    survey = options.notes.apply(read(*files, columns=options.columns or ()))
    with Project.open(into, create=True) as project:
        before = project.survey_names()
        name = project.add_survey(survey, options.survey)
        stored = project.survey(name).warn(*project.warnings)
    stored = stored.warn(*suspicions(stored))
    warn(stored.warnings)
    if name in before:
        say(f"{into} already holds these readings as {name!r}, so none were added.")
    values, rows = survey_summary(stored)
    show({**values, "project": into, "added": name not in before}, [*rows, ("Stored in", into)], as_json)
