"""Designing a sequence, with its coverage and cost following each change."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, Vertical

from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.planning.coverage import SENSITIVITY_RANGE, has_plane_coverage, plane_coverage
from fieldkit.planning.plan import Plan
from fieldkit.planning.profile import Profile
from fieldkit.planning.summary import PlanSummary, summarise
from fieldkit.survey.burial import in_one_plane
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.readings import Kind
from fieldkit.tui import field_notes
from fieldkit.tui.files import ask_destination, need_project, tell_outcome
from fieldkit.tui.scenes import ColourScale, Marks, PlottingPoints, Scene, cells_scene, map_scene
from fieldkit.tui.screens.pane import Pane, key
from fieldkit.tui.screens.plan_form import (
    blind_spot,
    hide_idle_fields,
    plan_form,
    plan_options,
    suit_arrays,
    suit_holes,
)
from fieldkit.tui.widgets.dialogs import Choose, Prompt, in_keys, plain
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.form import Form
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.workflows.plan_options import PlanOptions, designed_plan, plan_request
from fieldkit.workflows.steps import refuse_taken_name

_FILE_KINDS = {
    marked("Table (CSV)"): ("csv", ".csv"),
    marked("Picture in 3D (PNG, SVG or PDF)"): ("picture", ".png"),
    marked("Syscal, for Electre Pro"): ("electre", ".txt"),
    "SuperSting": ("agi", ".cmd"),
    marked("Terrameter LS"): ("terrameter", ".xml"),
    "SAS 1000, SAS 4000": ("sas", ".org"),
    "OhmPi": ("ohmpi", ".txt"),
    "R2": ("r2", ".dat"),
    marked("Information table"): ("information", ".txt"),
}


@dataclass(frozen=True, eq=False)
class Draft:
    plan: Plan
    profile: Profile
    summary: PlanSummary
    scene: Scene | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class PlanView:
    draft: Draft
    stored: str


class PlanPane(Pane[PlanView]):
    HELP = marked(
        "Change the fields to see the coverage and the time. The picture shows the plotting point of each reading, "
        "coloured by its geometric factor: a larger factor gives a weaker signal. Between boreholes it shows the "
        "sensitivity. The field time depends on the injections, and the bound is their least possible number. S "
        "stores the plan as a new survey, ready to measure."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("s", "task('store')", marked("Store plan"), marked("Store this plan in the project as a new survey")),
        key(
            "w",
            "task('write')",
            marked("Write file"),
            marked("Write this plan as a console's sequence file, a table or a picture"),
        ),
        key(
            "h",
            "correct",
            marked("Elevations, corrections"),
            marked("Give the stored survey its elevations, positions or true spacing"),
        ),
        key("k", "notes", marked("Keep notes"), marked("Name the site, and keep notes")),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._form = plan_form()
        self._draft = lru_cache(maxsize=1)(_draft)

    def compose(self) -> ComposeResult:
        with Container(classes="side-by-side"):
            yield self._form
            yield Vertical(SceneView(tr("Designing…")), Facts())
        yield self._form.hint

    @on(Form.Changed)
    def _follow_form(self, change: Form.Changed) -> None:
        if change.name == "shape":
            suit_arrays(self._form)
        if change.name in ("shape", "hole_count", "surface"):
            suit_holes(self._form)
        hide_idle_fields(self._form)
        self.outdate()

    def prepare(self) -> PlanView:
        draft = self._draft(plan_options(self._form))
        return PlanView(draft, self._stored(draft))

    def _stored(self, draft: Draft) -> str:
        if (snapshot := self.workspace.snapshot()) is None:
            return Notice("tui.plan-not-stored")
        survey, project = snapshot.survey, self.workspace.project
        site = project.site().name if project else ""
        ground = tr("{relief:rounded} m of relief", relief=survey.relief) if survey.relief else tr("flat")
        count = tr("{count:# reading|# readings}", count=len(survey.readings))
        held = ", ".join(filter(None, [site, survey.name, count, ground]))
        return Notice("tui.plan-open" if _same(snapshot.plan, draft.plan) else "tui.plan-new", survey=held)

    def present(self, view: PlanView) -> None:
        self.query_one(SceneView).show(view.draft.scene, Notice("tui.no-place"))
        cost, *others = _figures(view.draft.summary)
        warnings = (plain(warning, "$warning") for warning in view.draft.warnings)
        lines = [plain(cost, "bold"), *map(plain, others), *warnings, plain(view.stored, "$quiet")]
        self.show_facts(lines)

    def refuse(self, cause: str) -> None:
        self.query_one(SceneView).show(None, cause)
        self.show_facts(())

    async def _current_draft(self) -> Draft:
        options = plan_options(self._form)
        return await self.shell.work("designing", lambda: self._draft(options))

    async def _task_store(self) -> None:
        self.shell.runs.refuse_if_under_way()
        draft = await self._current_draft()
        project = await need_project(self.shell)
        taken = await self.shell.work("reading", project.survey_names)

        def unused(text: str) -> str:
            if not text:
                raise InputError(Notice("tui.name-taken"))
            refuse_taken_name(text, taken, Path(project.path.name))
            return text

        offered = next(name for number in range(1, len(taken) + 2) if (name := f"line {number}") not in taken)
        name = await self.shell.ask(Prompt(Notice("tui.survey-name"), unused, offered))
        self.workspace.show(project, await self.shell.work("storing", lambda: project.add_plan(draft.plan, name)), None)
        self.workspace.planned_for = self._form["console"]
        await self.shell.survey_replaced()
        self.shell.say(Notice("tui.plan-stored", name=name))

    async def _task_write(self) -> None:
        draft, kinds = await self._current_draft(), list(_FILE_KINDS.values())
        plan, snapshot = draft.plan, await self.shell.work("reading", self.workspace.snapshot)
        if snapshot and snapshot.plan and not _same(snapshot.plan, plan):
            which = [tr("The stored plan of {name}", name=snapshot.survey.name), tr("The new plan on this screen")]
            plan = (snapshot.plan, plan)[await self.shell.ask(Choose(Notice("tui.which-plan"), which))]
        usual = next((index for index, kind in enumerate(kinds) if kind[0] == draft.profile.sequence_format), 0)
        kind, ending = kinds[await self.shell.ask(Choose(Notice("tui.plan-format"), [*map(tr, _FILE_KINDS)], usual))]
        path = await ask_destination(self.shell, Notice("tui.file-to-write"), f"-plan{ending}")

        def write() -> tuple[str, ...]:
            if kind == "picture":
                from fieldkit.output.figures.plan import save_plan

                save_plan(plan, path)
                return ()
            from fieldkit.formats.sequences.writing import write_sequence

            return write_sequence(plan, path, kind).warnings

        tell_outcome(self.shell, Notice("tui.written", path=path), await self.shell.work("writing", write))

    def action_correct(self) -> None:
        self.shell.begin(field_notes.correct_survey(self.shell))

    def action_notes(self) -> None:
        self.shell.begin(field_notes.edit_notes(self.shell))


def _draft(options: PlanOptions) -> Draft:
    request = plan_request(options)
    plan = designed_plan(options, request)
    warnings = tuple(map(in_keys, filter(None, [blind_spot(options), *plan.warnings])))
    return Draft(plan, request.profile, summarise(plan, request.profile), _coverage(plan), warnings)


def _coverage(plan: Plan) -> Scene | None:
    electrodes, abmn = plan.electrodes, plan.abmn[plan.kind == Kind.NORMAL]
    if has_plane_coverage(electrodes, abmn):
        seen = plane_coverage(electrodes, abmn)
        x, z = np.meshgrid(seen.x, seen.z)
        scale, ground = ColourScale(tr("sensitivity"), *SENSITIVITY_RANGE), np.isfinite(seen.values)
        scene = cells_scene(tr("Coverage, by elevation in m"), x, z, seen.values, 1.0 * ground, scale)
        return replace(scene, marks=(Marks("•", *seen.places[np.isfinite(seen.places).all(axis=1)].T),))
    points, factors = PlottingPoints(electrodes), np.abs(geometric_factor(electrodes, abmn))
    scale = ColourScale.spanning("K, m", factors)
    if electrodes.buried.any() and not in_one_plane(electrodes, abmn):
        places = electrodes.positions[electrodes.used_by(abmn) & ~electrodes.remote]
        return map_scene(tr("Coverage, from above"), points.of(abmn), factors, scale, places)
    return points.scene(tr("Coverage"), abmn, points.of(abmn), factors, scale)


def _same(stored: Plan | None, draft: Plan) -> bool:
    return (
        stored is not None
        and np.array_equal(stored.abmn, draft.abmn)
        and np.array_equal(stored.injection, draft.injection)
        and np.array_equal(stored.electrodes.positions[:, :2], draft.electrodes.positions[:, :2], equal_nan=True)
    )


def _figures(summary: PlanSummary) -> tuple[str, ...]:
    def counts(*items: tuple[int, str]) -> str:
        return ", ".join(tr(template, n=count) for count, template in items if count)

    cost = {"count": summary.injections, "bound": summary.lower_bound, "seconds": summary.duration_s}
    layout = counts(
        (summary.electrodes, marked("{n:# electrode|# electrodes}")),
        (len(summary.readings_by_spread) - 1, marked("{n:# move|# moves}")),
    )
    return (
        tr("{count:# injection|# injections} (bound {bound:,}), {seconds:duration}", **cost),
        counts(
            (summary.readings, marked("{n:# reading|# readings}")),
            (summary.reciprocals, marked("{n:# reciprocal|# reciprocals}")),
            (summary.fillers, marked("{n:# filler|# fillers}")),
        ),
        ", ".join([layout, tr("{depth:rounded} m deep", depth=summary.depth_m)]),
    )
