from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.quality.check import check
from tests.quality.surveys import HOUR, NORMAL, RECIPROCAL, survey_of

TWO_DAYS = [NORMAL, RECIPROCAL] * 2, [10.0, 10.1, 20.0, 20.2]


@pytest.mark.parametrize(
    ("partner", "sign"), [([2, 3, 1, 4], 1), ([3, 2, 1, 4], -1), ([2, 3, 4, 1], -1), ([3, 2, 4, 1], 1)]
)
def test_a_reciprocal_pairs_in_any_polarity(partner, sign):
    quality = check(survey_of([NORMAL, partner, [1, 2, 3, 4]], [9.9, sign * 10.1, -5]))
    assert quality.pairs == 1
    assert quality.reciprocal_error == pytest.approx([0.02, 0.02, np.nan], nan_ok=True)


def test_remote_electrodes_pair():
    quality = check(survey_of([[1, 0, 2, 3], [3, 2, 1, 0], [1, 0, 4, 0], [4, 0, 1, 0]], [9.9, -10.1, 4.9, 5.1]))
    assert quality.reciprocal_error == pytest.approx([0.02, 0.02, 0.04, 0.04])


def test_repeats_are_averaged_before_pairing():
    quality = check(survey_of([NORMAL, [4, 1, 2, 3], RECIPROCAL], [9.8, -10.0, 10.1]))
    assert (quality.pairs, quality.median_reciprocal_error) == (1, pytest.approx(0.02))


def test_a_reading_that_the_operator_rejected_spoils_no_pair():
    quality = check(survey_of([NORMAL, NORMAL, RECIPROCAL], [50, 9.9, 10.1], rejected=["cow", "", ""]))
    assert quality.median_reciprocal_error == pytest.approx(0.02)
    assert list(quality.rejected) == ["cow", "", ""]


@pytest.mark.parametrize(
    "columns",
    [
        {"time": HOUR * np.array([10, 11, 34, 35])},
        {"time": HOUR * np.array([16, 17, 32, 33])},
        {"time": HOUR * np.array([0, 0, 24, 24])},
        {"time": HOUR * np.array([0, 24, 240, 264])},
        {"run": [0, 0, 1, 1]},
    ],
    ids=["same hours", "evening and morning", "dates only", "reciprocals a day late", "files with no times"],
)
def test_two_days_give_two_pairs(columns):
    quality = check(survey_of(*TWO_DAYS, **columns))
    assert quality.reciprocals.error == pytest.approx([0.1 / 10.05] * 2)
    assert quality.reasons == {}


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"run": [0, 1]},
        {"time": HOUR * np.array([23.9, 24.1])},
        {"time": HOUR * np.array([17, 33])},
        {"time": HOUR * np.array([10, 100]), "run": [0, 1]},
        {"time": [HOUR, np.nan], "run": [0, 1]},
    ],
    ids=["no times", "second file", "midnight", "next morning", "days later", "one file has no times"],
)
def test_a_reciprocal_run_pairs_whenever_it_was_made(columns):
    assert check(survey_of([NORMAL, RECIPROCAL], [10, 10.1], **columns)).pairs == 1


def test_a_reciprocal_pairs_with_the_normal_of_its_own_day():
    quality = check(survey_of([NORMAL, NORMAL, RECIPROCAL], [10, 19.8, 20.2], time=HOUR * np.array([0, 48, 49])))
    assert quality.reciprocal_error == pytest.approx([np.nan, 0.02, 0.02], nan_ok=True)


def test_monitoring_without_a_break_is_parted_into_days():
    quality = check(survey_of([NORMAL, RECIPROCAL] * 18, 10.0, time=2 * HOUR * np.arange(36)))
    assert quality.pairs == 3


@given(st.lists(st.tuples(st.permutations(range(5)), st.floats(0.1, 10)), max_size=40))
def test_pairs_agree_with_a_plain_dictionary(rows):
    values = defaultdict(list)
    for (a, b, m, n, _), resistance in rows:
        values[frozenset((a, b)), frozenset((m, n))].append(resistance * np.sign(b - a) * np.sign(n - m))
    means = {key: np.mean(repeats) for key, repeats in values.items()}
    both = [(means[ab, mn], means[mn, ab]) for ab, mn in means if (mn, ab) in means and min(ab) < min(mn)]
    expected = [2 * abs(one - other) / (abs(one) + abs(other) or 1) for one, other in both]
    quality = check(survey_of([order[:4] for order, _ in rows], [resistance for _, resistance in rows]))
    assert sorted(quality.reciprocals.error) == pytest.approx(sorted(expected))
