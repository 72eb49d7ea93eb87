"""Cole-Cole work from wherever it is kept: a job file, SIP or TEM files, or a project."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldkit.cole_cole.data import JointMethod
from fieldkit.cole_cole.model import ColeColeEarth
from fieldkit.cole_cole.study import JointResult, Study, chosen_methods, resolve, solve
from fieldkit.cole_cole.survey_decays import SurveyDecays, survey_windows
from fieldkit.errors import InputError, ProjectError, UsageError
from fieldkit.formats.cole_cole import temfast
from fieldkit.formats.cole_cole.job import is_job, method_of, read_data_files, read_job, read_layers
from fieldkit.formats.databases import is_database
from fieldkit.formats.decoding.text import AnyPath, InputFile
from fieldkit.notices import Notice
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.results import Interpretation, opened, result_for
from fieldkit.workflows.settings import DecaySettings
from fieldkit.workflows.sources import Source, load

if TYPE_CHECKING:
    from fieldkit.project import Project


@dataclass(frozen=True)
class DataChoice:
    """Which data a Cole-Cole inversion takes.

    Attributes
    ----------
    reading, at
        A survey's reading from 1, or its station at so many metres.
    pulse
        Seconds, for a survey that does not state it.
    sounding, job
        A sounding of a TEM-FAST file, or a job that is stored in a project.
    min_frequency, max_frequency, min_time, max_time
        The span to keep, in Hz and in seconds.
    only
        The methods of a job to use, such as "tem" or ["sip", "tdip"]. By default all.
    """

    reading: int | None = None
    at: float | None = None
    pulse: float | None = None
    sounding: str | None = None
    job: str | None = None
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_time: float | None = None
    max_time: float | None = None
    only: Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "only", (self.only,) if isinstance(self.only, str) else tuple(self.only or ()))


@dataclass(frozen=True)
class ColeColeSettings:
    """What is asked of a Cole-Cole inversion.

    Attributes
    ----------
    layers, model
        How many layers, or a file whose layers are the start. By default the data decide.
    fix
        Values to keep, such as "c=0.5".
    error
        The error of every value, as a fraction.
    resolution
        Fit nothing, and say what the measurements would resolve.
    synthetic, seed
        A folder for the data that the layers would give, and the seed of any noise.
    """

    layers: int | None = None
    model: Path | str | None = None
    fix: Sequence[str] = ()
    error: float | None = None
    resolution: bool = False
    synthetic: Path | str | None = None
    seed: int | None = None
    data: DataChoice = DataChoice()


@dataclass(frozen=True, eq=False)
class StudyOutcome:
    """`survey` is the one that the data are from, if any. `files` hold synthetic data."""

    outcome: Interpretation
    survey: Survey | None
    files: tuple[Path, ...] = ()


def study_for(
    source: Source,
    settings: ColeColeSettings,
    *,
    name: str | None = None,
    into: Path | None = None,
    progress: Progress | None = None,
) -> StudyOutcome:
    """Invert a job, SIP or TEM files, or a survey's decays. The result is kept `into` a project, or in the source."""
    if settings.model and settings.layers is not None:
        raise UsageError(Notice("workflows.model-or-layers"))
    if settings.seed is not None and not settings.synthetic:
        raise UsageError(Notice("workflows.seed-without-synthetic"))
    study, survey = _open(source, settings)
    files: tuple[Path, ...] = ()
    if into and source.is_project and into.exists() and into.samefile(source.paths[0]):
        into = None
    if study is None:
        decays = DecaySettings(settings.data.pulse)
        outcome = result_for(source, decays, name=name, store=into is None, progress=progress)
    elif settings.synthetic:
        from fieldkit.output.tables.cole_cole import write_job

        study = study.fixing(settings.fix).synthetic(settings.seed, settings.error)
        files, outcome = write_job(study.job, settings.synthetic), Interpretation(resolve(study), None)
    else:
        study = study.fixing(settings.fix).with_error(settings.error)
        outcome = Interpretation(resolve(study) if settings.resolution else solve(study, progress), None)
    # A project keeps paths as text.
    asked = outcome.settings or replace(
        settings, model=settings.model and str(settings.model), synthetic=settings.synthetic and str(settings.synthetic)
    )
    if into:
        from fieldkit.project import Project

        with Project.open(into, create=True) as project, project.together():
            owner = project.add_survey(survey) if survey else None
            outcome = replace(outcome, name=store(project, outcome.result, owner, name, asked))
    elif study is not None:
        outcome = _kept(source, outcome, name, asked)
    return StudyOutcome(outcome, survey, files)


def _open(source: Source, settings: ColeColeSettings) -> tuple[Study | None, Survey | None]:
    """Return what to invert, and the survey that it is from. No study stands for every reading by itself."""
    data, earth = settings.data, read_layers(settings.model) if settings.model else settings.layers
    if data.job is not None:
        with source.project() as project:
            if project is None or data != DataChoice(job=data.job, only=data.only):
                raise UsageError(Notice("workflows.job-takes-project"))
            return stored_study(project, data.job, earth, data.only), None
    if not isinstance(source.origin, Survey) and (not source.paths or holds_study(*source.paths)):
        if source.has_notes or (source.survey, data.reading, data.at, data.pulse) != (None,) * 4:
            raise UsageError(Notice("workflows.survey-options-on-study"))
        return load_study(*source.paths, earth=earth, overrides=asdict(data), only=data.only), None
    chosen_methods([JointMethod.TDIP], data.only)
    survey = source.load()
    if data.reading is None and data.at is None and earth is None:
        if any((settings.fix, settings.error, settings.resolution, settings.synthetic, data.min_time, data.max_time)):
            raise UsageError(Notice("workflows.needs-reading-or-station"))
        return None, survey
    span = (data.min_time or 0, data.max_time or math.inf)
    return survey_windows(survey, data.reading, data.at, data.pulse, span).study(earth), survey


def _kept(source: Source, outcome: Interpretation, name: str | None, settings: object) -> Interpretation:
    try:
        with source.project() as project:
            if project:
                return replace(outcome, name=store(project, outcome.result, name=name, settings=settings))
    except ProjectError as error:
        return replace(outcome, warnings=(Notice("workflows.not-stored", cause=error),))
    return outcome if name is None else replace(outcome, warnings=(Notice("workflows.name-needs-project", name=name),))


def holds_study(*paths: AnyPath) -> bool:
    """Tell a job, SIP or TEM file from a project or a survey's data file."""
    files = (InputFile.open(path) for path in paths if not is_database(Path(path)))
    return any(is_job(file) or method_of(file) for file in files)


def load_study(
    *paths: AnyPath,
    earth: ColeColeEarth | int | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | Sequence[str] = (),
) -> Study:
    """Read the data of a Cole-Cole inversion.

    Parameters
    ----------
    paths
        A job file, or a SIP table, a TEM-FAST file or both.
    earth
        The layers to start from, or their number.
    overrides
        Keys of a job's [sip], [tdip] and [tem].
    only
        The methods to use, such as "tem" or ["sip", "tdip"]. The files of a job's other methods are not read.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = fieldkit.load_study("job.toml")
    """
    files = [InputFile.open(path) for path in paths]
    if not files:
        raise UsageError(Notice("workflows.no-study"))
    if not any(map(is_job, files)):
        return read_data_files(files, earth, overrides, only)
    if len(files) > 1:
        raise UsageError(Notice("workflows.job-not-alone"))
    return read_job(files[0], lambda path, name: load(path, survey=name), earth, overrides, only)


def soundings_in(path: AnyPath) -> list[str]:
    """Name the soundings of a TEM-FAST file. Any other file has none."""
    file = InputFile.open(path)
    return temfast.sounding_names(file) if temfast.recognises(file) else []


def store(
    project: "Project",
    result: JointResult | SurveyDecays,
    survey: str | None = None,
    name: str | None = None,
    settings: object = None,
) -> str:
    """Keep an inversion, with its data, for the site; or the fits of every reading with their survey."""
    if isinstance(result, SurveyDecays):
        return project.store_result(survey, result, len(result.x), name=name, settings=settings)
    return project.store_site_result(replace(result, name=name or result.name), settings=settings)


def stored_results(project: "Project") -> dict[str, JointResult]:
    """Return the latest result of each name, oldest first. Each holds its data."""
    return {
        one.name: found.result for one in project.results() if one.kind == "joint" and (found := opened(project, one))
    }


def stored_study(
    project: "Project", name: str, earth: ColeColeEarth | int | None = None, only: Sequence[str] = ()
) -> Study:
    """Return stored data to work on again. By default they start from the layers that were found."""
    results = stored_results(project)
    if (result := next((one for known, one in results.items() if known.casefold() == name.casefold()), None)) is None:
        code = "workflows.no-such-job" if results else "workflows.no-jobs"
        raise InputError(Notice(code, path=project.path, name=name, known=map(repr, results)))
    return result.again(earth, only)
