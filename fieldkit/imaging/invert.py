"""From a survey to a section."""

import time

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.imaging.gauss_newton import MOST_ITERATIONS, minimise
from fieldkit.imaging.line import Line
from fieldkit.imaging.problem import Problem
from fieldkit.imaging.resources import one_blas_thread
from fieldkit.imaging.section import Response, Section, Settings
from fieldkit.imaging.terms import Terms
from fieldkit.imaging.verdict import Evidence, judge
from fieldkit.quality.prepare import prepare
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.layout import Layout, along_line
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints, Progress
from fieldkit.wording import counted

_DEPTH_OVER_MEDIAN = 2.0
_LEAST_ERROR = 1e-5
# The shares of the reference coverage at which a cell is hidden, and at which it is plain.
_FADE = (0.1, 0.5)


@one_blas_thread()
def invert(
    survey: Survey,
    *,
    error: float | None = None,
    smoothing: float | None = None,
    keep_all: bool = False,
    progress: Progress | None = None,
) -> Section:
    """Find the smoothest resistivity section under a surface line that explains its readings within their errors.

    Parameters
    ----------
    error
        The relative error of every reading, as a fraction. By default it comes from reciprocals, or from the file.
    smoothing
        The weight on squared differences of ln rho between neighbouring cells, against squared residuals over their
        errors. By default it is lowered until chi-squared is 1.
    keep_all
        Skip the rejection rules, and leave out only what cannot be inverted.
    progress
        Called before each iteration. It may raise to abandon the work.
    """
    started = time.perf_counter()
    _refuse_at_once(survey, smoothing)
    prepared = prepare(survey, error, keep_all)
    electrodes, readings = survey.electrodes, prepared.survey.readings
    limits.INVERSION_READINGS.check(len(readings), "the survey")
    line = Line.through(electrodes, readings.abmn)
    terms = Terms.of_quadripoles(line, readings.abmn)
    used, warnings = _invertible(terms.geometric_factor * readings.resistance)
    terms, readings = terms.take(used), readings.take(used)

    depths = np.nan_to_num(median_depth(electrodes, readings.abmn))
    deepest = min(_DEPTH_OVER_MEDIAN * depths.max(), line.length)
    problem = Problem(line, terms, readings.resistance, np.maximum(readings.error, _LEAST_ERROR), deepest)
    outcome = minimise(problem, problem.uniform_model(), smoothing, progress)
    if not outcome.settled:
        warnings += (f"the section was still changing when it was stopped, after {MOST_ITERATIONS} iterations",)

    if np.nan_to_num(readings.chargeability).any():
        warnings += ("the section shows resistivity only: the readings' chargeability is not inverted",)

    renumbered = np.full(len(prepared.survey.readings) + 1, -1)
    renumbered[used] = np.arange(len(used))
    response = Response(
        abmn=electrodes.without_remotes(readings.abmn),
        observed=np.array(problem.observed),
        calculated=outcome.trial.calculated,
        error=problem.errors,
        factor=terms.geometric_factor,
        x=along_line(electrodes, plotting_point(electrodes, readings.abmn)),
        depth=depths,
        rows=renumbered[prepared.rows],
    )
    resistivity = problem.cells.shown(np.exp(outcome.trial.model))
    settings = Settings(error, smoothing, keep_all)
    is_flat = np.ptp(line.z) == 0
    evidence = Evidence(
        response, outcome.trial.residuals, resistivity, settings, prepared.median_reciprocal_error, is_flat
    )
    fit, verdict = judge(evidence)
    x, z = problem.cells.shown_corners()
    coverage = problem.cells.shown(outcome.sensitivity) / (np.diff(x[0]) * -np.diff(z[:, :1], axis=0))
    numbers = np.flatnonzero(line.pole_of >= 0)
    numbers = numbers[np.argsort(line.pole_of[numbers], kind="stable")]
    return Section(
        x=x,
        z=z,
        resistivity=resistivity,
        chargeability=None,
        coverage=coverage,
        opacity=_opacity(coverage, z[0, 0] - z[:, 0], depths),
        electrode_numbers=numbers,
        electrode_x=line.x[line.pole_of[numbers]],
        electrode_z=line.z[line.pole_of[numbers]],
        response=response,
        settings=settings,
        smoothing=outcome.smoothing,
        iterations=outcome.iterations,
        chi2=evidence.chi2,
        rms_percent=100 * evidence.rms,
        fit=fit,
        verdict=verdict,
        seconds=time.perf_counter() - started,
        name=survey.name,
        warnings=prepared.warnings + warnings,
    )


def _refuse_at_once(survey: Survey, smoothing: float | None) -> None:
    if smoothing is not None and not 0 < smoothing < np.inf:
        raise UsageError(f"the smoothing must be above zero, not {smoothing:g}")
    if survey.layout is Layout.SOUNDING:
        raise InputError(
            "the readings are a sounding: they all open about one centre, which shows layers but cannot give a section."
        )
    if len(survey.readings):
        Line.through(survey.electrodes, survey.readings.abmn)


def _invertible(apparent: Floats) -> tuple[Ints, tuple[str, ...]]:
    """Return the readings whose apparent resistivity under the real terrain has a logarithm, and any warning."""
    used = np.flatnonzero(np.isfinite(apparent) & (apparent > 0))
    cause = "no apparent resistivity above zero, even allowing for the terrain"
    if not len(used):
        raise InputError(f"the readings have {cause}. Check the order of A, B, M and N, and the sign of the voltage.")
    lost = len(apparent) - len(used)
    return used, (f"left out {counted(lost, 'reading')} with {cause}",) if lost else ()


def _opacity(coverage: Floats, edges: Floats, median_depths: Floats) -> Floats:
    """Fade cells by their coverage, against that of the best-covered ground at the deep readings' median depth."""
    best = np.log(np.percentile(coverage, 90, axis=1))
    reference = np.interp(np.percentile(median_depths, 95), (edges[:-1] + edges[1:]) / 2, best)
    hidden, plain = reference + np.log(_FADE)
    return np.clip((np.log(np.maximum(coverage, 1e-300)) - hidden) / (plain - hidden), 0, 1)
