"""The schedule against a clock that is stepped, sleeps and runs late."""

from datetime import timedelta

import pytest

from fieldkit.acquisition.timetable import LaptopClock, await_date, interval
from fieldkit.errors import UsageError
from fieldkit.workflows.monitoring.command import words_of

pytestmark = pytest.mark.quick
HOUR = 3600


class Stepped(LaptopClock):
    """`steps` are added to the time of day, and `sleeps` to both clocks, once so many seconds have elapsed."""

    def __init__(self, steps=(), sleeps=()):
        self.passed, self.offset, self.steps, self.sleeps = 0.0, 0.0, dict(steps), dict(sleeps)

    def now(self):
        return self.passed + self.offset

    def elapsed(self):
        return self.passed

    def wait(self, seconds):
        assert self.passed < 1000 * HOUR
        self.passed += min(seconds, 60) + 0.25
        self.offset += sum(self.steps.pop(at) for at in list(self.steps) if at <= self.passed)
        self.passed += sum(self.sleeps.pop(at) for at in list(self.sleeps) if at <= self.passed)


def starts(clock, count, work=600):
    due, began = 0.0, [-1e9]
    for _ in range(count):
        due += (1 + await_date(clock, due, HOUR, began[-1])) * HOUR
        began.append(clock.elapsed())
        clock.passed += work
    return [round(one / HOUR, 2) for one in began[1:]]


def test_late_wakings_and_long_dates_add_up_to_no_drift():
    assert starts(Stepped(), 500) == list(range(500))


@pytest.mark.parametrize(
    ("clock", "work", "hours"),
    [
        (Stepped(sleeps={5000: 10.3 * HOUR}), 600, [0, 1, 12, 13]),
        (Stepped(sleeps={5000: 10.8 * HOUR}), 600, [0, 1, 12.2, 13]),
        (Stepped(steps={5000: -24 * HOUR}), 600, [0, 1, 2, 3]),
        (Stepped(steps={5000: -1e9}), 600, [0, 1, 2.78, 3.78]),
        (Stepped(steps={4300: 23.9 * HOUR}), 600, [0, 1, 1.5, 2.1]),
        (Stepped(), 1.6 * HOUR, [0, 2, 4, 6]),
    ],
)
def test_nothing_is_caught_up_and_no_wait_is_endless(clock, work, hours):
    assert starts(clock, 4, work) == pytest.approx(hours, abs=0.011)


@pytest.mark.parametrize("given", ["90min", "1.5h", "1,5 H", " 5400 s ", "0.0625d", 5400, timedelta(minutes=90)])
def test_an_interval_as_it_is_typed(given):
    assert interval(given) == 5400


@pytest.mark.parametrize("given", ["6", "6m", "h", "-1h", "0s", "1e9d", "400d", "nanh", "", float("nan")])
def test_a_doubtful_interval_is_refused(given):
    with pytest.raises(UsageError, match="every"):
        interval(given)


def test_a_command_keeps_its_quoted_words_and_windows_paths():
    assert words_of('send "a b" #1 $HOME; x', on_windows=False) == ["send", "a b", "#1", "$HOME;", "x"]
    assert words_of(r'"C:\My Tools\send.exe" C:\x', on_windows=True) == [r"C:\My Tools\send.exe", r"C:\x"]
