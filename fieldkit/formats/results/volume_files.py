"""A 3D image as files for other programs: its cells and its response as CSV, and its mesh as VTK."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.formats.csv_output import formatted_rows, write_csv
from fieldkit.imaging.volume.volume import Volume
from fieldkit.survey.types import Floats

_DIGITS = 11
_VTK_HEXAHEDRON = 12


def write_cells(volume: Volume, path: Path) -> None:
    """Write one row for each cell's centre, layer by layer from the top. `area` is that of its top face."""
    x, y, z = np.moveaxis(volume.centres, -1, 0)
    columns = {
        "x": x,
        "y": y,
        "z": z,
        "area": volume.volumes / np.diff(volume.depth),
        "volume": volume.volumes,
        "resistivity_ohm_m": volume.resistivity,
        "chargeability_mv_v": np.full_like(x, np.nan),
        "coverage": volume.coverage,
        "opacity": volume.opacity,
        "depth": _depths(volume),
    }
    write_csv(path, {name: _by_layer(values) for name, values in columns.items()}, _DIGITS)


def write_response(volume: Volume, path: Path) -> None:
    response = volume.response
    places = {"x": response.x, "y": volume.reading_y, "depth": response.depth}
    values = {
        f"{name}_{quantity}": scale * getattr(response, name)
        for quantity, scale in (("resistance_ohm", 1.0), ("rhoa_ohm_m", response.factor))
        for name in ("observed", "calculated")
    }
    weight = np.ones_like(response.error) if response.weight is None else response.weight
    fit = {"error": response.error, "misfit": response.misfit, "weight": weight}
    write_csv(path, {**dict(zip("abmn", response.abmn.T, strict=True)), **places, **values, **fit}, _DIGITS)


def write_vtk(volume: Volume, path: Path) -> None:
    """Write the cells as legacy VTK hexahedra in map coordinates, in the order of `write_cells`."""
    corners, (rows, columns, layers) = volume.corners, volume.resistivity.shape
    nodes = np.arange(corners.size // 3).reshape(corners.shape[:3])
    # The lower face first, each anticlockwise from above, gives VTK a positive volume.
    offsets = product((1, 0), ((0, 0), (1, 0), (1, 1), (0, 1)))
    cells = np.column_stack([_by_layer(nodes[i:, j:, k:][:rows, :columns, :layers]) for k, (i, j) in offsets])
    lines = ["# vtk DataFile Version 3.0", "fieldkit 3D image", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {nodes.size} double", *map(" ".join, formatted_rows(list(corners.reshape(-1, 3).T), _DIGITS))]
    lines += [f"CELLS {len(cells)} {9 * len(cells)}", *("8 " + " ".join(map(str, cell)) for cell in cells.tolist())]
    lines += [f"CELL_TYPES {len(cells)}", *[str(_VTK_HEXAHEDRON)] * len(cells), f"CELL_DATA {len(cells)}"]
    scalars = {"resistivity_ohm_m": volume.resistivity, "coverage": volume.coverage, "opacity": volume.opacity}
    for name, values in (scalars | {"depth": _depths(volume)}).items():
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", *(f"{v:.7g}" for v in _by_layer(values).tolist())]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _depths(volume: Volume) -> Floats:
    return np.broadcast_to((volume.depth[:-1] + volume.depth[1:]) / 2, volume.resistivity.shape)


def _by_layer(values: NDArray[Any]) -> NDArray[Any]:
    return values.ravel(order="F")
