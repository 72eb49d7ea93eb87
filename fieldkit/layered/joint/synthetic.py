"""The error law, and synthetic data."""

from fieldkit.layered.joint.data import Job


def synthesise(job: Job, seed: int | None = None) -> Job:
    """Return the job with the values that `job.earth` gives. A seed adds noise. Missing errors come from the law."""
    raise NotImplementedError
