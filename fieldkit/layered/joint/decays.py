"""A uniform Cole-Cole earth for every decay curve of a survey."""

from fieldkit.layered.joint.result import DecayFits
from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Floats, Progress


def fit_decays(
    readings: Readings, apparent: Floats, pulse: float | None = None, progress: Progress | None = None
) -> DecayFits:
    """Fit each reading's windows. `apparent` is its apparent resistivity; `pulse` stands in for an unknown length."""
    raise NotImplementedError
