"""The result of a 2D inversion."""

from dataclasses import dataclass

import numpy as np

from fieldkit.ert.boundaries import BoundaryDepth, boundaries_at
from fieldkit.ert.image import Image
from fieldkit.survey import maps
from fieldkit.survey.electrodes import Water
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Section(Image):
    """An `Image` under a line, in (layers, columns) of cells with vertical sides and layers that follow the ground.

    Attributes
    ----------
    x, z : (layers + 1, columns + 1)
        Cell corners in metres, top first: distance along the line, rising, and elevation.
    electrode_numbers, electrode_x, electrode_z : (electrodes,)
        The electrodes in use, in order along the line. Remote ones are left out.
    terrain_effect : (readings used,)
        Apparent over true resistivity of uniform ground: what the terrain correction divided by. A finite-element
        section has none on a plane, or from focused values.
    terrain_error
        The estimated RMS relative error that the correction left in a one-step image.
    other_smoothings
        A one-step image again, smoother and rougher.
    water
        The water that stands wherever the ground is below its level. It has no cells: `z` starts at the bed.
    may_be_under_water
        The electrodes lie as those on a bed do, and no water was given.
    electrode_plan : (electrodes, 2)
        The survey's own x and y of each, such as easting and northing.
    line_electrodes
        Their length in metres, if the electrodes are lines and were inverted as such.
    """

    x: Floats
    z: Floats
    electrode_numbers: Ints
    electrode_x: Floats
    electrode_z: Floats
    terrain_effect: Floats | None = None
    terrain_error: float = 0.0
    other_smoothings: tuple["Section", ...] = ()
    water: Water | None = None
    may_be_under_water: bool = False
    electrode_plan: Floats | None = None
    line_electrodes: float | None = None

    _COLOUR_SCALE = (1.0, 2.0)

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The x and z of each cell's centre."""
        x, z = ((c[:-1, :-1] + c[:-1, 1:] + c[1:, :-1] + c[1:, 1:]) / 4 for c in (self.x, self.z))
        return x, z

    @property
    def trace(self) -> Trace | None:
        """Where the line runs on the map or the site's grid: `trace.at(x)`. None if it has only distances."""
        if self.electrode_plan is None or not maps.has_plan(self.electrode_plan, self.crs):
            return None
        return Trace.through(self.electrode_x, self.electrode_plan, self.crs)

    @property
    def areas(self) -> Floats:
        """The area of each cell in square metres."""
        heights = self.z[:-1] - self.z[1:]
        return np.diff(self.x[0]) * (heights[:, :-1] + heights[:, 1:]) / 2

    @property
    def in_hole(self) -> Bools:
        """Marks the electrodes that lie deeper than the top layer of cells."""
        return np.interp(self.electrode_x, self.x[0], self.z[1]) + 1e-6 * np.ptp(self.z) > self.electrode_z

    @property
    def has_holes(self) -> bool:
        """Whether electrodes stand one above another, so that a pseudosection cannot set their readings apart."""
        x, z = self.electrode_x[self.in_hole], self.electrode_z[self.in_hole]
        return bool((np.abs(np.diff(z)) > np.abs(np.diff(x))).sum() > len(x) / 2)

    @property
    def top(self) -> float:
        """The highest elevation of the ground or the water."""
        return max(float(self.z.max()), self.water.level if self.water else -np.inf)

    @property
    def investigation_depth(self) -> Floats:
        """The depth in metres under each column at which cells are half faded."""
        edges = self.z[0, 0] - self.z[:, 0]
        middles = (edges[:-1] + edges[1:]) / 2
        # A well-covered cell further down shows that the ground above it is within reach too.
        reach = np.maximum.accumulate(self.opacity[::-1], axis=0)
        return np.array([np.interp(0.5, column, middles[::-1], right=0) for column in reach.T])

    def boundary(self, x: float, resistivity: float | None = None) -> tuple[BoundaryDepth, ...]:
        """Say how deep the boundaries lie under a place, each with its range.

        Parameters
        ----------
        x
            Metres along the line.
        resistivity
            Give each depth at which the section passes this value in ohm m. By default, give the middle of each step
            of two times or more above the depth of investigation.

        Returns
        -------
        tuple of BoundaryDepth
            From the top down. It may be empty.
        """
        return boundaries_at(self, x, resistivity)

    def table(self) -> dict[str, Floats]:
        """Return the columns of cells.csv, which `pandas.DataFrame` takes: each cell's centre, from the top layer."""
        x, z = self.centres
        depth = np.interp(x, self.x[0], self.z[0]) - z
        columns = {"x": x, "z": z, "area": self.areas, **self.cell_values(), "depth": depth}
        if trace := self.trace:
            columns |= maps.columns(trace.at(x), self.crs)
        return {name: values.ravel() for name, values in columns.items()}

    def cell_at(self, x: Floats, z: Floats) -> Ints:
        """Return the index into `resistivity.ravel()` of the cell at each point; -1 in the air or off the section."""
        edges = self.x[0]
        layers, columns = self.resistivity.shape
        column = np.clip(np.searchsorted(edges, x, side="right") - 1, 0, columns - 1)
        depth = np.interp(x, edges, self.z[0]) - z
        layer = np.searchsorted(self.z[0, 0] - self.z[:, 0], depth, side="right") - 1
        inside = (x >= edges[0]) & (x <= edges[-1]) & (layer >= 0) & (layer < layers)
        return np.where(inside, layer * columns + column, -1)
