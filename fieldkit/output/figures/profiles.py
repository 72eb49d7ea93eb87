"""Resistivity against depth at some places, each beside its borehole."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from fieldkit.ert.depths import DepthProfile
from fieldkit.labels import tr
from fieldkit.output.figures.cautions import image_words
from fieldkit.output.figures.page import AXIS_INCHES, WIDTH_INCHES, Page
from fieldkit.output.figures.sounding import plain_numbers
from fieldkit.output.figures.truth import TruthKey, draw_log_beside, short
from fieldkit.output.placed_truth import PlacedLog, PlacedTruth
from fieldkit.style import Style
from fieldkit.survey.ground_truth import GroundTruth

_MODEL = "#0b63a8"
_MOST_COLUMNS = 4
_WIDEST_INCHES, _HEIGHT_INCHES, _HEADING_INCHES, _GAP_INCHES = 4.0, 4.2, 0.35, 0.25


def draw_profiles(profiles: Sequence[DepthProfile], style: Style | None = None) -> Page:
    """Draw all on the same axes."""
    style, columns = style or Style(), min(len(profiles), _MOST_COLUMNS)
    logs = tuple(one.log for one in profiles if one.log)
    truth = style.truth if style.truth and set(logs) <= set(style.truth.logs) else GroundTruth(logs)
    placed = [PlacedLog(one.log, one.x, -one.log_top, one.log_offset) if one.log else None for one in profiles]
    key = TruthKey(PlacedTruth(truth, tuple(filter(None, placed))))
    caption = [tr("The line is dashed where the ground is poorly resolved.")]
    if any(np.isfinite(one.uncertainty).any() for one in profiles):
        caption.append(tr("The band is two standard deviations. The error can be larger in and under a thin layer."))
    pitch = _HEADING_INCHES + _HEIGHT_INCHES + AXIS_INCHES
    inches = math.ceil(len(profiles) / columns) * pitch
    cautions = image_words(profiles[0].image)[1]
    title = tr("{survey}: resistivity against depth", survey=profiles[0].image.name).lstrip(": ")
    page = Page(title, inches + key.inches, [" ".join(caption)], style, cautions=cautions)
    width = min(_WIDEST_INCHES, (WIDTH_INCHES + _GAP_INCHES) / columns - _GAP_INCHES)
    indent = (WIDTH_INCHES + _GAP_INCHES - columns * (width + _GAP_INCHES)) / 2
    depth = style.depth or max(map(_depth_to_show, profiles))
    limits = style.chosen().get("range") or _limits(profiles, depth)
    for number, (profile, log) in enumerate(zip(profiles, placed, strict=True)):
        row, column = divmod(number, columns)
        axes = page.panel(_HEADING_INCHES + row * pitch, _HEIGHT_INCHES, indent + column * (width + _GAP_INCHES), width)
        axes.set(xscale="log", xlim=limits, ylim=(depth, 0), xlabel=tr("Resistivity (Ω·m)"))
        axes.set_ylabel("" if column else tr("Depth (m)"))
        axes.tick_params(labelleft=not column)
        _draw_profile(axes, profile, style.clip)
        if log:
            draw_log_beside(axes, truth, log)
    key.draw(page, inches)
    return page


def _depth_to_show(profile: DepthProfile) -> float:
    hole = profile.log.depth + profile.log_top if profile.log else 0.0
    return float(min(profile.edges[-1], max(1.25 * profile.investigation_depth, 1.05 * hole, profile.edges[3:4].sum())))


def _limits(profiles: Sequence[DepthProfile], depth: float) -> tuple[float, float]:
    """Span the lines, and a factor of ten at least, so that uniform ground looks uniform. The log needs room too."""
    values = np.concatenate([one.resistivity[one.edges[:-1] < depth] for one in profiles])
    margin = max(2.0, np.sqrt(10 * values.min() / values.max()))
    low, high = values.min() / margin, values.max() * margin
    return low, high * (high / low) ** 0.09


def _draw_profile(axes: Axes, profile: DepthProfile, clip: bool) -> None:
    reach, nodes = profile.investigation_depth, np.concatenate([[0], profile.depth, profile.edges[-1:]])
    depths = np.union1d(nodes, [reach])
    line, low, high = (
        np.exp(np.interp(depths, profile.depth, np.log(values))) for values in (profile.resistivity, *profile.bounds)
    )
    for part, dashes, alpha in [(depths <= reach, "-", 0.2), (depths >= reach, "--", 0.07)][: 2 - clip]:
        axes.fill_betweenx(depths[part], low[part], high[part], color=_MODEL, alpha=alpha, linewidth=0)
        axes.plot(line[part], depths[part], dashes, color=_MODEL, linewidth=2 if dashes == "-" else 1)
    heading = profile.name
    if profile.log and profile.log.name == profile.name and profile.y is None:
        heading = tr("{name}, at {x:.1f} m", name=short(profile.name, 16), x=profile.x)
    axes.set_title(short(heading, 30), loc="left", fontsize=10, y=1, parse_math=False)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    plain_numbers(axes.xaxis)
