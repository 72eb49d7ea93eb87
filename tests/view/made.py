"""Results whose values follow a formula, so that a page can be checked against it, and a page's data read back."""

import base64
import json
import re
import zlib

import numpy as np

from fieldkit.ert.forward.area import Plane
from fieldkit.ert.image import Fit, ImageSettings
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import CellChange, SeriesDate, Spool, TimeLapse
from fieldkit.ert.volume import Volume

# Markup for HTML, for a script element, for Jinja, and for Plotly's texts and templates.
MARKUP = "<b id=typed>&amp;\"'</script><!--{{7*7}} %{x}<br><a href=x>$a$"
CORNER = np.array([500_000.0, 5_600_000.0])
CRS = "EPSG:32631"
MAY = 1_777_593_600


def _image(resistivity, opacity, name, /, **more):
    figures = {"smoothing": 1.0, "iterations": 1, "chi2": 1.0, "rms_percent": 1.0, "seconds": 0.0, "method": "fem"}
    cells = {"resistivity": resistivity, "opacity": opacity, "coverage": opacity, "uncertainty": 0 * opacity + 0.1}
    words = {"fit": Fit.FITTED, "verdict": "It fits.", "name": name}
    return {**figures, **cells, **words, "response": None, "settings": ImageSettings(), **more}


def section(name="line", start=CORNER, heading=(0.6, 0.8), crs=CRS, **more):
    """Cells of 2 by 1 m under ground at 100 + x / 10. Each has 100 + 10 column + layer Ω·m. Two layers are unseen."""
    x, depth = np.meshgrid(np.arange(0.0, 41, 2), np.arange(11.0))
    column, layer = np.meshgrid(np.arange(20), np.arange(10))
    plan = None if start is None else start + np.outer(x[0], heading)
    places = {"electrode_numbers": np.arange(1, 22), "electrode_x": x[0], "electrode_z": 100 + x[0] / 10}
    image = _image(100.0 + 10 * column + layer, 1.0 * (layer < 8), name, crs=crs, **more)
    return Section(x=x, z=100 + x / 10 - depth, electrode_plan=plan, **places, **image)


def volume(name="area"):
    """Cells of 1 m under a plane that dips and is turned. Each has 100 + 20 along + 3 across + layer Ω·m."""
    u, v = (one.ravel() for one in np.meshgrid(np.arange(0.0, 11, 2), np.arange(0.0, 7, 2)))
    plan = CORNER + np.column_stack([30 + 0.96 * u - 0.28 * v, 0.28 * u + 0.96 * v])
    electrodes = np.column_stack([plan, 100 + u / 5])
    along, across, layer = np.indices((12, 8, 5))
    edges = {"along": np.arange(-6.0, 7), "across": np.arange(-4.0, 5), "depth": np.arange(6.0)}
    image = _image(100.0 + 20 * along + 3 * across + layer, np.ones(along.shape), name, crs=CRS)
    places = {"frame": Plane.fit(electrodes), "electrodes": electrodes, "ground": np.zeros((13, 9))}
    return Volume(reading_y=np.zeros(0), **places, **edges, **image)


def series(baseline, count=4):
    """The first half along loses a tenth a date. The rest gains 5 %, which is within its uncertainty."""
    spool, shape = Spool(), baseline.resistivity.shape
    axis = 1 if isinstance(baseline, Section) else 0
    is_falling = np.indices(shape)[axis] < shape[axis] / 2
    for step in range(count):
        logs = np.where(is_falling, step * np.log(0.9), np.log(1.05) * (step > 0))
        spool["change", step + 1] = CellChange(logs, np.where(is_falling, 0.01, 0.06) * (step > 0))
    dates = [SeriesDate(f"date {at + 1}", at + 1, MAY + 21_600 * at, 1.0, fitted=at != 2) for at in range(count)]
    return TimeLapse(baseline, tuple(dates), spool)


def data_of(path):
    return json.loads(re.search(r'id="site">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def unpacked(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["data"])), np.uint8).reshape(4, -1)
    codes = planes.T.astype(np.int64) @ 256 ** np.arange(4)
    differences = np.where(codes % 2, -(codes + 1) // 2, codes // 2)
    return packed["step"] * differences.reshape(-1, packed["stride"]).cumsum(axis=0)
