"""The cables of a spread, and what is known of each position at which they have lain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fieldkit.survey.types import Floats, Ints


class Cables(NamedTuple):
    """Equal cables, end to end. They are numbered from 1 as they are first laid out, and keep their numbers.

    Attributes
    ----------
    in_spread, take_outs
        How many cables there are, and the take-outs of each.
    step
        Electrodes from the start of one cable to that of the next: one fewer than `take_outs` if they share their ends.
    first, console
        The electrodes at which cable 1 starts and the console stands, in the first spread.
    roll
        Electrodes that each roll advances by. The rear cables are carried to the front; a single cable is pulled along.
    """

    in_spread: int
    take_outs: int
    step: int
    first: int
    console: int
    roll: int

    def order(self, spread: int) -> list[int]:
        """Return the cables from the rear to the front."""
        return [(place + spread * self.roll // self.step) % self.in_spread + 1 for place in range(self.in_spread)]

    def ends(self, cable: int, spread: int) -> tuple[int, int]:
        """Return the first and the last electrode of a cable."""
        start = self.first + spread * self.roll + self.order(spread).index(cable) * self.step
        return start, start + self.take_outs - 1

    def carried(self, spread: int, previous: int) -> list[int]:
        """Return the cables that must be picked up to get from one spread to a later one."""
        return [cable for cable in self.order(spread) if self.ends(cable, spread) != self.ends(cable, previous)]

    def locate(self, take_out: int) -> tuple[int, int]:
        """Return the cable of a take-out, and its number along that cable. A shared end counts with the later cable."""
        place = min((take_out - self.first) // self.step, self.in_spread - 1)
        return place + 1, take_out - self.first - place * self.step + 1

    def take_out(self, address: int, spread: int) -> int:
        """Return the take-out that is at a console address, numbered by the address that it had in the first spread."""
        place, along = self.locate(address)
        return self.first + (self.order(spread)[place - 1] - 1) * self.step + along - 1


@dataclass(frozen=True, eq=False)
class RollAlong:
    """How the electrodes of a survey were connected at each position of the cables.

    Attributes
    ----------
    addresses : (spreads, electrodes)
        As in its plan.
    contacts : (spreads, electrodes)
        The last contact resistance that was checked at each position, as `Survey.contacts` has them.
    """

    addresses: Ints
    cables: Cables | None
    contacts: Floats

    @classmethod
    def unchecked(cls, addresses: Ints, cables: Cables | None) -> Self:
        return cls(addresses, cables, np.full(addresses.shape, np.nan))

    def with_check(self, ohms: Mapping[int, float]) -> Self:
        """Add a contact check. Its electrodes tell where the cables lay."""
        contacts, numbers = self.contacts.copy(), np.array(list(ohms), dtype=int)
        contacts[self._first_spread[numbers].max(initial=0), numbers - 1] = list(ohms.values())
        return replace(self, contacts=contacts)

    def spreads_of(self, abmn: Ints) -> Ints:
        """Return the position at which each reading was taken. Rows are in time order, and cables only advance."""
        return np.maximum.accumulate(self._first_spread[abmn].max(axis=1, initial=0))

    def reached(self, abmn: Ints) -> int:
        """Return the last position at which contacts were checked or these readings were taken."""
        checked = np.flatnonzero(~np.isnan(self.contacts).all(axis=1))
        return int(max(checked.max(initial=0), self._first_spread[abmn].max(initial=0)))

    def pulled_up(self, abmn: Ints) -> Ints:
        """Return the electrodes that the cables have left behind."""
        spread, connected = self.reached(abmn), self.addresses > 0
        return np.flatnonzero(connected[:spread].any(axis=0) & ~connected[spread:].any(axis=0)) + 1

    @cached_property
    def _first_spread(self) -> Ints:
        """By electrode number, with the remote at 0."""
        return np.append(0, (self.addresses > 0).argmax(axis=0))
