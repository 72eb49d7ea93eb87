import numpy as np
import pytest

from fieldkit.acquisition.instructions import cable_position
from fieldkit.errors import InputError
from fieldkit.planning.profile import Profile, Timing
from fieldkit.planning.rolling import new_electrodes
from fieldkit.planning.summary import summarise
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Kind
from tests.coded import refused
from tests.planning.cases import DD, WS, array, assert_obeys_its_rule, line, plan_of, quadripoles, rows_of


def test_a_roll_adds_only_what_reaches_past_the_overlap():
    rows = rows_of(line(24, roll=8, rolls=1), DD)
    assert (len(rows), rows[84].tolist()) == (153, [14, 15, 16, 17])
    assert summarise(plan_of(line(38, roll=15, rolls=1), DD)).readings_by_spread == (189, 174)


@pytest.mark.parametrize("roll", [1, 5, 14])
@pytest.mark.parametrize(
    "named", [DD, WS, array("pole-dipole", mirror=True), array("gradient"), array("focused"), array("sounding")]
)
def test_rolls_take_every_reading_of_every_spread_once_and_at_the_first_chance(named, roll):
    plan = plan_of(line(14 + 3 * roll, roll=roll, rolls=3), named, rule="fill", reciprocal_share=0.2)
    assert_obeys_its_rule(plan)
    assert plan.addresses.max() == 14
    rows, taken = rows_of(line(14), named), set()
    for spread in range(4):
        whole = set(quadripoles(rows + (rows > 0) * spread * roll))
        found = quadripoles(plan.abmn[(plan.spread == spread) & (plan.kind == Kind.NORMAL)])
        assert found == dict.fromkeys(whole - taken, 1)
        taken |= whole
    assert set(quadripoles(plan.abmn[plan.kind != Kind.FILLER]).values()) == {1}


def test_an_unusable_place_stays_where_it_is_while_the_cable_moves():
    whole, gapped = (plan_of(line(32, roll=8, rolls=2), DD, without=without) for without in ((), (12, 30)))
    assert quadripoles(gapped.abmn) == quadripoles(whole.abmn[~np.isin(whole.abmn, (12, 30)).any(axis=1)])
    assert new_electrodes(gapped, 2).tolist() == [25, 26, 27, 28, 29, 31, 32]


def test_a_surveyed_remote_stays_while_the_cable_moves():
    places = np.vstack([Electrodes.line(24).positions, [0, 200, 0]])
    layout = {"electrodes": Electrodes.at(places, remote=np.arange(25) == 24), "roll": 4, "rolls": 3}
    plan = plan_of(layout, array("pole-dipole"), profile=Profile(electrodes=12))
    assert_obeys_its_rule(plan)
    far = plan_of(line(24, roll=4, rolls=3), array("pole-dipole")).abmn
    np.testing.assert_array_equal(plan.abmn, np.where(far == 0, 25, far))


def test_a_later_spread_must_fit_the_console_too():
    with refused("plan.console-too-small", InputError, highest=17):
        plan_of(line(25, roll=8, rolls=1), DD, without=(17,), profile=Profile(electrodes=16))


def test_the_crew_is_told_which_cable_goes_where():
    assert cable_position(plan_of(line(32, roll=8, rolls=2), DD), 1, 0) == (
        "Cable position 2 of 3: carry cable 1 to the front, and move the console to electrode 16. This puts cable 2 "
        "on electrodes 9 to 16 (x = 8 m to x = 15 m) and cable 1 on electrodes 17 to 24 (x = 16 m to x = 23 m). "
        "Pull up electrodes 1 to 8. Plant electrodes 17 to 24."
    )


def test_the_estimate_counts_cable_moves_and_contact_checks():
    profile = Profile(timing=Timing(contact_check=2, cable_move=600, most_stacks=6))
    summary = summarise(plan_of(line(32, roll=8, rolls=2), DD), profile)
    assert summary.duration_s == 7 * summary.injections + 2 * 32 + 2 * 600
    assert summary.longest_duration_s == summary.duration_s + 6 * summary.injections
