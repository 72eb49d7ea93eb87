"""What the 2.5D solvers know of electrodes in one vertical plane, on the ground or in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fieldkit.survey.earth import Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.types import Floats, Ints

SAME_PLACE_M = 1e-4
FAR_LENGTHS = 1e4


@dataclass(frozen=True, eq=False)
class PlanePoles:
    """The distinct places of the electrodes in use, in order of x and then downwards.

    Attributes
    ----------
    x, z : (poles,)
        Distance along the line and elevation in metres.
    pole_of : (electrodes + 1,)
        The pole of each electrode number; -1 for one that is remote or not in use.
    ground_x, ground_z
        The corners of the surface, or of a bed, with one point very far beyond each end.
    known_x, known_depths
        Where the ground is known to change, so that cells should have an edge.
    """

    electrodes: Electrodes
    x: Floats
    z: Floats
    pole_of: Ints
    ground_x: Floats
    ground_z: Floats
    known_x: tuple[float, ...] = ()
    known_depths: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.x)

    @property
    def numbers(self) -> Ints:
        """The electrodes in use, in the order of their poles."""
        numbers = np.flatnonzero(self.pole_of >= 0)
        return numbers[np.argsort(self.pole_of[numbers], kind="stable")]

    def height(self, x: Floats) -> Floats:
        return np.interp(x, self.ground_x, self.ground_z)

    def over(self, known: Earth | None) -> Self:
        """Note the edges of known ground. Cells follow the surface, so a level edge is met at its mean depth."""
        if known is None:
            return self
        depths = known.base_depths.tolist()
        levels = [(block.x, z) for block in known.blocks for z in block.z]
        levels += [(one.x, one.z) for one in known.boundaries if one.z is not None]
        for x, z in levels:
            left, right = np.clip(x, self.x[0], self.x[-1])
            depths.append(float(self.height(np.linspace(left, right, 20)).mean()) - z)
        depths += [one.depth for one in known.boundaries if one.depth is not None]
        ends = [end for block in known.blocks for end in block.x] + [end for one in known.boundaries for end in one.x]
        return replace(self, known_x=tuple(ends), known_depths=tuple(depths))

    def is_like(self, other: Self) -> bool:
        """Whether both have the same electrodes in use, at the same places, in the same ground and water."""
        names = ("pole_of", "x", "ground_x", "ground_z", "known_x", "known_depths")
        ours, theirs = self.electrodes, other.electrodes
        is_same = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
        return (
            is_same and ours.water == theirs.water and np.array_equal(ours.positions, theirs.positions, equal_nan=True)
        )
