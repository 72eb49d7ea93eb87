"""The chapter of a report that shows a time-lapse series."""

from fieldkit.ert.timelapse.series import TimeLapse
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.histories import draw_electrode_quality
from fieldkit.output.figures.timelapse import draw_changes
from fieldkit.output.report.blocks import Bullets, Chapter, Part, Picture, ReportTable
from fieldkit.output.report.results import partly_fitted
from fieldkit.style import Style
from fieldkit.wording import rounded


def series_chapter(series: TimeLapse, style: Style) -> Chapter:
    title, fitted = Notice("report.time-lapse"), sum(date.fitted for date in series.dates)
    said = Notice("report.dates-fitted", fitted=fitted, count=len(series.dates))
    dates = (
        (date.name, date.time_text or "", date.failure or f"{date.readings_used:,}", rounded(date.chi2 or float("nan")))
        for date in series.dates
    )
    table = ReportTable.of(dates, (tr("Date"), tr("Time"), tr("Readings used"), "χ²"))
    electrodes = Picture.of(draw_electrode_quality(series, style), tr("Quality of the electrodes"))
    assumed = Bullets.of(series.warnings)
    return Chapter(
        title,
        tr("The baseline is {name}.", name=series.imaged[0].name),
        [partly_fitted(title, fitted, len(series.dates), said)],
        (),
        assumed.texts,
        [Part(tr("Change"), [Picture.of(draw_changes(series, style), tr("The baseline, and the change since."))])],
        [Part(tr("Dates"), [table, electrodes, *[assumed] * bool(assumed.texts)])],
    )
