"""A resistivity meter wired to a ground. It knows no protocol: every simulated console speaks for one of these."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fieldkit.console import Injection, Settings, Spread
from fieldkit.planning.plan import Rule
from fieldkit.survey.placing import without_idle
from fieldkit.survey.types import Floats, Ints
from fieldkit_sim.cole_cole import ColeColeGround
from fieldkit_sim.ground import Ground
from fieldkit_sim.options import SimulatorOptions
from fieldkit_sim.stakes import Stakes

# Shorter gaps are the laptop's own overhead. Counting them would make seeded runs differ.
_PAUSE_SECONDS = 2.0
IP_WINDOWS = 10
_SETTING_RANGES = {"pulse": (0.1, 16.0), "stacks": (1, 100), "max_voltage": (0.0, 800.0), "max_current": (0.0, 2.5)}
_MOST_WATTS = 250.0
_RECEIVER_VOLTS = 10.0
_SWITCH_SECONDS = 1.0
_CONTACT_SECONDS = 0.3
_USUAL_STACKS = 3
_WEAK_VOLTS = 5e-4  # Below this signal, noise no longer shrinks with it.
_NOISY_CONTACT_OHM = 6000.0  # A potential electrode with this contact adds as much noise again.
_POLARISATION_LEAK = 0.03  # The share of a decaying voltage that reversing the current does not cancel.
_IP_NOISE_SHARE = 0.05
_FLOATING_VOLTS = 0.05


class Clock:
    """Console time passes while the instrument works and, unless `speed` is infinite, while the operator pauses."""

    def __init__(self, speed: float, real_time: Callable[[], float] = time.monotonic) -> None:
        self.speed, self.real_time = speed, real_time
        self._now = 0.0
        self._idle_since = real_time()

    @property
    def now(self) -> float:
        return self._now

    def spend(self, seconds: float) -> float:
        """Take this much console time for a job, and return the console time at which it starts."""
        real = self.real_time()
        if real - self._idle_since > _PAUSE_SECONDS and math.isfinite(self.speed):
            self._now += (real - self._idle_since) * self.speed
        start = self._now
        self._now += seconds
        self._idle_since = real + seconds / self.speed
        return start


class Refused(ValueError):
    """The instrument cannot do what was asked."""


@dataclass(frozen=True)
class Setup:
    """The settings in force. With `ip` None, windows are recorded if the ground is chargeable."""

    pulse: float = 0.5
    stacks: int = _USUAL_STACKS
    max_voltage: float = 400.0
    max_current: float = 0.5
    ip: bool | None = None


@dataclass(frozen=True)
class Shot:
    """One injection as the meter read it, in SI units. Arrays have a row for each channel.

    `windows` lie between `window_edges`; both are None without IP. With no current, the voltages are NaN.
    """

    seconds: float
    current: float
    transmitter_voltage: float
    loop_resistance: float
    voltage: Floats
    self_potential: Floats
    scatter: Floats
    overload: bool = False
    window_edges: Floats | None = None
    windows: Floats | None = None


class Instrument:
    """Results are ready at once, and say how much console time they took. Waiting that out is the caller's job."""

    def __init__(self, options: SimulatorOptions, clock: Clock | None = None) -> None:
        self.options = options
        self.clock = clock or Clock(options.speed)
        self.setup = Setup()
        self.injections = 0
        self.stakes = Stakes(0, SimulatorOptions(seed=options.seed))
        self._ground: Ground | None = None
        self._addresses: Mapping[int, int] = {}
        self._leads: Mapping[int, int] = {}
        self._take_outs: Mapping[int, int] = {}
        self._ground_numbers: Ints = np.zeros(1, dtype=int)
        self._remotes = (0, 0)
        self._repeats: Counter[tuple[int, ...]] = Counter()

    @property
    def records_ip(self) -> bool:
        return self._ground is not None and self._ground.chargeable if self.setup.ip is None else self.setup.ip

    @property
    def highest_address(self) -> int:
        return max(self._leads, default=0)

    def lay_out(self, ground: Ground, spread: Spread) -> None:
        """Connect the cable. On the same ground as before, the stakes keep their state."""
        electrodes = spread.electrodes
        self.options.check_faults_fit(len(electrodes), max(spread.addresses, default=0))
        if ground is not self._ground:
            self._ground, self.stakes = ground, Stakes(len(electrodes), self.options)
        self._addresses, self._take_outs = spread.addresses, spread.take_outs or {}
        _, self._ground_numbers = without_idle(electrodes)
        self._clip_leads()
        surveyed = (np.flatnonzero(electrodes.remote) + 1).tolist() or [0]
        self._remotes = (surveyed[0], surveyed[-1])

    def mend(self, places: Collection[int]) -> None:
        """Do what a crew would at these electrodes. `options.WHOLE_LINE` stands for the faults of the whole line."""
        self.options = self.options.mended(places)
        if self._ground is not None:
            self.stakes.take_faults(self.options)
            self._clip_leads()

    def _clip_leads(self) -> None:
        leads = dict(self._addresses)
        for one, other in zip(self.options.swap[::2], self.options.swap[1::2], strict=True):
            if one in leads and other in leads:
                leads[one], leads[other] = leads[other], leads[one]
        self._leads = leads

    def configure(self, settings: Settings) -> None:
        """Take each setting, or the nearest that the instrument has. A limit is never raised."""
        for name, (least, most) in _SETTING_RANGES.items():
            if (value := getattr(settings, name)) is not None:
                self.setup = replace(self.setup, **{name: min(max(value, least), most)})
        if settings.ip is not None:
            self.setup = replace(self.setup, ip=settings.ip)

    def check_contacts(self, addresses: Sequence[int]) -> tuple[list[float], float]:
        """Return the contact resistance at each address, and the console time taken."""
        seconds = _CONTACT_SECONDS * len(addresses)
        self.clock.spend(seconds)
        return [self._contact(address) for address in addresses], seconds

    def inject(self, injection: Injection) -> Shot:
        self._check(injection)
        if (ground := self._ground) is None:
            raise Refused("no cable is laid out")
        setup, abmn = self.setup, self._quadripoles(injection)
        if (((on_ground := self._ground_numbers[abmn]) == 0) & (abmn > 0)).any():
            raise Refused("an electrode has no position")
        seconds = _SWITCH_SECONDS + 4 * setup.stacks * setup.pulse
        start = self.clock.spend(seconds)
        self.injections += 1

        random = self._random(abmn)
        contacts = self.stakes.contacts_now(random)
        loop = self._contact(injection.a, contacts) + self._contact(injection.b, contacts)
        if math.isinf(loop):
            unread = np.full(len(abmn), np.nan)
            return Shot(seconds, 0.0, setup.max_voltage, loop, unread, unread, unread)
        resistance = (
            ground.primary(on_ground, setup.pulse)
            if isinstance(ground, ColeColeGround)
            else ground.resistance(on_ground)
        )
        current = self._drive(loop, resistance)
        signal = resistance * current * self._shared_error(abmn)

        m, n = abmn[:, 2], abmn[:, 3]
        polarisation = self.stakes.polarisation(m, start) - self.stakes.polarisation(n, start)
        self.stakes.polarise(abmn[0, 0], abmn[0, 1], current, start + seconds)
        floating = np.array([math.isinf(self._contact(m) + self._contact(n)) for m, n in injection.pairs])
        signal = np.where(floating, 0.0, signal)
        sigma = np.where(floating, _FLOATING_VOLTS, self._noise_volts(signal, contacts[abmn]))

        drift = _POLARISATION_LEAK * polarisation
        voltage = signal + drift + sigma * random.standard_normal(len(abmn))
        # Stacks agree better than reciprocals do, because much of the error is common to them.
        spread = 0.4 * np.hypot(sigma, drift) * np.sqrt(random.chisquare(4, len(abmn)) / 4)
        size = np.maximum(np.abs(voltage), 1e-9)
        shot = Shot(
            seconds=seconds,
            current=min(current, self.options.clip),
            transmitter_voltage=current * loop,
            loop_resistance=loop,
            voltage=voltage,
            self_potential=self.stakes.self_potential[m] - self.stakes.self_potential[n] + polarisation,
            scatter=spread / size,
            overload=current > self.options.clip,
        )
        if not self.records_ip:
            return shot
        edges = setup.pulse * np.linspace(0.08, 0.88, IP_WINDOWS + 1)
        common, own = random.standard_normal((len(abmn), 1)), random.standard_normal((len(abmn), IP_WINDOWS))
        error = _IP_NOISE_SHARE * (sigma[:, None] * (common + 0.3 * own) + drift[:, None]) / size[:, None]
        return replace(shot, window_edges=edges, windows=ground.decay(on_ground, edges, setup.pulse) + error)

    def _check(self, injection: Injection) -> None:
        pairs, driven = injection.pairs, {injection.a, injection.b}
        if not 1 <= len(pairs) <= self.options.channels:
            raise Refused(f"{len(pairs)} channels were asked for, and there are {self.options.channels}")
        if len(driven) < 2 or any(m == n for m, n in pairs):
            raise Refused("a dipole has the same electrode at both ends")
        if shared := (driven - {0}).intersection(address for pair in pairs for address in pair):
            raise Refused(f"electrode {min(shared)} cannot carry current and read a voltage at once")
        if self.options.rule is not Rule.FREE and any(one[1] != other[0] for one, other in pairwise(pairs)):
            raise Refused("each channel's M must be the N of the channel before it")

    def _contact(self, address: int, contacts: Floats | None = None) -> float:
        is_broken = self._take_outs.get(address, address) in self.options.broken
        if is_broken or address in self.options.open or (address and address not in self._leads):
            return math.inf
        return float((self.stakes.contact if contacts is None else contacts)[self._leads.get(address, 0)])

    def _quadripoles(self, injection: Injection) -> Ints:
        """Follow the leads to the ground. The first surveyed remote carries current, and the last one reads."""
        driving, reading = self._remotes
        if driving == reading and 0 in (injection.a, injection.b):
            reading = 0
        a, b = (self._leads.get(address, driving) for address in (injection.a, injection.b))
        return np.array(
            [[a, b, *(self._leads.get(end, reading if end == 0 else 0) for end in pair)] for pair in injection.pairs]
        )

    def _drive(self, loop: float, resistance: Floats) -> float:
        """Return the most current that the limits of the transmitter and the range of the receiver allow."""
        in_range = _RECEIVER_VOLTS / max(float(np.abs(resistance).max()), 1e-9)
        most = min(self.setup.max_current, self.options.weak)
        return self.options.supply * min(most, self.setup.max_voltage / loop, math.sqrt(_MOST_WATTS / loop), in_range)

    def _noise_volts(self, signal: Floats, contacts: Floats) -> Floats:
        # A loose stake also shifts where the current enters, so it shows at A or B too, though less.
        pickup = np.hypot(1, (contacts * [0.5, 0.5, 1, 1]).max(axis=1) / _NOISY_CONTACT_OHM)
        stacking = math.sqrt(_USUAL_STACKS / self.setup.stacks)
        own = self.options.noise * pickup * np.hypot(signal, _WEAK_VOLTS * stacking)
        return np.hypot(own, self.options.hum * stacking)

    def _shared_error(self, abmn: Ints) -> Floats | float:
        """Return a factor that belongs to each quadripole on every date, as a misplaced stake or a leak would give."""
        if not self.options.shared:
            return 1.0
        seeds = ([self.options.seed, 1, *sorted(row[:2]), *sorted(row[2:])] for row in abmn.tolist())
        return np.exp(self.options.shared * np.array([np.random.default_rng(seed).standard_normal() for seed in seeds]))

    def _random(self, abmn: Ints) -> np.random.Generator:
        """Seed by what is measured, so that a resumed run does not play the same noise again."""
        key = (*abmn[0, :2].tolist(), *abmn[:, 2:].ravel().tolist())
        self._repeats[key] += 1
        date = [self.options.date] if self.options.date else []
        return np.random.default_rng([self.options.seed, self._repeats[key], len(key), *key, *date])
