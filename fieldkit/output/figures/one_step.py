"""What goes with a one-step image: pseudosections before and after terrain correction, and other smoothings."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

from fieldkit.ert.section import Section
from fieldkit.labels import tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.colours import draw_colour_bar, log_scale
from fieldkit.output.figures.fit import by_array, draw_readings, line_ends
from fieldkit.output.figures.marks import ENDS_INCHES, draw_ends
from fieldkit.output.figures.page import AXIS_INCHES, BAR_INCHES, Page
from fieldkit.output.figures.quantities import quantities
from fieldkit.output.figures.scales import PanelStack
from fieldkit.output.figures.section import draw_section_into, section_window
from fieldkit.style import Style

_LEAST_RATIO = 1.5
_HEADING_INCHES = 0.3


def draw_terrain_correction(section: Section, style: Style | None = None) -> Page:
    """Draw the ground, the readings as measured, what uniform ground would read, and the corrected readings."""
    style = style or Style()
    after = section.response.observed * section.response.factor
    effect = np.ones_like(after) if section.terrain_effect is None else section.terrain_effect
    both = np.append(after, after * effect)
    low, high = np.percentile(both[both > 0], [1, 99])
    widening = max(1, _LEAST_RATIO * low / high) ** 0.5
    scale = log_scale(low / widening, high * widening, style)
    reach = max(_LEAST_RATIO, np.exp(np.percentile(np.abs(np.log(np.abs(effect))), 99)))
    ratios = ScalarMappable(LogNorm(1 / reach, reach), "RdBu_r")

    caption = [tr("Readings at their median depths, not a section.")]
    if section.terrain_error >= 5e-4:
        caption.append(tr("The correction may leave an error of {error:percent}.", error=section.terrain_error))
    figure, arrays = _page(section, 8.5, " ".join(caption), style), by_array(section)
    grid = figure.add_gridspec(6, len(arrays), height_ratios=[0.6, 1, 1, 0.08, 1, 0.08])
    for column, (name, rows) in enumerate(arrays.items()):
        ground, first, second, third = (figure.add_subplot(grid[row, column]) for row in (0, 1, 2, 4))
        ground.plot(section.electrode_x, section.electrode_z, ".-", color="black", linewidth=0.8, markersize=3)
        ground.set(ylabel=tr("Elevation (m)"), xlim=line_ends(section, style), title=name)
        draw_ends(ground, style)
        ground.ticklabel_format(useOffset=False, style="plain")
        draw_readings(first, section, rows, after * effect, scale, tr("Before terrain correction"), style)
        draw_readings(second, section, rows, after, scale, tr("After terrain correction"), style)
        draw_readings(third, section, rows, effect, ratios, tr("Terrain alone: what uniform ground would read"), style)
        third.set_xlabel(tr("Distance along the line (m)"))
    draw_colour_bar(figure.add_subplot(grid[3, :]), scale, tr("Apparent resistivity (Ω·m)"))
    draw_colour_bar(figure.add_subplot(grid[5, :]), ratios, tr("Apparent over true resistivity"))
    return figure


def draw_smoothings(section: Section, others: Sequence[Section], style: Style | None = None) -> Page:
    """Draw the images from smoothest to roughest on the chosen one's scale, each with its misfit."""
    images, style = sorted([section, *others], key=lambda image: -image.smoothing), style or Style()
    left, right, bottom, top = window = section_window(section, style)
    above, chosen = _HEADING_INCHES + ENDS_INCHES * bool(style.ends), next(quantities(section, style))
    stack = PanelStack(
        right - left, top - bottom, len(images), len(images) * (above + AXIS_INCHES) + BAR_INCHES, (1.2, 2.5)
    )
    caption = tr("Misfits are those of the low-contrast model. Trust what all the images share.")
    page, indent, width, height = stack.page(
        section.name or tr("One-step image"), [caption], style, image_words(section)[1]
    )
    for number, image in enumerate(images):
        axes = page.panel(above + number * (above + height + AXIS_INCHES), height, indent, width)
        draw_section_into(axes, image, style, chosen._replace(values=image.resistivity), window=window)
        values = {"smoothing": image.smoothing, "chi2": image.chi2, "rms": image.rms_percent}
        title = tr("Smoothing {smoothing:rounded}: χ² {chi2:rounded2}, RMS misfit {rms:rounded2} %", **values)
        title = tr("{title} (chosen)", title=title) if image is section else title
        axes.set_title(title, loc="left", fontsize=10, y=1, pad=18 if style.ends else 6)
    chosen.draw_bar(page.bar(len(images) * (above + height + AXIS_INCHES)))
    return page


def _page(section: Section, inches: float, caption: str, style: Style) -> Page:
    cautions = image_words(section)[1]
    return Page(section.name or tr("One-step image"), inches, [caption], style, cautions=cautions).flowing()
