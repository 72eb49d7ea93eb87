"""The interface's frame: its screens, the keys that work on all of them, and the one run that may be under way."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any, ClassVar, TypeVar

from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen

from fieldkit.errors import FieldkitError
from fieldkit.tui import files
from fieldkit.tui.background import in_background
from fieldkit.tui.help import help_text
from fieldkit.tui.runs import Runs
from fieldkit.tui.screens.pane import Pane
from fieldkit.tui.themes import DARK, DAYLIGHT
from fieldkit.tui.widgets.bars import KeyBar, StatusLine, TabBar
from fieldkit.tui.widgets.dialogs import Confirm, Dialog, Notice
from fieldkit.tui.workspace import Workspace
from fieldkit.wording import printable, sentence

_Result = TypeVar("_Result")

# Each is a module of `screens` with a class named after it, loaded when it is first shown.
PANES = {"Plan": "F2", "Connect": "F3", "Acquire": "F4", "Quality": "F5", "Section": "F6", "Sounding": "F7", "IP": "F8"}
_SHARED_KEYS = (
    Binding("f1,question_mark", "help", "Help", key_display="F1", tooltip="Explain this screen and list its keys"),
    Binding("ctrl+o", "task('open_source')", "Open", key_display="Ctrl-O", tooltip="Open a project or data files"),
    Binding("ctrl+l", "task('choose_survey')", "Survey", key_display="Ctrl-L", tooltip="Choose another survey"),
    Binding("ctrl+e", "task('export')", "Export", key_display="Ctrl-E", tooltip="Write the readings to a file"),
    Binding("ctrl+r", "task('report')", "Report", key_display="Ctrl-R", tooltip="Write the day's report"),
    Binding("ctrl+t", "swap_theme", "Theme", key_display="Ctrl-T", tooltip="Switch between dark and daylight"),
    Binding("ctrl+q", "quit", "Quit", key_display="Ctrl-Q", tooltip="Stop any run, and leave", priority=True),
)


class FieldkitApp(App[None], inherit_bindings=False):
    TITLE = "fieldkit"
    CSS_PATH = "fieldkit.tcss"
    AUTO_FOCUS = "Input, OptionList, VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,ctrl+c", "stop", "Stop", priority=True),
        Binding("tab", "step_pane(1)", "Next screen", priority=True),
        Binding("shift+tab", "step_pane(-1)", "Previous screen", priority=True),
        *(Binding(key.lower(), f"show('{title}')", title) for title, key in PANES.items()),
        *_SHARED_KEYS,
    ]

    def __init__(self, workspace: Workspace, script: "Script | None" = None) -> None:
        super().__init__()
        self.workspace, self.current, self._script = workspace, "Plan", script
        self.panes: dict[str, Pane[Any]] = {}
        self.faults: list[Exception] = []
        self.runs = Runs(self)
        self._busy: list[str] = []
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
        await self.runs.recall_console()
        await self.action_show(self.workspace.next_screen())
        if script := self._script:
            self.begin(script(self))

    def on_resize(self) -> None:
        if self.current in self.panes:
            self.show_keys()

    async def action_show(self, title: str) -> None:
        if title not in self.panes:
            module = import_module(f"fieldkit.tui.screens.{title.lower()}")
            self.panes[title] = getattr(module, f"{title}Pane")()
            await self._body.mount(self.panes[title])
        self.current = title
        for name, pane in self.panes.items():
            pane.display = name == title
        self._tabs.show([*((key, name) for name, key in PANES.items()), ("F1", "Help")], title)
        self.pane.take_focus()
        self.pane.catch_up()
        self.show_keys()
        self._show_status()

    async def action_step_pane(self, direction: int) -> None:
        titles = list(PANES)
        await self.action_show(titles[(titles.index(self.current) + direction) % len(titles)])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Leave Escape to a dialog unless current may flow, and Tab always."""
        in_dialog = len(self.screen_stack) > 1
        if action == "stop":
            return not in_dialog or (self.runs.under_way and self.runs.current_may_flow)
        return not (in_dialog and action == "step_pane")

    def show_keys(self) -> None:
        self._keys.show([(self.get_key_display(binding), binding.description) for binding in self.pane.commands()])

    def _show_status(self) -> None:
        runs = self.runs
        typed = runs.capabilities is not None and runs.capabilities.typed
        self._status_line.show(runs.status, runs.under_way, self.workspace.title, ", ".join(self._busy), typed)

    def action_help(self) -> None:
        self.push_screen(Notice(self.current, help_text(self.pane, _SHARED_KEYS)))

    def action_swap_theme(self) -> None:
        self.theme = DAYLIGHT.name if self.theme == DARK.name else DARK.name

    def action_task(self, name: str) -> None:
        self.begin(getattr(files, name)(self))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for owner, bindings in ((self.pane, self.pane.commands()), (self, _SHARED_KEYS)):
            for binding in bindings:
                title = f"{binding.description} ({self.get_key_display(binding)})"
                yield SystemCommand(title, binding.tooltip, partial(self.run_action, binding.action, owner))
        for title, key in PANES.items():
            yield SystemCommand(f"{title} screen ({key})", "", partial(self.action_show, title))

    def say(self, message: str) -> None:
        self.notify(printable(message), markup=False)

    def complain(self, message: str) -> None:
        self.notify(printable(sentence(message)), severity="error", timeout=12, markup=False)

    def explain(self, error: Exception) -> str:
        """Word any failure. A fault in one screen must not take down the run behind it."""
        if isinstance(error, FieldkitError):
            return sentence(str(error))
        if isinstance(error, OSError):
            return sentence(f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        self.faults.append(error)
        return f"A fault in fieldkit stopped this step ({type(error).__name__}: {error}). Nothing stored is lost."

    def begin(self, task: Awaitable[object]) -> None:
        """Carry out a task of several steps, which may `ask` and `work`. A failure ends it with a message."""

        async def guarded() -> None:
            try:
                await task
            except Cancelled:
                pass
            except Exception as error:
                self.complain(self.explain(error))

        self.run_worker(guarded(), group="tasks")

    async def ask(self, dialog: Dialog[_Result]) -> _Result:
        """Return the answer to a dialog, or end the task if it is cancelled or declined."""
        answer = await self.push_screen_wait(dialog)
        if answer is None or answer is False:
            raise Cancelled
        return answer

    async def work(self, label: str, job: Callable[[], _Result]) -> _Result:
        """Do slow work in the background, and name it in the status line meanwhile."""
        self._busy.append(f"{label}…")
        self._show_status()
        try:
            return await in_background(job)
        finally:
            self._busy.remove(f"{label}…")
            self._show_status()

    def survey_changed(self) -> None:
        self.workspace.changed()
        self.outdate()

    async def survey_replaced(self) -> None:
        self.runs.forget()
        await self.runs.recall_console()
        self.survey_changed()
        if self.current == "Plan" and self.workspace.next_screen() == "Quality":
            await self.action_show("Quality")

    def outdate(self) -> None:
        for pane in self.panes.values():
            pane.outdate()
        self._show_status()

    def action_stop(self) -> None:
        self.runs.stop()
        self.clear_notifications()

    async def action_quit(self) -> None:
        self.begin(self._quit())

    async def _quit(self) -> None:
        if self.runs.under_way:
            await self.ask(Confirm("Stop the run and leave? Every reading so far is stored."))
        self.runs.stop()
        await self.runs.ended()
        self.exit()


class Cancelled(Exception):
    """The operator backed out of a task."""


Script = Callable[[FieldkitApp], Awaitable[object]]
