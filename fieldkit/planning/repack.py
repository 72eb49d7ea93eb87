"""Packing part of a plan again, for another console or with fewer electrodes."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.planning.blocks import InjectionBlock, block_numbers, join_blocks, rest_blocks, rows_by
from fieldkit.planning.packing import pack
from fieldkit.planning.plan import Plan, Rule
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Ints


def repack(plan: Plan, rows: ArrayLike, channels: int, rule: Rule, without: Collection[int] = ()) -> Plan:
    """Pack and order these rows again, keeping their kinds, their spreads and the reciprocal block.

    `rows` is a mask or row indices. Old fillers are dropped, and so are readings on the electrodes `without`, which may
    leave a plan with no rows. A dipole may come back reversed: match rows by `quadripoles.repeat_key`.
    """
    wanted = np.zeros(len(plan), dtype=bool)
    if np.size(rows):
        wanted[np.asarray(rows)] = True
    kept = np.flatnonzero(wanted & (plan.kind != Kind.FILLER) & ~np.isin(plan.abmn, list(without)).any(axis=1))
    blocks = [
        InjectionBlock(pack(plan.abmn[part], channels, rule), plan.kind[part], int(plan.spread[part[0]]))
        for members in rows_by(block_numbers(plan)[kept])
        for part in _without_repeats(plan.abmn, kept[members])
    ]
    addresses = np.where(np.isin(np.arange(1, len(plan.electrodes) + 1), list(without)), 0, plan.addresses)
    repacked = join_blocks(rest_blocks(blocks), plan.electrodes, addresses, channels, rule)
    return replace(repacked, centroid_points=plan.centroid_points, legacy_depths=plan.legacy_depths, cables=plan.cables)


def _without_repeats(abmn: Ints, rows: Ints) -> Iterator[Ints]:
    """Yield the first of each reading among these rows, then the second of each, and so on."""
    while len(rows):
        first = np.sort(np.unique(repeat_key(abmn[rows]), return_index=True)[1])
        yield rows[first]
        rows = np.delete(rows, first)
