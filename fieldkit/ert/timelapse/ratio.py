"""Ratio inversion: the change that explains ln(later / baseline) of each reading.

The change is a Gaussian field with three parts: one level, level layers, and a local part whose variance follows the
change found so far, which keeps a body compact. The marginal likelihood (MacKay 1992) gives the size of each part.
Steps reuse the baseline's Jacobian for as long as a full forward run bears it out.
"""

from dataclasses import dataclass

import numpy as np

from fieldkit.ert.forward.operator import Imaging, Prediction
from fieldkit.ert.inversion.linear_solvers import inverse_root
from fieldkit.ert.timelapse.noise import RatioNoise
from fieldkit.ert.timelapse.prior import ChangeField, Sensitivity
from fieldkit.quality.leads import neighbouring_readings
from fieldkit.survey.types import Floats, Ints

# Set on known changes and on real series: run `benchmarks.timelapse --truth` after changing one.
_PATTERNS_AN_ELECTRODE = 3
_PATTERNS = (100, 1500)
_FIRST_PASSES, _LATER_PASSES, _MOST_STEPS = 5, 2, 15
# What the linearisation missed, in deviations of the noise: little enough to stop, and enough for a new Jacobian.
_LINEAR, _FAR_FROM_LINEAR = 0.35, 2.5
_LONGEST_STEP = 2.5
# The local variance follows the squared change, down to a share of its largest. After so many passes it levels off
# at a share of the largest change: a body that stayed peaked would overshoot in its middle.
_QUIET, _PEAKED_PASSES, _FLAT_TOP = 0.005, 3, 0.5
# The local part is focused only once it holds so many parameters, and is well above the noise.
_STANDS_OUT = 3.0
# For the uncertainty, any cell may hide a change of this size, or of this share of the largest that was found.
# Deep cells may hide so many times more.
_HIDDEN, _HIDDEN_SHARE, _HIDDEN_DEEP = 0.03, 0.15, 3
# Where a date lacks all the readings that see a cell, it may hide this much. The power spares one that keeps some.
_UNSEEN, _UNSEEN_POWER = 0.3, 4
_LEAST_RATIO = 0.02
# A change of less than so many times the noise draws little variance, or a cluster of noise would grow into a body.
_FAINT = 4.0
# Added to the parameters that each part determines, so that the level and the layers vanish unless they are needed.
_DOUBT = np.array([1.0, 2.0, 0.0])
# Deviations that keep their proportions to within this share are only scaled.
_SAME_WEIGHTS = 0.2
_REACH_PERCENTILE = 75


@dataclass(frozen=True, eq=False)
class RatioFit:
    """A change in ln rho on the operator's cells, and how it explains the ratios.

    Attributes
    ----------
    modelled
        ln(later / baseline) of every reading of the operator, by a full forward run.
    residuals, errors, weights
        For the readings that were given: in ln R; their errors; and their robust weights.
    noise
        The typical noise of a ratio.
    smoothing
        One over the largest variance that the local part was allowed.
    """

    change: Floats
    uncertainty: Floats
    modelled: Floats
    residuals: Floats
    errors: Floats
    weights: Floats
    noise: float
    smoothing: float
    steps: int
    settled: bool


class RatioInversion:
    """Fits any number of dates about one baseline model of ln rho."""

    def __init__(self, imaging: Imaging, model: Floats) -> None:
        self._operator, self._model, self._abmn = imaging.operator, model, imaging.data.abmn
        self._field = ChangeField(imaging.cell_grid(), float(np.percentile(imaging.data.depth, _REACH_PERCENTILE)))
        self._count = int(np.clip(_PATTERNS_AN_ELECTRODE * len(np.unique(self._abmn)), *_PATTERNS))
        prediction = self._operator.predict(model)
        self.calculated = prediction.resistance
        self.sensitivity = self._linearised(prediction, None)

    def _linearised(self, at: Prediction, near: Sensitivity | None) -> Sensitivity:
        per_ohm = 1 / (self.calculated * np.maximum(at.resistance / self.calculated, _LEAST_RATIO))
        return Sensitivity.of(self._operator.jacobian(at, per_ohm), self._field, self._count, near)

    def forward(self, change: Floats) -> tuple[Floats, Prediction]:
        """Return the ln ratios that a change gives. The logarithm goes on straight where a reading nears zero."""
        prediction = self._operator.predict(self._model + change)
        floored = np.maximum(ratio := prediction.resistance / self.calculated, _LEAST_RATIO)
        return np.log(floored) + ratio / floored - 1, prediction

    def fit(
        self, rows: Ints, ratios: Floats, stated: Floats, expected: Floats | None = None, robust: bool = True
    ) -> RatioFit:
        """Explain the ln ratios of these rows, whose errors would be `stated` if none cancelled.

        `expected` is a change that is known to be there. The result includes it.
        """
        noise = RatioNoise(ratios, self.calculated[rows], stated, neighbouring_readings(self._abmn[rows]), robust)
        known = np.zeros_like(self._model) if expected is None else expected
        sensitivity, change = self.sensitivity, known
        modelled = np.zeros(len(self.calculated)) if expected is None else self.forward(known)[0]
        linear = _LinearChange(self._field, rows, noise)
        for steps in range(1, _MOST_STEPS + 1):
            offset = (modelled - sensitivity.response(change - known))[rows]
            passes = _FIRST_PASSES if steps == 1 else _LATER_PASSES
            step = known + linear.solve(sensitivity, ratios, offset, passes) - change
            before = float(np.mean(((ratios - modelled[rows]) / noise.deviations) ** 2))
            share = _LONGEST_STEP / max(_LONGEST_STEP, float(np.abs(step).max()))
            for shorter in (share, share / 2, share / 4, share / 10):
                reached, prediction = self.forward(change + shorter * step)
                if np.mean(((ratios - reached[rows]) / noise.deviations) ** 2) < 1.2 * before + 0.2:
                    break
            missed = (reached - modelled - sensitivity.response(shorter * step))[rows] / noise.deviations
            change, modelled, bend = change + shorter * step, reached, float(np.sqrt(np.mean(missed**2)))
            if settled := shorter == 1 and bend < _LINEAR:
                break
            if bend > (_FAR_FROM_LINEAR if steps < 3 else 2 * _LINEAR) or shorter < 1:
                sensitivity = self._linearised(prediction, sensitivity)
            del prediction
        residuals, uncertainty = ratios - modelled[rows], linear.deviation(sensitivity)
        noise.learn(residuals, modelled[rows], linear.determined)
        fit = (noise.errors, noise.weights, noise.typical, 1 / linear.variances[2], steps, settled)
        return RatioFit(change, uncertainty, modelled, residuals, *fit)


class _LinearChange:
    """The linear problem, solved among the patterns. It carries the sizes of the parts from one step to the next."""

    def __init__(self, field: ChangeField, rows: Ints, noise: RatioNoise) -> None:
        self._field, self._rows, self._noise = field, rows, noise
        self._scale = self._taper = np.broadcast_to(field.taper, field.shape).ravel().astype(np.float32)
        self._layers = field.taper[:, None] * field.layers
        self._local = np.zeros(len(self._scale))
        self._stands_out, self._focusings, self.determined = False, 0, 0.0
        self.variances = np.zeros(3)
        self._gathered: tuple[Sensitivity, Floats, Floats, Floats] | None = None

    def solve(self, sensitivity: Sensitivity, ratios: Floats, offset: Floats, passes: int) -> Floats:
        """Return the change whose response, plus `offset`, explains the ratios."""
        field, data = self._field, ratios - offset
        if not self.variances.any():
            self.variances[:] = max(float(np.mean(data**2)), 1e-6) * np.array([1, 1, 4])
        level, layers = self._wide_parts(sensitivity)
        parts, white = np.array([level.T @ level, layers.T @ layers, level.T @ level]), None
        for done in range(passes):
            if done > 2 and not self._stands_out:
                break
            if self._refocus() or white is None:
                white = field.to_white(sensitivity.compressed * self._scale[:, None])
                parts[2] = white.T @ white
            covariance, gathering = self._noise_among_patterns(sensitivity)
            seen = covariance @ (data @ gathering)
            for _ in range(1 if self._focusings else 2):
                root = _root_of(np.tensordot(used := self.variances, parts, 1), covariance)
                strengths = (inverse := root.T @ root) @ seen
                determined = np.maximum(used * (parts.reshape(3, -1) @ inverse.ravel()), 1e-12)
                explained = used * (parts @ strengths @ strengths)
                self.variances = np.clip(used * explained / (determined + _DOUBT), 1e-9, 25)
            self._stands_out |= explained[2] > _STANDS_OUT and used[2] > (2 * self._noise.typical) ** 2
            local = field.from_white(white @ strengths.astype(np.float32)[:, None])[:, 0]
            self._local = used[2] * self._scale * local
            wide = used[0] * (level @ strengths) + used[1] * self._layers @ (layers @ strengths)
            change = (self._local.reshape(-1, len(wide)) + wide).ravel()
            modelled = offset + sensitivity.response(change)[self._rows]
            self.determined = float(determined.sum())
            self._noise.learn(ratios - modelled, modelled, self.determined)
        return np.asarray(change, float)

    def _refocus(self) -> bool:
        """Let the local variance follow the change, if there is one."""
        if not self._stands_out:
            return False
        size = self._field.blurred(self._local**2)
        self._focusings += 1
        size *= size / (size + (_FAINT * self._noise.typical) ** 2)
        size /= (1 if self._focusings <= _PEAKED_PASSES else _FLAT_TOP) ** 2 * size.max() + 1e-30
        scale = self._taper * np.sqrt(size / (1 + size**4) ** 0.25 + _QUIET).astype(np.float32)
        self.variances[2] *= np.sum((self._local / scale) ** 2) / (np.sum((self._local / self._scale) ** 2) + 1e-30)
        self._scale = scale
        return True

    def _wide_parts(self, sensitivity: Sensitivity) -> tuple[Floats, Floats]:
        by_layer = sensitivity.compressed.reshape(-1, self._field.shape[-1], sensitivity.compressed.shape[1]).sum(
            axis=0, dtype=float
        )
        return by_layer.sum(axis=0, keepdims=True), self._layers.T @ by_layer

    def _noise_among_patterns(self, sensitivity: Sensitivity) -> tuple[Floats, Floats]:
        """Return its covariance, and the weights that gather the readings. A pattern that none shows is unknown."""
        deviations = self._noise.deviations[:, None]
        if self._gathered and self._gathered[0] is sensitivity:
            _, earlier, covariance, gathering = self._gathered
            if np.ptp(times := np.log(deviations / earlier)) < _SAME_WEIGHTS:
                return covariance * (factor := np.exp(2 * times.mean())), gathering / factor
        weighted = sensitivity.patterns[self._rows] / deviations
        precision = weighted.T @ weighted
        precision[np.diag_indices_from(precision)] += 1e-8 * precision.diagonal().max()
        root = inverse_root(precision)
        self._gathered = sensitivity, deviations, root.T @ root, weighted / deviations
        return self._gathered[2:]

    def deviation(self, sensitivity: Sensitivity) -> Floats:
        """Return each cell's posterior deviation, allowing for changes that the readings would not have shown."""
        field, (level, layers) = self._field, self._wide_parts(sensitivity)
        shallow = max(_HIDDEN, _HIDDEN_SHARE * float(np.abs(self._local).max()))
        hidden = shallow / np.maximum(self._taper, 1 / _HIDDEN_DEEP)
        hidden = np.maximum(hidden, _UNSEEN * sensitivity.share_outside(self._rows) ** _UNSEEN_POWER)
        scale = np.sqrt(self.variances[2] * self._scale**2 + hidden**2).astype(np.float32)[:, None]
        white, (on_level, on_layers, _) = field.to_white(sensitivity.compressed * scale), self.variances
        prior = on_level * level.T @ level + on_layers * layers.T @ layers + white.T @ white
        root = _root_of(prior, self._noise_among_patterns(sensitivity)[0]).T
        told = scale * field.from_white(white @ root.astype(np.float32))
        told.reshape(-1, *layers.shape)[:] += (on_level * level + on_layers * self._layers @ layers) @ root
        before = scale[:, 0] ** 2 + on_level + on_layers * self._taper**2
        return np.sqrt(np.maximum(before - np.einsum("cp,cp->c", told, told), 1e-4 * before), dtype=float)


def _root_of(prior: Floats, noise: Floats) -> Floats:
    """Return the inverse root of their sum. The prior was summed in single precision, so its diagonal is raised.

    That of the noise is not: it is huge for a pattern that the date lacks, and a share of it would drown the others.
    """
    return inverse_root(prior + np.diag(2e-6 * prior.diagonal()) + noise)
