"""An array inferred from example rows."""

from collections.abc import Sequence
from itertools import combinations, count

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.planning.collinear import LEVELS_IN_A_STAGE
from fieldkit.planning.request import ArrayRequest, Run
from fieldkit.planning.sweeps import Sweeps, sweeps
from fieldkit.survey.electrodes import REMOTE
from fieldkit.survey.types import Ints


def custom(lines: Sequence[Ints], wanted: ArrayRequest) -> Sweeps:
    """Continue the examples: row = first + i * along + n * per level + s * per stage, on the staged schedule.

    A sweep ends before the first row with a pole out of its range or two poles equal, and the array ends at the first
    empty sweep. Unless ranges are given, a pole stays on the line where it starts.
    """
    if not 2 <= len(wanted.examples) <= 4 or any(len(row) != 4 for row in wanted.examples):
        raise UsageError(
            "a custom array needs two to four rows of A,B,M,N, each after --example: its first row, the next row of "
            "that sweep, the first row of level 2 and the first row of stage 2"
        )
    first, *others = np.array(wanted.examples + wanted.examples[:1] * (4 - len(wanted.examples)))
    along, per_level, per_stage = (row - first for row in others)
    ranges = _ranges(first, lines, wanted.ranges)
    if not all(_sweep_length(row, [0] * 4, ranges) for row in wanted.examples[:2]):
        raise InputError("the first two example rows must each have four different electrodes, within their ranges")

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
        raise UsageError("--ranges takes one run for each of A, B, M and N, such as 1-12,1-12,13-24,13-24")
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
