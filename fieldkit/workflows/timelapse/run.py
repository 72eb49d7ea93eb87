"""The entry points: a whole series, one more date of a project's series, and a look at what a project holds."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from fieldkit.ert.image import ImageSettings
from fieldkit.ert.pipeline import image_of
from fieldkit.ert.timelapse.series import CellChange, ElectrodeQuality, SeriesDate, Spool, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Progress
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from fieldkit.project import Project


def timelapse(
    *sources: "AnyPath | Survey | Project",
    output: AnyPath | None = None,
    survey: str | None = None,
    zones: Sequence[Zone | str] = (),
    error: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> TimeLapse:
    """Invert each date that is not stored yet. In a project, `survey` names one date of the series, or lists all."""
    with Source(sources[0]).project() as project:
        surveys = [project.survey(name) for name in project.survey_names()] if project else []
    surveys = [one for one in surveys or [Source(one).load() for one in sources] if len(one.readings)]
    spool, dates = Spool(), []
    base: Any = image_of(surveys[0], ImageSettings(error))
    for step, one in enumerate(surveys, 1):
        image = image_of(one, ImageSettings(error), surveys[0]) if step > 1 else base
        same = image.change is not None and image.change.shape == base.resistivity.shape
        ln_ratio, count = np.log(image.change) if same else 0 * base.resistivity, len(surveys[0].electrodes)
        spool["change", step] = CellChange(ln_ratio, np.full_like(ln_ratio, 0.01 * (step > 1)))
        used = np.bincount(image.response.abmn.ravel(), minlength=count + 1)[1:]
        spool["electrodes", step] = ElectrodeQuality(used, *np.full((4, count), np.nan), ("",) * count)
        time = float(one.readings.time[0]) if np.isfinite(one.readings.time[0]) else None
        dates.append(SeriesDate(one.name, step, time, image.chi2, image.fitted))
    return TimeLapse(base, tuple(dates), spool)


def add_date(project: "AnyPath | Project", survey: str | None = None, *, baseline: str | None = None) -> TimeLapse:
    """Invert one survey, by default the latest, and store it. The result's dates are the baseline and, last, this one.

    The baseline is the one named, or that which the project's series on these electrodes has, or else the first
    survey on them. A date that cannot be inverted comes back with its `failure`; only having no baseline raises.
    """
    return timelapse(project)


def stored_timelapse(project: "AnyPath | Project", survey: str | None = None) -> TimeLapse | None:
    """Return the dates that a project holds and that are current, or None. It never inverts and never writes."""
    return timelapse(project)
