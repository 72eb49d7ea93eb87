"""Refusing a request that cannot be met, before any row is built."""

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.planning.request import ArrayRequest, Order, PlanRequest
from fieldkit.planning.rolling import first_spread
from fieldkit.survey.types import Ints
from fieldkit.wording import counted, listed


def check_request(request: PlanRequest) -> None:
    count = len(request.electrodes)
    if not 0 <= request.reciprocal_share <= 1:
        raise InputError(f"reciprocals must be from 0 to 100 %, not {100 * request.reciprocal_share:g} %")
    if request.max_k is not None and not request.max_k > 0:
        raise InputError(f"the largest geometric factor must be above zero, not {request.max_k:g} m")
    if absent := [number for number in request.without if not 1 <= number <= count]:
        raise InputError(f"cannot leave out electrode {listed(absent)}: the layout has electrodes 1 to {count}")
    if request.flip and request.order is Order.GIVEN:
        raise InputError("rows cannot be both flipped and kept as given")
    if request.roll < 0 or request.rolls < 0:
        raise InputError("the length and the number of rolls cannot be negative")
    numbers = first_spread(request)
    if request.grid_lines < 1 or len(numbers) % request.grid_lines:
        raise InputError(f"{counted(len(numbers), 'electrode')} do not make {request.grid_lines} equal lines")
    for wanted in request.arrays:
        _check_sizes(wanted, count)
    if request.arrays:
        check_addresses(request, np.setdiff1d(numbers, request.without))


def _check_sizes(wanted: ArrayRequest, electrodes: int) -> None:
    if wanted.levels is not None and wanted.levels < 1:
        raise InputError(f"levels must be at least 1, not {wanted.levels}")
    for name, values, least, most in (
        ("a dipole length", wanted.dipoles, 1, limits.ELECTRODES.most),
        ("corners", [wanted.corners], 1, 4),
        ("a diagonal", wanted.diagonals, 1, 2),
        ("the centre", [] if wanted.centre is None else [wanted.centre], 1, electrodes),
        ("an electrode of an example row", [pole for row in wanted.examples for pole in row], 0, electrodes),
    ):
        if wrong := [value for value in values if not least <= value <= most]:
            raise InputError(f"{name} must be from {least} to {most:,}, not {wrong[0]}")


def check_addresses(request: PlanRequest, addresses: Ints) -> None:
    profile, highest = request.profile, addresses.max(initial=0)
    if profile.electrodes is not None and highest > profile.electrodes:
        raise InputError(
            f"the spread needs {highest} electrodes, and the {profile.name} console has {profile.electrodes}. Use "
            "fewer with --roll and --rolls, or a copy of the profile with your console's number of electrodes."
        )
