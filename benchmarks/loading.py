"""Loading large unified files: the whole process, beside pyGIMLi. Run as `python -m benchmarks.loading`."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import FIELDKIT, print_table, whole_process

SIZES = (100_000, 250_000, 500_000, 1_000_000)
ELECTRODES = 2000
PEER = "import sys, pygimli; print(pygimli.DataContainerERT(sys.argv[1]).size())"


def write_file(path: Path, readings: int) -> None:
    """Write row by row: a child's peak memory starts from its parent's, so this process must stay small."""
    with path.open("w") as stream:
        stream.write(f"{ELECTRODES}\n# x z\n")
        stream.writelines(f"{2 * number} {100 + number % 7 / 10}\n" for number in range(ELECTRODES))
        stream.write(f"{readings}\n# a b m n r err ip\n")
        for row in range(readings):
            level, a = row // 1000 + 1, row % 1000 + 1
            m = a + 1 + level if level < 998 else a + level - 900
            b = a + 1 + (level >= 998)
            stream.write(f"{a} {b} {m} {m + 1} {-(5 + row % 997 / 500) / level**3:.6e} 0.03 {row % 89 / 7:.3f}\n")
        stream.write("0\n")


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "large.ohm")
        for size in SIZES:
            write_file(path, size)
            ours = whole_process([*FIELDKIT, "info", path, "--json"], repeats=3)
            if json.loads(ours.output)["readings"] != size:
                raise RuntimeError(f"fieldkit did not read {size} readings")
            row: list[object] = [f"{size:,}", ours.seconds, ours.cpu_seconds, round(ours.megabytes)]
            if find_spec("pygimli"):
                peer = whole_process([sys.executable, "-c", PEER, path])
                row += [peer.seconds, peer.cpu_seconds, round(peer.megabytes)]
            rows.append(row)
    print_table(["Readings", "fieldkit s", "CPU s", "MB", "pyGIMLi s", "CPU s", "MB"][: len(rows[0])], rows)


if __name__ == "__main__":
    main()
