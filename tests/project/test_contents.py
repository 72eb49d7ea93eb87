import json
import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

from fieldkit.errors import InputError, ProjectError
from fieldkit.ert.image import Fit
from fieldkit.ert.invert import invert
from fieldkit.ert.section import Section
from fieldkit.project import Project, reading_rows
from fieldkit.survey.corrections import correct, positions
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.readings import COLUMNS, WINDOW_COLUMNS, Readings
from fieldkit.survey.survey import Survey
from tests.coded import refused
from tests.project.samples import assert_same_readings, line_plan, small_survey, sql


def raised(count, height):
    return positions(Electrodes.at([[x, 0, height] for x in range(count)]), "levelling")


def test_every_column_and_every_field_survives(project, monkeypatch):
    monkeypatch.setattr(reading_rows, "CHUNK", 700)
    random, count = np.random.default_rng(1), 2500
    columns = {name: random.normal(size=(count, 3) if name in WINDOW_COLUMNS else count) for name in COLUMNS[1:]}
    for values in columns.values():
        values[random.random(values.shape) < 0.2] = np.nan
    columns["contact"][0] = np.inf
    columns |= {name: random.integers(0, 2, count) for name in ("overload", "run", "injection", "kind")}
    columns["kept"] = False
    columns["rejected"] = random.choice(["", "operator", "'; DROP TABLE readings; -- Ω"], count).astype(object)
    electrodes = Electrodes.at(
        [[0, 0, 1.5], [1, 0, np.nan], [2, 1, -3], [500, 0, 0]],
        remote=[0, 0, 0, 1],
        buried=[0, 0, 1, 0],
        labels=("1 1", "", "B", "far"),
        terrain=[[0.5, 0, 1.25]],
    )
    about = {"name": "Åsen", "format": "x", "runs": ("a", "b"), "metadata": {"crew": "two"}, "warnings": ("guessed",)}
    contacts = np.array([100, np.nan, np.inf, 5])
    survey = Survey(electrodes, Readings.of(random.integers(0, 5, (count, 4)), **columns), contacts=contacts, **about)

    found = project.survey(project.add_survey(survey))

    assert_same_readings(found.readings, survey.readings)
    for field in fields(Electrodes):
        np.testing.assert_array_equal(getattr(found.electrodes, field.name), getattr(electrodes, field.name))
    np.testing.assert_array_equal(found.contacts, contacts)
    assert {name: getattr(found, name) for name in about} == about


def test_injections_with_different_windows_are_padded(project):
    project.add_plan(line_plan())
    parts = [
        Readings.of([1, 2, 3, 4], 1.0, windows=[0.2, 0.1], window_starts=[0, 1], window_ends=[1, 2]),
        Readings.of([1, 2, 4, 5], rejected="failed: open"),
        Readings.of([1, 2, 5, 6], 3.0, windows=[0.3], window_starts=[0.5], window_ends=[0.7]),
    ]
    with project.recording() as recording:
        for part in parts:
            recording.append(part)
    project.restore(None, [1])
    assert_same_readings(project.survey().readings, Readings.join(parts))


def test_a_person_can_query_the_readings_but_not_change_them(project, path):
    project.add_survey(small_survey(), "north")
    query = "SELECT a, n, resistance FROM readings JOIN surveys ON id = survey_id WHERE name = 'north' AND number = 2"
    assert sql(path, query) == [(2, 5, -2.0)]
    for statement in ("UPDATE readings SET resistance = 0", "DELETE FROM readings"):
        with pytest.raises(Exception, match="only ever appended"):
            sql(path, statement)


def test_a_plan_survives_and_has_no_readings(project):
    plan = line_plan(16, roll=4, rolls=1, legacy_depths=True)
    name = project.add_plan(plan)
    for field in fields(plan)[1:]:
        np.testing.assert_array_equal(getattr(project.plan(name), field.name), getattr(plan, field.name))
    assert len(project.survey(name).readings) == 0
    assert project.plan(project.add_survey(small_survey())) is None


def test_a_plan_can_gain_electrodes_after_a_levelling(project):
    project.add_plan(line_plan(8))
    project.add_correction(None, raised(8, 5.0))
    with project.recording() as recording:
        with refused("project.unknown-electrode", InputError, count=8):
            recording.append(Readings.of([7, 8, 9, 10], 1.0))
        recording.replace_plan(line_plan(10))
        recording.append(Readings.of([7, 8, 9, 10], 1.0))
    assert project.survey().electrodes.positions[:, 2].tolist() == [5] * 8 + [0] * 2
    assert len(project.plan()) == len(line_plan(10))


def test_names_are_picked_found_and_never_reused(project):
    with refused("project.no-survey", ProjectError):
        project.survey()
    names = [project.add_survey(small_survey(name=name)) for name in ("line", "Line", "", "bad\udcff")]
    assert names == project.survey_names() == ["line", "Line-2", "survey-3", "bad?"]
    assert project.survey().name == "bad?"
    assert project.survey(" LINE").name == "line"
    with refused("project.name-taken", ProjectError, name="LINE"):
        project.add_plan(line_plan(), "LINE")
    with refused("project.no-such-survey", ProjectError, name="south", known=("line", "Line-2", "survey-3", "bad?")):
        project.survey("south")
    with refused("project.empty-survey-name", InputError):
        project.add_plan(line_plan(), " ")


def test_the_same_files_twice_add_only_a_new_correction(project):
    survey = small_survey(metadata={"sha256": "aa bb"})
    assert project.add_survey(survey, "first") == "first"
    assert project.add_survey(small_survey(metadata={"sha256": "bb"}), "second") == "first"
    for _ in range(2):
        project.add_survey(correct(survey, [raised(8, 2.0)]))
    assert project.survey_names() == ["first"]
    assert (len(project.survey().readings), project.survey().corrections) == (5, (raised(8, 2.0),))


def test_an_import_is_all_or_nothing(project, path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("fieldkit.project.records.log", interrupt)
    with pytest.raises(KeyboardInterrupt):
        project.add_survey(small_survey())
    assert project.survey_names() == sql(path, "SELECT * FROM readings") == []
    with refused("project.nothing-to-store", InputError):
        project.add_survey(small_survey(0))


def test_corrections_are_replayed_and_undone_in_any_order(project, path):
    project.add_survey(correct(small_survey(), [raised(8, 1.0)]))
    project.add_correction(None, raised(8, 2.0))
    with refused("survey.positions-count", InputError, count=3):
        project.add_correction(None, raised(3, 9.0))
    assert project.undo_correction(None, 0) == raised(8, 1.0)
    assert set(project.survey().electrodes.positions[:, 2]) == {2}
    project.undo_correction()
    assert set(project.survey().electrodes.positions[:, 2]) == {0}
    assert sql(path, "SELECT count(undone) FROM corrections") == [(2,)]
    with refused("project.no-such-correction", InputError):
        project.undo_correction()


def test_rejections_are_restored_and_undone(project):
    def reasons():
        return project.survey().readings.rejected.tolist()

    project.add_survey(small_survey(3))
    project.reject(None, [0, 1], "operator")
    project.restore(None, np.array([False, True, False]))
    assert reasons() == ["operator", "", ""]
    project.undo_rejection()
    assert reasons() == ["operator", "operator", ""]
    project.undo_rejection()
    assert reasons() == ["", "", ""]
    with refused("project.no-such-reading", InputError, number=4):
        project.reject(None, [3], "operator")


def test_site_notes_contacts_and_log_are_kept(project, path):
    project.add_plan(line_plan(5))
    project.set_site("Quarry", "gate code\nwet")
    project.set_notes(None, "fence at 3")
    project.log(None, "note", "rain")
    with project.recording() as recording:
        recording.add_contacts({1: 900.0, 2: math.inf})
        recording.add_contacts({2: 700.0})
    project.close()
    with Project.open(path) as again:
        assert (again.site().name, again.site().notes, again.notes()) == ("Quarry", "gate code\nwet", "fence at 3")
        assert [check.ohms for check in again.contact_checks()] == [{1: 900, 2: math.inf}, {2: 700}]
        np.testing.assert_array_equal(again.survey().contacts[:3], [900, 700, np.nan])
        assert again.log_entries()[-1].message == "rain"


@dataclass(frozen=True)
class Layer:
    thickness: float
    impedance: complex


@dataclass(frozen=True)
class Layers:
    layers: tuple[Layer, ...]
    by_station: Mapping[int, Layer]
    pair: tuple[Fit, float]
    best: Layer | None
    fit: Fit | None


def test_any_plain_dataclass_is_a_result(project, path):
    project.add_survey(small_survey())
    top = Layer(math.inf, 1 - 2j)
    result = Layers((top, Layer(np.float32(2), 0j)), {7: top}, (Fit.FITTED, 0.1), top, None)
    assert project.latest_result(None, Layers) is None
    project.store_result(None, replace(result, best=None))
    project.store_result(None, result)
    assert project.latest_result(None, Layers, only_current=True) == result
    assert project.latest_result(None, Layers).pair[0] is Fit.FITTED
    for (content,) in sql(path, "SELECT content FROM results"):
        json.loads(content, parse_constant=pytest.fail)
    with pytest.raises(TypeError, match=r"Layers\.best is a set"):
        project.store_result(None, replace(result, best={1}))


def test_a_section_comes_back_until_the_survey_changes(project):
    plan = line_plan(10)
    survey = Survey(plan.electrodes, Readings.of(plan.abmn, 100 / geometric_factor(plan.electrodes, plan.abmn)))
    section = invert(survey, error=0.03)
    project.store_result(project.add_survey(survey), section)
    found = project.latest_result(None, Section, only_current=True)
    np.testing.assert_array_equal(found.resistivity, section.resistivity)
    np.testing.assert_array_equal(found.response.rows, section.response.rows)
    assert (found.settings, found.verdict, found.warnings) == (section.settings, section.verdict, section.warnings)
    project.reject(None, [0], "operator")
    assert project.latest_result(None, Section, only_current=True) is None
    assert project.latest_result(None, Section).fit is section.fit


def test_threads_share_one_project(project):
    def work(number):
        return len(project.survey(project.add_survey(small_survey(number))).readings)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(1, 17))) == list(range(1, 17))
    assert len(set(project.survey_names())) == 16
