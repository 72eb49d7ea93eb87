"""How the time and memory of a 2D inversion grow with the length of a roll-along.

    python -m benchmarks.roll_along [--largest] [--repeats N]

The lines are hilly, and their readings span up to a cable of 48 electrodes. Each is inverted by a whole process on one
thread; "inverting" leaves out starting up and reading the file.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.inversion import result_of
from benchmarks.measure import FIELDKIT, print_table, whole_process

HEADINGS = ("Electrodes", "Readings", "s", "CPU s", "Inverting s", "MB", "χ²", "Times the first", "By CPU time")
# In a process of its own, since a child's peak memory starts from its parent's.
WRITE = """
import sys
from pathlib import Path
from benchmarks.made_lines import roll_along
from fieldkit.formats.writing import write
write(roll_along(*map(int, sys.argv[2:])), Path(sys.argv[1]))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--largest", action="store_true", help="add 1,000 electrodes and 100,000 readings, on a cable of 96"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, of which the median counts")
    options = parser.parse_args()
    sizes = [(48, 1000, 48), (480, 10_000, 48)] + [(1000, 100_000, 96)] * options.largest
    costs, rows = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.ohm")
        for electrodes, readings, cable in sizes:
            whole_process([FIELDKIT[0], "-c", WRITE, path, electrodes, readings, cable])
            costs.append(cost := whole_process([*FIELDKIT, "invert", path, "--keep-all", "--json"], options.repeats))
            result = result_of(cost)
            times = cost.seconds, cost.cpu_seconds, result["seconds"]
            ratios = cost.seconds / costs[0].seconds, cost.cpu_seconds / costs[0].cpu_seconds
            rows.append([electrodes, result["readings_used"], *times, round(cost.megabytes), result["chi2"], *ratios])
    print_table(HEADINGS, rows)


if __name__ == "__main__":
    main()
