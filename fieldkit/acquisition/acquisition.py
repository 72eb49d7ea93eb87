"""One run of a console on a planned survey, with no terminal."""

import sys
from collections.abc import Collection, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict

from fieldkit.acquisition.adaptive_goal import Goal
from fieldkit.acquisition.awake import delaying_sleep, kept_awake
from fieldkit.acquisition.crew import STILL_LIVE, Crew, refuse_unattended
from fieldkit.acquisition.endings import SLEEP, Interrupted
from fieldkit.acquisition.events import Connected, Counts, Ended, Event, State, Status
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.limits import Limits
from fieldkit.acquisition.loop import Loop
from fieldkit.acquisition.origin import origin_of
from fieldkit.acquisition.privacy import DiscreetOperator
from fieldkit.acquisition.repeats import USUAL_REPEATS
from fieldkit.acquisition.requests import Requests
from fieldkit.acquisition.sentry import Sentry
from fieldkit.acquisition.transmitter import LiveMark, Transmitter
from fieldkit.console import Capabilities, Console, Halted, Operator, Settings, create_console
from fieldkit.errors import ConsoleError, FieldkitError, InputError, ProjectError
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.project.current import current_of
from fieldkit.survey.survey import Survey


class Acquisition:
    """Measures what a survey's plan still lacks. It runs once: to resume, make another.

    One thread iterates over `run` or `check_contacts`, and must exhaust or close the iterator. Every other method is
    safe from any thread and returns at once. However the iteration ends, the console is stopped and released.
    So it is on a sleep, and on a signal if the main thread iterates or is within `Endings`.

    Parameters
    ----------
    console
        A URL, or a console that is not yet connected.
    operator
        Is told and asked from the measuring thread.
    survey
        The survey's name; by default the latest.
    repeats
        The most times that a doubtful reading is measured again, over all runs.
    adaptive
        Spend this much console time on injections that are chosen as the run goes, in place of what the plan lacks.
    unattended
        Current may flow with nobody asked. A console that cannot be stopped, or that needs hands, is refused.
    practise
        A simulated console waits for each move of the cables, as a real one does.
    """

    def __init__(
        self,
        project: Project,
        console: str | Console,
        operator: Operator,
        *,
        survey: str | None = None,
        settings: Settings | None = None,
        repeats: int = USUAL_REPEATS,
        adaptive: Goal | None = None,
        unattended: bool = False,
        practise: bool = False,
    ) -> None:
        self._project, self._settings = project, settings or Settings()
        self._most_repeats, self._unattended, self._practise = repeats, unattended, practise
        outline = project.survey(survey, with_readings=False)
        self.name, self._electrode_count = outline.name, len(outline.electrodes)
        self._goal = adaptive
        if adaptive:
            from fieldkit.acquisition.adaptive import refuse_at_once

            refuse_at_once(adaptive, project.plan(self.name), outline)
        self._url = console if isinstance(console, str) else ""
        self._sentry = Sentry(self._stop_and_wait, self._minds_sleep)
        self._is_asking = False
        self._operator = DiscreetOperator(operator, self._url, self._asking)
        try:
            self._console = create_console(console, self._operator) if isinstance(console, str) else console
        except FieldkitError as error:
            raise self._operator.hidden(error) from None
        self._transmitter, self._requests = Transmitter(self._console, self._sentry.must_stop), Requests()
        self._capabilities: Capabilities | None = None
        self._ledger: Ledger | None = None
        self._loop: Loop | None = None
        self._ended: State | None = None
        self._started = False
        self._left_live = False

    def run(self, check_contacts: bool = True) -> Generator[Event, None, None]:
        """Measure, checking the contacts at each position of the cable if the console can."""
        return self._session(True, check_contacts)

    def check_contacts(self) -> Generator[Event, None, None]:
        """Check and store the contacts, and measure nothing."""
        return self._session(False, True)

    def request_stop(self) -> None:
        """Cut the current now, and end the run."""
        self._transmitter.halt()
        self._requests.stop()

    def pause(self) -> None:
        """Hold after the injection under way. The line is safe only once the status says that no current flows."""
        self._requests.set_paused(True)

    def resume(self) -> None:
        """Go on, once the operator has confirmed again that the line is clear."""
        self._requests.set_paused(False)

    def request_contact_check(self) -> None:
        """Check the contacts again after the injection under way, or now if paused."""
        if self._capabilities and not self._capabilities.checks_contacts:
            raise self._cannot_check(self._capabilities)
        self._requests.ask_for_contact_check()

    def leave_out(self, electrodes: Collection[int]) -> None:
        """Do without these electrodes, in this run and later ones. The other readings are packed again."""
        self._requests.set_usable(self._checked(electrodes), False)

    def put_back(self, electrodes: Collection[int]) -> None:
        """Use electrodes again that were left out."""
        self._requests.set_usable(self._checked(electrodes), True)

    @property
    def console(self) -> Console:
        return self._console

    @property
    def capabilities(self) -> Capabilities | None:
        """Known from `Connected` on."""
        return self._capabilities

    @property
    def left_live(self) -> bool:
        """Whether another run's current may be flowing. Known from `Connected` on."""
        return self._left_live

    @property
    def status(self) -> Status:
        if self._loop:
            return self._loop.status
        counts = self._ledger.schedule.counts if self._ledger else Counts()
        return Status(self._ended or State.CONNECTING, False, counts, 0, None, 0.0, ())

    def survey(self) -> Survey:
        """Return the survey so far, from memory. For rejections made during the run, ask the project instead."""
        return self._ledger.survey() if self._ledger else self._project.survey(self.name)

    def _checked(self, electrodes: Collection[int]) -> Collection[int]:
        for electrode in electrodes:
            if not 1 <= electrode <= self._electrode_count:
                raise InputError(
                    Notice("acquire.no-such-electrode", electrode=electrode, highest=self._electrode_count)
                )
        return electrodes

    def _session(self, measure: bool, check_contacts: bool) -> Generator[Event, None, None]:
        if self._started:
            raise RuntimeError("an Acquisition runs once; make another to resume")
        self._started = True
        with (
            self._sentry,
            ExitStack() as awake,
            self._project.recording(self.name) as recording,
            closing(self._console),
        ):
            self._ledger = ledger = Ledger(self._project, recording, self._operator.hide)
            try:
                yield from self._handed_over(self._work(ledger, recording.survey_id, awake, measure, check_contacts))
            except (Halted, Interrupted):
                self._conclude(State.STOPPED)
            except FieldkitError as error:
                # A driver may report a stop that cut in, or a sleep, as a failure of what it was doing.
                if not (isinstance(error, ConsoleError) and (self._sentry.must_stop() or self._requests.stopped)):
                    raise self._failure(error) from None
                self._conclude(State.STOPPED)
            except BaseException as error:
                self._end(State.FAILED if isinstance(error, Exception) else State.STOPPED)
                raise
            else:
                self._conclude(State.COMPLETE)
        yield Ended(self.status)

    def _handed_over(self, events: Generator[Event, None, None]) -> Iterator[Event]:
        with closing(events):
            for event in events:
                self._sentry.with_caller = True
                try:
                    yield event
                finally:
                    self._sentry.with_caller = False

    def _stop_and_wait(self) -> None:
        self.request_stop()
        self._transmitter.await_stop()

    @contextmanager
    def _asking(self) -> Iterator[None]:
        self._is_asking = True
        try:
            with self._sentry.waiting():
                yield
        finally:
            self._is_asking = False

    def _minds_sleep(self) -> bool:
        if self._url.lower().startswith("sim://"):  # It runs in this process, and so sleeps or stalls with it.
            return False
        if (console := self._capabilities) and (console.typed or console.started_by_hand):
            return False
        paused = self._loop is not None and self._loop.interlock.state is State.PAUSED
        return self._transmitter.live or not (self._is_asking or paused)

    def _connect(self, survey_id: int) -> Capabilities:
        """Reach the console, and stop it if an earlier run may have left it on."""
        current = current_of(self._project)
        for warning in current.warnings():
            self._operator.tell(warning)
        with self._sentry.waiting():
            self._capabilities = capabilities = self._console.connect()
        mark = LiveMark(current, survey_id, capabilities, self._operator.hide(capabilities.name))
        self._transmitter.mark = mark
        if held := current.live() if self._unattended else current.held():
            raise FieldkitError(Notice("acquire.held", console=held[-1].console))
        if self._unattended:
            refuse_unattended(capabilities)
        if mark.awaits_stop and self._transmitter.cut():
            mark.settle_earlier()
            self._operator.tell(Notice("acquire.stop-acknowledged", console=capabilities.name))
        self._left_live = bool(current.live())
        return capabilities

    def _work(
        self, ledger: Ledger, survey_id: int, held: ExitStack, measure: bool, check_contacts: bool
    ) -> Generator[Event, None, None]:
        yield Event(self.status)
        capabilities = self._connect(survey_id)
        if not measure and not capabilities.checks_contacts:
            raise self._cannot_check(capabilities)
        crew = Crew(self._operator, capabilities, ledger.log, self._unattended, self._practise)
        limits = Limits(self._settings, capabilities)
        if warning := ledger.admit(origin_of(capabilities, self._url)):
            crew.record("origin", [warning])
        self._loop = loop = Loop(
            self._console, capabilities, self._transmitter, ledger, crew, self._requests, limits, self._most_repeats
        )
        if measure and self._goal:
            loop.agenda.aim_at(self._goal, self._settings, loop.pace)
        if measure:
            loop.take_up(check_contacts)
        pending = loop.agenda.pending()
        self._console.configure(self._settings)
        chosen = [f"{name} {value}" for name, value in asdict(self._settings).items() if value is not None]
        code = "acquire.connected-with" if chosen else "acquire.connected"
        ledger.log("connected", Notice(code, console=capabilities.name, settings=chosen))
        if measure and pending is not None:
            ledger.store_instrument(capabilities.name)
        yield Connected(self.status, capabilities, ledger.survey(), ledger.schedule.plan)
        crew.announce()
        crew.record("safety", limits.not_held())
        if not (capabilities.simulated or capabilities.typed):
            held.enter_context(kept_awake(crew.warn))
            if sys.platform == "linux":
                held.enter_context(delaying_sleep(lambda: self._sentry.end_and_wait(SLEEP, 30)))
        yield from loop.measure(pending) if measure else loop.check_only(pending)

    def _conclude(self, state: State) -> None:
        """End a run that nothing broke, unless a limit or a sleep is what stopped it."""
        if self._loop and self._loop.limits.breach:
            raise self._failure(ConsoleError(self._loop.limits.breach)) from None
        if state is State.STOPPED and (seconds := self._sentry.slept):
            slept = Notice("acquire.slept", seconds=seconds)
            raise self._failure(FieldkitError(slept)) from None
        self._end(state)

    def _failure(self, error: FieldkitError) -> FieldkitError:
        """Shut down, and return the error with any warning of current, so that it is all in one message."""
        return self._operator.hidden(error, self._shut_down(State.FAILED, error.notice))

    @property
    def ended_by(self) -> str:
        """The signal or other event of the system that stopped the run, if one did."""
        return self._sentry.cause

    def _end(self, state: State) -> None:
        cause = Notice("acquire.stopped-by", cause=self.ended_by) if self.ended_by and state is State.STOPPED else ""
        if warning := self._shut_down(state, cause):
            self._operator.tell(warning)

    def _shut_down(self, state: State, cause: str = "") -> str:
        """Send the stop before anything else, and return a warning if the current is not known to be off."""
        transmitter, warning = self._transmitter, ""
        if self._capabilities:
            if transmitter.acknowledged is None:
                transmitter.cut()
            transmitter.live |= self._capabilities.stoppable and not transmitter.acknowledged
            warning = STILL_LIVE if transmitter.live else ""
            if transmitter.mark:
                with suppress(ProjectError):
                    (transmitter.mark.set if transmitter.live else transmitter.mark.clear)()
        self._ended = state
        if self._loop:
            self._loop.interlock.state = state
        if self._ledger:
            counts = self._ledger.schedule.counts
            words = (Notice("acquire.measured", measured=counts.measured, planned=counts.planned), cause, warning)
            with suppress(ProjectError):  # The disk may be what failed.
                self._ledger.log(state.value, Notice("common.sentences", parts=filter(None, words)))
        return warning

    @staticmethod
    def _cannot_check(console: Capabilities) -> ConsoleError:
        return ConsoleError(Notice("acquire.no-contact-check", console=console.name))
