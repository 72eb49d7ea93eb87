"""Inverting the dates of a series here, or on the executors that `batch` has."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack
from typing import Any, Self

from fieldkit.errors import FieldkitError
from fieldkit.ert.timelapse.dates import DateChange, invert_date
from fieldkit.notices import Notice, message_of
from fieldkit.workflows.batch.executors import LocalProcesses, usable_cores

# Each worker must start and make the baseline's Jacobian again, which only this much work repays.
_WORTH_WORKERS_SECONDS = 10.0
_WAKE_SECONDS = 0.25
Arguments = tuple[Any, ...]


def _attempt(*arguments: Any) -> DateChange | str:
    """Return a date, or why it could not be inverted."""
    try:
        return invert_date(*arguments)
    except Exception as error:
        return _cause(error)


def _cause(error: BaseException) -> str:
    if isinstance(error, FieldkitError):
        return message_of(error)
    return Notice("batch.out-of-memory") if isinstance(error, MemoryError) else Notice("batch.fault", error=repr(error))


class DateWorkers:
    """With neither an executor nor `jobs`, work starts here and moves to local processes if it proves long."""

    def __init__(self, executor: Executor | None, jobs: int | None) -> None:
        self._executor, self._asked, self._jobs = executor, jobs, jobs or usable_cores()
        self._stack = ExitStack()
        self.warnings: tuple[str, ...] = ()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    def results(self, tasks: Iterable[Arguments], count: int) -> Iterator[DateChange | str]:
        """Yield the outcome of each of so many tasks in order, holding only a few at a time."""
        running: deque[tuple[Arguments, Future[DateChange | str] | None]] = deque()
        self._stack.callback(lambda: [future.cancel() for _, future in running if future])
        expected = 0.0
        for done, arguments in enumerate(tasks):
            is_long = count > 1 if self._asked else expected > _WORTH_WORKERS_SECONDS
            if self._executor is None and not self.warnings and self._jobs > 1 and is_long:
                self._executor = self._stack.enter_context(LocalProcesses(self._jobs))
            running.append((arguments, self._submit(arguments)))
            while len(running) > (2 * self._jobs if self._executor else 0):
                started = time.perf_counter()
                yield self._outcome(*running.popleft())
                expected = (time.perf_counter() - started) * (count - done - 2)
        while running:
            yield self._outcome(*running.popleft())

    def _submit(self, arguments: Arguments) -> Future[DateChange | str] | None:
        try:
            return self._executor.submit(_attempt, *arguments) if self._executor else None
        except Exception as error:  # Each kind of executor has its own way to say that it is closed.
            self._give_up(error)
            return None

    def _outcome(self, arguments: Arguments, future: Future[DateChange | str] | None) -> DateChange | str:
        if future is None:
            return _attempt(*arguments)
        while not future.done():
            wait([future], _WAKE_SECONDS)  # On Windows, Ctrl-C does not break a wait that has no end.
        error = CancelledError() if future.cancelled() else future.exception()
        if isinstance(error, BrokenExecutor | CancelledError):
            self._give_up(error)
            return _attempt(*arguments)
        return _cause(error) if error else future.result()

    def _give_up(self, error: BaseException) -> None:
        self._executor, self.warnings = None, (Notice("batch.executor-broke", name=type(error).__name__),)
