"""Making a series from its dates: find the baseline, reuse what is kept, invert the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.timelapse.baseline import invert_baseline, would_bridge
from fieldkit.ert.timelapse.dates import DateChange, of_baseline, with_change
from fieldkit.ert.timelapse.series import CellChange, SeriesDate, Spool, TimeLapse
from fieldkit.ert.timelapse.smoothing import smoothing_weights
from fieldkit.notices import Notice, message_of
from fieldkit.survey.temperature import GroundTemperature, ln_resistivity_factor
from fieldkit.survey.types import Floats, Progress
from fieldkit.workflows.timelapse.keeping import Keeper, StoredBaseline, StoredDate
from fieldkit.workflows.timelapse.listing import ListedDate
from fieldkit.workflows.timelapse.workers import DateWorkers

_HELPERS = 2
_DAY = 86400.0
_NO_WARMING = np.empty((2, 0))


@dataclass(frozen=True)
class TemperatureCorrection:
    """What takes the effect of temperature out of a change."""

    table: GroundTemperature
    coefficient: float

    def warming(self, baseline: ListedDate, entry: ListedDate) -> Floats:
        """Return depths and the change in ln rho there, or nothing and a notice if the table does not reach a date."""
        before, now = (self.table.profile(np.nan if one.time is None else one.time) for one in (baseline, entry))
        if not len(before[0]):
            raise InputError(Notice("timelapse.baseline-has-no-temperature", name=baseline.name))
        if not len(now[0]):
            entry.notices.append(Notice("timelapse.no-temperature"))
            return _NO_WARMING
        if min(before[1].min(), now[1].min()) < 0:
            entry.notices.append(Notice("timelapse.frozen"))
        depths = np.union1d(before[0], now[0])
        first, last = (ln_resistivity_factor(np.interp(depths, *one), self.coefficient) for one in (before, now))
        return np.array([depths, last - first])


class SeriesBuilder:
    """Takes the dates in order, the baseline first."""

    baseline: StoredBaseline

    def __init__(self, entries: Sequence[ListedDate], keeper: Keeper) -> None:
        self._entries, self._keeper, self._spool = entries, keeper, Spool()
        self._dates: dict[ListedDate, SeriesDate] = {}
        self._first = 0

    @property
    def later(self) -> Sequence[ListedDate]:
        return self._entries[self._first + 1 :]

    def find_baseline(self, settings: ImageSettings, is_chosen: bool = False) -> None:
        """Take the first date that can be inverted, unless it was chosen."""
        for self._first, entry in enumerate(self._entries[: 1 if is_chosen else None]):  # noqa: B020
            kept = None if entry.failure else self._keeper.get(StoredBaseline, entry.name, entry.mark)
            if kept and kept.reference.settings == settings and self._helpers_stand(kept):
                return self.start_from(kept)
            if made := self._inverted_baseline(entry, settings):
                self._keeper.put(made, entry.name, entry.mark, entry.basis)
                return self.start_from(made, reused=False)
        first = self._entries[0]
        raise InputError(Notice("timelapse.no-baseline", name=first.name, cause=first.failure))

    def start_from(self, baseline: StoredBaseline, reused: bool = True) -> None:
        self.baseline = baseline
        self._add(self._entries[self._first], baseline.own, reused)

    def _helpers_stand(self, kept: StoredBaseline) -> bool:
        """A baseline that lacked readings rests on other dates too. One that was alone may now have some to rest on."""
        if not kept.helpers:
            return not any(self._may_help(kept, entry) for entry in self.later[:_HELPERS])
        if not any(getattr(one, "code", "") == "timelapse.bridged" for one in kept.image.warnings):
            return True
        marks = dict(kept.helpers)
        return all(entry.load() and entry.mark == marks[entry.name] for entry in self.later if entry.name in marks)

    def _may_help(self, kept: StoredBaseline, entry: ListedDate) -> bool:
        if self._keeper.get(StoredDate, entry.name, entry.mark) or not (survey := entry.load()):
            return False
        return would_bridge(kept.reference, survey)

    def _inverted_baseline(self, entry: ListedDate, settings: ImageSettings) -> StoredBaseline | None:
        if (survey := entry.load()) is None:
            return None
        helpers = list(islice(((one, loaded) for one in self.later if (loaded := one.load())), _HELPERS))
        following = [replace(loaded, name=one.name) for one, loaded in helpers]
        try:
            image, reference, prepared = invert_baseline(replace(survey, name=entry.name), settings, following)
        except InputError as error:
            entry.failure = message_of(error)
            return None
        marks = tuple((one.name, one.mark) for one, _ in helpers)
        return StoredBaseline(image, reference, self._timed(entry, of_baseline(image, reference, prepared)), marks)

    def reuse(self, entry: ListedDate, warming: Floats | None = None) -> bool:
        """Take a date as it is kept, if that was made from this baseline and with this effect of temperature."""
        kept = None if entry.failure else self._keeper.get(StoredDate, entry.name, entry.mark)
        if not kept or kept.own.reference != self.baseline.reference.key:
            return False
        if warming is not None and not np.array_equal(kept.own.warming, warming):
            return False
        self._add(entry, kept.own, reused=True)
        return True

    def invert(
        self,
        entries: Sequence[ListedDate],
        correction: TemperatureCorrection | None,
        workers: DateWorkers,
        progress: Progress | None,
    ) -> None:
        first, waiting = self._entries[self._first], []
        for entry in entries:
            warming = correction.warming(first, entry) if correction else _NO_WARMING
            if not self.reuse(entry, warming) and entry.load():
                waiting.append((entry, warming))
        tasks = ((self.baseline.reference, entry.load(), warming) for entry, warming in waiting)
        for done, ((entry, _), outcome) in enumerate(
            zip(waiting, workers.results(tasks, len(waiting)), strict=True), 1
        ):
            if isinstance(outcome, DateChange):
                self._keeper.put(
                    StoredDate(self._timed(entry, outcome), first.name), entry.name, entry.mark, entry.basis
                )
                self._add(entry, outcome, reused=False)
            else:
                entry.failure = outcome
            if progress:
                progress(done, len(waiting))

    @staticmethod
    def _timed(entry: ListedDate, own: DateChange) -> DateChange:
        return replace(own, date=replace(own.date, time=entry.time))

    def _step(self, entry: ListedDate) -> int:
        return max(0, self._entries.index(entry) - self._first + 1)

    def _add(self, entry: ListedDate, own: DateChange, reused: bool) -> None:
        step, time = self._step(entry), own.date.time if entry.time is None else entry.time
        # Dates say much the same things, and each is held once.
        said = next(reversed(self._dates.values()), own.date).notices
        notices = tuple(said[said.index(one)] if one in said else one for one in (*own.date.notices, *entry.notices))
        date = replace(own.date, name=entry.name, step=step, time=time, reused=reused, notices=notices)
        self._dates[entry], self._spool["record", step] = date, replace(own, date=date)
        self._spool["change", step], self._spool["electrodes", step] = (
            own.cells(self.baseline.reference),
            own.electrodes,
        )

    def smooth(self, days: float) -> Iterator[str]:
        """Smooth each date's change with its neighbours', and judge its readings against that."""
        entries, dates, reference = list(self._dates), list(self._dates.values()), self.baseline.reference
        times = np.array([np.nan if date.time is None else date.time / _DAY for date in dates])
        if np.isnan(times).any():
            times = np.array([date.step for date in dates], float)
            yield Notice("timelapse.smoothed-by-steps")
        noise = np.array([date.noise_percent or np.nan for date in dates])
        noise[0] = np.nanmedian(noise) if len(noise) > 1 else 1
        for entry, date, time in list(zip(entries, dates, times, strict=True))[1:]:
            change, uncertainty = np.zeros(len(reference.model)), np.zeros(reference.shown.shape)
            near, weights = smoothing_weights(times, noise, time, days)
            own: DateChange = self._spool["record", date.step]
            for row, weight in zip(near, weights, strict=True):
                other = self._spool["record", dates[row].step]
                change += weight * other.change.astype(float)
                # The dates share the baseline's noise and the limits of resolution, so these do not average away.
                uncertainty += abs(weight) * (other if row else own).uncertainty.astype(float)
            self._spool["change", date.step] = CellChange(change[reference.shown], uncertainty)
            self._dates[entry] = with_change(reference, own, change)

    def result(self, warnings: Sequence[str] = (), entries: Sequence[ListedDate] | None = None) -> TimeLapse:
        """Return the dates that were inverted or that failed: all, or the baseline and these."""
        listed = self._entries if entries is None else dict.fromkeys([self._entries[self._first], *entries])
        dates = tuple(
            self._dates.get(entry) or SeriesDate(entry.name, self._step(entry), entry.time, failure=entry.failure)
            for entry in listed
            if entry in self._dates or entry.failure
        )
        return TimeLapse(self.baseline.image, dates, self._spool, (*warnings, *self._keeper.warnings))
