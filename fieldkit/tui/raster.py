"""A scene as rows of characters, each with an upper and a lower pixel."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len

from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.tui.cursor import Edges
from fieldkit.tui.scenes import ColourScale, Marks, Scene, pixel_of, within
from fieldkit.tui.themes import shades
from fieldkit.wording import printable

PIXELS = "▀"
OWN_INK = -1
# Few distinct colours make long runs of one style, which keeps a redraw quick over SSH.
_COLOUR_STEPS = 32
_OPACITY_STEPS = 5
# Ground fades to grey and is then hatched. Fading to the background would look like one end of the scale.
_FADED, _HATCHED_BELOW, _HATCH, _HATCH_INK = 140, 0.4, "╱", 0x5F5F5F
_PACKED = np.array([1 << 16, 1 << 8, 1])


@dataclass(frozen=True, eq=False)
class Raster:
    """`x` and `y` are the pixels' centres. `colours` are 0xRRGGBB by pixel; `symbols` and `inks`, by character."""

    x: Floats
    y: Floats
    colours: Ints
    symbols: NDArray[np.str_]
    inks: Ints
    has_values: bool

    @classmethod
    def of(cls, scene: Scene, window: tuple[Edges, Edges], columns: int, lines: int, background: Floats) -> Self:
        across, (top, bottom) = window
        if any(marks.lifted for marks in scene.marks) and lines > 2:
            top += (top - bottom) / (lines - 1)
        x, y = _centres(across, columns), _centres((top, bottom), 2 * lines)
        share, opacity = scene.paint(x, y)
        known = np.isfinite(share) & (opacity > 0)
        colours = colours_of(scene.scale, share, opacity, background)
        for level in scene.scale.share(np.array(scene.contours, float)).tolist():
            crossing = _crossing(share > level, known)
            # Half-way to black, or on dark colours to white, so that the ground shows through.
            colours[crossing] = ((colours[crossing] >> 1) & 0x7F7F7F) | (0 if level > 0.3 else 0x808080)
        hatched = (known & (opacity < _HATCHED_BELOW)).reshape(lines, 2, columns).all(axis=1)
        symbols, inks = np.where(hatched, _HATCH, PIXELS), np.where(hatched, _HATCH_INK, OWN_INK)
        raster = cls(
            x, y, colours, symbols, inks, bool(known.any() or (scene.spots and np.isfinite(scene.spots.values).any()))
        )
        for marks in scene.marks:
            raster.add(marks)
        return raster

    def copy(self) -> Self:
        return replace(self, colours=self.colours.copy(), symbols=self.symbols.copy(), inks=self.inks.copy())

    def cells(self, x: Floats, y: Floats) -> tuple[Ints, Ints]:
        """Return the line and the column of each point."""
        return pixel_of(y, self.y) // 2, pixel_of(x, self.x)

    def add(self, marks: Marks) -> None:
        x, y = self._along(marks) if marks.joined else (marks.x, marks.y)
        seen = within(x, self.x) & within(y, self.y)
        lines, columns = self.cells(x[seen], y[seen])
        lines, ink = np.maximum(lines - marks.lifted, 0), OWN_INK if marks.colour is None else int(marks.colour, 16)
        # A wide or combining character would push the rest of its line out of place.
        text = [letter if cell_len(letter) == 1 else "?" for letter in printable(marks.symbol)][: len(self.x)]
        columns = np.minimum(columns, len(self.x) - len(text))
        for offset, letter in enumerate(text):
            self.symbols[lines, columns + offset], self.inks[lines, columns + offset] = letter, ink

    def _along(self, marks: Marks) -> tuple[Floats, Floats]:
        if len(marks.x) < 2:
            return marks.x, marks.y
        steps = np.hypot(np.diff(marks.x) / (self.x[1] - self.x[0]), np.diff(marks.y) / (self.y[1] - self.y[0]))
        reached = np.append(0, np.cumsum(np.nan_to_num(steps)))
        at = np.linspace(0, reached[-1], int(min(2 * reached[-1], 20_000)) + 2)
        return np.interp(at, reached, marks.x), np.interp(at, reached, marks.y)


def colours_of(scale: ColourScale, share: Floats, opacity: Floats, background: Floats) -> Ints:
    """Return each pixel as one number, 0xRRGGBB."""
    known = np.isfinite(share)
    stepped = np.rint(np.where(known, share, 0).clip(0, 1) * _COLOUR_STEPS) / _COLOUR_STEPS
    colour = np.where(known[..., None], shades(scale.anchors, stepped), (background + 128) / 2)
    weight = np.ceil(opacity.clip(0, 1) * _OPACITY_STEPS)[..., None] / _OPACITY_STEPS
    behind = np.where((known & (opacity > 0))[..., None], _FADED, background)
    return np.rint(weight * colour + (1 - weight) * behind).astype(int) @ _PACKED


def _crossing(above: Bools, known: Bools) -> Bools:
    crossing = np.zeros_like(above)
    crossing[1:] |= (above[1:] != above[:-1]) & known[1:] & known[:-1]
    crossing[:, 1:] |= (above[:, 1:] != above[:, :-1]) & known[:, 1:] & known[:, :-1]
    return crossing


def _centres(edges: Edges, count: int) -> Floats:
    return edges[0] + (np.arange(count) + 0.5) * (edges[1] - edges[0]) / count
