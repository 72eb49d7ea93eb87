import pytest

import fieldkit
from tests.maps.sites import UTM32, area, course, line, stored


@pytest.fixture(scope="package")
def surveys():
    """A straight line; a bent one that crosses it, kept in the next zone; and a turned grid."""
    bent = line("bent", course((20, -25), 5, bend=25), UTM32)
    return {"east": line("east", course((0, 0), 80)), "bent": bent, "yard": area("yard", (70, 20), 30)}


@pytest.fixture(scope="package")
def results(surveys):
    return {name: (fieldkit.invert_volume if name == "yard" else fieldkit.invert)(one) for name, one in surveys.items()}


@pytest.fixture
def site(tmp_path, surveys, results):
    return stored(tmp_path / "site.fieldkit", *surveys.values(), results=results)
