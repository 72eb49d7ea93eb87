"""Borehole logs, the water table and labels on a picture."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldkit.output.placed_truth import PlacedLog, PlacedTruth
from fieldkit.tui.scenes import Marks, Scene
from fieldkit.tui.styled import text_mark

# More words than this would hide the picture. The cursor still names every unit.
_MOST_LOGS_LABELLED, _MOST_LETTERS = 3, 12


def with_truth(scene: Scene, placed: PlacedTruth) -> Scene:
    """Draw the water table, the labels and each log. Beside a log, the cursor names the unit at its height."""
    water = placed.water
    marks = [] if water is None else [Marks("~", water[:, 0], water[:, 1], joined=bool(np.isfinite(water).all()))]
    marks += [text_mark(f"+{text}"[: 2 * _MOST_LETTERS], x, z) for x, z, text in placed.labels]
    for hole in placed.logs:
        marks += _log_marks(hole, placed, hole.z - scene.down[1], labelled=len(placed.logs) <= _MOST_LOGS_LABELLED)
    if (spots := scene.spots) is None or not placed.logs:
        return replace(scene, marks=(*scene.marks, *marks))
    reach = abs(scene.across[1] - scene.across[0]) / 50

    def describe(spot: int) -> str:
        hole = min(placed.logs, key=lambda one: abs(one.x - spots.x[spot]))
        units = [one.label for one in hole.log.intervals if one.top <= hole.z - spots.y[spot] < one.bottom]
        unit = [f"{hole.log.name}: {label}" for label in units if abs(hole.x - spots.x[spot]) <= reach]
        return " · ".join([*unit, spots.describe(spot)])

    return replace(scene, marks=(*scene.marks, *marks), spots=replace(spots, describe=describe))


def _log_marks(hole: PlacedLog, placed: PlacedTruth, deepest: float, labelled: bool) -> Iterator[Marks]:
    intervals, x = [one for one in hole.log.intervals if one.top < deepest], hole.x
    # Of equal length, so that where two thin units share a row, one label covers the other whole.
    width = min(_MOST_LETTERS, max((len(one.label) for one in intervals), default=0))
    for one in intervals if labelled and width else ():
        yield text_mark(f" {one.label:<{width}.{width}}", x, hole.z - (one.top + min(one.bottom, deepest)) / 2)
    for one in intervals:
        heights, colour = hole.z - np.array([one.top, one.bottom]), placed.truth.colour_of(one).lstrip("#")
        yield Marks("█", np.full(2, x), heights, colour, joined=True)
    if hole.log.water_depth is not None:
        yield text_mark("▽", x, hole.z - hole.log.water_depth)
    yield text_mark(hole.heading[: 2 * _MOST_LETTERS], x, hole.z, lifted=True)
