"""What the Quality screen shows, worked out from a snapshot with no widget."""

import numpy as np
from textual.content import Content

from fieldkit.labels import tr
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.quality.check import Quality
from fieldkit.quality.error_model import MEDIAN_DIFFERENCE, chargeability_differences
from fieldkit.quality.grouping import group_medians
from fieldkit.quality.reasons import SUPERSEDED, RejectionRule
from fieldkit.quality.rules import curves, has_curve
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.tui.scenes import ColourScale, Scene
from fieldkit.tui.themes import SEQUENTIAL
from fieldkit.tui.widgets.chart import Drawing, Series
from fieldkit.tui.widgets.dialogs import in_keys, plain
from fieldkit.tui.workspace import Snapshot
from fieldkit.wording import rounded

Rows = list[tuple[str, Content]]
"""The lines of a list, each with the words that select its readings. None has a colour, which the highlight hides."""

_MOST_LISTED = 300


def error_scene(snapshot: Snapshot) -> Scene | None:
    if not snapshot.quality.pairs:
        return None
    # Without the darkest colours, which would not show as points.
    scale = ColourScale("%", 0.1, 10, anchors=SEQUENTIAL[2:])
    return _readings_scene(snapshot, tr("Reciprocal error"), 100 * snapshot.quality.reciprocal_error, scale, True)


def resistivity_scene(snapshot: Snapshot) -> Scene | None:
    values = snapshot.survey.apparent_resistivity
    scale = ColourScale.spanning("Ω·m", values[snapshot.quality.rejected == ""])
    return _readings_scene(snapshot, tr("Apparent resistivity"), values, scale)


def _readings_scene(
    snapshot: Snapshot, title: str, values: Floats, scale: ColourScale, as_points: bool = False
) -> Scene | None:
    abmn, rejected, points = snapshot.survey.readings.abmn, snapshot.quality.rejected, snapshot.points
    rows = np.flatnonzero(rejected != SUPERSEDED)
    places = points.of(abmn)[rows]
    return points.scene(title, abmn[rows], places, values[rows], scale, rejected[rows] != "", rows, as_points)


def model_drawing(quality: Quality, ip: bool = False) -> Drawing | None:
    """Draw the pairs, and the line that half of them should lie below."""
    model, pairs = quality.error_model, quality.reciprocals
    if model is None or (ip and not model.chargeability >= 0):
        return None
    size = pairs.magnitude
    span = np.geomspace(size[size > 0].min(), size.max(), 40)
    if ip:
        title, values = tr("IP difference in mV/V, by |R| in Ω"), 1000 * chargeability_differences(pairs)
        fitted = 1000 * model.chargeability_error(span)
    else:
        title, values, fitted = tr("Error in %, by |R| in Ω"), 100 * pairs.error, 100 * model.relative_error(span)
    # A pair that agrees by chance would stretch the axis over empty decades.
    values = np.maximum(values, fitted.min() / 30)
    out = np.isin(pairs.group, quality.groups.group[quality.rejected != ""])
    series = (
        Series(tr("model"), span, MEDIAN_DIFFERENCE * fitted, "warning"),
        Series(tr("pair"), size[~out], values[~out], "primary", "•"),
        Series(tr("rejected"), size[out], values[out], "error", "×"),
    )
    return Drawing(title, series, logarithmic=True)


def decay_drawing(snapshot: Snapshot, row: int) -> Drawing:
    """Draw a reading's IP windows beside those of its reciprocal and its repeats."""
    readings, groups = snapshot.survey.readings, snapshot.quality.groups
    timed = bool(np.isfinite(readings.window_ends[row]).any())

    def series(label: str, member: int, colour: str) -> Series:
        one = readings.take(slice(member, member + 1))
        times = 500 * (one.window_starts + one.window_ends)[0] if timed else np.arange(one.windows.shape[1]) + 1.0
        return Series(label, times, 1000 * curves(one)[0], colour)

    fellows = np.flatnonzero((groups.group == groups.group[row]) & (groups.group >= 0))[:4].tolist()
    others = [
        series(tr("repeat") if groups.exchanged[other] == groups.exchanged[row] else tr("reciprocal"), other, "primary")
        for other in fellows
        if other != row
    ]
    own = series(tr("reading {number}", number=row + 1), row, "warning")
    return Drawing(tr("mV/V, by ms") if timed else tr("mV/V, by window"), (*others, own))


def decay_rows(snapshot: Snapshot) -> Rows:
    readings, bad = snapshot.survey.readings, snapshot.quality.bad_decay
    curved = has_curve(readings) & (readings.rejected != SUPERSEDED)
    # Some of each kind, so that a long list of bad ones does not hide what a good one looks like.
    rows = np.concatenate([np.flatnonzero(curved & kind)[: _MOST_LISTED // 2] for kind in (bad, ~bad)])
    lines = []
    for row in rows.tolist():
        state = tr("rejected") if snapshot.quality.rejected[row] else tr("no decay") if bad[row] else ""
        text = f"{row + 1:>5} {_quadripole(readings.abmn[row]):<12} {state}"
        lines.append((f"reading {row + 1}", plain(text, "bold" if state else "")))
    return lines


def reading_rows(snapshot: Snapshot) -> Rows:
    """List the rejected readings, then the restored ones, then the worst pairs."""
    survey, quality = snapshot.survey, snapshot.quality
    readings, rejected = survey.readings, quality.rejected
    rank = np.select([rejected == SUPERSEDED, rejected != "", readings.kept], [-2, 4, 3], quality.reciprocal_error)
    lines = []
    for row in np.argsort(-np.nan_to_num(rank, nan=-1), kind="stable")[:_MOST_LISTED].tolist():
        state = rejected[row] or (tr("restored") if readings.kept[row] else "")
        values = f"{rounded(survey.apparent_resistivity[row]):>7} {rounded(100 * quality.reciprocal_error[row], 2):>7}"
        text = f"{row + 1:>7}  {_quadripole(readings.abmn[row]):<15} {values}  {worded(state, FrontEnd.INTERFACE)}"
        lines.append((f"reading {row + 1}", plain(text, "bold" if rejected[row] else "")))
    return lines


def reading_headings() -> str:
    return f"{tr('Reading'):>7}  {'A B M N':<15} {'Ω·m':>7} {tr('Error %'):>7}  {tr('State; the worst come first')}"


def electrode_headings() -> str:
    counts = f"{tr('Readings'):>9} {tr('Rejected'):>9} {tr('Pairs'):>6}"
    return f"{tr('Electrode'):>9} {'kΩ':>6} {counts} {tr('Error %'):>8}  {tr('State')}"


def electrode_rows(snapshot: Snapshot) -> Rows:
    """List the electrodes in use, the faulty ones first."""
    survey, quality = snapshot.survey, snapshot.quality
    abmn, pairs, size = survey.readings.abmn, quality.reciprocals, len(survey.electrodes) + 1

    def tally(rows: Ints, chosen: Bools | slice) -> Ints:
        return np.bincount(rows[chosen].ravel(), minlength=size)

    current = quality.rejected != SUPERSEDED
    used, rejected = tally(abmn, current), tally(abmn, current & (quality.rejected != ""))
    paired, errors = tally(pairs.abmn, slice(None)), group_medians(np.repeat(pairs.error, 4), pairs.abmn.ravel(), size)
    contacts: Floats = np.full(size - 1, np.nan) if survey.contacts is None else survey.contacts
    causes = {electrode: tr(fault.cause) for fault in quality.faults for electrode in fault.electrodes}
    lines, good = [], tr("good")
    for number in sorted((np.flatnonzero(used[1:]) + 1).tolist(), key=lambda number: number not in causes):
        state = causes.get(number, tr("rejected") if rejected[number] == used[number] else good)
        text = (
            f"{number:>9} {rounded(contacts[number - 1] / 1000, 2):>6} {used[number]:>9,} {rejected[number]:>9,} "
            f"{paired[number]:>6,} {rounded(100 * errors[number], 2):>8}  {state}"
        )
        lines.append((f"electrode {number}", plain(text, "" if state == good else "bold")))
    return lines


def facts(snapshot: Snapshot) -> list[Content]:
    quality, then = snapshot.quality, Notice("tui.then-run-there") if snapshot.plan else ""
    lines = [
        plain(fault.worded(then, placed=True), "$quiet" if fault.ended else "bold $error") for fault in quality.faults
    ]
    if model := quality.error_model:
        law = (
            tr("{model}; IP {ip}", model=model.notice, ip=model.chargeability_words)
            if model.chargeability >= 0
            else model.notice
        )
        values = {"pairs": quality.pairs, "median": quality.median_reciprocal_error, "model": law}
        lines.append(plain(tr("{pairs:# pair|# pairs}, median error {median:percent3}. Model: {model}", **values)))
    reasons = ", ".join(
        tr("{count:,} by the {rule:term} rule", count=count, rule=reason)
        if reason in tuple(RejectionRule)
        else f"{count:,} ({worded(reason, FrontEnd.INTERFACE)})"
        for reason, count in quality.reasons.items()
    )
    total, reasons = len(quality.rejected), reasons or tr("none")
    lines.append(plain(tr("Rejected, of {total:# reading|# readings}: {reasons}.", total=total, reasons=reasons)))
    if bad := int(np.count_nonzero(quality.bad_decay & (quality.rejected == ""))):
        lines.append(plain(Notice("tui.no-decay", bad=bad)))
    warnings = [*quality.warnings, *[Notice("tui.no-pairs")] * (not quality.pairs)]
    return [*lines, *(plain(in_keys(warning)) for warning in warnings)]


def _quadripole(abmn: Ints) -> str:
    return " ".join(map(str, abmn.tolist()))
