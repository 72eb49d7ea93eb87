"""fieldkit's own CSV: a table of readings that holds every row, with its electrodes' numbers and positions."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.formats.csv_output import write_csv
from fieldkit.formats.decoding import headings
from fieldkit.formats.decoding.table import find_header
from fieldkit.formats.decoding.text import InputFile
from fieldkit.formats.exchange import readings_table, stated_system
from fieldkit.formats.exchange.readings_table import EXTRAS, WINDOWS
from fieldkit.survey.immersion import surface_facts
from fieldkit.survey.survey import Survey

HOLDS = frozenset(
    {
        "crs",
        "buried",
        "water",
        "ground_level",
        "line_electrodes",
        "chargeability",
        "error",
        "rejected",
        "time",
        "run",
        "overload",
        *EXTRAS,
        *WINDOWS,
    }
)


def recognises(file: InputFile) -> bool:
    marks = {"a", "ax", "az", "nz", "resistanceohm", "rhoaohmm"}
    return "resistance_ohm" in file.head and find_header(file, marks.issubset) is not None


read = readings_table.read


def write(survey: Survey, path: Path) -> tuple[str, ...]:
    electrodes, readings = survey.electrodes, survey.readings
    columns: dict[str, NDArray[Any]] = dict(zip("abmn", electrodes.without_remotes(readings.abmn).T, strict=True))
    for letter, numbers in zip("abmn", readings.abmn.T, strict=True):
        columns |= {letter + axis: values for axis, values in zip("xyz", electrodes.locate(numbers).T, strict=True)}
    columns |= {
        "resistance_ohm": readings.resistance,
        "rhoa_ohm_m": survey.apparent_resistivity,
        "chargeability_mv_v": 1e3 * readings.chargeability,
        "error": readings.error,
        "rejected": readings.rejected,
    }
    write_csv(path, columns | _known_extras(survey))
    return ()


def _known_extras(survey: Survey) -> dict[str, NDArray[Any]]:
    """Return the columns that follow the fixed ones when the survey has something to put in them."""
    readings = survey.readings
    columns: dict[str, NDArray[Any]] = {}
    for name, (heading, unit, *_) in EXTRAS.items():
        if np.isfinite(values := getattr(readings, name)).any():
            columns[heading] = values / (headings.scale("", unit) or 1)
    if (timed := np.isfinite(readings.time)).any():
        moments = np.where(timed, 1e3 * readings.time, 0).round().astype("datetime64[ms]")
        columns["time"] = np.where(timed, np.datetime_as_string(moments), "")
    if len(survey.runs) > 1:
        distinct = len(set(survey.runs)) == len(survey.runs)
        names = [name if distinct else f"{name} {number}".strip() for number, name in enumerate(survey.runs, 1)]
        columns["run"] = np.array(names, dtype=object)[readings.run]
    if readings.overload.any():
        columns["overload"] = readings.overload
    if survey.electrodes.buried.any():
        flags = np.concatenate([[False], survey.electrodes.buried])[readings.abmn]
        columns |= {f"{letter}_buried": values for letter, values in zip("abmn", flags.T, strict=True)}
    columns |= {name: np.full(len(readings), value) for name, value in surface_facts(survey.electrodes).items()}
    if stated_system.has_code(crs := survey.electrodes.crs):
        columns["crs"] = np.full(len(readings), crs)
    for name, (pattern, unit) in WINDOWS.items():
        for number, values in enumerate(getattr(readings, name).T, 1):
            columns[pattern.format(number)] = values / (headings.scale("", unit) or 1)
    return columns
