"""Bilinear finite elements for point sources over 2D ground.

Numbered down the columns, the matrix is block tridiagonal. It is solved in dense blocks, for all wavenumbers and many
poles at once, with NumPy alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.imaging.mesh import Mesh
from fieldkit.imaging.wavenumbers import Wavenumbers
from fieldkit.survey.types import Floats, Ints

_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
# Halfway between the consistent and the lumped mass matrix, whose leading errors then cancel.
_MASS = np.array([[5.0, 1.0], [1.0, 5.0]]) / 12
_SLOPE = np.array([[-1.0, -1.0], [1.0, 1.0]]) / 2
_POLES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Solution:
    """What one earth does to a unit current at each pole.

    Attributes
    ----------
    apparent : (poles, poles)
        Pole-pole apparent resistivity in ohm m.
    fields : (columns, wavenumbers, depths, poles) or None
        The transformed potential at every node, in single precision.
    """

    conductivity: Floats
    apparent: Floats
    fields: Floats | None


class Solver:
    """Solves any number of earths on one mesh.

    Each response is divided by that of uniform ground on the same mesh. This cancels the error at the source, and
    leaves an apparent resistivity that `Terms` turns into a resistance.
    """

    def __init__(self, mesh: Mesh, wavenumbers: Wavenumbers) -> None:
        self.mesh, self.wavenumbers = mesh, wavenumbers
        self.stiffness, self.mass = _element_matrices(mesh)

    @cached_property
    def uniform(self) -> Floats:
        """The mesh's own pole-pole potentials over ground of 1 ohm m."""
        return self._potentials(self.stiffness, self.mass, keep_fields=False)[0]

    def solve(self, conductivity: Floats, keep_fields: bool = False, vertical: Floats | None = None) -> Solution:
        """Solve for a conductivity in S/m on each element. `vertical` is that for vertical current, if it differs."""
        stiffness = conductivity * self.stiffness
        if vertical is not None:
            aspect = np.diff(self.mesh.x)[:, None] / np.diff(self.mesh.depth)
            stiffness += _product(_MASS, _STIFFNESS, (vertical - conductivity) * aspect)
        potentials, fields = self._potentials(stiffness, conductivity * self.mass, keep_fields)
        if "uniform" not in vars(self) and vertical is None and np.ptp(conductivity) == 0:
            # An inversion starts from uniform ground, so it need not solve that twice.
            self.uniform = potentials * conductivity.flat[0]
        return Solution(conductivity, potentials / self.uniform, fields)

    def _potentials(self, stiffness: Floats, mass: Floats, keep_fields: bool) -> tuple[Floats, Floats | None]:
        inverses, carries = self._factorise(stiffness, mass)
        columns = self.mesh.pole_columns
        potentials = np.empty((len(columns), len(columns)))
        fields = np.empty((*inverses.shape[:3], len(columns)), np.float32) if keep_fields else None
        for poles in np.array_split(np.arange(len(columns)), -(-len(columns) // _POLES_AT_ONCE)):
            batch = slice(poles[0], poles[-1] + 1)
            solved = _substitute(inverses, carries, columns[batch])
            potentials[:, batch] = self.wavenumbers.weights @ solved[columns, :, 0]
            if fields is not None:
                # The constant keeps far values from becoming subnormal, on which arithmetic is very slow.
                np.add(solved, 1e-12 * solved[columns[poles[0]], 0, 0, 0], out=fields[..., batch], casting="same_kind")
        return potentials, fields

    def _factorise(self, stiffness: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """Eliminate column by column.

        Return the inverse of each column's Schur complement, and minus that times its coupling to the next column.
        """
        columns, depths = len(self.mesh.x), len(self.mesh.depth)
        inverses = np.zeros((columns, len(self.wavenumbers), depths, depths))
        carries = np.zeros_like(inverses[1:])
        squares = self.wavenumbers.values[:, None] ** 2
        for blocks, left, right, sign in ((inverses[:-1], 0, 0, 1), (inverses[1:], 1, 1, 1), (carries, 0, 1, -1)):
            flat = blocks.reshape(columns - 1, len(squares), -1)
            for upper, lower in np.ndindex(2, 2):
                entry = (left, upper, right, lower)
                values = sign * stiffness[entry][:, None] + sign * squares * mass[entry][:, None]
                flat[..., upper * depths + lower :: depths + 1][..., : depths - 1] += values
        for column, coupling in enumerate(carries):
            inverses[column] = np.linalg.inv(inverses[column])
            carry = inverses[column] @ coupling
            inverses[column + 1] -= coupling.mT @ carry
            carries[column] = carry
        inverses[-1] = np.linalg.inv(inverses[-1])
        return inverses, carries


def _substitute(inverses: Floats, carries: Floats, source_columns: Ints) -> Floats:
    """Return the field of a unit source at the top of each of these columns, as (columns, wavenumbers, depths, poles)."""
    fields = np.zeros((*inverses.shape[:3], len(source_columns)))
    # On the way out, a column holds nothing yet of the sources beyond it.
    passed = np.searchsorted(source_columns, np.arange(len(fields)), side="right").tolist()
    load = np.zeros_like(fields[0])
    for column in range(source_columns[0], len(fields)):
        count = passed[column]
        if source_columns[count - 1] == column:
            load[:, 0, count - 1] = 1
        np.matmul(inverses[column], load[..., :count], out=fields[column, ..., :count])
        if column < len(carries):
            load[..., :count] = carries[column].mT @ load[..., :count]
    for column in reversed(range(len(carries))):
        fields[column] += carries[column] @ fields[column + 1]
    return fields


def _element_matrices(mesh: Mesh) -> tuple[Floats, Floats]:
    """Return stiffness and mass at unit conductivity, as (side, level, side, level, columns - 1, depths - 1).

    With depth d below ground of slope s, the squared gradient is (u_x + s u_d)² + u_d².
    """
    width, height = np.diff(mesh.x)[:, None], np.diff(mesh.depth)
    slope = np.diff(mesh.top)[:, None] / width
    stiffness = (
        _product(_STIFFNESS, _MASS, height / width)
        + _product(_MASS, _STIFFNESS, (1 + slope**2) * width / height)
        + (_product(_SLOPE, _SLOPE.T, slope) + _product(_SLOPE.T, _SLOPE, slope))
    )
    return stiffness, _product(_MASS, _MASS, width * height)


def _product(along: Floats, down: Floats, scale: Floats) -> Floats:
    return np.einsum("ac,bd->abcd", along, down)[..., None, None] * scale
