"""Coordinate systems. Electrodes on a map keep its easting and northing, in metres that are true on the ground."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"
# What a UTM zone stays within. A grid that stretches more would show in the geometric factors.
_MOST_STRETCH = 1e-3
_MAP_SIZED_M = 2e4
_NO_Y_M = 1e-3
# A system's area of use is often overstepped a little, as at the edge of a zone.
_MARGIN_DEGREES = 3.0


@cache
def _system(crs: str) -> "CRS":
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        system = pyproj.CRS.from_user_input(crs.strip()).to_2d()
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise UsageError(Notice("positions.unknown-system", crs=crs[:60])) from None
    if not (system.is_projected or system.is_geographic):
        raise UsageError(Notice("positions.unknown-system", crs=crs[:60]))
    return system


def canonical(crs: str) -> str:
    """Return a system's usual spelling, such as "EPSG:32633", or refuse it."""
    return _system(crs).to_string()


def is_geographic(crs: str) -> bool:
    return bool(crs) and _system(crs).is_geographic


def unit_metres(crs: str) -> float:
    """Return the length of a projected system's unit; 1 for any other, or none."""
    return 1.0 if not crs or is_geographic(crs) else _system(crs).axis_info[0].unit_conversion_factor


def look_like_degrees(plan: Floats) -> bool:
    """As metres, these points would lie within 5 cm, far from the origin, and be measured to under 0.1 mm."""
    close = len(plan) > 1 and 0 < np.ptp(plan, axis=0).max() < 0.05 and 1 < np.abs(plan).max() <= 360
    return bool(close and np.abs(plan - plan.round(4)).max() > 1e-9)


def look_like_map(plan: Floats) -> bool:
    """Whether both coordinates are too large to be a site's own."""
    return bool(len(plan) and (np.abs(plan[:, :2]) > _MAP_SIZED_M).all())


def is_map_sized(plan: Floats) -> bool:
    """Whether one coordinate at least is, as near the central meridian of a system with no false easting."""
    return bool(len(plan) and (np.abs(plan[:, :2]) > _MAP_SIZED_M).all(axis=0).any())


def has_plan(plan: Floats, crs: str) -> bool:
    """Whether these are places on a map or on a site's own grid, and not only distances along a line."""
    return bool(crs or (np.abs(plan[:, 1]) > _NO_Y_M).any())


def columns(points: Floats, crs: str) -> dict[str, Floats]:
    """Return easting and northing for a table, in their system's own unit, as a GIS program will read them."""
    return {"easting": points[..., 0] / unit_metres(crs), "northing": points[..., 1] / unit_metres(crs)}


def esri_text(crs: str) -> str:
    return _system(crs).to_wkt("WKT1_ESRI")


def name_of(crs: str) -> str:
    return _system(crs).name


@cache
def _transformer(source: str, target: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(_system(source), _system(target), always_xy=True)


def transformed(plan: Floats, source: str, target: str) -> Floats:
    """Return rows of x and y in another system. Both are in metres, or in degrees of longitude and latitude."""
    x, y = (plan / unit_metres(source)).T
    return np.column_stack(_transformer(source, target).transform(x.tolist(), y.tolist())) * unit_metres(target)


def moved(points: Floats, source: str, target: str) -> Floats:
    """Do the same to x, y and any z on a last axis. Unless both systems are known, they are taken to be one."""
    if not source or not target or source == target:
        return points
    plan = transformed(points[..., :2].reshape(-1, 2), source, target).reshape(*points.shape[:-1], 2)
    # A remote at infinity stays there.
    return np.concatenate([np.where(np.isfinite(plan), plan, points[..., :2]), points[..., 2:]], axis=-1)


def utm_zone(degrees: Floats) -> str:
    """Return the one zone for points of longitude and latitude: that of their middle."""
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean()))
    latitude = degrees[:, 1].mean()
    if not -80 <= latitude <= 84:  # The polar caps have grids of their own.
        return "EPSG:5041" if latitude > 0 else "EPSG:5042"
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def system_for(plan: Floats, source: str, wanted: str = "") -> tuple[str, list[Notice]]:
    """Choose the system in which to keep points: the one wanted or their own, or else their UTM zone."""
    degrees = transformed(plan[:: len(plan) // 100 + 1], source, WGS84)
    if not np.isfinite(degrees).all() or np.abs(degrees[:, 1]).max() > 90:
        raise InputError(Notice("positions.off-the-map", crs=source))
    crs, zone = wanted or source, utm_zone(degrees)
    if is_geographic(crs):
        return zone, [Notice("positions.in-utm-zone", crs=zone, name=_system(zone).name)]
    notices = []
    if area := _system(crs).area_of_use:
        longitude, latitude = degrees[0]
        width = (area.east - area.west) % 360 or 360
        within = (longitude - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        if not (within and area.south - _MARGIN_DEGREES <= latitude <= area.north + _MARGIN_DEGREES):
            notices.append(Notice("positions.outside-system", crs=crs, latitude=latitude, longitude=longitude))
    if crs != zone and not (stretch := _stretch(degrees[0], crs)) <= _MOST_STRETCH:
        return zone, [*notices, Notice("positions.stretched-system", crs=crs, stretch=stretch, zone=zone)]
    return crs, notices


def _stretch(degrees: Floats, crs: str) -> float:
    """Return the largest share by which a length on the map differs from that on the ellipsoid."""
    from pyproj import Geod

    ends = [Geod(ellps="WGS84").fwd(degrees[0], degrees[1], bearing, 100)[:2] for bearing in (0, 45, 90, 135)]
    points = transformed(np.array([degrees, *ends]), WGS84, crs)
    if not np.isfinite(points).all():
        raise InputError(Notice("positions.off-the-map", crs=crs))
    return float(np.abs(np.linalg.norm(points[1:] - points[0], axis=1) / 100 - 1).max())


def rough_metres(degrees: Floats) -> Floats:
    """Return metres east and north of the first point on a sphere, to tell longitude from latitude by."""
    return (degrees - degrees[0]) * [np.cos(np.radians(degrees[0, 1])), 1] * 111_200
