"""The report: what is known of each survey, and the results to show for it. It stores nothing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fieldkit.acquisition.schedule import Schedule
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Volume
from fieldkit.formats.output_file import protect_inputs, replacing
from fieldkit.notices import Notice
from fieldkit.output.report.blocks import Chapter
from fieldkit.output.report.chapters import joint_chapter, survey_chapter
from fieldkit.output.report.cover import Cover
from fieldkit.output.report.page import page
from fieldkit.output.report.record import Record, Result, Shown
from fieldkit.output.words import as_sentence
from fieldkit.project import Project
from fieldkit.project.current import current_of, opening_warnings
from fieldkit.project.project import Site
from fieldkit.survey.types import Progress
from fieldkit.workflows.results import Interpretation, named, result_for, shown_results
from fieldkit.workflows.sources import Source
from fieldkit.workflows.studies import stored_results

# Past this many surveys, each gets only its main picture, so that the file can still be sent by e-mail.
_MOST_IN_FULL = 8


@dataclass(frozen=True)
class Report:
    """The chapters that were written, and the `warnings` that concern the whole project."""

    chapters: list[Chapter]
    warnings: tuple[str, ...]


def write_report(
    source: Source,
    path: Path,
    *,
    all_surveys: bool = False,
    result: str | Sequence[str] | None = None,
    invert: bool = True,
    progress: Progress | None = None,
    slicing: Slicing | None = None,
    cover: Cover | None = None,
) -> Report:
    """Report on a survey, or all those of a project, with every result in view or only those named.

    With `invert`, a stale result is made again with its own settings, and a survey with none gets its layout's default.
    """
    wanted, cover = [result] if isinstance(result, str) else list(result or ()), cover or Cover()
    if all_surveys and (not source.is_project or source.has_notes or source.survey is not None or wanted):
        raise UsageError(Notice("workflows.report-of-all"))
    if wanted and not source.is_project:
        raise UsageError(Notice("workflows.result-needs-project"))
    protect_inputs(path, *source.inputs, *cover.inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(Notice("workflows.report-ending", path=path))
    # Opened first, so that a place that cannot be written is refused before the work.
    with source.project() as project, replacing(path) as scratch:
        scratch.touch()
        sources, joint = [source], stored_results(project) if project else {}
        chosen = [named(project, name, source.survey) for name in wanted] if project else []
        if project:
            names = project.survey_names()
            if chosen:
                names = list(dict.fromkeys(one.survey for one in chosen if one.survey))
                joint = {one.name: joint[one.name] for one in chosen if not one.survey and one.name in joint}
            elif not all_surveys:
                names = names[-1:] if source.survey is None else [source.survey]
            sources = [replace(source, origin=project, survey=name) for name in names]
        chapters, volumes = [], []
        for done, each in enumerate(sources):
            if progress:
                progress(done, len(sources))
            # A copy is read, so that the surveys of a large project are not all held at once.
            each = replace(each) if project else each
            only = [one.name for one in chosen if one.survey == each.survey]
            record = _with_results(_fieldwork(each, project), each, only, invert)
            chapters.append(survey_chapter(replace(record, brief=len(sources) > _MOST_IN_FULL, slicing=slicing)))
            if slicing:
                volumes += [slicing.warnings(one.result) for one in record.results if isinstance(one.result, Volume)]
        if joint:
            chapters.append(joint_chapter(list(joint.values()), brief=len(joint) > _MOST_IN_FULL))
        if not chapters:
            raise InputError(Notice("workflows.report-of-nothing"))
        heading = (project.site(), project.path.name, current_of(project).warnings()) if project else (Site(), "", ())
        scratch.write_text(page(chapters, cover, (), *heading), encoding="utf-8", newline="\n")
        missed = [one for volume in volumes or [(slicing or Slicing()).warnings(None)] for one in volume]
        return Report(chapters, (*(opening_warnings(project) if project else ()), *missed))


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
