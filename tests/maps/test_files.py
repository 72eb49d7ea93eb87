"""GeoJSON, KMZ and GeoTIFF, read back by other programs."""

import io
import json
from dataclasses import replace
from html.parser import HTMLParser
from zipfile import ZipFile

import numpy as np
import pytest
from PIL import Image
from pyproj import Geod

import fieldkit
from fieldkit.survey.ground_truth import BoreholeLog, GroundTruth
from tests.coded import codes, refused
from tests.maps.readers import KML, GeoTiff, degrees, features, gdal, kml_of
from tests.maps.sites import BASE, ORIGIN, TOP, UTM31, UTM32, course, line, moved, stored

WGS84, LAMBERT_72 = "EPSG:4326", "EPSG:31370"


def metres_between(first, second):
    return np.array(Geod(ellps="WGS84").inv(*np.transpose(first), *np.transpose(second))[2])


@pytest.fixture
def villers(cli, field_data, tmp_path):
    """The project, with no system named, and the surveyed places of the 63 electrodes in use."""
    runs = [field_data / "terrameter-ls" / f"villers_dd_{run}.txt" for run in ("normal", "reciprocal")]
    table, project = field_data / "electrodes" / "villers_line1.txt", tmp_path / "villers.fieldkit"
    assert cli("import", *runs, "--topography", table, "--into", project).status == 0
    return project, np.delete(np.loadtxt(table, skiprows=1)[:, :3], 1, axis=0)


def test_villers_needs_its_system_and_then_lands_on_its_electrodes(cli, villers, tmp_path):
    project, surveyed = villers
    refusal = cli("map", project, "-o", tmp_path / "site.geojson")
    assert refusal.status == 1 and "map.needs-system" in codes(refusal.notices)
    assert not (tmp_path / "site.geojson").exists()
    assert cli("map", project, "-o", tmp_path / "site.kmz", "--crs", LAMBERT_72).status == 0
    assert cli("correct", project, "--crs", LAMBERT_72).status == 0
    assert cli("map", project, "-o", tmp_path / "site.geojson", "--json").json["crs"] == LAMBERT_72
    for path in tmp_path / "site.kmz", tmp_path / "site.geojson":
        for kind in "electrode", "line":
            assert metres_between(degrees(features(path, kind)), moved(surveyed, LAMBERT_72, WGS84)).max() < 0.01
        assert [float(one["elevation"]) for one in features(path, "electrode")] == pytest.approx(surveyed[:, 2])
    # The village of Villers-sur-Lesse is at 50.16° N, 5.11° E.
    assert metres_between(degrees(features(path, "line"))[:1], [[5.11, 50.16]]) < 3000


@pytest.mark.parametrize("ending", [".geojson", ".kmz"])
def test_gdal_finds_the_villers_electrodes(villers, tmp_path, ending):
    project, surveyed = villers
    fieldkit.write_map(project, path := tmp_path / f"site{ending}", crs=LAMBERT_72)
    chosen = ["Electrodes"] if ending == ".kmz" else ["-where", "kind = 'electrode'"]
    gdal("ogr2ogr", "-t_srs", LAMBERT_72, back := tmp_path / "back.geojson", path, *chosen)
    places = [one["geometry"]["coordinates"][:2] for one in json.loads(back.read_text("utf-8"))["features"]]
    assert np.hypot(*(places - surveyed[:, :2]).T).max() < 0.1


def test_surveys_of_two_zones_each_land_on_their_own_electrodes(site, surveys, tmp_path):
    fieldkit.write_map(site, path := tmp_path / "site.geojson")
    for name, survey in surveys.items():
        found = degrees(one for one in features(path, "electrode") if one["survey"] == name)
        assert metres_between(found, moved(survey.electrodes.positions, survey.electrodes.crs, WGS84)).max() < 0.01
    ring = degrees(features(path, "area"))
    # RFC 7946 asks for a closed ring that runs anticlockwise, which gives a positive area.
    assert (ring[0] == ring[-1]).all()
    assert Geod(ellps="WGS84").polygon_area_perimeter(*ring.T)[0] == pytest.approx(12 * 8, rel=0.01)


class Balloon(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


def test_names_stay_text(tmp_path):
    name = '<script>a()</script> ]]> & "Ñ" $[id] ../x'
    truth = GroundTruth((BoreholeLog(f"{name}\x01", x=ORIGIN[0], y=ORIGIN[1] + 5),))
    site = fieldkit.site_map([line(name, course((0, 0), 80))], truth=truth)
    for path in tmp_path / "site.geojson", tmp_path / "site.kmz":
        fieldkit.write_map(site, path, style=fieldkit.Style(title=name))
        assert features(path, "line")[0]["name"] == name and features(path, "borehole")[0]["name"][:-1] == name
    document = kml_of(path)
    assert document.findtext("Document/name", "", KML) == name
    assert {one.text for one in document.iterfind(".//BalloonStyle/text", KML)} == {"$[description]"}
    for one in document.iterfind(".//description", KML):
        balloon = Balloon(one.text)
        assert name in balloon.text and balloon.tags <= {"h3", "table", "tr", "td"} and "$[" not in one.text


def test_kmz_holds_the_pictures_and_lays_slices_where_they_belong(surveys, results, tmp_path):
    site = stored(tmp_path / "site.fieldkit", surveys["bent"], results=results)
    fieldkit.write_map(site, path := tmp_path / "site.kmz", slice_depths=1)
    document, archive = kml_of(path), ZipFile(io.BytesIO(path.read_bytes()))
    assert {one.text for one in document.iterfind(".//href", KML)} <= set(archive.namelist())
    assert '<img src="files/result-1.png"' in document.findtext(".//Placemark/description", "", KML)
    assert Image.open(archive.open("files/result-1.png")).width > 1000
    (overlay,) = document.iterfind(".//GroundOverlay", KML)
    west, north, east, south = (
        float(overlay.findtext(f".//{side}", "", KML)) for side in ("west", "north", "east", "south")
    )
    alpha = np.array(Image.open(archive.open(overlay.findtext(".//href", "", KML))))[..., 3]
    stakes = course((20, -25), 5, bend=25)
    for places, expected in (stakes[2:-2], 255), (stakes[4:8] + np.array([7, 0]), 0):
        shares = (moved(places, UTM31, WGS84) - (west, north)) / (east - west, south - north)
        column, row = (shares * alpha.shape[::-1]).astype(int).T
        assert (alpha[row, column] == expected).all()


def test_a_slice_has_the_ground_beside_lines_and_nothing_between_them(cli, site, tmp_path):
    for depth, expected in (0.7, TOP), (7, BASE):
        assert cli("map", site, "-o", tmp_path / "slice.tif", "--slice-depths", depth).status == 0
        raster = GeoTiff(tmp_path / "slice.tif")
        assert raster.keys == {1024: 1, 1025: 1, 3072: 32631}
        for stakes in course((0, 0), 80), course((20, -25), 5, bend=25):
            assert raster.at(stakes[6:-6]) == pytest.approx(expected, rel=0.15)
        assert np.isnan(raster.at(ORIGIN + np.array([[5, 15], [45, -15]]))).all()


@pytest.mark.parametrize("crs", [UTM31, UTM32])
def test_a_turned_grid_is_sliced_with_north_up(site, results, tmp_path, crs):
    volume = results["yard"]
    depth, centres = volume.depth[1:3].mean(), volume.centres[2:-2, 2:-2, 1].reshape(-1, 3)
    fieldkit.write_map(site, tmp_path / "slice.tif", crs=crs, slice_depths=depth)
    found = GeoTiff(tmp_path / "slice.tif").at(moved(centres, UTM31, crs))
    cells, known = volume.resistivity[2:-2, 2:-2, 1].ravel(), np.isfinite(found)
    assert known.mean() > 0.7 and cells.max() > 3 * cells.min()
    assert np.abs(np.log(found / cells)[known]).max() < 0.15


# In metres with a code, in US survey feet, and with no EPSG code.
@pytest.mark.parametrize("crs", [UTM31, "EPSG:2263", "ESRI:102718"])
def test_gdal_reads_each_band_at_a_latitude_and_longitude(results, surveys, tmp_path, crs):
    survey, metres = surveys["east"], 1 if crs == UTM31 else 1200 / 3937
    places = survey.electrodes.positions - (0 if crs == UTM31 else np.array([*ORIGIN - (3e5, 6e4), 0]))
    survey = replace(survey, electrodes=replace(survey.electrodes, positions=places, crs=crs))
    site = stored(tmp_path / "site.fieldkit", survey, results=results)
    fieldkit.write_map(site, path := tmp_path / "slices.tif", slice_depths=[0.7, 7])
    bands = json.loads(gdal("gdalinfo", "-json", path))["bands"]
    assert [(one["metadata"][""]["depth"], one["noDataValue"]) for one in bands] == [("0.7", -9999), ("7", -9999)]
    (place,) = moved(places[10:11] / metres, crs, WGS84)
    values = gdal("gdallocationinfo", "-valonly", "-wgs84", path, *place).split()
    assert list(map(float, values)) == pytest.approx([TOP, BASE], rel=0.15)


def test_slices_that_miss_the_ground_are_named(site, tmp_path):
    done = fieldkit.write_map(site, tmp_path / "slices.tif", slice_depths=[1, 90], slice_elevations=[113, 125])
    assert done.rasters.levels == ({"depth": 1}, {"elevation": 113})
    assert codes(done.warnings).count("map.empty-slice") == 2
    assert np.nanmedian(done.rasters.resistivity[1]) == pytest.approx(BASE, rel=0.15)
    before = (tmp_path / "slices.tif").read_bytes()
    with refused("map.no-slice"):
        fieldkit.write_map(site, tmp_path / "slices.tif", slice_depths=90)
    assert (tmp_path / "slices.tif").read_bytes() == before
