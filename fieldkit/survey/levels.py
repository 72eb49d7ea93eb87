"""The levels of a pseudosection: its rows of readings, counted from the top."""

import numpy as np

from fieldkit.survey.types import Floats, Ints

_SAME_DEPTH = 1.01
# Slopes and misplaced stakes move a reading's depth by less than this share.
_SAME_SHAPE = 0.2


def levels_of(depth: Floats, abmn: Ints | None = None) -> Ints:
    """Number each reading's level from 1, or 0 if it has no depth.

    Depths within 1 % are one level. So are quadripoles of one shape, whose depths uneven ground sets a little apart.
    """
    levels, placed = np.zeros(len(depth), int), np.isfinite(depth)
    if not placed.any():
        return levels
    depth = depth[placed] if abmn is None else _typical_depth(depth[placed], abmn[placed])
    distinct, which = np.unique(depth, return_inverse=True)
    tops = distinct[:1].tolist()
    for one in distinct.tolist():
        if one > max(tops[-1], _SAME_DEPTH * tops[-1]):
            tops.append(one)
    levels[placed] = np.searchsorted(tops, distinct, side="right")[which]
    return levels


def _typical_depth(depth: Floats, abmn: Ints) -> Floats:
    # The four distances from a current to a potential electrode are the same for a reciprocal and for a mirror image.
    sources, receivers = abmn[:, [0, 0, 1, 1]], abmn[:, [2, 3, 2, 3]]
    apart = np.sort(np.where(sources * receivers > 0, np.abs(sources - receivers), -1), axis=1)
    _, shape, counts = np.unique(apart, axis=0, return_inverse=True, return_counts=True)
    shape = shape.ravel()
    median = depth[np.lexsort((depth, shape))][np.cumsum(counts) - (counts + 1) // 2][shape]
    return np.where(np.abs(depth - median) <= _SAME_SHAPE * median, median, depth)
