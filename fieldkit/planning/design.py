"""From a request to a plan."""

import math
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.planning.blocks import InjectionBlock, join_blocks, rest_blocks, rows_by
from fieldkit.planning.flipping import SWAPPED, pack_with_flips
from fieldkit.planning.packing import FILLER, Packing, lower_bound, pack, pack_as_given
from fieldkit.planning.plan import Plan
from fieldkit.planning.request import Order, PlanRequest
from fieldkit.planning.rolling import first_spread, shifted, spread_addresses, spread_cables
from fieldkit.planning.selection import select
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Bools, Ints

# Judged, not fitted. After a change, run `python -m benchmarks.planning` and tests/planning.
_K_CLASSES = 8
_WEAKEST_SHARE = 0.1
_CANDIDATES = 128


def check_request(request: PlanRequest) -> None:
    """Refuse what does not fit the layout. `workflows.plan_options` has checked each number by itself."""
    count = len(request.electrodes)
    if absent := [number for number in request.without if not 1 <= number <= count]:
        raise InputError(Notice("plan.cannot-leave-out", electrodes=absent, count=count))
    if request.flip and request.order is Order.GIVEN:
        raise InputError(Notice("plan.flip-and-given"))
    numbers = first_spread(request)
    spread_cables(request)
    if len(numbers) % request.grid_lines:
        raise InputError(Notice("plan.unequal-lines", count=len(numbers), grid_lines=request.grid_lines))
    for wanted in request.arrays:
        if (highest := max([wanted.centre or 0, *(pole for row in wanted.examples for pole in row)])) > count:
            raise InputError(Notice("plan.no-such-electrode", electrode=highest, count=count))
    if request.arrays:
        check_addresses(request, np.setdiff1d(numbers, request.without))


def check_addresses(request: PlanRequest, addresses: Ints) -> None:
    profile, highest = request.profile, addresses.max(initial=0)
    if profile.electrodes is not None and highest > profile.electrodes:
        raise InputError(
            Notice("plan.console-too-small", highest=highest, name=profile.name, electrodes=profile.electrodes)
        )


def has_reciprocal(abmn: Ints) -> Bools:
    """Mark the distinct rows whose reciprocal is among them."""
    _, inverse, counts = np.unique(reading_key(abmn), return_inverse=True, return_counts=True)
    return counts[inverse] > 1


def follows_its_reciprocal(abmn: Ints) -> Bools:
    """Mark the distinct rows whose reciprocal comes earlier."""
    later = np.ones(len(abmn), dtype=bool)
    later[np.unique(reading_key(abmn), return_index=True)[1]] = False
    return later


def needs_remote_exchange(electrodes: Electrodes, abmn: Ints) -> Bools:
    """Mark the rows whose reciprocal gives a remote wire the other role. Two unsurveyed remotes are alike."""
    remote = (electrodes.without_remotes(abmn) == REMOTE).any(axis=1)
    return remote & ((abmn == REMOTE).sum(axis=1) < 2)


def spread_share(electrodes: Electrodes, packing: Packing, readings: int) -> Ints:
    """Choose whole injections that hold at least so many readings: full ones, over all electrodes and sizes of K."""
    wanted = packing.source != FILLER
    fullness = np.bincount(packing.injection[wanted], minlength=len(packing.sizes))
    if readings >= fullness.sum():
        return np.arange(len(fullness))
    log_k = np.log(np.abs(geometric_factor(electrodes, packing.abmn)).clip(1e-9, 1e9))
    edges = np.linspace(log_k[wanted].min(), log_k[wanted].max(), _K_CLASSES + 1)[1:-1]
    # The weakest signals need the check most, so they are a class of their own.
    edges = np.sort(np.append(edges, np.quantile(log_k[wanted], 1 - _WEAKEST_SHARE) - 1e-9))
    # One tally counts electrodes, and after them classes of K. Entry 0 is padding and remote electrodes.
    k_class = len(electrodes) + 1 + np.digitize(log_k, edges)
    traits = np.stack([packing.padded(column * wanted, 0) for column in (*packing.abmn.T, k_class)], axis=1)
    available = np.bincount(traits.ravel()).clip(1)
    chosen_share = np.zeros(len(available))
    weight = np.array([1, 1, 1, 1, 2])[:, None] / 6

    waiting = np.random.default_rng(0).permutation(len(fullness))
    share, taken = readings / fullness.sum(), 0
    while readings > 0:
        # Candidates come from a window that moves through the waiting injections, so each choice takes equal time.
        window = taken + (taken * _CANDIDATES + np.arange(_CANDIDATES)) % (len(waiting) - taken)
        candidates = waiting[window]
        novelty = (traits[candidates] > 0) / (1 + chosen_share[traits[candidates]] / share) ** 2
        # Near the end, an injection gains nothing by holding more than is still needed.
        gain = (novelty * weight).sum(axis=(1, 2)) * np.minimum(readings / fullness[candidates], 1)
        # Fullness alone would pass over long dipoles, which often have an injection each.
        classes = traits[candidates, -1]
        neglected = ((classes > 0) & (chosen_share[classes] < share / 2)).any(axis=1)
        best = window[(gain * neglected if neglected.any() else gain).argmax()]
        waiting[[taken, best]] = waiting[[best, taken]]
        covered = traits[waiting[taken]].ravel()
        np.add.at(chosen_share, covered, 1 / available[covered])
        readings -= fullness[waiting[taken]]
        taken += 1
    return np.sort(waiting[:taken])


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
        warnings += (Notice("plan.no-remote-reciprocals", count=count, name=profile.name),)

    kinds = np.where(follows_its_reciprocal(selection.abmn) & selection.listed, Kind.RECIPROCAL, Kind.NORMAL)
    blocks: list[InjectionBlock] = []
    # Most rolls put the same rows on the cable, and are packed once.
    known: dict[bytes, list[InjectionBlock]] = {}
    for rows in rows_by(selection.spread):
        spread = int(selection.spread[rows[0]])
        key = np.column_stack([on_the_cable[rows], kinds[rows], paired[rows]]).tobytes()
        if key not in known:
            known[key] = _spread_blocks(request, selection.abmn[rows], kinds[rows], paired[rows], one_way[rows], spread)
        for block in known[key]:
            abmn = shifted(request, block.packing.abmn, spread - block.spread)
            blocks.append(InjectionBlock(replace(block.packing, abmn=abmn), block.kinds, spread))
    if request.order is Order.RESTED:
        blocks = rest_blocks(blocks)
    plan = join_blocks(blocks, request.electrodes, spread_addresses(request), profile.channels, profile.rule)
    plan = replace(plan, cables=spread_cables(request))
    return replace(
        plan, centroid_points=request.centroid_points, legacy_depths=request.legacy_depths, warnings=warnings
    )


def _spread_blocks(
    request: PlanRequest, abmn: Ints, kinds: Ints, paired: Bools, one_way: Bools, spread: int
) -> list[InjectionBlock]:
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
    blocks = [InjectionBlock(packing, kinds[rows], spread) for packing, rows in zip(packings, parts, strict=True)]

    pairs = int(paired.sum()) // 2
    lacking = math.ceil(request.reciprocal_share * (free.sum() + pairs) - 1e-9) - pairs
    if lacking > 0:
        source = packings[0].source
        as_measured = packings[0].abmn[(source != FILLER) & free[parts[0]][source]]
        blocks.append(_reciprocal_block(request, as_measured, lacking, spread))
    return blocks


def _reciprocal_block(request: PlanRequest, normal: Ints, readings: int, spread: int) -> InjectionBlock:
    channels, rule = request.profile.channels, request.profile.rule
    packing = pack(normal[:, SWAPPED], channels, rule)
    if readings < len(normal):
        packing = packing.take(spread_share(request.electrodes, packing, readings))
        packing = replace(packing, lower_bound=lower_bound(packing.abmn[packing.source != FILLER], channels, rule))
    return InjectionBlock(packing, np.full(len(normal), Kind.RECIPROCAL), spread)
