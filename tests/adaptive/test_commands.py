import numpy as np
import pytest

from fieldkit.project import Project
from tests.coded import found
from tests.drivers.file_consoles import carrying_files, sloping_ground
from tests.drivers.test_folder import Site


def test_a_run_on_the_ridge_says_why_it_stopped_and_shuns_an_open_lead(cli, path):
    cli("plan", "--line", 16, "--into", path)
    done = cli("acquire", path, "--console", "sim://ridge?speed=max&open=7", "--adaptive", 3, "--json")
    assert done.json["adaptive"]["stopped"] == "time spent"
    assert 160 < done.json["console_seconds"] <= 180
    found(done.notices, "adaptive.time-spent")
    with Project.open(path) as project:
        readings = project.survey().readings
    assert 7 not in readings.abmn


def test_a_folder_gets_three_sequences(cli, tmp_path):
    site = Site(cli, tmp_path)
    site.plan("--line", 16)
    with carrying_files(site.folder, site.export) as sequences:
        values = site.acquire("--adaptive", 4).json
    assert len(sequences) == 3
    assert values["adaptive"]["stopped"] == "time spent"
    survey, _ = site.stored()
    assert len(survey.readings) == values["measured"] > 150
    expected = sloping_ground(survey.electrodes.locate(survey.readings.abmn))
    np.testing.assert_allclose(survey.readings.resistance, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("layout", "options", "cause"),
    [
        ("--square 16", "--adaptive 5", "one straight line"),
        ("--reach 100", "--adaptive 5", "a sounding"),
        ("--line 7", "--adaptive 5", "at least 8"),
        ("--line 130", "--adaptive 5", "at most 128"),
        ("--line 16", "--adaptive 0", "above zero"),
        ("--line 16", "--adaptive nan", "above zero"),
        ("--line 16", "--adaptive 5 --region 30-40", "from 0 to 15 m"),
        ("--line 16", "--adaptive 5 --region 3-9,20-30", "reaches only about"),
        ("--line 16", "--region 3-9", "needs --adaptive"),
    ],
)
def test_refusals_come_before_the_console_is_reached(cli, path, tmp_path, layout, options, cause):
    assert cli("plan", *layout.split(), "--into", path).status == 0
    refused = cli("acquire", path, "--console", f"link://{tmp_path}/absent", *options.split())
    assert refused.status
    assert cause in " ".join(refused.err.split())


def test_an_optimised_roll_along_is_planned_and_measured(cli, path):
    planned = cli("plan", "--line", 12, "--roll", 6, "--rolls", 1, "--optimise", 2.1, "--into", path, "--json").json
    assert planned["injections"] == 18
    assert len(planned["readings_by_spread"]) == 2
    measured = cli("acquire", path, "--console", "sim://?speed=max&rule=chain&channels=10", "--json").json
    assert measured["measured"] == planned["readings"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--line 16 --optimise 2 --array wenner", "do not use --array"),
        ("--line 16 --optimise 0.05", "too short"),
        ("--line 16 --optimise 2 --max-k 1", "no reading is left"),
        ("--line 16 --region 2-5", "needs --optimise"),
        ("--grid 3x8 --optimise 2", "one straight line"),
    ],
)
def test_a_plan_that_cannot_be_optimised_says_why(cli, options, cause):
    assert cause in " ".join(cli("plan", *options.split()).err.split())
