"""The views of a section that V steps through, in the site's style."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fieldkit.ert.image import Image
from fieldkit.ert.section import Section
from fieldkit.labels import tr
from fieldkit.output.placed_truth import on_section
from fieldkit.style import Style
from fieldkit.survey.types import Bools, Floats
from fieldkit.tui.scenes import ColourScale, Scene, cells_scene, pseudosection_scene, with_burial, with_electrodes
from fieldkit.tui.styled import RESISTIVITY, framed, styled_scale, titled
from fieldkit.tui.truth_marks import with_truth

_View = Callable[[], Scene | None]
# The pixels that a section has on the smallest screen, high over wide. It is exaggerated to fill them.
_SMALLEST_SHAPE = 30 / 72


class Quantity(NamedTuple):
    name: str
    values: Floats
    scale: ColourScale
    faded: bool = True


def cell_quantities(image: Image, style: Style) -> Iterator[Quantity]:
    """Yield what the cells of a section or a volume hold: resistivity first, and any uncertainty last."""

    def from_zero(name: str, unit: str, values: Floats, high: float) -> Quantity:
        return Quantity(name, 1000 * values, styled_scale(ColourScale(unit, 0, 1000 * high, logarithmic=False), style))

    scale = styled_scale(ColourScale(RESISTIVITY, *image.colour_range), style)
    yield Quantity(tr("Resistivity"), image.resistivity, scale)
    if image.change is not None:
        per_cent = 100 * (image.shown_change - 1)
        scale = ColourScale.about_zero("%", np.array([image.high_end(np.abs(per_cent))]))
        yield Quantity(tr("Change"), per_cent, scale)
    if image.chargeability is not None:
        yield from_zero(tr("Chargeability"), "mV/V", image.chargeability, image.chargeability_range[1])
    if (values := image.normalised_chargeability) is not None:
        yield from_zero(tr("Normalised chargeability"), "mS/m", values, max(image.high_end(values), 1e-9))
    if image.phase is not None:
        yield from_zero(tr("Phase"), "mrad", image.phase, image.phase_range[1])
    if image.uncertainty is not None:
        factor, scale = np.exp(2 * np.minimum(image.uncertainty, 10)), ColourScale(tr("times"), 1, 10)
        yield Quantity(tr("Uncertainty of the resistivity, as a factor"), factor, scale, faded=False)


def section_views(section: Section, style: Style, rejected: Bools | None = None) -> Iterator[_View]:
    """Yield what draws each view that this section has. `rejected` marks its readings that are now out of use."""
    response, readings = section.response, partial(_readings, section, style, rejected)
    observed, misfit = response.factor * response.observed, 100 * response.misfit
    apparent = styled_scale(ColourScale.spanning(RESISTIVITY, observed), Style(**style.chosen()))
    resistivity, *others = cell_quantities(section, style)
    yield partial(section_scene, section, resistivity, style)
    yield partial(readings, tr("Observed apparent resistivity"), observed, apparent)
    yield partial(readings, tr("Calculated apparent resistivity"), response.factor * response.calculated, apparent)
    yield partial(readings, tr("Observed minus calculated"), misfit, ColourScale.about_zero("%", misfit))
    yield from (partial(section_scene, section, one, style) for one in others if one.faded)
    if (terrain := section.terrain_effect) is not None:
        yield partial(readings, tr("Observed, before terrain correction"), observed * terrain, apparent)
    yield from (partial(section_scene, section, one, style) for one in others if not one.faded)


def section_scene(section: Section, one: Quantity, style: Style) -> Scene:
    opacity = section.opacity.clip(0, 1) if one.faded else np.ones_like(section.opacity)
    title = tr("{what}, by elevation in m", what=one.name)
    scene = cells_scene(title, section.x, section.z, one.values, opacity, one.scale, style.clip)
    scene = framed(with_electrodes(with_burial(scene, section), section), style, float(section.z[0].min()))
    scene = with_truth(scene, on_section(style.truth, section))
    filling = _SMALLEST_SHAPE * float(np.ptp(scene.across) / np.ptp(scene.down))
    return replace(scene, most_stretch=max(scene.most_stretch or 0, filling))


def _readings(
    section: Section, style: Style, rejected: Bools | None, what: str, values: Floats, scale: ColourScale
) -> Scene | None:
    response = section.response
    crossed = np.isin(np.arange(len(values)), response.down_weighted) | (False if rejected is None else rejected)
    if section.has_holes:
        # Readings between holes share their midpoints. A remote is number 0.
        across, down = (np.where(near, near, far) * 1.0 for near, far in response.abmn.T.reshape(2, 2, -1))
        title = tr("{what}, by electrode: A across, M down", what=what)
        return pseudosection_scene(title, across, down, values, scale, crossed, response.abmn)
    title = tr("{what}, by depth in m", what=what)
    scene = pseudosection_scene(title, response.x, response.depth, values, scale, crossed, response.abmn)
    return scene and titled(scene, style)
