"""Layers that keep up with a survey while it grows, and what to tell the crew after each reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.quality.plausibility import doubts
from fieldkit.quality.reasons import rule_of
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints, Texts
from fieldkit.ves.curve import Curve
from fieldkit.ves.focused import focus, focused_curves
from fieldkit.ves.inversion import invert_curve
from fieldkit.ves.model import LayeredFit, Soundings
from fieldkit.ves.next_spacing import NextSpacing, next_spacing
from fieldkit.ves.outliers import find_suspects
from fieldkit.ves.station_curves import sounding_name, survey_curves
from fieldkit.ves.stations import invert_each

EVERY = ""
"""In place of a name: every sounding or station that has no choice of its own."""


@dataclass(frozen=True)
class SoundingChoices:
    """What the interpreter asks for. `layers` and `fixed` go by the name of a sounding; `error` is a fraction."""

    layers: Mapping[str, int | None] = field(default_factory=dict)
    fixed: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    error: float | None = None
    focused: bool = False

    def layers_of(self, name: str) -> int | None:
        return self.layers.get(name, self.layers.get(EVERY))


class Follower:
    """Inverts a survey again and again, and refits only the curves whose readings or choices have changed."""

    def __init__(self) -> None:
        self._fits: dict[object, LayeredFit] = {}

    def invert(self, survey: Survey, choices: SoundingChoices) -> Soundings:
        """Choices that the readings cannot bear yet are set aside with a warning, so that there is always a fit."""
        values = focus(survey, choices.error) if choices.focused else None
        curves = (
            focused_curves(values, (), choices.error).on_map(survey)
            if values
            else survey_curves(survey, error=choices.error)
        )
        known, self._fits = self._fits, {}

        def fit(curve: Curve) -> LayeredFit:
            layers, fixed = choices.layers_of(curve.name), choices.fixed.get(curve.name, {})
            place = [curve.x, curve.elevation, curve.easting, curve.northing]
            columns = (curve.distances, curve.resistivity, curve.error, curve.chargeability, place)
            key = (curve.name, layers, *fixed.items(), *(np.asarray(column).tobytes() for column in columns))
            self._fits[key] = known.get(key) or _fit(curve, layers, fixed)
            return self._fits[key]

        return replace(invert_each(curves, fit), focused=values)


def _fit(curve: Curve, layers: int | None, fixed: Mapping[str, float]) -> LayeredFit:
    try:
        return invert_curve(curve, layers, fixed=fixed)
    except InputError as failure:
        if layers is None and not fixed:
            raise
        fit = invert_curve(curve)
        return replace(fit, warnings=(Notice("ves.choices-set-aside", cause=failure), *fit.warnings))


@dataclass(frozen=True, eq=False)
class FieldBook:
    """Every reading of one sounding in the order taken, in use or not.

    `rows` are those of the survey. `alarms` concern readings, the latest first. `advice` is None unless the array is
    Schlumberger's or Wenner's.
    """

    name: str
    rows: Ints
    ab2: Floats
    mn2: Floats
    resistivity: Floats
    rejected: Texts
    suspect: Bools
    alarms: tuple[str, ...]
    advice: NextSpacing | None


def field_book(survey: Survey, rejected: Texts, run: int, fit: LayeredFit | None, wenner: bool = False) -> FieldBook:
    """List a run with its doubts and its next spacing. `rejected` holds the reasons for the whole survey."""
    rows = np.flatnonzero(survey.readings.run == run)
    a, b, m, n = survey.electrodes.locate(survey.readings.abmn[rows].T)
    mn2, ab2 = np.sort(np.linalg.norm([a - b, m - n], axis=-1) / 2, axis=0)
    reasons, values = rejected[rows], survey.apparent_resistivity[rows]
    used = np.flatnonzero(reasons == "")
    suspect, alarms, advice = np.zeros(len(rows), bool), [], None
    if (mn2 < ab2).all() and (fit is None or fit.curve.spacing_name == "AB/2"):
        curve = Curve.schlumberger(ab2[used], mn2[used], values[used], np.median(fit.curve.error) if fit else 1.0)
        found = find_suspects(curve) if len(used) else ()
        suspect[used[[each.row for each in found]]] = True
        alarms = [each.message for each in reversed(found)]
        # A doubtful value that came out the same way twice is the ground's.
        confirmed = np.isclose([ab2, mn2], [ab2[-1:], mn2[-1:]]).all(axis=0)
        confirmed &= np.isclose(values, values[-1], rtol=0.1, atol=0)
        advice = next_spacing(curve, fit, () if confirmed.sum() > 1 else found, wenner)
    if rule_of(reasons[-1]):
        alarms.insert(0, Notice("ves.last-reading-rejected", reason=reasons[-1]))
    elif not (reasons[-1] or suspect[-1]):
        earlier = replace(survey.readings.take(rows[:-1]), rejected=reasons[:-1])
        odd = doubts(survey.electrodes, survey.readings.take(rows[-1:]), earlier)
        alarms[:0] = [Notice("ves.check-last-reading", doubts=odd)] if odd else []
    return FieldBook(sounding_name(survey, run), rows, ab2, mn2, values, reasons, suspect, tuple(alarms), advice)
