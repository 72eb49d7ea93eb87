"""The power law, decay curves, the contact rule, and what the operator decides over the rules."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.project import Project
from fieldkit.quality.check import check
from fieldkit.quality.prepare import prepare
from fieldkit.quality.rules import Rules
from fieldkit.quality.selection import select
from tests.coded import codes
from tests.quality.surveys import changed, dipole_dipole, noisy_line, uniform


def test_a_power_law_and_the_law_of_the_chargeability_are_recovered():
    survey, random = noisy_line(0, count=300, relative=0), np.random.default_rng(1)
    exact = survey.readings.resistance
    noisy = changed(
        survey,
        resistance=random.normal(exact, 0.01 * np.abs(exact) ** 0.7),
        chargeability=random.normal(0.02, 4e-4 * np.abs(exact) ** -0.5),
    )
    model = check(noisy, Rules(power_law=True)).error_model
    assert (model.relative, model.exponent) == pytest.approx((0.01, 0.7), rel=0.1)
    assert model.chargeability_error(np.array([0.1, 4])) == pytest.approx([1.26e-3, 2e-4], rel=0.15)


def test_only_curves_that_are_no_decay_are_marked_and_their_resistance_stays():
    decay, ripple = 0.02 * np.exp(-np.arange(20) / 8), (-1) ** np.arange(20)
    sound = [decay, -decay, decay + 0.001 * ripple, np.where(np.arange(20) < 8, decay, 0), 0 * decay]
    windows = [*sound, decay[::-1], 0.01 + 0 * decay, 0.1 * decay + 0.01 * ripple]
    survey = uniform(dipole_dipole(11, 1), windows=windows)
    assert check(survey).bad_decay.tolist() == [False] * 5 + [True] * 3
    assert check(survey).reasons == {}
    assert check(survey, Rules(reject_bad_decays=True)).reasons == {"decay": 3}


def test_the_contact_rule_reads_both_the_check_and_the_loop():
    survey = uniform(dipole_dipole(11, 1), contact=[2e3, 90e3, *[2e3] * 6])
    survey = replace(survey, contacts=np.array([1e3] * 10 + [50e3]))
    assert np.flatnonzero(check(survey, Rules(max_contact=20e3)).rejected != "").tolist() == [1, 7]


@pytest.mark.parametrize(
    ("words", "rows"),
    [("1, 3 - 4", [0, 2, 3]), ("Electrodes 1 and 7", [0, 3, 4, 6]), ("k>50 and electrode 1", [4]), ("sign rule", [])],
)
def test_selections(words, rows):
    survey = uniform(dipole_dipole(7, 2))
    assert np.flatnonzero(select(words, survey, check(survey))).tolist() == rows


@pytest.mark.parametrize("words", ["", "0", "8", "electrode 8", "height > 3", "k >", "1-", "9" * 5000, "1 " * 40 + "x"])
def test_a_selection_that_makes_no_sense_is_refused(words):
    survey = uniform(dipole_dipole(7, 2))
    with pytest.raises(FieldkitError):
        select(words, survey, check(survey))


def test_the_operator_rejects_restores_and_undoes_from_the_command_line(cli, tmp_path):
    path, survey = tmp_path / "site.fieldkit", uniform(dipole_dipole(11, 1))
    with Project.open(path, create=True) as project:
        project.add_survey(changed(survey, resistance=survey.readings.resistance * ([1] * 7 + [-1])))

    def reasons(*options):
        return json.loads(cli("qc", path, "--json", *options).out)["reasons"]

    assert reasons("--reject", "electrode 2", "--reason", "cow") == {"operator: cow": 2, "sign": 1}
    assert reasons("--restore", "2,8") == reasons("--max-k", "1000") == {"operator: cow": 1}
    with Project.open(path) as project:
        assert len(prepare(project.survey()).survey.readings) == 7
    assert reasons("--undo") == {"operator: cow": 2, "sign": 1}
    assert cli("qc", path, "--undo", "--reject", "99").status == 1
    assert reasons("--undo") == {"sign": 1}
    assert "project.no-rejection-to-undo" in codes(cli("qc", path, "--undo").notices)
