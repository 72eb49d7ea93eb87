"""What a picture shows, apart from its size: sections, pseudosections and maps as functions of a pixel grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from fieldkit.labels import tr
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.layout import Layout, along_line, classify
from fieldkit.survey.levels import levels_of
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.tui.cursor import Spots
from fieldkit.tui.themes import DIVERGING, SEQUENTIAL, shades

if TYPE_CHECKING:
    from fieldkit.ert.section import Section


@dataclass(frozen=True)
class ColourScale:
    label: str
    low: float
    high: float
    logarithmic: bool = True
    anchors: tuple[str, ...] = SEQUENTIAL

    @classmethod
    def spanning(cls, label: str, values: Floats, logarithmic: bool = True) -> Self:
        """Cover all but the extreme values, and never so narrowly that uniform ground looks patterned."""
        shown = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
        low, high = np.percentile(shown, [1, 99]) if shown.size else (1.0, 10.0)
        if logarithmic:
            widen = max(1.0, np.sqrt(1.5 * low / high))
            return cls(label, low / widen, high * widen)
        widen = max(0.0, 0.2 * max(abs(low), abs(high), 1e-9) - (high - low)) / 2
        return cls(label, low - widen, high + widen, logarithmic=False)

    @classmethod
    def about_zero(cls, label: str, values: Floats) -> Self:
        shown = np.abs(values[np.isfinite(values)])
        reach = max(1.0, float(np.percentile(shown, 98))) if shown.size else 1.0
        return cls(label, -reach, reach, logarithmic=False, anchors=DIVERGING)

    def in_colours(self, name: str) -> Self:
        """Take the colours of a Matplotlib map. Any but the usual one loads Matplotlib: call it in the background."""
        if name == "viridis":
            return replace(self, anchors=SEQUENTIAL)
        from matplotlib import colormaps

        colours = colormaps[name](np.linspace(0, 1, 33), bytes=True)
        return replace(self, anchors=tuple(bytes(colour[:3]).hex() for colour in colours))

    def share(self, values: Floats) -> Floats:
        """Return where values lie on the scale, whose ends are 0 and 1."""
        if self.logarithmic:
            return np.log(np.maximum(values, 1e-9 * self.low) / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def value(self, share: float) -> float:
        if self.logarithmic:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True)
class Marks:
    """A character drawn at each of some points, or a text that starts there.

    Attributes
    ----------
    colour
        As RRGGBB. By default it is black or white, whichever shows.
    joined
        Draw all along the line through the points.
    lifted
        Draw one line above the points, so as not to hide the ground there.
    """

    symbol: str
    x: Floats
    y: Floats
    colour: str | None = None
    joined: bool = False
    lifted: bool = False


@dataclass(frozen=True)
class Scene:
    """A picture's content.

    Attributes
    ----------
    across, down
        The coordinates of the left and right edges, and of the top and bottom edges.
    paint
        From the pixels' x (columns,) and y (rows,) to their share of the colour scale and their opacity, each
        (rows, columns). A NaN share with some opacity is grey: a reading that is still to come.
    most_stretch
        How many times the vertical scale may exceed the horizontal, or None to fill the space.
    exaggeration
        That ratio, if it is to be kept exactly.
    to_scale
        Both axes are true lengths, so the picture states its exaggeration.
    contours
        The values at which lines are drawn.
    spots
        Where the cursor can stand. Without them, it moves over a grid.
    counted
        The axes count things, such as electrodes, and are not in metres.
    """

    title: str
    across: tuple[float, float]
    down: tuple[float, float]
    scale: ColourScale
    paint: Callable[[Floats, Floats], tuple[Floats, Floats]]
    marks: tuple[Marks, ...] = ()
    most_stretch: float | None = None
    exaggeration: float | None = None
    to_scale: bool = False
    contours: tuple[float, ...] = ()
    spots: Spots | None = None
    counted: bool = False

    def sampled(self, columns: int = 64, rows: int = 24) -> Spots:
        """Return spots on a grid, with the values that are painted there."""
        x, y = (
            np.linspace(*edges, 2 * count + 1)[1::2] for edges, count in ((self.across, columns), (self.down, rows))
        )
        share, opacity = self.paint(x, y)
        row, column = np.nonzero(np.isfinite(share) & (opacity > 0))
        values = np.array([self.scale.value(one) for one in share[row, column].tolist()])
        return Spots(x[column], y[row], values, row, lambda spot: f"{x[column[spot]]:.1f}, {y[row[spot]]:.1f} m")


def within(values: Floats, centres: Floats) -> Bools:
    """Mark the values that fall on one of some evenly spaced pixels."""
    half = 0.501 * abs(centres[1] - centres[0])
    return (values >= centres.min() - half) & (values <= centres.max() + half)


def pixel_of(values: Floats, centres: Floats) -> Ints:
    """Return the index of the nearest of some evenly spaced pixel centres."""
    step = centres[1] - centres[0]
    return np.clip(np.rint((values - centres[0]) / step), 0, len(centres) - 1).astype(int)


def cells_scene(
    title: str, x: Floats, z: Floats, values: Floats, opacity: Floats, scale: ColourScale, clip: bool = False
) -> Scene:
    """Draw a grid of cells draped under terrain, from its corners (layers + 1, columns + 1), top first.

    With `clip`, cells that are more than half faded are left out, and the others are not faded.
    """
    faded, opacity = opacity < 0.5, 1.0 * (opacity >= 0.5) if clip else opacity
    shares = scale.share(values)
    seen = np.flatnonzero(opacity.max(axis=1) > 0.05)
    bottom = z[seen[-1] + 1 if seen.size else -1].min()

    def paint(pixel_x: Floats, pixel_z: Floats) -> tuple[Floats, Floats]:
        edges = np.array([np.interp(pixel_x, row_x, row_z) for row_x, row_z in zip(x, z, strict=True)])
        layer = (edges[:, None, :] >= pixel_z[None, :, None]).sum(axis=0) - 1
        inside = (layer >= 0) & (layer < len(values)) & (pixel_x >= x.min()) & (pixel_x <= x.max())
        layer = layer.clip(0, len(values) - 1)
        columns = np.array([np.searchsorted(row_x, pixel_x) - 1 for row_x in (x[:-1] + x[1:]) / 2])
        column = np.take_along_axis(columns, layer, axis=0).clip(0, values.shape[1] - 1)
        return shares[layer, column], np.where(inside, np.maximum(opacity[layer, column], 0 if clip else 0.1), 0)

    middle_x, middle_z = ((c[:-1, :-1] + c[:-1, 1:] + c[1:, :-1] + c[1:, 1:]).ravel() / 4 for c in (x, z))
    index = np.flatnonzero((middle_z >= bottom) & np.isfinite(values.ravel()) & ~(clip & faded.ravel()))

    def describe(spot: int) -> str:
        along, height = middle_x[cell := index[spot]], middle_z[cell]
        depth = np.interp(along, x[0], z[0]) - height
        place = tr("x {x:.1f}, z {z:.1f}, depth {depth:.1f} m", x=along, z=height, depth=depth)
        return f"{place} · {tr('poorly resolved')}" if faded.flat[cell] else place

    spots = Spots(middle_x[index], middle_z[index], values.flat[index], index // values.shape[1], describe, index=index)
    across, down = (x[0, 0], x[0, -1]), (z.max(), bottom)
    return Scene(title, across, down, scale, paint, most_stretch=2.5, to_scale=True, spots=spots)


def with_electrodes(scene: Scene, section: "Section") -> Scene:
    """Add a mark above each electrode that stands on dry ground."""
    x, z = section.electrode_x, section.electrode_z
    dry = ~section.in_hole & (z > (section.water.level if section.water else -np.inf))
    return replace(scene, marks=(Marks("╷", x[dry], z[dry], lifted=True), *scene.marks)) if dry.any() else scene


def with_burial(scene: Scene, section: "Section") -> Scene:
    """Add to the scene of a section's cells its water, in grey under waves, and the electrodes that are below."""
    x, z, marks = section.electrode_x, section.electrode_z, list(scene.marks)
    if not (water := section.water):
        return replace(scene, marks=(*marks, Marks("•", x[section.in_hole], z[section.in_hole])))

    def paint(pixel_x: Floats, pixel_z: Floats) -> tuple[Floats, Floats]:
        shares, opacity = scene.paint(pixel_x, pixel_z)
        is_wet = (pixel_z[:, None] > np.interp(pixel_x, section.x[0], section.z[0])) & (pixel_z[:, None] <= water.level)
        return np.where(is_wet, np.nan, shares), np.where(is_wet, 0.6, opacity)

    waves = np.linspace(*scene.across, 60)
    waves = waves[np.interp(waves, section.x[0], section.z[0]) < water.level]
    marks += [Marks("~", waves, np.full(len(waves), water.level)), Marks("•", x[z <= water.level], z[z <= water.level])]
    title = tr("{title}; water (~) {resistivity:g} Ω·m", title=scene.title, resistivity=water.resistivity)
    return replace(scene, title=title, down=(section.top, scene.down[1]), paint=paint, marks=tuple(marks))


def pseudosection_scene(
    title: str,
    x: Floats,
    depth: Floats,
    values: Floats,
    scale: ColourScale,
    rejected: Bools | None = None,
    abmn: Ints | None = None,
    rows: Ints | None = None,
    as_points: bool = False,
) -> Scene | None:
    """Draw each reading around its plotting point. NaN values are grey, and rejected readings are crossed.

    `abmn` lets the cursor name a reading, and X reject it. `as_points` is for values that few readings have: each is
    a point, the highest where several meet, and readings with none are dots.
    """
    placed = np.isfinite(x) & np.isfinite(depth)
    if not placed.any():
        return None
    spots = _reading_spots(placed, x, depth, values, rejected, abmn, rows)
    x, depth, crossed = spots.x, spots.y, spots.crossed
    assert crossed is not None
    shares = np.where(crossed, np.nan, scale.share(spots.values))
    margin = max(float(np.ptp(x)), float(depth.max())) / 25

    def paint(pixel_x: Floats, pixel_depth: Floats) -> tuple[Floats, Floats]:
        # A zoomed picture is cut from the whole one, so that readings just outside it still reach in.
        (all_x, columns), (all_depth, lines) = _extended(pixel_x, x), _extended(pixel_depth, depth)
        share, filled = _mean_by_pixel(x, depth, shares, all_x, all_depth)
        row, column = np.nonzero(filled)
        gaps = np.diff(column)[np.diff(row) == 0]
        used = np.flatnonzero(filled.any(axis=1))
        reach = max(1, np.percentile(gaps, 90) / 2) if gaps.size else 3
        by_row = [part[:, columns] for part in _spread_along_rows(share[used], filled[used], reach)]
        share, filled = share[:, columns], filled[:, columns]
        share[used], filled[used] = by_row
        share, filled = _spread_along_rows(share.T, filled.T, np.diff(row).max(initial=2) / 2)
        return share.T[lines], 1.0 * (filled.T[lines] & (pixel_depth >= 0)[:, None])

    marks = (*(point_marks(x, depth, shares, scale) if as_points else ()), Marks("×", x[crossed], depth[crossed]))
    across, down = (x.min() - margin, x.max() + margin), (0, 1.06 * depth.max())
    return Scene(title, across, down, scale, paint_nothing if as_points else paint, marks, spots=spots)


def paint_nothing(pixel_x: Floats, pixel_y: Floats) -> tuple[Floats, Floats]:
    blank = np.zeros((len(pixel_y), len(pixel_x)))
    return blank, blank


def point_marks(x: Floats, y: Floats, shares: Floats, scale: ColourScale) -> list[Marks]:
    steps, without = np.rint(16 * shares.clip(0, 1)) / 16, np.isnan(shares)
    marks = [Marks("·", x[without], y[without], "808080")]
    for step in np.unique(steps[~without]):
        colour = bytes(np.rint(shades(scale.anchors, step)).astype(np.uint8)).hex()
        marks.append(Marks("●", x[steps == step], y[steps == step], colour))
    return marks


def _extended(centres: Floats, values: Floats) -> tuple[Floats, slice]:
    """Return rising pixel centres, continued to cover the values, and where the given ones lie among them."""
    step = centres[1] - centres[0]
    before, after = (
        max(0, int(np.ceil(gap / step))) for gap in (centres[0] - values.min(), values.max() - centres[-1])
    )
    return centres[0] + step * np.arange(-before, len(centres) + after), slice(before, before + len(centres))


def _reading_spots(
    placed: Bools,
    x: Floats,
    y: Floats,
    values: Floats,
    rejected: Bools | None,
    abmn: Ints | None,
    rows: Ints | None,
    level: Ints | None = None,
) -> Spots:
    x, y, crossed = x[placed], y[placed], np.zeros(placed.sum(), bool) if rejected is None else rejected[placed]
    abmn, rows = (None if column is None else column[placed] for column in (abmn, rows))

    def describe(spot: int) -> str:
        electrodes = "" if abmn is None else " ".join(map(str, abmn[spot].tolist()))
        # Between holes, the axes are electrodes' numbers.
        is_numbered = abmn is not None and np.array_equal(x, np.where(abmn[:, 0], abmn[:, 0], abmn[:, 1]))
        place = "" if is_numbered else f"{x[spot]:.1f}, {y[spot]:.1f} m"
        return " · ".join(filter(None, [electrodes, place, "×" * int(crossed[spot])]))

    level = levels_of(y, abmn) if level is None else level[placed]
    return Spots(x, y, values[placed], level, describe, crossed, abmn, rows)


def map_scene(title: str, points: Floats, values: Floats, scale: ColourScale, electrodes: Floats) -> Scene:
    """Draw values at points as seen from above, NaN in grey. Points and electrodes are rows of x, y and more."""
    placed = np.isfinite(points[:, :2]).all(axis=1)
    (x, y), shares = points[placed, :2].T, scale.share(values[placed])
    low, high = electrodes[:, :2].min(axis=0), electrodes[:, :2].max(axis=0)
    margin = 0.04 * max((high - low).max(), 1e-3)
    reach = np.sqrt((high - low + margin).prod() / max(1, len(np.unique(points[placed, :2].round(3), axis=0))))

    def paint(pixel_x: Floats, pixel_y: Floats) -> tuple[Floats, Floats]:
        share, filled = _mean_by_pixel(x, y, shares, pixel_x, pixel_y)
        share, filled = _spread_along_rows(share, filled, 0.75 * reach / (pixel_x[1] - pixel_x[0]))
        share, filled = _spread_along_rows(share.T, filled.T, 0.75 * reach / (pixel_y[0] - pixel_y[1]))
        return share.T, filled.T.astype(float)

    across, down = (low[0] - margin, high[0] + margin), (high[1] + margin, low[1] - margin)
    return Scene(title, across, down, scale, paint, (Marks("•", electrodes[:, 0], electrodes[:, 1]),), most_stretch=1)


def _mean_by_pixel(x: Floats, y: Floats, shares: Floats, pixel_x: Floats, pixel_y: Floats) -> tuple[Floats, Bools]:
    shape, seen = (len(pixel_y), len(pixel_x)), within(x, pixel_x) & within(y, pixel_y)
    x, y, shares = x[seen], y[seen], shares[seen].clip(0, 1)
    pixel = pixel_of(y, pixel_y) * shape[1] + pixel_of(x, pixel_x)
    known = np.isfinite(shares)

    def total(pixels: Ints, weights: Floats | None = None) -> NDArray[Any]:
        return np.bincount(pixels, weights, minlength=shape[0] * shape[1]).reshape(shape)

    with np.errstate(invalid="ignore"):
        return total(pixel[known], shares[known]) / total(pixel[known]), total(pixel) > 0


def _spread_along_rows(values: Floats, filled: Bools, reach: float) -> tuple[Floats, Bools]:
    """Give each empty pixel the value of the nearest filled one in its row, if that is within reach."""
    count = values.shape[1]
    index = np.arange(count)
    before = np.maximum.accumulate(np.where(filled, index, -9 * count), axis=1)
    after = np.minimum.accumulate(np.where(filled, index, 9 * count)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(index - before <= after - index, before, after)
    within = np.abs(nearest - index) <= min(reach, count)
    return np.take_along_axis(values, nearest.clip(0, count - 1), axis=1), within


class PlottingPoints:
    def __init__(self, electrodes: Electrodes) -> None:
        self._electrodes = electrodes
        self._known: dict[str, Floats] = {}

    def of(self, abmn: Ints, series: str = "readings") -> Floats:
        """Return x, y, z and depth as (rows, 4). The rows of one series may only ever be added to."""
        known = self._known.get(series, np.empty((0, 4)))
        if len(new := abmn[len(known) :]):
            added = np.column_stack([plotting_point(self._electrodes, new), median_depth(self._electrodes, new)])
            self._known[series] = known = np.vstack([known, added])
        return known[: len(abmn)]

    def scene(
        self,
        what: str,
        abmn: Ints,
        points: Floats,
        values: Floats,
        scale: ColourScale,
        rejected: Bools | None = None,
        rows: Ints | None = None,
        as_points: bool = False,
    ) -> Scene | None:
        """Draw a value for each reading: a pseudosection under a line, or else a map."""
        electrodes = self._electrodes
        layout = classify(electrodes, abmn)
        if layout is Layout.UNKNOWN:
            return None
        if layout is Layout.THREE_D:
            shown = values if rejected is None else np.where(rejected, np.nan, values)
            places = electrodes.positions[~electrodes.remote & np.isfinite(electrodes.positions).all(axis=1)]
            plan = map_scene(tr("{what}, from above", what=what), points, shown, scale, places)
            x, y, placed = points[:, 0], points[:, 1], np.isfinite(points[:, 0] + points[:, 1])
            level = np.unique(-y.round(2), return_inverse=True)[1]
            return replace(plan, spots=_reading_spots(placed, x, y, values, rejected, abmn, rows, level))
        title, x = tr("{what}, by depth in m", what=what), along_line(electrodes, points[:, :3])
        scene = pseudosection_scene(title, x, points[:, 3], values, scale, rejected, abmn, rows, as_points)
        if scene is None:
            return None
        stakes = along_line(electrodes, electrodes.positions[electrodes.used_by(abmn) & ~electrodes.remote])
        across = (min(scene.across[0], stakes.min()), max(scene.across[1], stakes.max()))
        return replace(scene, across=across, marks=(Marks("╷", stakes, 0 * stakes, lifted=True), *scene.marks))
