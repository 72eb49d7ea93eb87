"""A section or a volume as text for other programs: its cells and its response as CSV, and its mesh as VTK."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.formats.csv_output import formatted_rows, write_csv
from fieldkit.survey import maps
from fieldkit.survey.types import Floats, Ints

_VTK_QUAD = 9
_DIGITS = 11
_TITLE_CHARACTERS = 255
_VTK_HEXAHEDRON = 12


def cells_csv(section: Section) -> str:
    """Return one row for each cell's centre, layer by layer from the top."""
    return _csv(section.table())


def response_csv(section: Section) -> str:
    """Return one row for each reading used. Apparent resistivities allow for the terrain; errors are fractions."""
    places = maps.columns(trace.at(section.response.x), section.crs) if (trace := section.trace) else {}
    return _csv(section.response.table() | places)


def terrain_correction_csv(section: Section) -> str:
    """Return each reading of a one-step image before and after terrain correction, and the factor between the two."""
    response = section.response
    after = response.observed * response.factor
    effect = np.ones_like(after) if section.terrain_effect is None else section.terrain_effect
    places = {**dict(zip("abmn", response.abmn.T, strict=True)), "x": response.x, "depth": response.depth}
    values = {"before_rhoa_ohm_m": after * effect, "terrain_effect": effect, "after_rhoa_ohm_m": after}
    return _csv({**places, "resistance_ohm": response.observed, **values})


def model_vtk(section: Section) -> str:
    """Return the cells as a legacy VTK grid: a curtain along the line's course on the map, or else in y = 0."""
    nodes = np.arange(section.x.size).reshape(section.x.shape)
    quads = np.stack([nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:], nodes[:-1, :-1]], axis=-1).reshape(-1, 4)
    lines = [
        "# vtk DataFile Version 3.0",
        _title("fieldkit section", section.crs),
        "ASCII",
        "DATASET UNSTRUCTURED_GRID",
    ]
    lines.append(f"POINTS {nodes.size} double")
    x, y = np.moveaxis(trace.at(section.x), -1, 0) if (trace := section.trace) else (section.x, np.zeros(nodes.size))
    lines += map(" ".join, zip(_texts(x), _texts(y), _texts(section.z), strict=True))
    lines.append(f"CELLS {len(quads)} {5 * len(quads)}")
    lines += ["4 " + " ".join(map(str, quad)) for quad in quads.tolist()]
    lines += [f"CELL_TYPES {len(quads)}", *[str(_VTK_QUAD)] * len(quads), f"CELL_DATA {len(quads)}"]
    for name, values in (section.cell_values() | ({"distance": section.centres[0]} if trace else {})).items():
        if np.isfinite(values).all():
            lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", *_texts(values)]
    return "\n".join(lines) + "\n"


def _title(what: str, crs: str) -> str:
    return f"{what} in metres of {crs}"[:_TITLE_CHARACTERS] if crs.isascii() and crs.isprintable() and crs else what


def _csv(columns: Mapping[str, Floats | Ints]) -> str:
    rows = formatted_rows([values.ravel() for values in columns.values()], _DIGITS)
    return "".join(",".join(row) + "\n" for row in (columns, *rows))


def _texts(values: Floats) -> list[str]:
    return [f"{value:.{_DIGITS}g}" for value in values.ravel().tolist()]


def write_cells(volume: Volume, path: Path) -> None:
    """Write one row for each cell's centre, layer by layer from the top. `area` is that of its top face."""
    write_csv(path, volume.table(), _DIGITS)


def write_response(volume: Volume, path: Path) -> None:
    columns = volume.response.table()
    first = {name: columns[name] for name in (*"abmn", "x")}
    write_csv(
        path,
        {**first, "y": volume.reading_y, **columns, **volume.map_columns(volume.response.x, volume.reading_y)},
        _DIGITS,
    )


def write_vtk(volume: Volume, path: Path) -> None:
    """Write the cells as legacy VTK hexahedra in map coordinates, in the order of `write_cells`."""
    corners, (rows, columns, layers) = volume.corners, volume.resistivity.shape
    nodes = np.arange(corners.size // 3).reshape(corners.shape[:3])
    # The lower face first, each anticlockwise from above, gives VTK a positive volume.
    offsets = product((1, 0), ((0, 0), (1, 0), (1, 1), (0, 1)))
    cells = np.column_stack([_by_layer(nodes[i:, j:, k:][:rows, :columns, :layers]) for k, (i, j) in offsets])
    lines = [
        "# vtk DataFile Version 3.0",
        _title("fieldkit 3D image", volume.crs),
        "ASCII",
        "DATASET UNSTRUCTURED_GRID",
    ]
    lines += [f"POINTS {nodes.size} double", *map(" ".join, formatted_rows(list(corners.reshape(-1, 3).T), _DIGITS))]
    lines += [f"CELLS {len(cells)} {9 * len(cells)}", *("8 " + " ".join(map(str, cell)) for cell in cells.tolist())]
    lines += [f"CELL_TYPES {len(cells)}", *[str(_VTK_HEXAHEDRON)] * len(cells), f"CELL_DATA {len(cells)}"]
    for name, values in (volume.cell_values() | {"depth": _depths(volume)}).items():
        if np.isfinite(values).all():
            lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default"]
            lines += [f"{value:.7g}" for value in _by_layer(values).tolist()]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _depths(volume: Volume) -> Floats:
    return np.broadcast_to((volume.depth[:-1] + volume.depth[1:]) / 2, volume.resistivity.shape)


def _by_layer(values: NDArray[Any]) -> NDArray[Any]:
    return values.ravel(order="F")
