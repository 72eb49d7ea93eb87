"""Commands to an OhmPi and their acknowledgements, over a stream that has holes."""

import itertools
import json
import re
import secrets
import threading
import time
from collections.abc import Callable, Mapping

from fieldkit import limits
from fieldkit.errors import ConsoleError, ConsoleTimeout
from fieldkit.wording import printable
from fieldkit_drivers.ohmpi.messages import Line, json_object, printed_dict, read_line
from fieldkit_drivers.ohmpi.mqtt import Channel

_REPORT = "Execution report: "
_SETTINGS = "Acquisition parameters updated: "
_COMPLAINT = re.compile(r"Unable to (?:execute (\w+)\(|(set sequence|update settings))")
_REPEAT_SECONDS = 1.0
_POLL_SECONDS = 0.1


class Session:
    """Any thread may send and wait. Hold `changed` to read what `listener` writes.

    Attributes
    ----------
    listener
        Is given every line, on the channel's thread.
    settings
        The instrument's settings as it last logged them.
    early_software
        It runs the 2023 software, whose acknowledgements say true or false.
    heard
        When its latest line arrived, on the monotonic clock.
    """

    def __init__(self, channel: Channel, timeout: float) -> None:
        self._channel, self._timeout = channel, timeout
        self.subject = f"the OhmPi at {channel.name}"
        self.changed = threading.Condition()
        self.listener: Callable[[Line], None] | None = None
        self.settings: dict[str, str] = {}
        self.early_software = False
        self.heard = 0.0
        self.oversized = 0
        self._prefix, self._numbers = f"fieldkit-{secrets.token_hex(4)}-", itertools.count(1)
        self._statuses: dict[str, object] = {}
        self._complaints: dict[str, str] = {}
        self._process: int | None = None
        self._last_process: int | None = None
        self._restarted = False

    def hear(self, topic: str, payload: bytes) -> None:
        with self.changed:
            if len(payload) > limits.MESSAGE_BYTES.most:
                self.oversized += 1
            elif line := read_line(topic, payload):
                self.heard = time.monotonic()
                self._take(line)
                if self.listener:
                    self.listener(line)
            self.changed.notify_all()

    def _take(self, line: Line) -> None:
        if line.body == "Starting_session":
            self._restarted |= bool(self._statuses)
        elif line.body.startswith(_SETTINGS):
            self.settings = printed_dict(line.body.removeprefix(_SETTINGS))
        elif complaint := _COMPLAINT.match(line.body):
            self._complaints[complaint[1] or complaint[2].replace(" ", "_")] = line.body.rpartition("): ")[2]
        elif line.body.startswith(_REPORT):
            report = json_object(line.body.removeprefix(_REPORT))
            if str(report.get("cmd_id")).startswith(self._prefix) and "status" in report:
                self._statuses[str(report["cmd_id"])] = report["status"]
                self.early_software = isinstance(report["status"], bool)
                self._note_process(line.process)

    def _note_process(self, process: int) -> None:
        """Notice a restart whose announcement was lost. One line alone may be damaged, so two must agree."""
        if process == self._last_process:
            self._restarted |= self._process not in (None, process)
            self._process = process
        self._last_process = process

    def send(self, command: str, arguments: Mapping[str, object] | None = None, ticket: str | None = None) -> str:
        """Publish a command once, and return the id that its acknowledgement will carry."""
        with self.changed:
            if ticket is None:
                ticket = f"{self._prefix}{next(self._numbers)}"
                self._complaints.pop(command, None)
            message = {"cmd_id": ticket, "cmd": command} | ({"kwargs": arguments} if arguments else {})
            self._channel.publish(json.dumps(message).encode())
        return ticket

    def request(self, command: str, arguments: Mapping[str, object] | None = None, work: float = 0.0) -> None:
        """Repeat a command until it is acknowledged. Only for one that drives no current and can be done twice.

        An instrument that shows signs of life gets `work` seconds more than the time-out.
        """
        with self.changed:
            started = sent = time.monotonic()
            oversized, ticket = self.oversized, self.send(command, arguments)
            while not self.acknowledged(ticket):
                self.check_sizes(oversized)
                now, allowed = time.monotonic(), self._timeout + (work if self.heard > started else 0)
                if now - started > allowed:
                    raise self.silence(allowed)
                if now - sent > min(_REPEAT_SECONDS, self._timeout / 3):
                    sent = now
                    self.send(command, arguments, ticket)
                self.wait()
            self.check_obeyed(command, ticket)

    def wait(self) -> None:
        """With `changed` held, wait a moment for the next message."""
        self.changed.wait(_POLL_SECONDS)

    def acknowledged(self, ticket: str) -> bool:
        return ticket in self._statuses

    def check_obeyed(self, command: str, ticket: str) -> None:
        # The 2024 software acknowledges a failure like a success, so only the line before it tells.
        if command in self._complaints or self._statuses.get(ticket) is False:
            cause = printable(self._complaints.get(command, "it gave no reason"))[:300].rstrip(".")
            raise ConsoleError(f"{self.subject} refused {command}: {cause}.")

    def check_not_restarted(self) -> None:
        # Its settings are gone, and someone may have switched it off to cut the current.
        if self._restarted:
            raise ConsoleError(f"{self.subject} has restarted. Check its battery and the line, then run again.")

    def check_sizes(self, oversized_before: int) -> None:
        if self.oversized > oversized_before:
            raise ConsoleError(
                f"{self.subject} sent more than the limit for {limits.MESSAGE_BYTES.scope}. "
                "Close its web page and any other program that commands it, then run again."
            )

    def silence(self, seconds: float) -> ConsoleTimeout:
        advice = (
            "Check its battery and the network, then run again."
            if self._statuses
            else "Its broker answers, so check that its program runs, that its exec log level is DEBUG, and that "
            "the URL names its identifier if that is not 0001, as in ?id=XXXX."
        )
        return ConsoleTimeout(f"{self.subject} did not answer within {seconds:.3g} s. {advice}")
