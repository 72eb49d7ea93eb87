"""Where the electrodes of a plan stand: a shape, a coordinate file, or the file that lists its rows."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.errors import FileError, InputError, UsageError
from fieldkit.formats.decoding.blocks import Cursor
from fieldkit.formats.decoding.numbers import is_number, number
from fieldkit.formats.decoding.text import quoted
from fieldkit.formats.electrode_table import Distances, read_electrodes, read_points
from fieldkit.formats.ground_files import Topography, with_ground
from fieldkit.formats.option_values import as_typed, option_named
from fieldkit.formats.sequences.listing import Listing, coordinates, renumbered
from fieldkit.formats.sequences.reading import read_sequence
from fieldkit.notices import Notice
from fieldkit.planning import layouts
from fieldkit.planning.holes import holes_of
from fieldkit.planning.request import Order, PlanRequest, Shape
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import Readings
from fieldkit.survey.relaying import respace
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

# Python may give numbers and arrays where the command line, which reads these types as it runs, gives text and paths.
if TYPE_CHECKING:
    Listed = str | ArrayLike
    Repeated = str | ArrayLike
    File = str | PathLike[str]
    Files = File | Sequence[File]
    FileOrRows = File | ArrayLike | Electrodes
else:
    Listed, Repeated, File, Files, FileOrRows = str, tuple[str, ...], Path, tuple[Path, ...], Path

_LAYOUTS = ("line", "grid", "rectangle", "square", "ell", "ring", "holes", "layout", "reach", "ab2")


@dataclass(frozen=True, kw_only=True)
class LayoutOptions:
    """The options that place the electrodes.

    Parameters
    ----------
    line
        The electrodes of a straight line, or of one spread in a roll-along.
    grid
        Lines by electrodes, such as 4x12. Every second line is numbered backwards.
    square
        The electrodes round a square, a multiple of 4.
    ell
        The electrodes along each side of an L, corner included, such as 15x9. One odd number is the total of an L
        with equal sides.
    rectangle
        The electrodes along each side of a rectangle, corners included, such as 14x8.
    ring
        The electrodes round a circle.
    holes
        Boreholes by electrodes in each, such as 2x16. They stand in a row, and each is numbered downwards.
    hole_spacing
        Metres between the holes. About half the length of a string unless it is given.
    top
        The depth of each hole's first electrode, in metres. The spacing unless it is given.
    surface
        The electrodes of a line on the surface, centred over the holes and numbered after them.
    layout
        A file of electrode numbers and coordinates. Corners are found in it. With a shape such as --grid or
        --rectangle, it says where that shape stands.
    reach
        The largest AB/2, in metres, of a Schlumberger sounding with electrodes moved by hand.
    ab2
        Each AB/2 of such a sounding, in metres, such as 1.5,2,3,5.
    spacing
        Metres between neighbouring electrodes. 1 unless it is given here or in a file.
    line_spacing
        Metres between the lines of a grid. The spacing unless it is given.
    unsnaked
        Number every line of a grid in the same direction.
    first
        The number of the first electrode.
    topography
        A file of heights or positions, or a cloud or ESRI grid of the ground. May be repeated.
    distances
        How its distances were measured, as tape or horizontal, if its headings do not say.
    roll
        How many electrodes a roll-along advances by.
    rolls
        How many times it advances.
    rows
        A sequence file, a typed list of A B M N, or a data file, whose readings to take.
    cables
        The cables of a spread by the take-outs of each, such as 2x24. They set --line and --roll unless those are
        given. Cables that share their end take-outs make a shorter spread, such as 2x21 with --line 41.
    console_after
        How many cables lie before the console; 0 puts it at the first electrode. Half of them unless it is given.
    """

    line: int | None = None
    grid: Listed = ""
    square: int | None = None
    ell: Listed | None = None
    rectangle: Listed = ""
    ring: int | None = None
    holes: Listed = ""
    hole_spacing: float | None = None
    top: float | None = None
    surface: int = 0
    layout: FileOrRows | None = None
    reach: float | None = None
    ab2: Listed = ""
    spacing: float | None = None
    line_spacing: float | None = None
    unsnaked: bool = False
    first: int = 1
    topography: Files | None = None
    distances: str = ""
    roll: int = 0
    rolls: int = 0
    rows: FileOrRows | None = None
    cables: Listed = ""
    console_after: int | None = None

    def __post_init__(self) -> None:
        vars(self).update(grid=as_typed(self.grid), holes=as_typed(self.holes), ab2=as_typed(self.ab2))
        vars(self)["cables"] = as_typed(self.cables)
        vars(self).update(rectangle=as_typed(self.rectangle), ell=_total_or_sides(self.ell))
        if not isinstance(self.layout, str | PathLike | Electrodes | None):
            vars(self)["layout"] = Electrodes.at(_table(self.layout, "layout", 3))
        if not isinstance(self.rows, str | PathLike | None):
            vars(self)["rows"] = tuple(map(tuple, _table(self.rows, "rows", 4).astype(int).tolist()))

    @property
    def by_hand(self) -> bool:
        return self.reach is not None or bool(self.ab2)


def _total_or_sides(given: Any) -> Any:
    if isinstance(given, Real | None):
        return given
    text = as_typed(given).strip()
    return int(text) if re.fullmatch("[-+]?[0-9]{1,18}", text) else text or None


def _table(given: Any, name: str, columns: int) -> Floats:
    with suppress(TypeError, ValueError):
        table = np.array(given, dtype=float)
        if table.size and table.shape[1:] == (columns,) and (name == "layout" or (table == abs(table.round())).all()):
            return table
    raise UsageError(Notice("options.not-a-table", name=name, columns=columns))


def _listing(rows: Any) -> Listing:
    return Listing(np.array(rows), path=Path("rows")) if isinstance(rows, tuple) else read_sequence(Path(rows))


def lay_out(options: LayoutOptions) -> PlanRequest:
    """Return a request that has its electrodes, its shape and any listed rows."""
    options, cables = _with_cables(options)
    _check(options)
    listing = _listing(options.rows) if options.rows else None
    request: PlanRequest | None
    if options.by_hand:
        electrodes, rows = layouts.sounding(_half_spreads(options), options.spacing or 1)
        warning = Notice("plan.moves-not-timed")
        request = PlanRequest(electrodes, shape=Shape.ANY, rows=rows, order=Order.GIVEN, warnings=(warning,))
    else:
        request = _shaped(options)
        if options.layout:
            request = _from_layout(options, options.layout, request)
        if request is None and listing:
            request = _from_listing(options, listing)
        if request is None:
            raise UsageError(Notice("plan.no-layout"))
    if listing:
        request = replace(request, rows=listing.abmn, warnings=listing.warnings + request.warnings)
    if options.topography:
        request = _on_terrain(request, options.topography, options.distances.lower())
    if request.shape in (Shape.HOLES, Shape.ANY) and not options.rolls:
        holes = (hole[hole >= request.first] for hole in holes_of(request.electrodes))
        request = replace(request, holes=tuple(hole for hole in holes if len(hole) > 1))
    request = replace(request, cables=cables, console_after=options.console_after)
    return replace(request, roll=options.roll, rolls=options.rolls, snaked=not options.unsnaked)


def _with_cables(options: LayoutOptions) -> tuple[LayoutOptions, tuple[int, int] | None]:
    """Let the cables stand for a line and a roll that are not given."""
    if not options.cables:
        return options, None
    count, take_outs = _two_counts(options.cables, "cables.unreadable")
    if count < 1 or take_outs < 2:
        raise UsageError(Notice("cables.unreadable", text=quoted(as_typed(options.cables))))
    if options.by_hand:
        raise UsageError(Notice("cables.no-switch"))
    if not options.rows and all(getattr(options, name) in (None, "") for name in _LAYOUTS):
        options = replace(options, line=count * take_outs)
    if options.rolls and not options.roll:
        if count == 1:
            raise UsageError(Notice("cables.one-cable-needs-roll"))
        options = replace(options, roll=take_outs - (options.line == count * (take_outs - 1) + 1))
    return options, (count, take_outs)


def _check(options: LayoutOptions) -> None:
    given = [name for name in _LAYOUTS if getattr(options, name) not in (None, "")]
    if len(given) > 1 + (options.layout is not None and not options.by_hand):
        raise UsageError(Notice("plan.several-layouts", options=map(option_named, given)))
    if options.by_hand and (options.rows or options.rolls or options.first != 1):
        raise UsageError(Notice("plan.by-hand-excludes"))
    if (options.line_spacing or options.unsnaked) and not options.grid:
        raise UsageError(Notice("plan.grid-options"))
    if not options.holes and (options.hole_spacing or options.top or options.surface):
        raise UsageError(Notice("holes.options"))
    if options.holes and (options.layout is not None or options.topography):
        raise UsageError(Notice("holes.no-topography" if options.layout is None else "holes.placed-by-file"))
    if bool(options.roll) != bool(options.rolls):
        raise UsageError(Notice("plan.roll-options"))


def _half_spreads(options: LayoutOptions) -> list[float]:
    if options.reach is not None:
        return layouts.sounding_spreads(options.reach, options.spacing or 1)
    # Commas part the values, unless semicolons do.
    text = as_typed(options.ab2)
    words = text.replace(";" if ";" in text else ",", " ").split()
    values = [value for word in words if (value := number(word)) and value > 0]
    if not values or len(values) < len(words):
        raise UsageError(Notice("plan.ab2-unreadable", text=quoted(text)))
    return values


def _two_counts(given: Listed, code: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×*,]\s*([0-9]{1,9})\s*", as_typed(given))):
        raise UsageError(Notice(code, text=quoted(as_typed(given))))
    return int(match[1]), int(match[2])


def _shaped(options: LayoutOptions) -> PlanRequest | None:
    spacing, lines, first_side = options.spacing or 1.0, 1, 0
    if options.line:
        shape, electrodes = Shape.LINE, Electrodes.line(options.line + options.roll * options.rolls, spacing)
    elif options.grid:
        shape, (lines, per_line) = Shape.GRID, _two_counts(options.grid, "plan.grid-unreadable")
        electrodes = layouts.grid(lines, per_line, spacing, options.line_spacing or spacing, not options.unsnaked)
    elif options.holes:
        shape, counts = Shape.HOLES, _two_counts(options.holes, "holes.unreadable")
        electrodes = layouts.holes(*counts, spacing, options.hole_spacing, options.top or spacing, options.surface)
    elif options.square:
        shape, electrodes = Shape.SQUARE, layouts.square(options.square, spacing)
    elif options.rectangle:
        first_side, second_side = _two_counts(options.rectangle, "building.rectangle-unreadable")
        shape, electrodes = Shape.SQUARE, layouts.two_sided(first_side, second_side, spacing, closed=True)
    elif isinstance(options.ell, str):
        first_side, second_side = _two_counts(options.ell, "building.ell-unreadable")
        shape, electrodes = Shape.ELL, layouts.two_sided(first_side, second_side, spacing, closed=False)
    elif options.ell:
        shape, electrodes = Shape.ELL, layouts.ell(cast("int", options.ell), spacing)
    elif options.ring:
        shape, electrodes = Shape.RING, layouts.ring(options.ring, spacing)
    else:
        return None
    electrodes = layouts.numbered(electrodes, np.arange(len(electrodes)) + options.first)
    return PlanRequest(electrodes, shape=shape, grid_lines=lines, first_side=first_side, first=options.first)


def _from_layout(options: LayoutOptions, layout: Any, shaped: PlanRequest | None) -> PlanRequest:
    electrodes, warnings = (layout, ()) if isinstance(layout, Electrodes) else _read_layout(Path(layout))
    request = _placed(options, _respaced(electrodes, options.spacing), warnings)
    if shaped is None:
        return request
    has, needs = int((~electrodes.remote[request.first - 1 :]).sum()), len(shaped.electrodes) - shaped.first + 1
    if has != needs:
        if isinstance(layout, Electrodes):
            raise InputError(Notice("plan.positions-count", count=has, needed=needs))
        raise FileError(layout, Notice("plan.layout-count", count=has, needed=needs))
    return replace(request, shape=shaped.shape, grid_lines=shaped.grid_lines, first_side=shaped.first_side)


def _from_listing(options: LayoutOptions, listing: Listing) -> PlanRequest:
    name = listing.path.name
    if listing.electrodes is not None and not listing.in_steps:
        return _placed(options, _respaced(listing.electrodes, options.spacing), ())
    if listing.off_line:
        raise FileError(listing.path, Notice("plan.rows-off-line"))
    spacing = options.spacing or 1.0
    if listing.electrodes is not None:
        electrodes = replace(listing.electrodes, positions=listing.electrodes.positions * spacing)
        assumed = Notice("plan.steps-assumed", name=name)
    else:
        electrodes = Electrodes.line(int(listing.abmn.max()) + options.roll * options.rolls, spacing)
        assumed = Notice("plan.line-assumed", name=name)
    return _placed(options, electrodes, () if options.spacing else (assumed,))


def _placed(options: LayoutOptions, electrodes: Electrodes, warnings: tuple[str, ...]) -> PlanRequest:
    lowest = int(np.isfinite(electrodes.positions).all(axis=1).argmax()) + 1
    return PlanRequest(electrodes, shape=Shape.ANY, first=max(lowest, options.first), warnings=warnings, surveyed=True)


def _standing(electrodes: Electrodes) -> tuple[Survey, Ints]:
    """Return all but the idle electrodes as a survey, to be corrected as a measured one is, and their numbers."""
    rows = np.flatnonzero(np.isfinite(electrodes.positions).all(axis=1))
    labels = tuple(map(str, rows + 1)) if len(rows) < len(electrodes) else electrodes.labels
    columns = {name: getattr(electrodes, name)[rows] for name in ("positions", "remote", "buried")}
    kept = replace(electrodes, labels=labels, **columns)
    return Survey(kept, Readings.of(())), rows + 1


def _respaced(electrodes: Electrodes, spacing: float | None) -> Electrodes:
    if spacing is None:
        return electrodes
    survey, numbers = _standing(electrodes)
    return layouts.numbered(respace(survey, spacing).electrodes, numbers)


def _read_layout(path: Path) -> tuple[Electrodes, tuple[str, ...]]:
    """Read a table of electrodes, keeping its own numbers if it has any."""
    points, electrodes = read_points(path), read_electrodes(path)
    first = Cursor(points.file).peek()
    if not points.labels and len(first) == 4 and all(map(is_number, first)):
        # Four bare columns are number, x, y and z, wherever the numbers start, unless they cannot be.
        with suppress(FileError):
            return coordinates(points.file, 0, len(points.file.lines), "#"), ()
    numbers = np.array([number(label) for label in points.labels], dtype=float)
    if len(numbers) and np.isfinite(numbers).all():
        if numbers.min() == 0:
            points.file.warn(Notice("plan.counted-from-zero"))
        electrodes = renumbered(points.file, electrodes, numbers + (numbers.min() == 0))
    return electrodes, tuple(points.file.warnings)


def _on_terrain(request: PlanRequest, files: Topography, distances: str) -> PlanRequest:
    if distances not in ("", "tape", "horizontal"):
        raise UsageError(Notice("plan.distances-unreadable", distances=quoted(distances)))
    survey, numbers = _standing(request.electrodes)
    survey = with_ground(survey, files, cast("Distances", distances) or None)
    electrodes = layouts.numbered(survey.electrodes, numbers)
    return replace(request, electrodes=electrodes, warnings=request.warnings + survey.warnings)
