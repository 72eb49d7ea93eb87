"""The result that a survey's layout calls for, when nobody has asked for a particular one."""

from fieldkit.imaging.invert import invert
from fieldkit.imaging.section import Section
from fieldkit.imaging.volume.invert import invert_volume
from fieldkit.imaging.volume.volume import Volume
from fieldkit.layered.model import Soundings
from fieldkit.stations.curves import sounding_parts
from fieldkit.stations.soundings import invert_soundings
from fieldkit.survey.layout import Layout
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress

Interpretation = Section | Soundings | Volume


def default_kind(survey: Survey) -> type[Interpretation]:
    """Tell which type `interpret` returns for this survey."""
    if survey.layout is Layout.SOUNDING or sounding_parts(survey):
        return Soundings
    return Volume if survey.layout is Layout.THREE_D else Section


def interpret(
    survey: Survey, *, error: float | None = None, keep_all: bool = False, progress: Progress | None = None
) -> Interpretation:
    """Return a section under a line, layers under soundings, or a 3D image under an area.

    `error` is a fraction. Raises an `InputError` that says why if the survey cannot be inverted.
    """
    kind = default_kind(survey)
    if kind is Soundings:
        return invert_soundings(survey, error=error, keep_all=keep_all, progress=progress)
    inversion = invert_volume if kind is Volume else invert
    return inversion(survey, error=error, keep_all=keep_all, progress=progress)
