"""What a report is told of a survey and its results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from fieldkit.acquisition.events import Counts
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Volume
from fieldkit.planning.plan import Plan
from fieldkit.project.records import LogEntry, StoredContacts
from fieldkit.quality.check import Quality, check
from fieldkit.style import Style
from fieldkit.survey.survey import Survey
from fieldkit.ves.model import Soundings

Result = Section | Volume | Soundings | SurveyDecays


@dataclass(frozen=True)
class Shown:
    """A result, in a sentence where it comes from, and its name in the project."""

    result: Result
    provenance: str
    stale: bool = False
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """`not_inverted` says why no current result is shown. A `brief` record gets only its main pictures."""

    survey: Survey
    plan: Plan | None = None
    counts: Counts | None = None
    left_out: Sequence[int] = ()
    notes: str = ""
    contact_checks: Sequence[StoredContacts] = ()
    log: Sequence[LogEntry] = ()
    results: Sequence[Shown] = ()
    not_inverted: str = ""
    brief: bool = False
    slicing: Slicing | None = None
    style: Style = field(default_factory=Style)

    @cached_property
    def quality(self) -> Quality:
        return check(self.survey)
