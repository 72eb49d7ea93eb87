"""What an inversion or a plan found, and how far it can be believed."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fieldkit.cole_cole.data import Job, JointMethod
from fieldkit.cole_cole.model import UNITS, ColeColeEarth, Unknown
from fieldkit.labels import marked, tr
from fieldkit.survey.types import Bools, Floats, Texts
from fieldkit.wording import percent, rounded

# Standard errors of ln p. Conventions, not fitted; docs/joint.md states them.
UNRESOLVED_ABOVE = 1.0
WEAK_ABOVE = 0.3


class Resolvability(StrEnum):
    RESOLVED = marked("resolved")
    WEAK = marked("weakly resolved")
    UNRESOLVED = marked("unresolved")
    AT_BOUND = marked("at a bound")
    FIXED = marked("fixed")


@dataclass(frozen=True)
class Estimate:
    """One parameter of a layer counted from 0. `uncertainty` is the standard error of its logarithm; 0 if fixed."""

    layer: int
    name: str
    value: float
    uncertainty: float
    verdict: Resolvability

    @property
    def believable(self) -> bool:
        return self.verdict not in (Resolvability.UNRESOLVED, Resolvability.AT_BOUND)

    @property
    def interval(self) -> tuple[float, float]:
        """One standard error either way."""
        factor = float(np.exp(min(self.uncertainty, 50)))
        return self.value / factor, min(self.value * factor, 1 if self.name in ("m", "c") else np.inf)

    @property
    def text(self) -> str:
        """Such as "98.1 Ω·m ± 2.3 %", "0.5 (fixed)" or "unresolved"."""
        if self.verdict is Resolvability.UNRESOLVED:
            return tr(self.verdict)
        number = f"{rounded(self.value)} {UNITS[self.name]}".rstrip()
        if self.verdict in (Resolvability.FIXED, Resolvability.AT_BOUND):
            return f"{number} ({tr(self.verdict)})"
        return f"{number} ± {percent(self.uncertainty)}"


@dataclass(frozen=True, eq=False)
class Resolution:
    """The singular value decomposition of the sensitivities, which are ∂datum/∂ln p over the datum's error.

    Data run SIP, TDIP, TEM, each in the order of its flattened values, and `methods` names the method of each.
    `sensitivities` and `eigendata` are (data, unknowns). `eigenparameters` has a row for each singular value, best
    first, and a column for each unknown. `uncertainty` is each unknown's standard error in ln p.
    """

    unknowns: tuple[Unknown, ...]
    methods: Texts
    sensitivities: Floats
    singular_values: Floats
    eigenparameters: Floats
    eigendata: Floats
    uncertainty: Floats

    @property
    def eigenparameter_errors(self) -> Floats:
        return 1 / self.singular_values

    @property
    def mean_sensitivity(self) -> Floats:
        return np.abs(self.sensitivities).mean(axis=0)


@dataclass(frozen=True, eq=False)
class Standing:
    """The uncertainty of each unknown if only these methods were measured."""

    methods: tuple[JointMethod, ...]
    uncertainty: Floats

    @property
    def name(self) -> str:
        return " + ".join(method.upper() for method in self.methods)

    @property
    def resolved(self) -> int:
        return int((self.uncertainty <= UNRESOLVED_ABOVE).sum())


@dataclass(frozen=True, eq=False)
class ColeColeAppraisal:
    """What a job's measurements resolve of an earth.

    `estimates` follow `earth.parameters`. `ranking` holds every combination of the methods, best first. `findings`
    are sentences.
    """

    earth: ColeColeEarth
    estimates: tuple[Estimate, ...]
    resolution: Resolution
    ranking: tuple[Standing, ...]
    findings: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Sweep:
    """Uncertainties as one layer's time constant takes the values `taus`. Each standing's are (taus, unknowns)."""

    layer: int
    taus: Floats
    unknowns: tuple[Unknown, ...]
    standings: tuple[Standing, ...]


@dataclass(frozen=True, eq=False)
class MethodFit:
    """`predicted` is shaped like the set's values, and so are `residuals`: measured less predicted, over the error."""

    method: JointMethod
    predicted: Floats
    residuals: Floats
    rms: float


@dataclass(frozen=True, eq=False)
class JointFit:
    """`job` holds the start and the data, and `fits` follow `job.sets`. `start_rms` is where each run ended."""

    job: Job
    appraisal: ColeColeAppraisal
    fits: tuple[MethodFit, ...]
    rms: float
    start_rms: Floats
    warnings: tuple[str, ...] = ()

    @property
    def earth(self) -> ColeColeEarth:
        return self.appraisal.earth


@dataclass(frozen=True, eq=False)
class DecayFits:
    """A uniform Cole-Cole earth for each reading's decay curve.

    `values` and `uncertainty` are (readings, 4): rho0, m, tau and c. `predicted` is (readings, windows) in V/V.
    All are NaN where nothing was fitted. `faults` is "" for a good fit, and otherwise says why it is poor or absent.
    """

    values: Floats
    uncertainty: Floats
    predicted: Floats
    rms: Floats
    faults: Texts
    warnings: tuple[str, ...] = ()

    @property
    def poor(self) -> Bools:
        return np.asarray(self.faults != "")

    @property
    def believable(self) -> Floats:
        """`values`, with NaN for a poor fit and for an unresolved parameter."""
        return np.where((self.uncertainty <= UNRESOLVED_ABOVE) & ~self.poor[:, None], self.values, np.nan)
