"""The crew of a meter that has no switch. Its protocol carries no positions, so moves arrive beside the wire."""

import re
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cyclopts import Parameter

from fieldkit.cli.output import say
from fieldkit.console import Injection, Spread
from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.survey.earth import Earth
from fieldkit.survey.electrodes import Electrodes
from fieldkit_sim.earths import chosen_earth
from fieldkit_sim.ground import ground_under
from fieldkit_sim.instrument import Instrument, Refused, Shot
from fieldkit_sim.site import SimulatedSite

_HOW = Notice("sim.how-to-move")
# An instruction in English or Spanish gives the lead, a few words, and the number. The remote electrode has none.
_MOVE = re.compile(r"\b([AB]|[MN][1-4]?)(?:\s+[a-z]+)*?\s+(?:electrod\w\s+(\d{1,9})(?:\s+\(x = (\S+?)(?:,| m))?|remot)")


class Hands:
    """Holds where each lead is clipped. Any thread may move them."""

    def __init__(self, instrument: Instrument, electrodes: Electrodes) -> None:
        self.instrument, self._electrodes = instrument, electrodes
        self._leads: dict[str, int] = {}

    def place(self, injection: Injection) -> None:
        leads = {"A": injection.a, "B": injection.b}
        for channel, (m, n) in enumerate(injection.pairs, 1):
            leads |= {f"M{channel}": m, f"N{channel}": n}
        self._leads = leads

    def move(self, line: str) -> str:
        """Obey "A B M N" with an M and N for each further channel, or fieldkit's own words. Say where all now are."""
        if moves := _MOVE.findall(line):
            for _, number, x in moves:
                self._check(int(number or 0), x)
            self._leads = self._leads | {_channelled(lead): int(number or 0) for lead, number, _ in moves}
        elif re.fullmatch(r"\d{1,9}([\s,;]+\d{1,9}){3}(([\s,;]+\d{1,9}){2}){0,3}", line.strip()):
            a, b, *ends = numbers = [int(number) for number in re.findall(r"\d+", line)]
            self._check(max(numbers))
            self.place(Injection(a, b, tuple(zip(ends[::2], ends[1::2], strict=True))))
        elif not re.search("in place|en su lugar", line):
            raise InputError(_HOW)
        return " ".join(f"{lead}={number}" for lead, number in self._leads.items())

    def _check(self, number: int, x: str = "") -> None:
        if number > len(self._electrodes):
            raise InputError(Notice("sim.no-such-stake", number=number, highest=len(self._electrodes)))
        if x and abs(float(x) - (here := self._electrodes.positions[number - 1, 0])) > 0.011:
            raise InputError(Notice("sim.stake-elsewhere", number=number, x=here))

    def inject(self, channels: int = 1) -> Shot | None:
        """Drive current through the leads as they lie. Return None if they make no circuit."""
        leads = self._leads
        pairs = [(leads.get(f"M{channel}", -1), leads.get(f"N{channel}", -1)) for channel in range(1, channels + 1)]
        pairs = [pair for pair in pairs if min(pair) >= 0]
        if not (pairs and {"A", "B"} <= leads.keys()):
            say(Notice("sim.leads-not-placed", how=_HOW))
            return None
        # A channel that is left over from an earlier injection may sit on what is now A or B.
        pairs[1:] = [pair for pair in pairs[1:] if not {leads["A"], leads["B"]} & set(pair) - {0}]
        try:
            return self.instrument.inject(Injection(leads["A"], leads["B"], tuple(pairs)))
        except Refused as error:
            say(Notice("sim.no-reading", cause=error))
            return None

    def listen(self) -> None:
        """Take a move from each line of standard input, and answer each on standard output."""
        if sys.platform != "win32":
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # Or a background job that reads would be suspended.
        threading.Thread(target=self._obey_input, name="fieldkit-sim hands", daemon=True).start()

    def _obey_input(self) -> None:
        # Unbuffered, because a thread that holds sys.stdin's lock keeps Python from exiting cleanly.
        with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as keyboard:
            while True:
                try:
                    line = keyboard.readline()
                except OSError:
                    time.sleep(0.5)
                    continue
                if not line:
                    return
                try:
                    print(f"placed {self.move(line.decode(errors='replace'))}", flush=True)
                except ValueError as error:
                    print(f"not placed: {worded(error, FrontEnd.COMMAND_LINE)}", flush=True)


class FollowingHands(Hands):
    """Makes the moves that a project's log records, on that project's electrodes."""

    def __init__(self, instrument: Instrument, electrodes: Electrodes, project: Path, earth: Earth) -> None:
        super().__init__(instrument, electrodes)
        self._project, self._earth = project, earth

    def inject(self, channels: int = 1) -> Shot | None:
        try:
            self._catch_up()
        except FieldkitError as error:
            say(Notice("sim.no-reading", cause=error))
            return None
        return super().inject(channels)

    def _catch_up(self) -> None:
        from fieldkit.project import Project

        with Project.open(self._project) as project:
            logs = {
                name: moves
                for name in project.survey_names()
                if (moves := [entry for entry in project.log_entries(name) if entry.kind == "placed"])
            }
            if not logs:
                raise InputError(Notice("sim.nothing-placed", project=self._project))
            name = max(logs, key=lambda name: logs[name][-1].time)
            plan = project.plan(name)
        assert plan is not None
        electrodes = plan.electrodes
        if not np.array_equal(electrodes.positions, self._electrodes.positions, equal_nan=True):
            addresses = {number: number for number in range(1, len(electrodes) + 1)}
            self.instrument.lay_out(ground_under(electrodes, self._earth), Spread(electrodes, addresses))
            self._electrodes = electrodes
        self._leads = {
            _channelled(part.values["lead"]): part.values.get("electrode", 0)
            for entry in logs[name]
            if isinstance(entry.message, Notice)
            for part in entry.message.parts()
            if part.code in ("acquire.lead-at", "acquire.lead-at-remote")
        }


@Parameter(name="*")
@dataclass(frozen=True)
class Moves:
    """How the simulator learns where the electrodes are.

    Parameters
    ----------
    follow
        A project whose instructions to the crew are obeyed, on its own electrodes. Without it, type each move on
        standard input as the electrodes of A B M N.
    """

    follow: Path | None = None

    def hands(self, site: SimulatedSite) -> Hands:
        instrument, electrodes = site.instrument(), site.laid_out()
        if self.follow is None:
            hands = Hands(instrument, electrodes)
            hands.listen()
            if sys.stderr.isatty():
                say(_HOW)
            return hands
        if not self.follow.is_file():
            raise UsageError(Notice("sim.no-project", path=self.follow))
        return FollowingHands(instrument, electrodes, self.follow, chosen_earth(instrument.options.model))


def _channelled(lead: str) -> str:
    return f"{lead}1" if lead in ("M", "N") else lead
