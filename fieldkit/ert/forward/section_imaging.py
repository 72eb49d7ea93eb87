"""What every way to a `Section` shares, under a line, between holes or under water."""

from typing import Any, Protocol

import numpy as np

from fieldkit.ert.forward.operator import CellPoints, Imaging
from fieldkit.ert.forward.poles import PlanePoles
from fieldkit.ert.section import Section
from fieldkit.limits import INVERSION_READINGS
from fieldkit.survey.layout import along_line
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Floats, Ints

# Cells reach this many times the deepest median depth of investigation, where the sensitivity is nearly spent.
DEPTH_OVER_MEDIAN = 2.0


class SectionCells(Protocol):
    def points(self) -> tuple[Floats, Floats]:
        """Return an x in each column and a depth in each row."""

    def shown_corners(self) -> tuple[Floats, Floats]:
        """Return the x and z of the image's corners."""


class SectionImaging(Imaging):
    depth_axis = 0

    def places(self) -> Floats:
        return along_line(self.data.electrodes, self.data.point)


def check_count(readings: Readings) -> None:
    """Repeats and reciprocals count once, and rejected readings not at all."""
    if len(readings) > INVERSION_READINGS.most:
        INVERSION_READINGS.check(len(np.unique(reading_key(readings.abmn[readings.usable]))))


def cell_points(poles: PlanePoles, cells: SectionCells) -> CellPoints:
    x, depth = np.meshgrid(*cells.points(), indexing="ij")
    return CellPoints(x, poles.height(x) - depth, depth)


def cell_areas(cells: SectionCells) -> Floats:
    x, z = cells.shown_corners()
    return np.diff(x[0]) * -np.diff(z[:, :1], axis=0)


def section_of(poles: PlanePoles, cells: SectionCells, numbers: Ints, **fields: Any) -> Section:
    """Add the cells' corners and these electrodes' places to the other fields."""
    (x, z), own = cells.shown_corners(), poles.pole_of[numbers]
    plan = poles.electrodes.positions[numbers - 1, :2]
    return Section(
        x=x,
        z=z,
        electrode_numbers=numbers,
        electrode_x=poles.x[own],
        electrode_z=poles.z[own],
        electrode_plan=plan,
        **fields,
    )
