"""What the simulated meters without a switch share: a reply that takes time, and the faults of the wire."""

import math
from abc import ABC, abstractmethod

from fieldkit_sim.damage import Damage
from fieldkit_sim.hands import Hands


class HandMovedMeter(ABC):
    """A `Device` that takes one reading at a time."""

    def __init__(self, hands: Hands) -> None:
        self._hands, self._instrument = hands, hands.instrument
        options = self._instrument.options
        self._now = self._instrument.clock.real_time
        self._damage = Damage(options.corrupt, options.seed)
        self._silent_after, self._restart_after = options.silent, options.restart
        self._silent = False
        self._started = 0
        self._due: tuple[float, list[bytes]] | None = None
        self.restart()

    @abstractmethod
    def restart(self) -> None:
        """Lose power, and with it the settings and the reading under way."""

    @abstractmethod
    def _take(self, data: bytes) -> list[bytes]:
        """Carry out the commands that these bytes complete, and return the replies that are ready at once."""

    def patience(self) -> float:
        return math.inf if self._due is None else max(0.0, self._due[0] - self._now())

    def exchange(self, data: bytes) -> bytes:
        replies = [*self._finished(), *self._take(data), *self._finished()]
        return b"" if self._silent else b"".join(map(self._damage.apply, replies))

    def _reply_after(self, seconds: float, replies: list[bytes]) -> None:
        self._due = self._now() + seconds / self._instrument.clock.speed, replies

    def _finished(self) -> list[bytes]:
        if self._due is None or self.patience() > 0:
            return []
        (_, replies), self._due = self._due, None
        return replies

    def _restarts_now(self) -> bool:
        """Count an injection, and play the faults that strike once after so many."""
        made, self._started = self._started, self._started + 1
        self._silent |= made == self._silent_after
        if made == self._restart_after:
            self.restart()
        return made == self._restart_after
