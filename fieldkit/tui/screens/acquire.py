"""The run: its progress, and the pseudosection as it fills in."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.events import State
from fieldkit.console import ConsoleUrl
from fieldkit.errors import InputError
from fieldkit.formats.option_values import whole_numbers
from fieldkit.labels import marked, tr
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.quality.reasons import SUPERSEDED
from fieldkit.survey.quadripoles import reading_key
from fieldkit.survey.readings import Kind
from fieldkit.tui.adaptive import AdaptiveDesk, headway_line
from fieldkit.tui.runs import tells_of_fault
from fieldkit.tui.scenes import ColourScale, Scene
from fieldkit.tui.screens.pane import CURSOR_KEYS, Pane, key
from fieldkit.tui.widgets.dialogs import Prompt, TextDialog, in_keys, plain
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Snapshot
from fieldkit.wording import rounded

_NO_SURVEY = Notice("tui.nothing-to-measure")
_JOURNAL_LINES = 2
_BAR_WIDTH = 20


@dataclass(frozen=True)
class AcquireView:
    scene: Scene | None = None
    empty: str = _NO_SURVEY
    facts: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    begun: bool = False


class AcquirePane(Pane[AcquireView]):
    HELP = marked(
        "The picture shows the apparent resistivity of each reading at its depth of investigation. Grey is not "
        "measured yet, and × is rejected. Each injection is stored before it is drawn, so after an interruption R "
        "measures only what is missing. To repair a fault, pause (P) or wait for the end. Then R repeats the affected"
        " readings. On the simulator, M does the repair. A measures for a given time, and chooses each injection from"
        " the section so far. G limits that to a region."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key(
            "r",
            "run",
            marked("Run"),
            marked("Measure missing readings and repeat doubtful ones, or continue after a pause"),
        ),
        key("a", "adaptive", marked("Adapt"), marked("Spend some minutes on the injections that add most resolution")),
        key("g", "region", marked("Region"), marked("Mark the part of the section that an adaptive run is to resolve")),
        key("p", "pause", marked("Pause"), marked("Switch the current off after this injection, and wait")),
        key("c", "contacts", marked("Contacts"), marked("Check the contact resistances again")),
        key(
            "x",
            "task('leave_out')",
            marked("Leave out"),
            marked("Leave out some electrodes, and pack the other readings again"),
        ),
        key(
            "m",
            "mend",
            marked("Correct a fault"),
            marked("On the simulator, send the crew to repair an electrode or the line"),
        ),
        key("z", "off", marked("It is off"), marked("Confirm that a console that may have been left on is now off")),
        key("d", "details", marked("Details"), marked("Read every fault and message, the newest first")),
        *CURSOR_KEYS,
    ]

    def __init__(self) -> None:
        super().__init__()
        self._adaptive = AdaptiveDesk()
        self._faults: tuple[str, ...] = ()
        self._offers_off = False

    def compose(self) -> ComposeResult:
        yield SceneView()
        yield Facts()

    def prepare(self) -> AcquireView:
        if (snapshot := self.workspace.snapshot()) is None:
            return AcquireView()
        quality = snapshot.quality
        then = Notice("tui.then-run") if snapshot.plan else ""
        faults = tuple(fault.worded(then) for fault in quality.standing_faults)
        if faults and self.shell.runs.under_way and self.shell.runs.current_may_flow:
            faults = (Notice("tui.pause-first", fault=faults[0]), *faults[1:])
        empty = Notice("tui.no-positions")
        return AcquireView(_filling_in(snapshot), empty, _facts(snapshot), faults, bool(len(snapshot.survey.readings)))

    def present(self, view: AcquireView) -> None:
        self.query_one(SceneView).show(view.scene, view.empty)
        if self.shell.current == "Acquire" and self._awaits_word != self._offers_off:
            self._offers_off = self._awaits_word
            self.shell.show_keys()
        told = [in_keys(line) for line in self.shell.runs.journal if not tells_of_fault(line)]
        told = list(dict.fromkeys(reversed(told)))[: _JOURNAL_LINES if self.shell.runs.under_way else 1]
        self._faults = view.faults
        # The most urgent come first, because the last lines may not fit.
        lines = [plain(self._progress(view.begun), "bold")] if view.facts else []
        lines += [*map(plain, told[:1]), *(plain(fault, "bold $error") for fault in view.faults)]
        lines += [*map(plain, view.facts), *(plain(line, "$quiet") for line in told[1:])]
        self.show_facts(lines)

    def action_details(self) -> None:
        said = dict.fromkeys([*self._faults, *reversed(self.shell.runs.journal)])
        self.app.push_screen(TextDialog(tr("Faults and messages"), said or [Notice("tui.no-messages")]))

    def _progress(self, begun: bool) -> str:
        status, url = self.shell.runs.status, self.workspace.console_url
        if status is None or not status.counts.planned:
            if self.shell.runs.under_way:
                return tr("Connecting…")
            if not url:
                return Notice("tui.choose-console")
            if self.workspace.simulated:
                return Notice("tui.resume-simulator" if begun else "tui.start-simulator")
            console = str(ConsoleUrl.parse(url)).partition("?")[0]
            return Notice("tui.resume-with" if begun else "tui.start-with", console=console)
        counts = status.counts
        filled = _BAR_WIDTH * counts.measured // counts.planned
        advice = {
            State.COMPLETE: Notice("tui.complete") if counts.measured >= counts.planned else Notice("tui.ready"),
            State.PAUSED: Notice("tui.paused"),
            State.STOPPED: Notice("tui.stopped"),
            State.FAILED: Notice("tui.run-failed"),
            State.MEASURING: ""
            if status.seconds_left is None
            else tr("{seconds:duration} left", seconds=status.seconds_left),
        }.get(status.state, f"{tr(status.state).capitalize()}…")
        if status.adaptive:
            return headway_line(status.adaptive, "" if status.state is State.MEASURING else advice, _BAR_WIDTH)
        done = tr("{measured:,} of {planned:,}", measured=counts.measured, planned=counts.planned)
        return f"{'█' * filled}{'░' * (_BAR_WIDTH - filled)} {done}  {worded(advice, FrontEnd.INTERFACE)}"

    def action_run(self) -> None:
        if acquisition := self.workspace.acquisition:
            acquisition.resume()
        elif (status := self.shell.runs.status) and status.adaptive and not status.adaptive.ending:
            self.shell.begin(self._adaptive.resume(self.shell))
        else:
            self.shell.begin(self.shell.runs.start(Acquisition.run))

    def action_adaptive(self) -> None:
        self.shell.begin(self._adaptive.start(self.shell))

    def action_region(self) -> None:
        self.shell.begin(self._adaptive.mark_region(self.shell))

    def action_pause(self) -> None:
        if acquisition := self.workspace.acquisition:
            acquisition.pause()

    def action_contacts(self) -> None:
        self.shell.begin(self.shell.runs.check_contacts())

    def commands(self) -> Iterable[Binding]:
        offered = {"mend": self.workspace.simulated, "off": self._awaits_word}
        return [binding for binding in super().commands() if offered.get(binding.action, True)]

    @property
    def _awaits_word(self) -> bool:
        runs = self.shell.runs
        return not runs.under_way and (runs.left_live or runs.current_may_flow)

    def action_off(self) -> None:
        if self._awaits_word:
            self.shell.begin(self.shell.runs.confirm_off())

    def action_mend(self) -> None:
        if self.workspace.simulated:
            self.shell.begin(self._mend())

    async def _mend(self) -> None:
        if self.shell.runs.current_may_flow:
            raise InputError(Notice("tui.live-line"))
        snapshot = await self.shell.work("reading", self.workspace.require_snapshot)
        faults = snapshot.quality.standing_faults
        places_of = ([fault.take_out] if fault.take_out else fault.electrodes or ["line"] for fault in faults)
        found = (str(place) for places in places_of for place in places)

        def parse(text: str) -> str:
            numbers = whole_numbers(text.lower().replace("line", ""), "this")
            if not (places := [*map(str, numbers), *["line"] * ("line" in text.lower())]):
                raise InputError(Notice("tui.not-places"))
            return ",".join(places)

        question = Notice("tui.where-to-mend")
        places = await self.shell.ask(Prompt(question, parse, ", ".join(found)))
        # Each run starts a simulator of its own, so the URL is what remembers.
        url = self.workspace.console_url
        if "mended=" in url:
            self.workspace.console_url = url.replace("mended=", f"mended={places},")
        else:
            self.workspace.console_url = f"{url}{'&' if '?' in url else '?'}mended={places}"
        if mend := self.workspace.acquisition and getattr(self.workspace.acquisition.console, "mend", None):
            mend(places)
        self.shell.runs.journal.append(Notice("tui.mended", places=places))
        self.outdate()

    async def _task_leave_out(self) -> None:
        project, name = self.workspace.require_stored()
        before = set(await self.shell.work("reading", lambda: project.left_out(name)))
        question = Notice("tui.which-left-out")
        count = len((await self.shell.work("reading", self.workspace.require_snapshot)).survey.electrodes)

        def parse(text: str) -> set[int]:
            if max(numbers := set(whole_numbers(text, "this")), default=0) > count:
                raise InputError(Notice("tui.no-such-electrode", count=count))
            return numbers

        def store() -> None:
            with project.recording(name) as recording:
                recording.set_left_out(after)

        after = await self.shell.ask(Prompt(question, parse, ", ".join(map(str, sorted(before)))))
        if acquisition := self.workspace.acquisition:
            acquisition.leave_out(after)
            acquisition.put_back(before - after)
        else:
            await self.shell.work("storing", store)
            self.shell.survey_changed()
        self.shell.runs.journal.append(
            Notice("tui.left-out", electrodes=sorted(after)) if after else Notice("tui.none-left-out")
        )


def _filling_in(snapshot: Snapshot) -> Scene | None:
    survey, plan, points = snapshot.survey, snapshot.plan, snapshot.points
    abmn, values, rejected = survey.readings.abmn, survey.apparent_resistivity, snapshot.quality.rejected != ""
    places = points.of(abmn)
    scale = ColourScale.spanning("Ω·m", values[~rejected])
    # A first try that a repeat has made good would put a cross on a sound reading.
    shown = ~rejected | ~np.isin(reading_key(abmn), reading_key(abmn[~rejected]))
    abmn, places, values, rejected = abmn[shown], places[shown], values[shown], rejected[shown]
    if plan is not None:
        lacking = (plan.kind == Kind.NORMAL) & ~np.isin(reading_key(plan.abmn), reading_key(abmn))
        places = np.vstack([places, points.of(plan.abmn, "plan")[lacking]])
        abmn = np.vstack([abmn, plan.abmn[lacking]])
        values = np.append(values, np.full(lacking.sum(), np.nan))
        rejected = np.append(rejected, np.zeros(lacking.sum(), bool))
    title = tr("Apparent resistivity") if len(survey.readings) else tr("Not measured yet")
    return points.scene(title, abmn, places, values, scale, rejected)


def _facts(snapshot: Snapshot) -> tuple[str, ...]:
    readings, quality = snapshot.survey.readings, snapshot.quality
    if not len(readings):
        return (tr("No reading yet."),)
    a, b, m, n = readings.abmn[-1]
    measured = ((readings.voltage[-1] * 1e3, "mV"), (readings.current[-1] * 1e3, "mA"))
    values = [*measured, (snapshot.survey.apparent_resistivity[-1], "Ω·m")]
    last = "  ".join(f"{rounded(value)} {unit}" for value, unit in values if np.isfinite(value))
    median = quality.median_reciprocal_error
    pairs = tr(
        "{pairs:# reciprocal pair|# reciprocal pairs}, median error {median:percent}",
        pairs=quality.pairs,
        median=median,
    )
    superseded = quality.reasons.get(SUPERSEDED, 0)
    counts = [
        pairs if quality.pairs else tr("No reciprocal pair yet"),
        tr("{count:,} rejected", count=sum(quality.reasons.values()) - superseded),
        *[tr("{count:,} repeated", count=superseded)] * bool(superseded),
    ]
    return tr("Last: A {a} B {b} M {m} N {n}  {values}", a=a, b=b, m=m, n=n, values=last), " · ".join(counts)
