"""The baseline of a series: its image, its mesh, and the value that each reading is compared with."""

import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert import pipeline
from fieldkit.ert.data import Data
from fieldkit.ert.forward.operator import Imaging
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.resources import one_blas_thread
from fieldkit.ert.section import Section
from fieldkit.ert.spoilers import solved_without_spoilers, without_electrodes
from fieldkit.ert.timelapse.matching import numbers_in, shared
from fieldkit.ert.timelapse.ratio import RatioInversion
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.quality.check import check
from fieldkit.quality.prepare import ErrorSource, Prepared, prepare
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.layout import line_alone
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Floats, Ints

# A later date stands in for the baseline only for this share of the readings or more, as it costs an inversion.
_WORTH_BRIDGING = 0.02
_recent = threading.local()


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The readings that the mesh is made for, with a value and an error for each."""

    electrodes: Electrodes
    abmn: Ints
    resistance: Floats
    error: Floats

    def imaging(self, settings: ImageSettings) -> Imaging:
        """Set up the mesh, which is the same at every call."""
        survey = Survey(self.electrodes, Readings.of(self.abmn, self.resistance, error=self.error))
        way, settings, _ = pipeline.way_for(survey, settings)
        prepared = Prepared(survey, np.arange(len(self.abmn)), ErrorSource.GIVEN, "", check(survey.take(slice(0))), ())
        return way(Data.of(prepared), settings)

    def lacks_much_of(self, other: Survey) -> bool:
        abmn = numbers_in(self.electrodes, other.electrodes)[other.readings.abmn[other.readings.usable]]
        lacking = np.setdiff1d(reading_key(abmn), reading_key(self.electrodes.without_remotes(self.abmn)))
        return len(lacking) >= _WORTH_BRIDGING * len(self.abmn)

    def joined_by(self, other: Survey) -> "Catalogue":
        """Add the readings that it lacks, and any electrodes that they need."""
        ours, theirs, readings = self.electrodes, other.electrodes, other.readings
        shared(ours, self.abmn, self.resistance, other)
        numbers = numbers_in(ours, theirs)
        known, new = np.flatnonzero(numbers[1:] > 0), np.flatnonzero((numbers[1:] < 0) & other.in_use)
        # Heights that differ between the dates would put a step in the ground.
        is_level = np.allclose(ours.positions[numbers[known + 1] - 1, 2], theirs.positions[known, 2], rtol=0, atol=0.01)
        if is_level and 0 < len(new) < len(known) / 2:
            numbers[new + 1] = len(ours) + 1 + np.arange(len(new))
            more = {
                name: np.concatenate([getattr(ours, name), getattr(theirs, name)[new]])
                for name in ("positions", "remote", "buried")
            }
            ours = replace(ours, labels=(), **cast(Any, more))
        abmn = numbers[readings.abmn]
        rows = (abmn >= 0).all(axis=1) & ~np.isin(reading_key(abmn), reading_key(ours.without_remotes(self.abmn)))
        # A surveyed remote has lost its number in the matching, and with it its place.
        rows &= ~np.append(False, theirs.remote)[readings.abmn].any(axis=1)
        if rows.sum() < _WORTH_BRIDGING * len(self.abmn):
            return self
        columns = ((self.abmn, abmn), (self.resistance, readings.resistance), (self.error, readings.error))
        return Catalogue(ours, *(np.concatenate([own, added[rows]]) for own, added in columns))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Reference:
    """All that inverting a later date needs of the baseline.

    Attributes
    ----------
    key
        Tells this baseline from every other.
    model, shown
        ln rho in the operator's cells, and the index among those of each cell of the image.
    resistance, error
        What each reading of the operator is compared with; NaN if there is nothing.
    """

    key: str
    settings: ImageSettings
    catalogue: Catalogue
    model: Floats
    shown: Ints
    resistance: Floats
    error: Floats

    def set_up(self) -> tuple[Imaging, RatioInversion]:
        """Return the mesh and its Jacobian. Each thread keeps the last, so that a series makes them once."""
        if getattr(_recent, "key", None) != self.key:
            imaging = self.catalogue.imaging(self.settings)
            if np.prod(imaging.operator.shape) != len(self.model) or len(imaging.data) != len(self.resistance):
                raise InputError(Notice("timelapse.other-mesh"))
            _keep(self.key, imaging, RatioInversion(imaging, self.model))
        return _recent.imaging, _recent.inversion


def _keep(key: str, imaging: Imaging, inversion: RatioInversion) -> None:
    _recent.key, _recent.imaging, _recent.inversion = key, imaging, inversion


def would_bridge(reference: Reference, later: Survey) -> bool:
    """Whether a later date may have enough readings that the baseline lacks to stand in for them."""
    return reference.catalogue.lacks_much_of(later) or bool(np.isnan(reference.resistance).mean() >= _WORTH_BRIDGING)


def prepared_date(survey: Survey, settings: ImageSettings) -> Prepared:
    survey = replace(survey, electrodes=line_alone(survey.electrodes, survey.readings.abmn))
    return prepare(survey, settings.error, settings.keep_all)


@one_blas_thread()
def invert_baseline(
    survey: Survey, settings: ImageSettings, following: Sequence[Survey] = ()
) -> tuple[Section | Volume, Reference, Prepared]:
    """Invert the first date. The `following` ones stand in for the readings that it lacks.

    Such a reading's value is the later date's, less the change that the other readings show between the two.
    """
    asked, (_, settings, notes) = settings, pipeline.way_for(survey, settings)
    prepared = prepared_date(survey, settings)
    data = without_electrodes(Data.of(prepared), settings.leave_out)
    catalogue = Catalogue(data.electrodes, data.abmn, data.observed, data.error)
    for later in following:
        with suppress(InputError):
            if not catalogue.lacks_much_of(later):
                continue
            joined = catalogue.joined_by(_helper(later, catalogue, settings))
            pipeline.way_for(Survey(joined.electrodes, Readings.of(joined.abmn, joined.resistance)), asked)
            catalogue = joined
    whole = catalogue.imaging(asked)
    widened = replace(data.prepared, survey=replace(prepared.survey, electrodes=catalogue.electrodes))
    own = whole.for_fewer(replace(data, prepared=widened, warnings=notes + data.warnings), settings)
    settings = replace(settings, vertical_smoothing=own.vertical_smoothing)
    own, inversion = solved_without_spoilers(own, settings, partial(pipeline.iterated, settings, None))
    image = replace(pipeline.appraised(own, pipeline.problem_of(own, settings), inversion, settings), settings=asked)

    rows, _, _ = shared(catalogue.electrodes, whole.data.abmn, whole.data.observed, _trusted(own, image))
    resistance, error = np.full(len(whole.data), np.nan), whole.data.error.copy()
    resistance[rows] = whole.data.observed[rows]
    ratios = RatioInversion(whole, inversion.ln_resistivity)
    for later in following:
        with suppress(InputError):
            if np.isnan(resistance).mean() < _WORTH_BRIDGING:
                break
            if count := _bridge(whole, ratios, resistance, error, _helper(later, catalogue, settings)):
                image = replace(
                    image, warnings=(*image.warnings, Notice("timelapse.bridged", count=count, name=later.name))
                )
    resistance[resistance * ratios.calculated <= 0] = np.nan
    shown = whole.shown(np.arange(len(inversion.model), dtype=float)).astype(np.int32)
    _keep(key := uuid.uuid4().hex, whole, ratios)
    reference = Reference(key, asked, catalogue, inversion.ln_resistivity, shown, resistance, error)
    return cast("Section | Volume", image), reference, prepared


def _helper(later: Survey, catalogue: Catalogue, settings: ImageSettings) -> Survey:
    helper = prepared_date(later, settings).survey
    numbers = numbers_in(catalogue.electrodes, helper.electrodes)[helper.readings.abmn]
    return helper.take(np.flatnonzero(~np.isin(numbers, settings.leave_out).any(axis=1)))


def _trusted(own: Imaging, image: Any) -> Survey:
    """A blunder of the baseline would be one in the ratio of every date."""
    kept = np.delete(np.arange(len(own.data)), image.response.down_weighted)
    return Survey(own.data.electrodes, Readings.of(own.data.abmn[kept], own.data.observed[kept]))


def _bridge(imaging: Imaging, ratios: RatioInversion, resistance: Floats, error: Floats, helper: Survey) -> int:
    """Fill in values that the baseline lacks from a later date, and count them."""
    rows, theirs, values = shared(imaging.data.electrodes, imaging.data.abmn, ratios.calculated, helper)
    lacking, errors = np.isnan(resistance[rows]), helper.readings.error[theirs]
    both = resistance[rows] * values > 0
    if not both.sum() > lacking.sum() >= _WORTH_BRIDGING * len(resistance):
        return 0
    fit = ratios.fit(rows[both], np.log(values[both] / resistance[rows[both]]), np.hypot(error[rows], errors)[both])
    resistance[rows[lacking]] = values[lacking] / np.exp(fit.modelled[rows[lacking]])
    error[rows[lacking]] = errors[lacking]
    return int(lacking.sum())
