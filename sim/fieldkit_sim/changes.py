"""What happens to a simulated site as time passes. Times are seconds since monitoring began."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fieldkit import limits
from fieldkit.acquisition.timetable import seconds_in
from fieldkit.console import ConsoleUrl
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.burial import burial_of
from fieldkit.survey.earth import Block, Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import along_line
from fieldkit.survey.types import Floats, Ints
from fieldkit_sim.ground import Ground, ground_under, has_holes, is_section
from fieldkit_sim.options import READERS, SimulatorOptions

_STEPS = 10
_PLUME_PATH = (0.25, 0.75)  # Of the layout's length.
_PLUME_SHARE = 0.3  # Of the resistivity around it.
_WET_SHARE = 0.7
_FLAT_BATTERY = 0.1
_KEPT_GROUNDS = 3

Spell = tuple[float, float]


@dataclass(frozen=True)
class Changes:
    """docs/monitoring.md explains each."""

    plume: float | None = None
    wetting: float | None = None
    fails: tuple[tuple[int, float], ...] = ()
    away: tuple[Spell, ...] = ()
    battery: Spell | None = None
    at: float = 0.0
    clock: float | None = None

    @classmethod
    def from_url(cls, url: ConsoleUrl) -> Self:
        given: dict[str, Any] = {
            name: url.option(name, read, None) for name, read in TIMED.items() if name in url.options
        }
        return cls(**given)

    def is_away(self, age: float) -> bool:
        return any(start <= age < end for start, end in self.away)

    def options_at(self, options: SimulatorOptions, age: float) -> SimulatorOptions:
        """Return the faults of this time, and a date that gives it noise of its own."""
        failed = {electrode for electrode, since in self.fails if age >= since}
        supply = float(np.interp(age, self.battery, (1, _FLAT_BATTERY))) if self.battery else 1.0
        return replace(options, bad=tuple(sorted({*options.bad, *failed})), supply=supply, date=round(1000 * abs(age)))

    def ground_at(self, electrodes: Electrodes, earth: Earth, age: float) -> Ground:
        """Solve the earth at tenths of each change, and blend the two that lie around this time."""
        spans = [span for span in (self.plume, self.wetting) if span]
        times = np.unique([np.linspace(0, span, _STEPS + 1) for span in spans])
        place = float(np.interp(age, times, np.arange(len(times))))
        before, after = (
            _solved(electrodes, self.earth_at(electrodes, earth, times[step]))
            for step in (math.floor(place), math.ceil(place))
        )
        return _Blend(before, after, place % 1)

    def earth_at(self, electrodes: Electrodes, earth: Earth, age: float) -> Earth:
        places = electrodes.positions[~electrodes.remote]
        x = along_line(electrodes, places) if is_section(electrodes) else places[:, 0]
        size = float(np.ptp(x) or np.ptp(places[:, 2]))
        layers, blocks = list(earth.layers), list(earth.blocks)
        if self.plume and age > 0:
            blocks.insert(0, _plume(electrodes, earth, x, size, min(age / self.plume, 1)))
        if self.wetting:
            if len(layers) == 1:
                layers.insert(0, replace(layers[0], thickness=0.05 * size))
            share = _WET_SHARE ** min(age / self.wetting, 1)
            layers[0] = replace(layers[0], resistivity=share * layers[0].resistivity)
        return Earth(layers, blocks)


def _plume(electrodes: Electrodes, earth: Earth, x: Floats, size: float, progress: float) -> Block:
    """Return a box a fifth as wide as the layout: just under the surface, or halfway down any holes."""
    places = electrodes.positions[~electrodes.remote]
    centre = float(x.min() + np.ptp(x) * np.interp(progress, (0, 1), _PLUME_PATH))
    if has_holes(electrodes):
        heights = electrodes.positions[burial_of(electrodes).in_hole, 2]
        depth = 0.55 * float(np.ptp(heights))
        z = heights.min() + np.ptp(heights) * np.array([0.35, 0.65])
    else:
        distance = np.abs(x - centre)
        depth = 0.09 * size
        z = places[distance <= max(0.1 * size, distance.min()), 2].min() - size * np.array([0.15, 0.03])
    host = earth.layers[int(np.searchsorted(earth.base_depths, depth))]
    block = Block(
        (centre - 0.1 * size, centre + 0.1 * size),
        (float(z[0]), float(z[1])),
        _PLUME_SHARE * host.resistivity,
        host.chargeability,
    )
    if is_section(electrodes):
        return block
    middle, half = float(places[:, 1].mean()), 0.25 * float(np.ptp(places[:, 1]) or size)
    return replace(block, y=(middle - half, middle + half))


_grounds: dict[object, Ground] = {}


def _solved(electrodes: Electrodes, earth: Earth) -> Ground:
    """Each date has a console of its own, so the latest solutions are kept here."""
    key = (
        electrodes.positions.tobytes(),
        electrodes.terrain.tobytes(),
        repr(electrodes.water),
        electrodes.ground_level,
        earth,
    )
    _grounds[key] = ground = _grounds.pop(key, None) or ground_under(electrodes, earth)
    if len(_grounds) > _KEPT_GROUNDS:
        del _grounds[next(iter(_grounds))]
    return ground


@dataclass(frozen=True)
class _Blend:
    before: Ground
    after: Ground
    share: float

    @property
    def chargeable(self) -> bool:
        return self.before.chargeable

    def resistance(self, abmn: Ints) -> Floats:
        return (1 - self.share) * self.before.resistance(abmn) + self.share * self.after.resistance(abmn)

    def decay(self, abmn: Ints, edges: Floats, pulse: float) -> Floats:
        before, after = (ground.decay(abmn, edges, pulse) for ground in (self.before, self.after))
        return (1 - self.share) * before + self.share * after


def _moment(text: str) -> float:
    return 0.0 if text.strip() == "0" else seconds_in(text)


def _spell(text: str) -> Spell:
    start, dash, end = text.partition("-")
    if not dash or (spell := (_moment(start), _moment(end)))[0] >= spell[1]:
        raise InputError(Notice("sim.give-spell"))
    return spell


def _failure(text: str) -> tuple[int, float]:
    electrode, at, when = text.partition("@")
    if not (at and electrode.strip().isdecimal() and 1 <= int(electrode) <= limits.ELECTRODES.most):
        raise InputError(Notice("sim.give-failure"))
    return int(electrode), _moment(when)


TIMED: dict[str, Callable[[str], Any]] = {
    "plume": seconds_in,
    "wetting": seconds_in,
    "fails": lambda text: tuple(map(_failure, text.split(","))),
    "away": lambda text: tuple(map(_spell, text.split(","))),
    "battery": _spell,
    "at": _moment,
    "clock": READERS["speed"],
}
