"""A site's surveys and results in one coordinate system, as plain data."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.ert.crossings import Crossing
from fieldkit.style import Style
from fieldkit.survey import maps
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Floats, Ints

if TYPE_CHECKING:
    from fieldkit.ert.section import Section
    from fieldkit.ert.volume import Volume
    from fieldkit.ves.model import Soundings


class Footprint(StrEnum):
    LINE = "line"
    AREA = "area"
    SOUNDING = "sounding"


@dataclass(frozen=True, eq=False)
class MapPoint:
    """A sounding's centre or a borehole, in the site's system. `elevation` and `depth` are NaN if unknown."""

    name: str
    easting: float
    northing: float
    elevation: float = np.nan
    depth: float = np.nan


@dataclass(frozen=True, eq=False)
class PlacedSurvey:
    """A survey on the site's map.

    Attributes
    ----------
    numbers, positions : (electrodes,), (electrodes, 3)
        The electrodes in use, without remote ones: easting, northing and elevation in metres of the site's system.
        A sounding of which only the centre is known has no `numbers`, and that one position.
    own_crs, crs
        The system that the survey and its result are in, and the site's. Either may be "".
    trace
        Of a line, in the site's system: `trace.at(x)` is where its section's x lies, and `trace.locate` the reverse.
    ground : (points of the trace,)
        The elevation of a line's ground, or None if it has no heights.
    soundings
        The centres of its soundings, or the stations of its layered result.
    result, result_name, current
        The result that is shown, if any; its name if it is stored; and whether it is of the survey as it stands.
    style
        The choices that the survey has made for itself: its title, ends and distance.
    """

    name: str
    shape: Footprint
    numbers: Ints
    positions: Floats
    readings: int
    own_crs: str = ""
    crs: str = ""
    trace: Trace | None = None
    ground: Floats | None = None
    soundings: tuple[MapPoint, ...] = ()
    result: "Section | Volume | Soundings | None" = None
    result_name: str | None = None
    current: bool = True
    style: Style = field(default_factory=Style)

    @property
    def outline(self) -> Floats:
        """The convex hull of the electrodes in plan: anticlockwise, and back to its first corner."""
        ordered, hull = np.unique(self.positions[:, :2] @ np.array([1, 1j])).tolist(), list[complex]()
        for half in (ordered, ordered[::-1]):
            chain: list[complex] = []
            for point in half:
                while len(chain) > 1 and ((point - chain[-2]) / (chain[-1] - chain[-2])).imag <= 1e-9:
                    chain.pop()
                chain.append(point)
            hull += chain[:-1]
        return np.array([(point.real, point.imag) for point in (*hull, ordered[0])])

    def to_map(self, points: ArrayLike) -> Floats:
        """Return its own x, y and any z on a last axis, such as a volume's corners, in the site's system."""
        return maps.moved(np.asarray(points, dtype=float), self.own_crs, self.crs)

    def from_map(self, points: ArrayLike) -> Floats:
        return maps.moved(np.asarray(points, dtype=float), self.crs, self.own_crs)


@dataclass(frozen=True, eq=False, repr=False)
class SiteMap:
    """All of a site that has a place, in one coordinate system.

    Attributes
    ----------
    name, crs
        The site's name, and the projected system of every position here, in metres; "" if none is known.
    is_local
        The coordinates are those of the site's own grid, so north is not known.
    surveys, boreholes, crossings
        A `PlacedSurvey`, a `MapPoint` and a `Crossing` for each.
    left_out
        The names of the surveys that have no place on this map.
    warnings
        What was left out or assumed, and where lines disagree.

    Examples
    --------
    >>> [(one.surveys, one.agrees) for one in fieldkit.site_map("site.fieldkit").crossings]  # doctest: +SKIP
    """

    name: str = ""
    crs: str = ""
    is_local: bool = False
    surveys: tuple[PlacedSurvey, ...] = ()
    boreholes: tuple[MapPoint, ...] = ()
    crossings: tuple[Crossing, ...] = ()
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<SiteMap {self.name!r}: {[one.name for one in self.surveys]}, {self.crs or 'no system'}>"

    def survey(self, name: str) -> PlacedSurvey | None:
        """Return the survey of this name, if it has a place."""
        return next((one for one in self.surveys if one.name.casefold() == name.casefold()), None)

    def degrees(self, points: ArrayLike) -> Floats:
        """Return rows of easting and northing as longitude and latitude on WGS 84."""
        return maps.transformed(np.atleast_2d(np.asarray(points, dtype=float))[:, :2], self.crs, maps.WGS84)
