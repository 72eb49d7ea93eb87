"""A plan whose injections are chosen before the first reading, for uniform ground."""

import math

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.design.choice import Brief, check_minutes, choose
from fieldkit.ert.design.region import Region
from fieldkit.ert.design.spread import CandidateSpread, spreads_to_serve
from fieldkit.notices import Notice
from fieldkit.planning.design import check_addresses, check_request
from fieldkit.planning.plan import Plan
from fieldkit.planning.request import PlanRequest
from fieldkit.planning.rolling import spread_addresses, spread_cables
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey


def optimised_plan(request: PlanRequest, minutes: float, region: Region) -> Plan:
    """Fill so many minutes of console time, shared among the spreads over the region. The arrays are not used."""
    check_minutes(minutes, "optimise")
    check_request(request)
    electrodes, profile, addresses = request.electrodes, request.profile, spread_addresses(request)
    check_addresses(request, addresses)
    usable, seconds = addresses > 0, profile.timing.injection_seconds()
    spreads = spreads_to_serve(electrodes, np.empty((0, 4), int), usable, region)
    if (left := math.floor(60 * minutes / seconds + 1e-9)) < len(spreads):
        raise InputError(Notice("design.too-short", minutes=minutes, seconds=seconds))
    brief = Brief(profile.channels, seconds, region, min(request.reciprocal_share, 0.5), request.max_k)
    planned, on_spread, flattened = Readings.of(()), list[int](), False
    for place, spread in enumerate(spreads):
        cable = CandidateSpread.of(electrodes, usable[spread], usable[max(0, spread - 1)])
        batch = choose(Survey(electrodes, planned), cable, brief, left // (len(spreads) - place), None)
        injection = batch.injection + planned.injection.max(initial=-1) + 1
        planned = Readings.join([planned, Readings.of(batch.abmn, injection=injection, kind=batch.kind)])
        on_spread += [spread] * len(batch.abmn)
        left, flattened = left - batch.injection_count, batch.flattened
    if not len(planned):
        raise InputError(Notice("design.nothing-to-plan"))
    warnings = request.warnings
    if flattened and left:
        warnings += (Notice("design.gain-flattens", seconds=left * seconds),)
    return Plan(
        electrodes,
        planned.abmn,
        planned.injection,
        planned.kind,
        np.array(on_spread),
        addresses,
        profile.channels,
        profile.rule,
        centroid_points=request.centroid_points,
        legacy_depths=request.legacy_depths,
        warnings=warnings,
        cables=spread_cables(request),
    )
