import tracemalloc

import numpy as np
import pytest

import fieldkit
from fieldkit.errors import InputError, LimitError
from fieldkit.planning import layouts
from fieldkit.planning.profile import Profile, Timing
from tests.coded import refused
from tests.planning.cases import DD, array, grid, line, plan_of, square

pytestmark = pytest.mark.quick
SQUARE = {"line": None, "square": 16}


@pytest.mark.parametrize(
    ("options", "code", "values"),
    [
        ({"line": 3}, "plan.array-too-large", {"array": "dipole-dipole", "count": 3}),
        ({"line": 6, "array": "focused"}, "plan.array-too-large", {"count": 6}),
        ({"array": "sounding", "centre": 1}, "plan.array-off-centre", {"centre": 1}),
        ({"array": "sounding", "centre": 13}, "plan.no-such-electrode", {"electrode": 13, "count": 12}),
        ({"array": "wenner", "levels": 0}, "options.too-small", {"name": "levels", "least": 1}),
        ({"array": "wenner:levels=0"}, "options.too-small", {"name": "levels"}),
        ({"array": "skip", "dipoles": (1, 0)}, "options.not-whole", {"least": 1}),
        ({"array": "skip", "dipoles": 10**30}, "options.not-whole", {"most": 10_000}),
        ({"dipoles": [1.5]}, "options.not-whole", {}),
        ({"without": [3, -5]}, "options.not-whole", {}),
        ({"line": 13, "array": "corner"}, "building.needs-corner", {}),
        ({"line": None, "rectangle": "14"}, "building.rectangle-unreadable", {}),
        ({"line": None, "rectangle": (14, 1)}, "building.short-side", {"second": 1}),
        ({"line": None, "ell": "15 by 9"}, "building.ell-unreadable", {}),
        ({"line": None, "ell": 0}, "options.too-small", {"name": "ell"}),
        ({"line": None, "ell": "15x9", "array": "equatorial"}, "building.needs-two-lines", {}),
        ({"rectangle": "14x8"}, "plan.several-layouts", {}),
        ({"array": "diagonal"}, "building.needs-four-corners", {}),
        ({"array": "ring"}, "building.needs-loop", {}),
        ({"array": "equatorial"}, "building.needs-two-lines", {}),
        ({"array": "equatorial", "facing": ((1, 6), (6, 11))}, "plan.facing-runs", {}),
        ({"array": "equatorial", "facing": ([1, 2, 6], [7, 8, 12])}, "options.not-whole", {}),
        ({"array": "custom"}, "plan.custom-examples", {}),
        ({"example": ((1, 2, 2, 3), (2, 3, 3, 4))}, "plan.custom-rows", {}),
        ({"example": ((1, 2, 3, 4), (2, 3, 4, 99))}, "plan.no-such-electrode", {"electrode": 99}),
        ({"line": None, "grid": (2, 6), "array": "equatorial", "lines": (1, 3)}, "plan.no-such-lines", {"count": 2}),
        (SQUARE | {"array": "equatorial", "lines": (1, 2)}, "building.needs-opposite-sides", {}),
        (SQUARE | {"corners": 5}, "options.range", {"name": "corners", "most": 4}),
        (SQUARE | {"array": "diagonal", "diagonals": 3}, "plan.diagonals-unreadable", {}),
        (SQUARE | {"roll": 4, "rolls": 1}, "plan.roll-needs-line", {}),
        ({"line": 8, "roll": 12, "rolls": 1}, "plan.roll-too-far", {"width": 8}),
        ({"roll": 4, "rolls": -1}, "options.too-small", {"name": "rolls"}),
        ({"without": 13}, "plan.cannot-leave-out", {"electrodes": (13,)}),
        ({"line": 4, "without": 3}, "plan.nothing-left", {}),
        ({"max_k": 1}, "plan.left-out-large-k", {"max_k": 1}),
        ({"max_k": np.nan}, "options.not-positive", {"name": "max_k"}),
        ({"spacing": 0}, "options.not-positive", {"name": "spacing"}),
        ({"line": None, "grid": (2, 12), "line_spacing": np.nan}, "options.not-positive", {"name": "line_spacing"}),
        ({"reciprocals": 150}, "options.range-per-cent", {"value": 150}),
        ({"flip": True, "order": "given"}, "plan.flip-and-given", {}),
        ({"rows": [[1, 2, 3, 14]]}, "plan.unknown-electrodes", {"electrodes": (14,)}),
        ({"rows": [[1, 2, 3]]}, "options.not-a-table", {"name": "rows"}),
        ({"rows": [[1, 2, 3, 4.5]]}, "options.not-a-table", {"name": "rows"}),
        ({"layout": np.eye(3)}, "plan.positions-count", {"count": 3, "needed": 12}),
        ({"line": 72, "console": "terrameter-ls"}, "plan.console-too-small", {"highest": 72, "electrodes": 64}),
    ],
)
def test_an_impossible_request_is_refused_with_its_reason(options, code, values):
    with refused(code, InputError, **values):
        fieldkit.plan(fieldkit.PlanOptions(**{"line": 12} | options))


@pytest.mark.parametrize(
    ("layout", "named"),
    [
        (line(10_000), DD),
        (line(10_000), array("wenner", levels=10**30)),
        (line(10_000), array("gradient", levels=5000)),
        (line(10_000), array("focused", levels=5000)),
        (line(10_000), array("dipole-dipole", dipoles=tuple(range(1, 10_001)))),
        (line(1_900, reciprocal_share=1), array("skip")),
        (line(10_000, roll=500, rolls=18), array("skip")),
        (grid(2, 5_000), array("minimum-coupling")),
        (square(10_000), array("ring")),
        (square(10_000), array("diagonal")),
    ],
)
def test_a_plan_past_the_limit_is_refused_before_its_rows_are_built(layout, named):
    tracemalloc.start()
    try:
        with refused("plan.too-many-readings", LimitError, most=2_000_000):
            plan_of(layout, named)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8e6  # The rows would take over 64 MB.


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda: layouts.square(10, 1), "plan.square-count"),
        (lambda: layouts.ell(10, 1), "plan.ell-count"),
        (lambda: layouts.ring(3, 1), "plan.ring-count"),
        (lambda: layouts.grid(0, 12, 1, 1), "plan.grid-size"),
        (lambda: plan_of(line(13, grid_lines=2), DD), "plan.unequal-lines"),
        (lambda: layouts.grid(10**6, 10**6, 1, 1), "limits.electrodes"),
        (lambda: layouts.sounding_spreads(1, 1), "plan.short-reach"),
        (lambda: layouts.sounding([0.5, 3], 1), "plan.short-spread"),
        (lambda: Profile(channels=0), "plan.channels"),
        (lambda: Timing(pulse=0), "plan.no-pulse"),
    ],
)
def test_impossible_layouts_and_profiles(make, code):
    with refused(code, InputError):
        make()
