"""The Section screen's form of how to invert."""

from dataclasses import replace
from functools import partial
from typing import Any

from fieldkit.errors import InputError
from fieldkit.ert.image import ImageSettings
from fieldkit.ert.ip_windows import window_range
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.tui.files import existing_file
from fieldkit.tui.widgets.form import Choice, Field, FormDialog, Number, Switch, read_number
from fieldkit.workflows.known_ground import read_known_ground

_AUTOMATIC = marked("automatic")
_ROBUST = {_AUTOMATIC: None, marked("yes"): True, marked("no"): False}
_METHODS = {
    _AUTOMATIC: marked("Finite elements, in 2D or 3D as the layout decides"),
    marked("fem"): marked("Finite elements, iterated until the readings are fitted"),
    marked("conformal"): marked("One step, with the terrain from a conformal map"),
    marked("linear"): marked("One step, for low contrasts"),
}
_AS_BEFORE = marked("as before")


class SectionOptions(FormDialog[ImageSettings]):
    KEYS = marked("↑↓ move · S inverts without storing · Esc cancels")

    def __init__(self, settings: ImageSettings) -> None:
        self._settings, (low, high) = settings, settings.bounds or (None, None)
        robust = next(word for word, value in _ROBUST.items() if value is settings.robust)
        windows = "{}-{}".format(*settings.ip_windows) if settings.ip_windows else ""
        number = partial(Number, step=5, optional=True)
        fields: list[Field] = [
            number(
                "smoothing",
                tr("Smoothing"),
                settings.smoothing,
                tr("A larger value gives a smoother section"),
                tr(_AUTOMATIC),
                least=1e-3,
            ),
            number(
                "vertical_smoothing",
                tr("Vertical"),
                settings.vertical_smoothing,
                tr("Vertical smoothing divided by horizontal smoothing"),
                tr(_AUTOMATIC),
                least=1e-3,
            ),
            Switch(
                "smooth", tr("Smooth"), settings.smooth, tr("The smoothest ground that fits, with no sharp boundary")
            ),
            Switch("blocky", tr("Blocky"), settings.blocky, tr("The fewest uniform blocks that fit")),
            Choice(
                "robust",
                tr("Robust"),
                robust,
                tr("Give outliers less weight. Automatic: only if they spoil the fit"),
                options=[*_ROBUST],
                own_words=True,
            ),
            number("low", tr("Min Ω·m"), low, tr("No cell goes below this")),
            number("high", tr("Max Ω·m"), high, tr("No cell goes above this"), least=1e-3),
            Choice(
                "method",
                tr("Method"),
                settings.method or _AUTOMATIC,
                tr("The method of inversion"),
                options=[*_METHODS],
                meanings=_METHODS,
                own_words=True,
            ),
            Switch("chargeability", tr("Chargeability"), settings.chargeability, tr("Invert any IP readings too")),
            Field("ip_windows", tr("IP windows"), windows, tr("The windows that make the chargeability, such as 3-12")),
            number(
                "ip_smoothing",
                tr("IP smoothing"),
                settings.ip_smoothing,
                tr("A larger value gives a smoother section"),
                tr(_AUTOMATIC),
                least=1e-3,
            ),
            Field(
                "known",
                tr("Known ground"),
                tr(_AS_BEFORE) if settings.known else "",
                tr("A model file of what is known"),
            ),
            Switch("keep_all", tr("Keep all"), settings.keep_all, tr("Use the readings that the rules reject too")),
            Switch(
                "keep_electrodes",
                tr("Keep electrodes"),
                settings.keep_electrodes,
                tr("Use every electrode, even one that spoils the fit"),
            ),
            Field("leave_out", tr("Leave out"), ",".join(map(str, settings.leave_out)), tr("Electrodes, such as 7,16")),
            Switch("focused", tr("Focused"), settings.focused, tr("Invert focused values in place of the readings")),
            Field(
                "since",
                tr("Change since"),
                settings.since or "",
                tr("An earlier survey of this project, for a time-lapse"),
            ),
        ]
        super().__init__(Notice("tui.how-to-invert"), fields)

    def answer(self, values: dict[str, Any]) -> ImageSettings:
        low, high = values.pop("low"), values.pop("high")
        if high is None and low is not None:
            raise InputError(Notice("tui.one-bound"))
        values["bounds"] = None if high is None else (low or 0.0, high)
        values["ip_windows"] = window_range(values["ip_windows"] or None)
        numbers = values["leave_out"].replace(",", " ").split()
        values["leave_out"] = tuple(sorted({int(read_number(number, 1, whole=True)) for number in numbers}))
        if (known := values.pop("known")) != tr(_AS_BEFORE):
            values["known"] = read_known_ground(existing_file(known)) if known else None
        method = None if values["method"] == _AUTOMATIC else values["method"]
        values |= {"robust": _ROBUST[values["robust"]], "since": values["since"] or None, "method": method}
        return replace(self._settings, **values)
