"""Rejecting by quadripole, level, region and misfit; swapping leads back; exporting what is inverted."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.quality.selection import select
from fieldkit.survey.levels import levels_of
from tests.coded import codes, found, refused
from tests.quality.surveys import changed, dipole_dipole, noisy_line, uniform
from tests.quality.test_leads import ARRAYS, measured

OUTLIER = (5, 6, 8, 9)
VILLERS = ("terrameter-ls/villers_dd_normal.txt", "terrameter-ls/villers_dd_reciprocal.txt")


def stored(path, survey):
    with fieldkit.Project.open(path, create=True) as project:
        project.add_survey(survey, "line")
    return path


def rejected(path):
    readings = fieldkit.read(path).readings
    return sorted(map(tuple, readings.abmn[readings.rejected != ""].tolist()))


@pytest.fixture(scope="module")
def first_inverted(tmp_path_factory):
    """A line with one quadripole that is 40 % too high both ways, so that reciprocals do not show it."""
    survey = noisy_line(0, count=16, levels=4, relative=0.003)
    wrong = (np.sort(survey.readings.abmn) == OUTLIER).all(axis=1)
    survey = changed(survey, resistance=np.where(wrong, 1.4, 1) * survey.readings.resistance)
    path = stored(tmp_path_factory.mktemp("editing") / "site.fieldkit", survey)
    fieldkit.result_for(path)
    return path


@pytest.fixture
def inverted(first_inverted, tmp_path):
    return shutil.copy(first_inverted, tmp_path)


@pytest.fixture(scope="module")
def villers(field_data):
    return fieldkit.read(
        *(field_data / name for name in VILLERS), topography=field_data / "electrodes/villers_line1.txt"
    )


@pytest.mark.parametrize("words", ["misfit > 15", "misfit > 15 %", "Misfit>7 sigma"])
def test_trimming_takes_every_reading_behind_an_outlier_and_then_needs_a_new_section(cli, inverted, words):
    assert cli("qc", inverted).status == 0
    foreseen = cli("qc", inverted, "--reject", words, "--dry-run", "--json").json
    assert rejected(inverted) == []
    assert cli("qc", inverted, "--reject", words, "--json").json["selected"] == foreseen["selected"]
    assert rejected(inverted) == [OUTLIER, (8, 9, 5, 6)]
    assert "editing.stale-section" in codes(cli("qc", inverted, "--reject", words).notices)
    assert "editing.would-undo" in codes(cli("qc", inverted, "--undo", "--dry-run").notices)
    assert len(rejected(inverted)) == 2
    assert cli("qc", inverted, "--restore-quadripole", "5,6,8,9").status == 0
    assert rejected(inverted) == []


def test_a_misfit_needs_a_section(tmp_path):
    path = stored(tmp_path / "site.fieldkit", uniform(dipole_dipole(8, 2)))
    with fieldkit.Project.open(path) as project, refused("editing.no-section"):
        fieldkit.decide(project, reject="misfit > 3")


def test_python_names_quadripoles_as_numbers(inverted):
    with fieldkit.Project.open(inverted) as project:
        done = fieldkit.decide(project, reject_quadripole=OUTLIER, dry_run=True)
        assert len(found(done, "editing.would-reject")["readings"]) == 2 and rejected(inverted) == []
        fieldkit.decide(project, reject_quadripole=np.array([OUTLIER, (2, 1, 3, 4)]))
    assert rejected(inverted) == [(1, 2, 3, 4), (3, 4, 1, 2), OUTLIER, (8, 9, 5, 6)]


def test_a_pasted_outlier_rejects_no_other_reading(cli, villers, tmp_path):
    path = stored(tmp_path / "site.fieldkit", villers)
    refusal = cli("qc", path, "--reject", "48 50 62 64")
    assert refusal.status == 2 and '--reject-quadripole "48 50 62 64"' in refusal.err
    foreseen = cli("qc", path, "--reject-quadripole", "48 50 62 64", "--dry-run", "--json").json["selected"]
    assert [sorted(villers.readings.abmn[number - 1]) for number in foreseen] == [[48, 50, 62, 64]]
    assert rejected(path) == []
    assert cli("qc", path, "--reject", "48,50,62,64", "--dry-run", "--json").json["selected"] == [48, 50, 62, 64]
    assert cli("qc", path, "--reject", "A B M N = 48 50 62 64.", "--json").json["selected"] == foreseen
    assert len(rejected(path)) == 1


def test_a_dry_run_needs_no_project(cli, tmp_path):
    fieldkit.write(uniform(dipole_dipole(7, 2)), path := tmp_path / "line.ohm")
    assert cli("qc", path, "--reject", "level 2", "--dry-run", "--json").json["selected"] == [5, 6, 7]


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        ("level 2", [4, 5, 6]),
        ("levels 1-2 and x 2 to 3", [1, 4, 5]),
        ("x -1 to 1,5 m", [0]),
        ("depth > 0.5", [4, 5, 6]),
        ("quadripoles 4 3 2 1, 1 2 4 5 and 3 4 6 7", [0, 4, 6]),
        ("1 2 3 5", [0, 1, 2, 4]),
    ],
)
def test_selections_by_place(words, rows):
    """Edwards's median depths for n = 1 and 2 are 0.416 and 0.697 spacings."""
    survey = uniform(dipole_dipole(7, 2))
    assert np.flatnonzero(select(words, survey, fieldkit.check(survey))).tolist() == rows


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("quadripole 1 2 3", "editing.quadripole-form"),
        ("quadripole 1 3 5 7", "editing.no-such-quadripole"),
        ("quadripole 1 2 3 999999999", "editing.no-such-quadripole"),
        ("level 3", "editing.no-such-level"),
        ("rhoa > 3 sigma", "quality.unknown-selection"),
    ],
)
def test_a_selection_of_nothing_says_why(words, code):
    survey = uniform(dipole_dipole(7, 2))
    with refused(code):
        select(words, survey, fieldkit.check(survey))


def test_uneven_ground_and_reciprocals_split_no_level():
    abmn = dipole_dipole(30, 5)
    separation = abmn[:, 2] - abmn[:, 1]
    depth = (0.15 + 0.27 * separation) * np.random.default_rng(0).uniform(0.95, 1.05, len(abmn))
    abmn[::3] = abmn[::3, ::-1]
    assert levels_of(depth, abmn).tolist() == separation.tolist()


@pytest.mark.parametrize("array", ARRAYS)
def test_swapping_back_gives_the_readings_of_a_sound_line_and_can_be_undone(cli, tmp_path, array):
    faulty = measured(ARRAYS[array], [(7, 8)])
    path = stored(tmp_path / "site.fieldkit", faulty)
    assert "--swap 7,8" in cli("qc", path).out
    assert cli("correct", path, "--swap", "7,8").status == 0
    swapped = fieldkit.read(path)
    # One pole-dipole reading had M and N on either side of A, and measured nothing.
    valued = faulty.readings.resistance != 0
    assert swapped.apparent_resistivity[valued] == pytest.approx(measured(ARRAYS[array]).apparent_resistivity[valued])
    assert np.array_equal(swapped.original.readings.abmn, faulty.readings.abmn)
    assert not fieldkit.check(swapped).faults and (fieldkit.check(swapped).rejected[valued] == "").all()
    assert cli("correct", path, "--undo", "1").status == 0
    assert np.array_equal(fieldkit.read(path).readings.abmn, faulty.readings.abmn)


def test_a_swap_spares_later_readings_until_it_is_asked_for_again():
    from fieldkit.survey.corrections import correct

    whole = uniform(np.tile([1, 2, 3, 4], (3, 1)))
    early = fieldkit.read(whole.take(slice(2)), swap=(2, 3))
    later = correct(whole, early.corrections)
    assert later.readings.abmn[:, 1].tolist() == [3, 3, 2]
    assert fieldkit.read(later, swap="3,2").readings.abmn[:, 1].tolist() == [3, 3, 3]


def test_a_swap_can_be_for_one_file(tmp_path):
    for name, size in (("a.ohm", 1), ("b.ohm", 2)):
        survey = uniform([[1, 2, 3, 4]])
        fieldkit.write(
            replace(survey, readings=replace(survey.readings, resistance=np.array([-size]))), tmp_path / name
        )
    merged = fieldkit.read(tmp_path / "a.ohm", tmp_path / "b.ohm", swap="b.ohm=1,2")
    assert merged.readings.abmn.tolist() == [[1, 2, 3, 4], [2, 1, 3, 4]]


@pytest.mark.parametrize(
    ("leads", "code"),
    [
        ("7", "editing.swap-form"),
        ("7,7", "editing.swap-form"),
        ("0,1", "quality.no-such-electrode"),
        ("7,9", "quality.no-such-electrode"),
    ],
)
def test_a_swap_needs_two_electrodes_of_the_survey(leads, code):
    with refused(code):
        fieldkit.read(uniform(dipole_dipole(8, 2)), swap=leads)


@pytest.fixture(scope="module")
def fitted(villers):
    return fieldkit.invert_one_step(villers).response


@pytest.mark.parametrize("kind", ["csv", "unified", "res2dinv", "res3dinv", "r2", "urf"])
def test_an_averaged_export_holds_what_is_inverted(villers, fitted, tmp_path, kind):
    fieldkit.export(villers, path := tmp_path / "villers.txt", kind, averaged=True)
    readings = fieldkit.read(path).readings
    assert len(readings) == 1296
    assert np.abs(readings.resistance) == pytest.approx(np.abs(fitted.observed), rel=1e-5)
    assert readings.error == pytest.approx(fitted.error, rel=1e-3)


def test_an_export_takes_one_error_only_for_averages(cli, tmp_path):
    fieldkit.write(noisy_line(0, count=8, levels=2), path := tmp_path / "line.ohm")
    assert cli("export", path, "-o", tmp_path / "out.ohm", "--error", "4").status == 2
    assert cli("export", path, "-o", tmp_path / "out.ohm", "--averaged", "--error", "4", "--json").json["readings"] == 9
    assert fieldkit.read(tmp_path / "out.ohm").readings.error == pytest.approx(0.04)
