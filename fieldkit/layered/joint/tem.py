"""In-loop TEM."""

from fieldkit.layered.joint.data import Tem
from fieldkit.survey.types import Floats


def late_time_resistivity(tem: Tem, voltage: Floats) -> Floats:
    """Return the apparent resistivity of each gate in ohm m, with the voltage's sign. It is for display only."""
    raise NotImplementedError
