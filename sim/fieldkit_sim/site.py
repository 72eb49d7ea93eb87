"""The command-line options that every protocol's `serve` command shares."""

import math
import sys
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from typing import Annotated

from cyclopts import Parameter, validators

from fieldkit.cli.output import say
from fieldkit.console import Spread
from fieldkit.errors import UsageError
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit_sim.cli import SERVING
from fieldkit_sim.earths import chosen_earth
from fieldkit_sim.ground import ground_under
from fieldkit_sim.instrument import Instrument
from fieldkit_sim.options import SimulatorOptions
from fieldkit_sim.serving import Device, SocketServer, TerminalServer


@Parameter(name="*")
@dataclass(frozen=True)
class SimulatedSite:
    """The ground and the instrument, which are the same behind every protocol.

    Parameters
    ----------
    electrodes
        How many electrodes the flat line has. Default 1000, or 96 with --model, which takes time to solve.
    spacing
        Metres between them.
    layout
        An electrode table to use instead of the flat line. Row N is address N.
    model
        A model file to use instead of the default earth.
    seed
        Picks the noise, the contacts and the damaged lines. Default 0.
    speed
        Times real time, or max (the default).
    noise
        Per cent noise on a strong signal. Default 0.7. With 0, readings are exact.
    shared
        Per cent error that each quadripole has every time, so that dates share it. Default 0.
    polarisation
        Strength of electrode polarisation, as a multiple of the usual. Default 0, or 1 with --speed 1.
    channels
        The most channels in one injection.
    rule
        chain or fill: each channel's M must be the N before it. Default free.
    bad
        Electrodes with a poor contact, such as 17 or 17,30.
    open
        Leads that are not connected.
    broken
        Take-outs that are broken in their cable, and are carried with it.
    swap
        Two leads that are exchanged, such as 7,8.
    loose
        Electrodes whose contact passes a check, but comes and goes.
    polarised
        Electrodes that keep their charge for many minutes.
    hum
        Noise on the whole line, in mV.
    weak
        The most current that a flat battery gives, in mA.
    mended
        Electrodes whose faults are mended; the word line for hum, weak, clip and strong polarisation.
    clip
        The current in mA at which the ammeter saturates.
    corrupt
        Per cent of lines that are damaged on the wire.
    silent
        Fall silent after this many injections, until a client connects anew.
    restart
        Restart once, after this many injections.
    """

    electrodes: Annotated[int | None, Parameter(validator=validators.Number(gte=2))] = None
    spacing: float = 1.0
    layout: str | None = None
    model: str | None = None
    seed: str | None = None
    speed: str | None = None
    noise: str | None = None
    polarisation: str | None = None
    channels: str | None = None
    rule: str | None = None
    bad: str | None = None
    open: str | None = None
    swap: str | None = None
    loose: str | None = None
    polarised: str | None = None
    hum: str | None = None
    weak: str | None = None
    mended: str | None = None
    clip: str | None = None
    corrupt: str | None = None
    silent: str | None = None
    restart: str | None = None
    shared: str | None = None
    broken: str | None = None

    def instrument(self) -> Instrument:
        """Return an instrument with its cable laid out."""
        if not 0.001 <= self.spacing <= 10_000:
            raise UsageError(Notice("sim.bad-spacing", spacing=self.spacing))
        options = SimulatorOptions.from_flags(asdict(self), speed=math.inf)
        if self.polarisation is None and options.speed != 1:
            # Only in real time can it tell for how long a client has let the stakes rest.
            options = replace(options, polarisation=0.0)
        electrodes = self.laid_out()
        addresses = {row + 1: row + 1 for row, remote in enumerate(electrodes.remote) if not remote}
        instrument = Instrument(options)
        instrument.lay_out(ground_under(electrodes, chosen_earth(options.model)), Spread(electrodes, addresses))
        return instrument

    def laid_out(self) -> Electrodes:
        if self.layout:
            from fieldkit.formats.electrode_table import read_electrodes

            return read_electrodes(self.layout)
        return Electrodes.line(self.electrodes or (96 if self.model else 1000), self.spacing)


@Parameter(name="*")
@dataclass(frozen=True)
class Wire:
    """Where a serial protocol is served.

    Parameters
    ----------
    port
        The loopback port to listen on; 0 takes any that is free.
    pty
        Serve on a pseudo-terminal instead of a socket (not on Windows).
    """

    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))] = 0
    pty: bool = False

    def serve(self, scheme: str, device: Device) -> None:
        if self.pty and self.port:
            raise UsageError(Notice("sim.port-or-pty"))
        with closing(TerminalServer(device) if self.pty else SocketServer(device, self.port)) as server:
            announce(f"{scheme}://{server.target}")
            server.serve()


def announce(url: str) -> None:
    """Print the URL as the first line of output. Call this once the server is listening."""
    print(url, flush=True)
    if sys.stderr.isatty():
        say(SERVING)
