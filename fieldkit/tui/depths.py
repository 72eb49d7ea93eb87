"""Depths read from the result on show: resistivity under a place, its boundaries, and a contour as a table."""

import numpy as np

from fieldkit.errors import InputError
from fieldkit.ert.depths import DepthProfile
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.formats.csv_output import write_csv_parts
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.summaries.boundaries import boundary_summary
from fieldkit.style import Style
from fieldkit.survey.ground_truth import GroundTruth
from fieldkit.tui.files import ask_destination
from fieldkit.tui.shell import Shell
from fieldkit.tui.widgets.dialogs import Prompt, TextDialog, in_keys
from fieldkit.tui.widgets.form import read_number, read_numbers
from fieldkit.wording import rounded
from fieldkit.workflows.depths import contour_depths, depth_profile

_BAR_CELLS = 22
_LEAST_BAR_RATIO = 4


def profile_prompt(
    image: Section | Volume, truth: GroundTruth | None, place: tuple[float, float] | None
) -> Prompt[TextDialog]:
    """Ask for a place, offering the cursor's, and answer with the dialog that tells of the ground under it."""

    def answer(text: str) -> TextDialog:
        is_hole = any(log.name.casefold() == text.casefold() for log in (truth.logs if truth else ()))
        if isinstance(image, Volume):
            profile = depth_profile(image, text, truth)
            return _dialog(
                profile, [], [*profile.warnings, Notice("boundary.reach", reach=profile.investigation_depth)]
            )
        if len(typed := [text] if is_hole else text.split()) not in (1, 2):
            raise InputError(Notice("boundary.one-or-two"))
        x = depth_profile(image, text, truth).x if is_hole else read_number(typed[0])
        values, words = boundary_summary(image, x, read_number(typed[1], least=1e-6) if typed[1:] else None)
        profile = depth_profile(image, text if is_hole else x, truth)
        found = max(1, len(values["boundaries"]))
        first, rest = words[:found], words[found:]
        return _dialog(profile, first, rest) if image.fitted else _dialog(profile, [rest[-1], *first], rest[:-1])

    offered = " ".join(f"{round(value, 1):.10g}" for value in (place or ())[: 1 + isinstance(image, Volume)])
    return Prompt(Notice("tui.which-x-and-y" if isinstance(image, Volume) else "boundary.which-place"), answer, offered)


def _dialog(profile: DepthProfile, first: list[Notice], last: list[str] | list[Notice]) -> TextDialog:
    parts = ["\n".join(map(in_keys, first)), _profile_table(profile), *map(in_keys, last)]
    return TextDialog(tr("Resistivity against depth at {place}", place=profile.name), "\n\n".join(filter(None, parts)))


def _profile_table(profile: DepthProfile) -> str:
    """A row for each layer, with a logarithmic bar. That of a layer that is not resolved is faint."""
    table, logs = profile.table(), np.log(profile.resistivity)
    span = max(float(np.ptp(logs)), np.log(_LEAST_BAR_RATIO))
    lengths = np.rint(1 + (_BAR_CELLS - 1) * (logs - logs.min()) / span).astype(int)
    rows = [(tr("Depth, m"), "Ω·m", tr("Likely range"), tr("░ not resolved"), profile.log.name if profile.log else "")]
    for layer, (low, high) in enumerate(profile.bounds.T.tolist()):
        spread = f"{rounded(low, 2)}–{rounded(high, 2)}" if np.isfinite(low) else ""
        bar = ("█" if table["resolved"][layer] else "░") * lengths[layer]
        values = (rounded(profile.depth[layer], 2), rounded(profile.resistivity[layer]))
        rows.append((*values, spread, bar, str(table["unit"][layer])))
    return "\n".join(f"{a:>9}{b:>8} {c:>15} {bar:<{_BAR_CELLS}} {unit:.13}".rstrip() for a, b, c, bar, unit in rows)


async def write_contours(shell: Shell, image: Section | Volume, style: Style) -> None:
    def parse(text: str) -> tuple[float, ...]:
        return Style(contour_levels=read_numbers(text)).contour_levels

    offered = " ".join(f"{level:g}" for level in style.contour_levels)
    levels = await shell.ask(Prompt(Notice("tui.which-contours"), parse, offered))
    path = await ask_destination(shell, Notice("tui.file-to-write"), "-contours.csv")

    def write() -> None:
        write_csv_parts(path, (contour_depths(image, level) for level in levels))

    await shell.work("writing", write)
    shell.say(Notice("tui.written", path=path))
