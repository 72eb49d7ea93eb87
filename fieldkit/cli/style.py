"""The options of every command that draws a result, and the `style` command."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import JsonFlag, show, warn
from fieldkit.errors import ProjectError, UsageError
from fieldkit.labels import tr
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
        if truth := changes.get("truth"):
            with source.project() as project:
                warn(truth.doubts_among(project.survey_names() if project else ()))


def chosen_style(
    changes: dict[str, Any], source: "Source", survey: str | None = None, results: Iterable[object] = ()
) -> "Style":
    """Remember the choices, and return the style to draw `results` in."""
    from fieldkit.workflows.styling import style_for

    remember_style(changes, source, survey)
    return style_for(source, survey, results=results, **changes)


def style(
    project: Path,
    /,
    *,
    survey: str | None = None,
    auto: list[str] | None = None,
    reset: bool = False,
    as_json: JsonFlag = False,
    choices: StyleOptions | None = None,
) -> None:
    """Show or change how the figures of a project look. Nothing is drawn.

    Parameters
    ----------
    project
        The project.
    survey
        The survey that --title, --ends and --distance are for. By default they are for the whole site.
    auto
        The name of a choice to make automatic again, such as range, or log to draw no logs. May be repeated.
    reset
        Make every choice automatic again, or with --survey only that survey's own. The logs stay.
    """
    from fieldkit.project import Project
    from fieldkit.project.current import opening_warnings
    from fieldkit.style import CHOICES, Style
    from fieldkit.workflows.styling import set_style, style_for

    names = [name.strip(" -").casefold().replace("-", "_") for text in auto or () for name in text.split(",")]
    changes = dict.fromkeys("truth" if name == "log" else name for name in names) | style_changes(choices)
    Style().changed(**changes)
    with Project.open(project) as opened:
        warn(opening_warnings(opened))
        if changes or reset:
            set_style(opened, survey, reset=reset, **changes)
        shown = style_for(opened, survey)
        own = {name: (opened.preference(Style, name) or Style()).chosen() for name in opened.survey_names()}
    values: dict[str, Any] = {"style": {name: getattr(shown, name) for name in CHOICES}, "chosen": list(shown.chosen())}
    values |= {"logs": len(shown.truth.logs) if shown.truth else 0, "surveys": own}
    rows = _rows(shown)
    for name, chosen in own.items() if survey is None else ():
        rows += [(f"{name}: {choice}", _shown(value), tr("chosen")) for choice, value in chosen.items()]
    show(values, rows, as_json)


def _rows(style: "Style") -> list[tuple[object, ...]]:
    from fieldkit.style import CHOICES

    states = dict.fromkeys(style.automatic, tr("shared by the lines")) | dict.fromkeys(style.chosen(), tr("chosen"))
    rows: list[tuple[object, ...]] = [
        (name.replace("_", "-"), _shown(getattr(style, name)), states.get(name, tr("automatic"))) for name in CHOICES
    ]
    if style.truth and style.truth.logs:
        rows.append(("log", tr("{count:# borehole|# boreholes}", count=len(style.truth.logs)), tr("chosen")))
    return rows


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    if isinstance(value, tuple):
        return " ".join(map(_shown, value)) or "–"
    return f"{value:.5g}" if isinstance(value, float) else str(value or "–")
