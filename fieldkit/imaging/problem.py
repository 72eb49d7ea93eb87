"""The link between a model of ln rho in cells and the weighted residuals of a set of readings."""

import copy
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.imaging.bounds import Bounds
from fieldkit.imaging.cells import Cells
from fieldkit.imaging.line import Line
from fieldkit.imaging.resources import check_memory
from fieldkit.imaging.sensitivity import sensitivities
from fieldkit.imaging.solver import Solution, Solver
from fieldkit.imaging.terms import Terms
from fieldkit.imaging.wavenumbers import Wavenumbers
from fieldkit.survey.types import Floats
from fieldkit.wording import counted

# Below this ratio of calculated to observed, the logarithm goes on as a straight line and so survives a change of sign.
_LEAST_RATIO = 0.1


@dataclass(frozen=True, eq=False)
class Trial:
    """A model, the resistances that it gives, and ln(observed / calculated) over each reading's error."""

    model: Floats
    calculated: Floats
    residuals: Floats
    solution: Solution

    @property
    def chi2(self) -> float:
        return float(np.mean(self.residuals**2))


class Problem:
    """Readings in ohm with relative errors, and cells down to `depth` that should explain them.

    A model is ln rho of each cell, except near `bounds`, which it may pass although the resistivity does not.
    """

    def __init__(
        self, line: Line, terms: Terms, observed: Floats, errors: Floats, depth: float, bounds: Bounds | None = None
    ) -> None:
        self.terms, self.observed, self.errors, self.bounds = terms, observed, errors, bounds
        wavenumbers = Wavenumbers.fit(line.gaps.min(), line.length)
        self.cells = Cells.under(line, depth, reach=3 / wavenumbers.values[0])
        # The Jacobian, and the fields on the edges of the strips, of which half are held at once.
        fields = len(self.cells.mesh.x) * len(self.cells.mesh.depth) * len(wavenumbers) * len(line) / 4
        size = f"{counted(len(terms), 'reading')} on {counted(len(line), 'electrode')}"
        check_memory(4 * (math.prod(self.cells.shape) * len(terms) + fields), f"a section from {size}")
        self._solver = Solver(self.cells.mesh, wavenumbers)

    def uniform_model(self) -> Floats:
        """Return ground of the median apparent resistivity."""
        apparent = np.abs(self.observed * self.terms.geometric_factor)
        model = np.full(np.prod(self.cells.shape), np.median(np.log(apparent)))
        return self.bounds.inside(model) if self.bounds else model

    def ln_resistivity(self, model: Floats) -> Floats:
        return self.bounds.value(model) if self.bounds else model

    def evaluate(self, model: Floats) -> Trial:
        # Solving about the mean keeps single-precision fields in range, whatever the size of the resistivities.
        logs = self.ln_resistivity(model)
        level = logs.mean()
        solution = self._solver.solve(self.cells.on_elements(np.exp(level - logs)), keep_factors=True)
        calculated = np.exp(level) * self.terms.resistance(solution.apparent)
        return Trial(model, calculated, self.residuals(calculated), solution)

    def residuals(self, calculated: Floats) -> Floats:
        ratio = calculated / self.observed
        held = np.maximum(ratio, _LEAST_RATIO)
        return -(np.log(held) + ratio / held - 1) / self.errors

    def jacobian(self, trial: Trial) -> Floats:
        """Return how fast each residual falls as each cell of the model rises, as (cells, readings)."""
        held = np.maximum(trial.calculated / self.observed, _LEAST_RATIO)
        scale = np.exp(self.ln_resistivity(trial.model).mean()) / (held * self.observed * self.errors)
        jacobian = sensitivities(self._solver, self.cells, trial.solution, self.terms, scale)
        if self.bounds:
            jacobian *= self.bounds.slope(trial.model).astype(np.float32)[:, None]
        return jacobian

    def unweighted(self, jacobian: Floats, model: Floats) -> Floats:
        """Turn the Jacobian at this model into d ln R / d ln rho, in place."""
        if self.bounds:
            jacobian /= self.bounds.slope(model).astype(np.float32)[:, None]
        jacobian *= self.errors.astype(np.float32)
        return jacobian

    def with_data(self, observed: Floats, errors: Floats, terms: Terms | None = None) -> Self:
        """Return the problem for other values of these readings, or of other `terms` on the same line and mesh."""
        other = copy.copy(self)
        other.observed, other.errors = observed, errors
        other.terms = self.terms if terms is None else terms
        return other
