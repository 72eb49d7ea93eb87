"""Map coordinates in tables, VTK and exports of readings."""

from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.output.tables import images
from tests.coded import codes, found
from tests.maps.readers import degrees, features
from tests.maps.sites import ORIGIN, UTM31, UTM32, course, line, moved, numbers, table


def test_cells_and_the_curtain_follow_a_bent_line(surveys, results, tmp_path):
    section, stakes = results["bent"], surveys["bent"].electrodes.positions[:, :2]
    path = tmp_path / "cells.csv"
    path.write_text(images.cells_csv(section))
    along = np.append(0, np.hypot(*np.diff(stakes, axis=0).T).cumsum())
    expected = np.column_stack([np.interp(numbers(path, "x")[:, 0], along, one) for one in stakes.T])
    assert np.abs(numbers(path, "easting", "northing") - expected).max() < 0.01
    lines = images.model_vtk(section).splitlines()
    points = np.loadtxt(lines[5 : 5 + int(lines[4].split()[1])])
    top = points[points[:, 2] == 120, :2]
    assert UTM32 in lines[1] and np.linalg.norm(stakes[:, None] - top, axis=2).min(axis=1).max() < 0.01
    assert "SCALARS distance double 1" in lines


def test_only_a_survey_with_coordinates_has_the_columns(results):
    section, volume = results["east"], results["yard"]
    bare = replace(section, crs="", electrode_plan=section.electrode_x[:, None] * [1, 0])
    assert "easting" not in bare.table() and "easting" not in replace(section, electrode_plan=None).table()
    assert (volume.table()["northing"] == volume.table()["y"]).all() and "easting" in volume.slice(1).table()
    in_feet = replace(section, crs="EPSG:2263").table()["easting"]
    assert in_feet == pytest.approx(section.table()["easting"] * 3937 / 1200)


def test_stations_of_a_line_have_their_places(surveys):
    layers = fieldkit.invert_soundings(surveys["east"], 2, at=[30]).table()
    assert (layers["easting"][0], layers["northing"][0]) == pytest.approx(course((0, 0), 80)[10], abs=0.01)


def test_one_point_places_a_sounding_and_no_spread_is_made_up(cli, tmp_path):
    (sounding := tmp_path / "ves.csv").write_text(
        "AB/2,MN/2,rhoa\n2,0.5,100\n4,0.5,80\n8,0.5,45\n16,0.5,25\n32,0.5,21\n"
    )
    (point := tmp_path / "point.csv").write_text("latitude,longitude,elevation\n50.15,5.13,140\n")
    done = cli("map", sounding, "--topography", point, "-o", path := tmp_path / "site.geojson")
    assert done.status == 0 and "map.sounding-centre" in codes(done.notices)
    assert degrees(features(path, "sounding"))[0] == pytest.approx([5.13, 50.15], abs=1e-7)
    assert not features(path, "electrode")
    assert cli("sounding", sounding, "--topography", point, "--layers", 2, "-o", tmp_path).status == 0
    place = numbers(tmp_path / "layers.csv", "easting", "northing", "top_elevation")[0]
    assert place == pytest.approx([*moved([[5.13, 50.15]], "EPSG:4326", UTM31)[0], 140], abs=0.06)


@pytest.mark.parametrize("name", ["line.csv", "line.ohm", "line.urf"])
def test_an_export_keeps_the_system(surveys, tmp_path, name):
    path = tmp_path / name
    assert "map.system-lost" not in codes(fieldkit.write(surveys["bent"], path))
    back = fieldkit.read(path)
    assert back.electrodes.crs == UTM32 and not [code for code in codes(back.warnings) if code.startswith("positions")]
    assert np.abs(back.electrodes.positions - surveys["bent"].electrodes.positions).max() < 1e-3
    path.write_text(path.read_text().replace(UTM32, "EPSG:1"))
    unknown = fieldkit.read(path)
    assert not unknown.electrodes.crs and "map.stated-system-unknown" in codes(unknown.warnings)


def test_a_format_with_no_room_for_it_says_so(surveys, tmp_path):
    assert found(fieldkit.write(surveys["east"], tmp_path / "line.dat"), "map.system-lost", crs=UTM31)
    fieldkit.write(line("local", course((0, 0), 80) - ORIGIN, ""), tmp_path / "local.csv")
    assert "crs" not in table(tmp_path / "local.csv")


def test_files_of_two_zones_merge_into_the_first(tmp_path):
    paths, stakes = (tmp_path / "a.ohm", tmp_path / "b.ohm"), course((0, 0), 80)
    for path, crs, times in zip(paths, (UTM31, UTM32), (1, 1.01), strict=True):
        fieldkit.write(line("line", stakes, crs, times=times), path)
    merged = fieldkit.read(*paths).electrodes
    assert merged.crs == UTM31 and np.abs(merged.positions[:, :2] - stakes).max() < 0.01
