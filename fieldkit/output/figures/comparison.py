"""Two results on one colour scale, and their difference."""

from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from fieldkit.ert.difference import Difference
from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.grids import GridPanel, PanelGrid, draw_grids
from fieldkit.output.figures.page import Page
from fieldkit.output.figures.quantities import Coloured, quantities
from fieldkit.output.figures.section import draw_section_into, section_window
from fieldkit.output.figures.slices import draw_slice_into, slice_size
from fieldkit.output.figures.truth import TruthKey, short
from fieldkit.output.placed_truth import on_section, on_volume
from fieldkit.output.words import as_shown
from fieldkit.style import Style


def draw_difference(difference: Difference, slicing: Slicing | None = None, style: Style | None = None) -> Page:
    first, second, style = difference.first, difference.second, style or Style()
    lows, highs = zip(first.colour_range, second.colour_range, strict=True)
    style = replace(style, range=style.range or (min(lows), max(highs)))
    image = difference.image
    change = next(one for one in quantities(image, style) if one.kind == "change")
    change = change._replace(label=tr("Difference in resistivity: the second against the first (%)"))
    shown = [next(quantities(first, style)), next(quantities(second, style)), change]
    names = [*difference.names, tr("Difference")]
    if isinstance(first, Section) and isinstance(second, Section) and isinstance(image, Section):
        grids = [_sections((first, second, image), names, shown, style)]
        key = TruthKey(on_section(style.truth, first), on_section(style.truth, second))
    else:
        assert isinstance(first, Volume) and isinstance(second, Volume) and isinstance(image, Volume)
        drawn = (slicing or Slicing()).through(image, 3, style.depth)
        views = [*drawn.slices, *(drawn.cuts if slicing and slicing.cuts else drawn.cuts[:1])]
        grids = [_slices(one, (first, second, image), names, shown, style) for one in views]
        key = TruthKey(on_volume(style.truth, first))
    caption = [
        tr(
            "Where both are resolved, the mean difference is {mean:+.1f} % and the RMS factor {factor:.2f}. Poorly "
            "resolved ground is faded or blank. They were inverted separately, so a difference can come from the "
            "readings, the inversion or the ground.",
            mean=difference.mean_percent,
            factor=difference.rms_factor,
        )
    ]
    cautions = [
        *difference.warnings,
        *(
            Notice("common.about", subject=name, message=caution)
            for name, one in zip(difference.names, (first, second), strict=True)
            for caution in image_words(one)[1]
        ),
    ]
    title = tr("{first} and {second}", first=short(names[0], 36), second=short(names[1], 36))
    return draw_grids(title, grids, [shown[0], change], key, style, caption, cautions)


def _sections(sections: tuple[Section, ...], names: list[str], shown: list[Coloured], style: Style) -> PanelGrid:
    """All have one size. Each keeps its own elevations, since only one may have heights."""
    windows = [section_window(one, style) for one in sections]
    across = max(right - left for left, right, _, _ in windows)
    left, right = min(one[0] for one in windows), max(one[1] for one in windows)
    bottom, top = min(one[2] for one in windows), max(one[3] for one in windows)
    up = max(top - bottom for _, _, bottom, top in windows)
    is_one_x, is_one_z = right - left < 2 * across, top - bottom < 1.5 * up
    across, up = right - left if is_one_x else across, top - bottom if is_one_z else up

    def paint(number: int, axes: Axes, in_full: bool) -> None:
        start, highest = left if is_one_x else windows[number][0], top if is_one_z else windows[number][3]
        window = start, start + across, highest - up, highest
        draw_section_into(axes, sections[number], style, shown[number], window=window)

    panels = [GridPanel(name, partial(paint, number)) for number, name in enumerate(names)]
    return PanelGrid(panels, across, up, columns=3 if up > 0.7 * across else 1)


def _slices(
    view: Slice, volumes: tuple[Volume, ...], names: list[str], shown: list[Coloured], style: Style
) -> PanelGrid:
    def paint(number: int, axes: Axes, in_full: bool) -> None:
        draw_slice_into(axes, replace(view, volume=volumes[number]), style, shown[number])

    headings = [f"{short(name, 20)}, {as_shown(view.name)}" for name in names]
    panels = [GridPanel(heading, partial(paint, number)) for number, heading in enumerate(headings)]
    return PanelGrid(panels, *slice_size(view, style), is_map=view.distance is None, columns=3)
