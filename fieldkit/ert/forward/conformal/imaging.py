"""A section in one step: flatten the terrain, solve a linear problem, and bend the image back."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.born import BornOperator, point_response
from fieldkit.ert.forward.conformal.flattening import FlatLine, line_response
from fieldkit.ert.forward.conformal.grid import FlatGrid, middles
from fieldkit.ert.forward.fem2d.imaging import LineImaging
from fieldkit.ert.forward.fem2d.mesh import Cells
from fieldkit.ert.forward.fem2d.solver import Solver
from fieldkit.ert.forward.fem2d.terms import Terms
from fieldkit.ert.forward.fem2d.wavenumbers import Wavenumbers
from fieldkit.ert.forward.line import Line
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.resources import check_memory
from fieldkit.ert.section import Section
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats, Progress

_BYTES_A_WEIGHT = 32
# Terrain changes a reading by more than this only if the reading is nearly null, and then its weights are wild.
_MOST_TERRAIN_EFFECT = 20
# The coarser solver of the check. After changing one, run `benchmarks.conformal`.
_WAVENUMBER_STEP = 1.3
_FINE_ROWS = 6


class ConformalImaging(LineImaging):
    """Line electrodes (the method conformal), or point electrodes (linear), under the flattened terrain."""

    one_step = True
    other_smoothings = (10, 0.1)

    def __init__(self, data: Data, settings: ImageSettings, progress: Progress | None = None) -> None:
        self.line = line = Line.through(data.electrodes, data.abmn)
        self._flat = flat = FlatLine.of(line)
        self._points = settings.method == "linear" and not data.electrodes.length
        self._lines_for_points = not (self._points or data.electrodes.length)
        self.data = data = self._corrected(data)
        self._grid = grid = FlatGrid.under(flat, data.abmn)
        check_memory(_BYTES_A_WEIGHT * grid.size * len(data), len(data))
        kernel = (grid.point_kernel if self._points else grid.line_kernel)(flat.pairs(data.abmn), progress)
        self.operator = BornOperator(kernel, data.factor)
        self.model_error = flat.terrain_error(data.abmn) if self._lines_for_points else 0.0
        self.cells = Cells.under(line, grid.real_depth, 3 / Wavenumbers.fit(line.gaps.min(), line.length).values[0])

    def _corrected(self, data: Data) -> Data:
        """Keep the rows that can be imaged, each with the factor that gives apparent resistivity free of terrain."""
        flat, abmn = self._flat, data.abmn
        pairs = flat.pairs(abmn)
        change: Floats
        if self._points:
            factor = Terms.of_quadripoles(flat.line, abmn).geometric_factor
            change = point_response(flat.xi[:, None], pairs) / point_response(flat.chainage[:, None], pairs)
        else:
            change = flat.terrain_effect(abmn)
            factor = flat.flat_factor(abmn) / change
            # Where lines and points disagree even in sign, one says nothing of the other.
            change = change * np.sign(line_response(flat.chainage, pairs) * flat.flat_factor(abmn))
        defined = np.flatnonzero((change > 1 / _MOST_TERRAIN_EFFECT) & (change < _MOST_TERRAIN_EFFECT))
        if not len(defined):
            raise InputError(Notice("ert.all-nearly-null" if self._points else "ert.no-line-source-response"))
        left_out = "ert.nearly-null" if self._points else "ert.some-without-line-source-response"
        return replace(data, factor=factor).take(defined, left_out).invertible()[0]

    def shown(self, values: Floats) -> Floats:
        x, z = self.cells.shown_corners()
        centres = middles(x[0]), middles(z[0, 0] - z[:, 0])
        return self._grid.under_terrain(values.reshape(self.operator.shape), *centres).T

    def coverage(self, sensitivity: Floats) -> Floats:
        return self.shown(sensitivity / self._grid.areas.ravel())

    def true_resistance(self, resistivity: Floats) -> Floats:
        line, fine = self.line, self.cells.mesh
        # Time grows with the cube of the rows. An image is smooth at depth, so the deeper rows pair up.
        mesh = replace(fine, depth=np.delete(fine.depth, np.arange(_FINE_ROWS + 1, self.cells.layers - 1, 2)))
        terms = Terms.of_quadripoles(line, self.data.abmn)
        wavenumbers = Wavenumbers.fit(line.gaps.min(), line.length, _WAVENUMBER_STEP)
        solver = Solver(mesh, wavenumbers.for_line_sources() if terms.length else wavenumbers)
        filled = self._grid.under_terrain(
            resistivity.reshape(self.operator.shape), middles(mesh.x), middles(mesh.depth)
        )
        return terms.on_mesh(solver).resistance(solver.solve(1 / filled).apparent)

    def warnings(self) -> Iterator[str]:
        yield from self.line.warnings
        flat, abmn = self._flat, self.data.abmn
        if flat.map.is_crowded:
            yield Notice("ert.peak-not-imaged")
        others = ~flat.is_dipole_dipole(abmn)
        if self._lines_for_points and others.mean() > 0.1:
            yield Notice("ert.line-sources-too-deep")
        if self.model_error > 0.005 and (others & ~flat.is_wenner(abmn)).mean() > 0.1:
            yield Notice("ert.terrain-error-guessed")

    def image(self, **shared: Any) -> Section:
        effect = self._flat.flat_factor(self.data.abmn) / self.data.factor
        return super().image(terrain_effect=effect, terrain_error=self.model_error, **shared)
