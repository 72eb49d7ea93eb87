"""Checking one date, and adding it to the series."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldkit.console import Settings
from fieldkit.errors import FieldkitError
from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.instruments.instrument import BATTERY
from fieldkit.notices import Notice
from fieldkit.project.monitoring import Alert, AlertKind, Journal, MonitoredDate, SomeSurveys
from fieldkit.quality.check import check
from fieldkit.survey.survey import Survey
from fieldkit.workflows.monitoring.alerts import Symptom, faults_of, low_battery, transmitter_output
from fieldkit.workflows.monitoring.dates import Taken, share_measured


class Reviewed(NamedTuple):
    """`judged` are the kinds of alert of which the date can tell, and `changes` are for the monitor's state."""

    date: MonitoredDate
    symptoms: list[Symptom]
    judged: set[AlertKind]
    changes: dict[str, object]


class DateReview:
    def __init__(self, journal: Journal, settings: Settings, zone: Zone | None, threshold: float | None) -> None:
        self._journal, self._project, self._zone, self._threshold = journal, journal.project, zone, threshold
        self._limits = f"{settings.max_voltage} V, {settings.max_current} A"

    def of(self, taken: Taken) -> Reviewed:
        """Review the pending date. To do so twice changes nothing."""
        survey = self._project.survey(self._journal.state.pending)
        quality = check(survey)
        date = MonitoredDate(
            taken.time,
            survey.name,
            readings=len(survey.readings),
            rejected=int(np.count_nonzero(quality.rejected != "")),
            bad_electrodes=quality.bad_electrodes,
            trouble=taken.trouble,
        )
        judged = {AlertKind.ELECTRODE, AlertKind.LINE, AlertKind.MISSED, AlertKind.INVERSION}
        return self._imaged(self._with_output(Reviewed(date, list(faults_of(survey, quality)), judged, {}), survey))

    def _with_output(self, found: Reviewed, survey: Survey) -> Reviewed:
        state = self._journal.state
        if BATTERY in survey.metadata:
            found.judged.add(AlertKind.BATTERY)
        if low := low_battery(survey):
            found.symptoms.append(Symptom(Alert(AlertKind.BATTERY, low)))
        if not state.reference or state.reference_settings != self._limits:
            if np.any(survey.readings.current > 0):
                found.changes.update(reference=survey.name, reference_settings=self._limits)
            return found
        share, is_low = transmitter_output(survey.readings, self._project.survey(state.reference).readings)
        if math.isfinite(share):
            found.judged.add(AlertKind.BATTERY)
        if is_low and not low:
            message = Notice("monitor.battery", share=share, reference=state.reference)
            found.symptoms.append(Symptom(Alert(AlertKind.BATTERY, message)))
        return found._replace(date=replace(found.date, transmitter=share))

    def _imaged(self, found: Reviewed) -> Reviewed:
        from fieldkit.workflows.timelapse.run import add_date

        name, baseline = found.date.name, self._baseline()
        try:
            series = add_date(SomeSurveys(self._project, [baseline, name]), name, baseline=baseline)
            failure = series.dates[-1].failure
        except Exception as error:  # The readings are stored, and the next date may do better.
            failure = error.notice if isinstance(error, FieldkitError) else repr(error)
        if failure is not None:
            trouble = Notice("monitor.not-inverted", name=name, cause=failure)
            found.symptoms.append(Symptom(Alert(AlertKind.INVERSION, trouble)))
            return found._replace(date=replace(found.date, trouble=trouble))
        found.changes["baseline"], fit = baseline, series.dates[-1]
        date = replace(found.date, chi2=math.nan if fit.chi2 is None else fit.chi2, fitted=fit.fitted)
        return found._replace(date=replace(date, zone_change=self._zone_change(series, found)))

    def _baseline(self) -> str:
        """Name the plan's own survey if it was measured to the end, or else the first date that can be inverted."""
        state = self._journal.state
        if state.baseline or state.dates or not state.plan:
            return state.baseline or state.pending
        return state.plan if share_measured(self._project, state.plan) == 1 else state.pending

    def _zone_change(self, series: TimeLapse, found: Reviewed) -> float:
        if self._zone is None:
            return math.nan
        try:
            change = float(series.history(self._zone)["change_percent"][-1]) / 100
        except FieldkitError as error:
            found.symptoms.append(Symptom(Alert(AlertKind.INVERSION, Notice("common.sentences", parts=[error]))))
            return math.nan
        found.judged.add(AlertKind.ZONE)
        if self._threshold and abs(change) >= self._threshold:
            code = "monitor.zone-rose" if change > 0 else "monitor.zone-fell"
            message = Notice(code, change=abs(change), threshold=self._threshold)
            found.symptoms.append(Symptom(Alert(AlertKind.ZONE, message)))
        return change
