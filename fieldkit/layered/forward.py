"""Apparent resistivity of surface layouts over a layered earth, with the geometry folded into one matrix."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.layered.hankel import condensed, pole_pole_matrix
from fieldkit.layered.transform import Numbers, transform, transform_jacobian
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, pair_distances
from fieldkit.survey.types import Floats, Ints

# With MN this share of AB, a reading is within 1e-6 of the ideal one, and rounding is still far below that.
_IDEAL_MN = 1e-4


@dataclass(frozen=True, eq=False)
class Forward:
    """Turns the resistivity transform at `wavenumbers` into apparent resistivities, by a matrix with a row for each.

    Every method takes (..., layers) resistivities, real or complex, and (..., layers - 1) thicknesses. Leading axes
    are a batch of models. Every distance from a source lies within `reach`.
    """

    wavenumbers: Floats
    matrix: Floats
    reach: tuple[float, float] | None = None

    @classmethod
    def of_terms(cls, distances: ArrayLike, signs: ArrayLike = PAIR_SIGNS) -> Self:
        """Fold readings that are each a weighted sum of potentials, at (readings, terms) distances from their sources.

        A distance is infinite for a remote electrode. The default signs are those of AM, AN, BM and BN. The sum is
        divided by its value over uniform ground, which must not be zero.
        """
        lengths = np.asarray(distances, dtype=float)
        weights = np.asarray(signs) / lengths
        weights /= weights.sum(axis=1, keepdims=True)
        near = np.isfinite(lengths)
        distinct, which = np.unique(lengths[near], return_inverse=True)
        # Only a few ratios of the reach occur, so most layouts find their condensing done already.
        longest = float(distinct[-1])
        reach = (longest / 4 ** int(np.ceil(np.log(longest / distinct[0]) / np.log(4))), longest)
        wavenumbers, pole_pole = pole_pole_matrix(np.append(distinct, reach[0]))
        index = np.zeros(lengths.shape, dtype=int)
        index[near] = which
        matrix = np.zeros((len(lengths), len(wavenumbers)))
        for weight, rows in zip(weights.T, index.T, strict=True):
            matrix += weight[:, None] * pole_pole[rows]
        return cls(*condensed(wavenumbers, matrix, *reach), reach)

    @classmethod
    def of_quadripoles(cls, electrodes: Electrodes, abmn: Ints) -> Self:
        """Any quadripoles on the surface whose geometric factor is finite, remotes included."""
        return cls.of_terms(pair_distances(electrodes, abmn))

    @classmethod
    def schlumberger(cls, ab2: ArrayLike, mn2: ArrayLike = 0.0) -> Self:
        """AB/2 and MN/2 in metres. An MN/2 of zero is the ideal array."""
        return cls.of_terms(symmetric_distances(ab2, mn2))

    @classmethod
    def wenner(cls, spacing: ArrayLike) -> Self:
        return cls.of_terms(np.outer(np.asarray(spacing), [1, 2, 2, 1]))

    @classmethod
    def dipole_dipole(cls, dipole: ArrayLike, level: ArrayLike) -> Self:
        """Both dipoles are `dipole` metres long, and `level` times as far apart."""
        return cls.of_terms(np.reshape(dipole, (-1, 1)) * (np.reshape(level, (-1, 1)) + np.array([1, 2, 0, 1])))

    def take(self, rows: Ints) -> Self:
        return replace(self, matrix=self.matrix[rows])

    @cached_property
    def rough(self) -> "Forward":
        """The same at half the cost, and good enough to search with."""
        return Forward(*condensed(self.wavenumbers, self.matrix, *self.reach, rough=True)) if self.reach else self

    def apparent(self, resistivity: ArrayLike, thickness: ArrayLike) -> Numbers:
        """Return (..., readings) apparent resistivities in ohm m."""
        return transform(self.wavenumbers, resistivity, thickness) @ self.matrix.T

    def jacobian(self, resistivity: ArrayLike, thickness: ArrayLike) -> tuple[Numbers, Numbers]:
        """Return ρa, and its derivatives as (..., readings, 2 layers - 1): by each ln ρ, then by each ln thickness."""
        value, derivatives = transform_jacobian(self.wavenumbers, resistivity, thickness)
        return value @ self.matrix.T, (derivatives @ self.matrix.T).swapaxes(-1, -2)

    def chargeability(self, resistivity: ArrayLike, thickness: ArrayLike, chargeability: ArrayLike) -> Numbers:
        """Return (..., readings) apparent chargeabilities in V/V, given the layers' in V/V (Seigel 1959).

        `resistivity` is what a long pulse measures. At the instant of switching, a layer has 1 - m times that.
        """
        instant = np.asarray(resistivity) * (1 - np.asarray(chargeability))
        return 1 - self.apparent(instant, thickness) / self.apparent(resistivity, thickness)


def symmetric_distances(ab2: ArrayLike, mn2: ArrayLike = 0.0) -> Floats:
    """Return AM, AN, BM and BN of arrays with one centre, as (readings, 4). An MN/2 of zero is the ideal array."""
    outer = np.atleast_1d(np.asarray(ab2, dtype=float))
    inner = np.where(np.asarray(mn2) == 0, _IDEAL_MN * outer, mn2)
    return np.column_stack([outer - inner, outer + inner, outer + inner, outer - inner])
