"""What concerns the whole site, from any screen: its style and boreholes, and the map, view and report."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from fieldkit.errors import InputError
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.tui.files import ask_destination, file_prompt, need_project, tell_outcome
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.dialogs import Choose, Prompt
from fieldkit.tui.widgets.form import read_numbers
from fieldkit.workflows.sources import Source

_MAPS = {
    ".png": marked("Plan as a picture (PNG)"),
    ".pdf": marked("Plan to print (PDF)"),
    ".geojson": marked("Lines and boreholes for QGIS (GeoJSON)"),
    ".kmz": marked("Google Earth (KMZ)"),
    ".tif": marked("Depth slices for QGIS (GeoTIFF)"),
}


class MenuItem(NamedTuple):
    """Its words are `marked` constants."""

    label: str
    explanation: str
    task: Callable[[Shell], Awaitable[object]]


async def choose_task(shell: Shell, question: str, items: Sequence[MenuItem]) -> None:
    width = max(len(tr(item.label)) for item in items)
    rows = [f"{tr(item.label):<{width}}  {tr(item.explanation)}" for item in items]
    await items[await shell.ask(Choose(question, rows))].task(shell)


async def _load(shell: Shell, module: str) -> Any:
    """Some take a second to load, and keys must answer meanwhile."""
    return await shell.work("reading", lambda: import_module(f"fieldkit.{module}"))


async def _site(shell: Shell) -> Source:
    await shell.work("reading", shell.workspace.require_snapshot)
    return replace(shell.workspace.source(), survey=None)


async def edit_style(shell: Shell) -> None:
    await (await _load(shell, "tui.style_form")).edit_style(shell)


async def write_report(shell: Shell) -> None:
    await (await _load(shell, "tui.report_form")).write_report(shell)


async def load_truth(shell: Shell) -> None:
    from fieldkit.formats.log_table import read_ground_truth

    project, truth = await need_project(shell), GroundTruth()
    ways = (tr("Replace them from another table"), tr("Remove them"))
    held = await shell.work("reading", lambda: project.preference(GroundTruth))
    if not held or await shell.ask(Choose(Notice("tui.has-truth", **_counts(held)), ways)) == 0:
        path = await shell.ask(file_prompt(Notice("tui.log-file")))
        truth = await shell.work("reading", lambda: read_ground_truth(path))
    await shell.work("storing", lambda: project.set_preference(truth))
    shell.outdate()
    tell_outcome(shell, Notice("tui.truth-stored", **_counts(truth)), truth.warnings)


def _counts(truth: GroundTruth) -> dict[str, int]:
    levels = len(truth.water_table) + sum(log.water_depth is not None for log in truth.logs)
    return {"logs": len(truth.logs), "levels": levels, "labels": len(truth.labels)}


async def write_map(shell: Shell) -> None:
    site = await _site(shell)
    ending = [*_MAPS][await shell.ask(Choose(Notice("tui.map-format"), [*map(tr, _MAPS.values())]))]
    depths: tuple[float, ...] = ()
    if ending != ".geojson":
        question = Notice("tui.plan-depths" if ending in (".png", ".pdf") else "tui.slice-depths")
        depths = await shell.ask(Prompt(question, lambda text: read_numbers(text) if text else ()))
    path = await ask_destination(shell, Notice("tui.file-to-write"), f"-map{ending}", of_site=True)
    mapping = await _load(shell, "workflows.mapping")
    written = await shell.work("writing", lambda: mapping.write_map(site, path, slice_depths=depths))
    tell_outcome(shell, Notice("tui.written", path=path), written.warnings)


async def write_view(shell: Shell) -> None:
    site = await _site(shell)
    path = await ask_destination(shell, Notice("tui.view-to-write"), "-view.html", of_site=True)
    viewing = await _load(shell, "workflows.viewing")
    warnings = (await shell.work("writing", lambda: viewing.write_view(site, path))).warnings
    try:
        await shell.work("opening", lambda: viewing.open_in_browser(path))
    except InputError as error:
        warnings = (error.notice, *warnings)
    tell_outcome(shell, Notice("tui.written", path=path), warnings)


FOR_THE_CLIENT = (
    MenuItem(marked("Map"), marked("A plan, or files for QGIS or Google Earth"), write_map),
    MenuItem(marked("Interactive view"), marked("Write a page, and open it in the browser"), write_view),
    MenuItem(marked("Report"), marked("The chosen results, with a logo and your own text"), write_report),
)
SITE_TASKS = (
    MenuItem(marked("Style"), marked("Colours, range, contours, depth, title and paper"), edit_style),
    MenuItem(marked("Boreholes"), marked("Read logs, a water table and labels from a table"), load_truth),
    *FOR_THE_CLIENT,
)
