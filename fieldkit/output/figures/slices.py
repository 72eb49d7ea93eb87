"""A 3D image as slices and vertical cuts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fieldkit.ert.slicing import Drawn, Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, WIDTH_INCHES, Page, PageWords, paper_room
from fieldkit.output.figures.quantities import Coloured, quantities, uncertainty_factor
from fieldkit.output.figures.scales import (
    INCHES_A_METRE,
    LARGEST_ROOM,
    SCALE_WORDS_INCHES,
    scale_that_fits,
    scale_words,
)
from fieldkit.output.figures.truth import TruthKey, draw_truth_on_slice
from fieldkit.output.placed_truth import on_volume
from fieldkit.output.words import as_shown
from fieldkit.style import Style
from fieldkit.survey.types import Floats

_SLICES_INCHES = 7.0
_GAP_INCHES, _CUT_GAP_INCHES, _TITLE_INCHES = 0.2, 0.75, 0.28
_CUT_INCHES = (0.9, 3.0)
_DIGIT_INCHES = 0.075
_BOX = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
_LETTERS: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "bbox": _BOX}


def draw_slices(volume: Volume, slicing: Slicing | None = None, style: Style | None = None) -> Page:
    """Draw resistivity, and any change and IP: maps at true scale from the top down, and under them the cuts."""
    slicing, (resistivity, *others), style = slicing or Slicing(), quantities(volume, style), style or Style()
    fewer = slicing.through(volume, 4, style.depth) if others else None
    shown = [(resistivity, slicing.through(volume, 8, style.depth)), *((one, fewer) for one in others if fewer)]
    sheets = [[one] for one in shown] if style.paper else [shown]
    first, *further = (_page(volume, sheet, image_words(volume)[0], style, faded=True) for sheet in sheets)
    return first.followed_by(*further)


def draw_slice_uncertainty(volume: Volume, slicing: Slicing | None = None, style: Style | None = None) -> Page:
    """Draw the factor that two deviations of ln ρ make, unfaded."""
    caption, style = (
        tr("This is an estimate, not a limit. The error can be larger in and under a thin layer."),
        style or Style(),
    )
    drawn = (slicing or Slicing()).through(volume, 8, style.depth)
    return _page(volume, [(uncertainty_factor(volume), drawn)], [caption], style, faded=False)


def draw_slice_into(axes: Axes, one: Slice, style: Style, quantity: Coloured | None = None) -> Coloured:
    """Draw one quantity of a map or a cut, by default resistivity, and return it for a colour bar."""
    _paint(axes, one, quantity := quantity or next(quantities(one.volume, style)), style, True, as_shown(one.name))
    axes.ticklabel_format(useOffset=False, style="plain")
    if one.distance is None:
        _mark_map(axes, one.volume, one, ())
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set(xlabel=tr("Distance (m)"), ylabel=_mark_cut(axes, one.volume, one), ylim=_levels([one], style))
    draw_truth_on_slice(axes, style.truth, one)
    return quantity


def slice_size(one: Slice, style: Style) -> tuple[float, float]:
    """Return the metres across and up that `draw_slice_into` shows."""
    bottom, top = _extent(one)[2:] if one.distance is None else _levels([one], style)
    return _length(one), top - bottom


class _Block:
    """The slices, the cuts and the colour bar of one quantity, which are `inches` high together.

    They fill the `room` across the page, unless the style has a scale.
    """

    def __init__(self, quantity: Coloured, drawn: Drawn, style: Style, faded: bool, room: float) -> None:
        self.quantity, self.drawn, self.style, self.faded = quantity, drawn, style, faded
        west, east, south, north = _extent(drawn.slices[0])
        # Map coordinates are long, and the first column's need more room than the page's margin.
        self._indent = max(0.0, _label_inches(south, north) - 0.4)
        room, self._levels = room - self._indent, _levels(drawn.cuts, style)
        metres, count = self._levels[1] - self._levels[0], len(drawn.slices)
        if style.scale:
            self._inches_a_metre, self.stretch = (size := INCHES_A_METRE / style.scale), style.exaggeration or 1
            self._width, self._height = size * (east - west), size * (north - south)
            self._columns = int(np.clip((room + _GAP_INCHES) // (max(self._width, 1) + _GAP_INCHES), 1, count))
            self._cut_columns = 2 if size * _longest_pair(drawn.cuts) + _CUT_GAP_INCHES <= room else 1
        else:
            self._columns, _, self._width, self._height = _arrange(count, (north - south) / (east - west), room)
            self._cut_columns, self._inches_a_metre, self.stretch = _arrange_cuts(drawn.cuts, metres, room, style)
        self._slices_inches = -(-count // self._columns) * (self._height + _TITLE_INCHES) + AXIS_INCHES
        self._cut_height = metres * self._inches_a_metre * self.stretch
        self._cut_pitch = _TITLE_INCHES + self._cut_height + AXIS_INCHES
        self.inches = self._slices_inches + -(-len(drawn.cuts) // self._cut_columns) * self._cut_pitch + BAR_INCHES
        self.least_width = self._indent + max(self._width, self._inches_a_metre * max(map(_length, drawn.cuts)))

    def draw(self, page: Page, top: float) -> None:
        (slices, cuts, _), columns, width, height = self.drawn, self._columns, self._width, self._height
        for number, one in enumerate(slices):
            row, column = divmod(number, columns)
            down = top + _TITLE_INCHES + row * (height + _TITLE_INCHES)
            axes = page.panel(
                down, height, self._indent + column * (max(width, bool(self.style.scale)) + _GAP_INCHES), width
            )
            _paint(axes, one, self.quantity, self.style, self.faded, as_shown(one.name))
            _mark_map(axes, one.volume, one, cuts)
            draw_truth_on_slice(axes, self.style.truth, one)
            _number(axes, width, height, "x (m)" * (number + columns >= len(slices)), "" if column else "y (m)")
        lengths = [_length(cut) * self._inches_a_metre for cut in cuts]
        for number, (letter, cut) in enumerate(zip(ascii_uppercase, cuts, strict=False)):
            row, column = divmod(number, self._cut_columns)
            down = top + self._slices_inches + row * self._cut_pitch + _TITLE_INCHES
            left = self._indent + column * (lengths[number - 1] + _CUT_GAP_INCHES)
            axes = page.panel(down, self._cut_height, left, lengths[number])
            _paint(
                axes, cut, self.quantity, self.style, self.faded, tr("{start} to {end}", start=letter, end=letter + "'")
            )
            axes.set_ylim(self._levels)
            upward = _mark_cut(axes, cut.volume, cut)
            draw_truth_on_slice(axes, self.style.truth, cut)
            _number(
                axes, lengths[number], self._cut_height, tr("From {start} (m)", start=letter), upward, _CUT_GAP_INCHES
            )
        self.quantity.draw_bar(page.bar(top + self.inches - BAR_INCHES))


def _page(
    volume: Volume, shown: Sequence[tuple[Coloured, Drawn]], caption: Sequence[str], style: Style, faded: bool
) -> Page:
    title, cautions, drawn = volume.name or tr("Depth slices"), image_words(volume)[1], shown[0][1]
    counts = {"readings": volume.readings_used, "electrodes": len(volume.electrodes)}
    key = [
        tr(
            "{readings:# reading|# readings} on {electrodes:# electrode|# electrodes} (dots). "
            "The cuts follow the dashed lines.",
            **counts,
        )
    ]
    if faded:
        key.append(
            tr("Poorly resolved ground is left blank.") if style.clip else tr("Poorly resolved ground is faded.")
        )
    lines = [
        tr("{letter} runs {way}", letter=letter, way=cut.name)
        for letter, cut in zip(ascii_uppercase, drawn.cuts, strict=False)
    ]
    caption = [*caption, " ".join(key), Notice("common.sentences", parts=[*lines, *drawn.missed])]
    truth = TruthKey(on_volume(style.truth, volume))
    caption += truth.notices

    def arranged(style: Style) -> tuple[list[_Block], float]:
        paper = paper_room(style) if style.scale else None
        room = paper[0] if paper else max(WIDTH_INCHES, _Block(*shown[0], style, faded, WIDTH_INCHES).least_width)
        return [_Block(*one, style, faded, room) for one in shown], room

    def fits(style: Style) -> bool:
        (blocks, room), (widest, highest) = arranged(style), paper_room(style) or LARGEST_ROOM
        words = PageWords(title, caption, style, cautions, width=room).inches + SCALE_WORDS_INCHES + truth.inches
        return blocks[0].least_width <= widest and words + sum(block.inches for block in blocks) <= highest

    scale, notices = scale_that_fits(style, fits)
    blocks, room = arranged(replace(style, scale=scale))
    notes = scale_words(style, scale)
    if (stretch := blocks[0].stretch) != 1:
        notes.append(tr("The cuts are exaggerated ×{factor:g}.", factor=stretch))
    *tops, inches = accumulate((block.inches for block in blocks), initial=0.0)
    page = Page(title, inches + truth.inches, caption, style, cautions=cautions, notes=[" ".join(notes)], width=room)
    page.notices = notices
    for block, top in zip(blocks, tops, strict=True):
        block.draw(page, top)
    truth.draw(page, inches)
    return page


def _levels(cuts: Sequence[Slice], style: Style) -> tuple[float, float]:
    """Return the lowest and the highest elevation that the cuts show."""
    extents = np.array([_extent(cut) for cut in cuts])
    grounds = [cut.volume.elevation(cut.x[0], cut.y[0]).min() for cut in cuts]
    return min(grounds) - style.depth if style.depth else extents[:, 2].min(), extents[:, 3].max()


def _longest_pair(cuts: Sequence[Slice]) -> float:
    return max(sum(map(_length, cuts[at : at + 2])) for at in range(0, len(cuts), 2))


def _arrange(count: int, shape: float, room: float) -> tuple[int, int, float, float]:
    """Return the columns and rows that give the largest panels of this height over width, and their inches."""
    options = []
    for columns in range(1, count + 1):
        rows = -(-count // columns)
        tallest = _SLICES_INCHES * min(1, 0.4 + count / 10) / rows - _TITLE_INCHES
        width = min((room + _GAP_INCHES) / columns - _GAP_INCHES, max(tallest, 0.5) / shape)
        options.append((columns, rows, width, width * shape))
    return max(options, key=lambda option: option[2] / np.sqrt(option[0] * option[1]))


def _arrange_cuts(cuts: Sequence[Slice], height: float, room: float, style: Style) -> tuple[int, float, float]:
    """Return how many stand side by side, their one scale in inches a metre, and its vertical exaggeration."""
    in_pairs, height = (room - _CUT_GAP_INCHES) / _longest_pair(cuts), height * (style.exaggeration or 1)
    columns = 2 if len(cuts) > 1 and in_pairs * height >= _CUT_INCHES[0] else 1
    scale = min(in_pairs if columns == 2 else room / max(map(_length, cuts)), _CUT_INCHES[1] / height)
    return columns, scale, style.exaggeration or int(np.ceil(_CUT_INCHES[0] / (scale * height)))


def _extent(one: Slice) -> tuple[float, float, float, float]:
    across, upward = (one.x[0], one.y[:, 0]) if one.distance is None else (one.distance, one.z[:, 0])
    half_across, half_up = (across[1] - across[0]) / 2, (upward[1] - upward[0]) / 2
    return across[0] - half_across, across[-1] + half_across, upward[0] - half_up, upward[-1] + half_up


def _length(cut: Slice) -> float:
    return _extent(cut)[1] - _extent(cut)[0]


def _paint(axes: Axes, one: Slice, panel: Coloured, style: Style, faded: bool, title: str) -> None:
    shares = one.sample(np.reshape(panel.scale.norm(panel.values.ravel()), panel.values.shape))
    pixels = panel.scale.cmap(np.nan_to_num(shares), bytes=True)
    is_cut_off = np.isnan(shares) | (one.depth > (style.depth if style.depth and one.distance is not None else np.inf))
    opacity = one.opacity >= 0.5 if style.clip else one.opacity
    pixels[..., 3] = np.rint(255 * np.where(is_cut_off, 0, opacity if faded else 1))
    extent = _extent(one)
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", interpolation="none")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    places = (one.x, one.y) if one.distance is None else (np.broadcast_to(one.distance, one.z.shape), one.z)
    panel.draw_contours(axes, *places, shares, is_cut_off | (one.opacity < 0.5), style)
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
        return tr("Elevation (m)")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda z, _: f"{abs(z):g}"))
    return tr("Depth (m)")


def _draw_dots(axes: Axes, volume: Volume, x: Floats, y: Floats, clipped: bool = True) -> None:
    size = float(np.clip(25 / np.sqrt(len(volume.electrodes)), 1.2, 3))
    axes.plot(x, y, "o", markersize=size, color="black", mec="white", mew=size / 8, clip_on=clipped or not len(x))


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
