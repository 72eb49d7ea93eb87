"""Saving a figure in the format that a file's ending names."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib.figure import Figure

from fieldkit.errors import UsageError
from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.output.figures.page import Page

ENDINGS = (".png", ".svg", ".pdf")
_DOTS_AN_INCH = 150
# For files only: a report's pictures are sent on, so there size counts for more than time.
_QUICK_COMPRESSION = 2


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise UsageError(Notice("output.picture-ending", path=path, endings=ENDINGS))


def save_figure(figure: Figure, path: Path) -> None:
    check_ending(path)
    with replacing(path) as scratch:
        render(figure, scratch)


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """A name in a script that the font lacks is drawn as boxes, which says as much as the warning would."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def render(figure: Figure, scratch: Path | BinaryIO) -> None:
    """Write straight to a path that the caller will move into place, or as PNG to a stream."""
    with missing_glyphs_allowed():
        options: dict[str, Any] = {} if isinstance(figure, Page) else {"bbox_inches": "tight", "pad_inches": 0.15}
        if not isinstance(scratch, Path):
            options["format"] = "png"
        elif scratch.suffix.lower() == ".png":
            options["pil_kwargs"] = {"compress_level": _QUICK_COMPRESSION}
        if isinstance(scratch, Path) and scratch.suffix.lower() == ".pdf" and (further := further_sheets(figure)):
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(scratch) as document:
                for sheet in (figure, *further):
                    document.savefig(sheet, dpi=_DOTS_AN_INCH, facecolor="white")
        else:
            figure.savefig(scratch, dpi=_DOTS_AN_INCH, facecolor="white", **options)


def further_sheets(figure: Figure) -> tuple[Page, ...]:
    return figure.further if isinstance(figure, Page) else ()
