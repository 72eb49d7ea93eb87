"""From a curve to layers, with no guess needed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.ves.annealing_settings import AnnealingSettings
from fieldkit.ves.appraisal import appraise
from fieldkit.ves.curve import Curve
from fieldkit.ves.filtering import FilterChoice, filtered_transform
from fieldkit.ves.fixing import Fixed
from fieldkit.ves.kernel import invert_transform, kernel_misfit, sounding_transform
from fieldkit.ves.misfit import Misfit, layer_count, layers_at, point_of
from fieldkit.ves.model import Alternative, LayeredFit, Layers, SoundingMethod
from fieldkit.ves.outliers import SLIGHT_SMOOTHING, Suspect, find_breaks, screen, split_at_step
from fieldkit.ves.polarisation import fit_chargeability
from fieldkit.ves.search import Found, grow_and_prune, polish, scores
from fieldkit.ves.segments import describe_jumps, find_segments, jumps
from fieldkit.ves.smooth import Smooth, fit_smooth, fit_to_errors

# Judged, not fitted. After a change, run tests/ves and benchmarks.soundings.
_MOST_CHOSEN = 6
# A suspect this many times off is a blunder, such as a slipped decimal point, if the other readings fit without it
# or it lies far outside their scatter.
_BLUNDER = 1.5
_CLEAR_OF_SCATTER = 8
FITTED_CHI2 = 2.0
_ENOUGH_TO_JUDGE = 8


def invert_curve(
    curve: Curve,
    layers: int | None = None,
    *,
    method: SoundingMethod = SoundingMethod.AUTO,
    fixed: Mapping[str, float] | None = None,
    start: Layers | None = None,
    join: bool | None = None,
    keep_all: bool = False,
    ranges: bool = True,
    annealing: AnnealingSettings | None = None,
    filter: str | None = None,
) -> LayeredFit:
    """Find the layers under a curve of one reading or more.

    Parameters
    ----------
    curve
        The readings of one vertical electrical sounding (VES).
    layers
        How many, with the basement. By default the readings decide.
    method
        "auto" for few layers, "kernel" to seek them in the resistivity transform, "anneal" or "smooth".
    fixed
        Values to keep, such as {"thickness1": 3, "resistivity2": 20, "depth2": 15}.
    start
        A model to start from, in place of the search.
    join
        Whether each MN segment may be shifted. By default it may if the curve jumps by more than its errors.
    keep_all
        Fit outliers too. Readings that are not above zero are always left out.
    ranges
        Find the equivalence ranges by refitting. Otherwise they are linearised, which is quicker.
    annealing
        How `SoundingMethod.ANNEAL` searches. Without `start`, it sets out from the layers of `SoundingMethod.AUTO`.
    filter
        How "kernel" gets the transform of a Schlumberger or Wenner curve: "fourier" or "wiener", with any samples a
        decade and weights, as in "fourier-6-64". By default ("smooth") it is that of a smooth fit, for any array.

    Returns
    -------
    LayeredFit
        The layers, their misfit, their ranges of equivalence and any warnings.

    Examples
    --------
    >>> curve = Curve.schlumberger([1.5, 3, 6, 12, 25, 50, 100], 0.5, 1.0)
    >>> curve = replace(curve, resistivity=curve.forward.apparent([100, 20], [5]))
    >>> invert_curve(curve, 2).layers.resistivity.round().tolist()
    [100.0, 20.0]
    """
    check_arguments(layers=layers)
    method, held = SoundingMethod(method), Fixed.of(fixed)
    layers = check_request(layers, method, held, start, filter)
    measured = curve
    curve, misfit, suspects, rows, warnings = _screened(curve, join, keep_all)
    if method is SoundingMethod.SMOOTH:
        smooth = fit_to_errors(misfit)
        fit = LayeredFit(curve, smooth.layers, method, smooth.calculated, costs=smooth.costs)
    elif method is SoundingMethod.ANNEAL:
        # It brings in SciPy's optimisers, which take longer to load than another method takes to run.
        from fieldkit.ves.annealing import annealed

        fixing = replace(misfit, fixed=held)
        fit = annealed(_few_layers(curve, fixing, layers, method, start, False), fixing, start, annealing, ranges)
    else:
        fit = _few_layers(curve, replace(misfit, fixed=held), layers, method, start, ranges, FilterChoice.named(filter))
    shifts = misfit.shifts(fit.calculated) if misfit.shift_count else None
    left_out = measured.take(np.delete(np.arange(len(measured)), rows)) if len(rows) < len(measured) else None
    fit = _with_chargeability(replace(fit, shifts=shifts, suspects=tuple(s.row for s in suspects), left_out=left_out))
    if fit.kernel:
        rough = fit.kernel.layers
        misses = 1 - curve.forward.apparent(rough.resistivity, rough.thickness).real / fit.joined
        fit = replace(fit, kernel=replace(fit.kernel, readings_rms_percent=float(100 * np.sqrt(np.mean(misses**2)))))
    return replace(fit, warnings=(*warnings, *fit.warnings, *_doubts(fit, suspects)))


def check_request(
    layers: int | None, method: SoundingMethod, fixed: Fixed, start: Layers | None = None, filter: str | None = None
) -> int | None:
    """Refuse options that no curve could meet, and return the number of layers that they ask for, if any."""
    if FilterChoice.named(filter) and method is not SoundingMethod.KERNEL:
        raise UsageError(Notice("methods.filter-needs-kernel"))
    if start and method is SoundingMethod.SMOOTH:
        raise UsageError(Notice("methods.smooth-takes-no-start"))
    layers = len(start) if start and layers is None else layers
    if start and (len(start) != layers or len(start.thickness) != len(start) - 1):
        raise UsageError(Notice("ves.start-model-size", layers=layers or 0))
    if method is SoundingMethod.SMOOTH and (layers is not None or fixed.names):
        raise UsageError(Notice("ves.smooth-takes-no-layers"))
    if layers is not None and layers < 1:
        raise UsageError(Notice("ves.no-layers", layers=layers))
    if (most := max(layers or 1, fixed.fewest_layers)) > limits.SOUNDING_LAYERS.most:
        raise UsageError(Notice("ves.too-many-layers", layers=most, most=limits.SOUNDING_LAYERS.most))
    if layers is not None:
        fixed.check(layers)
    return layers


def _screened(
    curve: Curve, join: bool | None, keep_all: bool
) -> tuple[Curve, Misfit, list[Suspect], list[int], list[str]]:
    """Return the readings to fit, their misfit, the suspects among them, their rows in `curve`, and warnings."""
    limits.SOUNDING_READINGS.check(len(curve))
    rows, warnings = np.flatnonzero(curve.usable), list[str]()
    if not len(rows):
        raise InputError(Notice("ves.no-positive-reading"))
    if len(rows) < len(curve):
        places = [Notice("ves.aside", text=curve.place(row)) for row in np.flatnonzero(~curve.usable).tolist()]
        warnings.append(Notice("ves.not-positive-left-out", places=places))
        curve = curve.take(rows)
    segments = None if join is False else find_segments(curve)
    misfit = Misfit.of(curve, segments)
    suspects, smooth = screen(curve, misfit) if len(curve) > 1 else ([], None)
    if smooth and (step := split_at_step(curve, misfit, smooth, [suspect.row for suspect in suspects])):
        misfit, join = step[0], True
        suspects, smooth = screen(curve, misfit)
        warnings.append(step[1])
    strays = [suspect.row for suspect in suspects]
    if smooth and len(curve) >= _ENOUGH_TO_JUDGE:
        breaks, edges = find_breaks(curve, misfit, smooth, strays)
        warnings += breaks
        suspects = [suspect for suspect in suspects if suspect.row not in edges]
    if smooth and segments is not None and join is None:
        unjoined = fit_smooth(replace(misfit.rough.ignoring(strays), segments=None), SLIGHT_SMOOTHING, smooth)
        gain = (unjoined.costs[-1] - smooth.costs[-1]) / max(1.0, smooth.chi2 / len(curve))
        join = gain > (misfit.shift_count + 1) * np.log(len(curve))
    segments = misfit.segments
    if smooth and not keep_all and (blunders := _blunders(curve, suspects, smooth)):
        warnings += [Notice("ves.outlier-left-out", outlier=b.message) for b in blunders]
        kept = np.delete(np.arange(len(curve)), [each.row for each in blunders])
        suspects = [replace(s, row=int(np.searchsorted(kept, s.row))) for s in suspects if s not in blunders]
        curve, rows = curve.take(kept), rows[kept]
        segments = None if segments is None else np.unique(segments[kept], return_inverse=True)[1]
    return curve, Misfit.of(curve, segments if join else None), suspects, rows.tolist(), warnings


def _blunders(curve: Curve, suspects: list[Suspect], rest: Smooth) -> list[Suspect]:
    if len(curve) < _ENOUGH_TO_JUDGE * len(suspects):
        return []
    scatter = np.sqrt(np.mean((rest.residuals * curve.error) ** 2))
    least = max(np.log(_BLUNDER), 0 if rest.chi2 < FITTED_CHI2 * len(curve) else _CLEAR_OF_SCATTER * scatter)
    return [each for each in suspects if abs(np.log(curve.resistivity[each.row] / each.expected)) > least]


def _few_layers(
    curve: Curve,
    misfit: Misfit,
    layers: int | None,
    method: SoundingMethod,
    start: Layers | None,
    ranges: bool,
    filter: FilterChoice | None = None,
) -> LayeredFit:
    fixed = misfit.fixed
    decided = min(curve.distinct, len(curve) - misfit.shift_count)
    most, fewest = (decided + len(fixed.names) + 1) // 2, layers or fixed.fewest_layers
    if fewest > most:
        unknowns = 2 * fewest - 1 - len(fixed.names)
        raise InputError(Notice("ves.too-few-spacings", layers=fewest, unknowns=unknowns, spacings=decided, most=most))
    most = layers or max(fewest, min(most, _MOST_CHOSEN))
    searched, warnings = misfit, list[str]()
    if filter:
        shifts = misfit.shifts(fit_to_errors(misfit).calculated) if misfit.shift_count else 1.0
        u, transform, warnings = filtered_transform(curve, curve.resistivity / shifts, filter)
        searched = kernel_misfit(u, transform, fixed)
    elif method is SoundingMethod.KERNEL:
        searched = kernel_misfit(*sounding_transform(curve, segments=misfit.segments), fixed)
    found = (
        {len(start): Found(point_of(start), np.inf, np.empty(0))} if start else grow_and_prune(searched, fewest, most)
    )
    fewer = {count: found.pop(count) for count in list(found) if count < fewest}
    kernels = {}
    if method is SoundingMethod.KERNEL:
        for count, each in found.items():
            kernel = invert_transform(searched.spacing, searched.observed, layers_at(each.point), fixed)
            kernels[count] = replace(kernel, filter=str(filter) if filter else None)
            found[count] = Found.best(misfit, point_of(kernel.layers)[None])
    ranking = scores(misfit, found) if len(found) > 1 else dict.fromkeys(found, 0.0)
    count = min(ranking, key=ranking.__getitem__)
    best = found[count] = polish(misfit, found[count])
    model = _exactly(layers_at(best.point), fixed)
    return LayeredFit(
        curve,
        model,
        method,
        curve.forward.apparent(model.resistivity, model.thickness).real,
        costs=best.costs / len(curve),
        fixed=fixed.names,
        appraisal=appraise(misfit, best.point, ranges),
        alternatives=tuple(
            Alternative(layers_at(found[each].point), found[each].chi2 / len(curve), score)
            for each, score in scores(misfit, found).items()
        ),
        kernel=kernels.get(count),
        warnings=(*warnings, *_spare_layers(misfit, fewer, best)),
    )


def _spare_layers(misfit: Misfit, fewer: dict[int, Found], best: Found) -> tuple[str, ...]:
    """A layer that the readings do not need can go almost anywhere, and then the others change their numbers."""
    count = layer_count(best.point)
    fewer = {each: replace(found, chi2=float(misfit.chi2(found.point[None])[0])) for each, found in fewer.items()}
    ranking = scores(misfit, {**fewer, count: best})
    if (enough := min(ranking, key=ranking.__getitem__)) == count:
        return ()
    return (Notice("ves.spare-layers", enough=enough, layers=count, chi2=fewer[enough].chi2 / len(misfit.observed)),)


def _exactly(layers: Layers, fixed: Fixed) -> Layers:
    """Put back the fixed values, which their logarithms have rounded."""
    values = np.concatenate([layers.resistivity, layers.thickness])
    for index, value in fixed.held(len(layers)).items():
        values[index] = value
    return Layers(values[: len(layers)], values[len(layers) :])


def _with_chargeability(fit: LayeredFit) -> LayeredFit:
    if fit.annealing:
        return fit
    if (found := fit_chargeability(fit.curve, fit.layers, smooth=fit.method is SoundingMethod.SMOOTH)) is None:
        return fit
    layers = replace(fit.layers, chargeability=found[0])
    calculated = fit.curve.forward.chargeability(layers.resistivity, layers.thickness, found[0]).real
    return replace(fit, layers=layers, calculated_chargeability=calculated, chargeability_deviation=found[1])


def _doubts(fit: LayeredFit, suspects: list[Suspect]) -> list[str]:
    doubts = [describe_jumps(found)] if (found := jumps(fit.curve, fit.shifts, fit.left_out)) else []
    doubts += [suspect.message for suspect in suspects]
    if fit.chi2 > FITTED_CHI2:
        code = "ves.poor-fit-widened" if fit.appraisal else "ves.poor-fit"
        causes = Notice("ves.misfit-causes-with-fixed" if fit.fixed else "ves.misfit-causes")
        doubts.append(Notice(code, rms_percent=fit.rms_percent, chi2=fit.chi2, causes=causes))
    if fit.layers.chargeability is not None and np.nanmedian(fit.curve.chargeability) < 0:
        doubts.append(Notice("ves.negative-chargeabilities"))
    if (spacings := fit.curve.distinct) < 5:
        doubts.append(Notice("ves.few-spacings", count=spacings))
    return doubts
