"""What an image says of depths: resistivity under one place, and where the ground passes one value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.errors import UsageError
from fieldkit.ert.boundaries import reach_at
from fieldkit.ert.crossings import layer_depths, sampled
from fieldkit.ert.image import is_resolved
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Slice, Volume
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey.ground_truth import BoreholeLog
from fieldkit.survey.types import Floats

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class DepthProfile:
    """Resistivity against depth under one place of a section or a volume.

    Attributes
    ----------
    image
        The section or the volume.
    name, x, y, ground
        The place, and the elevation of the ground there. `y` is None on a line.
    edges : (layers + 1,)
        Metres under the ground.
    resistivity, uncertainty, opacity : (layers,)
        As in the image, interpolated between its columns. `uncertainty` is NaN for a one-step image.
    investigation_depth
        In metres.
    log, log_offset, log_top
        The nearest borehole if one is within reach, how far away it is, and the depth of its collar here.
    warnings
        That the place was moved onto the line.
    """

    image: Section | Volume
    name: str
    x: float
    y: float | None
    ground: float
    edges: Floats
    resistivity: Floats
    uncertainty: Floats
    opacity: Floats
    investigation_depth: float
    log: BoreholeLog | None = None
    log_offset: float = 0.0
    log_top: float = 0.0
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<DepthProfile {self.name!r}: {len(self.resistivity)} layers>"

    @property
    def depth(self) -> Floats:
        """That of each layer's middle."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def bounds(self) -> Floats:
        """The resistivities at two deviations below and above, as (2, layers)."""
        return self.resistivity * np.exp(np.outer([-2, 2], np.minimum(self.uncertainty, 10)))

    def table(self) -> Columns:
        """Return the columns of profiles.csv. `unit` is that of the borehole at each depth."""
        units = self.log.intervals if self.log else ()
        labels = [next((u.label for u in units if u.top <= at < u.bottom), "") for at in self.depth - self.log_top]
        columns: dict[str, Any] = {
            "place": self.name,
            "x": self.x,
            "y": np.nan if self.y is None else self.y,
            "depth": self.depth,
            "z": self.ground - self.depth,
            "top": self.edges[:-1],
            "bottom": self.edges[1:],
            "resistivity_ohm_m": self.resistivity,
            "low_ohm_m": self.bounds[0],
            "high_ohm_m": self.bounds[1],
            "uncertainty": self.uncertainty,
            "resolved": self.depth <= self.investigation_depth,
            "borehole": self.log.name if self.log else "",
            "unit": labels,
        }
        return {name: np.broadcast_to(values, self.depth.shape) for name, values in columns.items()}


def profile_under(image: Section | Volume, x: float, y: float | None = None, name: str = "") -> DepthProfile:
    """`x` is the distance along a line, or with `y` a place in a volume."""
    check_arguments(at=(x, y))
    unknown = np.full_like(image.resistivity, np.nan)
    fields = np.log(image.resistivity), unknown if image.uncertainty is None else image.uncertainty, image.opacity
    if isinstance(image, Section):
        if not image.x.min() <= x <= image.x.max():
            raise UsageError(Notice("truth.off-the-line", x=x, start=image.x.min(), end=image.x.max()))
        edges, ground = image.z[0, 0] - image.z[:, 0], float(np.interp(x, image.x[0], image.z[0]))
        logs, deviation, opacity = (sampled(image, one, np.array(x), layer_depths(image)) for one in fields)
        reach = reach_at(image, x)
    else:
        if y is None:
            raise UsageError(Notice("truth.place-in-volume"))
        edges, (column, top) = image.depth, _column(image, x, y)
        if not column.is_over_cells.any():
            raise UsageError(Notice("truth.off-the-volume", x=x, y=y))
        (logs, deviation, opacity), ground = (column.sample(one) for one in fields), top
        reach = float(edges[1:][np.nan_to_num(opacity) >= 0.5].max(initial=0))
    name = name or (f"{round(x, 2):.10g} m" if y is None else f"{x:.10g}, {y:.10g}")
    return DepthProfile(image, name, x, y, ground, edges, np.exp(logs), deviation, opacity, reach)


def _column(volume: Volume, x: float, y: float) -> tuple[Slice, float]:
    """Return the points under a place at the depths of the layers' middles, and the ground's elevation."""
    east, north = np.array([x], float), np.array([y], float)
    z = np.concatenate([volume.elevation(east, north, at) for at in (volume.depth[:-1] + volume.depth[1:]) / 2])
    return Slice(volume, "", np.full_like(z, x), np.full_like(z, y), z), float(volume.elevation(east, north)[0])


def contour_table(image: Section | Volume, resistivity: float) -> Columns:
    """Return a row for each time that a column of cells passes a value, and one with no depth where it never does."""
    check_arguments(contour=resistivity)
    rows = _in_section(image, resistivity) if isinstance(image, Section) else _in_volume(image, resistivity)
    names = ("x", "y", "crossing", "depth", "z", "shallowest", "deepest", "rises", "resolved")
    columns = dict(zip(names, np.array(rows, dtype=float).T, strict=True))
    columns["crossing"] = columns["crossing"].astype(int)
    if isinstance(image, Section):
        del columns["y"]
        if image.trace:
            columns["easting"], columns["northing"] = image.trace.at(columns["x"]).T
    return {"resistivity_ohm_m": np.full(len(rows), float(resistivity)), **columns}


_NO_CROSSING = (0, *[np.nan] * 6)


def _in_section(section: Section, resistivity: float) -> list[tuple[float, ...]]:
    rows: list[tuple[float, ...]] = []
    reaches = section.investigation_depth.tolist()
    for x, reach in zip(section.centres[0][0].tolist(), reaches, strict=True):
        found = [
            (number, one.depth, one.elevation, one.shallowest, one.deepest or np.nan, one.below > one.above)
            for number, one in enumerate(section.boundary(x, resistivity), 1)
        ]
        rows += [(x, np.nan, *one, one[1] <= reach) for one in found]
        if not found:
            rows.append((x, np.nan, *_NO_CROSSING))
    return rows


def _in_volume(volume: Volume, resistivity: float) -> list[tuple[float, ...]]:
    """The range of a depth is calibrated only for sections, so a volume gives none."""
    past, centres, seen = np.log(volume.resistivity / resistivity), volume.centres, is_resolved(volume.opacity)
    depths = (volume.depth[:-1] + volume.depth[1:]) / 2
    rows: list[tuple[float, ...]] = []
    for cell in np.ndindex(past.shape[:2]):
        logs, points = past[cell], centres[cell]
        layers = np.flatnonzero((logs[:-1] < 0) != (logs[1:] < 0)).tolist()
        for number, at in enumerate(layers, 1):
            share = logs[at] / (logs[at] - logs[at + 1])
            (x, y, z), depth = (one[at] + share * (one[at + 1] - one[at]) for one in (points, depths))
            rows.append((x, y, number, depth, z, np.nan, np.nan, logs[at] < 0, seen[cell][at + round(share)]))
        if not layers:
            rows.append((*points[0, :2], *_NO_CROSSING))
    return rows
