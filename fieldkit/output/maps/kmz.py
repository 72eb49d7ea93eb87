"""A site for Google Earth (KML 2.2): a click on a survey shows its picture, and slices lie on the ground."""

import html
import io
import re
import textwrap
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.image import imsave

from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.output.drawing import main_picture
from fieldkit.output.figures.colours import draw_colour_bar
from fieldkit.output.figures.page import CAUTION_COLOUR
from fieldkit.output.figures.saving import render
from fieldkit.output.maps.features import Feature, features
from fieldkit.output.maps.rasters import Rasters
from fieldkit.output.maps.sheet import slice_scale, title_of
from fieldkit.output.maps.site import PlacedSurvey, SiteMap
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.survey import maps
from fieldkit.wording import printable

_FOLDERS = {
    "line": marked("Lines"),
    "area": marked("Areas"),
    "sounding": marked("Soundings"),
    "borehole": marked("Boreholes"),
    "crossing": marked("Crossings"),
    "electrode": marked("Electrodes"),
}
# Colours as KML has them (alpha, blue, green, red), which are bright against a photograph; and the sizes of symbols.
_STYLES = {
    "line": ("ff00ffff", 0.6),
    "area": ("ffffff00", 0.6),
    "sounding": ("ffff80e0", 0.7),
    "borehole": ("ffffffff", 0.7),
    "crossing": ("ffb0b0b0", 0.5),
    "agrees": ("ff40d040", 0.5),
    "disagrees": ("ff2020ff", 0.8),
    "electrode": ("ff00ffff", 0.25),
}
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_DOT, _LEGEND = "files/dot.png", "files/legend.png"


def write_kmz(site: SiteMap, style: Style, rasters: Rasters | None, path: Path) -> None:
    """No name of a user's becomes that of a file in the archive."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=title_of(site, style), open=1)
    files, shown = {_DOT: _dot()}, {}
    for number, survey in enumerate(site.surveys, 1):
        if survey.result is not None:
            with suppress(InputError):  # Soundings that are not in a line have no one picture.
                files[f"files/result-{number}.png"] = _png_of(
                    main_picture(survey.result, None, _style_of(survey, style))
                )
                shown[survey.name] = f"files/result-{number}.png"
    for name, (colour, size) in _STYLES.items():
        _add_style(document, name, colour, size)
    found = list(features(site))
    for kind, heading in _FOLDERS.items():
        if some := [one for one in found if one.kind == kind]:
            folder = _add(document, "Folder", name=tr(heading))
            for one in some:
                _add_placemark(folder, one, site, shown.get(one.properties.get("survey", "")))
    if rasters:
        files |= _add_slices(document, site, rasters, slice_scale(site, style))
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(root, "utf-8", xml_declaration=True))
        for name, content in files.items():
            archive.writestr(name, content)


def _style_of(survey: PlacedSurvey, style: Style) -> Style:
    stale = () if survey.current else (tr("This result is out of date."),)
    return replace(style.for_line(survey.name), **survey.style.chosen(), paper=None, scale=None, cautions=stale)


def _png_of(figure: Figure) -> bytes:
    render(figure, stream := io.BytesIO())
    return stream.getvalue()


def _add(parent: Element, tag: str, /, **children: object) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = _NOT_XML.sub("\ufffd", printable(str(value)))
    return element


def _add_style(document: Element, name: str, colour: str, size: float) -> None:
    style = SubElement(document, "Style", id=name)
    _add(_add(style, "IconStyle", color=colour, scale=size), "Icon", href=_DOT)
    _add(style, "LabelStyle", scale=0.9 if name in ("line", "area", "sounding", "borehole") else 0)
    _add(style, "LineStyle", color=colour, width=3)
    _add(style, "PolyStyle", fill=0)
    # The usual balloon would read the name as HTML.
    _add(style, "BalloonStyle", text="$[description]")


def _add_placemark(folder: Element, feature: Feature, site: SiteMap, picture: str | None) -> None:
    values = {name: value for name, value in feature.properties.items() if value is not None}
    rows = "".join(f"<tr><td>{name}</td><td>{_as_html(value)}</td></tr>" for name, value in values.items())
    image = f'<img src="{picture}" width="900"/>' if picture and feature.kind != "electrode" else ""
    style = {True: "agrees", False: "disagrees", None: feature.kind}[values.get("agrees")]
    description = f"<h3>{_as_html(feature.name)}</h3>{image}<table>{rows}</table>"
    mark = _add(folder, "Placemark", name=feature.name, Snippet="", description=description, styleUrl=f"#{style}")
    data = SubElement(mark, "ExtendedData")
    for name, value in {"kind": feature.kind, **values}.items():
        _add(data, "Data", value=value).set("name", name)
    places = [f"{longitude:.8f},{latitude:.8f}" for longitude, latitude in feature.degrees(site)]
    if feature.geometry == "Point":
        _add(mark, "Point", coordinates=places[0])
    elif feature.geometry == "LineString":
        _add(mark, "LineString", tessellate=1, coordinates=" ".join(places))
    else:
        _add(_add(_add(mark, "Polygon", tessellate=1), "outerBoundaryIs"), "LinearRing", coordinates=" ".join(places))
    if feature.geometry != "Point":  # Google Earth names only points.
        label = _add(folder, "Placemark", name=feature.name, Snippet="", description=description, styleUrl=f"#{style}")
        _add(label, "Point", coordinates=places[0])


def _as_html(value: object) -> str:
    """In a balloon, $[name] would stand for something else."""
    return html.escape(str(value)).replace("$", "&#36;")


def _add_slices(document: Element, site: SiteMap, rasters: Rasters, scale: ScalarMappable) -> dict[str, bytes]:
    """Lay them on the ground, resampled to longitude and latitude since the grid's north is not the true one."""
    west, east, south, north = rasters.extent
    corners = site.degrees([(x, y) for x in (west, east) for y in (south, north)])
    corners[:, 0] = np.unwrap(corners[:, 0], period=360)
    low, high, (rows, columns) = corners.min(axis=0), corners.max(axis=0), rasters.resistivity.shape[1:]
    across, down = ((np.arange(count) + 0.5) / count for count in np.minimum([2 * columns, 2 * rows], 1500))
    degrees = np.stack(np.meshgrid(low[0] + across * (high - low)[0], high[1] - down * (high - low)[1]), axis=-1)
    x, y = np.moveaxis(maps.moved(degrees, maps.WGS84, site.crs), -1, 0)
    row = np.clip((north - y) // rasters.pixel + 1, 0, rows + 1).astype(int)
    column = np.clip((x - west) // rasters.pixel + 1, 0, columns + 1).astype(int)
    folder, files = _add(document, "Folder", name=tr("Slices"), open=1), {}
    _add(_add(folder, "Style"), "ListStyle", listItemType="radioFolder")
    for number, (name, values) in enumerate(zip(rasters.names, rasters.resistivity, strict=True), 1):
        pixels = np.ma.masked_invalid(np.pad(values, 1, constant_values=np.nan)[row, column])
        files[file := f"files/slice-{number}.png"] = _png(scale.to_rgba(pixels, bytes=True))
        overlay = _add(folder, "GroundOverlay", name=name, visibility=int(number == 1))
        _add(overlay, "Icon", href=file)
        _add(overlay, "LatLonBox", north=high[1], south=low[1], east=high[0], west=low[0])
    legend = _add(document, "ScreenOverlay", name=tr("Colour scale"))
    _add(legend, "Icon", href=_LEGEND)
    for tag, share in (("overlayXY", "0"), ("screenXY", "0.04")):
        SubElement(legend, tag, x=share, y=share, xunits="fraction", yunits="fraction")
    figure = Figure(figsize=(3, 0.7))
    draw_colour_bar(figure.add_axes((0.03, 0.7, 0.94, 0.2)), scale, tr("Resistivity (Ω·m)"))
    if lines := [line for one in rasters.cautions for line in textwrap.wrap(printable(as_shown(one)), 45)]:
        figure.text(0.03, -0.1, "\n".join(lines), va="top", fontsize=9, color=CAUTION_COLOUR, parse_math=False)
    return files | {_LEGEND: _png_of(figure)}


def _dot() -> bytes:
    """Return a white disc with a dark rim, so that no symbol has to be fetched from the network."""
    radius = np.hypot(*(np.indices((32, 32)) - 15.5))
    return _png(np.dstack([*[np.clip(12.5 - radius, 0, 1)] * 3, np.clip(15.5 - radius, 0, 1)]))


def _png(pixels: np.ndarray) -> bytes:
    imsave(stream := io.BytesIO(), pixels, format="png")
    return stream.getvalue()
