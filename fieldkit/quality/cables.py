"""Faults through a roll-along: which follow a take-out, which stay with their stake, and which are over."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fieldkit.notices import Notice
from fieldkit.quality.electrodes import contact_faults
from fieldkit.quality.faults import Cause, Fault
from fieldkit.survey.cables import Cables, RollAlong
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats

Visit = tuple[int, int]
"""A spread, and an electrode that was connected in it."""

_OF_A_CONNECTION = (Cause.OPEN_LEAD, Cause.POOR_CONTACT, Cause.LOOSE_CONTACT, Cause.UNSTEADY_CONTACT)
# In dry ground, two poor stakes often meet the same take-out by chance. Judged, not fitted.
_STAKES_BEYOND_CHANCE = 3
# Fewer readings than this could not show a fault, so they do not clear an electrode.
_READINGS_TO_CLEAR = 8


def follow_cables(
    survey: Survey, faults: Sequence[Fault], diagnose: Callable[[Survey], Iterable[Fault]]
) -> Sequence[Fault]:
    """Revise the faults of a whole survey by what `diagnose` finds at each position of the cables alone."""
    if (roll := survey.roll_along) is None:
        return faults
    history, abmn = _History(roll), survey.readings.abmn
    suspects = np.array([fault.electrodes[0] for fault in faults if _is_at_one_lead(fault)], dtype=int)
    spreads = roll.spreads_of(abmn)
    for spread in np.unique(spreads).tolist():
        if (roll.addresses[spread, suspects - 1] > 0).any():
            part = replace(survey.take(spreads == spread), contacts=roll.contacts[spread], roll_along=None)
            tried = np.flatnonzero(np.bincount(part.readings.abmn.ravel()) >= _READINGS_TO_CLEAR)
            history.add(spread, tried.tolist(), diagnose(part))
    return history.revised(faults, survey)


def standing_contact_faults(survey: Survey) -> list[Fault]:
    """Return what the contact checks show to be wrong now, at the stakes that are still in the ground."""
    faults = contact_faults(standing_contacts(survey))
    if survey.roll_along is None:
        return faults
    return [fault for fault in _History(survey.roll_along).revised(faults, survey) if not fault.ended]


def standing_contacts(survey: Survey) -> Floats | None:
    """Return the contacts without those of the stakes that have been pulled up."""
    if survey.contacts is None or survey.roll_along is None:
        return survey.contacts
    contacts = survey.contacts.copy()
    contacts[survey.roll_along.pulled_up(survey.readings.abmn) - 1] = np.nan
    return contacts


def _is_at_one_lead(fault: Fault) -> bool:
    return len(fault.electrodes) == 1 and fault.cause in _OF_A_CONNECTION


class _History:
    """What was found at each electrode in each spread: a fault, or None if it was sound."""

    def __init__(self, roll: RollAlong) -> None:
        self._roll = roll
        self._found: dict[Visit, Fault | None] = {}
        for spread, contacts in enumerate(roll.contacts):
            self.add(spread, (np.flatnonzero(~np.isnan(contacts)) + 1).tolist(), contact_faults(contacts))

    def add(self, spread: int, electrodes: Iterable[int], faults: Iterable[Fault]) -> None:
        at = {fault.electrodes[0]: fault for fault in faults if _is_at_one_lead(fault)}
        for electrode in {*electrodes, *at}:
            if electrode and self._roll.addresses[spread, electrode - 1]:
                self._found[spread, electrode] = self._found.get((spread, electrode)) or at.get(electrode)

    def revised(self, faults: Iterable[Fault], survey: Survey) -> list[Fault]:
        """Put the faults of cables in place of what they explain, and mark those that nobody can mend any more."""
        revised = list(self._cable_faults())
        explained = {electrode for fault in revised for electrode in fault.electrodes}
        gone = set(self._roll.pulled_up(survey.readings.abmn).tolist())
        for fault in faults:
            if len(fault.electrodes) != 1:
                revised.append(fault)
            elif (electrode := fault.electrodes[0]) not in explained:
                fault = self._as_first_found(fault)
                revised.append(replace(fault, ended=Notice("cables.pulled-up")) if electrode in gone else fault)
        return sorted(revised, key=lambda fault: bool(fault.ended))

    def _as_first_found(self, fault: Fault) -> Fault:
        """Over the whole survey, a lead that was open or poor in one spread only looks like one that comes and goes."""
        found = [self._found[visit] for visit in self._visits_to(fault.electrodes[0])]
        if not _is_at_one_lead(fault) or not (latest := next(filter(None, reversed(found)), None)):
            return fault
        if found[-1]:
            return latest
        is_sure = latest.cause in (Cause.OPEN_LEAD, Cause.POOR_CONTACT)
        return replace(latest, ended=Notice("cables.sound-since")) if is_sure else fault

    def _visits_to(self, electrode: int) -> list[Visit]:
        spreads = np.flatnonzero(self._roll.addresses[:, electrode - 1]).tolist()
        return [(spread, electrode) for spread in spreads if (spread, electrode) in self._found]

    def _address(self, visit: Visit) -> int:
        return int(self._roll.addresses[visit[0], visit[1] - 1])

    def _cable_faults(self) -> Iterator[Fault]:
        """Follow the take-outs of cables that are carried, and the console's addresses. What explains most wins."""
        if not any(self._found.values()):
            return
        carried = self._of_carried(self._roll.cables) if self._roll.cables else ()
        explained: set[int] = set()
        for fault in sorted([*carried, *self._following(self._address)], key=lambda fault: -len(fault.electrodes)):
            if explained.isdisjoint(fault.electrodes):
                explained.update(fault.electrodes)
                yield fault

    def _of_carried(self, cables: Cables) -> Iterator[Fault]:
        for fault in self._following(lambda visit: cables.take_out(self._address(visit), visit[0])):
            cable, along = cables.locate(fault.take_out or 0)
            evidence = Notice("cables.on-cable", evidence=fault.evidence, cable=cable, along=along)
            yield replace(fault, evidence=evidence, cable=cable)

    def _following(self, take_out_of: Callable[[Visit], int]) -> Iterator[Fault]:
        routes: dict[int, list[Visit]] = defaultdict(list)
        for visit in sorted(self._found):
            routes[take_out_of(visit)].append(visit)
        for take_out, route in sorted(routes.items()):
            if sum(bool(self._found[visit]) for visit in route) < 2:
                continue
            # A stake that is also faulty on another take-out has a fault of its own, and is no witness.
            route = [visit for visit in route if not any(self._elsewhere(visit, route))]
            if stretch := self._faulty_stretch(route):
                stakes = tuple(dict.fromkeys(electrode for _, electrode in stretch))
                evidence = Notice("cables.open-at" if self._all_open(stretch) else "cables.poor-at", electrodes=stakes)
                ended = "" if stretch[-1] == route[-1] else Notice("cables.sound-since")
                yield Fault(Cause.CABLE, stakes, evidence, take_out=take_out, ended=ended)

    def _elsewhere(self, visit: Visit, route: list[Visit]) -> list[Fault | None]:
        """Return what was found at the same stake while it was on other take-outs."""
        return [self._found[other] for other in self._visits_to(visit[1]) if other not in route]

    def _all_open(self, visits: list[Visit]) -> bool:
        return all((fault := self._found[visit]) and fault.cause is Cause.OPEN_LEAD for visit in visits)

    def _faulty_stretch(self, route: list[Visit]) -> list[Visit]:
        """Return the latest unbroken run of faults along a take-out's route that its stakes cannot explain."""
        for is_faulty, group in groupby(reversed(route), lambda visit: bool(self._found[visit])):
            stretch = sorted(group)
            stakes = len({electrode for _, electrode in stretch})
            if is_faulty and stakes > 1:
                recovered = any(self._elsewhere(visit, route) for visit in stretch)
                if recovered or self._all_open(stretch) or stakes >= _STAKES_BEYOND_CHANCE:
                    return stretch
        return []
