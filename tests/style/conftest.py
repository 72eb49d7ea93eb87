import numpy as np
import pytest

from fieldkit import invert
from tests.ert.fem import lines


@pytest.fixture(scope="session")
def section():
    """A line of 26 m at an elevation of 120 m, over a contact between 100 and 10 ohm m."""
    electrodes, abmn = lines.electrodes_at(2.0 * np.arange(14), 120), lines.mixed(14)
    return invert(lines.measured(electrodes, abmn, lines.exact(lines.vertical_contact(100, 13, 10), electrodes, abmn)))
