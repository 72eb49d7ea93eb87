"""The layers of a line's stations side by side. Each was inverted alone; nothing here ties them together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.survey.types import Bools, Floats
from fieldkit.ves.appraisal import KNOWN
from fieldkit.ves.model import LayeredFit

# Judged by eye; they shape only the picture.
# Readings say something of the ground down to about this share of their longest AB/2.
_REACH = 0.5
_DEEPEST_INTERFACE = 1.5
_LEAST_BASEMENT = 1.15
# A layer that the readings hardly see can have any value, and must not take the colours from the rest.
RARE_PERCENT = 5.0


@dataclass(frozen=True, eq=False)
class Stitched:
    """One row for each layer of each station, in order of x and depth. SI units.

    Attributes
    ----------
    x, elevation
        The station. Its elevation is zero where heights are not known.
    top, bottom
        Depths. The half-space ends where the station's readings stop seeing.
    chargeability
        NaN where it was not measured.
    doubt
        How far the logarithm of the resistivity could move and fit as well; zero if it was not appraised.
    easting, northing
        The station on the map, or NaN.
    """

    x: Floats
    elevation: Floats
    top: Floats
    bottom: Floats
    resistivity: Floats
    chargeability: Floats
    doubt: Floats
    easting: Floats
    northing: Floats

    @property
    def known(self) -> Bools:
        """Which layers have a resistivity that the readings decide."""
        return self.doubt <= KNOWN

    def for_scale(self, values: Floats) -> Floats:
        """Keep the values of the known layers, if any: one that could be anything must not take the colours."""
        return values[self.known] if self.known.any() else values

    @property
    def colour_range(self) -> tuple[float, float]:
        """Ends for a colour scale: wide enough that uniform ground does not show its rounding."""
        low, high = np.percentile(self.for_scale(self.resistivity), [RARE_PERCENT, 100 - RARE_PERCENT])
        middle = np.sqrt(low * high)
        return float(min(low, middle / 1.25)), float(max(high, middle * 1.25))

    def interpolated(self, columns: int = 200, rows: int = 80) -> tuple[Floats, Floats, Floats]:
        """Return x, elevation and resistivity as (rows, columns), with NaN below what was seen.

        The logarithm is interpolated, so no value can come out negative.
        """
        x, z, logs = self.between_layers(np.log(self.resistivity), columns, rows)
        return x, z, np.exp(logs)

    def between_layers(self, values: Floats, columns: int = 200, rows: int = 80) -> tuple[Floats, Floats, Floats]:
        """Interpolate any value of the layers likewise. Each stands at its layer's middle."""
        stations, first = np.unique(self.x, return_index=True)
        x = np.linspace(stations[0], stations[-1], columns)
        depth = np.linspace(0, self.bottom.max(), rows)
        middle = (self.top + self.bottom) / 2
        down = np.array([np.interp(depth, middle[self.x == at], values[self.x == at]) for at in stations])
        across = np.array([np.interp(x, stations, row) for row in down.T])
        seen = depth[:, None] <= np.interp(x, stations, np.maximum.reduceat(self.bottom, first))
        z = np.interp(x, stations, self.elevation[first]) - depth[:, None]
        return np.broadcast_to(x, z.shape), z, np.where(seen, across, np.nan)


def stitch(fits: Sequence[LayeredFit]) -> Stitched | None:
    """Set the fits that have a place on the line side by side; None unless there are two places at least."""
    placed = {fit.curve.x: fit for fit in fits if np.isfinite(fit.curve.x)}
    if len(placed) < 2:
        return None
    return Stitched(*np.hstack([column_of(placed[x]) for x in sorted(placed)]))


def column_of(fit: LayeredFit) -> Floats:
    curve, layers = fit.curve, fit.layers
    reach = _REACH * curve.spacing.max()
    # An interface that the inversion put far below the readings would only stretch the picture.
    seen = layers.tops < _DEEPEST_INTERFACE * reach
    tops = layers.tops[seen]
    bottoms = np.append(tops[1:], max(reach, _LEAST_BASEMENT * tops[-1]))
    chargeability = np.nan if layers.chargeability is None else layers.chargeability[seen]
    place = (curve.x, np.nan_to_num(curve.elevation))
    doubt = np.zeros(len(layers))
    if fit.appraisal:
        with np.errstate(divide="ignore"):
            doubt = np.abs(np.log(fit.appraisal.ranges[: len(layers)].T / layers.resistivity)).max(axis=0)
    values = tops, bottoms, layers.resistivity[seen], chargeability, doubt[seen]
    return np.array(np.broadcast_arrays(*place, *values, curve.easting, curve.northing))
