"""What a reader must be told of a result that may be false. It stays on a figure that has no caption."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fieldkit.ert.image import Fit, Image
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.words import without_advice

if TYPE_CHECKING:
    from fieldkit.ves.model import LayeredFit

# Findings that an image can mislead although it explains its readings.
_MISLEADING = {
    "buried.far-from-holes",
    "buried.one-hole",
    "ert.diagnosed",
    "ert.first-look",
    "ert.middle-unseen",
    "ert.qualitative",
    "ert.ragged-top",
    "ert.relief-not-modelled",
    "ert.reversed-polarity",
    "ert.ring-mirror",
    "ert.some-wrong-sign",
    "ert.terrain-error-large",
    "ert.wide-errors",
}


def image_words(image: Image) -> tuple[list[str], list[str]]:
    """Return an image's verdict as two parts: what a caption may hold, and the cautions."""
    verdict = without_advice(image.verdict)
    cause = verdict.values.get("cause") if isinstance(verdict, Notice) else None
    caption, cautions = ([verdict], []) if image.fit is Fit.FITTED else ([], [verdict])
    if isinstance(verdict, Notice) and caption and isinstance(cause, Notice) and cause.code in _MISLEADING:
        caption, cautions = [Notice(verdict.code, **{**verdict.values, "cause": ""})], [cause]
    cautions += [one for one in image.details if getattr(one, "code", None) in _MISLEADING]
    if length := getattr(image, "line_electrodes", None):
        caption.append(Notice("lines.inverted", metres=length))
    if getattr(image, "may_be_under_water", False):
        cautions.append(Notice("buried.on-the-figure"))
    if image.ip_fitted is False:
        cautions.append(tr("The IP readings are not explained within their errors."))
    return caption, cautions


def layer_cautions(fits: Sequence["LayeredFit"]) -> list[str]:
    from fieldkit.output.summaries.layers import layers_verdict, missed_soundings
    from fieldkit.ves.model import Soundings

    soundings = Soundings(tuple(fits))
    return [layers_verdict(soundings)] if missed_soundings(soundings) else []
