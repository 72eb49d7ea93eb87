"""The options of `sounding --method anneal`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cyclopts import Parameter

from fieldkit.errors import UsageError

if TYPE_CHECKING:
    from fieldkit.layered.annealing_settings import AnnealingSettings
    from fieldkit.layered.model import Layers


@Parameter(name="*", group="Annealing")
@dataclass(frozen=True)
class AnnealingOptions:
    """How to anneal.

    Parameters
    ----------
    start
        A model file whose layers are the start. By default it is a seven-position file's own, or the automatic fit.
    published
        Search as López González (2019) does: smoothed curves, independent trials, and the last accepted model.
    trials
        Trials for each stage: 5000 by default, or 10000 as published.
    bounds
        How far resistivity, chargeability and thickness may move from the start, in per cent, such as 50,50,30. By
        default a factor of ten, or 50 % as published.
    good_enough
        Keep the start if it fits within this many per cent: 0 by default, or 5 as published.
    seed
        Picks the random trials. The same seed gives the same layers.
    """

    start: Path | None = None
    published: bool = False
    trials: int | None = None
    bounds: str | None = None
    good_enough: float | None = None
    seed: int = 0

    def settings(self, method: str) -> "AnnealingSettings":
        from fieldkit.layered.annealing_settings import AnnealingSettings

        given = [name for name, value in vars(self).items() if value != getattr(AnnealingOptions, name)]
        if given and method != "anneal":
            raise UsageError(f"--{given[0].replace('_', '-')} goes with --method anneal.")
        return AnnealingSettings(
            self.published, self.trials, bounds=self._shares(), good_enough=self.good_enough, seed=self.seed
        )

    def start_layers(self) -> "Layers | None":
        import numpy as np

        from fieldkit.formats.model import read_model
        from fieldkit.layered.model import Layers

        if self.start is None:
            return None
        earth = read_model(self.start)
        if earth.blocks:
            raise UsageError(f"{self.start} has blocks, but a start model can have only layers.")
        rows = [(layer.resistivity, layer.thickness, layer.chargeability) for layer in earth.layers]
        resistivity, thickness, chargeability = np.array(rows, dtype=float).T
        return Layers(resistivity, thickness[:-1], chargeability if chargeability.any() else None)

    def _shares(self) -> tuple[float, float, float] | None:
        if self.bounds is None:
            return None
        try:
            shares = [float(word) / 100 for word in self.bounds.replace("%", " ").replace(",", " ").split()]
            resistivity, chargeability, thickness = shares * 3 if len(shares) == 1 else shares
        except ValueError:
            raise UsageError(
                f"--bounds takes one percentage, or three for resistivity, chargeability and thickness, such as "
                f"50,50,30; not {self.bounds!r}."
            ) from None
        return resistivity, chargeability, thickness
