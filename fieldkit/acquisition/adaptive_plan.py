"""Putting chosen injections into a survey's plan, and taking out those that were not made."""

from dataclasses import replace

import numpy as np

from fieldkit.planning.plan import Plan
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Kind, Readings
from fieldkit.survey.types import Bools, Ints


def part_of(plan: Plan, rows: Bools | Ints) -> Plan:
    """Return these rows as a plan of their own."""
    injection = np.cumsum(np.diff(plan.injection[rows], prepend=-1) != 0) - 1
    return replace(
        plan, abmn=plan.abmn[rows], injection=injection, kind=plan.kind[rows], spread=plan.spread[rows], lower_bound=0
    )


def with_batch(plan: Plan, lacking: Bools, batch: Plan) -> tuple[Plan, int]:
    """Put a batch after what its spread has measured. Return the plan, and the batch's first injection in it."""
    spread = batch.spread[0]
    later = np.flatnonzero((plan.spread > spread) | ((plan.spread == spread) & lacking))
    first = int(plan.injection[later[0]]) if later.size else plan.injection_count
    row = plan.starts[first]
    moved = plan.injection + batch.injection_count * (plan.injection >= first)
    joined = replace(
        plan,
        abmn=np.insert(plan.abmn, row, batch.abmn, axis=0),
        injection=np.insert(moved, row, batch.injection + first),
        kind=np.insert(plan.kind, row, batch.kind),
        spread=np.insert(plan.spread, row, batch.spread),
        lower_bound=0,
    )
    return joined, first


def unmeasured(plan: Plan, rows: Bools, readings: Readings) -> Bools:
    """Mark those of these rows that no reading answers."""
    marks = rows.copy()
    marks[rows] = ~np.isin(repeat_key(plan.abmn[rows]), repeat_key(readings.abmn[readings.kind != Kind.FILLER]))
    return marks


def settled(plan: Plan, batch: Bools, readings: Readings) -> Plan:
    """Drop the rows of a batch that were not measured. Where the plan wanted the others too, they are now fillers."""
    dropped, keys = unmeasured(plan, batch, readings), repeat_key(plan.abmn)
    twins = ~batch & np.isin(keys, keys[batch & ~dropped])
    return part_of(replace(plan, kind=np.where(twins, Kind.FILLER, plan.kind)), ~dropped)
