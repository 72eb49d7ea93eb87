"""A sounding with no start model, beside pyGIMLi's VESManager. Both are given the number of layers and the errors."""

import contextlib
import io
import logging
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.measure import SHARED, in_process, print_table
from fieldkit.imaging.resources import one_blas_thread
from fieldkit.layered.curve import Curve
from fieldkit.layered.sounding import invert_curve
from fieldkit.planning.layouts import sounding, sounding_spreads
from fieldkit.sources import load
from fieldkit.stations.curves import survey_curves

ERROR = 0.03
REPEATS = 3
EARTHS = {
    "H": ([100, 5, 20], [10, 100]),
    "K": ([100, 500, 10], [10, 100]),
    "A": ([20, 100, 1000], [3, 30]),
    "HK": ([270, 90, 180, 5], [2.1, 10.5, 135]),
    "KHK": ([50, 400, 20, 300, 10], [2, 6, 25, 100]),
}
FIELD_LAYERS = {"aung_san_wenner": 3, "mawlamyine_1": 3, "mawlamyine_2": 3, "gbalo_four_soundings": 4}


def cases() -> Iterator[tuple[str, Curve, int]]:
    electrodes, abmn = sounding(sounding_spreads(1000, 1), 1)
    ab2, mn2 = electrodes.locate(abmn[:, [1, 3]])[..., 0].T
    layout, random = Curve.schlumberger(ab2, mn2, 1.0, ERROR), np.random.default_rng(1)
    for name, (resistivity, thickness) in EARTHS.items():
        values = layout.forward.apparent(resistivity, thickness) * np.exp(ERROR * random.standard_normal(len(ab2)))
        yield f"type {name}, 3 % noise", replace(layout, resistivity=values), len(resistivity)
    for name, layers in FIELD_LAYERS.items():
        if (path := SHARED / "field-data" / "ves" / f"{name}.csv").exists():
            for curve in survey_curves(load(path), error=ERROR).curves:
                yield curve.name, curve, layers


def ours(curve: Curve, layers: int, ranges: bool) -> float:
    """Fit the readings as they stand, as the peer does. The copy has yet to fold its geometry."""
    return invert_curve(replace(curve), layers, join=False, keep_all=True, ranges=ranges).chi2


def peer(curve: Curve, layers: int) -> float:
    from pygimli.physics import VESManager

    logging.getLogger("pyGIMLi").setLevel(logging.ERROR)
    manager = VESManager()
    with contextlib.redirect_stdout(io.StringIO()):
        manager.invert(
            curve.resistivity.copy(), curve.error.copy(), ab2=curve.spacing, mn2=curve.dipole, nLayers=layers
        )
    return float(np.mean((np.log(np.asarray(manager.inv.response) / curve.resistivity) / curve.error) ** 2))


def measured(work: Callable[[], float]) -> tuple[float, float, float]:
    """Return the median milliseconds on the clock and of CPU time, and χ²."""
    runs = []

    def run() -> None:
        start = time.process_time()
        runs.append((work(), time.process_time() - start))

    seconds = in_process(run, REPEATS)
    return 1000 * seconds, 1000 * statistics.median(cpu for _, cpu in runs[1:]), runs[0][0]


@one_blas_thread()
def main() -> None:
    rows, ratios = [], []
    for name, curve, layers in cases():
        wall, cpu, chi2 = measured(partial(ours, curve, layers, ranges=False))
        with_ranges = measured(partial(ours, curve, layers, ranges=True))[0]
        peer_wall, peer_cpu, peer_chi2 = measured(partial(peer, curve, layers))
        ratios.append((peer_wall / wall, peer_cpu / cpu))
        rows.append((name, layers, round(wall), round(with_ranges), chi2, round(peer_wall), peer_chi2, *ratios[-1]))
    headings = ("fieldkit (ms)", "with ranges (ms)", "χ²", "pyGIMLi (ms)", "χ²", "Times faster", "By CPU time")
    print_table(("Sounding", "Layers", *headings), rows)
    by_wall, by_cpu = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"\nGeometric mean: {by_wall:.1f} times faster, and {by_cpu:.1f} by CPU time.")


if __name__ == "__main__":
    main()
