"""The exchange: write a sequence, wait for the console's export, and hand back what it holds."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from fieldkit.console import (
    CONSOLE_FORMATS,
    SEQUENCE_NAME,
    SETTLE_S,
    Capabilities,
    Console,
    ConsoleTimeout,
    ConsoleUrl,
    Electrodes,
    FieldkitError,
    FileOptions,
    Injection,
    Notice,
    Operator,
    Outcome,
    Profile,
    Settings,
    Spread,
    UsageError,
    folder_named,
    load_profile,
    positive_seconds,
    replacing,
    whole_numbers,
)
from fieldkit_drivers.folder.exports import Export, Inbox
from fieldkit_drivers.folder.matching import Match, RequestedRows
from fieldkit_drivers.recorder import Recorder

# For each sequence format: the file's ending, and how it reaches the console.
_WAYS = {
    "electre": (".txt", "folder.upload"),
    "agi": (".cmd", "folder.copy"),
}
_A_LONG_DAY_S = 12 * 3600.0
_WHOLE_SPREAD = 10**6
# A file that lacks readings may be a copy that has stalled, so it is given longer to grow.
_PATIENCE_WITH_PARTS = 3


def create(url: ConsoleUrl, operator: Operator) -> Console:
    """Syscal or SuperSting, by files: folder://PATH?console=syscal-pro"""
    url.allow_only(["console", "remotes", "settle", "timeout", "transcript"])
    if not url.target or not url.options.get("console"):
        raise UsageError(Notice("folder.needs-folder"))
    profile = load_profile(url.options["console"])
    if profile.sequence_format not in _WAYS:
        raise UsageError(Notice("folder.other-console", console=profile.name))
    return FolderConsole(
        Inbox(folder_named(url.target), url.option("settle", positive_seconds, SETTLE_S)),
        profile,
        operator,
        Recorder.from_url(url, operator),
        FileOptions(remote_addresses=whole_numbers(url.options.get("remotes", ""), "remotes=")),
        url.option("timeout", positive_seconds, _A_LONG_DAY_S),
    )


class FolderConsole(Console):
    def __init__(
        self,
        inbox: Inbox,
        profile: Profile,
        operator: Operator,
        recorder: Recorder,
        file_options: FileOptions,
        timeout: float,
    ) -> None:
        self._inbox, self._profile, self._operator, self._recorder = inbox, profile, operator, recorder
        self._file_options, self._timeout = file_options, timeout
        self._spread: Spread | None = None
        self._stopped = threading.Event()
        self._sequence_is_out = False
        self._said: set[str] = set()
        self._unrelated: set[Export] = set()

    def connect(self) -> Capabilities:
        self._recorder.open()
        self._inbox.open()
        profile = self._profile
        return Capabilities(
            profile.description or profile.name,
            profile.channels,
            profile.rule,
            profile.electrodes,
            ip_windows=20 if profile.sequence_format == "electre" else 6,
            streams=False,
            batch=_WHOLE_SPREAD,
            stoppable=False,
            started_by_hand=True,
        )

    def configure(self, settings: Settings) -> None:
        if settings != Settings():
            self._operator.tell(Notice("folder.no-settings"))

    def lay_out(self, spread: Spread) -> Electrodes | None:
        self._spread = spread
        return None

    def measure(self, injections: Sequence[Injection]) -> Iterator[Outcome]:
        assert self._spread is not None
        self._stopped.clear()
        self._unrelated.clear()
        request = RequestedRows(self._spread, injections)
        found = self._already_here(request)
        if found is None:
            self._write_sequence(request)
            found = self._wait_for_export(request)
        if found is None:
            return
        export, match = found
        self._sequence_is_out = False
        self._recorder.received(f"{export.path.name}, {len(export.survey.readings)} rows\n".encode())
        self._operator.tell(match.describe(export.path.name))
        self._inbox.note_stored(export, match.source[:0])
        for outcome in match.outcomes():
            yield replace(outcome, duration=self._profile.timing.injection_seconds())
            # The caller asks for more only once it has stored that injection.
            self._inbox.note_stored(export, match.source[(match.injection == outcome.index) & (match.source >= 0)])
        # The rest of an interrupted export may answer the next sequence.
        if not export.interrupted or match.found >= len(export.rows) / 2:
            self._inbox.mark_used(export)
        self._inbox.examine_again(export)

    def _already_here(self, request: RequestedRows) -> tuple[Export, Match] | None:
        """Find an export that came while fieldkit was not waiting. Only the operator knows which line it is from."""
        self._inbox.look()
        while self._inbox.is_settling and not self._stopped.wait(self._inbox.poll_s):
            self._inbox.look()
        for export in self._inbox.exports():
            if (match := self._matched(request, export)) is None:
                continue
            if not (match.complete or export.interrupted) and match.found < len(export.survey.readings) / 2:
                # It answers another sequence, whose turn may come.
                self._unrelated.add(export)
                continue
            question = Notice("folder.here-already", path=export.path, found=match.summary())
            if self._operator.confirm(question):
                return export, match
            self._inbox.pass_over(export)
        return None

    def _wait_for_export(self, request: RequestedRows) -> tuple[Export, Match] | None:
        deadline = time.monotonic() + self._timeout
        while not self._stopped.wait(self._inbox.poll_s):
            self._inbox.look()
            for export in self._inbox.exports():
                if (match := self._matched(request, export)) is None:
                    continue
                if not ((match.complete and export.ends_whole) or self._inbox.rested(export, _PATIENCE_WITH_PARTS)):
                    continue
                if match.scale == 1 or self._operator.confirm(
                    Notice("folder.store-it", path=export.path, found=match.summary())
                ):
                    return export, match
                self._inbox.pass_over(export)
            for complaint in self._inbox.complaints():
                self._say_once(complaint)
            if time.monotonic() > deadline:
                raise ConsoleTimeout(Notice("folder.no-export", folder=self._inbox.folder, timeout=self._timeout))
        return None

    def _matched(self, request: RequestedRows, export: Export) -> Match | None:
        if export in self._unrelated:
            return None
        try:
            match = request.match(export.survey)
            # A file that stops in mid-row may have lost digits.
            return match if match.complete or export.ends_whole else request.match(export.survey.take(slice(-1)))
        except FieldkitError as error:
            self._unrelated.add(export)
            self._say_once(Notice("folder.not-used", file=export.path.name, cause=error))
            return None

    def _write_sequence(self, request: RequestedRows) -> None:
        ending, instruction = _WAYS[self._profile.sequence_format]
        folder, render = self._inbox.folder, CONSOLE_FORMATS[self._profile.sequence_format]
        names = (SEQUENCE_NAME.fullmatch(path.name) for path in folder.iterdir())
        latest = max((int(name[1]) for name in names if name), default=0)
        # After a restart, the console may still be measuring the last file.
        for number in (latest, latest + 1):
            path = folder / f"seq{number:03}{ending}"
            files = render(request.rows, PurePath(path.name), self._file_options)
            if path.exists() and path.read_bytes() == files.contents[path.name]:
                break
        else:
            with replacing(path) as scratch:
                scratch.write_bytes(files.contents[path.name])
        self._sequence_is_out = True
        self._recorder.sent(f"{path.name}, {len(request.rows.abmn)} rows\n".encode())
        for warning in files.warnings:
            self._say_once(warning)
        transfer, count = Notice(instruction, path=path), len(request.rows.abmn)
        self._operator.tell(Notice("folder.measure-sequence", transfer=transfer, count=count, folder=folder))

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._operator.tell(message)

    def stop(self) -> bool:
        """End the waiting. While a sequence is out, only the console knows whether it is measuring."""
        self._stopped.set()
        return not self._sequence_is_out

    def close(self) -> None:
        self._recorder.close()
