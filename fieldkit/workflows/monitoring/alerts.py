"""What a date says about the installation, and when that is news."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.instruments.instrument import BATTERY
from fieldkit.notices import Notice
from fieldkit.project.monitoring import Alert, AlertKind, MonitorState
from fieldkit.quality.check import Quality
from fieldkit.quality.electrodes import poor_contacts
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey

# Judged, not fitted.
_LOW_OUTPUT, _LOW_CURRENT = 0.9, 0.5
_DATES_TO_CLEAR = 3
_BATTERY_VOLTS = 12


@dataclass(frozen=True)
class Symptom:
    """One that is not `sure` was inferred from noisy readings, and counts only if the next date has it too."""

    alert: Alert
    sure: bool = True


def faults_of(survey: Survey, quality: Quality) -> Iterator[Symptom]:
    checked = poor_contacts(survey.contacts)
    for fault in quality.faults:
        kind = AlertKind.ELECTRODE if fault.electrodes else AlertKind.LINE
        message = Notice("acquire.fault-on-line", fault=fault.worded())
        yield Symptom(Alert(kind, message, electrodes=fault.electrodes), bool(checked.keys() & fault.electrodes))


def low_battery(survey: Survey) -> Notice | None:
    """Judge the battery voltage that a console's file reports. It is taken to be of 12 V, or of several in series."""
    if not (volts := number(survey.metadata.get(BATTERY, "")) or math.nan) > 0:
        return None
    nominal = _BATTERY_VOLTS * max(1, round(volts / _BATTERY_VOLTS))
    return Notice("battery.low", volts=volts, nominal=nominal) if volts < _LOW_OUTPUT * nominal else None


def transmitter_output(now: Readings, then: Readings) -> tuple[float, bool]:
    """Return how strongly the transmitter drives, as a share of an earlier date or NaN, and whether that is low.

    Few consoles report their battery. A console regulates its current, its voltage or the received signal, and a
    change of the ground or the contacts leaves that one as it was. Only a weak supply lowers them all. Where the
    voltage is not known, drying contacts look the same, so the fall must be larger.
    """
    _, ours, theirs = np.intersect1d(repeat_key(now.abmn), repeat_key(then.abmn), return_indices=True)

    def outputs(readings: Readings) -> np.ndarray:
        stated = readings.transmitter_voltage
        volts = np.where(np.isfinite(stated), stated, readings.current * readings.contact)
        return np.abs([readings.current, volts, readings.current * readings.resistance])

    with np.errstate(divide="ignore", invalid="ignore"):
        shares = outputs(now)[:, ours] / outputs(then)[:, theirs]
    known = [row[np.isfinite(row) & (row > 0)] for row in shares]
    share = max(float(np.median(row)) for row in known if row.size) if known[0].size else math.nan
    return share, share < (_LOW_OUTPUT if known[1].size else _LOW_CURRENT)


def news(
    state: MonitorState, symptoms: Sequence[Symptom], judged: Collection[AlertKind]
) -> tuple[list[Alert], Mapping[str, int], tuple[str, ...]]:
    """Return the alerts to raise, and the state's next `standing` and `suspected`.

    Only the kinds that could be `judged` on this date count it as a date without them.
    """
    seen = {symptom.alert.key: symptom for symptom in symptoms}
    standing = {key: 0 if key in seen else dates + (key.split()[0] in judged) for key, dates in state.standing.items()}
    raised = [one.alert for key, one in seen.items() if key not in standing and (one.sure or key in state.suspected)]
    standing = {key: dates for key, dates in standing.items() if dates < _DATES_TO_CLEAR}
    suspected = (*seen, *(key for key in state.suspected if key not in seen and key.split()[0] not in judged))
    return raised, standing | {alert.key: 0 for alert in raised}, suspected
