"""Faults that the crew should hear of while the cable is still on the ground."""

from collections.abc import Iterator

import numpy as np

from fieldkit.quality.leads import exchanged_leads
from fieldkit.quality.signs import wrong_sign
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints
from fieldkit.wording import listed

# Only the latest readings are looked at, and not after every injection, so that the pace holds on a long run.
_WINDOW = 2000
_INJECTIONS_A_LOOK = 8


class Watch:
    """Looks at the readings from one position of the cable, and words each fault once."""

    def __init__(self, electrodes: Electrodes) -> None:
        self._electrodes = electrodes
        self._abmn: Ints = np.empty((0, 4), dtype=np.int32)
        self._resistance: Floats = np.empty(0)
        self._unseen = 0
        self._named: set[int] = set()
        self._saturated = self._failed = False

    def add(self, readings: Readings) -> Iterator[str]:
        """Take one injection, and yield what is new to tell."""
        if not self._saturated and readings.overload.any():
            self._saturated = True
            yield "The console is saturated, so those readings will not be used. Lower the current or the voltage."
        if not self._failed and (failed := np.flatnonzero(readings.rejected != "")).size:
            self._failed = True
            electrodes = listed(number for number in readings.abmn[failed[0]].tolist() if number)
            yield f"A reading on electrodes {electrodes} {readings.rejected[failed[0]]}. Check their contacts."
        self._abmn = np.concatenate([self._abmn, readings.abmn])[-_WINDOW:]
        self._resistance = np.concatenate([self._resistance, readings.resistance])[-_WINDOW:]
        self._unseen += 1
        if self._unseen >= _INJECTIONS_A_LOOK:
            yield from self.look()

    def look(self) -> Iterator[str]:
        """Look now at what has come since the last time."""
        if not self._unseen:
            return
        self._unseen = 0
        kept = ~np.isin(self._abmn, list(self._named)).any(axis=1)
        abmn, resistance = self._abmn[kept], self._resistance[kept]
        recent = Survey(self._electrodes, Readings.of(abmn, resistance))
        if not (recent.apparent_resistivity < 0).any():
            return
        for pair in exchanged_leads(self._electrodes, abmn, resistance, wrong_sign(recent)):
            self._named.update(pair)
            advice = f"the leads of electrodes {pair[0]} and {pair[1]} look exchanged; check which is clipped to which"
            yield f"{advice[0].upper()}{advice[1:]}. Stop the current before anyone touches them."
