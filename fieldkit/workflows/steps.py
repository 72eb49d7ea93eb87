"""The steps that take readings in, correct them, derive others from them and write them out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.errors import ProjectError, UsageError
from fieldkit.formats.output_file import protect_inputs
from fieldkit.formats.reading import read_with_notes
from fieldkit.notices import Notice
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from fieldkit.planning.plan import Plan
    from fieldkit.survey.earth import Earth
    from fieldkit.survey.focused import FocusedValues


@dataclass(frozen=True, eq=False)
class Changed:
    """A stored survey as it stands after a step, whether the step added anything, and what else there is to say."""

    survey: Survey
    added: bool
    notice: str = ""


@dataclass(frozen=True)
class Exported:
    """The name and title of the format, how many readings went into the file, and what it could not hold."""

    format: str
    title: str
    readings: int
    warnings: tuple[str, ...]


def import_survey(source: Source, into: Path) -> Changed:
    """Store data files as one survey, named `source.survey`, or the remains of a damaged project in a new one."""
    from fieldkit.project import Project

    with source.project() as damaged:
        if damaged:
            if not damaged.damaged or source.has_notes or source.survey is not None:
                raise UsageError(Notice("workflows.import-of-project", path=damaged.path))
            survey = Source(damaged).load()
            damaged.save_as(into)
            return Changed(survey, added=True)
    survey = read_with_notes(source.paths, source.notes, source.columns)
    with Project.open(into, create=True) as project, project.together():
        imported = project.import_survey(survey, source.survey)
        return Changed(Source(project, imported.name).load(), imported.added > 0, imported.notice)


def refuse_taken_name(name: str, taken: Iterable[str], path: Path) -> None:
    if name.strip().casefold() in map(str.casefold, taken):
        raise ProjectError(Notice("workflows.survey-exists", path=path, survey=name))


def store_plan(plan: "Plan", into: Path, name: str | None, first: Callable[[], object]) -> tuple[str, tuple[str, ...]]:
    """Store a plan as a new survey, and return its name and the project's warnings.

    `first` runs once the name is known to be free. If it fails nothing is stored, so another try leaves one survey.
    """
    from fieldkit.project import Project
    from fieldkit.project.current import opening_warnings

    with Project.open(into, create=True) as project:
        warnings = opening_warnings(project)
        refuse_taken_name(name or "", project.survey_names(), into)
        first()
        return project.add_plan(plan, name), warnings


def confirm_current_off(source: Source) -> None:
    """Take the operator's word that every console is off."""
    from fieldkit.project.current import current_of

    with source.project() as project:
        if project is None:
            raise UsageError(Notice("workflows.current-needs-project"))
        current_of(project).confirm_off()


def correct(source: Source, undo: int | None = None) -> Changed:
    """Record the source's field notes in its project, or take back the correction of this number, from 1."""
    from fieldkit.project import Project
    from fieldkit.survey.corrections import described

    if (undo is None) != source.has_notes or source.columns:
        raise UsageError(Notice("workflows.correct-or-undo"))
    # Opening anything else says why it is no project.
    with source.project() if source.is_project else Project.open(source.paths[0]) as project:
        assert project is not None
        with project.together():
            survey, done, warnings = project.survey(source.survey), "", tuple[str, ...]()
            if undo is None:
                corrected = source.notes.apply(survey)
                warnings = corrected.warnings
                for correction in corrected.corrections[len(survey.corrections) :]:
                    project.add_correction(survey.name, correction)
            elif not 1 <= undo <= (count := project.correction_count(survey.name)):
                raise UsageError(Notice("workflows.no-such-correction", number=undo, count=count))
            elif (undone := project.undo_correction(survey.name, undo - 1)) in survey.corrections:
                done = Notice("workflows.undone", correction=described(undone, survey))
            else:  # A damaged correction was passed over, and has no words.
                done = Notice("workflows.undone-by-number", number=undo)
            return Changed(Source(project, survey.name).load().warn(*warnings), undo is None, done)


def export(
    source: Source,
    path: Path,
    format: str | None = None,
    *,
    without_errors: bool = False,
    apply_rules: bool = False,
    averaged: bool = False,
    error: float | None = None,
) -> Exported:
    """Write the readings in another format. In a project, the rejection rules always hold.

    With `averaged`, they are the means and errors that an inversion gets, and `error` is as for one.
    """
    from fieldkit.formats.writing import write, writer_for
    from fieldkit.quality.check import as_judged
    from fieldkit.quality.prepare import prepare

    if error is not None and not averaged:
        raise UsageError(Notice("editing.error-needs-averaged"))
    writer = writer_for(path, format)
    protect_inputs(path, *source.inputs)
    survey, said = source.load(), tuple[str, ...]()
    if averaged:
        prepared = prepare(survey, error)
        survey, said = replace(prepared.survey, stored=False), prepared.warnings
    elif apply_rules or survey.stored:
        survey = replace(as_judged(survey), stored=False)
    if without_errors:
        blank = np.full(len(survey.readings), np.nan)
        readings = replace(survey.readings, error=blank, chargeability_error=blank, phase_error=blank)
        survey = replace(survey, readings=readings)
    warnings = write(survey, path, writer.name)
    count = len(survey.readings) if "rejected" in writer.load().HOLDS else int(survey.readings.usable.sum())
    return Exported(writer.name, writer.title, count, said + warnings)


def forward(
    source: Source, model: "Earth | Path", output: Path | None = None, progress: Progress | None = None
) -> Survey:
    """Return the readings that a model or its file would give, and write them to any `output`.

    A survey that is only planned gives those of its plan.
    """
    from fieldkit.ert.forward.modelling import modelled
    from fieldkit.formats.model import read_model
    from fieldkit.formats.writing import write

    protect_inputs(output, *source.inputs, model if isinstance(model, Path) else None)
    earth, survey = read_model(model) if isinstance(model, Path) else model, source.load()
    if not len(survey.readings):
        with source.project() as project:
            if plan := project and project.plan(survey.name):
                survey = replace(survey, readings=Readings.of(plan.abmn, kind=plan.kind))
    simulated = modelled(earth, survey, progress)
    return simulated.warn(*write(simulated, output)) if output else simulated


def focused_values(
    source: Source, error: float | None = None, keep_all: bool = False, terrain: bool = True, smooth: str = "none"
) -> "FocusedValues":
    """Return the focused-source values of a line or a seven-position file, with all warnings of the source."""
    from fieldkit.ves.focused import Smoothing, focus, with_smoothing

    if given := source.focused_file:
        return with_smoothing(given.values, Smoothing(smooth))
    values = with_smoothing(focus(source.load(), error, keep_all, terrain), Smoothing(smooth))
    return replace(values, warnings=tuple(dict.fromkeys(source.load().warnings + values.warnings)))
