"""Choosing a console, trying it, and checking the contacts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from fieldkit.console import Capabilities, ConsoleUrl, Settings, driver_schemes, driver_summaries, serial_ports
from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.quality.cables import standing_contact_faults, standing_contacts
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.survey.types import Floats
from fieldkit.tui.screens.pane import Pane, key
from fieldkit.tui.widgets.dialogs import plain
from fieldkit.tui.widgets.form import Choice, Field, Form, Number
from fieldkit.wording import rounded

_OWN = marked("console's own")
_SIMULATOR = "sim"
_OFFERED = {_SIMULATOR: ("ridge", ""), "folder": ("exchange", "console=syscal-pro"), "manual": ("", "")}
_PORTLESS = (*_OFFERED, "ohmpi", "terrameter")
_BY_FILES = ("syscal", "supersting")
_IP = {_OWN: None, marked("on"): True, marked("off"): False}


def contact_table(contacts: Floats) -> Content:
    """Return each checked electrode with its kΩ. A poor one is marked by "!" as well as by colour."""
    poor = poor_contacts(contacts)
    width = len(str(len(contacts)))
    cells = []
    for number in np.flatnonzero(~np.isnan(contacts)) + 1:
        ohms = contacts[number - 1]
        value = tr("open") if np.isinf(ohms) else rounded(round(ohms / 1000, 2), 2)
        cell = Content.assemble((f"{number:0{width}}:", "$quiet"), f"{value + '!' * (number in poor):<5}")
        cells.append(Content(cell.plain).stylize("bold reverse $error") if number in poor else cell)
    return Content(" ").join(cells)


@dataclass(frozen=True)
class ConnectView:
    drivers: dict[str, str]
    ports: dict[str, str]
    contacts: tuple[Content, ...]


class ConnectPane(Pane[ConnectView]):
    HELP = marked(
        "Choose the console's driver and where it is: a serial port, a host or a folder. The sim driver is a "
        "simulated console to practise on. A password is asked for when it is needed, and is never stored. "
        "Testing the connection sends no current; checking the contacts does."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("t", "task('test')", marked("Test"), marked("Look for serial ports, and connect without sending current")),
        key("c", "contacts", marked("Contacts"), marked("Check the contact resistance of each electrode")),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._drivers = cache(driver_summaries)
        self._shown_url = ""
        limit = partial(Number, blank=tr(_OWN), optional=True)
        self._form = Form(
            [
                Choice("driver", tr("Driver"), _SIMULATOR, tr("The make of console"), options=driver_schemes()),
                Choice("port", tr("Serial port"), "", tr("One of the ports that were found"), options=[""]),
                Field("target", tr("Address"), "ridge", tr("A port, host or folder"), parse=_without_password),
                Field(
                    "options", tr("Options"), "", tr("The driver's own options, such as timeout=5&transcript=log.txt")
                ),
                limit("pulse", tr("Pulse, s"), None, tr("Each current pulse"), least=0.01, step=0.25),
                limit("stacks", tr("Stacks"), None, tr("Repeats of each pulse"), least=1, whole=True),
                limit("voltage", tr("Max volts"), None, tr("The transmitter's limit"), least=1, step=50),
                limit("current", tr("Max mA"), None, tr("The transmitter's limit"), least=0.01, step=50),
                Choice(
                    "ip",
                    tr("IP"),
                    _OWN,
                    tr("Whether to record induced polarisation"),
                    options=list(_IP),
                    own_words=True,
                ),
            ]
        )

    def compose(self) -> ComposeResult:
        with Container(classes="side-by-side"):
            yield self._form
            yield VerticalScroll(Static(id="findings"), can_focus=False)
        yield self._form.hint

    def take_focus(self) -> None:
        self._follow_workspace()
        self.outdate()
        super().take_focus()

    def _follow_workspace(self) -> None:
        """Show the console in force, which opening a project or mending the simulator may have changed."""
        if not self.workspace.console_url:
            self.workspace.console_url = _usual_url(self.workspace.planned_for)
        if self.workspace.console_url == self._shown_url:
            return
        self._shown_url = self.workspace.console_url
        url, settings = ConsoleUrl.parse(self.workspace.console_url), self.workspace.settings
        self._form.set_values(
            driver=url.scheme,
            target=str(url).partition("://")[2].partition("?")[0],
            options=url.query,
            pulse=settings.pulse,
            stacks=settings.stacks,
            voltage=settings.max_voltage,
            current=settings.max_current and 1000 * settings.max_current,
            ip=next(word for word, value in _IP.items() if value is settings.ip),
        )
        self._hide_idle_fields()

    def _hide_idle_fields(self) -> None:
        driver = self._form["driver"]
        # With no line to the console, its timing and limits are set on the console itself.
        remote = ("pulse", "stacks", "voltage", "current", "ip") if driver in ("folder", "manual") else ()
        self._form.hide_only(*remote, *["port"] * (driver in _PORTLESS))

    @on(Form.Changed)
    def _take_change(self, change: Form.Changed) -> None:
        if change.name == "driver":
            target, options = _OFFERED.get(change.value, (self._form["port"], ""))
            if change.value == "folder" and self.workspace.planned_for.startswith(_BY_FILES):
                options = f"console={self.workspace.planned_for}"
            self._form.set_values(target=target, options=options)
            self._hide_idle_fields()
        elif change.name == "port":
            self._form.set_values(target=change.value)
        if change.name in ("driver", "port", "target", "options"):
            self._apply_address()
            self.shell.runs.capabilities = None
        self._apply_settings()
        self.outdate()

    def _apply_address(self) -> None:
        form = self._form
        self.workspace.console_url = f"{form['driver']}://{form['target']}?{form['options']}".removesuffix("?")
        self._shown_url = self.workspace.console_url

    def _apply_settings(self) -> None:
        form = self._form
        amperes = form["current"] and form["current"] / 1000
        self.workspace.settings = Settings(form["pulse"], form["stacks"], form["voltage"], amperes, _IP[form["ip"]])

    def prepare(self) -> ConnectView:
        snapshot = self.workspace.snapshot()
        if snapshot is None or (contacts := standing_contacts(snapshot.survey)) is None:
            return ConnectView(self._drivers(), serial_ports(), ())
        faults = (plain(fault.worded(), "bold $error") for fault in standing_contact_faults(snapshot.survey))
        lines = plain(tr("Contacts in kΩ"), "bold"), *faults, contact_table(contacts)
        return ConnectView(self._drivers(), serial_ports(), lines)

    def present(self, view: ConnectView) -> None:
        self._follow_workspace()
        makes = {name: summary.partition(": ")[0] for name, summary in view.drivers.items()}
        self._form.set_options_of("driver", list(makes), makes)
        self._form.set_options_of("port", ["", *view.ports])
        driver, console = self._form["driver"], self.shell.runs.capabilities
        lines = [plain(view.drivers.get(driver, Notice("tui.driver-missing")))]
        if driver not in _PORTLESS:
            ports = "; ".join(f"{port} {about}".strip() for port, about in view.ports.items()) or tr("none found")
            lines.append(plain(tr("Serial ports: {ports}", ports=ports), "$quiet"))
        lines += [plain(", ".join(_abilities(console)) if console else Notice("tui.not-tried"), "bold"), Content()]
        if view.contacts:
            lines += view.contacts
        elif console and not console.checks_contacts:
            lines.append(plain(Notice("tui.contacts-on-console")))
        else:
            lines.append(plain(Notice("tui.contacts-unchecked")))
        self.query_one("#findings", Static).update(Content("\n").join(lines))

    def action_contacts(self) -> None:
        self.shell.begin(self.shell.runs.check_contacts())

    async def _task_test(self) -> None:
        try:
            await self.shell.runs.try_console()
        finally:
            self.outdate()


def _usual_url(profile: str) -> str:
    return f"folder://exchange?console={profile}" if profile.startswith(_BY_FILES) else "sim://ridge"


def _without_password(target: str) -> str:
    if str(ConsoleUrl("any", target)).count(":") <= target.count(":"):
        raise InputError(Notice("tui.no-password"))
    return target


def _abilities(console: Capabilities) -> Iterator[str]:
    if console.started_by_hand:
        yield tr("{name}: {count:# channel|# channels}", name=console.name, count=console.channels)
    else:
        yield tr("{name} answers: {count:# channel|# channels}", name=console.name, count=console.channels)
    yield tr("rule {rule:term}", rule=console.rule)
    if console.electrodes:
        yield tr("{count:# electrode|# electrodes}", count=console.electrodes)
    if console.ip_windows:
        yield tr("{count:# IP window|# IP windows}", count=console.ip_windows)
    if console.moved_by_hand:
        yield tr("electrodes moved by hand")
    if not console.checks_contacts:
        yield tr("no contact check")
    if not console.stoppable:
        yield tr("cannot be stopped from here")
