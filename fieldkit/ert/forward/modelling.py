"""The readings that an earth would give, by the solver that a survey's layout calls for."""

import numpy as np

from fieldkit.ert.forward.buried2d.simulation import buried_pole_responses, simulate_buried_survey
from fieldkit.ert.forward.fem2d.simulation import pole_responses, simulate_survey
from fieldkit.ert.forward.fem3d.simulation import simulate_area_survey
from fieldkit.ert.forward.operator import needs_volume
from fieldkit.survey.burial import is_buried
from fieldkit.survey.earth import Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import Layout, bend_notices
from fieldkit.survey.line_electrodes import check_line_electrodes
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Progress


def modelled(earth: Earth, survey: Survey, progress: Progress | None = None) -> Survey:
    check_line_electrodes(survey)
    if needs_volume(survey):
        return simulate_area_survey(earth, survey)
    if survey.layout is Layout.BURIED:
        return simulate_buried_survey(earth, survey, progress)
    return simulate_survey(earth, survey, progress).warn(*bend_notices(survey.electrodes))


def section_pole_responses(earth: Earth, electrodes: Electrodes) -> tuple[Floats, Floats]:
    """Return `pole_responses` for a line, for holes in one plane, or under water."""
    return (buried_pole_responses if is_buried(electrodes, np.empty((0, 4), int)) else pole_responses)(
        earth, electrodes
    )
