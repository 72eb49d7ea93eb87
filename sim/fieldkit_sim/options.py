"""The options that every simulator shares, whether they come from a URL or from the command line."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from fieldkit import limits
from fieldkit.console import ConsoleUrl
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.planning.plan import Rule

WHOLE_LINE = 0


@dataclass(frozen=True)
class SimulatorOptions:
    """In SI units and fractions. ``fieldkit-sim link --help`` explains each but `supply` and `date`."""

    model: Path | None = None
    seed: int = 0
    speed: float = math.inf
    noise: float = 0.007
    polarisation: float = 1.0
    channels: int = 1000
    rule: Rule = Rule.FREE
    bad: tuple[int, ...] = ()
    open: tuple[int, ...] = ()
    swap: tuple[int, ...] = ()
    loose: tuple[int, ...] = ()
    polarised: tuple[int, ...] = ()
    hum: float = 0.0
    weak: float = math.inf
    clip: float = math.inf
    corrupt: float = 0.0
    silent: int | None = None
    restart: int | None = None
    shared: float = 0.0
    supply: float = 1.0
    date: int = 0
    broken: tuple[int, ...] = ()

    @classmethod
    def from_url(cls, url: ConsoleUrl, speed: float) -> Self:
        given: dict[str, Any] = {
            name: url.option(name, read, None) for name, read in READERS.items() if name in url.options
        }
        return cls._of({"speed": speed} | given)

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any], speed: float) -> Self:
        """Read the text of command-line flags, which is None for one that was not given."""
        values: dict[str, Any] = {"speed": speed}
        for name, read in READERS.items():
            if (text := flags.get(name)) is not None:
                try:
                    values[name] = read(text)
                except ValueError as error:
                    raise UsageError(Notice("sim.bad-flag", name=name, text=text, cause=error)) from None
        return cls._of(values)

    @classmethod
    def _of(cls, values: dict[str, Any]) -> Self:
        # Whoever asks for no noise wants exact readings, which polarised stakes would spoil.
        if values.get("noise") == 0:
            values.setdefault("polarisation", 0.0)
        mended = values.pop("mended", ())
        return cls(**values).mended(mended)

    def mended(self, places: Collection[int]) -> Self:
        """Return the options without the faults at these electrodes. `WHOLE_LINE` stands for those of the line."""

        def others(numbers: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(number for number in numbers if number not in places)

        pairs = zip(self.swap[::2], self.swap[1::2], strict=True)
        sound = replace(
            self,
            bad=others(self.bad),
            open=others(self.open),
            broken=others(self.broken),
            loose=others(self.loose),
            polarised=others(self.polarised),
            swap=tuple(lead for pair in pairs if others(pair) == pair for lead in pair),
        )
        if WHOLE_LINE not in places:
            return sound
        return replace(sound, hum=0.0, weak=math.inf, clip=math.inf, polarisation=min(self.polarisation, 1.0))

    def check_faults_fit(self, electrodes: int, addresses: int) -> None:
        """Refuse a fault that could never show."""
        for name, numbers, most in (
            ("bad", self.bad, electrodes),
            ("loose", self.loose, electrodes),
            ("polarised", self.polarised, electrodes),
            ("open", self.open, addresses),
            ("broken", self.broken, addresses),
            ("swap", self.swap, addresses),
        ):
            if numbers and max(numbers) > most:
                raise UsageError(Notice("sim.no-such-electrode", option=name, electrode=max(numbers), most=most))


def _number(least: float, most: float, advice: str, unit: float = 1.0) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = float(text.strip().removesuffix("%").replace(",", "."))
        except ValueError:
            raise InputError(advice) from None
        if not least <= value <= most:
            raise InputError(advice)
        return value * unit

    return read


def _whole(least: int, most: int, advice: str) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) <= most:
            raise InputError(advice)
        return int(text)

    return read


def _speed(text: str) -> float:
    if text.strip().lower() == "max":
        return math.inf
    return _number(0.01, math.inf, Notice("sim.give-speed"))(text)


def _electrodes(text: str) -> tuple[int, ...]:
    read = _whole(1, limits.ELECTRODES.most, Notice("sim.give-electrodes"))
    return tuple(read(item) for item in text.split(","))


def read_places(text: str) -> tuple[int, ...]:
    """Read what a crew has mended: electrode numbers, and "line" for the faults of the whole line."""
    read = _whole(1, limits.ELECTRODES.most, Notice("sim.give-places"))
    return tuple(WHOLE_LINE if item.strip().lower() == "line" else read(item) for item in text.split(","))


def _pairs(text: str) -> tuple[int, ...]:
    leads = _electrodes(text)
    if len(leads) % 2 or len(set(leads)) < len(leads):
        raise InputError(Notice("sim.give-pair"))
    return leads


def _rule(text: str) -> Rule:
    if text.lower() not in tuple(Rule):
        raise InputError(Notice("sim.give-rule"))
    return Rule(text.lower())


def _path(text: str) -> Path:
    if not text:
        raise InputError(Notice("sim.give-model"))
    return Path(text).expanduser()


_injections = _whole(0, 10**9, Notice("sim.give-injections"))

READERS: dict[str, Callable[[str], Any]] = {
    "model": _path,
    "seed": _whole(0, 2**64, Notice("sim.give-seed")),
    "speed": _speed,
    "noise": _number(0, 100, Notice("sim.give-percent"), 0.01),
    "shared": _number(0, 100, Notice("sim.give-percent"), 0.01),
    "polarisation": _number(0, 1000, Notice("sim.give-strength")),
    "channels": _whole(1, 1000, Notice("sim.give-channels")),
    "rule": _rule,
    "bad": _electrodes,
    "open": _electrodes,
    "broken": _electrodes,
    "swap": _pairs,
    "loose": _electrodes,
    "polarised": _electrodes,
    "hum": _number(0, 10_000, Notice("sim.give-voltage"), 0.001),
    "weak": _number(0.001, 10_000, Notice("sim.give-current"), 0.001),
    "mended": read_places,
    "clip": _number(0.001, 10_000, Notice("sim.give-current"), 0.001),
    "corrupt": _number(0, 100, Notice("sim.give-percent"), 0.01),
    "silent": _injections,
    "restart": _injections,
}
"""For each option, what turns its text into its value or raises InputError with advice."""
