from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit import Earth, ImageSettings, PlanOptions


def one_step(**options):
    survey = fieldkit.forward(fieldkit.plan(PlanOptions(reciprocals=0, **options)), Earth.layered([100]))
    return survey, fieldkit.result_for(survey, ImageSettings(method="linear")).result


def with_ground(image, law):
    """The image with resistivity from a law of x and depth, so that what is read from it has a closed form."""
    if isinstance(image, fieldkit.Section):
        x, z = image.centres
        depth = np.interp(x, image.x[0], image.z[0]) - z
    else:
        x, depth = image.centres[..., 0], (image.depth[:-1] + image.depth[1:]) / 2
    return replace(image, resistivity=law(x, depth), uncertainty=np.full(x.shape, 0.1))


@pytest.fixture(scope="session")
def line():
    """A survey of 40 m on level ground, and its section."""
    return one_step(line=21, spacing=2, levels=6)


@pytest.fixture(scope="session")
def section(line):
    return with_ground(line[1], lambda x, depth: 100 * np.exp(depth / 4 - x / 40))


@pytest.fixture(scope="session")
def volume():
    return with_ground(one_step(grid=(5, 5), spacing=3)[1], lambda x, depth: 100 * np.exp(depth / 4 - x / 40))
