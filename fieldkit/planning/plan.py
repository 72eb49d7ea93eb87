"""A plan: the injections that a console is to make, in order."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from fieldkit.labels import marked
from fieldkit.survey.cables import Cables
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.types import Ints, Table


class Rule(StrEnum):
    """Which potential pairs a console can read in one injection."""

    CHAIN = marked("chain")  # Each M is the N before it, and every reading is wanted.
    FILL = marked("fill")  # The same chain, with filler readings linking the wanted ones.
    FREE = marked("free")  # Any pairs.


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """One row a reading, in measuring order. The rows of an injection are adjacent, in channel order.

    Attributes
    ----------
    abmn : (rows, 4)
        Numbers of electrodes on the ground, never console addresses.
    injection : (rows,)
        Counts from 0 without gaps.
    kind : (rows,)
        A `fieldkit.survey.readings.Kind`.
    spread : (rows,)
        The row of `addresses` that is laid out for this reading. It never falls.
    addresses : (spreads, electrodes)
        The console address of each electrode in each position of the cable, from 1; 0 where it is not connected.
        A plan without roll-along has one spread. Remote electrodes have no address.
    channels, rule
        What the packing assumed of the console.
    lower_bound
        No packing of these readings has fewer injections; 0 where it is not known.
    centroid_points, legacy_depths
        How `fieldkit.planning.points` places the readings in tables and pictures.
    warnings
        What the design left out or assumed.
    cables
        The cables that make a spread, if they are known.

    Examples
    --------
    >>> plan = fieldkit.plan(fieldkit.PlanOptions(line=8, levels=2, reciprocals=0))
    >>> list(plan.table())
    ['injection', 'a', 'b', 'm', 'n', 'kind', 'spread', 'geometric_factor']
    """

    electrodes: Electrodes
    abmn: Ints
    injection: Ints
    kind: Ints
    spread: Ints
    addresses: Ints
    channels: int
    rule: Rule
    lower_bound: int = 0
    centroid_points: bool = False
    legacy_depths: bool = False
    warnings: tuple[str, ...] = ()
    cables: Cables | None = None

    def __len__(self) -> int:
        return len(self.abmn)

    def __repr__(self) -> str:
        return f"<Plan: {len(self)} rows in {self.injection_count} injections, {len(self.electrodes)} electrodes>"

    def table(self) -> Table:
        """Return a row for each reading, in measuring order."""
        poles, k = dict(zip("abmn", self.abmn.T, strict=True)), geometric_factor(self.electrodes, self.abmn)
        return {"injection": self.injection, **poles, "kind": self.kind, "spread": self.spread, "geometric_factor": k}

    @cached_property
    def starts(self) -> Ints:
        """The first row of each injection, and the number of rows at the end."""
        return np.append(np.flatnonzero(np.diff(self.injection, prepend=-1)), len(self))

    @property
    def injection_count(self) -> int:
        return len(self.starts) - 1
