"""A 3D image as slices and vertical cuts."""

from collections.abc import Sequence
from itertools import accumulate
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fieldkit.ert.slicing import Drawn, Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.notices import Notice
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, WIDTH_INCHES, Page
from fieldkit.output.figures.quantities import Coloured, quantities, uncertainty_factor
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.wording import counted

_SLICES_INCHES = 7.0
_GAP_INCHES, _CUT_GAP_INCHES, _TITLE_INCHES = 0.2, 0.75, 0.28
_CUT_INCHES = (0.9, 3.0)
_DIGIT_INCHES = 0.075
_BOX = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
_LETTERS: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "bbox": _BOX}


def draw_slices(volume: Volume, slicing: Slicing | None = None, style: Style | None = None) -> Figure:
    """Draw resistivity, and any change and IP: maps at true scale from the top down, and under them the cuts."""
    slicing, (resistivity, *others) = slicing or Slicing(), quantities(volume, style)
    fewer = slicing.through(volume, 4) if others else None
    blocks = [_Block(resistivity, slicing.through(volume)), *(_Block(one, fewer) for one in others if fewer)]
    return _page(volume, blocks, as_shown(volume.verdict))


def draw_slice_uncertainty(volume: Volume, slicing: Slicing | None = None, style: Style | None = None) -> Figure:
    """Draw the factor that two deviations of ln ρ make, unfaded."""
    caption = "A guide, not a bound: the error can be larger in and under a thin layer."
    block = _Block(uncertainty_factor(volume), (slicing or Slicing()).through(volume), faded=False)
    return _page(volume, [block], caption)


class _Block:
    """The slices, the cuts and the colour bar of one quantity, which are `inches` high together."""

    def __init__(self, quantity: Coloured, drawn: Drawn, faded: bool = True) -> None:
        self.quantity, self.drawn, self.faded = quantity, drawn, faded
        west, east, south, north = _extent(drawn.slices[0])
        # Map coordinates are long, and the first column's need more room than the page's margin.
        self._indent = max(0.0, _label_inches(south, north) - 0.4)
        room, extents = WIDTH_INCHES - self._indent, np.array([_extent(cut) for cut in drawn.cuts])
        self._columns, rows, self._width, self._height = _arrange(
            len(drawn.slices), (north - south) / (east - west), room
        )
        self._slices_inches = rows * (self._height + _TITLE_INCHES) + AXIS_INCHES
        self._levels = extents[:, 2].min(), extents[:, 3].max()
        metres = self._levels[1] - self._levels[0]
        self._cut_columns, self._inches_a_metre, self.stretch = _arrange_cuts(drawn.cuts, metres, room)
        self._cut_height = metres * self._inches_a_metre * self.stretch
        self._cut_pitch = _TITLE_INCHES + self._cut_height + AXIS_INCHES
        self.inches = self._slices_inches + -(-len(drawn.cuts) // self._cut_columns) * self._cut_pitch + BAR_INCHES

    def draw(self, page: Page, top: float) -> None:
        (slices, cuts, _), columns, width, height = self.drawn, self._columns, self._width, self._height
        for number, one in enumerate(slices):
            row, column = divmod(number, columns)
            down = top + _TITLE_INCHES + row * (height + _TITLE_INCHES)
            axes = page.panel(down, height, self._indent + column * (width + _GAP_INCHES), width)
            _paint(axes, one, self.quantity, self.faded, one.name)
            _mark_map(axes, one.volume, one, cuts)
            _number(axes, width, height, "x (m)" * (number + columns >= len(slices)), "" if column else "y (m)")
        lengths = [_length(cut) * self._inches_a_metre for cut in cuts]
        for number, (letter, cut) in enumerate(zip(ascii_uppercase, cuts, strict=False)):
            row, column = divmod(number, self._cut_columns)
            down = top + self._slices_inches + row * self._cut_pitch + _TITLE_INCHES
            left = self._indent + column * (lengths[number - 1] + _CUT_GAP_INCHES)
            axes = page.panel(down, self._cut_height, left, lengths[number])
            _paint(axes, cut, self.quantity, self.faded, f"{letter} to {letter}'")
            axes.set_ylim(self._levels)
            upward = _mark_cut(axes, cut.volume, cut)
            _number(axes, lengths[number], self._cut_height, f"From {letter} (m)", upward, _CUT_GAP_INCHES)
        self.quantity.draw_bar(page.bar(top + self.inches - BAR_INCHES))


def _page(volume: Volume, blocks: Sequence[_Block], caption: str) -> Figure:
    first = blocks[0]
    scale = "at true scale" if first.stretch == 1 else f"exaggerated ×{first.stretch}"
    key = (
        f"{counted(volume.readings_used, 'reading')} on {counted(len(volume.electrodes), 'electrode')} (dots). "
        f"The cuts follow the dashed lines, {scale}."
        f"{' Ground that the layout hardly sees is faded.' * first.faded}"
    )
    lines = [f"{letter} runs {cut.name}" for letter, cut in zip(ascii_uppercase, first.drawn.cuts, strict=False)]
    words = [caption, key, Notice("common.sentences", parts=[*lines, *first.drawn.missed])]
    *tops, inches = accumulate((block.inches for block in blocks), initial=0.0)
    page = Page(volume.name or "Depth slices", inches, words)
    for block, top in zip(blocks, tops, strict=True):
        block.draw(page, top)
    return page


def _arrange(count: int, shape: float, room: float) -> tuple[int, int, float, float]:
    """Return the columns and rows that give the largest panels of this height over width, and their inches."""
    options = []
    for columns in range(1, count + 1):
        rows = -(-count // columns)
        tallest = _SLICES_INCHES * min(1, 0.4 + count / 10) / rows - _TITLE_INCHES
        width = min((room + _GAP_INCHES) / columns - _GAP_INCHES, max(tallest, 0.5) / shape)
        options.append((columns, rows, width, width * shape))
    return max(options, key=lambda option: option[2] / np.sqrt(option[0] * option[1]))


def _arrange_cuts(cuts: Sequence[Slice], height: float, room: float) -> tuple[int, float, int]:
    """Return how many stand side by side, their one scale in inches a metre, and its vertical exaggeration."""
    lengths = list(map(_length, cuts))
    in_pairs = (room - _CUT_GAP_INCHES) / max(sum(lengths[at : at + 2]) for at in range(0, len(cuts), 2))
    columns = 2 if len(cuts) > 1 and in_pairs * height >= _CUT_INCHES[0] else 1
    scale = min(in_pairs if columns == 2 else room / max(lengths), _CUT_INCHES[1] / height)
    return columns, scale, int(np.ceil(_CUT_INCHES[0] / (scale * height)))


def _extent(one: Slice) -> tuple[float, float, float, float]:
    across, upward = (one.x[0], one.y[:, 0]) if one.distance is None else (one.distance, one.z[:, 0])
    half_across, half_up = (across[1] - across[0]) / 2, (upward[1] - upward[0]) / 2
    return across[0] - half_across, across[-1] + half_across, upward[0] - half_up, upward[-1] + half_up


def _length(cut: Slice) -> float:
    return _extent(cut)[1] - _extent(cut)[0]


def _paint(axes: Axes, one: Slice, panel: Coloured, faded: bool, title: str) -> None:
    shares = one.sample(np.reshape(panel.scale.norm(panel.values.ravel()), panel.values.shape))
    pixels = panel.scale.cmap(np.nan_to_num(shares), bytes=True)
    pixels[..., 3] = np.rint(255 * np.where(np.isnan(shares), 0, one.opacity if faded else 1))
    extent = _extent(one)
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", interpolation="none")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_title(title, loc="left", fontsize=9, pad=3, y=1)


def _mark_map(axes: Axes, volume: Volume, one: Slice, cuts: Sequence[Slice]) -> None:
    _draw_dots(axes, volume, *volume.electrodes[:, :2].T)
    depth = np.where(one.is_over_cells, one.depth, np.nan)
    if (depth < 0).any() and (depth > 0).any():
        # Air is as white as faded ground, so the line where the slice comes out of the ground is drawn.
        axes.contour(one.x, one.y, depth, [0], colors="black", linewidths=0.8)
    for letter, cut in zip(ascii_uppercase, cuts, strict=False):
        ends = np.array([cut.x[0, [0, -1]], cut.y[0, [0, -1]]]).T
        axes.plot(*ends.T, linestyle=(0, (4, 4)), color="black", gapcolor="white", linewidth=0.5)
        for name, (end, other) in {letter: ends, f"{letter}'": ends[::-1]}.items():
            inward = tuple(7 * (other - end) / np.linalg.norm(other - end))
            axes.annotate(name, tuple(end), inward, textcoords="offset points", **_LETTERS)


def _mark_cut(axes: Axes, volume: Volume, cut: Slice) -> str:
    """Draw the ground, and the electrodes that lie within a cell of the cut. Return the name of the vertical axis."""
    assert cut.distance is not None
    ground = volume.elevation(cut.x[0], cut.y[0])
    axes.plot(cut.distance, ground, color="black", linewidth=0.8, clip_on=False)
    axes.spines[["top", "right"]].set_visible(False)
    along, aside = cut.beside(volume.electrodes).T
    near = (
        (np.abs(aside) <= np.median(np.diff(volume.along))) & (along >= cut.distance[0]) & (along <= cut.distance[-1])
    )
    _draw_dots(axes, volume, along[near], volume.electrodes[near, 2], clipped=False)
    if np.abs(ground).max() > 1e-6:
        return "Elevation (m)"
    axes.yaxis.set_major_formatter(FuncFormatter(lambda z, _: f"{abs(z):g}"))
    return "Depth (m)"


def _draw_dots(axes: Axes, volume: Volume, x: Floats, y: Floats, clipped: bool = True) -> None:
    size = float(np.clip(25 / np.sqrt(len(volume.electrodes)), 1.2, 3))
    axes.plot(x, y, "o", markersize=size, color="black", mec="white", mew=size / 8, clip_on=clipped)


def _number(axes: Axes, width: float, height: float, across: str, upward: str, gap: float = _GAP_INCHES) -> None:
    """Number the axes that have a name. No number reaches into the room of the next panel's."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    label = _label_inches(left, right)
    spare = max(0.0, label - gap + _DIGIT_INCHES) / 2 * (right - left) / width
    axes.set_xticks(_ticks(left + spare, right - spare, (label + 0.2) * (right - left) / width))
    axes.set_yticks(_ticks(bottom, top, 0.25 * (top - bottom) / height))
    for axis in (axes.xaxis, axes.yaxis):
        if not isinstance(axis.get_major_formatter(), FuncFormatter):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 6) + 0.0:.10g}"))
    axes.tick_params(labelsize=8, labelbottom=bool(across), labelleft=bool(upward))
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(upward, fontsize=9)
    axes.yaxis.set_label_coords(-(_label_inches(bottom, top) + 0.14) / width, 0.5)


def _label_inches(low: float, high: float) -> float:
    decimals = 2 * (high - low < 8) + (high - low < 0.8)
    return _DIGIT_INCHES * (max(len(f"{low:.0f}"), len(f"{high:.0f}")) + decimals)


def _ticks(low: float, high: float, least_step: float) -> Floats:
    """Return round numbers, or if none of that step lies within, the roundest one that does."""
    decade = 10 ** np.floor(np.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    if len(ticks := step * np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1)):
        return ticks
    return np.array(
        [tick for tick in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= tick <= high][:1]
    )
