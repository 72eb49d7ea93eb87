"""The numbers that each option and argument can take. They are wide: they stop slips and overflow, not poor choices."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import cast

from fieldkit.errors import UsageError
from fieldkit.notices import Notice


@dataclass(frozen=True)
class Range:
    least: float
    most: float
    code: str = "options.range"

    def check(self, value: float, name: str) -> None:
        if self.least <= value <= self.most:
            return
        code = "options.too-small" if self.most == math.inf else self.code
        if 0 < self.least < 1 and not value > 0:
            code = "options.not-positive"
        raise UsageError(Notice(code, name=name, value=value, least=self.least, most=self.most))


_ANY = Range(-1e9, 1e9)
# A threshold may be infinite, which turns it off.
_THRESHOLD = Range(1e-12, math.inf)
_ZERO_OR_MORE = Range(0, math.inf)
_MINUTES = Range(1e-6, 1e6, "options.range-minutes")
_METRES = Range(1e-6, 1e7, "options.range-metres")

# By name, in the units of Python's arguments. A number that is not named here is held to `_ANY`.
_ARGUMENTS = {
    "adaptive": _MINUTES,
    "alert_timeout": Range(0.1, 86_400, "options.range-seconds"),
    "boundary_resistivity": Range(1e-6, 1e12),
    "bounds": _ZERO_OR_MORE,
    "contour": Range(1e-6, 1e12),
    "contour_levels": Range(1e-6, 1e12),
    "count": Range(1, 1e9),
    "current": Range(1e-9, 1e3, "options.range-amperes"),
    "error": Range(1e-8, 10, "options.range-fraction"),
    "exaggeration": Range(0.1, 100),
    "good_enough": _ZERO_OR_MORE,
    "ip_smoothing": Range(1e-6, 1e12),
    "jobs": Range(1, 10_000),
    "line_electrodes": Range(1e-3, 1e4, "options.range-metres"),
    "line_spacing": _METRES,
    "hole_spacing": _METRES,
    "threshold": Range(1e-8, 10, "options.range-fraction"),
    "top": Range(0.05, 1e5),
    "max_contact": _THRESHOLD,
    "max_frequency": _THRESHOLD,
    "max_k": _THRESHOLD,
    "max_reciprocal_error": _THRESHOLD,
    "max_scatter": _THRESHOLD,
    "max_time": _THRESHOLD,
    "optimise": _MINUTES,
    "pulse": Range(1e-6, 1e5, "options.range-seconds"),
    "range": Range(1e-6, 1e12),
    "reach": _METRES,
    "samples": Range(2, 4000),
    "scale": Range(1, 1e6),
    "seed": _ZERO_OR_MORE,
    "slice_depths": Range(0, 1e7, "options.range-metres"),
    "vertical_smoothing": Range(1e-3, 1e3),
    "smoothing": Range(1e-6, 1e12),
    "spacing": _METRES,
    "temperature_coefficient": Range(0, 0.1, "options.range-fraction"),
    "time_smoothing": Range(1e-6, 1e5),
    "voltage": Range(1e-6, 1e5, "options.range-volts"),
}
_OPTIONS = _ARGUMENTS | {
    "current": Range(1e-6, 1e6, "options.range-milliamperes"),
    "error": Range(1e-6, 1000, "options.range-per-cent"),
    "temperature_coefficient": Range(0, 10, "options.range-per-cent"),
    "threshold": Range(1e-6, 1000, "options.range-per-cent"),
}


def check_arguments(**values: object) -> None:
    """Refuse absurd numbers among a function's arguments, or in lists of them. Anything else is passed over."""
    for name, value in values.items():
        _check(value, _ARGUMENTS.get(name, _ANY), name)


def check_option(name: str, value: object) -> None:
    """The same for the command line, which has per cent and mA."""
    _check(value, _OPTIONS.get(name, _ANY), name)


def _check(value: object, allowed: Range, name: str) -> None:
    if isinstance(value, list | tuple):
        for item in value:
            _check(item, allowed, name)
    elif isinstance(value, Real):
        allowed.check(cast(float, value), name)
