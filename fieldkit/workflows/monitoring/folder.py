"""Dates from a folder, in which a console that runs by itself drops its files.

What was taken is recorded with each date's survey, so a file counts once however it is copied or the monitor is killed.
"""

import hashlib
import json
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.acquisition.origin import Origin, origins
from fieldkit.acquisition.timetable import LaptopClock, Wait, dates_passed
from fieldkit.console import ConsoleUrl, Operator
from fieldkit.errors import FieldkitError, InputError, UsageError
from fieldkit.formats.export_folder import SETTLE_S, ends_whole, folder_named, may_be_export, positive_seconds
from fieldkit.formats.instruments.instrument import BATTERY
from fieldkit.formats.reading import read
from fieldkit.notices import Notice
from fieldkit.project.monitoring import Journal, survey_metadata
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.placing import is_placed
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Ints
from fieldkit.workflows.measuring import Follow
from fieldkit.workflows.monitoring.dates import Taken, date_name

_TAKEN = "taken"
_NEAR_IN_SPACINGS = 0.2
# Judged, not fitted: a date may lose a few readings, and a few may be taken twice.
_NEARLY_ALL = 0.8
_LONGEST_STALL_S = 600.0

_Stamp = tuple[str, int, int]


@dataclass
class _Arrival:
    """One state of a file. `time` and `whole` are known once it has been read."""

    since: float
    time: float | None = None
    whole: bool = False
    done: bool = False


class FolderDates:
    """Takes each file as it settles. `every` only says when a date counts as missed."""

    run = None

    def __init__(self, journal: Journal, url: ConsoleUrl, operator: Operator, every: float, wait: Wait) -> None:
        if not url.target:
            raise UsageError(Notice("folder.needs-folder"))
        url.allow_only(["console", "remotes", "settle", "timeout"])
        self._journal, self._project, self._operator, self._every = journal, journal.project, operator, every
        self._folder, self._settle = folder_named(url.target), url.option("settle", positive_seconds, SETTLE_S)
        self._files: dict[_Stamp, _Arrival] = {}
        self._taken: dict[str, tuple[int, str]] = {}
        self._layout: Electrodes | None = None
        self._expected = 0
        self.clock = LaptopClock(wait)

    def begin(self) -> None:
        state, now, latest = self._journal.state, self.clock.now(), _latest_date(self._journal)
        if not (state.dates or self._folder.is_dir()):
            raise InputError(Notice("monitor.no-folder", folder=self._folder))
        if state.origin == Origin.SIMULATED or (
            state.plan and Origin.SIMULATED in origins(self._project.survey(state.plan, with_readings=False))
        ):
            raise InputError(Notice("monitor.mixed", survey=state.plan))
        for name, about in survey_metadata(self._project):
            with suppress(KeyError, TypeError, ValueError):
                digest, rows, stamp = json.loads(about[_TAKEN])
                self._taken[digest] = int(rows), name
                self._files[tuple(stamp)] = _Arrival(0.0, done=True)
        if latest:
            self._expect(self._project.survey(latest))
        elif state.plan and (plan := self._project.plan(state.plan)) is not None:
            self._layout, self._expected = plan.electrodes, len(np.unique(repeat_key(plan.abmn)))
        self._journal.update(
            every=self._every, began=state.began or now, due=now + self._every, origin=Origin.REAL.value
        )

    def pass_over_late(self) -> None:
        """A file is taken however late it comes."""

    def _expect(self, survey: Survey) -> None:
        self._layout, self._expected = survey.electrodes, len(np.unique(repeat_key(survey.readings.abmn)))

    def take(self, follow: Follow, heed_stop: Callable[[], None]) -> Taken:
        """Wait for a file with a new date, or until one is overdue."""
        while not (state := self._journal.state).pending:
            heed_stop()
            trouble = Notice("monitor.no-file", folder=self._folder)
            try:
                if self._store_earliest(heed_stop):
                    continue
            except OSError as error:
                trouble = Notice("monitor.folder-away", folder=self._folder, cause=error.strerror or str(error))
            passed = dates_passed(state.due, self.clock.now(), self._every)
            if passed and all(file.done or file.time is not None for file in self._files.values()):
                self._journal.update(due=state.due + passed * self._every)
                if passed > 0:
                    return Taken(state.due, passed, trouble)
            self.clock.wait(self._settle / 2)
        return Taken(state.pending_since)

    def _store_earliest(self, heed_stop: Callable[[], None]) -> bool:
        """Store the earliest date that is ready, and return whether there was one."""
        now, before, found = self.clock.elapsed(), self._files, {}
        for path in sorted(self._folder.iterdir()):
            with suppress(OSError):  # It was renamed as its copy ended.
                status = path.stat()
                stamp = (path.name, status.st_size, status.st_mtime_ns)
                found[stamp] = before.get(stamp) or _Arrival(now, done=not may_be_export(path))
        self._files = found
        waiting = {stamp: file for stamp, file in found.items() if not file.done}
        for stamp, file in waiting.items():
            if file.time is None and now - file.since >= self._settle:
                heed_stop()
                self._examine(stamp, file)
        known = sorted((file.time, stamp) for stamp, file in waiting.items() if file.time is not None and not file.done)
        # Files that are copied in together are put in order first, unless one of them never settles.
        unsettled = any(file.time is None and not file.done for file in waiting.values())
        if not known or (unsettled and now - found[known[0][1]].since < 3 * self._settle):
            return False
        file = found[stamp := known[0][1]]
        # One that lacks readings may still be written to, unless a later one has come.
        patience = max(min(self._every / 2, _LONGEST_STALL_S), 3 * self._settle)
        if not (file.whole or len(known) > 1 or now - file.since >= patience):
            return False
        self._examine(stamp, file, store=True)
        return True

    def _examine(self, stamp: _Stamp, file: _Arrival, store: bool = False) -> None:
        path = self._folder / stamp[0]
        try:
            whole = read(path)
            start, earlier = self._known_rows(whole)
            # A file that lacks readings and stops in mid-row may have lost digits.
            if 1 < len(whole.readings) - start < self._expected and not ends_whole(path, whole):
                whole = whole.take(slice(-1))
            if start == len(whole.readings):
                file.done = True
                self._operator.tell(Notice("folder.stored-before", file=path.name))
                return
            end = start + _first_date(whole.readings.abmn[start:])
            survey = self._on_layout(whole.take(slice(start, end)))
        except (FieldkitError, OSError) as error:
            # Windows keeps a file locked while it is copied.
            file.done = not isinstance(error if isinstance(error, OSError) else error.__cause__, OSError)
            file.since, file.time = self.clock.elapsed(), None
            if file.done:
                self._operator.tell(Notice("folder.not-used", file=path.name, cause=error))
            return
        times = survey.readings.time[np.isfinite(survey.readings.time)]
        file.time = float(times.min()) if times.size else stamp[2] / 1e9
        keys = repeat_key(survey.readings.abmn)
        file.whole = len(np.unique(keys)) >= self._expected or end < len(whole.readings)
        if not store:
            return
        if not times.size:
            survey = replace(survey, readings=replace(survey.readings, time=np.full(len(keys), file.time)))
        digest, is_last = _digest(whole, end), end == len(whole.readings)
        about = {**survey.metadata, "file": path.name, _TAKEN: json.dumps([digest, end, stamp if is_last else ()])}
        if not is_last:  # What the battery gave at the end of a whole memory says nothing of its earlier dates.
            about.pop(BATTERY, None)
        if not (earlier and self._continue(earlier, survey, about[_TAKEN])):
            survey = replace(survey, name=date_name(file.time, self._every), metadata=about)
            earlier = self._journal.add_date(survey, file.time, due=time.time() + self._every)
            self._expect(survey)
        self._taken[digest] = end, earlier
        file.time, file.done = None, is_last

    def _continue(self, name: str, rest: Survey, taken: str) -> bool:
        """Add the rest of a file to the date that was stored from its beginning, if that date lacks these readings."""
        stored = self._project.survey(name)
        repeated = np.isin(repeat_key(rest.readings.abmn), repeat_key(stored.readings.abmn))
        if repeated.mean() > 1 - _NEARLY_ALL or len(stored.electrodes) != len(rest.electrodes):
            return False
        with self._project.recording(name) as recording, self._project.together():
            recording.append(rest.readings)
            recording.describe(**{_TAKEN: taken})
        self._operator.tell(Notice("project.extended", count=len(rest.readings), source=name))
        return True

    def _known_rows(self, whole: Survey) -> tuple[int, str]:
        """A console often dumps its whole memory. Return how many first rows are stored, and the last date of them."""
        for rows in sorted({rows for rows, _ in self._taken.values() if rows <= len(whole.readings)}, reverse=True):
            if known := self._taken.get(_digest(whole, rows)):
                return known
        return 0, ""

    def _on_layout(self, survey: Survey) -> Survey:
        """Give a file the electrodes of the plan, which knows their heights. Refuse one from another line."""
        if self._layout is None:
            return survey
        numbers = _numbers_on(self._layout, survey)
        if numbers is not None:
            if survey.relief and not np.nan_to_num(self._layout.positions[:, 2]).any():
                return survey
            readings = replace(survey.readings, abmn=numbers[survey.readings.abmn])
            return replace(
                survey,
                electrodes=self._layout,
                readings=readings,
                contacts=_contacts(survey, numbers, len(self._layout)),
            )
        if (
            self._journal.state.dates
            and _numbers_on(survey.electrodes, Survey(self._layout, survey.readings.take(slice(0)))) is None
        ):
            raise InputError(Notice("monitor.other-electrodes"))
        return survey if self._journal.state.dates else survey.warn(Notice("monitor.not-the-plan"))


def _latest_date(journal: Journal) -> str:
    """Name the latest date that was stored."""
    return journal.state.pending or next(
        (date.name for date in reversed(journal.state.recent) if date.name), journal.state.reference
    )


def _first_date(abmn: Ints) -> int:
    """Count the rows up to where nearly the whole sequence begins again."""
    keys = repeat_key(abmn)
    _, firsts = np.unique(keys, return_index=True)
    for row in np.flatnonzero(keys == keys[0])[1:].tolist():
        # Only a new date goes on as the file began. A reading that was taken again does not.
        run = min(len(keys) - row, row, 8)
        if run > 2 and np.mean(firsts < row) >= _NEARLY_ALL and np.isin(keys[row : row + run], keys[: 2 * run]).all():
            return row
    return len(keys)


def _numbers_on(layout: Electrodes, survey: Survey) -> Ints | None:
    """Return an array that turns a survey's electrode numbers into the layout's, or None if one in use is not there."""
    from scipy.spatial import KDTree

    theirs, used = survey.electrodes, survey.in_use & ~survey.electrodes.remote
    ours = np.flatnonzero(~layout.remote)
    numbers = np.zeros(len(theirs) + 1, dtype=np.int32)
    if not (is_placed(theirs) and is_placed(layout)):
        rows = np.flatnonzero(used)
        numbers[rows + 1] = rows + 1
        return None if theirs.labels != layout.labels or numbers.max() > len(layout) else numbers
    axes = 3 if layout.buried.any() or len(np.unique(layout.positions[ours, :2], axis=0)) < len(ours) else 2
    tree = KDTree(places := np.nan_to_num(layout.positions[ours, :axes]))
    distance, nearest = tree.query(np.nan_to_num(theirs.positions[used, :axes]))
    numbers[1:][used] = ours[nearest] + 1
    # Surveyed remotes keep their order: the current one, then the potential one.
    for own, planned in zip(np.flatnonzero(theirs.remote), np.flatnonzero(layout.remote), strict=False):
        numbers[own + 1] = planned + 1
    return numbers if distance.max(initial=0) <= _NEAR_IN_SPACINGS * tree.query(places, k=2)[0][:, 1].min() else None


def _contacts(survey: Survey, numbers: Ints, count: int) -> np.ndarray | None:
    if survey.contacts is None:
        return None
    contacts = np.full(count + 1, math.nan)
    contacts[numbers[1:]] = survey.contacts
    return contacts[1:]


def _digest(survey: Survey, rows: int) -> str:
    """Identify the first rows by their values and times, however the file is named or saved."""
    readings = survey.readings
    values = np.column_stack([readings.resistance[:rows].astype(np.float32), readings.time[:rows].round()])
    return hashlib.sha256(np.nan_to_num(values).tobytes()).hexdigest()[:32]
