"""The work on a connected console: lay out, check contacts, measure what is lacking."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from fieldkit.acquisition import instructions
from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.events import CableMove, ContactsChecked, Event, LaidOut, Measured, State, Status
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.outcomes import readings_of
from fieldkit.acquisition.requests import Requests
from fieldkit.acquisition.schedule import addressed, rows_of
from fieldkit.acquisition.transmitter import Halted, Transmitter
from fieldkit.acquisition.watch import Watch
from fieldkit.console import Capabilities, Console, Spread
from fieldkit.errors import ConsoleError
from fieldkit.planning.plan import Plan
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.survey.layout import Layout, classify
from fieldkit.survey.types import Ints
from fieldkit.wording import counted

_MOST_FRUITLESS_PASSES = 3


class Loop:
    """Measures in passes. Each takes its injections from `Schedule.pending`, and ends early if the schedule changes."""

    def __init__(
        self,
        console: Console,
        capabilities: Capabilities,
        transmitter: Transmitter,
        ledger: Ledger,
        crew: Crew,
        requests: Requests,
    ) -> None:
        self._console, self._capabilities, self._transmitter = console, capabilities, transmitter
        self._ledger, self._crew, self._requests = ledger, crew, requests
        self._spread: int | None = None
        self._placed: Ints | None = None
        plan = ledger.schedule.plan
        self._sounding = capabilities.moved_by_hand and classify(plan.electrodes, plan.abmn) is Layout.SOUNDING
        transmitter.sends_current = not capabilities.typed
        self._watch = Watch(ledger.schedule.plan.electrodes)
        self._injections_left = self._injections_made = 0
        self._seconds = self._console_seconds = 0.0
        self.state = State.CONNECTING

    @property
    def status(self) -> Status:
        schedule, made, left = self._ledger.schedule, self._injections_made, self._injections_left
        return Status(
            self.state,
            self._transmitter.live or self.state in (State.CHECKING, State.MEASURING),
            schedule.counts,
            left,
            self._seconds / made * left if made else None,
            self._console_seconds,
            schedule.left_out,
        )

    def pending(self) -> Plan | None:
        """Return the injections of the next pass. Repeats and adaptive batches belong here."""
        self._apply_left_out()
        pending = self._ledger.schedule.pending(self._capabilities)
        self._injections_left = 0 if pending is None else pending.injection_count
        return pending

    def check_only(self, pending: Plan | None) -> Iterator[Event]:
        """Check the contacts where the cable is due to lie next, or else where it lay last."""
        yield from self._lay_out(
            len(self._ledger.schedule.plan.addresses) - 1 if pending is None else int(pending.spread[0])
        )
        yield from self._check_contacts(measuring_next=False)

    def measure(self, pending: Plan | None, check_contacts: bool) -> Iterator[Event]:
        fruitless = 0
        while pending is not None:
            schedule, lacked = self._ledger.schedule, self._ledger.schedule.lacking().sum()
            yield from self._pass(pending, check_contacts and self._capabilities.checks_contacts)
            stuck = self._ledger.schedule is schedule and schedule.lacking().sum() == lacked
            if (fruitless := fruitless + 1 if stuck else 0) == _MOST_FRUITLESS_PASSES:
                raise ConsoleError(
                    f"{self._capabilities.name} was asked {fruitless} times for {counted(lacked, 'reading')} and did "
                    "not report them. Check the instrument, then run again to resume."
                )
            pending = self.pending()

    def _pass(self, pending: Plan, check_contacts: bool) -> Iterator[Event]:
        """Measure one spread only, since readings that the console skips can be had only before the cable moves."""
        schedule, spread = self._ledger.schedule, int(pending.spread[0])
        if spread != self._spread:
            yield from self._lay_out(spread)
            if check_contacts:
                yield from self._check_contacts(measuring_next=True)
        size = 1 if self._capabilities.moved_by_hand else max(1, self._capabilities.batch)
        waiting = deque(np.unique(pending.injection[pending.spread == spread]).tolist())
        while waiting:
            yield from self._serve_requests()
            if self._ledger.schedule is not schedule:
                return
            batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            yield from self._batch(pending, batch)
            if self._requests.any:
                # What was cut from the batch keeps its turn, and with it the electrodes' rest.
                waiting.extendleft(reversed(batch))
        self._warn(self._watch.look())

    def _warn(self, faults: Iterable[str]) -> None:
        for fault in faults:
            self._ledger.log("fault", fault)
            self._crew.warn(fault)

    def _serve_requests(self) -> Iterator[Event]:
        while self._requests.any:
            if self._requests.stopped:
                raise Halted
            if self._apply_left_out():
                yield Event(self.status)
            if self._requests.take_contact_check():
                yield from self._check_contacts(measuring_next=False)
            if self._requests.paused:
                yield from self._stand_down(State.PAUSED)
                self._crew.may_be_on_the_line()
                self._requests.wait_while_paused()

    def _apply_left_out(self) -> bool:
        usable, before = self._requests.take_usable(), set(self._ledger.schedule.left_out)
        after = {electrode for electrode in before | usable.keys() if not usable.get(electrode, False)}
        if after != before:
            self._ledger.store_left_out(after)
            self._ledger.log("electrodes", f"Left out: {instructions.numbered(sorted(after)) or 'none'}.")
        return after != before

    def _enter(self, state: State) -> Iterator[Event]:
        if self._requests.stopped:
            raise Halted
        if state is not self.state:
            self.state = state
            yield Event(self.status)

    def _stand_down(self, state: State) -> Iterator[Event]:
        """Make sure that the current is off before people are let near the line."""
        transmitter = self._transmitter
        if self._capabilities.stoppable and not transmitter.acknowledged and not transmitter.cut():
            raise ConsoleError("the run cannot go on safely.")
        yield from self._enter(state)

    def _clear_line(self) -> Iterator[Event]:
        if self._crew.must_be_asked:
            yield from self._enter(State.WAITING)
            self._crew.confirm_clear()
            self._ledger.log("safety", "The line was confirmed clear.")

    def _lay_out(self, spread: int) -> Iterator[Event]:
        plan = self._ledger.schedule.plan
        if len(plan.addresses) > 1:
            yield from self._stand_down(State.WAITING)
            words = instructions.cable_position(plan, spread, self._spread)
            yield CableMove(self.status, spread, words)
            self._ledger.log("cable", words)
            self._crew.may_be_on_the_line(words)
            yield from self._clear_line()
        self._spread = spread
        earlier = self._ledger.survey().readings if self._capabilities.typed else None
        if (surveyed := self._console.lay_out(Spread(plan.electrodes, self._connected(), earlier))) is not None:
            self._ledger.store_positions(surveyed)
        self._watch = Watch(self._ledger.schedule.plan.electrodes)
        yield LaidOut(self.status, spread, self._ledger.schedule.plan.electrodes)

    def _connected(self) -> dict[int, int]:
        """Return the electrode at each address."""
        addresses = self._ledger.schedule.plan.addresses[self._spread].tolist()
        return {address: electrode for electrode, address in enumerate(addresses, 1) if address}

    def _check_contacts(self, measuring_next: bool) -> Iterator[Event]:
        schedule, highest = self._ledger.schedule, self._capabilities.electrodes or np.inf
        # An electrode that the plan never uses may not be in the ground at all.
        used = schedule.plan.electrodes.used_by(schedule.plan.abmn)
        electrodes = {
            address: electrode
            for address, electrode in sorted(self._connected().items())
            if used[electrode - 1] and electrode not in schedule.left_out and address <= highest
        }
        yield from self._clear_line()
        yield from self._enter(State.CHECKING)
        found = self._transmitter.check_contacts(list(electrodes))
        ohms = {electrodes[address]: value for address, value in found.items() if address in electrodes and value >= 0}
        self._ledger.store_contacts(ohms)
        poor = poor_contacts(np.array([ohms.get(number, np.nan) for number in range(1, len(used) + 1)]))
        if poor:
            yield from self._stand_down(State.WAITING)
        yield ContactsChecked(self.status, ohms, poor)
        self._crew.report_contacts(poor, {number: address for address, number in electrodes.items()}, measuring_next)

    def _batch(self, pending: Plan, injections: list[int]) -> Iterator[Event]:
        """Make these injections, and take each out of the list once the console has answered it."""
        sent = tuple(injections)
        yield from self._clear_line()
        orders, failure = [addressed(pending, number) for number in sent], ""
        if self._capabilities.moved_by_hand:
            yield from self._stand_down(State.WAITING)
            orders = [replace(orders[0], instructions=self._place(pending, sent[0]))]
        if not self._capabilities.typed:
            yield from self._enter(State.MEASURING)
        since = time.monotonic()
        with closing(self._transmitter.measure(orders)) as outcomes:
            for outcome in outcomes:
                rows, first_row = rows_of(pending, sent[outcome.index]), self._ledger.rows
                readings = readings_of(outcome, pending.abmn[rows], pending.kind[rows], self._ledger.next_injection)
                if len(readings):
                    self._ledger.store(readings)
                seconds, since = time.monotonic() - since, time.monotonic()
                self._count_injection(seconds, outcome.duration)
                if len(readings):
                    yield Measured(self.status, readings, first_row)
                    if self._capabilities.moved_by_hand:
                        failure = next(filter(None, readings.rejected), "")
                    else:
                        self._warn(self._watch.add(readings))
                injections.remove(sent[outcome.index])
                if injections and self._requests.any and self._capabilities.stoppable:
                    self._transmitter.end_batch()
        if failure and not self._capabilities.typed:
            yield from self._stand_down(State.WAITING)
            if self._crew.wants_another_try(failure):
                self._injections_left += 1
                yield from self._batch(pending, list(sent))

    def _place(self, pending: Plan, injection: int) -> str:
        """Return where the electrodes go. Unless the reading is typed, wait until they are there."""
        abmn, counts = pending.abmn[rows_of(pending, injection)], self._ledger.schedule.counts
        again = self._placed is not None and np.array_equal(abmn, self._placed)
        words = instructions.electrode_places(pending.electrodes, abmn, self._placed)
        if self._sounding:
            words = f"{instructions.half_spreads(pending.electrodes, abmn)} {words}"
        words = f"Reading {counts.measured + (not again)} of {counts.planned}. {words}"
        if not self._capabilities.typed:
            self._crew.place_electrodes(words)
            self._ledger.log("placed", words)
        self._placed = abmn
        return words

    def _count_injection(self, seconds: float, console_seconds: float | None) -> None:
        self._injections_made += 1
        self._injections_left -= 1
        self._seconds += seconds
        self._console_seconds += seconds if console_seconds is None else console_seconds
