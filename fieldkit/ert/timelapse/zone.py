"""A marked part of the ground, whose change is followed through time."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats

_EVERYWHERE = (-np.inf, np.inf)


@dataclass(frozen=True)
class Zone:
    """A box in the ground, in metres.

    Attributes
    ----------
    x, y
        Its ends, as in cells.csv. Only a volume has a `y`; None takes in its whole width.
    depth
        Its top and bottom under the surface.

    Examples
    --------
    >>> fieldkit.Zone.parse("plume=18,26,1,3")
    Zone(x=(18.0, 26.0), depth=(1.0, 3.0), y=None, name='plume')
    """

    x: tuple[float, float]
    depth: tuple[float, float]
    y: tuple[float, float] | None = None
    name: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read [NAME=]X1,X2,TOP,BOTTOM or [NAME=]X1,X2,Y1,Y2,TOP,BOTTOM. Spaces or semicolons allow decimal commas."""
        name, _, box = text.rpartition("=")
        words = re.split(r"\s*[,:]\s*", box.strip())
        if len(spaced := re.split(r",?[\s;]+|:", box.strip())) in (4, 6):
            words = spaced
        try:
            values = [float(word.replace(",", ".").replace("−", "-")) for word in words]
        except ValueError:
            values = []
        if len(values) not in (4, 6) or not np.isfinite(values).all():
            raise UsageError(Notice("timelapse.not-a-zone", text=text))
        x, *y, depth = ((min(pair), max(pair)) for pair in zip(values[::2], values[1::2], strict=True))
        return cls(x, depth, y[0] if y else None, name.strip())

    @property
    def label(self) -> str:
        """Its name, or else its numbers."""
        return self.name or ",".join(f"{value:.10g}" for value in (*self.x, *(self.y or ()), *self.depth))

    def weights(self, image: Section | Volume) -> Floats:
        """Return each cell's share of the zone: its area or volume if its centre is inside, scaled to a sum of 1."""
        x, y, _, depth = cell_places(image)
        ranges = (self.x, self.y or _EVERYWHERE if isinstance(image, Volume) else _EVERYWHERE, self.depth)
        inside = np.all(
            [(min(ends) <= at) & (at <= max(ends)) for ends, at in zip(ranges, (x, y, depth), strict=True)], axis=0
        )
        if not inside.any():
            limits = {"left": x.min(), "right": x.max(), "deepest": depth.max()}
            raise InputError(Notice("timelapse.empty-zone", zone=self.label, **limits))
        sizes = inside * (image.volumes if isinstance(image, Volume) else image.areas)
        return np.asarray(sizes / sizes.sum())


def cell_places(image: Section | Volume) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the x, y, z and depth of each cell's centre, in the shape of the image. A section lies in y = 0."""
    if isinstance(image, Volume):
        x, y, z = np.moveaxis(image.centres, -1, 0)
        return x, y, z, np.broadcast_to((image.depth[:-1] + image.depth[1:]) / 2, x.shape)
    x, z = image.centres
    return x, np.zeros_like(x), z, np.interp(x, image.x[0], image.z[0]) - z
