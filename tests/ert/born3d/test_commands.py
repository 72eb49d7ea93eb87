import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit.ert.volume import Volume
from fieldkit.formats.writing import write
from fieldkit.project import Project
from fieldkit.tui.workspace import Workspace
from fieldkit_sim.earths import ridge_sphere
from tests.coded import codes, found
from tests.ert.born3d import areas
from tests.tui.driving import using

pytestmark = pytest.mark.quick

MODEL = "[[layers]]\nresistivity = 100\n[[blocks]]\nx = [6, 10]\ny = [3, 7]\nz = [-5, -1.5]\nresistivity = 1000\n"


@pytest.fixture
def readings(tmp_path):
    write(areas.small_square(), path := tmp_path / "square.csv")
    return path


def measured(cli, path, console):
    assert cli("plan", "--square", 24, "--spacing", 2, "--array", "ring", "--into", path).status == 0
    assert cli("acquire", path, "--console", console).status == 0
    result = cli("invert", path, "--method", "linear", "--json").json
    with Project.open(path) as project:
        volume = project.latest_result(None, Volume, only_current=True)
        assert volume.chi2 == result["chi2"]
        return volume, project.survey(None).electrodes


def test_the_sphere_under_the_ridge_is_found_and_stored(cli, tmp_path):
    volume, electrodes = measured(cli, tmp_path / "site.fieldkit", "sim://ridge?speed=max")
    assert np.linalg.norm((areas.peak(volume, -1) - ridge_sphere(electrodes).centre)[:2]) < 2


def test_a_model_file_places_the_simulators_body(cli, tmp_path):
    (model := tmp_path / "body.toml").write_text(MODEL)
    volume, _ = measured(cli, tmp_path / "site.fieldkit", f"sim://?speed=max&model={model.as_posix()}")
    assert np.linalg.norm(areas.peak(volume, 1)[:2] - (8, 5)) < 2


def test_forward_takes_an_area_and_names_a_block_in_the_air(cli, readings, tmp_path):
    (model := tmp_path / "body.toml").write_text(MODEL.replace("[-5, -1.5]", "[1.5, 5]"))
    finished = cli("forward", readings, "--model", model, "-o", tmp_path / "out.csv")
    assert finished.status == 0
    found(finished.notices, "ert.block-unseen", number=1)
    apparent = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)["rhoa_ohm_m"]
    assert_allclose(apparent[np.isfinite(apparent)], 100, rtol=1e-6)


def test_plain_invert_writes_slices_tables_and_a_mesh(cli, readings, tmp_path):
    pictures = ["--picture", tmp_path / "a.svg", "--picture", tmp_path / "a.pdf"]
    finished = cli("invert", readings, "-o", tmp_path, *pictures, "--json")
    assert {
        "readings_used",
        "iterations",
        "chi2",
        "rms_percent",
        "fitted",
        "verdict",
        "seconds",
    } <= finished.json.keys()
    assert finished.json["method"] == "fem"
    for name, mark in {"section.png": b"PNG", "a.svg": b"<svg", "a.pdf": b"%PDF"}.items():
        assert mark in (tmp_path / name).read_bytes()[:400]
    cells, response = (np.genfromtxt(tmp_path / n, delimiter=",", names=True) for n in ("cells.csv", "response.csv"))
    assert np.mean((np.log(1 - response["misfit"]) / response["error"]) ** 2) == pytest.approx(finished.json["chi2"])
    lowest = cells[cells["resistivity_ohm_m"].argmin()]
    assert np.hypot(lowest["x"] - 4, lowest["y"] - 6) < 2

    text = (tmp_path / "model.vtk").read_text()
    points, boxes = (
        np.loadtxt(text.split(a)[1].split(b)[0].splitlines()[1:]) for a, b in [("POINTS", "CELLS"), ("CELLS", "CELL_")]
    )
    corners = points[boxes[:, 1:].astype(int)]
    assert_allclose(corners.mean(axis=1), np.column_stack([cells[axis] for axis in "xyz"]), atol=1e-6)
    assert_allclose(np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]), cells["volume"], rtol=1e-6)


def test_what_one_step_cannot_do_is_refused(cli, readings):
    found(cli("invert", readings, "--method", "linear", "--blocky").notices, "common.option", name="blocky")
    assert "ert.not-a-line" in codes(cli("invert", readings, "--method", "conformal").notices)


@pytest.mark.parametrize(("name", "most_misfit"), [("res3dinv/gallery_3d.dat", 0.03), ("supersting/grid_3d.stg", 0.1)])
def test_real_grids_give_depth_slices(cli, field_data, tmp_path, name, most_misfit):
    result = cli("invert", field_data / name, "--method", "linear", "-o", tmp_path, "--json").json
    misfit = np.genfromtxt(tmp_path / "response.csv", delimiter=",", names=True)["misfit"]
    assert result["slices"] >= 5 and np.median(np.abs(misfit)) < most_misfit


async def test_the_section_screen_steps_through_slices_and_writes_them(readings, tmp_path):
    async with using(Workspace()) as user:
        await user.press("ctrl+o")
        await user.answer("project", readings)
        await user.until(lambda: user.app.workspace.loose is not None)
        await user.press("f6")
        await user.sees("Slice 1 of", "0 to 0.5 m deep", "↑↓ Depth")
        await user.press("up", "down", "down", "v", "up")
        await user.sees("Slice 2 of", "0.5 to 1.1 m deep")
        await user.press("w")
        await user.choose("Tables and pictures")
        await user.answer("A folder", tmp_path / "slices")
        await user.sees("Written to")
    assert (tmp_path / "slices" / "cells.csv").read_text().startswith("x,y,z,")
