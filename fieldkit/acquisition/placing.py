"""Telling the crew where electrodes that are moved by hand go next."""

import numpy as np

from fieldkit.acquisition import instructions
from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.ledger import Ledger
from fieldkit.acquisition.schedule import rows_of
from fieldkit.console import Capabilities
from fieldkit.planning.plan import Plan
from fieldkit.survey.layout import Layout, classify
from fieldkit.survey.types import Ints


class Placing:
    def __init__(self, capabilities: Capabilities, ledger: Ledger, crew: Crew) -> None:
        self._capabilities, self._ledger, self._crew = capabilities, ledger, crew
        plan = ledger.schedule.plan
        self._sounding = capabilities.moved_by_hand and classify(plan.electrodes, plan.abmn) is Layout.SOUNDING
        self._placed: Ints | None = None

    def place(self, pending: Plan, injection: int, repeating: bool) -> str:
        """Return where the electrodes go. Unless the reading is typed, wait until they are there."""
        abmn, counts = pending.abmn[rows_of(pending, injection)], self._ledger.schedule.counts
        again = self._placed is not None and np.array_equal(abmn, self._placed)
        words = instructions.electrode_places(pending.electrodes, abmn, self._placed)
        if self._sounding:
            words = f"{instructions.half_spreads(pending.electrodes, abmn)} {words}"
        turn = "again" if repeating else f"{counts.measured + (not again)} of {counts.planned}"
        words = f"Reading {turn}. {words}"
        if not self._capabilities.typed:
            self._crew.place_electrodes(words)
            self._ledger.log("placed", words)
        self._placed = abmn
        return words
