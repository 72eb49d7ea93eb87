"""High wavenumbers die out near the surface, so several of them share one block of the matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.survey.types import Floats, Ints

# Wavenumber times depth. What comes back from there is under a three-thousandth of what went down.
_DIED_OUT = 4.0


@dataclass(frozen=True, eq=False)
class Stacking:
    """Each wavenumber's nodes, from the surface down, take `count` rows of its `block` from row `start`.

    A block has as many rows as the mesh has depths, and every row is in use.
    """

    block: Ints
    start: Ints
    count: Ints

    @classmethod
    def of(cls, wavenumbers: Floats, depths: Floats, shortened: bool) -> Self:
        """Stack rising wavenumbers. Unless `shortened`, each has the whole depth and so a block of its own."""
        size = len(depths)
        needed = np.minimum(np.searchsorted(depths, _DIED_OUT / wavenumbers) + 1, size)
        count = needed if shortened else np.full(len(needed), size)
        blocks: list[list[int]] = []
        for number, rows in enumerate(count):
            if with_room := [members for members in blocks if count[members].sum() + rows <= size]:
                with_room[0].append(number)
            else:
                blocks.append([number])
        block, start = np.zeros((2, len(count)), int)
        for place, members in enumerate(blocks):
            count[members[0]] += size - count[members].sum()
            block[members], start[members] = place, np.cumsum(count[members]) - count[members]
        return cls(block, start, count)

    @property
    def shape(self) -> tuple[int, int]:
        blocks = int(self.block.max()) + 1
        return blocks, int(self.count.sum()) // blocks

    def on_surface(self, values: Floats | float) -> Floats:
        """Put a value for each wavenumber on its top node, as (blocks, rows)."""
        placed = np.zeros(self.shape)
        placed[self.block, self.start] = values
        return placed
