"""``sim://``: the real Link driver, talking through pyserial to a simulator in a thread of this process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldkit.console import Capabilities, Console, ConsoleUrl, Injection, Operator, Outcome, Spread
from fieldkit.errors import ConsoleTimeout, UsageError
from fieldkit.notices import Notice
from fieldkit.survey.earth import Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.placing import without_idle
from fieldkit_drivers.link.driver import DEFAULT_BAUD, DEFAULT_TIMEOUT, LinkConsole
from fieldkit_drivers.recorder import Recorder
from fieldkit_drivers.transport import RecordedTransport, SerialTransport, timeout_seconds
from fieldkit_sim.changes import TIMED, Changes
from fieldkit_sim.earths import chosen_earth, mound_heights, ridge_blocks, ridge_ground, ridge_heights
from fieldkit_sim.ground import Ground, ground_under
from fieldkit_sim.instrument import Instrument
from fieldkit_sim.options import READERS, SimulatorOptions, read_places
from fieldkit_sim.protocols.link import LinkDevice
from fieldkit_sim.serving import SocketServer

DEFAULT_SPEED = 200.0
"""Slow enough to watch a pseudosection fill, and fast enough that an hour's survey takes 18 s."""
_SITES = {"ridge": ridge_heights, "mound": mound_heights}


def create(url: ConsoleUrl, operator: Operator) -> Console:
    """The simulator: sim://ridge, sim://mound or sim://?model=FILE"""
    url.allow_only([*READERS, *TIMED, "timeout", "transcript"])
    site = url.target.strip("/").lower()
    if site not in ("", *_SITES):
        raise UsageError(Notice("sim.no-such-site", site=url.target))
    timeout = url.option("timeout", timeout_seconds, DEFAULT_TIMEOUT)
    options, recorder = SimulatorOptions.from_url(url, DEFAULT_SPEED), Recorder.from_url(url, operator)
    return SimulatedConsole(options, operator, recorder, site=site, timeout=timeout, changes=Changes.from_url(url))


class _OwnServer(SerialTransport):
    """A port whose far end is started when it is first opened."""

    def __init__(self, device: LinkDevice) -> None:
        super().__init__("sim://", DEFAULT_BAUD)
        self._device = device
        self._server: SocketServer | None = None

    def open(self) -> None:
        if self._server is None:
            self._server = SocketServer(self._device).start()
        self._address = self._server.target
        super().open()

    def shut_down(self) -> None:
        server, self._server = self._server, None
        if server is not None:
            server.close()


class SimulatedConsole(LinkConsole):
    """Only the layout bypasses the wire: a real console learns it by being plugged into the ground."""

    def __init__(
        self,
        options: SimulatorOptions,
        operator: Operator,
        recorder: Recorder,
        *,
        site: str,
        timeout: float,
        changes: Changes | None = None,
    ) -> None:
        self.instrument = Instrument(options)
        self._port = _OwnServer(LinkDevice(self.instrument))
        super().__init__(RecordedTransport(self._port, recorder), operator, timeout)
        self._heights = _SITES.get(site)
        self._earth: Earth | None = None
        self._site: tuple[Electrodes, Ground] | None = None
        self._options, self._changes = options, changes or Changes()
        self._began_at: float | None = None
        self._set_age(0.0)

    def _set_age(self, seconds: float) -> None:
        self._age = self._changes.at + seconds
        self.instrument.options = self._changes.options_at(self._options, self._age)

    def set_date(self, began: float, now: float) -> float | None:
        """A site at which nothing happens goes by the laptop's clock."""
        self._set_age(now - began)
        if self._changes == Changes():
            return None
        self._began_at = now
        return self._changes.clock or self._options.speed

    def connect(self) -> Capabilities:
        if self._changes.is_away(self._age):
            raise ConsoleTimeout(Notice("sim.away"))
        model = self.instrument.options.model
        self._earth = None if self._heights and model is None else chosen_earth(model)
        return replace(super().connect(), electrodes=None)

    def lay_out(self, spread: Spread) -> Electrodes | None:
        if (highest := max((number for number, _ in self._changes.fails), default=0)) > (
            most := len(spread.electrodes)
        ):
            raise UsageError(Notice("sim.no-such-electrode", option="fails", electrode=highest, most=most))
        given, numbers = without_idle(spread.electrodes)
        electrodes = self._heights(given) if self._heights else given
        if self._site is None or not np.array_equal(self._site[0].positions, electrodes.positions, equal_nan=True):
            self._site = electrodes, self._ground(electrodes)
        self.instrument.lay_out(self._site[1], spread)
        if electrodes is given:
            return None
        positions = spread.electrodes.positions.copy()
        positions[numbers[1:] > 0] = electrodes.positions
        return replace(spread.electrodes, positions=positions, terrain=electrodes.terrain)

    def _ground(self, electrodes: Electrodes) -> Ground:
        if self._changes.plume or self._changes.wetting:
            return self._changes.ground_at(electrodes, self._earth or ridge_blocks(electrodes), self._age)
        return ground_under(electrodes, self._earth) if self._earth else ridge_ground(electrodes)

    def measure(self, injections: Sequence[Injection]) -> Iterator[Outcome]:
        outcomes, began_at = super().measure(injections), self._began_at
        if began_at is None:
            return outcomes
        return (replace(outcome, time=began_at + self.instrument.clock.now) for outcome in outcomes)

    def let_time_pass(self, seconds: float) -> float:
        self.instrument.clock.spend(seconds)
        return seconds / self.instrument.clock.speed

    def mend(self, places: str) -> None:
        """Send the crew to the places that the option ``mended`` takes, such as "17" or "7,line"."""
        try:
            self.instrument.mend(read_places(places))
        except ValueError as error:
            raise UsageError(Notice("sim.cannot-mend", places=places, cause=error)) from None

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._port.shut_down()
