"""A sounding as it is typed or measured: its curve, its layers, its doubtful readings and its next spacing."""

import asyncio
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import OptionList, Static

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.errors import FieldkitError, InputError
from fieldkit.formats.typed_reading import Entry, EntryForm
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.project.typed_sounding import set_in_use
from fieldkit.tui import sounding_views as views
from fieldkit.tui.files import need_project, write_results
from fieldkit.tui.screens.pane import CURSOR_KEYS, key
from fieldkit.tui.screens.results import INVERT, STORE, ResultPane, error_prompt
from fieldkit.tui.sounding_desk import SoundingDesk, fixed_prompt, layers_prompt
from fieldkit.tui.sounding_form import SoundingOptions
from fieldkit.tui.sounding_views import SoundingView
from fieldkit.tui.widgets.chart import Chart
from fieldkit.tui.widgets.dialogs import Choose, Prompt, TextDialog, in_keys, plain
from fieldkit.tui.widgets.entry_line import EntryLine
from fieldkit.tui.widgets.facts import shortened
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Snapshot
from fieldkit.ves.live import Follower, SoundingChoices
from fieldkit.ves.model import LayeredFit
from fieldkit.workflows.results import LAYERS, Interpretation, result_for

_FORMS = [EntryForm(wenner, resistivity) for wenner in (False, True) for resistivity in (False, True)]


# The arrows alone pick a station here, and Enter and Space belong to the typing.
_CURSOR_KEYS = [
    binding.with_key(binding.key.split(",")[1], "Shift-←→↑↓") if "shift" in binding.key else binding
    for binding in CURSOR_KEYS
    if "shift" in binding.key or binding.action in ("cursor('in')", "cursor('out')")
]


class SoundingPane(ResultPane[SoundingView]):
    HELP = marked(
        "Type a spacing and a reading on one line, such as 15 1 12.3 or 15 1 246 mV 20 mA or 15 1 4300 ohmm, and "
        "press Enter. On an empty line, Enter types the suggested spacing, and letters are commands. A new reading at"
        " the same spacing replaces the old one, which stays in the file. ? marks a reading that no layers explain, ×"
        " a rejected one, and = a fixed value. ↑↓ choose a reading, and ←→ a sounding or station. On a line, each "
        "station is inverted alone, and their layers are drawn side by side."
    )
    KINDS = LAYERS
    DEFAULT_CSS = """
    SoundingPane Static { height: auto; padding: 0 1; }
    SoundingPane #heading, SoundingPane #headings { text-style: bold; text-wrap: nowrap; text-overflow: ellipsis; }
    SoundingPane #tables { width: 32; }
    SoundingPane #rows { height: 1fr; max-height: 100%; padding: 0 1; }
    SoundingPane Chart { width: 1fr; }
    SoundingPane #notes { max-height: 25%; }
    SoundingPane #typing { height: 1; }
    SoundingPane #columns { width: auto; text-style: bold; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        key("n", "task('new')", marked("New"), marked("Start another sounding, to be typed")),
        key("m", "retype", marked("Correct"), marked("Type the chosen reading or its spacing again")),
        key("x", "task('reject')", marked("Reject"), marked("Reject the chosen reading, or restore it")),
        key("r", "task('run')", marked("Run"), marked("Measure the stored plan with the console, and watch it here")),
        key("l", "task('layers')", marked("Layers"), marked("Choose the number of layers")),
        key(
            "f",
            "task('fix')",
            marked("Fix"),
            marked("Fix a resistivity, thickness or depth that is known from a borehole"),
        ),
        key("e", "task('error')", marked("Error"), marked("Set one error for every reading")),
        key(
            "v",
            "view",
            marked("View"),
            marked("Show the stitched resistivity or chargeability, or the station's curve"),
        ),
        key(
            "o",
            "task('options')",
            marked("Options"),
            marked("Choose the array to type, the method, and on a line the stations"),
        ),
        INVERT,
        STORE,
        key("d", "details", marked("Details"), marked("Read the ranges of the layers, and every warning")),
        key("w", "task('write')", marked("Write"), marked("Save the layers as tables and pictures")),
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("left,pageup", "step(-1)", show=False),
        Binding("right,pagedown", "step(1)", show=False),
        *_CURSOR_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__(SoundingChoices())
        self.view, self._desk, self._follower = SoundingView(), SoundingDesk(), Follower()
        self._line, self._list = EntryLine(self._enter, self._command), OptionList(id="rows", compact=True)
        self._list.can_focus = False
        self._in_turn = asyncio.Lock()
        self._unstored, self._wants_offer, self._page = 0, False, 0
        self._retyped: int | None = None

    def compose(self) -> ComposeResult:
        yield from (Static(id="heading"), Static(id="standing"))
        with Horizontal():
            with Vertical(id="tables"):
                yield from (Static(id="layers"), Static(id="headings"), self._list)
            yield from (SceneView(tr("Inverting…")), Chart())
        yield from (Static(id="notes"), Static(id="advice"))
        yield Horizontal(Static(id="columns"), self._line, id="typing")

    def commands(self) -> Iterable[Binding]:
        view = self.view
        idle = "MX" * (view.book is None) + "V" * (len(view.pages) < 2) + "R" * (not view.planned)
        commands = [binding for binding in super().commands() if str(binding.key_display) not in idle]
        return [binding for binding in commands if self.picture or binding not in _CURSOR_KEYS]

    def prepare(self) -> SoundingView:
        def layers_of(snapshot: Snapshot) -> Interpretation:
            return self.look(snapshot, partial(result_for, snapshot.source, store=False, follower=self._follower))

        view = self._desk.look(self.workspace, layers_of)
        return replace(view, style=self.workspace.style(view.result)) if view.is_line else view

    def usual_settings(self) -> SoundingChoices:
        """A project of format 1 kept the choices apart from the layers."""
        project = self.workspace.project
        return (project and project.latest_result(self.workspace.name, SoundingChoices)) or SoundingChoices()

    def _follow_change(self) -> None:
        """A reading that is typed or rejected here changes the layers at once, stored or not."""
        self.asked = self.asked or (self.settings if self.outcome else None)
        self.shell.survey_changed()

    def present(self, view: SoundingView) -> None:
        before, self.view, self.outcome = self.view, view, view.outcome
        if before.survey != view.survey:
            self._retyped = None
        headings, rows = views.listing(view, self._desk.form.wenner)
        same = before.book and view.book and before.book.name == view.book.name and len(rows) == len(before.book.rows)
        chosen = self._list.highlighted if same else len(rows) - 1 if view.book else view.index
        self._list.set_options(rows).highlighted = chosen if rows else None
        self._list.call_after_refresh(self._list.scroll_to_highlight)
        self._put("headings", plain(headings))
        self._put("layers", views.layer_table(view.fit) if view.fit else Content())
        self.on_resize()
        self._draw()
        self.shell.show_keys()
        if self._wants_offer and not (self._unstored or self._stale):
            self._wants_offer = False
            self._line.fill(self._offer + self._line.value)
        self._advise()

    def on_resize(self) -> None:
        # A line of its own only for a warning, since the curve needs the room.
        stale, width = self.view.outcome and not self.view.outcome.current, self.app.size.width - 2
        heading = plain(views.heading(self.view))
        lines = [Content("  ").join([heading, *self.standing(brief)]) for brief in (False, True) if not stale]
        self._put("heading", next((line for line in lines if len(line) <= width), shortened(heading, width)))
        self._put("standing", Content(" ").join(self.standing() if stale else ()))
        self._put("notes", Content("\n").join(views.notes(self.view, self.size.width - 2)))

    def refuse(self, cause: str) -> None:
        self.present(SoundingView(cause=cause, closed=Notice("tui.unreadable")))

    def _put(self, name: str, content: Content) -> None:
        line = self.query_one(f"#{name}", Static)
        line.update(content)
        line.display = bool(content)

    def _draw(self) -> None:
        view, picture, chart = self.view, self.query_one(SceneView), self.query_one(Chart)
        page, scene = view.pages[self._page % len(view.pages)], None
        if page != "curve" and view.result and view.fit:
            scene = views.section_scene(view.result, view.fit, page == "chargeability", view.style)
        picture.show(scene, view.cause)
        chart.display = view.fit is not None and scene is None
        picture.display = not chart.display
        if view.fit and chart.display:
            chart.show(views.curve_drawing(view.fit, view.book))

    @property
    def _offer(self) -> str:
        advice = self.view.advice
        return self._desk.form.spacing(advice.ab2, advice.mn2) if advice else ""

    def _advise(self) -> None:
        form, measuring = self._desk.form, self.shell.runs.under_way
        meter = self.shell.runs.capabilities
        self.app.set_class(self.display and measuring and meter is not None and meter.typed, "beside-curve")
        self._put("columns", plain("" if self.view.closed else form.columns))
        advice = "" if self.view.closed or measuring else views.advice(self.view, form.wenner)
        if self._retyped is not None:
            advice = Notice("tui.replaces-reading")
        self._put("advice", plain(advice, "$primary"))
        self._line.placeholder = (
            tr("the console is measuring")
            if measuring
            else tr("←→ pick a station · V changes the picture · O offers focused values")
            if self.view.is_line
            else tr("N starts a sounding to type into")
            if self.view.closed
            else tr("{spacing} ← Enter takes this spacing, or type your own", spacing=self._offer)
        )

    async def _command(self, pressed: str) -> None:
        self._forget_retyping()
        if pressed == "question_mark":
            self.shell.action_help()
        for binding in self.BINDINGS:
            if isinstance(binding, Binding) and pressed in binding.key.split(","):
                await self.app.run_action(binding.action, self)

    def on_hide(self) -> None:
        self.app.remove_class("beside-curve")

    def _forget_retyping(self) -> None:
        self._retyped = None
        self._advise()

    def _enter(self) -> bool:
        text = self._line.value.strip()
        if not text and self._retyped is not None:
            self._forget_retyping()
            return False
        if self._wants_offer or not text:
            # An offer from before the last reading would be that reading's own spacing.
            self._wants_offer = bool(self._unstored) or not self.settled
            if not (self._wants_offer or self.view.closed):
                self._line.fill(self._offer)
            return False
        try:
            self.shell.runs.refuse_if_under_way()
            if self.view.closed and self._desk.new_name is None:
                raise InputError(Notice("tui.closed-then-new", cause=self.view.closed))
            entry = self._desk.form.parse(text)
        except FieldkitError as error:
            self._put("advice", plain(in_keys(error), "bold $error"))
            return False
        self._unstored += 1
        self.shell.begin(self._store(entry, text, self._retyped))
        self._line.value, self._line.placeholder, self._retyped = "", tr("storing…"), None
        return True

    async def _store(self, entry: Entry, text: str, replacing: int | None) -> None:
        try:
            async with self._in_turn:
                project = await need_project(self.shell)
                store = partial(self._desk.store, self.workspace, project, entry, replacing)
                if await self.shell.work("storing", store):
                    self.outcome = None
                    self.shell.forget_result(None)
                    self.shell.runs.forget()
        except Exception:
            self.shell.complain(Notice("tui.line-not-stored", text=text))
            self._line.fill(self._line.value or text)
            raise
        finally:
            self._unstored -= 1
            self._follow_change()

    def action_move(self, rows: int) -> None:
        if self.view.is_line:
            self.action_step(rows)
        elif self._list.highlighted is not None and self._retyped is None:
            self._list.highlighted = min(max(self._list.highlighted + rows, 0), self._list.option_count - 1)

    def action_step(self, direction: int) -> None:
        self._desk.step(self.view, direction)
        self.outdate()

    def action_view(self) -> None:
        self._page = (self._page + 1) % len(self.view.pages)
        self._draw()

    def action_details(self) -> None:
        self.app.push_screen(TextDialog(tr("The layers"), views.details(self.view)))

    def action_retype(self) -> None:
        if self.view.closed:
            self.shell.complain(Notice("tui.closed", cause=self.view.closed))
        elif (book := self.view.book) and (row := self._list.highlighted) is not None:
            self._line.fill(self._desk.form.spacing(book.ab2[row], book.mn2[row]))
            self._retyped = int(book.rows[row])
            self._advise()

    async def _task_new(self) -> None:
        self.shell.runs.refuse_if_under_way()
        self._desk.new_name = await self.shell.ask(Prompt(Notice("tui.sounding-name"), str, "sounding")) or "sounding"
        self.outdate()

    async def _task_options(self) -> None:
        desk, is_line = self._desk, bool(self.view.closed) and self.view.book is None
        if is_line:
            options = [
                tr("The readings centred on it"),
                tr("Its focused values: less affected by shallow bodies, but noisier"),
            ]
            question, current = Notice("tui.station-values"), int(self.settings.focused)
            more = tr("Method, start model, filter and stations…")
        else:
            options = [f"{'Wenner' if form.wenner else 'Schlumberger'}: {form.columns}" for form in _FORMS]
            question, current = Notice("tui.line-form"), _FORMS.index(desk.form)
            more = tr("Method, start model and filter…")
        if (chosen := await self.shell.ask(Choose(question, [*options, more], current))) == len(options):
            name = self.view.fit.curve.name if self.view.fit else ""
            self.ask_for(await self.shell.ask(SoundingOptions(self.settings, name, is_line)))
        elif is_line:
            self.ask_for(replace(self.settings, focused=chosen == 1))
        else:
            desk.form = _FORMS[chosen]
        self.outdate()

    async def _task_reject(self) -> None:
        if (book := self.view.book) is None or (row := self._list.highlighted) is None:
            raise InputError(Notice("tui.no-reading-to-pick"))
        project = await need_project(self.shell)
        name, in_use = self.workspace.name or "", bool(book.rejected[row])
        await self.shell.work("storing", partial(set_in_use, project, name, int(book.rows[row]), in_use))
        self._follow_change()

    async def _task_run(self) -> None:
        self._desk.new_name = None
        if acquisition := self.workspace.acquisition:
            acquisition.resume()
        else:
            await self.shell.runs.start(Acquisition.run)

    def _fit(self) -> LayeredFit:
        if self.view.fit is None:
            raise InputError(Notice("tui.no-layers"))
        return self.view.fit

    async def _task_layers(self) -> None:
        self.ask_for(await self.shell.ask(layers_prompt(self.settings, self._fit().curve.name, self.view.is_line)))

    async def _task_fix(self) -> None:
        self.ask_for(await self.shell.ask(fixed_prompt(self.settings, self._fit().curve.name)))

    async def _task_error(self) -> None:
        self.ask_for(await self.shell.ask(error_prompt(self.settings)))

    async def _task_write(self) -> None:
        await write_results(self.shell, (await self.finished()).result, "-layers")
