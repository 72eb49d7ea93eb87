"""The Sounding screen's form of how to invert."""

from dataclasses import replace
from typing import Any

from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui.files import existing_file
from fieldkit.tui.widgets.form import Choice, Field, FormDialog
from fieldkit.ves.fixing import Fixed
from fieldkit.ves.inversion import check_request
from fieldkit.ves.live import SoundingChoices
from fieldkit.ves.model import SoundingMethod
from fieldkit.workflows.settings import SoundingSettings, StartLayers

_METHODS = {
    "auto": marked("Few layers, fitted to the readings"),
    "kernel": marked("Few layers, fitted to the resistivity transform first"),
    "anneal": marked("Simulated annealing, from a start model"),
    "smooth": marked("Many thin layers"),
}
_AS_BEFORE = marked("as before")


class SoundingOptions(FormDialog[SoundingSettings | SoundingChoices]):
    """A method holds for the whole survey, so the layers and fixed values of the sounding `name` then do too."""

    KEYS = marked("↑↓ move · S inverts without storing · Esc cancels")

    def __init__(self, asked: SoundingSettings | SoundingChoices, name: str, is_line: bool) -> None:
        self._asked = settings = asked
        if isinstance(settings, SoundingChoices):
            layers, fixed = settings.layers_of(name), settings.fixed.get(name, {})
            settings = SoundingSettings(layers, fixed=fixed, error=settings.error, focused=settings.focused)
        self._settings = settings
        start = tr(_AS_BEFORE) if settings.start else ""
        filters = tr("For kernel: fourier or wiener, or with samples per decade and weights, as fourier-6-64")
        stations = tr("In metres, such as 10:50, or 10:50:2 for one every 2 m")
        fields: list[Field] = [
            Choice(
                "method",
                tr("Method"),
                str(settings.method),
                tr("How to find the layers"),
                options=[*_METHODS],
                meanings=_METHODS,
                own_words=True,
            ),
            Field("start", tr("Start model"), start, tr("A model file with the layers to start from")),
            Field("filter", tr("Filter"), settings.filter or "", filters),
            *([Field("stations", tr("Stations"), settings.stations or "", stations, tr("all"))] if is_line else []),
        ]
        super().__init__(Notice("methods.how-to-find-layers"), fields)

    def answer(self, values: dict[str, Any]) -> SoundingSettings | SoundingChoices:
        if (start := values.pop("start")) != tr(_AS_BEFORE):
            values["start"] = StartLayers.read(existing_file(start)) if start else None
            values |= {"layers": None} if start else {}
        values |= {"layers": None, "fixed": {}} if values["method"] == "smooth" else {}
        values |= {} if values["method"] == "anneal" else {"annealing": None}
        settings = replace(self._settings, **values)
        method, fixed = SoundingMethod(settings.method), Fixed.of(settings.fixed)
        check_request(settings.layers, method, fixed, settings.start_layers(), settings.filter)
        return self._asked if settings == self._settings else settings
