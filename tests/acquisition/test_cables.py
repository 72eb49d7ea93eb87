"""Cables: how they are planned, how a roll is told, and which faults are theirs."""

import io

import numpy as np
import pytest

import fieldkit
from fieldkit.acquisition.instructions import cable_position, poor_contact
from fieldkit.project import Project
from fieldkit.quality.cables import standing_contact_faults
from fieldkit.quality.check import check
from fieldkit.quality.faults import Cause
from fieldkit.survey.cables import RollAlong
from tests.coded import codes, found, parts, refused

SIM = "sim://?speed=max"


def planned(**options):
    return fieldkit.plan(fieldkit.PlanOptions(levels=3, **options))


class Trainee:
    def __init__(self, *answers):
        self.answers, self.told, self.asked = list(answers), [], []

    def tell(self, message):
        self.told.append(message)

    def confirm(self, question):
        self.asked.append(question)
        return self.answers.pop(0)


def measured(project, faults, rolls=2, **options):
    project.add_plan(planned(cables="2x12", rolls=rolls))
    fieldkit.acquire(project, f"{SIM}&{faults}", crew := Trainee(), **options)
    return check(project.survey()), crew.told


@pytest.mark.parametrize(
    ("options", "moves"),
    [
        ({"cables": "2x24", "rolls": 3}, [((1,), 48), ((2,), 72), ((1,), 96)]),
        ({"line": 48, "roll": 24, "rolls": 1}, [((1,), 48)]),
        ({"cables": (3, 8), "roll": 16, "rolls": 2}, [((1, 2), 24), ((3, 1), 40)]),
        ({"cables": "2x21", "line": 41, "rolls": 2}, [((1,), 41), ((2,), 61)]),
        ({"line": 41, "roll": 20, "rolls": 1}, [((1,), 41)]),
        ({"cables": "2x8", "rolls": 1, "console_after": 0}, [((1,), 9)]),
        ({"cables": "2x8", "line": 14, "first": 3, "rolls": 1}, [((1,), 16)]),
    ],
)
def test_a_roll_names_the_cables_to_carry_and_the_place_of_the_console(project, options, moves):
    project.add_plan(planned(**options))
    plan = project.plan()
    told = [found(cable_position(plan, roll, roll - 1), "cables.carry") for roll in range(1, len(plan.addresses))]
    assert [(move["cables"], move["console"]) for move in told] == moves


def test_cables_that_share_an_end_meet_on_one_electrode():
    move = cable_position(planned(cables="2x21", line=41, rolls=1), 1, 0)
    found(move, "cables.lies-on", cable=2, first=21, last=41)
    found(move, "cables.lies-on", cable=1, first=41, last=61)
    assert "cables.shared-ends" in codes(move)


def test_one_cable_is_pulled_along_and_an_odd_roll_implies_no_cables():
    found(cable_position(planned(cables="1x16", roll=5, rolls=1), 1, 0), "cables.pull", count=5, console=6)
    assert planned(line=16, roll=7, rolls=1).cables is None


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"cables": "two"}, "cables.unreadable"),
        ({"cables": "0x24"}, "cables.unreadable"),
        ({"cables": "2x24", "line": 40}, "cables.do-not-fit-shared"),
        ({"cables": "1x24", "line": 48}, "cables.do-not-fit"),
        ({"cables": "2x24", "roll": 12, "rolls": 1}, "cables.roll-splits-cable"),
        ({"cables": "2x21", "line": 41, "roll": 21, "rolls": 1}, "cables.roll-splits-cable"),
        ({"cables": "1x24", "rolls": 1}, "cables.one-cable-needs-roll"),
        ({"cables": "2x24", "console_after": 3}, "cables.console-beyond"),
        ({"line": 24, "console_after": 1}, "cables.console-needs-cables"),
        ({"cables": "2x24", "reach": 50}, "cables.no-switch"),
        ({"cables": "99999x99999"}, "limits.electrodes"),
    ],
)
def test_cables_that_do_not_agree_with_the_plan_are_refused(options, code):
    with refused(code):
        planned(**options)


@pytest.mark.parametrize("skip_contacts", [False, True])
@pytest.mark.parametrize(
    ("faults", "take_out", "cable", "stakes"),
    [("open=20", 20, None, (20, 32, 44)), ("broken=20", 20, 2, (20, 44)), ("broken=5", 5, 1, (5, 29))],
)
def test_a_fault_that_follows_a_take_out_is_the_cables(project, faults, take_out, cable, stakes, skip_contacts):
    quality, told = measured(project, faults, skip_contacts=skip_contacts)
    assert [(one.cause, one.take_out, one.cable, one.electrodes) for one in quality.faults] == [
        (Cause.CABLE, take_out, cable, stakes)
    ]
    assert any(message.startswith(f"Take-out {take_out}: the cable") for message in told)
    assert Cause.LOOSE_CONTACT not in [part.values.get("cause") for part in parts(told)]


def test_poor_stakes_that_meet_one_take_out_stay_their_own_and_advice_ends_with_them(project, cli, path):
    quality, _ = measured(project, "bad=20,32,44")
    assert {(fault.electrodes, fault.cause) for fault in quality.faults} == {
        ((number,), Cause.POOR_CONTACT) for number in (20, 32, 44)
    }
    assert [fault.electrodes for fault in quality.standing_faults] == [(32,), (44,)]
    assert [fault.electrodes for fault in standing_contact_faults(project.survey())] == [(32,), (44,)]
    project.close()
    record = cli("qc", path, "--json").json
    assert record["bad_electrodes"] == [20, 32, 44]
    assert [bool(fault["action"]) for fault in record["faults"]] == [True, True, False]


def test_an_open_lead_is_not_called_loose_once_its_stake_is_on_a_sound_take_out(project):
    project.add_plan(planned(cables="2x12", rolls=1))
    fieldkit.acquire(project, f"{SIM}&open=14", Trainee(False), practise=True)
    fieldkit.acquire(project, SIM, Trainee())
    (fault,) = check(project.survey()).faults
    assert (fault.electrodes, fault.cause, fault.action) == ((14,), Cause.OPEN_LEAD, "")


@pytest.mark.parametrize(
    ("poor", "blamed"),
    [
        ([(0, 20), (1, 32)], [20]),  # Stake 20 is good on another take-out.
        ([(0, 5), (1, 17)], []),  # Neither stake was tried on another, so it may be chance.
    ],
)
def test_poor_contacts_are_the_cables_only_if_the_stakes_cannot_explain_them(poor, blamed):
    plan = planned(cables="2x12", rolls=1)
    roll, latest = RollAlong.unchecked(plan.addresses, plan.cables), np.full(36, np.nan)
    for spread, addresses in enumerate(plan.addresses):
        numbers = np.flatnonzero(addresses) + 1
        ohms = {n: 9e4 if (spread, n) in poor else 1e3 for n in numbers.tolist() if (spread, n) != (0, 17)}
        roll = roll.with_check(ohms)
        latest[np.array(list(ohms)) - 1] = list(ohms.values())
    survey = fieldkit.Survey(plan.electrodes, fieldkit.Readings.of(()), contacts=latest, roll_along=roll)
    assert [fault.take_out for fault in check(survey).faults if fault.take_out] == blamed


def test_a_trainee_is_waited_for_and_is_told_the_move_again_after_a_break(project):
    project.add_plan(plan := planned(cables="2x8", rolls=2))
    fieldkit.acquire(project, SIM, first := Trainee(False), practise=True)
    assert len(project.survey().readings) == (plan.spread == 0).sum()
    counts = fieldkit.acquire(project, SIM, second := Trainee(True, True), practise=True)
    assert counts.measured == counts.planned
    assert [found(one, "cables.carry")["cables"] for one in first.asked + second.asked] == [(1,), (1,), (2,)]


def test_a_script_on_the_simulator_does_not_wait_unless_it_asks_to(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    cli("plan", "--cables", "2x8", "--rolls", 1, "--levels", 2, "--into", path := tmp_path / "roll.fieldkit")
    found(cli("acquire", path, "--console", SIM, "--practise").notices, "cables.carry", console=16)
    values = cli("acquire", path, "--console", SIM, "--json").json
    assert values["measured"] == values["planned"]


@pytest.mark.parametrize("ending", ["urf", "ohm"])
def test_a_line_that_starts_at_electrode_3_is_measured_and_exported(cli, tmp_path, ending):
    surveys = []
    for first in (1, 3):
        cli("plan", "--line", 8, "--first", first, "--into", path := tmp_path / f"{first}.fieldkit")
        assert cli("acquire", path, "--console", "sim://ridge?speed=max&noise=0").status == 0
        cli("export", path, "-o", output := tmp_path / f"{first}.{ending}")
        surveys.append(fieldkit.read(output))
    usual, late = surveys
    np.testing.assert_array_equal(late.electrodes.positions, usual.electrodes.positions)
    np.testing.assert_allclose(late.readings.resistance, usual.readings.resistance, rtol=1e-5)
    assert ending != "urf" or late.electrodes.labels == tuple(map(str, range(3, 11)))
    with Project.open(path) as project:
        assert np.isnan(project.survey().electrodes.positions[:2]).all()


def test_a_poor_contact_names_the_take_out_that_lies_on_it():
    found(poor_contact(planned(cables="2x12", rolls=1), 1, 29, "dry"), "cables.at-take-out", cable=1, along=5)
    found(poor_contact(planned(line=12, roll=5, rolls=1), 1, 9, "dry"), "acquire.poor-contact-at-take-out", address=4)
