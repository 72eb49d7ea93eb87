"""What the screens share: the open project or files, the chosen survey, and how to reach the console."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.console import Settings
from fieldkit.errors import InputError
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.project import Project, StoredResult
from fieldkit.quality.check import Quality, check
from fieldkit.quality.reasons import DOUBTFUL_FILLER, SUPERSEDED
from fieldkit.style import Style
from fieldkit.survey.survey import Survey
from fieldkit.tui.scenes import PlottingPoints
from fieldkit.tui.styled import StyledPoints, drawable
from fieldkit.workflows.sources import Source


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The survey at one moment. What follows from it is worked out once, for whichever screen asks first."""

    survey: Survey
    plan: Plan | None
    points: PlottingPoints
    source: Source

    @cached_property
    def quality(self) -> Quality:
        return check(self.survey)


class Workspace:
    """Holds a project and the name of one of its surveys, or a survey from data files that is stored nowhere yet."""

    def __init__(self, project: Project | None = None, name: str | None = None, loose: Survey | None = None) -> None:
        self.project, self.name, self.loose = project, name, loose
        self.console_url = ""
        self.planned_for = ""
        """The console profile of the plan that was stored last, for the Connect screen to offer."""
        self.settings = Settings()
        self.cover: dict[str, Any] = {}
        """What was typed for the last report, to offer for the next."""
        self.acquisition: Acquisition | None = None
        self._lock = threading.Lock()
        self._stored_version = self._version = 0
        self._stored: tuple[int, Snapshot | None] = (-1, None)
        self._latest: tuple[int, Snapshot | None] = (-1, None)
        if project and name is None:
            self.name = next(reversed(project.survey_names()), None)

    @property
    def title(self) -> str:
        if self.loose is not None:
            return tr("{name} (not in a project)", name=self.loose.name)
        return " · ".join(filter(None, [self.project.path.name, self.name])) if self.project else tr("nothing open")

    @property
    def has_survey(self) -> bool:
        return self.loose is not None or self.name is not None

    @property
    def simulated(self) -> bool:
        return self.console_url.lower().startswith("sim://")

    def next_screen(self) -> str:
        """Name the screen on which the work goes on."""
        if self.project is None or self.name is None:
            return "Plan" if self.loose is None else "Quality"
        return "Acquire" if self.project.plan(self.name) else "Quality"

    def changed(self) -> None:
        """Note that the project holds something else now."""
        self._stored_version += 1
        self._version += 1

    def measured(self) -> None:
        """Note that the running acquisition has more readings."""
        self._version += 1

    def snapshot(self) -> Snapshot | None:
        """Return the survey as it stands, or None if there is none. It may read the disk: call it in the background."""
        with self._lock:
            if self._latest[0] != (version := self._version):
                if self._stored[0] != (stored_version := self._stored_version):
                    self._stored = (stored_version, self._load())
                self._latest = (version, self._with_new_readings(self._stored[1]))
            return self._latest[1]

    def require_snapshot(self) -> Snapshot:
        if (snapshot := self.snapshot()) is None:
            raise InputError(Notice("tui.no-survey"))
        return snapshot

    def require_stored(self) -> tuple[Project, str]:
        if self.project is None or self.name is None:
            raise InputError(Notice("tui.no-plan"))
        return self.project, self.name

    def source(self) -> Source:
        """Return the survey for a workflow, which reads it anew."""
        return Source(self.project, self.name) if self.project else Source(self.loose or ())

    def results(self) -> list[StoredResult]:
        """List the survey's results and those of the whole site, oldest first."""
        return [entry for entry in self.project.results() if entry.survey in (None, self.name)] if self.project else []

    def remove_result(self, entry: StoredResult) -> None:
        assert self.project is not None
        namesakes = [one for one in self.project.results() if one.name.casefold() == entry.name.casefold()]
        if entry.survey is None and len(namesakes) > 1:
            # With no survey named, the project would take a survey's result of that name.
            raise InputError(Notice("tui.shared-name", name=entry.name))
        self.project.remove_result(entry.name, entry.survey)

    def style(self, *results: object) -> Style:
        """Read the style to draw in. For `results`, it has the shared range and the ground truth."""
        project, name = self.project, self.name
        if not results:
            return drawable(project.style(name) if project else Style())
        from fieldkit.workflows.styling import style_for

        return drawable(style_for(project, name, results=results))

    def _points(self, survey: Survey) -> PlottingPoints:
        return StyledPoints(survey.electrodes, self.style)

    def _load(self) -> Snapshot | None:
        if self.loose is not None:
            return Snapshot(self.loose, None, self._points(self.loose), self.source())
        if self.project is None or self.name is None:
            return None
        survey = self.project.survey(self.name)
        return Snapshot(survey, self.project.plan(self.name), self._points(survey), self.source())

    def _with_new_readings(self, stored: Snapshot | None) -> Snapshot | None:
        """Take the readings from the run's memory, since reading them all back would slow as the day goes on."""
        acquisition = self.acquisition
        if stored is None or acquisition is None:
            return stored
        live, known = acquisition.survey().readings, stored.survey.readings
        if len(live) <= len(known):
            return stored
        rejected = np.concatenate([known.rejected, live.rejected[len(known) :]])
        rejected = np.where((live.rejected == SUPERSEDED) | (live.rejected == DOUBTFUL_FILLER), live.rejected, rejected)
        kept = np.concatenate([known.kept, live.kept[len(known) :]])
        survey = replace(stored.survey, readings=replace(live, rejected=rejected, kept=kept), original=None)
        return replace(stored, survey=survey, source=Source(survey))

    def correct(self, change: Callable[[Survey], Survey]) -> tuple[str, ...]:
        """Keep the corrections that a function adds to the survey, or its undoing of the last. Return new warnings."""
        before = self.project.survey(self.name) if self.project else self.loose
        assert before is not None
        after = change(before)
        if self.project is None:
            self.loose = after
        elif len(after.corrections) < len(before.corrections):
            self.project.undo_correction(self.name)
        else:
            with self.project.together():
                for correction in after.corrections[len(before.corrections) :]:
                    self.project.add_correction(self.name, correction)
        return tuple(warning for warning in after.warnings if warning not in before.warnings)

    def attach(self, path: Path) -> tuple[str, ...]:
        """Work in this project from now on, making it if need be, and store a loose survey in it. Return warnings."""
        with ExitStack() as on_failure:
            project = on_failure.enter_context(Project.open(path, create=True))
            imported = None if self.loose is None else project.import_survey(self.loose)
            on_failure.pop_all()
        self.show(project, imported.name if imported else None, None)
        return (*project.warnings, *([imported.notice] if imported and imported.notice else []))

    def show(self, project: Project | None, name: str | None, loose: Survey | None) -> None:
        previous, self.project, self.name, self.loose = self.project, project, name, loose
        self.changed()
        if previous is not None and previous is not project:
            previous.close()

    def close(self) -> None:
        self.show(None, None, None)
