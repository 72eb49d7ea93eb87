"""Saving any result, whatever its kind. Every front end gets the same files from here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from matplotlib.figure import Figure

from fieldkit.ert.difference import Difference
from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Numbers, Slicing
from fieldkit.ert.volume import Volume
from fieldkit.formats.csv_output import write_csv
from fieldkit.formats.output_file import check_result_folder, protect_inputs, replacing
from fieldkit.notices import Notice
from fieldkit.output.drawing import main_picture
from fieldkit.output.figures.saving import check_ending, further_sheets, render, save_figure
from fieldkit.style import Style
from fieldkit.survey.types import Progress

if TYPE_CHECKING:
    from fieldkit.cole_cole.study import JointResult
    from fieldkit.cole_cole.survey_decays import SurveyDecays
    from fieldkit.ert.depths import DepthProfile
    from fieldkit.ert.timelapse.series import TimeLapse
    from fieldkit.planning.plan import Plan
    from fieldkit.survey.focused import FocusedValues
    from fieldkit.ves.model import LayeredFit, Soundings

Result: TypeAlias = "Section | Volume | Soundings | LayeredFit | JointResult | SurveyDecays | Difference"
Warn: TypeAlias = Callable[[Sequence[str]], object]
# The name of each file, and what writes it to a path or returns its figure.
_Files = Iterator[tuple[str, Callable[[Path], object]]]
DIFFERENCE_FILES = ("difference.csv", "comparison.png")
_PICTURES = ("section", "uncertainty", "fit", "fit_chargeability", "fit_phase")
_IMAGE_FILES = ("cells.csv", "response.csv", "model.vtk", *(f"{name}.png" for name in _PICTURES))


def check_destinations(
    folder: Path | None, pictures: Sequence[Path] = (), inputs: Sequence[Path] = (), layers: bool = False
) -> None:
    """Refuse, before the work, a place where the files of an image, or of `layers`, plainly cannot go."""
    if folder and layers:
        from fieldkit.output.tables.layers import TABLE_NAMES

        check_result_folder(folder, (*TABLE_NAMES, "sounding.png"), *inputs)
    elif folder:
        check_result_folder(folder, _IMAGE_FILES, *inputs)
    for path in pictures:
        check_ending(path)


def save_picture(
    result: "Result | Plan | FocusedValues | DepthProfile | TimeLapse",
    path: str | PathLike[str],
    *,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    cuts: Iterable[Numbers] = (),
    style: Style | None = None,
    warn: Warn | None = None,
) -> None:
    """Save the main picture of a result or a plan.

    Parameters
    ----------
    result
        Any result, or a plan. Several soundings must lie along a line.
    path
        Its ending picks PNG, SVG or PDF.
    slice_depths, slice_elevations
        Where to slice a volume, in metres under the ground or above the datum. By default, layer by layer.
    cuts
        The x1, y1, x2, y2 of each vertical cut through a volume. By default two cross at its main anomaly.
    style
        How it looks. `style_for` gives that of a site.
    warn
        Called with what of the style could not be followed, such as a scale too large for the paper.

    Examples
    --------
    >>> import fieldkit
    >>> fieldkit.save_picture(fieldkit.invert(fieldkit.read("line.dat")), "line.pdf")  # doctest: +SKIP
    """
    figure = main_picture(result, Slicing.of(slice_depths, slice_elevations, cuts), style)
    save_figure(_told(figure, warn), Path(path))
    if warn and (further := further_sheets(figure)) and Path(path).suffix.lower() != ".pdf":
        warn([Notice("style.more-sheets", path=path, sheets=1 + len(further))])


def save_results(
    result: Result,
    folder: str | PathLike[str],
    *,
    inputs: Sequence[Path] = (),
    progress: Progress | None = None,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    cuts: Iterable[Numbers] = (),
    style: Style | None = None,
    warn: Warn | None = None,
) -> tuple[Path, ...]:
    """Write the tables and pictures of a result, as its command does. None replaces a file until all are complete.

    Parameters
    ----------
    result
        A section, a volume, layers, a Cole-Cole result, or the `Difference` of two results.
    folder
        It is made if need be.
    inputs
        Files that must not be replaced.
    progress
        Called before each file.
    slice_depths, slice_elevations, cuts, style, warn
        As for `save_picture`.

    Returns
    -------
    tuple of Path
        The files that were written.

    Examples
    --------
    >>> import fieldkit
    >>> files = fieldkit.save_results(fieldkit.invert(fieldkit.read("line.dat")), "line")  # doctest: +SKIP
    """
    files = _files_of(result, Slicing.of(slice_depths, slice_elevations, cuts), style)
    return write_files(dict(files), folder, inputs, progress, warn)


def save_tables(result: Result, folder: Path) -> tuple[Path, ...]:
    """Write only the tables of `save_results`."""
    return write_files({name: write for name, write in _files_of(result) if not name.endswith(".png")}, folder)


def save_pictures(result: Result, folder: Path, style: Style, warn: Warn) -> tuple[Path, ...]:
    """Write only its pictures."""
    files = _files_of(result, style=style)
    return write_files({name: write for name, write in files if name.endswith(".png")}, folder, warn=warn)


def _files_of(result: Result, slicing: Slicing | None = None, style: Style | None = None) -> _Files:
    if isinstance(result, Difference):
        table = partial(write_csv, columns=result.table(), digits=9)
        return iter(zip(DIFFERENCE_FILES, (table, _drawn(main_picture, result, slicing, style)), strict=True))
    if isinstance(result, Section | Volume):
        return _image_files(result, slicing or Slicing(), style)
    return _layer_files(result, style)


def write_files(
    writers: dict[str, Callable[[Path], object]],
    folder: str | PathLike[str],
    inputs: Sequence[Path] = (),
    progress: Progress | None = None,
    warn: Warn | None = None,
) -> tuple[Path, ...]:
    check_result_folder(Path(folder), writers, *inputs)
    paths = []
    with ExitStack() as stack:
        for done, (name, write) in enumerate(writers.items()):
            if progress:
                progress(done, len(writers))
            paths.append(path := Path(folder, name))
            if isinstance(figure := write(scratch := stack.enter_context(replacing(path))), Figure):
                render(_told(figure, warn), scratch)
                for number, sheet in enumerate(further_sheets(figure), 2):
                    paths.append(path.with_stem(f"{path.stem}-{number}"))
                    protect_inputs(paths[-1], *inputs)
                    render(sheet, stack.enter_context(replacing(paths[-1])))
    return tuple(paths)


def _told(figure: Figure, warn: Warn | None) -> Figure:
    if warn and (notices := getattr(figure, "notices", ())):
        warn(notices)
    return figure


def _image_files(image: Section | Volume, slicing: Slicing, style: Style | None) -> _Files:
    from fieldkit.output.figures import fit, one_step, section, slices
    from fieldkit.output.tables import images

    if isinstance(image, Volume):
        yield "cells.csv", partial(images.write_cells, image)
        yield "response.csv", partial(images.write_response, image)
        yield "model.vtk", partial(images.write_vtk, image)
        yield "section.png", _drawn(main_picture, image, slicing, style)
        if image.uncertainty is not None:
            yield "uncertainty.png", _drawn(slices.draw_slice_uncertainty, image, slicing, style)
        return
    yield "cells.csv", _text(images.cells_csv(image))
    yield "response.csv", _text(images.response_csv(image))
    yield "model.vtk", _text(images.model_vtk(image))
    yield "section.png", _drawn(main_picture, image, None, style)
    yield "fit.png", _drawn(fit.draw_fit, image, "resistivity", style)
    for quantity in fit.fitted_ip(image):
        yield f"fit_{quantity}.png", _drawn(fit.draw_fit, image, quantity, style)
    if image.uncertainty is not None:
        yield "uncertainty.png", _drawn(section.draw_uncertainty, image, style)
    if image.method != "fem":
        yield "terrain_correction.csv", _text(images.terrain_correction_csv(image))
        yield "terrain_correction.png", _drawn(one_step.draw_terrain_correction, image, style)
        yield "smoothing.png", _drawn(one_step.draw_smoothings, image, image.other_smoothings, style)


def _layer_files(result: Result, style: Style | None) -> _Files:
    from fieldkit.ves.model import LayeredFit, Soundings

    result = Soundings((result,)) if isinstance(result, LayeredFit) else result
    if isinstance(result, Soundings):
        from fieldkit.output.figures.sounding import draw_sounding, pictured
        from fieldkit.output.figures.stitched import line_pictures
        from fieldkit.output.tables.layers import layer_tables

        tables, figures = layer_tables(result), dict(line_pictures(result, style))
        is_one = len(result.fits) == 1
        drawn = [
            (name, _drawn(draw_sounding, fit, style if style is None or is_one else style.for_line(fit.curve.name)))
            for name, fit in pictured(result)
        ]
    else:
        from fieldkit.output.figures.joint import tables_and_pictures

        (tables, figures), drawn = tables_and_pictures(result, style), []
    yield from ((name, partial(write_csv, columns=columns, digits=8)) for name, columns in tables.items())
    yield from drawn
    yield from ((name, _drawn(lambda one: one, figure)) for name, figure in figures.items())


def _drawn(draw: Callable[..., Figure], *what: object) -> Callable[[Path], Figure]:
    return lambda _: draw(*what)


def _text(text: str) -> Callable[[Path], int]:
    return lambda path: path.write_text(text, encoding="utf-8", newline="\n")
