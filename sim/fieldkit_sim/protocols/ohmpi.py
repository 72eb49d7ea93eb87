"""An OhmPi behind its broker.

It copies these quirks of the real software. Readings are printed Python dicts, with ``np.float64(...)`` in 2024. The
2024 acknowledgement hides a failure, and a background run fails in silence. A stop waits for the reading, and in 2024
is lost during power-up. Limits are in volts and amperes (the manual says mA), replace the board's bounds, and do
nothing on a battery. The 2023 contact check looks like readings.
"""

import json
import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Any

from cyclopts import Parameter, validators

from fieldkit.console import Injection
from fieldkit_drivers.ohmpi.mqtt import STOCK_ID, STOCK_PASSWORD, STOCK_USER
from fieldkit_sim.broker import LoopbackBroker
from fieldkit_sim.damage import Damage
from fieldkit_sim.instrument import Instrument, Refused
from fieldkit_sim.protocols.ohmpi_board import Board, Software, Supply
from fieldkit_sim.site import SimulatedSite, announce

_TOPIC = f"ohmpi_{STOCK_ID}"
_POWER_UP_SECONDS = 3.0
_TICK_SECONDS = 0.005
# The 2024 software looks for a stop this often while monitoring sleeps. The 2023 software sleeps through.
_NAP_SECONDS = 5.0


def serve(
    *,
    site: SimulatedSite | None = None,
    software: Software = 2024,
    supply: Supply | None = None,
    monitoring: bool = False,
    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))] = 0,
    password: Annotated[str, Parameter(show_default=False)] = STOCK_PASSWORD,
) -> None:
    """Serve an OhmPi and its MQTT broker.

    Parameters
    ----------
    software
        The release that it runs.
    supply
        What drives the current; by default a battery for 2023 and the adjustable supply for 2024.
    monitoring
        Start in monitoring mode, asleep between two sequences.
    port
        The loopback port to listen on; 0 takes any that is free.
    password
        A password to demand instead of the stock one.
    """
    instrument = (site or SimulatedSite()).instrument()
    with (
        closing(LoopbackBroker(STOCK_USER, password, port)) as broker,
        closing(OhmPi(instrument, software, broker, supply)) as ohmpi,
    ):
        if monitoring:
            ohmpi.monitor()
        announce(f"ohmpi://{broker.target}")
        while True:
            time.sleep(1)


class _PowerLost(Exception):
    """Ends whatever the program was doing before a restart."""


class OhmPi:
    """The instrument's program: one thread obeys commands in turn, and another measures a sequence.

    Attributes
    ----------
    transmitting
        Current flows.
    status
        As in the real program, ``stopping`` is all that ends a sequence early.
    publish
        Takes each topic and payload to the broker.
    """

    def __init__(
        self, instrument: Instrument, software: Software, broker: LoopbackBroker, supply: Supply | None = None
    ) -> None:
        self._supply: Supply = supply or ("battery" if software == 2023 else "adjustable")
        self._instrument, self._software = instrument, software
        self.publish: Callable[[str, bytes], None] = broker.publish
        self._damage = Damage(instrument.options.corrupt, instrument.options.seed)
        self._silent_after, self._restart_after = instrument.options.silent, instrument.options.restart
        self._silent = False
        self._commands: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._process = 1000
        self._acting_for = threading.local()
        self._runner: threading.Thread | None = None
        self.restart()
        broker.on_message, broker.on_client = self._receive, self._wake
        self._listener = threading.Thread(target=self._listen, name="ohmpi listener", daemon=True)
        self._listener.start()

    @property
    def settings(self) -> dict[str, Any]:
        return self._board.settings

    def restart(self) -> None:
        """Lose power, and with it the settings, the sequence and the run."""
        self._process += 1
        self._board = Board(self._instrument, self._software, self._supply)
        self._sequence: list[list[int]] = []
        self.status, self.transmitting = "idle", False
        self._emit("data", "INFO", "Starting_session")

    def close(self) -> None:
        self._process += 1
        self._commands.put(None)
        self._listener.join()

    def _receive(self, topic: str, payload: bytes) -> None:
        if topic == f"{_TOPIC}/ctrl":
            self._commands.put(payload)

    def _wake(self) -> None:
        self._silent = False

    def _listen(self) -> None:
        while (payload := self._commands.get()) is not None:
            self._act(self._process, self._obey, payload.decode(errors="replace"))

    def _act(self, process: int, action: Callable[..., None], *arguments: object) -> None:
        self._acting_for.process = process
        # Like the real one, a background run that fails publishes nothing.
        with suppress(_PowerLost, ValueError, TypeError, ArithmeticError):
            action(*arguments)

    def _obey(self, text: str) -> None:
        self._log(f"Received command {text}")
        ticket, obeyed = "?", False
        if self._software == 2024:
            self.status = "idle"
        try:
            message = json.loads(text)
            ticket, name, arguments = message.get("cmd_id"), message.get("cmd"), message.get("kwargs") or {}
        except (ValueError, AttributeError) as error:
            self._log(f"Unable to decode command {text}: {error}", "WARNING")
        else:
            obeyed = self._call(str(name), arguments)
        status = obeyed if self._software == 2023 else self.status
        self._log(f"Execution report: {json.dumps({'cmd_id': ticket, 'status': status})}")

    def _call(self, name: str, arguments: Any) -> bool:
        commands: dict[str, Callable[..., None]] = {
            "update_settings": self._update_settings,
            "set_sequence": self._set_sequence,
            "run_sequence_async": self._run_sequence_async,
            "interrupt": self._interrupt,
            "rs_check": self._rs_check,
            "reset_mux": lambda cmd_id=None: self._log("All MUX switched off."),
        }
        try:
            if name not in commands:
                raise Refused("the simulator does not have this command")
            commands[name](**arguments)
        except (ValueError, TypeError, ArithmeticError) as error:
            self._log(f"Unable to execute {name}({arguments or ''}): {error}", "ERROR")
            return False
        return True

    def _update_settings(self, settings: object, cmd_id: object = None) -> None:
        if not isinstance(settings, dict):
            self.status = "idle (unable to update settings)"
            self._log("Unable to update settings.", "WARNING")
            return
        self._board.settings |= settings
        self._log(f"Acquisition parameters updated: {self._board.settings}")
        if self._software == 2024:
            self.status = "idle (acquisition updated)"

    def _set_sequence(self, sequence: Any = None, cmd_id: object = None) -> None:
        try:
            self._sequence = [list(map(int, row)) for row in sequence]
        except (ValueError, TypeError) as error:
            self._log(f"Unable to set sequence: {error}", "WARNING")

    def monitor(self) -> None:
        """Repeat the loaded sequence until interrupted, as ``run_multiple_sequences`` does."""
        self.status = "running"
        self._in_background(self._repeat_sequence)

    def _repeat_sequence(self) -> None:
        while self.status != "stopping":
            if self._sequence:
                self._run_sequence({})
            delay = self._board.settings["sequence_delay"]
            nap = delay if self._software == 2023 else _NAP_SECONDS
            for _ in range(math.ceil(delay / nap)):
                # In real time at full speed, where it would otherwise never rest.
                self._pass_time(nap, 1 if math.isinf(speed := self._instrument.clock.speed) else speed)
                if self.status == "stopping":
                    break

    def _run_sequence_async(self, cmd_id: object = None, **arguments: Any) -> None:
        self._in_background(self._run_sequence, arguments)

    def _in_background(self, action: Callable[..., None], *arguments: object) -> None:
        self._runner = threading.Thread(
            target=self._act, args=(self._process, action, *arguments), name="ohmpi sequence", daemon=True
        )
        self._runner.start()

    def _run_sequence(self, arguments: dict[str, Any]) -> None:
        if self._software == 2024:
            time.sleep(_POWER_UP_SECONDS / self._instrument.clock.speed)
        self.status, rows = "running", self._sequence
        self._log("Status: running")
        for count, row in enumerate(rows, 1):
            if self.status == "stopping":
                return
            self._play_faults()
            self._log("Starting measurement")
            a, b, m, n = row
            body, seconds = self._board.read(Injection(a, b, ((m, n),)), arguments)
            self._inject(seconds)
            self._log(body, "INFO", "data")
            self._log(f"quadrupole {count}/{len(rows)}")

    def _interrupt(self, cmd_id: object = None) -> None:
        self.status = "stopping"
        if self._runner:
            self._runner.join()
            self._log("Interrupted sequence acquisition...")
        self.status = "idle"
        self._log("Status: idle")
        if self._software == 2024:
            self._log(json.dumps({"cmd_id": cmd_id, "status": self.status}), "INFO", "data")

    def _rs_check(self, cmd_id: object = None) -> None:
        for a, b in pairwise(sorted({address for row in self._sequence for address in row})):
            self._log("Starting measurement")
            body, seconds = self._board.check(a, b)
            self._inject(seconds)
            self._log(body, "INFO", "data")

    def _play_faults(self) -> None:
        """Play the faults that strike once, after so many injections."""
        if self._instrument.injections == self._silent_after:
            self._silent, self._silent_after = True, None
        if self._instrument.injections == self._restart_after:
            self._restart_after = None
            self.restart()

    def _inject(self, seconds: float) -> None:
        self.transmitting = True
        try:
            self._pass_time(seconds, self._instrument.clock.speed)
        finally:
            self.transmitting = False

    def _pass_time(self, seconds: float, speed: float) -> None:
        now = self._instrument.clock.real_time
        ends = now() + seconds / speed
        while now() < ends:
            self._check_power()
            time.sleep(_TICK_SECONDS)

    def _check_power(self) -> None:
        if self._acting_for.process != self._process:
            raise _PowerLost

    def _log(self, body: str, level: str = "DEBUG", topic: str = "exec") -> None:
        self._check_power()
        self._emit(topic, level, body)

    def _emit(self, topic: str, level: str, body: str) -> None:
        line = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC | {self._process} | {level}: {body}\n"
        for payload in self._damage.apply(line.encode(errors="replace")).split(b"\n"):
            if payload and not self._silent:
                self.publish(f"{_TOPIC}/{topic}", payload)
