"""Limits on the simulated OhmPi, whose board allows 48 mA and 50 V."""

import json
import math
from contextlib import closing

import pytest

from fieldkit.console import Settings, create_console
from tests.drivers.ohmpi_rig import OhmPiRig
from tests.drivers.test_ohmpi import WENNER


@pytest.fixture
def read(tmp_path):
    """Take a reading for each of the settings, on stakes so wet that 50 V would drive 250 mA."""

    def take(*settings, software=2024, fitted="adjustable", own=None, **options):
        with closing(OhmPiRig(tmp_path, software, fitted)) as rig:
            rig.instrument.stakes.contact[:] = 100
            rig.ohmpi.settings.update(own or {})
            take.told, take.heard = rig.operator.told, []
            rig.edit = lambda payload: take.heard.append(payload.decode()) or [payload]
            for chosen in settings:
                with closing(create_console(rig.url(**options), rig.operator)) as console:
                    take.can = console.connect()
                    console.configure(chosen)
                    (outcome,) = console.measure(WENNER[:1])
        return outcome.measurements[0]

    return take


def test_a_current_limit_goes_in_amperes_and_holds(read):
    reading = read(Settings(max_current=0.01), supply="adjustable")
    (command,) = (line.partition("Received command ")[2] for line in read.heard if '"run_sequence_async"' in line)
    assert json.loads(command)["kwargs"] == {"iab_max": 0.01}
    assert (reading.current, reading.transmitter_voltage) == pytest.approx((0.01, 2), rel=1e-3)
    assert (read.can.limits_current, read.can.limits_voltage, read.told) == (True, True, [])


def test_a_voltage_limit_holds(read):
    assert read(Settings(max_voltage=6)).transmitter_voltage == pytest.approx(6)


@pytest.mark.parametrize(
    ("given", "amperes", "words"),
    [({}, 0.04, "board_current"), ({"board_current": 48}, 0.048, "48 mA"), ({"own": {"iab_max": 0.02}}, 0.02, "own")],
)
def test_a_limit_never_raises_a_bound(read, given, amperes, words):
    assert read(Settings(max_current=0.5), supply="adjustable", **given).current == pytest.approx(amperes)
    assert words in read.told[0]


def test_the_simulator_lets_a_setting_replace_the_bound_of_its_board(read):
    assert read(Settings()).current == pytest.approx(0.048)
    assert read(Settings(), own={"iab_max": 10}).current == pytest.approx(0.25)


def test_a_limit_does_not_outlast_its_run(read):
    assert read(Settings(max_current=0.002), Settings(max_current=0.01)).current == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("given", "volts", "words"),
    [
        ({"fitted": "battery"}, 12, "battery-powered"),
        ({"fitted": "battery", "supply": "battery"}, 12, "battery-powered"),
        ({"own": {"strategy": "fixed"}, "supply": "adjustable"}, 5, "fixed"),
    ],
)
def test_a_limit_that_does_not_apply_is_not_claimed_and_shows_in_the_reading(read, given, volts, words):
    reading = read(Settings(max_current=0.01, max_voltage=4), **given)
    assert (reading.current, reading.transmitter_voltage) == pytest.approx((volts / 200, volts))
    assert not (read.can.limits_current or read.can.limits_voltage)
    assert words in read.told[0]


@pytest.mark.parametrize(("supply", "volts"), [("battery", math.nan), ("adjustable", 5)])
def test_the_2023_software_claims_no_limit_and_only_a_true_voltage(read, supply, volts):
    reading = read(Settings(max_current=0.01), software=2023, fitted=supply, supply=supply)
    assert reading.current > 0.01
    assert reading.transmitter_voltage == pytest.approx(volts, nan_ok=True)
    assert not (read.can.limits_current or read.can.limits_voltage)
