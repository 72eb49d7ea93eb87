"""Inverting many lines. The caller's process does all reading and writing, and workers only compute."""

import pickle
import re
import tempfile
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fieldkit.errors import FieldkitError, FileError, InputError
from fieldkit.ert.resources import one_blas_thread
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.formats.output_file import check_result_folder, protect_inputs, replacing
from fieldkit.notices import Notice, message_of
from fieldkit.ranges import check_arguments
from fieldkit.style import Style
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.batch.executors import LocalProcesses, usable_cores
from fieldkit.workflows.batch.lines import BatchLine, list_lines, what_else
from fieldkit.workflows.batch.styles import line_styles
from fieldkit.workflows.batch.summary import Batch, LineOutcome, PassedOver, with_result, write_summary
from fieldkit.workflows.results import Request, compute
from fieldkit.workflows.settings import ResultSettings, default_settings
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import Limits, limits_of

SUMMARY = "summary.csv"
_MOST_CHARACTERS = 60
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(\.|$)")
# An executor may run on threads, and Matplotlib shares its fonts and parsers between them.
_DRAWING = threading.Lock()
# On Windows, Ctrl-C does not break a wait that has no end.
_WAKE_SECONDS = 0.25


class Folders:
    """Hands out names directly under `root` that every system allows, and that differ even where case is ignored."""

    def __init__(self, root: Path) -> None:
        check_result_folder(root, [SUMMARY])
        self._root, self._taken = root, {SUMMARY}

    def claim(self, name: str) -> Path:
        plain = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name))[:_MOST_CHARACTERS].strip("._-") or "line"
        if _WINDOWS_DEVICE.match(plain):
            plain = f"line-{plain}"
        paths = (self._root / (plain if number == 1 else f"{plain}-{number}") for number in count(1))
        path = next(filter(self._is_free, paths))
        self._taken.add(path.name.casefold())
        return path

    def _is_free(self, path: Path) -> bool:
        return not (path.name.casefold() in self._taken or path.is_symlink() or path.is_file())


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """None replaces an older file until all are complete."""
    with ExitStack() as stack:
        for name, content in files.items():
            stack.enter_context(replacing(folder / Path(name).name)).write_bytes(content)


@dataclass(frozen=True)
class Product:
    result: Any
    files: Mapping[str, bytes]
    seconds: float
    warnings: tuple[str, ...] = ()


def invert_line(survey: Survey, settings: ResultSettings, with_files: bool, stored: Any = None) -> Product:
    """What a worker does first. A `stored` result needs only its tables."""
    started = time.perf_counter()
    with one_blas_thread():
        result = stored or compute(survey, settings)
    seconds = time.perf_counter() - started
    if not with_files:
        return Product(result, {}, seconds)
    from fieldkit.output.save import save_tables

    return Product(result, _files(partial(save_tables, result)), seconds)


def draw_line(result: Any, style: Style) -> Product:
    """What a worker does once every line is inverted, and so the colour limits that they share are known."""
    from fieldkit.output.save import save_pictures

    warnings: list[str] = []
    files = _files(partial(save_pictures, result, style=style, warn=warnings.extend))
    return Product(None, files, 0, tuple(dict.fromkeys(warnings)))


def _files(save: Callable[[Path], Iterable[Path]]) -> dict[str, bytes]:
    with _DRAWING, tempfile.TemporaryDirectory(prefix="fieldkit-") as folder:
        return {path.name: path.read_bytes() for path in save(Path(folder))}


def invert_many(
    *sources: AnyPath,
    output: AnyPath | None = None,
    error: float | None = None,
    keep_all: bool = False,
    survey: str | None = None,
    notes: FieldNotes | None = None,
    columns: str | Sequence[str] = (),
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    style: Style | None = None,
) -> Batch:
    """Invert each data file, each data file in a folder and each survey of a project, which keeps the result.

    A line that fails gets a row that says why, and the others go on.

    Parameters
    ----------
    output
        A folder for summary.csv, and for a folder of results for each line.
    error
        The relative error of every reading, as a fraction.
    survey, notes, columns
        As for `Source`. They apply to every line.
    jobs
        How many lines are inverted at once. By default, one for each core. Twice as many are held in memory.
    executor
        Where the work runs, in place of local processes. It is left open. If it breaks, local processes take over.
    style
        What is chosen in it goes before what a project remembers.
    """
    check_arguments(error=error, jobs=jobs)
    lines = list_lines(sources, survey)
    root = None if output is None else Path(output)
    if root:
        protect_inputs(root / SUMMARY, *(line.path for line in lines if _may_be_data(line)))
    options = _Options(
        error, keep_all, notes or FieldNotes(), columns, Folders(root) if root else None, style or Style()
    )
    with ExitStack() as stack:
        waiting_room = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fieldkit-")))
        run = _Run(options, _Workers(executor, jobs or usable_cores(), stack), waiting_room)
        run.through(lines, progress or (lambda done, total: None))
    rows = [run.rows[line] for line in lines]
    outcomes = tuple(row for row in rows if isinstance(row, LineOutcome))
    passed_over = tuple(row for row in rows if isinstance(row, PassedOver))
    if not outcomes:
        entries = [Notice("batch.passed-over-entry", name=row.name, reason=row.reason) for row in passed_over]
        code = "batch.all-passed-over" if entries else "batch.nothing-to-invert"
        raise InputError(Notice(code, sources=sources, entries=entries))
    if root:
        write_summary(outcomes, root / SUMMARY)
    return Batch(outcomes, passed_over, root and root / SUMMARY, run.workers.warnings)


def _may_be_data(line: BatchLine) -> bool:
    if line.found and line.path.name.casefold() == SUMMARY:
        return (other := what_else(line.path)) is None or other.code != "batch.earlier-result"
    return not line.found


@dataclass(frozen=True)
class _Options:
    error: float | None
    keep_all: bool
    notes: FieldNotes
    columns: str | Sequence[str]
    folders: Folders | None
    style: Style


@dataclass(frozen=True)
class _Task:
    """A call for a worker, and what makes the line's row of its outcome."""

    line: BatchLine
    call: tuple[Any, ...]
    finish: Callable[[Product | BaseException], LineOutcome]


class _Workers:
    """The caller's executor for as long as it works, and otherwise local processes."""

    def __init__(self, executor: Executor | None, jobs: int, stack: ExitStack) -> None:
        self.given, self.jobs = executor, jobs
        self.warnings: tuple[str, ...] = ()
        self.local = stack.enter_context(LocalProcesses(jobs if executor is None else min(jobs, usable_cores())))

    def submit(self, function: Callable[..., Product], *arguments: object) -> tuple[Future[Product], bool]:
        """Return the future, and whether it is the given executor's."""
        if self.given is not None:
            try:
                return self.given.submit(function, *arguments), True
            except Exception as error:  # Each kind of executor has its own way to say that it is closed.
                self.give_up(error)
        return self.local.submit(function, *arguments), False

    def give_up(self, error: BaseException) -> None:
        if self.given is not None:
            self.warnings = (Notice("batch.executor-broke", name=type(error).__name__),)
        self.given = None


class _Run:
    def __init__(self, options: _Options, workers: _Workers, waiting_room: Path) -> None:
        self.options, self.workers = options, workers
        self.rows: dict[BatchLine, LineOutcome | PassedOver] = {}
        self._running: dict[Future[Product], tuple[_Task, bool]] = {}
        # Results wait on the disk to be drawn, so that only a few are in memory.
        self._waiting_room = waiting_room
        self._undrawn: dict[BatchLine, tuple[Path, LineOutcome, Limits]] = {}
        self._drawn = 0

    def through(self, lines: Sequence[BatchLine], progress: Progress) -> None:
        def tell() -> None:
            progress(len(self.rows) - (len(self._undrawn) - self._drawn + 1) // 2, len(lines))

        try:
            self._each((partial(self._start, line) for line in lines), tell)
            styles = line_styles({line: limits for line, (*_, limits) in self._undrawn.items()}, self.options.style)
            self._each((partial(self._draw, line, style) for line, style in styles.items()), tell)
            tell()
        finally:
            for future in self._running:
                future.cancel()

    def _each(self, starts: Iterator[Callable[[], None]], tell: Callable[[], None]) -> None:
        while True:
            tell()
            # One line in hand for each that is running keeps the workers busy.
            if len(self._running) < 2 * self.workers.jobs and (start := next(starts, None)):
                start()
            elif self._running:
                self._collect()
            else:
                return

    def _start(self, line: BatchLine) -> None:
        options = self.options
        try:
            if line.found and (reason := what_else(line.path)):
                self.rows[line] = PassedOver(line.name, reason)
                return
            source = Source(line.path, line.survey, options.notes, options.columns if line.survey is None else ())
            survey = source.load()
            values = np.append(survey.readings.resistance, survey.readings.stated_resistivity)
            if not np.isfinite(values).any() and (line.found or line.survey is not None):
                self.rows[line] = PassedOver(line.name, Notice("batch.not-measured"))
                return
            request = Request(source, default_settings(survey, options.error, options.keep_all))
            stored = request.reuse()
        except Exception as error:
            self.rows[line] = LineOutcome(line.name, line.path, failure=_cause(error, line))
            return
        folder = options.folders.claim(line.stem) if options.folders else None
        call = invert_line, survey, request.settings, folder is not None, stored and stored.result
        self._submit(_Task(line, call, partial(self._inverted, line, request, stored is not None, folder)))

    def _draw(self, line: BatchLine, style: Style) -> None:
        path, outcome, _ = self._undrawn[line]
        self._submit(
            _Task(line, (draw_line, pickle.loads(path.read_bytes()), style), partial(self._finished, line, outcome))
        )

    def _submit(self, task: _Task) -> None:
        future, is_given = self.workers.submit(*task.call)
        self._running[future] = task, is_given

    def _collect(self) -> None:
        wait(self._running, _WAKE_SECONDS, FIRST_COMPLETED)
        # `wait` misses a future that was cancelled before any worker saw it.
        for future in [future for future in self._running if future.done()]:
            task, is_given = self._running.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if is_given and isinstance(error, BrokenExecutor | CancelledError):
                # Nothing tells which line broke it, so each gets a process of its own.
                self.workers.give_up(error)
                self._submit(task)
            else:
                self.rows[task.line] = task.finish(error or future.result())

    def _inverted(
        self, line: BatchLine, request: Request, is_stored: bool, folder: Path | None, product: Product | BaseException
    ) -> LineOutcome:
        survey = request.source.load()
        counts = int(survey.in_use.sum()), len(survey.readings)
        outcome = LineOutcome(line.name, line.path, electrodes=counts[0], readings=counts[1], warnings=survey.warnings)
        if isinstance(product, BaseException):
            return replace(outcome, failure=_cause(product, line))
        try:
            if not is_stored:
                outcome = outcome.warn(*request.keep(product.result).warnings)
            done = replace(with_result(outcome, product.result), seconds=product.seconds, folder=folder)
            if folder:
                write_files(folder, product.files)
                (path := self._waiting_room / str(len(self._undrawn))).write_bytes(pickle.dumps(product.result))
                self._undrawn[line] = path, done, limits_of(product.result)
        except Exception as error:
            return replace(outcome, failure=_cause(error, line))
        return done

    def _finished(self, line: BatchLine, outcome: LineOutcome, product: Product | BaseException) -> LineOutcome:
        self._drawn += 1
        if isinstance(product, BaseException):
            return replace(outcome, failure=_cause(product, line))
        try:
            assert outcome.folder is not None
            write_files(outcome.folder, product.files)
        except Exception as error:
            return replace(outcome, failure=_cause(error, line))
        return outcome.warn(*product.warnings)


def _cause(error: BaseException, line: BatchLine) -> str:
    if isinstance(error, FileError) and Path(error.path) == line.path:
        return error.cause if error.line is None else Notice("batch.in-line", line=error.line, cause=error.cause)
    if isinstance(error, FieldkitError | OSError):
        return message_of(error)
    if isinstance(error, MemoryError):
        return Notice("batch.out-of-memory")
    if type(error).__name__ == "KilledWorker":  # Dask's, which may not be installed.
        return Notice("batch.worker-died")
    return Notice("batch.fault", error=repr(error))
