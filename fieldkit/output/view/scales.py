"""The colour scales of a page. Results that share one are recoloured together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from matplotlib.colors import LogNorm

from fieldkit.output.figures.quantities import Coloured
from fieldkit.survey.types import Floats

# Odd, so that no change has the middle colour.
_COLOURS = 65


@dataclass(frozen=True)
class Scale:
    """Limits, and the `least` and `most` values, are logarithms unless the `spacing` is linear."""

    label: str
    spacing: str
    colours: list[list[int]]
    low: float
    high: float
    least: float
    most: float

    @classmethod
    def of(cls, key: str, quantity: Coloured, seen: Floats) -> Self:
        """`seen` are those of its `evenly_spaced` values that are resolved."""
        ends = np.log(quantity.scale.get_clim()) if _is_logarithmic(quantity) else quantity.scale.get_clim()
        spacing = "log" if _is_logarithmic(quantity) else "change" if key == "change" else "linear"
        colours = quantity.scale.cmap((np.arange(_COLOURS) + 0.5) / _COLOURS, bytes=True)[:, :3].tolist()
        extremes = np.append(seen[np.isfinite(seen)], ends)
        return cls(quantity.label, spacing, colours, ends[0], ends[1], extremes.min(), extremes.max())

    def with_room_for(self, other: Self) -> Self:
        ends = {"low": min(self.low, other.low), "high": max(self.high, other.high)}
        extremes = {"least": min(self.least, other.least), "most": max(self.most, other.most)}
        return replace(self, **ends, **extremes)  # type: ignore[arg-type]


def evenly_spaced(quantity: Coloured) -> Floats:
    return np.log(quantity.values) if _is_logarithmic(quantity) else quantity.values


def _is_logarithmic(quantity: Coloured) -> bool:
    return isinstance(quantity.scale.norm, LogNorm)


class Palette:
    """Numbers the scales. If they are `shared`, there is one for each quantity."""

    def __init__(self, shared: bool) -> None:
        self._scales: list[Scale] = []
        self._by_key: dict[str, int] | None = {} if shared else None

    def add(self, key: str, scale: Scale, widens: bool = True) -> int:
        """Return the number of the scale. One that `widens` the shared limits brings them out to its own."""
        number = len(self._scales) if self._by_key is None else self._by_key.setdefault(key, len(self._scales))
        if number == len(self._scales):
            self._scales.append(scale)
        else:
            old = self._scales[number]
            self._scales[number] = old.with_room_for(scale if widens else replace(scale, low=old.low, high=old.high))
        return number

    def common(self, choices: Iterable[dict[str, int]]) -> dict[str, int]:
        """Return, for each quantity, one scale that serves all these results."""
        common: dict[str, int] = {}
        for key, number in (pair for chosen in choices for pair in chosen.items()):
            if key not in common:
                common[key] = self.add(key, self._scales[number])
            self._scales[common[key]] = self._scales[common[key]].with_room_for(self._scales[number])
        return common

    def values(self) -> list[dict[str, Any]]:
        return [vars(scale) for scale in self._scales]
