"""Statistics of values that are sorted into numbered groups. Group -1 holds what is left out."""

import numpy as np

from fieldkit.survey.types import Floats, Ints


def group_means(values: Floats, group: Ints, count: int) -> Floats:
    """Return the mean of the finite values in each of `count` groups, or NaN where there are none."""
    known = (group >= 0) & np.isfinite(values)
    sizes = np.bincount(group[known], minlength=count)
    return np.bincount(group[known], values[known], count) / np.where(sizes > 0, sizes, np.nan)


def group_medians(values: Floats, group: Ints, count: int) -> Floats:
    """Return the median of the finite values in each of `count` groups, or NaN where there are none."""
    known = (group >= 0) & np.isfinite(values)
    ordered = np.append(values[known][np.lexsort((values[known], group[known]))], np.nan)
    sizes = np.bincount(group[known], minlength=count)
    starts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, np.nan)


def first_members(group: Ints) -> Ints:
    """Return the first row of each group that has one, in the order of the groups' numbers."""
    numbers, rows = np.unique(group, return_index=True)
    return rows[numbers >= 0]


def spread(values: Floats, group: Ints) -> Floats:
    """Give each member the value of its group, and NaN to those left out."""
    return np.append(values, np.nan)[group]
