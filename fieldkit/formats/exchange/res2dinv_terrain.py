"""The heights in a Res2DInv file: a topography block after the readings, or elevations in the rows."""

from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.formats.decoding.blocks import Cursor
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.text import InputFile, quoted
from fieldkit.formats.exchange import geotomo
from fieldkit.survey import corrections
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.survey import Survey
from fieldkit.survey.terrain import drape, horizontal_distances
from fieldkit.survey.types import Floats
from fieldkit.wording import rounded

HORIZONTAL, ALONG_GROUND = 1, 2
_SAME_M = 1e-3


def with_block(survey: Survey, cursor: Cursor, x_kind: int | None) -> Survey:
    """Read what follows the readings and lay the line on it. `x_kind` is how a general array measures its x."""
    file = cursor.file
    if geotomo.heading_ahead(cursor, "topo"):
        cursor.next()
    cells = cursor.peek()
    if cells and is_number(cells[0]) and (kind := geotomo.choice(cursor, "the topography flag", (0, 1, 2))):
        start = cursor.line
        block = cursor.block(cursor.count("the number of topography points"), "topography point", ("x", "z"))
        if (blank := np.isnan(block.values).any(axis=1)).any():
            raise file.error("this topography point lacks a number. Fill it in.", int(block.lines[blank.argmax()]))
        following = cursor.peek()
        if len(following) > 1 and all(map(is_number, following)) and set(following) != {"0"}:
            raise file.error("more topography points follow than are announced. Correct the count.", cursor.line + 1)
        if len(block.lines):
            try:
                survey = _draped(file, survey, block.values[np.argsort(block.values[:, 0])], kind, x_kind or kind)
            except InputError as error:
                raise file.error(f"in the topography, {error}", start) from error
    note_unread(cursor)
    return survey


def note_unread(cursor: Cursor) -> None:
    """Say so if blocks such as fixed regions or a water layer follow."""
    while cells := cursor.next():
        if (len(cells) > 1 and set(cells) != {"0"}) or not is_number(cells[0]):
            cursor.file.warn(f"nothing is used from line {cursor.line} on, which starts {quoted(' '.join(cells))}.")
            return


def _draped(file: InputFile, survey: Survey, points: Floats, kind: int, x_kind: int) -> Survey:
    distances, heights = points.T
    x = survey.electrodes.positions[~survey.electrodes.remote, 0]
    # Points listed at the electrodes are in the electrodes' own distances, whatever the two flags say.
    if kind != x_kind and not np.isin(distances.round(3), x.round(3)).all():
        if kind == ALONG_GROUND:
            distances = horizontal_distances(distances, heights)
        else:
            distances = distances[0] + np.append(0, np.cumsum(np.hypot(np.diff(distances), np.diff(heights))))
        kind = x_kind
    if x.min() < distances[0] - _SAME_M or x.max() > distances[-1] + _SAME_M:
        file.warn(
            f"the topography covers {rounded(distances[0], 6)} to {rounded(distances[-1], 6)} m and the electrodes "
            f"{rounded(x.min(), 6)} to {rounded(x.max(), 6)} m. The ground is taken as level beyond it."
        )
    laid = _laid(survey.electrodes, distances, heights, kind == ALONG_GROUND)
    return corrections.correct(survey, [corrections.positions(laid, "the file's topography")])


def with_taped_rows(file: InputFile, survey: Survey) -> Survey:
    """Draw electrodes together whose rows give an elevation and a distance along the ground."""
    x, _, z = survey.electrodes.positions[~survey.electrodes.remote].T
    try:
        laid = _laid(survey.electrodes, x, z, along_ground=True)
    except InputError:
        file.warn("x is said to run along the ground, but the heights are too steep for that; it is taken as level.")
        return survey
    return corrections.correct(survey, [corrections.positions(laid, "the file's distances along the ground")])


def _laid(electrodes: Electrodes, distances: Floats, heights: Floats, along_ground: bool) -> Electrodes:
    # Arrays with an offset stand in two rows, which share one profile.
    in_line = replace(electrodes, positions=electrodes.positions * [1, 0, 1])
    laid = drape(in_line, distances, heights, along_ground=along_ground)
    places = laid.positions.copy()
    places[:, 1] = electrodes.positions[:, 1]
    keeps_height = electrodes.remote & (electrodes.positions[:, 2] != 0)
    places[keeps_height, 2] = electrodes.positions[keeps_height, 2]
    return replace(laid, positions=places)
