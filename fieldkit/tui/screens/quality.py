"""Reciprocal errors, the rules, and the electrodes at fault."""

from dataclasses import dataclass
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import Static

from fieldkit.tui.scenes import ColourScale, Scene
from fieldkit.tui.screens.pane import Pane
from fieldkit.tui.widgets.dialogs import plain
from fieldkit.tui.widgets.picture import Picture
from fieldkit.wording import counted, percent

_NO_READINGS = "There are no readings to check yet. Measure some (F4), or open a file (Ctrl-O)."
_NO_PAIRS = "No reading has a reciprocal yet, so the errors cannot be measured. Plan a share of reciprocals (F2)."


@dataclass(frozen=True)
class QualityView:
    scene: Scene | None = None
    empty: str = _NO_READINGS
    facts: tuple[Content, ...] = ()


class QualityPane(Pane[QualityView]):
    HELP = (
        "A reading and its reciprocal, with the current and potential pairs exchanged, should be equal. Their "
        "difference measures the error. Poor pairs that line up along a slope point at one electrode."
    )
    BINDINGS: ClassVar[list[BindingType]] = []

    def compose(self) -> ComposeResult:
        yield Picture()
        yield Static(classes="facts")

    def prepare(self) -> QualityView:
        snapshot = self.workspace.snapshot()
        if snapshot is None or not len(snapshot.survey.readings):
            return QualityView()
        quality, abmn = snapshot.quality, snapshot.survey.readings.abmn
        facts, scene = [], None
        if quality.pairs:
            paired = quality.reciprocal_error >= 0
            errors, places = 100 * quality.reciprocal_error[paired], snapshot.points.of(abmn)[paired]
            scene = snapshot.points.scene("Reciprocal error", abmn, places, errors, ColourScale("%", 0.1, 10))
            median = percent(quality.median_reciprocal_error, 3)
            facts.append(
                plain(f"{counted(quality.pairs, 'pair')}, median error {median}. Model: {quality.error_model}")
            )
        facts += [plain(f"Electrode {n}: {fault}.", "bold $error") for n, fault in quality.electrode_faults.items()]
        reasons = ", ".join(f"{count:,} by the {reason} rule" for reason, count in quality.reasons.items())
        facts.append(plain(f"Rejected, of {counted(len(abmn), 'reading')}: {reasons or 'none'}."))
        return QualityView(scene, _NO_PAIRS, (*facts, *map(plain, quality.warnings)))

    def present(self, view: QualityView) -> None:
        self.query_one(Picture).show(view.scene, view.empty)
        self.query_one(".facts", Static).update(Content("\n").join(view.facts))
