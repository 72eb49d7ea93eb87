"""Showing a result, and the commands that only look at those of a project: `results` and `report`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import (
    OUTPUT,
    JsonFlag,
    Rows,
    for_terminal,
    progress_bar,
    say,
    show,
    warn,
    wrapped,
    written_rows,
)
from fieldkit.cli.source import SourceOptions, source_of
from fieldkit.cli.style import StyleOptions, chosen_style, remember_style, style_changes
from fieldkit.errors import UsageError
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.wording import rounded

if TYPE_CHECKING:
    from fieldkit.ert.slicing import Slicing
    from fieldkit.project import StoredResult
    from fieldkit.workflows.results import Interpretation
    from fieldkit.workflows.sources import Source


_Repeated = Annotated[list[str], Parameter(show_default=False, allow_leading_hyphen=True)]


@Parameter(name="*", group="Slices of a volume")
@dataclass(frozen=True)
class SliceOptions:
    """Where the pictures of a volume slice and cut it.

    Parameters
    ----------
    slice_depths
        Metres under the ground, such as 0.5,1,2. By default up to eight layers are drawn.
    slice_elevations
        Level slices at these elevations, such as 101.5,100.
    cut
        A vertical cut along the line X1,Y1,X2,Y2. May be repeated. By default two cross at the main anomaly.
    """

    slice_depths: _Repeated = field(default_factory=list)
    slice_elevations: _Repeated = field(default_factory=list)
    cut: _Repeated = field(default_factory=list)


def slicing_of(options: SliceOptions | None, is_drawn: object = True) -> "Slicing":
    from fieldkit.ert.slicing import Slicing

    slicing = Slicing.of(options.slice_depths, options.slice_elevations, options.cut) if options else Slicing()
    if slicing and not is_drawn:
        raise UsageError(Notice("slices.need-files"))
    return slicing


def results(
    project: Path,
    /,
    *,
    survey: str | None = None,
    result: str | None = None,
    remove: str | None = None,
    output: Annotated[Path | None, OUTPUT] = None,
    picture: list[Path] | None = None,
    as_json: JsonFlag = False,
    boundary_at: float | None = None,
    boundary_resistivity: float | None = None,
    slices: SliceOptions | None = None,
    style: StyleOptions | None = None,
) -> None:
    """List the results that a project keeps, reopen one, or take one out of view. Nothing is inverted.

    Parameters
    ----------
    project
        The project.
    survey
        Only those of this survey.
    result
        The name of a result to show, as the command that made it did.
    remove
        The name of a result to take out of view. It stays on record.
    output
        A folder for the tables and pictures of --result.
    picture
        Save the picture of --result as a .png, .svg or .pdf file. May be repeated.
    boundary_at
        Say how deep the boundaries lie at so many metres along the line, each with its range.
    boundary_resistivity
        Follow this value in Ω·m there, in place of the main boundaries.
    """
    from fieldkit.ert.boundaries import check_place
    from fieldkit.project import Project
    from fieldkit.project.current import opening_warnings
    from fieldkit.workflows.results import named, shown_result
    from fieldkit.workflows.sources import Source
    from fieldkit.workflows.timelapse.keeping import has_dates

    changes = style_changes(style)
    if result is None and (output or picture):
        raise UsageError(Notice("cli.files-need-result"))
    check_place(*(place := (boundary_at, boundary_resistivity)))
    slicing = slicing_of(slices, output or picture)
    if result is None and boundary_at is not None:
        raise UsageError(Notice("boundary.needs-a-result"))
    if result is None and changes:
        raise UsageError(Notice("style.needs-a-result"))
    if result is not None and remove is not None:
        raise UsageError(Notice("cli.show-or-remove"))
    with Project.open(project) as opened:
        warn(opening_warnings(opened))
        if result is not None:
            if (outcome := shown_result(source := Source(opened, survey), result)) is None:
                opened.load_result(result, survey)  # It is damaged, and this says how.
            else:
                owner = named(opened, result, survey).survey
                files: dict[str, Any] = {"folder": output, "pictures": picture or (), "slicing": slicing}
                source = Source(opened, owner)
                show_result(outcome, source, as_json, **files, boundary=place, style=changes, of_survey=bool(owner))
            return
        if remove is not None:
            gone = named(opened, remove, survey)
            opened.remove_result(gone.name, gone.survey)
            say(Notice("cli.removed" if gone.survey else "cli.removed-from-site", name=gone.name, survey=gone.survey))
        stored = opened.results(survey)
        if has_dates(opened):
            say(Notice("timelapse.also-stored"))
    headings = (tr("Name"), tr("Kind"), tr("Survey"), "χ²", tr("State"), tr("Stored"))
    rows = [headings, *map(_listed_row, stored)] if stored else [(Notice("cli.no-results"),)]
    show({"results": list(map(_listed_values, stored))}, rows, as_json)


def _listed_values(one: "StoredResult") -> dict[str, Any]:
    values = {name: getattr(one, name) for name in ("name", "kind", "survey", "settings", "chi2", "current")}
    return values | {"time": datetime.fromtimestamp(one.time, UTC).isoformat(timespec="seconds")}


def _listed_row(one: "StoredResult") -> tuple[object, ...]:
    chi2, time = "–" if one.chi2 is None else rounded(one.chi2), datetime.fromtimestamp(one.time, UTC).astimezone()
    return (
        one.name,
        tr(one.kind),
        one.survey or "–",
        chi2,
        tr("current") if one.current else tr("stale"),
        f"{time:%Y-%m-%d %H:%M}",
    )


def show_result(
    outcome: "Interpretation",
    source: "Source",
    as_json: bool,
    *,
    warnings: Sequence[str] = (),
    folder: Path | None = None,
    pictures: Sequence[Path] = (),
    written: Sequence[Path] = (),
    boundary: tuple[float | None, float | None] = (None, None),
    details: bool = False,
    slicing: "Slicing | None" = None,
    style: dict[str, Any] | None = None,
    of_survey: bool = True,
) -> None:
    """Warn of a result, write its files and print it. `warnings` are those of its source.

    `boundary` is the place at which to give boundaries, if any, and their resistivity. `style` holds the changes to
    remember and to draw with.
    """
    values, tables = described_result(result := outcome.result, details)
    where: dict[str, Any] = {}
    if slicing:
        where = {"slice_depths": slicing.depths, "slice_elevations": slicing.elevations, "cuts": slicing.cuts}
        warnings = [*warnings, *slicing.warnings(result)]
    warn([*warnings, *values["warnings"], *_of_soundings(values.get("soundings", ())), *outcome.warnings])
    if folder or pictures or style:
        from fieldkit.workflows.styling import survey_of

        drawn_in = chosen_style(style or {}, source, survey_of(source) if of_survey else None, [result])
        where |= {"style": drawn_in if outcome.current else replace(drawn_in, cautions=outcome.warnings)}
    if folder or pictures:
        from fieldkit.output.save import save_picture, save_results

        unfollowed: list[str] = []
        where["warn"] = unfollowed.extend
        with progress_bar(tr("Drawing")) as progress:
            written = [
                *written,
                *(save_results(result, folder, inputs=source.inputs, progress=progress, **where) if folder else ()),
                *pictures,
            ]
        for path in pictures:
            save_picture(result, path, **where)
        warn(unfollowed := list(dict.fromkeys(unfollowed)))
        warnings = [*warnings, *unfollowed]
    if (x := boundary[0]) is not None:
        from fieldkit.output.summaries.boundaries import boundary_summary

        values["boundary"], words = boundary_summary(result, x, boundary[1])
        tables.append(
            [row for at, text in enumerate(words) for row in wrapped("" if at else tr("At {x:g} m", x=x), text)]
        )
    values |= {"warnings": list(dict.fromkeys([*warnings, *values["warnings"]])), "files": written}
    values |= {"result": outcome.name, "current": outcome.current, "reused": outcome.reused}
    kept = [(tr("Stored as"), outcome.name)] * (outcome.name is not None) + written_rows(written)
    if as_json:
        show(values, (), as_json)
        return
    for number, table in enumerate(filter(None, [*tables, kept])):
        show({}, [(), *table] if number else table, as_json)


def described_result(result: object, details: bool = False) -> tuple[dict[str, Any], list[Rows]]:
    """Return the JSON values and the tables of any result, with an image's verdict, and its details if asked."""
    from fieldkit.ert.image import Image
    from fieldkit.output.summaries import summary

    values, tables = summary(result)
    if not isinstance(result, Image):
        return values, list(tables)
    more = [row for one in result.details for row in wrapped("", one)] if details else []
    more = [("" if number else tr("Details"), line) for number, (_, line) in enumerate(more)]
    return values, [[*tables[0], *_verdict_rows(result.verdict), *more]]


def _verdict_rows(verdict: str) -> Rows:
    return [("" if number else tr("Verdict"), line) for number, line in enumerate(for_terminal(verdict).splitlines())]


def _of_soundings(fits: Sequence[dict[str, Any]]) -> Iterator[str]:
    """Yield the warnings of each sounding, or of the worst if there are too many to read."""
    from fieldkit.output.summaries import MOST_IN_FULL

    if len(doubted := [fit for fit in fits if fit["warnings"]]) > MOST_IN_FULL:
        yield Notice("cli.many-doubted", doubted=len(doubted), soundings=len(fits))
        doubted = [max(doubted, key=lambda fit: fit["chi2"])]
    for fit in doubted:
        yield from _about(fit["name"], fit["warnings"], len(fits))


def _about(subject: str, warnings: Sequence[str], subjects: int) -> Sequence[str]:
    return [Notice("common.about", subject=subject, message=one) for one in warnings] if subjects > 1 else warnings


def report(
    *source: Path,
    output: Annotated[Path, OUTPUT],
    result: list[str] | None = None,
    all_surveys: bool = False,
    no_invert: bool = False,
    heading: str | None = None,
    author: str | None = None,
    client: str | None = None,
    logo: Path | None = None,
    text: Path | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    slices: SliceOptions | None = None,
    style: StyleOptions | None = None,
) -> None:
    """Write the report: one HTML file with the map and the results, and quality control as an appendix.

    Parameters
    ----------
    source
        A project, or data files.
    output
        The .html file to write.
    result
        The name of a stored result to show. Repeat it for more, in their order. By default all are shown.
    all_surveys
        Report on every survey of the project, or with --result on every one that has a result of that name.
    no_invert
        Show only stored results. By default, a survey with no current result is inverted for the report.
    heading
        The report's title. By default the name of the site.
    author
        Who wrote it.
    client
        Whom it is for.
    logo
        A PNG, JPEG or SVG file.
    text
        A file with your own text, which comes first: plain text, or Markdown if it ends in .md.
    """
    from fieldkit.output.report.cover import Cover
    from fieldkit.workflows.report import write_report

    site, changes = source_of(source, options), style_changes(style)
    with progress_bar(tr("Reporting")) as progress:
        done = write_report(
            site,
            output,
            all_surveys=all_surveys,
            result=result,
            invert=not no_invert,
            cover=Cover.of(heading, author, client, logo, text),
            changes=changes,
            slicing=slicing_of(slices),
            progress=progress,
        )
    remember_style(changes, site, done.surveys[0] if len(done.surveys) == 1 else None)
    warn(done.warnings)
    values, rows = [], list[tuple[str, object]]()
    for chapter in done.chapters:
        warn(_about(chapter.title, [one for one in chapter.assumed if one not in done.warnings], len(done.chapters)))
        verdicts = [
            {"subject": str(one.subject), "standing": str(one.standing), "text": one.text} for one in chapter.verdicts
        ]
        values.append(
            {"name": chapter.title, "verdicts": verdicts, "faults": chapter.faults, "warnings": chapter.assumed}
        )
        rows += wrapped(
            chapter.title,
            "; ".join(f"{for_terminal(one.subject)}: {for_terminal(one.standing).lower()}" for one in chapter.verdicts),
        )
    show({"surveys": values, "files": [output]}, rows + written_rows([output]), as_json)
