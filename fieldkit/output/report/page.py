"""A report as one HTML file that needs nothing else."""

import time
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fieldkit import __version__, languages
from fieldkit.labels import tr, translation_note
from fieldkit.output.report.blocks import Block, Chapter
from fieldkit.output.report.cover import Cover
from fieldkit.output.report.fieldwork import local_time
from fieldkit.output.words import as_shown
from fieldkit.project.project import Site
from fieldkit.wording import printable


def page(
    chapters: Sequence[Chapter],
    cover: Cover,
    site_map: Sequence[Block],
    site: Site,
    project_name: str = "",
    dangers: Sequence[str] = (),
) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_finished,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        tr=tr,
        translation_note=translation_note(),
        title=cover.heading or site.name or (Path(project_name).stem if len(chapters) > 1 else chapters[0].title),
        language=languages.current(),
        chapters=chapters,
        cover=cover,
        site_map=site_map,
        site=site,
        project_name=project_name,
        dangers=dangers,
        written=local_time(time.time()),
        version=__version__,
    )


def _finished(value: object) -> str:
    return value if isinstance(value, Markup) else printable(as_shown(value).replace("\r\n", "\n"))
