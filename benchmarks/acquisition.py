"""What fieldkit itself costs in a run through Link, and how a very long run holds up.

The console is the simulator at full speed behind a loopback socket. Its thread shares the process, so the overhead
includes the simulated instrument's own work and is an upper bound. Every commit goes to the temporary folder: point
TMPDIR at the disk that you want to measure.
"""

import json
import sqlite3
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table, whole_process
from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.events import Measured
from fieldkit.cli.operator import TerminalOperator
from fieldkit.planning.plan import Plan, Rule
from fieldkit.project import Project
from fieldkit.survey.electrodes import Electrodes

ELECTRODES, CHANNELS, INJECTIONS = 128, 10, 10_050
CONSOLE = "sim://ridge?speed=max"
MARKS = (100, 1000, 5000, 10_000)
REOPEN = (
    "import sys; from fieldkit.project import Project as P; p = P.open(sys.argv[1]); p.survey(); p.plan(); p.close()"
)


def long_plan() -> Plan:
    """Return dipole-dipole readings of many lengths and separations, all different, ten to an injection."""
    sweeps = [
        (a, a + length, first)
        for length in range(1, 25)
        for a in range(1, ELECTRODES)
        for first in range(a + length + 1, ELECTRODES - CHANNELS + 1, CHANNELS)
    ]
    abmn = np.array([(a, b, m, m + 1) for a, b, first in sweeps[:INJECTIONS] for m in range(first, first + CHANNELS)])
    zeros, addresses = np.zeros(len(abmn), dtype=int), np.arange(1, ELECTRODES + 1)[None]
    injection = np.arange(len(abmn)) // CHANNELS
    return Plan(Electrodes.line(ELECTRODES), abmn, injection, zeros, zeros, addresses, CHANNELS, Rule.CHAIN)


def run(path: str) -> None:
    """Measure a project's plan, and print the wall and CPU clocks at each injection."""
    with Project.open(path) as project:
        acquisition = Acquisition(project, CONSOLE, TerminalOperator())
        clocks = [(time.perf_counter(), time.process_time()) for one in acquisition.run() if isinstance(one, Measured)]
        print(json.dumps({"clocks": clocks, "readings": len(acquisition.survey().readings)}))


def bare_commits(path: Path) -> list[tuple[float, float]]:
    """Store rows of the same size as durably with sqlite3 alone, and return the clocks at each commit."""
    rows, clocks = [(*np.linspace(0.1, 1, 26).tolist(), bytes(80))] * CHANNELS, []
    with closing(sqlite3.connect(path)) as connection:
        for pragma in ("journal_mode = WAL", "synchronous = EXTRA", "fullfsync = ON"):
            connection.execute(f"PRAGMA {pragma}")
        connection.execute(f"CREATE TABLE readings ({', '.join(f'c{column}' for column in range(27))})")
        for _ in range(INJECTIONS):
            with connection:
                connection.executemany(f"INSERT INTO readings VALUES ({', '.join('?' * 27)})", rows)
            clocks.append((time.perf_counter(), time.process_time()))
    return clocks


def pace(name: str, clocks: list[tuple[float, float]]) -> list[list[object]]:
    """Return the mean milliseconds of the 96 injections about each mark, and the spread over the whole run."""
    return [
        [
            f"{name}, {clock}",
            *(statistics.fmean(steps[mark - 48 : mark + 48]) for mark in MARKS),
            *np.percentile(steps, [50, 99]).tolist(),
        ]
        for clock, steps in zip(("wall", "CPU"), 1000 * np.diff(clocks, axis=0).T, strict=True)
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.fieldkit")
        with Project.open(path, create=True) as project:
            project.add_plan(long_plan())
        cost = whole_process([sys.executable, "-m", "benchmarks.acquisition", path])
        result = json.loads(cost.output)
        rows = pace("fieldkit", result["clocks"]) + pace("bare sqlite3", bare_commits(Path(folder, "bare.sqlite")))
        print_table(["ms an injection", *(f"at {mark:,}" for mark in MARKS), "median", "99th percentile"], rows)
        reopened = whole_process([sys.executable, "-c", REOPEN, path], repeats=3)
        print_table(
            ["Whole process", "s", "CPU s", "MB"],
            [
                [f"A run of {result['readings']:,} readings with IP", cost.seconds, cost.cpu_seconds, cost.megabytes],
                [
                    f"Reopening its {path.stat().st_size / 2**20:.0f} MB project: readings and plan",
                    *(reopened.seconds, reopened.cpu_seconds, reopened.megabytes),
                ],
            ],
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run(sys.argv[1])
    else:
        main()
