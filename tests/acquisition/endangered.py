"""A program to be ended in mid-injection: ``python -m tests.acquisition.endangered FRONT_END``.

Its console writes what it is told to wire.txt, and reports the third injection only after a stop.
"""

import sys
import threading
import time
from pathlib import Path

import fieldkit
from fieldkit.acquisition import acquisition
from fieldkit.acquisition.events import Measured
from fieldkit.cli.app import main
from tests.acquisition.bench import BenchConsole, Listener


def note(word):
    with Path("wire.txt").open("a") as wire:
        print(word, file=wire)


class LateConsole(BenchConsole):
    def __init__(self):
        super().__init__(lambda *_: note("inject"), self._held_back, batch=5)
        self._told_to_stop = threading.Event()

    def _held_back(self, outcome):
        if len(self.injections) == 3:
            *_, sentry = (thread for thread in threading.enumerate() if thread.name == "fieldkit-sentry")
            Path("sentry.txt").write_text(str(sentry.native_id))
            note("waiting")
            while not self._told_to_stop.wait(0.05):
                pass
            time.sleep(0.1)
        return [outcome]

    def stop(self):
        note("stop")
        acknowledged = super().stop()
        self._told_to_stop.set()
        return acknowledged


def run(front_end, *_):
    acquisition.create_console = lambda url, operator: LateConsole()
    if front_end == "command":
        sys.argv[1:] = ["acquire", "site.fieldkit", "--console", "bench://", "--yes"]
        main()
    with fieldkit.Project.open("site.fieldkit") as project:
        if front_end == "python":
            fieldkit.acquire(project, "bench://", Listener())
            return
        for event in acquisition.Acquisition(project, "bench://", Listener()).run():
            if isinstance(event, Measured):
                note("waiting")
                time.sleep(60)


if __name__ == "__main__":
    run(sys.argv[1])
