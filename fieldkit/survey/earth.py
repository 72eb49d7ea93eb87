"""A described earth: layers that follow the ground, and blocks set into them."""

from dataclasses import dataclass

import numpy as np

from fieldkit.survey.types import Floats


@dataclass(frozen=True)
class Relaxation:
    """The time constant in seconds and the exponent of a Cole-Cole law in Pelton's form."""

    tau: float
    c: float


@dataclass(frozen=True)
class Layer:
    """Resistivity in ohm m, thickness in metres (infinite for the last layer) and chargeability in V/V.

    With a `relaxation`, the resistivity and the chargeability are the rho0 and the m of its Cole-Cole law.
    """

    resistivity: float
    thickness: float = np.inf
    chargeability: float = 0.0
    relaxation: Relaxation | None = None


@dataclass(frozen=True)
class Block:
    """A box between two values of x and of z (elevation). Without `y` it has no end along strike."""

    x: tuple[float, float]
    z: tuple[float, float]
    resistivity: float
    chargeability: float = 0.0
    y: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True)
class Earth:
    """Layers from the top. A later block covers an earlier one."""

    layers: tuple[Layer, ...]
    blocks: tuple[Block, ...] = ()

    @property
    def interface_depths(self) -> Floats:
        return np.cumsum([layer.thickness for layer in self.layers[:-1]])

    def sample(self, x: Floats, z: Floats, depth: Floats, y: Floats | None = None) -> tuple[Floats, Floats]:
        """Return resistivity and chargeability at points of known elevation and depth; without `y`, of a section."""
        index = np.searchsorted(self.interface_depths, depth)
        resistivity = np.array([layer.resistivity for layer in self.layers], dtype=float)[index]
        chargeability = np.array([layer.chargeability for layer in self.layers], dtype=float)[index]
        for block in self.blocks:
            inside = (x >= min(block.x)) & (x <= max(block.x)) & (z >= min(block.z)) & (z <= max(block.z))
            if y is not None:
                inside &= (y >= min(block.y)) & (y <= max(block.y))
            resistivity = np.where(inside, block.resistivity, resistivity)
            chargeability = np.where(inside, block.chargeability, chargeability)
        return resistivity, chargeability
