"""What can be wrong on a line, and what the crew should do about it."""

from dataclasses import dataclass
from enum import StrEnum

from fieldkit.wording import sentence


class Cause(StrEnum):
    POOR_CONTACT = "poor contact"
    LOOSE_CONTACT = "loose contact"
    UNSTEADY_CONTACT = "poor or loose contact"
    OPEN_LEAD = "open lead"
    EXCHANGED_LEADS = "exchanged leads"
    POLARISATION = "polarisation"
    WEAK_SIGNAL = "signal too weak"
    LINE_NOISE = "noise on the whole line"
    SATURATION = "the console is saturated"


_ACTIONS = {
    Cause.POOR_CONTACT: "water it or drive it deeper",
    Cause.LOOSE_CONTACT: "tighten its clip and firm the stake",
    Cause.UNSTEADY_CONTACT: "water it and tighten its clip",
    Cause.OPEN_LEAD: "check its clip and its take-out",
    Cause.EXCHANGED_LEADS: "check which is clipped to which",
    Cause.POLARISATION: "clean or replace the stake",
    Cause.WEAK_SIGNAL: "check the battery, raise the current or stack more",
    Cause.LINE_NOISE: "move the cable away from power lines and fences, or stack more",
    Cause.SATURATION: "lower the current or the voltage",
}
_REST = "let the electrodes rest for longer, as a rested order and a repeat do"
ACTIONS = (*_ACTIONS.values(), _REST)


@dataclass(frozen=True)
class Fault:
    """One finding. With no electrodes, it concerns the whole line."""

    cause: Cause
    electrodes: tuple[int, ...]
    evidence: str

    @property
    def action(self) -> str:
        return _REST if self.cause is Cause.POLARISATION and not self.electrodes else _ACTIONS[self.cause]

    @property
    def advice(self) -> str:
        """The cause, the evidence and the action, to stand beside an electrode's number."""
        if self.cause is Cause.EXCHANGED_LEADS:
            return "the leads of electrodes {} and {} look exchanged; ".format(*self.electrodes) + self.action
        return f"{self.cause} ({self.evidence}); {self.action}"

    def worded(self, then: str = "") -> str:
        """Return a whole sentence, which may end with a next step such as "press R"."""
        subject = f"electrode {self.electrodes[0]}: " if len(self.electrodes) == 1 else ""
        return sentence(f"{subject}{self.advice}{then and f', then {then}'}")
