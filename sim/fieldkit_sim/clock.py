"""The console's own time, which runs faster than the laptop's."""

import math
import time
from collections.abc import Callable

# Shorter gaps are the laptop's own overhead. Counting them would make seeded runs differ.
_PAUSE_SECONDS = 2.0


class Clock:
    """Console time passes while the instrument works and, unless `speed` is infinite, while the operator pauses."""

    def __init__(self, speed: float, real_time: Callable[[], float] = time.monotonic) -> None:
        self.speed, self.real_time = speed, real_time
        self._now = 0.0
        self._idle_since = real_time()

    def spend(self, seconds: float) -> float:
        """Take this much console time for a job, and return the console time at which it starts."""
        real = self.real_time()
        if real - self._idle_since > _PAUSE_SECONDS and math.isfinite(self.speed):
            self._now += (real - self._idle_since) * self.speed
        start = self._now
        self._now += seconds
        self._idle_since = real + seconds / self.speed
        return start
