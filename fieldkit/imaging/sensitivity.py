"""How each reading responds to each cell, from the factors that the forward run has already found."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fieldkit.imaging.cells import Cells
from fieldkit.imaging.mesh import ELEMENTS_A_STRIP
from fieldkit.imaging.solver import Solution, Solver
from fieldkit.imaging.terms import Terms
from fieldkit.survey.types import Floats

_SIDES = ELEMENTS_A_STRIP + 1
_NODES = 2 * _SIDES


def sensitivities(solver: Solver, cells: Cells, solution: Solution, terms: Terms, scale: Floats) -> Floats:
    """Return `scale` times dR / d ln rho as (cells, readings), in single precision.

    By reciprocity, the response between poles p and q changes with a cell's ln rho by u_p' A u_q, where A is the
    cell's share of the matrix. For all p and q and all wavenumbers together, that is one small matrix product.
    """
    if solution.factors is None:
        raise ValueError("sensitivities need a solution that kept its factors")
    wavenumbers, depths, poles = len(solver.wavenumbers), len(solver.mesh.depth), len(solver.uniform)
    matrices = _patch_matrices(solver, solution.conductivity)
    weights = (terms.weights * scale / solver.uniform.ravel()[terms.pairs]).astype(np.float32)

    # In this order, the nodes of each patch (one row of one strip) lie side by side in memory.
    strip_fields = np.empty((depths, _SIDES, wavenumbers, poles), np.float32)
    patches = as_strided(strip_fields, (depths - 1, _NODES, wavenumbers, poles), strip_fields.strides)
    currents = np.empty_like(patches, order="C")
    left, right = patches.reshape(depths - 1, -1, poles), currents.reshape(depths - 1, -1, poles)
    between = np.empty((cells.layers, poles, poles), np.float32)
    last = cells.layers - 1

    result = np.zeros((*cells.shape, len(terms)), np.float32)
    for strip in solution.factors.strip_fields(solver.mesh.pole_edges, out=strip_fields.transpose(1, 2, 0, 3)):
        np.matmul(matrices[strip], patches.swapaxes(1, 2), out=currents.swapaxes(1, 2))
        np.matmul(left[:last].mT, right[:last], out=between[:last])
        between[last] = left[last:].reshape(-1, poles).T @ right[last:].reshape(-1, poles)
        gathered = between.reshape(cells.layers, -1).take(terms.pairs, axis=1, mode="wrap")
        result[cells.column_of_strip[strip]] += np.einsum("ltr,tr->lr", gathered, weights)
    return result.reshape(-1, len(terms))


def _patch_matrices(solver: Solver, conductivity: Floats) -> Floats:
    """Return each patch's matrix times each wavenumber's weight, as (strips, rows, wavenumbers, nodes, nodes)."""
    columns, rows = conductivity.shape
    parts = np.zeros((columns // ELEMENTS_A_STRIP, rows, 2, 2, _SIDES, 2, _SIDES), np.float32)
    for kind, unit in enumerate((solver.stiffness, solver.mass)):
        elements = (unit * conductivity).transpose(4, 5, 1, 0, 3, 2)
        for side in range(ELEMENTS_A_STRIP):
            parts[:, :, kind, :, side : side + 2, :, side : side + 2] += elements[side::ELEMENTS_A_STRIP]
    weights, values = solver.wavenumbers.weights, solver.wavenumbers.values
    mixing = np.column_stack([weights, weights * values**2]).astype(np.float32)
    return (mixing @ parts.reshape(-1, rows, 2, _NODES**2)).reshape(-1, rows, len(values), _NODES, _NODES)
