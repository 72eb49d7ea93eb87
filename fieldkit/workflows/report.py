"""The report: what is known of each survey, and the results to show for it. It stores nothing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fieldkit.acquisition.schedule import Schedule
from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.ert.image import Image
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Volume
from fieldkit.formats.output_file import protect_inputs, replacing
from fieldkit.notices import Notice
from fieldkit.output.report.blocks import Chapter
from fieldkit.output.report.chapters import joint_chapter, survey_chapter
from fieldkit.output.report.cover import Cover
from fieldkit.output.report.page import page
from fieldkit.output.report.record import Record, Result, Shown
from fieldkit.output.report.series import series_chapter
from fieldkit.output.report.site import map_blocks
from fieldkit.output.words import as_sentence
from fieldkit.project import Project
from fieldkit.project.current import current_of, opening_warnings
from fieldkit.project.project import Site
from fieldkit.project.results import StoredResult
from fieldkit.style import Style
from fieldkit.survey.types import Progress
from fieldkit.workflows.results import Interpretation, named, result_for, shown_results
from fieldkit.workflows.site_layout import SiteEntry, laid_out
from fieldkit.workflows.sources import Source
from fieldkit.workflows.studies import stored_results
from fieldkit.workflows.styling import limits_of, sharing, style_for
from fieldkit.workflows.timelapse.run import stored_timelapse

# Past this many surveys, each gets only its main picture, so that the file can still be sent by e-mail.
_MOST_IN_FULL = 8


@dataclass(frozen=True)
class Report:
    """The chapters that were written, and the `warnings` that concern the whole project."""

    chapters: list[Chapter]
    warnings: tuple[str, ...]
    surveys: tuple[str, ...] = ()


def write_report(
    source: Source,
    path: Path,
    *,
    all_surveys: bool = False,
    result: str | Sequence[str | StoredResult] | None = None,
    invert: bool = True,
    progress: Progress | None = None,
    slicing: Slicing | None = None,
    cover: Cover | None = None,
    style: Style | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Report:
    """Report on a survey, or all those of a project, with every result in view or only those named.

    With `invert`, a stale result is made again with its own settings, and a survey with none gets its layout's default.
    Figures are drawn in `style`, or else in the site's own with these `changes`.
    """
    wanted: list[str | StoredResult] = [result] if isinstance(result, str) else list(result or ())
    cover = cover or Cover()
    if all_surveys and (not source.is_project or source.has_notes or source.survey is not None):
        raise UsageError(Notice("workflows.report-of-all"))
    if wanted and not source.is_project:
        raise UsageError(Notice("workflows.result-needs-project"))
    protect_inputs(path, *source.inputs, *cover.inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(Notice("workflows.report-ending", path=path))
    # Opened first, so that a place that cannot be written is refused before the work.
    with source.project() as project, replacing(path) as scratch:
        scratch.touch()
        surveys, joint = _chosen(source, project, wanted, all_surveys) if project else ([(source, [])], [])
        if not surveys and not joint:
            raise InputError(Notice("workflows.report-of-nothing"))
        records = []
        for done, (each, only) in enumerate(surveys):
            if progress:
                progress(done, 2 * len(surveys))
            records.append(_with_results(_fieldwork(each, project), each, only, invert))
        results = [shown.result for record in records for shown in record.results]
        site_style = (
            sharing(style, map(limits_of, results)) if style else style_for(project, results=results, **changes or {})
        )
        # A browser sizes the pictures, so no paper or scale holds.
        site_style = replace(site_style, paper=None, scale=None)
        chapters = []
        for done, record in enumerate(records, len(records)):
            if progress:
                progress(done, 2 * len(records))
            own = _survey_style(site_style, None if style else project, record.survey.name, len(records), changes or {})
            chapters.append(
                survey_chapter(replace(record, brief=len(records) > _MOST_IN_FULL, slicing=slicing, style=own))
            )
        series = stored_timelapse(project, records[-1].survey.name) if project and records and not wanted else None
        if series and len(series.imaged) > 1:
            chapters.append(series_chapter(series, site_style))
        if joint:
            chapters.append(joint_chapter(joint, len(joint) > _MOST_IN_FULL, site_style))
        heading = (project.site(), project.path.name, current_of(project).warnings()) if project else (Site(), "", ())
        site = laid_out([_entry(record) for record in records], truth=site_style.truth, name=heading[0].name)
        text = page(chapters, cover, list(map_blocks(site, site_style)), *heading)
        scratch.write_text(text, encoding="utf-8", newline="\n")
        volumes: list[Volume | None] = [one for one in results if isinstance(one, Volume)]
        missed = [one for volume in volumes or [None] for one in (slicing or Slicing()).warnings(volume)]
        return Report(
            chapters,
            (*(opening_warnings(project) if project else ()), *missed),
            tuple(one.survey.name for one in records),
        )


def _chosen(
    source: Source, project: Project, wanted: Sequence[str | StoredResult], all_surveys: bool
) -> tuple[list[tuple[Source, list[str]]], list[JointResult]]:
    """Return each survey with the names of its chosen results, and the results that belong to no survey."""
    chosen = [one if isinstance(one, StoredResult) else named(project, one, source.survey) for one in wanted]
    names, joint = project.survey_names(), stored_results(project)
    if all_surveys:
        chosen = [each for one in chosen for each in project.results() if each.name.casefold() == one.name.casefold()]
    if chosen:
        names = list(dict.fromkeys(one.survey for one in chosen if one.survey))
        joint = {one.name: joint[one.name] for one in chosen if not one.survey and one.name in joint}
    elif not all_surveys:
        names = names[-1:] if source.survey is None else [source.survey]
    surveys = [
        (replace(source, origin=project, survey=name), [one.name for one in chosen if one.survey == name])
        for name in names
    ]
    return surveys, list(joint.values())


def _survey_style(site: Style, project: Project | None, survey: str, count: int, changes: Mapping[str, Any]) -> Style:
    own = (project.preference(Style, survey) or Style()).chosen() if project else {}
    return (site.for_line(survey) if count > 1 else site).changed(
        **{name: own[name] for name in own.keys() - changes.keys()}
    )


def _entry(record: Record) -> SiteEntry:
    ground = [one for one in record.results if not (one.stale or isinstance(one.result, SurveyDecays))]
    shown = next((one for one in reversed(ground) if isinstance(one.result, Image)), ground[-1] if ground else None)
    return SiteEntry(
        record.survey.name, record.survey, Interpretation(shown.result, None, shown.name) if shown else None
    )


def _fieldwork(source: Source, project: Project | None) -> Record:
    survey = source.load()
    if project is None:
        return Record(survey)
    name = survey.name
    plan, left_out = project.plan(name), project.left_out(name)
    counts = Schedule(plan, (survey.original or survey).readings, left_out).counts if plan else None
    checks, log = project.contact_checks(name), project.log_entries(name)
    return Record(survey, plan, counts, left_out, project.notes(name), checks, log)


def _with_results(record: Record, source: Source, only: Sequence[str], invert: bool) -> Record:
    in_view = {one.name: one for one in shown_results(source) if isinstance(one.result, Result)}
    stored = (in_view[name] for name in dict.fromkeys(only or in_view) if name in in_view)
    results = [_shown(source, one, invert) for one in stored]
    record = replace(record, results=results)
    if not len(record.survey.readings):
        return replace(record, not_inverted=Notice("workflows.no-readings-yet"))
    ground = [one for one in results if not isinstance(one.result, SurveyDecays)]
    if not only and not invert and all(one.stale for one in ground):
        return replace(record, not_inverted=Notice("workflows.none-asked-for"))
    if only or ground:
        return record
    try:
        made = result_for(source, store=False).result
    except InputError as error:
        return replace(record, not_inverted=as_sentence(error.notice))
    return replace(record, results=[Shown(made, Notice("workflows.shown-made")), *results])


def _shown(source: Source, stored: Interpretation, invert: bool) -> Shown:
    if stored.current:
        return Shown(stored.result, Notice("workflows.shown-stored"), name=stored.name)
    if invert and stored.settings is not None:
        with suppress(FieldkitError):
            again = result_for(source, stored.settings, store=False).result
            return Shown(again, Notice("workflows.shown-made-again"), name=stored.name)
    return Shown(stored.result, Notice("workflows.stale"), stale=True, name=stored.name)
