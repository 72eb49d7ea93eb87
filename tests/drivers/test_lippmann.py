"""The 4point light's driver, byte by byte. The transcripts are composed from its command list; none is a capture."""

import math

import pytest

from fieldkit.console import Injection, Settings, create_console
from fieldkit.errors import ConsoleError, ConsoleTimeout, UsageError
from fieldkit_drivers.lippmann import LippmannConsole
from tests.coded import refused
from tests.drivers.transcript import BREAK, SILENCE, Listener, Transcript

WENNER = [Injection(1, 4, ((2, 3),))]
REPLY = b"M61.725 -0.2469\r"


def echoed(letters):
    return [(letter.encode(), f"{letter}\r".encode()) for letter in letters]


OPENING = [(b"v", b"v4.61\r"), *echoed("T")]


def connected(wire, **settings):
    console = LippmannConsole(wire, Listener(), clock=wire.clock)
    assert "4.61" in console.connect().name
    console.configure(Settings(**settings))
    return console


def test_resistance_is_the_voltage_over_the_highest_current_allowed():
    with Transcript(*OPENING, *echoed("crS"), (b"M", REPLY), *echoed("T")) as wire:
        (outcome,) = connected(wire, stacks=1, max_current=0.04).measure(WENNER)
    (found,) = outcome.measurements
    assert (found.resistance, found.current, found.phase) == pytest.approx((4.115, 0.015, -0.004))


def test_a_meter_that_echoes_nothing_proves_its_stop_by_a_later_answer():
    off = [(b"T", SILENCE), (b"T", SILENCE), (b"O", b"5.2\r")]
    on = [(letter, SILENCE) for letter in (b"c", b"q", b"S")]
    with Transcript((b"v", b"4.61\r"), *off, *on, (b"M", REPLY[1:]), *off) as wire:
        (outcome,) = connected(wire, stacks=1).measure(WENNER)
    assert outcome.measurements[0].resistance == pytest.approx(12.345)


def test_a_current_that_was_misheard_is_set_again():
    with Transcript(*OPENING, *echoed("c"), (b"q", b"s\r"), *echoed("qS"), (b"M", REPLY), *echoed("T")) as wire:
        (outcome,) = connected(wire, stacks=1).measure(WENNER)
    assert outcome.measurements[0].resistance == pytest.approx(12.345)


class Damaging(Transcript):
    """Answers every command, and gives one damaged reading first."""

    def write(self, data):
        self.incoming.append(
            self.left.popleft() if data == b"M" and self.left else self.ANSWERS.get(data, data + b"\r")
        )

    ANSWERS = {b"M": REPLY, b"v": b"v4.61\r"}  # noqa: RUF012


def test_no_flipped_bit_changes_a_reading():
    for bit in range(8, 8 * len(REPLY)):
        wire = Damaging((int.from_bytes(REPLY) ^ 1 << bit).to_bytes(len(REPLY)))
        (outcome,) = connected(wire).measure(WENNER)
        assert (outcome.measurements[0].resistance, outcome.measurements[0].phase) == pytest.approx((12.345, -0.004))


def test_a_reply_that_is_not_two_numbers_fails_the_reading_and_switches_off():
    with Transcript(*OPENING, *[*echoed("cqS"), (b"M", b"MErr\x1b\r"), *echoed("T")] * 3) as wire:
        (outcome,) = connected(wire).measure(WENNER)
    assert math.isnan(outcome.measurements[0].resistance)
    assert "MErr\ufffd" in outcome.measurements[0].failure


def test_a_broken_link_is_opened_again_to_switch_off():
    with Transcript(*OPENING, *echoed("cqS"), (b"M", BREAK), (b"T", BREAK), *echoed("TT")) as wire:
        console = connected(wire)
        with pytest.raises(ConsoleError, match="broke"):
            list(console.measure(WENNER))
        assert console.stop()
    assert wire.opened == 2


def test_a_reading_is_kept_though_the_switch_off_is_not_acknowledged():
    with Transcript(*OPENING, *echoed("cqS"), (b"M", REPLY), *[(b"T", SILENCE)] * 6) as wire:
        console = connected(wire, stacks=1)
        outcomes = console.measure(WENNER)
        assert next(outcomes).measurements[0].resistance == pytest.approx(12.345)
        with pytest.raises(ConsoleTimeout):
            next(outcomes)
        assert not console.stop()


def test_a_stop_before_the_first_result_sends_no_current():
    with Transcript(*OPENING, *echoed("T")) as wire:
        console = connected(wire)
        outcomes = console.measure(WENNER)
        assert console.stop()
        assert list(outcomes) == []


def test_a_frequency_that_the_meter_lacks_is_refused():
    with refused("lippmann.give-frequency", UsageError):
        create_console("lippmann://COM3?frequency=3", Listener())
