"""Slices as a GeoTIFF (OGC 19-008r4): a band of resistivities for each, with its place and its system."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import tifffile

from fieldkit.output.maps.rasters import Rasters
from fieldkit.output.words import as_shown
from fieldkit.survey import maps

NO_DATA = -9999.0
_PIXEL_SCALE, _TIEPOINT, _KEYS, _KEY_TEXTS, _GDAL_METADATA, _GDAL_NO_DATA = 33550, 33922, 34735, 34737, 42112, 42113
_MODEL_TYPE, _RASTER_TYPE, _PROJECTED_SYSTEM, _PROJECTED_CITATION = 1024, 1025, 3072, 3073
_PROJECTED, _PIXEL_IS_AREA, _USER_DEFINED = 1, 1, 32767


def write_geotiff(rasters: Rasters, crs: str, path: Path) -> None:
    """With no `crs` the file has its coordinates and no system."""
    unit, about = maps.unit_metres(crs), Element("GDALMetadata")
    if rasters.cautions:
        SubElement(about, "Item", name="caution").text = " ".join(map(as_shown, rasters.cautions))
    for band, (name, level) in enumerate(zip(rasters.names, rasters.levels, strict=True)):
        SubElement(about, "Item", name="DESCRIPTION", sample=str(band), role="description").text = str(name)
        SubElement(about, "Item", name="UNITTYPE", sample=str(band), role="unittype").text = "ohm m"
        for key, metres in level.items():
            SubElement(about, "Item", name=key, sample=str(band)).text = f"{metres:.10g}"
    tags: list[Any] = [
        (_PIXEL_SCALE, "d", 3, (rasters.pixel / unit, rasters.pixel / unit, 0.0)),
        (_TIEPOINT, "d", 6, (0.0, 0.0, 0.0, rasters.west / unit, rasters.north / unit, 0.0)),
        *_system_tags(crs),
        (_GDAL_METADATA, "s", 0, tostring(about)),
        (_GDAL_NO_DATA, "s", 0, f"{NO_DATA:g}"),
    ]
    values = np.nan_to_num(rasters.resistivity, nan=NO_DATA).astype(np.float32)
    layout: dict[str, Any] = {"data": values, "planarconfig": "separate"} if len(values) > 1 else {"data": values[0]}
    with path.open("wb") as file:
        options: dict[str, Any] = {"compression": "zlib", "metadata": None, "software": "fieldkit"}
        tifffile.imwrite(file, **layout, **options, photometric="minisblack", extratags=tags)


def _system_tags(crs: str) -> list[Any]:
    """Each key is its number, the tag that holds its value or 0, a count, and the value or its place in that tag."""
    if not crs:
        return []
    authority, _, code = crs.partition(":")
    keys, texts = [(_RASTER_TYPE, 0, 1, _PIXEL_IS_AREA)], []
    if authority == "EPSG" and code.isdigit() and int(code) < _USER_DEFINED:
        keys += [(_MODEL_TYPE, 0, 1, _PROJECTED), (_PROJECTED_SYSTEM, 0, 1, int(code))]
    else:  # As GDAL and ArcGIS write a system that has no code.
        text = f"ESRI PE String = {maps.esri_text(crs)}|".encode("ascii", "replace")
        keys += [(_MODEL_TYPE, 0, 1, _USER_DEFINED), (_PROJECTED_CITATION, _KEY_TEXTS, len(text), 0)]
        texts = [(_KEY_TEXTS, "s", 0, text)]
    directory = [1, 1, 0, len(keys), *(number for key in sorted(keys) for number in key)]
    return [(_KEYS, "H", len(directory), directory), *texts]
