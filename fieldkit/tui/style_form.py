"""The site's style as a form. The project keeps it, and screens, figures and the report obey it."""

import re
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.style import OF_A_SURVEY, PAPERS, Style
from fieldkit.tui.files import need_project
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.dialogs import Dialog
from fieldkit.tui.widgets.form import Choice, Field, FormDialog, Switch, read_number, read_numbers
from fieldkit.workflows.styling import set_style

_COLOURS = ("viridis", "cividis", "turbo", "jet", "Spectral_r", "RdYlBu_r", "gray")


class _Values(Field):
    """One value of the style, or several on a line. `parse` reads them, and the style itself checks them."""

    def text(self) -> str:
        values = self.value if isinstance(self.value, tuple) else () if self.value is None else (self.value,)
        if any(isinstance(value, str) for value in values):
            return "; ".join(values)
        return " ".join(f"{value:.10g}" for value in values)

    def read(self, text: str) -> Any:
        return getattr(Style().changed(**{self.name: self.parse(text) if text else None}), self.name)


@dataclass
class _ColourMap(_Values, Choice):
    KEYS = marked("←→ or Enter types a name.")

    def dialog(self, typed: str) -> Dialog[Any]:
        return Field.dialog(self, typed)

    def answered(self, answer: Any) -> Any:
        return Field.answered(self, answer)


def _ends(text: str) -> list[str]:
    return re.split("[;,]", text) if re.search("[;,]", text) else text.split()


def _scale(text: str) -> float:
    return read_number(re.sub(r"^1\s*:|[\s,]", "", text))


class StyleForm(FormDialog[dict[str, Any]]):
    """Answers with the choices that were changed."""

    def __init__(self, style: Style) -> None:
        self._style, automatic = style, tr("automatic")

        def values(name: str, label: str, hint: str, parse: Any = read_numbers, blank: str = automatic) -> Field:
            return _Values(name, label, getattr(style, name), hint, blank, parse)

        def switch(name: str, label: str, hint: str) -> Field:
            return Switch(name, label, getattr(style, name), hint)

        limits, papers = tr("The ends of the colour scale, low and high, such as 10 1000"), ["", *PAPERS]
        fields = [
            values("range", tr("Range, Ω·m"), limits),
            _ColourMap("colours", tr("Colours"), style.colours, tr("A colour map of Matplotlib"), options=_COLOURS),
            switch("shared_range", tr("Shared range"), tr("All lines of the site get the same automatic range")),
            switch("contours", tr("Contours"), tr("Lines of equal resistivity")),
            values("contour_levels", tr("Contours, Ω·m"), tr("Where to draw them, such as 50 200")),
            values("depth", tr("Depth, m"), tr("How far under the ground to show"), read_number),
            values("exaggeration", tr("Exaggeration"), tr("The vertical scale divided by the horizontal"), read_number),
            switch("clip", tr("Clip"), tr("Leave poorly resolved ground blank. Otherwise it is faded")),
            values("title", tr("Title"), tr("The heading of this survey's figures"), str),
            values("ends", tr("Ends"), tr("Labels for this line's start and end, such as SW; NE"), _ends, tr("none")),
            values("distance", tr("Distance, m"), tr("The part of this line to show, such as 20 80")),
            values("chargeability_range", tr("Range, mV/V"), limits),
            values("phase_range", tr("Range, mrad"), limits),
            Choice(
                "paper", tr("Paper"), style.paper or "", tr("The size of a saved figure"), automatic, options=papers
            ),
            switch("portrait", tr("Portrait"), tr("The paper is taller than it is wide")),
            values("scale", tr("Scale, 1:"), tr("The scale of a saved figure, such as 500"), _scale),
            switch(
                "caption",
                tr("Caption"),
                tr("Write an explanation under each saved figure. Warnings are always written"),
            ),
        ]
        super().__init__(Notice("tui.site-style"), fields)

    def answer(self, values: dict[str, Any]) -> dict[str, Any]:
        values["paper"] = values["paper"] or None
        return {name: value for name, value in values.items() if value != getattr(self._style, name)}


async def edit_style(shell: Shell) -> None:
    project, survey = await need_project(shell), shell.workspace.name
    # The form checks a colour map's name, and loading Matplotlib there would hold up the keys.
    await shell.work("reading", partial(import_module, "matplotlib"))
    changes = await shell.ask(StyleForm(await shell.work("reading", partial(project.style, survey))))
    await shell.work("storing", partial(_store, project, survey, changes))
    shell.outdate()


def _store(project: Project, survey: str | None, changes: dict[str, Any]) -> None:
    with project.together():
        stored = set_style(project, survey, **changes)
        # What was emptied here may have come from the site, and not from this survey.
        if left := [name for name in OF_A_SURVEY if not changes.get(name, True) and getattr(stored, name)]:
            project.set_style(project.style().changed(**dict.fromkeys(left)))
