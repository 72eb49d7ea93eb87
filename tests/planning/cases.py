"""Short ways to ask for plans, and checks that share no code with the planner."""

import csv
import json
from collections import Counter
from functools import cache
from itertools import groupby

import numpy as np

from fieldkit.planning import layouts
from fieldkit.planning.design import design
from fieldkit.planning.plan import Rule
from fieldkit.planning.profile import Profile
from fieldkit.planning.request import Array, ArrayRequest, Order, PlanRequest, Shape
from fieldkit.planning.selection import select
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Kind


def line(count, **more):
    return {"electrodes": Electrodes.line(count), **more}


def grid(lines, per_line, snaked=True):
    electrodes = layouts.grid(lines, per_line, 1, 1, snaked)
    return {"electrodes": electrodes, "shape": Shape.GRID, "grid_lines": lines, "snaked": snaked}


def square(count, spacing=1, first=1):
    electrodes = layouts.numbered(layouts.square(count, spacing), np.arange(count) + first)
    return {"electrodes": electrodes, "shape": Shape.SQUARE, "first": first}


def ell(count):
    return {"electrodes": layouts.ell(count, 1), "shape": Shape.ELL}


def array(name, **sizes):
    return ArrayRequest(Array(name), **sizes)


def request(layout, *arrays, **more):
    """Unless told otherwise: no reciprocals, and no search for a rested order."""
    given = layout | more
    profile = Profile(channels=given.pop("channels", 10), rule=Rule(given.pop("rule", "chain")))
    return PlanRequest(arrays=arrays, **({"profile": profile, "reciprocal_share": 0, "order": Order.PLAIN} | given))


def plan_of(layout, *arrays, **more):
    return design(request(layout, *arrays, **more))


def rows_of(layout, *arrays, **more):
    return select(request(layout, *arrays, **more)).abmn


DD, WS, WENNER = (array(name, staged=True) for name in ("dipole-dipole", "wenner-schlumberger", "wenner"))
NAMED = {
    "dd": DD,
    "ws": WS,
    "wenner": WENNER,
    "corner": array("corner"),
    "diagonal": array("diagonal"),
    "equatorial": array("equatorial"),
    "eq_dipolar": array("equatorial-dipolar"),
    "min_coupling": array("minimum-coupling"),
}
"""The arrays by the names that the reference tables give them."""

STANDARD = {
    "dd24": (line(24), DD),
    "dd48": (line(48), DD),
    "wenner24": (line(24), WENNER),
    "ws24": (line(24), WS),
    "corner25": (ell(25), NAMED["corner"]),
    "diagonal24": (square(24), NAMED["diagonal"]),
    "equatorial": (grid(2, 12), NAMED["equatorial"]),
    "eq_dipolar": (grid(2, 12), NAMED["eq_dipolar"]),
    "min_coupling": (grid(2, 12), NAMED["min_coupling"]),
    "dd_an48": (line(48), array("dipole-dipole", dipoles=(1, 2, 3), levels=6)),
    "gradient48": (line(48), array("gradient", dipoles=(1, 2, 3, 4), levels=8)),
    "pole_dipole48": (line(48), array("pole-dipole", levels=10)),
    "skip0": (line(24), array("skip")),
    "skip2": (line(24), array("skip", dipoles=(3,))),
    "ring44": (square(44, 3), array("ring")),
}


@cache
def reference_table(reference, name):
    text = (reference / "sequences" / name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith(".json") else list(csv.DictReader(text.splitlines()))


def quadripoles(abmn, either_way=False):
    """Count rows whatever their polarity; `either_way` also takes a reading and its reciprocal for one."""
    pairs = ((frozenset(row[:2]), frozenset(row[2:])) for row in np.asarray(abmn).tolist())
    return Counter(map(frozenset, pairs) if either_way else pairs)


def wanted(plan):
    return plan.abmn[plan.kind != Kind.FILLER]


def injections(plan):
    """Yield the rows of each injection, as lists."""
    for _, members in groupby(zip(plan.injection.tolist(), plan.abmn.tolist(), strict=True), key=lambda row: row[0]):
        yield [row for _, row in members]


def assert_obeys_its_rule(plan):
    assert np.array_equal(np.unique(plan.injection), np.arange(plan.injection_count))
    assert (np.diff(plan.spread) >= 0).all()
    assert plan.rule is Rule.FILL or Kind.FILLER not in plan.kind
    assert plan.injection_count >= plan.lower_bound
    for rows in injections(plan):
        assert len(rows) <= plan.channels
        assert len({(a, b) for a, b, _, _ in rows}) == 1
        assert not {electrode for row in rows for electrode in row[2:] if electrode} & set(rows[0][:2])
        if plan.rule is not Rule.FREE:
            chain = [rows[0][2], *(row[3] for row in rows)]
            assert [row[2] for row in rows] == chain[:-1]
            assert len(set(chain)) == len(chain)
    near = plan.electrodes.without_remotes(plan.abmn)
    assert ((plan.addresses[plan.spread[:, None], near - 1] > 0) | (near == 0)).all()


def rest_of(plan):
    """Find the rest by walking through the plan."""
    driven, rest = {}, np.inf
    for now, rows in enumerate(injections(plan)):
        rest = min([rest, *(now - driven[e] for row in rows for e in row[2:] if e and e in driven)])
        driven |= dict.fromkeys(rows[0][:2], now)
    return rest
