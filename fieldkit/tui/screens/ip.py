"""Cole-Cole layers from a job file, or from the IP windows of the open survey."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, cast

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, ScrollableContainer
from textual.content import Content
from textual.widgets import Static

from fieldkit import limits
from fieldkit.cole_cole.study import JointResult, Study, parse_fixed, solve
from fieldkit.cole_cole.survey_decays import SurveyDecays, station_span, survey_windows
from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.quality.rules import has_curve
from fieldkit.tui import ip_views as views
from fieldkit.tui.files import file_prompt, write_results
from fieldkit.tui.scenes import Scene
from fieldkit.tui.screens.pane import CURSOR_KEYS, key
from fieldkit.tui.screens.results import STORE, ResultPane, Superseded
from fieldkit.tui.widgets.chart import Chart, Drawing
from fieldkit.tui.widgets.dialogs import Choose, ChooseSeveral, Prompt, TextDialog, in_keys, plain
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.form import read_number
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Snapshot
from fieldkit.workflows import studies
from fieldkit.workflows.results import Interpretation, result_for
from fieldkit.workflows.settings import DecaySettings

_LAYERS = marked("Layers")
_NOTHING = Notice("tui.no-decays")


@dataclass(frozen=True, eq=False)
class IpChoice:
    """A file, a stored result, a reading or a station. With none of them, every reading of the survey."""

    path: Path | None = None
    sounding: int | None = None
    stored: Interpretation | None = None
    reading: int | None = None
    at: float | None = None
    layers: int | None = None
    fixed: tuple[str, ...] = ()
    only: tuple[str, ...] = ()

    @property
    def of_survey(self) -> bool:
        return self.path is None and self.stored is None

    @property
    def every_reading(self) -> bool:
        return self.of_survey and self.reading is None and self.at is None


@dataclass(frozen=True)
class IpView:
    request: IpChoice
    snapshot: Snapshot | None
    outcome: Interpretation
    pages: dict[str, list[Drawing] | Content | Scene | None]

    @property
    def result(self) -> JointResult | SurveyDecays:
        return cast("JointResult | SurveyDecays", self.outcome.result)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result.warnings if isinstance(self.result, JointResult) else self.result.fits.warnings


class IPPane(ResultPane[IpView | None]):
    HELP = marked(
        "Cole-Cole parameters: resistivity ρ0, chargeability m, time constant τ and exponent c. At first, each decay "
        "curve of the survey is fitted alone. A station, or a job file with SIP, TDIP and TEM, gives layers. An "
        "unresolved parameter has no value: add a method, or fix another parameter."
    )
    KINDS = ("decays", "joint")
    DEFAULT_CSS = """
    IPPane #views { height: 1; padding: 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    IPPane Chart { width: 1fr; padding-left: 1; }
    IPPane #sheet { padding: 0 1; scrollbar-size: 1 1; }
    IPPane #sheet Static { width: auto; text-wrap: nowrap; }
    IPPane .facts { max-height: 30%; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        key("v", "view", marked("View"), marked("Show each method's fit, the layers, or what is resolved")),
        key("i", "task('invert')", marked("Invert"), marked("Pick a station, one reading, every reading or a file")),
        key("l", "task('layers')", marked("Layers"), marked("Set the number of layers")),
        key("f", "task('fix')", marked("Fix"), marked("Fix parameters at known values")),
        key("o", "task('options')", marked("Options"), marked("Choose which methods of a job to invert")),
        key("d", "details", marked("Details"), marked("Read the findings in full, and what was assumed")),
        STORE,
        key("w", "task('write')", marked("Write"), marked("Save tables and pictures")),
        *CURSOR_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__(DecaySettings())
        self.shown: IpView | None = None
        self._request, self._page = IpChoice(), _LAYERS
        self._sheet = ScrollableContainer(Static(), id="sheet")

    def compose(self) -> ComposeResult:
        yield Static(id="views")
        with Horizontal():
            yield from (SceneView(tr("Fitting…")), Chart(), Chart(), self._sheet)
        yield Facts()

    def on_mount(self) -> None:
        self._arrange()

    def take_focus(self) -> None:
        (self._sheet if self._sheet.display else self).focus(scroll_visible=False)

    def reopen(self, name: str | None) -> None:
        self._request, self._page = IpChoice(), _LAYERS
        super().reopen(name)

    def _stored_job(self) -> Interpretation | None:
        """Return the result to reopen, or else the latest, if that is a job. A job belongs to the whole site."""
        entries = [entry for entry in self.workspace.results() if entry.kind in self.KINDS]
        entries = [entry for entry in entries if entry.name == self._result_name] or entries
        if self.asked or not entries or entries[-1].survey or not (project := self.workspace.project):
            return None
        job = studies.stored_results(project).get(entries[-1].name)
        return None if job is None else Interpretation(job, None, entries[-1].name)

    def prepare(self) -> IpView | None:
        if (before := self._request).every_reading and (job := self._stored_job()) and before is self._request:
            self._request = IpChoice(stored=job)
        request, shown = self._request, self.shown
        snapshot = self.workspace.snapshot() if request.of_survey else None
        if shown and shown.request is request and shown.snapshot is snapshot and not request.every_reading:
            return shown

        def progress(done: int, total: int) -> None:
            if request is not self._request:
                raise Superseded

        with suppress(Superseded):
            if request.every_reading:
                if snapshot is None or not has_curve(snapshot.survey.readings).any():
                    raise InputError(_NOTHING)
                outcome = self.look(snapshot, partial(result_for, snapshot.source, store=False, progress=progress))
                return IpView(
                    request, snapshot, outcome, {**views.decay_scenes(outcome.result, self.workspace.style())}
                )
            stored = request.stored if request.layers is None and not (request.fixed or request.only) else None
            outcome = stored or Interpretation(solve(self._study(request).fixing(request.fixed), progress), None)
            result = outcome.result
            sheets = {_LAYERS: views.layer_lines, marked("Resolved"): views.resolution_lines}
            texts = {name: Content("\n").join(lines(result.appraisal)) for name, lines in sheets.items()}
            return IpView(request, snapshot, outcome, {**views.drawings(result), **texts})
        return None

    def _study(self, request: IpChoice) -> Study:
        if request.stored:
            return cast("JointResult", request.stored.result).again(request.layers, request.only)
        if request.path:
            overrides = {"sounding": request.sounding}
            return studies.load_study(request.path, earth=request.layers, overrides=overrides, only=request.only)
        return survey_windows(self.workspace.require_snapshot().survey, request.reading, request.at).study(
            request.layers
        )

    def present(self, view: IpView | None) -> None:
        if view and view.request is self._request:
            self.shown, self.outcome = view, view.outcome
            self._page = self._page if self._page in view.pages else next(iter(view.pages))
            self._arrange()

    def refuse(self, cause: str) -> None:
        self.shown = self.outcome = None
        self.query_one(SceneView).show(None, cause)
        self._arrange()

    def _arrange(self) -> None:
        view, picture = self.shown, self.query_one(SceneView)
        page = view.pages[self._page] if view else None
        drawings = page if isinstance(page, list) else []
        for number, chart in enumerate(self.query(Chart)):
            chart.display = number < len(drawings)
            if chart.display:
                chart.show(drawings[number])
        self._sheet.display, picture.display = isinstance(page, Content), not isinstance(page, Content | list)
        if isinstance(page, Content):
            self._sheet.query_one(Static).update(page)
        elif view and not isinstance(page, list):
            picture.show(page, Notice("tui.no-pseudosection"))
        heading = [
            plain(tr(name), "bold underline $accent" if name == self._page else "$quiet")
            for name in (view.pages if view else ())
        ]
        if view:
            notes = [tr("{count:# note|# notes} (D)", count=len(view.warnings))] * bool(view.warnings)
            heading.append(plain(" · ".join([f"│ {view.result.name}", *notes])))
        self.query_one("#views", Static).update(Content("  ").join(heading))
        self.show_facts([*self.standing(), *views.facts(view.result)] if view else ())
        if self.display and self.screen.is_active:
            self.take_focus()
            self.shell.show_keys()

    def _ask_for(self, request: IpChoice) -> None:
        self._request, self._page = request, _LAYERS
        self.refuse(tr("Inverting…"))
        self.outdate()

    def action_view(self) -> None:
        if self.shown:
            names = list(self.shown.pages)
            self._page = names[(names.index(self._page) + 1) % len(names)]
            self._arrange()

    def action_details(self) -> None:
        if view := self.shown:
            lines = [*(line.plain for line in views.facts(view.result)), *map(in_keys, view.warnings)]
            self.app.push_screen(TextDialog(view.result.name, "\n\n".join(lines)))

    async def _task_invert(self) -> None:
        tasks = {
            tr("A station, for its layers"): self._pick_station,
            tr("One reading"): self._pick_reading,
            tr("Each reading alone"): self._pick_all,
        }
        tasks = (tasks if self.workspace.has_survey else {}) | {tr("A job, SIP or TEM file"): self._pick_file}
        choice = await self.shell.ask(Choose(Notice("tui.what-to-invert"), list(tasks))) if len(tasks) > 1 else 0
        self._ask_for(await list(tasks.values())[choice]())

    async def _pick_all(self) -> IpChoice:
        self.asked = self.settings
        return IpChoice()

    async def _pick_file(self) -> IpChoice:
        path = await self.shell.ask(file_prompt(Notice("tui.job-file")))
        names = await self.shell.work("reading", lambda: studies.soundings_in(path))
        choice = (
            await self.shell.ask(Choose(Notice("tui.which-sounding", name=path.name), names)) if len(names) > 1 else 0
        )
        return IpChoice(path, choice + 1 if names else None)

    async def _pick_reading(self) -> IpChoice:
        count = len((await self.shell.work("reading", self.workspace.require_snapshot)).survey.readings)
        prompt = Prompt(Notice("tui.which-reading", count=count), lambda text: read_number(text, 1, count, True))
        return IpChoice(reading=int(await self.shell.ask(prompt)))

    async def _pick_station(self) -> IpChoice:
        survey = (await self.shell.work("reading", self.workspace.require_snapshot)).survey
        first, middle, last = await self.shell.work("reading", lambda: station_span(survey))
        if first == last:
            return IpChoice(at=middle)
        question = Notice("tui.which-station", first=first, last=last)
        return IpChoice(at=await self.shell.ask(Prompt(question, read_number, f"{middle:g}")))

    def _refuse_every_reading(self) -> None:
        if self._request.every_reading:
            raise InputError(Notice("tui.pick-first"))

    async def _task_layers(self) -> None:
        self._refuse_every_reading()

        def parse(text: str) -> IpChoice:
            count = int(read_number(text, 1, limits.SOUNDING_LAYERS.most, True)) if text else None
            return replace(self._request, layers=count)

        question = Notice("tui.how-many-ip-layers")
        self._ask_for(await self.shell.ask(Prompt(question, parse, str(self._request.layers or ""))))

    async def _task_options(self) -> None:
        self._refuse_every_reading()
        request = self._request
        whole = await self.shell.work("reading", partial(self._study, replace(request, only=())))
        if len(methods := tuple(each.method.upper() for each in whole.job.sets)) < 2:
            raise InputError(Notice("methods.one-joint-method"))
        question = Notice("methods.which-joint-methods")
        chosen = tuple(await self.shell.ask(ChooseSeveral(question, methods, request.only or methods)))
        self._ask_for(replace(request, only=chosen if len(chosen) < len(methods) else ()))

    async def _task_fix(self) -> None:
        self._refuse_every_reading()

        def parse(text: str) -> IpChoice:
            words = tuple(re.findall(r"[^\s;]*[^\s;,]", re.sub(r"\s*=\s*", "=", text)))
            for word in words:
                parse_fixed(word)
            return replace(self._request, fixed=words)

        question = Notice("tui.which-ip-fixed")
        self._ask_for(await self.shell.ask(Prompt(question, parse, " ".join(self._request.fixed))))

    def usual_name(self, result: Any) -> str:
        return result.name if isinstance(result, JointResult) else super().usual_name(result)

    def keep(self, outcome: Interpretation, name: str) -> None:
        if isinstance(outcome.result, JointResult) and self.workspace.project:
            studies.store(self.workspace.project, outcome.result, name=name)
        else:
            super().keep(outcome, name)

    async def _task_write(self) -> None:
        await write_results(self.shell, (await self.finished()).result, "-cole-cole")
