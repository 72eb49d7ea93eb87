"""The ground as an instrument meets it: what any four electrodes would read, without noise."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from fieldkit.errors import InputError
from fieldkit.survey.earth import Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, pair_distances
from fieldkit.survey.layout import Layout, classify
from fieldkit.survey.types import Floats, Ints

_DECAY_SECONDS = 0.3
_WEAKEST_IMAGE = 1e-9
_MOST_REFLECTION = 0.95  # Nearer to 1, the images fade too slowly.


class Ground(Protocol):
    """Rows of `abmn` hold numbers of electrodes on the ground, and 0 for one at infinity."""

    @property
    def chargeable(self) -> bool: ...

    def resistance(self, abmn: Ints) -> Floats:
        """Return the signed transfer resistance in ohm."""

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        """Return (readings, windows) of chargeability in V/V, between edges in seconds after a pulse is cut."""


class SeigelGround(ABC):
    """A ground that, when charged, acts as if each resistivity were rho / (1 - m), as in Seigel (1959)."""

    def __init__(self, earth: Earth) -> None:
        self.chargeable = any(layer.chargeability for layer in earth.layers) or any(
            block.chargeability for block in earth.blocks
        )

    @abstractmethod
    def resistance(self, abmn: Ints, charged: bool = False) -> Floats: ...

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            chargeability = 1 - self.resistance(abmn) / self.resistance(abmn, charged=True)
        # A stretched exponential, whose mean over all the windows is the chargeability.
        shape = np.exp(-np.sqrt((edges[:-1] + edges[1:]) / 2 / _DECAY_SECONDS))
        return np.outer(chargeability, shape / np.average(shape, weights=np.diff(edges)))


class ImageGround(SeigelGround):
    """One or two flat layers, exactly and at once, by the method of images."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        super().__init__(earth)
        self._electrodes = electrodes
        self._images = [_images(earth, charged) for charged in (False, True)]

    def resistance(self, abmn: Ints, charged: bool = False) -> Floats:
        depths, strengths = self._images[charged]
        with np.errstate(divide="ignore", invalid="ignore"):
            return (1 / np.hypot(pair_distances(self._electrodes, abmn)[..., None], depths)) @ strengths @ PAIR_SIGNS


class SectionGround(SeigelGround):
    """A 2.5D earth under a line, solved once for every pair of electrodes."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        from fieldkit.imaging.forward import pole_responses

        super().__init__(earth)
        self._poles = [np.pad(matrix, (1, 0)) for matrix in pole_responses(earth, electrodes)]

    def resistance(self, abmn: Ints, charged: bool = False) -> Floats:
        poles, (a, b, m, n) = self._poles[charged], abmn.T
        return poles[a, m] - poles[a, n] - poles[b, m] + poles[b, n]


def ground_under(electrodes: Electrodes, earth: Earth) -> Ground:
    """Choose the way to compute this earth under these electrodes."""
    if layout_of(electrodes) is Layout.THREE_D and len(earth.layers) == 1 and not earth.blocks:
        return ImageGround(earth, electrodes)
    require_line(electrodes)
    heights = np.append(electrodes.positions[~electrodes.remote, 2], electrodes.terrain[:, 2])
    simple = len(earth.layers) <= 2 and not earth.blocks and np.ptp(heights) == 0
    if simple and all(abs(_reflection(earth, charged)) <= _MOST_REFLECTION for charged in (False, True)):
        return ImageGround(earth, electrodes)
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


def _resistivity(layer: Layer, charged: bool) -> float:
    return layer.resistivity / (1 - layer.chargeability * charged)


def _reflection(earth: Earth, charged: bool) -> float:
    top, base = (_resistivity(earth.layers[index], charged) for index in (0, -1))
    return (base - top) / (base + top)


def _images(earth: Earth, charged: bool) -> tuple[Floats, Floats]:
    """Return the depth and strength of a unit source on the surface, and of its images in the interface."""
    top, reflection = earth.layers[0], _reflection(earth, charged)
    orders = np.arange(1, 1 + np.log(_WEAKEST_IMAGE) / np.log(abs(reflection))) if reflection else np.empty(0)
    strengths = _resistivity(top, charged) / (2 * np.pi) * np.append(1, 2 * reflection**orders)
    return np.append(0, 2 * top.thickness * orders), strengths
