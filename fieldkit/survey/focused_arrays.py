"""The seven-electrode focused array, and finding every one that a line's readings contain.

     B_L   A_L           M     C     N           A_R   B_R
      |--a--|--- n·a ----|--a--|--a--|--- n·a ----|--a--|

Each source is read on both potential dipoles, so an array is four dipole-dipole readings (López González 2019).
"""

from dataclasses import dataclass

import numpy as np

from fieldkit.survey.geometry import PAIR_SIGNS, PAIRS, half_signal_depth
from fieldkit.survey.layout import along_line
from fieldkit.survey.placing import SAME_PLACE_M
from fieldkit.survey.quadripoles import polarity, reading_key
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

B_LEFT, A_LEFT, M, C, N, A_RIGHT, B_RIGHT = range(7)
QUADRIPOLES = np.array(
    [(A_LEFT, B_LEFT, M, C), (A_LEFT, B_LEFT, C, N), (A_RIGHT, B_RIGHT, N, C), (A_RIGHT, B_RIGHT, C, M)]
)
"""Left near, left far, right near and right far, each in the order that is positive over a layered earth."""
READING_SIGNS = np.array([1.0, -1.0, 1.0, -1.0])
TERM_SIGNS = np.outer(READING_SIGNS, PAIR_SIGNS).ravel()
"""The sign of each of `term_distances` in the sum of both second differences."""

_STEPS_A_GAP = 60
# A displaced stake still serves, since the factors use its true place. Twice as long is another dipole.
_MOST_LENGTH_RATIO = 1.7


@dataclass(frozen=True, eq=False)
class Arrays:
    """Focused arrays in order of station, dipole length and level.

    Attributes
    ----------
    electrodes, offsets : (arrays, 7)
        Electrode numbers from B_L to B_R, and their distances from C along the ground in metres.
    level
        n: the gap between a source and the nearest potential electrode, in potential dipoles.
    rows, polarity : (arrays, 4)
        The survey's row for each of `QUADRIPOLES`, and the sign that turns its resistance that way round.
    """

    electrodes: Ints
    offsets: Floats
    level: Floats
    rows: Ints
    polarity: Ints


def term_distances(offsets: Floats) -> Floats:
    """Return AM, AN, BM and BN of all four readings as (arrays, 16), from positions as (arrays, 7)."""
    ends = offsets[:, QUADRIPOLES[:, PAIRS]]
    return np.abs(ends[..., 0] - ends[..., 1]).reshape(-1, 16)


def flat_factor(offsets: Floats) -> Floats:
    """Return the factor in metres that turns the mean of the two second differences into ohm m on flat ground."""
    return 4 * np.pi / (1 / term_distances(offsets) @ TERM_SIGNS)


def focused_depth(offsets: Floats) -> Floats:
    """Return the depth in metres above which half of each array's signal arises."""
    return half_signal_depth(term_distances(offsets), TERM_SIGNS)


def even_offsets(levels: Floats, dipole: float = 1.0) -> Floats:
    """Return the positions of ideal arrays about C as (levels, 7)."""
    outwards = np.array([-1, -1, 0, 0, 0, 1, 1])
    return dipole * (np.outer(levels, outwards) + np.array([-2, -1, -1, 0, 1, 1, 2]))


def find_arrays(survey: Survey) -> Arrays:
    """Find the mirror-symmetric arrays whose four readings are all usable, in either polarity or as reciprocals.

    Where a quadripole has several rows, the last is taken.
    """
    electrodes, abmn = survey.electrodes, survey.readings.abmn
    on_line = np.append(False, survey.in_use & ~electrodes.remote)
    numbers = np.flatnonzero(on_line)
    numbers = numbers[np.argsort(along_line(electrodes, electrodes.locate(numbers)), kind="stable")]
    gaps = np.linalg.norm(np.diff(electrodes.locate(numbers), axis=0), axis=1)
    apart = gaps > SAME_PLACE_M
    place = np.zeros(len(on_line), dtype=int)
    place[numbers] = np.append(0, np.cumsum(apart))
    numbers, gaps = numbers[np.append(True, apart)], gaps[apart]
    tape = np.append(0, np.cumsum(gaps))
    rows = np.flatnonzero(survey.readings.usable & on_line[abmn].all(axis=1))[::-1]
    keys, last = np.unique(reading_key(place[abmn[rows]]), return_index=True)
    rows = rows[last]

    # Exact positions suit any pattern of gaps. Whole spacings suit a cable whose stakes were surveyed or draped.
    found = []
    for steps_a_gap in (_STEPS_A_GAP, 1):
        steps = np.maximum(1, np.round(steps_a_gap * gaps / np.median(gaps))).astype(int)
        marks = np.append(0, np.cumsum(steps))
        places = _mirrored(np.sort(place[abmn[rows]], axis=1), marks)
        places = places[np.isin(reading_key(places[:, QUADRIPOLES].reshape(-1, 4)), keys).reshape(-1, 4).all(axis=1)]
        found.append((places[_is_balanced(tape[places])], marks))
    places, marks = max(found, key=lambda option: len(option[0]))

    source, gap, dipole = np.diff(marks[places[:, : C + 1]], axis=1).T
    order = np.lexsort((gap, source, dipole, places[:, C]))
    places = places[order]
    wanted = places[:, QUADRIPOLES].reshape(-1, 4)
    rows = rows[np.searchsorted(keys, reading_key(wanted))]
    turned = polarity(wanted) * polarity(place[abmn[rows]])
    offsets = tape[places] - tape[places[:, C, None]]
    return Arrays(numbers[places], offsets, (gap / dipole)[order], rows.reshape(-1, 4), turned.reshape(-1, 4))


def _mirrored(left_near: Ints, marks: Ints) -> Ints:
    """Complete rows of B_L, A_L, M and C to seven places, where the line has the mirror images."""
    left_near = np.unique(left_near[(np.diff(left_near, axis=1) > 0).all(axis=1)], axis=0)
    images = 2 * marks[left_near[:, C, None]] - marks[left_near[:, M::-1]]
    right = np.searchsorted(marks, images).clip(max=len(marks) - 1)
    return np.hstack([left_near, right])[(marks[right] == images).all(axis=1)]


def _is_balanced(positions: Floats) -> Bools:
    lengths = np.diff(positions, axis=1)
    return (lengths / lengths[:, ::-1]).max(axis=1) <= _MOST_LENGTH_RATIO
