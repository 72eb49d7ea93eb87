"""What can be wrong on a line, and what the crew should do about it."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

import numpy as np

from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.whereabouts import whereabouts


class Cause(StrEnum):
    POOR_CONTACT = marked("poor contact")
    LOOSE_CONTACT = marked("loose contact")
    UNSTEADY_CONTACT = marked("poor or loose contact")
    OPEN_LEAD = marked("open lead")
    EXCHANGED_LEADS = marked("exchanged leads")
    POLARISATION = marked("polarisation")
    WEAK_SIGNAL = marked("signal too weak")
    LINE_NOISE = marked("noise on the whole line")
    SATURATION = marked("the console is saturated")
    CABLE = marked("faulty cable")


_ADVICE = {
    Cause.POOR_CONTACT: "quality.poor-contact",
    Cause.LOOSE_CONTACT: "quality.loose-contact",
    Cause.UNSTEADY_CONTACT: "quality.unsteady-contact",
    Cause.OPEN_LEAD: "quality.open-lead",
    Cause.EXCHANGED_LEADS: "quality.exchanged-leads",
    Cause.POLARISATION: "quality.polarised-stake",
    Cause.WEAK_SIGNAL: "quality.signal-too-weak",
    Cause.LINE_NOISE: "quality.line-noise",
    Cause.SATURATION: "quality.saturation",
}
_UNRESTED = "quality.unrested-line"


@dataclass(frozen=True)
class Fault:
    """One finding. With no electrodes, it concerns the whole line.

    Attributes
    ----------
    positions, places
        For each of its electrodes: x, y and z in metres, or None; and words that say where it is, or "".
    take_out, cable
        For a fault that followed a take-out through a roll: its console address in the first spread, and its cable if
        that is known.
    ended
        Why there is nothing left to mend, such as that the stake has been pulled up; "" while there is.
    """

    cause: Cause
    electrodes: tuple[int, ...]
    evidence: str
    positions: tuple[tuple[float, ...] | None, ...] = field(default=(), compare=False)
    places: tuple[str, ...] = field(default=(), compare=False)
    take_out: int | None = None
    cable: int | None = None
    ended: str = ""

    def on(self, layout: Electrodes) -> Self:
        """Return the fault with the positions that its electrodes have in this table."""
        rows = (layout.positions[number - 1] for number in self.electrodes)
        positions = tuple(tuple(row.tolist()) if np.isfinite(row).all() else None for row in rows)
        return replace(self, positions=positions, places=tuple(whereabouts(layout, one) for one in self.electrodes))

    @property
    def advice(self) -> Notice:
        """The cause, the evidence and, as its remedy, the action. It stands beside an electrode's number."""
        found = {"cause": self.cause, "electrodes": self.electrodes, "evidence": self.evidence}
        if self.cause is Cause.CABLE:
            code = "cables.take-out" if self.cable else "cables.take-out-or-socket"
            return Notice(
                "cables.take-out-ended" if self.ended else code, take_out=self.take_out, ended=self.ended, **found
            )
        if self.ended:
            return Notice("cables.fault-ended", ended=self.ended, **found)
        code = _UNRESTED if self.cause is Cause.POLARISATION and not self.electrodes else _ADVICE[self.cause]
        leads = {"leads": ",".join(map(str, self.electrodes))} if self.cause is Cause.EXCHANGED_LEADS else {}
        return Notice(code, **found, **leads)

    @property
    def action(self) -> str:
        return remedy.text if (remedy := self.advice.remedy) else ""

    def worded(self, then: str = "", *, placed: bool = False) -> Notice:
        """Return a whole sentence, which may end with the operator's next step. With `placed`, another says where."""
        advice = (
            Notice("quality.advice-then", advice=self.advice, step=then) if then and not self.ended else self.advice
        )
        if len(self.electrodes) == 1:
            advice = Notice("quality.on-electrode", electrode=self.electrodes[0], advice=advice)
        known = zip(self.electrodes, self.places if placed else (), strict=False)
        places = [Notice("choices.electrode-is", electrode=number, place=place) for number, place in known if place]
        return Notice("quality.fault", parts=[advice, *places])
