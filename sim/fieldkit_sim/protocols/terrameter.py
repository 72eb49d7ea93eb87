"""A Terrameter LS behind its own SSH server, which runs no shell and serves only a temporary folder.

It copies the one command that both starts and stops, the single running program, the echo and prompt around replies,
projects that get another name than was asked for, and channels in an order of their own. A task goes on after the link
breaks, and a remote electrode is stored at the origin.
"""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from cyclopts import Parameter, validators

from fieldkit_sim.site import SimulatedSite, announce
from fieldkit_sim.terrameter.machine import Machine
from fieldkit_sim.terrameter.server import SshServer


def serve(
    *,
    site: SimulatedSite | None = None,
    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))] = 0,
    password: str = "",
    first_generation: bool = False,
    late: Annotated[float, Parameter(validator=validators.Number(gte=0, lte=600))] = 0.0,
) -> None:
    """Serve an ABEM Terrameter LS over SSH and SFTP.

    Parameters
    ----------
    port
        The loopback port to listen on; 0 takes any that is free.
    password
        A made-up password for root, to practise logging in. By default none is needed.
    first_generation
        Offer only SSH that rests on SHA-1, and no SFTP.
    late
        Seconds by which one poll in 35 is answered late.
    """
    instrument = (site or SimulatedSite()).instrument()
    with (
        TemporaryDirectory(prefix="fieldkit-terrameter-", ignore_cleanup_errors=True) as disk,
        closing(
            SshServer(Machine(instrument, Path(disk), first_generation=first_generation), port, password, late)
        ) as server,
    ):
        announce(f"terrameter://{server.target}?fingerprint={server.key.fingerprint}")
        server.serve()
