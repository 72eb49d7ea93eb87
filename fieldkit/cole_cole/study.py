"""A named job, the earths to start it from, and what came of it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldkit import limits
from fieldkit.cole_cole.data import DataSet, Job, JointMethod, Sip, Tdip, Tem, distances, factors
from fieldkit.cole_cole.forward import synthesise
from fieldkit.cole_cole.inversion import POOR_RMS, MultiStart, search
from fieldkit.cole_cole.kernels import MU
from fieldkit.cole_cole.model import NAMES, RANGES, ColeColeEarth, ColeColeLayer
from fieldkit.cole_cole.resolution import appraise, sweep_tau
from fieldkit.cole_cole.result import ColeColeAppraisal, JointFit, MethodFit, Sweep
from fieldkit.cole_cole.tem import late_time_resistivity
from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice, in_english
from fieldkit.ranges import check_arguments
from fieldkit.survey.geometry import PAIR_SIGNS, half_signal_depth
from fieldkit.survey.types import Floats, Progress
from fieldkit.wording import rounded

# Judged, not fitted. After a change, run tests/cole_cole and benchmarks.joint.
_MOST_LAYERS = 3
_REVERSED_GATES, _PLAIN_SIGN = 3, 5.0
# A transient senses to about 0.55 of the diffusion depth sqrt(2 t rho / mu).
_TEM_DEPTH = 0.55 * np.sqrt(2 / MU)
# Judged, not fitted. After a change, run tests/cole_cole and benchmarks.joint.
_GOOD_ENOUGH_RMS = 1.1
# Another layer must lower the misfit to this share, or it is only fitting noise.
_WORTH_A_LAYER = 0.85
_FIXED = re.compile(rf"({'|'.join(NAMES)})_?([1-9]\d?)?=(.+)")


def first_guesses(sets: Sequence[DataSet], layers: int | None = None) -> tuple[ColeColeEarth, ...]:
    """Return starts with this many layers, or else with one and up to as many as the data may tell apart."""
    if layers is not None:
        if layers < 1:
            raise UsageError(Notice("cole_cole.layer-count-below-one", layers=layers))
        limits.SOUNDING_LAYERS.check(layers)
    depth, apparent = np.hstack([np.empty((2, 0)), *map(_against_depth, sets)])
    sound = np.isfinite(apparent) & (apparent > 0)
    if not sound.any():
        raise InputError(Notice("cole_cole.nothing-to-start-from"))
    order = np.argsort(depth[sound])
    depth, apparent = depth[sound][order], np.clip(apparent[sound][order], *RANGES["rho0"])
    is_sample = any(isinstance(each, Sip) and each.positions is None for each in sets)
    most = 1 if is_sample else min(_MOST_LAYERS, (len(np.unique(np.log(depth).round(2))) + 1) // 2)
    galvanic = not all(isinstance(each, Tem) for each in sets)
    earths = []
    for count in [layers] if layers else range(1, most + 1):
        edges = np.geomspace(depth[0] / 1.5, depth[-1], count + 1)
        resistivity = np.exp(np.interp(np.log(edges[:-1] * edges[1:]) / 2, np.log(depth), np.log(apparent)))
        thickness = [*np.clip(np.diff(edges[1:-1], prepend=0), *RANGES["thickness"]).tolist(), None]
        rows = list(zip(resistivity.tolist(), thickness, strict=True))
        if galvanic:
            earths.append(ColeColeEarth(tuple(ColeColeLayer(rho0, 0.1, 0.1, 0.5, thick) for rho0, thick in rows)))
            continue
        # TEM alone can hardly place more than one polarisable layer, so each is tried in turn, after none.
        plain = [ColeColeLayer(rho0, thickness=thick) for rho0, thick in rows]
        if not any(map(_reverses, sets)):
            earths.append(ColeColeEarth(tuple(plain)))
        for index, (rho0, thick) in enumerate(rows):
            earths.append(
                ColeColeEarth((*plain[:index], ColeColeLayer(rho0, 0.4, 1e-4, 0.6, thick), *plain[index + 1 :]))
            )
    return tuple(earths)


def _reverses(data: DataSet) -> bool:
    """Whether a transient is plainly negative, which no layers without polarisation can explain."""
    if data.values is None or data.errors is None:
        return False
    return bool((data.values < -_PLAIN_SIGN * data.errors).sum() >= _REVERSED_GATES)


def _against_depth(data: DataSet) -> Floats:
    """Return depths in metres and apparent resistivities, as two rows."""
    if data.values is None:
        return np.empty((2, 0))
    if isinstance(data, Tem):
        # Once polarisation has begun to reverse the voltage, it says nothing of resistivity.
        count = int(np.argmin(np.append(data.values, 0) > 0))
        early = slice(count if count == len(data.times) else (2 * count + 2) // 3)
        apparent = np.abs(late_time_resistivity(data, data.values)[early])
        return np.array([_TEM_DEPTH * np.sqrt(data.times[early] * apparent), apparent])
    if isinstance(data, Tdip):
        rows = data.primary
        if not rows.any() and not data.chargeability:
            rows = ~rows
        apparent = (factors(data.positions) * data.values / data.current)[rows]
    else:
        rows = data.frequency <= 10 * data.frequency.min()
        apparent = data.values[rows, 0]
    if data.positions is None or not rows.any():
        return np.array([np.ones(len(apparent)), apparent])
    return np.array([half_signal_depth(distances(data.positions[rows]), PAIR_SIGNS), apparent])


@dataclass(frozen=True, eq=False)
class Study:
    """Cole-Cole data, and the layers to start from.

    Attributes
    ----------
    guesses
        Earths to start from, fewest layers first, when nobody gave any.
    place
        What its errors open with.
    lacking_errors
        Why the values cannot be inverted until `with_error` gives them errors, or else empty.
    """

    name: str
    job: Job
    guesses: tuple[ColeColeEarth, ...] = ()
    place: str = ""
    warnings: tuple[str, ...] = ()
    lacking_errors: str = ""

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {' + '.join(each.method.upper() for each in self.job.sets)}>"

    @classmethod
    def of(cls, name: str, sets: Sequence[DataSet], earth: ColeColeEarth | int | None = None) -> "Study":
        """Join sets of different methods. `earth` is the start, a number of layers, or None for the data to decide."""
        starts = (earth,) if isinstance(earth, ColeColeEarth) else first_guesses(sets, earth)
        job = Job(starts[0], **{each.method.value: each for each in sets})  # type: ignore[arg-type]
        return cls(name, job, () if isinstance(earth, ColeColeEarth) else starts, name)

    @property
    def measured(self) -> bool:
        return any(each.values is not None for each in self.job.sets)

    def with_error(self, fraction: float | None) -> "Study":
        """Give every value this share of itself as its error. A zero takes that of a thousandth of the largest."""
        if fraction is None:
            return self
        check_arguments(error=fraction)
        job = self.job if self.measured else synthesise(self.job)
        changed = {}
        for each, given in zip(job.sets, self.job.sets, strict=True):
            if each.values is not None:
                size = np.abs(each.values)
                changed[each.method] = replace(given, errors=fraction * np.where(size > 0, size, 1e-3 * size.max()))
        return replace(self, job=replace(self.job, **changed), lacking_errors="")  # type: ignore[arg-type]

    def synthetic(self, seed: int | None = None, error: float | None = None) -> "Study":
        """Replace the values by those that the layers give. A seed adds noise of the size of the errors."""
        exact = replace(self, job=synthesise(_with_layers(self)), lacking_errors="").with_error(error)
        return exact if seed is None else replace(exact, job=synthesise(exact.job, seed))

    def fixing(self, texts: Iterable[str]) -> "Study":
        """Hold values such as "c=0.5", in every layer that has one, or "thickness1=3", in one layer."""
        earths = list(self.guesses or [self.job.earth])
        for text in texts:
            name, number, value = parse_fixed(text)
            earths = [held for earth in earths if (held := _holding(earth, name, number, value))]
            if not earths:
                code = "cole_cole.fix-not-in-layer" if number else "cole_cole.fix-in-no-layer"
                raise UsageError(Notice(code, text=text, layer=number, name=name))
        return replace(self, job=replace(self.job, earth=earths[0]), guesses=tuple(earths) if self.guesses else ())


@dataclass(frozen=True, eq=False)
class JointResult:
    """A Cole-Cole inversion, or with no `fits` the resolution of a plan.

    Attributes
    ----------
    job
        The data.
    appraisal
        The layers, and how well each value is resolved.
    fits, rms
        The fit of each of the job's sets, and the misfit of all.
    """

    name: str
    job: Job
    appraisal: ColeColeAppraisal
    fits: tuple[MethodFit, ...] = ()
    rms: float = math.nan
    sweep: Sweep | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        misfit = f"rms {rounded(self.rms, 2)}" if self.fits else "a plan"
        layers = in_english("{n:# layer|# layers}", n=len(self.appraisal.earth.layers))
        return f"<JointResult {self.name!r}: {layers}, {misfit}>"

    def table(self) -> dict[str, np.ndarray]:
        """Return a row for each parameter. Layers count from 1, and `uncertainty` is that of the logarithm."""
        rows = [(e.layer + 1, e.name, e.value, e.uncertainty, e.verdict.value) for e in self.appraisal.estimates]
        names = ("layer", "parameter", "value", "uncertainty", "verdict")
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))

    def again(self, earth: ColeColeEarth | int | None = None, only: str | Sequence[str] = ()) -> Study:
        """Return these data, or `only` some methods, as a study. By default it starts from the layers found."""
        methods, suffix = chosen_methods([each.method for each in self.job.sets], only)
        sets = [each for each in self.job.sets if each.method in methods]
        study = Study.of(self.name + suffix, sets, self.appraisal.earth if earth is None else earth)
        kept = {method.value: getattr(study.job, method) for method in JointMethod}
        return replace(study, job=replace(self.job, earth=study.job.earth, **kept))

    @property
    def fitted(self) -> bool:
        return self.rms <= POOR_RMS

    @property
    def verdict(self) -> str:
        if not self.fits:
            return Notice("cole_cole.plan-only")
        parts = [Notice("cole_cole.method-rms", method=fit.method.upper(), rms=fit.rms) for fit in self.fits]
        misfit = Notice("cole_cole.rms-by-method" if len(parts) > 1 else "cole_cole.rms", rms=self.rms, methods=parts)
        if self.fitted:
            return Notice("cole_cole.fitted", misfit=misfit)
        return Notice("cole_cole.not-fitted", misfit=misfit)


def chosen_methods(present: Sequence[JointMethod], only: str | Sequence[str] | None) -> tuple[list[JointMethod], str]:
    """Return the methods that "tem" or "sip,tdip" asks for, by default all, and what to add to the job's name.

    Under the name of the whole job, the result of a part would replace it in a project.
    """
    words = re.findall(r"[^\s,;+]+", (only if isinstance(only, str) else " ".join(only or ())).lower())
    if unknown := [word for word in words if word not in list(JointMethod)]:
        raise UsageError(Notice("methods.unknown-joint-method", text=unknown[0][:60]))
    if missing := [word.upper() for word in dict.fromkeys(words) if word not in present]:
        raise UsageError(Notice("methods.method-not-in-data", missing=missing, present=[m.upper() for m in present]))
    methods = [method for method in present if method in words or not words]
    return methods, f" ({' + '.join(methods).upper()})" if len(methods) < len(present) else ""


def parse_fixed(text: str) -> tuple[str, int, float]:
    """Return the name, the layer from 1 and the value of "tau2=0.1". Layer 0 stands for all."""
    try:
        name, number, value = _FIXED.fullmatch("".join(text.lower().split()).replace(",", ".")).groups("0")  # type: ignore[union-attr]
        return name, int(number), float(value)
    except (AttributeError, ValueError):
        raise UsageError(Notice("cole_cole.fix-not-understood", text=text, names=NAMES)) from None


def solve(study: Study, progress: Progress | None = None) -> JointResult:
    """Find the Cole-Cole layers that fit a study's SIP, TDIP and TEM data together.

    Parameters
    ----------
    study
        From `load_study`. One with no values is a plan, and goes to `resolve`.
    progress
        Called with the steps done and their total.

    Returns
    -------
    JointResult
        The layers in `appraisal.earth`, each parameter's uncertainty and verdict in `table()`, and the misfit.

    References
    ----------
    García Fiscal (2019), doctoral thesis, CICESE.

    Examples
    --------
    >>> solve(load_study("spectrum.csv").with_error(0.01)).table()  # doctest: +SKIP
    """
    if not study.measured:
        return resolve(study)
    if study.lacking_errors:
        raise InputError(study.lacking_errors)
    planned = [each.method for each in study.job.sets if each.values is None]
    job = replace(study.job, **dict.fromkeys(planned))  # type: ignore[arg-type]
    notes: list[str] = [Notice("cole_cole.method-only-planned", method=method.upper()) for method in planned]
    with placing_errors(study.place):
        fit = _best(job, study.guesses or (job.earth,), progress)
    if study.guesses:
        notes.append(Notice("cole_cole.start-guessed"))
    warnings = tuple(dict.fromkeys((*study.warnings, *notes, *fit.warnings, *fit.appraisal.warnings)))
    return JointResult(study.name, fit.job, fit.appraisal, fit.fits, fit.rms, None, warnings)


def resolve(study: Study) -> JointResult:
    """Say what the measurements would resolve of the study's own layers, and how that changes with tau.

    Parameters
    ----------
    study
        From `load_study`, with layers. Its values, if it has any, are not fitted.

    Returns
    -------
    JointResult
        With no `fits`. `appraisal.ranking` compares the methods, and `sweep` varies the first time constant.

    Examples
    --------
    >>> resolve(load_study("plan.toml")).appraisal.findings  # doctest: +SKIP
    """
    job = _with_layers(study)
    appraisal = appraise(job)
    sweep = sweep_tau(job) if any(layer.m for layer in job.earth.layers) else None
    warnings = tuple(dict.fromkeys(study.warnings + appraisal.warnings))
    return JointResult(study.name, job, appraisal, sweep=sweep, warnings=warnings)


@contextmanager
def placing_errors(place: str) -> Iterator[None]:
    """Name the files in a failure that does not say where it lies."""
    try:
        yield
    except InputError as error:
        if type(error) is not InputError:
            raise
        raise InputError(Notice("common.about", subject=place, message=error)) from None


def _with_layers(study: Study) -> Job:
    if study.guesses:
        raise UsageError(Notice("cole_cole.needs-layers", place=study.place))
    return study.job


def _best(job: Job, earths: Sequence[ColeColeEarth], progress: Progress | None) -> JointFit:
    data = sum(each.values.size for each in job.sets if each.values is not None)
    if not (possible := [earth for earth in earths if len(earth.unknowns) <= data]):
        methods, unknowns = [each.method.upper() for each in job.sets], len(earths[0].unknowns)
        raise InputError(Notice("cole_cole.fewer-data-than-unknowns", data=data, methods=methods, unknowns=unknowns))

    def advance(before: int, done: int, total: int) -> None:
        if progress:
            progress(before * total + done, len(possible) * total)

    best: MultiStart | None = None
    for number, earth in enumerate(possible):
        grows = best is not None and len(earth.layers) > best.layer_count
        if best and grows and best.rms <= _GOOD_ENOUGH_RMS:
            break
        found = search(replace(job, earth=earth), partial(advance, number))
        if best is None or found.rms < best.rms * (_WORTH_A_LAYER if grows else 1):
            best = found
    assert best is not None
    return best.conclude(partial(advance, len(possible) - 1))


def _holding(earth: ColeColeEarth, name: str, number: int, value: float) -> ColeColeEarth | None:
    places = [(index, each) for index, each in earth.parameters if each == name and number in (0, index + 1)]
    if not places:
        return None
    layers = earth.with_values(places, [value] * len(places)).layers
    return ColeColeEarth(
        tuple(
            replace(layer, fixed=(*layer.fixed, name)) if (index, name) in places else layer
            for index, layer in enumerate(layers)
        )
    )
