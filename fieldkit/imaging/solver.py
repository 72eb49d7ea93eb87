"""Bilinear finite elements for point sources over 2D ground.

Numbered down the columns, the matrix is block tridiagonal. It is solved in dense blocks, for all wavenumbers and
poles at once, with NumPy alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldkit.imaging.mesh import Mesh
from fieldkit.imaging.wavenumbers import Wavenumbers
from fieldkit.survey.types import Floats, Ints

_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
_TRAPEZOID = np.eye(2) / 2
# A trace of the trapezoid rule keeps a chequerboard field from having no energy.
_MIDPOINT = 0.99 * np.full((2, 2), 0.25) + 0.01 * _TRAPEZOID
_SLOPE = np.array([[-1.0, -1.0], [1.0, 1.0]]) / 2
# Added to fields so that far values never become subnormal, on which arithmetic is very slow.
_FLOOR = 1e-12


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
        self.stiffness, self._vertical_stiffness, self.mass = _element_matrices(mesh)

    @cached_property
    def uniform(self) -> Floats:
        """The mesh's own pole-pole potentials over ground of 1 ohm m."""
        return self._potentials(self.stiffness, self.mass, keep_fields=False)[0]

    def solve(self, conductivity: Floats, keep_fields: bool = False, vertical: Floats | None = None) -> Solution:
        """Solve for a conductivity in S/m on each element. `vertical` is that for vertical current, if it differs."""
        stiffness = conductivity * self.stiffness
        if vertical is not None:
            stiffness += (vertical - conductivity) * self._vertical_stiffness
        potentials, fields = self._potentials(stiffness, conductivity * self.mass, keep_fields)
        if "uniform" not in vars(self) and vertical is None and np.ptp(conductivity) == 0:
            # An inversion starts from uniform ground, so it need not solve that twice.
            self.uniform = potentials * conductivity.flat[0]
        return Solution(conductivity, potentials / self.uniform, fields)

    def _potentials(self, stiffness: Floats, mass: Floats, keep_fields: bool) -> tuple[Floats, Floats | None]:
        greens, carries = _factorise(*_assemble(stiffness, mass, self.wavenumbers.values))
        columns, weights = self.mesh.pole_columns, self.wavenumbers.weights
        potentials = np.zeros((len(columns), len(columns)))
        fields = np.empty((*greens.shape[:3], len(columns)), np.float32) if keep_fields else None
        passed = np.searchsorted(columns, np.arange(len(greens)), side="right").tolist()

        # Going right, carry along the load that the sources so far put on each column. That gives their fields there.
        load = np.zeros((*greens.shape[1:3], 0))
        for column in range(columns[0], columns[-1] + 1 if fields is None else len(greens)):
            count = passed[column]
            if count > load.shape[2]:
                load = np.concatenate([load + _FLOOR**3, np.zeros((*load.shape[:2], 1))], axis=2)
                load[:, 0, -1] = 1
                potentials[:count, count - 1] = (weights[:, None] * greens[column, :, 0]).ravel() @ load.reshape(
                    -1, count
                )
            if fields is not None:
                fields[column, ..., :count] = greens[column] @ load
            if column < len(carries):
                load = carries[column].mT @ load
        # Going left, the fields of the sources behind follow from the column before.
        if fields is not None:
            for column in reversed(range(columns[-1])):
                behind = fields[column, ..., passed[column] :]
                np.matmul(carries[column].astype(np.float32), fields[column + 1, ..., passed[column] :], out=behind)
                fields[column] += _FLOOR
        return potentials + np.triu(potentials, 1).T, fields


def _assemble(stiffness: Floats, mass: Floats, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """Return each column's block, and minus its coupling to the next, as (columns, wavenumbers, depths, depths)."""
    width, height = stiffness.shape[-2:]
    # The three diagonals of each block, by row, for stiffness and mass; of the columns, then of their couplings.
    bands = np.zeros((2, width + 1, 2, 3, height + 1))
    for kind, elements in enumerate((stiffness, mass)):
        for upper, lower in np.ndindex(2, 2):
            band = bands[:, :, kind, 1 + lower - upper, upper : upper + height]
            band[0, :-1] += elements[0, upper, 0, lower]
            band[0, 1:] += elements[1, upper, 1, lower]
            band[1, :-1] -= elements[0, upper, 1, lower]
    mixing = np.column_stack([np.ones_like(wavenumbers), wavenumbers**2])
    blocks = np.zeros((2, width + 1, len(wavenumbers), (height + 1) ** 2))
    for diagonal, start, rows in ((0, height + 1, slice(1, None)), (1, 0, slice(None)), (2, 1, slice(-1))):
        blocks[..., start :: height + 2] = mixing @ bands[..., diagonal, rows]
    square = blocks.reshape(*blocks.shape[:3], height + 1, height + 1)
    return square[0], square[1, :-1]


def _factorise(blocks: Floats, couplings: Floats) -> tuple[Floats, Floats]:
    """Turn the blocks into the diagonal blocks of the matrix's inverse, and the couplings into carries, in place.

    A carry gives the field in one column from that in the next, as long as all the sources lie beyond it.
    """
    for column, coupling in enumerate(couplings):
        blocks[column] = np.linalg.inv(blocks[column])
        carry = blocks[column] @ coupling
        blocks[column + 1] -= coupling.mT @ carry
        couplings[column] = carry
    blocks[-1] = np.linalg.inv(blocks[-1])
    for column in reversed(range(len(couplings))):
        blocks[column] += couplings[column] @ (blocks[column + 1] @ couplings[column].mT.copy())
    return blocks, couplings


def _element_matrices(mesh: Mesh) -> tuple[Floats, Floats, Floats]:
    """Return stiffness, its share from vertical current, and mass, at unit conductivity.

    Each is (side, level, side, level, columns - 1, depths - 1). With depth d below ground of slope s, the squared
    gradient is (u_x + s u_d)² + u_d².

    The integrals take the midpoint rule downwards and beyond the line, and the trapezoid rule along it. Under the
    midpoint rule an element of any length passes current on just as uniform ground does,
    so elements may grow fast. The trapezoid rule's leading error has the opposite sign, and cancels what is left.
    """
    width, height = np.diff(mesh.x)[:, None], np.diff(mesh.depth)
    slope = np.diff(mesh.top)[:, None] / width
    along = np.repeat(_MIDPOINT[..., None], len(width), axis=2)
    along[..., max(0, mesh.pole_columns[0] - 1) : mesh.pole_columns[-1] + 1] = _TRAPEZOID[..., None]

    def product(across: Floats, down: Floats, scale: Floats) -> Floats:
        return across.reshape(2, 1, 2, 1, -1, 1) * down.reshape(1, 2, 1, 2, 1, 1) * scale

    vertical = product(along, _STIFFNESS, width / height)
    shear = product(_SLOPE, _SLOPE.T, slope) + product(_SLOPE.T, _SLOPE, slope)
    stiffness = product(_STIFFNESS, _MIDPOINT, height / width) + (1 + slope**2) * vertical + shear
    return stiffness, vertical, product(along, _MIDPOINT, width * height)
