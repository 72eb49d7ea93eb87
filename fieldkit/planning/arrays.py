"""Arrays that see beneath an area, custom arrays, and which electrodes of a layout each array runs over.

The corner, diagonal and two-line arrays follow Rodríguez Aguilar (2012).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, count, pairwise

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.planning.collinear import COLLINEAR, LEVELS, LEVELS_IN_A_STAGE, Sweeps, sweeps, wenner_schlumberger
from fieldkit.planning.holes import CROSS_HOLE, cross_hole_sweeps, on_surface
from fieldkit.planning.perimeter import Perimeter, perimeter_of
from fieldkit.planning.request import Array, ArrayRequest, PlanRequest, Run, Shape
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.types import Ints


def corner(before: Ints, after: Ints) -> Sweeps:
    """Both dipoles span a corner, MN inside AB, as far out as its shorter arm reaches. Arms run from the corner."""
    count = min(len(before), len(after))
    reach = np.arange(count, 1, -1)
    poles = (reach, count + reach, reach - 1, count + reach - 1)
    return sweeps(np.append(before[:count], after[:count]), poles, (0, 0, -1, -1), reach - 1)


def diagonal(perimeter: Perimeter, which: int) -> Sweeps:
    """AB and MN span opposite corners, parallel to the diagonal between them. The vertices are not used."""
    if which == 1:
        b, a, m, n = (arm[::-1] for arm in (*perimeter.across(3), *perimeter.across(1)))
    else:
        (a, b), (n, m) = (arm[::-1] for arm in perimeter.across(2)), perimeter.across(0)
    i, first_m = np.arange(1, len(a) + 1), 2 * len(a) + 1
    return sweeps(np.concatenate([a, b, m, n]), (i, len(a) + i, first_m, first_m + len(m)), (0, 0, 1, 1), len(m))


def ring(loop: Ints) -> Sweeps:
    """Every pair of neighbours against every other: a complete set of independent readings."""
    a = np.arange(1, len(loop))
    return sweeps(np.append(loop, loop[0]), (a, a + 1, a + 2, a + 3), (0, 0, 1, 1), len(loop) - a - 1 - (a == 1))


def _equatorial(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """Wenner-Schlumberger rows with the current on one line and the potentials on the other."""
    for lines in ((first, second), (second, first)) if wanted.mirror else ((first, second),):
        for along in wenner_schlumberger(first, replace(wanted, staged=wanted.staged or not wanted.dipoles)):
            across = np.array([0, 0, len(first), len(first)])
            yield replace(along, path=np.concatenate(lines), starts=along.starts + across)


def _equatorial_dipolar(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """Both dipoles cross from one line to the other."""
    count = len(first)
    a = np.arange(1, count)
    beyond = np.minimum(count - a, min(wanted.levels or count, count))
    yield sweeps(np.append(first, second), (a, count + a, a + 1, count + a + 1), (0, 0, 1, 1), beyond)


def _minimum_coupling(first: Ints, second: Ints, wanted: ArrayRequest) -> Iterator[Sweeps]:
    """AB crosses between the lines. Neighbours beyond it are read on each line in turn, by rising number."""
    count = len(first)
    a = np.repeat(np.arange(1, count - 1), 2)
    beyond = np.minimum(count - a - 1, min(wanted.levels or count, count))
    line = np.arange(len(a)) % 2
    falls = np.array([first[-1] < first[-2], second[-1] < second[-2]])[line]
    step = np.where(falls, -1, 1)
    m = line * count + a + 1 + falls * beyond
    yield sweeps(np.append(first, second), (a, count + a, m, m + step), np.outer(step, (0, 0, 1, 1)), beyond)


TWO_LINE: dict[Array, Callable[[Ints, Ints, ArrayRequest], Iterator[Sweeps]]] = {
    Array.EQUATORIAL: _equatorial,
    Array.EQUATORIAL_DIPOLAR: _equatorial_dipolar,
    Array.MINIMUM_COUPLING: _minimum_coupling,
}


def custom(lines: Sequence[Ints], wanted: ArrayRequest) -> Sweeps:
    """Continue the examples: row = first + i * along + n * per level + s * per stage, on the staged schedule.

    A sweep ends before the first row with a pole out of its range or two poles equal, and the array ends at the first
    empty sweep. Unless ranges are given, a pole stays on the line where it starts.
    """
    if not 2 <= len(wanted.examples) <= 4 or any(len(row) != 4 for row in wanted.examples):
        raise UsageError(Notice("plan.custom-examples"))
    first, *others = np.array(wanted.examples + wanted.examples[:1] * (4 - len(wanted.examples)))
    along, per_level, per_stage = (row - first for row in others)
    ranges = _ranges(first, lines, wanted.ranges)
    if not all(_sweep_length(row, [0] * 4, ranges) for row in wanted.examples[:2]):
        raise InputError(Notice("plan.custom-rows"))

    highest = int(lines[-1][-1])
    stage_length = min(wanted.levels or LEVELS_IN_A_STAGE, highest + 1) if per_level.any() else 1
    starts, counts = [], []
    for sweep in count():
        stage = sweep // stage_length if per_stage.any() else 0
        start = (first + (sweep - stage) * per_level + stage * per_stage).tolist()
        length = _sweep_length(start, along.tolist(), ranges)
        if not length or (sweep and sweep % stage_length == 0 and start == first.tolist()):
            break
        starts.append(start)
        counts.append(length)
    return sweeps(np.arange(1, highest + 1), tuple(np.transpose(starts)), along, counts)


def _ranges(first: Ints, lines: Sequence[Ints], given: Sequence[Run]) -> list[Run]:
    lowest, highest = int(lines[0][0]), int(lines[-1][-1])
    if given and len(given) != 4:
        raise UsageError(Notice("plan.custom-ranges"))
    own = [next(((int(line[0]), int(line[-1])) for line in lines if pole in line), (lowest, highest)) for pole in first]
    return [
        (REMOTE, REMOTE) if pole == REMOTE else (max(min(run), lowest), min(max(run), highest))
        for pole, run in zip(first, given or own, strict=True)
    ]


def _sweep_length(start: Sequence[int], along: Sequence[int], ranges: Sequence[Run]) -> int:
    ends = [] if any(along) else [1]
    for pole, step, (lowest, highest) in zip(start, along, ranges, strict=True):
        if not lowest <= pole <= highest:
            return 0
        if step:
            ends.append(((highest if step > 0 else lowest) - pole) // step + 1)
    for one, other in combinations(range(4), 2):
        apart, closing = start[other] - start[one], along[one] - along[other]
        if apart == 0 and (start[one] != REMOTE or (one, other) in ((0, 1), (2, 3))):
            return 0
        if closing and apart % closing == 0 and apart // closing > 0:
            ends.append(apart // closing)
    return min(ends)


def array_sweeps(request: PlanRequest, wanted: ArrayRequest, numbers: Ints) -> Iterator[Sweeps]:
    """Yield the sweeps of one array on `numbers`, the electrodes of the first spread."""
    array, shape = wanted.array, request.shape
    if array is Array.GRADIENT and wanted.levels is None:
        # One chain under each AB should fill the channels.
        room = min(map(len, request.holes), default=len(numbers) // request.grid_lines)
        fitting = min(max(request.profile.channels, LEVELS), room - 3)
        wanted = replace(wanted, levels=max(fitting, 1))
    if array in COLLINEAR:
        for path in _paths(request, wanted, numbers):
            yield from COLLINEAR[array](path, wanted)
    elif array in CROSS_HOLE:
        _checked_pairs(wanted, len(request.holes))
        yield from cross_hole_sweeps(request, wanted, numbers)
    elif array in TWO_LINE:
        for first, second in _facing_lines(request, wanted, numbers):
            yield from TWO_LINE[array](first, second, wanted)
    elif array is Array.CORNER:
        if (perimeter := perimeter_of(request, numbers, or_else=Shape.ELL)) is None:
            raise InputError(Notice("building.needs-corner", array=array))
        yield from (corner(*perimeter.arms(vertex)) for vertex in _corners(perimeter, wanted))
    elif array is Array.DIAGONAL:
        perimeter = perimeter_of(request, numbers, or_else=Shape.SQUARE)
        if perimeter is None or not perimeter.closed or perimeter.side_count != 4:
            raise InputError(Notice("building.needs-four-corners", array=array))
        yield from (diagonal(perimeter, which) for which in wanted.diagonals)
    elif array is Array.RING:
        _require(shape in (Shape.SQUARE, Shape.RING, Shape.ANY), array, "building.needs-loop")
        yield ring(numbers)
    else:
        yield custom(np.split(numbers, request.grid_lines), wanted)


def _require(fits: bool, array: Array, code: str) -> None:
    if not fits:
        raise InputError(Notice(code, array=array))


def _corners(perimeter: Perimeter, wanted: ArrayRequest) -> range:
    return perimeter.corners[: wanted.corners if wanted.corners < ArrayRequest.corners else None]


def _paths(request: PlanRequest, wanted: ArrayRequest, numbers: Ints) -> list[Ints]:
    if request.shape is Shape.SQUARE and (perimeter := perimeter_of(request, numbers)):
        return [perimeter.sides(vertex - 1, 2) for vertex in _corners(perimeter, wanted)]
    lines = list(request.holes) or np.split(numbers, request.grid_lines)
    chosen = sorted({line for pair in _checked_pairs(wanted, len(lines)) for line in pair})
    surface = [line for line in [on_surface(request, numbers)] if len(line) > 1] if request.holes else []
    return [*([lines[line - 1] for line in chosen] or lines), *surface]


def _checked_pairs(wanted: ArrayRequest, lines: int) -> tuple[tuple[int, int], ...]:
    for first, second in wanted.lines:
        if first == second or not (1 <= first <= lines and 1 <= second <= lines):
            raise InputError(Notice("plan.no-such-lines", first=first, second=second, count=lines))
    return wanted.lines


def _facing_lines(request: PlanRequest, wanted: ArrayRequest, numbers: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield pairs of lines, the second in the order in which its electrodes face those of the first."""
    if wanted.facing:
        yield _runs(wanted.facing, numbers)
    elif (perimeter := perimeter_of(request, numbers)) and (opposite := perimeter.opposite()):
        sides = perimeter.lines()
        # Each side goes with the next one that is parallel to it.
        for first, second in _checked_pairs(wanted, len(sides)) or sorted(dict(reversed(opposite)).items()):
            if (min(first, second), max(first, second)) not in opposite:
                pairs = "; ".join(f"{one},{other}" for one, other in opposite)
                raise InputError(Notice("building.needs-opposite-sides", array=wanted.array, pairs=pairs))
            if len((facing := perimeter.facing(sides[first - 1], sides[second - 1]))[0]) > 1:
                yield facing
    else:
        _require(request.grid_lines > 1, wanted.array, "building.needs-two-lines")
        lines = np.split(numbers, request.grid_lines)
        for first, second in _checked_pairs(wanted, len(lines)) or pairwise(range(1, len(lines) + 1)):
            against = request.snaked and (first - second) % 2 == 1
            yield lines[first - 1], lines[second - 1][:: -1 if against else 1]


def _runs(runs: tuple[Run, ...], numbers: Ints) -> tuple[Ints, Ints]:
    if len(runs) == 2 and np.isin(runs, numbers).all():
        first, second = (np.linspace(start, end, abs(end - start) + 1).round().astype(int) for start, end in runs)
        if len(first) == len(second) > 1 and not np.isin(first, second).any():
            return first, second
    raise InputError(Notice("plan.facing-runs"))
