"""A time-lapse series, date by date, and the monitor that adds to it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content

from fieldkit.console import ConsoleUrl
from fieldkit.errors import InputError
from fieldkit.ert.timelapse.series import SeriesDate, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.ert.volume import Volume
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui import slices
from fieldkit.tui.files import ask_destination, need_project, tell_outcome
from fieldkit.tui.screens.pane import CURSOR_KEYS, Pane, key
from fieldkit.tui.series_forms import MonitorForm, SeriesForm, SeriesRequest, files_prompt, zone_prompt
from fieldkit.tui.series_scenes import SeriesView
from fieldkit.tui.widgets.chart import Chart
from fieldkit.tui.widgets.dialogs import Confirm, TextDialog, in_keys, plain
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.workflows.timelapse.listing import names_in_series
from fieldkit.workflows.timelapse.run import stored_timelapse, timelapse
from fieldkit.workflows.timelapse.saving import save_timelapse

_SLICE_ACTIONS = ("slice", "cut", "turn")
_CHANGE, _RESISTIVITY, _HISTORY = "change", "resistivity", "history"
_STEP = marked("Go to the previous or next date. The comma and the point do the same. [ and ] go to the first and last")


class TimePane(Pane[SeriesView]):
    HELP = marked(
        "The change since a baseline on each date, on one scale. A change within its uncertainty has no colour. The "
        "dates are the project's surveys on this line, or files. I inverts the new dates, and a project keeps them. "
        "To follow a zone, mark it with Space and the arrows and press G, or press G and type it. R measures the "
        "stored plan on a schedule, unattended, until you press Esc."
    )
    PICTURE_FIRST = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("greater_than_sign,full_stop", "date(1)", marked("Date"), key_display="<>", tooltip=_STEP),
        Binding("less_than_sign,comma", "date(-1)", show=False),
        Binding("left_square_bracket", "date(-1000000)", show=False),
        Binding("right_square_bracket", "date(1000000)", show=False),
        key("v", "view", marked("View"), marked("Show the change, the resistivity, the zone or the electrodes")),
        key("g", "task('zone')", marked("Region"), marked("Choose the zone whose history is shown")),
        key("i", "task('invert')", marked("Invert"), marked("Invert the dates that are new")),
        key("r", "task('monitor')", marked("Run"), marked("Monitor: measure the stored plan on a schedule")),
        key("w", "task('write')", marked("Write"), marked("Save the tables and figures of the series")),
        key("o", "task('options')", marked("Options"), marked("Choose files, the baseline, smoothing or temperatures")),
        key("d", "details", marked("Details"), marked("Read all that was found on this date, and the alerts")),
        *slices.KEYS,
        *CURSOR_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__()
        self.shown: SeriesView | None = None
        self._asked, self._monitoring = SeriesRequest(), dict[str, Any]()
        self._zone: Zone | None = None
        self._own: TimeLapse | None = None
        """What was inverted here with options, in place of the dates that the project holds."""
        self._step: int | None = None
        """The date on show. None follows the latest."""
        self._view, self._slicer = _CHANGE, slices.Slicer()

    def compose(self) -> ComposeResult:
        with Horizontal(id="pictures"):
            yield SceneView()
            yield SceneView(id="beside")
            yield Chart()
        yield Facts()

    def prepare(self) -> SeriesView:
        # A monitor's dates are the latest surveys, whichever is open.
        project, name = self.workspace.project, None if self.shell.runs.monitor else self.workspace.name
        if series := self._own or (stored_timelapse(project, name) if project else None):
            view = SeriesView(series, self.workspace.style(series.baseline), self._zone)
            try:
                return view.worked_out()
            except InputError:  # The zone was marked on other ground.
                self._zone = None
                return replace(view, zone=None).worked_out()
        raise InputError(Notice("series.first-date" if self.shell.runs.monitor else "tui.no-series"))

    def present(self, view: SeriesView) -> None:
        self.shown = view
        self._draw()

    def refuse(self, cause: str) -> None:
        self.shown = None
        self._lay_out(1)
        self.query_one(SceneView).show(None, cause)
        self.show_facts(self._monitor_facts())

    def forget(self, name: str | None) -> None:
        if name is None:
            self._asked, self._own, self._zone, self._step = SeriesRequest(), None, None, None

    def commands(self) -> Iterable[Binding]:
        idle = CURSOR_KEYS[:1] if self._volume else slices.KEYS
        return [binding for binding in super().commands() if binding not in idle]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in _SLICE_ACTIONS or self._volume is not None

    @property
    def _volume(self) -> Volume | None:
        ground = self.shown.ground if self.shown and self._view in (_CHANGE, _RESISTIVITY) else None
        return ground if isinstance(ground, Volume) else None

    def _date(self, view: SeriesView) -> tuple[int, SeriesDate]:
        dates = view.series.imaged
        index = next((index for index, one in enumerate(dates) if one.step == self._step), len(dates) - 1)
        return index, dates[index]

    @staticmethod
    def _views(view: SeriesView) -> list[str]:
        return [_CHANGE, _RESISTIVITY, *[_HISTORY] * bool(view.zone), *view.electrodes[0]]

    def _lay_out(self, pictures: int) -> None:
        for number, picture in enumerate(self.query(SceneView)):
            picture.display = number < pictures
        self.query_one(Chart).display = not pictures
        self.shell.show_keys()

    def _draw(self) -> None:
        if (view := self.shown) is None:
            return
        index, date = self._date(view)
        self._view = self._view if self._view in self._views(view) else _CHANGE
        if self._view == _HISTORY:
            scenes = []
            self.query_one(Chart).show(view.history_drawing(index))
        elif self._view in (_CHANGE, _RESISTIVITY):
            scenes = view.cells(date, self._slicer, as_change=self._view == _CHANGE and index > 0)
        else:
            scenes = [view.electrode_scene(self._view, index)]
        for picture, scene in zip(self.query(SceneView), scenes, strict=False):
            picture.show(scene)
        self._lay_out(len(scenes))
        self.show_facts([self._date_facts(view, index, date), *(self._monitor_facts() or _findings(view, index))])

    @staticmethod
    def _date_facts(view: SeriesView, index: int, date: SeriesDate) -> Content:
        place = tr("Date {number} of {count}", number=index + 1, count=len(view.series.imaged))
        parts = [plain(place, "bold"), plain(view.names[date.step][:24], "bold")]
        parts.append(plain(tr("fitted")) if date.fitted else plain(tr("NOT FITTED"), "bold $error"))
        if not index:
            parts.append(plain(tr("baseline")))
        elif (history := view.history) is not None:
            change, doubt = history["change_percent"][index], history["change_uncertainty_percent"][index]
            parts.append(plain(tr("zone {change:+.1f} ± {doubt:.1f} %", change=change, doubt=doubt)))
        else:
            low, high = view.series.change_range(date)
            words = tr("{low:+.0f} to {high:+.0f} %", low=low, high=high) if low or high else tr("no change")
            parts.append(plain(words))
        return Content(" · ").join(parts)

    def _monitor_facts(self) -> list[Content]:
        if (monitor := self.shell.runs.monitor) is None:
            return []
        status = monitor.status
        counts = tr("{dates:,} measured, {missed:,} missed", dates=status.dates, missed=status.missed)
        last = plain(in_keys(status.alerts[-1].message), "$error") if status.alerts else plain(status.page.name)
        return [Content(" · ").join([plain(counts), last])]

    def action_date(self, dates: int) -> None:
        if view := self.shown:
            imaged = view.series.imaged
            index = max(0, self._date(view)[0] + dates)
            self._step = imaged[index].step if index < len(imaged) - 1 else None
            self._draw()

    def action_view(self) -> None:
        if self.shown:
            views = self._views(self.shown)
            self._view = views[(views.index(self._view) + 1) % len(views)]
            self._draw()

    def action_slice(self, step: int) -> None:
        if self._volume:
            self._slicer.step(self._volume, step)
            self._draw()

    def action_cut(self, step: int) -> None:
        if self._volume:
            self._slicer.shift(self._volume, step)
            self._draw()

    def action_turn(self) -> None:
        self._slicer.turn()
        self._draw()

    async def _task_go_to(self) -> None:
        if self._volume:
            await self.shell.ask(self._slicer.prompt(self._volume))
            self._draw()

    def action_details(self) -> None:
        monitor, said = self.shell.runs.monitor, list[str]()
        if view := self.shown:
            date = self._date(view)[1]
            failed = [one for one in view.series.dates if one.failure]
            said += [tr("{name}: χ² {chi2:rounded2}", name=date.name, chi2=date.chi2 or 0), *date.notices]
            said += [Notice("timelapse.date-failed", name=one.name, cause=one.failure) for one in failed]
            said += [*view.series.warnings, view.series.baseline.verdict]
        if monitor:
            said += [
                Notice("monitor.started", page=monitor.status.page),
                *(one.message for one in monitor.status.alerts),
            ]
        if said:
            self.app.push_screen(TextDialog(tr("The series"), dict.fromkeys(said)))

    def _required(self) -> SeriesView:
        if self.shown is None:
            raise InputError(Notice("tui.no-series"))
        return self.shown

    async def _task_zone(self) -> None:
        cursor = self.query_one(SceneView).cursor
        spots, is_marked = cursor.spots, cursor.marked
        cells = spots.index[is_marked] if spots and spots.index is not None and is_marked is not None else None
        zones = await self.shell.ask(zone_prompt(self._required().series.baseline, self._zone, cells))
        self._zone, self._view, cursor.corner = next(iter(zones), None), _HISTORY, None
        self.outdate()

    async def _task_options(self) -> None:
        await self._invert(await self.shell.ask(SeriesForm(self._asked)))

    async def _task_invert(self) -> None:
        asked, project, name = self._asked, self.workspace.project, self.workspace.name
        listing = partial(names_in_series, project, name) if project and name else None
        if not asked.files and not (listing and len((await self.shell.work(tr("reading"), listing))[0]) > 1):
            asked = replace(asked, files=await self.shell.ask(files_prompt()))
        await self._invert(asked)

    async def _invert(self, asked: SeriesRequest) -> None:
        self.shell.runs.refuse_if_under_way()
        options, workspace = vars(asked).copy(), self.workspace
        if not (sources := options.pop("files")):
            sources, options["survey"] = [workspace.require_stored()[0]], workspace.name
        # In this process, since other ones would outlive a screen that is left.
        series = await self.shell.work(tr("inverting"), partial(timelapse, *sources, jobs=1, **options))
        self._asked, self._step, self._own = asked, None, None if asked == SeriesRequest() else series
        self.outdate()
        failed = [
            Notice("timelapse.date-failed", name=one.name, cause=one.failure) for one in series.dates if one.failure
        ]
        tell_outcome(self.shell, Notice("series.inverted", count=len(series.imaged)), (*failed, *series.warnings))

    async def _task_write(self) -> None:
        view = self._required()
        folder = await ask_destination(self.shell, Notice("tui.which-folder"), "-timelapse")
        zones, said = [view.zone] if view.zone else [], list[str]()
        write = partial(save_timelapse, view.series, folder, zones, view.style, self._slicer.chosen, said.extend)
        await self.shell.work(tr("writing"), write)
        tell_outcome(self.shell, Notice("tui.written", path=folder), tuple(dict.fromkeys(said)))

    async def _task_monitor(self) -> None:
        shell, workspace = self.shell, self.workspace
        shell.runs.refuse_if_under_way()
        if not workspace.console_url:
            await shell.action_show("Connect")
            shell.say(Notice("tui.choose-console-here"))
            return
        if only_reads := (url := ConsoleUrl.parse(workspace.console_url)).scheme == "folder":
            await need_project(shell)
        else:
            workspace.require_stored()
        self._monitoring = chosen = await shell.ask(MonitorForm(self._monitoring, self._zone is not None))
        if not only_reads:
            await shell.ask(Confirm(Notice("series.allow-unattended", console=str(url), every=chosen["every"])))
        self._asked, self._own, self._step = SeriesRequest(), None, None
        await shell.runs.start_monitor(unattended=not only_reads, zone=self._zone, **chosen)


def _findings(view: SeriesView, index: int) -> list[Content]:
    if faulty := (np.flatnonzero(view.electrodes[1][:, index]) + 1).tolist():
        return [plain(tr("Faulty: {numbers:electrode|electrodes} {numbers:list}", numbers=faulty), "$error")]
    if failed := [one.name for one in view.series.dates if one.failure]:
        return [plain(tr("No image could be made of: {names:list}.", names=failed), "$error")]
    return [plain(view.series.imaged[index].name)]
