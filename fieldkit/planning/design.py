"""From a request to a plan."""

import math
from dataclasses import replace

import numpy as np

from fieldkit.planning.blocks import Block, join_blocks, rest_blocks, rows_by
from fieldkit.planning.checks import check_addresses, check_request
from fieldkit.planning.flipping import SWAPPED, pack_with_flips
from fieldkit.planning.packing import FILLER, Packing, lower_bound, pack, pack_as_given
from fieldkit.planning.plan import Plan
from fieldkit.planning.reciprocals import follows_its_reciprocal, has_reciprocal, needs_remote_exchange, spread_share
from fieldkit.planning.request import Order, PlanRequest
from fieldkit.planning.rolling import shifted, spread_addresses
from fieldkit.planning.selection import select
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Bools, Ints
from fieldkit.wording import counted


def design(request: PlanRequest) -> Plan:
    """Generate the readings, pack them into injections, add reciprocals and order it all. The result is repeatable."""
    check_request(request)
    selection = select(request)
    on_the_cable = shifted(request, selection.abmn, -selection.spread[:, None])
    check_addresses(request, request.electrodes.without_remotes(on_the_cable))
    profile = request.profile
    paired = has_reciprocal(selection.abmn)
    one_way = needs_remote_exchange(request.electrodes, selection.abmn) & (not profile.exchanges_remotes)
    warnings = (*request.warnings, *selection.warnings)
    if request.reciprocal_share and (count := int((one_way & ~paired).sum())):
        warnings += (
            f"No reciprocals are planned for {counted(count, 'reading')} with a remote electrode: the "
            f"{profile.name} profile does not say that the console can exchange its remote wires.",
        )

    kinds = np.where(follows_its_reciprocal(selection.abmn) & selection.listed, Kind.RECIPROCAL, Kind.NORMAL)
    blocks: list[Block] = []
    # Most rolls put the same rows on the cable, and are packed once.
    known: dict[bytes, list[Block]] = {}
    for rows in rows_by(selection.spread):
        spread = int(selection.spread[rows[0]])
        key = np.column_stack([on_the_cable[rows], kinds[rows], paired[rows]]).tobytes()
        if key not in known:
            known[key] = _spread_blocks(request, selection.abmn[rows], kinds[rows], paired[rows], one_way[rows], spread)
        for block in known[key]:
            abmn = shifted(request, block.packing.abmn, spread - block.spread)
            blocks.append(Block(replace(block.packing, abmn=abmn), block.kinds, spread))
    if request.order is Order.RESTED:
        blocks = rest_blocks(blocks)
    plan = join_blocks(blocks, request.electrodes, spread_addresses(request), profile.channels, profile.rule)
    return replace(
        plan, centroid_points=request.centroid_points, legacy_depths=request.legacy_depths, warnings=warnings
    )


def _spread_blocks(
    request: PlanRequest, abmn: Ints, kinds: Ints, paired: Bools, one_way: Bools, spread: int
) -> list[Block]:
    channels, rule = request.profile.channels, request.profile.rule
    free = ~paired & ~one_way

    def packed(rows: Bools) -> Packing:
        if request.order is Order.GIVEN:
            return pack_as_given(abmn[rows], channels, rule)
        if request.flip and free[rows].any():
            return pack_with_flips(abmn[rows], free[rows], channels, rule)
        return pack(abmn[rows], channels, rule)

    parts = [np.ones(len(abmn), dtype=bool)]
    packings = [packed(parts[0])]
    normal = kinds == Kind.NORMAL
    if request.order is not Order.GIVEN and normal.any() and not normal.all():
        # Listed reciprocals get a block of their own, unless that costs injections.
        apart = [packed(normal), packed(~normal)]
        if sum(len(packing.sizes) for packing in apart) <= len(packings[0].sizes):
            parts, packings = [normal, ~normal], apart
    blocks = [Block(packing, kinds[rows], spread) for packing, rows in zip(packings, parts, strict=True)]

    pairs = int(paired.sum()) // 2
    lacking = math.ceil(request.reciprocal_share * (free.sum() + pairs) - 1e-9) - pairs
    if lacking > 0:
        source = packings[0].source
        as_measured = packings[0].abmn[(source != FILLER) & free[parts[0]][source]]
        blocks.append(_reciprocal_block(request, as_measured, lacking, spread))
    return blocks


def _reciprocal_block(request: PlanRequest, normal: Ints, readings: int, spread: int) -> Block:
    channels, rule = request.profile.channels, request.profile.rule
    packing = pack(normal[:, SWAPPED], channels, rule)
    if readings < len(normal):
        packing = packing.take(spread_share(request.electrodes, packing, readings))
        packing = replace(packing, lower_bound=lower_bound(packing.abmn[packing.source != FILLER], channels, rule))
    return Block(packing, np.full(len(normal), Kind.RECIPROCAL), spread)
