"""The work on a connected console: lay out, check contacts, measure what is lacking."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields, replace

import numpy as np

from fieldkit.acquisition.agenda import Agenda
from fieldkit.acquisition.crew import Crew, Interlock
from fieldkit.acquisition.events import CableMove, ContactsChecked, Event, LaidOut, Measured, State, Status
from fieldkit.acquisition.instructions import Placing, cable_position, poor_contact
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.limits import Limits
from fieldkit.acquisition.pace import Pace
from fieldkit.acquisition.requests import Requests
from fieldkit.acquisition.schedule import addressed, rows_of
from fieldkit.acquisition.transmitter import Transmitter
from fieldkit.acquisition.watch import Cable
from fieldkit.console import Capabilities, Console, Measurement, Outcome, Spread
from fieldkit.errors import ConsoleError
from fieldkit.notices import Notice
from fieldkit.planning.blocks import REST_SECONDS, block_numbers
from fieldkit.planning.plan import Plan
from fieldkit.survey.readings import WINDOW_COLUMNS, Kind, Readings
from fieldkit.survey.types import Ints

# Both judged, not fitted.
_MOST_FRUITLESS_PASSES = 3
_NOTICEABLE_REST_S = 10.0
_PLAIN = [field.name for field in fields(Measurement) if field.name not in (*WINDOW_COLUMNS, "failure")]


class Loop:
    """Measures in passes, each of which ends early if what is to be done changes. It holds only the order of the work.

    The `Agenda` knows what to measure, the `Cable` where that is, the `Interlock` whether current may flow, and the
    `Pace` how long it takes.
    """

    def __init__(
        self,
        console: Console,
        capabilities: Capabilities,
        transmitter: Transmitter,
        ledger: Ledger,
        crew: Crew,
        requests: Requests,
        limits: Limits,
        most_repeats: int,
    ) -> None:
        self._console, self._capabilities, self._transmitter = console, capabilities, transmitter
        self._ledger, self._crew, self._requests, self.limits = ledger, crew, requests, limits
        self._cable, self._placing = Cable(ledger), Placing(capabilities, ledger, crew)
        self._checks_contacts = False
        self.agenda = Agenda(capabilities, ledger, crew, requests, self._cable, most_repeats)
        self.interlock = Interlock(transmitter, capabilities.stoppable, crew, requests, lambda: self.status)
        self.pace = Pace(len(ledger.schedule.plan.electrodes))
        transmitter.sends_current = not capabilities.typed

    @property
    def status(self) -> Status:
        schedule, made, adaptive = self._ledger.schedule, self.pace.injections, self.agenda.adaptive
        left = (
            adaptive.injections_left * (adaptive.next_spread() is not None) if adaptive else self.agenda.injections_left
        )
        return Status(
            self.interlock.state,
            self.interlock.current_may_flow,
            schedule.counts,
            left,
            self.pace.seconds / made * left if made else None,
            self.pace.console_seconds,
            schedule.left_out,
            adaptive.headway if adaptive else None,
        )

    def take_up(self, check_contacts: bool) -> None:
        """Begin a run that measures. The crew may have mended something since the last."""
        self._checks_contacts = check_contacts and self._capabilities.checks_contacts
        self.agenda.apply_left_out()
        # Electrodes that are moved by hand are not sent back in the middle of the plan.
        if not self._capabilities.moved_by_hand or self._ledger.schedule.next_spread() is None:
            self.agenda.review.after_break(self.agenda.spread, self._checks_contacts)

    def check_only(self, pending: Plan | None) -> Iterator[Event]:
        """Check the contacts where the cable is due to lie next, or else where it lay last."""
        yield from self._lay_out(
            len(self._ledger.schedule.plan.addresses) - 1 if pending is None else int(pending.spread[0])
        )
        yield from self._check_contacts(measuring_next=False)

    def measure(self, pending: Plan | None) -> Iterator[Event]:
        fruitless, offered = 0, set[tuple[object, ...]]()
        while pending is not None:
            standing = (self._cable.spread, *(fault.electrodes or fault.cause for fault in self._cable.faults))
            # Poor contacts were put to the crew when they were checked.
            unheard = any(not set(fault.electrodes) & set(self.agenda.repeats.held) for fault in self._cable.faults)
            if unheard and pending.spread[0] != self._cable.spread and self._crew.is_asked and standing not in offered:
                offered.add(standing)
                yield from self._offer_to_mend()
            else:
                before = self.agenda.progress
                yield from self._pass(pending)
                if (fruitless := fruitless + 1 if self.agenda.progress == before else 0) == _MOST_FRUITLESS_PASSES:
                    count, name = np.count_nonzero(pending.kind != Kind.FILLER), self._capabilities.name
                    raise ConsoleError(Notice("acquire.not-reported", console=name, times=fruitless, count=count))
            pending = self.agenda.pending()

    def _offer_to_mend(self) -> Iterator[Event]:
        yield from self.interlock.stand_down()
        if self.agenda.review.before_move(self._cable.faults, self.agenda.spread) and self.agenda.repeats.held:
            yield from self._check_contacts(measuring_next=False)

    def _pass(self, pending: Plan) -> Iterator[Event]:
        """Measure one spread only, since readings that the console skips can be had only before the cable moves."""
        basis, spread = self.agenda.basis, int(pending.spread[0])
        if spread != self._cable.spread:
            yield from self._lay_out(spread)
            if self._checks_contacts:
                yield from self._check_contacts(measuring_next=True)
        if self.agenda.repeating and basis[1] == self.agenda.breaks:
            self._crew.record("repeats", [Notice("acquire.repeating", count=len(self.agenda.due))])
        size = 1 if self._capabilities.moved_by_hand else max(1, self._capabilities.batch)
        blocks = block_numbers(pending)[pending.starts[:-1]]
        # A console that does not stream runs its batch by itself, so no pause can be put into it.
        rests = self._capabilities.streams and not self._capabilities.moved_by_hand
        waiting = deque(np.unique(pending.injection[pending.spread == spread]).tolist())
        block = blocks[waiting[0]] if self.agenda.repeating else 2 * spread
        while waiting:
            yield from self._serve_requests()
            if basis != self.agenda.basis or self.agenda.is_out_of_time:
                return
            batch = [waiting.popleft()]
            while waiting and len(batch) < size and not (rests and blocks[waiting[0]] != blocks[batch[0]]):
                batch.append(waiting.popleft())
            if rests and (self.agenda.repeating or blocks[batch[0]] != block):
                end = pending.starts[1 + (batch[-1] if self.agenda.repeating or not waiting else waiting[-1])]
                rows = slice(pending.starts[batch[0]], end)
                self._rest(pending, rows)
            if not self._requests.any and not self.agenda.is_out_of_time:
                block = blocks[batch[0]]
                yield from self._batch(pending, batch)
            if self._requests.any:
                # What was cut from the batch keeps its turn, and with it the electrodes' rest.
                waiting.extendleft(reversed(batch))

    def _rest(self, pending: Plan, rows: slice) -> None:
        """Wait until the electrodes that these rows read have lost their charge, or the operator wants something."""
        if not (owed := self.pace.rest_before(pending.abmn[rows], pending.injection[rows])):
            return
        if (seconds := self._console.let_time_pass(owed)) is None and not (seconds := owed * self.pace.laptop_share):
            return
        if seconds > _NOTICEABLE_REST_S:
            self._crew.warn(Notice("acquire.resting", seconds=seconds))
        share = min(1.0, self._requests.wait(seconds) / seconds) if seconds else 1.0
        self.pace.idle(share * owed)
        self.pace.console_seconds += share * owed

    def _serve_requests(self) -> Iterator[Event]:
        paused = False
        while self._requests.any:
            self._requests.heed_stop()
            if self.agenda.apply_left_out():
                yield Event(self.status)
            if self._requests.take_contact_check():
                yield from self._check_contacts(measuring_next=False)
            if self._requests.paused:
                yield from self.interlock.stand_down(State.PAUSED)
                self._crew.may_be_on_the_line()
                self._requests.wait_while_paused()
                paused = True
        if paused and not self._capabilities.moved_by_hand:
            self.agenda.review.after_break(self.agenda.spread, self._checks_contacts)
            if self.agenda.repeats.held:
                yield from self._check_contacts(measuring_next=False)
            elif len(self.agenda.due):
                self.agenda.start_afresh()

    def _lay_out(self, spread: int) -> Iterator[Event]:
        plan = self._ledger.schedule.plan
        if len(plan.addresses) > 1:
            yield from self.interlock.stand_down()
            previous = self._ledger.spread_reached if self._cable.spread is None else self._cable.spread
            is_roll = previous is not None and previous < spread
            words = cable_position(plan, spread, previous if is_roll else None)
            yield CableMove(self.status, spread, words)
            self._ledger.log("cable", words)
            self._crew.move_cables(words, is_roll)
            yield from self.interlock.clear_line()
        if self._cable.spread is not None:
            self._console.let_time_pass(REST_SECONDS)
            self.pace.idle(REST_SECONDS)
        self._cable.move_to(spread)
        earlier = self._ledger.survey().readings if self._capabilities.typed else None
        connected = self._cable.connected()
        take_outs = {address: plan.cables.take_out(address, spread) for address in connected} if plan.cables else None
        if (surveyed := self._console.lay_out(Spread(plan.electrodes, connected, earlier, take_outs))) is not None:
            self._ledger.store_positions(surveyed)
        self._cable.watch_afresh()
        yield LaidOut(self.status, spread, self._ledger.schedule.plan.electrodes)

    def _check_contacts(self, measuring_next: bool) -> Iterator[Event]:
        schedule, highest = self._ledger.schedule, self._capabilities.electrodes or np.inf
        # An electrode that the plan never uses may not be in the ground at all.
        used = schedule.plan.electrodes.used_by(schedule.plan.abmn)
        electrodes = {
            address: electrode
            for address, electrode in sorted(self._cable.connected().items())
            if used[electrode - 1] and electrode not in schedule.left_out and address <= highest
        }
        yield from self.interlock.clear_line()
        yield from self.interlock.enter(State.CHECKING)
        found = self._transmitter.check_contacts(list(electrodes))
        ohms = {electrodes[address]: value for address, value in found.items() if address in electrodes and value >= 0}
        poor = self.agenda.take_contacts(ohms)
        if poor:
            yield from self.interlock.stand_down()
        yield ContactsChecked(self.status, ohms, poor)
        self._crew.report_contacts(
            [poor_contact(schedule.plan, self.agenda.spread, *one) for one in poor.items()], measuring_next
        )

    def _batch(self, pending: Plan, injections: list[int]) -> Iterator[Event]:
        """Make these injections, and take each out of the list once the console has answered it."""
        sent = tuple(injections)
        yield from self.interlock.clear_line()
        orders, failure = [addressed(pending, number) for number in sent], ""
        if self._capabilities.moved_by_hand:
            yield from self.interlock.stand_down()
            orders = [replace(orders[0], instructions=self._placing.place(pending, sent[0], self.agenda.repeating))]
        if not self._capabilities.typed:
            yield from self.interlock.enter(State.MEASURING)
        since = time.monotonic()
        with closing(self._transmitter.measure(orders)) as outcomes:
            for outcome in outcomes:
                rows, first_row = rows_of(pending, sent[outcome.index]), self._ledger.rows
                readings = _readings_of(outcome, pending.abmn[rows], pending.kind[rows], self._ledger)
                if len(readings):
                    if self.limits.newly_breached(readings):
                        self._transmitter.halt()
                        self._requests.stop()
                    self._ledger.store(
                        readings, self.agenda.repeats.superseded_by(readings) if self.agenda.repeating else ()
                    )
                    self._crew.record("safety", self.limits.newly_unchecked(readings))
                seconds, since = time.monotonic() - since, time.monotonic()
                self.pace.count(pending.abmn[rows.start, :2], seconds, outcome.duration)
                self.agenda.injections_left -= 1
                if len(readings):
                    yield Measured(self.status, readings, first_row)
                    if self._capabilities.moved_by_hand:
                        failure = next(filter(None, readings.rejected), "")
                    else:
                        more_at_hand = not self._capabilities.streams and len(injections) > 1
                        self._crew.record("fault", self._cable.watch.add(readings, more_at_hand))
                injections.remove(sent[outcome.index])
                if injections and self._requests.any and self._capabilities.stoppable:
                    self._transmitter.end_batch()
        if failure and not self._capabilities.typed:
            yield from self.interlock.stand_down()
            if self._crew.wants_another_try(failure):
                self.agenda.injections_left += 1
                yield from self._batch(pending, list(sent))


def _readings_of(outcome: Outcome, abmn: Ints, kind: Ints, ledger: Ledger) -> Readings:
    """Return a row for each pair that was reported. One that failed has no resistance, and says why in `rejected`."""
    rows = [row for row, measurement in enumerate(outcome.measurements) if measurement is not None]
    reported = [measurement for measurement in outcome.measurements if measurement is not None]
    columns = {name: np.array([getattr(measurement, name) for measurement in reported]) for name in _PLAIN}
    width = max((len(measurement.windows) for measurement in reported), default=0)
    for name in WINDOW_COLUMNS:
        columns[name] = np.full((len(rows), width), np.nan)
        for padded, measurement in zip(columns[name], reported, strict=True):
            values = getattr(measurement, name)[:width]
            padded[: len(values)] = values
    failures = np.array([ledger.hide(_failure(measurement)) for measurement in reported], dtype=object)
    columns["resistance"] = np.where(failures == "", columns["resistance"], np.nan)
    when = time.time() if outcome.time is None else outcome.time
    return Readings.of(
        abmn[rows], kind=kind[rows], injection=ledger.next_injection, time=when, rejected=failures, **columns
    )


def _failure(measurement: Measurement) -> str:
    if math.isfinite(measurement.resistance) and not measurement.failure:
        return ""
    return Notice("acquire.failed", cause=measurement.failure or Notice("acquire.no-value"))
