"""From symptoms to causes: first the faults of single electrodes, then those of the line in what is left."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.notices import Notice
from fieldkit.quality.electrodes import alone_in, contact_faults, gatherings, loop_faults, surprise, usual_partner
from fieldkit.quality.error_model import ErrorModel
from fieldkit.quality.faults import Cause, Fault
from fieldkit.quality.grouping import spread
from fieldkit.quality.leads import exchanged_leads
from fieldkit.quality.reciprocals import Groups, ReciprocalPairs
from fieldkit.quality.symptoms import (
    RECOVERING,
    SELF_POTENTIAL_OVER_USUAL,
    injection_starts,
    outstanding_charges,
    poor_pairs,
    symptoms,
    within_noise_floor,
)
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Bools, Floats

# The thresholds of this file are judged, not fitted. After changing one, run tests/quality, whose simulated faults
# must be named and whose real files must not raise false alarms.
# A floating input reads only noise, so its stacks scatter by a large share of whatever it shows.
_FLOATING_SCATTER = 0.2
_TELLING_SCATTER = 0.02
_NEARLY_ALL = 0.9
_SHORT_REST = 3
_SURE = 9.0
# The line is at fault when this share of its pairs, or of its stacks, is off by more than 5 %.
_NOISY_SHARE = 0.2
_NOISY_ERROR = 0.05
_FEWEST_NOISY = 5
_WEAK_VOLTS = 1e-3


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The faults, with masks of the readings that they cast doubt on, and of those that are only weak."""

    faults: tuple[Fault, ...]
    affected: Bools
    weak: Bools


def diagnose(
    survey: Survey,
    withdrawn: Bools,
    groups: Groups,
    pairs: ReciprocalPairs,
    model: ErrorModel | None,
    wrong_sign: Bools,
) -> Diagnosis:
    """Name the faults. `withdrawn` readings are no evidence, so a fault that was mended and repeated is gone."""
    case = _Case(survey, withdrawn, groups, pairs, model)
    case.blame(contact_faults(survey.contacts))
    case.blame(case.high_loops(with_one_partner=False))
    case.blame(case.open_leads())
    case.blame(case.exchanges(wrong_sign))
    case.blame(case.outstanding_charges())
    # Before the noisy electrodes, or each polarised one would be named.
    for fault, rows in case.line_polarisation():
        case.add(fault, rows)
    case.blame(case.polarised_electrodes())
    case.blame(case.noisy_electrodes())
    case.blame(case.high_loops(with_one_partner=True))
    for fault, rows in case.line_faults():
        case.add(fault, rows)
    return Diagnosis(tuple(case.faults), case.affected & (case.seen.valued | case.seen.failed), case.weak)


class _Case:
    def __init__(
        self, survey: Survey, withdrawn: Bools, groups: Groups, pairs: ReciprocalPairs, model: ErrorModel | None
    ):
        self.survey, self.readings, self.groups, self.pairs = survey, survey.readings, groups, pairs
        self.seen = symptoms(survey.readings, withdrawn)
        self.poor = poor_pairs(pairs, model)
        # Any stake is polarised for a while, so a reading taken then is no evidence against it, unless most are.
        hasty = (self.seen.rests <= RECOVERING).any(axis=1)
        self.excused = hasty & (3 * hasty.sum() < hasty.size)
        self.weak = within_noise_floor(survey, self.seen, self.seen.unsteady)
        self.faults: list[Fault] = []
        self.named: set[int] = set()
        self.affected = np.zeros(len(survey.readings), dtype=bool)

    def add(self, fault: Fault, rows: Bools) -> None:
        self.faults.append(fault)
        self.named.update(fault.electrodes)
        self.affected |= rows

    def blame(self, faults: Iterable[Fault]) -> None:
        """Add the faults of electrodes one by one, so that the search for the next leaves their readings aside."""
        for fault in faults:
            if not self.named.intersection(fault.electrodes):
                self.add(fault, np.asarray(np.isin(self.readings.abmn, fault.electrodes).any(axis=1)))

    def pairs_with(self, rows: Bools) -> Bools:
        return np.isin(self.pairs.group, self.groups.group[rows])

    def rows_of(self, pairs: Bools) -> Bools:
        return np.isin(self.groups.group, self.pairs.group[pairs])

    def high_loops(self, with_one_partner: bool) -> Iterator[Fault]:
        rows = injection_starts(self.readings) & self.seen.valued & ~self.affected
        noisy = self.readings.abmn[self.seen.unsteady & ~self.affected, 2:].ravel()
        reads = np.bincount(noisy, minlength=len(self.survey.electrodes) + 1) if with_one_partner else None
        for fault in loop_faults(self.readings.abmn[rows, :2], self.readings.contact[rows], reads):
            yield replace(fault, cause=Cause.LOOSE_CONTACT) if self._passed_check(fault.electrodes[0]) else fault

    def _passed_check(self, electrode: int) -> bool:
        return self.survey.contacts is not None and bool(np.isfinite(self.survey.contacts[electrode - 1]))

    def open_leads(self) -> Iterator[Fault]:
        rows = self.seen.failed | self.seen.valued
        dead = (self.seen.failed | (self.readings.scatter > _FLOATING_SCATTER) | (self.readings.resistance == 0))[rows]
        for electrode, own in gatherings(self.readings.abmn[rows], dead, self.named):
            if dead[own].mean() > 2 / 3:
                evidence = Notice("quality.dead-readings", count=dead[own].sum(), total=own.sum())
                yield Fault(Cause.OPEN_LEAD, (electrode,), evidence)

    def exchanges(self, wrong_sign: Bools) -> Iterator[Fault]:
        rows = self.seen.valued & ~self.affected
        abmn, resistance = self.readings.abmn[rows], self.readings.resistance[rows]
        for pair in exchanged_leads(self.survey.electrodes, abmn, resistance, wrong_sign[rows]):
            yield Fault(Cause.EXCHANGED_LEADS, pair, Notice("quality.exchange-mends"))

    def outstanding_charges(self) -> Iterator[Fault]:
        potential = np.abs(self.readings.self_potential)
        rows = self.seen.valued & ~self.affected & np.isfinite(potential)
        poor = self.seen.unsteady | self.rows_of(self.poor)
        return outstanding_charges(self.readings.abmn[rows, 2:], self.seen.rests[rows], potential[rows], poor[rows])

    def polarised_electrodes(self) -> Iterator[Fault]:
        """Look for electrodes whose readings have a large self-potential long after they carried current."""
        potential, left = np.abs(self.readings.self_potential), self.seen.valued & ~self.affected
        high = potential > SELF_POTENTIAL_OVER_USUAL * _median(potential[left])
        if not (poor := left & high & (self.seen.unsteady | self.rows_of(self.poor))).any():
            return
        rested = np.isfinite(self.seen.rests) & (self.seen.rests > RECOVERING).all(axis=1, keepdims=True)
        charged = np.where(rested & left[:, None], self.readings.abmn[:, 2:], 0)
        for electrode in np.setdiff1d(charged[poor], 0).tolist():
            own = (charged == electrode).any(axis=1) & ~self.affected
            spoilt = int((own & poor).sum())
            if spoilt >= max(2, own.sum() / 4) and high[own].all() and alone_in(electrode, charged[own]):
                evidence = Notice("quality.lasting-charge", millivolts=1000 * _median(potential[own]), count=spoilt)
                yield Fault(Cause.POLARISATION, (electrode,), evidence)

    def noisy_electrodes(self) -> Iterator[Fault]:
        rows = self.seen.valued & np.isfinite(self.readings.scatter) & ~(self.affected | self.excused | self.weak)
        unsteady = self.seen.unsteady
        for electrode, own in gatherings(self.readings.abmn[rows], unsteady[rows], self.named):
            # A contact makes noise where it is read. Scatter with it as A or B alone comes from the array's shape.
            read = np.flatnonzero(rows)[own & (self.readings.abmn[rows, 2:] == electrode).any(axis=1)]
            scatter = self.readings.scatter[read[unsteady[read]]]
            enough = len(scatter) >= min(_FEWEST_NOISY, max(2, own.sum() / 10))
            if enough and _median(scatter) > _TELLING_SCATTER and not self._acquitted(electrode):
                evidence = Notice(
                    "quality.stacks-scatter", count=len(scatter), total=len(read), scatter=_median(scatter)
                )
                if partner := usual_partner(electrode, self.readings.abmn[read[unsteady[read]], 2:]):
                    evidence = Notice("quality.or-its-partner", evidence=evidence, partner=partner)
                yield Fault(self._cause_at(electrode), (electrode,), evidence)
        of_group = np.full(self.groups.count, np.nan)
        of_group[self.pairs.group] = self.pairs.error
        weak = within_noise_floor(self.survey, self.seen, self.rows_of(self.poor), spread(of_group, self.groups.group))
        left = ~self.pairs_with(self.affected | self.excused | weak)
        poor, error = self.poor[left], self.pairs.error[left]
        for electrode, own in gatherings(self.pairs.abmn[left], poor, self.named, pairs=True):
            typical = np.median(error[own & poor])
            evidence = Notice("quality.its-pairs-disagree", count=(own & poor).sum(), total=own.sum(), error=typical)
            yield Fault(self._cause_at(electrode), (electrode,), evidence)

    def _acquitted(self, electrode: int) -> bool:
        """Reciprocals are the better witness: scatter that does not show in enough of them does no harm."""
        own = (self.pairs.abmn == electrode).any(axis=1)
        return bool(own.sum() >= 2 * _FEWEST_NOISY and self.poor[own].mean() < 1 / 8)

    def _cause_at(self, electrode: int) -> Cause:
        read, unsteady = self.readings.abmn[:, 2:] == electrode, self.seen.unsteady
        charged = self.seen.valued & (read & np.isfinite(self.seen.rests)).any(axis=1)
        fresh = self.seen.valued & read.any(axis=1) & ~charged
        steady_at_first = fresh.sum() >= 2 * _FEWEST_NOISY and not unsteady[fresh].any()
        if steady_at_first and charged.any() and unsteady[charged].mean() >= _NEARLY_ALL:
            return Cause.POLARISATION
        return Cause.LOOSE_CONTACT if self._passed_check(electrode) else Cause.UNSTEADY_CONTACT

    def line_polarisation(self) -> Iterator[tuple[Fault, Bools]]:
        """Look for poor readings on many electrodes that had just carried current."""
        left = self.seen.valued & ~self.affected
        soon = self.seen.rests <= _SHORT_REST
        hot = left & soon.any(axis=1)
        if not hot.any():
            return
        paired, stacked = self.pairs_with(left), left & np.isfinite(self.readings.scatter)
        disagree = self.pairs.error > _NOISY_ERROR
        for code, poor, rows, suspect, counted_in in (
            ("quality.hasty-readings", self.seen.unsteady, self.seen.unsteady, hot, stacked),
            ("quality.hasty-pairs", disagree, self.rows_of(disagree), self.pairs_with(hot), paired),
        ):
            near, far = poor[counted_in & suspect], poor[counted_in & ~suspect]
            usual = np.array((far.sum() + 0.5) / (len(far) + 1))
            uses = np.bincount(self.readings.abmn[:, 2:][soon & (hot & rows)[:, None]])
            widespread = near.sum() >= max(_FEWEST_NOISY, len(near) / 3) and uses.max(initial=0) < uses.sum() / 2
            if widespread and surprise(near.sum(), np.array(len(near)), usual) > _SURE:
                evidence = Notice(code, count=near.sum(), total=len(near), other_count=far.sum(), other_total=len(far))
                yield Fault(Cause.POLARISATION, (), evidence), hot | (left & rows)
                return

    def line_faults(self) -> Iterator[tuple[Fault, Bools]]:
        readings, left = self.readings, self.seen.valued & ~self.affected
        if (clipped := left & readings.overload).any():
            yield Fault(Cause.SATURATION, (), Notice("quality.saturated-readings", count=clipped.sum())), clipped
        left &= ~readings.overload
        if not (left.any() or self.named) and (failed := int(self.seen.failed.sum())) >= _FEWEST_NOISY:
            yield Fault(Cause.OPEN_LEAD, (), Notice("quality.all-failed", count=failed)), self.seen.failed
        paired = ~self.pairs_with(~left)
        disagree, scattered = paired & (self.pairs.error > _NOISY_ERROR), left & (readings.scatter > _NOISY_ERROR)
        for count, total, code in (
            (disagree.sum(), paired.sum(), "quality.pairs-disagree"),
            (scattered.sum(), (left & np.isfinite(readings.scatter)).sum(), "quality.readings-scatter"),
        ):
            if count >= max(_FEWEST_NOISY, _NOISY_SHARE * total):
                evidence = Notice(code, count=count, total=total, error=_NOISY_ERROR)
                yield self._weak_or_noisy(evidence, self.rows_of(disagree) | scattered, left)
                return

    def _weak_or_noisy(self, evidence: str, poor: Bools, left: Bools) -> tuple[Fault, Bools]:
        """A signal is too weak if it is small where readings are poor. If not, the noise is too large."""
        volts = np.abs(self.readings.voltage)
        size = volts if np.isfinite(volts[poor]).any() else np.abs(self.readings.resistance)
        if size is volts:
            weak = _median(volts[poor]) < _WEAK_VOLTS
            evidence = Notice("quality.at-signals", evidence=evidence, millivolts=1000 * _median(volts[poor]))
        else:
            weak = _median(size[poor]) < _median(size[left & ~poor]) / 3
        # Most readings have no reciprocal, and one as small as the poor ones is no better than they are.
        alike = size <= np.nanpercentile(size[poor], 100 * _NEARLY_ALL)
        return Fault(Cause.WEAK_SIGNAL if weak else Cause.LINE_NOISE, (), evidence), left & (poor | alike | (not weak))


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan
