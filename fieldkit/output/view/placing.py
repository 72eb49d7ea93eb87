"""Where results lie in the site's coordinates."""

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.output.maps.site import PlacedSurvey
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.survey.types import Floats
from fieldkit.ves.model import LayeredFit, Soundings

_STEP_M = 10.0


def plan_of(exhibit: Exhibit) -> Floats | None:
    """Return the place of each edge of a section's columns, if its survey has one."""
    section, placed = exhibit.ground, exhibit.placed
    if placed is None or not isinstance(section, Section):
        return None
    trace = section.trace.to(placed.crs) if section.trace else placed.trace
    return trace.at(section.x[0]) if trace else None


def to_site(volume: Volume, placed: PlacedSurvey | None) -> Floats:
    """Return a row each for the site's x and y: its value at the volume's origin, and its slopes in the volume's."""
    points = volume.frame.origin[:2] + _STEP_M * np.array([[0, 0], [1, 0], [0, 1]])
    origin, *others = placed.to_map(points) if placed else points
    return np.array([origin, *((one - origin) / _STEP_M for one in others)]).T


def station_place(fit: LayeredFit, exhibit: Exhibit) -> Floats | None:
    """Return the x and y of a sounding, and its elevation if it has one."""
    assert isinstance(exhibit.result, Soundings)
    if (placed := exhibit.placed) is None:
        return None
    for point in placed.soundings:
        if point.name == fit.curve.name or len(placed.soundings) == len(exhibit.result.fits) == 1:
            return np.nan_to_num([point.easting, point.northing, point.elevation])
    if placed.trace and np.isfinite(fit.curve.x):
        return np.append(placed.trace.at(fit.curve.x), np.nan_to_num(fit.curve.elevation))
    return None
