"""Places along a line, and where two lines meet, against plane geometry."""

import numpy as np
import pytest

from fieldkit.ert.crossings import intersections
from fieldkit.survey.trace import Trace

pytestmark = pytest.mark.quick
ALONG = np.arange(0.0, 41, 2)


def straight(start, degrees):
    return Trace(ALONG, np.add(start, np.outer(ALONG, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])))


def test_a_place_and_its_distance_undo_each_other_on_a_curve():
    turn = ALONG / 60
    arc = Trace(ALONG, 60 * np.column_stack([np.sin(turn), 1 - np.cos(turn)]) + (5e5, 6e6))
    distances = np.random.default_rng(1).uniform(-10, 50, (4, 25))
    along, left = arc.locate(arc.at(distances))
    assert along == pytest.approx(distances, abs=1e-5) and np.abs(left).max() < 1e-5
    # The centre of the curve is to its left.
    inside = 55 * np.array([np.sin(0.35), -np.cos(0.35)]) + (5e5, 6e6 + 60)
    assert arc.locate(inside) == pytest.approx((21, 5), abs=0.02)


def test_a_line_goes_straight_on_past_its_ends():
    north = straight((10, 0), 90)
    assert north.at([-5, 45]) == pytest.approx(np.array([[10, -5], [10, 45]]))
    assert np.array(north.locate([[7, -5], [12, 45]])) == pytest.approx(np.array([[-5, 45], [3, -2]]))


@pytest.mark.parametrize(
    ("start", "degrees", "expected"),
    [
        ((10, -10), 90, [(10, 10, 90)]),
        ((5, -10), 45, [(15, 200**0.5, 45)]),
        ((11, 0.5), 90, [(11, -0.5, 90)]),
        ((11, 3), 90, []),
        ((0, 0), 0, []),
        ((0, -0.3), 1, []),
    ],
    ids=["at two stakes", "aslant", "ends on it", "stops short", "the same line", "laid again"],
)
def test_where_lines_cross(start, degrees, expected):
    assert intersections(straight((0, 0), 0), straight(start, degrees)) == [pytest.approx(one) for one in expected]
