"""The result of a 2D inversion. It holds only plain values and arrays, so that a project can store it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fieldkit.survey.types import Floats, Ints

_LEAST_COLOUR_RATIO = 2.0


class Fit(StrEnum):
    FITTED = "fitted"
    OVERFITTED = "overfitted"
    NOT_FITTED = "not fitted"


@dataclass(frozen=True)
class Settings:
    """What was asked for. `error` is a fraction; None leaves the choice to fieldkit."""

    error: float | None = None
    smoothing: float | None = None
    keep_all: bool = False


@dataclass(frozen=True, eq=False)
class Response:
    """The readings that were inverted, beside those that the section would give.

    Attributes
    ----------
    abmn : (readings, 4)
        Electrode numbers of the survey.
    observed, calculated
        Signed transfer resistance in ohm.
    error
        Relative error of `observed`, as a fraction.
    factor
        Geometric factor in metres under the real terrain; times a resistance, it gives apparent resistivity.
    x, depth
        Where a pseudosection shows the reading, in metres.
    rows : (readings of the survey,)
        The row here that each reading of the survey went into, or -1 if it was left out.
    """

    abmn: Ints
    observed: Floats
    calculated: Floats
    error: Floats
    factor: Floats
    x: Floats
    depth: Floats
    rows: Ints

    @property
    def misfit(self) -> Floats:
        """Observed less calculated, as a fraction of observed."""
        return 1 - self.calculated / self.observed


@dataclass(frozen=True, eq=False)
class Section:
    """Resistivity under a line, in cells with vertical sides and layers that follow the ground.

    Attributes
    ----------
    x, z : (layers + 1, columns + 1)
        Cell corners in metres, top first: distance along the line, rising, and elevation.
    resistivity, chargeability : (layers, columns)
        Ohm m and V/V. Chargeability is None unless it was inverted.
    coverage : (layers, columns)
        Sum over the readings of |d ln R / d ln rho| / error, per square metre of cell.
    opacity : (layers, columns)
        1 where the readings resolve a cell, falling to 0 where they say nothing of it.
    electrode_numbers, electrode_x, electrode_z : (electrodes,)
        The electrodes in use, in order along the line. Remote ones are left out.
    smoothing
        The weight on squared differences of ln rho between neighbouring cells that the section was made with.
    chi2
        Mean squared residual of ln |R|, each over its error.
    rms_percent
        Root mean square of `Response.misfit`, in per cent.
    verdict
        How well the section explains the readings, and why, in plain words.
    method
        fem, or conformal or linear for a one-step image, whose response and chi2 are those of a low-contrast model.
    terrain_effect : (readings used,)
        For a one-step image, apparent over true resistivity of uniform ground: what the terrain correction divided by.
    terrain_error
        The estimated RMS relative error that the correction left.
    """

    x: Floats
    z: Floats
    resistivity: Floats
    chargeability: Floats | None
    coverage: Floats
    opacity: Floats
    electrode_numbers: Ints
    electrode_x: Floats
    electrode_z: Floats
    response: Response
    settings: Settings
    smoothing: float
    iterations: int
    chi2: float
    rms_percent: float
    fit: Fit
    verdict: str
    seconds: float
    name: str = ""
    warnings: tuple[str, ...] = ()
    method: str = "fem"
    terrain_effect: Floats | None = None
    terrain_error: float = 0.0

    @property
    def readings_used(self) -> int:
        return len(self.response.abmn)

    @property
    def fitted(self) -> bool:
        """Whether the readings are explained within their errors, which an overfitted section does too."""
        return self.fit != Fit.NOT_FITTED

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """The x and z of each cell's centre."""
        x, z = ((c[:-1, :-1] + c[:-1, 1:] + c[1:, :-1] + c[1:, 1:]) / 4 for c in (self.x, self.z))
        return x, z

    @property
    def areas(self) -> Floats:
        """The area of each cell in square metres."""
        heights = self.z[:-1] - self.z[1:]
        return np.diff(self.x[0]) * (heights[:, :-1] + heights[:, 1:]) / 2

    @property
    def resolved_range(self) -> tuple[float, float]:
        """The lowest and highest resistivity among the cells that the readings resolve."""
        return float(self._resolved.min()), float(self._resolved.max())

    @property
    def _resolved(self) -> Floats:
        return self.resistivity[self.opacity >= min(0.5, self.opacity.max())]

    @property
    def colour_range(self) -> tuple[float, float]:
        """Ends for a logarithmic colour scale, wide enough that noise in uniform ground does not look like a body."""
        low, high = np.percentile(np.log(self._resolved), [1, 99])
        widening = max(0.0, np.log(_LEAST_COLOUR_RATIO) - (high - low)) / 2
        return float(np.exp(low - widening)), float(np.exp(high + widening))

    def cell_at(self, x: Floats, z: Floats) -> Ints:
        """Return the index into `resistivity.ravel()` of the cell at each point; -1 in the air or off the section."""
        edges = self.x[0]
        layers, columns = self.resistivity.shape
        column = np.clip(np.searchsorted(edges, x, side="right") - 1, 0, columns - 1)
        depth = np.interp(x, edges, self.z[0]) - z
        layer = np.searchsorted(self.z[0, 0] - self.z[:, 0], depth, side="right") - 1
        inside = (x >= edges[0]) & (x <= edges[-1]) & (layer >= 0) & (layer < layers)
        return np.where(inside, layer * columns + column, -1)
