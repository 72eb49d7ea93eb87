"""What sections and volumes share. They hold only plain values and arrays, so that a project can store them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

import numpy as np

from fieldkit.ert.inversion.robust import DOWN_WEIGHTED
from fieldkit.ert.known_ground import check_known_ground
from fieldkit.notices import Notice
from fieldkit.survey.earth import Earth
from fieldkit.survey.types import Bools, Floats, Ints

# The shares of the reference coverage at which a cell is hidden, and at which it is plain. Set by eye on real lines.
_FADE = (0.1, 0.5)

# The same for the share of its deviation that the readings leave a cell. Set beside `benchmarks.truth`.
_FADE_BY_SHARE = (0.46, 0.26)
# In deviations: a change is hidden up to the first, and plain from the second.
_FADE_OF_CHANGE = (1.0, 2.0)


class Fit(StrEnum):
    FITTED = "fitted"
    OVERFITTED = "overfitted"
    NOT_FITTED = "not fitted"


@dataclass(frozen=True)
class ImageSettings:
    """What is asked of an ERT inversion.

    Attributes
    ----------
    error, smoothing, keep_all, robust, blocky, bounds, chargeability, focused, ip_windows, ip_smoothing
        As for `invert`.
    keep_electrodes, leave_out, smooth, vertical_smoothing
        As for `invert`.
    since
        The name of the earlier date of a change.
    method
        One of fem, conformal and linear. By default the layout decides.
    known
        What is known of the ground. `read_known_ground` gives it from a model file.
    """

    error: float | None = None
    smoothing: float | None = None
    keep_all: bool = False
    robust: bool | None = None
    blocky: bool = False
    bounds: tuple[float, float] | None = None
    chargeability: bool = True
    focused: bool = False
    since: str | None = None
    method: str | None = None
    ip_windows: tuple[int, int] | None = None
    ip_smoothing: float | None = None
    keep_electrodes: bool = False
    leave_out: tuple[int, ...] = ()
    known: Earth | None = None
    smooth: bool = False
    vertical_smoothing: float | None = None

    def __post_init__(self) -> None:
        check_known_ground(self.known)

    @property
    def is_default_model(self) -> bool:
        """Whether the data choose the smoothing."""
        return not (self.smooth or self.blocky or self.smoothing)


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """The readings that were inverted, beside those that the image would give.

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
    weight
        The robust weight of each reading, from 0 to 1, or None if all had full weight.
    observed_chargeability, calculated_chargeability, chargeability_error
        V/V, or None unless chargeability was inverted. NaN where a reading has none.
    observed_phase, calculated_phase, phase_error
        The same for phase, in radians. Polarisable ground is positive, whatever the sign in the source.
    """

    abmn: Ints
    observed: Floats
    calculated: Floats
    error: Floats
    factor: Floats
    x: Floats
    depth: Floats
    rows: Ints
    weight: Floats | None = None
    observed_chargeability: Floats | None = None
    calculated_chargeability: Floats | None = None
    chargeability_error: Floats | None = None
    observed_phase: Floats | None = None
    calculated_phase: Floats | None = None
    phase_error: Floats | None = None

    @property
    def down_weighted(self) -> Ints:
        """The rows that robust weights all but set aside, the worst first."""
        if self.weight is None:
            return np.empty(0, dtype=int)
        return np.argsort(self.weight, kind="stable")[: np.count_nonzero(self.weight < DOWN_WEIGHTED)]

    @property
    def misfit(self) -> Floats:
        """Observed less calculated, as a fraction of observed."""
        return 1 - self.calculated / self.observed

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.misfit**2)))

    def __repr__(self) -> str:
        return f"<Response: {len(self.abmn):,} readings, RMS misfit {100 * self.rms:.3g} %>"

    def table(self) -> dict[str, Floats | Ints]:
        """Return the columns of response.csv. Apparent resistivities allow for the terrain; errors are fractions."""
        charged = ("observed_chargeability", "calculated_chargeability", "chargeability_error")
        phases = ("observed_phase", "calculated_phase", "phase_error")
        return {
            **dict(zip("abmn", self.abmn.T, strict=True)),
            "x": self.x,
            "depth": self.depth,
            "observed_resistance_ohm": self.observed,
            "calculated_resistance_ohm": self.calculated,
            "observed_rhoa_ohm_m": self.observed * self.factor,
            "calculated_rhoa_ohm_m": self.calculated * self.factor,
            "error": self.error,
            "misfit": self.misfit,
            "weight": np.ones_like(self.error) if self.weight is None else self.weight,
            **{f"{name}_mv_v": 1000 * getattr(self, name) for name in charged if getattr(self, name) is not None},
            **{f"{name}_mrad": 1000 * getattr(self, name) for name in phases if getattr(self, name) is not None},
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Image:
    """Resistivity in cells, and how well it explains the readings.

    Attributes
    ----------
    resistivity, chargeability : (cells)
        Ohm m and V/V. Chargeability is None unless it was inverted.
    phase : (cells)
        Radians, positive in polarisable ground. None unless it was inverted.
    coverage : (cells)
        Sum over the readings of |d ln R / d ln rho| / error, over the cell's area or volume.
    uncertainty : (cells)
        The standard deviation of ln rho. None for a one-step image.
    noise_percent
        The noise that the data show: the RMS misfit, allowing for what the model has fitted. Only the default has it.
    opacity : (cells)
        1 where the readings resolve a cell, falling to 0 where they say nothing of it.
    smoothing
        The regularisation weight on differences of ln rho between neighbouring cells.
    chi2, chargeability_chi2, phase_chi2
        Mean squared residual of ln |R|, or of the IP, over its error. Each counts in full, whatever its weight.
    ip_fitted, ip_smoothing
        Whether chargeability and phase are explained, and the weight on their steps. None if neither was inverted.
    rms_percent
        Root mean square of `Response.misfit`, in per cent.
    verdict
        Two lines: how well the image explains the readings, and the main cause. `details` has the rest.
    left_out_electrodes
        Those whose readings were not used, because they spoilt the fit or the settings name them.
    change, change_uncertainty : (cells)
        Resistivity over that of the earlier date, if one was given, and the standard deviation of its logarithm.
    method
        fem, or conformal or linear for a one-step image, whose response and chi2 are those of a low-contrast model.
    true_chi2
        That of a full forward run through a one-step image, if one was made.
    crs
        The coordinate system of the survey's positions, or "" if none is known.
    """

    resistivity: Floats
    coverage: Floats
    opacity: Floats
    response: Response
    settings: ImageSettings
    smoothing: float
    iterations: int
    chi2: float
    rms_percent: float
    fit: Fit
    verdict: str
    seconds: float
    method: str
    name: str = ""
    warnings: tuple[str, ...] = ()
    true_chi2: float | None = None
    chargeability: Floats | None = None
    chargeability_chi2: float | None = None
    change: Floats | None = None
    phase: Floats | None = None
    phase_chi2: float | None = None
    ip_fitted: bool | None = None
    left_out_electrodes: tuple[int, ...] = ()
    uncertainty: Floats | None = None
    noise_percent: float | None = None
    ip_smoothing: float | None = None
    crs: str = ""
    change_uncertainty: Floats | None = None

    # The percentile that each end of a colour scale leaves out, and the least ratio of its ends.
    _COLOUR_SCALE: ClassVar[tuple[float, float]]

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.resistivity.shape))
        return f"<{type(self).__name__} {self.name!r}: {cells} cells, χ² {self.chi2:.3g}, {self.fit}>"

    @property
    def readings_used(self) -> int:
        return len(self.response.abmn)

    @property
    def fitted(self) -> bool:
        """Whether the readings are explained within their errors, which an overfitted image does too."""
        return self.fit != Fit.NOT_FITTED

    @property
    def details(self) -> tuple[str, ...]:
        """All else that bears on the verdict."""
        return tuple(self.verdict.values["details"]) if isinstance(self.verdict, Notice) else ()

    @property
    def explanation(self) -> str:
        """The verdict without its first word, and its details. One that a project holds only as text comes whole."""
        if not isinstance(verdict := self.verdict, Notice):
            return verdict
        return Notice("common.sentences", parts=(verdict.values["misfit"], verdict.values["cause"], *self.details))

    @property
    def normalised_chargeability(self) -> Floats | None:
        """Chargeability over resistivity in S/m, which follows surface conduction, as in clay."""
        return None if self.chargeability is None else self.chargeability / self.resistivity

    @property
    def shown_change(self) -> Floats:
        """`change`, faded towards none where it is within its uncertainty."""
        assert self.change is not None
        if self.change_uncertainty is None:
            return self.change
        return self.change ** significance(np.log(self.change), self.change_uncertainty)

    def cell_values(self) -> dict[str, Floats]:
        """Return what was found in each cell, under the headings of cells.csv."""
        unknown = np.full_like(self.resistivity, np.nan)
        polarisation = {"phase_mrad": self.phase, "normalised_chargeability_ms_m": self.normalised_chargeability}
        changes = {} if self.change is None else {"change_percent": 100 * (self.change - 1)}
        if self.change is not None and self.change_uncertainty is not None:
            changes["change_uncertainty_percent"] = 100 * self.change * self.change_uncertainty
        return {
            "resistivity_ohm_m": self.resistivity,
            "chargeability_mv_v": unknown if self.chargeability is None else 1000 * self.chargeability,
            "coverage": self.coverage,
            "opacity": self.opacity,
            "uncertainty": unknown if self.uncertainty is None else self.uncertainty,
            **changes,
            **{name: 1000 * values for name, values in polarisation.items() if values is not None},
        }

    def resolved(self, values: Floats) -> Floats:
        """Return those of the cells' values that the readings resolve."""
        return values[is_resolved(self.opacity)]

    @property
    def resolved_range(self) -> tuple[float, float]:
        """The lowest and highest resistivity among the cells that the readings resolve."""
        values = self.resolved(self.resistivity)
        return float(values.min()), float(values.max())

    @property
    def chargeability_range(self) -> tuple[float, float]:
        """Ends in V/V for a linear colour scale. It starts at zero, so that uniform ground looks uniform."""
        return self._from_zero(self.chargeability)

    @property
    def phase_range(self) -> tuple[float, float]:
        """The same for phase, in radians."""
        return self._from_zero(self.phase)

    def high_end(self, values: Floats) -> float:
        """Return where a colour scale of the cells' values should end, short of the most extreme."""
        return float(np.percentile(self.resolved(values), 100 - self._COLOUR_SCALE[0]))

    def _from_zero(self, values: Floats | None) -> tuple[float, float]:
        high = 0 if values is None else self.high_end(values)
        return 0.0, max(high, 1e-3)

    @property
    def colour_range(self) -> tuple[float, float]:
        """Ends for a logarithmic colour scale, wide enough that noise in uniform ground does not look like a body."""
        tail, least_ratio = self._COLOUR_SCALE
        low, high = np.percentile(np.log(self.resolved(self.resistivity)), [tail, 100 - tail])
        widening = max(0.0, np.log(least_ratio) - (high - low)) / 2
        return float(np.exp(low - widening)), float(np.exp(high + widening))


def opacity(coverage: Floats, edges: Floats, median_depths: Floats) -> Floats:
    """Fade cells by their coverage, against that of the best-covered ground at the deep readings' median depth."""
    best = np.log(np.percentile(coverage, 90, axis=1))
    reference = np.interp(np.percentile(median_depths, 95), (edges[:-1] + edges[1:]) / 2, best)
    hidden, plain = reference + np.log(_FADE)
    return np.clip((np.log(np.maximum(coverage, 1e-300)) - hidden) / (plain - hidden), 0, 1)


def opacity_of(share_unknown: Floats) -> Floats:
    hidden, plain = _FADE_BY_SHARE
    return np.clip((share_unknown - hidden) / (plain - hidden), 0, 1)


def is_resolved(opacity: Floats) -> Bools:
    """Mark the cells that are at most half faded, or failing any, the least faded."""
    return opacity >= min(0.5, float(opacity.max()))


def significance(ln_ratio: Floats, uncertainty: Floats) -> Floats:
    return np.interp(np.abs(ln_ratio) / np.maximum(uncertainty, 1e-9), _FADE_OF_CHANGE, (0, 1))
