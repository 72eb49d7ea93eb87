"""The options of every command that draws a result, and the `style` command."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import warn
from fieldkit.errors import ProjectError, UsageError
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.style import Style
    from fieldkit.workflows.sources import Source


@Parameter(name="*", group="Style of figures (a project remembers it)")
@dataclass(frozen=True)
class StyleOptions:
    """How figures look.

    Parameters
    ----------
    range
        LOW HIGH: the ends of the colour scale in Ω·m. By default the lines of a site or a batch share one.
    chargeability_range
        LOW HIGH: the same in mV/V.
    phase_range
        LOW HIGH: the same in mrad.
    colours
        A colour map of Matplotlib, such as viridis, turbo or Spectral_r.
    shared_range
        Whether lines share their automatic colour limits, or each has its own.
    contours
        Draw lines of equal resistivity.
    contour_levels
        Draw them at these values in Ω·m, such as 50,200.
    distance
        FROM TO: the part of this line to show, in metres.
    depth
        Show the ground down to so many metres.
    exaggeration
        The vertical scale over the horizontal.
    clip
        Leave poorly resolved ground blank, or fade it.
    title
        The heading of this survey's figures.
    ends
        START END: labels for the two ends of this line, such as SW NE.
    paper
        A4 to A0, letter, legal or tabloid.
    portrait
        Which way up the paper is.
    scale
        The scale of sections and slices, such as 500 or 1:500.
    caption
        Explain each figure under it. A caution that a result may be false is always there.
    log
        A table of borehole logs to draw.
    """

    range: tuple[float, float] | None = None
    chargeability_range: tuple[float, float] | None = None
    phase_range: tuple[float, float] | None = None
    colours: str | None = None
    shared_range: Annotated[bool | None, Parameter(negative="--own-range")] = None
    contours: Annotated[bool | None, Parameter(negative="--no-contours")] = None
    contour_levels: str | None = None
    distance: tuple[float, float] | None = None
    depth: float | None = None
    exaggeration: float | None = None
    clip: Annotated[bool | None, Parameter(negative="--fade")] = None
    title: str | None = None
    ends: tuple[str, str] | None = None
    paper: str | None = None
    portrait: Annotated[bool | None, Parameter(negative="--landscape")] = None
    scale: str | None = None
    caption: Annotated[bool | None, Parameter(negative="--no-caption")] = None
    log: Path | None = None


def style_changes(options: StyleOptions | None) -> dict[str, Any]:
    """Return the choices that were given, as fields of `Style`. Call it before the work, to refuse wrong ones."""
    changes = {name: value for name, value in vars(options or StyleOptions()).items() if value is not None}
    if not changes:
        return changes
    from fieldkit.style import Style

    if path := changes.pop("log", None):
        from fieldkit.formats.log_table import read_ground_truth

        changes["truth"] = read_ground_truth(path)
        warn(changes["truth"].warnings)
    if "contour_levels" in changes:
        parts = changes["contour_levels"].replace(",", " ").split()
        changes["contour_levels"] = tuple(_number("contour_levels", part) for part in parts)
    if "scale" in changes:
        changes["scale"] = _number("scale", changes["scale"].replace(" ", "").replace(",", "").removeprefix("1:"))
    Style().changed(**changes)
    return changes


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise UsageError(Notice("style.not-numbers", name=name, text=text)) from None


def remember_style(changes: dict[str, Any], source: "Source", survey: str | None = None) -> None:
    """Keep the choices, if the source is a project. Title, ends and distance are for `survey`, or else the site."""
    from fieldkit.workflows.styling import set_style

    if changes and source.is_project:
        try:
            set_style(source, survey, **changes)
        except ProjectError as error:
            warn([Notice("style.not-remembered", cause=error)])


def chosen_style(
    changes: dict[str, Any], source: "Source", survey: str | None = None, results: Iterable[object] = ()
) -> "Style":
    """Remember the choices, and return the style to draw `results` in."""
    from fieldkit.workflows.styling import style_for

    remember_style(changes, source, survey)
    return style_for(source, survey, results=results, **changes)
