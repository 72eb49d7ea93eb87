"""Profiles, contours and differences of grounds that have a closed form."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit import BoreholeLog, GroundTruth, LogInterval
from tests.coded import codes, found, refused
from tests.truth.conftest import one_step, with_ground

TRUTH = GroundTruth((BoreholeLog("BH1", (LogInterval(0, 2, "Clay"), LogInterval(2, 9, "Rock")), x=7.3, y=4.1),))


def rows_of(path):
    with path.open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("kind", ["section", "volume"])
def test_a_profile_follows_the_ground_and_names_the_units(request, kind):
    profile = fieldkit.depth_profile(request.getfixturevalue(kind), "bh1", TRUTH)
    table = profile.table()
    np.testing.assert_allclose(table["resistivity_ohm_m"], 100 * np.exp(table["depth"] / 4 - 7.3 / 40))
    np.testing.assert_allclose(table["high_ohm_m"] / table["low_ohm_m"], np.exp(0.4))
    assert table["unit"].tolist() == ["Clay" if at < 2 else "Rock" if at < 9 else "" for at in table["depth"]]
    assert profile.log_offset == (4.1 if kind == "section" else 0)


def test_only_a_hole_nearby_goes_with_a_profile(section):
    assert fieldkit.depth_profile(section, 9, replace(TRUTH, logs=(replace(TRUTH.logs[0], y=0),))).log
    assert fieldkit.depth_profile(section, "30", TRUTH).log is None


@pytest.mark.parametrize(
    ("kind", "at", "code"),
    [
        ("section", 41, "truth.off-the-line"),
        ("section", "BH9", "truth.unknown-place"),
        ("section", "20,50", "truth.not-near-line"),
        ("volume", 3, "truth.place-in-volume"),
        ("volume", (3, 90), "truth.off-the-volume"),
    ],
)
def test_a_wrong_place_is_refused(request, kind, at, code):
    with refused(code):
        fieldkit.depth_profile(request.getfixturevalue(kind), at, TRUTH)


@pytest.mark.parametrize("kind", ["section", "volume"])
def test_a_contour_lies_where_the_law_says(request, kind):
    image = request.getfixturevalue(kind)
    table = fieldkit.contour_depths(image, 130)
    assert set(table["crossing"]) == set(table["rises"]) == {1}
    np.testing.assert_allclose(table["depth"], 4 * (np.log(1.3) + table["x"] / 40), rtol=1e-6)
    assert np.isnan(fieldkit.contour_depths(image, 1e6)["depth"]).all()


@pytest.mark.parametrize(
    ("kind", "other"), [("section", {"line": 11, "spacing": 3}), ("volume", {"grid": (4, 4), "spacing": 2.5})]
)
def test_the_difference_on_another_mesh(request, kind, other):
    first = request.getfixturevalue(kind)
    second = with_ground(one_step(**other)[1], lambda x, depth: 150 * np.exp(depth / 4 - x / 40))
    difference = fieldkit.compare(first, second)
    table = difference.table()
    # Past the middles of the outermost cells, a value is held.
    inner = (table["depth"] > 0.7) & (table["depth"] < 2.5) & (table["x"] > 2) & (table["x"] < 7)
    assert inner.sum() > 10
    np.testing.assert_allclose(table["difference_percent"][inner], 50)
    assert len(table["x"]) < first.resistivity.size
    assert (difference.mean_percent, difference.share_beyond_uncertainty) == pytest.approx((50, 1), rel=0.02)
    assert fieldkit.draw(difference).axes[0].get_ylim() == fieldkit.draw(difference).axes[1].get_ylim()


def test_a_line_measured_from_its_other_end_is_matched_on_the_map(section):
    def on_map(image, along, north=100):
        return replace(image, electrode_plan=np.column_stack([along, np.full(len(along), north)]))

    first = on_map(section, section.electrode_x)
    turned = with_ground(section, lambda x, depth: 100 * np.exp(depth / 4 - (40 - x) / 40))
    assert fieldkit.compare(first, on_map(turned, 40 - section.electrode_x)).rms_factor == pytest.approx(1)
    apart = fieldkit.compare(first, on_map(section, section.electrode_x, 130))
    found(apart.warnings, "compare.other-lines", metres=pytest.approx(30))


def test_what_cannot_be_compared(section, volume):
    with refused("compare.other-kinds"):
        fieldkit.compare(section, volume)
    with refused("compare.no-common-ground"):
        fieldkit.compare(section, replace(section, x=section.x + 100))


def test_the_commands_read_a_project_that_remembers_its_logs(cli, tmp_path, line, section):
    path, logs = tmp_path / "site.fieldkit", tmp_path / "logs.csv"
    logs.write_text("name,x,base,unit\n=BH1,12,2,Clay\n,,9,Rock\n")
    with fieldkit.Project.open(path, create=True) as project:
        project.add_survey(line[0], "north")
        project.store_result("north", section, name="smooth")
        assert "compare.needs-two" in codes(cli("compare", path).notices)
        project.store_result("north", replace(section, resistivity=2 * section.resistivity), name="double")
    assert "truth.nothing-asked" in codes(cli("depths", path).notices)
    assert cli("style", path, "--log", logs).status == 0

    done = cli("depths", path, "--result", "smooth", "--contour", 130, "--at", "=BH1", "-o", tmp_path, "--json").json
    first = rows_of(tmp_path / "profiles.csv")[0]
    assert (first["place"], first["unit"]) == ("'=BH1", "Clay")
    assert float(first["resistivity_ohm_m"]) == pytest.approx(done["profiles"][0]["resistivity_ohm_m"][0])
    assert len(rows_of(tmp_path / "contours.csv")) == section.resistivity.shape[1]
    assert "Rock" in cli("depths", path).out

    both = cli("compare", path, "-o", tmp_path, "--json").json
    assert (both["first"], both["second"], both["mean_difference_percent"]) == ("smooth", "double", pytest.approx(100))
    assert {row["difference_percent"] for row in rows_of(tmp_path / "difference.csv")} == {"100"}
    assert (tmp_path / "comparison.png").exists()
    assert cli("compare", path, "--result", "double", "--json").json["mean_difference_percent"] == pytest.approx(-50)
