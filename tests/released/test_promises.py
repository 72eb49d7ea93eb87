"""Programs written against a release keep working, and its project files keep opening."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import fieldkit
from fieldkit.acquisition.adaptive_goal import AdaptiveRun
from fieldkit.acquisition.ledger import OrderedRepeats
from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.project.monitoring import MonitorState
from fieldkit.survey.focused import FocusedValues
from fieldkit.ves.model import Soundings
from fieldkit.workflows.timelapse.keeping import StoredBaseline, StoredDate
from fieldkit_db.tables import FORMAT_VERSION
from tests.released.record import HERE, SOURCES, contents, recorded

KINDS = (
    AdaptiveRun,
    fieldkit.GroundTruth,
    fieldkit.Style,
    MonitorState,
    StoredBaseline,
    StoredDate,
    FocusedValues,
    JointResult,
    OrderedRepeats,
    fieldkit.Rules,
    Section,
    Soundings,
    SurveyDecays,
    Volume,
)
# What docs/python.md promises of each result.
ATTRIBUTES = {
    Section: "x z resistivity chargeability coverage chi2 rms_percent fitted verdict warnings",
    Volume: "resistivity coverage chi2 rms_percent fitted verdict warnings",
    Soundings: "fits warnings",
    JointResult: "appraisal rms fitted verdict warnings",
}


@pytest.mark.parametrize("name", SOURCES)
def test_nothing_public_has_gone_and_nothing_new_is_unrecorded(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    present = set(SOURCES[name]())
    assert sorted(recorded(name) - present) == [], "this breaks programs that were written against a release"
    assert sorted(present - recorded(name)) == [], "if this is to be public for good: python -m tests.released.record"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def kept(request, tmp_path):
    name = f"format-{request.param}.sqlite"
    return shutil.copy(HERE / name, tmp_path / name)


def test_a_kept_project_opens_whole(kept):
    expected = json.loads((HERE / kept.name).with_suffix(".json").read_text())
    assert contents(kept) == {
        name: {key: pytest.approx(value) for key, value in values.items()} if name != "site" else values
        for name, values in expected.items()
    }


def test_its_results_load(kept):
    with closing(sqlite3.connect(kept)) as database:
        query = "SELECT DISTINCT s.name, kind FROM results LEFT JOIN surveys s ON s.id = survey_id"
        stored = database.execute(query).fetchall()
    kinds = {kind.__name__: kind for kind in KINDS}
    assert {kinds[kind] for _, kind in stored} >= ATTRIBUTES.keys()
    with fieldkit.Project.open(kept) as project:
        for survey, kind in ((survey, kinds[kind]) for survey, kind in stored):
            result = project.latest_result(survey, kind) if survey else project.site_results(kind)[0]
            assert isinstance(result, kind)
            assert [name for name in ATTRIBUTES.get(kind, "").split() if not hasattr(result, name)] == []
        assert np.isfinite(project.latest_result("line", Section).resistivity).all()
