"""Depths read from a result: resistivity under a place, beside any borehole there, and the depth of a contour."""

import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TypeAlias

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.depths import Columns, DepthProfile, contour_table, profile_under
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.formats.decoding.numbers import is_number, number
from fieldkit.notices import Notice
from fieldkit.output.placed_truth import in_volume, on_section, placed_on
from fieldkit.survey.ground_truth import BoreholeLog, GroundTruth
from fieldkit.workflows.results import IMAGES, Interpretation, result_for, shown_result
from fieldkit.workflows.sources import Source

ProfilePlace: TypeAlias = "float | str | Sequence[float]"


def image_for(source: Source, name: str | None = None) -> Interpretation:
    """Return the stored image of this name, or the survey's latest, or else invert with no choices. It stores none."""
    outcome = shown_result(source, name, () if name else IMAGES)
    if outcome and name is None and not outcome.current and outcome.settings is not None:
        outcome = result_for(source, outcome.settings, store=False)
    outcome = outcome or result_for(source, store=False)
    checked_image(outcome.result, name or source.load().name)
    return outcome


def checked_image(result: object, name: str = "") -> Section | Volume:
    if not isinstance(result, Section | Volume):
        raise InputError(Notice("truth.needs-image", name=name or type(result).__name__))
    return result


def depth_profile(result: Section | Volume, at: ProfilePlace, truth: GroundTruth | None = None) -> DepthProfile:
    """Return resistivity against depth under a place, with its uncertainty and the nearest borehole.

    Parameters
    ----------
    result
        A section or a volume.
    at
        Metres along a line; or x and y, such as an easting and a northing; or the name of a borehole.
    truth
        The boreholes, from `read_ground_truth`. One is near if it is closer than the result sees deep.

    Returns
    -------
    DepthProfile
        `table()` gives its columns, and `save_picture` draws it.

    Examples
    --------
    >>> import fieldkit
    >>> profile = fieldkit.depth_profile(fieldkit.invert(fieldkit.read("line.dat")), 20)  # doctest: +SKIP
    """
    image = checked_image(result)
    holes = _holes(image, truth)
    named = [log for log in truth.logs if log.name.casefold() == str(at).strip().casefold()] if truth else []
    if named and isinstance(at, str):
        if not (own := [hole for hole in holes if hole[0] in named]):
            causes = placed_on(replace(truth or GroundTruth(), logs=tuple(named), labels=()), image).notices
            raise InputError(Notice("truth.hole-not-here", name=named[0].name, causes=causes))
        return _at_hole(image, own[0])
    x, *y = _numbers(at)
    warnings: tuple[str, ...] = ()
    if y and isinstance(image, Section):
        if not (found := on_section(GroundTruth((BoreholeLog("", x=x, y=y[0]),)), image).logs):
            raise UsageError(Notice("truth.not-near-line", x=x, y=y[0]))
        x, y, warnings = found[0].x, [], (Notice("truth.projected", x=found[0].x, metres=found[0].offset),)
    profile = replace(profile_under(image, x, y[0] if y else None), warnings=warnings)
    gaps = [float(np.hypot(place[0] - x, place[1] - sum(y))) for _, place, _ in holes]
    if not gaps or min(gaps) > profile.investigation_depth:
        return profile
    log, _, top = holes[int(np.argmin(gaps))]
    return replace(profile, log=log, log_offset=min(gaps), log_top=top)


def borehole_profiles(image: Section | Volume, truth: GroundTruth | None) -> list[DepthProfile]:
    return [_at_hole(image, hole) for hole in _holes(image, truth)]


_Hole: TypeAlias = tuple[BoreholeLog, tuple[float, float], float]


def _holes(image: Section | Volume, truth: GroundTruth | None) -> list[_Hole]:
    """Return each hole that is drawn, with its x and y or its distance and offset, and its collar's depth."""
    if isinstance(image, Section):
        placed = on_section(truth, image).logs
        return [(one.log, (one.x, one.offset), np.interp(one.x, image.x[0], image.z[0]) - one.z) for one in placed]
    return [(log, (at[0], at[1]), image.elevation(*at[:2, None])[0] - at[2]) for log, at in in_volume(truth, image)[0]]


def _at_hole(image: Section | Volume, hole: _Hole) -> DepthProfile:
    log, (x, aside), top = hole
    y, offset = (None, aside) if isinstance(image, Section) else (aside, 0.0)
    return replace(profile_under(image, x, y, log.name), log=log, log_offset=offset, log_top=top)


def _numbers(at: ProfilePlace) -> list[float]:
    if isinstance(at, str):
        words = re.split(r"\s*[,;]\s*|\s+", at.strip())
        numbers = [number(word) or 0.0 for word in words] if all(map(is_number, words)) else []
    else:
        numbers = [float(at)] if isinstance(at, Real) else list(np.ravel(at).astype(float))
    if len(numbers) not in (1, 2):
        raise UsageError(Notice("truth.unknown-place", text=str(at)))
    return numbers


def contour_depths(result: Section | Volume, resistivity: float) -> Columns:
    """Return the depths at which the ground passes a resistivity, under each column of cells.

    Parameters
    ----------
    result
        A section or a volume.
    resistivity
        In ohm m.

    Returns
    -------
    dict of arrays
        The columns of contours.csv, which `pandas.DataFrame` takes. `crossing` counts from the top, and is 0 where the
        value is never passed.

    Examples
    --------
    >>> import fieldkit
    >>> bedrock = fieldkit.contour_depths(fieldkit.invert(fieldkit.read("line.dat")), 300)  # doctest: +SKIP
    """
    return contour_table(checked_image(result), resistivity)
