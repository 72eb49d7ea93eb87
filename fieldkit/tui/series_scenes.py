"""What the Time screen shows of a series on one date: its change, a zone's history, and the electrodes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldkit.ert.depths import Columns
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.series import SeriesDate, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.output.series_views import (
    change_reach,
    date_names,
    date_times,
    electrode_measures,
    shown_change,
    strongest,
    zone_outline,
)
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.tui.cursor import Spots
from fieldkit.tui.scenes import ColourScale, Marks, Scene
from fieldkit.tui.section_views import Quantity, cell_quantities, section_scene
from fieldkit.tui.slices import Slicer
from fieldkit.tui.themes import DIVERGING
from fieldkit.tui.widgets.chart import Drawing, Series

_SECONDS_A_DAY = 86_400
_LEAST_PERCENT = 4.0


class _ChangeScale(ColourScale):
    """Per cent, between ends that are ln ratios, so that halving and doubling get colours of equal strength."""

    def share(self, values: Floats) -> Floats:
        return super().share(np.log1p(values / 100))

    def value(self, share: float) -> float:
        return float(100 * np.expm1(super().value(share)))


@dataclass(frozen=True, eq=False)
class SeriesView:
    """A series with all that takes every date to work out, so that stepping through them is quick."""

    series: TimeLapse
    style: Style
    zone: Zone | None

    def worked_out(self) -> "SeriesView":
        _ = self.names, self.scale, self.history, self.electrodes, self.ground
        return self

    @cached_property
    def names(self) -> dict[int, str]:
        return date_names(self.series)

    @cached_property
    def scale(self) -> ColourScale:
        return _ChangeScale("%", -(reach := change_reach(self.series)), reach, logarithmic=False, anchors=DIVERGING)

    @cached_property
    def history(self) -> Columns | None:
        return self.series.history(self.zone) if self.zone else None

    @cached_property
    def electrodes(self) -> tuple[dict[str, Floats], np.ndarray]:
        measures, faults = electrode_measures(self.series)
        return measures or {tr("Misfit (%)"): np.full(faults.shape, np.nan)}, faults

    @cached_property
    def ground(self) -> Section | Volume:
        """The baseline with the strongest change, through which a volume is cut on every date."""
        return replace(self.series.baseline, change=np.exp(strongest(self.series)))

    def cells(self, date: SeriesDate, slicer: Slicer, as_change: bool) -> list[Scene]:
        """Draw the change since the baseline, or the resistivity, on one scale for all dates."""
        change, quantity = self.series.change(date), next(cell_quantities(self.series.baseline, self.style))
        if as_change:
            quantity = Quantity(tr("Change since the baseline"), 100 * np.expm1(shown_change(change)), self.scale)
        else:
            quantity = quantity._replace(values=quantity.values * change.ratio)
        if not isinstance(ground := self.ground, Section):
            return list(slicer.scenes_of(ground, quantity, self.style))
        scene = section_scene(ground, quantity, self.style)
        if as_change and (spots := scene.spots) is not None and (cells := spots.index) is not None:
            # The colours are faded, but the cursor reads the change itself.
            doubt = change.uncertainty_percent.flat[cells]
            read = replace(spots, values=change.percent.flat[cells])
            read = replace(read, describe=lambda spot: f"± {doubt[spot]:.1f} · {spots.describe(spot)}")
            scene = replace(scene, spots=read)
        outline = zone_outline(self.zone, ground) if self.zone else None
        return [
            scene
            if outline is None
            else replace(scene, marks=(Marks("·", outline[:, 0], outline[:, 1], joined=True), *scene.marks))
        ]

    def history_drawing(self, index: int) -> Drawing:
        assert self.history is not None
        assert self.zone is not None
        change, band = self.history["change_percent"], 2 * self.history["change_uncertainty_percent"]
        if (times := date_times(self.series)) is None:
            x, title = np.arange(1.0, len(change) + 1), tr("{zone}: change in %, by date", zone=self.zone.label[:24])
        else:
            x, title = (times - times[0]) / _SECONDS_A_DAY, tr("{zone}: change in %, by day", zone=self.zone.label[:24])
        # Unseen points keep a change that is within the noise from filling the chart.
        frame = Series("", x[[0, 0]], np.array([-0.5, 0.5]) * _LEAST_PERCENT, "background", " ")
        series = (
            Series(tr("Uncertainty"), x, change - band, "secondary"),
            Series("", x, change + band, "secondary"),
            Series(tr("Mean"), x, change, "primary"),
            Series(tr("This date"), x[index : index + 1], change[index : index + 1], "accent", "●"),
        )
        return Drawing(title, (frame, *series))

    def electrode_scene(self, label: str, index: int) -> Scene:
        """Draw electrodes across and dates down, since a terminal has more columns than rows."""
        values, faults, dates = self.electrodes[0][label].T, self.electrodes[1].T, self.series.imaged
        typical = float(np.median(values[values > 0])) if (values > 0).any() else 1.0
        scale = ColourScale("", typical / 2, typical * 15)
        shares = np.where(np.isnan(values), np.nan, scale.share(np.nan_to_num(values)))
        date, electrode = np.indices(values.shape).reshape(2, -1)

        def paint(pixel_x: Floats, pixel_y: Floats) -> tuple[Floats, Floats]:
            rows, columns = (
                np.rint(at).astype(int).clip(1, count) - 1
                for at, count in zip((pixel_y, pixel_x), values.shape, strict=True)
            )
            return shares[np.ix_(rows, columns)], np.ones((len(rows), len(columns)))

        def describe(spot: int) -> str:
            name = self.names[dates[date[spot]].step]
            return tr("electrode {number}, {date}", number=electrode[spot] + 1, date=name) + " ×" * int(
                faults.flat[spot]
            )

        x, y, is_faulty = electrode + 1.0, date + 1.0, faults.ravel()
        marks = Marks("►", np.array([0.5]), np.array([index + 1.0])), Marks("×", x[is_faulty], y[is_faulty])
        title = tr("{measure}: electrodes across, dates down; × is a fault", measure=label)
        across, down = (0.5, values.shape[1] + 0.5), (0.5, values.shape[0] + 0.5)
        spots = Spots(x, y, values.ravel(), date, describe)
        return Scene(title, across, down, scale, paint, marks, spots=spots, counted=True)
