"""What the readers of instruments' files have in common."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.formats.decoding import evidence, headings
from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.decoding.table import Header, Row, Table
from fieldkit.formats.decoding.text import PADDING, InputFile
from fieldkit.notices import Notice
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import surface_factor
from fieldkit.survey.placing import electrodes_at
from fieldkit.survey.types import Floats, Ints

# A leading zero, as in "001,02", marks a cable and an electrode instead.
_QUOTED_DECIMAL = re.compile(r'"([+-]?(?:0|[1-9]\d*)?|\d+:\d+:\d+),(\d+)"')
_DECIMAL_COMMA = re.compile(r"[+-]?[\d:]*,\d+([eE][+-]?\d+)?")
_LONGEST_NOTE = 200
BATTERY = "battery_volts"
_LAST_READINGS = 20


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with NaN where there is nothing to divide by, as when no current flowed."""
    return numerator / np.where(np.isfinite(denominator) & (denominator != 0), denominator, np.nan)


def battery_note(volts: Floats) -> dict[str, str]:
    """Return as metadata what the transmitter's battery gave at the end. It sags with the load, so take a median."""
    last = volts[volts > 0][-_LAST_READINGS:]
    return {BATTERY: f"{np.median(last):.2f}"} if last.size else {}


def resistances(file: InputFile, given: Floats, measured: Floats, stated: Floats, factor: Floats) -> Floats:
    """Return the first that the file has of: its own resistance, voltage over current, and resistivity over K."""
    resistance = np.where(np.isnan(given), measured, given)
    if np.isfinite(resistance).any() or not (np.abs(stated) > 0).any():
        return resistance
    file.warn(Notice("instruments.from-resistivity"))
    return ratio(stated, factor)


def decay(windows: Floats, widths: Floats, delay: Floats | float, *, zeros_are_off: bool = True) -> dict[str, Floats]:
    """Return the IP columns of `Readings` for windows in V/V that follow one another after a delay, in seconds.

    A window of zero width was not used. With `zeros_are_off`, a row of zeros was measured without IP. The
    chargeability is the mean of the windows, weighted by their widths if those are known.
    """
    widths = np.broadcast_to(widths, windows.shape)
    measured = (np.abs(windows) > 0).any(axis=1 if zeros_are_off else None, keepdims=True)
    used = np.isfinite(windows) & (widths != 0) & measured
    if not used.any():
        return {}
    weights = np.where(used, np.where(np.isnan(widths).any(axis=1, keepdims=True), 1, widths), 0)
    mean = ratio((np.where(used, windows, 0) * weights).sum(axis=1), weights.sum(axis=1))
    ends = np.reshape(delay, (-1, 1)) + np.cumsum(widths, axis=1)
    count = np.flatnonzero(used.any(axis=0))[-1] + 1
    columns = {"windows": windows, "window_starts": ends - widths, "window_ends": ends}
    return {"chargeability": mean} | {name: np.where(used, v, np.nan)[:, :count] for name, v in columns.items()}


def signed_phase(resistance: Floats, phase: Floats) -> tuple[Floats, Floats]:
    """Return resistance and phase with any half turn of the phase moved into the resistance's sign."""
    turns = np.nan_to_num(np.round(phase / np.pi))
    return np.where(turns % 2 == 1, -np.abs(resistance), resistance), phase - np.pi * turns


def numbered_columns(table: Table, prefix: str, unit: str) -> Floats:
    """Return the columns such as IP1, IP2 ... side by side, as far as they go."""
    columns: list[Floats] = [np.empty((len(table), 0))]
    while table.has(name := f"{prefix}{len(columns)}"):
        columns.append(table.numbers(name, unit=unit, lenient=True))
    return np.column_stack(columns)


def fitted(values: Sequence[float] | Floats, count: int) -> Floats:
    """Return exactly `count` values: cut short, or filled up with NaN."""
    return np.append(values, np.full(count, np.nan))[:count]


def injections(*keys: NDArray[Any]) -> Ints:
    """Number the stretches of rows over which all of these columns stay the same."""
    table = np.nan_to_num(np.column_stack(keys))
    return np.cumsum((np.diff(table, axis=0, prepend=table[:1]) != 0).any(axis=1))


def unnamed_table(file: InputFile, names: Sequence[str], rows: Iterable[Row]) -> Table:
    """Gather rows whose columns are known by their order. The names are those that messages use."""
    return Table.of(file, Header(0, " ", tuple(map(headings.heading, names))), rows)


def bare(text: str) -> str:
    """Return a line of a header without the quotes and padding that a spreadsheet gives it."""
    return _QUOTED_DECIMAL.sub(r"\1.\2", text).replace('"', "").strip(PADDING)


def words_of(text: str) -> list[str]:
    """Part a line that has no empty cells. A comma is a decimal mark if it could be one wherever it stands."""
    words = bare(text).replace(";", " ").split()
    if len(words) > 1 and all(_DECIMAL_COMMA.fullmatch(word) for word in words if "," in word):
        return words
    return " ".join(words).replace(",", " ").split()


def header_values(lines: Iterable[str], mark: str = ":") -> dict[str, str]:
    """Return the "key: value" lines of a header, with keys as `headings.plain` spells them. The first one wins."""
    values: dict[str, str] = {}
    for text in lines:
        key, found, value = text[:20_000].partition(mark)
        if found:
            values.setdefault(headings.plain(key), bare(value))
    return values


def numbers_of(text: str) -> list[float]:
    """Return the numbers in a header's value, such as "20 20 40 ms", whatever parts them."""
    words = [bare(text)] if _DECIMAL_COMMA.fullmatch(bare(text)) else words_of(text)
    return [value for word in words if (value := number(word)) is not None]


def notes(instrument: str, values: Mapping[str, str], **keys: str) -> dict[str, str]:
    """Return a survey's metadata. Only the named keys are taken, because headers can hold an owner's software keys."""
    chosen = {name: " ".join(values.get(key, "").split())[:_LONGEST_NOTE] for name, key in keys.items()}
    return {"instrument": instrument} | {name: value for name, value in chosen.items() if value.strip("-")}


def check_count(file: InputFile, claimed: float | None, found: int) -> None:
    """Say so if the header promises another number of readings. Crews do delete rows, so this is no refusal."""
    if claimed is not None and claimed >= 0 and found and claimed != found:
        code = "instruments.fewer-than-announced" if found < claimed else "instruments.more-than-announced"
        file.warn(Notice(code, claimed=int(claimed), found=found))


def abem_places(table: Table) -> Floats:
    """Return the columns A(x) to N(z) as (readings, 4, 3). A blank or endless B or N is a remote, and NaN."""
    places = np.zeros((len(table), 4, 3))
    for index, electrode in enumerate("abmn"):
        for axis, letter in enumerate("xyz"):
            name, may_be_remote = f"{electrode.upper()}({letter})", electrode in "bn"
            column = table.find(name)
            if may_be_remote:
                table.clear_remotes(name)
            if column is not None or axis == 0:
                required = column is None or not may_be_remote
                places[:, index, axis] = table.numbers(name, unit="m", required=required)
    partly = np.isfinite(places[:, :, 0]) & np.isnan(places).any(axis=2)
    table.file.refuse_rows(partly, table.lines, "instruments.only-x")
    return places


def settle_remotes(file: InputFile, places: Floats, resistance: Floats, stated: Floats) -> Floats:
    """Check positions against the instrument's apparent resistivity, and return them with NaN for any remote.

    No document says how some instruments store a remote. A B or an N that never moves is taken as one if that, and
    not its stored place, explains the instrument's own values.
    """
    excess = resistivity_excess(*electrodes_at(places), resistance, stated)
    if not np.isfinite(resistance * stated).any() or abs(excess - 1) < evidence.ROUNDING:
        return places
    for roles in ([1], [3], [1, 3]):
        if (places[:, roles] == places[:1, roles]).all():
            trial = places.copy()
            trial[:, roles] = np.nan
            if abs(resistivity_excess(*electrodes_at(trial), resistance, stated) - 1) < evidence.ROUNDING:
                file.warn(Notice("instruments.remote-shown", roles=["ABMN"[role] for role in roles]))
                return trial
    if np.isfinite(excess):
        file.warn(Notice("instruments.resistivity-excess", excess=excess))
    return places


def resistivity_excess(electrodes: Electrodes, abmn: Ints, resistance: Floats, stated: Floats) -> float:
    """Return the median size of stated over computed apparent resistivity; NaN if no reading has both."""
    return evidence.excess(stated, surface_factor(electrodes, abmn) * resistance)
