"""The files of profiles and contours."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from fieldkit.ert.depths import Columns, DepthProfile
from fieldkit.formats.csv_output import write_csv_parts
from fieldkit.formats.output_file import check_result_folder, protect_inputs
from fieldkit.output.figures.profiles import draw_profiles
from fieldkit.output.figures.saving import check_ending, save_figure
from fieldkit.output.save import write_files
from fieldkit.style import Style

DEPTH_FILES = ("profiles.csv", "profiles.png", "contours.csv")


def check_places(folder: Path | None, names: Iterable[str], pictures: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before the work, a place where files plainly cannot go."""
    if folder:
        check_result_folder(folder, names, *inputs)
    for path in pictures:
        check_ending(path)
        protect_inputs(path, *inputs)


def save_depths(
    profiles: Sequence[DepthProfile],
    contours: Sequence[Columns],
    folder: Path | None,
    pictures: Sequence[Path],
    style: Style,
) -> list[Path]:
    writers: dict[str, Callable[[Path], object]] = {}
    if profiles:
        writers["profiles.csv"] = partial(write_csv_parts, parts=[one.table() for one in profiles], digits=9)
        writers["profiles.png"] = lambda _: draw_profiles(profiles, style)
    if contours:
        writers["contours.csv"] = partial(write_csv_parts, parts=contours, digits=9)
    written = write_files(writers, folder) if folder else ()
    for path in pictures:
        save_figure(draw_profiles(profiles, style), path)
    return [*written, *pictures]
