"""The readings of a survey as curves: one for each sounding, or for each station of a line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.quality.prepare import Prepared, prepare
from fieldkit.survey import maps
from fieldkit.survey.geometry import median_depth, pair_distances, plotting_point
from fieldkit.survey.layout import Layout, along_line
from fieldkit.survey.line_electrodes import require_point_electrodes
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Survey
from fieldkit.survey.trace import Trace
from fieldkit.survey.types import Floats, Ints
from fieldkit.ves.curve import Curve
from fieldkit.wording import rounded

# Judged, not fitted. After a change, run tests/ves and benchmarks.soundings.
FEWEST_SPACINGS = 4
DEPTH_PER_AB2 = 0.3832
_OFF_CENTRE = 0.05
# In gaps between electrodes. It takes in the midpoints on both sides, since odd and even levels alternate.
_STATION_REACH = 0.7


@dataclass(frozen=True, eq=False)
class Curves:
    curves: tuple[Curve, ...]
    warnings: tuple[str, ...]

    def on_map(self, survey: Survey) -> "Curves":
        """Give each curve the place on the map that its x has on this survey's line."""
        return replace(self, curves=tuple(_on_map(curve, survey) for curve in self.curves))


class StationPlaces:
    """Where the electrodes of a line stand, in metres, and where each reading is centred, in gaps between them."""

    def __init__(self, survey: Survey) -> None:
        electrodes = survey.electrodes
        self.poles = np.unique(along_line(electrodes, electrodes.positions[survey.in_use & ~electrodes.remote]))
        self.in_gaps = np.interp(centres_along(survey), self.poles, np.arange(len(self.poles)))

    def rows_near(self, x: float) -> Ints:
        """Return the readings of the station at these metres; none beyond the ends of the line."""
        offsets = self.in_gaps - np.interp(x, self.poles, np.arange(len(self.poles)))
        return np.flatnonzero((np.abs(offsets) <= _STATION_REACH) & (self.poles[0] <= x <= self.poles[-1]))


def survey_curves(
    survey: Survey,
    *,
    at: Sequence[float] = (),
    error: float | None = None,
    keep_all: bool = False,
    terrain: bool = True,
    fewest_spacings: int = FEWEST_SPACINGS,
) -> Curves:
    """Check and average the readings, and sort them into curves with the geometric factors of the terrain.

    Each run of a sounding is a curve. On a line, a station takes the readings that are centred within half a gap of
    it; the stations are `at` these metres, or else at every electrode that has `fewest_spacings`.
    """
    require_positions(survey.electrodes)
    require_point_electrodes(survey)
    if survey.layout is Layout.BURIED:
        raise InputError(Notice("ves.buried-electrodes"))
    runs = np.unique(survey.readings.run)
    if not (parts := sounding_parts(survey)):
        return _stations(prepare(survey, error, keep_all), at, terrain, fewest_spacings)
    curves, warnings = [], list[str]()
    for run, part in zip(runs, parts, strict=True):
        name = sounding_name(survey, run)
        try:
            prepared = prepare(part, error, keep_all)
        except InputError as failure:
            if type(failure) is not InputError or len(parts) == 1:
                raise
            warnings.append(Notice("ves.sounding-left-out", name=name, cause=failure))
            continue
        whole, correction = _readings(prepared.survey, terrain)
        curves.append(_placed(whole, correction, prepared.survey, name, centres_along(prepared.survey)))
        own = [*prepared.warnings, *_left_out(part, prepared)]
        shared = own if len(parts) == 1 else [prepared.error_note]
        warnings += [each if each in shared else Notice("common.about", subject=name, message=each) for each in own]
    if not curves:
        raise InputError(Notice("common.sentences", parts=warnings))
    if at:
        warnings.append(Notice("ves.station-ignored"))
    return Curves(tuple(curves), tuple(dict.fromkeys([*warnings, *_terrain_note(survey, curves, terrain)])))


def sounding_parts(survey: Survey) -> list[Survey]:
    """Return each run by itself if every one is a sounding, and else nothing."""
    runs = np.unique(survey.readings.run)
    parts = [survey.take(survey.readings.run == run) for run in runs] if len(runs) > 1 else [survey]
    return parts if len(runs) and all(map(_shares_centre, parts)) else []


def sounding_name(survey: Survey, run: int) -> str:
    return (survey.runs[run] if run < len(survey.runs) else "") or survey.name or "sounding"


def station_name(x: float) -> str:
    return f"x = {rounded(round(x, 3) + 0.0, 6)} m"


def _shares_centre(survey: Survey) -> bool:
    """Whether all readings are about one point, whatever their array."""
    # Measured to a surveyed remote, any line would be small enough to pass for one point.
    distances = pair_distances(survey.electrodes, survey.electrodes.without_remotes(survey.readings.abmn))
    span = np.where(np.isfinite(distances), distances, 0).max(axis=1)
    points = plotting_point(survey.electrodes, survey.readings.abmn)[:, :2]
    off_centre = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return survey.layout is Layout.SOUNDING or bool((off_centre <= _OFF_CENTRE * span).all())


def centres_along(survey: Survey) -> Floats:
    return along_line(survey.electrodes, plotting_point(survey.electrodes, survey.readings.abmn))


def is_uneven(survey: Survey) -> bool:
    return survey.relief > 0 or len(survey.electrodes.terrain) > 0


def _readings(survey: Survey, terrain: bool) -> tuple[Curve, Floats]:
    """Return all readings as one curve, and by what share the terrain changed each."""
    electrodes, readings, factor = survey.electrodes, survey.readings, survey.geometric_factor
    if terrain and is_uneven(survey) and survey.layout in (Layout.LINE, Layout.SOUNDING):
        from fieldkit.ert.forward.fem2d.terms import terrain_factor

        factor = terrain_factor(electrodes, readings.abmn)
    a, b, m, n = electrodes.locate(electrodes.without_remotes(readings.abmn).T)
    inner, outer = np.sort(np.linalg.norm([a - b, m - n], axis=-1) / 2, axis=0)
    nested = np.linalg.norm((a + b - m - n)[:, :2] / 2, axis=1) <= 2 * _OFF_CENTRE * outer
    in_line = nested.all() and survey.layout is not Layout.THREE_D
    curve = Curve.of_terms(
        pair_distances(electrodes, readings.abmn),
        outer if in_line else median_depth(electrodes, readings.abmn) / DEPTH_PER_AB2,
        np.where(np.isfinite(factor), factor, np.nan) * readings.resistance,
        dipole=inner if in_line else np.nan,
        error=readings.error,
        chargeability=readings.chargeability,
        chargeability_error=readings.chargeability_error,
    )
    correction = np.nan_to_num(np.abs(factor / survey.geometric_factor - 1), posinf=0)
    return replace(curve, spacing_name="AB/2" if in_line else marked("Equivalent AB/2")), correction


def _placed(curve: Curve, correction: Floats, survey: Survey, name: str, middles: Floats) -> Curve:
    """Name a curve, and give it the place of its middles. Ground that is all at a height of zero has no elevation."""
    x, electrodes = float(np.median(middles)), survey.electrodes
    ground = np.vstack([electrodes.positions[survey.in_use & ~electrodes.remote], electrodes.terrain])
    along, first = np.unique(along_line(electrodes, ground), return_index=True)
    elevation = float(np.interp(x, along, ground[first, 2])) if ground[:, 2].any() else np.nan
    name = name or station_name(x)
    curve = replace(curve, name=name, x=x, elevation=elevation, terrain_correction=float(correction.max()))
    return _on_map(curve, survey)


def _on_map(curve: Curve, survey: Survey) -> Curve:
    electrodes = survey.electrodes
    if not maps.has_plan(electrodes.positions[survey.in_use & ~electrodes.remote], electrodes.crs):
        return curve
    if survey.layout is Layout.THREE_D:
        place = np.median(plotting_point(electrodes, survey.readings.abmn), axis=0)
    else:
        place = Trace.of(electrodes, survey.in_use).at(curve.x)
    easting, northing = map(float, maps.columns(place, electrodes.crs).values())
    return replace(curve, easting=easting, northing=northing)


def _left_out(survey: Survey, prepared: Prepared) -> list[str]:
    """Say where the readings are that the rules took out, since a sounding has none to spare."""
    rows = np.flatnonzero(prepared.rows < 0)
    if not len(rows):
        return []
    a, b, _, _ = survey.electrodes.locate(survey.readings.abmn[rows].T)
    places = [
        Notice("ves.missing-reading", reading=row + 1, ab2=half, reason=reason or Notice("ves.not-used"))
        for row, half, reason in zip(
            rows, np.linalg.norm(a - b, axis=1) / 2, prepared.quality.rejected[rows], strict=True
        )
    ]
    return [Notice("ves.missing-readings", readings=places)]


def _stations(prepared: Prepared, at: Sequence[float], terrain: bool, fewest: int) -> Curves:
    survey, warnings = prepared.survey, list(prepared.warnings)
    if survey.layout is Layout.THREE_D:
        raise InputError(Notice("ves.no-common-centre"))
    whole, correction = _readings(survey, terrain)
    # Along a line MN moves with every reading, so readings with one MN share no shift.
    whole, middles = replace(whole, dipole=np.full(len(whole), np.nan)), centres_along(survey)
    places = StationPlaces(survey)
    poles, in_gaps, rows_near = places.poles, places.in_gaps, places.rows_near

    def station(rows: Ints, x: Floats) -> Curve:
        return _placed(whole.take(rows), correction[rows], survey, "", x)

    members = {tuple(rows): (rows, x) for x in poles if whole.take(rows := rows_near(x)).distinct >= fewest}
    # Readings that share one centre stand there, though it lies between two electrodes.
    curves = [
        station(rows, np.array([x]) if np.ptp(in_gaps[rows]) > _OFF_CENTRE else middles[rows])
        for rows, x in members.values()
    ]
    if _walks_out(survey) and whole.distinct > max((curve.distinct for curve in curves), default=0):
        curves = [_placed(whole, correction, survey, survey.name, middles)]
        warnings.append(Notice("ves.taken-as-one-sounding"))
    elif at:
        for x in at:
            if not len(rows_near(x)):
                if not curves:
                    raise InputError(Notice("ves.nothing-centred", x=x))
                raise InputError(Notice("ves.no-station-near", x=x, first=curves[0].name, last=curves[-1].name))
        curves = [station(rows_near(x), np.array([x])) for x in dict.fromkeys(at)]
    elif not curves:
        raise InputError(Notice("ves.no-station-has-enough", fewest=fewest))
    elif short := sum(len(rows := rows_near(x)) > 0 and tuple(rows) not in members for x in poles):
        warnings.append(Notice("ves.short-stations", count=short, fewest=fewest))
    return Curves(tuple(curves), (*warnings, *_terrain_note(survey, curves, terrain)))


def _walks_out(survey: Survey) -> bool:
    """Whether one dipole is the same in every reading, as in a dipole or pole-dipole sounding."""
    abmn = survey.readings.abmn
    dipoles = abmn.reshape(-1, 2, 2)
    stays = any((dipoles == dipole).all(axis=2).any(axis=1).all() for dipole in dipoles[0])
    return stays and len(abmn) > 1


def _terrain_note(survey: Survey, curves: list[Curve], terrain: bool) -> list[str]:
    if not is_uneven(survey):
        return []
    if not terrain or survey.layout is Layout.THREE_D:
        return [Notice("ves.terrain-ignored")]
    most = max(curves, key=lambda curve: curve.terrain_correction)
    code = "ves.terrain-corrected-at" if len(curves) > 1 else "ves.terrain-corrected"
    return [Notice(code, change=round(most.terrain_correction, 4), station=most.name)]
