"""Which dates make a series, when each was measured, and in what order they come."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.ert.timelapse.matching import numbers_in
from fieldkit.ert.timelapse.series import Spool
from fieldkit.formats.databases import project_path
from fieldkit.formats.decoding.dates import times_in_names
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.notices import Notice, message_of
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.survey import Survey
from fieldkit.workflows.sources import Source
from fieldkit.workflows.timelapse.keeping import mark_of

if TYPE_CHECKING:
    from fieldkit.project import Basis, Project

When: TypeAlias = str | float | date
# Surveys are of one line if each has this share of its electrodes where the other has one.
_SAME_ELECTRODES = 0.75
# A file may be named for the day on which it was begun or fetched.
_NAME_AND_CLOCK_SECONDS = 2 * 86400
_SAME_SECONDS = 1.0


@dataclass(eq=False)
class ListedDate:
    """A date before it is inverted. Its survey is read once, and then waits on the disk."""

    name: str
    source: Callable[[], Source]
    spool: Spool
    time: float | None = None
    mark: str = ""
    basis: "Basis | None" = None
    failure: str | None = None
    is_empty: bool = False
    other_name: str = ""
    notices: list[str] = field(default_factory=list)

    def load(self) -> Survey | None:
        """Return the survey, or None with a `failure`."""
        if self in self.spool:
            survey: Survey = self.spool[self]
            return survey
        try:
            survey = (source := self.source()).load()
        except UsageError:
            raise
        except FieldkitError as error:
            self.failure = message_of(error)
            return None
        self.spool[self], self.mark, self.basis = survey, mark_of(survey), source.basis
        self.is_empty, self.other_name = not len(survey.readings), survey.runs[0]
        if self.time is None and len(times := survey.readings.time[np.isfinite(survey.readings.time)]):
            self.time = float(times.min())
        return survey


def file_entries(
    sources: Sequence[AnyPath | Survey], notes: FieldNotes, columns: str | Sequence[str]
) -> tuple[list[ListedDate], list[str]]:
    """Return the dates of files, folders and surveys in memory, and what was passed over."""
    origins, passed_over, spool = list[Path | Survey](), list[str](), Spool()
    for given in sources:
        if isinstance(given, Survey):
            origins.append(given)
            continue
        if project_path([Path(given)]):
            raise UsageError(Notice("timelapse.project-alone"))
        files, others = _in_folder(Path(given)) if Path(given).is_dir() else ([Path(given)], [])
        origins += files
        passed_over += others
    names = [str(one) if isinstance(one, Path) else one.name or str(at) for at, one in enumerate(origins, 1)]
    entries = []
    for at, (origin, name) in enumerate(zip(origins, names, strict=True)):
        source = partial(Source, origin, notes=notes.for_file(at, names), columns=columns)
        is_file = isinstance(origin, Path)
        entries.append(ListedDate(Path(name).stem if is_file else name, source, spool, other_name=name * is_file))
    paths = [entry.other_name for entry in entries]
    if len({entry.name for entry in entries}) < len(entries):
        for entry in entries:
            entry.name = "/".join(Path(entry.other_name).parts[-2:]) or entry.name
    for entry, path in zip(entries, paths, strict=True):
        entry.load()
        entry.other_name = Path(path).parent.name
    return entries, [Notice("timelapse.passed-over", names=passed_over)] * bool(passed_over)


def _in_folder(folder: Path) -> tuple[list[Path], list[str]]:
    """Return the files that were meant to hold readings, and the names of other files."""
    from fieldkit.workflows.batch.lines import list_lines, what_else

    kinds = {line.path: what_else(line.path) for line in list_lines([folder])}
    others = [path.name for path, kind in kinds.items() if kind and kind.code not in ("batch.hidden", "batch.folder")]
    return [path for path, kind in kinds.items() if kind is None], others


def names_in_series(project: "Project", survey: str | None) -> tuple[list[str], list[str]]:
    """Return the surveys that are listed, or those on the electrodes of this one or the latest; and the others."""
    names, given = project.survey_names(), Source(project, survey).survey_names(project)
    if len(given) > 1:
        return [project.survey(name, with_readings=False).name for name in given], []
    anchor = project.survey(given[0] if given else None, with_readings=False).electrodes
    alike = {name: same_line(anchor, project.survey(name, with_readings=False).electrodes) for name in names}
    return [name for name in names if alike[name]], [name for name in names if not alike[name]]


def same_line(ours: Electrodes, theirs: Electrodes) -> bool:
    found = np.count_nonzero(numbers_in(ours, theirs) > 0)
    return bool(found >= _SAME_ELECTRODES * max((~ours.remote).sum(), (~theirs.remote).sum()))


def set_times(entries: Sequence[ListedDate], given: Sequence[When] | str | None) -> list[str]:
    """Take the times that are given, or else let a date in a name stand in for the console's clock or correct it."""
    if given is not None:
        listed = [word.strip() for word in given.split(",")] if isinstance(given, str) else list(given)
        if len(listed) != len(entries):
            raise UsageError(Notice("timelapse.times-count", times=len(listed), dates=len(entries)))
        times, warnings = times_in_names([one if isinstance(one, str) else "" for one in listed])
        for entry, one, read in zip(entries, listed, times.tolist(), strict=True):
            entry.time = read if isinstance(one, str) else _seconds(one)
            if not 0 <= entry.time < 7e9:
                raise UsageError(Notice("timelapse.not-a-time", text=str(one)))
        return list(warnings)
    times, warnings = times_in_names([f"{entry.name} / {entry.other_name}" for entry in entries])
    clocks = np.sort([entry.time for entry in entries if entry.time is not None])
    # Dates that were made from one file all carry its clock.
    is_stuck = bool(len(clocks) > 1 and np.ptp(clocks) < _SAME_SECONDS)
    if np.isfinite(times).sum() > 1 and np.nanmax(times) == np.nanmin(times) and not is_stuck:
        return []
    used = overruled = False
    for entry, named in zip(entries, times.tolist(), strict=True):
        if np.isfinite(named) and (entry.time is None or is_stuck or abs(named - entry.time) > _NAME_AND_CLOCK_SECONDS):
            entry.time, used, overruled = named, True, overruled or entry.time is not None
    return [*(warnings if used else ()), *([Notice("timelapse.name-over-clock")] * overruled)]


def _seconds(when: float | date) -> float:
    if isinstance(when, datetime):
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    return datetime(when.year, when.month, when.day, tzinfo=UTC).timestamp() if isinstance(when, date) else float(when)


def in_order(entries: list[ListedDate], by_time: bool, baseline: str | None) -> tuple[list[ListedDate], list[str]]:
    """Sort by time if that is wanted and every date that was read has one. A chosen baseline comes first."""
    timed, warnings = [entry for entry in entries if entry.time is not None], list[str]()
    if by_time and all(entry.time is not None or entry.failure for entry in entries):
        ordered = iter(sorted(timed, key=lambda entry: entry.time or 0))
        entries = [entry if entry.time is None else next(ordered) for entry in entries]
    elif late := next((two for one, two in pairwise(timed) if (two.time or 0) < (one.time or 0)), None):
        warnings.append(Notice("timelapse.out-of-order", name=late.name))
    if baseline is not None:
        wanted = {baseline.strip().casefold(), Path(baseline).stem.casefold()}
        if not (first := next((entry for entry in entries if entry.name.casefold() in wanted), None)):
            raise InputError(Notice("timelapse.no-such-date", name=baseline, known=[one.name for one in entries]))
        entries = [first, *(entry for entry in entries if entry is not first)]
    return entries, warnings
