"""The unified format of BERT and pyGIMLi: a block of electrodes, a block of readings, and optional terrain points."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.formats.csv_output import formatted_rows, zero_filled
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.blocks import Cursor, NumberBlock, electrode_numbers
from fieldkit.formats.decoding.evidence import borne_out, scatter, settle_units
from fieldkit.formats.decoding.headings import ColumnHeading
from fieldkit.formats.decoding.numbering import settle_zero
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.text import InputFile, quoted, write_lines
from fieldkit.formats.exchange import stated_system
from fieldkit.formats.exchange.readings_table import as_fractions
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice
from fieldkit.survey.burial import burial_of
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.immersion import SURFACE_FACTS, surface_facts, with_surface_facts
from fieldkit.survey.placing import without_idle
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats, Ints

HOLDS = frozenset(
    {
        "crs",
        "terrain",
        "buried",
        "water",
        "ground_level",
        "line_electrodes",
        "voltage",
        "current",
        "error",
        "chargeability",
        "chargeability_error",
        "phase",
        "phase_error",
    }
)

_ELECTRODE_NAMES = (("a", "c1"), ("b", "c2"), ("m", "p1"), ("n", "p2"))
_AXES = (("x",), ("y",), ("z", "elevation", "h"))
_COUNTERS = ("id", "no", "nr", "n", "num", "number", "index", "el", "elec", "electrode")
_ERROR_NAMES = ("err", "error", "std")
_VOLTAGE, _CURRENT, _RESISTIVITY = ("u", "v", "voltage"), ("i", "current"), ("rhoa", "ra", "rhos")
_IP = ("ip", "chargeability", "ma", "phase", "phi")
_READ = (("r", "resistance", "z", "rho"), _VOLTAGE, _CURRENT, _RESISTIVITY, _ERROR_NAMES, _IP, _COUNTERS[:3])
_OTHERS = ("rho", "k", "sp", "iperr", "valid")
_MOST_TITLE_LINES = 5
# The format has no place for these facts, so fieldkit writes them, and looks for them, in the opening comments.
_Z_IS_UP = "z is the elevation"
_IP_UNIT = re.compile(r"\bip (?:is )?in (mv/v|mrad|%)")


def recognises(file: InputFile) -> bool:
    cursor, _ = _at_first_count(file)
    titled = cursor.line > 0
    count = cursor.next()
    if not count or not is_number(count[0]) or any(map(is_number, count[1:2])):
        return False
    first = cursor.next()
    if _position_names([*cursor.comments, " ".join(first)]):
        return True
    if not (2 <= len(first) <= 3 and all(map(is_number, first))):
        return False
    # Under a title, a count and pairs of numbers may as well be a table of heights.
    return not titled or any(len(cursor.next()) >= 4 for _ in range(limits.ELECTRODES.most + 1))


def read(file: InputFile, options: ReadOptions) -> Survey:
    cursor, notes = _at_first_count(file)
    count = cursor.count("exchange.expects-electrodes", limits.ELECTRODES)
    announced = cursor.line
    axes = _headings(cursor, _position_names)
    places = _points(cursor, count, axes, recount=True)
    block, names = _reading_block(cursor, len(places))
    numbers = _numbers(block, names)
    # A row lost or doubled among the electrodes would move all after it, so the readings must confirm the recount.
    if len(places) != count and numbers.max(initial=0) != len(places):
        code = "decoding.fewer-rows" if len(places) < count else "exchange.more-electrodes"
        raise file.error(Notice(code, count=count, found=len(places)), announced)
    count = len(places)
    terrain = _terrain(cursor, axes, len(block.lines))
    if (rest := cursor.next()) and set(rest) != {"0"}:
        file.warn(Notice("choices.rest-unread", line=cursor.line, start=quoted(" ".join(rest))))
    if _Z_IS_UP not in notes and _y_is_elevation(places, headings.find(axes, *_AXES[2]) is not None):
        file.warn(Notice("exchange.y-is-elevation"))
        places, terrain = places[:, [0, 2, 1]], terrain if terrain[:, 2].any() else terrain[:, [0, 2, 1]]
    flags = {state: _flagged(notes, state, count) for state in ("remote", "buried")}
    electrodes = Electrodes.at(places, remote=flags["remote"], buried=flags["buried"], terrain=terrain)
    stated = {name: re.search(rf"\b{name} (-?\d+\.?\d*(?:e[-+]?\d+)?)", notes) for name in SURFACE_FACTS}
    electrodes = with_surface_facts(electrodes, {name: float(found[1]) for name, found in stated.items() if found})
    electrodes = stated_system.with_stated_system(electrodes, file, stated_system.in_comments(notes))
    if not len(block.lines):
        return Survey(electrodes, Readings.of([]))
    columns = _Columns(file, block, names)
    abmn = electrode_numbers(file, numbers, block.lines, count)
    if _Z_IS_UP not in notes:
        electrodes, abmn = settle_zero(file, electrodes, abmn, columns.own_factor())
    return Survey(electrodes, _readings(columns, electrodes, abmn, notes))


def _headings(cursor: Cursor, find: Callable[[list[str]], tuple[ColumnHeading, ...]]) -> tuple[ColumnHeading, ...]:
    """Return the headings of a block. They may lack their comment mark, or stand once with it and once without."""
    cells = cursor.peek()
    names = find(cursor.comments)
    if cells and not is_number(cells[0]) and (plain := find([" ".join(cells)])):
        cursor.next()
        cursor.file.warn(Notice("choices.plain-headings", line=cursor.line))
        cursor.peek()
        return names or find(cursor.comments) or plain
    return names


def _at_first_count(file: InputFile) -> tuple[Cursor, str]:
    """Pass over any title, and return the comments that open the file."""
    cursor, notes = Cursor(file), []
    for _ in range(_MOST_TITLE_LINES):
        cells = cursor.peek()
        notes += cursor.comments
        if not cells or is_number(cells[0]):
            break
        cursor.next()
    return cursor, re.sub(r"[ \t,;]+", " ", "\n".join(notes).lower())


def _names(comment: str) -> tuple[ColumnHeading, ...]:
    words = re.sub(r" +(?=[(\[])", "", comment[:2000].partition("#")[0])
    return tuple(map(headings.heading, re.findall(r'[^\s,;"]+', words)))


def _position_names(comments: list[str]) -> tuple[ColumnHeading, ...]:
    for names in map(_names, reversed(comments)):
        axes = sum(headings.find(names, *axis) is not None for axis in _AXES)
        if names and names[0].name in ("x", "y", "z", *_COUNTERS) and axes >= min(len(names), 2):
            return names
    return ()


def _points(cursor: Cursor, count: int, names: tuple[ColumnHeading, ...], *, recount: bool = False) -> Floats:
    if names and names[0].name in _COUNTERS and len(cursor.peek()) < len(names):
        names = names[1:]  # The word is a title, and heads no column.
    names = names[: max(len(cursor.peek()), 2)]
    block = cursor.block(count, tuple(name.text for name in names), recount=recount)
    if not names and count and block.values.shape[1] not in (2, 3):
        raise cursor.file.error(Notice("exchange.coordinates"), int(block.lines[0]))
    names = names or _names("x z" if block.values.shape[1] == 2 else "x y z")
    points = np.zeros((len(block.lines), 3))
    for axis, spellings in enumerate(_AXES):
        if count and (column := headings.find(names, *spellings)) is not None:
            if (metres := headings.scale(names[column].unit, "m")) is None:
                cursor.file.warn(Notice("decoding.unit-assumed", name=quoted(names[column].text), unit="m"))
            points[:, axis] = block.values[:, column] * (metres or 1.0)
    cursor.file.refuse_rows(np.isnan(points), block.lines, "exchange.lacks-coordinate")
    return points


def _y_is_elevation(places: Floats, has_z: bool) -> bool:
    x, y, z = places.T
    if z.any() or not y.any() or np.abs(y).max() > 9000 or len(x) < 2:
        return False
    run, rise = np.diff(x), np.diff(y)
    is_profile = bool(((run > 0).all() or (run < 0).all()) and (np.abs(rise) < 2 * np.abs(run)).all())
    if has_z:  # A straight line at an angle to the axes lies on flat ground.
        return is_profile and bool(np.ptp(rise / run) > 0.02)
    return is_profile or bool((y <= 0).all())


def _reading_block(cursor: Cursor, electrodes: int) -> tuple[NumberBlock, tuple[ColumnHeading, ...]]:
    file, start = cursor.file, cursor.line
    cells = cursor.next()
    if len(cells) > 1 and is_number(cells[1]):
        if len(cells) < 4:
            raise file.error(Notice("exchange.more-electrodes", count=electrodes), cursor.line)
        lacking = [name.text for name in _data_names(cursor.comments)[len(cells) :]]
        code = "exchange.no-reading-count-or-values" if lacking else "exchange.no-reading-count"
        raise file.error(Notice(code, lacking=lacking), cursor.line)
    cursor.line = start
    count = cursor.count("exchange.expects-readings")
    names = _headings(cursor, _data_names)
    width = len(cursor.peek())
    if not names and count:
        names = _names("a b m n rhoa err")[: max(width, 4)]
        file.warn(Notice("exchange.columns-assumed", names=" ".join(name.text for name in names)))
    return cursor.block(count, tuple(name.text for name in names), recount=True), names


def _data_names(comments: list[str]) -> tuple[ColumnHeading, ...]:
    for names in map(_names, reversed(comments)):
        if all(headings.find(names, *_ELECTRODE_NAMES[column]) is not None for column in (0, 2)):
            return names
    return ()


def _terrain(cursor: Cursor, axes: tuple[ColumnHeading, ...], readings: int) -> Floats:
    cells = cursor.peek()
    if len(cells) >= 4 and all(map(is_number, cells[:4])):
        cursor.next()
        raise cursor.file.error(Notice("exchange.more-readings", count=readings), cursor.line)
    if not cells or not is_number(cells[0]):
        return np.empty((0, 3))
    count = cursor.count("exchange.expects-topography")
    width = len(cursor.peek())
    return _points(cursor, count, _position_names(cursor.comments) or axes * (len(axes) == width))


def _flagged(notes: str, state: str, count: int) -> Bools:
    listing = re.search(rf"^{state} electrodes:([\d ]*)$", notes, re.MULTILINE | re.ASCII)
    return np.isin(np.arange(1, count + 1), [float(word) for word in listing[1].split()] if listing else [])


def _numbers(block: NumberBlock, names: tuple[ColumnHeading, ...]) -> Floats:
    places = [headings.find(names, *spellings) for spellings in _ELECTRODE_NAMES]
    return np.column_stack([np.zeros(len(block.lines)) if at is None else block.values[:, at] for at in places])


@dataclass(frozen=True)
class _Columns:
    """The block of readings, by heading and in SI."""

    file: InputFile
    block: NumberBlock
    names: tuple[ColumnHeading, ...]

    def __call__(self, *spellings: str, unit: str) -> Floats:
        index = headings.find(self.names, *spellings)
        # pyGIMLi fills the columns that it lacks with zeros.
        if index is None or not self.block.values[:, index].any():
            return np.broadcast_to(np.nan, len(self.block.lines))
        factor = headings.scale(self.names[index].unit, unit)
        if factor is None:
            cause = Notice("exchange.unknown-column-unit", column=self.names[index].text, unit=unit or "%")
            raise self.file.error(cause)
        return self.block.values[:, index] * factor

    def assumed(self, *spellings: str, unit: str) -> str:
        """Return this unit, unless the heading states one."""
        index = headings.find(self.names, *spellings)
        return unit if index is not None and not self.names[index].unit else ""

    def own_factor(self) -> Floats:
        """Return the K that the file states or implies."""
        resistance = self("r", "resistance", "z", unit="ohm")
        measured = self(*_VOLTAGE, unit="V") / self(*_CURRENT, unit="A")
        implied = self(*_RESISTIVITY, unit="ohm m") / np.where(np.isnan(resistance), measured, resistance)
        return np.where(np.isnan(given := self("k", unit="m")), implied, given)


def _measured(column: _Columns, factor: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return voltage, current, resistance and apparent resistivity, with "rho" and missing units settled."""
    voltage, current = column(*_VOLTAGE, unit="V"), column(*_CURRENT, unit="A")
    resistance, stated = column("r", "resistance", "z", unit="ohm"), column(*_RESISTIVITY, unit="ohm m")
    if (at := headings.find(column.names, "rho")) is not None and np.isnan(resistance).all():
        unit = column.names[at].unit
        values, measured = column.block.values[:, at], voltage / current
        shown = None if unit else borne_out(values, {"ohm": measured, "ohm m": factor * measured})
        if np.isnan(stated).all() and (shown == "ohm m" or (unit and headings.scale(unit, "ohm m"))):
            stated = column("rho", unit="ohm m")
            if shown:
                column.file.warn(Notice("choices.rho-is-resistivity"))
        else:
            resistance = column("rho", unit="ohm")
            if not (unit or shown) and np.isnan(stated).all() and not scatter(factor * values) < scatter(values):
                column.file.warn(Notice("choices.rho-is-resistance"))
    assumed = column.assumed(*_VOLTAGE, unit="V"), column.assumed(*_CURRENT, unit="A")
    own = np.where(np.isnan(resistance), stated / factor, resistance)
    return *settle_units(column.file, voltage, current, own, assumed)[:2], resistance, stated


def _readings(column: _Columns, electrodes: Electrodes, abmn: Ints, notes: str) -> Readings:
    file, block, names = column.file, column.block, column.names
    read = {headings.find(names, *spellings) for spellings in (*_ELECTRODE_NAMES, *_READ, *zip(_OTHERS))}
    if unread := [quoted(one.text) for at, one in enumerate(names) if at not in read and block.values[:, at].any()]:
        file.warn(Notice("exchange.unknown-columns", columns=unread))
    given = column("k", unit="m")
    factor = np.where(np.abs(given) > 0, given, geometric_factor(electrodes, abmn))
    factor = np.where(np.isfinite(factor), factor, np.nan)
    voltage, current, resistance, stated = _measured(column, factor)
    if np.isnan(resistance).any():
        resistance = np.where(np.isnan(resistance), voltage / np.where(current == 0, np.nan, current), resistance)
    if (derived := np.isnan(resistance) & ~np.isnan(stated)).any():
        if not (np.abs(given) > 0).all() and np.ptp(electrodes.positions[:, 2]) > 0:
            file.warn(Notice("exchange.no-k"))
        resistance = np.where(derived, stated / factor, resistance)
    at = headings.find(names, *_ERROR_NAMES)
    if at is not None and names[at].unit and headings.scale(names[at].unit, "ohm"):
        error = column(*_ERROR_NAMES, unit="ohm")
        error = error / np.where(resistance == 0, np.nan, np.abs(resistance))
    else:
        error = column(*_ERROR_NAMES, unit="")
        if at is not None and not names[at].unit and "err is a fraction" not in notes:
            error = as_fractions(file, error)
    known = {"voltage": voltage, "current": current, "stated_resistivity": stated}
    known["self_potential"] = column("sp", unit="V")
    known["error"] = np.where(error > 0, error, np.nan)
    if (at := headings.find(names, *_IP)) is not None:
        noted = _IP_UNIT.search(notes)
        unit = names[at].unit or (noted[1] if noted else "mrad" if names[at].name.startswith("ph") else "")
        if block.values[:, at].any() and not unit:
            file.warn(Notice("exchange.ip-without-unit"))
        quantity, unit = ("phase", unit) if headings.scale(unit or "mV/V", "rad") else ("chargeability", unit)
        unit = unit or "mV/V"
        if headings.scale(unit, "rad" if quantity == "phase" else "") is None:
            file.warn(Notice("exchange.ip-left-out", quantity=quoted(unit)))
        else:
            known |= {quantity: column(names[at].whole, unit=unit), f"{quantity}_error": column("iperr", unit=unit)}
    if (at := headings.find(names, "valid")) is not None and (invalid := block.values[:, at] == 0).any():
        file.warn(Notice("exchange.invalid-readings", count=int(invalid.sum())))
        known["rejected"] = np.array(["", Notice("exchange.marked-invalid")], dtype=object)[invalid.astype(int)]
    return Readings.of(abmn, resistance, **known)


def write(survey: Survey, path: Path) -> tuple[str, ...]:
    if np.isnan(survey.electrodes.positions[survey.in_use]).any():
        raise InputError(Notice("writing.needs-positions"))
    electrodes, numbers = without_idle(survey.electrodes)
    if idle := len(survey.electrodes) - len(electrodes):
        readings = replace(survey.readings, abmn=numbers[survey.readings.abmn])
        renumbered = replace(survey, electrodes=electrodes, readings=readings, contacts=None, roll_along=None)
        return (Notice("cables.idle-left-out", count=idle), *write(renumbered, path))
    readings = survey.readings
    warnings: list[str] = []
    notes = [f"Written by fieldkit. Lengths in m; {_Z_IS_UP}; r in ohm; err is a fraction"]
    for state, flags in (("remote", electrodes.remote), ("buried", electrodes.buried | burial_of(electrodes).in_hole)):
        if flags.any():
            notes.append(f"{state} electrodes: {' '.join(map(str, np.flatnonzero(flags) + 1))}")
            warnings.append(Notice("writing.remote-in-comment" if state == "remote" else "writing.buried-in-comment"))
    notes += stated_system.comments(electrodes)
    if facts := surface_facts(electrodes):
        notes.append("; ".join(f"{name} {value:.10g}" for name, value in facts.items()))
        warnings.append(Notice("lines.in-comment" if electrodes.length else "burial.in-comment"))
    columns = {"r": readings.resistance, "rhoa": survey.apparent_resistivity, "k": survey.geometric_factor}
    columns |= {"err": readings.error, "u": readings.voltage, "i": readings.current}
    has_chargeability, has_phase = (np.isfinite(values).any() for values in (readings.chargeability, readings.phase))
    if has_chargeability or has_phase:
        quantity, unit = ("chargeability", "mV/V") if has_chargeability else ("phase", "mrad")
        notes.append(f"ip in {unit}")
        columns |= {"ip": 1e3 * getattr(readings, quantity), "iperr": 1e3 * getattr(readings, f"{quantity}_error")}
    if has_chargeability and has_phase:
        warnings.append(Notice("writing.phase-lost"))
    columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    warnings += zero_filled(columns)

    def lines() -> Iterator[str]:
        yield from (f"# {note}" for note in notes)
        yield from _block_lines(dict(zip("xyz", electrodes.positions.T, strict=True)))
        yield from _block_lines(dict(zip("abmn", readings.abmn.T, strict=True)) | columns)
        terrain = dict(zip("xyz", electrodes.terrain.T, strict=True))
        yield from _block_lines(terrain) if len(electrodes.terrain) else ["0"]

    write_lines(path, lines())
    return tuple(warnings)


def _block_lines(columns: dict[str, Floats]) -> Iterator[str]:
    values = list(columns.values())
    yield str(len(values[0]))
    yield f"# {' '.join(columns)}"
    yield from map("\t".join, formatted_rows(values, blank="0"))
