"""Measuring a planned survey and checking its contacts, for every front end."""

import math
from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.adaptive_goal import Goal
from fieldkit.acquisition.endings import Endings
from fieldkit.acquisition.events import ContactsChecked, Event, Measured, State
from fieldkit.acquisition.privacy import DiscreetOperator
from fieldkit.acquisition.repeats import USUAL_REPEATS
from fieldkit.console import Capabilities, Operator, Settings, create_console
from fieldkit.errors import FieldkitError, UsageError
from fieldkit.ert.design.region import Region
from fieldkit.notices import Notice
from fieldkit.project import Project

Follow = Callable[[Generator[Event, None, None]], Sequence[Event]]
"""Takes a run to its end, showing it in a front end's own way, and returns its events less the `Measured` ones."""


@dataclass(frozen=True, repr=False)
class ContactCheck:
    """The contact resistances that one check found.

    Attributes
    ----------
    electrodes
        How many the survey has. Only those on the cable are checked.
    ohms
        By electrode number; infinite for an open lead.
    poor
        What is wrong with each poor contact, by electrode number.
    """

    survey: str
    electrodes: int
    ohms: Mapping[int, float]
    poor: Mapping[int, str]

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each electrode that was checked."""
        numbers = np.array(sorted(self.ohms), dtype=int)
        ohms = np.array([self.ohms[number] for number in numbers.tolist()], dtype=float)
        return {"electrode": numbers, "contact_ohm": ohms, "poor": np.isin(numbers, list(self.poor))}

    def __repr__(self) -> str:
        return f"ContactCheck({self.survey!r}, checked={len(self.ohms)}, poor={sorted(self.poor)})"


def prepare(
    project: Project,
    console: str,
    operator: Operator,
    *,
    survey: str | None = None,
    settings: Settings | None = None,
    repeats: int = USUAL_REPEATS,
    adaptive_minutes: float | None = None,
    region: Region | str = "",
    without: Collection[int] = (),
    put_back: Collection[int] = (),
    unattended: bool = False,
    practise: bool = False,
) -> Acquisition:
    """Check a request, and return the run that serves it. No console is reached yet."""
    settings = settings or Settings()
    given = (settings.pulse, settings.stacks, settings.max_voltage, settings.max_current)
    for name, value in zip(("pulse", "stacks", "voltage", "current"), given, strict=True):
        if value is not None and not 0 < value < math.inf:
            raise UsageError(Notice("measuring.not-above-zero", name=name, value=value))
    if not 0 <= repeats < 2**31:
        code = "measuring.negative-repeats" if repeats < 0 else "measuring.too-many-repeats"
        raise UsageError(Notice(code, value=repeats))
    if adaptive_minutes is None and region not in ("", Region()):
        raise UsageError(Notice("measuring.region-without-adaptive"))
    if both := set(without) & set(put_back):
        raise UsageError(Notice("measuring.left-out-and-put-back", electrode=min(both)))
    region = Region.parse(region) if isinstance(region, str) else region
    goal = None if adaptive_minutes is None else Goal(adaptive_minutes, region)
    run = Acquisition(
        project,
        console,
        operator,
        survey=survey,
        settings=settings,
        repeats=repeats,
        adaptive=goal,
        unattended=unattended,
        practise=practise,
    )
    run.leave_out(without)
    run.put_back(put_back)
    return run


def follow_unseen(events: Generator[Event, None, None]) -> list[Event]:
    with Endings(), closing(events):
        return [event for event in events if not isinstance(event, Measured)]


def measure(run: Acquisition, *, check_contacts: bool = True, follow: Follow = follow_unseen) -> Notice | None:
    """Measure, and return why the run stopped early, or None if it is complete. The console is stopped in any case."""
    events = follow(run.run(check_contacts))
    if run.status.state is State.COMPLETE:
        return None
    if run.ended_by:
        return Notice("measuring.stopped-by", cause=run.ended_by, so_far=so_far(run))
    if run.capabilities and run.capabilities.typed:
        return Notice("measuring.typing-ended", so_far=so_far(run))
    if isinstance(last := events[-2], ContactsChecked) and last.poor:
        without = ",".join(map(str, last.poor))
        return Notice("measuring.poor-contacts", so_far=so_far(run), electrodes=list(last.poor), without=without)
    return Notice("measuring.no-go-ahead", so_far=so_far(run))


def so_far(run: Acquisition) -> Notice:
    """Say how much of the plan is stored."""
    counts = run.status.counts
    return Notice("measuring.so-far", measured=counts.measured, planned=counts.planned)


def check_contacts(run: Acquisition, *, follow: Follow = follow_unseen) -> ContactCheck:
    """Check and store the contact resistance of each electrode on the cable. Current flows."""
    for event in follow(run.check_contacts()):
        if isinstance(event, ContactsChecked):
            return ContactCheck(run.name, len(run.survey().electrodes), event.ohms, event.poor)
    code = "measuring.check-stopped-by" if run.ended_by else "measuring.check-no-go-ahead"
    raise FieldkitError(Notice(code, cause=run.ended_by))


def try_console(url: str, operator: Operator) -> Capabilities:
    """Connect, and let go again. No current flows."""
    discreet = DiscreetOperator(operator, url)
    try:
        with closing(create_console(url, discreet)) as console:
            return console.connect()
    except FieldkitError as error:
        raise discreet.hidden(error) from None
