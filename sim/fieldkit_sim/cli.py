"""``fieldkit-sim PROTOCOL``: serve a simulated console and print its URL."""

import math
import signal
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from cyclopts import App, CycloptsError, Parameter, validators

from fieldkit import __version__
from fieldkit.cli.output import say
from fieldkit.errors import FieldkitError, UsageError

if TYPE_CHECKING:
    from fieldkit_sim.instrument import Instrument
    from fieldkit_sim.serving import Device

app = App(
    name="fieldkit-sim",
    help="Serve a simulated console on this computer, and print its URL.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)


@Parameter(name="*")
@dataclass(frozen=True)
class Site:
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
        Per cent noise on a strong signal. Default 0.7.
    polarisation
        Strength of electrode polarisation, as a multiple of the usual. 0 switches it off.
    channels
        The most channels in one injection.
    rule
        chain or fill: each channel's M must be the N before it. Default free.
    bad
        Electrodes with a poor contact, such as 17 or 17,30.
    open
        Leads that are not connected.
    swap
        Two leads that are exchanged, such as 7,8.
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
    clip: str | None = None
    corrupt: str | None = None
    silent: str | None = None
    restart: str | None = None

    def instrument(self) -> "Instrument":
        """Return an instrument with its cable laid out."""
        from fieldkit.console import Spread
        from fieldkit.formats.electrode_table import read_electrodes
        from fieldkit.survey.electrodes import Electrodes
        from fieldkit_sim.earths import chosen_earth
        from fieldkit_sim.ground import ground_under
        from fieldkit_sim.instrument import Instrument
        from fieldkit_sim.options import Options

        if not 0.001 <= self.spacing <= 10_000:
            raise UsageError(f"cannot use --spacing {self.spacing:g}: give metres from 0.001 to 10000")
        options = Options.from_flags(asdict(self), speed=math.inf)
        count = self.electrodes or (96 if self.model else 1000)
        electrodes = read_electrodes(self.layout) if self.layout else Electrodes.line(count, self.spacing)
        addresses = {row + 1: row + 1 for row, remote in enumerate(electrodes.remote) if not remote}
        instrument = Instrument(options)
        instrument.lay_out(ground_under(electrodes, chosen_earth(options.model)), Spread(electrodes, addresses))
        return instrument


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

    def serve(self, scheme: str, device: "Device") -> None:
        from fieldkit_sim.serving import SocketServer, TerminalServer

        if self.pty and self.port:
            raise UsageError("give --port or --pty, not both")
        with closing(TerminalServer(device) if self.pty else SocketServer(device, self.port)) as server:
            print(f"{scheme}://{server.target}", flush=True)
            if sys.stderr.isatty():
                say("Give this URL to --console. Ctrl-C ends the simulator.")
            server.serve()


@app.command
def link(*, site: Site | None = None, wire: Wire | None = None) -> None:
    """Serve a console that speaks Link."""
    from fieldkit_sim.link_device import LinkDevice

    instrument = (site or Site()).instrument()
    (wire or Wire()).serve("link", LinkDevice(instrument, instrument.highest_address))


def run(arguments: Sequence[str]) -> int:
    """Serve until interrupted, and return the exit status: 0 done, 1 failed, 2 wrong usage."""
    try:
        with suppress(KeyboardInterrupt):
            app(list(arguments), exit_on_error=False, print_error=False)
    except (CycloptsError, UsageError) as error:
        say(f"fieldkit-sim: {error}\nSee 'fieldkit-sim --help'.")
        return 2
    except (FieldkitError, OSError) as error:
        say(f"fieldkit-sim: {error}")
        return 1
    return 0


def main() -> None:
    # A shell starts background jobs with Ctrl-C ignored, so both signals are set.
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.default_int_handler)
    sys.exit(run(sys.argv[1:]))
