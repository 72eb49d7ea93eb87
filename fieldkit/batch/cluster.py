"""Dask as an executor. It needs the extra `dask`."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from importlib import import_module

from fieldkit.batch.processes import usable_cores
from fieldkit.errors import FieldkitError, UsageError

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10.0


@contextmanager
def dask_executor(address: str, jobs: int | None = None) -> Iterator[tuple[Executor, int]]:
    """Yield an executor and how many lines it takes at once. `address` is a scheduler's, or "local"."""
    if not address.strip():
        raise UsageError("--dask needs the word local, or a scheduler's address such as tcp://HOST:8786.")
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise FieldkitError(
            '--dask needs Dask, which is not installed. Add it with: python -m pip install "PATH/TO/CHECKOUT[dask]". '
            "Without --dask, the lines run on this computer's cores."
        ) from None
    with ExitStack() as stack:
        target = address
        if address.casefold() == "local":
            cluster = distributed.LocalCluster(
                n_workers=jobs or usable_cores(),
                threads_per_worker=1,
                memory_limit=None,  # An equal share would end a long line that the computer has room for.
                host=_LOOPBACK,
                dashboard_address=None,
                # Even with no dashboard, each part serves a status page.
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                worker_dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise FieldkitError(
                f"no Dask scheduler answers at {address} ({error}). Check the address, and that it is running."
            ) from error
        if not (threads := sum(client.nthreads().values())) and not jobs:
            raise FieldkitError(
                f"the Dask scheduler at {address} has no workers. Start some, or give --jobs to wait for them."
            )
        yield client.get_executor(pure=False), jobs or threads
