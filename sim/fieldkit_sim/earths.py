"""The earths that the simulator has built in."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldkit.formats.model import read_model
from fieldkit.survey.burial import burial_of
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import along_line
from fieldkit.survey.types import Floats
from fieldkit_sim.ground import Ground, Sphere, SphereGround, ground_under, has_holes, is_plain, is_section

DEFAULT_EARTH = Earth((Layer(100, thickness=2, chargeability=0.005), Layer(300, chargeability=0.02)))
"""What lies under a simulator that is given no other earth."""

_RELIEF = 0.085  # Of the line's length, which makes the steepest slope about 17 degrees.
_AREA_SLOPE = 0.1
_BEDROCK = Layer(250, chargeability=0.003)
_BODY_RESISTIVITY, _BODY_CHARGEABILITY = 20.0, 0.06
_MOUND_HEIGHT = 0.15  # Of the width of the area, which makes the steepest slope about 28 degrees.
_MOUND_POINTS = 21
_CREST = 0.45
# On a long roll-along the body stays within reach of one spread.
_MOST_GAPS = 47
# On a short line it stays wide and thick enough for the spacing to resolve.
_FEWEST_GAPS = 29


def chosen_earth(model: Path | None) -> Earth:
    return DEFAULT_EARTH if model is None else read_model(model)


def ridge_heights(electrodes: Electrodes) -> Electrodes:
    """Return the electrodes draped over the hillside, or the same object if they already have heights."""
    on_line = is_section(electrodes)
    if _has_heights(electrodes):
        return electrodes
    positions = electrodes.positions.copy()
    if not on_line:
        # Only under a plane is there a closed form for any layout.
        positions[:, 2] = np.round(_AREA_SLOPE * (positions[:, 0] - positions[~electrodes.remote, 0].min()), 3)
        return replace(electrodes, positions=positions)
    x, _ = _profile(electrodes)
    length = x[-1] - x[0]
    share = np.clip((along_line(electrodes, electrodes.positions) - x[0]) / length, 0, 1)
    shape = np.exp(-(((share - _CREST) / 0.27) ** 2)) + 0.3 * share
    positions[:, 2] = np.round(_RELIEF * length * shape, 3)
    return replace(electrodes, positions=positions)


def mound_heights(electrodes: Electrodes) -> Electrodes:
    """Return the electrodes with the terrain of a mound amid them. A line gets the hillside."""
    if is_section(electrodes) or _has_heights(electrodes):
        return ridge_heights(electrodes)
    low, high = _corners(electrodes)
    width = (high - low).min()

    def raised(places: Floats) -> Floats:
        share = np.minimum(np.linalg.norm(places[:, :2] - (low + high) / 2, axis=1) / (0.45 * width), 1)
        return np.column_stack([places[:, :2], np.round(_MOUND_HEIGHT * width * np.cos(np.pi / 2 * share) ** 2, 3)])

    grid = np.stack(np.meshgrid(*np.linspace(low, high, _MOUND_POINTS).T), axis=-1).reshape(-1, 2)
    return replace(electrodes, positions=raised(electrodes.positions), terrain=raised(grid))


def _has_heights(electrodes: Electrodes) -> bool:
    heights = np.nan_to_num(electrodes.positions[~electrodes.remote, 2])
    return bool(heights.any() or len(electrodes.terrain) or electrodes.water or has_holes(electrodes))


def _corners(electrodes: Electrodes) -> tuple[Floats, Floats]:
    places = electrodes.positions[~electrodes.remote, :2]
    return places.min(axis=0), places.max(axis=0)


def ridge_ground(electrodes: Electrodes) -> Ground:
    """Return the ground of ``sim://ridge`` and ``sim://mound`` under electrodes that have their heights."""
    if not (has_holes(electrodes) or is_section(electrodes)) and is_plain(electrodes):
        return SphereGround(_BEDROCK, ridge_sphere(electrodes), electrodes)
    return ground_under(electrodes, ridge_blocks(electrodes))


def ridge_blocks(electrodes: Electrodes) -> Earth:
    """Return that ground as layers and blocks, to which more can be added. A box stands in for the sphere."""
    if has_holes(electrodes):
        return earth_between_holes(electrodes)
    return ridge_earth(electrodes) if is_section(electrodes) else earth_under_terrain(electrodes)


def earth_between_holes(electrodes: Electrodes) -> Earth:
    """Put the body halfway down the holes: in the widest gap of a row, across a single hole, or amid a group."""
    places = electrodes.positions[burial_of(electrodes).in_hole]
    length = float(np.ptp(places[:, 2])) or 1.0
    z = _about(places[:, 2].min() + length / 2, 0.35 * length)
    if not is_section(electrodes):
        (x, y), width = places[:, :2].mean(axis=0), 0.6 * np.ptp(places[:, :2], axis=0).max() or length
        body = Block(_about(x, width), z, _BODY_RESISTIVITY, _BODY_CHARGEABILITY, _about(y, width))
        return Earth((_BEDROCK,), (body,))
    along = np.unique(along_line(electrodes, places))
    gaps = np.diff(along, append=along[-1])
    gap = gaps[widest := gaps.round(3).argmax()]
    x = _about(along[widest] + gap / 2, 0.4 * gap if gap > 0.1 * length else length)
    return Earth((_BEDROCK,), (Block(x, z, _BODY_RESISTIVITY, _BODY_CHARGEABILITY),))


def earth_under_terrain(electrodes: Electrodes) -> Earth:
    """Put the body under the middle of an area, below the lowest electrode."""
    low, high = _corners(electrodes)
    width, (x, y) = (high - low).min(), (low + high) / 2
    z = _about(electrodes.positions[~electrodes.remote, 2].min() - 0.15 * width, 0.2 * width)
    body = Block(_about(x, 0.35 * width), z, _BODY_RESISTIVITY, _BODY_CHARGEABILITY, _about(y, 0.35 * width))
    return Earth((_BEDROCK,), (body,))


def _about(middle: float, size: float) -> tuple[float, float]:
    return float(middle - size / 2), float(middle + size / 2)


def ridge_sphere(electrodes: Electrodes) -> Sphere:
    """Return the body under the middle of a layout that covers an area."""
    places = electrodes.positions[~electrodes.remote]
    radius = 0.2 * float(np.sqrt(np.ptp(places[:, 0]) * np.ptp(places[:, 1])))
    x, y, z = places.mean(axis=0) - [0, 0, 1.5 * radius]
    nearest = float(np.linalg.norm(places - [x, y, z], axis=1).min())
    return Sphere((x, y, z), min(radius, nearest / 1.4), _BODY_RESISTIVITY, _BODY_CHARGEABILITY)


def ridge_earth(electrodes: Electrodes) -> Earth:
    """Return the earth of ``sim://ridge`` under a line that has its heights. Its one block is the body."""
    x, z = _profile(electrodes)
    length = float(x[-1] - x[0])
    gap = length / (len(x) - 1)
    size = min(length, _MOST_GAPS * gap)
    reach = max(size, _FEWEST_GAPS * gap)
    centre = float(x[0]) + 0.5 * length
    half_width = min(0.075 * reach, 0.15 * length)
    sides = (centre - half_width, centre + half_width)
    top = float(np.interp(np.linspace(*sides, 25), x, z).min()) - 0.02 * size
    body = Block(sides, (top - 0.055 * reach, top), _BODY_RESISTIVITY, _BODY_CHARGEABILITY)
    return Earth((Layer(160, thickness=0.02 * size, chargeability=0.004), _BEDROCK), (body,))


def _profile(electrodes: Electrodes) -> tuple[Floats, Floats]:
    places = electrodes.positions[~electrodes.remote]
    x = along_line(electrodes, places)
    order = np.argsort(x)
    return x[order], places[order, 2]
