"""Layered models, and what an inversion says of them. A project can store all of these."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from fieldkit.labels import marked
from fieldkit.notices import in_english
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.types import Floats
from fieldkit.ves.annealing_settings import AnnealingLog
from fieldkit.ves.curve import Curve
from fieldkit.wording import rounded


class SoundingMethod(StrEnum):
    AUTO = marked("auto")
    KERNEL = marked("kernel")
    ANNEAL = marked("anneal")
    SMOOTH = marked("smooth")


@dataclass(frozen=True, eq=False)
class Layers:
    """A layered earth, from the top.

    Attributes
    ----------
    resistivity, thickness, chargeability
        Ohm m, metres of all but the last layer, and V/V.
    """

    resistivity: Floats
    thickness: Floats
    chargeability: Floats | None = None

    def __len__(self) -> int:
        return len(self.resistivity)

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each layer, counted from 1. The last thickness is infinite; no chargeability is NaN."""
        return {
            "layer": np.arange(1, len(self) + 1),
            "top": self.tops,
            "thickness": np.append(self.thickness, np.inf),
            "resistivity": np.asarray(self.resistivity),
            "chargeability": np.full(len(self), np.nan if self.chargeability is None else self.chargeability),
        }

    @property
    def tops(self) -> Floats:
        """The depth to the top of each layer."""
        return np.concatenate([[0.0], np.cumsum(self.thickness)])

    @property
    def conductance(self) -> Floats:
        """Thickness over resistivity in siemens, for each layer of the cover."""
        return self.thickness / self.resistivity[:-1]

    @property
    def transverse_resistance(self) -> Floats:
        """Thickness times resistivity in ohm m², for each layer of the cover."""
        return self.thickness * self.resistivity[:-1]

    @property
    def curve_type(self) -> str:
        """A letter for each three layers: H for a minimum, K for a maximum, A rising and Q falling."""
        rises = (np.diff(self.resistivity) > 0).astype(int)
        return "".join("QHKA"[code] for code in 2 * rises[:-1] + rises[1:])


@dataclass(frozen=True, eq=False)
class LayerAppraisal:
    """How well the readings decide a model. Parameters are each ln ρ, then each ln thickness.

    Attributes
    ----------
    covariance : (parameters, parameters)
        Linearised and undamped; zero for a fixed parameter.
    resolution : (parameters,)
        From 0, not seen, to 1, decided by the readings alone, against a prior of one e-fold.
    importance : (readings,)
        The diagonal of the information density: 1 for a reading that no other can stand in for.
    ranges : (parameters, 2)
        The lowest and highest value, in ohm m or metres, that fits about as well. 0 or infinite where there is no end.
    conductance_deviation, resistance_deviation : (layers - 1,)
        Standard deviations of the logarithms of the Dar Zarrouk parameters.
    equivalences
        A notice for each layer that is not well known. Its value `layer` counts from 1.
    equivalents
        The models at the ends of the ranges.
    depth_ranges : (layers - 1, 2)
        The range of the depth to each layer's base.
    """

    covariance: Floats
    resolution: Floats
    importance: Floats
    ranges: Floats
    conductance_deviation: Floats
    resistance_deviation: Floats
    equivalences: tuple[str, ...]
    equivalents: tuple[Layers, ...] = ()
    depth_ranges: Floats | None = None

    @property
    def deviation(self) -> Floats:
        """The standard deviation of each parameter's logarithm: its relative error, as long as that is small."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Floats:
        scale = np.where(self.deviation > 0, self.deviation, np.inf)
        return self.covariance / scale / scale[:, None]


@dataclass(frozen=True)
class Alternative:
    """The best fit with some number of layers. The lowest `score`, misfit plus a price for each unknown, is chosen."""

    layers: Layers
    chi2: float
    score: float


@dataclass(frozen=True, eq=False)
class KernelFit:
    """The resistivity transform of the readings and of the layers fitted to it, in ohm m, at u = 1/λ in metres.

    `misfits` is the RMS misfit in per cent at each step. `readings_rms_percent` is that of these layers to the curve.
    `filter` names the linear filter that gave the transform, if one did.
    """

    u: Floats
    observed: Floats
    calculated: Floats
    layers: Layers
    misfits: Floats
    readings_rms_percent: float = np.nan
    filter: str | None = None

    @property
    def rms_percent(self) -> float:
        return float(100 * np.sqrt(np.mean((1 - self.calculated / self.observed) ** 2)))


@dataclass(frozen=True, eq=False)
class LayeredFit:
    """Layers, and how they fit a curve.

    Attributes
    ----------
    curve
        The readings that were fitted, as they were measured.
    calculated, calculated_chargeability : (readings,)
        What the layers give, in ohm m and V/V.
    costs
        The cost that the method lowered, at each step.
    shifts : (readings,) or None
        The factor by which each reading's MN segment is taken to read too high.
    fixed
        The names of the parameters that were held, such as "thickness1".
    suspects
        The rows of the curve that no layered earth explains.
    left_out
        The readings that were not fitted: blunders, and values that are not above zero.
    chargeability_deviation : (layers,)
        Standard deviations in V/V, taking the resistivities and thicknesses as exact.
    """

    curve: Curve
    layers: Layers
    method: SoundingMethod
    calculated: Floats
    calculated_chargeability: Floats | None = None
    costs: Floats = field(default_factory=lambda: np.empty(0))
    shifts: Floats | None = None
    fixed: tuple[str, ...] = ()
    appraisal: LayerAppraisal | None = None
    alternatives: tuple[Alternative, ...] = ()
    kernel: KernelFit | None = None
    annealing: AnnealingLog | None = None
    suspects: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: Curve | None = None
    chargeability_deviation: Floats | None = None

    def __repr__(self) -> str:
        layers = in_english("{n:# layer|# layers}", n=len(self.layers))
        return f"<LayeredFit {self.curve.name!r}: {layers}, χ² {rounded(self.chi2, 2)}>"

    def table(self) -> dict[str, np.ndarray]:
        """Return the table of the layers."""
        return self.layers.table()

    @property
    def joined(self) -> Floats:
        """The apparent resistivities with the shifts of their segments taken out."""
        return self.curve.resistivity / (1.0 if self.shifts is None else self.shifts)

    @property
    def residuals(self) -> Floats:
        """ln(observed / calculated) in units of each reading's error."""
        return np.log(np.maximum(self.joined / self.calculated, 1e-30)) / self.curve.error

    @property
    def chi2(self) -> float:
        """The mean squared weighted residual."""
        return float(np.mean(self.residuals**2))

    @property
    def rms_percent(self) -> float:
        return float(100 * np.sqrt(np.mean((1 - self.calculated / self.joined) ** 2)))

    @property
    def equivalences(self) -> tuple[str, ...]:
        return self.appraisal.equivalences if self.appraisal else ()


@dataclass(frozen=True, eq=False)
class Soundings:
    """The layers under every sounding or station of a survey.

    Attributes
    ----------
    fits
        A `LayeredFit` for each.
    warnings
        Those that concern no single one.
    focused
        The focused values that were inverted, if any.
    """

    fits: tuple[LayeredFit, ...]
    warnings: tuple[str, ...] = ()
    focused: FocusedValues | None = None

    def __repr__(self) -> str:
        return f"<Soundings: {in_english('{n:# sounding|# soundings}', n=len(self.fits))}>"

    @property
    def is_on_map(self) -> bool:
        return any(np.isfinite(fit.curve.easting) for fit in self.fits)

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each layer of each sounding, with the sounding's name and its `x` in metres."""
        tables = [
            {"sounding": [fit.curve.name] * len(fit.layers), "x": [fit.curve.x] * len(fit.layers)}
            | fit.table()
            | {name: [at] * len(fit.layers) for name, at in fit.curve.map_place.items() if self.is_on_map}
            for fit in self.fits
        ]
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
