"""Slices of a whole site on one grid with north up: through its volumes, and beside its lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.crossings import sampled
from fieldkit.ert.image import Image
from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.maps.site import PlacedSurvey, SiteMap
from fieldkit.survey.types import Floats

# In electrode spacings, how far a section is spread to each side of its line.
_REACH = 2.0
_PIXELS_A_SPACING, _MOST_PIXELS = 4, 1500
_USUAL_SLICES = 6
# Where a line runs over a volume, the volume is the better image.
_VOLUME_WEIGHT = 1e3


@dataclass(frozen=True, eq=False)
class Rasters:
    """Resistivity in square pixels, NaN wherever no result resolves the ground.

    Attributes
    ----------
    west, north, pixel
        The grid's outer corner in the site's system, and a pixel's side, in metres.
    names, levels
        What each slice is, in words and as {"depth": metres} or {"elevation": metres}.
    resistivity : (slices, rows, columns)
        Ohm m. Rows run from north to south.
    cautions
        Those of the `warnings` which must go wherever the slices do.
    """

    west: float
    north: float
    pixel: float
    names: tuple[str, ...]
    levels: tuple[dict[str, float], ...]
    resistivity: Floats
    warnings: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        rows, columns = self.resistivity.shape[1:]
        return self.west, self.west + columns * self.pixel, self.north - rows * self.pixel, self.north


def colour_range(site: SiteMap) -> tuple[float, float]:
    """Return colour limits that span those of every image."""
    ends = [one.result.colour_range for one in site.surveys if isinstance(one.result, Image)]
    return float(np.min(ends)), float(np.max(ends))


def sliceable(site: SiteMap) -> list[PlacedSurvey]:
    return [
        one for one in site.surveys if isinstance(one.result, Volume) or (isinstance(one.result, Section) and one.trace)
    ]


def sliced(site: SiteMap, slicing: Slicing | None = None, deepest: float | None = None) -> Rasters:
    """Slice the site, by default at round depths down to `deepest` or as far as it is resolved."""
    if not (surveys := sliceable(site)):
        raise InputError(Notice("map.nothing-to-slice"))
    reached = max(_resolved_depth(one) for one in surveys)
    levels = [{"depth": one} for one in slicing.depths] if slicing else []
    levels += [{"elevation": one} for one in slicing.elevations] if slicing else []
    asked, levels = bool(levels), levels or _usual_levels(min(reached, deepest or np.inf))
    boxes = np.array([_box(one) for one in surveys])
    spacing = min(map(_spacing, surveys))
    low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
    pixel = max(float(f"{spacing / _PIXELS_A_SPACING:.1g}"), float(f"{(high - low).max() / _MOST_PIXELS:.2g}"))
    west, north = np.floor(low[0] / pixel) * pixel, np.ceil(high[1] / pixel) * pixel
    x, y = np.arange(west + pixel / 2, high[0] + pixel, pixel), np.arange(north - pixel / 2, low[1] - pixel, -pixel)
    sums, weights = np.zeros((2, len(levels), len(y), len(x)), dtype=np.float32)
    for one, (first, last) in zip(surveys, boxes + pixel * np.array([[-1], [1]]), strict=True):
        rows, columns = np.nonzero(((first[1] <= y) & (y <= last[1]))[:, None] & (first[0] <= x) & (x <= last[0]))
        points = np.column_stack([x[columns], y[rows]])
        slices = _through_volume if isinstance(one.result, Volume) else _beside_line
        for number, (logs, weight) in enumerate(slices(one, points, levels, pixel)):
            sums[number, rows, columns] += weight * np.nan_to_num(logs)
            weights[number, rows, columns] += weight
    names = [Notice("slices.at-depth" if "depth" in one else "slices.at-elevation", **one) for one in levels]
    if not len(kept := np.flatnonzero(weights.any(axis=(1, 2)))):
        raise InputError(Notice("map.no-slice", deepest=reached))
    warnings = [
        Notice("map.empty-slice", slice=name) for number, name in enumerate(names) if asked and number not in kept
    ]
    warnings += [Notice("map.coarse-slice", metres=pixel)] if pixel > spacing else []
    if lines := [_reach(one, pixel) for one in surveys if isinstance(one.result, Section)]:
        warnings.append(Notice("map.slices-between-lines", metres=max(lines)))
    values = np.exp(sums[kept] / np.where(weights[kept] > 0, weights[kept], np.nan))
    chosen = tuple(names[one] for one in kept), tuple(levels[one] for one in kept)
    doubted = [one.name for one in surveys if isinstance(one.result, Image) and image_words(one.result)[1]]
    cautions = (Notice("map.may-be-false", surveys=doubted),) if doubted else ()
    return Rasters(float(west), float(north), pixel, *chosen, values, (*warnings, *cautions), cautions)


def _usual_levels(deepest: float) -> list[dict[str, float]]:
    steps = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
    step = steps[np.searchsorted(steps, deepest / (_USUAL_SLICES + 1))]
    return [{"depth": round(float(one), 6)} for one in np.arange(step, max(deepest, 1.5 * step), step)]


def _resolved_depth(survey: PlacedSurvey) -> float:
    assert isinstance(survey.result, Section | Volume)
    return float(np.max(survey.result.investigation_depth))


def _spacing(survey: PlacedSurvey) -> float:
    if isinstance(result := survey.result, Volume):
        return 2 * float(min(np.median(np.diff(edges)) for edges in (result.along, result.across)))
    assert isinstance(result, Section)
    gaps = np.hypot(np.diff(result.electrode_x), np.diff(result.electrode_z))
    return float(np.median(gaps))


def _reach(survey: PlacedSurvey, pixel: float = 0.0) -> float:
    return max(_REACH * _spacing(survey), pixel)


def _box(survey: PlacedSurvey) -> Floats:
    if isinstance(survey.result, Volume):
        points, margin = survey.to_map(survey.result.corners[:, :, [0, -1], :2]).reshape(-1, 2), 0.0
    else:
        points, margin = survey.positions[:, :2], _reach(survey)
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _through_volume(
    survey: PlacedSurvey, points: Floats, levels: list[dict[str, float]], pixel: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the logarithm of resistivity at the points, and its weight, for each slice."""
    volume, (x, y) = survey.result, survey.from_map(points).T
    assert isinstance(volume, Volume)
    for level in levels:
        z = volume.elevation(x, y, level["depth"]) if "depth" in level else np.full_like(x, level["elevation"])
        one = Slice(volume, "", x, y, z)
        yield np.log(one.resistivity), _VOLUME_WEIGHT * (one.opacity >= min(0.5, volume.opacity.max()))


def _beside_line(
    survey: PlacedSurvey, points: Floats, levels: list[dict[str, float]], pixel: float
) -> Iterator[tuple[Floats, Floats]]:
    from scipy.spatial import KDTree

    section, trace, reach = survey.result, survey.trace, _reach(survey, pixel)
    assert isinstance(section, Section) and trace is not None
    widest = reach + np.diff(trace.distance).max()
    near = np.isfinite(KDTree(trace.plan).query(points, distance_upper_bound=widest)[0])
    along, aside = trace.locate(points[near])
    share = np.clip(1 - np.abs(aside) / reach, 0, 1) ** 2 * ((section.x[0, 0] <= along) & (along <= section.x[0, -1]))
    for level in levels:
        depth = (
            level["depth"] if "depth" in level else np.interp(along, section.x[0], section.z[0]) - level["elevation"]
        )
        logs, weight = np.zeros((2, len(points)))
        logs[near] = sampled(section, np.log(section.resistivity), along, depth)
        weight[near] = share * (sampled(section, section.opacity, along, depth) >= min(0.5, section.opacity.max()))
        yield logs, weight
