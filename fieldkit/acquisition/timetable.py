"""When the dates of a monitor are due, on the laptop's clock or on a simulator's."""

import math
import re
import time
from collections.abc import Callable
from datetime import timedelta

from fieldkit.acquisition.sentry import read_clocks
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice

_UNITS = {
    name: seconds
    for names, seconds in {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86_400,
    }.items()
    for name in names.split()
}
_SHORTEST_S, _LONGEST_S = 0.01, 366 * 86_400
_LOOK_AT_CLOCK_S = 1.0

Wait = Callable[[float], None]
"""Waits so many seconds, or raises when the monitor is stopped."""


def seconds_in(text: str) -> float:
    """Read a time such as 90s, 1.5 h or 2d. A bare number or an m could mean several things."""
    match = re.fullmatch(r"([0-9]{1,9}(?:[.,][0-9]{1,9})?|[.,][0-9]{1,9})\s*([a-z]+)", text.strip().lower())
    if not match or match[2] not in _UNITS:
        raise InputError(Notice("monitor.give-time"))
    return float(match[1].replace(",", ".")) * _UNITS[match[2]]


def interval(every: str | float | timedelta) -> float:
    """Return the seconds between dates."""
    try:
        given = every.total_seconds() if isinstance(every, timedelta) else every
        seconds = seconds_in(given) if isinstance(given, str) else float(given)
    except InputError as error:
        raise UsageError(Notice("monitor.bad-interval", text=str(every), cause=error)) from None
    if not _SHORTEST_S <= seconds <= _LONGEST_S:
        raise UsageError(Notice("monitor.interval-range", text=str(every)))
    return seconds


def dates_passed(due: float, now: float, every: float) -> int:
    """Count the dates from `due` on that are over half an interval late. It is negative if the clock was set back."""
    nearest = math.floor((now - due) / every + 0.5)
    return nearest if nearest >= 0 else nearest + 1


class LaptopClock:
    """`now` is the time of day, which may be stepped. `elapsed` never is, and counts sleep."""

    def __init__(self, wait: Wait) -> None:
        self._wait = wait

    def now(self) -> float:
        return time.time()

    def elapsed(self) -> float:
        return read_clocks()[0]

    def wait(self, seconds: float) -> None:
        """May return early, so that a step of the clock or a sleep is seen."""
        self._wait(min(seconds, _LOOK_AT_CLOCK_S))

    def spend(self, console_seconds: float) -> None:
        """Only a simulator's clock needs telling how long the console worked."""

    def on_laptop(self, moment: float) -> float:
        return moment


class PracticeClock(LaptopClock):
    """Runs `rate` times faster between dates, and stands still while fieldkit computes or is not running."""

    def __init__(self, wait: Wait, now: float, rate: float) -> None:
        super().__init__(wait)
        self._now, self._rate = now, rate

    def now(self) -> float:
        return self._now

    def elapsed(self) -> float:
        return self._now

    def wait(self, seconds: float) -> None:
        self._wait(seconds / self._rate)
        self._now += seconds

    def spend(self, console_seconds: float) -> None:
        self._now += console_seconds

    def on_laptop(self, moment: float) -> float:
        return time.time() + (moment - self._now) / self._rate


def await_date(clock: LaptopClock, due: float, every: float, last_began: float = -math.inf) -> int:
    """Wait for the next date on the grid of `due`, and return how many intervals after `due` it lies.

    `last_began` is on `clock.elapsed`. However the time of day is stepped, half an interval lies between two starts.
    """
    passed = 0
    while True:
        passed += dates_passed(due + passed * every, now := clock.now(), every)
        left = max(due + passed * every - now, last_began + every / 2 - clock.elapsed())
        if left <= 0:
            return passed
        clock.wait(left)
