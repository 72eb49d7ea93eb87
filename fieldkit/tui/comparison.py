"""The result on show beside a stored one, on one scale, and their difference."""

from dataclasses import replace

import numpy as np
from textual.content import Content

from fieldkit.errors import InputError
from fieldkit.ert.difference import Difference
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.project import StoredResult
from fieldkit.style import Style
from fieldkit.tui.files import result_label
from fieldkit.tui.scenes import ColourScale, Scene
from fieldkit.tui.section_facts import cautions, warning_line
from fieldkit.tui.section_views import Quantity, cell_quantities, section_scene
from fieldkit.tui.shell import Shell
from fieldkit.tui.slices import Slicer
from fieldkit.tui.themes import DIVERGING
from fieldkit.tui.widgets.dialogs import Choose, plain
from fieldkit.tui.workspace import Workspace
from fieldkit.workflows.comparing import compare
from fieldkit.workflows.results import Interpretation, opened

# So that two results that agree do not look patterned.
_LEAST_RATIO = 1.1


async def choose_other(shell: Shell, shown: Interpretation) -> StoredResult:
    """Ask which stored result of the site to compare with."""
    workspace, kind = shell.workspace, "volume" if isinstance(shown.result, Volume) else "section"
    stored = await shell.work("reading", workspace.project.results) if workspace.project else []
    others = [one for one in stored if one.kind == kind and (one.survey, one.name) != (workspace.name, shown.name)]
    if not others:
        raise InputError(Notice("tui.nothing-to-compare"))
    labels = [result_label(one, workspace) for one in others]
    return others[await shell.ask(Choose(Notice("tui.compare-with"), labels, len(others) - 1))]


def difference_from(workspace: Workspace, shown: Interpretation, other: StoredResult) -> Difference | None:
    """Return None if the other has been removed. Call it in the background."""
    project = workspace.project
    listed = [one for one in project.results(other.survey) if one.name == other.name] if project else []
    if project is None or not listed or (second := opened(project, listed[0])) is None:
        return None
    names = shown.name or tr("this result"), result_label(other, workspace)
    difference = compare(shown.result, second.result, names)
    doubts = [
        Notice("common.about", subject=name, message=doubt)
        for name, one in zip(names, (shown, second), strict=True)
        for doubt in (*[Notice("workflows.stale")] * (not one.current), *cautions(one.result))
    ]
    return replace(difference, warnings=(*doubts, *difference.warnings))


def comparison_scenes(difference: Difference, style: Style, slicer: Slicer, view: int) -> list[Scene]:
    """Draw the two in even views, and their difference in odd ones."""
    images, (first, second) = (difference.first, difference.second), difference.names
    if view % 2:
        image, name = difference.image, tr("{second} over {first}", first=first, second=second)
        assert image.change is not None
        most = max(_LEAST_RATIO, float(np.exp(image.high_end(np.abs(np.log(image.change))))))
        change = Quantity(name, image.change, ColourScale(tr("times"), 1 / most, most, anchors=DIVERGING))
        if isinstance(image, Section):
            return [section_scene(image, change, replace(style, title=""))]
        return list(slicer.scenes_of(image, change, style))
    lows, highs = zip(*(one.colour_range for one in images), strict=True)
    style = replace(style, range=style.range or (min(lows), max(highs)), title="")
    scenes = []
    for name, image in zip(difference.names, images, strict=True):
        quantity = next(cell_quantities(image, style))
        if isinstance(image, Section):
            scenes.append(replace(section_scene(image, quantity, style), title=name))
        elif isinstance(difference.first, Volume):
            plan = slicer.matching(difference.first, image, quantity, style)
            scenes.append(replace(plan, title=f"{name} · {plan.title}"))
    if isinstance(difference.first, Volume):
        return scenes
    xs, zs = np.concatenate([one.across for one in scenes]), np.concatenate([one.down for one in scenes])
    stretch = max(one.most_stretch or 1 for one in scenes)
    return [
        replace(one, across=(xs.min(), xs.max()), down=(zs.max(), zs.min()), most_stretch=stretch) for one in scenes
    ]


def comparison_facts(difference: Difference) -> list[Content]:
    names = dict(zip(("first", "second"), (f"{name:.20}" for name in difference.names), strict=True))
    values = {"mean": round(difference.mean_percent, 1) + 0.0, "factor": difference.rms_factor, **names}
    figures = plain(tr("{first} │ {second}: mean {mean:+.1f} %, RMS factor {factor:.2f}", **values), "bold")
    return [figures, warning_line(difference.warnings) or plain(Notice("tui.comparing"), "$quiet")]
