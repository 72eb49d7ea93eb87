"""What a run is to measure next: repeats that are due, and then what the plan lacks or what was chosen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.acquisition.adaptive_goal import Goal
from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.instructions import runs_of
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.pace import Pace
from fieldkit.acquisition.repeats import Repeats
from fieldkit.acquisition.requests import Requests
from fieldkit.acquisition.watch import Cable
from fieldkit.console import Capabilities, Settings
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.quality.cables import standing_contact_faults
from fieldkit.quality.check import Quality, check
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.quality.faults import Fault
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Ints

if TYPE_CHECKING:
    from fieldkit.acquisition.adaptive import Adaptive


class Agenda:
    """Offers one pass at a time. It never reaches the console.

    Attributes
    ----------
    repeating
        The pass on offer consists of repeats.
    injections_left
        Those of the repeats and of what is lacking, as of the latest pass. The loop counts it down.
    breaks
        How often a pass was called off for another reason than a change of the schedule.
    """

    def __init__(
        self, console: Capabilities, ledger: Ledger, crew: Crew, requests: Requests, cable: Cable, most_repeats: int
    ) -> None:
        self._console, self._ledger, self._crew, self._requests, self._cable = console, ledger, crew, requests, cable
        self._reviewed_rows = ledger.rows
        self.repeats = Repeats(ledger, most_repeats)
        self.review = Review(ledger, self.repeats, crew)
        self.adaptive: Adaptive | None = None
        self.repeating = False
        self.injections_left = self.breaks = 0

    @property
    def spread(self) -> int:
        """Where the cable lies. Before it is laid out, a position that is complete is taken as left behind."""
        if self._cable.spread is not None:
            return self._cable.spread
        if self.adaptive:
            return self.adaptive.spread
        upcoming = self._ledger.schedule.next_spread()
        return len(self._ledger.schedule.plan.addresses) - 1 if upcoming is None else upcoming

    @property
    def due(self) -> Ints:
        """The rows that can be repeated where the cable lies."""
        return self.repeats.due(self.spread)

    @property
    def basis(self) -> tuple[object, int]:
        """A pass holds only as long as this stays the same."""
        return self._ledger.schedule, self.breaks

    @property
    def progress(self) -> tuple[object, ...]:
        """A pass that leaves this the same has achieved nothing."""
        return self.basis, self._ledger.schedule.lacking().sum(), len(self.due)

    @property
    def is_out_of_time(self) -> bool:
        return self.adaptive is not None and not self.adaptive.injections_left

    def aim_at(self, goal: Goal, settings: Settings, pace: Pace) -> None:
        """Offer injections that are chosen as the run goes, in place of what the plan lacks."""
        from fieldkit.acquisition.adaptive import Adaptive

        self.apply_left_out()
        self.adaptive = Adaptive(goal, self._ledger, self._console, settings, pace, self._crew.warn)

    def pending(self) -> Plan | None:
        """Return the injections of the next pass. When a position of the cable is done, judge its readings first."""
        self.apply_left_out()
        adaptive, spread, ledger, cable = self.adaptive, self.spread, self._ledger, self._cable
        lacking = adaptive.pending(self._requests.heed_stop) if adaptive else ledger.schedule.pending(self._console)
        if (adaptive or ledger.schedule).next_spread() != spread and ledger.rows > self._reviewed_rows:
            self._reviewed_rows = ledger.rows
            if not self._console.moved_by_hand and not len(self.repeats.due(spread)):
                cable.faults = self.review.order_strays(spread)
                self._crew.record(
                    "fault", cable.watch.news(one for one in cable.faults if one.take_out not in cable.blamed)
                )
        repeats = self.repeats.pending(self._console, spread)
        repeats = adaptive.within_time(repeats) if adaptive else repeats
        self.repeating = repeats is not None
        self.injections_left = sum(plan.injection_count for plan in (repeats, lacking) if plan is not None)
        return lacking if repeats is None else repeats

    def start_afresh(self) -> None:
        """End the pass, since other repeats are due. What was taken before the mending is evidence no longer."""
        self.breaks += 1
        self._cable.watch_afresh()

    def apply_left_out(self) -> bool:
        """Store the electrodes that the operator has left out or put back, and return whether anything changed."""
        usable, before = self._requests.take_usable(), set(self._ledger.schedule.left_out)
        after = {electrode for electrode in before | usable.keys() if not usable.get(electrode, False)}
        if after != before:
            self._ledger.store_left_out(after)
            code = "acquire.left-out" if after else "acquire.none-left-out"
            self._ledger.log("electrodes", Notice(code, electrodes=runs_of(sorted(after))))
        return after != before

    def take_contacts(self, ohms: dict[int, float]) -> dict[int, str]:
        """Store a contact check, and order again what was read on contacts that are now mended. Return the poor."""
        contacts = np.array([ohms.get(row + 1, np.nan) for row in range(len(self._ledger.schedule.plan.electrodes))])
        poor = poor_contacts(contacts)
        # Ordered before the check is stored, which is the last trace of the poor contacts.
        self.repeats.order_on((poor_contacts(self._ledger.contacts).keys() & ohms.keys()) - poor.keys())
        self._ledger.store_contacts(ohms)
        self.repeats.held = tuple(poor)
        self._cable.note_contacts(contacts)
        if self.repeating or len(self.due):
            self.start_afresh()
        elif self.adaptive and poor:
            # The batch is chosen again without them.
            self.breaks += 1
        for fault in standing_contact_faults(self._ledger.survey()):
            if fault.take_out:
                poor |= dict.fromkeys(poor.keys() & set(fault.electrodes), fault.advice)
                self._cable.blamed.add(fault.take_out)
        return poor


class Review:
    """Judges the survey at a break in the work, and orders the repeats that follow from it.

    The readings that a fault explains wait until the crew has had a chance to mend it. Stray ones do not.
    """

    def __init__(self, ledger: Ledger, repeats: Repeats, crew: Crew) -> None:
        self._ledger, self._repeats, self._crew = ledger, repeats, crew

    def order_strays(self, spread: int) -> list[Fault]:
        """Order one more try of the bad readings that no fault explains, and return the faults."""
        quality = check(self._ledger.survey())
        self._repeats.order(self._repeats.doubts(quality, spread, mended=False).stray)
        return self._within_reach(quality, spread)

    def after_break(self, spread: int, checks_contacts: bool) -> None:
        """Order the doubtful readings. The crew is asked about the faults of which a contact check cannot tell."""
        if not self._ledger.rows:
            return
        survey = self._ledger.survey()
        quality = check(survey)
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
        explained = self._repeats.doubts(check(survey), spread, mended=True).explained
        count = int(np.count_nonzero(explained & (survey.readings.kind != Kind.FILLER)))
        if mended := bool(count) and self._crew.has_mended(faults, count):
            self._repeats.order(explained)
        return mended

    def _within_reach(self, quality: Quality, spread: int) -> list[Fault]:
        schedule = self._ledger.schedule
        laid = set((np.flatnonzero(schedule.plan.addresses[spread]) + 1).tolist()) - set(schedule.left_out)
        return [
            fault for fault in quality.standing_faults if not fault.electrodes or laid.intersection(fault.electrodes)
        ]
