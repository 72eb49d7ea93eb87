"""Two results side by side: finding the two, and their difference."""

from dataclasses import replace

from fieldkit.errors import UsageError
from fieldkit.ert.difference import Difference, difference_of
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.workflows.depths import checked_image, image_for
from fieldkit.workflows.results import IMAGES
from fieldkit.workflows.sources import Source


def compare(first: Section | Volume, second: Section | Volume, names: tuple[str, str] | None = None) -> Difference:
    """Return the second result against the first, at the same places and depths. Their meshes may differ.

    For the change between two dates of one survey, `timelapse` is more exact: errors that they share cancel there.

    Parameters
    ----------
    first, second
        Two sections or two volumes.
    names
        What to call them. By default the names of their surveys.

    Returns
    -------
    Difference
        `table()` gives its columns, and `save_picture` draws the two on one scale, over their difference.

    Examples
    --------
    >>> import fieldkit
    >>> survey = fieldkit.read("line.dat")  # doctest: +SKIP
    >>> difference = fieldkit.compare(fieldkit.invert(survey), fieldkit.invert(survey, blocky=True))  # doctest: +SKIP
    """
    one, other = names or (checked_image(first).name, checked_image(second).name)
    if one == other:
        one, other = tr("{name} (first)", name=one).strip(), tr("{name} (second)", name=other).strip()
    return difference_of(checked_image(first), checked_image(second), (one, other))


def compare_sources(
    first: Source, second: Source | None, results: tuple[str | None, str | None] = (None, None)
) -> Difference:
    """Compare stored results, or else invert. With no `second`, both are of the first's project. Nothing is stored."""
    if second is None:
        (first, one), (second, other) = _two_of_project(first, *results)
        results = one, other
    outcomes = [image_for(source, name) for source, name in zip((first, second), results, strict=True)]
    surveys, stored = [one.result.name for one in outcomes], [one.name or "" for one in outcomes]
    names = [
        name if surveys[0] == surveys[1] and name else f"{survey}: {name}" if name not in ("", *IMAGES) else survey
        for survey, name in zip(surveys, stored, strict=True)
    ]
    difference = compare(outcomes[0].result, outcomes[1].result, (names[0], names[1]))
    stale = [
        Notice("common.about", subject=name, message=warning)
        for name, one in zip(difference.names, outcomes, strict=True)
        for warning in one.warnings
    ]
    return replace(difference, warnings=(*stale, *difference.warnings))


def _two_of_project(source: Source, one: str | None, other: str | None) -> list[tuple[Source, str | None]]:
    """Take the two that are named. Fewer names will do if they leave no choice."""
    if one and other:
        return [(source, one), (source, other)]
    with source.project() as project:
        if project is None:
            raise UsageError(Notice("compare.needs-two"))
        stored = [(entry.survey, entry.name) for entry in project.results(source.survey) if entry.kind in IMAGES]
        surveys = project.survey_names() if source.survey is None else []
    found: list[tuple[str | None, str | None]] = list(stored)
    if len(stored) < 2 and len(surveys) == 2 and not (one or other):
        found = [(survey, None) for survey in surveys]
    if len(found) < 2 and len(surveys) < 2:
        raise UsageError(Notice("compare.needs-two"))
    wanted = (one or other or "").strip().casefold()
    is_named = [(name or "").casefold() == wanted for _, name in found]
    if len(found) != 2 or (wanted and sum(is_named) != 1):
        raise UsageError(Notice("compare.which-two", results=[": ".join(map(str, pair)) for pair in stored] or surveys))
    if wanted and is_named[1 if one else 0]:
        found.reverse()
    return [(replace(source, survey=survey), name) for survey, name in found]
