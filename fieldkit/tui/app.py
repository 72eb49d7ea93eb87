"""The interface's frame: its screens, and the keys that work on all of them."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any, ClassVar

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen

from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui import files, site_menu
from fieldkit.tui.field_notes import correct_survey, edit_notes
from fieldkit.tui.screens.pane import Pane
from fieldkit.tui.shell import Shell
from fieldkit.tui.tasks import in_background
from fieldkit.tui.themes import DARK, DAYLIGHT
from fieldkit.tui.widgets.bars import KeyBar, StatusLine, TabBar, help_text, key_name
from fieldkit.tui.widgets.dialogs import Confirm, TextDialog
from fieldkit.tui.widgets.palette import CommandSearch
from fieldkit.tui.workspace import Workspace

# Each is a module of `screens` with a class named after it.
PANES = {
    marked("Plan"): "F2",
    marked("Connect"): "F3",
    marked("Acquire"): "F4",
    marked("Quality"): "F5",
    marked("Section"): "F6",
    marked("Sounding"): "F7",
    marked("IP"): "F8",
    marked("Time"): "F9",
}
_SHORT_TITLES = {"Sounding": marked("VES")}
_PURPOSES = {
    "Plan": marked("Design and store a sequence; add elevations and notes"),
    "Connect": marked("Choose and test the console; check the contacts"),
    "Acquire": marked("Start, pause and resume the run"),
    "Quality": marked("See errors and faults; reject and restore readings"),
    "Section": marked("Invert a line to a section, or an area to depth slices"),
    "Sounding": marked("Type or measure a sounding, and find its layers"),
    "IP": marked("Find Cole-Cole parameters"),
    "Time": marked("See a time-lapse series by date; monitor"),
}
_ROOMY_LINES = 30


def _control(letter: str, action: str, label: str, explanation: str, priority: bool = False) -> Binding:
    shown = f"Ctrl-{letter.upper()}"
    return Binding(f"ctrl+{letter}", action, label, key_display=shown, tooltip=explanation, priority=priority)


_RESULTS = _control("n", "results", marked("Results"), marked("Reopen or remove a named result"))
_SITE = _control("g", "site", marked("Site"), marked("Style and boreholes; write the map, the view or the report"))
_HELP = marked("Explain this screen and list its keys")
_SHARED_KEYS = (
    Binding("f1,question_mark", "help", marked("Help"), key_display="F1", tooltip=_HELP),
    _control("o", "task('open_source')", marked("Open"), marked("Open a project or data files")),
    _control("l", "task('choose_survey')", marked("Survey"), marked("Choose another survey")),
    _RESULTS,
    _control("e", "task('export')", marked("Export"), marked("Write the readings to a file")),
    _SITE,
    _control("r", "report", marked("Report"), marked("Write the report")),
    _control("t", "swap_theme", marked("Theme"), marked("Switch between dark and daylight")),
    _control("q", "quit", marked("Quit"), marked("Stop any run, and quit"), priority=True),
)


class FieldkitApp(Shell, inherit_bindings=False):
    TITLE = "fieldkit"
    CSS_PATH = "fieldkit.tcss"
    AUTO_FOCUS = "Input, OptionList, VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,ctrl+c,ctrl+z,ctrl+backslash", "stop", priority=True),
        Binding("tab", "step_pane(1)", priority=True),
        Binding("shift+tab", "step_pane(-1)", priority=True),
        *(Binding(key.lower(), f"show('{title}')", title) for title, key in PANES.items()),
        *_SHARED_KEYS,
    ]

    def __init__(
        self, workspace: Workspace, script: "Script | None" = None, started: Callable[[], None] | None = None
    ) -> None:
        super().__init__(workspace)
        self._started, self._script = started, script
        self.panes: dict[str, Pane[Any]] = {}
        self._adding, self._leaving = asyncio.Lock(), False
        self._tabs, self._body, self._keys, self._status_line = TabBar(), Container(id="body"), KeyBar(), StatusLine()
        self.animation_level = "none"
        for theme in (DARK, DAYLIGHT):
            self.register_theme(theme)
        self.theme = DARK.name

    @property
    def pane(self) -> Pane[Any]:
        return self.panes[self.current]

    def compose(self) -> ComposeResult:
        yield from (self._tabs, self._body, self._keys, self._status_line, self.runs)

    async def on_mount(self) -> None:
        if self._started:
            self._started()
        await self.take_up_survey()
        await self.action_show(self.workspace.next_screen())
        if script := self._script:
            self.begin(script(self))
        elif self.workspace.project is None and not self.workspace.has_survey:
            self.begin(files.mention_project(self))
        elif (project := self.workspace.project) and project.warnings:
            files.tell_outcome(self, Notice("tui.opened", title=self.workspace.title), project.warnings)
        self.call_after_refresh(lambda: self.begin(self._load_other_screens()))

    async def _load_other_screens(self) -> None:
        """One at a time once the first is drawn, so that neither the start nor a later key waits for them."""
        for title in PANES:
            await in_background(partial(_pane_class, title))
            if self._leaving:
                return
            await self._add_pane(title)

    async def _finish_loading(self) -> None:
        """Textual mounts no children once it is leaving, and a half-built screen would crash on their absence."""
        self._leaving = True
        async with self._adding:
            pass

    async def _shutdown(self) -> None:
        await self._finish_loading()
        await super()._shutdown()

    async def _add_pane(self, title: str) -> None:
        async with self._adding:
            if title not in self.panes:
                pane = _pane_class(title)()
                pane.display = False
                await self._body.mount(pane)
                self.panes[title] = pane

    def on_resize(self) -> None:
        if self.current in self.panes:
            self.show_keys()

    async def action_show(self, title: str) -> None:
        await self._add_pane(title)
        if title != self.current:
            self.clear_notifications()
        self.current = title
        for name, pane in self.panes.items():
            pane.display = name == title
        tabs = {**PANES, "Help": "F1"}
        self._tabs.show([(key, tr(name), tr(_SHORT_TITLES.get(name, name))) for name, key in tabs.items()], tabs[title])
        self.pane.take_focus()
        self.call_after_refresh(self.pane.catch_up)
        self.show_keys()
        self.show_status()

    async def action_step_pane(self, direction: int) -> None:
        titles = list(PANES)
        await self.action_show(titles[(titles.index(self.current) + direction) % len(titles)])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Leave Escape to a dialog unless current may flow, and Tab always."""
        in_dialog = len(self.screen_stack) > 1
        if action == "stop":
            return not in_dialog or (self.runs.under_way and self.runs.current_may_flow)
        return not (in_dialog and action in ("step_pane", "results", "site"))

    def show_keys(self) -> None:
        def listed(*bindings: Binding) -> list[tuple[str, str]]:
            return [(key_name(binding), tr(binding.description)) for binding in bindings]

        self.set_class(is_low := self.size.height < _ROOMY_LINES, "low")
        self.set_class(self.pane.PICTURE_FIRST, "picture-first")
        if self.pane.PICTURE_FIRST and is_low:
            self._keys.show(listed(*self.pane.commands()), [*listed(_SITE), ("F1", "…")])
        else:
            self._keys.show(
                listed(*self.pane.commands(), *[_RESULTS] * bool(self.pane.KINDS), *[_SITE] * self.pane.PICTURE_FIRST)
            )

    def show_status(self) -> None:
        runs = self.runs
        titles = [*[tr("SIMULATOR")] * (runs.under_way and self.workspace.simulated), self.workspace.title]
        busy = ", ".join(self.busy)
        self._status_line.show(
            runs.status, runs.under_way, titles, busy, runs.capabilities, runs.left_live, runs.is_unattended
        )

    def action_help(self) -> None:
        screens = [(key, f"{tr(title)}: {tr(_PURPOSES[title])}") for title, key in PANES.items()]
        self.push_screen(TextDialog(tr(self.current), help_text(self.pane, _SHARED_KEYS, screens)))

    def action_swap_theme(self) -> None:
        self.theme = DAYLIGHT.name if self.theme == DARK.name else DARK.name

    def action_task(self, name: str) -> None:
        self.begin(getattr(files, name)(self))

    def action_site(self) -> None:
        self.begin(site_menu.choose_task(self, Notice("tui.site-menu"), site_menu.SITE_TASKS))

    def action_report(self) -> None:
        self.begin(site_menu.write_report(self))

    def action_results(self) -> None:
        self.begin(self._reopen_result())

    async def _reopen_result(self) -> None:
        from fieldkit.tui.screens.results import choose_result

        self.runs.refuse_if_under_way()
        entry = await choose_result(self)
        if (title := next((title for title in PANES if entry.kind in _pane_class(title).KINDS), None)) is None:
            raise InputError(Notice("tui.no-screen", kind=entry.kind, name=entry.name))
        await self._add_pane(title)
        self.panes[title].reopen(entry.name)
        await self.action_show(title)

    def forget_result(self, name: str | None) -> None:
        for pane in self.panes.values():
            pane.forget(name)

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, CommandSearch):
            self.push_screen(CommandSearch(placeholder=tr("Type the name of a command"), id="--command-palette"))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for owner, bindings in ((self.pane, self.pane.commands()), (self, _SHARED_KEYS)):
            for binding in bindings:
                title = f"{tr(binding.description)} ({key_name(binding)})"
                yield SystemCommand(title, tr(binding.tooltip), partial(self.run_action, binding.action, owner))
        for title, key in PANES.items():
            name = tr("{title} screen ({key})", title=tr(title), key=key)
            yield SystemCommand(name, tr(_PURPOSES[title]), partial(self.action_show, title))
        for item in site_menu.SITE_TASKS:
            yield SystemCommand(f"{tr(item.label)} (Ctrl-G)", tr(item.explanation), partial(self._begin_item, item))
        yield SystemCommand(tr("Stop (Esc)"), tr("Switch the current off now"), self.action_stop)
        if self.current != "Plan":
            yield SystemCommand(tr("Elevations, corrections (F2, H)"), "", lambda: self.begin(correct_survey(self)))
            yield SystemCommand(
                tr("Keep notes (F2, K)"), tr("Name the site, and keep notes"), lambda: self.begin(edit_notes(self))
            )

    def _begin_item(self, item: site_menu.MenuItem) -> None:
        self.begin(item.task(self))

    def outdate(self) -> None:
        for pane in self.panes.values():
            pane.outdate()
        self.show_status()

    def action_stop(self) -> None:
        self.runs.stop()
        self.clear_notifications()

    async def action_quit(self) -> None:
        self.begin(self._quit())

    async def _quit(self) -> None:
        if self.runs.under_way:
            await self.ask(Confirm(Notice("tui.stop-and-leave")))
        self.runs.stop()
        await self.runs.ended()
        await self.leave()

    async def leave(self) -> None:
        await self._finish_loading()
        self.exit()


def _pane_class(title: str) -> type[Pane[Any]]:
    found: type[Pane[Any]] = getattr(import_module(f"fieldkit.tui.screens.{title.lower()}"), f"{title}Pane")
    return found


Script = Callable[[FieldkitApp], Awaitable[object]]
