"""Names on a map, each put where it covers no other name and as little else as can be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from fieldkit.output.figures.saving import missing_glyphs_allowed
from fieldkit.survey.types import Floats

# In points: how far from its place a name may stand, nearest first. From the third on, a thin line joins the two.
_GAPS = np.array([6, 12, 24, 40, 60, 85, 115, 150])
_TURNS = np.exp(1j * np.pi / 4 * np.array([0, 1, -1, 2, -2, 3, -3, 4]))
_MARGIN_POINTS = 2
_COVERS_A_NAME, _COVERS_A_MARK, _NEXT_ANCHOR = 1e4, 45, 3


@dataclass(frozen=True, eq=False)
class MapLabel:
    """`anchors` are the places that it may point to, best first, and `outwards` the way from each that it prefers.

    One that is `optional` is left out rather than set far away or over something.
    """

    text: str
    anchors: Floats
    outwards: Floats
    size: float = 9
    weight: str = "normal"
    colour: str = "black"
    optional: bool = False


def place_labels(axes: Axes, labels: Sequence[MapLabel], marks: Floats) -> None:
    """Write labels on axes whose limits are final, off the points that are `marks`."""
    to_points = 72 / axes.figure.dpi
    frame = np.array(axes.get_window_extent().extents) * to_points
    drawn = axes.transData.transform(marks) * to_points
    drawn, taken = np.unique((drawn / 2).round(), axis=0) * 2, np.empty((0, 4))
    for label in labels:
        halo = [withStroke(linewidth=2.5, foreground="white")]
        font = {"fontsize": label.size, "fontweight": label.weight, "color": label.colour, "path_effects": halo}
        text = axes.annotate(
            label.text, (0, 0), (0, 0), textcoords="offset points", ha="center", va="center", annotation_clip=False
        )
        text.set(**font, parse_math=False, zorder=10)
        with missing_glyphs_allowed():
            half = np.array(text.get_window_extent().size) * to_points / 2 + _MARGIN_POINTS
        anchor, turn, gap = np.indices((len(label.anchors), len(_TURNS), 2 if label.optional else len(_GAPS)))
        anchor, turn, gap = anchor.ravel(), turn.ravel(), _GAPS[gap.ravel()]
        way = (label.outwards @ np.array([1, 1j]))[anchor] * _TURNS[turn]
        unit = np.column_stack([way.real, way.imag])
        offsets = unit * (gap + (half / np.maximum(np.abs(unit), 1e-9)).min(axis=1))[:, None]
        centres = axes.transData.transform(label.anchors)[anchor] * to_points + offsets
        boxes = np.hstack([centres - half, centres + half])
        outside = ((boxes[:, :2] < frame[:2]) | (boxes[:, 2:] > frame[2:])).any(axis=1)
        overlaps = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
        on_name = np.count_nonzero(overlaps.all(axis=2), axis=1) > 0
        on_mark = np.array([(np.abs(drawn - centre) < half).all(axis=1).any() for centre in centres])
        costs = _COVERS_A_NAME * (outside + 2 * on_name) + _COVERS_A_MARK * on_mark + gap + _NEXT_ANCHOR * anchor + turn
        if on_name[best := int(costs.argmin())] or (label.optional and (outside[best] or on_mark[best])):
            text.remove()
            continue
        text.xy, text.xyann = tuple(label.anchors[anchor[best]]), tuple(offsets[best])
        taken = np.vstack([taken, boxes[best]])
        if gap[best] > _GAPS[1]:
            leader = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.35", "shrinkA": 0, "shrinkB": 2}
            end = tuple(unit[best] * gap[best])
            axes.annotate("", text.xy, end, textcoords="offset points", arrowprops=leader, zorder=9)
