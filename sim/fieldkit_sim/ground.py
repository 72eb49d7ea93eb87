"""The ground as an instrument meets it: what any four electrodes would read, without noise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.burial import burial_of, ground_points
from fieldkit.survey.earth import Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, pair_distances
from fieldkit.survey.layout import Layout, classify, is_buried_section
from fieldkit.survey.placing import without_idle
from fieldkit.survey.types import Floats, Ints
from fieldkit_sim.cole_cole import FlatLayers, MixedDecays
from fieldkit_sim.images import TwoLayers

_DECAY_SECONDS = 0.3
_OFF_PLANE_M = 5e-3
_SPHERE_TERMS = 24
_SOURCES, _RECEIVERS = np.transpose(PAIRS)
_ALL = np.empty((0, 4), dtype=int)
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
    """A ground that has rho after a long pulse, and rho (1 - m) at the instant of switching, as in Seigel (1959)."""

    def __init__(self, earth: Earth) -> None:
        self.chargeable = any(layer.chargeability for layer in earth.layers) or any(
            block.chargeability for block in earth.blocks
        )

    @abstractmethod
    def resistance(self, abmn: Ints, instant: bool = False) -> Floats: ...

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            chargeability = 1 - self.resistance(abmn, instant=True) / self.resistance(abmn)
        # A stretched exponential, whose mean over all the windows is the chargeability.
        shape = np.exp(-np.sqrt((edges[:-1] + edges[1:]) / 2 / _DECAY_SECONDS))
        return np.outer(chargeability, shape / np.average(shape, weights=np.diff(edges)))


class ImageGround(SeigelGround):
    """One or two flat layers, exactly and at once, by the method of images."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        super().__init__(earth)
        self._electrodes = electrodes
        self._depths = np.append(0, burial_of(electrodes).depth)
        self._layers = [TwoLayers.of(earth, instant) for instant in (False, True)]
        for layers in self._layers:
            layers.orders()  # Refuses too high a contrast before the run begins.

    def resistance(self, abmn: Ints, instant: bool = False) -> Floats:
        layers, distances, depths = self._layers[instant], pair_distances(self._electrodes, abmn), self._depths[abmn]
        with np.errstate(divide="ignore", invalid="ignore"):
            if depths.any():
                return layers.buried(distances, depths[:, _SOURCES], depths[:, _RECEIVERS]) @ PAIR_SIGNS
            return layers.on_surface(distances) @ PAIR_SIGNS


@dataclass(frozen=True)
class Sphere:
    centre: tuple[float, float, float]
    radius: float
    resistivity: float
    chargeability: float = 0.0


class SphereGround(ImageGround):
    """A sphere in uniform ground under a plane, for layouts that are not lines.

    The plane doubles the sphere's whole-space Legendre series. What the sphere and its image induce in each other is
    left out.
    """

    def __init__(self, host: Layer, sphere: Sphere, electrodes: Electrodes) -> None:
        super().__init__(Earth((host,)), electrodes)
        self._host, self._sphere = host, sphere
        self.chargeable = bool(host.chargeability or sphere.chargeability)

    def resistance(self, abmn: Ints, instant: bool = False) -> Floats:
        outer, inner = _resistivity(self._host, instant), _resistivity(self._sphere, instant)
        rays = self._electrodes.locate(abmn) - self._sphere.centre
        sources, receivers = rays[:, _SOURCES], rays[:, _RECEIVERS]
        lengths = np.linalg.norm(sources, axis=-1) * np.linalg.norm(receivers, axis=-1)
        n, radius = np.arange(_SPHERE_TERMS)[:, None, None], self._sphere.radius
        terms = n * (inner - outer) / ((n + 1) * inner + n * outer) * (radius**2 / lengths) ** (n + 1) / radius
        series = np.polynomial.legendre.legval((sources * receivers).sum(axis=-1) / lengths, terms, tensor=False)
        return super().resistance(abmn, instant) + outer / np.pi * np.nan_to_num(series) @ PAIR_SIGNS


class SectionGround(SeigelGround):
    """A 2.5D earth under a line, or around holes in one plane, solved once for every pair of electrodes."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        from fieldkit.ert.forward.modelling import section_pole_responses

        super().__init__(earth)
        self._poles = [np.pad(matrix, (1, 0)) for matrix in section_pole_responses(earth, electrodes)]

    def resistance(self, abmn: Ints, instant: bool = False) -> Floats:
        poles, (a, b, m, n) = self._poles[instant], abmn.T
        return poles[a, m] - poles[a, n] - poles[b, m] + poles[b, n]


class AreaGround(SeigelGround):
    """Layers and blocks in three dimensions, under any area and its terrain, or around any set of holes."""

    def __init__(self, earth: Earth, electrodes: Electrodes) -> None:
        from fieldkit.ert.forward.fem3d.simulation import area_response

        super().__init__(earth)
        self._response = area_response(earth, electrodes)

    def resistance(self, abmn: Ints, instant: bool = False) -> Floats:
        return self._response.resistance(abmn, instant)


def ground_under(electrodes: Electrodes, earth: Earth) -> Ground:
    """Choose the way to compute this earth under these electrodes, which it numbers as `without_idle` does."""
    electrodes, _ = without_idle(electrodes)
    in_section, plain = is_section(electrodes), is_plain(electrodes) and not earth.blocks
    if any(layer.relaxation for layer in earth.layers):
        if plain and not has_holes(electrodes):
            return FlatLayers(earth, electrodes)
        return MixedDecays(earth, lambda steady: ground_under(electrodes, steady).resistance)
    mild = all(abs(TwoLayers.of(earth, instant).reflection) <= _MOST_REFLECTION for instant in (False, True))
    if plain and len(earth.layers) <= 2 and (mild or not in_section):
        return ImageGround(earth, electrodes)
    return (SectionGround if in_section else AreaGround)(earth, electrodes)


def is_section(electrodes: Electrodes) -> bool:
    """Whether the electrodes form a line, or lie in one upright plane. Refuses a layout without positions."""
    layout = classify(electrodes, _ALL)
    if layout is Layout.UNKNOWN:
        raise InputError(Notice("sim.needs-positions"))
    return is_buried_section(electrodes, _ALL) if layout is Layout.BURIED else layout is not Layout.THREE_D


def has_holes(electrodes: Electrodes) -> bool:
    return bool(burial_of(electrodes).in_hole.any())


def is_plain(electrodes: Electrodes) -> bool:
    """Whether closed forms hold: the ground is dry and level, or under a surface area any plane."""
    if electrodes.water:
        return False
    points = ground_points(electrodes)
    if is_section(electrodes) or has_holes(electrodes):
        return bool(np.ptp(points[:, 2]) == 0)
    offsets = points - points.mean(axis=0)
    slope = np.linalg.lstsq(offsets[:, :2], offsets[:, 2], rcond=None)[0]
    return bool(np.abs(offsets @ [*slope, -1]).max() <= _OFF_PLANE_M)


def _resistivity(part: Layer | Sphere, instant: bool) -> float:
    return part.resistivity * (1 - part.chargeability * instant)
