"""The difference between two images that were inverted apart, on whatever meshes."""

from dataclasses import dataclass, replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.crossings import layer_depths, sampled
from fieldkit.ert.image import is_resolved
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Slice, Volume
from fieldkit.notices import Notice
from fieldkit.survey import maps
from fieldkit.survey.types import Bools, Floats

# Two lines are one if they keep within this many spacings of each other.
_SAME_LINE_SPACINGS = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """Two sections or two volumes, and the second against the first, in the cells of the first.

    Attributes
    ----------
    first, second, names
        The two images, and what to call them.
    ratio : (cells)
        The second's resistivity over the first's, at the same place and depth. NaN where the second has no cells.
    uncertainty : (cells)
        The standard deviation of ln `ratio`, if the errors of the two are independent. NaN for a one-step image.
    opacity : (cells)
        The lesser of the two.
    warnings
        How the two were matched, if that was in doubt.
    """

    first: Section | Volume
    second: Section | Volume
    names: tuple[str, str]
    ratio: Floats
    uncertainty: Floats
    opacity: Floats
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Difference: {self.names[1]!r} against {self.names[0]!r}, RMS factor {self.rms_factor:.3g}>"

    @property
    def resolved(self) -> Bools:
        """Marks the cells that both resolve."""
        return is_resolved(self.opacity) & np.isfinite(self.ratio)

    def _mean(self, values: Floats) -> float:
        sizes = self.first.areas if isinstance(self.first, Section) else self.first.volumes
        return float(np.average(values[self.resolved], weights=sizes[self.resolved]))

    @property
    def mean_percent(self) -> float:
        """The geometric mean over the ground that both resolve, as a difference in per cent."""
        return float(100 * np.expm1(self._mean(np.log(self.ratio))))

    @property
    def rms_factor(self) -> float:
        """The RMS factor between the two over that ground: 1 if they are equal."""
        return float(np.exp(np.sqrt(self._mean(np.log(self.ratio) ** 2))))

    @property
    def share_beyond_uncertainty(self) -> float | None:
        """The share of that ground where they differ by more than two deviations. None for a one-step image."""
        if np.isnan(self.uncertainty[self.resolved]).any():
            return None
        return self._mean(1.0 * (np.abs(np.log(self.ratio)) > 2 * self.uncertainty))

    @property
    def image(self) -> Section | Volume:
        """The first image with the ratio as its `change`, faded wherever either is."""
        return replace(self.first, change=np.nan_to_num(self.ratio, nan=1.0), opacity=self.opacity)

    def table(self) -> dict[str, Floats]:
        """Return the columns of difference.csv, for each cell of the first that the second covers too."""

        def listed(values: Floats) -> Floats:
            return (values.T if isinstance(self.first, Volume) else values).ravel()

        places = ("x", "y", "z", "depth", "easting", "northing")
        columns = {name: values for name, values in self.first.table().items() if name in places}
        cells = {
            "first_ohm_m": self.first.resistivity,
            "second_ohm_m": self.first.resistivity * self.ratio,
            "difference_percent": 100 * (self.ratio - 1),
            "uncertainty": self.uncertainty,
            "opacity": self.opacity,
        }
        columns |= {name: listed(values) for name, values in cells.items()}
        return {name: values[np.isfinite(listed(self.ratio))] for name, values in columns.items()}


def difference_of(first: Section | Volume, second: Section | Volume, names: tuple[str, str]) -> Difference:
    deviations = [
        np.full_like(one.opacity, np.nan) if one.uncertainty is None else one.uncertainty for one in (first, second)
    ]
    fields, warnings = (np.log(second.resistivity), deviations[1], second.opacity), list[str]()
    if isinstance(first, Section) and isinstance(second, Section):
        along, warnings = _along_second(first, second)
        is_over = (second.x.min() <= along) & (along <= second.x.max())
        found = [np.where(is_over, sampled(second, one, along, layer_depths(first)[:, None]), np.nan) for one in fields]
    elif isinstance(first, Volume) and isinstance(second, Volume):
        points = _in_second(first, second)
        found = [points.sample(one) for one in fields]
    else:
        raise InputError(Notice("compare.other-kinds"))
    logs, deviation, opacity = found
    opacity = np.minimum(first.opacity, np.nan_to_num(opacity))
    if not opacity.any():
        raise InputError(Notice("compare.no-common-ground", first=names[0], second=names[1]))
    ratio = np.exp(logs) / first.resistivity
    return Difference(first, second, names, ratio, np.hypot(deviations[0], deviation), opacity, tuple(warnings))


def _along_second(first: Section, second: Section) -> tuple[Floats, list[str]]:
    """Return the second line's distance at each column of the first. On the map, it may start at the other end."""
    x, ours, theirs = first.centres[0][0], first.trace, second.trace
    if ours is None or theirs is None:
        return x, []
    along, aside = (theirs.to(ours.crs) if ours.crs else theirs).locate(ours.at(x))
    is_beside = (second.x.min() <= along) & (along <= second.x.max())
    if is_beside.any() and np.median(np.abs(aside[is_beside])) <= _SAME_LINE_SPACINGS * ours.spacing:
        return along, []
    return x, [Notice("compare.other-lines", metres=float(np.median(np.abs(aside))))]


def _in_second(first: Volume, second: Volume) -> Slice:
    """Return the centres of the first's cells as points of the second, at the same depth under its own ground."""
    plan = first.centres[..., :2]
    if first.crs and second.crs:
        plan = maps.moved(plan.reshape(-1, 2), first.crs, second.crs).reshape(plan.shape)
    x, y = np.moveaxis(plan, -1, 0)
    depths = ((first.depth[:-1] + first.depth[1:]) / 2).tolist()
    z = np.stack([second.elevation(x[..., layer], y[..., layer], at) for layer, at in enumerate(depths)], axis=-1)
    return Slice(second, "", x, y, z)
