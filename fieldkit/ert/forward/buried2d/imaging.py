"""Sections between boreholes and under water."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from fieldkit.errors import UsageError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.buried2d.grid import BuriedGrid
from fieldkit.ert.forward.buried2d.operator import BuriedOperator, BuriedResponse
from fieldkit.ert.forward.buried2d.plane import VerticalPlane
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
from fieldkit.survey.geometry import median_depth
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Progress

# However close the electrodes in a hole, what they resolve away from it goes by its length.
_PRIOR_GAPS_A_HOLE = 8
# Holes that lie side by side within this many spacings are one.
_ONE_HOLE_SPACINGS = 0.5


class BuriedImaging(SectionImaging):
    """The 2.5D inversion of buried and underwater electrodes.

    Its mesh also covers the `planned` quadripoles, and is that of an `earlier` set-up if that still serves.
    """

    operator: BuriedOperator
    plane: VerticalPlane
    grid: BuriedGrid

    def __init__(
        self,
        data: Data,
        settings: ImageSettings,
        progress: Progress | None = None,
        planned: Ints | None = None,
        earlier: Self | None = None,
    ) -> None:
        if settings.focused:
            raise UsageError(Notice("buried.not-focused"))
        self._covered = covered = data.abmn if planned is None else np.vstack([data.abmn, planned])
        plane = VerticalPlane.through(data.electrodes, covered).over(settings.known)
        depth, is_deep = _depths(plane, covered)
        reached = min(DEPTH_OVER_MEDIAN * depth[~is_deep].max(initial=0), plane.length)
        if earlier and plane.is_like(earlier.plane) and reached <= earlier.grid.depth[earlier.grid.shown_rows]:
            response = earlier.operator.response
        else:
            response = BuriedResponse(plane, reached, readings=len(covered))
        terms, depth = response.terms(data.abmn), depth[: len(data)]
        self.data, used = replace(data, factor=terms.geometric_factor, depth=depth).invertible()
        self.plane, self.grid, self.operator = plane, response.grid, BuriedOperator(response, terms.take(used))
        if plane.has_holes:
            # Cells are about square there, and holes tell layers from bodies by themselves.
            self.vertical_smoothing, self.rehears_outliers = 1.0, True

    @classmethod
    def refuse_at_once(cls, survey: Survey) -> None:
        if len(readings := survey.readings):
            VerticalPlane.through(survey.electrodes, readings.abmn)
        check_count(readings)

    def for_fewer(self, data: Data, settings: ImageSettings) -> Self:
        return type(self)(data, settings, planned=self._covered, earlier=self)

    def carried_over(self, model: Floats, earlier: Self) -> Floats:
        """Give each cell the value of the earlier set-up's nearest cell."""
        pairs = zip(earlier.grid.points(), self.grid.points(), strict=True)
        places = [np.abs(after[:, None] - before).argmin(axis=1) for before, after in pairs]
        return model.reshape(earlier.grid.shape)[np.ix_(*places)].ravel()

    def shown(self, values: Floats) -> Floats:
        return self.grid.shown(values)

    def cell_points(self) -> CellPoints:
        return cell_points(self.plane, self.grid)

    def coverage(self, sensitivity: Floats) -> Floats:
        return self.shown(sensitivity) / cell_areas(self.grid)

    def opacity(self, coverage: Floats) -> Floats:
        return opacity(coverage, self.grid.depth[: len(coverage) + 1], self.data.depth)

    def cell_grid(self) -> CellGrid:
        deepest = max(0.0, float(self.plane.depth.max()))
        spacing = max(self.plane.spacing, deepest / _PRIOR_GAPS_A_HOLE)
        return CellGrid(self.grid.points(), spacing, deepest)

    def share_unknown(self, jacobian: Jacobian, weights: Floats) -> Floats:
        return self.shown(share_unknown(jacobian, weights, *self.cell_grid()))

    def fade(self, share: Floats, coverage: Floats) -> Floats:
        """As under a line, where there are no holes: far cells are narrowed down mostly by their neighbours."""
        return super().fade(share, coverage) * (1 if self.plane.has_holes else np.sqrt(self.opacity(coverage)))

    def warnings(self) -> Iterable[str]:
        return self.plane.warnings

    def cautions(self) -> Iterable[str]:
        if np.ptp(self.plane.x) < _ONE_HOLE_SPACINGS * self.plane.spacing:
            yield Notice("buried.one-hole")

    def image(self, **shared: Any) -> Section:
        plane = self.plane
        return section_of(
            plane,
            self.grid,
            plane.numbers[np.isin(plane.numbers, self.data.abmn)],
            water=plane.water if plane.is_wet else None,
            may_be_under_water=plane.may_be_on_a_bed or bool(plane.under_water_notices),
            **shared,
        )


def _depths(plane: VerticalPlane, abmn: Ints) -> tuple[Floats, Bools]:
    """Return each reading's median depth, or for one in a hole the mean depth of its electrodes; and mark those."""
    poles = plane.pole_of[abmn]
    own = np.where(poles < 0, np.nan, plane.depth[poles].clip(min=0))
    is_deep = np.asarray((own > plane.spacing).any(axis=1))
    depth = np.nan_to_num(median_depth(plane.electrodes, abmn))
    depth[is_deep] = np.nanmean(own[is_deep], axis=1)
    return depth, is_deep
