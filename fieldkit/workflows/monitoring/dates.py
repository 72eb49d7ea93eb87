"""Where a monitor's dates come from: here, a console that is driven on a schedule."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.crew import refuse_unattended
from fieldkit.acquisition.events import Connected, Event
from fieldkit.acquisition.origin import Origin, check_mix, origin_of
from fieldkit.acquisition.privacy import DiscreetOperator
from fieldkit.acquisition.schedule import Schedule
from fieldkit.acquisition.timetable import LaptopClock, PracticeClock, Wait, await_date, dates_passed
from fieldkit.console import ConsoleUrl, Operator, Settings, create_console
from fieldkit.errors import ConsoleError, FieldkitError, InputError
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.project.current import current_of
from fieldkit.project.monitoring import RECENT, Journal, MonitoredDate
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.workflows import measuring

# A date that was broken off is finished within half an interval, or this long. Later, the ground may have changed.
_RESUMABLE_S = 600.0
# Someone may have stopped the console in order to touch the line.
_STOPPED_AT_THE_INSTRUMENT = ("link.stopped-there", "terrameter.task-cut-short")
# The next date would only do the same again.
_FINAL = ("acquire.current-breach", "acquire.voltage-breach", "acquire.too-few-addresses", "link.limit-too-low")
_TOLD_AS_ALERTS = ("acquire.poor-contact", "acquire.poor-contact-at-take-out", "acquire.fault-on-line")


@dataclass(frozen=True)
class Taken:
    """A date that has ended. Any readings are the journal's pending survey. `missed` dates get no image."""

    time: float
    missed: int = 0
    trouble: str = ""


def date_name(seconds: float, every: float) -> str:
    """Name a date in UTC, so that names sort and none comes twice when summer time ends."""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H%M%SZ" if every % 60 else "%Y-%m-%dT%H%MZ")


def share_measured(project: Project, name: str) -> float:
    """Return how much of its plan a survey holds."""
    if (plan := project.plan(name)) is None:
        return 1.0
    counts = Schedule(plan, project.survey(name).readings, project.left_out(name)).counts
    return counts.measured / max(counts.planned, 1)


@dataclass
class StandIn:
    """Speaks for an operator who leaves once the console has first answered. Each kind of message is told once.

    A driver's questions, such as for a password, get the answers that were given until then, and otherwise a no.
    """

    operator: Operator
    has_left: bool = False
    _answers: dict[str, str | None] = field(default_factory=dict, repr=False)
    _told: set[str] = field(default_factory=lambda: set(_TOLD_AS_ALERTS))

    def tell(self, message: str) -> None:
        if (kind := message.code if isinstance(message, Notice) else message) not in self._told:
            self._told.add(kind)
            self.operator.tell(message)

    def confirm(self, question: str) -> bool:
        if not self.has_left and not self._answers.get(question):
            self._answers[question] = "y" * self.operator.confirm(question)
        return bool(self._answers.get(question))

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        if not self.has_left:
            self._answers[question] = self.operator.ask(question, secret=secret)
        return self._answers.get(question)


class ConsoleDates:
    """Connects for each date and lets go again, so that the console can be away in between.

    Attributes
    ----------
    run
        The acquisition under way.
    """

    def __init__(
        self, journal: Journal, url: str, operator: Operator, every: float, wait: Wait, settings: Settings, repeats: int
    ) -> None:
        self._journal, self._project, self._url, self._every = journal, journal.project, url, every
        self._operator, self._wait, self._settings, self._repeats = StandIn(operator), wait, settings, repeats
        self._last_began = -math.inf
        self.run: Acquisition | None = None
        if (plan := self._project.plan(journal.state.plan) if journal.state.plan else None) is None:
            raise InputError(Notice("monitor.no-plan", path=self._project.path))
        if len(plan.addresses) > 1:
            raise InputError(Notice("monitor.roll-along", survey=journal.state.plan))
        self._rate = self._prepared(journal.state.plan).console.set_date(0.0, 0.0)
        self.clock = LaptopClock(wait)

    def _prepared(self, survey: str) -> Acquisition:
        settings, repeats = self._settings, self._repeats
        return measuring.prepare(
            self._project, self._url, self._operator, survey=survey, settings=settings, repeats=repeats, unattended=True
        )

    def begin(self) -> None:
        """Take up the schedule where it was left. If current may be flowing, send a stop and go no further."""
        state = self._journal.state
        if current_of(self._project).live():
            discreet = DiscreetOperator(self._operator, self._url)
            with suppress(FieldkitError), closing(create_console(self._url, discreet)) as console:
                console.connect()
                console.stop()
            self._refuse_if_live()
        if self._rate:
            self.clock = PracticeClock(self._wait, state.clock or math.floor(time.time()), self._rate)
        now, last = self.clock.now(), state.due - state.every
        was_missed = state.recent and state.recent[-1].missed and not (state.pending or self._rate)
        if not (state.dates or state.pending):
            due = now
        elif was_missed and dates_passed(last, now, state.every) == 0:
            due = last
        else:
            due = state.due if state.every == self._every else max(now, last + self._every)
        self._journal.update(every=self._every, began=state.began or now, due=due, clock=now)
        self._give_back()
        if self._journal.state.due > now and not (self._journal.state.pending or self._rate):
            self._try_console()

    def _try_console(self) -> None:
        """Ask and refuse now, with no current: when the date is due, nobody will be there."""
        discreet = DiscreetOperator(self._operator, self._url)
        try:
            with closing(create_console(self._url, discreet)) as console:
                capabilities = console.connect()
        except ConsoleError as error:
            discreet.tell(error.notice)
            return
        refuse_unattended(capabilities)
        self._admit(origin_of(capabilities, self._url))

    def _give_back(self) -> None:
        """Make a date that was stopped before its first reading due again."""
        if (state := self._journal.state).pending:
            self._journal.discard_pending(due=state.due - self._every if state.dates else self.clock.now())

    def pass_over_late(self, passed: int | None = None) -> None:
        """Move the schedule past the dates that it is too late for, or back with a clock that was set back."""
        state = self._journal.state
        passed = dates_passed(state.due, self.clock.now(), self._every) if passed is None else passed
        if state.pending or not passed:
            return
        message = Notice("monitor.skipped", count=passed) if passed > 0 else Notice("monitor.clock-set-back")
        gap = (MonitoredDate(state.due, missed=passed, trouble=message),) * (passed > 0)
        self._journal.update(
            (("monitor", message),),
            due=state.due + passed * self._every,
            missed=state.missed + max(passed, 0),
            recent=(*state.recent, *gap)[-RECENT:],
        )
        self._operator.tell(message)

    def _refuse_if_live(self, cause: str = "") -> None:
        if live := current_of(self._project).live():
            held = Notice("acquire.held", console=live[-1].console)
            raise FieldkitError(Notice("common.sentences", parts=[cause, held]))

    def take(self, follow: measuring.Follow, heed_stop: Callable[[], None]) -> Taken:
        """Finish the date that was broken off, or wait for the next and measure it."""
        journal, state = self._journal, self._journal.state
        heed_stop()
        if state.pending:
            if share_measured(self._project, state.pending) == 1:
                return Taken(state.pending_since)
            if not 0 <= self.clock.now() - state.pending_since <= max(self._every / 2, _RESUMABLE_S):
                return self._ended(Notice("monitor.broken-off"))
        else:
            self.pass_over_late(await_date(self.clock, state.due, self._every, self._last_began))
            self._refuse_if_live()
            self._add_date(journal.state.due)
        self._last_began = self.clock.elapsed()
        try:
            trouble = self._measure(follow, heed_stop)
            heed_stop()
        except BaseException:
            with suppress(FieldkitError):
                self._give_back()
            raise
        return self._ended(trouble)

    def _add_date(self, due: float) -> None:
        if (plan := self._project.plan(self._journal.state.plan)) is None:
            raise InputError(Notice("monitor.no-plan", path=self._project.path))
        survey = Survey(plan.electrodes, Readings.of(()), name=date_name(due, self._every), format="fieldkit")
        self._journal.add_date(survey, now := self.clock.now(), plan, due=due + self._every, clock=now)

    def _measure(self, follow: measuring.Follow, heed_stop: Callable[[], None]) -> str:
        """Run the console on the pending date. Return what cost the date, and raise what ends the monitor."""
        self.run = run = self._prepared(self._journal.state.pending)
        run.console.set_date(self._journal.state.began, self.clock.now())
        trouble = ""
        try:
            heed_stop()
            trouble = measuring.measure(run, follow=lambda events: follow(self._admitted(run, events))) or ""
        except FieldkitError as error:
            trouble = error.notice
            is_final = error.code in _FINAL or not (isinstance(error, ConsoleError) or error.code == "acquire.slept")
            if error.code in _STOPPED_AT_THE_INSTRUMENT:
                self._hold(run)
            if is_final:
                raise
        finally:
            self.run = None
            self.clock.spend(run.status.console_seconds)
            # A simulator leaves no record by itself, but this too is there to be practised.
            if run.status.current_may_flow:
                self._hold(run)
        self._refuse_if_live(trouble)
        return trouble

    def _hold(self, run: Acquisition) -> None:
        name = run.capabilities.name if run.capabilities else str(ConsoleUrl.parse(self._url))
        self._journal.hold(DiscreetOperator(self._operator, self._url).hide(name))

    def _admitted(self, run: Acquisition, events: Generator[Event, None, None]) -> Generator[Event, None, None]:
        """Before any current flows, record the grant, and keep simulated and real dates out of one series."""
        with closing(events):
            for event in events:
                if isinstance(event, Connected):
                    self._admit(origin_of(event.capabilities, self._url))
                    self._project.log(run.name, "safety", Notice("monitor.unattended-date"))
                yield event

    def _admit(self, origin: Origin) -> None:
        state = self._journal.state
        if self._operator.has_left:
            return
        if {origin, state.origin if state.dates else ""} == {Origin.SIMULATED, Origin.REAL}:
            raise InputError(Notice("monitor.mixed", survey=state.plan))
        try:
            check_mix(self._project.survey(state.plan, with_readings=False), origin)
        except ConsoleError as error:
            raise InputError(error.notice) from None
        grant = Notice("monitor.granted", console=str(ConsoleUrl.parse(self._url)), every=self._every)
        self._journal.update((("safety", grant),), granted=time.time(), origin=origin.value)
        self._operator.has_left = True

    def _ended(self, trouble: str) -> Taken:
        """An incomplete date is imaged if it has half of the plan, but is never the baseline."""
        state = self._journal.state
        share = share_measured(self._project, state.pending)
        self._journal.discard_pending()
        is_imaged = share == 1 or (share >= 0.5 and state.dates > 0)
        return Taken(state.pending_since, int(not is_imaged), trouble)
