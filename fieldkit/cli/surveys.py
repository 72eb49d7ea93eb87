"""The commands that show, store, correct and write a survey: `info`, `import`, `correct` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from fieldkit.cli.output import OUTPUT, JsonFlag, say, show, warn
from fieldkit.cli.source import SourceOptions, fraction, source_of, warn_of
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.wording import listed

if TYPE_CHECKING:
    from fieldkit.workflows.steps import Changed


def info(
    *source: Path, options: SourceOptions | None = None, current_is_off: bool = False, as_json: JsonFlag = False
) -> None:
    """Say what a source holds.

    Parameters
    ----------
    source
        A project, or one or more data files.
    current_is_off
        Give your word that the console is off, which ends the project's warning that current may still be flowing.
    """
    from fieldkit.output.summaries.survey import survey_summary
    from fieldkit.workflows.steps import confirm_current_off

    given = source_of(source, options)
    if current_is_off:
        confirm_current_off(given)
    with given.project() as project:
        if project:
            from fieldkit.project.current import current_of

            site = {"surveys": project.survey_names(), "current_may_flow": bool(current_of(project).live())}
    warn_of(given)
    values, rows = survey_summary(given.load())
    if project:
        values |= site
        rows.append((tr("Surveys"), listed(values["surveys"], most=20)))
        rows += [(tr("Current"), Notice("cli.current-may-flow"))] * values["current_may_flow"]
    show(values, rows, as_json)


def import_(*files: Path, into: Path, options: SourceOptions | None = None, as_json: JsonFlag = False) -> None:
    """Store data files in a project as one survey, which --survey names. No reading is stored twice.

    Parameters
    ----------
    files
        One or more data files, which are merged; or a damaged project, whose remains go into a new one.
    into
        The project. It is made if there is none.
    """
    from fieldkit.workflows.steps import import_survey

    changed = import_survey(source_of(files, options), into)
    values, rows = _summary(changed)
    show({**values, "project": into, "added": changed.added}, [*rows, (tr("Stored in"), into)], as_json)


def correct(
    project: Path, /, *, undo: int | None = None, options: SourceOptions | None = None, as_json: JsonFlag = False
) -> None:
    """Record corrections from the field notes in a stored survey, or take one back. Raw readings never change.

    Parameters
    ----------
    project
        The project.
    undo
        The number of a correction to take back, as 'fieldkit info' lists them.
    """
    from fieldkit.workflows import steps

    show(*_summary(steps.correct(source_of([project], options), undo)), as_json)


def _summary(changed: "Changed") -> tuple[dict[str, Any], list[tuple[str, object]]]:
    from fieldkit.output.summaries.survey import survey_summary

    warn(changed.survey.warnings)
    if changed.notice:
        say(changed.notice)
    return survey_summary(changed.survey)


def export(
    *source: Path,
    output: Annotated[Path, OUTPUT],
    format: str | None = None,
    without_errors: bool = False,
    apply_rules: bool = False,
    averaged: bool = False,
    error: float | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the readings in another format. CSV keeps every reading; the others leave rejected ones out.

    Parameters
    ----------
    source
        A project, or one or more data files.
    output
        The file to write. One that exists is replaced, unless it is a project or one of the inputs.
    format
        csv, unified, res2dinv, res3dinv, r2 or urf. By default the ending decides: .csv, .ohm, .dat or .urf.
    without_errors
        Leave the errors out, as pyGIMLi needs of a Res2DInv file.
    apply_rules
        Reject in data files what 'fieldkit qc' shows as rejected. In a project, the rules always hold.
    averaged
        Write what 'fieldkit invert' fits: one mean for each quadripole that passes the rules, with its error.
    error
        With --averaged, one error for every reading, in per cent.
    """
    from fieldkit.workflows import steps

    read = warn_of(given := source_of(source, options))
    ways = {"without_errors": without_errors, "apply_rules": apply_rules, "averaged": averaged}
    done = steps.export(given, output, format, error=fraction(error), **ways)
    warn(done.warnings)
    values = {"file": output, "format": done.format, "readings": done.readings, "warnings": read + done.warnings}
    show(
        values,
        [(tr("Format"), tr(done.title)), (tr("Readings"), f"{done.readings:,}"), (tr("Written"), output)],
        as_json,
    )
