"""A section as text for other programs: its cells and its response as CSV, and its mesh as VTK."""

import numpy as np

from fieldkit.formats.csv_output import formatted_rows
from fieldkit.imaging.section import Section
from fieldkit.survey.types import Floats, Ints

_DIGITS = 10
_VTK_QUAD = 9


def cells_csv(section: Section) -> str:
    """Return one row for each cell's centre, layer by layer from the top."""
    x, z = section.centres
    depth = np.interp(x, section.x[0], section.z[0]) - z
    return _csv({"x": x, "z": z, "area": section.areas, **_cell_values(section), "depth": depth})


def response_csv(section: Section) -> str:
    """Return one row for each reading used. Apparent resistivities allow for the terrain; errors are fractions."""
    response = section.response
    charged = {
        f"{name}_mv_v": 1000 * getattr(response, name)
        for name in ("observed_chargeability", "calculated_chargeability", "chargeability_error")
        if getattr(response, name) is not None
    }
    return _csv(
        {
            **dict(zip("abmn", response.abmn.T, strict=True)),
            "x": response.x,
            "depth": response.depth,
            "observed_resistance_ohm": response.observed,
            "calculated_resistance_ohm": response.calculated,
            "observed_rhoa_ohm_m": response.observed * response.factor,
            "calculated_rhoa_ohm_m": response.calculated * response.factor,
            "error": response.error,
            "misfit": response.misfit,
            "weight": np.ones_like(response.error) if response.weight is None else response.weight,
            **charged,
        }
    )


def terrain_correction_csv(section: Section) -> str:
    """Return each reading of a one-step image before and after terrain correction, and the factor between the two."""
    response = section.response
    after = response.observed * response.factor
    effect = np.ones_like(after) if section.terrain_effect is None else section.terrain_effect
    places = {**dict(zip("abmn", response.abmn.T, strict=True)), "x": response.x, "depth": response.depth}
    values = {"before_rhoa_ohm_m": after * effect, "terrain_effect": effect, "after_rhoa_ohm_m": after}
    return _csv({**places, "resistance_ohm": response.observed, **values})


def model_vtk(section: Section) -> str:
    """Return the cells as a legacy VTK grid in the plane y = 0, with elevation in z."""
    nodes = np.arange(section.x.size).reshape(section.x.shape)
    quads = np.stack([nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:], nodes[:-1, :-1]], axis=-1).reshape(-1, 4)
    lines = ["# vtk DataFile Version 3.0", "fieldkit section", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines.append(f"POINTS {nodes.size} double")
    lines += [f"{x} 0 {z}" for x, z in zip(_texts(section.x), _texts(section.z), strict=True)]
    lines.append(f"CELLS {len(quads)} {5 * len(quads)}")
    lines += ["4 " + " ".join(map(str, quad)) for quad in quads.tolist()]
    lines += [f"CELL_TYPES {len(quads)}", *[str(_VTK_QUAD)] * len(quads), f"CELL_DATA {len(quads)}"]
    for name, values in _cell_values(section).items():
        if np.isfinite(values).all():
            lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", *_texts(values)]
    return "\n".join(lines) + "\n"


def _cell_values(section: Section) -> dict[str, Floats]:
    unknown = np.full_like(section.resistivity, np.nan)
    return {
        "resistivity_ohm_m": section.resistivity,
        "chargeability_mv_v": unknown if section.chargeability is None else 1000 * section.chargeability,
        "coverage": section.coverage,
        "opacity": section.opacity,
        **({} if section.change is None else {"change_percent": 100 * (section.change - 1)}),
    }


def _csv(columns: dict[str, Floats | Ints]) -> str:
    rows = formatted_rows([values.ravel() for values in columns.values()], _DIGITS)
    return "".join(",".join(row) + "\n" for row in (columns, *rows))


def _texts(values: Floats) -> list[str]:
    return [f"{value:.{_DIGITS}g}" for value in values.ravel().tolist()]
