"""The interface in a real pseudo-terminal: time until it is ready, time to answer a key, and processor use at rest.

The peer is the smallest Textual program that answers the same keys. Needs Linux.
"""

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

import fieldkit
from benchmarks.measure import FIELDKIT, compile_source, print_table

# The key of each screen, and a word that only that screen shows.
PLAN, ACQUIRE = (b"\x1bOQ", b"Elevations"), (b"\x1bOS", b"Pause")
OTHER_SCREENS = [
    (b"\x1bOR", b"Contacts"),
    (b"\x1b[15~", b"Undo"),
    (b"\x1b[17~", b"Write"),
    (b"\x1b[18~", b"Layers"),
    (b"\x1b[19~", b"Invert"),
]
IDLE_SECONDS = 10
READOUT, CURSOR, CURSOR_READINGS = " · ".encode(), "┼".encode(), 10_000
RIGHT, LEFT, DOWN, UP = (b"\x1b[" + letter for letter in (b"C", b"D", b"B", b"A"))
PEER = """
from textual.app import App
from textual.widgets import Static
class Bare(App):
    def compose(self):
        yield Static("Current off")
    def on_key(self, event):
        self.query_one(Static).update({"f2": "Elevations", "f4": "Pause"}.get(event.key, " · " + event.key))
Bare().run()
"""


class Terminal:
    def __init__(self, command: Sequence[object]) -> None:
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 48, 160, 0, 0))
        started = time.perf_counter()
        environment = {**os.environ, "TERM": "xterm-256color"}
        words = [str(word) for word in command]
        self._child = subprocess.Popen(words, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
        os.close(theirs)
        self.wait_for(b"Current off")
        self.ready_seconds = time.perf_counter() - started

    def wait_for(self, text: bytes) -> None:
        seen = b""
        while text not in seen:
            if not select.select([self._ours], [], [], 60)[0]:
                raise TimeoutError(f"{text!r} never appeared")
            seen = seen[-len(text) :] + os.read(self._ours, 2**16)

    def pass_time(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while select.select([self._ours], [], [], max(0.0, end - time.perf_counter()))[0]:
            os.read(self._ours, 2**16)

    def press(self, key: bytes, answer: bytes) -> float:
        started = time.perf_counter()
        os.write(self._ours, key)
        self.wait_for(answer)
        return time.perf_counter() - started

    def key_milliseconds(self) -> list[float]:
        """Change screen back and forth, which redraws everything."""
        times = []
        for key, answer in [ACQUIRE, PLAN] * 20:
            times.append(1000 * self.press(key, answer))
            self.pass_time(0.3)
        return sorted(times)

    def processor_seconds(self) -> float:
        ticks = Path(f"/proc/{self._child.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def idle_percent(self) -> float:
        self.pass_time(6)  # Until the last message has faded.
        before = self.processor_seconds()
        self.pass_time(IDLE_SECONDS)
        return 100 * (self.processor_seconds() - before) / IDLE_SECONDS

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        os.close(self._ours)


def row(name: str, command: Sequence[object], is_fieldkit: bool) -> list[object]:
    starts = []
    for _ in range(5):
        starts.append((terminal := Terminal(command)).ready_seconds)
        terminal.close()
    terminal = Terminal(command)
    try:
        idle = terminal.idle_percent()
        if is_fieldkit:
            terminal.press(b"r", b"Last:")
        firsts = []
        for screen in [*OTHER_SCREENS * is_fieldkit, PLAN]:
            firsts.append(1000 * terminal.press(*screen))
            terminal.pass_time(2)
        times = terminal.key_milliseconds()
        if is_fieldkit:
            terminal.wait_for(b"CURRENT ON")
    finally:
        terminal.close()
    return [
        name,
        statistics.median(starts),
        statistics.median(times),
        times[-1],
        statistics.median(firsts),
        max(firsts),
        idle,
    ]


def large_line(path: Path) -> None:
    """Write dipole-dipole readings on 240 electrodes, a tenth of them reciprocals."""
    shapes = [(a, n) for a in range(1, 9) for n in range(1, 9)]
    abmn = np.array(
        [[i, i + a, i + a * (n + 1), i + a * (n + 2)] for a, n in shapes for i in range(1, 241 - a * (n + 2))]
    )
    abmn = abmn[: 9 * CURSOR_READINGS // 10]
    abmn = np.vstack([abmn, abmn[::9, [2, 3, 0, 1]]])
    line = fieldkit.Electrodes.line(240)
    factor = fieldkit.Survey(line, fieldkit.Readings.of(abmn)).geometric_factor
    resistivity = 100 * np.exp(np.sin(abmn.mean(axis=1) / 15)) * np.random.default_rng(0).normal(1, 0.01, len(abmn))
    fieldkit.write(fieldkit.Survey(line, fieldkit.Readings.of(abmn, resistivity / factor)), path)


def cursor_row(name: str, terminal: Terminal, keys: Sequence[bytes] = (RIGHT, DOWN, LEFT, UP)) -> list[object]:
    times, before = [], terminal.processor_seconds()
    for key in [*keys] * (40 // len(keys)):
        terminal.pass_time(0.2)
        times.append(1000 * terminal.press(key, CURSOR if key in b"+-" else READOUT))
    return [name, statistics.median(times), max(times), 1000 * (terminal.processor_seconds() - before) / len(times)]


def cursor_rows(folder: Path) -> list[list[object]]:
    large_line(path := folder / "large.csv")
    with closing(Terminal([*FIELDKIT, "open", path])) as terminal:
        terminal.wait_for(b"Reciprocal error")
        terminal.pass_time(5)  # Until the other screens have loaded.
        rows = [cursor_row("errors, as points", terminal)]
        for word in (b"Error in", b"Pairs", b"worst", b"Apparent"):
            terminal.press(b"v", word)
        rows += [cursor_row("pseudosection", terminal), cursor_row("zooming", terminal, (b"+", b"+", b"-", b"-"))]
        terminal.press(b"\r", b"Profile:")
        rows.append(cursor_row("profile", terminal))
    with closing(Terminal([sys.executable, "-c", PEER])) as terminal:
        return [*rows, cursor_row("bare Textual", terminal)]


def main() -> None:
    compile_source()
    with tempfile.TemporaryDirectory() as folder:
        headings = [f"Cursor, {CURSOR_READINGS:,} readings", "Median ms", "Slowest of 40", "Processor ms a key"]
        print_table(headings, cursor_rows(Path(folder)))
        project = Path(folder, "site.fieldkit")
        plan = ["plan", "--line", "48", "--dipoles", "1,2,3", "--reciprocals", "100", "--into", str(project)]
        subprocess.run([*FIELDKIT, *plan], check=True, capture_output=True)
        # About five injections a second, which no real console reaches.
        ours = [*FIELDKIT, "open", project, "--console", "sim://ridge?speed=35"]
        rows = [row("fieldkit, during a run", ours, True), row("bare Textual", [sys.executable, "-c", PEER], False)]
    keys = ["Key, median ms", "Slowest of 40", "First opening of a screen, median", "Slowest"]
    print_table(["Program", "Ready, s", *keys, "Idle, % of a core"], rows)


if __name__ == "__main__":
    main()
