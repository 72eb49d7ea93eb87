"""Which surveys share a map, what is said of the others, and lines that cross."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import fieldkit
from fieldkit.ert.crossings import compared
from fieldkit.survey.ground_truth import BoreholeLog, GroundTruth
from tests.coded import codes, found, refused
from tests.maps.readers import degrees, features
from tests.maps.sites import ORIGIN, UTM31, UTM32, course, line, moved, stored

EAST, NORTH = course((0, 0), 80), course((0, 0), 350)
# They cross 21 m along the first, and 30 m along the second.
NORTH += EAST[7] - NORTH[10]
BARE = np.outer(np.arange(20), [3.0, 0])
SURVEYS = {
    "named": lambda: line("named", EAST),
    "near": lambda: line("near", NORTH, ""),
    "other zone": lambda: line("other zone", moved(NORTH, UTM31, UTM32), ""),
    "local": lambda: line("local", NORTH - ORIGIN, ""),
    "bare": lambda: line("bare", BARE, ""),
    "bare too": lambda: line("bare too", 2 * BARE, ""),
}


@pytest.mark.parametrize(
    ("names", "crs", "left_out", "said"),
    [
        (["named", "near"], None, [], "map.system-assumed"),
        (["named", "other zone"], None, ["other zone"], "map.system-unknown"),
        (["named", "local"], None, ["local"], "map.local-left-out"),
        (["named", "bare"], None, ["bare"], "map.no-coordinates"),
        (["near", "local"], None, ["local"], "map.no-system"),
        (["near", "local"], UTM31, ["local"], "map.local-left-out"),
        (["near", "other zone"], None, [], "map.far-apart"),
        (["named", "other zone"], UTM31, [], "map.far-apart"),
        (["local", "bare"], None, [], "map.on-x-axis"),
        (["local", "bare", "bare too"], None, ["bare", "bare too"], "map.no-coordinates"),
        (["named"], "EPSG:3857", [], "positions.stretched-system"),
    ],
)
def test_nothing_is_placed_at_a_guess_in_silence(tmp_path, names, crs, left_out, said):
    site = fieldkit.site_map(stored(tmp_path / "site.fieldkit", *(SURVEYS[name]() for name in names)), crs=crs)
    assert list(site.left_out) == left_out and said in codes(site.warnings)


def test_a_system_that_is_given_serves_the_surveys_that_lack_one_and_is_not_stored(tmp_path):
    path = stored(tmp_path / "site.fieldkit", SURVEYS["named"](), SURVEYS["other zone"]())
    (crossing,) = fieldkit.site_map(path, crs=UTM32).crossings
    assert crossing.distances == pytest.approx((21, 30), abs=0.02)
    assert fieldkit.site_map(path).left_out == ("other zone",)


def test_what_cannot_be_written_is_refused_with_its_cause(cli, tmp_path):
    bare, local = (stored(tmp_path / f"{name}.fieldkit", SURVEYS[name]()) for name in ("bare", "local"))
    for project, name, status, code in (
        (bare, "site.png", 1, "map.no-coordinates"),
        (local, "site.kmz", 1, "map.needs-map"),
        (local, "site.shp", 2, "map.ending"),
    ):
        done = cli("map", project, "-o", tmp_path / name)
        assert done.status == status and code in codes(done.notices) and not (tmp_path / name).exists()
    assert cli("map", local, "-o", tmp_path / "site.svg", "--json").json["local"]


def test_data_files_are_a_survey_each_and_are_inverted_if_asked(cli, tmp_path):
    paths = tmp_path / "a.ohm", tmp_path / "b.csv"
    for path, survey in zip(paths, (line("a", EAST), line("b", NORTH, UTM32, 121.0, times=2)), strict=True):
        fieldkit.write(survey, path)
    plain = cli("map", *paths, "-o", tmp_path / "site.geojson", "--json")
    assert plain.json["crossings"][0]["factor"] is None and "map.not-compared" in codes(plain.notices)
    done = cli("map", *paths, "-o", tmp_path / "site.geojson", "--invert", "--json")
    (crossing,) = done.json["crossings"]
    expected = {"first_distance": 21, "second_distance": 30, "ratio": 0.5, "factor": 2, "height_difference": -1}
    assert {name: crossing[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert (crossing["agrees"], crossing["heights_agree"], crossing["sections_agree"]) == (False, False, False)
    assert {"map.sections-differ", "map.heights-differ"} <= set(codes(done.notices))
    mark = degrees(features(tmp_path / "site.geojson", "crossing"))
    assert moved(mark, "EPSG:4326", UTM31)[0] == pytest.approx(EAST[7], abs=0.01)


def test_lines_over_one_ground_agree(site):
    placed = fieldkit.site_map(site)
    (crossing,) = placed.crossings
    assert crossing.agrees and crossing.heights_agree and crossing.comparison.factor < 1.2 and not placed.warnings


def test_two_arrays_on_the_villers_line_agree_until_one_is_wrong(field_data):
    files = (field_data / "terrameter-ls" / f"villers_{array}_normal.txt" for array in ("dd", "gradient"))
    first, second = (
        fieldkit.invert(fieldkit.read(path).take(slice(0, None, 3)), chargeability=False) for path in files
    )
    for times, share in (1, 1.0), (3, 0.0):
        pair = first, replace(second, resistivity=times * second.resistivity)
        assert np.mean([compared(pair, (x, x)).agrees for x in range(10, 120, 4)]) == pytest.approx(share, abs=0.1)


def test_a_named_result_is_chosen_and_one_whose_electrodes_moved_is_left_out(cli, site, results):
    with fieldkit.Project.open(site) as project:
        project.store_result("east", replace(results["east"], chi2=7.0), name="second")
    assert fieldkit.site_map(site).survey("east").result.chi2 == 7
    assert fieldkit.site_map(site, result="Section").survey("east").result.chi2 < 1
    assert [one.result_name for one in fieldkit.site_map(site, result="second").surveys] == ["second", None, None]
    with refused("project.no-such-result"):
        fieldkit.site_map(site, result="third")
    with fieldkit.Project.open(site) as project:
        project.reject("bent", [0], "noisy")
    assert cli("correct", site, "--survey", "east", "--spacing", 5).status == 0
    placed = fieldkit.site_map(site)
    assert placed.survey("east").result is None and found(placed.warnings, "map.moved", survey="east")
    assert not placed.survey("bent").current and found(placed.warnings, "map.stale", survey="bent")


def test_boreholes_are_placed_only_where_their_place_is_sure(site):
    x, y = moved([ORIGIN], UTM31, UTM32)[0]
    logs = (
        BoreholeLog("in the next zone", x=x, y=y),
        BoreholeLog("on a line", x=30, line="East"),
        BoreholeLog("on any line", x=30),
        BoreholeLog("to one side", x=30, line="east", offset=4),
        BoreholeLog("local", x=30, y=4),
    )
    placed = fieldkit.site_map(site, truth=GroundTruth(logs))
    places = [(one.easting, one.northing) for one in placed.boreholes]
    assert np.abs(places - course((0, 0), 80)[[0, 10]]).max() < 0.01
    assert found(placed.warnings, "map.boreholes-left-out")["boreholes"] == ("on any line", "to one side", "local")


def test_names_on_a_crowded_plan_do_not_collide():
    lines = [line(f"Profile $_{number}$", course((0, 2 * number), 85)) for number in range(14)]
    holes = tuple(BoreholeLog(f"BH{number}", x=ORIGIN[0] + 20 + number, y=ORIGIN[1] + 9) for number in range(6))
    axes = fieldkit.site_map_figure(fieldkit.site_map(lines, truth=GroundTruth(holes))).axes[0]
    boxes = {one.get_text(): one.get_window_extent() for one in axes.texts if one.get_text()[:2] in ("Pr", "BH")}
    assert set(boxes) == {one.name for one in (*lines, *holes)}
    assert not any(first.overlaps(second) for first, second in combinations(boxes.values(), 2))
    assert all(axes.bbox.contains(*corner) for box in boxes.values() for corner in box.corners())


def test_a_plan_is_true_to_its_scale_and_to_north(site):
    figure = fieldkit.site_map_figure(site, fieldkit.Style(paper="A3", scale=500, caption=False))
    axes = figure.axes[0]
    millimetres = np.diff(axes.transData.transform(ORIGIN + np.array([[0], [10]])), axis=0) / figure.dpi * 25.4
    assert millimetres[0] == pytest.approx([20, 20], rel=1e-3)
    assert any(UTM31 in one.get_text() for one in figure.texts)
    arrow = next(one for one in axes.texts if getattr(one, "arrowprops", None))
    # The meridians converge by the longitude from the zone's middle, 3°, times the sine of the latitude.
    assert np.degrees(np.arctan2(*np.subtract(arrow.xy, arrow.xyann))) == pytest.approx(-2.30, abs=0.02)
    given = Figure().add_subplot()
    assert fieldkit.site_map_figure(site, axes=given, slice_depths=1) is given.figure and given.images
