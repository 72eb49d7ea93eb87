"""Giving readings their true electrodes, where two leads were clipped to each other's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.survey.placing import require_positions
from fieldkit.survey.survey import Correction, Survey


def swap_of(survey: Survey, first: int, second: int, runs: Sequence[int] | None = None) -> Correction:
    """Return the correction for the readings so far. Later ones may be taken with the leads put right.

    If the same leads were swapped back before, it is for the readings that have come since, if any have.
    """
    if not (number := min(first, second)) >= 1 or (number := max(first, second)) > len(survey.electrodes):
        raise InputError(Notice("quality.no-such-electrode", number=number, count=len(survey.electrodes)))
    if not (count := len(survey.readings)):
        raise InputError(Notice("editing.nothing-to-swap"))
    if np.isnan(survey.readings.resistance).all():
        # Apparent resistivities become resistances by the electrodes that the console took them to be on.
        require_positions(survey.electrodes)
    values = {"electrodes": sorted((first, second))} | ({} if runs is None else {"runs": list(runs)})
    done = [one.values["rows"][1] for one in survey.corrections if one.kind == "swap" and values == _leads(one)]
    return Correction("swap", values | {"rows": [done[-1] if done and done[-1] < count else 0, count]})


def _leads(correction: Correction) -> dict[str, object]:
    return {name: value for name, value in correction.values.items() if name != "rows"}


def swap_leads(
    survey: Survey, electrodes: Sequence[int], rows: Sequence[int], runs: Sequence[int] | None = None
) -> Survey:
    """Exchange two numbers in a range of rows, of all runs or some. Resistances stay, as they are what was measured."""
    readings, (first, second) = survey.readings, electrodes
    if len(readings) and max(electrodes) > len(survey.electrodes):
        raise InputError(Notice("quality.no-such-electrode", number=max(electrodes), count=len(survey.electrodes)))
    index, abmn = np.arange(len(readings)), readings.abmn.copy()
    chosen = (index >= rows[0]) & (index < rows[1]) & (runs is None or np.isin(readings.run, runs))
    abmn[chosen[:, None] & (readings.abmn == first)] = second
    abmn[chosen[:, None] & (readings.abmn == second)] = first
    contacts = survey.contacts
    if contacts is not None and len(readings) and chosen.all():
        contacts = contacts.copy()
        contacts[[first - 1, second - 1]] = contacts[[second - 1, first - 1]]
    return replace(survey, readings=replace(readings, abmn=abmn), contacts=contacts)
