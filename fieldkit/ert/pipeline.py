"""The one way from a survey to a section or a volume: prepare the data, set up an operator, invert and appraise."""

import time
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.data import Data
from fieldkit.ert.forward.operator import Imaging, needs_volume, total_sensitivity
from fieldkit.ert.image import Image, ImageSettings, Response, is_resolved
from fieldkit.ert.inversion import gauss_newton, uncertainty
from fieldkit.ert.inversion.bounds import Bounds
from fieldkit.ert.inversion.known import KnownCells
from fieldkit.ert.inversion.one_step import solve_one_step
from fieldkit.ert.inversion.problem import Inversion, Problem
from fieldkit.ert.inversion.robust import MOST_CHI2, typical_size
from fieldkit.ert.ip_windows import with_windows
from fieldkit.ert.polarisation import has_ip, with_ip
from fieldkit.ert.rehearing import reheard
from fieldkit.ert.resources import one_blas_thread
from fieldkit.ert.spoilers import solved_without_spoilers, without_electrodes
from fieldkit.ert.verdict import Evidence, judge, outlier_warnings, with_reason
from fieldkit.notices import Notice
from fieldkit.quality.prepare import ErrorSource, prepare
from fieldkit.ranges import check_arguments
from fieldkit.survey.layout import Layout, crossing_share, line_alone, wide_bend
from fieldkit.survey.line_electrodes import check_line_electrodes
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Progress

METHODS = ("fem", "conformal", "linear")
# (whether the electrodes cover an area, method): a package of `forward`, loaded only if it is used, and its class.
_WAYS = {
    (False, "fem"): ("fem2d", "FiniteElementImaging"),
    (False, "conformal"): ("conformal", "ConformalImaging"),
    (False, "linear"): ("conformal", "ConformalImaging"),
    (True, "fem"): ("fem3d", "VolumeImaging"),
    (True, "linear"): ("born3d", "BornVolumeImaging"),
}


@one_blas_thread()
def image_of(
    survey: Survey,
    settings: ImageSettings,
    since: Survey | None = None,
    progress: Progress | None = None,
    preview: bool = False,
) -> Image:
    """Return a `Section` under a line, or a `Volume` under an area. Its `settings` would make the same again.

    `since` is the earlier date of a change. A `preview` of a one-step image leaves out its check, and is never fitted.
    """
    started = time.perf_counter()
    asked = replace(settings, since=None if since is None else since.name or "the earlier date")
    survey = replace(survey, electrodes=line_alone(survey.electrodes, survey.readings.abmn))
    way, settings, notes = way_for(survey, asked)
    survey = with_windows(survey, settings.ip_windows if settings.chargeability else None)
    data = Data.of(prepare(survey, settings.error, settings.keep_all))
    if since is not None:
        data = _with_earlier(data, since, way, settings)
    data = without_electrodes(data, settings.leave_out)
    imaging = way(replace(data, warnings=notes + data.warnings), settings, progress)
    settings = replace(settings, vertical_smoothing=settings.vertical_smoothing or imaging.vertical_smoothing)
    problem = problem_of(imaging, settings)
    if imaging.one_step:
        image = _one_step(imaging, problem, settings, preview)
    elif since is None:
        imaging, inversion = solved_without_spoilers(imaging, settings, partial(iterated, settings, progress))
        problem = problem_of(imaging, settings)
        image = _with_known(appraised(imaging, problem, inversion, settings), imaging, problem, inversion, progress)
        image = with_ip(image, imaging, inversion)
    else:
        image = _change(imaging, problem, settings, progress)
    return replace(image, settings=asked, seconds=time.perf_counter() - started)


def way_for(survey: Survey, settings: ImageSettings) -> tuple[type[Imaging], ImageSettings, tuple[str, ...]]:
    """Return the way of imaging, the settings with its method, and any warning. Refuse what it cannot do."""
    check_line_electrodes(survey)
    is_area, method, notes = needs_volume(survey), settings.method or "fem", tuple[str, ...]()
    if method not in METHODS:
        raise UsageError(Notice("ert.unknown-method", method=method, known=METHODS))
    if length := survey.electrodes.length:
        notes = (Notice("lines.inverted", metres=length),)
    elif bend := wide_bend(survey.electrodes, survey.readings.abmn):
        if settings.method:
            is_area = method == "linear"
        elif is_area:
            share = crossing_share(bend, survey.electrodes, survey.readings.abmn)
            notes = (Notice("bend.taken-as-area", turn=bend.turn, share=share),)
    module, name = _WAYS.get((is_area, method)) or _WAYS[False, method]
    if method == "fem" and not is_area and survey.layout is Layout.BURIED:
        module, name = "buried2d", "BuriedImaging"
    way: type[Imaging] = getattr(import_module(f"fieldkit.ert.forward.{module}.imaging"), name)
    given = (
        name
        for name in ("robust", "smooth", "blocky", "vertical_smoothing", "focused", "since", "known")
        if getattr(settings, name)
    )
    if way.one_step and (option := next(given, None)):
        raise UsageError(Notice("ert.not-for-one-step", method=method, option=Notice("common.option", name=option)))
    if settings.smooth and settings.blocky:
        raise UsageError(Notice("ert.smooth-or-blocky"))
    check_arguments(vertical_smoothing=settings.vertical_smoothing)
    if settings.focused and settings.since:
        raise UsageError(Notice("ert.change-not-focused"))
    check_arguments(ip_smoothing=settings.ip_smoothing, error=settings.error, smoothing=settings.smoothing)
    if settings.bounds:
        Bounds.on_resistivity(*settings.bounds)
    way.refuse_at_once(survey)
    return way, replace(settings, method=method), notes


def problem_of(imaging: Imaging, settings: ImageSettings) -> Problem:
    bounds = Bounds.on_resistivity(*settings.bounds) if settings.bounds else None
    problem = Problem(
        imaging.operator,
        imaging.data.observed,
        imaging.errors(),
        bounds,
        unmodelled=max(imaging.data.unmodelled, imaging.model_error),
        is_layered=imaging.is_layered,
    )
    return KnownCells(settings.known, imaging).applied_to(problem) if settings.known else problem


def iterated(settings: ImageSettings, progress: Progress | None, imaging: Imaging, start: Floats | None) -> Inversion:
    problem = problem_of(imaging, settings)
    start = problem.start() if start is None else start
    inversion = gauss_newton.solve(problem, start, problem.reference, settings, progress)
    if imaging.rehears_outliers and settings.robust is None and settings.is_default_model:
        return reheard(problem, inversion, settings, progress)
    return inversion


def _with_earlier(data: Data, since: Survey, way: type[Imaging], settings: ImageSettings) -> Data:
    from fieldkit.ert.timelapse.matching import with_earlier

    if since.electrodes.length != data.electrodes.length:
        raise InputError(Notice("lines.mixed"))
    try:
        way.refuse_at_once(since)
        earlier = prepare(since, settings.error, settings.keep_all)
    except InputError as error:
        raise InputError(Notice("ert.on-earlier-date", cause=error)) from error
    return with_earlier(data, earlier)


def _one_step(imaging: Imaging, problem: Problem, settings: ImageSettings, preview: bool) -> Image:
    def solved(smoothing: float | None, check: bool) -> Image:
        inversion = solve_one_step(problem, smoothing, imaging.model_error, imaging.most_smoothing, imaging.robust)
        return appraised(imaging, problem, inversion, replace(settings, smoothing=smoothing), check=check)

    image = solved(settings.smoothing, check=not preview)
    if imaging.other_smoothings and not preview:
        others = tuple(solved(times * image.smoothing, check=False) for times in imaging.other_smoothings)
        image = replace(image, other_smoothings=others)  # type: ignore[call-arg]
    if settings.chargeability and has_ip(imaging.data):
        return replace(image, warnings=(*image.warnings, Notice("ert.one-step-has-no-ip")))
    return image


def _change(imaging: Imaging, problem: Problem, settings: ImageSettings, progress: Progress | None) -> Image:
    """Invert the earlier date, and then the ratio of the dates, in which the errors that they share cancel."""
    from fieldkit.ert.timelapse.ratio import RatioInversion

    data = imaging.data
    assert data.earlier is not None and data.earlier_error is not None
    before = replace(problem, observed=data.earlier, errors=data.earlier_error)
    base = gauss_newton.solve(before, before.start(), before.reference, settings, progress)
    chi2 = float(np.mean(before.residuals(base.calculated) ** 2))
    ratios, stated = RatioInversion(imaging, base.ln_resistivity), np.hypot(data.error, data.earlier_error)
    fit = ratios.fit(
        np.arange(len(data)), np.log(data.observed / data.earlier), stated, robust=settings.robust is not False
    )
    imaging.data, unexplained = replace(data, error=fit.errors), data.earlier / base.calculated
    problem = replace(problem, errors=fit.errors, unmodelled=0.0)
    is_shaped = settings.bounds or settings.known or settings.vertical_smoothing != imaging.vertical_smoothing
    if is_shaped or not settings.is_default_model:
        ratio = replace(problem, observed=data.observed / unexplained)
        inversion = gauss_newton.solve(ratio, base.model, base.model, settings, progress)
    else:
        model, calculated = base.model + fit.change, base.calculated * np.exp(fit.modelled)
        weights, jacobian = None if settings.robust is False else fit.weights, ratios.sensitivity.jacobian
        inversion = Inversion(model, model, calculated, fit.smoothing, fit.steps, jacobian, fit.settled, weights)
    # The resistivities are no surer than the earlier date's, however well the change is known.
    noise = (base.noise or 1.0) * float(np.median(data.earlier_error) / np.median(fit.errors))
    inversion = replace(inversion, calculated=inversion.calculated * unexplained, noise=noise)
    change = imaging.shown(np.exp(inversion.ln_resistivity - base.ln_resistivity))
    image = appraised(imaging, problem, inversion, settings, change)
    image = replace(image, change_uncertainty=imaging.shown(fit.uncertainty), noise_percent=100 * fit.noise)
    code = "ert.change-since" if chi2 <= MOST_CHI2 else "ert.change-since-unfitted"
    image = replace(image, verdict=with_reason(image.verdict, Notice(code, since=settings.since, chi2=chi2)))
    return with_ip(_with_known(image, imaging, before, base, progress), imaging, inversion)


def _with_known(
    image: Image, imaging: Imaging, problem: Problem, inversion: Inversion, progress: Progress | None
) -> Image:
    """Say what of the known ground was held, what had no effect, and what the readings dispute."""
    if (settings := image.settings).known is None:
        return image
    cells = KnownCells(settings.known, imaging)
    warnings = (*image.warnings, *cells.warnings())
    if not (held := cells.held):
        return replace(image, warnings=warnings)
    freed = cells.applied_to(replace(problem, held=None), hold=False)
    free = gauss_newton.solve(freed, freed.start(), freed.reference, settings, progress)
    verdict = with_reason(image.verdict, held)
    if dispute := cells.dispute(problem, inversion, free):
        # It is the likeliest cause of whatever else was found, so it takes the second line.
        details = (verdict.values["cause"], *verdict.values["details"])
        verdict = Notice(verdict.code, **{**verdict.values, "cause": dispute, "details": details})
    return replace(image, verdict=verdict, warnings=warnings)


def _noise(data: Data, inversion: Inversion, residuals: Floats) -> float:
    """Return the noise to appraise with, in units of the errors. Only errors that were assumed may prove too large."""
    if inversion.noise is None:
        return typical_size(residuals)
    is_assumed = data.prepared.error_source is ErrorSource.DEFAULT
    return max(inversion.noise, min(1.0, data.unmodelled / float(np.median(data.error))) if is_assumed else 1.0)


def appraised(
    imaging: Imaging,
    problem: Problem,
    inversion: Inversion,
    settings: ImageSettings,
    change: Floats | None = None,
    check: bool = False,
) -> Image:
    """Make the image of an inversion, with its fading and its verdict. `check` runs a one-step image in full."""
    data, weights, bounds = imaging.data, inversion.weights, problem.bounds
    problem, abmn = replace(problem, errors=data.error), data.electrodes.without_remotes(data.abmn)
    places, calculated = imaging.places(), inversion.calculated
    response = Response(
        abmn, data.observed, calculated, data.error, data.factor, places, data.depth, data.rows, weights
    )
    resistivity = np.clip(imaging.shown(np.exp(inversion.ln_resistivity)), *(settings.bounds or (0, np.inf)))
    say = np.sqrt(1 if weights is None else weights) / imaging.errors()
    coverage = imaging.coverage(total_sensitivity(inversion.jacobian, say))
    residuals, true_chi2 = problem.residuals(calculated), None
    share = imaging.share_unknown(inversion.jacobian, say / _noise(data, inversion, residuals))
    if share is not None and problem.held is not None:
        share *= imaging.shown(np.isnan(problem.held) * 1.0)
    opacity = imaging.opacity(coverage) if share is None else imaging.fade(share, coverage)
    if check and np.mean(residuals**2) <= MOST_CHI2:
        true_chi2 = float(np.mean(problem.residuals(imaging.true_resistance(np.exp(inversion.ln_resistivity))) ** 2))
    judged = resistivity if change is None else change
    if settings.known and change is None:
        judged = imaging.shown(np.exp(KnownCells(settings.known, imaging).without_steps(inversion.ln_resistivity)))
    evidence = Evidence(
        imaging=imaging,
        settings=settings,
        response=response,
        residuals=residuals,
        resistivity=judged,
        resolved=is_resolved(opacity),
        at_bounds=float(imaging.shown(1.0 + bounds.holds_back(inversion.model)).mean()) - 1 if bounds else 0.0,
        true_chi2=true_chi2,
    )
    fit, verdict = judge(evidence)
    unsettled = () if inversion.settled else (Notice("ert.unsettled", steps=inversion.iterations),)
    return imaging.image(
        resistivity=resistivity,
        coverage=coverage,
        opacity=opacity,
        response=response,
        settings=settings,
        smoothing=inversion.smoothing,
        iterations=inversion.iterations,
        chi2=evidence.chi2,
        rms_percent=100 * response.rms,
        fit=fit,
        verdict=verdict,
        seconds=0.0,
        method=settings.method,
        name=data.prepared.survey.name,
        crs=data.electrodes.crs,
        warnings=(*data.warnings, *imaging.warnings(), *outlier_warnings(evidence), *unsettled),
        true_chi2=true_chi2,
        change=change,
        uncertainty=None if share is None else uncertainty.deviation(share, np.log(resistivity), imaging.depth_axis),
        noise_percent=inversion.noise and 100 * inversion.noise * float(np.median(data.error)),
        left_out_electrodes=data.prepared.left_out_electrodes,
    )
