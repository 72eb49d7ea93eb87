"""Where two lines cross they see the same ground, so their heights and their sections should agree there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.ert.image import is_resolved
from fieldkit.ert.section import Section
from fieldkit.ert.volume import interpolated
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Floats

# Much of a section's uncertainty is smoothing, which both share, so two of one ground stay well within one deviation.
MOST_DEVIATIONS = 1.0
# Lines that meet at less run side by side, or are one line measured again.
_LEAST_ANGLE_DEGREES = 15.0
# Deviations of ln rho: the least that a cell is granted, and that of a one-step image, which states none.
_LEAST_DEVIATION, _UNSTATED_DEVIATION = 0.05, 0.25
_LEAST_HEIGHT_TOLERANCE_M = 0.3


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two sections under one place, at the depths that both resolve.

    Attributes
    ----------
    depth : (depths,)
        Metres under each line's own ground.
    resistivity : (2, depths)
        Ohm m.
    deviation : (depths,)
        The standard deviation of the logarithm of their ratio.
    """

    depth: Floats
    resistivity: Floats
    deviation: Floats

    @property
    def log_ratio(self) -> Floats:
        return np.log(self.resistivity[0] / self.resistivity[1])

    @property
    def factor(self) -> float:
        """The RMS factor between the two: 1 if they are equal."""
        return float(np.exp(np.sqrt(np.mean(self.log_ratio**2))))

    @property
    def deviations(self) -> float:
        """Their RMS difference in units of its uncertainty."""
        return float(np.sqrt(np.mean((self.log_ratio / self.deviation) ** 2)))

    @property
    def agrees(self) -> bool:
        return self.deviations <= MOST_DEVIATIONS


@dataclass(frozen=True, eq=False)
class Crossing:
    """A place where two lines cross.

    Attributes
    ----------
    surveys, distances
        The names of the two, and the metres along each.
    easting, northing, angle
        In the site's system, and the degrees between the lines.
    elevations, height_tolerance
        Of the ground on each, or None unless both have heights; and by how many metres these may differ.
    comparison
        None unless both have a section that resolves the ground there.
    """

    surveys: tuple[str, str]
    distances: tuple[float, float]
    easting: float
    northing: float
    angle: float
    elevations: tuple[float, float] | None = None
    height_tolerance: float = _LEAST_HEIGHT_TOLERANCE_M
    comparison: Comparison | None = None

    @property
    def height_difference(self) -> float | None:
        return None if self.elevations is None else self.elevations[0] - self.elevations[1]

    @property
    def heights_agree(self) -> bool | None:
        return None if (step := self.height_difference) is None else abs(step) <= self.height_tolerance

    @property
    def agrees(self) -> bool | None:
        """False if heights or sections differ, True if the sections agree, and None if they were not compared."""
        return False if self.heights_agree is False else None if self.comparison is None else self.comparison.agrees


def intersections(first: Trace, second: Trace) -> list[tuple[float, float, float]]:
    """Return the distance along each line, and the angle, wherever they cross or one ends on the other."""
    along = [_lengthened(one) for one in (first, second)]
    ours, theirs = (one.at(at) @ np.array([1, 1j]) for one, at in zip((first, second), along, strict=True))
    legs, others, apart = np.diff(ours)[:, None], np.diff(theirs), theirs[:-1] - ours[:-1, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([(apart.conj() * step).imag for step in (others, legs)]) / (legs.conj() * others).imag
    found: list[tuple[float, float, float]] = []
    for leg, other in np.argwhere((np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=0)):
        a, b = (
            float(at[index] + share * (at[index + 1] - at[index]))
            for at, index, share in zip(along, (leg, other), shares[:, leg, other], strict=True)
        )
        angle = float(np.degrees(np.arccos(min(1.0, abs(float(first.heading(a) @ second.heading(b)))))))
        if angle >= _LEAST_ANGLE_DEGREES and not (found and a - found[-1][0] < 2 * first.spacing):
            found.append((a, b, angle))
    return found


def height_tolerance(*grounds: tuple[Floats, Floats, float]) -> float:
    """Allow for the ground between stakes, which was not surveyed. Each line gives distances, heights and a place."""
    steps = [abs(np.diff(z)[np.searchsorted(x[1:-1], at)]) for x, z, at in grounds]
    return _LEAST_HEIGHT_TOLERANCE_M + float(sum(steps)) / 4


def compared(sections: tuple[Section, Section], distances: tuple[float, float]) -> Comparison | None:
    """Compare two sections in the layers of the coarser one."""
    if any(not one.x[0, 0] <= at <= one.x[0, -1] for one, at in zip(sections, distances, strict=True)):
        return None
    first, second = map(layer_depths, sections)
    depth = first if first[0] >= second[0] else second
    columns = []
    for one, at in zip(sections, distances, strict=True):
        stated = np.full_like(one.opacity, _UNSTATED_DEVIATION) if one.uncertainty is None else one.uncertainty
        fields = np.log(one.resistivity), np.maximum(stated, _LEAST_DEVIATION), is_resolved(one.opacity) * 1.0
        columns.append([sampled(one, values, at, depth) for values in fields])
    logs, deviations, resolved = np.array(columns).transpose(1, 0, 2)
    if not (both := (resolved >= 0.5).all(axis=0)).any():
        return None
    return Comparison(depth[both], np.exp(logs[:, both]), np.hypot(*deviations[:, both]))


def layer_depths(section: Section) -> Floats:
    edges = section.z[0, 0] - section.z[:, 0]
    return (edges[:-1] + edges[1:]) / 2


def sampled(section: Section, values: Floats, distance: ArrayLike, depth: ArrayLike) -> Floats:
    """Interpolate a value for each cell to distances and depths that broadcast. It is NaN above and under the cells."""
    along, down = np.broadcast_arrays(distance, depth)
    found = interpolated(values, (layer_depths(section), section.centres[0][0]), (down, along))
    return np.where((down >= 0) & (down <= section.z[0, 0] - section.z[-1, 0]), found, np.nan)


def _lengthened(trace: Trace) -> Floats:
    half = trace.spacing / 2
    return np.concatenate([[trace.distance[0] - half], trace.distance, [trace.distance[-1] + half]])
