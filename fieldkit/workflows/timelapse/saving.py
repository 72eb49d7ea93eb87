"""The files of a series."""

from collections.abc import Sequence
from pathlib import Path

from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.csv_output import write_csv_parts

TABLES = ("changes.csv", "electrodes.csv", "zones.csv")


def save_timelapse(series: TimeLapse, folder: Path, zones: Sequence[Zone] = ()) -> list[Path]:
    """Write the tables, a date at a time, and return their paths."""
    changes, electrodes, histories = (folder / name for name in TABLES)
    write_csv_parts(changes, series.tables(), digits=9)
    write_csv_parts(electrodes, series.electrode_tables(), digits=6)
    written = [changes, electrodes]
    if zones:
        write_csv_parts(histories, map(series.history, zones), digits=6)
        written.append(histories)
    return written
