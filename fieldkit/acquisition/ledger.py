"""One survey during a run: the file, and a copy in memory that is never ahead of it."""

import threading
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fieldkit.acquisition.schedule import Schedule
from fieldkit.errors import ProjectError
from fieldkit.project import Project
from fieldkit.project.recording import Recording
from fieldkit.survey.corrections import correct, positions
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

_FROM_CONSOLE = "the console"
# An injection's arrays weigh far more than its numbers, so they are joined into blocks of this many.
_BLOCK = 64


class Ledger:
    """Only `survey` may be called from another thread."""

    def __init__(self, project: Project, recording: Recording) -> None:
        self._project, self._recording = project, recording
        self._guard = threading.Lock()
        plan, survey = project.plan(recording.name), project.survey(recording.name)
        if plan is None:
            raise ProjectError(
                f"{project.path}: survey {recording.name!r} has no plan to measure. Pick another with --survey, "
                "or add one with 'fieldkit plan --into'."
            )
        self._raw, self._corrections = survey.original or survey, survey.corrections
        self._blocks: list[Readings] = []
        self._latest: list[Readings] = []
        self.schedule = Schedule(plan, self._raw.readings, project.left_out(recording.name))
        self.rows = len(survey.readings)
        self.next_injection = int(survey.readings.injection.max(initial=-1)) + 1

    def survey(self) -> Survey:
        return correct(self._joined(), self._corrections)

    def _joined(self) -> Survey:
        with self._guard:
            if added := self._blocks + self._latest:
                self._raw = replace(self._raw, readings=Readings.join([self._raw.readings, *added]))
                self._blocks, self._latest = [], []
            return self._raw

    def store(self, readings: Readings) -> None:
        self._recording.append(readings)
        with self._guard:
            self._latest.append(readings)
            if len(self._latest) == _BLOCK:
                self._blocks.append(Readings.join(self._latest))
                self._latest = []
        self.schedule.add(readings)
        self.rows += len(readings)
        self.next_injection += 1

    def store_contacts(self, ohms: Mapping[int, float]) -> None:
        self._recording.add_contacts(ohms)
        with self._guard:
            known = self._raw.contacts
            latest = np.full(len(self._raw.electrodes), np.nan) if known is None else known.copy()
            for electrode, resistance in ohms.items():
                latest[electrode - 1] = resistance
            self._raw = replace(self._raw, contacts=latest)

    def store_positions(self, electrodes: Electrodes) -> None:
        """Record a console's own positions once, so that a resumed run overrides nothing typed in since."""
        correction = positions(electrodes, _FROM_CONSOLE)
        plan = self.schedule.plan
        if correction in self._corrections or correction == positions(plan.electrodes, _FROM_CONSOLE):
            return
        self._project.add_correction(self._recording.name, correction)
        self._corrections += (correction,)
        self.schedule.plan = replace(plan, electrodes=electrodes)

    def store_left_out(self, electrodes: Collection[int]) -> None:
        self._recording.set_left_out(electrodes)
        self.schedule = Schedule(self.schedule.plan, self._joined().readings, electrodes)

    def store_instrument(self, name: str) -> None:
        self._recording.describe(instrument=name)

    def log(self, kind: str, message: str) -> None:
        self._project.log(self._recording.name, kind, message)
