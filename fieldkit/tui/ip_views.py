"""What the IP screen draws: curves, the layers, what is resolved, and pseudosections of Cole-Cole parameters."""

import math
from collections.abc import Sequence

import numpy as np
from textual.content import Content

from fieldkit.cole_cole.model import NAMES, UNITS
from fieldkit.cole_cole.result import UNRESOLVED_ABOVE, WEAK_ABOVE, ColeColeAppraisal, Estimate, Resolvability
from fieldkit.cole_cole.study import JointResult
from fieldkit.cole_cole.survey_decays import SurveyDecays
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.figures.joint_curves import SYMBOLS, Panel, panels, symbol
from fieldkit.style import Style
from fieldkit.tui.scenes import ColourScale, Scene, pseudosection_scene
from fieldkit.tui.styled import styled_scale, titled
from fieldkit.tui.widgets.chart import Drawing, Series
from fieldkit.tui.widgets.dialogs import in_keys, plain
from fieldkit.wording import rounded

_BAR_CELLS, _BAR_DECADES = 24, 3
_NEXT_STEP = Notice("tui.apparent-values")
_STYLES = {Resolvability.RESOLVED: "$primary", Resolvability.WEAK: "$warning", Resolvability.FIXED: "$quiet"}


def drawings(result: JointResult) -> dict[str, list[Drawing]]:
    """Return the data against the fit, by method."""
    by_method: dict[str, list[Drawing]] = {}
    for panel in panels(result):
        by_method.setdefault(panel.method, []).append(_drawing(panel))
    return by_method


def _drawing(panel: Panel) -> Drawing:
    runs = [(trace.x[rows], np.abs(trace.calculated[rows])) for trace in panel.traces for rows in trace.unbroken]
    series = [Series("", x, y, "primary") for x, y in runs]
    x, measured = np.hstack([[trace.x, trace.measured] for trace in panel.traces])
    series += [
        Series(tr("data"), x[measured > 0], measured[measured > 0], "foreground", "•"),
        Series(tr("negative"), x[measured < 0], -measured[measured < 0], "error", "o"),
    ]
    title = tr("{quantity} by {unit}", quantity=panel.up, unit=panel.across.rpartition("(")[2].rstrip(")"))
    return Drawing(title, tuple(series), logarithmic=True)


def layer_lines(appraisal: ColeColeAppraisal) -> list[Content]:
    """List each parameter with a bar that is longer the better it is known."""
    rows = [
        [
            plain(heading, "bold")
            for heading in (tr("Layer"), "", tr("Value"), tr("Likely range"), tr("How well it is known"))
        ]
    ]
    for estimate in appraisal.estimates:
        style = _STYLES.get(estimate.verdict, "$error")
        spread = ""
        if estimate.believable and estimate.uncertainty:
            spread = tr("{low:rounded} to {high:rounded}", low=estimate.interval[0], high=estimate.interval[1])
        number = str(estimate.layer + 1) if estimate.name == NAMES[0] else ""
        rows.append(
            [
                plain(number),
                plain(SYMBOLS[estimate.name]),
                plain(estimate.text, style),
                plain(spread),
                plain(_bar(estimate), style),
            ]
        )
    return _aligned(rows)


def _bar(estimate: Estimate) -> str:
    if estimate.verdict is Resolvability.FIXED:
        return ""
    decades = -math.log10(max(estimate.uncertainty, 1e-9)) if estimate.believable else 0
    cells = min(_BAR_CELLS, math.ceil(_BAR_CELLS * decades / _BAR_DECADES))
    return "▇" * cells + "·" * (_BAR_CELLS - cells)


def resolution_lines(appraisal: ColeColeAppraisal) -> list[Content]:
    """Grade each unknown for every choice of methods, and show the combinations that the data fix."""
    resolution = appraisal.resolution
    if not resolution.unknowns:
        return [plain(Notice("tui.all-fixed"))]
    labels = [plain(symbol(unknown, len(appraisal.earth.layers)), "bold") for unknown in resolution.unknowns]
    grades = [[plain(each.name), *map(_grade, each.uncertainty.tolist())] for each in appraisal.ranking]
    combinations = [
        [
            plain(f"± {rounded(100 * error, 2)} %") if error <= UNRESOLVED_ABOVE else plain(tr("unresolved"), "$error"),
            *map(_weight, row),
        ]
        for row, error in zip(resolution.eigenparameters.tolist(), resolution.eigenparameter_errors, strict=True)
    ]
    table = _aligned(
        [
            [plain(tr("Error, %"), "bold"), *labels],
            *grades,
            [plain(tr("Combinations"), "bold"), *labels],
            *combinations,
        ],
        gap=1,
    )
    return [
        *table[: 1 + len(grades)],
        plain(tr("█ resolved  ▒ weakly  × unresolved"), "$quiet"),
        plain(""),
        *table[1 + len(grades) :],
        plain(tr("Each row is a product that the data resolve: + multiplies, - divides."), "$quiet"),
    ]


def _grade(uncertainty: float) -> Content:
    if not uncertainty <= UNRESOLVED_ABOVE:
        return plain("×", "$error")
    mark, style = ("▒", "$warning") if uncertainty > WEAK_ABOVE else ("█", "$primary")
    return plain(f"{mark}{rounded(round(100 * uncertainty, 1), 2)}", style)


def _weight(weight: float) -> Content:
    return plain(("+" if weight > 0 else "-") * round(3 * abs(weight)) or "·", "$primary" if weight > 0 else "$warning")


def _aligned(rows: Sequence[Sequence[Content]], gap: int = 2) -> list[Content]:
    widths = [max(map(len, column)) + gap for column in zip(*rows, strict=True)]
    return [
        Content("").join(cell + " " * (width - len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in rows
    ]


def facts(result: JointResult | SurveyDecays) -> list[Content]:
    if isinstance(result, SurveyDecays):
        medians = zip(NAMES, result.medians.tolist(), strict=False)
        values = " · ".join(f"{SYMBOLS[name]} {rounded(value)} {UNITS[name]}".rstrip() for name, value in medians)
        return [
            plain(result.verdict),
            plain(tr("Apparent medians: {values}", values=values), "bold"),
            plain(_NEXT_STEP, "$primary"),
        ]
    verdict = plain(result.verdict, "bold" if result.fitted or not result.fits else "bold $error")
    # A small screen cuts these short, and what is not resolved matters most.
    findings = sorted(result.appraisal.findings, key=lambda text: getattr(text, "code", "") != "cole_cole.unresolved")
    return [verdict, *(plain(in_keys(finding)) for finding in findings)]


def decay_scenes(decays: SurveyDecays, style: Style) -> dict[str, Scene | None]:
    """Return a pseudosection of each parameter and of the misfit, with the poor fits crossed."""
    fits, scenes = decays.fits, {}
    x = np.where(decays.current, decays.x, np.nan)
    for name, values in zip(NAMES, fits.believable.T, strict=False):
        scale = styled_scale(ColourScale.spanning(UNITS[name], values, logarithmic=bool(UNITS[name])), style)
        title = tr("Apparent {symbol}, by depth in m. × poor fit, grey unresolved", symbol=SYMBOLS[name])
        scenes[SYMBOLS[name]] = pseudosection_scene(title, x, decays.depth, values, scale, fits.poor, decays.abmn)
    scale = ColourScale.spanning("rms", fits.rms)
    scenes |= {
        marked("Misfit"): pseudosection_scene(
            tr("Misfit, by depth in m"), x, decays.depth, fits.rms, scale, abmn=decays.abmn
        )
    }
    return {name: scene and titled(scene, style) for name, scene in scenes.items()}
