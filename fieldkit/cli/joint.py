"""The `joint` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, NameOption, progress_bar
from fieldkit.cli.results import show_result
from fieldkit.cli.source import SourceOptions, fraction, source_of
from fieldkit.cli.style import StyleOptions, style_changes
from fieldkit.labels import tr


@Parameter(name="*", group="Data")
@dataclass(frozen=True)
class DataOptions:
    """Which data to take.

    Parameters
    ----------
    reading
        Invert the decay curve of this reading of a survey, counted from 1.
    at
        Invert the decay curves of the station at these metres along a line.
    pulse
        The length of a current pulse in seconds, for a survey that does not state it.
    sounding
        The name or number of a sounding in a TEM-FAST file.
    job
        The name of a job that is stored in the project, to work on its data again.
    only
        Use only this method of a job: sip, tdip or tem. May be repeated, or given as sip,tem.
    min_frequency
        Leave out SIP data below this, in Hz.
    max_frequency
        Leave out SIP data above this, in Hz.
    min_time
        Leave out gates and windows before this, in seconds.
    max_time
        Leave out gates and windows after this, in seconds.
    """

    reading: int | None = None
    at: Annotated[float | None, Parameter(allow_leading_hyphen=True)] = None
    pulse: float | None = None
    sounding: str | None = None
    job: str | None = None
    only: list[str] | None = None
    min_frequency: float | None = None
    max_frequency: float | None = None
    min_time: float | None = None
    max_time: float | None = None


def joint(
    *source: Path,
    layers: int | None = None,
    model: Path | None = None,
    fix: list[str] | None = None,
    error: float | None = None,
    resolution: bool = False,
    synthetic: Path | None = None,
    seed: int | None = None,
    into: Path | None = None,
    output: Annotated[Path | None, OUTPUT] = None,
    name: NameOption = None,
    data: DataOptions | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    style: StyleOptions | None = None,
) -> None:
    """Find Cole-Cole layers from SIP, time-domain IP and TEM, and say what is resolved.

    Parameters
    ----------
    source
        A job file; a SIP table, a TEM-FAST file or both; or a survey, whose decay curves are then fitted one by one.
    layers
        How many layers, for data that come without any. By default the data decide.
    model
        A file whose [[layers]] to start from, written as in a job.
    fix
        A value to keep, such as c=0.5 in every layer or thickness1=3 in one. May be repeated.
    error
        The error of every value in per cent, in place of every other estimate.
    resolution
        Fit nothing: say what the measurements would resolve if the layers were true, as for a job with no values.
    synthetic
        A folder in which to write the data that the layers would give, with a job that reads them.
    seed
        Add noise of the size of the errors to synthetic data, drawn with this seed.
    into
        A project in which to store the data and the result. A project that is the source keeps them anyway.
    output
        A folder for the pictures and tables.
    """
    from fieldkit.formats.output_file import check_result_folder
    from fieldkit.workflows.studies import ColeColeSettings, DataChoice, study_for

    changes = style_changes(style)
    if output:
        check_result_folder(output, ())
    given, choice = source_of(source, options), DataChoice(**vars(data or DataOptions()))
    settings = ColeColeSettings(layers, model, fix or (), fraction(error), resolution, synthetic, seed, choice)
    with progress_bar(tr("Inverting")) as progress:
        done = study_for(given, settings, name=name, into=into, progress=progress)
    read = done.survey.warnings if done.survey else ()
    show_result(
        done.outcome, given, as_json, warnings=read, folder=output, written=done.files, style=changes, of_survey=False
    )
