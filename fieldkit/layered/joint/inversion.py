"""One damped least-squares inversion for any one, two or three methods."""

from fieldkit.layered.joint.data import Job
from fieldkit.layered.joint.result import JointFit
from fieldkit.survey.types import Progress


def invert(job: Job, progress: Progress | None = None) -> JointFit:
    """Fit the job's data. A set without errors gets those of the error law, with a warning."""
    raise NotImplementedError
