"""The next injections on one position of the cable."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.imaging.design.admission import Admission
from fieldkit.imaging.design.checking import checking_injection
from fieldkit.imaging.design.noise import Noise
from fieldkit.imaging.design.region import GREATEST_DEPTH, Region
from fieldkit.imaging.design.responses import ASSUMED_RESISTIVITY, Responses
from fieldkit.imaging.design.search import Search
from fieldkit.imaging.design.spread import Spread
from fieldkit.imaging.design.uncertainty import Uncertainty
from fieldkit.imaging.live import LiveImage
from fieldkit.imaging.resources import one_blas_thread
from fieldkit.imaging.section import Section
from fieldkit.planning.blocks import REST_SECONDS
from fieldkit.quality.check import judge
from fieldkit.survey.quadripoles import reading_key, repeat_key
from fieldkit.survey.readings import Kind
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints, Progress

FLAT_GAIN = 0.0006
"""The gain has flattened when ten channels remove less than this share of the variance."""
USUAL_CHECKING = 0.1

_MOST_CHANNELS = 20
_ELECTRODES_A_RESTING_INJECTION = 5
_PAIRS_FOR_A_MODEL = 20
_FEWEST_TO_INVERT = 20
_FLAT_IN_A_ROW = 3
_MOST_MINUTES = 24 * 60


@dataclass(frozen=True)
class Brief:
    """What the choice is for.

    Attributes
    ----------
    seconds
        The console time of one injection.
    checking
        The share of the injections that take reciprocals.
    """

    channels: int
    seconds: float
    region: Region = field(default_factory=Region)
    checking: float = USUAL_CHECKING
    max_k: float | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """Injections in measuring order, with the columns of a `Plan`.

    Attributes
    ----------
    gain
        The share of the region's variance that they are expected to remove.
    flattened
        Fewer were chosen than asked for, since more would add too little.
    """

    abmn: Ints
    injection: Ints
    kind: Ints
    gain: float
    flattened: bool

    @property
    def injection_count(self) -> int:
        return int(self.injection.max(initial=-1)) + 1


def check_minutes(minutes: float, option: str) -> None:
    if not 0 < minutes <= _MOST_MINUTES:
        raise UsageError(
            f"{option} takes minutes of console time, above 0 and up to {_MOST_MINUTES:,}, not {minutes:g}"
        )


def resting_injections(electrodes: int, seconds: float) -> int:
    """Return how many injections pass before an electrode is read again. A short line cannot spare a whole minute."""
    return min(int(np.ceil(REST_SECONDS / seconds)), electrodes // _ELECTRODES_A_RESTING_INJECTION)


@one_blas_thread()
def choose(
    survey: Survey, spread: Spread, brief: Brief, count: int, image: LiveImage | None, progress: Progress | None = None
) -> Batch:
    """Choose up to `count` injections to follow the survey's readings.

    `image` is brought up to date with those under the spread. Without one, the readings are taken as only planned.
    """
    readings, line = survey.readings, spread.line
    within = np.append(True, survey.electrodes.remote) | (line.pole_of >= 0)
    near = survey.take(within[readings.abmn].all(axis=1))
    section, noise = _ground(image, survey, near, progress) if image else (None, None)
    noise = noise or Noise.assumed(ASSUMED_RESISTIVITY, spread.spacing)
    responses = Responses.over(line, GREATEST_DEPTH * spread.length, section)
    checkable = near.readings.abmn[near.readings.usable | (image is None)]
    if section is None:
        known = checkable[np.unique(reading_key(checkable), return_index=True)[1]]
        errors = noise.of(responses.summed(responses.resistance, known))
    else:
        known, errors = section.response.abmn, np.abs(section.response.observed) * section.response.error
        errors = np.maximum(errors, noise.absolute) / np.sqrt(_weights(section))
    areas = brief.region.areas(responses.x_edges, responses.depth_edges, spread.length)
    if not areas.any():
        return _batch([], [], 0.0, flattened=True)
    uncertainty = Uncertainty(responses, noise, areas, spread.all_numbers, known, errors)
    admission = Admission(responses, noise, spread.spacing, brief.max_k, near.readings.abmn)
    brief = replace(brief, channels=min(brief.channels, _MOST_CHANNELS))
    return _Picker(survey, checkable, spread, brief, uncertainty, admission).pick(count, progress)


def _weights(section: Section) -> Floats | float:
    return 1.0 if section.response.weight is None else section.response.weight.clip(1e-6)


def _ground(
    image: LiveImage, survey: Survey, near: Survey, progress: Progress | None
) -> tuple[Section | None, Noise | None]:
    """Return the section under the spread and the noise, or nothing while the readings cannot give them."""
    if near.readings.usable.sum() < _FEWEST_TO_INVERT:
        return None, None
    try:
        section = image.update(near, progress)
    except InputError:
        return None, None
    return section, Noise.found(judge(survey).error_model, near.readings)


class _Picker:
    def __init__(
        self,
        survey: Survey,
        checkable: Ints,
        spread: Spread,
        brief: Brief,
        uncertainty: Uncertainty,
        admission: Admission,
    ) -> None:
        readings = survey.readings
        self._checkable, self._numbers, self._brief = checkable, spread.numbers, brief
        self._uncertainty, self._admission = uncertainty, admission
        self._search = Search(uncertainty, admission, spread.numbers, brief.channels, seed=len(readings))
        self._rest = resting_injections(len(spread.numbers), brief.seconds)
        firsts = np.flatnonzero(np.diff(readings.injection, prepend=-2))
        self._driven: list[Ints] = list(readings.abmn[firsts, :2])
        for current in self._driven:
            admission.note_injection(current, brief.seconds)
        self._pairs = len(np.unique(repeat_key(checkable))) - len(np.unique(reading_key(checkable)))

    def pick(self, count: int, progress: Progress | None) -> Batch:
        brief, admission = self._brief, self._admission
        least = FLAT_GAIN * min(brief.channels / 10, 1)
        injections, kinds, left, flat = list[Ints](), list[Ints](), 1.0, 0
        while len(injections) < count and flat < _FLAT_IN_A_ROW:
            if progress:
                progress(len(injections), count)
            resting = np.ravel(self._driven[-self._rest :]).astype(int)
            rows = self._check(resting)
            is_check = bool(len(rows))
            if not is_check and not len(rows := self._search.best(resting)):
                flat = _FLAT_IN_A_ROW
                break
            gain = self._uncertainty.take(rows, admission.judge(rows)[1])
            flat = flat if is_check else flat + 1 if gain < least else 0
            left *= 1 - gain
            kinds.append(np.where(admission.is_known(rows), Kind.RECIPROCAL, Kind.NORMAL))
            injections.append(rows)
            self._pairs += int((kinds[-1] == Kind.RECIPROCAL).sum())
            self._driven.append(rows[0, :2])
            self._checkable = np.vstack([self._checkable, rows])
            admission.add(rows)
            admission.note_injection(rows[0, :2], brief.seconds)
        flattened = flat == _FLAT_IN_A_ROW
        if flattened and len(injections) <= _FLAT_IN_A_ROW and 1 - left < least * len(injections):
            return _batch([], [], 0.0, flattened)
        return _batch(injections, kinds, 1 - left, flattened)

    def _check(self, resting: Ints) -> Ints:
        """Return the reciprocals whose turn it is. Turns come twice as often until there is an error model."""
        share, made = self._brief.checking, len(self._driven)
        share = max(share, min(2 * share, 0.5)) if self._pairs < _PAIRS_FOR_A_MODEL else share
        if made <= self._rest or int((made + 1) * share + 1e-9) == int(made * share + 1e-9):
            return np.empty((0, 4), int)
        readable = np.setdiff1d(self._numbers, resting)
        return checking_injection(self._checkable, self._admission, readable, self._numbers, self._brief.channels)


def _batch(injections: Sequence[Ints], kinds: Sequence[Ints], gain: float, flattened: bool) -> Batch:
    numbers = np.repeat(np.arange(len(injections)), [len(rows) for rows in injections])
    none = np.empty((0, 4), int)
    return Batch(np.vstack([none, *injections]), numbers, np.concatenate([none[:, 0], *kinds]), gain, flattened)
