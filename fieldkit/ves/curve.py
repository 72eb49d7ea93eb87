"""The readings of one sounding or station, as every layered inversion takes them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.errors import InputError
from fieldkit.notices import Notice, in_english
from fieldkit.quality.prepare import DEFAULT_ERROR
from fieldkit.survey.geometry import PAIR_SIGNS
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.ves.forward import Forward, symmetric_distances

_COLUMNS = ("distances", "signs", "spacing", "dipole", "resistivity", "error", "chargeability", "chargeability_error")


@dataclass(frozen=True, eq=False)
class Curve:
    """One row a reading, in any order. Spacings may repeat.

    Attributes
    ----------
    distances, signs : (readings, terms)
        The geometry, as `Forward.of_terms` takes it.
    spacing
        What the curve is drawn against, in metres: AB/2, or the AB/2 of a Schlumberger array that sees as deep.
    dipole
        MN/2 in metres, where readings with the same value form a segment that may be shifted as a whole; else NaN.
    resistivity, error
        Apparent resistivity in ohm m, and its relative error.
    chargeability, chargeability_error
        V/V; NaN where not known.
    spacing_name
        The label of the spacing's axis.
    x, elevation
        The place on the line in metres; NaN if there is none.
    terrain_correction
        The largest relative change that the terrain made to a geometric factor.
    easting, northing
        The place on the map, in the unit of the survey's coordinate system; NaN if there is none.

    Examples
    --------
    >>> Curve.schlumberger(ab2=[2, 5, 10], mn2=0.5, resistivity=[100, 80, 45])
    <Curve '': 3 readings>
    """

    distances: Floats
    signs: Floats
    spacing: Floats
    dipole: Floats
    resistivity: Floats
    error: Floats
    chargeability: Floats
    chargeability_error: Floats
    name: str = ""
    spacing_name: str = "AB/2"
    x: float = np.nan
    elevation: float = np.nan
    terrain_correction: float = 0.0
    easting: float = np.nan
    northing: float = np.nan

    @property
    def map_place(self) -> dict[str, float]:
        return {"easting": self.easting, "northing": self.northing}

    @classmethod
    def of_terms(
        cls,
        distances: Floats,
        spacing: ArrayLike,
        resistivity: ArrayLike,
        *,
        signs: ArrayLike = PAIR_SIGNS,
        dipole: ArrayLike = np.nan,
        error: ArrayLike = DEFAULT_ERROR,
        chargeability: ArrayLike = np.nan,
        chargeability_error: ArrayLike = np.nan,
    ) -> Self:
        """Make a curve of any geometry. A single value stands for every row. `dataclasses.replace` names it."""
        given = (spacing, dipole, resistivity, error, chargeability, chargeability_error)
        try:
            spread, *columns = (np.broadcast_to(np.asarray(each, dtype=float), len(distances)) for each in given)
        except ValueError:
            raise InputError(Notice("ves.unequal-columns", count=len(distances))) from None
        dipoles, values, errors, charge, charge_errors = columns
        if not ((errors > 0) & np.isfinite(errors))[values > 0].all():
            raise InputError(Notice("ves.error-not-positive"))
        all_signs = np.broadcast_to(np.asarray(signs, dtype=float), distances.shape)
        return cls(distances, all_signs, spread, dipoles, values, errors, charge, charge_errors)

    @classmethod
    def schlumberger(
        cls,
        ab2: ArrayLike,
        mn2: ArrayLike,
        resistivity: ArrayLike,
        error: ArrayLike = DEFAULT_ERROR,
        chargeability: ArrayLike = np.nan,
    ) -> Self:
        """Make a curve from AB/2 and MN/2 in metres. An MN/2 of zero is the ideal array; a third of AB/2, Wenner's."""
        outer, inner = np.atleast_1d(np.asarray(ab2, dtype=float)), np.asarray(mn2, dtype=float)
        if inner.size not in (1, len(outer)):
            raise InputError(Notice("ves.unequal-spacings", count=len(outer)))
        inner = np.broadcast_to(inner, outer.shape)
        if (wrong := ~((inner >= 0) & (outer > inner) & np.isfinite(outer))).any():
            raise InputError(Notice("ves.mn-outside-ab", ab2=outer[wrong][0], mn2=inner[wrong][0]))
        distances = symmetric_distances(outer, inner)
        return cls.of_terms(distances, outer, resistivity, dipole=inner, error=error, chargeability=chargeability)

    def __len__(self) -> int:
        return len(self.spacing)

    def __repr__(self) -> str:
        return f"<Curve {self.name!r}: {in_english('{n:# reading|# readings}', n=len(self))}>"

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each reading, without its geometry."""
        return {name: getattr(self, name) for name in _COLUMNS[2:]}

    def take(self, rows: Ints | Bools | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    @cached_property
    def forward(self) -> Forward:
        return Forward.of_terms(self.distances, self.signs)

    @property
    def usable(self) -> Bools:
        """Mark the readings that an inversion in logarithms can take."""
        return np.isfinite(self.resistivity) & (self.resistivity > 0)

    @property
    def distinct(self) -> int:
        """How many different spacings there are, which bounds how many layers they can decide."""
        return len(np.unique(np.log(self.spacing).round(3)))

    def place(self, row: int) -> str:
        """Name a reading as the crew knows it."""
        if self.dipole[row] > 0:
            return Notice("ves.place-with-mn", axis=self.spacing_name, spacing=self.spacing[row], mn2=self.dipole[row])
        return Notice("ves.place", axis=self.spacing_name, spacing=self.spacing[row])
