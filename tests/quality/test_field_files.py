import json
from dataclasses import replace

import numpy as np
import pytest

from fieldkit.formats.reading import read
from fieldkit.quality.check import check
from fieldkit.survey.readings import Readings

PAIRED = [
    "unified/converted_topo_reciprocals.ohm",
    "unified/converted_quaymeadow_ip_reciprocals.ohm",
    "syscal/topo_reciprocals.csv",
    "syscal/normal_only.csv",
    "syscal/quaymeadow_ip.csv",
    "syscal/prosys3_crosshole.csv",
    "syscal/prosys3_small.csv",
    "syscal/timelapse/17031501.csv",
    "syscal/timelapse/17040301.csv",
    "syscal/timelapse/17051601.csv",
]


@pytest.fixture(scope="module")
def expected(field_data):
    return json.loads((field_data / "expected.json").read_text(encoding="utf-8"))


def assert_agrees(quality, answer):
    assert quality.pairs == answer["n_pairs"]
    assert quality.median_reciprocal_error == pytest.approx(answer["median_error"], rel=1e-4)


@pytest.mark.parametrize("name", PAIRED)
def test_pairs_and_median_match_the_reference(name, field_data, expected):
    answer = expected[name].get("reciprocals") or expected[name]["with_reciprocal_file"]
    paths = [field_data / part for part in (name, answer.get("file")) if part]
    assert_agrees(check(read(*paths)), answer)


def test_a_run_with_the_cable_reversed_pairs_once_it_is_turned_round(field_data, expected):
    answer = expected["syscal/tabs_normal.txt"]["with_reciprocal_file"]
    normal, back = read(field_data / "syscal/tabs_normal.txt"), read(field_data / answer["file"]).readings
    turned = replace(back, abmn=49 - back.abmn, run=np.ones_like(back.run))
    assert_agrees(check(replace(normal, readings=Readings.join([normal.readings, turned]))), answer)


def test_three_dates_of_one_line_keep_their_own_pairs(field_data):
    paths = sorted((field_data / "syscal/timelapse").glob("*.csv"))
    apart = np.concatenate([check(read(path)).reciprocals.error for path in paths])
    assert np.sort(check(read(*paths)).reciprocals.error) == pytest.approx(np.sort(apart))
