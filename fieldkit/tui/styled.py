"""What the site's style does to a picture on screen: its colours, its contours and its frame."""

from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import Any

import numpy as np

from fieldkit.style import USUAL_COLOURS, Style
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.types import Floats, Ints
from fieldkit.tui.cursor import Edges
from fieldkit.tui.scenes import ColourScale, Marks, PlottingPoints, Scene

RESISTIVITY = "Ω·m"


def drawable(style: Style) -> Style:
    """Load what drawing in this style needs, so that no key waits for it. Call it in the background."""
    if style.contours or style.colours != USUAL_COLOURS:
        import_module("fieldkit.output.figures.marks")
    return style


def styled_scale(scale: ColourScale, style: Style) -> ColourScale:
    limits = {RESISTIVITY: style.range, "mV/V": style.chargeability_range, "mrad": style.phase_range}.get(scale.label)
    scale = replace(scale, low=limits[0], high=limits[1]) if limits else scale
    return scale.in_colours(style.colours) if scale.label == RESISTIVITY else scale


def contoured(scene: Scene, style: Style) -> Scene:
    if not style.contours or scene.scale.label != RESISTIVITY:
        return scene
    from fieldkit.output.figures.marks import contour_levels

    return replace(scene, contours=style.contour_levels or tuple(contour_levels(scene.scale.low, scene.scale.high)))


def framed(scene: Scene, style: Style, lowest_ground: float | None = None) -> Scene:
    """Cut a line's picture to the style's distance and depth, and give it its title and the labels of its ends.

    `lowest_ground` is given for a picture by elevation, which also takes the exaggeration and the contours.
    """
    (left, right), (top, bottom) = scene.across, scene.down
    if style.distance and style.distance[0] < right and style.distance[1] > left:
        left, right = style.distance
    if style.depth:
        bottom = style.depth if lowest_ground is None else lowest_ground - style.depth
    if lowest_ground is not None:
        scene = replace(contoured(scene, style), exaggeration=style.exaggeration)
    ends = (text_mark(label, x, top, lifted=True) for label, x in zip(style.ends or (), (left, right), strict=False))
    title = " · ".join(filter(None, [style.title, scene.title]))
    return replace(_cut_to(scene, (left, right), (top, bottom)), title=title, marks=(*scene.marks, *ends))


def titled(scene: Scene, style: Style) -> Scene:
    """Frame a pseudosection, but cut nothing off: every reading must stay within the cursor's reach."""
    return framed(scene, style.changed(depth=None, distance=None))


class StyledPoints(PlottingPoints):
    """Draws a survey's readings in whatever style its site has at the time."""

    def __init__(self, electrodes: Electrodes, style: Callable[[], Style]) -> None:
        super().__init__(electrodes)
        self._style = style

    def scene(
        self, what: str, abmn: Ints, points: Floats, values: Floats, scale: ColourScale, *more: Any, **named: Any
    ) -> Scene | None:
        style = self._style()
        scene = super().scene(what, abmn, points, values, styled_scale(scale, style), *more, **named)
        is_map = scene is not None and scene.most_stretch == 1
        return scene and titled(scene, style.changed(ends=None) if is_map else style)


def _cut_to(scene: Scene, across: Edges, down: Edges) -> Scene:
    """The cursor keeps to what is on show."""
    if (spots := scene.spots) is not None and (across, down) != (scene.across, scene.down):
        kept = np.flatnonzero(
            (across[0] <= spots.x) & (spots.x <= across[1]) & (min(down) <= spots.y) & (spots.y <= max(down))
        )
        columns = {one.name: getattr(spots, one.name) for one in fields(spots)}
        columns = {name: values[kept] for name, values in columns.items() if isinstance(values, np.ndarray)}
        scene = replace(scene, spots=replace(spots, **columns, describe=lambda spot: spots.describe(int(kept[spot]))))
    return replace(scene, across=across, down=down)


def text_mark(text: str, x: float, y: float, lifted: bool = False) -> Marks:
    return Marks(text, np.array([x]), np.array([y]), lifted=lifted)
