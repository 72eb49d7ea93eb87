"""Applying the rejection rules to a stored survey, and keeping what they found."""

from dataclasses import dataclass

from fieldkit.project.project import Project
from fieldkit.quality.check import Quality, judge
from fieldkit.quality.reasons import rows_by_reason
from fieldkit.quality.rules import Rules, rules_of
from fieldkit.survey.survey import Survey
from fieldkit.wording import counted


@dataclass(frozen=True)
class Recorded:
    """How many readings got a new reason, and how many were put back in use."""

    rejected: int = 0
    restored: int = 0

    def __bool__(self) -> bool:
        return bool(self.rejected or self.restored)

    def __str__(self) -> str:
        return f"rejected {counted(self.rejected, 'reading')} and restored {self.restored:,}"


def record(project: Project, survey: Survey, quality: Quality) -> Recorded:
    """Store the rejections and thresholds that `judge` gave for a survey of this project, all or nothing."""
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
            project.log(survey.name, "qc", f"The rules {recorded}.")
    return recorded


def apply_rules(project: Project, name: str | None = None, rules: Rules | None = None) -> tuple[Quality, Recorded]:
    """Judge a stored survey and record the outcome. Without `rules`, the thresholds that it remembers are used."""
    survey = project.survey(name)
    quality = judge(survey, rules)
    return quality, record(project, survey, quality)
