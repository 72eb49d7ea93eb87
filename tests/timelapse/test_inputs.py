"""Times in names, zones, and tables of temperature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit import Zone
from fieldkit.ert.timelapse.series import time_text
from fieldkit.ert.timelapse.smoothing import smoothing_weights
from fieldkit.formats.decoding.dates import times_in_names
from fieldkit.formats.temperature_table import read_temperatures
from tests.coded import codes, refused

pytestmark = pytest.mark.quick
NOON = 1715688000.0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("MuldaA-2008-05-15", "2008-05-15T00:00:00"),
        ("line2_20240514_0630", "2024-05-14T06:30:00"),
        ("measurement_20240514T063015", "2024-05-14T06:30:15"),
        ("20240514063015", "2024-05-14T06:30:15"),
        ("L3 14.05.2024 6h30", "2024-05-14T06:30:00"),
        ("2024_5_14_18h", "2024-05-14T18:00:00"),
        ("2024-05-14 06-30", "2024-05-14T06:30:00"),
        ("dd_05-14-2024", "2024-05-14T00:00:00"),
        ("14052024_dd48", "2024-05-14T00:00:00"),
        ("14May2024", "2024-05-14T00:00:00"),
        ("L12_May_14_2024", "2024-05-14T00:00:00"),
        ("14 de abril de 2024", "2024-04-14T00:00:00"),
        ("2024-05-14_02", "2024-05-14T00:00:00"),
        ("line 12 marsh 24", None),
        ("17031501", None),
    ],
)
def test_a_name_gives_its_time(name, expected):
    ((time,), warnings) = times_in_names([name])
    assert (None if np.isnan(time) else time_text(time)) == expected and not warnings


def test_names_that_could_have_the_month_first_say_so():
    times, warnings = times_in_names(["05-01-2024", "05-02-2024"])
    assert np.diff(times) == 86400 and "decoding.ambiguous-date" in codes(warnings)


@pytest.mark.parametrize("text", ["26,18,1.5,3", "18:26, 1.5:3", "18;26;1,5;3", "18 26 1,5 3"])
def test_a_zone_is_read_as_it_is_typed(text):
    assert Zone.parse(text) == Zone((18, 26), (1.5, 3))


def test_smoothing_keeps_a_trend_at_any_intervals():
    times = np.array([0, 0.1, 0.2, 1.5, 2, 9])
    for at in times:
        near, weights = smoothing_weights(times, np.arange(1, 7), at, 1)
        assert weights @ (3 + times[near]) == pytest.approx(3 + at, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "time,depth,temperature\n2024-05-14,0.5,10\n2024-05-14,2,8\n2024-05-15,0.5,12\n2024-05-15,2,9\n",
        "Sonda 1\nFecha;Hora;Profundidad (cm);Temperatura (°C)\n14/05/2024;12:00;50;11,0\n14/05/2024;12:00;200;8,5\n",
        "Date\tT_50cm\tT_200cm\tBattery\n2024-05-14\t10\t8\t12\n2024-05-14 12:00\t-9999\t\t12\n2024-05-15\t12\t9\t12\n",
        "timestamp,0.5,2\n2024-05-14T12:00:00Z,11,8.5\n",
        "date,depth_m,temperature_c\n2024-05-14,-0.5,11\n2024-05-14,-2,8.5\n",
        "date,0.5 m (°F),2 m (°F)\n2024-05-14,51.8,47.3\n",
        "date,depth,temp\n2024-05-14,0.5,11\n2024-05-14,2,8.5\n2024-05-14 12:00,,30\n",
        "day,z,T\n2024-05-14,50 cm,11 °C\n,200 cm,47.3F\n",
        "date,time,depth,temp\n2024-05-14,06:00,0.5,10\n,,2,8\n,18:00,0.5,12\n,,2,9\n",
        "date,Soil temp 50cm,50cm moisture,Soil temp 78.7401575 in\n2024-05-14,11,30,8.5\n",
    ],
)
def test_temperatures_are_read_in_either_shape(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
    table, _ = read_temperatures(path)
    assert_allclose(table.profile(NOON), [[0.5, 2], [11, 8.5]])
    assert not len(table.profile(NOON + 3 * 86400)[0])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("date,T1,T2\n2024-05-14,10,9\n", "timelapse.not-a-temperature-table"),
        ("date,depth,temp\n2024-05-14,1,283\n", "timelapse.not-a-temperature"),
        ("date,depth,temp\n2024-05-14,1,\n", "timelapse.no-temperatures"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, text, code):
    (path := tmp_path / "t.csv").write_text(text)
    with refused(code):
        read_temperatures(path)


def test_bare_depths_that_look_like_centimetres_are_pointed_out(tmp_path):
    (path := tmp_path / "t.csv").write_text("date,10,50,100\n2024-05-14,11,10,9\n")
    assert "timelapse.depths-in-metres" in codes(read_temperatures(path)[1])
