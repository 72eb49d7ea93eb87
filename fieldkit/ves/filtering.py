"""The resistivity transform of a field curve by a linear filter, as Anguiano and Amador (1985) take it."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.notices import Notice
from fieldkit.survey.types import Floats
from fieldkit.ves.curve import Curve
from fieldkit.ves.filters import Filter, FilterArray, filter_error, fourier_filter, wiener_filter

_NAME = re.compile(r"(fourier|wiener)(?:[\s:,_-]+([0-9]{1,3}))?(?:[\s:,_-]+([0-9]{1,3}))?")
_USUAL_DENSITY = {"fourier": 6, "wiener": 4}
_FOURIER_WEIGHTS, _FEWEST_WEIGHTS = 128, 10
# The published Wiener filters span this many decades, with this share of their weights before the centre.
_WIENER_DECADES, _WIENER_LEAD = 7.5, 0.45
_MOST_FILTER_ERROR = 0.05
# An end of a curve is level if its slope on logarithmic axes is under this.
_LEVEL_SLOPE = 0.15


@dataclass(frozen=True)
class FilterChoice:
    """A design, its samples in a decade and its number of weights. The array is the curve's own."""

    design: str
    per_decade: int
    weights: int

    @classmethod
    def named(cls, text: str | None) -> Self | None:
        """Read "fourier", "wiener-3" or "fourier-6-64". None and "smooth" stand for no filter."""
        if (words := str(text or "").strip().lower()) in ("", "smooth"):
            return None
        if not (found := _NAME.fullmatch(words)):
            raise UsageError(Notice("methods.unknown-filter", text=words[:60]))
        design, density = found[1], int(found[2] or _USUAL_DENSITY[found[1]])
        usual = _FOURIER_WEIGHTS if design == "fourier" else 2 * round(_WIENER_DECADES * density / 2)
        choice = cls(design, density, int(found[3] or usual))
        if found[3] and (choice.weights % 2 or not _FEWEST_WEIGHTS <= choice.weights <= _FOURIER_WEIGHTS):
            raise UsageError(Notice("methods.filter-weights", least=_FEWEST_WEIGHTS, most=_FOURIER_WEIGHTS))
        choice.filter(FilterArray.SCHLUMBERGER)
        return choice

    def __str__(self) -> str:
        return f"{self.design}-{self.per_decade}-{self.weights}"

    def filter(self, array: FilterArray) -> Filter:
        fourier = fourier_filter(array, self.per_decade)
        if self.design == "fourier":
            return fourier.stacked(self.weights)
        first_offset = fourier.shift - fourier.step * round(_WIENER_LEAD * self.weights)
        return wiener_filter(array, self.per_decade, first_offset, self.weights)


def filtered_transform(curve: Curve, joined: Floats, choice: FilterChoice) -> tuple[Floats, Floats, list[str]]:
    """Return u = 1/λ in metres, the transform there, and warnings. `joined` are the readings with no MN jumps."""
    if curve.spacing_name != "AB/2" or curve.distinct < 2:
        raise InputError(Notice("methods.filter-needs-array"))
    distances = np.sort(curve.distances, axis=1)
    is_wenner = np.allclose(distances[:, -1], 2 * distances[:, 0], rtol=0.02)
    chosen = choice.filter(FilterArray.WENNER if is_wenner else FilterArray.SCHLUMBERGER)
    places, values = _sampled(curve.spacing * (2 / 3 if is_wenner else 1), joined, chosen.step)
    u, transform = chosen.of_samples(places, values)
    if not (transform > 0).all():
        raise InputError(Notice("methods.filter-fails", name=str(choice)))
    warnings: list[str] = []
    slopes = np.abs(np.diff(np.log(values))) / chosen.step
    if not len(slopes) or slopes[[0, -1]].max() > _LEVEL_SLOPE:
        warnings.append(Notice("methods.curve-not-level"))
    contrast = (values.max() / values.min()) ** (1 if values.argmax() > values.argmin() else -1)
    if (error := filter_error(chosen, contrast)) > _MOST_FILTER_ERROR:
        warnings.append(Notice("methods.filter-too-short", name=str(choice), error=error))
    return u, transform, warnings


def _sampled(spacing: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    """Average repeated spacings, and interpolate to the filter's unless they are those already, as rounded."""
    from scipy.interpolate import PchipInterpolator

    _, group, counts = np.unique(np.log(spacing).round(3), return_inverse=True, return_counts=True)
    x, y = (np.bincount(group, np.log(column)) / counts for column in (spacing, values))
    grid = x[0] + step * np.arange(int((x[-1] - x[0]) / step + 0.5) + 1)
    if len(grid) == len(x) and np.allclose(x, grid, rtol=0, atol=0.02 * step):
        return np.exp(x), np.exp(y)
    return np.exp(grid), np.exp(PchipInterpolator(x, y)(np.minimum(grid, x[-1])))
