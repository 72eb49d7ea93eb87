"""Line electrodes: wires along strike, as across a laboratory tank. Their field is two-dimensional.

A resistance stays volts over the whole current. With a length of 1 m it is also volts for one ampere a metre.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey.geometry import geometric_factor, is_pole_pole
from fieldkit.survey.layout import Layout
from fieldkit.survey.placing import is_placed
from fieldkit.survey.survey import Survey

# A file's apparent resistivities follow a factor if most agree with it within this ratio.
_AGREE = 1.01
# Two columns of a file never agree as closely as this.
_ROUNDING = 1e-14
_FEWEST = 8
_MOST_COMPARED = 3000


def with_line_electrodes(survey: Survey, metres: float) -> Survey:
    check_arguments(line_electrodes=metres)
    lines = replace(survey, electrodes=replace(survey.electrodes, length=float(metres)))
    check_line_electrodes(lines)
    if not _is_only_apparent(survey):
        return lines
    factor = np.where(np.isfinite(lines.geometric_factor), lines.geometric_factor, np.nan)
    return replace(lines, readings=replace(survey.readings, resistance=survey.readings.stated_resistivity / factor))


def _is_only_apparent(survey: Survey) -> bool:
    """Whether the resistances were worked out from the file's apparent resistivities, which are then what is kept."""
    stated, apparent = survey.readings.stated_resistivity, survey.apparent_resistivity
    known = np.isfinite(apparent)
    is_exact = known.any() and np.allclose(stated[known], apparent[known], rtol=_ROUNDING, atol=0)
    return bool(is_exact and not np.isfinite(survey.readings.voltage).any())


def check_line_electrodes(survey: Survey) -> None:
    """Refuse line electrodes anywhere but side by side on the surface."""
    if survey.electrodes.length and is_placed(survey.electrodes) and survey.layout in (Layout.THREE_D, Layout.BURIED):
        raise InputError(Notice("lines.need-surface-line"))


def require_point_electrodes(survey: Survey) -> None:
    if survey.electrodes.length:
        raise InputError(Notice("lines.need-points"))


def line_electrode_doubts(survey: Survey) -> Iterator[str]:
    """Compare the file's own apparent resistivities with the factors of lines and of points."""
    sample, length = survey.take(np.s_[:: len(survey.readings) // _MOST_COMPARED + 1]), survey.electrodes.length
    if length and (count := int(is_pole_pole(survey.electrodes, survey.readings.abmn).sum())):
        yield Notice("lines.pole-pole", count=count)
    if not np.isfinite(sample.readings.stated_resistivity).any():
        return
    as_points, as_lines = _common_ratio(sample, None), _common_ratio(sample, 1.0)
    if not length:
        if as_lines and not as_points:
            yield Notice("lines.suspected", metres=float(f"{as_lines:.3g}"))
    elif _is_only_apparent(sample):
        yield Notice("lines.apparent-kept")
    elif as_points and abs(np.log(as_points)) < np.log(_AGREE):
        if not np.isfinite(sample.readings.voltage).any():
            yield Notice("lines.point-factor-in-file")
    elif as_lines and abs(np.log(as_lines / length)) > np.log(_AGREE):
        yield Notice("lines.other-length", given=length, metres=float(f"{as_lines:.3g}"))


def _common_ratio(survey: Survey, length: float | None) -> float | None:
    """Return the file's apparent resistivity over that of such electrodes, if most readings have the same."""
    readings = survey.readings
    factor = geometric_factor(replace(survey.electrodes, length=length), readings.abmn)
    with np.errstate(all="ignore"):
        ratios = np.abs(readings.stated_resistivity / (factor * readings.resistance))
    if len(ratios := ratios[np.isfinite(ratios) & (ratios > 0)]) < _FEWEST:
        return None
    low, middle, high = np.percentile(ratios, [10, 50, 90])
    return float(middle) if high < _AGREE * low else None
