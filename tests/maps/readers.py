"""Map files as other programs read them. None of this uses fieldkit, or the library that writes its GeoTIFF."""

import json
import shutil
import subprocess
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pytest
from PIL import Image

KML = {"": "http://www.opengis.net/kml/2.2"}


def geojson_features(path):
    """Return the properties of each feature, with its coordinates as rows under "degrees"."""
    found = json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert set(found) == {"type", "features"} and found["type"] == "FeatureCollection"
    return [
        one["properties"] | {"degrees": np.reshape(one["geometry"]["coordinates"], (-1, 2))}
        for one in found["features"]
    ]


def kml_of(path):
    with ZipFile(path) as archive:
        assert archive.namelist()[0] == "doc.kml"
        return ElementTree.fromstring(archive.read("doc.kml"))


def kmz_features(path):
    found = []
    for mark in kml_of(path).iterfind(".//Placemark[ExtendedData]", KML):
        values = {one.get("name"): one.findtext("value", "", KML) for one in mark.iterfind(".//Data", KML)}
        places = np.array([one.split(",") for one in mark.findtext(".//coordinates", "", KML).split()], dtype=float)
        found.append(values | {"name": mark.findtext("name", "", KML), "degrees": places})
    return found


def features(path, kind):
    return [one for one in (kmz_features if path.suffix == ".kmz" else geojson_features)(path) if one["kind"] == kind]


def degrees(found):
    return np.vstack([one["degrees"] for one in found])


class GeoTiff:
    """One band, through Pillow and the tags of the GeoTIFF standard."""

    def __init__(self, path):
        with Image.open(path) as image:
            tags, self.values = dict(image.tag_v2), np.array(image, dtype=float)
        self.values[self.values == float(tags[42113])] = np.nan
        self.pixel, self.corner = tags[33550][0], np.array(tags[33922][3:5])
        self.keys = {key: value for key, _, _, value in np.reshape(tags.get(34735, [0] * 4), (-1, 4))[1:]}

    def at(self, points):
        column, row = ((np.atleast_2d(points) - self.corner) * (1, -1) // self.pixel).astype(int).T
        assert min(column.min(), row.min()) >= 0
        return self.values[row, column]


def gdal(program, *arguments):
    if not shutil.which(program):
        pytest.skip("GDAL's programs are not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, encoding="utf-8")
    assert not done.stderr
    return done.stdout
