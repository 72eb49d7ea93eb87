"""Timing and peak memory, measured the same way by every benchmark."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("FIELDKIT_SHARED", ROOT.parent / "shared"))
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
FIELDKIT = (sys.executable, "-m", "fieldkit")


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


@cache
def compile_source() -> None:
    """An installed package comes with its bytecode, as the peers do. A checkout may not have it yet."""
    for folder in ("fieldkit", "drivers", "sim", "db"):
        compileall.compile_dir(ROOT / folder, quiet=1)


def whole_process(command: Sequence[object], repeats: int = 1, one_thread: bool = True) -> Cost:
    """Run a command and return the run with the median wall time. Needs POSIX, for the child's peak memory."""
    compile_source()
    environment = {**os.environ, **(ONE_THREAD if one_thread else {})}
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
            start = time.perf_counter()
            child = subprocess.Popen([str(word) for word in command], stdout=output, stderr=messages, env=environment)
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            messages.seek(0)
            if child.returncode:
                raise RuntimeError(f"{command} failed:\n{messages.read()}")
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            costs.append(Cost(seconds, usage.ru_utime + usage.ru_stime, megabytes, output.read()))
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def in_process(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the median seconds of a call, after one call that loads and warms everything."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table under a line that names the machine."""
    print(f"\n{platform.machine()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
