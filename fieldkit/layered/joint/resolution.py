"""What measurements resolve, with or without data."""

from fieldkit.layered.joint.data import Job
from fieldkit.layered.joint.result import Appraisal, Sweep
from fieldkit.survey.types import Floats


def appraise(job: Job) -> Appraisal:
    """Say what the job's measurements would resolve of `job.earth`. No values are needed."""
    raise NotImplementedError


def sweep_tau(job: Job, layer: int | None = None, taus: Floats | None = None) -> Sweep:
    """Vary the time constant of a layer, by default the first polarisable one."""
    raise NotImplementedError
