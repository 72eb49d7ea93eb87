"""The entry points: a whole series, one more date of a project's series, and a look at what a project holds."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.slicing import Numbers, Slicing
from fieldkit.ert.timelapse.series import Spool, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.formats.ground_files import paths_of
from fieldkit.formats.output_file import check_result_folder
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.style import Style
from fieldkit.survey.survey import Survey
from fieldkit.survey.temperature import TEMPERATURE_COEFFICIENT, GroundTemperature
from fieldkit.survey.types import Progress
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import style_for
from fieldkit.workflows.timelapse.building import SeriesBuilder, TemperatureCorrection
from fieldkit.workflows.timelapse.keeping import FolderKeeper, Keeper, ProjectKeeper, StoredBaseline, StoredDate
from fieldkit.workflows.timelapse.listing import ListedDate, When, file_entries, in_order, names_in_series, set_times
from fieldkit.workflows.timelapse.saving import SERIES_FILES, save_timelapse
from fieldkit.workflows.timelapse.workers import DateWorkers

if TYPE_CHECKING:
    from fieldkit.project import Project


def timelapse(
    *sources: "AnyPath | Survey | Project",
    output: AnyPath | None = None,
    survey: str | None = None,
    baseline: str | None = None,
    times: Sequence[When] | str | None = None,
    zones: Sequence[Zone | str] = (),
    time_smoothing: float | None = None,
    temperature: AnyPath | GroundTemperature | None = None,
    temperature_coefficient: float = TEMPERATURE_COEFFICIENT,
    error: float | None = None,
    keep_all: bool = False,
    leave_out: Sequence[int] = (),
    notes: FieldNotes | None = None,
    columns: str | Sequence[str] = (),
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    style: Style | None = None,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    cuts: Iterable[Numbers] = (),
) -> TimeLapse:
    """Image the change on each date since a baseline. Dates that a project or `output` keeps are not inverted again.

    Parameters
    ----------
    sources
        Data files or surveys, one a date and in order; or a folder of such files; or one project.
    output
        A folder for the results.
    survey
        In a project: one date of the series, by default the latest survey, or all of them, as in "a,b,c".
    baseline
        The name of the date to compare with. By default, the first that can be inverted.
    times
        One for each date, as text, a `datetime` or seconds since 1970, in place of those in the files or their names.
    zones
        Those whose history goes into `output`.
    time_smoothing
        Smooth the change over so many days on either side.
    temperature, temperature_coefficient
        A table of the ground's temperature, whose effect is taken out; and the rise of conductivity for each °C.
    error, keep_all, leave_out
        As for `invert`. The noise of the ratios comes from the ratios, and the errors only bound it.
    notes, columns
        `FieldNotes` for every date, or for the file that a note names; and the unnamed columns of an R2 file.
    jobs, executor
        As for `invert_many`. By default, only a long series uses other processes.
    progress
        Called with the number of dates that have been inverted, and the number to invert.
    style, slice_depths, slice_elevations, cuts
        For the figures in `output`, as for `save_picture`. By default the style is the project's.

    Returns
    -------
    TimeLapse
        A date that cannot be read or inverted is there with its `failure`.

    Examples
    --------
    >>> series = fieldkit.timelapse("may.dat", "june.dat", "july.dat")  # doctest: +SKIP
    >>> series.change(3).percent.min(), series.history("18,26,1,3")["change_percent"]  # doctest: +SKIP
    """
    check_arguments(
        error=error, jobs=jobs, time_smoothing=time_smoothing, temperature_coefficient=temperature_coefficient
    )
    if not sources:
        raise UsageError(Notice("workflows.no-source"))
    marked = [Zone.parse(zone) if isinstance(zone, str) else zone for zone in zones]
    slicing = Slicing.of(slice_depths, slice_elevations, cuts)
    folder, notes = None if output is None else Path(output), notes or FieldNotes()
    if folder:
        inputs = [Path(one) for one in (*sources, temperature) if isinstance(one, str | Path)]
        check_result_folder(folder, SERIES_FILES, *inputs, *paths_of(notes.topography))
    correction, warnings = _correction(temperature, temperature_coefficient)
    keeper = FolderKeeper(folder) if folder else Keeper()
    whole = Source(sources[0], survey, notes, columns)
    with ExitStack() as stack:
        if project := stack.enter_context(whole.project()) if len(sources) == 1 else None:
            names, others = names_in_series(project, survey)
            keeper = keeper if whole.has_notes else ProjectKeeper(project)
            entries = _project_entries(replace(whole, origin=project), names, keeper)
            warnings += [Notice("timelapse.other-lines", names=others, name=names[-1])] * bool(others)
            by_time = len(whole.survey_names(project)) < 2
        elif survey is not None:
            raise UsageError(Notice("workflows.survey-of-files"))
        else:
            given: Any = sources
            if not all(isinstance(one, Survey | str | PathLike) for one in sources):
                raise UsageError(Notice("timelapse.project-alone"))
            entries, passed_over = file_entries(given, notes, columns)
            warnings += passed_over
            by_time = any(not isinstance(one, Survey) and Path(one).is_dir() for one in given)
        if not entries:
            raise InputError(Notice("timelapse.no-dates"))
        warnings += set_times(entries, times)
        entries, disordered = in_order(entries, by_time, baseline)
        builder = SeriesBuilder(entries, keeper)
        builder.find_baseline(_settings(error, keep_all, leave_out), is_chosen=baseline is not None)
        for zone in marked:
            zone.weights(builder.baseline.image)
        workers = stack.enter_context(DateWorkers(executor, jobs))
        builder.invert(builder.later, correction, workers, progress)
        warnings += [*disordered, *workers.warnings, *(builder.smooth(time_smoothing) if time_smoothing else ())]
    series = builder.result(warnings + [Notice("timelapse.one-date")] * (len(entries) == 1))
    if not folder:
        return series
    if style is None:
        site = whole if project else None
        style = style_for(site, series.baseline.name if project else None, results=[series.baseline])
    said = slicing.warnings(series.baseline)
    files = save_timelapse(series, folder, marked, style, slicing, said.extend)
    return replace(series, files=files, warnings=(*series.warnings, *dict.fromkeys(said)))


def add_date(
    project: "AnyPath | Project",
    survey: str | None = None,
    *,
    baseline: str | None = None,
    temperature: AnyPath | GroundTemperature | None = None,
    temperature_coefficient: float = TEMPERATURE_COEFFICIENT,
) -> TimeLapse:
    """Invert one survey of a project as a date of its series, and store it. No other date is inverted again.

    Parameters
    ----------
    project, survey
        By default, the latest survey.
    baseline
        By default, that of the stored series on these electrodes, or else the first survey on them.
    temperature, temperature_coefficient
        As for `timelapse`.

    Returns
    -------
    TimeLapse
        Its dates are the baseline and, last, this one, which may have a `failure`. Having no baseline is an error.

    Examples
    --------
    >>> fieldkit.add_date("site.fieldkit", "june").dates[-1].fitted  # doctest: +SKIP
    """
    check_arguments(temperature_coefficient=temperature_coefficient)
    correction, warnings = _correction(temperature, temperature_coefficient)
    with _opened(project) as opened:
        name, keeper = opened.survey(survey, with_readings=False).name, ProjectKeeper(opened)
        names, spool = names_in_series(opened, name)[0], Spool()
        first, kept = _stored_baseline(opened, names, only_current=False)
        entries = [ListedDate(one, partial(Source, opened, one), spool) for one in names]
        own = entries[names.index(name)]
        entries = in_order(entries, False, baseline or first)[0]
        for entry in (ends := list(dict.fromkeys([entries[0], own]))):
            entry.load()
        set_times(ends, None)
        builder = SeriesBuilder(entries[: entries.index(own) + 1], keeper)
        builder.find_baseline(kept.reference.settings if kept else _settings(), is_chosen=baseline is not None)
        with DateWorkers(None, 1) as workers:
            builder.invert(builder.later[-1:], correction, workers, None)
    return builder.result(warnings, [own])


def stored_timelapse(project: "AnyPath | Project", survey: str | None = None) -> TimeLapse | None:
    """Return the series that a project holds. This never inverts and never writes.

    Parameters
    ----------
    project, survey
        As for `timelapse`.

    Returns
    -------
    TimeLapse or None
        The dates that are stored and current, or None if the baseline is not.

    Examples
    --------
    >>> [date.chi2 for date in fieldkit.stored_timelapse("site.fieldkit").dates]  # doctest: +SKIP
    """
    with _opened(project) as opened:
        names, spool = names_in_series(opened, survey)[0] if opened.survey_names() else [], Spool()
        first, kept = _stored_baseline(opened, names, only_current=True)
        if kept is None:
            return None
        keeper, entries = ProjectKeeper(opened), []
        for name in names:
            if date := kept if name == first else keeper.get(StoredDate, name, ""):
                entries.append(ListedDate(name, partial(Source, opened, name), spool, date.own.date.time))
        builder = SeriesBuilder(in_order(entries, True, first)[0], keeper)
        builder.start_from(kept)
        for entry in builder.later:
            builder.reuse(entry)
    series = builder.result()
    is_mixed = len({date.corrected for date in series.dates[1:]}) > 1
    return replace(series, warnings=(Notice("timelapse.partly-corrected"),) * is_mixed)


def _settings(error: float | None = None, keep_all: bool = False, leave_out: Sequence[int] = ()) -> ImageSettings:
    return ImageSettings(error, keep_all=keep_all, leave_out=tuple(sorted(set(leave_out))), chargeability=False)


@contextmanager
def _opened(project: "AnyPath | Project") -> Iterator["Project"]:
    from fieldkit.project import Project

    with ExitStack() as stack:
        yield project if isinstance(project, Project) else stack.enter_context(Project.open(project))


def _correction(
    temperature: AnyPath | GroundTemperature | None, coefficient: float
) -> tuple[TemperatureCorrection | None, list[str]]:
    if temperature is None:
        return None, []
    if isinstance(temperature, GroundTemperature):
        return TemperatureCorrection(temperature, coefficient), []
    from fieldkit.formats.temperature_table import read_temperatures

    table, warnings = read_temperatures(temperature)
    return TemperatureCorrection(table, coefficient), list(warnings)


def _project_entries(whole: Source, names: Sequence[str], keeper: Keeper) -> list[ListedDate]:
    """Return the surveys that have readings. A date that is stored and current is not even read."""
    spool = Spool()
    entries = [ListedDate(name, partial(replace, whole, survey=name), spool) for name in names]
    for entry in entries:
        if isinstance(keeper, ProjectKeeper) and (kept := keeper.get(StoredDate, entry.name, "")):
            entry.time = kept.own.date.time
        else:
            entry.load()
    return [entry for entry in entries if not entry.is_empty]


def _stored_baseline(
    project: "Project", names: Sequence[str], only_current: bool
) -> tuple[str | None, StoredBaseline | None]:
    """Return the baseline that was used last on these surveys, with its name."""
    # One of the latest two has a record from the last run: at most one of them was its baseline.
    records = (project.latest_result(name, StoredDate) for name in reversed(names))
    dates = list(islice((date for date in records if date and date.baseline in names), 2))
    for name in [max(dates, key=lambda date: date.made).baseline] if dates else names:
        if project.latest_result(name, StoredBaseline):
            return name, project.latest_result(name, StoredBaseline, only_current)
    return None, None
