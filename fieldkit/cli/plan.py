"""The `plan` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, show, warn
from fieldkit.errors import UsageError
from fieldkit.formats.option_values import whole_numbers
from fieldkit.formats.profiles import copy_profile as copy_profile_to
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.workflows.plan_options import PlanOptions, designed_plan, plan_request

_RESULTS = Parameter(group="Output")


def plan(
    *,
    options: Annotated[PlanOptions | None, Parameter(name="*", group="Design", show_default=False)] = None,
    output: Annotated[Path | None, OUTPUT, _RESULTS] = None,
    format: Annotated[str | None, _RESULTS] = None,
    remote_addresses: Annotated[str | None, _RESULTS] = None,
    spread_file: Annotated[str | None, _RESULTS] = None,
    into: Annotated[Path | None, _RESULTS] = None,
    survey: Annotated[str | None, _RESULTS] = None,
    picture: Annotated[Path | None, _RESULTS] = None,
    copy_profile: Annotated[Path | None, _RESULTS] = None,
    as_json: Annotated[JsonFlag, _RESULTS] = False,
) -> None:
    """Design a sequence, and pack it into the fewest injections that the console allows.

    Parameters
    ----------
    output
        The sequence file to write. A roll-along has one for each spread, if it is a console's.
    format
        One of electre, agi, terrameter, sas, ohmpi, r2, information and csv. Otherwise the file's ending decides,
        and then the console.
    remote_addresses
        The spare addresses that remote electrodes are wired to, the current one first. For electre, agi and ohmpi.
    spread_file
        A spread file on a Terrameter LS, such as 2X21.xml, to name instead of writing one.
    into
        A project to store the plan in, as a new survey. It is made if there is none.
    survey
        The name of that survey.
    picture
        Save a picture of the electrodes and plotting points, as PNG, SVG or PDF.
    copy_profile
        Write the console's profile to this file, to edit it, and plan nothing.
    """
    options = options or PlanOptions()
    if copy_profile:
        copy_profile_to(options.console or "generic", copy_profile)
        show({"files": [copy_profile]}, [(tr("Written"), copy_profile)], as_json)
        return

    from fieldkit.acquisition.instructions import cable_position
    from fieldkit.formats.ground_files import paths_of
    from fieldkit.formats.sequences.spreads import FileOptions
    from fieldkit.formats.sequences.writing import format_for, write_sequence
    from fieldkit.output.summaries.survey import plan_rows
    from fieldkit.planning.summary import summarise
    from fieldkit.workflows.steps import store_plan

    if not output and (format or remote_addresses or spread_file):
        raise UsageError(Notice("cli.file-options-need-output"))
    if survey and not into:
        raise UsageError(Notice("cli.survey-needs-into"))
    _check_targets([output, into, picture], [options.layout, options.rows, *paths_of(options.topography), options.pace])
    if picture:
        from fieldkit.output.figures.saving import check_ending

        check_ending(picture)
    file_options = FileOptions(whole_numbers(remote_addresses or "", "--remote-addresses"), spread_file or "")
    request = plan_request(options)
    format = format_for(output, format or "", request.profile.sequence_format) if output else ""
    designed = designed_plan(options, request)
    summary = summarise(designed, request.profile)
    warnings = list(designed.warnings)
    files: list[Path] = []

    def write_files() -> None:
        if output:
            written = write_sequence(designed, output, format, file_options)
            warnings.extend(written.warnings)
            files.extend(written.paths)
        if picture:
            from fieldkit.output.figures.plan import save_plan

            save_plan(designed, picture)
            files.append(picture)

    if into:
        survey, of_project = store_plan(designed, into, survey, write_files)
        warnings += of_project
    else:
        write_files()
    warn(warnings)
    spreads = range(len(designed.addresses) if options.rolls else 0)
    moves = [cable_position(designed, spread, spread - 1 if spread else None) for spread in spreads]
    rows: list[tuple[str, object]] = [*plan_rows(summary, request.profile)]
    rows += [(tr("Spread {number}", number=number), move) for number, move in enumerate(moves, 1)]
    rows += [(tr("Written"), path) for path in files]
    rows += [(tr("Stored"), tr("{survey} in {project}", survey=survey, project=into))] if into else []
    console = {"console": request.profile.name, "channels": designed.channels, "rule": designed.rule}
    results = {"cable_moves": moves, "files": files, "project": into, "survey": survey, "warnings": warnings}
    show(asdict(summary) | console | results, rows, as_json)


def _check_targets(outputs: list[Path | None], inputs: list[object]) -> None:
    taken = {Path(path).resolve() for path in inputs if isinstance(path, str | Path)}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise UsageError(Notice("cli.named-twice", path=path))
        taken.add(path.resolve())
