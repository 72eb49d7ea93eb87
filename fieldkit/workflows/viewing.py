"""The interactive page of a site: which results it shows, and where they lie. It stores nothing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.formats.output_file import protect_inputs, replacing
from fieldkit.notices import Notice
from fieldkit.output.view.exhibit import Exhibit, Viewable
from fieldkit.output.view.page import page
from fieldkit.project.current import opening_warnings
from fieldkit.survey.types import Progress
from fieldkit.workflows.browser import open_in_browser
from fieldkit.workflows.results import Interpretation, named, result_for, shown_results
from fieldkit.workflows.sources import Source

__all__ = ["WrittenView", "open_in_browser", "write_view"]


@dataclass(frozen=True)
class WrittenView:
    """What a page shows, and `warnings` of the project and of the surveys that it leaves out."""

    exhibits: list[Exhibit]
    warnings: tuple[str, ...]


def write_view(
    source: Source, path: Path, *, result: str | None = None, invert: bool = True, progress: Progress | None = None
) -> WrittenView:
    """Write the page of data files, or of a project: all its surveys, unless the source names one.

    With `invert`, a stale result is made again with its own settings, and a survey with none gets its layout's default.
    """
    if result is not None and not source.is_project:
        raise UsageError(Notice("workflows.result-needs-project"))
    protect_inputs(path, *source.inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(Notice("view.ending", path=path))
    # Opened first, so that a place that cannot be written is refused before the work.
    with source.project() as project, replacing(path) as scratch:
        scratch.touch()
        sources, title, warnings = [source], "", list[str]()
        if project:
            names = project.survey_names() if source.survey is None else [source.survey]
            if result is not None:
                result = named(project, result, source.survey).name
            sources = [replace(source, origin=project, survey=name) for name in names]
            title, warnings = project.site().name or project.path.stem, list(opening_warnings(project))
        exhibits: list[Exhibit] = []
        for done, each in enumerate(sources):
            if progress:
                progress(done, len(sources))
            try:
                exhibits += _exhibits(each, result, invert)
            except InputError as error:
                if len(sources) == 1:
                    raise
                warnings.append(Notice("view.left-out", survey=each.survey, cause=error))
        if not exhibits:
            raise InputError(Notice("view.nothing", causes=warnings))
        scratch.write_text(page(exhibits, title, warnings), encoding="utf-8", newline="\n")
    return WrittenView(exhibits, tuple(warnings))


def _exhibits(source: Source, only: str | None, invert: bool) -> Iterator[Exhibit]:
    stored = [one for one in shown_results(source) if isinstance(one.result, Viewable)]
    if only is not None:
        stored = [one for one in stored if (one.name or "").casefold() == only.casefold()]
    elif not stored and not invert:
        raise InputError(Notice("view.not-inverted"))
    elif not stored:
        stored = [result_for(source, store=False)]
    for one in stored:
        shown = _up_to_date(source, one) if invert else one
        yield Exhibit(shown.result, source.load().name, one.name, shown.current)


def _up_to_date(source: Source, stored: Interpretation) -> Interpretation:
    if not stored.current and stored.settings is not None:
        with suppress(FieldkitError):
            return result_for(source, stored.settings, store=False)
    return stored
