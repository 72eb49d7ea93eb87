"""Arrays as sweeps, which can be counted before a single row is built."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.types import Ints


@dataclass(frozen=True, eq=False)
class Sweeps:
    """Runs of rows in which each pole moves by a fixed step along a path of electrodes.

    Attributes
    ----------
    path
        Electrode numbers. Place 1 is its first entry, and place 0 is a remote electrode.
    starts, steps : (sweeps, 4)
        The places of A, B, M and N in each sweep's first row, and what is added from row to row.
    counts : (sweeps,)
    """

    path: Ints
    starts: Ints
    steps: Ints
    counts: Ints

    def __len__(self) -> int:
        return int(self.counts.sum())

    def added_by_a_roll(self, roll: int) -> int:
        """Return the rows that sliding sweeps gain when the cable advances. Other sweeps are not counted."""
        slides = (self.steps == (self.starts != REMOTE)).all(axis=1)
        return int(np.minimum(self.counts[slides], roll).sum())

    def rows(self) -> Ints:
        sweep = np.repeat(np.arange(len(self.counts)), self.counts)
        position = np.arange(len(sweep)) - (np.cumsum(self.counts) - self.counts)[sweep]
        places = np.add(self.starts[sweep], position[:, None] * self.steps[sweep])
        return np.append(REMOTE, self.path)[places]


def sweeps(path: Ints, poles: tuple[ArrayLike, ...], step: ArrayLike, counts: ArrayLike) -> Sweeps:
    """Make sweeps from the starting places of A, B, M and N. Each is one number, or one for every sweep."""
    *columns, lengths = np.broadcast_arrays(*(np.atleast_1d(column) for column in (*poles, counts)))
    starts = np.column_stack(columns).astype(np.int64)
    return Sweeps(path, starts, np.broadcast_to(step, starts.shape), np.maximum(lengths, 0).astype(np.int64))


def sliding(path: Ints, *poles: ArrayLike) -> Sweeps:
    """Make sweeps in which the whole quadripole slides along until it reaches the end of the path."""
    starts = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(pole) for pole in poles)))
    return sweeps(path, poles, (starts != REMOTE).astype(np.int64), len(path) + 1 - starts.max(axis=1))
