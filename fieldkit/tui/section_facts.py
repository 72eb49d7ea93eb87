"""The words under a section. The first two lines say whether to trust it, since a small screen shows no more."""

from collections.abc import Iterator, Sequence

from textual.content import Content

from fieldkit.ert.image import Fit, Image
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words
from fieldkit.tui.widgets.dialogs import in_keys, plain
from fieldkit.wording import rounded

_FITS = {
    Fit.FITTED: marked("Fitted: χ² {chi2:rounded}"),
    Fit.OVERFITTED: marked("Overfitted: χ² {chi2:rounded}"),
    Fit.NOT_FITTED: marked("Not fitted: χ² {chi2:rounded}"),
}


def fit_of(image: Image) -> Content:
    return plain(tr(_FITS[image.fit], chi2=image.chi2), "bold" if image.fit is Fit.FITTED else "bold $error")


def figures(image: Image) -> Iterator[str]:
    """Yield how the image was made, with what was asked for first."""
    settings, weighted = image.settings, len(image.response.down_weighted)
    if image.method != "fem":
        yield tr(image.method)
    if settings.bounds:
        yield tr("{low:g} to {high:g} Ω·m", low=settings.bounds[0], high=settings.bounds[1])
    asked = {tr("blocky"): settings.blocky, tr("smooth"): settings.smooth, tr("robust"): settings.robust}
    yield from (word for word, is_asked in {**asked, tr("known ground"): settings.known}.items() if is_asked)
    yield f"RMS {rounded(image.rms_percent)} %"
    yield tr("{count:# reading|# readings}", count=image.readings_used)
    if weighted:
        yield tr("{count:,} down-weighted", count=weighted)
    yield tr("smoothing {smoothing:rounded}", smoothing=image.smoothing)


def cautions(image: Image) -> list[str]:
    """List the reasons that the image may be false, as its figure does."""
    return [_cause(image) if one is image.verdict else one for one in image_words(image)[1]]


def _cause(image: Image) -> str:
    verdict = image.verdict
    return verdict.values["cause"] if isinstance(verdict, Notice) else verdict.rpartition("\n")[2]


def finding(image: Image, warnings: Sequence[str] = ()) -> Content:
    """Return the cautions, and then any other `warnings`, or else the verdict's cause."""
    return warning_line([*cautions(image), *warnings]) or plain(in_keys(_cause(image)))


def warning_line(warnings: Sequence[str]) -> Content:
    if not warnings:
        return Content()
    lead = tr("! {count:# caution|# cautions} (D):", count=len(warnings))
    return plain(" ".join([lead, *map(in_keys, warnings)]).replace("\n", " "), "bold $warning")
