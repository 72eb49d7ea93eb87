"""Reciprocal errors, the error model, the electrodes, decay curves, and what the operator decides about them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import OptionList, Static

from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.quality.faults import Cause
from fieldkit.quality.rules import Rules, with_rules
from fieldkit.tui import quality_views as views
from fieldkit.tui.editing import EDIT_KEYS, Editing
from fieldkit.tui.field_notes import correct_survey
from fieldkit.tui.files import ask_destination, tell_outcome
from fieldkit.tui.scenes import Scene
from fieldkit.tui.screens.pane import CURSOR_KEYS, Pane, key
from fieldkit.tui.widgets.chart import Chart, Drawing
from fieldkit.tui.widgets.dialogs import Choose, TextDialog, plain
from fieldkit.tui.widgets.facts import Facts, shortened
from fieldkit.tui.widgets.form import Field, FormDialog, Number, Switch
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Snapshot
from fieldkit.workflows import judging, steps

# name: label, what it rejects, the unit in SI, the step, and the value that turns the rule off.
_LIMITS = {
    "max_reciprocal_error": (
        marked("Reciprocal error, %"),
        marked("Reject pairs and repeats that differ by more"),
        0.01,
        1,
        math.inf,
    ),
    "max_scatter": (
        marked("Stacking error, %"),
        marked("Reject readings whose stacks scatter by more"),
        0.01,
        1,
        math.inf,
    ),
    "max_contact": (
        marked("Contact, kΩ"),
        marked("Reject readings on a higher contact resistance"),
        1000,
        10,
        math.inf,
    ),
    "min_voltage": (marked("Signal, mV"), marked("Reject readings with a smaller voltage"), 0.001, 0.1, 0.0),
    "max_geometric_factor": (
        marked("Geometric factor, m"),
        marked("Reject readings with a larger |K|"),
        1,
        1000,
        math.inf,
    ),
}
_SWITCHES = {
    "keep_negative": (marked("Keep negative"), marked("Keep readings whose apparent resistivity is negative")),
    "reject_bad_decays": (
        marked("Reject bad decays"),
        marked("Reject the resistance too where the IP windows do not decay"),
    ),
    "power_law": (
        marked("Power-law errors"),
        marked("Fit the errors with a power of |R|, and not with a straight line"),
    ),
}
_NO_READINGS = Notice("tui.nothing-to-check")
_VIEWS = (
    marked("Errors"),
    marked("Model"),
    marked("Electrodes"),
    marked("Readings"),
    marked("Decays"),
    marked("IP model"),
    marked("Pseudosection"),
)
_PICTURES = {"Errors": views.error_scene, "Pseudosection": views.resistivity_scene}


class Thresholds(FormDialog[Rules]):
    def __init__(self, rules: Rules) -> None:
        fields: list[Field] = []
        for name, (label, what, unit, step, off) in _LIMITS.items():
            value = None if getattr(rules, name) == off else getattr(rules, name) / unit
            fields.append(Number(name, tr(label), value, tr(what), tr("off"), least=1e-6, step=step, optional=True))
        fields += [Switch(name, tr(label), getattr(rules, name), tr(what)) for name, (label, what) in _SWITCHES.items()]
        super().__init__(Notice("tui.rules"), fields)

    def answer(self, values: dict[str, Any]) -> Rules:
        for name, (_, _, unit, _, off) in _LIMITS.items():
            values[name] = off if values[name] is None else values[name] * unit
        return Rules(**values)


@dataclass(frozen=True)
class QualityView:
    snapshot: Snapshot | None = None
    name: str = _VIEWS[0]
    offered: tuple[str, ...] = ()
    facts: list[Content] = field(default_factory=list)
    scene: Scene | None = None
    drawing: Drawing | None = None
    headings: str = ""
    rows: views.Rows = field(default_factory=list)


class QualityPane(Editing, Pane[QualityView]):
    HELP = marked(
        "A reading and its reciprocal (current and potential pairs exchanged) should be equal. Their difference "
        "measures the error. Bad pairs along one diagonal show a faulty electrode. A dot has no reciprocal, and × is "
        "rejected. The arrows choose the reading or electrode for X and B. Nothing is ever deleted."
    )
    DEFAULT_CSS = """
    QualityPane #views, QualityPane #headings { height: 1; padding: 0 1; text-wrap: nowrap; }
    QualityPane #headings { text-style: bold; }
    QualityPane #listing, QualityPane Chart { width: 1fr; }
    QualityPane #listing.narrow { width: 31; }
    QualityPane #rows { height: 1fr; max-height: 100%; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        key(
            "v",
            "view",
            marked("View"),
            marked("Show the errors, their model, the electrodes, readings, decays or pseudosection"),
        ),
        *EDIT_KEYS,
        key(
            "o",
            "task('thresholds')",
            marked("Options"),
            marked("Set the thresholds of the rules, and the kind of error model"),
        ),
        key("d", "details", marked("Details"), marked("Read every finding in full")),
        key(
            "h",
            "task('correct')",
            marked("Elevations, corrections"),
            marked("Correct swapped leads, elevations or the spacing"),
        ),
        key("w", "task('write')", marked("Write"), marked("Write the averaged readings and errors that are inverted")),
        *CURSOR_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__()
        self._wanted, self._shown = "", QualityView()
        self._list = OptionList(id="rows", compact=True)

    def compose(self) -> ComposeResult:
        yield Static(id="views")
        with Horizontal():
            yield SceneView()
            with Vertical(id="listing"):
                yield Static(id="headings")
                yield self._list
            yield Chart()
        yield Facts()

    def take_focus(self) -> None:
        (self._list if self._shown.rows else self).focus(scroll_visible=False)

    def prepare(self) -> QualityView:
        snapshot = self.workspace.snapshot()
        if snapshot is None or not len(snapshot.survey.readings):
            return QualityView()
        models = {name: views.model_drawing(snapshot.quality, ip=name != "Model") for name in ("Model", "IP model")}
        decays = views.decay_rows(snapshot)
        offered = tuple(name for name in _VIEWS if {**models, "Decays": decays}.get(name, True))
        if not snapshot.quality.pairs:
            offered = (offered[-1], *offered[1:-1])
        name = self._wanted if self._wanted in offered else offered[0]
        headings, rows = "", views.Rows()
        if name == "Electrodes":
            headings, rows = views.electrode_headings(), views.electrode_rows(snapshot)
        elif name == "Readings":
            headings, rows = views.reading_headings(), views.reading_rows(snapshot)
        elif name == "Decays":
            headings, rows = f"{tr('No.'):>5} A B M N", decays
        scene = _PICTURES[name](snapshot) if name in _PICTURES else None
        return QualityView(snapshot, name, offered, views.facts(snapshot), scene, models.get(name), headings, rows)

    def present(self, view: QualityView) -> None:
        picked = self.picked() if view.name == self._shown.name else ""
        self._shown = view
        tabs = (plain(tr(name), "bold underline $accent" if name == view.name else "$quiet") for name in view.offered)
        self.query_one("#views", Static).update(Content("  ").join(tabs))
        picture, chart, listing = self.query_one(SceneView), self.query_one(Chart), self.query_one("#listing")
        picture.show(view.scene, Notice("tui.no-positions") if view.snapshot else _NO_READINGS)
        picture.display, listing.display = view.name in _PICTURES, bool(view.rows)
        chart.display = view.drawing is not None or view.name == "Decays"
        listing.set_class(chart.display, "narrow")
        self.query_one("#headings", Static).update(plain(view.headings))
        self._list.set_options(shortened(line, self.app.size.width - 3) for _, line in view.rows)
        if view.rows:
            self._list.highlighted = next((index for index, row in enumerate(view.rows) if row[0] == picked), 0)
        if view.drawing:
            chart.show(view.drawing)
        self.show_facts(view.facts)
        if self.display:
            self.take_focus()
            self.shell.show_keys()

    def commands(self) -> Iterable[Binding]:
        """H works always, but takes room in the key bar only when a diagnosis calls for it."""
        faults = self._shown.snapshot.quality.faults if self._shown.snapshot else ()
        is_due = any(fault.cause is Cause.EXCHANGED_LEADS for fault in faults)
        return [binding for binding in super().commands() if is_due or binding.key_display != "H"]

    def picked(self) -> str:
        """Return the words that select the highlighted electrode or reading."""
        return self._shown.rows[self._list.highlighted or 0][0] if self._shown.rows else ""

    @on(OptionList.OptionHighlighted)
    def _draw_decay(self) -> None:
        if self._shown.name == "Decays" and self._shown.snapshot:
            self.query_one(Chart).show(views.decay_drawing(self._shown.snapshot, int(self.picked().split()[1]) - 1))

    def action_view(self) -> None:
        if offered := self._shown.offered:
            now = offered.index(self._wanted) if self._wanted in offered else 0
            self._wanted = offered[(now + 1) % len(offered)]
            self.outdate()

    def action_details(self) -> None:
        if facts := self._shown.facts:
            self.app.push_screen(TextDialog(tr("Quality"), "\n\n".join(line.plain for line in facts)))

    async def _task_correct(self) -> None:
        await correct_survey(self.shell)

    async def _task_write(self) -> None:
        from fieldkit.formats.registry import FORMATS

        shell, formats = self.shell, [one for one in FORMATS if one.writes]
        await shell.work("reading", self.workspace.require_snapshot)
        chosen = formats[await shell.ask(Choose(Notice("editing.averaged-format"), [tr(one.title) for one in formats]))]
        path = await ask_destination(shell, Notice("tui.file-to-write"), (*chosen.endings, ".dat")[0])
        source = self.workspace.source()
        done = await shell.work("writing", lambda: steps.export(source, path, chosen.name, averaged=True))
        tell_outcome(shell, Notice("tui.written", path=path), done.warnings)

    async def _task_thresholds(self) -> None:
        before = await self.shell.work("reading", lambda: self.workspace.require_snapshot().quality.rules)
        rules = await self.shell.ask(Thresholds(before))
        if self.workspace.loose is not None:
            self.workspace.loose = with_rules(self.workspace.loose, rules)
            self.shell.survey_changed()
        else:
            await self.store_decision(lambda project, name: judging.apply_rules(project, name, rules)[1].notice)
