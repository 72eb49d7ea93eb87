"""The `timelapse` command."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, for_terminal, progress_bar, say, show, unplaced, warn, written_rows
from fieldkit.cli.results import SliceOptions, slicing_of
from fieldkit.cli.source import SourceOptions, fraction, source_of
from fieldkit.cli.style import StyleOptions, chosen_style, style_changes
from fieldkit.labels import tr
from fieldkit.notices import FrontEnd, Notice, described
from fieldkit.wording import rounded

if TYPE_CHECKING:
    from fieldkit.ert.timelapse.series import SeriesDate, TimeLapse


def timelapse(
    *source: Path,
    output: Annotated[Path | None, OUTPUT] = None,
    baseline: str | None = None,
    times: str | None = None,
    zone: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)] = None,
    time_smoothing: float | None = None,
    temperature: Path | None = None,
    temperature_coefficient: float = 2.0,
    error: float | None = None,
    keep_all: bool = False,
    leave_out: list[int] | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    options: SourceOptions | None = None,
    slices: SliceOptions | None = None,
    style: StyleOptions | None = None,
    as_json: JsonFlag = False,
) -> int:
    """Image the change on each date since a baseline. A bad date does not stop the others.

    Parameters
    ----------
    source
        Data files, one a date and in order; a folder of them; or a project, which also keeps the dates.
    output
        A folder for changes.csv, other tables and figures. A later run inverts only the dates that are new to it.
    baseline
        The name of the date to compare with. By default, the first.
    times
        When each date was measured, such as 2024-05-09,2024-06-01T12:00, if the files and their names do not say.
    zone
        X1,X2,TOP,BOTTOM in metres, or X1,X2,Y1,Y2,TOP,BOTTOM: a box whose mean change is followed. NAME= may go in
        front. May be repeated.
    time_smoothing
        Smooth the change over so many days on either side.
    temperature
        A table of the ground's temperature by time and depth. Its effect is taken out of the change.
    temperature_coefficient
        The rise of conductivity for each °C, in per cent of that at 25 °C.
    error
        The error of every reading in per cent. The noise of the ratios still comes from the ratios.
    keep_all
        Skip the rejection rules, and leave out only what cannot be inverted.
    leave_out
        The number of an electrode to do without on every date. May be repeated.
    jobs
        How many dates to invert at once. By default, one for each core if the series is long.
    dask
        Run on Dask: local, or the address of a scheduler whose workers have this version of fieldkit.
    """
    from fieldkit.workflows.batch.executors import dask_executor
    from fieldkit.workflows.timelapse import run

    given, executor = source_of(source, options), None
    changes, slicing = style_changes(style), slicing_of(slices, output)
    look = chosen_style(changes, given) if changes else None
    with ExitStack() as stack:
        if dask is not None:
            executor, jobs = stack.enter_context(dask_executor(dask, jobs))
        series = run.timelapse(
            *source,
            output=output,
            survey=given.survey,
            baseline=baseline,
            times=times,
            zones=zone or (),
            time_smoothing=time_smoothing,
            temperature=temperature,
            temperature_coefficient=temperature_coefficient / 100,
            error=fraction(error),
            keep_all=keep_all,
            leave_out=leave_out or (),
            notes=given.notes,
            columns=given.columns,
            jobs=jobs,
            executor=executor,
            progress=stack.enter_context(progress_bar(tr("Inverting"))),
            style=look,
            slice_depths=slicing.depths,
            slice_elevations=slicing.elevations,
            cuts=slicing.cuts,
        )
    warn([*series.warnings, *_gathered(series.dates)])
    for date in series.dates:
        if date.failure:
            warn([Notice("timelapse.date-failed", name=date.name, cause=date.failure)])
    _report(series, zone or (), as_json)
    if is_in_vain := len(series.imaged) == 1 < len(series.dates):
        say(Notice("cli.failure", cause=Notice("timelapse.only-baseline")))
    return int(is_in_vain)


def _gathered(dates: Sequence["SeriesDate"]) -> Iterator[str]:
    """Say each thing once, with the dates that it concerns. One that many dates say in their own figures, too."""
    by_code: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for date in dates:
        for notice in date.notices:
            finding = unplaced(notice)[0]
            by_code[getattr(finding, "code", finding)][finding].append(date.name)
    for findings in by_code.values():
        listed = list(findings.items())
        yield from (Notice("cli.about-lines", names=names, message=finding) for finding, names in listed[:3])
        if rest := [name for _, names in listed[3:] for name in names]:
            yield Notice("timelapse.likewise", names=rest)


def _report(series: "TimeLapse", zones: Sequence[str], as_json: bool) -> None:
    histories = [series.history(zone) for zone in zones]
    dates = [_values(series, date) for date in series.dates]
    rows: list[Sequence[object]] = [
        (
            tr("Date"),
            tr("Time"),
            tr("Readings"),
            "χ²",
            tr("Change %"),
            *(one["zone"][0] for one in histories),
            tr("Fit"),
        )
    ]
    places = {date.step: row for row, date in enumerate(series.imaged)}
    for date, values in zip(series.dates, dates, strict=True):
        name, time = " ".join(date.name.split()), (date.time_text or "–")[:16].replace("T", " ")
        if date.failure or date.chi2 is None:
            rows.append((name, time, tr("failed")))
            continue
        low, high, row = values["lowest_change_percent"], values["highest_change_percent"], places[date.step]
        change = tr("{low} to {high}", low=rounded(low, 2), high=rounded(high, 2)) if low or high else tr("none")
        means = [
            f"{one['change_percent'][row]:+.1f} ± {one['change_uncertainty_percent'][row]:.1f}" for one in histories
        ]
        fit = tr("fitted") if date.fitted else tr("not fitted")
        change = change if row else tr("baseline")
        rows.append((name, time, f"{date.readings_used:,}", rounded(date.chi2, 2), change, *means, fit))
    zoned = [{**one, "zone": one["zone"][0]} for one in histories]
    show({"dates": dates, "zones": zoned, "warnings": series.warnings, "files": series.files}, rows, as_json)
    if series.files and not as_json:
        show({}, [(), *written_rows(series.files)], as_json)


def _values(series: "TimeLapse", date: "SeriesDate") -> dict[str, Any]:
    low, high = (None, None) if date.failure else series.change_range(date)
    notices = [
        {**described(unplaced(one)[0], FrontEnd.COMMAND_LINE), "text": for_terminal(one)} for one in date.notices
    ]
    changes = {"lowest_change_percent": low, "highest_change_percent": high}
    return {**vars(date), "time": date.time_text, "notices": notices, **changes}
