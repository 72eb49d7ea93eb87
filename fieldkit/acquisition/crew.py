"""Everything that the people on the line are told or asked, and the interlock that keeps current away from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from fieldkit.acquisition.events import Event, State, Status
from fieldkit.acquisition.requests import Requests
from fieldkit.acquisition.transmitter import Transmitter
from fieldkit.console import Capabilities, Halted, Operator
from fieldkit.errors import ConsoleError, InputError
from fieldkit.notices import Notice
from fieldkit.quality.faults import Fault

STILL_LIVE = Notice("acquire.still-live")


def cause_of(failure: str) -> str:
    """Return why a reading failed, from the reason for which it is rejected."""
    return failure.values.get("cause", failure) if isinstance(failure, Notice) else failure


def refuse_unattended(console: Capabilities) -> None:
    """Refuse a console that cannot be left alone."""
    if not console.stoppable:
        raise InputError(Notice("acquire.unattended-not-stoppable", console=console.name))
    if console.moved_by_hand or console.started_by_hand or console.typed:
        raise InputError(Notice("acquire.unattended-needs-hands", console=console.name))


class Crew:
    """Knows whether the line has been declared clear. A refusal raises `Halted`; a simulated console asks nothing.

    With `practise`, a simulated console waits for each move of the cables, as a real one does.
    """

    def __init__(
        self,
        operator: Operator,
        console: Capabilities,
        log: Callable[[str, str], None],
        absent: bool = False,
        practise: bool = False,
    ) -> None:
        self._operator, self._console, self._log = operator, console, log
        self._absent, self._practising = absent, practise and console.simulated
        self._only_told = console.simulated or console.started_by_hand or absent
        self._clear = False
        self._instructions = ""

    @property
    def must_be_asked(self) -> bool:
        return not (self._clear or self._only_told)

    def announce(self) -> None:
        if not (self._console.stoppable or self._console.typed):
            self._operator.tell(Notice("acquire.not-stoppable", console=self._console.name))

    def warn(self, message: str) -> None:
        self._operator.tell(message)

    def record(self, kind: str, messages: Iterable[str]) -> None:
        """Put each message in the log, and then tell it."""
        for message in messages:
            self._log(kind, message)
            self._operator.tell(message)

    def may_be_on_the_line(self, instructions: str = "") -> None:
        """Note that people have reason to touch the line, so that it must be declared clear again."""
        self._clear = False
        if self._only_told and instructions:
            self._operator.tell(instructions)
        self._instructions = instructions or self._instructions

    def move_cables(self, instructions: str, is_roll: bool) -> None:
        if not (self._practising and is_roll):
            self.may_be_on_the_line(instructions)
            return
        self._instructions = instructions
        self.confirm_clear()

    def confirm_clear(self) -> None:
        # The instructions stand in the question, so that nobody can confirm without seeing them.
        code = "acquire.is-move-done" if self._instructions else "acquire.is-line-clear"
        if not self._operator.confirm(Notice(code, instructions=self._instructions)):
            raise Halted
        self._clear, self._instructions = True, ""
        self._log("safety", Notice("acquire.line-clear"))

    def place_electrodes(self, instructions: str) -> None:
        """Wait for electrodes that are moved by hand. No blanket yes can answer this."""
        if self._console.simulated:
            self._operator.tell(instructions)
            return
        self._choice(Notice("acquire.place-electrodes", instructions=instructions), "", "y", "yes", "ok")

    def wants_another_try(self, failure: str) -> bool:
        """Offer to repeat a failed reading now, while its electrodes are still in the ground."""
        question = Notice("acquire.try-again", cause=cause_of(failure))
        return not self._console.simulated and self._choice(question, "", "again", "a") != ""

    def _choice(self, question: str, *choices: str) -> str:
        """Ask until the answer is one of these, so that a slip of the finger neither sends current nor ends the run."""
        while (answer := self._operator.ask(question)) is not None:
            if (word := answer.strip().strip("'").lower()) in choices:
                return word
            if word in ("stop", "n", "no", "q", "quit", "exit"):
                break
        raise Halted

    @property
    def is_asked(self) -> bool:
        return not self._only_told

    def has_mended(self, faults: Sequence[Fault], readings: int) -> bool:
        """Ask whether to repeat what these faults spoilt. A crew that is there but not asked has mended them."""
        if self._only_told:
            return not self._absent
        self._clear = False
        found = [fault.worded() for fault in faults]
        return self._operator.confirm(Notice("acquire.is-mended", faults=found, readings=readings))

    def report_contacts(self, poor: Sequence[str], measuring_next: bool) -> None:
        for message in poor:
            self._operator.tell(message)
        if poor and measuring_next and not (self._console.simulated or self._absent):
            question = Notice("acquire.measure-all-the-same")
            if not self._operator.confirm(question):
                raise Halted
        elif poor:
            self.may_be_on_the_line()


class Interlock:
    """Holds the run's state. People are let near only with the current off, and it flows only with the line clear."""

    def __init__(
        self, transmitter: Transmitter, stoppable: bool, crew: Crew, requests: Requests, status: Callable[[], Status]
    ) -> None:
        self._transmitter, self._stoppable, self._crew, self._requests = transmitter, stoppable, crew, requests
        self._status = status
        self.state = State.CONNECTING

    @property
    def current_may_flow(self) -> bool:
        return self._transmitter.live or self.state in (State.CHECKING, State.MEASURING)

    def enter(self, state: State) -> Iterator[Event]:
        self._requests.heed_stop()
        if state is not self.state:
            self.state = state
            yield Event(self._status())

    def stand_down(self, state: State = State.WAITING) -> Iterator[Event]:
        """Make sure that the current is off before people are let near the line."""
        if self._stoppable and not self._transmitter.acknowledged and not self._transmitter.cut():
            raise ConsoleError(Notice("acquire.unsafe"))
        yield from self.enter(state)

    def clear_line(self) -> Iterator[Event]:
        """Have the line declared clear, unless that has been done since anyone had reason to touch it."""
        if self._crew.must_be_asked:
            yield from self.enter(State.WAITING)
            self._crew.confirm_clear()
