"""Time and memory for each date of a monitor, as its series grows.

    python -m benchmarks.monitoring [DATES]

A simulated line of 16 electrodes with a moving plume is measured four times a day. A date is measured, checked,
inverted, stored and put on the status page. Its figures are drawn once a row, and timed apart. The time includes the
simulator's. Memory is what Python holds after a collection, and the resident size where the system tells it.
"""

import gc
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import fieldkit
from benchmarks.measure import print_table
from fieldkit.cli.operator import TerminalOperator
from fieldkit.project.monitoring import MonitoredDate
from fieldkit.workflows.monitoring.page import StatusPage

HEADINGS = ("Dates", "Median CPU s a date", "Figures CPU s", "Python blocks", "Resident MB", "Project MB")
ROWS = 4


def resident_megabytes() -> float:
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024
    return float("nan")


def main(dates: int = 480) -> None:
    draw, pages, seconds, rows = StatusPage._draw, [], [], []
    since = time.process_time()

    def note(date: MonitoredDate) -> None:
        nonlocal since
        seconds.append(time.process_time() - since)
        if len(seconds) == dates // ROWS:
            since = time.process_time()
            draw(pages[0])
            drawing = time.process_time() - since
            gc.collect()
            sizes = (sys.getallocatedblocks(), resident_megabytes(), path.stat().st_size / 2**20)
            rows.append([watch.status.dates, statistics.median(seconds), drawing, *sizes])
            seconds.clear()
        since = time.process_time()

    def put_off(page: StatusPage) -> None:
        pages[:] = [page]

    StatusPage._draw = put_off  # type: ignore[method-assign,assignment]
    with (
        tempfile.TemporaryDirectory() as folder,
        fieldkit.Project.open(path := Path(folder, "site.fieldkit"), True) as project,
    ):
        project.add_plan(fieldkit.plan(fieldkit.PlanOptions(line=16, array="dipole-dipole")))
        url = f"sim://ridge?speed=max&shared=2&plume={dates / 4}d"
        watch = fieldkit.Monitor(
            project, url, TerminalOperator(), every="6h", count=dates, unattended=True, zone="5,10,0,2"
        )
        watch.run(note)
    print_table(HEADINGS, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
