"""The cable where it lies now, and the faults that the crew should hear of while it is still there."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit.acquisition.crew import cause_of
from fieldkit.acquisition.ledger import Ledger
from fieldkit.notices import Notice
from fieldkit.quality.check import check
from fieldkit.quality.electrodes import contact_faults
from fieldkit.quality.faults import Cause, Fault
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.quadripoles import polarity, repeat_key
from fieldkit.survey.readings import WINDOW_COLUMNS, Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

# Only the latest readings are looked at, and not after every injection, so that the pace holds on a long run.
# Judged, not fitted. After a change, run benchmarks.checks.
_WINDOW = 1500
_INJECTIONS_A_LOOK = 8


class Watch:
    """Looks at the latest readings from one position of the cable, with their reciprocals. Words each fault once."""

    def __init__(self, electrodes: Electrodes, earlier: Readings | None = None) -> None:
        """The `earlier` readings serve only as reciprocals of those to come."""
        self._electrodes = electrodes
        self._contacts: Floats | None = None
        self._recent, self._unseen = Readings.of(()), list[Readings]()
        self._older: dict[int, float] = {}
        self._told: set[int | Cause] = set()
        self._failed = False
        if earlier is not None:
            self._remember(earlier)

    def note_contacts(self, contacts: Floats | None) -> None:
        """Take a contact check, of which the crew has been told."""
        self._contacts = contacts
        self._told.update(fault.electrodes[0] for fault in contact_faults(contacts))

    def add(self, readings: Readings, more_at_hand: bool = False) -> Iterator[str]:
        """Take one injection, and yield what is new to tell. What arrived together is judged together."""
        if readings.overload.any():
            yield from self.news([Fault(Cause.SATURATION, (), Notice("acquire.not-used"))])
        failed = np.flatnonzero((readings.rejected != "") & ~np.isin(readings.abmn, self._named).any(axis=1))
        if failed.size and not self._failed:
            self._failed = True
            electrodes = [number for number in readings.abmn[failed[0]].tolist() if number]
            yield Notice("acquire.first-failure", electrodes=electrodes, cause=cause_of(readings.rejected[failed[0]]))
        no_windows: dict[str, Any] = dict.fromkeys(WINDOW_COLUMNS, np.empty((len(readings), 0)))
        self._unseen.append(replace(readings, **no_windows))
        if len(self._unseen) >= _INJECTIONS_A_LOOK and not more_at_hand:
            yield from self.news(self._look())

    def news(self, faults: Iterable[Fault]) -> Iterator[str]:
        """Word the faults that the crew has not heard of."""
        for fault in faults:
            subjects: set[int | Cause] = {*fault.electrodes} or {fault.cause}
            if not subjects <= self._told:
                self._told |= subjects
                yield Notice("acquire.fault-on-line", fault=fault.worded()) if fault.electrodes else fault.worded()

    @property
    def _named(self) -> list[int]:
        return [subject for subject in self._told if isinstance(subject, int)]

    def _look(self) -> tuple[Fault, ...]:
        joined, self._unseen = Readings.join([self._recent, *self._unseen]), []
        self._remember(joined.take(slice(None, -_WINDOW)))
        self._recent = recent = joined.take(slice(-_WINDOW, None))
        turned: Ints = recent.abmn[:, [2, 3, 0, 1]]
        older = np.array([self._older.get(key, np.nan) for key in repeat_key(turned).tolist()])
        known = np.isfinite(older)
        partners = Readings.of(turned[known], (polarity(turned) * older)[known])
        return check(Survey(self._electrodes, Readings.join([partners, recent]), contacts=self._contacts)).faults

    def _remember(self, readings: Readings) -> None:
        usable = readings.usable & ~readings.overload
        abmn = readings.abmn[usable]
        values = polarity(abmn) * readings.resistance[usable]
        self._older.update(zip(repeat_key(abmn).tolist(), values.tolist(), strict=True))


class Cable:
    """What is known of the position at which the cable lies, and is forgotten when it moves.

    Attributes
    ----------
    spread
        The position, counted from 0; None until the cable is laid out in this run.
    faults
        Those that were found when the position was done.
    blamed
        The take-outs that a contact check here has shown to be faulty.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._contacts: Floats | None = None
        self.spread: int | None = None
        self.faults: list[Fault] = []
        self.blamed: set[int] = set()
        self.watch = Watch(ledger.schedule.plan.electrodes)

    def move_to(self, spread: int) -> None:
        self.spread, self.faults, self._contacts, self.blamed = spread, [], None, set()

    def connected(self) -> dict[int, int]:
        """Return the electrode at each address."""
        addresses = self._ledger.schedule.plan.addresses[self.spread].tolist()
        return {address: electrode for electrode, address in enumerate(addresses, 1) if address}

    def note_contacts(self, contacts: Floats) -> None:
        self._contacts = contacts
        self.watch.note_contacts(contacts)

    def watch_afresh(self) -> None:
        """Start a watch that knows only the contacts, and the readings that are not in doubt."""
        sound = np.ones(self._ledger.rows, dtype=bool)
        sound[self._ledger.ordered] = False
        self.watch = Watch(self._ledger.schedule.plan.electrodes, self._ledger.raw_readings().take(sound))
        self.watch.note_contacts(self._contacts)
