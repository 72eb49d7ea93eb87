"""The Sounding screen's state apart from its widgets: which sounding is shown, and how its readings are typed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.formats.typed_reading import Entry, EntryForm
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.project.typed_sounding import add_entry, start_sounding, why_closed
from fieldkit.survey.survey import Survey
from fieldkit.tui.sounding_views import SoundingView
from fieldkit.tui.widgets.dialogs import Prompt, in_keys
from fieldkit.tui.widgets.form import read_number
from fieldkit.tui.workspace import Snapshot, Workspace
from fieldkit.ves.fixing import Fixed, parse_fixed
from fieldkit.ves.inversion import check_request
from fieldkit.ves.live import EVERY, SoundingChoices, field_book
from fieldkit.ves.model import LayeredFit, SoundingMethod
from fieldkit.ves.next_spacing import FIRST_SPACING, looks_wenner
from fieldkit.ves.station_curves import sounding_name, sounding_parts
from fieldkit.workflows.results import Interpretation
from fieldkit.workflows.settings import SoundingSettings

Asked = SoundingChoices | SoundingSettings
"""Choices made on screen go by sounding. The settings of a command's result hold for all, and are kept."""

_EMPTY = Notice("tui.type-first-reading")
_PLANNED = Notice("tui.sounding-planned")


class SoundingDesk:
    """`new_name` is that of a sounding which is begun, and becomes a survey with its first reading.

    `index` picks one of several soundings, and `place` the station of a line that is nearest to these metres.
    """

    def __init__(self) -> None:
        self.form, self.index = EntryForm(), 0
        self.new_name: str | None = None
        self.place: float | None = None
        self._whose: object = None

    def store(self, workspace: Workspace, project: Project, entry: Entry, replacing: int | None) -> bool:
        """Store a reading and the form that it was typed in. Tell whether it began a new sounding."""
        name = workspace.name
        if name is None or self.new_name is not None:
            name = start_sounding(project, entry, self.new_name or "sounding")
            self._whose, self.index, self.new_name = (project, name), 0, None
        else:
            add_entry(project, name, entry, replacing)
        if is_new := name != workspace.name:
            workspace.show(project, name, None)
        if project.latest_result(name, EntryForm) != self.form:
            project.store_result(name, self.form)
        return is_new

    def step(self, view: SoundingView, direction: int) -> None:
        if view.is_line and view.result:
            fits = view.result.fits
            self.place = fits[(self._station(fits) + direction) % len(fits)].curve.x
        else:
            self.index = (self.index + direction) % max(view.count, 1)

    def _station(self, fits: Sequence[LayeredFit]) -> int:
        """Begin in the middle, since the ends of a line have the fewest readings."""
        if self.place is None or not fits:
            return len(fits) // 2
        return int(np.argmin([abs(fit.curve.x - self.place) for fit in fits]))

    def look(self, workspace: Workspace, layers_of: Callable[[Snapshot], Interpretation]) -> SoundingView:
        """It is slow: call it in the background."""
        project, name = workspace.project, workspace.name
        snapshot = workspace.snapshot()
        whose = (project, name) if project else snapshot and snapshot.survey.name
        if snapshot and whose != self._whose and name == workspace.name:
            self._take_up(project, snapshot.survey, whose)
        if snapshot is None or self.new_name is not None:
            return SoundingView(cause=_EMPTY, advice=FIRST_SPACING, survey=self.new_name or "")
        view = self._view(snapshot, layers_of)
        return replace(view, survey=snapshot.survey.name, planned=snapshot.plan is not None)

    def _view(self, snapshot: Snapshot, layers_of: Callable[[Snapshot], Interpretation]) -> SoundingView:
        survey, closed = snapshot.survey, why_closed(snapshot.survey, snapshot.plan)
        if not len(survey.readings):
            return SoundingView(cause=_PLANNED, closed=closed, advice=FIRST_SPACING)
        try:
            outcome, cause = layers_of(snapshot), ""
        except InputError as error:
            outcome, cause = None, in_keys(error)
        fits = outcome.result.fits if outcome else ()
        if (outcome and outcome.result.focused) or not sounding_parts(survey):
            index = self._station(fits)
            return SoundingView(outcome, fits[index] if fits else None, None, index, len(fits), cause, closed)
        runs = np.unique(survey.readings.run).tolist()
        run = runs[index := min(self.index, len(runs) - 1)]
        fit = next((each for each in fits if each.curve.name == sounding_name(survey, run)), None)
        book = field_book(survey, snapshot.quality.rejected, run, fit, self.form.wenner)
        cause = cause or Notice("tui.sounding-all-rejected")
        return SoundingView(outcome, fit, book, index, len(runs), cause, closed, book.advice)

    def _take_up(self, project: Project | None, survey: Survey, whose: object) -> None:
        """Turn to another survey, with the form that it was last typed in."""
        form = project.latest_result(survey.name, EntryForm) if project else None
        # Data files that have just been stored in a project keep what was chosen for them.
        if self._whose != survey.name:
            a, b, m, n = survey.electrodes.locate(survey.readings.abmn.T)
            wenner = looks_wenner(*np.linalg.norm([a - b, m - n], axis=-1) / 2)
            self.form = form or replace(self.form, wenner=wenner)
            self.index, self.place, self.new_name = 0, None, None
        self._whose = whose


def layers_prompt(settings: Asked, name: str, for_every_station: bool) -> Prompt[Asked]:
    def parse(text: str) -> Asked:
        count = int(read_number(text, 1, limits.SOUNDING_LAYERS.most, whole=True)) if text else None
        check_request(count, SoundingMethod.AUTO, Fixed.of(_chosen(settings, name)[1]))
        if isinstance(settings, SoundingSettings):
            fits_start = settings.start is not None and count in (None, len(settings.start.resistivity))
            return replace(settings, layers=count, start=settings.start if fits_start else None)
        return replace(settings, layers={**settings.layers, EVERY if for_every_station else name: count})

    return Prompt(Notice("tui.how-many-layers"), parse, str(_chosen(settings, name)[0] or ""))


def fixed_prompt(settings: Asked, name: str) -> Prompt[Asked]:
    count, before = _chosen(settings, name)

    def parse(text: str) -> Asked:
        fixed = parse_fixed([text] if text else [])
        check_request(count, SoundingMethod.AUTO, Fixed.of(fixed))
        if isinstance(settings, SoundingSettings):
            return replace(settings, fixed=fixed)
        return replace(settings, fixed={**settings.fixed, name: fixed})

    return Prompt(Notice("tui.which-fixed"), parse, ", ".join(f"{what}={value:g}" for what, value in before.items()))


def _chosen(settings: Asked, name: str) -> tuple[int | None, Mapping[str, float]]:
    """Return one sounding's number of layers and its fixed values."""
    if isinstance(settings, SoundingSettings):
        return settings.layers, settings.fixed
    return settings.layers_of(name), settings.fixed.get(name, {})
