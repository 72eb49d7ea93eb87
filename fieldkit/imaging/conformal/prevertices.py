"""The parameter problem of the Schwarz-Christoffel map: the gaps on the flat line that give each side its length."""

import numpy as np

from fieldkit.errors import InputError
from fieldkit.imaging.quadrature import jacobi, legendre
from fieldkit.survey.types import Floats, Ints

_NODES = 8
_TOLERANCE = 1e-11
_MOST_STEPS = 60
_LONGEST_STEP = 2.0
_LEAST_GAP_SHARE = 1e-100
_VALUES_AT_ONCE = 200_000


def solve_gaps(lengths: Floats, turns: Floats) -> Floats:
    """Find the gaps by Newton's method on their logarithms. `turns` are the angles at the vertices, over pi."""
    if not turns.any():
        return lengths
    rule, gaps = singular_rule(turns), lengths
    residuals, jacobian = _linearise(gaps, lengths, turns, rule)
    for _ in range(_MOST_STEPS):
        if np.abs(residuals).max() < _TOLERANCE:
            return gaps
        step = -np.linalg.solve(jacobian, residuals)
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        for halvings in range(12):
            trial = gaps * np.exp(step / 2**halvings)
            trial_residuals, jacobian = _linearise(trial, lengths, turns, rule)
            if np.linalg.norm(trial_residuals) < np.linalg.norm(residuals):
                break
        gaps, residuals = trial, trial_residuals
        if not (gaps / lengths).min() > _LEAST_GAP_SHARE:
            break
    raise InputError(
        "the ground has peaks too tall and narrow for the conformal map. Check the heights, or use --method fem."
    )


def singular_rule(turns: Floats) -> tuple[Floats, Floats]:
    """Return, for each vertex, the rule for the first panel that leaves it."""
    return jacobi(_NODES, turns)


def panels(vertex: Ints, length: Floats, clear: Floats, rule: tuple[Floats, Floats]) -> tuple[Ints, Floats, Floats]:
    """Cut paths that leave vertices into panels: one no longer than `clear`, then each as long as all before it.

    Returns the path of each panel, and the (panels, nodes) distances along that path with their weights.
    """
    first = np.minimum(length, clear)
    counts = 1 + np.ceil(np.log2(length / first) - 1e-9).astype(int)
    path = np.repeat(np.arange(len(vertex)), counts)
    starts = np.cumsum(counts) - counts
    end = first[path] * 2.0 ** (np.arange(len(path)) - starts[path])
    start = end / 2
    start[starts], end[starts + counts - 1] = 0, length
    nodes, weights = (np.tile(values, (len(path), 1)) for values in legendre(_NODES))
    nodes[starts], weights[starts] = rule[0][vertex], rule[1][vertex]
    size = (end - start)[:, None]
    return path, start[:, None] + size * nodes, size * weights


def offsets(gaps: Floats) -> Floats:
    """Return prevertex i less prevertex j. Gaps are added, because crowded prevertices would cancel if subtracted."""
    ahead = np.triu(np.tile(np.append(0, gaps), (len(gaps) + 1, 1)), 1).cumsum(axis=1)
    return ahead.T - ahead


def batches(rows: int, values_a_row: int) -> list[slice]:
    """Split work into pieces that stay in the processor's cache."""
    size = max(1, _VALUES_AT_ONCE // max(1, values_a_row))
    return [slice(start, start + size) for start in range(0, rows, size)]


def _linearise(gaps: Floats, lengths: Floats, turns: Floats, rule: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Return ln(mapped length / true length) of each side, and its derivatives by each ln gap."""
    sides, bends = np.arange(len(gaps)), np.flatnonzero(turns)
    # Each side is two paths, one from each end to its middle.
    vertex = np.column_stack([sides, sides + 1]).ravel()
    behind = np.column_stack([np.append(np.inf, gaps[:-1]), np.append(gaps[1:], np.inf)]).ravel()
    path, along, weights = panels(vertex, np.repeat(gaps / 2, 2), behind, rule)
    along[path % 2 == 1] *= -1
    to_bends, moments = offsets(gaps)[:, bends], np.empty((len(path), len(bends)))
    for rows in batches(len(path), _NODES * len(bends)):
        distances = np.abs(to_bends[vertex[path[rows]], None] + along[rows, :, None])
        weights[rows] *= np.exp(np.log(distances) @ turns[bends])
        moments[rows] = (weights[rows, None] @ (1 / distances))[:, 0]
    starts = np.searchsorted(path, 2 * sides)
    mapped = np.add.reduceat(weights.sum(axis=1), starts)
    pulls = np.zeros((len(gaps), len(turns)))
    pulls[:, bends] = turns[bends] * np.add.reduceat(moments, starts) / mapped[:, None]
    from_left, from_right = pulls.cumsum(axis=1)[:, :-1], pulls[:, ::-1].cumsum(axis=1)[:, -2::-1]
    jacobian = (np.tril(from_left, -1) + np.triu(from_right, 1)) * gaps
    # Scaling every gap alike scales every side by this power.
    jacobian[sides, sides] = 1 + turns.sum() - jacobian.sum(axis=1)
    return np.log(mapped / lengths), jacobian
