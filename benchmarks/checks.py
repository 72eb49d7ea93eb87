"""What the checks cost for each injection of a long run, beside checking everything again each time."""

import time

import numpy as np

from benchmarks.measure import in_process, print_table
from fieldkit.acquisition.watch import Watch
from fieldkit.quality.check import check
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

STORED = 20_000
CHANNELS = 10
TIMED_INJECTIONS = 80


def long_line(bad: int) -> Survey:
    """Dipole-dipole with every reciprocal and ten IP windows. Electrode `bad` is noisy enough to turn signs over."""
    random, levels = np.random.default_rng(0), np.arange(1, CHANNELS + 1)
    first = np.repeat(np.arange(1, (STORED // CHANNELS + TIMED_INJECTIONS) // 2 + 1), CHANNELS)
    gap = np.resize(levels, len(first))
    normals = np.column_stack([first, first + 1, first + 1 + gap, first + 2 + gap])
    abmn = np.vstack([normals, normals[np.lexsort((gap, -normals[:, 2]))][:, [2, 3, 0, 1]]])
    electrodes = Electrodes.line(int(abmn.max()))
    noise = np.where((abmn == bad).any(axis=1), 0.8, 0.007)
    resistance = random.normal(1, noise) * 100 / geometric_factor(electrodes, abmn)
    readings = Readings.of(
        abmn,
        resistance,
        voltage=0.1 * resistance,
        scatter=0.4 * noise,
        contact=2400.0,
        self_potential=random.normal(0, 0.04, len(abmn)),
        windows=np.outer(np.ones(len(abmn)), 0.02 / levels),
        injection=np.arange(len(abmn)) // CHANNELS,
    )
    return Survey(electrodes, readings)


def main() -> None:
    rows = []
    for name, bad in (("Clean", 0), ("One faulty electrode", 40)):
        survey = long_line(bad)
        watch, costs = Watch(survey.electrodes, survey.readings.take(slice(STORED - 2000))), []
        for start in range(STORED - 2000, len(survey.readings), CHANNELS):
            injection = survey.readings.take(slice(start, start + CHANNELS))
            began = time.perf_counter()
            list(watch.add(injection))
            costs.append(1000 * (time.perf_counter() - began))
        costs = costs[-TIMED_INJECTIONS:]
        # A new survey each time, since one remembers its geometric factors.
        everything = in_process(lambda whole=survey: check(whole.take(slice(STORED))))  # type: ignore[misc]
        rows.append((name, float(np.mean(costs)), max(costs), 1000 * everything))
    print_table((f"{STORED:,} readings stored", "Mean, ms an injection", "Slowest, ms", "Full check, ms"), rows)


if __name__ == "__main__":
    main()
