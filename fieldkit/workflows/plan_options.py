"""The options of a plan as a user gives them, on the command line or on the Plan screen."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real
from typing import Any

from fieldkit.errors import UsageError
from fieldkit.formats.decoding.text import quoted
from fieldkit.formats.option_values import as_typed, choice, option_named, runs, whole_numbers
from fieldkit.formats.profiles import load_profile, rule_named
from fieldkit.notices import Notice
from fieldkit.planning.holes import on_surface, usual_arrays
from fieldkit.planning.plan import Plan
from fieldkit.planning.profile import Profile
from fieldkit.planning.request import Array, ArrayRequest, Order, PlanRequest
from fieldkit.planning.rolling import first_spread
from fieldkit.ranges import Range, check_option
from fieldkit.workflows.plan_ground import File, LayoutOptions, Listed, Repeated, lay_out

_LISTED = ("without", "dipoles", "facing", "diagonals", "ranges")
_REPEATED = ("array", "lines", "example")
_SIZES = ("levels", "dipoles", "staged", "lines", "facing", "mirror", "corners", "diagonals", "centre")
_NOT_OPTIMISED = ("array", *_SIZES, "example", "ranges", "rows", "reach", "ab2", "flip", "order")
_MOST_LINES_PAIRED = 100
_RANGES = {
    **dict.fromkeys(("line", "square", "ell", "ring", "first", "levels", "centre", "channels"), Range(1, math.inf)),
    **dict.fromkeys(("roll", "rolls", "surface", "console_after"), Range(0, math.inf)),
    "corners": Range(1, 4),
    "reciprocals": Range(0, 100, "options.range-per-cent"),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanOptions(LayoutOptions):
    """What a plan is to hold. Each field is the option of `fieldkit plan` with that name.

    A list may be text, as it is typed, or numbers: ``without=[17, 18]``, ``grid=(4, 12)``, ``lines=[(1, 2), (3, 4)]``,
    ``facing=[(1, 12), (24, 13)]``, ``region=[(20, 40), (2, 8)]``. In place of a file, `layout` takes `Electrodes` or
    rows of x, y, z, and `rows` takes rows of A, B, M, N. `LayoutOptions` has the options that place the electrodes.

    Parameters
    ----------
    without
        Electrodes that cannot be used, such as 17,18 or 17-20.
    array
        One of dipole-dipole (the default), wenner, wenner-schlumberger, pole-dipole, pole-pole, gradient, skip,
        focused, sounding, corner, diagonal, equatorial, equatorial-dipolar, minimum-coupling, ring, custom, am-bn,
        ab-mn and hole-surface. Holes also get those of the last three that suit them. Repeat it for several.
        Sizes for one array alone follow its name, as in gradient:levels=8:dipoles=1,2.
    levels
        The largest n, or for the gradient array the readings under one AB.
    dipoles
        Dipole lengths in electrode steps, such as 1,2,3.
    staged
        Lengthen the dipoles after every so many levels.
    lines
        A pair of grid lines, holes or sides of a building, such as 1,2, or "all". Repeat it for several pairs.
    facing
        Two runs of electrodes that face each other, such as 1-12,24-13.
    mirror
        Add the mirror image of a pole-dipole or equatorial array.
    corners
        How many corners of a building an array goes round. 4 is all of them.
    diagonals
        The diagonals of a rectangle that the diagonal array follows, as 1, 2 or 1,2.
    centre
        The electrode under which a sounding or a focused array stays.
    example
        A row of a custom array as A,B,M,N. Give its first row, the next of that sweep, the first of level 2 and the
        first of stage 2.
    ranges
        Where each of A, B, M and N of a custom array stays, such as 1-12,1-12,13-24,13-24.
    optimise
        In place of an array, fill so many minutes of console time with the injections that resolve most.
    region
        Where an optimised plan is to resolve, as metres along the line (20-40), or those and depths (20-40,2-8).
    max_k
        Drop readings whose geometric factor is larger, in metres.
    console
        The name of a console profile, or a TOML file.
    channels
        How many potential dipoles one injection can read.
    rule
        Which dipoles can share an injection. One of chain, fill and free.
    flip
        Take a reading as its reciprocal where that saves injections.
    pace
        A data file from this console, whose time stamps set the estimate of the duration.
    reciprocals
        The per cent of the readings to take again as reciprocals.
    order
        One of rested (the default), plain (the order of the sweeps) and given (row by row, without packing).
    centroid
        Plot a reading at the centroid of its electrodes.
    legacy_depths
        Use the depth recipe of 2012 instead of the median depth, for comparison.

    Examples
    --------
    >>> fieldkit.PlanOptions(line=24, spacing=2, array="wenner", without=[17, 18])
    PlanOptions(line=24, spacing=2, without='17,18', array=('wenner',))
    """

    without: Listed = ""
    array: Repeated = ()
    levels: int | None = None
    dipoles: Listed = ""
    staged: bool = False
    lines: Repeated = ()
    facing: Listed = ""
    mirror: bool = False
    corners: int = 4
    diagonals: Listed = "1"
    centre: int | None = None
    example: Repeated = ()
    ranges: Listed = ""
    optimise: float | None = None
    region: Listed = ""
    max_k: float | None = None
    console: str = ""
    channels: int | None = None
    rule: str = ""
    flip: bool = False
    pace: File | None = None
    reciprocals: float = 10
    order: str = ""
    centroid: bool = False
    legacy_depths: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        given = vars(self)
        given["region"] = region_text(self.region)
        given |= {name: as_typed(given[name]) for name in _LISTED} | {name: _each(given[name]) for name in _REPEATED}

    def __repr__(self) -> str:
        return f"PlanOptions({', '.join(f'{name}={value!r}' for name, value in _given(self).items())})"


def region_text(given: Any) -> str:
    """Write (20, 40), (20, 40, 2, 8) or [(20, 40), (2, 8)] as it would be typed."""
    if isinstance(given, Iterable) and all(isinstance(end, Real) for end in given):
        ends = list(given)
        given = [ends[at : at + 2] for at in range(0, len(ends), 2)]
    return as_typed(given)


def _given(options: PlanOptions) -> dict[str, Any]:
    usual = vars(PlanOptions())
    return {name: value for name, value in vars(options).items() if value != usual[name]}


def _each(given: Any) -> tuple[str, ...]:
    """Return the text of each time that an option is repeated. Text or a list of numbers is one time."""
    items = [given] if isinstance(given, str | Real) else list(() if given is None else given)
    return tuple(filter(None, map(as_typed, [items] if all(isinstance(item, Real) for item in items) else items)))


def _check_numbers(options: PlanOptions) -> None:
    for name, value in vars(options).items():
        check_option(name, value if isinstance(value, Real) else None)
        if name in _RANGES and isinstance(value, Real):
            _RANGES[name].check(float(value), name)


def plan_request(options: PlanOptions) -> PlanRequest:
    """Check the options and read the files that they name. `fieldkit.planning.design.design` takes the result."""
    _check_numbers(options)
    profile = console_profile(options)
    ground = lay_out(options)
    lines = len(ground.holes) or ground.grid_lines
    arrays = tuple(_array(text, options, lines) for text in _each(options.array) or _usual_arrays(options, ground))
    if options.example and all(wanted.array is not Array.CUSTOM for wanted in arrays):
        raise UsageError(Notice("plan.example-without-custom"))
    if options.by_hand:
        if any(wanted.array is not Array.SOUNDING for wanted in arrays):
            raise UsageError(Notice("plan.by-hand-array"))
        arrays = ()
    return replace(
        ground,
        arrays=arrays,
        profile=profile,
        reciprocal_share=options.reciprocals / 100,
        without=whole_numbers(options.without, option_named("without")),
        max_k=options.max_k,
        flip=options.flip,
        order=choice(Order, options.order, option_named("order")) if options.order else ground.order,
        centroid_points=options.centroid,
        legacy_depths=options.legacy_depths,
    )


def _usual_arrays(options: PlanOptions, ground: PlanRequest) -> tuple[Array, ...]:
    if options.example:
        return (Array.CUSTOM,)
    if ground.rows is not None:
        return ()
    return usual_arrays(len(ground.holes), len(on_surface(ground, first_spread(ground))) if ground.holes else 0)


def designed_plan(options: PlanOptions, request: PlanRequest) -> Plan:
    """Design the plan of `plan_request(options)`: from its arrays, or by choosing its injections."""
    if options.optimise is None:
        from fieldkit.planning.design import design
        from fieldkit.planning.hints import hints

        if options.region:
            raise UsageError(Notice("plan.region-without-optimise"))
        plan = design(request)
        return replace(plan, warnings=(*plan.warnings, *hints(request, plan, bool(options.rule))))
    from fieldkit.ert.design.optimised import optimised_plan
    from fieldkit.ert.design.region import Region

    if excluded := [name for name in _NOT_OPTIMISED if name in _given(options)]:
        raise UsageError(Notice("plan.optimise-excludes", name=excluded[0]))
    return optimised_plan(request, options.optimise, Region.parse(as_typed(options.region)))


def console_profile(options: PlanOptions) -> Profile:
    profile = load_profile(options.console or "generic")
    if options.channels:
        profile = replace(profile, channels=options.channels)
    if options.rule:
        profile = replace(profile, rule=rule_named(options.rule))
    if options.pace:
        from fieldkit.formats.reading import read
        from fieldkit.planning.summary import refit_timing

        profile = replace(profile, timing=refit_timing(profile.timing, read(options.pace).readings.time))
    return profile


def _array(text: str, options: PlanOptions, grid_lines: int) -> ArrayRequest:
    name, *own = text.split(":")
    sizes = replace(options, **_own_sizes(own))
    _check_numbers(sizes)
    diagonals = whole_numbers(sizes.diagonals, option_named("diagonals"))
    if not diagonals or not set(diagonals) <= {1, 2}:
        raise UsageError(Notice("plan.diagonals-unreadable", diagonals=quoted(as_typed(sizes.diagonals))))
    return ArrayRequest(
        choice(Array, name, option_named("array")),
        levels=sizes.levels,
        dipoles=tuple(dict.fromkeys(whole_numbers(sizes.dipoles, option_named("dipoles")))),
        staged=sizes.staged,
        lines=_line_pairs(_each(sizes.lines), grid_lines),
        facing=runs(sizes.facing, option_named("facing")),
        mirror=sizes.mirror,
        corners=sizes.corners,
        diagonals=diagonals,
        centre=sizes.centre,
        examples=tuple(whole_numbers(row, option_named("example"), least=0) for row in _each(sizes.example)),
        ranges=runs(sizes.ranges, option_named("ranges")),
    )


def _own_sizes(parts: list[str]) -> dict[str, Any]:
    """Read what follows an array's name, such as "levels=8" and "staged", as fields of the options."""
    sizes: dict[str, Any] = {}
    for part in parts:
        key, _, value = (word.strip() for word in part.lower().partition("="))
        if key not in _SIZES:
            raise UsageError(Notice("plan.no-such-size", sizes=_SIZES, part=quoted(part)))
        if key in ("staged", "mirror"):
            sizes[key] = value not in ("no", "false", "0")
        elif key == "lines":
            sizes[key] = (*sizes.get(key, ()), value)
        elif key not in ("levels", "corners", "centre"):
            sizes[key] = value
        elif re.fullmatch("[0-9]{1,9}", value):
            sizes[key] = int(value)
        else:
            raise UsageError(Notice("plan.size-unreadable", key=key, value=quoted(value)))
    return sizes


def _line_pairs(texts: tuple[str, ...], grid_lines: int) -> tuple[tuple[int, int], ...]:
    if any(text.strip().lower() == "all" for text in texts):
        if grid_lines > _MOST_LINES_PAIRED:
            raise UsageError(Notice("plan.too-many-lines-paired", most=_MOST_LINES_PAIRED))
        return tuple(combinations(range(1, grid_lines + 1), 2))
    pairs: list[tuple[int, int]] = []
    for text in texts:
        numbers = whole_numbers(text.replace("-", ","), option_named("lines"))
        if len(numbers) % 2:
            raise UsageError(Notice("plan.lines-unreadable", text=quoted(text)))
        pairs += zip(numbers[::2], numbers[1::2], strict=True)
    return tuple(pairs)
