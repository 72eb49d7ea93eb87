"""The result of a 3D inversion, and slices through it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.forward.area import Plane
from fieldkit.ert.image import Image, is_resolved
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey import maps
from fieldkit.survey.types import Bools, Floats

_SAMPLES = 240
# Metres by which rounding may put a point on a face of the cells outside them.
_SLACK = 1e-4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Volume(Image):
    """An `Image` under an area, in (along, across, layers) of cells that follow the ground.

    Attributes
    ----------
    along, across, depth
        Edges of the cells in metres, in `frame`. Depth is at right angles to its plane.
    ground : (along, across)
        How far the ground lies below that plane, at the cells' corners.
    electrodes : (electrodes, 3)
        The positions of those in use. Remote ones are left out.
    reading_y
        With `response.x`, it places the readings on the map.
    """

    frame: Plane
    along: Floats
    across: Floats
    depth: Floats
    ground: Floats
    electrodes: Floats
    reading_y: Floats

    # A small body keeps its colours.
    _COLOUR_SCALE = (0.3, 1.5)

    @property
    def corners(self) -> Floats:
        """The cells' corners on the map, as (along, across, depth, 3)."""
        return self.frame.to_map(self.along[:, None, None], self.across[:, None], self.depth + self.ground[..., None])

    @property
    def centres(self) -> Floats:
        """The x, y and z of each cell's centre, on a last axis."""
        points = self.corners
        for _ in range(3):
            points = np.moveaxis(points[:-1] + points[1:], 0, 2) / 2
        return points

    @property
    def volumes(self) -> Floats:
        """Cubic metres in each cell."""
        return np.diff(self.along)[:, None, None] * np.diff(self.across)[:, None] * np.diff(self.depth)

    @property
    def slices(self) -> int:
        """How many layers, from the top, are worth showing: down to the last that has resolved cells or electrodes."""
        shares = is_resolved(self.opacity).mean(axis=(0, 1))
        deepest = float(self.local(*self.electrodes.T)[2].max(initial=0))
        holding = int(np.searchsorted(self.depth[:-1], deepest - _SLACK))
        return max(int(np.flatnonzero(shares >= shares.max() / 20)[-1]) + 1, holding)

    def table(self) -> dict[str, Floats]:
        """Return the columns of cells.csv, which `pandas.DataFrame` takes. `area` is that of a cell's top face."""
        x, y, z = np.moveaxis(self.centres, -1, 0)
        depth = np.broadcast_to((self.depth[:-1] + self.depth[1:]) / 2, x.shape)
        sizes = {"area": self.volumes / np.diff(self.depth), "volume": self.volumes}
        columns = {"x": x, "y": y, "z": z, **sizes, **self.cell_values(), "depth": depth, **self.map_columns(x, y)}
        return {name: values.transpose(2, 1, 0).ravel() for name, values in columns.items()}

    def map_columns(self, x: Floats, y: Floats) -> dict[str, Floats]:
        """Return these places as easting and northing, if the survey has map coordinates."""
        is_on_map = self.crs or maps.look_like_map(self.electrodes)
        return maps.columns(np.stack([x, y], axis=-1), self.crs) if is_on_map else {}

    def slice_name(self, layer: int) -> str:
        return Notice("ert.slice", top=self.depth[layer], bottom=self.depth[layer + 1])

    @property
    def investigation_depth(self) -> float:
        return float(self.depth[self.slices])

    @cached_property
    def main_anomaly(self) -> tuple[int, int, int]:
        """The cell, among the layers worth showing, round which the ground differs most from the rest of its layer.

        It is that of the greatest change, if the volume has one.
        """
        seen, count = is_resolved(self.opacity), self.slices
        logs = np.log(self.resistivity if self.change is None else self.change)
        if self.change is None:
            usual = [np.median(logs[..., k][seen[..., k] | ~seen[..., k].any()]) for k in range(logs.shape[2])]
            logs = logs - usual
        # A sum over its neighbours, so that one odd cell at an electrode does not pass for a body.
        around = sliding_window_view(np.pad(logs * self.opacity, 1), (3, 3, 3)).sum(axis=(3, 4, 5))
        strength = np.where(seen, np.abs(around), -1)[..., :count]
        row, column, layer = np.unravel_index(strength.argmax(), strength.shape)
        return int(row), int(column), int(layer)

    def line_of_cells(self, axis: int, index: int) -> tuple[float, ...]:
        """Return the x1, y1, x2, y2 of a cut through the middle of a row of cells that runs along (0) or across (1)."""
        edges = (self.along, self.across)
        ends, middle = edges[axis][[0, -1]], edges[1 - axis][index : index + 2].mean()
        along, across = (middle, ends) if axis else (ends, middle)
        return tuple(self.frame.to_map(along, across, np.zeros(2))[:, :2].ravel().tolist())

    def elevation(self, x: Floats, y: Floats, depth: float = 0.0) -> Floats:
        """Return the elevation of the ground at these places on the map, or that of a depth under it."""
        z = np.full(np.shape(x), self.frame.origin[2])
        # One step is exact under a level frame.
        for _ in range(6 if self.frame.dip_degrees else 1):
            z = z - (self.local(x, y, z)[2] - depth) / self.frame.axes[2, 2]
        return z

    def local(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the metres along and across the frame of points on the map, and their depth under the ground."""
        along, across, down = np.moveaxis(self.frame.to_local(np.stack([x, y, z], axis=-1)), -1, 0)
        return along, across, down - interpolated(self.ground, (self.along, self.across), (along, across))

    def slice(self, depth: float | None = None, *, elevation: float | None = None, samples: int = _SAMPLES) -> "Slice":
        """Return a map of the ground at one depth under its surface, or at one elevation.

        Parameters
        ----------
        depth, elevation
            One of the two, in metres.
        samples
            How many points the map has along its longer side.

        Returns
        -------
        Slice
            Its columns run east and its rows north.
        """
        if (depth is None) == (elevation is None):
            raise UsageError(Notice("slices.depth-or-elevation"))
        check_arguments(depth=depth, elevation=elevation, samples=samples)
        low, high = self._box()
        x, y = np.meshgrid(*_lattice(low[:2], high[:2], samples))
        if elevation is not None:
            if not low[2] <= elevation <= high[2]:
                raise InputError(Notice("slices.elevation-outside", elevation=elevation, low=low[2], high=high[2]))
            return Slice(self, Notice("slices.at-elevation", elevation=elevation), x, y, np.full_like(x, elevation))
        assert depth is not None
        if not 0 <= depth <= self.depth[-1]:
            raise InputError(Notice("slices.depth-outside", depth=depth, deepest=self.depth[-1]))
        return Slice(self, Notice("slices.at-depth", depth=depth), x, y, self.elevation(x, y, depth))

    def layer(self, layer: int, samples: int = _SAMPLES) -> "Slice":
        """Return the slice through the middle of a layer of cells, counted from 0 at the top."""
        middle = float(self.depth[layer : layer + 2].mean())
        return replace(self.slice(middle, samples=samples), name=self.slice_name(layer))

    def cut(self, x1: float, y1: float, x2: float, y2: float, *, samples: int = 2 * _SAMPLES) -> "Slice":
        """Return the vertical section along a line on the map, as far as the line crosses the volume.

        Parameters
        ----------
        x1, y1, x2, y2
            The line's ends, in the survey's own coordinates.
        samples
            How many points the cut has along the line.

        Returns
        -------
        Slice
            Its columns run along the line, and its rows up, from just under the last layer that is worth showing.
        """
        check_arguments(cut=(x1, y1, x2, y2), samples=samples)
        start, step = np.array([x1, y1], float), np.array([x2 - x1, y2 - y1], float)
        if not (length := float(np.hypot(*step))):
            raise UsageError(Notice("slices.not-a-cut", text=f"{x1:.10g},{y1:.10g},{x2:.10g},{y2:.10g}"))
        first, last = self._crossing(start, step)
        if not first < last:
            (west, south, _), (east, north, _) = self._box()
            line = Notice("slices.line", x1=x1, y1=y1, x2=x2, y2=y2)
            raise InputError(Notice("slices.cut-outside", line=line, west=west, east=east, south=south, north=north))
        ends = start + np.outer([first, last], step)
        shares = (np.arange(samples) + 0.5) / samples
        x, y = (ends[0] + np.outer(shares, ends[1] - ends[0])).T
        bottom = self.elevation(x, y, self.depth[min(self.slices + 1, len(self.depth) - 1)]).min()
        rows = max(2, samples // 3)
        z = bottom + (np.arange(rows) + 0.5) / rows * (self.elevation(x, y).max() - bottom)
        name = Notice("slices.line", **dict(zip(("x1", "y1", "x2", "y2"), ends.ravel().round(1) + 0.0, strict=True)))
        x, y, z = np.broadcast_arrays(x, y, z[:, None])
        return Slice(self, name, x, y, z, distance=shares * (last - first) * length)

    def _box(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest x, y and z of the cells."""
        faces = self.frame.to_map(
            self.along[:, None, None], self.across[:, None], self.depth[[0, -1]] + self.ground[..., None]
        )
        return faces.min(axis=(0, 1, 2)), faces.max(axis=(0, 1, 2))

    def _crossing(self, start: Floats, step: Floats) -> tuple[float, float]:
        """Return the shares of a step on the map at which it enters and leaves the cells."""
        to_frame = np.linalg.inv(self.frame.axes[:2, :2])
        place, heading = (start - self.frame.origin[:2]) @ to_frame, step @ to_frame
        sides = np.array([self.along[[0, -1]], self.across[[0, -1]]]) + _SLACK * np.array([-0.5, 0.5])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            shares = np.sort((sides - place[:, None]) / heading[:, None], axis=1)
        return max(0.0, float(shares[:, 0].max())), min(1.0, float(shares[:, 1].min()))


@dataclass(frozen=True, eq=False, repr=False)
class Slice:
    """A volume's values on a grid of points: a map, or a vertical cut. They are NaN in the air and outside the cells.

    Attributes
    ----------
    volume, name
        What was sliced, and where.
    x, y, z : (rows, columns)
        The points, in the survey's own coordinates.
    distance : (columns,)
        Metres along a cut, from where it enters the volume. A map has none.
    resistivity, opacity, chargeability, phase, change, uncertainty : (rows, columns)
        As in the volume, interpolated between the cells' centres. None if the volume has none.
    """

    volume: Volume
    name: str
    x: Floats
    y: Floats
    z: Floats
    distance: Floats | None = None

    def __repr__(self) -> str:
        return f"<Slice of {self.volume.name!r}: {self.name}>"

    @cached_property
    def _local(self) -> tuple[Floats, Floats, Floats]:
        return self.volume.local(self.x, self.y, self.z)

    @property
    def depth(self) -> Floats:
        """Metres under the ground at each point; negative in the air."""
        return np.where(np.abs(self._local[2]) < _SLACK, 0, self._local[2])

    @cached_property
    def is_over_cells(self) -> Bools:
        """Mark the points that lie within the volume's outline, at whatever height."""
        sides = zip((self.volume.along, self.volume.across), self._local, strict=False)
        return np.all([(edges[0] - _SLACK <= at) & (at <= edges[-1] + _SLACK) for edges, at in sides], axis=0)

    def sample(self, values: Floats) -> Floats:
        """Interpolate a value for each cell of the volume onto the points."""
        volume, depth = self.volume, self.depth
        centres = [(edges[:-1] + edges[1:]) / 2 for edges in (volume.along, volume.across, volume.depth)]
        inside = self.is_over_cells & (depth >= 0) & (depth <= volume.depth[-1] + _SLACK)
        return np.where(inside, interpolated(values, centres, self._local), np.nan)

    @property
    def resistivity(self) -> Floats:
        return np.exp(self.sample(np.log(self.volume.resistivity)))

    @cached_property
    def opacity(self) -> Floats:
        return self.sample(self.volume.opacity)

    @property
    def chargeability(self) -> Floats | None:
        return None if (values := self.volume.chargeability) is None else self.sample(values)

    @property
    def phase(self) -> Floats | None:
        return None if (values := self.volume.phase) is None else self.sample(values)

    @property
    def change(self) -> Floats | None:
        return None if (values := self.volume.change) is None else np.exp(self.sample(np.log(values)))

    @property
    def uncertainty(self) -> Floats | None:
        return None if (values := self.volume.uncertainty) is None else self.sample(values)

    def beside(self, points: Floats) -> Floats:
        """Return the `distance` of points on the map along a cut, and how far each lies to its left, as (points, 2)."""
        assert self.distance is not None
        first, last = self.x[0, [0, -1]] + 1j * self.y[0, [0, -1]]
        turned = (points[:, 0] + 1j * points[:, 1] - first) * abs(last - first) / (last - first)
        return np.column_stack([turned.real + self.distance[0], turned.imag])

    def table(self) -> dict[str, Floats]:
        """Return the points that lie in the ground, with the headings of cells.csv, as `pandas.DataFrame` takes."""
        columns = {"x": self.x, "y": self.y, "z": self.z, "depth": self.depth}
        columns |= {} if self.distance is None else {"distance": np.broadcast_to(self.distance, self.x.shape)}
        columns |= {name: self.sample(values) for name, values in self.volume.cell_values().items()}
        columns |= {"resistivity_ohm_m": self.resistivity}
        columns |= {} if (change := self.change) is None else {"change_percent": 100 * (change - 1)}
        columns |= self.volume.map_columns(self.x, self.y)
        return {name: values[np.isfinite(self.opacity)] for name, values in columns.items()}


def _lattice(low: Floats, high: Floats, samples: int) -> list[Floats]:
    """Return the centres of nearly square pixels that fill a rectangle."""
    counts = np.maximum(2, np.rint(samples * (high - low) / (high - low).max()))
    return [a + (np.arange(count) + 0.5) * (b - a) / count for a, b, count in zip(low, high, counts, strict=True)]


def interpolated(values: Floats, nodes: Sequence[Floats], places: Sequence[Floats]) -> Floats:
    """Interpolate linearly on an uneven grid, with the outermost values beyond it. SciPy would take longer to load."""
    sides = []
    for along, at in zip(nodes, places, strict=True):
        index = np.interp(at, along, np.arange(len(along)))
        before = index.astype(int)
        sides.append(((before, 1 - (index - before)), (np.minimum(before + 1, len(along) - 1), index - before)))
    total = np.zeros(np.shape(places[0]))
    for corner in product(*sides):
        indices, weights = zip(*corner, strict=True)
        total += values[indices] * prod(weights)
    return total
