"""A plan's electrodes and plotting points, seen in three dimensions, or its coverage between holes."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldkit.labels import tr
from fieldkit.output.figures.saving import save_figure
from fieldkit.planning.coverage import SENSITIVITY_RANGE, has_plane_coverage, plane_coverage
from fieldkit.planning.holes import holes_of
from fieldkit.planning.plan import Plan
from fieldkit.planning.points import plan_points
from fieldkit.planning.rolling import new_electrodes
from fieldkit.survey.geometry import plotting_point
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Bools, Floats

# Colour-blind eyes tell these apart, and their markers differ too.
_BLUE, _PALE, _ORANGE = "#0072b2", "#8fbcd9", "#d55e00"
_MOST_POINTS = 30_000
_MOST_NUMBERS = 12


def save_plan(plan: Plan, path: str | PathLike[str]) -> None:
    """Save a picture of a plan as PNG, SVG or PDF, by the path's ending."""
    save_figure(draw_plan(plan), Path(path))


def draw_plan(plan: Plan) -> Figure:
    """Draw each reading at its depth under the ground. What the last roll of a roll-along adds is marked."""
    electrodes = plan.electrodes
    if has_plane_coverage(electrodes, plan.abmn):
        return _draw_plane(plan)
    standing = np.isfinite(electrodes.positions).all(axis=1) & ~electrodes.remote
    wanted = plan.kind != Kind.FILLER
    points = _under_ground(plan)
    last = len(plan.addresses) - 1
    new = np.zeros(len(electrodes), dtype=bool)
    figure = Figure(figsize=(11, 7))
    axes: Any = figure.add_axes((0, 0, 1, 1), projection="3d", proj_type="ortho", computed_zorder=False)

    def draw_readings(rows: Bools, name: str, colour: str, marker: str) -> None:
        if rows.any():
            shown = np.unique(points[rows & np.isfinite(points).all(axis=1)], axis=0)
            shown = shown[:: len(shown) // _MOST_POINTS + 1]
            size = np.clip(9000 / wanted.sum(), 2, 16)
            label = f"{name}: {rows.sum():,}"
            axes.scatter(*shown.T, s=size, c=colour, marker=marker, linewidths=0, depthshade=False, label=label)

    if last:
        draw_readings(wanted & (plan.spread == 0), tr("Readings of the first spread"), _BLUE, "o")
        draw_readings(wanted & (plan.spread > 0) & (plan.spread < last), tr("Of earlier rolls"), _PALE, "o")
        draw_readings(wanted & (plan.spread == last), tr("New in roll {roll}", roll=last), _ORANGE, "D")
        new[new_electrodes(plan, last) - 1] = True
    else:
        draw_readings(wanted, tr("Readings"), _BLUE, "o")
    for cable in [hole - 1 for hole in holes_of(electrodes)] or [np.flatnonzero(standing)]:
        axes.plot(*electrodes.positions[cable].T, color="dimgrey", linewidth=0.7)
    wired = plan.addresses.any(axis=0)
    for marked, label, colour, marker in (
        (wired & ~new, tr("Electrodes"), "black", "v"),
        (new, tr("New electrodes"), _ORANGE, "v"),
        (~wired, tr("Left out"), "grey", "x"),
    ):
        if (marked := marked & standing).any():
            places = electrodes.positions[marked]
            axes.scatter(*places.T, s=26, c=colour, marker=marker, depthshade=False, label=f"{label}: {len(places):,}")

    _frame(axes, np.vstack([electrodes.positions[standing], points[wanted]]))
    numbers = np.flatnonzero(standing) + 1
    step = -(-len(numbers) // _MOST_NUMBERS)
    for number in np.unique([*numbers[: max(1, len(numbers) - step // 2) : step], numbers[-1]]):
        axes.text(*electrodes.positions[number - 1], f"{number}\n", ha="center", va="bottom", size=8, linespacing=0.9)
    title = _title(plan)
    axes.legend(title=title, loc="upper center", ncols=3, frameon=False, title_fontproperties={"weight": "bold"})
    return figure


def _title(plan: Plan) -> str:
    counts = {"readings": (plan.kind != Kind.FILLER).sum(), "injections": plan.injection_count}
    title = tr("{readings:# reading|# readings} in {injections:# injection|# injections}", **counts)
    has_remotes = (plan.electrodes.without_remotes(plan.abmn) == 0).any()
    return tr("{title}; remote electrodes are not shown", title=title) if has_remotes else title


def _draw_plane(plan: Plan) -> Figure:
    seen = plane_coverage(plan.electrodes, plan.abmn[plan.kind == Kind.NORMAL])
    figure = Figure(figsize=(9, 7), layout="compressed")
    axes: Any = figure.add_subplot(aspect="equal", xlabel=tr("Along the holes (m)"), ylabel="z (m)")
    mesh = axes.pcolormesh(seen.x, seen.z, seen.values, norm=LogNorm(*SENSITIVITY_RANGE), rasterized=True)
    figure.colorbar(mesh, label=tr("Relative sensitivity"), extend="both")
    wired = plan.addresses.any(axis=0)
    axes.scatter(*seen.places[wired].T, s=22, c="black", edgecolors="white", linewidths=0.6, clip_on=False, zorder=3)
    axes.scatter(*seen.places[~wired].T, s=30, c=_ORANGE, marker="x", clip_on=False, zorder=3)
    holes = holes_of(plan.electrodes)
    others = np.setdiff1d(np.flatnonzero(np.isfinite(seen.places[:, 0])) + 1, np.concatenate([[0], *holes]))
    for cable, offset in (*((hole, (9, -3)) for hole in holes), (others, (0, 5))):
        for number in {*cable[:1], *cable[-1:]}:
            place = seen.places[number - 1]
            axes.annotate(str(number), place, offset, textcoords="offset points", ha="center", size=8)
    axes.set_title(_title(plan), weight="bold", pad=16)
    return figure


def _under_ground(plan: Plan) -> Floats:
    """Return x, y and z of each plotting point. Depth counts from the electrode nearest to it."""
    from scipy.spatial import KDTree

    points = plan_points(plan)
    electrodes = plan.electrodes
    ground = electrodes.positions[np.isfinite(electrodes.positions).all(axis=1) & ~electrodes.remote]
    if electrodes.buried.any():
        return np.column_stack([points[:, :2], plotting_point(electrodes, plan.abmn)[:, 2]])
    _, nearest = KDTree(ground[:, :2]).query(np.nan_to_num(points[:, :2]))
    return np.column_stack([points[:, :2], ground[nearest, 2] - points[:, 2]])


def _frame(axes: Any, everything: Floats) -> None:
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    size = high - low
    longest = max(size.max(), 1e-6)
    thin = size < 1e-3 * longest
    half = np.where(thin, 0.04 * longest, 0.53 * size)
    # Depth is stretched where true scale would flatten the points into a sheet.
    box = np.maximum(2 * half / longest, [*np.where(thin[:2], 0.08, 0.35), 0.35])
    for axis, name, middle, reach, share, flat in zip(
        (axes.xaxis, axes.yaxis, axes.zaxis), "xyz", (low + high) / 2, half, box, thin, strict=True
    ):
        getattr(axes, f"set_{name}lim")(middle - reach, middle + reach)
        axis.set_major_locator(MaxNLocator(max(2, round(9 * share)) + 2 * (name == "z")))
        axis.get_major_formatter().set_useOffset(False)
        axis.get_major_formatter().set_scientific(False)
        axis.set_label_text("" if flat else f"{name} (m)")
        axis.labelpad = 6 + 10 * share * (name != "z")
        axis.set_pane_color((0.97, 0.97, 0.97))
        if flat:
            axis.set_ticks([])
    is_line = thin[1]
    axes.set_box_aspect(box, zoom=0.85 if box[2] > 0.7 else 1.15 if is_line else 1.0)
    axes.view_init(*((12, -80) if is_line else (22, -62)))
    for artist in (*axes.collections, *axes.lines):
        artist.set_clip_on(False)
