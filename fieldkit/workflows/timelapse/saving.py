"""The files of a series."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from fieldkit.ert.slicing import Slicing
from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.csv_output import write_csv_parts
from fieldkit.style import Style

SERIES_FILES = ("changes.csv", "changes.png", "electrodes.csv", "electrodes.png", "view.html", "zones.csv", "zones.png")


def save_timelapse(
    series: TimeLapse,
    folder: Path,
    zones: Sequence[Zone] = (),
    style: Style | None = None,
    slicing: Slicing | None = None,
    warn: Callable[[Sequence[str]], object] | None = None,
) -> tuple[Path, ...]:
    """Write the tables, a date at a time, the figures and the view. None replaces a file until all are complete."""
    from fieldkit.output.figures.histories import draw_electrode_quality, draw_histories
    from fieldkit.output.figures.timelapse import draw_changes
    from fieldkit.output.save import write_files
    from fieldkit.workflows.view_page import view_results

    writers: list[Callable[[Path], object]] = [
        partial(write_csv_parts, parts=series.tables(), digits=9),
        lambda _: draw_changes(series, style, zones, slicing),
        partial(write_csv_parts, parts=series.electrode_tables(), digits=6),
        lambda _: draw_electrode_quality(series, style),
        lambda path: view_results([series], path, style),
    ]
    if zones:
        histories = partial(write_csv_parts, parts=map(series.history, zones), digits=6)
        writers += [histories, lambda _: draw_histories(series, zones, style)]
    return write_files(dict(zip(SERIES_FILES, writers, strict=False)), folder, warn=warn)
