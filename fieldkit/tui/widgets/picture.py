"""A scene drawn in half-block characters, with axes, a colour scale, a cursor and zoom."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, zip_longest

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats
from fieldkit.tui.cursor import Edges, PictureCursor
from fieldkit.tui.profiles import profile_scene
from fieldkit.tui.raster import OWN_INK, PIXELS, Raster, colours_of
from fieldkit.tui.scenes import ColourScale, Marks, Scene, pixel_of
from fieldkit.tui.widgets.dialogs import plain
from fieldkit.wording import abridged, printable, rounded

_LINES_AROUND = 3  # The title, the x axis and the colour scale.
_CURSOR_INK, _CURSOR_PAPER = 0xFFFFFF, 0xD7005F
_FAR = 10**9


class SceneView(Widget):
    """Shows a scene or, while there is none, a sentence that says what to do next.

    A screen offers the cursor by listing `CURSOR_KEYS`. The cursor and the zoom stay when another scene is shown.
    """

    @dataclass
    class Moved(Message):
        """The cursor or its region has changed."""

        picture: "SceneView"

    def __init__(self, empty: str = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.scene: Scene | None = None
        self.empty = empty
        self.cursor = PictureCursor()
        self.as_profile = False
        self._drawn_for: object = None
        self._painted: tuple[object, Raster] | None = None
        self._lines: list[Strip] = []
        self._strips: dict[object, Strip] = {}
        self._plain = Style()  # Textual would work it out anew for every line.

    def show(self, scene: Scene | None, empty: str | None = None) -> None:
        self.scene, self.empty, self._painted = scene, self.empty if empty is None else empty, None
        if scene is not None and self.cursor.spot is not None:
            self._put_cursor_on(scene)
        self._redraw()

    @property
    def place(self) -> tuple[float, float] | None:
        """The cursor's x and y, if it is on show."""
        return self.cursor.place if self.scene else None

    @property
    def marked_region(self) -> tuple[float, float, float, float] | None:
        """The least and greatest x, and the least and greatest y, of the marked spots."""
        spots, marked = self.cursor.spots, self.cursor.marked
        if self.scene is None or spots is None or marked is None:
            return None
        x, y = spots.x[marked], spots.y[marked]
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    def steer(self, move: str) -> None:
        """Obey one of `CURSOR_KEYS`."""
        if self.scene is None:
            return
        if (cursor := self.cursor).spot is None:
            self._put_cursor_on(self.scene)
        if move in ("in", "out"):
            cursor.magnify(2 if move == "in" else 0.5)
        elif move == "mark":
            cursor.mark()
        elif move == "profile":
            cursor.step()
            self.as_profile = not self.as_profile
        else:
            along = {"left": -1, "right": 1, "back": -10, "on": 10, "first": -_FAR, "last": _FAR}
            cursor.step(along.get(move, 0), {"up": -1, "down": 1}.get(move, 0))
        self.as_profile &= cursor.spot is not None
        self._redraw_changes()
        self.post_message(self.Moved(self))

    def _put_cursor_on(self, scene: Scene) -> None:
        self.cursor.attach(scene.sampled() if scene.spots is None else scene.spots, scene.across, scene.down)

    def _redraw(self) -> None:
        self._drawn_for = None
        self.refresh()

    def _redraw_changes(self) -> None:
        """Send the terminal only the lines that differ, which as a rule are the cursor's and the heading."""
        if self._drawn_for != (self.size, self.app.theme):
            self._redraw()
            return
        before, self._lines = self._lines, self._draw()
        pairs = enumerate(zip_longest(before, self._lines))
        if changed := [Region(0, y, self.size.width, 1) for y, (old, new) in pairs if old is not new and old != new]:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        state = (self.size, self.app.theme)
        if self._drawn_for != state:
            self._plain, self._drawn_for = self.rich_style, state
            self._lines = self._draw()
        line = self._lines[y] if y < len(self._lines) else Strip([])
        return line.adjust_cell_length(state[0].width, self._plain)

    def _text(self, text: str) -> Segment:
        return Segment(text, self._plain)

    def _draw(self) -> list[Strip]:
        if self.scene is None:
            return self._sentence(self.empty)
        if self.size.width < 24 or self.size.height < _LINES_AROUND + 2:
            return self._sentence(Notice("tui.too-little-room"))
        scene, cursor = self.scene, self.cursor
        window = (scene.across, scene.down) if cursor.spot is None else cursor.window
        heights, ticks = None if cursor.spots is None else cursor.spots.y, None
        if self.as_profile and cursor.spots and cursor.spot is not None:
            scene, heights, ticks = profile_scene(scene, cursor.spots, cursor.spot, window[0])
            window, self._painted = (window[0], scene.down), None
        if ticks is None:
            margin = max(len(_label(edge, window[1], scene)) for edge in window[1]) + 2
        else:
            margin = max(map(len, ticks.values())) + 2
        columns, lines = _fit(scene, self.size.width - margin, self.size.height - _LINES_AROUND, cursor.zoom > 1)
        raster = self._raster(scene, window, columns, lines)
        if heights is not None and cursor.spot is not None:
            raster = self._with_cursor(raster.copy(), heights)
        ticks = ticks or {
            tick: _label(tick, window[1], scene) for tick in _ticks(window[1], max(2, lines // 3), scene).tolist()
        }
        labels = dict(zip(pixel_of(np.array([*ticks]), raster.y) // 2, ticks.values(), strict=True))
        strips = [self._heading(scene.title)]
        known, self._strips = self._strips, {}
        for line in range(lines):
            axis = (f"{labels[line]}┤" if line in labels else "│").rjust(margin)
            rows = (raster.symbols[line], raster.inks[line], *raster.colours[2 * line : 2 * line + 2])
            key = (axis, self.app.theme, *(row.tobytes() for row in rows))
            if (strip := known.get(key)) is None:
                cells = zip(*(row.tolist() for row in rows), strict=True)
                strip = Strip([self._text(axis), *_runs(cells)], margin + columns)
            strips.append(self._strips.setdefault(key, strip))
        along = _ticks(window[0], max(4, columns // 10), scene)
        placed = zip(
            pixel_of(along, raster.x) + margin, (_label(tick, window[0], scene) for tick in along), strict=True
        )
        strips.append(Strip([self._text(_ruler(placed, margin + columns) + " m" * (not scene.counted))]))
        return [*strips, Strip(self._colour_bar(scene.scale, self._note(scene, raster)) if raster.has_values else [])]

    def _raster(self, scene: Scene, window: tuple[Edges, Edges], columns: int, lines: int) -> Raster:
        """Paint only when more than the cursor has moved."""
        wanted = (scene.title, window, columns, lines, self.app.theme)
        if self._painted is None or self._painted[0] != wanted:
            self._painted = (wanted, Raster.of(scene, window, columns, lines, self._background))
        return self._painted[1]

    @property
    def _background(self) -> Floats:
        return np.array(self.background_colors[1].rgb, float)

    def _with_cursor(self, raster: Raster, heights: Floats) -> Raster:
        spots, spot = self.cursor.spots, self.cursor.spot
        assert spots is not None and spot is not None
        if (marked := self.cursor.marked) is not None:
            raster.add(Marks("▪", spots.x[marked], heights[marked]))
        (line,), (column,) = raster.cells(spots.x[[spot]], np.nan_to_num(heights[[spot]]))
        raster.symbols[line, column] = "×" if spots.crossed is not None and spots.crossed[spot] else "┼"
        raster.inks[line, column], raster.colours[2 * line : 2 * line + 2, column] = _CURSOR_INK, _CURSOR_PAPER
        return raster

    def _heading(self, title: str) -> Strip:
        """Return the title, which gives way to the value at the cursor."""
        bold, title, readout = self._plain + Style(bold=True), printable(title), printable(self.readout)
        if not readout:
            return Strip([Segment(abridged(title, self.size.width), bold)])
        room = max(0, self.size.width - cell_len(readout) - 2)
        title = set_cell_size(title, room) if cell_len(title) <= room else f"{set_cell_size(title, room)[:-1]}…"
        return Strip([Segment(title[:room], bold), Segment(f" {readout} ", bold + Style(reverse=True))])

    @property
    def readout(self) -> str:
        """The value at the cursor, and what it belongs to."""
        spots, spot = self.cursor.spots, self.cursor.spot
        if self.scene is None or spots is None or spot is None:
            return ""
        value = float(spots.values[spot])
        parts = [f"{rounded(value)} {self.scene.scale.label}".strip() if np.isfinite(value) else tr("no value")]
        parts.append(spots.describe(spot))
        if (marked := self.cursor.marked) is not None:
            parts.append(tr("{count:,} marked", count=int(marked.sum())))
        elif len(sharing := spots.sharing(spot).tolist()) > 1:
            parts.append(tr("{number} of {count} here", number=sharing.index(spot) + 1, count=len(sharing)))
        return " · ".join(parts)

    def _note(self, scene: Scene, raster: Raster) -> str:
        notes = [tr("zoom ×{zoom}", zoom=self.cursor.zoom)] * (self.cursor.zoom > 1)
        if scene.to_scale:
            stretch = abs((raster.x[1] - raster.x[0]) / (raster.y[1] - raster.y[0]))
            notes.append(tr("vertical ×{stretch:.1f}", stretch=stretch))
        return ", ".join(notes)

    def _sentence(self, text: str) -> list[Strip]:
        wrapped = Text(plain(text).plain).wrap(self.app.console, max(10, min(self.size.width - 2, 70)))
        lines = [""] * ((self.size.height - len(wrapped)) // 2) + [line.plain.strip() for line in wrapped]
        return [Strip([self._text(line.center(self.size.width))]) for line in lines]

    def _colour_bar(self, scale: ColourScale, note: str) -> list[Segment]:
        """Return blocks of colour, each with its value written on it."""
        count = int(np.clip((self.size.width - len(scale.label) - len(note) - 4) // 7, 2, 9))
        shares = np.linspace(0, 1, count)
        colours = colours_of(scale, shares, np.ones(count), self._background)
        labels = distinct_labels([round(scale.value(share), 9) for share in shares.tolist()])
        blocks = [
            Segment(label.center(7), _style(_ink_on(colour), colour))
            for label, colour in zip(labels, colours.tolist(), strict=True)
        ]
        rest = self.size.width - 7 * count - len(scale.label) - 3
        return [self._text(" "), *blocks, self._text(f" {scale.label}{f' {note}'.rjust(rest)}")]


def distinct_labels(values: list[float]) -> list[str]:
    """Write values with the fewest digits that tell them apart."""
    written = ([rounded(value, digits) for value in values] for digits in range(2, 7))
    return next((labels for labels in written if len(set(labels)) == len(values)), [f"{one:g}" for one in values])


def _fit(scene: Scene, columns: int, lines: int, zoomed: bool) -> tuple[int, int]:
    """Return the columns and lines to use. A character is about twice as high as wide, so its halves are square."""
    if (stretch := scene.exaggeration or scene.most_stretch) is None or (zoomed and stretch != 1):
        return columns, lines
    shape = stretch * abs(scene.down[1] - scene.down[0]) / abs(scene.across[1] - scene.across[0])
    above = any(marks.lifted for marks in scene.marks)
    lines = min(lines, max(2 if scene.exaggeration else 4, round(shape * columns / 2)) + above)
    is_exact = scene.exaggeration or stretch == 1
    return (min(columns, max(8, round(2 * (lines - above) / shape))) if is_exact else columns), lines


def _ticks(edges: tuple[float, float], most: int, scene: Scene) -> Floats:
    low, high = sorted(edges)
    least_step = max((high - low) / most, scene.counted)
    decade = 10 ** np.floor(np.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def _label(value: float, edges: tuple[float, float], scene: Scene) -> str:
    decimals = 0 if scene.counted else max(0, 1 - int(np.floor(np.log10(abs(edges[1] - edges[0]) * 1.001))))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _ruler(labels: Iterable[tuple[int, str]], width: int) -> str:
    ruler = ""
    for column, label in labels:
        if len(ruler) < column and column + len(label) + 3 <= width:
            ruler = f"{ruler.ljust(column)}╵{label}"
    return ruler


def _runs(cells: Iterable[tuple[str, int, int, int]]) -> Iterable[Segment]:
    for (symbol, ink, upper, lower), run in groupby(cells):
        text = (" " if symbol == PIXELS and upper == lower else symbol) * len(list(run))
        yield Segment(text, _style(upper if symbol == PIXELS else _ink_on(lower) if ink == OWN_INK else ink, lower))


def _ink_on(colour: int) -> int:
    red, green, blue = colour.to_bytes(3)
    return 0x000000 if 0.3 * red + 0.59 * green + 0.11 * blue > 120 else 0xFFFFFF


@lru_cache(maxsize=4096)
def _style(foreground: int, background: int) -> Style:
    return Style(color=Color.from_rgb(*foreground.to_bytes(3)), bgcolor=Color.from_rgb(*background.to_bytes(3)))
