"""What a batch keeps of each line: one small row."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.formats.csv_output import write_csv
from fieldkit.notices import FrontEnd, in_english, worded
from fieldkit.output.summaries.layers import fit_warnings, layers_verdict, missed_soundings
from fieldkit.ves.model import Soundings

_FIGURES = (
    "electrodes",
    "readings",
    "readings_used",
    "chi2",
    "rms_percent",
    "lowest_ohm_m",
    "highest_ohm_m",
    "seconds",
)


@dataclass(frozen=True)
class LineOutcome:
    """One line. If it has a `failure`, that says why, and the figures of its result are None.

    `kind` is "section", "layers" or "volume". Soundings in one file share a row, with χ² and RMS over all readings.
    """

    name: str
    source: Path
    kind: str | None = None
    electrodes: int | None = None
    readings: int | None = None
    readings_used: int | None = None
    chi2: float | None = None
    rms_percent: float | None = None
    fitted: bool | None = None
    lowest_ohm_m: float | None = None
    highest_ohm_m: float | None = None
    seconds: float | None = None
    folder: Path | None = None
    verdict: str | None = None
    failure: str | None = None
    warnings: tuple[str, ...] = ()

    def warn(self, *warnings: str) -> "LineOutcome":
        return replace(self, warnings=tuple(dict.fromkeys(self.warnings + warnings)))


@dataclass(frozen=True)
class PassedOver:
    name: str
    reason: str


@dataclass(frozen=True, repr=False)
class Batch:
    """What a batch did.

    Attributes
    ----------
    lines, passed_over
        Every line in the order given, and what was no line.
    summary
        The table that was written, if any.
    warnings
        Those that concern no single line.
    """

    lines: tuple[LineOutcome, ...]
    passed_over: tuple[PassedOver, ...] = ()
    summary: Path | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Batch: {in_english('{n:# line|# lines}', n=len(self.lines))}, {len(self.failed):,} failed>"

    def table(self) -> dict[str, np.ndarray]:
        """Return the columns of summary.csv, with a row for each line. A figure that a line lacks is NaN."""
        columns = {one.name: [getattr(line, one.name) for line in self.lines] for one in fields(LineOutcome)}
        return {
            name: np.array(cells, float) if name in _FIGURES else np.fromiter(cells, object)
            for name, cells in columns.items()
        }

    @property
    def failed(self) -> tuple[LineOutcome, ...]:
        return tuple(line for line in self.lines if line.failure is not None)


def with_result(outcome: LineOutcome, result: Section | Volume | Soundings) -> LineOutcome:
    outcome = outcome.warn(*result.warnings)
    if isinstance(result, Soundings):
        return _with_layers(outcome, result)
    low, high = result.resolved_range
    return replace(
        outcome,
        kind="section" if isinstance(result, Section) else "volume",
        readings_used=result.readings_used,
        chi2=float(result.chi2),
        rms_percent=float(result.rms_percent),
        fitted=result.fitted,
        lowest_ohm_m=low,
        highest_ohm_m=high,
        verdict=result.verdict,
    )


def _with_layers(outcome: LineOutcome, result: Soundings) -> LineOutcome:
    fits = result.fits
    sizes = [len(fit.curve) for fit in fits]
    resistivity = np.concatenate([fit.layers.resistivity for fit in fits])
    return replace(
        outcome.warn(*fit_warnings(result)),
        kind="layers",
        readings_used=sum(sizes),
        chi2=float(np.average([fit.chi2 for fit in fits], weights=sizes)),
        rms_percent=float(np.sqrt(np.average([fit.rms_percent**2 for fit in fits], weights=sizes))),
        fitted=not missed_soundings(result),
        lowest_ohm_m=float(resistivity.min()),
        highest_ohm_m=float(resistivity.max()),
        verdict=layers_verdict(result),
    )


def write_summary(lines: tuple[LineOutcome, ...], path: Path) -> None:
    columns = {
        field.name: [_cell(field.name, getattr(line, field.name)) for line in lines] for field in fields(LineOutcome)
    }
    write_csv(path, {name: np.array(cells, dtype=object) for name, cells in columns.items()})


def _cell(column: str, value: object) -> object:
    match value:
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.6g}"
        case tuple():
            return " | ".join(worded(one, FrontEnd.COMMAND_LINE) for one in value)
        case str():
            return worded(value, FrontEnd.COMMAND_LINE)
        case Path() if column == "folder":
            return value.name
    return value
