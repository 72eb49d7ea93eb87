"""Choosing a console, trying it, and checking the contacts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from fieldkit.console import Capabilities, ConsoleUrl, Settings, driver_summaries, serial_ports
from fieldkit.errors import InputError
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.tui.screens.pane import Pane, key
from fieldkit.tui.widgets.contacts import contact_table
from fieldkit.tui.widgets.dialogs import plain
from fieldkit.tui.widgets.form import Choice, Field, Form, Number
from fieldkit.wording import counted

_OWN = "console's own"
_SIMULATOR = "sim"
_OFFERED = {_SIMULATOR: ("ridge", ""), "folder": ("exchange", "console=syscal-pro"), "manual": ("", "")}
_IP = {_OWN: None, "on": True, "off": False}


@dataclass(frozen=True)
class ConnectView:
    ports: dict[str, str]
    contacts: tuple[Content, ...]


class ConnectPane(Pane[ConnectView]):
    HELP = (
        "Choose the console's driver and where it is: a serial port, a host or a folder. The sim driver is a "
        "simulated console to practise on. A password is asked for when it is needed, and is never stored. "
        "Testing the connection sends no current; checking the contacts does."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("t", "test", "Test", "Connect without sending current, and say what the console can do"),
        key("c", "contacts", "Contacts", "Check the contact resistance of each electrode"),
        key("f", "find_ports", "Find ports", "Look again for serial ports"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._drivers = driver_summaries()
        self._form = Form(
            [
                Choice("driver", "Driver", _SIMULATOR, "The make of console", options=list(self._drivers)),
                Choice("port", "Serial port", "", "One of the ports that were found", options=[""]),
                Field("target", "Address", "ridge", "A port, host or folder", parse=_without_password),
                Field("options", "Options", "", "The driver's own options, such as timeout=5&transcript=log.txt"),
                Number("pulse", "Pulse, s", None, "Each current pulse", _OWN, least=0.01, step=0.25, optional=True),
                Number("stacks", "Stacks", None, "Repeats of each pulse", _OWN, least=1, whole=True, optional=True),
                Number("voltage", "Most volts", None, "The transmitter's limit", _OWN, least=1, step=50, optional=True),
                Number("current", "Most mA", None, "The transmitter's limit", _OWN, least=0.01, step=50, optional=True),
                Choice("ip", "IP", _OWN, "Whether to record induced polarisation", options=list(_IP)),
            ]
        )

    def compose(self) -> ComposeResult:
        with Container(classes="side-by-side"):
            yield self._form
            yield VerticalScroll(Static(id="findings"), can_focus=False)
        yield self._form.hint

    def on_mount(self) -> None:
        if not self.workspace.console_url:
            self._apply_address()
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

    @on(Form.Changed)
    def _take_change(self, change: Form.Changed) -> None:
        if change.name == "driver":
            target, options = _OFFERED.get(change.value, (self._form["port"], ""))
            self._form.set_values(target=target, options=options)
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

    def _apply_settings(self) -> None:
        form = self._form
        amperes = form["current"] and form["current"] / 1000
        self.workspace.settings = Settings(form["pulse"], form["stacks"], form["voltage"], amperes, _IP[form["ip"]])

    def prepare(self) -> ConnectView:
        snapshot = self.workspace.snapshot()
        if snapshot is None or (contacts := snapshot.survey.contacts) is None:
            return ConnectView(serial_ports(), (plain("The contacts have not been checked. Press C."),))
        faults = (plain(f"Electrode {n}: {fault}.", "bold $error") for n, fault in poor_contacts(contacts).items())
        return ConnectView(serial_ports(), (plain("Contacts in kΩ", "bold"), *faults, contact_table(contacts)))

    def present(self, view: ConnectView) -> None:
        self._form.set_options_of("port", ["", *view.ports])
        ports = "; ".join(f"{port} {about}".strip() for port, about in view.ports.items()) or "none found"
        lines = [
            plain(self._drivers.get(self._form["driver"], "This driver is not installed.")),
            plain(f"Serial ports: {ports}", "$quiet"),
            plain(
                ", ".join(_abilities(self.shell.runs.capabilities))
                if self.shell.runs.capabilities
                else "Not tried yet. Press T.",
                "bold",
            ),
            Content(),
        ]
        self.query_one("#findings", Static).update(Content("\n").join([*lines, *view.contacts]))

    def action_find_ports(self) -> None:
        self.outdate()

    def action_contacts(self) -> None:
        self.shell.begin(self.shell.runs.check_contacts())

    def action_test(self) -> None:
        self.shell.begin(self._test())

    async def _test(self) -> None:
        try:
            await self.shell.runs.try_console()
        finally:
            self.outdate()


def _without_password(target: str) -> str:
    if str(ConsoleUrl("any", target)).count(":") <= target.count(":"):
        raise InputError("Leave the password out. It is asked for when it is needed, and never shown.")
    return target


def _abilities(console: Capabilities) -> Iterator[str]:
    yield f"{console.name} answers: {counted(console.channels, 'channel')}"
    yield f"rule {console.rule}"
    if console.electrodes:
        yield counted(console.electrodes, "electrode")
    if console.ip_windows:
        yield counted(console.ip_windows, "IP window")
    if console.moved_by_hand:
        yield "electrodes moved by hand"
    if not console.checks_contacts:
        yield "no contact check"
    if not console.stoppable:
        yield "cannot be stopped from here"
