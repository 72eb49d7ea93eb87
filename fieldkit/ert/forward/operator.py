"""What the pipeline needs of a way of imaging: a `ForwardOperator` for the inversion, in an `Imaging` for the rest."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from fieldkit.ert.data import Data
from fieldkit.ert.forward.fem2d.banded import BandedJacobian
from fieldkit.ert.image import Image, ImageSettings, opacity_of
from fieldkit.survey.layout import Layout, is_buried_section
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Progress

Jacobian = Floats | BandedJacobian
"""Sensitivities as (cells, readings), in single precision."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The readings in ohm that a model gives. `fields` is whatever its operator keeps for the Jacobian."""

    resistance: Floats
    fields: Any = None


class CellPoints(NamedTuple):
    """A point in each cell of an operator, in its shape, as `Earth.sample` takes them. A section has no `y`."""

    x: Floats
    z: Floats
    depth: Floats
    y: Floats | None = None


class CellGrid(NamedTuple):
    """The middles of an operator's cells in metres along each axis, depth last; and what sets the scale of detail.

    That is the electrodes' `spacing` and the depth of the `deepest`, below which detail grows coarser.
    """

    centres: Sequence[Floats]
    spacing: float
    deepest: float = 0.0


class ForwardOperator(Protocol):
    """A model is ln rho on a grid of `shape`, flattened. `factor` is each reading's geometric factor in metres."""

    shape: tuple[int, ...]
    factor: Floats

    def predict(self, ln_resistivity: Floats) -> Prediction: ...

    def jacobian(self, at: Prediction, per_ohm: Floats) -> Jacobian:
        """Return dR / d ln rho, each reading's times its `per_ohm`."""


class Imaging(ABC):
    """One way of imaging, set up for some data. A new one is a subclass, and a row in the pipeline's table.

    Attributes
    ----------
    data
        The values that it can model, with its own geometric factors.
    one_step
        Its operator holds only at low contrast, so one step is the whole inversion, and `true_resistance` checks it.
    model_error
        The operator's own relative error, which the default smoothing does not try to fit.
    most_smoothing, robust
        For one step: the arguments of `solve_one_step`.
    other_smoothings
        The image also comes at these multiples of its smoothing.
    depth_axis
        That of the image's cells.
    is_layered
        Level layers are to cost little, as they must where the electrodes all lie on the surface of a volume.
    is_flat
        The ground has no relief, which may mean that none was given.
    rehears_outliers
        Real ground often stands out as a blunder does, so the default tries dropped readings again.
    vertical_smoothing
        What suits its cells, unless the settings say. None leaves it to the inversion.
    """

    data: Data
    operator: ForwardOperator
    one_step: ClassVar = False
    other_smoothings: ClassVar[tuple[float, ...]] = ()
    model_error = 0.0
    most_smoothing = np.inf
    robust = False
    is_flat = is_layered = rehears_outliers = False
    vertical_smoothing: float | None = None
    depth_axis: ClassVar = -1

    @abstractmethod
    def __init__(self, data: Data, settings: ImageSettings, progress: Progress | None = None) -> None: ...

    @classmethod
    @abstractmethod
    def refuse_at_once(cls, survey: Survey) -> None:
        """Raise an `InputError` for a layout or a size that it cannot image, before any slow work."""

    @abstractmethod
    def shown(self, values: Floats) -> Floats:
        """Turn a value for each cell of the operator into one for each cell of the image."""

    @abstractmethod
    def coverage(self, sensitivity: Floats) -> Floats:
        """Return the same as `shown`, over each cell's area or volume."""

    @abstractmethod
    def opacity(self, coverage: Floats) -> Floats:
        """Fade the cells by their coverage, for want of an uncertainty."""

    def share_unknown(self, jacobian: Jacobian, weights: Floats) -> Floats | None:
        """Return `uncertainty.share_unknown` for the cells of the image. One step gives none."""
        return None

    def fade(self, share: Floats, coverage: Floats) -> Floats:
        """Return the opacity of cells that have this `share_unknown`."""
        return opacity_of(share)

    @abstractmethod
    def places(self) -> Floats:
        """Return `Response.x`."""

    @abstractmethod
    def image(self, **shared: Any) -> Image:
        """Add its own geometry to the fields of `Image`."""

    def for_fewer(self, data: Data, settings: ImageSettings) -> Self:
        """Set up again for some of these values, on the same cells if it can."""
        return type(self)(data, settings)

    def cell_points(self) -> CellPoints:
        """Return where to sample known ground. A way that iterates must say; a one-step image takes none."""
        raise NotImplementedError

    def cell_grid(self) -> CellGrid:
        """A way that iterates must say, for the uncertainty and for time-lapse."""
        raise NotImplementedError

    def errors(self) -> Floats:
        """Return the errors to fit with."""
        return self.data.error

    def true_resistance(self, resistivity: Floats) -> Floats:
        """Return the readings that the operator's cells really give."""
        return self.operator.predict(np.log(resistivity)).resistance

    def warnings(self) -> Iterable[str]:
        return ()

    def cautions(self) -> Iterable[str]:
        """Yield what belongs in the verdict, whatever the fit."""
        return ()


def total_sensitivity(jacobian: Jacobian, weights: Floats) -> Floats:
    """Return each cell's weighted sum of absolute sensitivities, with no second array of the Jacobian's size."""
    weights = weights.astype(np.float32)
    if isinstance(jacobian, BandedJacobian):
        return np.concatenate([total_sensitivity(block.values, weights[block.readings]) for block in jacobian.blocks])
    return np.concatenate([np.abs(jacobian[start : start + 64]) @ weights for start in range(0, len(jacobian), 64)])


def needs_volume(survey: Survey) -> bool:
    """Whether the electrodes cover an area, or lie in holes that no section passes through."""
    layout = survey.layout
    return layout is Layout.THREE_D or (
        layout is Layout.BURIED and not is_buried_section(survey.electrodes, survey.readings.abmn)
    )
