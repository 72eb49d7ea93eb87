"""Judging the survey at a break in the work, and ordering the repeats that follow from it."""

from collections.abc import Sequence

import numpy as np

from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.repeats import Repeats
from fieldkit.quality.check import Quality, judge
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.quality.faults import Fault
from fieldkit.survey.readings import Kind


class Review:
    """The readings that a fault explains wait until the crew has had a chance to mend it. Stray ones do not."""

    def __init__(self, ledger: Ledger, repeats: Repeats, crew: Crew) -> None:
        self._ledger, self._repeats, self._crew = ledger, repeats, crew

    def order_strays(self, spread: int) -> list[Fault]:
        """Order one more try of the bad readings that no fault explains, and return the faults."""
        quality = judge(self._ledger.survey())
        self._repeats.order(self._repeats.doubts(quality, spread, mended=False).stray)
        return self._within_reach(quality, spread)

    def after_break(self, spread: int, checks_contacts: bool) -> None:
        """Order the doubtful readings. The crew is asked about the faults of which a contact check cannot tell."""
        if not self._ledger.rows:
            return
        survey = self._ledger.survey()
        quality = judge(survey)
        doubts = self._repeats.doubts(quality, spread, mended=True)
        checked = list(poor_contacts(survey.contacts)) if checks_contacts else []
        unsure = doubts.explained & ~np.isin(survey.readings.abmn, checked).any(axis=1)
        faults = [fault for fault in self._within_reach(quality, spread) if not set(fault.electrodes) & set(checked)]
        count = int(np.count_nonzero(unsure & (survey.readings.kind != Kind.FILLER)))
        declined = bool(count and faults) and not self._crew.has_mended(faults, count)
        self._repeats.order(doubts.stray | (doubts.explained & ~(unsure & declined)))

    def before_move(self, faults: Sequence[Fault], spread: int) -> bool:
        """Give the crew a last chance to mend faults while the cable lies here. Return whether they took it."""
        survey = self._ledger.survey()
        explained = self._repeats.doubts(judge(survey), spread, mended=True).explained
        count = int(np.count_nonzero(explained & (survey.readings.kind != Kind.FILLER)))
        if mended := bool(count) and self._crew.has_mended(faults, count):
            self._repeats.order(explained)
        return mended

    def _within_reach(self, quality: Quality, spread: int) -> list[Fault]:
        schedule = self._ledger.schedule
        laid = set((np.flatnonzero(schedule.plan.addresses[spread]) + 1).tolist()) - set(schedule.left_out)
        return [fault for fault in quality.faults if not fault.electrodes or laid.intersection(fault.electrodes)]
