"""The 2.5D forward operator: readings and their sensitivities over the cells under a line."""

import copy
from typing import Self

import numpy as np

from fieldkit.ert.forward.fem2d.banded import BandedJacobian, Window, windows_over
from fieldkit.ert.forward.fem2d.mesh import Cells
from fieldkit.ert.forward.fem2d.sensitivity import sensitivities
from fieldkit.ert.forward.fem2d.solver import Solver
from fieldkit.ert.forward.fem2d.terms import Terms
from fieldkit.ert.forward.fem2d.wavenumbers import Wavenumbers
from fieldkit.ert.forward.line import Line
from fieldkit.ert.forward.operator import Jacobian, Prediction
from fieldkit.survey.types import Floats

# On a long line, the ground is modelled as under a line of this many times the longest reading.
_REACH_SPANS = 1.5


class LineOperator:
    """A `ForwardOperator` whose cells reach down to `depth`. On a long line its Jacobian is banded."""

    def __init__(self, line: Line, terms: Terms, depth: float) -> None:
        self.line, self.depth = line, depth
        first, last = terms.extents(line)
        span = max(1, int((last - first).max()))
        self._is_banded = line.has_windows(span)
        span = span if self._is_banded else len(line) - 1
        longest = min(line.length, _REACH_SPANS * float((line.x[span:] - line.x[:-span]).max()))
        wavenumbers = Wavenumbers.fit(line.gaps.min(), longest)
        self.cells = Cells.under(line, depth, reach=3 / wavenumbers.values[0])
        self.shape: tuple[int, ...] = self.cells.shape
        wavenumbers = wavenumbers.for_line_sources() if terms.length else wavenumbers
        self._solver = Solver(self.cells.mesh, wavenumbers, span, shortened=True)
        self._take(terms)

    def _take(self, terms: Terms) -> None:
        self.terms = (terms.within(self.line, self._solver.span) if self._is_banded else terms).on_mesh(self._solver)
        self.factor = terms.geometric_factor

    def for_readings(self, terms: Terms) -> Self | None:
        """Return the operator for other readings on the same mesh, unless they are too long for its solver."""
        first, last = terms.extents(self.line)
        if (last - first).max() > self._solver.span:
            return None
        other = copy.copy(self)
        other._take(terms)
        return other

    def predict(self, ln_resistivity: Floats) -> Prediction:
        # Solving about the mean keeps single-precision fields in range, whatever the size of the resistivities.
        level = ln_resistivity.mean()
        solution = self._solver.solve(self.cells.on_elements(np.exp(level - ln_resistivity)), keep_factors=True)
        return Prediction(np.exp(level) * self.terms.resistance(solution.apparent), (solution, np.exp(level)))

    def jacobian(self, at: Prediction, per_ohm: Floats) -> Jacobian:
        solution, level = at.fields
        if self._is_banded:
            windows = windows_over(self.line, self.cells, *self.terms.extents(self.line))
        else:
            windows = [Window(slice(0, self.shape[0]), np.arange(len(per_ohm)), slice(0, len(self.line)), np.ones(()))]
        parts = sensitivities(self._solver, self.cells, solution, self.terms, level * per_ohm, windows)
        if self._is_banded:
            return BandedJacobian.of(windows, parts, totals=at.resistance * per_ohm)
        return parts[0].reshape(len(parts[0]) * self.cells.layers, -1)
