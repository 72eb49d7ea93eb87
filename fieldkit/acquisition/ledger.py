"""One survey during a run: the file, and a copy in memory that is never ahead of it."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.acquisition.adaptive_goal import AdaptiveRun
from fieldkit.acquisition.origin import Origin, check_mix, origins
from fieldkit.acquisition.schedule import Schedule
from fieldkit.errors import ProjectError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.project import Project
from fieldkit.project.recording import Recording
from fieldkit.quality.reasons import SUPERSEDED
from fieldkit.survey.corrections import correct, positions
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

_FROM_CONSOLE = marked("the console")
# An injection's arrays weigh far more than its numbers, so they are joined into blocks of this many.
_BLOCK = 64


@dataclass(frozen=True, eq=False)
class OrderedRepeats:
    """The rows of a survey that were found doubtful. Each is due until a later row holds the same quadripole."""

    rows: Ints


class Ledger:
    """Only `survey` may be called from another thread. `hide` takes passwords out of what is stored."""

    def __init__(self, project: Project, recording: Recording, hide: Callable[[str], str]) -> None:
        self._project, self._recording, self.hide = project, recording, hide
        self._guard = threading.Lock()
        plan, survey = project.plan(recording.name), project.survey(recording.name)
        if plan is None:
            raise ProjectError(Notice("acquire.no-plan", path=project.path, survey=recording.name))
        self._raw, self._corrections = survey.original or survey, survey.corrections
        self._blocks: list[Readings] = []
        self._latest: list[Readings] = []
        self._withdrawn: dict[int, str] = {}
        self._new_origin: Origin | None = None
        stored = project.latest_result(recording.name, OrderedRepeats)
        self.ordered: Ints = stored.rows if stored else np.empty(0, dtype=int)
        self.schedule = Schedule(plan, self._raw.readings, project.left_out(recording.name))
        self.rows = len(survey.readings)
        self.next_injection = int(survey.readings.injection.max(initial=-1)) + 1

    def survey(self) -> Survey:
        return correct(self._joined(), self._corrections)

    def raw_readings(self) -> Readings:
        """Return the readings on the plan's own electrode numbers."""
        return self._joined().readings

    def _joined(self) -> Survey:
        with self._guard:
            if added := self._blocks + self._latest:
                self._raw = replace(self._raw, readings=Readings.join([self._raw.readings, *added]))
                self._blocks, self._latest = [], []
            if self._withdrawn:
                rejected = self._raw.readings.rejected.copy()
                rejected[list(self._withdrawn)] = list(self._withdrawn.values())
                self._raw = replace(self._raw, readings=replace(self._raw.readings, rejected=rejected))
                self._withdrawn = {}
            return self._raw

    def admit(self, origin: Origin) -> str:
        """Accept data from this kind of console, or refuse it. Return a warning, if there is one."""
        warning = check_mix(self._raw, origin)
        self._new_origin = None if origin in origins(self._raw) else origin
        return warning

    def _store_origin(self) -> None:
        """Not until its first data, so that a console that was only connected leaves the survey free."""
        if self._new_origin:
            self._recording.describe(origin="; ".join([*origins(self._raw), self._new_origin]))
            self._new_origin = None

    def store(self, readings: Readings, superseded: Sequence[int] = ()) -> None:
        """Store one injection, and in the same transaction take the rows that it supersedes out of use."""
        self._store_origin()
        with self._project.together() if superseded else nullcontext():
            self._recording.append(readings)
            if superseded:
                self._project.reject(self._recording.name, superseded, SUPERSEDED)
        with self._guard:
            self._withdrawn |= dict.fromkeys(superseded, SUPERSEDED)
            self._latest.append(readings)
            if len(self._latest) == _BLOCK:
                self._blocks.append(Readings.join(self._latest))
                self._latest = []
        self.schedule.add(readings)
        self.rows += len(readings)
        self.next_injection += 1

    def withdraw(self, rows: Ints, reason: str) -> None:
        if len(rows):
            self._project.reject(self._recording.name, rows, reason)
            with self._guard:
                self._withdrawn |= dict.fromkeys(rows.tolist(), reason)

    def store_ordered(self, rows: Ints) -> None:
        if not np.array_equal(rows, self.ordered):
            self._project.store_result(self._recording.name, OrderedRepeats(rows))
            self.ordered = rows

    @property
    def contacts(self) -> Floats | None:
        return self._raw.contacts

    @property
    def spread_reached(self) -> int | None:
        """The last position of a roll-along at which anything was stored."""
        raw = self._joined()
        begun = raw.contacts is not None or len(raw.readings)
        return raw.roll_along.reached(raw.readings.abmn) if raw.roll_along and begun else None

    def store_contacts(self, ohms: Mapping[int, float]) -> None:
        self._store_origin()
        self._recording.add_contacts(ohms)
        with self._guard:
            known = self._raw.contacts
            latest = np.full(len(self._raw.electrodes), np.nan) if known is None else known.copy()
            for electrode, resistance in ohms.items():
                latest[electrode - 1] = resistance
            roll = self._raw.roll_along and self._raw.roll_along.with_check(ohms)
            self._raw = replace(self._raw, contacts=latest, roll_along=roll)

    def store_positions(self, electrodes: Electrodes) -> None:
        """Record a console's own positions once, so that a resumed run overrides nothing typed in since."""
        correction = positions(electrodes, _FROM_CONSOLE)
        plan = self.schedule.plan
        if correction in self._corrections or correction == positions(plan.electrodes, _FROM_CONSOLE):
            return
        self._store_origin()
        self._project.add_correction(self._recording.name, correction)
        self._corrections += (correction,)
        self.schedule.plan = replace(plan, electrodes=electrodes)

    def store_left_out(self, electrodes: Collection[int]) -> None:
        self._recording.set_left_out(electrodes)
        self.schedule = Schedule(self.schedule.plan, self._joined().readings, electrodes)

    def adaptive_run(self) -> AdaptiveRun | None:
        return self._project.latest_result(self._recording.name, AdaptiveRun)

    def store_plan(self, plan: Plan, run: AdaptiveRun) -> None:
        """Store a plan with chosen injections, and in the same transaction where the run that chose them stands."""
        with self._project.together():
            self._recording.replace_plan(plan)
            self._project.store_result(self._recording.name, run)
        self.schedule = Schedule(plan, self._joined().readings, self.schedule.left_out)

    def store_instrument(self, name: str) -> None:
        self._recording.describe(instrument=self.hide(name))

    def log(self, kind: str, message: str) -> None:
        self._project.log(self._recording.name, kind, self.hide(message))
