"""Places on the ground."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.types import Bools, Floats, Ints, Table

REMOTE = 0
"""The number of a remote electrode whose position was not surveyed."""


@dataclass(frozen=True)
class Water:
    """Water that stands over the ground wherever that is lower than its level.

    Attributes
    ----------
    level
        The elevation of its surface in metres, in the electrodes' own heights.
    resistivity
        In Ω·m: 10,000 divided by its conductivity in µS/cm.

    Examples
    --------
    >>> fieldkit.Water(level=0, resistivity=25).resistivity
    25
    """

    level: float
    resistivity: float


@dataclass(frozen=True, eq=False, repr=False)
class Electrodes:
    """A table of electrodes. Electrode e is row e - 1, whether or not a reading uses it.

    Attributes
    ----------
    positions : (electrodes, 3)
        x, y and z in metres. NaN where a file gives numbers only.
    remote : (electrodes,)
        True for a remote electrode that was surveyed. Its position enters the geometric factor, but never the extent
        of a mesh or a picture. A remote that was not surveyed has no row: readings call it `REMOTE`.
    buried : (electrodes,)
        True below the ground or under water.
    labels
        The source's own name for each electrode, such as "2 14", or empty.
    terrain : (points, 3)
        Surveyed points of the ground between and beyond the electrodes.
    crs
        The coordinate system, such as "EPSG:32633", whose easting and northing x and y are, in metres whatever its
        own unit. Empty if none is known.
    water
        The water over electrodes that lie on its bed or float on it, if any.
    ground_level
        The elevation of level ground over buried electrodes, if it was given.
    length
        The length in metres of line electrodes, which lie across the line, as in a tank. None for points.

    Examples
    --------
    >>> fieldkit.Electrodes.line(4, spacing=5).table()["x"].tolist()
    [0.0, 5.0, 10.0, 15.0]
    >>> fieldkit.Electrodes.at([[0, 0, 12.5], [2, 0, 12.9]])
    <Electrodes: 2>
    """

    positions: Floats
    remote: Bools
    buried: Bools
    labels: tuple[str, ...]
    terrain: Floats
    crs: str = ""
    water: Water | None = None
    ground_level: float | None = None
    length: float | None = None

    @classmethod
    def at(
        cls,
        positions: ArrayLike,
        *,
        remote: ArrayLike = False,
        buried: ArrayLike = False,
        labels: tuple[str, ...] = (),
        terrain: ArrayLike = (),
        crs: str = "",
        water: Water | None = None,
        ground_level: float | None = None,
    ) -> Self:
        """Make a table from rows of x, y, z."""
        places = np.array(positions, dtype=float)
        if places.ndim != 2 or places.shape[1] != 3:
            raise InputError(Notice("survey.positions-shape", shape=places.shape))
        limits.ELECTRODES.check(len(places))
        if np.isinf(places).any():
            raise InputError(Notice("survey.infinite-position"))
        is_remote, is_buried = (np.full(len(places), flags, dtype=bool) for flags in (remote, buried))
        ground = np.array(terrain, dtype=float).reshape(-1, 3)
        return cls(places, is_remote, is_buried, labels, ground, crs, water, ground_level)

    @classmethod
    def line(cls, count: int, spacing: float = 1.0) -> Self:
        """Make a flat line along x that starts at 0."""
        limits.ELECTRODES.check(count)
        return cls.at(np.outer(np.arange(count), [spacing, 0, 0]))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Electrodes: {len(self)}>"

    def table(self) -> Table:
        """Return the columns electrode, x, y, z, remote and buried, and label if there are labels."""
        places = dict(zip("xyz", self.positions.T, strict=True))
        labels = {"label": np.array(self.labels, dtype=object)} if self.labels else {}
        return {"electrode": np.arange(len(self)) + 1, **places, "remote": self.remote, "buried": self.buried, **labels}

    def locate(self, numbers: Ints) -> Floats:
        """Return x, y, z along a new last axis for any array of electrode numbers; NaN for `REMOTE`."""
        return np.vstack([np.full(3, np.nan), self.positions]).take(numbers, axis=0)

    def without_remotes(self, numbers: Ints) -> Ints:
        """Return the numbers with surveyed remotes turned into `REMOTE`, as tables and consoles know them."""
        return np.where(np.concatenate([[True], self.remote])[numbers], REMOTE, numbers)

    def used_by(self, abmn: Ints) -> Bools:
        """Mark the rows that these quadripoles use, surveyed remotes included."""
        return np.bincount(abmn.ravel(), minlength=len(self) + 1)[1:] > 0
