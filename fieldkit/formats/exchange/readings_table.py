"""What the headings of the values in a table of readings mean, and which columns are left out."""

import re
from dataclasses import replace
from itertools import count, takewhile
from typing import Any

import numpy as np

from fieldkit.formats.csv_output import from_text
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.blocks import electrode_numbers
from fieldkit.formats.decoding.evidence import settle_units
from fieldkit.formats.decoding.headings import ColumnHeading
from fieldkit.formats.decoding.numbering import labelled_from_zero, numbered_by_place, settle_zero
from fieldkit.formats.decoding.numbers import is_number
from fieldkit.formats.decoding.poles import SPELLINGS, states_length, with_poles, with_shared_unit
from fieldkit.formats.decoding.table import Header, Table, find_header, read_table
from fieldkit.formats.decoding.text import InputFile, quoted
from fieldkit.formats.exchange.sounding_columns import role_of
from fieldkit.formats.exchange.stated_system import with_stated_system
from fieldkit.formats.exchange.unit_columns import with_units_joined
from fieldkit.formats.registry import ReadOptions
from fieldkit.notices import Notice, from_stored
from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.immersion import SURFACE_FACTS, with_surface_facts
from fieldkit.survey.placing import SAME_PLACE_M, distinct_places, is_placed, unplaced
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints
from fieldkit_db.format_1 import coded_reason

EXTRAS = {
    "voltage": ("voltage_v", "V", "voltage", "v", "u", "vmn", "vp", "dv", "deltav"),
    "current": ("current_a", "A", "current", "i", "iab", "in"),
    "scatter": ("scatter", ""),
    "self_potential": ("self_potential_v", "V", "selfpotential", "sp"),
    "contact": ("contact_ohm", "ohm", "contact", "rab"),
    "pulse": ("pulse_s", "s", "pulse"),
    "chargeability_error": ("chargeability_error_mv_v", "mV/V", "chargeabilityerror", "iperr"),
    "phase": ("phase_mrad", "mrad", "phase", "phi"),
    "phase_error": ("phase_error_mrad", "mrad", "phaseerror"),
}
"""For columns of `Readings`: the heading that fieldkit writes, its unit, and other headings."""
WINDOWS = {
    "windows": ("ip{}_mv_v", "mV/V"),
    "window_starts": ("ip{}_start_s", "s"),
    "window_ends": ("ip{}_end_s", "s"),
}
RESISTANCE = ("resistance", "r", "v/i", "u/i")
RESISTIVITY = ("rhoa", "rho", "ra")
CHARGEABILITY = ("chargeability", "ip", "ma")
ERROR = ("error", "err")
_VALUES = {
    "resistance": RESISTANCE,
    "rhoa": RESISTIVITY,
    "chargeability": CHARGEABILITY,
    "error": ERROR,
    **{name: (heading, *others) for name, (heading, _, *others) in EXTRAS.items()},
}
_NOT_VALUES = re.compile(
    r"[xyz]?([abmn]|[cp][12])([xyz]|buried)?|ip\d+(start|end)|k|overload|rejected|run|injection|kind|spread|n°|"
    r"water(level|resistivity)|groundlevel|crs|lineelectrodes|"
)
_SAMPLE = 20
_AXES = {
    "x": ("x", "east", "easting", "este", "leste", "ost"),
    "y": ("y", "north", "northing", "norte", "nord"),
    "z": ("z", "elev", "elevation", "height", "cota", "hohe"),
}
_ROLES = tuple(zip(*reversed(SPELLINGS), strict=True))


def with_value_names(table: Table) -> Table:
    """Give the usual name to values that are headed more loosely, and warn of the numbers that remain unread."""
    table = table.under(map(_by_unit, table.header.headings))
    for column, heading in enumerate(table.header.headings):
        role = "resistance" if _is_resistance(heading) else role_of(heading)
        if role in ("resistance", "rhoa", "voltage", "current") and not table.has(*_VALUES[role]):
            if heading.name == "ma" and not table.has(*_VALUES["voltage"], "mv"):
                continue  # With no voltage beside it, this is the apparent chargeability.
            found = list(table.header.headings)
            found[column] = heading.named(role, heading.name if heading.name in ("mv", "ma") else "")
            table = table.under(found)
    read = {table.find(*names) for names in _VALUES.values()}
    unread = [
        quoted(heading.text)
        for column, heading in enumerate(table.header.headings)
        if column not in read and _is_value(heading) and any(map(is_number, table.cells[:_SAMPLE, column].tolist()))
    ]
    if unread:
        table.file.warn(Notice("exchange.values-unread", columns=unread))
    return table


def as_fractions(file: InputFile, errors: Floats) -> Floats:
    """Return errors that state no unit as fractions."""
    if (errors >= 0.5).sum() <= (errors < 0.5).sum():
        return errors
    file.warn(Notice("exchange.errors-too-large"))
    return errors / 100


def _by_unit(heading: ColumnHeading) -> ColumnHeading:
    """Let the unit settle a name that is used for two quantities."""
    quantity = headings.UNITS.get(heading.unit, ("",))[0]
    if {"r", "res", "resistance"} & set(heading.names) and quantity == "resistivity":
        return heading.named("rhoa")
    return heading.named("phase") if heading.name == "ip" and quantity == "angle" else heading


def _is_resistance(heading: ColumnHeading) -> bool:
    return heading.name in ("transferresistance", "ohm", "ohms") or (heading.name, heading.unit[:3]) == ("res", "ohm")


def _is_value(heading: ColumnHeading) -> bool:
    is_window = re.fullmatch(r"ip\d+mvv", heading.whole)
    is_place = any(heading.name in _axis_names(role, axis) for role in _ROLES for axis in _AXES)
    return not (
        is_window or is_place or _NOT_VALUES.fullmatch(heading.name) or role_of(heading) in ("other", "name", "a")
    )


def _axis_names(role: tuple[str, ...], axis: str) -> list[str]:
    return [name for along in _AXES[axis] for word in role for name in (word + along, along + word)]


def _header(file: InputFile) -> Header | None:
    def accepts(names: set[str]) -> bool:
        a, _, m, n = (names & {*role, *_axis_names(role, "x")} for role in _ROLES)
        return bool(a and m and (n or names & {*RESISTANCE, *RESISTIVITY}))

    return find_header(file, accepts)


def recognises(file: InputFile) -> bool:
    return _header(file) is not None


def read(file: InputFile, options: ReadOptions) -> Survey:
    header = _header(file)
    assert header is not None
    table = with_value_names(with_poles(with_units_joined(read_table(file, header))))
    if not len(table):
        return Survey(unplaced(0), Readings.of(()))
    electrodes, abmn = _electrodes(table)
    if table.has("a_buried"):
        flags = np.column_stack([table.numbers(f"{letter}_buried") > 0 for letter in "abmn"])
        electrodes = replace(electrodes, buried=electrodes.used_by(abmn[flags]))
    electrodes = with_surface_facts(electrodes, {name: table.numbers(name)[0] for name in SURFACE_FACTS})
    electrodes = with_stated_system(electrodes, file, table.texts("crs")[0])
    columns: dict[str, Any] = {
        name: table.numbers(heading, *others, unit=unit, lenient=name not in ("voltage", "current"))
        for name, (heading, unit, *others) in EXTRAS.items()
    }
    columns["stated_resistivity"] = table.numbers(*RESISTIVITY, unit="ohm m")
    resistance = _resistance(table, columns, electrodes, abmn)
    if table.has("rhoa_ohm_m") and table.has("resistance_ohm"):
        columns["stated_resistivity"] = np.nan  # fieldkit derived it, so it checks nothing.
    if table.has(*CHARGEABILITY) and not table.unit(*CHARGEABILITY):
        file.warn(Notice("exchange.ip-without-unit"))
    columns["chargeability"] = table.numbers(*CHARGEABILITY, unit="mV/V", lenient=True)
    columns |= {
        "error": _errors(table, resistance),
        "overload": table.numbers("overload", lenient=True) > 0,
        **_windows(table),
    }
    if table.has("date", "time"):
        columns["time"] = table.times("date", "time")
    if table.has("rejected"):
        columns["rejected"] = np.array([_reason(cell) for cell in table.texts("rejected")], dtype=object)
    runs: dict[str, int] = {}
    columns["run"] = [runs.setdefault(cell, len(runs)) for cell in table.texts("run")]
    return Survey(electrodes, Readings.of(abmn, resistance, **columns), runs=tuple(map(from_text, runs)))


def _reason(cell: str) -> str:
    word = headings.plain(cell)
    if word in ("", "0", "no", "false", "falso"):
        return ""
    if word in ("1", "x", "yes", "si", "true", "verdadero"):
        return Notice("exchange.marked-in-file")
    # A file holds fieldkit's own reasons in the words that format 1 had.
    return from_stored(coded_reason(from_text(cell)))


def _resistance(table: Table, columns: dict[str, Any], electrodes: Electrodes, abmn: Ints) -> Floats:
    resistance = table.numbers(*RESISTANCE, unit="ohm")
    given = table.numbers("k", unit="m", lenient=True)
    # People write K without its sign, so the positions decide it, even if that means waiting for them.
    if not is_placed(electrodes) and (given > 0).any() and not (given < 0).any():
        on_a_line = geometric_factor(Electrodes.line(len(electrodes), 1), abmn)
        given = np.full(len(given), np.nan) if (on_a_line < 0).any() else given
    factor = geometric_factor(electrodes, abmn)
    given = np.where(np.isfinite(factor), np.copysign(given, factor), given)
    factor = np.where(np.abs(given) > 0, given, np.where(np.isfinite(factor), factor, np.nan))
    derived = columns["stated_resistivity"] / factor
    ratio = _ratio(table, columns, np.where(np.isnan(resistance), derived, resistance))
    return np.where(np.isnan(resistance), np.where(np.isnan(ratio), derived, ratio), resistance)


def _ratio(table: Table, columns: dict[str, Any], own: Floats) -> Floats:
    """Return voltage over current. The file's `own` resistances settle a unit that is missing."""
    names = [(EXTRAS[name][0], *EXTRAS[name][2:]) for name in ("voltage", "current")]
    if not all(table.has(*spellings) for spellings in names):
        return np.full(len(own), np.nan)
    assumed = "V" * (not table.unit(*names[0])), "A" * (not table.unit(*names[1]))
    voltage, current, settled = settle_units(table.file, columns["voltage"], columns["current"], own, assumed)
    columns["voltage"], columns["current"] = voltage, current
    if all(assumed):
        if not settled:
            table.file.warn(Notice("exchange.ratio-only"))
        columns["voltage"] = columns["current"] = np.nan
    elif any(assumed) and not settled:
        raise table.file.error(Notice("exchange.one-unit"), table.header.line)
    return voltage / np.where(current == 0, np.nan, current)


def _errors(table: Table, resistance: Floats) -> Floats:
    if table.unit(*ERROR) and headings.scale(table.unit(*ERROR), "ohm"):
        return table.numbers(*ERROR, unit="ohm", lenient=True) / np.abs(resistance)
    errors = table.numbers(*ERROR, unit="", lenient=True)
    if not table.unit(*ERROR) and not table.has("rhoa_ohm_m"):
        errors = as_fractions(table.file, errors)
    return np.where(errors > 0, errors, np.nan)


def _windows(table: Table) -> dict[str, Floats]:
    numbers = list(takewhile(lambda number: table.has(WINDOWS["windows"][0].format(number)), count(1)))
    return {
        name: np.column_stack([table.numbers(pattern.format(number), unit=unit, lenient=True) for number in numbers])
        for name, (pattern, unit) in WINDOWS.items()
        if numbers
    }


def _electrodes(table: Table) -> tuple[Electrodes, Ints]:
    places = np.zeros((len(table), 4, 3))
    for role in _ROLES[1::2]:
        if not table.has(role[0], *_axis_names(role, "x")):
            table.file.warn(Notice("exchange.no-column-for", role=role[0].upper()))
        table.clear_remotes(role[0])
        table.clear_remotes(*_axis_names(role, "x"))
    for index, role in enumerate(_ROLES):
        for axis, letter in enumerate("xyz"):
            if axis == 0 or table.has(*_axis_names(role, letter)):
                places[:, index, axis] = table.numbers(*_axis_names(role, letter), unit="m")
    placed = np.isfinite(places[..., 0])
    places[placed] = np.nan_to_num(places[placed])
    if not table.has("a"):
        return _at_places(table, places)
    values = np.column_stack([table.numbers(pole, required=pole == "a" and not placed.any()) for pole in "abmn"])
    if not placed.any() and _are_positions(table, values):
        places = np.zeros_like(places)
        places[..., 0] = np.column_stack([with_shared_unit(table).numbers(pole, unit="m") for pole in "abmn"])
        return _at_places(table, places)
    abmn = electrode_numbers(table.file, np.nan_to_num(values), table.lines)
    is_own = table.has("rhoa_ohm_m") and table.has("resistance_ohm")
    if not placed.any():
        electrodes = unplaced(int(abmn.max()))
        return (electrodes, abmn) if is_own or np.isnan(values).any() else settle_zero(table.file, electrodes, abmn)
    if is_own or not _zero_is_in_line(values, places):
        return _numbered(table, abmn, places)
    table.file.warn(Notice("choices.from-zero-by-pattern"))
    electrodes, abmn = _numbered(table, abmn + np.isfinite(values), places)
    return labelled_from_zero(electrodes), abmn


def _zero_is_in_line(numbers: Floats, places: Floats) -> bool:
    """Whether electrode 0 has one place, about as near to electrode 1 as electrode 2 is."""
    zero, first, second = (places[numbers == number] for number in range(3))
    if not (len(zero) and len(first) and len(second) and (zero == zero[0]).all()):
        return False
    return bool(np.linalg.norm(zero[0] - first[0]) <= 2 * np.linalg.norm(second[0] - first[0]))


def _at_places(table: Table, places: Floats) -> tuple[Electrodes, Ints]:
    if (blank := np.isnan(places[..., 0]).reshape(-1, 2, 2).all(axis=2)).any():
        row, pair = np.argwhere(blank)[0]
        cause = Notice("exchange.dipole-without-position", first="AM"[pair], second="BN"[pair])
        raise table.file.error(cause, int(table.lines[row]))
    return numbered_by_place(table.file, places)


def _are_positions(table: Table, values: Floats) -> bool:
    """Whether columns a, b, m and n hold metres along the line. As a number, 0 is a remote, which A and M are not."""
    if states_length(table.unit("a")):
        return True
    known = values[np.isfinite(values)]
    whole = (known == known.round()).all() and known.min() >= 0
    if whole and not (values[:, [0, 2]] == 0).any() and np.gcd.reduce(known.clip(max=1e9).astype(int)) == 1:
        return False
    table.file.warn(Notice("exchange.taken-as-metres"))
    return True


def _numbered(table: Table, abmn: Ints, places: Floats) -> tuple[Electrodes, Ints]:
    """Keep the file's numbers. Electrodes that no row uses are put between their neighbours, and remotes last."""
    placed = np.isfinite(places[..., 0])
    known = np.full((abmn.max() + 1, 3), np.nan)
    known[abmn[placed][::-1]] = places[placed][::-1]
    near = abmn != REMOTE
    if (differs := near & ~(np.abs(known[abmn] - places).max(axis=2) <= 2 * SAME_PLACE_M)).any():
        row, column = np.argwhere(differs)[0]
        code = "exchange.electrode-moved" if placed[row, column] else "exchange.electrode-without-position"
        raise table.file.error(Notice(code, electrode=abmn[row, column]), int(table.lines[row]))
    numbers = np.unique(abmn[near])
    if numbers.size < 2:
        raise table.file.error(Notice("exchange.too-few-electrodes"))
    positions = np.column_stack([np.interp(np.arange(1, len(known)), numbers, axis) for axis in known[numbers].T])
    step = (known[numbers[1]] - known[numbers[0]]) / (numbers[1] - numbers[0]) * [1, 1, 0]
    positions[: numbers[0] - 1] -= np.outer(np.arange(numbers[0] - 1, 0, -1), step)
    remotes, rows = distinct_places(places[placed & ~near])
    abmn[placed & ~near] = len(positions) + 1 + rows
    is_remote = np.arange(len(positions) + len(remotes)) >= len(positions)
    return Electrodes.at(np.vstack([positions, remotes]), remote=is_remote), abmn
