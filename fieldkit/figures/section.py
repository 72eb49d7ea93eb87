"""A section under its terrain, as a picture and as a folder of results."""

import textwrap
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN

from fieldkit.errors import FileError
from fieldkit.figures.colours import draw_colour_bar, faded, log_scale
from fieldkit.figures.saving import render, save_figure
from fieldkit.formats.output_file import replacing
from fieldkit.formats.section_files import cells_csv, model_vtk, response_csv
from fieldkit.imaging.section import Section
from fieldkit.wording import counted, printable

_WIDTH_INCHES = 10.0
_HEIGHT_INCHES = (1.2, 7.0)
_TEXT_FILES = {"cells.csv": cells_csv, "response.csv": response_csv, "model.vtk": model_vtk}
_PICTURE_FILE = "section.png"


def save_section(section: Section, path: str | PathLike[str]) -> None:
    """Save a picture of a section as PNG, SVG or PDF, by the path's ending."""
    save_figure(draw_section(section), Path(path))


def save_results(section: Section, directory: str | PathLike[str]) -> tuple[Path, ...]:
    """Write cells.csv, response.csv, model.vtk and section.png. None replaces an older file until all are complete."""
    check_folder(Path(directory))
    paths = tuple(Path(directory, name) for name in (*_TEXT_FILES, _PICTURE_FILE))
    with ExitStack() as stack:
        for path in paths:
            scratch = stack.enter_context(replacing(path))
            if path.name == _PICTURE_FILE:
                render(draw_section(section), scratch)
            else:
                scratch.write_text(_TEXT_FILES[path.name](section), encoding="utf-8", newline="\n")
    return paths


def check_folder(directory: Path) -> None:
    """Refuse a place where results plainly cannot go, which is best done before the work."""
    if directory.exists() and not directory.is_dir():
        raise FileError(directory, "this is a file, and the results need a folder. Use another name.")
    for name in (*_TEXT_FILES, _PICTURE_FILE):
        if (directory / name).is_dir():
            raise FileError(directory / name, "this is a folder, where a result would go. Move it, or use another.")


def draw_section(section: Section) -> Figure:
    """Draw resistivity at true scale, unless the line is so long that it would be a thread."""
    left, right = section.x[0, [0, -1]] + np.ptp(section.x) * np.array([-0.01, 0.01])
    seen = section.opacity >= min(0.05, section.opacity.max())
    bottom = min(section.z[1:, :-1][seen].min(), section.z[1:, 1:][seen].min(), section.z[1].min())
    top = section.z.max() + 0.1 * (section.z.max() - bottom)
    true_height = _WIDTH_INCHES * (top - bottom) / (right - left)
    exaggeration = int(np.ceil(_HEIGHT_INCHES[0] / true_height))
    height = min(true_height * exaggeration, _HEIGHT_INCHES[1])

    # Places are set in inches, so that the scale bar and the words keep their distance whatever the section's shape.
    whole = height + 2.4
    figure = Figure(figsize=(_WIDTH_INCHES + 1, whole))
    margin, width = 0.8 / (_WIDTH_INCHES + 1), _WIDTH_INCHES / (_WIDTH_INCHES + 1)
    axes = figure.add_axes((margin, 2 / whole, width, height / whole))
    scale = log_scale(*section.colour_range)
    _draw_ground(axes, section, scale)
    upright = "Elevation (m)" if exaggeration == 1 else f"Elevation (m), ×{exaggeration}"
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="Distance along the line (m)", ylabel=upright)
    axes.set_aspect(exaggeration)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)
    title = textwrap.shorten(printable(section.name), 90, placeholder="…") or "Resistivity section"
    axes.set_title(title, loc="left", fontweight="bold", parse_math=False, usetex=False)

    bar = figure.add_axes((margin + width / 4, 1.25 / whole, width / 2, 0.14 / whole))
    draw_colour_bar(bar, scale, "Resistivity (Ω·m)")
    key = f"{counted(section.readings_used, 'reading')}. Triangles are electrodes. Faded cells are poorly resolved."
    caption = f"{textwrap.fill(section.verdict, 155)}\n{key}"
    figure.text(margin, 0.65 / whole, caption, va="top", fontsize=9, parse_math=False, usetex=False)
    return figure


def _draw_ground(axes: Axes, section: Section, scale: ScalarMappable) -> None:
    colours = faded(scale, section.resistivity, section.opacity)
    # Edges in each cell's own colour close the hairlines that SVG and PDF viewers leave between cells.
    axes.pcolormesh(section.x, section.z, colours, edgecolors=colours.reshape(-1, 3), linewidth=0.2)
    axes.plot(section.x[0], section.z[0], color="black", linewidth=0.8)
    size = float(np.clip(400 / len(section.electrode_x), 1.5, 4.5))
    axes.plot(section.electrode_x, section.electrode_z, linestyle="", marker=CARETDOWN, markersize=size, color="black")
