import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.imaging import lines

TWO_LAYERS = "[[layers]]\nresistivity = 100\nthickness = 3\n[[layers]]\nresistivity = 20\n"


@pytest.fixture
def line(tmp_path):
    return lines.write_unified(tmp_path / "line.dat", lines.uniform())


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(TWO_LAYERS)
    return tmp_path / "model.toml"


def test_the_syscal_line_with_topography(cli, field_data):
    heights = field_data / "electrodes/topo_reciprocals.csv"
    result = cli("invert", field_data / "syscal/topo_reciprocals.csv", "--topography", heights, "--json").json
    assert result["readings_used"] >= 250
    assert result["rms_percent"] <= 7
    assert "reciprocal errors (median 0.5" in result["verdict"] and "far below this misfit" in result["verdict"]


def test_the_slag_dump(cli, field_data):
    result = cli("invert", field_data / "unified/slagdump.ohm", "--error", 3, "--json").json
    assert result["readings_used"] == 222
    assert result["chi2"] <= 1.3 and result["fitted"]


@pytest.mark.parametrize("name", ["lake.ohm", "bedrock.dat", "rb2_slope.dat", "villers_line1.dat"])
def test_real_lines_are_fitted_within_their_own_errors(cli, field_data, name):
    assert 0.8 <= cli("invert", field_data / "unified" / name, "--json").json["chi2"] <= 1.2


@pytest.mark.parametrize(
    ("name", "reason"), [("3d/wetlands.dat", "straight line"), ("crosshole/alert_00.dat", "buried")]
)
def test_real_layouts_that_are_no_line_are_refused(cli, field_data, name, reason):
    finished = cli("invert", field_data / "unified" / name)
    assert finished.status == 1 and reason in finished.err


def test_one_command_writes_the_cells_of_uniform_ground(cli, line, tmp_path):
    finished = cli("invert", line, "-o", tmp_path / "out", "--picture", tmp_path / "out/section.pdf")
    assert finished.status == 0 and "Verdict" in finished.out
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {"cells.csv", "response.csv", "model.vtk", "section.png", "section.pdf"}
    cells = np.genfromtxt(tmp_path / "out/cells.csv", delimiter=",", names=True)
    assert_allclose(cells["resistivity_ohm_m"], 100, rtol=1e-3)


def test_forward_writes_the_closed_form_in_the_source_s_order_and_invert_reads_it(cli, line, model, tmp_path):
    survey, output = lines.uniform(), tmp_path / "readings.csv"
    assert cli("forward", line, "--model", model, "-o", output, "--json").json["readings"] == len(survey.readings)
    rows = np.genfromtxt(output, delimiter=",", names=True, encoding="utf-8-sig")
    expected = lines.exact(lines.two_layers(100, 3, 20), survey.electrodes, survey.readings.abmn)
    assert_allclose(rows["resistance_ohm"], expected, rtol=0.01)
    assert cli("invert", output, "--json").json["fit"] == "fitted"


def test_a_bad_model_writes_nothing(cli, line, model, tmp_path):
    model.write_text("[[layers]]\nresistivity = 0\n")
    finished = cli("forward", line, "--model", model, "-o", tmp_path / "readings.csv")
    assert finished.status == 1 and "model.toml: layer 1" in finished.err
    assert not (tmp_path / "readings.csv").exists()


def test_modelled_readings_never_replace_the_measured_ones(cli, line, model):
    before = line.read_bytes()
    assert "one of the inputs" in cli("forward", line, "--model", model, "-o", line).err
    assert line.read_bytes() == before


def test_a_plan_is_modelled_and_a_project_is_inverted(cli, model, tmp_path):
    project, modelled = tmp_path / "site.fieldkit", tmp_path / "modelled.csv"
    planned = cli("plan", "--line", 12, "--spacing", 2, "--array", "wenner", "--into", project, "--json").json
    assert cli("forward", project, "--model", model, "-o", modelled, "--json").json["readings"] == planned["readings"]
    assert cli("import", modelled, "--into", project).status == 0
    finished = cli("invert", project, "--json")
    assert finished.json["fitted"] and "not stored" not in finished.err


def test_a_block_that_misses_the_ground_is_pointed_out(cli, line, model, tmp_path):
    model.write_text(TWO_LAYERS + "[[blocks]]\nx = [4, 8]\nz = [2, 5]\nresistivity = 1\n")
    assert "block 1 lies above the ground" in cli("forward", line, "--model", model, "-o", tmp_path / "a.csv").err


@pytest.mark.parametrize("options", [("--error", 0), ("--smoothing", -1), ("--method", "x"), ("--picture", "a.bmp")])
def test_wrong_usage(cli, line, options):
    assert cli("invert", line, *options).status == 2


def test_the_data_file_is_no_place_for_results(cli, line):
    finished = cli("invert", line, "-o", line)
    assert finished.status == 1 and "need a folder" in finished.err


def test_inverting_a_file_loads_no_heavy_library_and_starts_no_blas_threads(line):
    script = (
        "import atexit, sys, threadpoolctl; from fieldkit.cli import main\n"
        "heavy = {'scipy', 'matplotlib', 'sqlalchemy', 'textual', 'rich'}\n"
        "threads = lambda: max([1] + [pool['num_threads'] for pool in threadpoolctl.threadpool_info()])\n"
        "atexit.register(lambda: print(sorted(heavy & sys.modules.keys()), threads())); main()"
    )
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    command = [sys.executable, "-c", script, "invert", line, "--json"]
    assert subprocess.check_output(command, env=environment, text=True).splitlines()[-1] == "[] 1"
