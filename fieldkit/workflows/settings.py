"""What can be asked of an inversion, and what a survey's layout calls for when nothing is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fieldkit.errors import UsageError
from fieldkit.ert.image import ImageSettings
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.notices import Notice
from fieldkit.survey.layout import Layout
from fieldkit.survey.survey import Survey
from fieldkit.ves.annealing_settings import AnnealingSettings
from fieldkit.ves.filtering import FilterChoice
from fieldkit.ves.live import SoundingChoices
from fieldkit.ves.model import Layers
from fieldkit.ves.station_curves import sounding_parts
from fieldkit.ves.station_ranges import station_ranges


@dataclass(frozen=True)
class StartLayers:
    """Layers to start from, in a form that can be compared.

    Attributes
    ----------
    resistivity, thickness, chargeability
        As in `Layers`.
    """

    resistivity: tuple[float, ...]
    thickness: tuple[float, ...]
    chargeability: tuple[float, ...] | None = None

    @classmethod
    def of(cls, layers: Layers) -> Self:
        charge = None if layers.chargeability is None else tuple(map(float, layers.chargeability))
        return cls(tuple(map(float, layers.resistivity)), tuple(map(float, layers.thickness)), charge)

    @classmethod
    def read(cls, path: AnyPath) -> Self:
        """Take the layers of a model file."""
        from fieldkit.formats.model import read_model

        if (earth := read_model(path)).blocks:
            raise UsageError(Notice("workflows.start-has-blocks", path=path))
        rows = ((layer.resistivity, layer.thickness, layer.chargeability) for layer in earth.layers)
        resistivity, thickness, chargeability = zip(*rows, strict=True)
        return cls(resistivity, thickness[:-1], chargeability if any(chargeability) else None)


@dataclass(frozen=True)
class SoundingSettings:
    """What is asked of a layered (VES) inversion.

    Attributes
    ----------
    layers, method, at, error, fixed, join, keep_all, terrain, focused, annealing, filter, stations
        As for `invert_soundings`.
    start
        The layers to start from.
    """

    layers: int | None = None
    method: str = "auto"
    at: Sequence[float] = ()
    error: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    join: bool | None = None
    keep_all: bool = False
    terrain: bool = True
    focused: bool = False
    start: StartLayers | None = None
    annealing: AnnealingSettings | None = None
    filter: str | None = None
    stations: str | None = None

    def __post_init__(self) -> None:
        """Take one form for each value, so that equal requests compare equal."""
        object.__setattr__(self, "at", tuple(np.atleast_1d(self.at).tolist()))
        object.__setattr__(self, "fixed", dict(self.fixed or {}))
        chosen = FilterChoice.named(self.filter)
        object.__setattr__(self, "filter", str(chosen) if chosen else None)
        object.__setattr__(self, "stations", ", ".join(map(str, station_ranges(self.stations))) or None)
        if self.annealing == AnnealingSettings():
            object.__setattr__(self, "annealing", None)

    def start_layers(self) -> Layers | None:
        if (start := self.start) is None:
            return None
        charge = None if start.chargeability is None else np.array(start.chargeability, float)
        return Layers(np.array(start.resistivity, float), np.array(start.thickness, float), charge)


@dataclass(frozen=True)
class DecaySettings:
    """Fit a Cole-Cole earth to each decay curve. `pulse` is in seconds, for a survey that does not state it."""

    pulse: float | None = None


ResultSettings = ImageSettings | SoundingSettings | SoundingChoices | DecaySettings


def default_settings(
    survey: Survey, error: float | None = None, keep_all: bool = False
) -> ImageSettings | SoundingSettings:
    """Ask for layers under soundings, and otherwise for an image."""
    if survey.layout is Layout.SOUNDING or sounding_parts(survey):
        return SoundingSettings(error=error, keep_all=keep_all)
    return ImageSettings(error=error, keep_all=keep_all)
