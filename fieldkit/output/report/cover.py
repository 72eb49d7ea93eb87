"""What a report opens with: a logo, who wrote it for whom, and the author's own text."""

import base64
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from markdown_it import MarkdownIt
from markupsafe import Markup
from PIL import Image

from fieldkit import limits
from fieldkit.formats.decoding.text import AnyPath, InputFile, decode
from fieldkit.notices import Notice
from fieldkit.wording import printable

_LOGO_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
# Sharp in print at the size that the stylesheet gives it.
_LOGO_PIXELS = (900, 300)
_SVG = re.compile(rb"<svg[\s>]")


@dataclass(frozen=True)
class Cover:
    """`logo` is a data address, and `text` is HTML in which all that the author typed is escaped."""

    heading: str = ""
    author: str = ""
    client: str = ""
    logo: str = ""
    text: Markup = Markup()  # noqa: RUF009
    inputs: tuple[Path, ...] = ()

    @classmethod
    def of(
        cls,
        heading: str | None = None,
        author: str | None = None,
        client: str | None = None,
        logo: AnyPath | None = None,
        text: AnyPath | None = None,
    ) -> Self:
        """Read the files of the `logo` and the `text`."""
        return cls(
            heading=(heading or "").strip(),
            author=(author or "").strip(),
            client=(client or "").strip(),
            logo=_logo(InputFile.open(logo)) if logo else "",
            text=_text(InputFile.open(text)) if text else Markup(),
            inputs=tuple(Path(path) for path in (logo, text) if path),
        )


def _logo(file: InputFile) -> str:
    limits.LOGO_BYTES.check(len(file.data), file.path)
    try:
        picture = Image.open(io.BytesIO(file.data), formats=_LOGO_FORMATS)
        picture.thumbnail(_LOGO_PIXELS)
        picture.convert("RGBA").save(png := io.BytesIO(), "PNG")
        kind, data = "png", png.getvalue()
    except (OSError, ValueError, Image.DecompressionBombError):
        if not _SVG.search(file.data):
            raise file.error(Notice("report.not-a-logo")) from None
        # As the source of a picture, an SVG file runs no script and loads nothing.
        kind, data = "svg+xml", file.data
    return f"data:image/{kind};base64,{base64.b64encode(data).decode('ascii')}"


def _text(file: InputFile) -> Markup:
    limits.AUTHOR_TEXT_BYTES.check(len(file.data), file.path)
    if file.data.startswith((b"PK\x03\x04", b"%PDF", b"{\\rtf", b"\xd0\xcf")) or "\0" in (text := decode(file.data)):
        raise file.error(Notice("report.not-text"))
    text = printable(text).strip()
    if file.path.suffix.lower() not in (".md", ".markdown"):
        return Markup().join(Markup('<p class="typed">{}</p>').format(part) for part in re.split(r"\n\s*\n", text))
    # The report must need no other file, so pictures and links stay as they were typed.
    markdown = MarkdownIt("js-default").disable(["image", "link", "autolink", "reference"])
    return Markup(markdown.render(text))
