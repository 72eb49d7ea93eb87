"""The earths that the simulator has built in."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldkit.formats.model import read_model
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import along_line
from fieldkit.survey.types import Floats

DEFAULT_EARTH = Earth((Layer(100, thickness=2, chargeability=0.005), Layer(300, chargeability=0.02)))
"""What lies under a simulator that is given no other earth."""

_RELIEF = 0.085  # Of the line's length, which makes the steepest slope about 17 degrees.
_CREST = 0.45
# On a long roll-along the body stays within reach of one spread.
_MOST_GAPS = 47


def chosen_earth(model: Path | None) -> Earth:
    return DEFAULT_EARTH if model is None else read_model(model)


def ridge_heights(electrodes: Electrodes) -> Electrodes:
    """Return a line of electrodes draped over the ridge, or the same object if it already has heights."""
    if np.nan_to_num(electrodes.positions[~electrodes.remote, 2]).any() or len(electrodes.terrain):
        return electrodes
    x, _ = _profile(electrodes)
    length = x[-1] - x[0]
    share = np.clip((along_line(electrodes, electrodes.positions) - x[0]) / length, 0, 1)
    shape = np.exp(-(((share - _CREST) / 0.27) ** 2)) + 0.3 * share
    positions = electrodes.positions.copy()
    positions[:, 2] = np.round(_RELIEF * length * shape, 3)
    return replace(electrodes, positions=positions)


def ridge_earth(electrodes: Electrodes) -> Earth:
    """Return the earth of ``sim://ridge`` under electrodes that have their heights. Its one block is the body."""
    x, z = _profile(electrodes)
    length = float(x[-1] - x[0])
    gap = length / (len(x) - 1)
    size = min(length, _MOST_GAPS * gap)
    centre = float(x[0]) + 0.52 * length
    sides = (centre - 0.09 * size, centre + 0.09 * size)
    top = float(np.interp(np.linspace(*sides, 25), x, z).min()) - 0.02 * size
    body = Block(x=sides, z=(top - 0.08 * size, top), resistivity=25, chargeability=0.06)
    return Earth((Layer(160, thickness=0.02 * size, chargeability=0.004), Layer(250, chargeability=0.003)), (body,))


def _profile(electrodes: Electrodes) -> tuple[Floats, Floats]:
    places = electrodes.positions[~electrodes.remote]
    x = along_line(electrodes, places)
    order = np.argsort(x)
    return x[order], places[order, 2]
