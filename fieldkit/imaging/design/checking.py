"""Injections that take earlier readings again as reciprocals, to keep the error model true."""

from collections import defaultdict

import numpy as np

from fieldkit.imaging.design.admission import Admission, chain_rows
from fieldkit.survey.types import Ints

_DIPOLES_TRIED = 24


def checking_injection(earlier: Ints, admission: Admission, readable: Ints, usable: Ints, channels: int) -> Ints:
    """Drive a dipole that many injections have read, and chain those injections' current dipoles.

    The readings that link them are new. Returns the rows of the injection with most reciprocals, or no rows.
    """
    swapped = earlier[:, [2, 3, 0, 1]]
    swapped = swapped[np.isin(swapped[:, :2], usable).all(axis=1) & np.isin(swapped[:, 2:], readable).all(axis=1)]
    wanted: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for a, b, m, n in swapped[admission.judge(swapped)[0]].tolist():
        wanted[min(a, b), max(a, b)].append((m, n))
    best, most = np.empty((0, 4), int), 0
    for current in sorted(wanted, key=lambda dipole: -len(wanted[dipole]))[:_DIPOLES_TRIED]:
        rows = _chained(current, wanted[current], admission, channels)
        if (pairs := int(admission.is_known(rows).sum())) > most:
            best, most = rows, pairs
    return best


def _chained(current: tuple[int, int], dipoles: list[tuple[int, int]], admission: Admission, channels: int) -> Ints:
    chain = list(dipoles[0])
    while len(chain) <= channels:
        ways = [way for dipole in dipoles for way in (dipole, dipole[::-1]) if way[1] not in chain]
        if joined := [far for near, far in ways if near == chain[-1]]:
            chain.append(joined[0])
            continue
        ways = [way for way in ways if way[0] not in chain and _is_uncrossed(current, chain[-1], way[0])]
        links = np.array([(*current, chain[-1], near) for near, _ in ways], int).reshape(-1, 4)
        if len(chain) == channels or not (admitted := admission.judge(links)[0]).any():
            break
        chain += ways[admitted.argmax()]
    return chain_rows(np.array([current]), np.array([chain]))[0]


def _is_uncrossed(current: tuple[int, int], m: int, n: int) -> bool:
    return (current[0] < m < current[1]) == (current[0] < n < current[1])
