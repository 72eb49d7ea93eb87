"""Readings as weighted sums of pole-pole responses, which makes reciprocity exact."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fieldkit.ert.forward.fem2d.solver import Solver
from fieldkit.ert.forward.fem2d.terrain import terrain_effects
from fieldkit.ert.forward.line import Line
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, is_pole_pole
from fieldkit.survey.types import Bools, Floats, Ints

_NULL_SHARE = 1e-9
# Any distance beyond every electrode serves, since it cancels in a reading.
_ZERO_POTENTIAL_M = 1e8
_NULL_LINE_RESPONSE = 1e-7


@dataclass(frozen=True, eq=False)
class Terms:
    """Each reading is the sum of its weights times the pole-pole apparent resistivities of its pairs.

    Attributes
    ----------
    pairs : (terms, readings)
        Indices into a flattened (poles, poles) matrix.
    weights : (terms, readings)
        The signed resistance in ohm that each term has over ground of 1 ohm m. NaN where two electrodes coincide.
    to_remote : (terms, readings)
        Marks the terms that reach a surveyed remote.
    length
        That of line electrodes. Their weights mean nothing until `on_mesh` has matched them to a solver, but add up
        to the reading of uniform ground.
    """

    pairs: Ints
    weights: Floats
    to_remote: Bools
    length: float | None = None

    @classmethod
    def of_quadripoles(cls, line: Line, abmn: Ints, panels: int = 2) -> Self:
        sources, receivers = (abmn.T[list(columns)] for columns in zip(*PAIRS, strict=True))
        terms = cls.between(line, sources, receivers, panels, line.electrodes.length)
        if terms.length:
            terms.weights[:, is_pole_pole(line.electrodes, abmn)] = np.nan
        return replace(terms, weights=terms.weights * PAIR_SIGNS[:, None])

    @classmethod
    def between(cls, line: Line, sources: Ints, receivers: Ints, panels: int = 2, length: float | None = None) -> Self:
        """Make one term for each pair of electrode numbers.

        A surveyed remote lies outside the mesh. Its terms have their true distance, and the apparent resistivity
        between the two ends of the line, which is the deepest that the line knows.
        """
        first, second = line.pole_of[sources], line.pole_of[receivers]
        on_line = (first >= 0) & (second >= 0)
        distances = np.linalg.norm(line.electrodes.locate(sources) - line.electrodes.locate(receivers), axis=-1)
        at_infinity = (sources == REMOTE) | (receivers == REMOTE)
        coincide = (on_line & (first == second)) | (distances == 0)
        distances = np.where(coincide, np.nan, distances)
        # Terrain comes as a ratio, so that electrodes a little to one side of the line keep their true distances.
        if length:
            weights = np.log(_ZERO_POTENTIAL_M / (distances * _flattening(line, first, second))) / (np.pi * length)
        else:
            weights = terrain_effects(line, first, second, panels) / (2 * np.pi * distances)
        return cls(
            np.where(on_line, np.minimum(first, second) * len(line) + np.maximum(first, second), len(line) - 1),
            np.where(at_infinity, 0, weights),
            ~(on_line | at_infinity | np.isnan(weights)),
            length,
        )

    def __len__(self) -> int:
        return self.pairs.shape[1]

    def take(self, rows: Ints) -> Self:
        return type(self)(self.pairs[:, rows], self.weights[:, rows], self.to_remote[:, rows], self.length)

    def combined(self, rows: Ints, weights: Floats) -> Self:
        """Return weighted sums of these readings, given their rows and weights as (sums, readings in each)."""
        return type(self)(
            self.pairs[:, rows.T].reshape(-1, len(rows)),
            (self.weights[:, rows.T] * weights.T).reshape(-1, len(rows)),
            self.to_remote[:, rows.T].reshape(-1, len(rows)),
        )

    def extents(self, line: Line) -> tuple[Ints, Ints]:
        """Return the first and the last pole of each reading."""
        poles = np.where((self.weights == 0) | self.to_remote, -1, np.divmod(self.pairs, len(line)))
        return line.extents(poles.reshape(-1, len(self)))

    def within(self, line: Line, span: int) -> Self:
        """Let a remote stand `span` gaps from its reading's poles, in place of the whole length of the line."""
        first, last = self.extents(line)
        start = np.clip((first + last - span) // 2, np.maximum(0, last - span), np.minimum(first, len(line) - 1 - span))
        pairs = np.where(self.weights == 0, first * len(line) + last, self.pairs)
        return replace(self, pairs=np.where(self.to_remote, start * len(line) + start + span, pairs))

    def on_mesh(self, solver: Solver) -> Self:
        """Match the weights of line electrodes to a solver.

        A line source's potential has an arbitrary constant, so one pair cannot be compared with uniform ground, as for
        points. The whole reading is: it is scaled so that the mesh gives uniform ground exactly.
        """
        if not self.length:
            return self
        on_line = (self.weights != 0) & ~self.to_remote
        meshed = np.where(on_line, np.sign(self.weights) * solver.uniform.ravel()[self.pairs], 0)
        exact, total = np.where(on_line, self.weights, 0).sum(axis=0), meshed.sum(axis=0)
        is_null = np.abs(exact) * self.length <= _NULL_LINE_RESPONSE
        scale = np.where(is_null, 1 / self.length, exact / np.where(is_null, 1, total))
        return replace(self, weights=np.where(on_line, scale * meshed, self.weights))

    def resistance(self, apparent: Floats) -> Floats:
        """Return each reading in ohm, given the (poles, poles) apparent resistivities."""
        return (self.weights * apparent.ravel()[self.pairs]).sum(axis=0)

    @property
    def geometric_factor(self) -> Floats:
        """The signed factor in metres under the real terrain; infinite for a null reading."""
        uniform = self.weights.sum(axis=0)
        is_null = np.abs(uniform) <= _NULL_SHARE * np.abs(self.weights).sum(axis=0)
        return np.where(is_null, np.inf, 1 / np.where(is_null, 1, uniform))


def _flattening(line: Line, first: Ints, second: Ints) -> Floats:
    """Return the distance between poles on the conformally flattened ground, over their straight distance."""
    if line.is_plane:
        return np.ones(first.shape)
    from fieldkit.ert.forward.conformal.flattening import FlatLine

    xi, apart = FlatLine.of(line).xi, (first >= 0) & (second >= 0) & (first != second)
    chord = np.hypot(line.x[first] - line.x[second], line.z[first] - line.z[second])
    return np.divide(np.abs(xi[first] - xi[second]), chord, out=np.ones(first.shape), where=apart)


def terrain_factor(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the signed geometric factor in metres of quadripoles on a surface line, under its real terrain.

    Times the resistance, it gives the true resistivity of uniform ground of any shape. On a plane it is the
    half-space factor. It is infinite for a null reading, and NaN where a current and a potential electrode coincide.
    """
    return Terms.of_quadripoles(Line.through(electrodes, abmn), abmn).geometric_factor
