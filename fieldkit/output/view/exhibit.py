"""What the page is told of a result."""

from dataclasses import dataclass

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.ves.model import Soundings

Viewable = Section | Volume | Soundings


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A result, with the names that it and its survey have in the project."""

    result: Viewable
    survey: str
    name: str | None = None
    current: bool = True
