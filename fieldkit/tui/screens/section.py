"""The section under its terrain, and how far to trust it."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message

from fieldkit.errors import InputError
from fieldkit.ert.difference import Difference
from fieldkit.ert.image import ImageSettings, Response
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.placed_truth import truth_notices
from fieldkit.project import Project, StoredResult
from fieldkit.style import Style
from fieldkit.survey.types import Bools
from fieldkit.tui import comparison, depths, slices
from fieldkit.tui.cursor import PictureCursor
from fieldkit.tui.editing import EDIT_KEYS, Editing, rejected_since
from fieldkit.tui.files import write_results
from fieldkit.tui.scenes import Scene
from fieldkit.tui.screens.pane import CURSOR_KEYS, key
from fieldkit.tui.screens.results import INVERT, STORE, ResultPane, Superseded, error_prompt
from fieldkit.tui.screens.section_form import SectionOptions
from fieldkit.tui.section_facts import cautions, figures, finding, fit_of
from fieldkit.tui.section_views import section_views
from fieldkit.tui.shell import Shell
from fieldkit.tui.site_menu import FOR_THE_CLIENT, MenuItem, choose_task
from fieldkit.tui.widgets.dialogs import TextDialog, plain
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Snapshot
from fieldkit.workflows.live import LiveImaging
from fieldkit.workflows.results import IMAGES, Interpretation, result_for
from fieldkit.workflows.settings import ResultSettings

_COMPARE = marked("Show a stored result beside this one; V shows their difference. Press again to end")
_SLICE_ACTIONS = ("slice", "cut", "turn")


@dataclass(frozen=True, eq=False)
class SectionView:
    """`rejected` marks the readings that went out of use after the result was made."""

    outcome: Interpretation
    style: Style
    rejected: Bools | None = None
    difference: Difference | None = None


class SectionPane(Editing, ResultPane[SectionView | None]):
    HELP = marked(
        "This is the stored section, or else the most probable one for the readings. S stores it; the first section "
        "after a run is stored automatically. Grey cells are poorly resolved. Read the verdict before you use the "
        "section. To reject readings by misfit, press X and Enter, and then I. Electrodes over an area give a volume:"
        " a depth slice, beside the vertical cut that + marks. There, Shift and an arrow move the cursor."
    )
    KINDS = IMAGES
    PICTURE_FIRST = True
    BINDINGS: ClassVar[list[BindingType]] = [
        INVERT,
        *slices.KEYS,
        CURSOR_KEYS[0],
        key("v", "view", marked("View"), marked("Show resistivity, a pseudosection, IP or the uncertainty")),
        EDIT_KEYS[0],
        key("o", "task('options')", marked("Options"), marked("Set the smoothing, bounds or method of the inversion")),
        STORE,
        key("w", "task('write')", marked("Write"), marked("Write tables, pictures, the map, the view or the report")),
        key("d", "details", marked("Details"), marked("Read the whole verdict, and what was assumed")),
        key("l", "task('profile')", marked("Layers"), marked("Show resistivity against depth, and the boundaries")),
        Binding("2", "task('compare')", marked("Compare"), key_display="2", tooltip=_COMPARE),
        key("e", "task('error')", marked("Error"), marked("Set one error for every reading")),
        *EDIT_KEYS[1:],
        *CURSOR_KEYS[1:],
    ]

    @dataclass
    class Previewed(Message):
        section: Section | Volume
        style: Style

    def __init__(self) -> None:
        super().__init__(ImageSettings())
        self.section: Section | Volume | None = None
        self._shown: SectionView | None = None
        self._style, self._view, self._slicer = Style(), 0, slices.Slicer()
        self._live = LiveImaging(self._offer_preview)
        self._other: StoredResult | None = None
        self._edited: Interpretation | None = None
        """A result that stays on show while its readings are edited, until it is inverted again."""

    def compose(self) -> ComposeResult:
        with Horizontal(id="pictures"):
            yield SceneView(tr("Inverting…"))
            yield SceneView(id="beside")
        yield Facts()

    def prepare(self) -> SectionView | None:
        """Return nothing if the work went out of date. The pane then starts again."""
        snapshot, other = self.workspace.snapshot(), self._other
        if snapshot is None or not len(snapshot.survey.readings):
            raise InputError(Notice("tui.nothing-to-invert"))
        if self.shell.runs.under_way:
            self._edited = None
        try:
            outcome = self._edited or self.look(snapshot, lambda settings: self._invert(snapshot, settings))
        except Superseded:
            return None
        rejected = None if outcome.current else rejected_since(outcome.result.response, snapshot)
        try:
            difference = comparison.difference_from(self.workspace, outcome, other) if other else None
        except InputError as error:
            self._other = difference = None
            self.app.call_from_thread(self.shell.complain, error.notice)
        return SectionView(outcome, self.workspace.style(outcome.result), rejected, difference)

    def _invert(self, snapshot: Snapshot, settings: ImageSettings) -> Interpretation:
        is_live = self.shell.runs.under_way

        def check_wanted(done: int, total: int) -> None:
            # New readings do not end a live update: on a fast console none would ever finish.
            still_follows = is_live and self.shell.runs.under_way and settings is self.settings
            if done < total and ((self._stale and not still_follows) or not self.is_attached):
                raise Superseded

        if is_live:
            image = self._live.follow(self.workspace.title, snapshot.survey, snapshot.plan, settings, check_wanted)
            return Interpretation(image, settings)
        self._live.preview(snapshot.survey, settings)
        return result_for(snapshot.source, settings, store=False, progress=check_wanted)

    def _offer_preview(self, section: Section | Volume) -> None:
        self.post_message(self.Previewed(section, self.workspace.style()))

    @on(Previewed)
    def _show_preview(self, message: Previewed) -> None:
        if self._updating:
            self.outcome = self._shown = None
            self.section, self._style = message.section, message.style
            self._draw()

    def present(self, view: SectionView | None) -> None:
        if view is not None:
            self._shown, self.outcome, self.section, self._style = view, view.outcome, view.outcome.result, view.style
            self._draw()

    def refuse(self, cause: str) -> None:
        self.section = self.outcome = self._shown = None
        self.query_one(SceneView).show(None, cause)
        self.query_one("#beside").display = False
        self.show_facts(())

    def reopen(self, name: str | None) -> None:
        self._edited = None
        super().reopen(name)

    def forget(self, name: str | None) -> None:
        if self._other and name in (None, self._other.name):
            self._other = None
            self.outdate()
        super().forget(name)

    def ask_for(self, settings: ResultSettings) -> None:
        self._edited = None
        super().ask_for(settings)

    def usual_name(self, result: Any) -> str:
        return "volume" if isinstance(result, Volume) else "section"

    def commands(self) -> Iterable[Binding]:
        idle = CURSOR_KEYS[:1] if isinstance(self.section, Volume) else slices.KEYS
        return [binding for binding in super().commands() if binding not in idle]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """On a section, the arrows go on to the cursor."""
        return action not in _SLICE_ACTIONS or isinstance(self.section, Volume)

    @property
    def _difference(self) -> Difference | None:
        return self._shown.difference if self._shown else None

    def _scenes(self, image: Section | Volume) -> list[Scene | None]:
        if self._difference:
            return [*comparison.comparison_scenes(self._difference, self._style, self._slicer, self._view)]
        if isinstance(image, Volume):
            return [*self._slicer.scenes(image, self._view, self._style)]
        views = list(section_views(image, self._style, self._shown.rejected if self._shown else None))
        return [views[self._view % len(views)]()]

    def _draw(self) -> None:
        if (image := self.section) is None:
            return
        scenes = self._scenes(image)
        self.query_one("#beside").display = len(scenes) > 1
        for picture, scene in zip(self.query(SceneView), scenes, strict=False):
            picture.show(scene)
        self._share_cursor()
        self.shell.show_keys()
        if self.outcome is None:
            self.show_facts([plain(Notice("tui.previewing", count=image.readings_used), "bold")])
        elif self._difference:
            self.show_facts(comparison.comparison_facts(self._difference))
        else:
            made = [*[tr("live")] * self.shell.runs.under_way, *figures(image)]
            first = Content(" · ").join([fit_of(image), *self.standing(brief=True), *map(plain, made)])
            self.show_facts([first, finding(image, list(truth_notices(self._style.truth, image)))])

    def action_cursor(self, move: str) -> None:
        super().action_cursor(move)
        self._share_cursor()

    def _share_cursor(self) -> None:
        left, right = self.query(SceneView)
        if self._difference and not self._view % 2:
            right.cursor, right.as_profile = copy(left.cursor), left.as_profile
            right.show(right.scene)
        elif right.place:
            right.cursor, right.as_profile = PictureCursor(), False
            right.show(right.scene)

    def action_slice(self, step: int) -> None:
        if isinstance(self.section, Volume):
            self._slicer.step(self.section, step)
            self._draw()

    def action_cut(self, step: int) -> None:
        if isinstance(self.section, Volume):
            self._slicer.shift(self.section, step)
            self._draw()

    def action_turn(self) -> None:
        self._slicer.turn()
        self._draw()

    async def _task_go_to(self) -> None:
        if isinstance(self.section, Volume):
            await self.shell.ask(self._slicer.prompt(self.section))
            self._draw()

    def action_view(self) -> None:
        if self.section:
            self._view += 1
            self._draw()

    def action_details(self) -> None:
        if difference := self._difference:
            summary = comparison.comparison_facts(difference)[0].plain
            self.app.push_screen(TextDialog(tr("The comparison"), [summary, *difference.warnings]))
        elif image := self.section:
            doubts = [one for one in cautions(image) if one not in image.verdict]
            said = [image.verdict, *doubts, *truth_notices(self._style.truth, image), *image.details]
            said += [" · ".join(figures(image)), *image.warnings]
            self.app.push_screen(TextDialog(tr("The section"), dict.fromkeys(said)))

    def shown_response(self) -> Response | None:
        return self.outcome.result.response if self.outcome else None

    async def _task_reject(self) -> None:
        if self.section or not self.settled:
            await self.finished()
        await super()._task_reject()

    async def store_decision(self, change: Callable[[Project, str | None], str]) -> None:
        """Inverting after each decision would make editing by eye too slow."""
        before, outcome = self._edited, self.outcome
        if outcome and (self.asked or outcome.name is None):
            self._edited = replace(outcome, current=False)
        try:
            await super().store_decision(change)
        except Exception:
            self._edited = before
            self.outdate()
            raise

    async def _task_error(self) -> None:
        self.ask_for(await self.shell.ask(error_prompt(self.settings)))

    async def _task_options(self) -> None:
        self.ask_for(await self.shell.ask(SectionOptions(self.settings)))

    async def _task_compare(self) -> None:
        self._other = None if self._other else await comparison.choose_other(self.shell, await self.finished())
        self._view, self.query_one(SceneView).as_profile = 0, False
        self.outdate()

    async def _task_profile(self) -> None:
        image = (await self.finished()).result
        picture = self.query_one(SceneView)
        prompt = depths.profile_prompt(image, self._style.truth, picture.place)
        self.app.push_screen(await self.shell.ask(prompt))

    async def _task_write(self) -> None:
        image = (await self.finished()).result

        async def write_files(shell: Shell) -> None:
            chosen, difference = self._slicer.chosen, self._difference
            where = {"slice_depths": chosen.depths, "slice_elevations": chosen.elevations, "cuts": chosen.cuts}
            await write_results(shell, difference or image, "-comparison" if difference else "-section", **where)

        async def write_contours(shell: Shell) -> None:
            await depths.write_contours(shell, image, self._style)

        own = (
            MenuItem(marked("Tables and pictures"), marked("Of the result shown, in a folder"), write_files),
            MenuItem(
                marked("Contour depths"), marked("The depth at which the ground reaches a resistivity"), write_contours
            ),
        )
        await choose_task(self.shell, Notice("tui.what-to-write"), (*own, *FOR_THE_CLIENT))
