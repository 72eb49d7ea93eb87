"""A section's readings, drawn where a pseudosection places them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm

from fieldkit.imaging.section import Section
from fieldkit.survey.types import Bools, Floats


def line_ends(section: Section) -> tuple[float, float]:
    return float(section.x.min()), float(section.x.max())


def by_array(section: Section) -> dict[str, Bools]:
    """Dipole-dipole and Wenner see terrain and bodies in opposite ways, so each kind gets its own panels."""
    places = np.full(max(section.response.abmn.max(), section.electrode_numbers.max()) + 1, np.nan)
    places[section.electrode_numbers] = section.electrode_x
    current, potential = (np.sort(places[dipoles]).T for dipoles in np.hsplit(section.response.abmn, 2))
    apart = ((current[1] < potential[0]) | (potential[1] < current[0])) & np.isfinite(current[1] + potential[1])
    return {"Dipole-dipole": apart, "Other arrays": ~apart} if 0.1 < apart.mean() < 0.9 else {"": np.ones_like(apart)}


def draw_readings(axes: Axes, section: Section, rows: Bools, values: Floats, scale: ScalarMappable, title: str) -> None:
    """Draw each reading one spacing wide, over the depths of the levels next to it."""
    x, depth, values = section.response.x[rows], section.response.depth[rows], values[rows]
    spacing = float(np.median(np.diff(np.unique(section.electrode_x))))
    half = max(np.diff(np.unique(depth), prepend=0).max() / 2, spacing / 7)
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (spacing / 2, half)
    order = np.argsort(depth, kind="stable")
    boxes = np.column_stack([x, depth])[order, None] + corners
    colours = scale.to_rgba(np.where((values > 0) | (not isinstance(scale.norm, LogNorm)), values, np.nan)[order])
    axes.add_collection(PolyCollection(list(boxes), facecolors=colours, edgecolors="face", linewidths=0.3))
    axes.set(xlim=line_ends(section), ylim=(depth.max() + half, 0), ylabel="Depth (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(title, loc="left", fontsize=10)
