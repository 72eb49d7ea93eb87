"""What an acquisition reports. Whatever an event holds is on the disk already."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from fieldkit.acquisition.adaptive_goal import Headway
from fieldkit.console import Capabilities
from fieldkit.labels import marked
from fieldkit.planning.plan import Plan
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey


class State(StrEnum):
    CONNECTING = marked("connecting")
    WAITING = marked("waiting for the operator")
    CHECKING = marked("checking contacts")
    MEASURING = marked("measuring")
    PAUSED = marked("paused")
    COMPLETE = marked("complete")
    STOPPED = marked("stopped")
    FAILED = marked("failed")


@dataclass(frozen=True)
class Counts:
    """A survey's readings so far, over all its runs. Fillers do not count, and a repeated reading counts once.

    Attributes
    ----------
    planned
        Those in the plan, less the unmeasured ones that need an electrode that is left out.
    measured
        Those that the console has answered, `failed` ones included.
    repeated
        Those measured more than once.
    failed
        Those for which the console has not yet given a value.
    """

    planned: int = 0
    measured: int = 0
    repeated: int = 0
    failed: int = 0


@dataclass(frozen=True)
class Status:
    """Where an acquisition stands.

    Attributes
    ----------
    current_may_flow
        True from before the first injection until the transmitter is known to be off. It stays true after the end if
        the stop was not acknowledged.
    seconds_left
        Laptop time at the pace so far, without cable moves; None before the first injection.
    console_seconds
        The time that this run's injections took on the console's clock.
    adaptive
        How far an adaptive run has come, and why it ended. None for any other run.
    """

    state: State
    current_may_flow: bool
    counts: Counts
    injections_left: int
    seconds_left: float | None
    console_seconds: float
    left_out: tuple[int, ...]
    adaptive: Headway | None = None


@dataclass(frozen=True, eq=False)
class Event:
    """The status has changed. Subclasses say more."""

    status: Status


@dataclass(frozen=True, eq=False)
class Connected(Event):
    """The console has answered and can run the plan. `survey` holds what earlier runs measured."""

    capabilities: Capabilities
    survey: Survey
    plan: Plan


@dataclass(frozen=True, eq=False)
class CableMove(Event):
    """The crew is about to be told to lay the cable at position `spread`, counted from 0, of a roll-along."""

    spread: int
    instructions: str


@dataclass(frozen=True, eq=False)
class LaidOut(Event):
    """The console knows where the cable lies. `electrodes` have its own positions, if it gave any."""

    spread: int
    electrodes: Electrodes


@dataclass(frozen=True, eq=False)
class ContactsChecked(Event):
    """Ohms by electrode number, infinite for an open lead, and what is wrong with each poor one."""

    ohms: Mapping[int, float]
    poor: Mapping[int, str]


@dataclass(frozen=True, eq=False)
class Measured(Event):
    """One injection. Its readings are the survey's rows from `first_row` on."""

    readings: Readings
    first_row: int


@dataclass(frozen=True, eq=False)
class Ended(Event):
    """The last event of an acquisition that was completed or stopped. One that fails raises instead."""
