"""Packing part of a plan again, for another console or with fewer electrodes."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.planning.blocks import Block, block_numbers, join_blocks, rest_blocks, rows_by
from fieldkit.planning.packing import pack
from fieldkit.planning.plan import Plan, Rule
from fieldkit.survey.readings import Kind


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
        Block(pack(plan.abmn[part], channels, rule), plan.kind[part], int(plan.spread[part[0]]))
        for part in (kept[members] for members in rows_by(block_numbers(plan)[kept]))
    ]
    addresses = np.where(np.isin(np.arange(1, len(plan.electrodes) + 1), list(without)), 0, plan.addresses)
    repacked = join_blocks(rest_blocks(blocks), plan.electrodes, addresses, channels, rule)
    return replace(repacked, centroid_points=plan.centroid_points, legacy_depths=plan.legacy_depths)
