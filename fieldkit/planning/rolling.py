"""Roll-along: the cables of a spread, and which readings each of their positions adds."""

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.planning.plan import Plan
from fieldkit.planning.request import PlanRequest, Shape
from fieldkit.survey.cables import Cables
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.types import Ints

# A roll is taken for the length of a cable only if that makes a set that crews really carry.
_USUAL_CABLES = range(2, 5)
_FEWEST_USUAL_TAKE_OUTS = 6


def first_spread(request: PlanRequest) -> Ints:
    """Return the numbers of the electrodes that are laid out at the start."""
    numbers = np.flatnonzero(~request.electrodes.remote) + 1
    numbers = numbers[numbers >= request.first]
    width = len(numbers) - request.roll * request.rolls
    if request.rolls and request.shape not in (Shape.LINE, Shape.ANY):
        raise InputError(Notice("plan.roll-needs-line"))
    if request.rolls and not 1 <= request.roll <= width:
        raise InputError(Notice("plan.roll-too-far", width=max(width, 0)))
    if width < 2:
        raise InputError(Notice("plan.too-few-electrodes"))
    if request.rolls and np.ptp(numbers) >= len(numbers):
        raise InputError(Notice("plan.roll-remotes"))
    return numbers[:width]


def spread_addresses(request: PlanRequest) -> Ints:
    """Return `Plan.addresses`: the cable keeps its addresses as it advances."""
    numbers = first_spread(request)
    addresses = np.zeros((request.rolls + 1, len(request.electrodes)), dtype=np.int32)
    for spread, row in enumerate(addresses):
        row[numbers - 1 + spread * request.roll] = numbers
    addresses[:, np.array(request.without, dtype=int) - 1] = 0
    return addresses


def spread_cables(request: PlanRequest) -> Cables | None:
    """Return `Plan.cables`: those that were asked for, or else those that the roll implies."""
    numbers, roll = first_spread(request), request.roll * bool(request.rolls)
    first, last, after = int(numbers[0]), int(numbers[-1]), request.console_after
    if not (given := request.cables or _implied_cables(last - first + 1, roll)):
        if after is not None:
            raise InputError(Notice("cables.console-needs-cables"))
        return None
    count, take_outs = given
    first, step = _fit_cables(count, take_outs, first, last)
    if count > 1 and roll % step:
        raise InputError(Notice("cables.roll-splits-cable", roll=roll, step=step))
    if (after := count // 2 if after is None else after) > count:
        raise InputError(Notice("cables.console-beyond", after=after, count=count))
    console = first + (after - 1) * step + take_outs - 1 if after else int(numbers[0])
    return Cables(count, take_outs, step, first, console, roll)


def _implied_cables(width: int, roll: int) -> tuple[int, int] | None:
    if roll < _FEWEST_USUAL_TAKE_OUTS:
        return None
    count, shared = divmod(width, roll)
    return (count, roll + shared) if shared <= 1 and count in _USUAL_CABLES else None


def _fit_cables(count: int, take_outs: int, first: int, last: int) -> tuple[int, int]:
    """Return where cable 1 starts, and the step to the next. It may start with idle take-outs, below the first."""
    for step in (take_outs, take_outs - 1):
        if (start := last + 1 - take_outs - (count - 1) * step) in (first, 1) and start <= first:
            return start, step
    sizes = {"count": count, "take_outs": take_outs, "electrodes": count * take_outs, "width": last - first + 1}
    code = "cables.do-not-fit-shared" if count > 1 else "cables.do-not-fit"
    raise InputError(Notice(code, shared=count * (take_outs - 1) + 1, **sizes))


def roll_along(request: PlanRequest, abmn: Ints) -> tuple[Ints, Ints, Ints]:
    """Repeat the first spread's rows at each roll, without those that an earlier spread has taken.

    Returns the rows, the row of `abmn` that each came from, and its spread.
    """
    keys = np.sort(repeat_key(abmn))
    fresh = [np.arange(len(abmn))]
    total = len(abmn)
    for spread in range(1, request.rolls + 1):
        rows = fresh[-1]
        moved = repeat_key(shifted(request, abmn[rows], spread))
        fresh.append(rows[keys.take(np.searchsorted(keys, moved), mode="clip") != moved])
        total += len(fresh[-1])
        limits.READINGS.check(total * (1 + request.reciprocal_share))
    source = np.concatenate(fresh)
    spreads = np.repeat(np.arange(len(fresh)), [len(rows) for rows in fresh])
    return shifted(request, abmn[source], spreads[:, None]), source, spreads


def shifted(request: PlanRequest, abmn: Ints, rolls: Ints | int) -> Ints:
    """Move rows forward by so many rolls, or back. Remote electrodes stay."""
    return np.where(request.electrodes.without_remotes(abmn) == REMOTE, abmn, abmn + rolls * request.roll)


def new_electrodes(plan: Plan, spread: int) -> Ints:
    """Return the electrodes that a spread connects and the one before it did not."""
    before = plan.addresses[spread - 1] if spread else 0
    return np.flatnonzero((plan.addresses[spread] > 0) & (before == 0)) + 1
