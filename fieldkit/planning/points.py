"""Where the rows of a plan are drawn and tabulated."""

from itertools import combinations

import numpy as np

from fieldkit.planning.legacy import legacy_depth
from fieldkit.planning.plan import Plan
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.readings import Kind
from fieldkit.survey.types import Floats, Ints


def plan_points(plan: Plan) -> Floats:
    """Return x, y and depth, positive down, as (rows, 3), by the rules that the plan asks for."""
    points = (centroid_point if plan.centroid_points else plotting_point)(plan.electrodes, plan.abmn)
    if not plan.legacy_depths:
        return np.column_stack([points[:, :2], median_depth(plan.electrodes, plan.abmn)])
    depth = legacy_depth(plan.electrodes, plan.abmn)
    # Fillers must not change which array the readings are taken for.
    wanted = plan.kind != Kind.FILLER
    depth[wanted] = legacy_depth(plan.electrodes, plan.abmn[wanted])
    return np.column_stack([points[:, :2], depth])


def centroid_point(electrodes: Electrodes, abmn: Ints) -> Floats:
    """Return the centroid of the convex hull of each row's electrodes in plan, as (readings, 3).

    It separates an equatorial reading from its mirror image. A row with no area keeps its usual plotting point.
    """
    usual = plotting_point(electrodes, abmn)
    places = np.nan_to_num(electrodes.locate(electrodes.without_remotes(abmn)) - usual[:, None])
    # The four triangles on four points cover their hull exactly twice, whether or not one lies inside the others.
    corners = places[:, list(combinations(range(4), 3))]
    one, other = corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0]
    areas = np.abs(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])
    total = areas.sum(axis=1, keepdims=True)
    has_area = total > 1e-9 * (places**2).sum(axis=(1, 2))[:, None]
    return usual + has_area * (areas[..., None] * corners.mean(axis=2)).sum(axis=1) / np.where(has_area, total, 1)
