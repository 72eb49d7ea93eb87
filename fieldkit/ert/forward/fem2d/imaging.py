"""Sections under a surface line, and the finite-element way to make them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.data import LEAST_ERROR, Data
from fieldkit.ert.forward.fem2d.banded import check_size
from fieldkit.ert.forward.fem2d.mesh import Cells
from fieldkit.ert.forward.fem2d.operator import LineOperator
from fieldkit.ert.forward.fem2d.terms import Terms
from fieldkit.ert.forward.line import Line, under_water_notices
from fieldkit.ert.forward.operator import CellGrid, CellPoints, Jacobian
from fieldkit.ert.forward.section_imaging import (
    DEPTH_OVER_MEDIAN,
    SectionImaging,
    cell_areas,
    cell_points,
    check_count,
    section_of,
)
from fieldkit.ert.image import ImageSettings, opacity
from fieldkit.ert.inversion.uncertainty import share_unknown
from fieldkit.ert.section import Section
from fieldkit.notices import Notice
from fieldkit.survey.geometry import geometric_factor, median_depth
from fieldkit.survey.layout import Layout
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints, Progress


class LineImaging(SectionImaging):
    """What every way to a section under a surface line shares."""

    line: Line
    cells: Cells

    @classmethod
    def refuse_at_once(cls, survey: Survey) -> None:
        if survey.layout is Layout.SOUNDING:
            raise InputError(Notice("ert.is-a-sounding"))
        if len(readings := survey.readings):
            Line.through(survey.electrodes, readings.abmn)
        check_count(readings)

    def opacity(self, coverage: Floats) -> Floats:
        return opacity(coverage, self.cells.mesh.depth[: self.cells.layers], self.data.depth)

    def image(self, **shared: Any) -> Section:
        may_be_wet = bool(under_water_notices(self.line.z))
        shared["line_electrodes"] = self.line.electrodes.length
        return section_of(self.line, self.cells, self.line.numbers, may_be_under_water=may_be_wet, **shared)


class FiniteElementImaging(LineImaging):
    """The 2.5D inversion with topography.

    Its mesh also covers the `planned` quadripoles, and is that of an `earlier` set-up if that still serves.
    """

    operator: LineOperator

    def __init__(
        self,
        data: Data,
        settings: ImageSettings,
        progress: Progress | None = None,
        planned: Ints | None = None,
        earlier: Self | None = None,
    ) -> None:
        planned = data.abmn[:0] if planned is None else planned
        self._covered = np.vstack([planned, data.abmn])
        line = Line.through(data.electrodes, self._covered).over(settings.known)
        self.line = line = earlier.line if earlier and line.is_like(earlier.line) else line
        check_size(line, data.abmn)
        terms, self._focused_x = Terms.of_quadripoles(line, data.abmn), None
        if settings.focused:
            data, terms, self._focused_x = _focused(data, terms)
        self.data, self._used = replace(data, factor=terms.geometric_factor).invertible()
        terms, operator = terms.take(self._used), None
        if earlier and line is earlier.line and depth_for(line, self.data.depth) <= earlier.operator.depth:
            operator = earlier.operator.for_readings(terms)
        depths = np.append(self.data.depth, np.nan_to_num(median_depth(data.electrodes, planned)))
        self.operator = operator or LineOperator(line, terms, depth_for(line, depths))
        self.cells, self.is_flat = self.operator.cells, bool(np.ptp(line.z) == 0)

    def shown(self, values: Floats) -> Floats:
        return self.cells.shown(values)

    def cell_points(self) -> CellPoints:
        return cell_points(self.line, self.cells)

    def coverage(self, sensitivity: Floats) -> Floats:
        return self.shown(sensitivity) / cell_areas(self.cells)

    def cell_grid(self) -> CellGrid:
        spacing = float(np.median(self.line.gaps))
        # The outermost cells reach far off, but the readings feel mostly their near edges.
        inner = [np.clip(edges, edges[1] - spacing, edges[-2] + spacing) for edges in self.cells.edges]
        return CellGrid([(edges[:-1] + edges[1:]) / 2 for edges in inner], spacing)

    def share_unknown(self, jacobian: Jacobian, weights: Floats) -> Floats:
        return self.shown(share_unknown(jacobian, weights, *self.cell_grid()))

    def fade(self, share: Floats, coverage: Floats) -> Floats:
        """Under the ends and far down, a cell is narrowed down mostly by its neighbours, and a body there is unseen."""
        return super().fade(share, coverage) * np.sqrt(self.opacity(coverage))

    def places(self) -> Floats:
        return super().places() if self._focused_x is None else self._focused_x[self._used]

    def warnings(self) -> Iterable[str]:
        return self.line.warnings

    def image(self, **shared: Any) -> Section:
        if self._focused_x is None and not self.line.is_plane:
            shared["terrain_effect"] = geometric_factor(self.data.electrodes, self.data.abmn) / self.data.factor
        return super().image(**shared)

    def for_fewer(self, data: Data, settings: ImageSettings) -> Self:
        return type(self)(data, settings, planned=self._covered, earlier=self)

    def carried_over(self, model: Floats, earlier: Self) -> Floats:
        """Give each cell the value of the earlier set-up's cell in which it lies, or else of the nearest."""
        places = [
            np.searchsorted(before[1:-1], (after[:-1] + after[1:]) / 2)
            for before, after in zip(earlier.cells.edges, self.cells.edges, strict=True)
        ]
        return model.reshape(earlier.cells.shape)[np.ix_(*places)].ravel()


def depth_for(line: Line, median_depths: Floats) -> float:
    """Return how deep the cells must reach for readings of these median depths."""
    return min(DEPTH_OVER_MEDIAN * float(median_depths.max()), line.length)


def _focused(plain: Data, terms: Terms) -> tuple[Data, Terms, Floats]:
    """Each value is the mean of the two sources' second differences, and goes by the name of its left near reading."""
    from fieldkit.survey.focused import focused_values

    values = focused_values(plain.prepared.survey, terms.geometric_factor)
    values = values.take(np.flatnonzero(np.isfinite(values.weights).all(axis=1)))
    weights = np.sign(values.weights) / 2
    value_of = np.full(len(plain) + 1, -1)
    for channel in values.rows.T[::-1]:
        value_of[channel] = np.arange(len(values))
    note = Notice("ert.focused-values", count=len(values), used=len(np.unique(values.rows)), readings=len(plain))
    data = replace(
        plain,
        abmn=plain.abmn[values.rows[:, 0]],
        observed=(weights * plain.observed[values.rows]).sum(axis=1),
        error=np.maximum(values.error, LEAST_ERROR),
        chargeability=values.chargeability,
        chargeability_error=values.chargeability_error,
        point=plain.point[values.rows[:, 0]],
        depth=values.depth,
        rows=value_of[plain.rows],
        warnings=(*plain.warnings, note),
    )
    return data, terms.combined(values.rows, weights), values.x
