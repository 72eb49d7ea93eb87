"""How large the ground is drawn: at the style's scale if the paper allows, or else as large as fits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.page import LINE_INCHES, WIDTH_INCHES, Page, PageWords, paper_room
from fieldkit.output.words import as_shown
from fieldkit.style import PAPERS, Style

INCHES_A_METRE = 1000 / 25.4
# With no paper named, a page may grow to this.
LARGEST_ROOM = (80.0, 80.0)
_USUAL_SCALES = (1, 1.25, 2, 2.5, 4, 5, 7.5)
_LEAST_PANEL_INCHES = 0.3
# For the words on the scale itself, which are not known until it is.
SCALE_WORDS_INCHES = 3 * LINE_INCHES


def scale_that_fits(style: Style, fits: Callable[[Style], bool]) -> tuple[float | None, tuple[Notice, ...]]:
    """Return the style's scale, or else the next usual one that `fits`, or None, and what to tell the user of that."""
    if (asked := style.scale) is None or fits(style):
        return asked, ()
    usual = (step * 10.0**power for power in count(math.floor(math.log10(asked))) for step in _USUAL_SCALES)
    smaller = (scale for scale in usual if scale > asked)
    used = next(scale for scale in smaller if scale > 1e6 or fits(replace(style, scale=scale)))
    if used > 1e6:
        return None, (Notice("style.no-scale-fits", asked=asked),)
    papers = (paper for paper in PAPERS if paper.startswith("A") and fits(replace(style, paper=paper)))
    if style.paper is None:
        return used, (Notice("style.too-large", asked=asked, used=used),)
    values = {"asked": asked, "used": used, "paper": style.paper, "larger": next(papers, None)}
    return used, (Notice("style.needs-larger-paper" if values["larger"] else "style.fits-no-paper", **values),)


def scale_words(style: Style, scale: float | None) -> list[str]:
    """Say what a ruler will find, and if that is not what was asked for."""
    words = []
    if scale and style.paper:
        words.append(tr("Scale 1:{scale:,.10g} on {paper} paper.", scale=scale, paper=style.paper))
    elif scale:
        words.append(tr("Scale 1:{scale:,.10g} when printed at 100 %.", scale=scale))
    if style.scale and scale != style.scale:
        words.append(tr("It does not fit at 1:{scale:,.10g}.", scale=style.scale))
    return words


def exaggeration_words(exaggeration: float) -> str:
    if exaggeration == 1:
        return tr("No vertical exaggeration.")
    return tr("Vertical exaggeration ×{factor:g}.", factor=exaggeration)


@dataclass(frozen=True)
class PanelStack:
    """Equal panels of ground, one under another.

    Attributes
    ----------
    across, up
        The metres that each shows.
    other_inches
        The height of all else in the body: axes, headings and colour bars.
    heights
        A panel lower than the first is exaggerated, and none is higher than the second, unless the style says so.
    """

    across: float
    up: float
    count: int
    other_inches: float
    heights: tuple[float, float] = (1.2, 7.0)

    def page(
        self, title: str, caption: Sequence[str], style: Style, cautions: Sequence[str] = ()
    ) -> tuple[Page, float, float, float]:
        """Return a page, and the left edge, the width and the height of each panel in inches."""

        def room(style: Style) -> tuple[float, float]:
            if (paper := paper_room(style)) is None:
                return (LARGEST_ROOM[0], LARGEST_ROOM[1] / self.count) if style.scale else (WIDTH_INCHES, tallest)
            words = PageWords(title, caption, style, cautions, width=paper[0]).inches + SCALE_WORDS_INCHES
            return paper[0], (paper[1] - words - self.other_inches) / self.count

        def fits(style: Style) -> bool:
            (width, height), size = room(style), INCHES_A_METRE / (style.scale or 1)
            return self.across * size <= width and max(self.up * stretch * size, _LEAST_PANEL_INCHES) <= height

        least, tallest = self.heights
        stretch = style.exaggeration or 1
        scale, notices = scale_that_fits(style, fits)
        widest, highest = room(replace(style, scale=scale))
        if scale:
            size = INCHES_A_METRE / scale
        else:
            highest = max(highest, _LEAST_PANEL_INCHES)
            stretch = style.exaggeration or math.ceil(
                min(least, highest / 2 if style.paper else least) / (widest * self.up / self.across)
            )
            size = min(widest / self.across, highest / (self.up * stretch))
        width, height = self.across * size, self.up * stretch * size
        body = widest if style.paper else max(width, WIDTH_INCHES)
        if scale or style.scale or stretch != 1:
            note = " ".join([*scale_words(style, scale), exaggeration_words(stretch)])
        else:
            note, caption = "", [*caption[:-1], " ".join([*map(as_shown, caption[-1:]), exaggeration_words(1)])]
        inches = self.count * height + self.other_inches
        page = Page(title, inches, caption, style, cautions=cautions, notes=[note], width=body)
        page.notices = notices
        return page, (body - width) / 2, width, height
