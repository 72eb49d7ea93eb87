"""A thread beside each run, which stops it when the process is ended, suspended or put to sleep."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from fieldkit.acquisition.endings import HANG_UP, RUNS, SLEEP, Endings, Interrupted

_TICK_S = 0.1
# No load keeps a thread waiting for this long. A shorter gap counts only if SIGCONT comes with it.
# Judged, not fitted. After a change, run benchmarks.soak.
_SURE_GAP_S = 5.0
_SUSPECT_GAP_S = 0.4


def read_clocks() -> tuple[float, float]:
    """Read a clock that counts sleep, and the date, which alone shows that the host of a virtual machine slept."""
    if sys.platform == "win32":
        return time.monotonic(), time.time()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)), time.time()


class Sentry:
    """Is entered by the measuring thread.

    Parameters
    ----------
    stop
        Cuts the current, and returns once the stop is out.
    minds_sleep
        Whether current flows now, or would flow next with no question asked.

    Attributes
    ----------
    cause
        What ended the run from outside, if anything did.
    slept
        The seconds of a sleep or suspension that ended it; otherwise 0.
    """

    def __init__(self, stop: Callable[[], object], minds_sleep: Callable[[], bool]) -> None:
        self._stop, self._minds_sleep = stop, minds_sleep
        # Released to wake the watch. A signal handler may not set an Event, and SimpleQueue.get waits for ever if a
        # signal breaks into it after its time-out, as SIGCONT does.
        self._bell = threading.Lock()
        self._looking = threading.Lock()
        self._seen = read_clocks()
        self._gap, self._gap_at, self._continued_at = 0.0, -1e9, 1e18
        self._over = threading.Event()
        self._held = ExitStack()
        self.thread = threading.current_thread()
        self.stop_is_out = threading.Event()
        self.interruptible = self.with_caller = False
        self.cause, self.slept = "", 0.0

    def __enter__(self) -> Self:
        self.thread, self._seen = threading.current_thread(), read_clocks()
        RUNS.append(self)
        self._held.enter_context(Endings(lent=True))
        if Endings.active and Endings.active.cause:
            self.end(Endings.active.cause)
        if sys.platform == "win32":
            from fieldkit.acquisition.windows import heeding_windows

            self._held.enter_context(heeding_windows(self.end_and_wait))
        threading.Thread(target=self._watch, name="fieldkit-sentry", daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        RUNS.remove(self)
        self._over.set()
        self.stop_is_out.set()
        self._ring()
        self._held.close()

    def end(self, cause: str) -> None:
        self.cause = self.cause or cause
        self._ring()

    def _ring(self) -> None:
        with suppress(RuntimeError):  # It is ringing already.
            self._bell.release()

    def end_and_wait(self, cause: str, seconds: float) -> None:
        """For a thread whose return lets the system go ahead."""
        if cause is not SLEEP or self._minds_sleep():
            self.end(cause)
            self._over.wait(seconds)

    def note_continued(self) -> None:
        self._continued_at = time.monotonic()

    def must_stop(self) -> bool:
        """Ask before sending current: on waking, the measuring thread may be ahead of the sentry's own."""
        with self._looking:
            before, self._seen = self._seen, read_clocks()
            if (gap := max(now - then for now, then in zip(self._seen, before, strict=True))) > _SUSPECT_GAP_S:
                self._gap, self._gap_at = gap * self._minds_sleep(), time.monotonic()
            continued = abs(self._continued_at - self._gap_at) < _SURE_GAP_S
            if self._gap > (0 if continued else _SURE_GAP_S) and not self.cause:
                self.slept = self._gap
                self.end(SLEEP)
        return bool(self.cause)

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Mark a wait that a signal may break into, since no reading can be lost by that."""
        outer, self.interruptible = self.interruptible, True
        try:
            if self.cause:
                raise Interrupted
            yield
            self.must_stop()
        finally:
            self.interruptible = outer

    def _watch(self) -> None:
        terminals = [stream for stream in (0, 2) if os.isatty(stream)]
        while not (self._over.is_set() or self.must_stop()):
            if not all(map(os.isatty, terminals)):
                terminals = []
                _hang_up()
            self._bell.acquire(timeout=_TICK_S)
        if not self._over.is_set():
            self._stop()
            self.stop_is_out.set()


def _hang_up() -> None:
    """A job that its shell has disowned or outlived gets no signal when the terminal closes."""
    for number in HANG_UP:
        if signal.getsignal(number) not in (signal.SIG_IGN, signal.SIG_DFL) and Endings.active:
            os.kill(os.getpid(), number)
