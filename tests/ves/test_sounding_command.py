import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit.project import Project
from fieldkit.ves.model import Soundings
from tests.coded import codes, found
from tests.ves.earths import AB2, MN2, earth, field_curve

pytestmark = pytest.mark.quick

AQUIFER = earth([100, 20, 500], [3, 12])


def typed(path, values=None, rows=slice(None), headings="Rho (ohm m)"):
    values = field_curve(AQUIFER).resistivity if values is None else values
    lines = [",".join(map(str, row)) for row in np.column_stack([AB2, MN2, values])[rows]]
    path.write_text("\n".join([f"AB/2,MN/2,{headings}", *lines]))
    return path


def table(path):
    with path.open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def test_a_typed_table_gives_layers_tables_and_a_picture(cli, tmp_path):
    out = tmp_path / "out"
    (found,) = cli("sounding", typed(tmp_path / "well.csv"), "--fix", "thickness1=3", "-o", out, "--json").json[
        "soundings"
    ]
    assert (found["name"], found["thickness"][0], found["chargeability"]) == ("well", 3, None)
    assert_allclose(found["resistivity"], AQUIFER.resistivity, rtol=1e-5)
    assert found["chi2"] < 1e-6
    layers = table(out / "layers.csv")
    assert_allclose([float(row["top"]) for row in layers], [0, 3, 15], rtol=1e-5)
    assert float(layers[1]["conductance_s"]) == pytest.approx(0.6, rel=1e-5)
    assert len(table(out / "response.csv")) == 27
    costs = [float(row["cost"]) for row in table(out / "costs.csv")]
    assert costs[-1] < costs[0]
    assert (out / "sounding.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("method", "words"), [("auto", "3 layers"), ("kernel", "in the transform"), ("smooth", "smooth")]
)
def test_each_method_is_shown_and_stored(cli, tmp_path, method, words):
    project = tmp_path / "site.db"
    assert cli("import", typed(tmp_path / "well.csv"), "--into", project).status == 0
    assert words in cli("sounding", project, "--method", method).out
    with Project.open(project) as opened:
        (fit,) = opened.latest_result(None, Soundings).fits
    assert fit.method == method
    assert_allclose(fit.curve.forward.apparent(fit.layers.resistivity, fit.layers.thickness), fit.calculated, rtol=1e-4)
    assert fit.chi2 < 1


def test_unsorted_repeated_and_negative_rows(cli, tmp_path):
    values = field_curve(AQUIFER, np.where(AB2 == 30, -1, 1)).resistivity
    finished = cli("sounding", typed(tmp_path / "a.csv", values, [5, *range(26, -1, -1)]), "--json")
    assert_allclose(finished.json["soundings"][0]["thickness"], [3, 12], rtol=1e-4)
    found(finished.notices, "ves.missing-reading", ab2=30)


def test_one_bad_sounding_does_not_stop_the_others(cli, tmp_path):
    values = field_curve(AQUIFER).resistivity[:, None] * [1, 2, np.nan]
    values[:3, 2] = 50
    path = typed(tmp_path / "a.csv", values, headings="VES1,VES2,VES3")
    path.write_text(path.read_text().replace("nan", ""))
    finished = cli("sounding", path, "--layers", 3, "--json")
    assert [(s["name"], round(s["resistivity"][0])) for s in finished.json["soundings"]] == [
        ("VES1", 100),
        ("VES2", 200),
    ]
    assert found(finished.notices, "ves.sounding-left-out", name="VES3")["cause"].code == "ves.too-few-spacings"


@pytest.mark.parametrize(
    ("options", "status", "code"),
    [
        (["--layers", 4], 1, "ves.too-few-spacings"),
        (["--layers", 0], 2, "ves.no-layers"),
        (["--layers", 500], 2, "ves.too-many-layers"),
        (["--error", 0], 2, None),
        (["--method", "smooth", "--layers", 3], 2, "ves.smooth-takes-no-layers"),
        (["--fix", "thick=3"], 2, "ves.fix-unknown-name"),
    ],
)
def test_refusals_write_nothing(cli, tmp_path, options, status, code):
    finished = cli("sounding", typed(tmp_path / "a.csv", rows=slice(5)), *options, "-o", tmp_path / "out")
    assert (finished.status, finished.out) == (status, "")
    assert code in codes(finished.notices) if code else finished.err
    assert not (tmp_path / "out").exists()


def test_the_source_is_never_replaced_by_a_result(cli, tmp_path):
    assert "one of the input files" in cli("sounding", typed(tmp_path / "layers.csv"), "-o", tmp_path).err


@pytest.mark.parametrize(
    ("name", "count", "most_misfit", "places"),
    [
        ("aung_san_wenner", 1, 6, []),
        ("mawlamyine_1", 1, 8, [40, 100, 200]),
        ("mawlamyine_2", 1, 8, [40, 100, 200, 300]),
        ("gbalo_four_soundings", 4, 13, [3, 20, 55]),
    ],
)
def test_field_files_invert_with_no_option(cli, field_data, name, count, most_misfit, places):
    finished = cli("sounding", field_data / "ves" / f"{name}.csv", "--json")
    assert len(finished.json["soundings"]) == count
    for sounding in finished.json["soundings"]:
        assert sounding["rms_percent"] < most_misfit
        assert [jump["spacing"] for jump in sounding["jumps"]] == places
    assert ("ves.jump-as-read" in codes(finished.notices)) == bool(places)
    if name == "mawlamyine_1":
        assert "row 13" in finished.err
        found(finished.notices, "ves.jump-as-read", measured=pytest.approx(3.98, abs=0.005))
        found(finished.notices, "ves.curve-steps", short=300, long=320)
        top, middle, basement = sounding["resistivity"]
        assert top > 5 * middle < basement, "every segment from 100 m on rises, so the basement is resistive"


def test_a_fixed_value_is_named_as_a_cause_of_a_poor_fit(cli, tmp_path):
    result = cli("sounding", typed(tmp_path / "well.csv"), "--layers", "3", "--fix", "thickness1=9")
    found(result.notices, "ves.misfit-causes-with-fixed")


def test_a_table_without_headings_is_told_those_of_a_sounding(cli, tmp_path):
    (tmp_path / "bare.txt").write_text("1.5\t180\n2\t162\n3\t149\n")
    assert "AB/2, MN/2 and a value" in cli("sounding", tmp_path / "bare.txt").err
