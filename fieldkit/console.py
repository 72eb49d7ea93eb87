"""The interface that every driver meets, and the way from a URL to a driver.

A driver is a callable ``create(url: ConsoleUrl, operator: Operator) -> Console``, registered in the entry-point group
``fieldkit.consoles`` under the scheme of its URLs. Creating a console does no I/O. The first line of the callable's
docstring is what ``fieldkit consoles`` says of it.

Any package's driver can rely on the names in `__all__`, and may give plain text wherever a message is wanted. The other
names are lent to fieldkit's own drivers, which import nothing else of fieldkit, and may change in any release.
"""

import inspect
import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Protocol, Self, TypeVar
from urllib.parse import parse_qsl, unquote

from fieldkit import __version__ as __version__
from fieldkit.errors import ConsoleError, ConsoleTimeout, UsageError
from fieldkit.errors import FieldkitError as FieldkitError
from fieldkit.errors import FileError as FileError
from fieldkit.errors import InputError as InputError
from fieldkit.labels import tr
from fieldkit.limits import ELECTRODES as ELECTRODES
from fieldkit.limits import FILE_BYTES as FILE_BYTES
from fieldkit.limits import MESSAGE_BYTES as MESSAGE_BYTES
from fieldkit.notices import Notice as Notice
from fieldkit.notices import message_of as message_of
from fieldkit.planning.plan import Rule
from fieldkit.survey.electrodes import REMOTE as REMOTE
from fieldkit.survey.electrodes import Electrodes as Electrodes
from fieldkit.survey.quadripoles import polarity as polarity
from fieldkit.survey.quadripoles import repeat_key as repeat_key
from fieldkit.survey.readings import WINDOW_COLUMNS as WINDOW_COLUMNS
from fieldkit.survey.readings import Readings as Readings
from fieldkit.survey.types import Floats as Floats
from fieldkit.survey.types import Ints as Ints
from fieldkit.wording import duration as duration
from fieldkit.wording import listed as listed
from fieldkit.wording import printable as printable
from fieldkit.wording import rounded as rounded
from fieldkit.wording import sentence as sentence

if TYPE_CHECKING:
    from fieldkit.formats.databases import is_database as is_database
    from fieldkit.formats.decoding.numbers import number as number
    from fieldkit.formats.decoding.text import InputFile as InputFile
    from fieldkit.formats.export_folder import SEQUENCE_NAME as SEQUENCE_NAME
    from fieldkit.formats.export_folder import SETTLE_S as SETTLE_S
    from fieldkit.formats.export_folder import ends_whole as ends_whole
    from fieldkit.formats.export_folder import folder_named as folder_named
    from fieldkit.formats.export_folder import may_be_export as may_be_export
    from fieldkit.formats.export_folder import positive_seconds as positive_seconds
    from fieldkit.formats.instruments import terrameter_db as terrameter_db
    from fieldkit.formats.instruments.ohmpi import decode_row as decode_row
    from fieldkit.formats.instruments.terrameter_db import TaskRows as TaskRows
    from fieldkit.formats.option_values import whole_numbers as whole_numbers
    from fieldkit.formats.output_file import replacing as replacing
    from fieldkit.formats.profiles import load_profile as load_profile
    from fieldkit.formats.reading import read as read
    from fieldkit.formats.sequences import terrameter as terrameter
    from fieldkit.formats.sequences.spreads import AddressedSpread as AddressedSpread
    from fieldkit.formats.sequences.spreads import FileOptions as FileOptions
    from fieldkit.formats.sequences.spreads import plain_number as plain_number
    from fieldkit.formats.sequences.terrameter import electrode_steps as electrode_steps
    from fieldkit.formats.sequences.terrameter import in_steps as in_steps
    from fieldkit.formats.sequences.writing import CONSOLE_FORMATS as CONSOLE_FORMATS
    from fieldkit.formats.typed_reading import EXAMPLES as EXAMPLES
    from fieldkit.formats.typed_reading import TypedReading as TypedReading
    from fieldkit.formats.typed_reading import parse_reading as parse_reading
    from fieldkit.planning.profile import Profile as Profile
    from fieldkit.quality.plausibility import doubts as doubts
    from fieldkit.survey.geometry import geometric_factor as geometric_factor
    from fieldkit.survey.survey import Survey as Survey
else:

    def __getattr__(name):
        """Load what is slow to load, and what few drivers need, when it is first asked for."""
        for module, names in _LOADED_ON_USE.items():
            if name in names.split():
                return getattr(import_module(f"fieldkit.{module}"), name)
        if name in _MODULES:
            return import_module(f"fieldkit.{_MODULES[name]}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Capabilities",
    "Console",
    "ConsoleError",
    "ConsoleTimeout",
    "ConsoleUrl",
    "Injection",
    "Measurement",
    "Operator",
    "Outcome",
    "Rule",
    "Settings",
    "Spread",
    "UsageError",
]

_LOADED_ON_USE = {
    "formats.databases": "is_database",
    "formats.decoding.numbers": "number",
    "formats.decoding.text": "InputFile",
    "formats.export_folder": "SEQUENCE_NAME SETTLE_S ends_whole folder_named may_be_export positive_seconds",
    "formats.instruments.ohmpi": "decode_row",
    "formats.instruments.terrameter_db": "TaskRows",
    "formats.option_values": "whole_numbers",
    "formats.output_file": "replacing",
    "formats.profiles": "load_profile",
    "formats.reading": "read",
    "formats.sequences.spreads": "AddressedSpread FileOptions plain_number",
    "formats.sequences.terrameter": "electrode_steps in_steps",
    "formats.sequences.writing": "CONSOLE_FORMATS",
    "formats.typed_reading": "EXAMPLES TypedReading parse_reading",
    "planning.profile": "Profile",
    "quality.plausibility": "doubts",
    "survey.geometry": "geometric_factor",
    "survey.survey": "Survey",
}
_MODULES = {"terrameter": "formats.sequences", "terrameter_db": "formats.instruments"}
_GROUP = "fieldkit.consoles"
_SECRET_OPTION = re.compile(r"pass\w*|pwd|token|secret")
_LOGIN = re.compile(r"[^/:@?]*:[^@=]*@")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Capabilities:
    """What a console can do.

    Attributes
    ----------
    electrodes
        Its highest address, or None if it sets no limit.
    ip_windows
        The most IP windows that it records; 0 if none.
    moved_by_hand
        It switches no electrodes: the operator is told where each goes before every injection.
    streams
        It reports each injection as it ends. One that does not gets `batch` injections at a time.
    batch
        The most injections to hand to one call of `Console.measure`.
    stoppable
        `Console.stop` can cut the current. If not, the operator is told so before a run.
    simulated
        No current enters any ground, so nothing needs confirming.
    started_by_hand
        Someone at the instrument starts the current, so the crew is told what to do and asked nothing.
    typed
        The operator works the meter and types each reading in. The driver's question gives `Injection.instructions`.
    limits_current, limits_voltage
        The console is known to hold `Settings.max_current`, or `Settings.max_voltage`. If not, the operator is told.
    """

    name: str
    channels: int
    rule: Rule
    electrodes: int | None
    ip_windows: int = 0
    moved_by_hand: bool = False
    checks_contacts: bool = False
    streams: bool = True
    batch: int = 1
    stoppable: bool = True
    simulated: bool = False
    started_by_hand: bool = False
    typed: bool = False
    limits_current: bool = False
    limits_voltage: bool = False


@dataclass(frozen=True)
class Settings:
    """How to measure, in seconds, volts and amperes. None leaves the console's own setting alone."""

    pulse: float | None = None
    stacks: int | None = None
    max_voltage: float | None = None
    max_current: float | None = None
    ip: bool | None = None


@dataclass(frozen=True)
class Spread:
    """One position of the cable. `addresses` maps a console address to the number of an electrode on the ground.

    Where readings are typed, `earlier` holds those of the survey so far, to check new ones against. Where cables are
    carried forward, `take_outs` maps an address to the one that its take-out had in the first spread.
    """

    electrodes: Electrodes
    addresses: Mapping[int, int]
    earlier: Readings | None = None
    take_outs: Mapping[int, int] | None = None


@dataclass(frozen=True)
class Injection:
    """Current between A and B, read on each pair of M and N. All are console addresses; 0 is the remote electrode."""

    a: int
    b: int
    pairs: tuple[tuple[int, int], ...]
    instructions: str = field(default="", compare=False)


@dataclass(frozen=True)
class Measurement:
    """What one channel read. Names and units are those of `Readings`; NaN is "not known".

    A reading that the console tried and could not take has a NaN resistance, and the reason in `failure`.
    """

    resistance: float
    voltage: float = math.nan
    current: float = math.nan
    self_potential: float = math.nan
    transmitter_voltage: float = math.nan
    scatter: float = math.nan
    stacks: float = math.nan
    chargeability: float = math.nan
    phase: float = math.nan
    windows: tuple[float, ...] = ()
    window_starts: tuple[float, ...] = ()
    window_ends: tuple[float, ...] = ()
    pulse: float = math.nan
    contact: float = math.nan
    overload: bool = False
    failure: str = ""


@dataclass(frozen=True)
class Outcome:
    """The result of one injection.

    Attributes
    ----------
    index
        Its place in the sequence given to `Console.measure`.
    measurements
        One for each of its pairs, in their order. None where a pair was not reported, which leaves it to be measured.
    time
        Seconds since 1970 on the console's clock, or None for the laptop's.
    duration
        Seconds of console time that it took, or None for the time that passed on the laptop.
    """

    index: int
    measurements: tuple[Measurement | None, ...]
    time: float | None = None
    duration: float | None = None


class Halted(Exception):
    """The operator has stopped the run."""


class Operator(Protocol):
    """The person at the console. Calls come from the measuring thread, and wait for the answer.

    One whose answers come from a file or a pipe has a true attribute ``scripted``.
    """

    def tell(self, message: str) -> None: ...

    def confirm(self, question: str) -> bool: ...

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        """Return what was typed, or None if the operator gave up or nobody is there."""


class Console(ABC):
    """A connection to one instrument. Every wait has a time-out, and every failure is a `ConsoleError`.

    Only `stop` may be called from another thread. The order of calls is `connect`, `configure`, `lay_out`, then any
    number of `check_contacts` and `measure`, `lay_out` again after each cable move, and `close`.
    """

    @abstractmethod
    def connect(self) -> Capabilities:
        """Reach the instrument and learn what it can do. No current flows."""

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Apply the settings, telling the operator of any that the instrument does not have."""

    def lay_out(self, spread: Spread) -> Electrodes | None:
        """Learn where the cable lies. Return the electrodes if the console knows their true positions better."""
        return None

    def check_contacts(self, addresses: Sequence[int]) -> dict[int, float]:
        """Return the contact resistance in ohm at each address; infinite for an open lead. Current flows."""
        raise ConsoleError(Notice("console.no-contact-check"))

    @abstractmethod
    def measure(self, injections: Sequence[Injection]) -> Iterator[Outcome]:
        """Make the injections and yield each result at most once. After `stop`, yield what is complete and end."""

    def let_time_pass(self, seconds: float) -> float | None:
        """Only a simulator overrides this: it moves its clock on, and returns the seconds for the laptop to wait."""
        return None

    def set_date(self, began: float, now: float) -> float | None:
        """Only a simulator overrides this. Before `connect`, it learns when monitoring began and what time it is.

        It returns how many times faster than the laptop's its clock runs between dates, or None if it has no clock.
        """
        return None

    @abstractmethod
    def stop(self) -> bool:
        """Cut the current, and return whether it is known to be off. Never raises."""

    @abstractmethod
    def close(self) -> None:
        """Release the connection. Safe to call twice, or after a failed `connect`."""


@dataclass(frozen=True)
class ConsoleUrl:
    """``scheme://target?option=value``. The target keeps its letter case: it may be COM3, a path or HOST:PORT."""

    scheme: str
    target: str = field(default="", repr=False)
    options: Mapping[str, str] = field(default_factory=dict, repr=False)

    @classmethod
    def parse(cls, text: str) -> Self:
        scheme, separator, rest = text.strip().partition("://")
        if not separator or not scheme:
            raise UsageError(Notice("console.not-a-url"))
        # A question mark in a password does not start the options.
        login = match[0] if (match := _LOGIN.match(rest)) else ""
        target, _, query = rest.removeprefix(login).partition("?")
        # A plus sign in a file's name is not a space.
        options = parse_qsl(query.replace("+", "%2B"), keep_blank_values=True)
        return cls(scheme.lower(), unquote(login + target), {name.lower(): value for name, value in options})

    @property
    def secrets(self) -> list[str]:
        """Every password that goes with it: as ``user:password@host``, in the environment, or as an option."""
        in_target = self.target.rpartition("@")[0].partition(":")[2]
        in_options = [value for name, value in self.options.items() if _SECRET_OPTION.fullmatch(name)]
        return [secret for secret in (in_target, os.environ.get(self.password_variable), *in_options) if secret]

    @property
    def password(self) -> str | None:
        """The one to log in with: the first of `secrets`. With None, a driver asks the operator."""
        return next(iter(self.secrets), None)

    def __str__(self) -> str:
        """The URL without its passwords, fit to be shown or stored."""
        login, at, place = self.target.rpartition("@")
        target = f"{login.partition(':')[0]}{at}{place}" if _LOGIN.match(self.target) else self.target
        return f"{self.scheme}://{_escaped(target, '?')}?{self.query}".removesuffix("?")

    @property
    def query(self) -> str:
        """The options as they are typed, without any password."""
        shown = {name: value for name, value in self.options.items() if not _SECRET_OPTION.fullmatch(name)}
        return "&".join(f"{name}={_escaped(value, '&')}" for name, value in shown.items())

    @property
    def password_variable(self) -> str:
        """The environment variable for this kind of console's password, such as FIELDKIT_OHMPI_PASSWORD."""
        return f"FIELDKIT_{re.sub('[^A-Z0-9]', '_', self.scheme.upper())}_PASSWORD"

    def allow_only(self, names: Collection[str]) -> None:
        """Refuse any other option, so that a misspelt one is not passed over."""
        if unknown := sorted(self.options.keys() - set(names)):
            code = "console.unknown-option" if names else "console.takes-no-option"
            raise UsageError(Notice(code, scheme=self.scheme, option=unknown[0], known=sorted(names)))

    def option(self, name: str, convert: Callable[[str], _Value], default: _Value) -> _Value:
        if name not in self.options:
            return default
        try:
            return convert(self.options[name])
        except ValueError as error:
            given = f"{name}={self.options[name]}"  # In one piece, in which even a short password is found and hidden.
            raise UsageError(Notice("console.bad-option", scheme=self.scheme, given=given, cause=error)) from None


def _escaped(text: str, mark: str) -> str:
    return text.replace("%", "%25").replace(mark, f"%{ord(mark):02X}")


def driver_schemes() -> list[str]:
    """List the URL schemes of the installed drivers."""
    return sorted(entry_points(group=_GROUP).names)


def driver_summaries() -> dict[str, str]:
    """Describe each installed driver by its scheme. This imports them all."""
    summaries = {}
    for entry in sorted(entry_points(group=_GROUP), key=lambda entry: entry.name):
        try:
            summaries[entry.name] = tr(
                "{summary:term}", summary=(inspect.getdoc(entry.load()) or "").partition("\n")[0]
            )
        except Exception as error:  # Another package's broken driver must not hide the rest.
            summaries[entry.name] = Notice("console.broken-driver", cause=error)
    return summaries


def serial_ports() -> dict[str, str]:
    """Describe each serial port of this computer by its name. None is opened."""
    from serial.tools.list_ports import comports

    return {port.device: "" if port.description == "n/a" else port.description for port in sorted(comports())}


def create_console(url: str, operator: Operator) -> Console:
    """Return the console that a URL names, not yet connected."""
    parsed = ConsoleUrl.parse(url)
    for entry in entry_points(group=_GROUP, name=parsed.scheme):
        try:
            create = entry.load()
        except (ImportError, AttributeError) as error:
            raise ConsoleError(Notice("console.cannot-load", scheme=parsed.scheme, cause=error)) from error
        return create(parsed, operator)
    raise UsageError(Notice("console.no-driver", scheme=parsed.scheme, installed=driver_schemes()))
