"""What the crew is told to do with cables and electrodes."""

from collections.abc import Iterable, Iterator

import numpy as np

from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.schedule import rows_of
from fieldkit.console import Capabilities
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.quality.faults import Cause
from fieldkit.survey.cables import Cables
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import Layout, along_line, classify
from fieldkit.survey.types import Ints
from fieldkit.wording import listed


def cable_position(plan: Plan, spread: int, previous: int | None) -> Notice:
    """Say where the cables and the console go. `previous` is where they lie now, if that is known."""
    addresses, position, positions = plan.addresses[spread], spread + 1, len(plan.addresses)
    connected = np.flatnonzero(addresses) + 1
    if not len(connected):
        return Notice("acquire.no-usable-electrode", position=position, positions=positions)
    if plan.cables:
        parts = _cable_moves(plan, plan.cables, spread, previous)
    else:
        links = _take_outs_on(plan.electrodes, addresses, connected)
        parts = [Notice("acquire.cable-position", position=position, positions=positions, links=links)]
    if previous is not None:
        before, now = plan.addresses[previous] > 0, addresses > 0
        for code, marks in (("acquire.pull-up", before & ~now), ("acquire.plant", now & ~before)):
            if marks.any():
                parts.append(Notice(code, count=marks.sum(), electrodes=runs_of(np.flatnonzero(marks) + 1)))
    return Notice("common.sentences", parts=parts)


def _take_outs_on(electrodes: Electrodes, addresses: Ints, connected: Ints) -> Iterator[Notice]:
    gaps = (np.diff(connected) != 1) | (np.abs(np.diff(addresses[connected - 1])) != 1)
    for stretch in np.split(connected, np.flatnonzero(gaps) + 1):
        take_outs = runs_of(addresses[stretch - 1])
        link = Notice("acquire.take-outs-on", count=len(stretch), take_outs=take_outs, electrodes=runs_of(stretch))
        yield _with_places(link, electrodes, stretch)


def _cable_moves(plan: Plan, cables: Cables, spread: int, previous: int | None) -> list[Notice]:
    """Speak of whole cables, which is what a crew picks up."""
    place = {"position": spread + 1, "positions": len(plan.addresses)}
    console, links = cables.console + spread * cables.roll, []
    for cable in cables.order(spread):
        first, last = cables.ends(cable, spread)
        link = Notice("cables.lies-on", cable=cable, first=first, last=last)
        links.append(_with_places(link, plan.electrodes, np.array([first, last])))
    if previous is None:
        parts = [Notice("acquire.cable-position", links=links, **place), Notice("cables.console-at", console=console)]
    elif cables.in_spread == 1:
        count = (spread - previous) * cables.roll
        parts = [Notice("cables.pull", count=count, console=console, **place), Notice("cables.now-lie", cables=links)]
    else:
        carry = Notice("cables.carry", cables=cables.carried(spread, previous), console=console, **place)
        parts = [carry, Notice("cables.now-lie", cables=links)]
    if cables.step < cables.take_outs:
        parts.append(Notice("cables.shared-ends"))
    laid = cables.first + spread * cables.roll + np.arange((cables.in_spread - 1) * cables.step + cables.take_outs)
    if len(idle := laid[plan.addresses[spread, laid - 1] == 0]):
        parts.append(Notice("cables.not-used", count=len(idle), electrodes=runs_of(idle)))
    return parts


def poor_contact(plan: Plan, spread: int, electrode: int, fault: str) -> Notice:
    """Say what is wrong at an electrode, and which take-out lies on it if the numbers differ."""
    address = int(plan.addresses[spread, electrode - 1])
    if isinstance(fault, Notice) and fault.values.get("cause") == Cause.CABLE:
        return Notice("quality.fault", parts=[fault])
    if address == electrode:
        return Notice("acquire.poor-contact", electrode=electrode, address=address, fault=fault)
    if not plan.cables:
        return Notice("acquire.poor-contact-at-take-out", electrode=electrode, address=address, fault=fault)
    cable, along = plan.cables.locate(plan.cables.take_out(address, spread))
    return Notice("cables.at-take-out", electrode=electrode, cable=cable, along=along, fault=fault)


def electrode_places(electrodes: Electrodes, abmn: Ints, previous: Ints | None) -> Iterator[Notice]:
    """Say where each lead of a console without a switch goes, and which may stay."""
    leads = _leads(abmn)
    stay = [lead for lead, number in leads.items() if previous is not None and _leads(previous).get(lead) == number]
    moves = [
        _with_places(Notice("acquire.lead-at", lead=lead, electrode=number), electrodes, np.array([number]))
        if number
        else Notice("acquire.lead-at-remote", lead=lead)
        for lead, number in leads.items()
        if lead not in stay
    ]
    if moves:
        yield Notice("acquire.put-leads", moves=moves)
    if stay:
        yield Notice("acquire.leave-leads", leads=stay)


def half_spreads(electrodes: Electrodes, abmn: Ints) -> Notice:
    """Give AB/2 and MN/2, by which a crew lays out one injection of a sounding."""
    a, b, m, n = along_line(electrodes, electrodes.locate(abmn)).T
    current, potential = np.abs(a - b)[0] / 2, np.abs(m - n) / 2
    code = "acquire.half-spreads-reciprocal" if (potential > current).all() else "acquire.half-spreads"
    return Notice(code, current=round(current, 2), potential=[f"{round(half, 2):g}" for half in potential])


def runs_of(numbers: Iterable[int]) -> list[Notice | int]:
    """Return the numbers, with each run of three or more as one range."""
    values = np.array(list(numbers), dtype=int)
    items: list[Notice | int] = []
    for run in np.split(values, np.flatnonzero(np.abs(np.diff(values)) != 1) + 1):
        items += [Notice("acquire.range", first=run[0], last=run[-1])] if len(run) > 2 else run.tolist()
    return items


def numbered(numbers: Iterable[int]) -> str:
    """Return "1 to 24, 30 and 31"."""
    return listed(runs := runs_of(numbers), most=len(runs))


def _leads(abmn: Ints) -> dict[str, int]:
    leads = {"A": int(abmn[0, 0]), "B": int(abmn[0, 1])}
    for channel, (m, n) in enumerate(abmn[:, 2:].tolist(), 1):
        suffix = channel if len(abmn) > 1 else ""
        leads |= {f"M{suffix}": m, f"N{suffix}": n}
    return leads


def _with_places(subject: Notice, electrodes: Electrodes, numbers: Ints) -> Notice:
    """Add the place of the first and the last, to the centimetre; y only if the layout needs it."""
    ends = electrodes.positions[np.unique(numbers[[0, -1]]) - 1, :2]
    if np.isnan(ends).any():
        return subject
    point = "acquire.point-on-plane" if np.nanmax(np.abs(electrodes.positions[:, 1])) > 0 else "acquire.point"
    points = [Notice(point, x=round(x, 2) + 0, y=round(y, 2) + 0) for x, y in ends]
    code = "acquire.between-points" if len(points) > 1 else "acquire.at-point"
    return Notice(code, subject=subject, first=points[0], last=points[-1])


class Placing:
    def __init__(self, capabilities: Capabilities, ledger: Ledger, crew: Crew) -> None:
        self._capabilities, self._ledger, self._crew = capabilities, ledger, crew
        plan = ledger.schedule.plan
        self._sounding = capabilities.moved_by_hand and classify(plan.electrodes, plan.abmn) is Layout.SOUNDING
        self._placed: Ints | None = None

    def place(self, pending: Plan, injection: int, repeating: bool) -> str:
        """Return where the electrodes go. Unless the reading is typed, wait until they are there."""
        abmn, counts = pending.abmn[rows_of(pending, injection)], self._ledger.schedule.counts
        again = self._placed is not None and np.array_equal(abmn, self._placed)
        code = "acquire.reading-again" if repeating else "acquire.reading"
        turn = Notice(code, number=counts.measured + (not again), planned=counts.planned)
        spreads = [half_spreads(pending.electrodes, abmn)] if self._sounding else []
        places = electrode_places(pending.electrodes, abmn, self._placed)
        words = Notice("common.sentences", parts=[turn, *spreads, *places])
        if not self._capabilities.typed:
            self._crew.place_electrodes(words)
            self._ledger.log("placed", words)
        self._placed = abmn
        return words
