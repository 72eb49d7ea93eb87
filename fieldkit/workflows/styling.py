"""The style that a site's figures are drawn in: what its project remembers, and the colour limits that lines share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from fieldkit.errors import ProjectError, UsageError
from fieldkit.ert.image import Image
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.notices import Notice
from fieldkit.style import CHOICES, COLOUR_LIMITS, OF_A_SURVEY, Style
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from fieldkit.project import Project

Styled: TypeAlias = "Source | Project | AnyPath | None"
Limits: TypeAlias = dict[str, tuple[float, float]]


def style_for(source: Styled, survey: str | None = None, *, results: Iterable[object] = (), **changes: Any) -> Style:
    """Return the style to draw in, with the colour limits that the site's lines share. Nothing is stored.

    Parameters
    ----------
    source
        A project or its path. Data files and None have the automatic style.
    survey
        Add the title, ends and distance of this survey. By default the style is that of the whole site.
    results
        Results that share the colour limits too, besides those that the project keeps.
    **changes
        Fields of `Style`, for this once.

    Returns
    -------
    Style
        Its `range` is None if there is no other line to share one with.

    Examples
    --------
    >>> import fieldkit
    >>> style = fieldkit.style_for("site.fieldkit", "north", contours=True)  # doctest: +SKIP
    """
    limits = [limits_of(result) for result in results]
    with _project_of(source) as project:
        style = stored_style(project, survey).changed(**changes)
        if style.truth:
            style = replace(style, truth=replace(style.truth, shown_on=survey or ""))
        if project and style.shared_range:
            limits += stored_limits(project)
    return sharing(style, limits)


def stored_style(project: "Project | None", survey: str | None = None) -> Style:
    """Return a survey's style with the site's ground truth, but with no shared colour limits."""
    if project is None:
        return Style()
    style = replace(project.style(survey), truth=project.preference(GroundTruth))
    is_inherited = survey is not None and style.title and not (project.preference(Style, survey) or Style()).title
    if is_inherited and len(project.survey_names()) > 1:
        return style.for_line(project.survey(survey, with_readings=False).name)
    return style


def set_style(project: Styled, survey: str | None = None, *, reset: bool = False, **changes: Any) -> Style:
    """Change the style that a project remembers. Choices that are not named stay as they are.

    Parameters
    ----------
    project
        A project or its path.
    survey
        The survey that `title`, `ends` and `distance` are for. By default they are for the whole site.
    reset
        First make everything automatic: the site's choices and those of every survey, or only those of `survey`.
    **changes
        Fields of `Style`. None makes one automatic again.

    Returns
    -------
    Style
        What is now stored.

    Examples
    --------
    >>> import fieldkit
    >>> style = fieldkit.set_style("site.fieldkit", "north", range=(10, 1000), ends=("W", "E"))  # doctest: +SKIP
    """
    with _project_of(project) as opened:
        if opened is None:
            raise UsageError(Notice("style.needs-project"))
        with opened.together():
            if "truth" in changes:
                opened.set_preference(changes.pop("truth") or GroundTruth())
            if survey is None:
                # What is made automatic for the site is made so for its surveys too.
                undone = [name for name in OF_A_SURVEY if reset or changes.get(name, True) is None]
                for name in opened.survey_names() if undone else ():
                    _change(opened, name, dict.fromkeys(undone))
                _change(opened, None, dict.fromkeys(CHOICES if reset else ()) | changes)
            else:
                own = {name: changes.pop(name) for name in OF_A_SURVEY if name in changes}
                _change(opened, survey, dict.fromkeys(OF_A_SURVEY if reset else ()) | own)
                _change(opened, None, changes)
        return opened.style(survey)


def _change(project: "Project", survey: str | None, changes: Mapping[str, Any]) -> None:
    old = project.preference(Style, survey) or Style()
    if (new := old.changed(**changes)) != old:
        project.set_preference(Style(**new.chosen()), survey)


def survey_of(source: Source) -> str | None:
    """Return the one survey of a project that a source stands for, if there is one."""
    with source.project() as project:
        names = (source.survey_names(project) or project.survey_names()[-1:]) if project else []
    return names[0] if len(names) == 1 else None


def limits_of(result: object) -> Limits:
    """Return the colour limits that a result would have alone. Those of layers are named `layers`."""
    if isinstance(result, Image):
        limits = {"range": result.colour_range}
        if result.chargeability is not None:
            limits["chargeability_range"] = (0.0, 1000 * result.chargeability_range[1])
        if result.phase is not None:
            limits["phase_range"] = (0.0, 1000 * result.phase_range[1])
        return limits
    from fieldkit.ves.model import Soundings
    from fieldkit.ves.stitching import stitch

    line = stitch(result.fits) if isinstance(result, Soundings) else None
    return {"layers": line.colour_range} if line else {}


def stored_limits(project: "Project") -> list[Limits]:
    """Return those of every current result that can be read."""
    found = []
    for stored in project.results():
        if stored.current and stored.kind in ("section", "volume", "layers"):
            with suppress(ProjectError):
                found.append(limits_of(project.load_result(stored.name, stored.survey)))
    return found


def sharing(style: Style, limits: Iterable[Limits]) -> Style:
    """Fill in the colour limits that were not chosen, so that they span those of every line."""
    distinct = [dict(one) for one in {tuple(one.items()) for one in limits if one}]
    if not style.shared_range or len(distinct) < 2:
        return style
    shared: dict[str, Any] = {}
    for name in COLOUR_LIMITS:
        ends = [one[name] for one in distinct if name in one]
        if name == "range" and not ends:
            # Layers reach further than smooth images do, and would take the colours from them.
            ends = [one["layers"] for one in distinct]
        if ends and (getattr(style, name) is None or name in style.automatic):
            shared[name] = min(low for low, _ in ends), max(high for _, high in ends)
    return replace(style, **shared, automatic=tuple(shared))


@contextmanager
def _project_of(source: Styled) -> Iterator["Project | None"]:
    if source is None:
        yield None
    else:
        with (source if isinstance(source, Source) else Source(source)).project() as project:
            yield project
