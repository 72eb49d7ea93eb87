"""Generating, packing and ordering sequences, beside pyGIMLi's scheme generator, which only generates."""

import sys
import time
from collections.abc import Callable
from importlib.util import find_spec

from benchmarks.measure import in_process, print_table, whole_process
from fieldkit.planning.design import design
from fieldkit.planning.plan import Rule
from fieldkit.planning.profile import Profile
from fieldkit.planning.request import Array, ArrayRequest, PlanRequest
from fieldkit.planning.selection import select
from fieldkit.planning.summary import summarise
from fieldkit.survey.electrodes import Electrodes

STAGED = (ArrayRequest(Array.DIPOLE_DIPOLE, staged=True), ArrayRequest(Array.WENNER))
MANY_DIPOLES = (ArrayRequest(Array.SKIP, dipoles=tuple(range(1, 17))), ArrayRequest(Array.WENNER))
NESTED = (ArrayRequest(Array.WENNER_SCHLUMBERGER, staged=True),)

# Electrodes, arrays, rule, flip and the target in seconds.
CASES = {
    "dipole-dipole and Wenner, chain": (96, STAGED, Rule.CHAIN, False, 2),
    "the same, fill": (96, STAGED, Rule.FILL, False, 2),
    "the same, free": (96, STAGED, Rule.FREE, False, 2),
    "the same, fill with flip": (96, STAGED, Rule.FILL, True, None),
    "16 skips and Wenner, chain": (96, MANY_DIPOLES, Rule.CHAIN, False, 20),
    "16 skips and Wenner, fill": (96, MANY_DIPOLES, Rule.FILL, False, 20),
    "Wenner-Schlumberger, chain": (420, NESTED, Rule.CHAIN, False, 20),
}


def run_case(name: str) -> None:
    """Print the figures of one case, which has this process to itself."""
    electrodes, arrays, rule, flip, _ = CASES[name]
    request = PlanRequest(Electrodes.line(electrodes), arrays, Profile(rule=rule), flip=flip)
    start = time.perf_counter()
    plan = design(request)
    seconds = time.perf_counter() - start
    summary = summarise(plan)
    print(summary.readings, summary.injections, summary.lower_bound, summary.rest, f"{seconds:.2f}")


def generators(electrodes: int, array: ArrayRequest, scheme: str) -> dict[str, Callable[[], int]]:
    """Return calls that list an array with its geometric factors, and count its readings."""
    request = PlanRequest(Electrodes.line(electrodes), (array,))
    calls: dict[str, Callable[[], int]] = {"fieldkit": lambda: len(select(request).abmn)}
    if find_spec("pygimli"):
        import pygimli
        from pygimli.physics import ert

        pygimli.utils.noCache()  # Or it would read the factors of the first call back from disk.
        calls["pyGIMLi"] = lambda: ert.createData(request.electrodes.positions[:, 0].copy(), scheme).size()
    return calls


def main() -> None:
    rows = []
    for name, (electrodes, *_, target) in CASES.items():
        cost = whole_process([sys.executable, "-m", "benchmarks.planning", name])
        rows.append([name, electrodes, *cost.output.split(), target or "", cost.cpu_seconds, cost.megabytes])
    sizes = ["10 channels, 10 % reciprocals", "electrodes", "readings", "injections", "lower bound", "rest"]
    print_table([*sizes, "design s", "target s", "process CPU s", "process MB"], rows)

    rows = []
    for electrodes, array, scheme in ((96, Array.SKIP, "dd"), (96, Array.WENNER, "wa"), (320, Array.SKIP, "dd")):
        for program, call in generators(electrodes, ArrayRequest(array), scheme).items():
            rows.append([f"{array}, {electrodes} electrodes", program, call(), in_process(call, repeats=3)])
    print_table(["generating only", "program", "readings", "s"], rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        run_case(sys.argv[1])
    else:
        main()
