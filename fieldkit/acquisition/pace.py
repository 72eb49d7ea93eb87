"""The time that a run takes, and the rest that its electrodes are owed."""

import statistics
from collections import deque

import numpy as np

from fieldkit.planning.blocks import rest_needed
from fieldkit.survey.types import Ints

# No instrument switches and stacks faster. A console that does is a simulator, and no stake is there to wait for.
_QUICKEST_REAL_INJECTION_S = 0.5


class Pace:
    """Keeps two clocks: the console's, and the laptop's, which differ only on a simulator."""

    def __init__(self, electrodes: int) -> None:
        self.injections = 0
        self.seconds = self.console_seconds = 0.0
        self._latest: deque[tuple[float, float]] = deque(maxlen=9)
        self._rested = np.full(electrodes + 1, np.inf)

    def count(self, driven: Ints, seconds: float, console_seconds: float | None) -> None:
        """Note one injection, between the electrodes `driven`."""
        console_seconds = seconds if console_seconds is None else console_seconds
        self.injections += 1
        self.seconds += seconds
        self.console_seconds += console_seconds
        self._latest.append((seconds, console_seconds))
        self.idle(console_seconds)
        self._rested[driven] = 0.0

    def idle(self, console_seconds: float) -> None:
        self._rested += console_seconds

    @property
    def seconds_each(self) -> float:
        """The usual console time of the latest injections; 0 before the first."""
        return statistics.median(each for _, each in self._latest) if self._latest else 0.0

    def rest_before(self, abmn: Ints, injection: Ints) -> float:
        """Return the console seconds to wait, so that none of these readings finds a stake still polarised."""
        if not self._latest:
            return 0.0
        return rest_needed(self._rested, abmn, injection, self.seconds_each)

    @property
    def laptop_share(self) -> float:
        """How many seconds pass on the laptop for one on the console; 0 if the console is too quick to be real."""
        laptop, console = map(statistics.median, zip(*self._latest, strict=True))
        return 0.0 if laptop < _QUICKEST_REAL_INJECTION_S else laptop / max(console, laptop)
