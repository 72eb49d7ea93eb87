"""Which slices and cuts of a volume to draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.ert.volume import Slice, Volume
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments

Numbers: TypeAlias = "float | str | Iterable[Numbers]"
"""Numbers, or text with commas between them."""


class Drawn(NamedTuple):
    slices: list[Slice]
    cuts: list[Slice]
    missed: list[str]


@dataclass(frozen=True)
class Slicing:
    """Depths and elevations in metres, and the x1, y1, x2, y2 of cuts. What is not given, the volume decides."""

    depths: tuple[float, ...] = ()
    elevations: tuple[float, ...] = ()
    cuts: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(cls, depths: Numbers = (), elevations: Numbers = (), cuts: Iterable[Numbers] = ()) -> Self:
        """Refuse what is wrong for any volume. `cuts` may also be the four numbers of one."""
        cuts = [cuts] if isinstance(cuts, str) else list(cuts)
        lines = [_numbers(cut, "cut") for cut in ([cuts] if cuts and isinstance(cuts[0], Real) else cuts)]
        for line in lines:
            if len(line) != 4 or line[:2] == line[2:]:
                raise UsageError(Notice("slices.not-a-cut", text=",".join(f"{value:.10g}" for value in line)))
        down = sorted(set(_numbers(depths, "slice_depths")))
        level = sorted(set(_numbers(elevations, "slice_elevations")), reverse=True)
        limits.SLICES.check(len(down) + len(level) + len(lines))
        return cls(tuple(down), tuple(level), tuple(lines))

    def __bool__(self) -> bool:
        return bool(self.depths or self.elevations or self.cuts)

    def through(self, volume: Volume, most_layers: int = 8, deepest: float | None = None) -> Drawn:
        """Pass over any that miss the volume. The default is layers from the top down, and cuts through its anomaly."""
        slices, cuts, missed = self._chosen(volume)
        row, column, layer = volume.main_anomaly
        count = max(1, int(((volume.depth[:-1] + volume.depth[1:]) / 2 <= (deepest or np.inf)).sum()))
        layers = np.unique(np.linspace(0, count - 1, most_layers).round().astype(int))
        if layer < count:
            layers[np.abs(layers - layer).argmin()] = layer
        return Drawn(
            slices or [volume.layer(int(one)) for one in layers],
            cuts or [volume.cut(*volume.line_of_cells(axis, at)) for axis, at in enumerate((column, row))],
            missed,
        )

    def warnings(self, result: object) -> list[str]:
        """Say what of this a result cannot show."""
        if isinstance(result, Volume):
            return self._chosen(result, samples=2).missed
        return [Notice("slices.only-of-volumes")] if self else []

    def _chosen(self, volume: Volume, **size: int) -> Drawn:
        drawn = Drawn([], [], [])
        makers = [
            *((drawn.slices, partial(volume.slice, depth)) for depth in self.depths),
            *((drawn.slices, partial(volume.slice, elevation=elevation)) for elevation in self.elevations),
            *((drawn.cuts, partial(volume.cut, *line)) for line in self.cuts),
        ]
        for made, make in makers:
            try:
                made.append(make(**size))
            except InputError as error:
                drawn.missed.append(error.notice)
        return drawn


def _numbers(given: Numbers, name: str) -> tuple[float, ...]:
    if isinstance(given, str):
        try:
            numbers = tuple(map(float, given.split(",")))
        except ValueError:
            raise UsageError(Notice("slices.not-numbers", name=name, text=given)) from None
    elif isinstance(given, Iterable):
        return tuple(number for part in given for number in _numbers(part, name))
    else:
        numbers = (float(given),)
    check_arguments(**{name: numbers})
    return numbers
