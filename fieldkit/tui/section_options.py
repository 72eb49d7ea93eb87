"""How the Section screen inverts, as a form in a dialog."""

from dataclasses import replace
from typing import Any

from fieldkit.imaging.section import Settings
from fieldkit.tui.widgets.form import Field, FormDialog, Number, Switch


class SectionOptions(FormDialog[Settings]):
    def __init__(self, settings: Settings, three_d: bool) -> None:
        self._settings = settings
        smoother = "The weight of smoothing; more is smoother"
        fields: list[Field] = [
            Number(
                "smoothing", "Smoothing", settings.smoothing, smoother, "automatic", least=1e-3, step=5, optional=True
            ),
            Switch("blocky", "Blocky", settings.blocky, "Look for sharp boundaries, and not for smooth ground"),
            Switch("robust", "Robust", bool(settings.robust), "Down-weight outliers even if they do not spoil the fit"),
        ]
        super().__init__("How to invert. An empty value is chosen for you.", fields[:1] if three_d else fields)

    def answer(self, values: dict[str, Any]) -> Settings:
        values["robust"] = values.get("robust") or None
        return replace(self._settings, **values)
