"""Applying the rejection rules and the operator's decisions to a stored survey."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.errors import InputError, ProjectError, UsageError
from fieldkit.notices import Notice
from fieldkit.quality.check import Quality, check
from fieldkit.quality.reasons import DOUBTFUL_FILLER, KEPT, OPERATOR, SUPERSEDED, is_kept, rows_by_reason
from fieldkit.quality.rules import Rules, rules_of, unusable
from fieldkit.quality.selection import Selector
from fieldkit.quality.selection_words import selection_in_english
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats
from fieldkit.workflows.results import IMAGES, shown_result
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from fieldkit.ert.image import Response
    from fieldkit.project import Project


@dataclass(frozen=True)
class Recorded:
    """How many readings got a new reason, and how many were put back in use."""

    rejected: int = 0
    restored: int = 0

    def __bool__(self) -> bool:
        return bool(self.rejected or self.restored)

    @property
    def notice(self) -> Notice:
        return Notice("quality.rules-applied", rejected=self.rejected, restored=self.restored)


def record(project: "Project", survey: Survey, quality: Quality) -> Recorded:
    """Store the rejections and thresholds that `check` gave for a survey of this project, all or nothing."""
    changes = rows_by_reason(quality.rejected, survey.readings.rejected)
    restored = len(changes.get("", ()))
    recorded = Recorded(sum(map(len, changes.values())) - restored, restored)
    new_rules = quality.rules != rules_of(survey)
    if not (recorded or new_rules):
        return recorded
    with project.together():
        if new_rules:
            project.store_result(survey.name, quality.rules)
        for reason, rows in changes.items():
            if reason:
                project.reject(survey.name, rows, reason)
            else:
                project.restore(survey.name, rows)
        if recorded:
            project.log(survey.name, "qc", recorded.notice)
    return recorded


def apply_rules(project: "Project", name: str | None = None, rules: Rules | None = None) -> tuple[Quality, Recorded]:
    """Judge a stored survey and record the outcome. Without `rules`, the thresholds that it remembers are used."""
    survey = project.survey(name)
    quality = check(survey, rules)
    return quality, record(project, survey, quality)


def record_in(source: Source, quality: Quality) -> tuple[Recorded, tuple[str, ...]]:
    """Record the check of a source if it is a project, or else give the reason why that cannot be."""
    try:
        with source.project() as project:
            if project is None:
                return Recorded(), ()
            if len(source.survey_names(project)) > 1:
                return Recorded(), (Notice("burial.several-not-recorded"),)
            survey = source.load()
            if project.survey(survey.name).corrections != survey.corrections:
                return Recorded(), (Notice("workflows.corrections-not-recorded"),)
            return record(project, survey, quality), ()
    except ProjectError as error:  # A project on a read-only disk can still be checked.
        return Recorded(), (Notice("workflows.rejections-not-recorded", cause=error),)


@dataclass(frozen=True)
class Decided:
    """What was done or would be, the numbers of the readings chosen, and the survey as it then is."""

    notices: tuple[str, ...]
    readings: tuple[int, ...]
    survey: Survey
    recorded: Recorded = Recorded()


def decide(
    source: Source,
    reject: str | None = None,
    reason: str = "",
    restore: str | None = None,
    undo: bool = False,
    *,
    reject_quadripole: Sequence[str] = (),
    restore_quadripole: Sequence[str] = (),
    dry_run: bool = False,
) -> Decided:
    """Undo, reject and restore, in that order, and then apply the rules, all or nothing. A dry run needs no project."""
    asked = [(reject, False), (_named(reject_quadripole), False), (restore, True), (_named(restore_quadripole), True)]
    wanted = [(words, restoring) for words, restoring in asked if words is not None]
    with source.project() as project:
        if dry_run:
            return _foreseen(source, project, wanted, undo)
        if project is None:
            raise UsageError(Notice("workflows.decisions-need-project"))
        with project.together():
            done, numbers = [undo_decision(project, source.survey)] if undo else [], set[int]()
            for words, restoring in wanted:
                selector = selector_for(project, project.survey(source.survey))
                rows = (to_restore if restoring else to_reject)(selector, words)
                done += [store_decision(project, source.survey, rows, words, restoring, reason), *_unit_of(words)]
                numbers.update((np.flatnonzero(rows) + 1).tolist())
            recorded = apply_rules(project, source.survey)[1]
            return Decided(tuple(done), tuple(sorted(numbers)), project.survey(source.survey), recorded)


def _named(quadripoles: Sequence[str]) -> str | None:
    return f"quadripole {', '.join(quadripoles)}" if quadripoles else None


def _unit_of(words: str) -> list[str]:
    words = selection_in_english(words.lower())
    is_bare = "misfit" in words and not any(unit in words for unit in ("%", "sigma", "σ"))
    return [Notice("editing.misfit-in-per-cent")] * is_bare


class _RolledBack(Exception):
    """Ends a transaction that was made only to see what it would do."""


def _foreseen(source: Source, project: "Project | None", wanted: list[tuple[str, bool]], undo: bool) -> Decided:
    survey, done, numbers = source.load(), list[str](), set[int]()
    if undo:
        if project is None:
            raise UsageError(Notice("workflows.decisions-need-project"))
        with suppress(_RolledBack), project.together():
            done.append(Notice("editing.would-undo", count=project.undo_rejection(survey.name, only_decisions=True)[1]))
            survey = project.survey(survey.name)
            raise _RolledBack
    for words, restoring in wanted:
        rows = (to_restore if restoring else to_reject)(selector_for(project, survey), words)
        rejected, kept = survey.readings.rejected.copy(), np.where(rows, restoring, survey.readings.kept)
        rejected[rows] = np.array(["" if restoring else OPERATOR], dtype=object)
        survey = replace(survey, readings=replace(survey.readings, rejected=rejected, kept=kept))
        numbers.update(chosen := (np.flatnonzero(rows) + 1).tolist())
        code = "editing.would-restore" if restoring else "editing.would-reject"
        done += [Notice(code, readings=chosen, selection=words), *_unit_of(words)]
    return Decided(tuple(done), tuple(sorted(numbers)), survey)


def selector_for(
    project: "Project | None", survey: Survey, quality: Quality | None = None, response: "Response | None" = None
) -> Selector:
    """Return what finds a survey's readings. Misfits are those of `response`, or else of the latest stored image."""

    def latest() -> "Response":
        shown = project and shown_result(Source(project, survey.name), kinds=IMAGES)
        if not shown:
            raise InputError(Notice("editing.no-section"))
        if not shown.current:
            raise InputError(Notice("editing.stale-section", name=shown.name))
        fit: Response = shown.result.response
        return fit

    return Selector(survey, quality or check(survey), lambda: _misfits(survey, response or latest()))


def _misfits(survey: Survey, response: "Response") -> Floats:
    """Give a quadripole's misfit to all its readings, or a repeat that was left out would take the others' place."""
    keys = reading_key(survey.readings.abmn)
    used = np.flatnonzero(response.rows[: len(keys)] >= 0)
    distinct, which = np.unique(keys, return_inverse=True)
    misfits, sizes = np.full((2, len(distinct)), np.nan), np.abs(response.misfit)
    misfits[:, which[used]] = np.array([sizes, sizes / response.error])[:, response.rows[used]]
    return misfits[:, which]


def to_reject(selector: Selector, selection: str) -> Bools:
    """Mark the readings that these words would reject, or raise if there is none."""
    if not (rows := selector.select(selection) & _open_to_decision(selector.survey)).any():
        raise InputError(Notice("quality.nothing-to-reject", selection=selection))
    return rows


def to_restore(selector: Selector, selection: str) -> Bools:
    """Mark the rejected readings that these words would put back in use, or raise if there is none."""
    survey = selector.survey
    hopeless = np.logical_or.reduce([broken for broken, _ in unusable(survey)])
    rows = selector.select(selection) & (selector.quality.rejected != "") & _open_to_decision(survey) & ~hopeless
    if not rows.any():
        raise InputError(Notice("quality.nothing-to-restore", selection=selection))
    return rows


def store_decision(
    project: "Project", name: str | None, rows: Bools, selection: str, restoring: bool = False, reason: str = ""
) -> str:
    """Reject or restore the readings that these words chose, whatever the thresholds, and say what was done."""
    done = Notice("quality.restored" if restoring else "quality.rejected", count=rows.sum(), selection=selection)
    why = Notice("quality.by-operator-because", reason=reason.strip()) if reason.strip() else OPERATOR
    with project.together():
        project.reject(name, rows, KEPT if restoring else why)
        project.log(name, "operator", done)
    return done


def undo_decision(project: "Project", name: str | None = None) -> str:
    """Take back the operator's latest rejecting or restoring, and say what it was."""
    with project.together():
        reason, count = project.undo_rejection(name, only_decisions=True)
        done = Notice("quality.restoring-undone" if is_kept(reason) else "quality.rejection-undone", count=count)
        project.log(name, "operator", done)
    return done


def _open_to_decision(survey: Survey) -> Bools:
    """Leave out what a repeat has replaced, or restoring a mended electrode would bring its bad readings back."""
    readings = survey.readings
    return np.isfinite(readings.resistance) & (readings.rejected != SUPERSEDED) & (readings.rejected != DOUBTFUL_FILLER)
