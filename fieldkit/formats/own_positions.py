"""The positions that a survey already has: their coordinate system, degrees for metres, and slipped heights."""

from dataclasses import replace

import numpy as np

from fieldkit.errors import UsageError
from fieldkit.notices import Notice
from fieldkit.survey import corrections, maps
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.placing import far_remotes, is_placed, require_positions
from fieldkit.survey.plausibility import roughness
from fieldkit.survey.relaying import unit_spacing
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools

# In electrode spacings, how far from all the others a height must be to count as a slip; less for a mark of "none".
# Judged, not fitted; after a change run tests/formats.
_SLIP, _SLIP_OF_MARK = 10.0, 3.0


def with_system(survey: Survey, crs: str) -> Survey:
    """Return the survey with its positions taken as this system's, as a correction that can be undone."""
    crs, old = maps.canonical(crs), survey.electrodes
    require_positions(old)
    if old.crs:
        # Degrees, and a grid that stretches, have gone to their UTM zone as they were read.
        if crs != old.crs and not maps.is_geographic(crs) and not _said(survey, "positions.stretched-system"):
            raise UsageError(Notice("positions.has-system", crs=old.crs))
        return survey
    plan = old.positions[_on_ground(old), :2]
    if not plan.any(axis=0).all() or (maps.is_geographic(crs) and not maps.look_like_degrees(plan)):
        raise UsageError(Notice("positions.not-on-a-map", crs=crs))
    unit, notices = maps.unit_metres(crs), []
    # A table headed in feet has been turned into metres already, and so agrees with the spacing before it.
    if unit != 1 and survey.original and abs(unit_spacing(old) / unit_spacing(survey.original.electrodes) - 1) < 0.2:
        unit = 1.0
    if unit != 1:
        notices.append(Notice("positions.system-unit", crs=crs, metres=unit))
    electrodes, said = _projected(replace(old, positions=old.positions * unit, terrain=old.terrain * unit), crs)
    return corrections.correct(survey, [corrections.positions(electrodes, crs)]).warn(*notices, *said)


def as_meant(survey: Survey, name: str, crs: str = "") -> Survey:
    """Mend the positions in a file that has just been read. `crs` is that of its degrees, or where they should go."""
    if survey.original or not is_placed(survey.electrodes):
        return survey
    for mend in (lambda one: _from_degrees(one, crs), _without_slips):
        survey, notices = mend(survey)
        survey = survey.warn(*(Notice("common.in-file", path=name, cause=notice) for notice in notices))
    return survey


def _said(survey: Survey, code: str) -> list[str]:
    return [one for one in survey.warnings if isinstance(one, Notice) and one.part(code)]


def _on_ground(electrodes: Electrodes) -> Bools:
    return ~electrodes.remote & np.isfinite(electrodes.positions).all(axis=1)


def _projected(electrodes: Electrodes, source: str, wanted: str = "") -> tuple[Electrodes, list[Notice]]:
    crs, notices = maps.system_for(electrodes.positions[_on_ground(electrodes), :2], source, wanted)
    positions, terrain = (maps.moved(points, source, crs) for points in (electrodes.positions, electrodes.terrain))
    return replace(electrodes, positions=positions, terrain=terrain, crs=crs), notices


def _from_degrees(survey: Survey, crs: str) -> tuple[Survey, list[Notice]]:
    old, readings = survey.electrodes, survey.readings
    plan = old.positions[_on_ground(old), :2]
    if not maps.look_like_degrees(plan) or not plan.all():
        return survey, []
    source, wanted = (crs, "") if maps.is_geographic(crs) else (maps.WGS84, crs)
    choices = []
    for order in ([0, 1, 2], [1, 0, 2]):
        if np.abs(plan[:, order[1]]).max() <= 90:
            turned = replace(old, positions=old.positions[:, order], terrain=old.terrain[:, order])
            electrodes, notices = _projected(turned, source, wanted)
            mended = _moved(survey, electrodes)
            with np.errstate(all="ignore"):
                misfits = np.abs(np.log(np.abs(mended.apparent_resistivity / readings.stated_resistivity)))
            misfit = np.median(misfits[np.isfinite(misfits)]) if np.isfinite(misfits).any() else 0
            choices.append(
                (misfit // 0.02, mended, [Notice("positions.taken-as-degrees", axis="xy"[order[0]]), *notices])
            )
    return min(choices, key=lambda choice: choice[0])[1:] if choices else (survey, [])


def _without_slips(survey: Survey) -> tuple[Survey, list[Notice]]:
    """Give the height of its neighbours to an electrode that lies among them on the map, but far above or below."""
    old, abmn = survey.electrodes, survey.readings.abmn
    rows = np.flatnonzero(survey.in_use & ~old.buried & np.isfinite(old.positions).all(axis=1))
    if len(rows) < 6 or not np.ptp(heights := old.positions[rows, 2]):
        return survey, []
    step = np.median(np.linalg.norm(np.diff(old.positions[rows, :2], axis=0), axis=1))
    levels = np.unique(heights)
    groups = np.cumsum(np.diff(levels, prepend=levels[0]) > _SLIP_OF_MARK * step)[np.searchsorted(levels, heights)]
    usual = groups == np.bincount(groups).argmax()
    if not step or usual.mean() < 0.8:
        return survey, []
    positions, numbers, notices = old.positions.copy(), np.arange(len(old) + 1, dtype=abmn.dtype), []
    ground, remote = old.positions[rows[usual]], old.remote.copy()
    for row in rows[~usual]:
        x, y, z = old.positions[row]
        gaps = np.hypot(*(old.positions[:, :2] - (x, y)).T)
        nearest = np.argsort(gaps[rows[usual]])[:2]
        apart, is_mark = gaps[rows[usual]][nearest], z == 0 or z <= -999
        # One in a borehole lies under another, under level ground at 0, or serves most readings.
        in_place = 0.6 * step < apart[0] < 3.5 * step and (is_mark or z > 0 or ground[:, 2].any())
        far = np.abs(ground[:, 2] - z).min() > (_SLIP_OF_MARK if is_mark else _SLIP) * step
        if in_place and far and (is_mark or (abmn == row + 1).any(axis=1).mean() < 0.8):
            positions[row, 2], remote[row] = np.average(ground[nearest, 2], weights=1 / apart), False
            # Where electrodes are numbered by position, its take-out has been kept free for it.
            if (free := np.flatnonzero(~survey.in_use & (gaps < 0.05 * step))).size:
                numbers[row + 1], positions[free[0]], remote[row] = free[0] + 1, positions[row], True
            slip = {"electrode": numbers[row + 1], "x": x, "y": y, "height": z, "taken": positions[row, 2]}
            notices.append(Notice("positions.slipped-height", **slip))
    if not notices:
        return survey, []
    mended = _moved(survey, replace(old, positions=positions, remote=remote))
    # A file with both may have had its apparent resistivities from the slip, and not its resistances.
    if roughness(mended.electrodes, survey.readings) < roughness(mended.electrodes, mended.readings):
        mended = replace(mended, readings=survey.readings)
    mended = replace(mended, readings=replace(mended.readings, abmn=numbers[abmn]))
    kept = [one for one in survey.warnings if one not in _said(survey, "reading.taken-as-remote")]
    if (remotes := np.flatnonzero(mended.electrodes.remote & mended.in_use)).size:
        notices.append(Notice("reading.taken-as-remote", electrodes=remotes + 1))
    return replace(mended, warnings=tuple(kept)), notices


def _moved(survey: Survey, electrodes: Electrodes) -> Survey:
    """Change the positions, and with them the resistances that were worked out from apparent resistivities."""
    readings = survey.readings
    electrodes = replace(electrodes, remote=electrodes.remote | far_remotes(electrodes, readings.abmn))
    derived = np.isclose(np.abs(survey.apparent_resistivity), np.abs(readings.stated_resistivity), rtol=1e-9, atol=0)
    with np.errstate(all="ignore"):
        again = survey.apparent_resistivity / geometric_factor(electrodes, readings.abmn)
    resistance = np.where(derived, again, readings.resistance)
    return replace(survey, electrodes=electrodes, readings=replace(readings, resistance=resistance))
