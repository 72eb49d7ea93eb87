"""The ground as an instrument meets it: what any four electrodes would read, without noise."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fieldkit.errors import InputError
from fieldkit.survey.earth import Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, pair_distances
from fieldkit.survey.layout import Layout, classify
from fieldkit.survey.types import Floats, Ints

_DECAY_SECONDS = 0.3


class Ground(Protocol):
    """Rows of `abmn` hold numbers of electrodes on the ground, and 0 for one at infinity."""

    @property
    def chargeable(self) -> bool: ...

    def resistance(self, abmn: Ints) -> Floats:
        """Return the signed transfer resistance in ohm."""

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        """Return (readings, windows) of chargeability in V/V, between edges in seconds after a pulse is cut."""


@dataclass(frozen=True)
class UniformGround:
    """A half-space under any layout of electrodes on its surface."""

    electrodes: Electrodes
    layer: Layer

    @property
    def chargeable(self) -> bool:
        return self.layer.chargeability != 0

    def resistance(self, abmn: Ints) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.layer.resistivity / (2 * np.pi) * (1 / pair_distances(self.electrodes, abmn) @ PAIR_SIGNS)

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        return np.tile(self.layer.chargeability * _decay_shape(edges), (len(abmn), 1))


class SectionGround:
    """A 2.5D earth under a line, solved once for every pair of electrodes."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        from fieldkit.imaging.forward import pole_responses

        self.chargeable = any(part.chargeability for part in (*earth.layers, *earth.blocks))
        plain, charged = pole_responses(earth, electrodes)
        self._plain = np.pad(plain, (1, 0))
        self._charged = np.pad(charged, (1, 0)) if self.chargeable else self._plain

    def resistance(self, abmn: Ints) -> Floats:
        return _combine(self._plain, abmn)

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            chargeability = 1 - _combine(self._plain, abmn) / _combine(self._charged, abmn)
        return np.outer(chargeability, _decay_shape(edges))


def ground_under(electrodes: Electrodes, earth: Earth) -> Ground:
    """Choose the way to compute this earth under these electrodes."""
    uniform = not earth.blocks and len({(layer.resistivity, layer.chargeability) for layer in earth.layers}) == 1
    flat = np.ptp(electrodes.positions[~electrodes.remote, 2]) == 0 and not len(electrodes.terrain)
    layout = layout_of(electrodes)
    if uniform and (layout is Layout.THREE_D or (layout is Layout.LINE and flat)):
        return UniformGround(electrodes, earth.layers[0])
    require_line(electrodes)
    return SectionGround(earth, electrodes)


def layout_of(electrodes: Electrodes) -> Layout:
    return classify(electrodes, np.empty((0, 4), dtype=int))


def require_line(electrodes: Electrodes) -> None:
    match layout_of(electrodes):
        case Layout.UNKNOWN:
            raise InputError("the simulator needs the position of every electrode, and this plan lacks some")
        case Layout.BURIED:
            raise InputError("the simulator has no buried electrodes; use a plan with all of them on the surface")
        case Layout.THREE_D:
            raise InputError(
                "these electrodes do not form a line, and off a line the simulator has only uniform ground. "
                "Use sim://?model=FILE with one layer and no blocks."
            )


def _combine(poles: Floats, abmn: Ints) -> Floats:
    a, b, m, n = abmn.T
    return poles[a, m] - poles[a, n] - poles[b, m] + poles[b, n]


def _decay_shape(edges: Floats) -> Floats:
    """A stretched exponential, scaled so that its mean over all the windows is 1."""
    shape = np.exp(-np.sqrt((edges[:-1] + edges[1:]) / 2 / _DECAY_SECONDS))
    return shape / np.average(shape, weights=np.diff(edges))
