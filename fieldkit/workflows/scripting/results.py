"""Modelling, inverting and reporting."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fieldkit.planning.plan import Plan
from fieldkit.survey.earth import Earth
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.workflows import steps
from fieldkit.workflows.scripting.surveys import Corrections, Origin, field_notes_of
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from fieldkit.ert.slicing import Numbers
    from fieldkit.formats.decoding.text import AnyPath
    from fieldkit.style import Style
    from fieldkit.survey.types import Progress
    from fieldkit.workflows.batch.summary import Batch
    from fieldkit.workflows.results import Interpretation
    from fieldkit.workflows.settings import ResultSettings
    from fieldkit.workflows.studies import ColeColeSettings


def result_for(
    source: Origin,
    settings: ResultSettings | None = None,
    *,
    survey: str | None = None,
    name: str | None = None,
    store: bool = True,
    since: Origin | None = None,
    progress: Progress | None = None,
) -> Interpretation:
    """Invert as the commands do. A project keeps the result, or gives back a current one with equal settings.

    Parameters
    ----------
    source, survey
        A survey, data files, or a project and the name of its survey.
    settings
        `ImageSettings`, `SoundingSettings` or `DecaySettings`. By default the layout decides.
    name, store
        What to call the result in the project, by default after its kind, and whether to keep it there.
    since
        The baseline of a time-lapse image. ``ImageSettings(since=NAME)`` takes a survey of the same project.
    progress
        Called with the steps done and expected.

    Returns
    -------
    Interpretation
        The `result`, its `name` and whether it was `reused`.

    Examples
    --------
    >>> quick = fieldkit.ImageSettings(method="conformal")
    >>> [fieldkit.result_for(project, quick, name="quick").reused for _ in range(2)]
    [False, True]
    """
    from fieldkit.workflows import results

    baseline = None if since is None else Source(since)
    return results.result_for(
        Source(source, survey), settings, name=name, store=store, since=baseline, progress=progress
    )


def study_for(
    source: Origin,
    settings: ColeColeSettings | None = None,
    *,
    survey: str | None = None,
    name: str | None = None,
    into: AnyPath | None = None,
    progress: Progress | None = None,
) -> Interpretation:
    """Find Cole-Cole layers, as `fieldkit joint` does.

    Parameters
    ----------
    source, survey
        A job file, SIP or TEM files, or a survey with decay curves in any of its forms.
    settings
        The layers, what to keep fixed, and which data to take.
    name, into
        What to call the result, and the path of a project to keep it in if the source is none.
    progress
        Called with the steps done and expected.

    Returns
    -------
    Interpretation
        Its `result` is a `JointResult`, or `SurveyDecays` for every reading of a survey.

    Examples
    --------
    >>> fieldkit.study_for("job.toml", fieldkit.ColeColeSettings(resolution=True), name="tem", into="j.fieldkit").name
    'tem'
    """
    from fieldkit.workflows import studies

    settings, target = settings or studies.ColeColeSettings(), None if into is None else Path(into)
    return studies.study_for(Source(source, survey), settings, name=name, into=target, progress=progress).outcome


def forward(
    survey: Origin | Plan,
    model: Earth | AnyPath,
    *,
    progress: Progress | None = None,
    line_electrodes: float | None = None,
) -> Survey:
    """Work out the readings that a model of the ground would give.

    Parameters
    ----------
    survey
        A survey, a plan, data files or a project.
    model
        An `Earth`, or a model file.
    line_electrodes
        Model line sources of this length in metres. With 1, a resistance is in V per A/m.
    progress
        Called with the steps done and expected.

    Returns
    -------
    Survey
        The same electrodes and quadripoles, with the modelled values.

    Examples
    --------
    >>> wenner = fieldkit.plan(fieldkit.PlanOptions(line=4, array="wenner", reciprocals=0))
    >>> fieldkit.forward(wenner, fieldkit.Earth.layered([100])).apparent_resistivity.round().tolist()
    [100.0]
    """
    if isinstance(survey, Plan):
        survey = Survey(survey.electrodes, Readings.of(survey.abmn, kind=survey.kind))
    if isinstance(model, Earth):
        model.check()
    source = Source(survey, notes=field_notes_of(line_electrodes=line_electrodes))
    return steps.forward(source, model if isinstance(model, Earth) else Path(model), progress=progress)


def invert_many(
    *sources: AnyPath,
    output: AnyPath | None = None,
    error: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    keep_all: bool = False,
    survey: str | None = None,
    columns: str | Sequence[str] = (),
    progress: Progress | None = None,
    style: Style | None = None,
    **corrections: Unpack[Corrections],
) -> Batch:
    """Invert each data file, each one in a folder, and each survey of a project. A bad line stops no other.

    Parameters
    ----------
    sources, output
        What to invert, and a folder for each line's files and the summary.
    error, keep_all
        As for `invert`.
    jobs, executor
        The work runs on so many local processes, by default one a core, or on an executor, which is left open.
    survey, columns, corrections
        As for `read`. They hold for every line.
    progress
        Called with the lines done and expected.
    style
        How the pictures look. What is chosen in it goes before what a project remembers. Lines share a colour scale.

    Returns
    -------
    Batch

    Examples
    --------
    >>> len(fieldkit.invert_many("line.csv", jobs=1).lines)
    1
    """
    from fieldkit.workflows.batch import run

    reading: dict[str, Any] = {"survey": survey, "notes": field_notes_of(**corrections), "columns": columns}
    work: dict[str, Any] = {"jobs": jobs, "executor": executor, "progress": progress, "style": style}
    return run.invert_many(*sources, output=output, error=error, keep_all=keep_all, **reading, **work)


def report(
    source: Origin,
    path: AnyPath,
    *,
    survey: str | None = None,
    all_surveys: bool = False,
    result: str | Sequence[str] | None = None,
    invert: bool = True,
    heading: str | None = None,
    author: str | None = None,
    client: str | None = None,
    logo: AnyPath | None = None,
    text: AnyPath | None = None,
    style: Style | None = None,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    cuts: Iterable[Numbers] = (),
) -> None:
    """Write the report as one HTML file. A project is not changed.

    Parameters
    ----------
    source, survey, all_surveys
        A survey, data files, or a project with one or all of its surveys.
    path
        The file to write.
    result
        The names of the only stored results to show, in their order.
    invert
        Make a result that is missing or out of date.
    heading, author, client
        The title, who wrote it, and whom it is for.
    logo, text
        A picture, and a file with your own text, which comes first: plain, or Markdown if it ends in .md.
    style
        How the figures look. By default as the project says.
    slice_depths, slice_elevations, cuts
        As for `save_picture`.

    Examples
    --------
    >>> fieldkit.report("line.csv", "day.html", invert=False)
    """
    from fieldkit.ert.slicing import Slicing
    from fieldkit.output.report.cover import Cover
    from fieldkit.workflows.report import write_report

    slicing = Slicing.of(slice_depths, slice_elevations, cuts)
    write_report(
        Source(source, survey),
        Path(path),
        all_surveys=all_surveys,
        result=result,
        invert=invert,
        slicing=slicing,
        cover=Cover.of(heading, author, client, logo, text),
        style=style,
    )
