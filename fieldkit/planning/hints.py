"""What a plan's maker should hear of, although the plan is what was asked for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldkit.notices import Notice
from fieldkit.planning.arrays import TWO_LINE, array_sweeps
from fieldkit.planning.design import design
from fieldkit.planning.flipping import SWAPPED
from fieldkit.planning.packing import lower_bound
from fieldkit.planning.perimeter import perimeter_of
from fieldkit.planning.plan import Plan, Rule
from fieldkit.planning.request import Array, Order, PlanRequest, Shape
from fieldkit.planning.rolling import first_spread
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.readings import Kind

# A flipped reading is noisier, so it is suggested only for a large saving: this share, of so many injections.
_WORTH_FLIPPING = 0.5
_FEWEST_INJECTIONS = 100
# The other plan is made in full, which must not hold up a large one.
_MOST_READINGS_TRIED = 5_000


def hints(request: PlanRequest, plan: Plan, rule_is_chosen: bool) -> Iterator[Notice]:
    yield from _corners(request)
    yield from _one_line_read(request)
    yield from _quicker_packing(request, plan, rule_is_chosen)


def _corners(request: PlanRequest) -> Iterator[Notice]:
    """Say which corners the rows of a surveyed layout rest on, since a person should check them."""
    at_corners = any(wanted.array in (Array.CORNER, Array.DIAGONAL) for wanted in request.arrays)
    on_sides = any(wanted.array in TWO_LINE and not wanted.facing for wanted in request.arrays)
    named = request.shape is Shape.SQUARE and any(wanted.array is not Array.RING for wanted in request.arrays)
    if not (request.surveyed and (at_corners or on_sides or named)) or request.shape is Shape.GRID:
        return
    perimeter = perimeter_of(request, first_spread(request))
    if perimeter is None or not perimeter.surveyed:
        yield Notice("building.corners-assumed")
    else:
        corners = sorted(perimeter.at(corner).tolist() for corner in perimeter.corners)
        yield Notice("building.corners-found", electrodes=["/".join(map(str, corner)) for corner in corners])


def _one_line_read(request: PlanRequest) -> Iterator[Notice]:
    """Examples give one sweep a level, but with AB across two lines the minimum-coupling array sweeps both."""
    if any(wanted.array is Array.MINIMUM_COUPLING for wanted in request.arrays):
        return
    for wanted in request.arrays:
        if wanted.array is Array.CUSTOM and wanted.examples[0][:2] == wanted.examples[1][:2]:
            rows = next(array_sweeps(request, wanted, first_spread(request))).rows()
            low, high = rows[:, 2:].min(), rows[:, 2:].max()
            among = ((rows[:, :2] >= low) & (rows[:, :2] <= high)).any(axis=0)
            if among.sum() == 1 and np.ptp(rows[:, :2], axis=0).all() and (rows != REMOTE).all():
                yield Notice("building.one-line-read", low=low, high=high)


def _quicker_packing(request: PlanRequest, plan: Plan, rule_is_chosen: bool) -> Iterator[Notice]:
    profile, most = request.profile, _WORTH_FLIPPING * plan.injection_count
    if request.flip or request.order is Order.GIVEN or request.rows is not None:
        return
    if plan.injection_count < _FEWEST_INJECTIONS or len(plan) > _MOST_READINGS_TRIED:
        return
    # Any console that reads a chain can read one with fillers.
    rule = Rule.FILL if profile.rule is Rule.CHAIN and not rule_is_chosen else profile.rule
    if lower_bound(plan.abmn[plan.kind == Kind.NORMAL][:, SWAPPED], profile.channels, rule) > most:
        return
    other = design(replace(request, flip=True, profile=replace(profile, rule=rule), order=Order.PLAIN))
    if other.injection_count <= most:
        code = "building.flip-saves" if rule is profile.rule else "building.flip-and-fill-save"
        yield Notice(code, count=plan.injection_count, fewer=other.injection_count)
