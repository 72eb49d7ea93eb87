"""A figure that is laid out in inches, so that it is drawn once. A layout engine or a tight crop draws it again."""

import textwrap
from collections.abc import Sequence
from typing import Self

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from fieldkit.output.words import as_sentence, as_shown
from fieldkit.style import Style
from fieldkit.wording import printable

WIDTH_INCHES = 10.0
# Room for the numbers and the name of an axis, and for a colour bar with its own.
AXIS_INCHES, BAR_INCHES = 0.55, 0.72
LINE_INCHES = 0.16
_LEFT_INCHES, _RIGHT_INCHES, _TOP_INCHES, _TITLE_INCHES = 0.85, 0.35, 0.2, 0.22
# Printers leave the edge of the paper blank.
_EDGE_INCHES = 0.25
_CHARACTERS_AN_INCH, _TITLE_CHARACTERS_AN_INCH = 15.0, 8.0
CAUTION_COLOUR = "#a61c00"


class PageWords:
    """The lines over and under a body of some width. `cautions` and `notes` stay when the caption is off."""

    def __init__(
        self,
        title: str,
        caption: Sequence[str],
        style: Style,
        cautions: Sequence[str] = (),
        notes: Sequence[str] = (),
        width: float = WIDTH_INCHES,
    ) -> None:
        title = style.title or textwrap.shorten(title, 80, placeholder="…")
        self.title = textwrap.wrap(printable(title), int(_TITLE_CHARACTERS_AN_INCH * width)) or [""]
        warned = [as_sentence(one) for one in (*style.cautions, *cautions)]
        self.under = [
            (line, colour)
            for texts, colour in (
                (warned, CAUTION_COLOUR),
                (notes, "black"),
                (caption if style.caption else (), "black"),
            )
            for text in texts
            for paragraph in as_shown(text).splitlines()
            for line in textwrap.wrap(printable(paragraph), int(_CHARACTERS_AN_INCH * width))
        ]
        self.top_inches = _TOP_INCHES + _TITLE_INCHES * len(self.title)
        self.inches = self.top_inches + LINE_INCHES * (len(self.under) + 1)


def paper_room(style: Style) -> tuple[float, float] | None:
    """Return the width that the style's paper leaves for a body, and the height for that and its words."""
    if style.paper_inches is None:
        return None
    width, height = (side - 2 * _EDGE_INCHES for side in style.paper_inches)
    return width - _LEFT_INCHES - _RIGHT_INCHES, height


class Page(Figure):
    """A title, a body of so many inches, and a caption. Places in the body are inches down from its top.

    On the style's paper it is enlarged or reduced as a whole, unless it was made to fit `paper_room`.
    `notices` say what of the style it could not follow, and `further` are the sheets that follow this one.
    """

    def __init__(
        self,
        title: str,
        body_inches: float,
        caption: Sequence[str],
        style: Style | None = None,
        *,
        cautions: Sequence[str] = (),
        notes: Sequence[str] = (),
        width: float = WIDTH_INCHES,
    ) -> None:
        style = style or Style()
        words = PageWords(title, caption, style, cautions, notes, width)
        across, whole = _LEFT_INCHES + width + _RIGHT_INCHES, words.inches + body_inches
        size, self._zoom, edge = (across, whole), 1.0, 0.0
        if paper := style.paper_inches:
            size, edge = paper, _EDGE_INCHES
            self._zoom = min((paper[0] - 2 * edge) / across, (paper[1] - 2 * edge) / whole)
        super().__init__(figsize=size)
        self.set_layout_engine("none")
        self.notices: tuple[str, ...] = ()
        self.further: tuple[Page, ...] = ()
        self._body, self._text_zoom = (width, body_inches), self._zoom
        self._corner = size[0] / 2 + self._zoom * (_LEFT_INCHES - across / 2), edge + self._zoom * words.top_inches
        for number, line in enumerate(words.title, 1 - len(words.title)):
            self._write(_TITLE_INCHES * number - 0.08, line, size=12, weight="bold")
        for number, (line, colour) in enumerate(words.under, 1):
            self._write(body_inches + LINE_INCHES * number, line, size=9, colour=colour)

    def box(self, down: float, height: float, left: float, width: float) -> tuple[float, float, float, float]:
        """Return a part of the body as the left, bottom, width and height that Matplotlib takes."""
        (across, whole), zoom = self.get_size_inches(), self._zoom
        x, y = self._corner[0] + zoom * left, whole - self._corner[1] - zoom * (down + height)
        return x / across, y / whole, zoom * width / across, zoom * height / whole

    def panel(self, down: float, height: float, left: float = 0, width: float | None = None) -> Axes:
        width = width or self._body[0]
        axes = self.add_axes(self.box(down, height, left, width))
        # Matplotlib would measure every number on the axes to find these places.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -0.29 / height)
        axes.yaxis.set_label_coords(-0.46 / width, 0.5)
        return axes

    def bar(self, down: float) -> Axes:
        """Return the axes of a level colour bar, which takes `BAR_INCHES` with its words."""
        width = min(0.9 * self._body[0], 2 * WIDTH_INCHES / 3)
        return self.panel(down + 0.05, 0.14, (self._body[0] - width) / 2, width)

    def flowing(self) -> Self:
        """Let Matplotlib arrange subplots in the body, for panels that need no exact size."""
        width, height = self._body
        self.set_layout_engine(ConstrainedLayoutEngine(rect=self.box(0, height, -0.7, width + 0.9)))
        return self

    def followed_by(self, *sheets: "Page") -> Self:
        self.further = sheets
        self.notices = tuple(dict.fromkeys([*self.notices, *(notice for sheet in sheets for notice in sheet.notices)]))
        return self

    def draw(self, renderer: RendererBase) -> None:
        # Texts are added until the first drawing, so only then can they follow the zoom.
        if abs(self._text_zoom - 1) > 1e-6:
            for text in set(self.findobj(Text)):
                text.set_fontsize(float(text.get_fontsize()) * self._text_zoom)
            self._text_zoom = 1.0
        super().draw(renderer)

    def _write(self, down: float, text: str, size: float, weight: str = "normal", colour: str = "black") -> None:
        x, y, _, _ = self.box(down, 0, 0, 0)
        self.text(x, y, text, fontsize=size, fontweight=weight, color=colour, parse_math=False, usetex=False)
