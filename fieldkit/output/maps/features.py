"""A site as points, lines and polygons with their properties, and as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fieldkit.ert.crossings import Crossing
from fieldkit.ert.image import Image
from fieldkit.output.maps.site import Footprint, MapPoint, PlacedSurvey, SiteMap
from fieldkit.survey import maps
from fieldkit.survey.types import Floats

# About a millimetre.
_DEGREE_DECIMALS = 8


@dataclass(frozen=True, eq=False)
class Feature:
    """`kind` is line, area, sounding, electrode, borehole or crossing, and `points` are in the site's system."""

    kind: str
    name: str
    geometry: Literal["Point", "LineString", "Polygon"]
    points: Floats
    properties: dict[str, Any]

    def degrees(self, site: SiteMap) -> list[list[float]]:
        """Return longitude and latitude. A line over the 180th meridian goes on past it, not back round the world."""
        degrees = site.degrees(self.points)
        if self.geometry != "Point":
            degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)
        x, y = (degrees - degrees[0]).T
        is_clockwise = self.geometry == "Polygon" and x[:-1] @ y[1:] < x[1:] @ y[:-1]
        return degrees[:: -1 if is_clockwise else 1].round(_DEGREE_DECIMALS).tolist()


def features(site: SiteMap) -> Iterator[Feature]:
    """Yield the surveys first, and their electrodes last."""
    for one in site.surveys:
        if one.shape is Footprint.LINE and one.trace:
            yield Feature("line", one.name, "LineString", one.trace.plan, survey_values(one))
        elif one.shape is Footprint.AREA and len(outline := one.outline) > 3:
            yield Feature("area", one.name, "Polygon", outline, survey_values(one))
        yield from (_point("sounding", point, site, survey=one.name) for point in one.soundings)
    yield from (_point("borehole", point, site, depth=_number(point.depth)) for point in site.boreholes)
    for crossing in site.crossings:
        place = MapPoint(" × ".join(crossing.surveys), crossing.easting, crossing.northing)
        yield _point("crossing", place, site, **crossing_values(crossing, site))
    for one in (one for one in site.surveys if len(one.numbers)):
        has_heights, trace = one.positions[:, 2].any(), one.trace
        along = trace.locate(one.positions)[0] if trace else np.full(len(one.numbers), np.nan)
        for number, (x, y, z), at in zip(one.numbers.tolist(), one.positions, along, strict=True):
            place = MapPoint(str(number), x, y, z if has_heights else np.nan)
            yield _point("electrode", place, site, survey=one.name, electrode=number, distance=_number(at))


def survey_values(survey: PlacedSurvey) -> dict[str, Any]:
    image = survey.result if isinstance(survey.result, Image) else None
    return {
        "survey": survey.name,
        "electrodes": len(survey.numbers) or None,
        "readings": survey.readings,
        "length": _number(float(np.ptp(survey.trace.distance))) if survey.trace else None,
        "survey_crs": survey.own_crs or None,
        "result": survey.result_name,
        "current": survey.current if survey.result else None,
        "chi2": image and _number(image.chi2),
        "fitted": image and image.fitted,
    }


def place_values(place: MapPoint | Crossing, site: SiteMap) -> dict[str, Any]:
    """Easting and northing are in the unit of their system, which may be feet."""
    unit = maps.unit_metres(site.crs)
    return {"easting": _number(place.easting / unit), "northing": _number(place.northing / unit)}


def crossing_values(crossing: Crossing, site: SiteMap) -> dict[str, Any]:
    both, heights = crossing.comparison, crossing.height_difference
    return {
        **dict(zip(("first", "second"), crossing.surveys, strict=True)),
        **dict(zip(("first_distance", "second_distance"), map(_number, crossing.distances), strict=True)),
        **place_values(crossing, site),
        "angle": _number(crossing.angle),
        "agrees": crossing.agrees,
        "height_difference": None if heights is None else _number(heights),
        "height_tolerance": None if heights is None else _number(crossing.height_tolerance),
        "heights_agree": crossing.heights_agree,
        "ratio": both and _number(np.exp(np.median(both.log_ratio))),
        "factor": both and _number(both.factor),
        "deviations": both and _number(both.deviations),
        "compared_to_depth": both and _number(both.depth.max()),
        "sections_agree": both and both.agrees,
    }


def geojson(site: SiteMap) -> str:
    """Heights are properties, since a third coordinate would claim to be above the ellipsoid."""
    rows = []
    for one in features(site):
        degrees = one.degrees(site)
        coordinates = {"Point": degrees[0], "LineString": degrees, "Polygon": [degrees]}[one.geometry]
        feature = {
            "type": "Feature",
            "properties": {"kind": one.kind, "name": one.name, **one.properties},
            "geometry": {"type": one.geometry, "coordinates": coordinates},
        }
        rows.append(json.dumps(feature, allow_nan=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(rows) + "\n]}\n"


def _point(kind: str, point: MapPoint, site: SiteMap, **more: Any) -> Feature:
    values = {**more, **place_values(point, site), "elevation": _number(point.elevation), "system": site.crs}
    return Feature(kind, point.name, "Point", np.array([[point.easting, point.northing]]), values)


def _number(value: float) -> float | None:
    return round(float(value), 3) + 0.0 if np.isfinite(value) else None
