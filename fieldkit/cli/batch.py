"""The `batch` command."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fieldkit.cli.output import OUTPUT, JsonFlag, progress_bar, say, show, warn
from fieldkit.cli.source import SourceOptions, fraction, source_of
from fieldkit.cli.style import StyleOptions, remember_style, style_changes
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.wording import rounded

if TYPE_CHECKING:
    from fieldkit.workflows.batch.summary import Batch, LineOutcome


def batch(
    *source: Path,
    output: Annotated[Path | None, OUTPUT] = None,
    jobs: int | None = None,
    error: float | None = None,
    keep_all: bool = False,
    dask: str | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    style: StyleOptions | None = None,
) -> int:
    """Invert many lines, each by itself, and give one summary. A bad line does not stop the others.

    Parameters
    ----------
    source
        Folders of data files, data files, or projects, which also keep the results.
    output
        A folder for summary.csv, and for a folder of results for each line.
    jobs
        How many lines to invert at once. By default, one for each core.
    error
        The error of every reading in per cent, in place of every other estimate.
    keep_all
        Skip the rejection rules, and leave out only what cannot be inverted.
    dask
        Run on Dask: local, or the address of a scheduler whose workers have this version of fieldkit.
    """
    from fieldkit.style import Style
    from fieldkit.workflows.batch.executors import dask_executor
    from fieldkit.workflows.batch.lines import list_lines
    from fieldkit.workflows.batch.run import invert_many
    from fieldkit.workflows.sources import Source

    given, executor, changes = source_of(source, options), None, style_changes(style)
    # Before the work, since the pictures are drawn in what each project remembers.
    for path in dict.fromkeys(line.path for line in list_lines(source, given.survey) if line.survey) if changes else ():
        remember_style(changes, Source(path), given.survey)
    with ExitStack() as stack:
        if dask is not None:
            executor, jobs = stack.enter_context(dask_executor(dask, jobs))
        done = invert_many(
            *source,
            output=output,
            error=fraction(error),
            keep_all=keep_all,
            survey=given.survey,
            notes=given.notes,
            columns=given.columns,
            jobs=jobs,
            style=Style().changed(**changes),
            executor=executor,
            progress=stack.enter_context(progress_bar(tr("Inverting"))),
        )
    _report(done, as_json)
    if done.failed:
        say(Notice("cli.failure", cause=Notice("cli.lines-failed", failed=len(done.failed), lines=len(done.lines))))
        for line in done.failed:
            say(Notice("cli.listed-cause", name=_one_line(line.name), cause=line.failure))
    return 1 if done.failed else 0


def _report(done: "Batch", as_json: bool) -> None:
    notes = _gathered((line.name, _without_file(text)) for line in done.lines for text in line.warnings)
    warn([*done.warnings, *(Notice("cli.about-lines", names=names, message=text) for text, names in notes)])
    for reason, names in _gathered((entry.name, entry.reason) for entry in done.passed_over):
        say(Notice("cli.passed-over", names=names, reason=reason))
    values = asdict(done) | {"inverted": len(done.lines) - len(done.failed), "failed": len(done.failed)}
    headings = (tr("Line"), tr("Result"), tr("Readings"), "χ²", "RMS %", "Ω·m", tr("Fit"))
    show(values, [headings, *map(_row, done.lines)], as_json)
    if done.summary and not as_json:
        show({}, [(), (tr("Written"), Notice("cli.summary-and-folders", summary=done.summary))], as_json)


def _gathered(notes: Iterable[tuple[str, str]]) -> Iterable[tuple[str, list[str]]]:
    """Say each thing once, with the names that it concerns."""
    names = defaultdict(list)
    for name, text in notes:
        names[text].append(_one_line(name))
    return names.items()


def _without_file(warning: str) -> str:
    """Leave out the file's name, so that one warning about many lines is given once."""
    if isinstance(warning, Notice) and warning.code in ("common.in-file", "common.about"):
        return warning.values.get("cause") or warning.values["message"]
    return warning


def _row(line: "LineOutcome") -> tuple[object, ...]:
    if line.failure is not None:
        return _one_line(line.name), tr("failed")
    chi2, rms, low, high = (
        "–" if value is None else rounded(value)
        for value in (line.chi2, line.rms_percent, line.lowest_ohm_m, line.highest_ohm_m)
    )
    fit = tr("fitted") if line.fitted else tr("not fitted")
    return (
        _one_line(line.name),
        line.kind and tr(line.kind),
        f"{line.readings_used:,}",
        chi2,
        rms,
        tr("{low} to {high}", low=low, high=high),
        fit,
    )


def _one_line(name: str) -> str:
    return " ".join(name.split())
