"""The interactive page of a site: which results it shows, and in what style. It stores nothing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.output.view.exhibit import Exhibit, Viewable
from fieldkit.style import CHOICES, Style
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.browser import open_in_browser
from fieldkit.workflows.results import Interpretation, named, result_for, shown_results
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import style_for
from fieldkit.workflows.view_page import WithSurvey, WrittenView, check_view_path, view_results, write_page

if TYPE_CHECKING:
    from fieldkit.project import Project

__all__ = ["open_in_browser", "view", "write_view"]

Viewed: TypeAlias = "Project | Survey | AnyPath | Sequence[AnyPath] | Viewable | Sequence[Viewable]"


def view(
    source: Viewed,
    path: AnyPath,
    *,
    survey: str | None = None,
    result: str | Sequence[str] | None = None,
    invert: bool = True,
    style: Style | None = None,
    show: bool = False,
) -> tuple[str, ...]:
    """Write one interactive page that needs no network or server. A project is not changed.

    Parameters
    ----------
    source
        A project with all its surveys, data files, a survey, or results: sections, volumes, soundings or a series.
    path
        The .html file to write.
    survey, result
        Show only this survey of a project, or only the stored results of these names.
    invert
        Make, for the page alone, a result that is missing or out of date.
    style
        By default the project's.
    show
        Open the page in the browser too.

    Returns
    -------
    tuple of str
        Warnings: what was left out, and why a result may be false.

    Examples
    --------
    >>> warnings = fieldkit.view("site.fieldkit", "site.html", show=True)  # doctest: +SKIP
    """
    given: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if given and all(isinstance(one, Viewable) for one in given):
        done = view_results(given, Path(path), style)
    else:
        names = [*CHOICES, *["truth"] * bool(style.truth)] if style else []
        changes = {name: getattr(style, name) for name in names}
        origin: Any = source
        done = write_view(Source(origin, survey), Path(path), result=result, invert=invert, style=changes)
    if show:
        open_in_browser(Path(path))
    return done.warnings


def write_view(
    source: Source,
    path: Path,
    *,
    result: str | Sequence[str] | None = None,
    invert: bool = True,
    style: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> WrittenView:
    """Write the page of data files, or of a project: all its surveys, unless the source names one.

    With `invert`, a stale result is made again with its own settings, and a survey with none gets its layout's default.
    `style` holds changes to the project's, by the names of `Style`.
    """
    names = [result] if isinstance(result, str) else list(result or ())
    if names and not source.is_project:
        raise UsageError(Notice("workflows.result-needs-project"))
    check_view_path(path, source.inputs)
    # Opened first, so that a place that cannot be written is refused before the work.
    with source.project() as project, replacing(path) as scratch:
        scratch.touch()
        sources, title, opening = source.apart(), "", list[str]()
        if project:
            from fieldkit.project.current import opening_warnings

            names = [named(project, name, source.survey).name.casefold() for name in names]
            surveys = project.survey_names() if source.survey is None else [source.survey]
            if len(surveys) > 1 and source.has_notes:
                raise UsageError(Notice("view.notes-of-one"))
            sources = [replace(source, origin=project, survey=name) for name in surveys]
            title, opening = project.site().name or project.path.stem, list(opening_warnings(project))
        shown, left_out, dated = list[WithSurvey](), list[str](), set[str]()
        if project and not (names or source.has_notes):
            shown, left_out, dated = _stored_series(
                project, sources[0].survey_names(project) if source.survey else surveys
            )
        for done, each in enumerate(sources):
            if progress:
                progress(done, len(sources))
            try:
                shown += _of_survey(each, names, invert, is_a_date=(each.survey or "").casefold() in dated)
            except InputError as error:
                if len(sources) == 1 or not project:
                    raise
                left_out.append(Notice("view.left-out", survey=each.survey, cause=error))
        if not shown:
            raise InputError(Notice("view.nothing", causes=left_out))
        return write_page(scratch, _styled(shown, project, style or {}), title, [*opening, *left_out])


def _stored_series(project: "Project", surveys: list[str]) -> tuple[list[WithSurvey], list[str], set[str]]:
    """Return each series that these surveys are dates of, what is out of date in them, and those dates' names."""
    from fieldkit.workflows.timelapse.keeping import StoredBaseline, StoredDate
    from fieldkit.workflows.timelapse.listing import names_in_series
    from fieldkit.workflows.timelapse.run import stored_timelapse

    dated = [name for name in surveys if any(project.latest_result(name, one) for one in (StoredDate, StoredBaseline))]
    shown, warnings, covered = list[WithSurvey](), list[str](), set[str]()
    while dated:
        series, alike = stored_timelapse(project, dated[-1]), names_in_series(project, dated[-1])[0]
        own = [name for name in dated if name in alike or name == dated[-1]]
        dated, current = [name for name in dated if name not in own], series.dates if series else ()
        if stale := [name for name in own if name.casefold() not in {date.name.casefold() for date in current}]:
            warnings.append(Notice("view.stale-dates", dates=stale))
        if series and len(series.imaged) > 1:
            baseline = project.survey(series.imaged[0].name)
            shown.append((Exhibit(series, baseline.name), baseline))
        else:
            own.pop()  # With no change to show, the latest date is shown alone.
        covered.update(map(str.casefold, own))
    return shown, warnings, covered


def _of_survey(source: Source, names: list[str], invert: bool, is_a_date: bool) -> Iterator[WithSurvey]:
    """A date of a series is not inverted on its own."""
    stored = [one for one in shown_results(source) if isinstance(one.result, Viewable)]
    if names:
        stored = [one for one in stored if (one.name or "").casefold() in names]
    elif not (stored or is_a_date):
        if not invert:
            raise InputError(Notice("view.not-inverted"))
        stored = [result_for(source, store=False)]
    for one in stored:
        shown = _up_to_date(source, one) if invert else one
        yield Exhibit(shown.result, source.load().name, one.name, shown.current), source.load()


def _up_to_date(source: Source, stored: Interpretation) -> Interpretation:
    if not stored.current and stored.settings is not None:
        with suppress(FieldkitError):
            return result_for(source, stored.settings, store=False)
    return stored


def _styled(shown: list[WithSurvey], project: "Project | None", changes: Mapping[str, Any]) -> list[WithSurvey]:
    """The site's colour limits are worked out once, and each survey adds its title, ends and distance."""
    site = style_for(project, results=[exhibit.ground for exhibit, _ in shown], **changes)
    is_one = len({exhibit.survey for exhibit, _ in shown}) == 1
    styled, stored = [], project.survey_names() if project else []
    for exhibit, survey in shown:
        own = project.preference(Style, exhibit.survey) if project and exhibit.survey in stored else None
        chosen = {name: value for name, value in (own or Style()).chosen().items() if not (is_one and name in changes)}
        style = site if is_one else site.for_line(exhibit.survey)
        truth = site.truth and replace(site.truth, shown_on=exhibit.survey)
        styled.append((replace(exhibit, style=style.changed(**chosen, truth=truth)), survey))
    return styled
