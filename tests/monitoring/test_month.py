"""A simulated month of four dates a day: a restart, a day of silence, a failing electrode, a falling battery."""

import numpy as np
import pytest

import fieldkit
from fieldkit.ert.timelapse.zone import cell_places
from fieldkit.project import Project
from fieldkit.workflows.monitoring.page import StatusPage
from tests.acquisition.bench import Listener
from tests.coded import refused
from tests.project.samples import line_plan

URL = "sim://?speed=max&plume=30d&shared=2&away=10d-11d&fails=9@20d&battery=25d-60d"
HOURS = 3600


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    options = {"every": "6h", "unattended": True, "zone": "7,9,0.3,1.6", "threshold": 0.25}
    path, calls = tmp_path_factory.mktemp("month") / "site.fieldkit", []
    with Project.open(path, create=True) as project, pytest.MonkeyPatch.context() as patch:
        project.add_plan(line_plan(12, 5), "line")
        patch.setattr(StatusPage, "_draw", lambda page: None)
        calls.append(fieldkit.monitor(project, URL, Listener(), count=115, **options))
    with Project.open(path) as project:
        calls.append(fieldkit.monitor(project, URL, Listener(), count=1, **options))
        yield project, calls


def test_every_measured_date_is_stored_once(month):
    project, calls = month
    surveys = [project.survey(name) for name in project.survey_names()[1:]]
    slots = [(survey.readings.time[0] - calls[0].added[0].time) / (6 * HOURS) for survey in surveys]
    assert slots == pytest.approx([slot for slot in range(120) if not 40 <= slot < 44], abs=0.01)
    assert {len(np.unique(survey.readings.abmn, axis=0)) for survey in surveys} == {len(project.plan("line"))}
    assert (calls[1].dates, calls[1].missed) == (116, 4)


def test_each_event_is_noted_once_and_no_other_electrode_is_named(month):
    _, calls = month
    alerts = [alert for call in calls for alert in call.alerts]
    days = {alert.key: (alert.time - calls[0].added[0].time) / (24 * HOURS) for alert in alerts}
    assert len(alerts) == len(days)
    assert {date.bad_electrodes for call in calls for date in call.added} == {(), (9,)}
    # The plume's front reaches the zone on day 17, and it fills it on day 29. The supply falls below 90 % on day 28.9.
    assert days == {"missed": 10, "electrode 9": 20, "battery": 29, "zone": pytest.approx(23, abs=6)}


def test_the_plume_is_tracked(month):
    series = fieldkit.stored_timelapse(month[0])
    x = cell_places(series.baseline)[0]
    assert len(series.imaged) == 116
    for date in series.imaged[12:]:
        change = series.change(date).ln_ratio
        weights = series.baseline.areas * (change < change.min() / 2)
        share = (date.time - series.imaged[0].time) / (30 * 24 * HOURS)
        assert np.average(x, weights=weights) == pytest.approx(11 * (0.25 + 0.5 * share), abs=0.5)


def test_the_page_holds_its_figures_and_needs_no_network(month):
    page = month[1][1].page.read_text("utf-8")
    assert (page.count("data:image/png"), "http:" in page, "https:" in page) == (3, False, False)


def test_dates_share_an_error_and_wet_ground_conducts(project):
    def measured(options):
        project.add_plan(line_plan(8, 3))
        fieldkit.acquire(project, f"sim://?speed=max&noise=0&{options}", Listener(), repeats=0)
        return project.survey().readings.resistance

    dry, wet = measured("wetting=10d"), measured("wetting=10d&at=10d")
    errors = measured("wetting=10d&shared=2") / dry
    assert measured("wetting=10d&at=10d&shared=2") / wet == pytest.approx(errors, rel=1e-4)
    assert 0.01 < errors.std() < 0.03
    assert (wet / dry).mean() == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("option", ["plume=30", "fails=7", "away=2d-1d", "battery=3d", "clock=0"])
def test_an_unclear_time_is_refused(project, plan, option):
    with refused("console.bad-option"):
        fieldkit.Monitor(project, f"sim://?{option}", Listener(), every="6h", unattended=True)
