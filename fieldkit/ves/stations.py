"""Layers under every sounding or station of a survey."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from fieldkit.errors import InputError
from fieldkit.ert.resources import one_blas_thread
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey.focused import FocusedValues
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.ves.annealing_settings import AnnealingSettings
from fieldkit.ves.curve import Curve
from fieldkit.ves.fixing import Fixed
from fieldkit.ves.focused import focus, focused_curves
from fieldkit.ves.inversion import check_request, invert_curve
from fieldkit.ves.model import LayeredFit, Layers, SoundingMethod, Soundings
from fieldkit.ves.station_curves import FEWEST_SPACINGS, Curves, survey_curves
from fieldkit.ves.station_ranges import curves_in, station_ranges


def invert_soundings(
    survey: Survey | FocusedValues,
    layers: int | None = None,
    *,
    method: SoundingMethod = SoundingMethod.AUTO,
    at: Sequence[float] = (),
    error: float | None = None,
    fixed: Mapping[str, float] | None = None,
    join: bool | None = None,
    keep_all: bool = False,
    terrain: bool = True,
    focused: bool = False,
    start: Layers | None = None,
    annealing: AnnealingSettings | None = None,
    progress: Progress | None = None,
    filter: str | None = None,
    stations: str | None = None,
) -> Soundings:
    """Find the layers under each vertical electrical sounding (VES) of a survey, or under the stations of a line.

    Parameters
    ----------
    survey
        The readings, or focused values from `focus`.
    layers, method, fixed, join, start, annealing, filter
        As in `invert_curve`, for every sounding.
    at
        The stations in metres along a line; by default all that have enough spacings.
    stations
        Ranges of them: "10:50" for all from 10 to 50 m, or "10:50:2" for one every 2 m. Commas part several.
    error
        Of every reading, as a fraction. By default it comes from reciprocals or the file, or is 3 %.
    keep_all
        Fit outliers too, and readings that the rules would reject.
    terrain
        Correct the geometric factors for topography.
    focused
        Invert the stations' focused values in place of the readings.
    progress
        Called with the soundings done and their total.

    Returns
    -------
    Soundings
        A `LayeredFit` for each in `fits`.

    Examples
    --------
    >>> invert_soundings(survey, 3, fixed={"depth2": 15}).table()  # doctest: +SKIP
    """
    check_arguments(layers=layers, at=at, error=error)
    method, held = SoundingMethod(method), Fixed.of(fixed)
    layers, ranges = check_request(layers, method, held, start, filter), station_ranges(stations)
    fewest = max(FEWEST_SPACINGS, 2 * (layers or held.fewest_layers) - 1 - len(held.names))
    values = (
        survey if isinstance(survey, FocusedValues) else focus(survey, error, keep_all, terrain) if focused else None
    )

    def curves_at(at: Sequence[float]) -> Curves:
        if values is None:
            assert isinstance(survey, Survey)
            return survey_curves(survey, at=at, error=error, keep_all=keep_all, terrain=terrain, fewest_spacings=fewest)
        curves = focused_curves(values, at, error, fewest)
        return curves.on_map(survey) if isinstance(survey, Survey) else curves

    invert = partial(invert_curve, layers=layers, method=method, fixed=fixed, join=join, keep_all=keep_all)
    invert = partial(invert, start=start, annealing=annealing, filter=filter)
    return replace(invert_each(curves_in(ranges, at, curves_at), invert, progress), focused=values)


@one_blas_thread()
def invert_each(curves: Curves, invert: Callable[[Curve], LayeredFit], progress: Progress | None = None) -> Soundings:
    """Invert curves one by one. A curve that cannot be inverted is named in the warnings, unless none can be."""
    fits, failures = [], []
    for done, curve in enumerate(curves.curves):
        if progress:
            progress(done, len(curves.curves))
        try:
            fits.append(invert(curve))
        except InputError as failure:
            if type(failure) is not InputError:
                raise
            failures.append((curve.name, failure))
    if not fits:
        raise InputError(Notice("common.about", subject=failures[0][0], message=failures[0][1]))
    return Soundings(
        tuple(fits),
        (*curves.warnings, *(Notice("ves.sounding-left-out", name=name, cause=cause) for name, cause in failures)),
    )
