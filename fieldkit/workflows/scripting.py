"""The workflows as scripts call them, with plain arguments. Each loads what it needs when it is called."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from fieldkit.formats.field_notes import FieldNotes
from fieldkit.formats.option_values import option_named, whole_numbers
from fieldkit.planning.plan import Plan
from fieldkit.ranges import check_arguments
from fieldkit.style import Style
from fieldkit.survey.earth import Earth
from fieldkit.survey.electrodes import Water
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.workflows import steps
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from fieldkit.acquisition.events import Counts
    from fieldkit.console import Operator, Settings
    from fieldkit.ert.slicing import Numbers
    from fieldkit.formats.decoding.text import AnyPath
    from fieldkit.planning.summary import PlanSummary
    from fieldkit.project import Project
    from fieldkit.quality.check import Quality
    from fieldkit.quality.rules import Rules
    from fieldkit.style import Style
    from fieldkit.survey.types import Progress
    from fieldkit.workflows.batch.summary import Batch
    from fieldkit.workflows.measuring import ContactCheck
    from fieldkit.workflows.plan_options import PlanOptions
    from fieldkit.workflows.results import Interpretation
    from fieldkit.workflows.settings import ResultSettings
    from fieldkit.workflows.studies import ColeColeSettings

Origin: TypeAlias = "Survey | Project | AnyPath | Sequence[AnyPath]"
Files: TypeAlias = "int | AnyPath | Iterable[int | AnyPath]"
Shifts: TypeAlias = str | float | Iterable[str | float] | Mapping[Any, float]


Groups = str | Sequence[int] | Sequence[str | Sequence[int]]
"""Electrode numbers as (7, 8) or "7,8", or a list of such."""


class Corrections(TypedDict, total=False):
    """The keywords of `read` that correct a survey."""

    topography: AnyPath | Sequence[AnyPath] | None
    distances: Literal["tape", "horizontal"] | None
    spacing: float | None
    shift: Shifts
    reverse: Files
    flip_polarity: Files
    run: Files
    crs: str | None
    ip_unit: str | None
    line_offsets: str | Sequence[float] | None
    ground_level: float | None
    water: Water | Sequence[float] | None
    afloat: bool
    swap: Groups


def _notes(shift: Any = (), swap: Groups = (), **given: Any) -> FieldNotes:
    if isinstance(shift, Mapping):
        shift = [f"{file}={metres}" for file, metres in shift.items()]
    given |= {name: _words(given[name]) for name in ("reverse", "flip_polarity", "run") if name in given}
    return FieldNotes(**given, shift=_words(shift), swap=_groups(swap))


def _groups(given: Any) -> list[str]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or any(isinstance(one, Real) for one in given)
    return [" ".join(_words(group)) for group in ([given] if is_one else given)]


def _words(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


def read(
    *paths: AnyPath | Project | Survey,
    survey: str | None = None,
    topography: AnyPath | Sequence[AnyPath] | None = None,
    distances: Literal["tape", "horizontal"] | None = None,
    spacing: float | None = None,
    shift: Shifts = (),
    reverse: Files = (),
    flip_polarity: Files = (),
    run: Files = (),
    columns: str | Sequence[str] = (),
    ip_unit: str | None = None,
    crs: str | None = None,
    line_offsets: str | Sequence[float] | None = None,
    ground_level: float | None = None,
    water: Water | Sequence[float] | None = None,
    afloat: bool = False,
    swap: Groups = (),
) -> Survey:
    """Read a survey, and correct it from the field notes. Nothing is stored.

    Parameters
    ----------
    paths
        Data files to merge, a project or its path, or a survey in memory.
    survey
        The name of a project's survey. By default the latest. Several, as in "a,b,c", are taken as one.
    topography, distances
        Tables of positions or heights, or clouds or grids of the ground, and what a table's distances are.
    spacing
        The true electrode spacing in metres.
    shift
        Metres for the whole line, a list with a length for each file, or lengths by file, as in ``{2: 24}``.
    reverse, flip_polarity
        Files measured with the cable reversed, and with the wrong sign: names, numbers from 1, or "all".
    run
        The runs to use, by name or number. The readings of the others stay, rejected.
    columns
        What the unnamed columns of a data file hold.
    ip_unit
        mV/V, ms or mrad, for an IP column that does not say.
    crs
        The coordinate system of the table of positions, or else of the survey's own, such as "EPSG:32633".
    line_offsets
        How far to the side each file or survey lies, in metres, for parallel lines.
    ground_level
        The elevation of level ground over buried electrodes. It is 0 if all of them lie below that.
    water, afloat
        The level and resistivity of water over the ground, and whether the cable floated over the heights given.
    swap
        Two electrodes whose leads were exchanged, as ``(7, 8)`` or, in one file, ``"FILE=7,8"``; or a list of such.

    Returns
    -------
    Survey
        Its warnings end with the mistakes that its readings suggest.

    Examples
    --------
    >>> fieldkit.read("line.csv", shift=100).electrodes.positions[0].tolist()[0]
    100.0
    """
    lists: dict[str, Any] = {"reverse": reverse, "flip_polarity": flip_polarity, "run": run}
    lists |= {"line_offsets": line_offsets, "ground_level": ground_level, "water": water, "afloat": afloat}
    notes = _notes(
        shift, swap, spacing=spacing, topography=topography, distances=distances, ip_unit=ip_unit, crs=crs, **lists
    )
    origin: Any = paths[0] if len(paths) == 1 else paths
    return Source(origin, survey, notes, columns if isinstance(columns, str) else tuple(columns)).load()


def export(
    source: Origin,
    path: AnyPath,
    format: str | None = None,
    *,
    survey: str | None = None,
    without_errors: bool = False,
    apply_rules: bool = False,
    averaged: bool = False,
    error: float | None = None,
) -> tuple[str, ...]:
    """Do as `write` with any source, and never replace one of its files.

    Parameters
    ----------
    source, survey
        A survey, data files, or a project and the name of its survey.
    path, format
        The file to write, and its format if the ending is not to decide.
    without_errors, apply_rules
        Leave out the errors. Reject what `check` would, as is always done for a project.
    averaged, error
        Write what `invert` fits: one mean for each quadripole, with its error. `error`, a fraction, sets one for all.

    Returns
    -------
    tuple of Notice
        What the file could not hold.

    Examples
    --------
    >>> warnings = fieldkit.export("line.csv", "line.dat", without_errors=True, apply_rules=True)
    """
    chosen = Source(source, survey)
    ways = {"without_errors": without_errors, "apply_rules": apply_rules, "averaged": averaged}
    return steps.export(chosen, Path(path), format, error=error, **ways).warnings


def plan(options: PlanOptions) -> Plan:
    """Design a sequence and pack it into injections.

    Parameters
    ----------
    options
        The layout, the arrays and the console.

    Returns
    -------
    Plan

    Examples
    --------
    >>> len(fieldkit.plan(fieldkit.PlanOptions(line=10, array="wenner", reciprocals=0)))
    12
    """
    from fieldkit.workflows.plan_options import designed_plan, plan_request

    return designed_plan(options, plan_request(options))


def summarise_plan(plan: Plan, options: PlanOptions | None = None) -> PlanSummary:
    """Count a plan, and estimate its depth and its duration.

    Parameters
    ----------
    plan, options
        The `console` and `pace` of the options give the timing. By default it is the generic console's.

    Returns
    -------
    PlanSummary

    Examples
    --------
    >>> fieldkit.summarise_plan(fieldkit.plan(fieldkit.PlanOptions(line=10, array="wenner", reciprocals=0))).duration_s
    84.0
    """
    from fieldkit.planning.summary import summarise
    from fieldkit.workflows.plan_options import console_profile

    return summarise(plan, console_profile(options) if options else None)


def write_sequence(
    plan: Plan, path: AnyPath, format: str = "", *, remote_addresses: ArrayLike = (), spread_file: str = ""
) -> tuple[str, ...]:
    """Write a plan for a console, or as a table.

    Parameters
    ----------
    plan, path, format
        By default the ending of the path picks the format.
    remote_addresses
        The spare addresses that remote electrodes are wired to, the current one first.
    spread_file
        A spread file on a Terrameter LS, to name instead of writing one.

    Returns
    -------
    tuple of Notice
        Warnings.

    Examples
    --------
    >>> warnings = fieldkit.write_sequence(fieldkit.plan(fieldkit.PlanOptions(line=12)), "syscal.txt", "electre")
    """
    from fieldkit.formats.sequences import writing
    from fieldkit.formats.sequences.spreads import FileOptions

    options = FileOptions(whole_numbers(remote_addresses, option_named("remote_addresses")), spread_file)
    return writing.write_sequence(plan, Path(path), format, options).warnings


def consoles() -> dict[str, list[str]]:
    """List what a console's URL and a plan can name.

    Returns
    -------
    dict
        The schemes of the "drivers", the console "profiles" and the serial "ports".

    Examples
    --------
    >>> "sim" in fieldkit.consoles()["drivers"]
    True
    """
    from fieldkit.console import driver_schemes, serial_ports
    from fieldkit.formats.profiles import profile_names

    return {"drivers": driver_schemes(), "profiles": list(profile_names()), "ports": list(serial_ports())}


def acquire(
    project: Project,
    console: str,
    operator: Operator,
    *,
    survey: str | None = None,
    settings: Settings | None = None,
    adaptive_minutes: float | None = None,
    region: ArrayLike = "",
    without: Collection[int] = (),
    put_back: Collection[int] = (),
    repeats: int = 3,
    skip_contacts: bool = False,
) -> Counts:
    """Measure what a survey's plan still lacks, or for some minutes of console time.

    However the call ends, the console is stopped. In the main thread, a signal that would end or suspend the process
    waits for that.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    console, settings
        The console's URL, and how it is to measure.
    operator
        Confirms that the line is clear, and is told why if the run stops early.
    adaptive_minutes, region
        Choose the injections as readings come in, to resolve metres along the line, or those and depths.
    without, put_back
        Electrodes to leave out from now on, and to use again.
    repeats, skip_contacts
        How often a doubtful reading may be taken again, and whether to start without a contact check.

    Returns
    -------
    Counts
        Those of the survey so far.

    Examples
    --------
    >>> name = project.add_plan(fieldkit.plan(fieldkit.PlanOptions(line=8)))
    >>> counts = fieldkit.acquire(project, "sim://ridge?speed=max", operator, survey=name)
    >>> counts.measured == counts.planned
    True
    """
    from fieldkit.workflows import measuring
    from fieldkit.workflows.plan_options import region_text

    check_arguments(adaptive=adaptive_minutes, repeats=repeats)
    if settings:
        check_arguments(pulse=settings.pulse, stacks=settings.stacks)
        check_arguments(voltage=settings.max_voltage, current=settings.max_current)
    run = measuring.prepare(
        project,
        console,
        operator,
        survey=survey,
        settings=settings,
        repeats=repeats,
        adaptive_minutes=adaptive_minutes,
        region=region_text(region),
        without=whole_numbers(without, option_named("without")),
        put_back=whole_numbers(put_back, option_named("put_back")),
    )
    if why := measuring.measure(run, check_contacts=not skip_contacts):
        operator.tell(why)
    return run.status.counts


def check_contacts(project: Project, console: str, operator: Operator, *, survey: str | None = None) -> ContactCheck:
    """Check and store the contact resistance of each electrode on the cable. Current flows.

    Parameters
    ----------
    project, console, operator, survey
        As for `acquire`.

    Returns
    -------
    ContactCheck

    Examples
    --------
    >>> list(fieldkit.check_contacts(project, "sim://ridge?speed=max&bad=5", operator).poor)
    [5]
    """
    from fieldkit.workflows import measuring

    return measuring.check_contacts(measuring.prepare(project, console, operator, survey=survey))


def confirm_current_off(project: Project) -> None:
    """Give the operator's word that the console is off, which ends the warning that current may still be flowing.

    Parameters
    ----------
    project
        The project that warns.

    Examples
    --------
    >>> fieldkit.confirm_current_off(project)
    """
    steps.confirm_current_off(Source(project))


def correct(
    project: Project, *, survey: str | None = None, undo: int | None = None, **corrections: Unpack[Corrections]
) -> Survey:
    """Record corrections from the field notes in a stored survey, or take one back. Raw readings never change.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    undo
        Which of the survey's `corrections` to take back, counted from 1.
    corrections
        Those that `read` takes, such as `spacing` and `topography`.

    Returns
    -------
    Survey
        As it now stands.

    Examples
    --------
    >>> shifted = fieldkit.correct(project, shift=10)
    >>> shifted.corrections[-1].kind
    'shift'
    >>> as_before = fieldkit.correct(project, undo=len(shifted.corrections))
    """
    return steps.correct(Source(project, survey, _notes(**corrections)), undo).survey


def apply_rules(project: Project, rules: Rules | None = None, *, survey: str | None = None) -> Quality:
    """Check a stored survey, and record the thresholds and what they reject. The operator's decisions stay.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    rules
        By default those that the survey remembers.

    Returns
    -------
    Quality

    Examples
    --------
    >>> quality = fieldkit.apply_rules(project, fieldkit.Rules(max_reciprocal_error=0.02))
    """
    from fieldkit.workflows import judging

    return judging.apply_rules(project, survey, rules)[0]


def decide(
    project: Project,
    *,
    survey: str | None = None,
    reject: str | None = None,
    reason: str = "",
    restore: str | None = None,
    undo: bool = False,
    reject_quadripole: Groups = (),
    restore_quadripole: Groups = (),
    dry_run: bool = False,
) -> tuple[str, ...]:
    """Record the operator's decisions, which hold over the rules: undo, reject and restore, all or nothing.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    reject, reason
        Readings to take out of use, such as "12, 40-45", "electrode 17" or "level 3 and x 10 to 30", and why.
        "misfit > 5" is in per cent, and "misfit > 3 sigma" in errors, of the latest stored section.
        `Project.reject` takes rows or a mask instead.
    restore
        Readings to put back in use, in the same words.
    undo
        Take back the latest decision.
    reject_quadripole, restore_quadripole
        A, B, M and N, as ``(48, 50, 62, 64)`` or ``"48 50 62 64"``, or a list of such. Reciprocals go with them.
    dry_run
        Record nothing, and say which readings would be chosen.

    Returns
    -------
    tuple of Notice
        What was done.

    Examples
    --------
    >>> done = fieldkit.decide(project, reject="electrode 7", reason="in a ditch")
    >>> done = fieldkit.decide(project, undo=True)
    """
    from fieldkit.workflows import judging

    named = {"reject_quadripole": _groups(reject_quadripole), "restore_quadripole": _groups(restore_quadripole)}
    return judging.decide(Source(project, survey), reject, reason, restore, undo, dry_run=dry_run, **named).notices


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


def forward(survey: Origin | Plan, model: Earth | AnyPath, *, progress: Progress | None = None) -> Survey:
    """Work out the readings that a model of the ground would give.

    Parameters
    ----------
    survey
        A survey, a plan, data files or a project.
    model
        An `Earth`, or a model file.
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
    return steps.forward(Source(survey), model if isinstance(model, Earth) else Path(model), progress=progress)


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

    reading: dict[str, Any] = {"survey": survey, "notes": _notes(**corrections), "columns": columns}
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
