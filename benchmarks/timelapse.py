"""The cost of a time-lapse series beside pyGIMLi's, and how truly it shows known changes.

python -m benchmarks.timelapse [--dates 100] [--no-peer] [--truth]
"""

import argparse
import importlib.util
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fieldkit
from benchmarks.measure import FIELDKIT, SHARED, print_table, whole_process
from fieldkit.ert.timelapse.zone import cell_places

MULDA = sorted(SHARED.glob("field-data/unified/timelapse/MuldaA-*.data"))
# Its defaults, and the errors that the files state.
_PEER = """
import sys, time
from pygimli.physics import ert
started = time.perf_counter()
series = ert.TimelapseERT([ert.load(path) for path in sys.argv[1:]])
series.invert(verbose=False)
print(time.perf_counter() - started)
"""
_LINE = fieldkit.Electrodes.line(48, 2)
_ARRAYS = {
    "dipole-dipole": [(a + 1, a, a + 1 + n, a + 2 + n) for n in range(1, 9) for a in range(1, 47 - n)],
    "Wenner": [(a, a + 3 * s, a + s, a + 2 * s) for s in range(1, 16) for a in range(1, 49 - 3 * s)],
}
_X, _DEPTH = (40, 50), (1, 4)


def exact(array: str, ratio: float) -> fieldkit.Readings:
    """Model a body that has changed by this ratio, on a mesh that the inversion does not use."""
    body = fieldkit.Block(_X, (-_DEPTH[1], -_DEPTH[0]), 100 * ratio)
    earth = fieldkit.Earth([fieldkit.Layer(100, 6), fieldkit.Layer(300)], [body])
    return fieldkit.forward(fieldkit.Survey(_LINE, fieldkit.Readings.of(_ARRAYS[array])), earth).readings


def measured(readings: fieldkit.Readings, day: int, seed: int = 0) -> fieldkit.Survey:
    """Add 2 % of error that the dates share, and 0.5 % of noise."""
    shared, own = (np.random.default_rng([seed, key]).standard_normal(len(readings)) for key in (0, day + 1))
    values = readings.resistance * np.exp(0.02 * shared + 0.005 * own)
    return fieldkit.Survey(_LINE, fieldkit.Readings.of(readings.abmn, values), f"day {day}")


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of three runs, so that the first can load everything."""
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def further_date(name: str, surveys: list[fieldkit.Survey]) -> tuple[object, ...]:
    first = cpu_seconds(lambda: fieldkit.invert(surveys[0], chargeability=False))
    runs = [list[float]() for _ in range(3)]
    for ends in runs:
        fieldkit.timelapse(*surveys, jobs=1, progress=lambda *_, ends=ends: ends.append(time.process_time()))
    further = min(float(np.diff(ends).mean()) for ends in runs)
    return name, first, further, further / first


def speed(dates: int, with_peer: bool) -> None:
    stages = [exact("dipole-dipole", ratio) for ratio in np.linspace(1, 0.7, 10)]
    made = [measured(one, day) for day, one in enumerate(stages)]
    rows = [further_date("48 electrodes, a body that falls by 30 %", made)]
    rows += [further_date("Mulda", list(map(fieldkit.read, MULDA)))] if MULDA else []
    print_table(("Series", "First inversion, s", "A further date, s", "Share"), rows)

    with tempfile.TemporaryDirectory() as folder:
        costs = {}
        for count in (10, dates):
            paths = [Path(folder, f"{count}-{day}.dat") for day in range(count)]
            for day, path in enumerate(paths):
                fieldkit.export(measured(stages[day * 10 // count], day), path, format="unified")
            costs[count] = whole_process([*FIELDKIT, "timelapse", *paths, "--jobs", 1])
    rows = [(count, cost.seconds, cost.seconds / costs[10].seconds, cost.megabytes) for count, cost in costs.items()]
    print_table(("Dates, one process", "Seconds", "Times that of 10", "Peak MB"), rows)

    if MULDA and with_peer and importlib.util.find_spec("pygimli"):
        ours, theirs = (
            whole_process([*FIELDKIT, "timelapse", *MULDA], repeats=3),
            whole_process([sys.executable, "-c", _PEER, *MULDA]),
        )
        inside = cpu_seconds(lambda: fieldkit.timelapse(*MULDA)), float(theirs.output.split()[-1])
        pairs = {"Whole process, s": (ours.seconds, theirs.seconds), "Without starting, s": inside}
        pairs |= {"CPU, s": (ours.cpu_seconds, theirs.cpu_seconds), "Peak MB": (ours.megabytes, theirs.megabytes)}
        rows = [(name, one, other, other / one) for name, (one, other) in pairs.items()]
        print_table(("Four dates of Mulda", "fieldkit", "pyGIMLi TimelapseERT", "Ratio"), rows)


def truth(seeds: int = 5) -> None:
    ratios, zone, rows = (1, 0.8, 1 / 3, 0.1), fieldkit.Zone(_X, _DEPTH), []
    for array in _ARRAYS:
        stages, found = [exact(array, ratio) for ratio in (1, *ratios)], []
        for seed in range(seeds):
            series = fieldkit.timelapse(*(measured(one, day, seed) for day, one in enumerate(stages)))
            (x, _, _, depth), means = cell_places(series.baseline), series.history(zone)["change_percent"]
            far, inside = (x < _X[0] - 8) | (x > _X[1] + 8) | (depth > 10), zone.weights(series.baseline) > 0
            for date, ratio in zip(series.dates[1:], ratios, strict=True):
                change = series.change(date)
                held = np.mean(np.abs(change.ln_ratio - inside * np.log(ratio)) < 2 * change.uncertainty)
                found.append((means[date.step - 1], np.abs(change.percent[far]).max(), 100 * held, date.fitted))
        for ratio, (mean, off, held, fitted) in zip(
            ratios, np.reshape(found, (seeds, -1, 4)).transpose(1, 2, 0), strict=True
        ):
            span = f"{mean.min():.1f} to {mean.max():.1f}"
            rows.append((array, 100.0 * (ratio - 1), span, off.max(), held.min(), f"{fitted.sum():.0f} of {seeds}"))
    print_table(("Array", "True %", "Body's mean %", "Far, most %", "Within 2 deviations, %", "Fitted"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dates", type=int, default=100)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--truth", action="store_true")
    arguments = parser.parse_args()
    truth() if arguments.truth else speed(arguments.dates, not arguments.no_peer)
