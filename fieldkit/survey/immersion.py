"""Putting a survey under water or under level ground, and what to say where that is only assumed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey.burial import burial_of, ground_points
from fieldkit.survey.electrodes import Electrodes, Water
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey

# From saturated brine to beyond distilled water, in ohm m.
_LEAST, _MOST = 0.01, 1e6
_FARTHEST_M = 1e5
SURFACE_FACTS = ("water_level", "water_resistivity", "ground_level", "line_electrodes")
"""The names under which files and projects keep the water, the ground level and the length of line electrodes."""


def checked_water(level: float, resistivity: float) -> Water:
    if not (abs(level) <= _FARTHEST_M and _LEAST <= resistivity <= _MOST):
        raise InputError(Notice("burial.water-range", level=level, resistivity=resistivity, least=_LEAST, most=_MOST))
    return Water(float(level), float(resistivity))


def with_water(survey: Survey, level: float, resistivity: float, afloat: bool = False) -> Survey:
    """Flood the ground up to a level. With `afloat`, electrodes under it rise to it, and their places mark the bed."""
    require_positions(survey.electrodes)
    electrodes = replace(survey.electrodes, water=checked_water(level, resistivity))
    burial = burial_of(electrodes)
    if (lowest := ground_points(electrodes)[:, 2].min(initial=np.inf)) > level - burial.tolerance:
        code = "burial.no-bed" if lowest <= level + burial.tolerance else "burial.water-below-ground"
        raise InputError(Notice(code, level=level, lowest=lowest))
    if afloat:
        places = electrodes.positions.copy()
        rising = (burial.depth > burial.tolerance) & ~burial.in_hole & ~burial.afloat
        terrain = np.vstack([electrodes.terrain, places[rising]])
        places[rising, 2] = level
        electrodes = replace(electrodes, positions=places, terrain=terrain)
    return replace(survey, electrodes=electrodes)


def with_ground_level(survey: Survey, metres: float) -> Survey:
    electrodes = survey.electrodes
    require_positions(electrodes)
    highest = np.nanmax(electrodes.positions[survey.in_use & ~electrodes.remote, 2], initial=-np.inf)
    if len(electrodes.terrain):
        raise InputError(Notice("burial.level-with-terrain"))
    if not abs(metres) <= _FARTHEST_M or metres < highest - burial_of(electrodes).tolerance:
        raise InputError(Notice("burial.above-ground", metres=metres, highest=highest))
    return replace(survey, electrodes=replace(electrodes, ground_level=metres))


def assumed_surface(survey: Survey) -> Iterator[str]:
    """Say what is taken for the surface over buried electrodes, if nothing gives it."""
    electrodes = survey.electrodes
    burial = burial_of(electrodes)
    if not (buried := burial.in_hole & survey.in_use).any() or electrodes.ground_level is not None:
        return
    if burial.level is not None:
        yield Notice("burial.level-assumed", count=int(buried.sum()), level=burial.level)
    elif not electrodes.water and len(np.unique(electrodes.positions[buried, :2], axis=0)) == buried.sum() > 2:
        yield Notice("burial.maybe-water", count=int(buried.sum()))


def surface_facts(electrodes: Electrodes) -> dict[str, float]:
    """Return those of `SURFACE_FACTS` that are known."""
    water = (electrodes.water.level, electrodes.water.resistivity) if electrodes.water else (None, None)
    values = zip(SURFACE_FACTS, (*water, electrodes.ground_level, electrodes.length), strict=True)
    return {name: float(value) for name, value in values if value is not None}


def with_surface_facts(electrodes: Electrodes, facts: Mapping[str, float]) -> Electrodes:
    """Undo `surface_facts`. NaN stands for a fact that is not known."""
    level, resistivity, ground, length = (float(facts.get(name, np.nan)) for name in SURFACE_FACTS)
    water = None if np.isnan([level, resistivity]).all() else checked_water(level, resistivity)
    lines = None if np.isnan(length) else length
    check_arguments(line_electrodes=lines)
    return replace(electrodes, water=water, ground_level=ground if np.isfinite(ground) else None, length=lines)
