"""A line of surface electrodes as the 2.5D solver sees it: places along x, under a ground surface."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.ert.forward.poles import FAR_LENGTHS, SAME_PLACE_M, PlanePoles
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import Layout, along_line, bend_notices, classify, wide_bend
from fieldkit.survey.types import Bools, Floats, Ints

_REFUSALS = {Layout.THREE_D: "ert.not-a-line", Layout.BURIED: "ert.buried", Layout.UNKNOWN: "ert.no-positions"}
# Set against closed forms for layers, contacts and wedges: run tests/ert/fem after changing one.
_TERRAIN_POINTS_A_GAP = 8
_STEEPEST_IDLE = 1.0
_STRAIGHT_SHARE = 0.25
_MOST_POLES_WHOLE = 96
# Two banks are at one level within this share of the depth between them, where this share of the line lies lower.
_BANKS_LEVEL = 0.01
_LEAST_WET_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Line(PlanePoles):
    """Poles on dry ground. Each is a corner of the surface."""

    @classmethod
    def through(cls, electrodes: Electrodes, abmn: Ints | None = None) -> Self:
        """Trace the line of the electrodes that these quadripoles use, or of all. Other layouts are refused."""
        abmn = np.empty((0, 4), dtype=int) if abmn is None else abmn
        in_use = (electrodes.used_by(abmn) | (len(abmn) == 0)) & ~electrodes.remote
        limits.INVERSION_ELECTRODES.check(int(in_use.sum()))
        if (refusal := _REFUSALS.get(classify(electrodes, abmn))) and not wide_bend(electrodes, abmn):
            raise InputError(Notice(refusal))
        along = along_line(electrodes, electrodes.positions)
        rows = np.flatnonzero(in_use)[np.argsort(along[in_use], kind="stable")]
        is_new = np.diff(along[rows], prepend=-np.inf) > SAME_PLACE_M
        if is_new.sum() < 2:
            raise InputError(Notice("ert.no-positions"))
        pole_of = np.full(len(electrodes) + 1, -1)
        pole_of[rows + 1] = np.cumsum(is_new) - 1
        x, z = along[rows[is_new]], electrodes.positions[rows[is_new], 2]
        return cls(electrodes, x, z, pole_of, *_surface(x, z, *_other_ground_points(electrodes, x, z, in_use)))

    @property
    def length(self) -> float:
        return float(self.x[-1] - self.x[0])

    @property
    def gaps(self) -> Floats:
        return np.diff(self.x)

    @property
    def is_plane(self) -> bool:
        """Whether the whole surface is one plane, level or not."""
        return bool(np.ptp(np.arctan2(np.diff(self.ground_z), np.diff(self.ground_x))) < 1e-6)

    @property
    def warnings(self) -> tuple[str, ...]:
        return under_water_notices(self.z) + bend_notices(self.electrodes)

    def extents(self, poles: Ints) -> tuple[Ints, Ints]:
        """Return the first and the last pole in each column of `poles`, where -1 is no pole."""
        last = poles.max(axis=0, initial=0)
        return np.where(poles < 0, last, poles).min(axis=0), last

    def has_windows(self, span: int) -> bool:
        """Whether readings that span this many gaps at most are better worked out a stretch of the line at a time."""
        return len(self) > max(_MOST_POLES_WHOLE, 2 * span)


def under_water_notices(z: Floats) -> tuple[str, ...]:
    """Files often give a lake bed as heights, with nothing to mark the water. Its two shores are at one level."""
    is_low = z < z.max() - _BANKS_LEVEL * np.ptp(z)
    dips = not (is_low[0] or is_low[-1]) and is_low.mean() > _LEAST_WET_SHARE
    return (Notice("ert.may-be-under-water", level=float(z.max())),) if dips else ()


def _other_ground_points(electrodes: Electrodes, x: Floats, z: Floats, in_use: Bools) -> tuple[Floats, Floats]:
    """Return the terrain points and the idle electrodes, which were levelled too, that lie on this line."""
    idle = electrodes.positions[~(in_use | electrodes.remote | electrodes.buried)]
    idle = idle[np.isfinite(idle).all(axis=1)]
    plan = electrodes.positions[in_use, :2]
    across = np.linalg.eigh(np.cov(plan.T))[1][:, 0]
    reach = np.abs((plan - plan[0]) @ across).max() + np.median(np.diff(x)) / 4
    idle = idle[np.abs((idle[:, :2] - plan[0]) @ across) <= reach]
    # An idle electrode may have been left at a height of zero. That would make a cliff, which is not believed.
    run = np.abs(along_line(electrodes, idle)[:, None] - x)
    is_believed = (np.abs(idle[:, 2:] - z) <= _STEEPEST_IDLE * run)[np.arange(len(idle)), run.argmin(axis=1)]
    points = np.vstack([electrodes.terrain, idle[is_believed]])
    points = points[np.isfinite(points).all(axis=1)]
    along, first = np.unique(along_line(electrodes, points), return_index=True)
    return along, points[first, 2]


def _surface(x: Floats, z: Floats, other_x: Floats, other_z: Floats) -> tuple[Floats, Floats]:
    """Join poles and other points into one surface. A pole's own height wins over a point close beside it."""
    spacing, length = float(np.median(np.diff(x))), x[-1] - x[0]
    after = np.clip(np.searchsorted(x, other_x), 1, len(x) - 1)
    to_pole = np.minimum(np.abs(other_x - x[after - 1]), np.abs(other_x - x[after]))
    kept, last = [], -np.inf
    for point in np.flatnonzero((to_pole > spacing / 20) & (to_pole < 10 * length)):
        # Detail far finer than the spacing, or than its distance from the line, costs time and changes nothing.
        if other_x[point] - last >= max(spacing, to_pole[point]) / (_TERRAIN_POINTS_A_GAP + 0.5):
            kept.append(point)
            last = other_x[point]
    order = np.argsort(np.concatenate([x, other_x[kept]]))
    ground_x, ground_z = np.concatenate([x, other_x[kept]])[order], np.concatenate([z, other_z[kept]])[order]

    far = FAR_LENGTHS * length
    left, right = (slope_beyond(ground_x[::way], ground_z[::way], length) for way in (1, -1))
    return (
        np.concatenate([[ground_x[0] - far], ground_x, [ground_x[-1] + far]]),
        np.concatenate([[ground_z[0] - far * left], ground_z, [ground_z[-1] + far * right]]),
    )


def slope_beyond(x: Floats, z: Floats, length: float) -> float:
    """Return the slope of the ground past point 0: level, unless a long and even slope runs up to that point."""
    run, rise = x - x[0], z - z[0]
    last = min(max(2, int(np.searchsorted(np.abs(run), _STRAIGHT_SHARE * length))), len(x) - 1)
    slope = float(rise[last] / run[last])
    is_even = np.abs(rise[:last] - slope * run[:last]).max() <= 0.02 * abs(run[last]) / last
    return slope if is_even else 0.0
