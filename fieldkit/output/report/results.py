"""The parts of a report that show a result, with its verdict and its settings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.ert.image import Fit
from fieldkit.ert.inversion.robust import MOST_CHI2
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.figures import joint
from fieldkit.output.figures.fit import draw_fit, fitted_ip
from fieldkit.output.figures.section import draw_each_quantity, draw_uncertainty
from fieldkit.output.figures.slices import draw_slice_uncertainty, draw_slices
from fieldkit.output.figures.sounding import draw_sounding
from fieldkit.output.figures.stitched import line_pictures
from fieldkit.output.report.blocks import Block, Bullets, Heading, Picture, ReportTable, Text, Tone, VerdictRow
from fieldkit.output.report.record import Record, Result, Shown
from fieldkit.output.summaries import MOST_IN_FULL
from fieldkit.output.summaries.cole_cole import decay_rows, parameter_rows, ranking_rows
from fieldkit.output.summaries.images import image_summary
from fieldkit.output.summaries.layers import fit_tables, layers_verdict, missed_soundings, station_rows
from fieldkit.output.words import without_advice
from fieldkit.style import Style
from fieldkit.ves.model import LayeredFit, Soundings
from fieldkit.wording import rounded

_SAMPLE = 3
_TITLES = {
    Section: ("report.section", "section"),
    Volume: ("report.volume", "volume"),
    Soundings: ("report.layers", "layers"),
    SurveyDecays: ("report.decays", "decays"),
}
_STANDINGS = {
    Fit.FITTED: ("report.fitted", Tone.GOOD),
    Fit.OVERFITTED: ("report.overfitted", Tone.DOUBTFUL),
    Fit.NOT_FITTED: ("report.not-fitted", Tone.BAD),
}
_METHODS = {
    "fem": marked("2.5D finite elements under the terrain"),
    "conformal": marked("one step, from line sources under conformally flattened terrain"),
    "linear": marked("one step, from point sources"),
}
_VOLUME_METHODS = _METHODS | {"fem": marked("3D finite elements under the terrain")}
_LINE_SOURCE_METHODS = {
    "fem": marked("2D finite elements with line sources"),
    **dict.fromkeys(("conformal", "linear"), _METHODS["conformal"]),
}
_LINE_CAPTIONS = {
    "section.png": marked("The layers of the stations, joined into a section."),
    "pseudosections.png": marked("The focused values, and the readings that they come from."),
    "fitted.png": marked("The focused values, measured and calculated."),
}


def title(shown: Shown) -> str:
    """Add a name that the user gave, as against that of its kind."""
    code, usual_name = _TITLES[type(shown.result)]
    kind = Notice(code)
    return kind if shown.name in (None, usual_name) else Notice("common.about", subject=kind, message=shown.name)


def result_blocks(shown: Shown, record: Record) -> Iterator[Block]:
    """What a client reads of a result."""
    style = record.style
    if shown.stale:
        yield Text(shown.provenance, "caution")
        style = replace(style, cautions=(shown.provenance,))
    match result := shown.result:
        case Section():
            yield from (Picture.of(page, label) for label, page in draw_each_quantity(result, style))
        case Volume():
            yield Picture.of(
                draw_slices(result, record.slicing, style), tr("The ground under the area, in slices and cuts.")
            )
        case Soundings():
            yield from _sounding_blocks(result, record.brief, style)
        case SurveyDecays():
            yield ReportTable.headed(decay_rows(result))
            yield Picture.of(joint.draw_decays(result, style), tr("Apparent Cole-Cole parameters of each reading."))


def check_blocks(shown: Shown, record: Record) -> Iterator[Block]:
    """What a reviewer reads of it: where it comes from, how well it fits and how well it is known."""
    yield Text(shown.provenance)
    if not isinstance(result := shown.result, Section | Volume):
        return
    yield ReportTable.of(image_summary(result)[1])
    if record.brief:
        return
    style = record.style
    if result.uncertainty is not None:
        figure = (
            draw_uncertainty(result, style)
            if isinstance(result, Section)
            else draw_slice_uncertainty(result, record.slicing, style)
        )
        yield Picture.of(figure, tr("The uncertainty of the resistivity."))
    if isinstance(result, Section):
        yield Picture.of(draw_fit(result, style=style), tr("The readings, measured and calculated."))
        for quantity in fitted_ip(result):
            yield Picture.of(draw_fit(result, quantity, style), tr("The IP readings, measured and calculated."))


def _sounding_blocks(soundings: Soundings, brief: bool, style: Style) -> Iterator[Block]:
    for name, figure in line_pictures(soundings, style):
        if name in _LINE_CAPTIONS:
            yield Picture.of(figure, tr(_LINE_CAPTIONS[name]))
        if brief:
            break
    fits = list(soundings.fits)
    if len(fits) > (1 if brief else MOST_IN_FULL):
        yield ReportTable.headed(station_rows(fits))
        if brief:
            return
        ranked = sorted(fits, key=lambda fit: fit.chi2)
        fits = [ranked[round(place)] for place in np.linspace(0, len(ranked) - 1, _SAMPLE)]
        yield Text(tr("The best, the median and the worst fit follow in full."))
    for fit in fits:
        yield from _fit_blocks(fit, style.for_line(fit.curve.name) if len(soundings.fits) > 1 else style)
        if len(soundings.fits) > 1:
            yield Bullets.of(fit.warnings)


def _fit_blocks(fit: LayeredFit, style: Style) -> Iterator[Block]:
    heading, layers, notes = fit_tables(fit)
    yield Heading(str(heading[0][0]))
    yield Picture.of(draw_sounding(fit, style), tr("The curve and its layers."))
    yield ReportTable.headed(layers)
    yield ReportTable.of(notes)


def verdict(shown: Shown) -> VerdictRow:
    found = _verdict(title(shown), shown.result)
    if not shown.stale:
        return found
    return replace(
        found,
        standing=Notice("report.out-of-date"),
        tone=Tone.DOUBTFUL,
        text=Notice("output.stale-verdict", provenance=shown.provenance, verdict=found.text),
    )


def _verdict(subject: str, result: Result) -> VerdictRow:
    if isinstance(result, Section | Volume):
        code, tone = _STANDINGS[result.fit]
        standing, text = Notice(code), without_advice(result.explanation)
        # A result of the first release has only its chi-squared to go by.
        ip_fitted = (result.chargeability_chi2 or 0) <= MOST_CHI2 if result.ip_fitted is None else result.ip_fitted
        if result.fitted and not ip_fitted:
            return VerdictRow(subject, Notice("report.but-not-ip", standing=standing), Tone.DOUBTFUL, text)
        return VerdictRow(subject, standing, tone, text)
    if isinstance(result, SurveyDecays):
        return partly_fitted(subject, int((~result.fits.poor).sum()), int(result.current.sum()), result.verdict)
    count = len(result.fits)
    return partly_fitted(subject, count - len(missed_soundings(result)), count, layers_verdict(result))


def partly_fitted(subject: str, fitted: int, count: int, text: str) -> VerdictRow:
    if fitted == 0:
        return VerdictRow(subject, Notice("report.not-fitted"), Tone.BAD, text)
    if fitted < count:
        return VerdictRow(subject, Notice("report.partly-fitted"), Tone.DOUBTFUL, text)
    return VerdictRow(subject, Notice("report.fitted"), Tone.GOOD, text)


def warnings_of(result: Result) -> tuple[str, ...]:
    """Those of one sounding among several stand beside its picture."""
    if isinstance(result, Soundings) and len(result.fits) == 1:
        return result.warnings + result.fits[0].warnings
    return result.fits.warnings if isinstance(result, SurveyDecays) else result.warnings


def setting_rows(shown: Shown) -> list[tuple[str, str]]:
    if isinstance(result := shown.result, SurveyDecays):
        return []
    if isinstance(result, Soundings):
        median = np.median(np.concatenate([fit.curve.error for fit in result.fits]))
        fixed = dict.fromkeys(name for fit in result.fits for name in fit.fixed)
        words = [
            tr("method {methods:term}", methods=dict.fromkeys(fit.method for fit in result.fits)),
            tr("from focused values") * (result.focused is not None),
            *(tr("{name} fixed", name=name) for name in fixed),
            tr("median error {median:percent}", median=median),
        ]
    else:
        chosen = result.settings
        error = (
            marked("median error {median:percent}, as given")
            if chosen.error
            else marked("median error {median:percent}")
        )
        smoothing = (
            marked("smoothing {value:rounded}, as given")
            if chosen.smoothing
            else marked("smoothing {value:rounded}, chosen by the fit")
        )
        methods = _VOLUME_METHODS if isinstance(result, Volume) else _METHODS
        methods = _LINE_SOURCE_METHODS if getattr(result, "line_electrodes", None) else methods
        words = [
            tr(methods[result.method]),
            tr(error, median=np.median(result.response.error)),
            tr(smoothing, value=result.smoothing),
            tr("rules skipped") * chosen.keep_all,
            tr("outliers down-weighted") * bool(len(result.response.down_weighted)),
            tr("smoothest that fits") * chosen.smooth,
            tr("sharp boundaries") * chosen.blocky,
            tr("vertical smoothing {value:g}", value=chosen.vertical_smoothing) if chosen.vertical_smoothing else "",
            tr("bounded by {bounds:list} Ω·m", bounds=map(rounded, chosen.bounds)) if chosen.bounds else "",
            tr("with known ground") if chosen.known else "",
            tr("from focused values") * chosen.focused,
            tr("change since {since}", since=chosen.since) if chosen.since else "",
        ]
    return [(title(shown), "; ".join(filter(None, words)))]


def joint_verdict(result: JointResult) -> VerdictRow:
    if not result.fits:
        return VerdictRow(result.name, Notice("report.planned"), Tone.NEUTRAL, result.verdict)
    return partly_fitted(result.name, int(result.fitted), 1, result.verdict)


def joint_blocks(result: JointResult, brief: bool, style: Style) -> Iterator[Block]:
    yield ReportTable.headed(parameter_rows(result))
    yield Bullets.of(result.appraisal.findings)
    yield ReportTable.headed(ranking_rows(result))
    if not brief:
        yield Picture.of(joint.draw_layers(result, style), tr("Each parameter against depth, with one standard error."))
    if result.fits and not brief:
        yield Picture.of(joint.draw_fit(result, style), tr("The data, measured and calculated."))
