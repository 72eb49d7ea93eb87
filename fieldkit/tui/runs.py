"""The one acquisition or monitor that may be under way, in a thread of its own."""

import asyncio
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import on
from textual.message import Message
from textual.widget import Widget

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.adaptive_goal import Goal
from fieldkit.acquisition.events import CableMove, Connected, Event, Measured, Status
from fieldkit.console import Capabilities, ConsoleUrl, Settings
from fieldkit.errors import FieldkitError, InputError
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.project.current import current_of
from fieldkit.quality.faults import Cause
from fieldkit.tui.tasks import TaskApp, in_background
from fieldkit.tui.widgets.dialogs import Confirm, Dialog, Prompt, TextDialog, in_keys
from fieldkit.tui.workspace import Workspace
from fieldkit.workflows import measuring, steps

if TYPE_CHECKING:
    from fieldkit.workflows.monitoring.run import Monitor

# A simulated console can make hundreds of injections a second, and nobody reads a screen that fast.
_LEAST_REPORT_GAP_S = 0.1
_MOST_REMEMBERED = 200
Job = Callable[[Acquisition], Generator[Event, None, None]]


@dataclass(frozen=True)
class ConsoleChoice:
    """The URL has no password."""

    url: str
    settings: Settings


def remember_console(project: Project, name: str | None, url: str, settings: Settings) -> None:
    if (choice := ConsoleChoice(str(ConsoleUrl.parse(url)), settings)) != project.latest_result(name, ConsoleChoice):
        project.store_result(name, choice)


async def recall_console(workspace: Workspace) -> None:
    """Unless the user has chosen a console, take the one that last measured this survey, with its settings."""
    if (project := workspace.project) and workspace.name and not workspace.console_url:
        choice = await in_background(lambda: project.latest_result(workspace.name, ConsoleChoice))
        if choice and not workspace.console_url:
            workspace.console_url, workspace.settings = choice.url, choice.settings


def tells_of_fault(message: str) -> bool:
    """Tell whether a message holds a diagnosis, which the screens show by themselves for as long as it stands."""
    parts = message.parts() if isinstance(message, Notice) else ()
    return any(part.values.get("cause") in tuple(Cause) for part in parts)


@dataclass
class Told(Message):
    text: str


@dataclass
class Asked(Message):
    make_dialog: Callable[[], Dialog[Any]]
    answer: Future[Any]


class ScreenOperator:
    """Is called from a console's thread, and reaches the screen only through `post`."""

    def __init__(self, post: Callable[[Message], object]) -> None:
        self._post = post
        self._gone = threading.Event()

    def give_up(self) -> None:
        """Answer no to the open question and to all later ones."""
        self._gone.set()

    @property
    def has_given_up(self) -> bool:
        return self._gone.is_set()

    def tell(self, message: str) -> None:
        self._post(Told(message))

    def confirm(self, question: str) -> bool:
        return bool(self._answer(lambda: Confirm(question)))

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        return self._answer(lambda: Prompt(question, str, secret=secret))

    def _answer(self, make_dialog: Callable[[], Dialog[Any]]) -> Any:
        answer: Future[Any] = Future()
        if not self._gone.is_set():
            self._post(Asked(make_dialog, answer))
        while not (answer.done() or self._gone.is_set()):
            wait([answer], timeout=0.1)
        return None if self._gone.is_set() else answer.result()


@dataclass
class Happened(Message):
    event: Event


@dataclass
class Finished(Message):
    error: Exception | None


@dataclass
class Monitored(Message):
    """A monitor has got further: within a date, or to its end."""

    has_new_date: bool = False


@dataclass
class MonitorEnded(Message):
    error: Exception | None


class Runs(Widget):
    """Shows nothing. It is a widget so that the measuring thread can post to it."""

    def __init__(self, shell: TaskApp) -> None:
        super().__init__()
        self.display = False
        self.journal: list[str] = []
        self.capabilities: Capabilities | None = None
        self.left_live = False
        self.section_due = False
        """Whether a run has measured readings whose section is yet to be made and stored."""
        self.monitor: Monitor | None = None
        self.is_unattended = False
        """Whether a monitor may send current at any time."""
        self._shell, self._workspace = shell, shell.workspace
        self._operator = ScreenOperator(self.post_message)
        self._thread: threading.Thread | None = None
        self._question: Dialog[Any] | None = None
        self._last_status: Status | None = None
        self._last_move = ""

    @property
    def under_way(self) -> bool:
        return self._workspace.acquisition is not None or self.monitor is not None

    @property
    def status(self) -> Status | None:
        """That of the run under way, or else of the last one."""
        if monitor := self.monitor:
            return monitor.status.run
        acquisition = self._workspace.acquisition
        return acquisition.status if acquisition else self._last_status

    @property
    def current_may_flow(self) -> bool:
        return (status := self.status) is not None and status.current_may_flow

    def refuse_if_under_way(self) -> None:
        if self.under_way:
            raise InputError(Notice("tui.under-way"))

    def forget(self) -> None:
        """Drop what was said of another survey, but never a warning that current may still flow."""
        self.journal.clear()
        self.section_due = False
        if not self.current_may_flow:
            self._last_status = None

    async def recall_current(self) -> tuple[str, ...]:
        """Return the project's warnings that current may still be flowing, which the status line then keeps up."""
        project = self._workspace.project
        warnings = await in_background(current_of(project).warnings) if project else ()
        self.left_live = bool(warnings)
        return warnings

    async def confirm_off(self) -> None:
        self.refuse_if_under_way()
        await self._shell.ask(Confirm(Notice("tui.seen-off")))
        self.refuse_if_under_way()
        if self._workspace.project:
            warnings = await self.recall_current()
            await self._shell.work("storing", partial(steps.confirm_current_off, self._workspace.source()))
            self.journal[:] = [line for line in self.journal if line not in warnings]
        self.left_live = False
        self._last_status = self._last_status and replace(self._last_status, current_may_flow=False)
        self._shell.clear_notifications()
        self._shell.outdate()

    async def start(self, job: Job, adaptive: Goal | None = None) -> None:
        workspace = self._workspace
        self.refuse_if_under_way()
        project, name = workspace.require_stored()
        if not workspace.console_url:
            await self._shell.action_show("Connect")
            self._shell.say(Notice("tui.choose-console-here"))
            return
        operator = ScreenOperator(self.post_message)

        def make() -> Acquisition:
            url, settings = workspace.console_url, workspace.settings
            acquisition = Acquisition(
                project, url, operator, survey=name, settings=settings, adaptive=adaptive, practise=True
            )
            remember_console(project, name, url, settings)
            return acquisition

        acquisition = await self._shell.work("starting", make)
        self.refuse_if_under_way()
        self._operator, workspace.acquisition = operator, acquisition
        self._shell.clear_notifications()
        self._thread = threading.Thread(target=self._measure, args=(job, acquisition), name="fieldkit acquisition")
        self._thread.start()
        self._shell.outdate()

    async def start_monitor(self, unattended: bool, **options: Any) -> None:
        """`options` are those of `Monitor`. The operator has already decided on `unattended`."""
        workspace, operator = self._workspace, ScreenOperator(self.post_message)
        self.refuse_if_under_way()

        def make() -> "Monitor":
            from fieldkit.workflows.monitoring.run import Monitor

            project = workspace.project
            assert project is not None
            survey, url, settings = workspace.name, workspace.console_url, workspace.settings
            monitor = Monitor(
                project, url, operator, unattended=unattended, survey=survey, settings=settings, **options
            )
            if survey:
                remember_console(project, survey, url, settings)
            return monitor

        self._operator = operator
        monitor = await self._shell.work(tr("starting"), make)
        self.refuse_if_under_way()
        if operator.has_given_up:  # Esc was pressed meanwhile.
            return
        self._operator, self.monitor, self.is_unattended, self.capabilities = operator, monitor, unattended, None
        self._shell.clear_notifications()
        self._thread = threading.Thread(target=self._watch, args=(monitor,), name="fieldkit monitor")
        self._thread.start()
        self._shell.outdate()

    def _watch(self, monitor: "Monitor") -> None:
        def follow(events: Generator[Event, None, None]) -> list[Event]:
            return list(self._reporting(events, lambda _: Monitored()))

        try:
            monitor.run(lambda date: self.post_message(Monitored(has_new_date=True)), follow=follow)
        except Exception as error:
            self.post_message(MonitorEnded(error))
        else:
            self.post_message(MonitorEnded(None))

    @on(Monitored)
    def _show_progress(self, message: Monitored) -> None:
        (self._shell.survey_changed if message.has_new_date else self._shell.show_status)()

    @on(MonitorEnded)
    async def _end_monitor(self, message: MonitorEnded) -> None:
        assert self.monitor is not None
        status = self.monitor.status
        # Only the project knows whether the last stop was acknowledged.
        with suppress(FieldkitError):
            self.journal += [one for one in await self.recall_current() if one not in self.journal]
        self.monitor, self.is_unattended, self._last_status = None, False, None
        if self._question is self.app.screen:
            self._question.dismiss(None)
        if message.error:
            self.journal.append(cause := self._shell.explain(message.error))
            self.app.push_screen(TextDialog(tr("The monitor has ended"), [cause]))
        else:
            self._shell.say(Notice("series.monitor-ended", count=status.count, page=status.page))
        self._shell.survey_changed()

    async def check_contacts(self) -> None:
        if acquisition := self._workspace.acquisition:
            acquisition.request_contact_check()
        else:
            await self.start(Acquisition.check_contacts)

    async def try_console(self) -> None:
        """Connect and let go again. No current flows."""
        self.refuse_if_under_way()
        self._operator = ScreenOperator(self.post_message)
        self.capabilities = None
        connect = partial(measuring.try_console, self._workspace.console_url, self._operator)
        self.capabilities = await self._shell.work("connecting", connect)

    def stop(self) -> None:
        self._operator.give_up()
        if run := self.monitor or self._workspace.acquisition:
            # A driver may wait for the console to acknowledge, which no key should wait for.
            threading.Thread(target=run.request_stop, name="fieldkit stop").start()

    async def ended(self) -> None:
        while self.under_way:
            await asyncio.sleep(0.05)

    def stop_and_wait(self) -> None:
        """For when the interface has gone, in whatever way."""
        self.stop()
        if self._thread:
            self._thread.join()

    def _measure(self, job: Job, acquisition: Acquisition) -> None:
        failure = None
        try:
            for _ in self._reporting(job(acquisition), Happened):
                pass
        except Exception as error:
            failure = error
        self.post_message(Finished(failure))

    def _reporting(self, events: Generator[Event, None, None], message: Callable[[Event], Message]) -> Iterator[Event]:
        """Post each event, and yield all but the measured injections."""
        reported = 0.0
        with closing(events):
            for event in events:
                if not isinstance(event, Measured):
                    self.post_message(message(event))
                    yield event
                elif time.monotonic() - reported > _LEAST_REPORT_GAP_S:
                    self.post_message(message(event))
                    reported = time.monotonic()

    @on(Happened)
    def _pass_on(self, message: Happened) -> None:
        if isinstance(message.event, Connected):
            self.capabilities = message.event.capabilities
            if acquisition := self._workspace.acquisition:
                self.left_live = acquisition.left_live
        if isinstance(message.event, CableMove):
            # Only the latest move is worth reading again.
            earlier, self._last_move = self._last_move, message.event.instructions
            self.journal[:] = [*(line for line in self.journal if line != earlier), self._last_move]
        self.section_due |= isinstance(message.event, Measured)
        if type(message.event) in (Measured, Event):
            self._workspace.measured()
        else:
            self._workspace.changed()
        self._shell.outdate()

    @on(Told)
    def _note(self, message: Told) -> None:
        self.journal.append(message.text)
        if self.monitor:  # It may run for months.
            del self.journal[:-_MOST_REMEMBERED]
        on_show = self._shell.current == "Connect" and tells_of_fault(message.text)
        if self._shell.current != "Acquire" and not on_show:
            self._shell.say(in_keys(message.text))
        self._shell.outdate()

    @on(Asked)
    def _put_question(self, message: Asked) -> None:
        self._question = message.make_dialog()
        self.app.push_screen(self._question, message.answer.set_result)
        self.app.bell()

    @on(Finished)
    def _finish(self, message: Finished) -> None:
        if (acquisition := self._workspace.acquisition) and acquisition.ended_by and not message.error:
            self.journal.append(Notice("tui.stopped-by", ended_by=acquisition.ended_by))
        self._last_status, self._workspace.acquisition = self.status, None
        self.left_live |= self.current_may_flow and not self._workspace.simulated
        if self._question is self.app.screen:
            self._question.dismiss(None)
        if message.error:
            self.journal.append(cause := self._shell.explain(message.error))
            self.app.push_screen(TextDialog(tr("The run has ended"), [cause]))
        self.app.bell()
        self._shell.survey_changed()
