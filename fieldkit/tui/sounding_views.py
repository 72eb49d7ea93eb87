"""What the Sounding screen shows of a survey: its lists, its curves and its section."""

from dataclasses import dataclass, field, replace

import numpy as np
from textual.content import Content

from fieldkit.labels import tr
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.output.placed_truth import on_stitched
from fieldkit.output.summaries.layers import fit_tables
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.tui.cursor import Spots
from fieldkit.tui.scenes import ColourScale, Marks, Scene
from fieldkit.tui.styled import framed, styled_scale
from fieldkit.tui.truth_marks import with_truth
from fieldkit.tui.widgets.chart import Drawing, Series
from fieldkit.tui.widgets.dialogs import in_keys, plain
from fieldkit.ves.curve import Curve
from fieldkit.ves.live import FieldBook
from fieldkit.ves.model import LayeredFit, Soundings
from fieldkit.ves.next_spacing import NextSpacing
from fieldkit.ves.stitching import stitch
from fieldkit.wording import abridged, rounded, sentence
from fieldkit.workflows.results import Interpretation

# A layer that is further than this from every reading is drawn at the edge, or it would flatten the curve.
_DRAWN_CONTRAST = 4
# So that a level curve looks level.
_LEAST_DECADES = 0.7
_FAINT = 0.4


@dataclass(frozen=True, eq=False)
class SoundingView:
    """`book` is there for a sounding, and not for a station of a line. `cause` says why there is no fit.

    `closed` says why nothing can be typed into this survey.
    """

    outcome: Interpretation | None = None
    fit: LayeredFit | None = None
    book: FieldBook | None = None
    index: int = 0
    count: int = 0
    cause: str = ""
    closed: str = ""
    advice: NextSpacing | None = None
    survey: str = ""
    planned: bool = False
    style: Style = field(default_factory=Style)

    @property
    def result(self) -> Soundings | None:
        return self.outcome.result if self.outcome else None

    @property
    def is_line(self) -> bool:
        return self.fit is not None and self.book is None

    @property
    def pages(self) -> tuple[str, ...]:
        """What can stand beside the tables."""
        if not (self.is_line and self.count > 1 and self.result):
            return ("curve",)
        charged = any(fit.layers.chargeability is not None for fit in self.result.fits)
        return ("resistivity", *["chargeability"] * charged, "curve")


def heading(view: SoundingView) -> str:
    name = view.book.name if view.book else view.fit.curve.name if view.fit else view.survey or tr("A new sounding")
    parts = [
        tr("{name} ({number} of {count}, ←→)", name=name, number=view.index + 1, count=view.count)
        if view.count > 1
        else name
    ]
    if fit := view.fit:
        parts += [tr("focused")] * bool(view.result and view.result.focused)
        parts += [
            tr("{count:# reading|# readings}", count=len(fit.curve)),
            f"χ² {fit.chi2:.2f}",
            f"RMS {fit.rms_percent:.1f} %",
        ]
    return " · ".join(parts)


def layer_table(fit: LayeredFit) -> Content:
    layers = fit.layers

    def cell(kind: str, layer: int, values: Floats, width: int) -> str:
        text = rounded(values[layer]) if layer < len(values) else ""
        return f"{'=' * (f'{kind}{layer + 1}' in fit.fixed)}{text}".rjust(width)

    columns = {"resistivity": layers.resistivity, "thickness": layers.thickness, "depth": layers.tops[1:]}
    headings, first, widths = tr("Layer     Ω·m Thick m  Base m"), 5, [8, 8, 8]
    if layers.chargeability is not None:
        columns["chargeability"] = (1000 * layers.chargeability).round(1)
        headings, first, widths = tr(" #    Ω·m Thick m Base m  mV/V"), 2, [7, 8, 7, 6]
    rows = [
        str(layer + 1).rjust(first)
        + "".join(cell(kind, layer, columns[kind], width) for kind, width in zip(columns, widths, strict=True))
        for layer in range(len(layers))
    ]
    return Content("\n").join([plain(headings, "bold"), *map(plain, rows)])


def listing(view: SoundingView, wenner: bool) -> tuple[str, list[Content]]:
    """Return the headings and the rows of the readings, or of a line's stations."""
    if (book := view.book) is None:
        fits = view.result.fits if view.result else ()
        rows = (f"{fit.curve.name:<14}{len(fit.layers):>7}{fit.chi2:>8.2f}" for fit in fits)
        return tr("Station        Layers      χ²") if fits else "", list(map(plain, rows))
    lines = []
    for row, reason in enumerate(book.rejected):
        mark, style = ("×", "$quiet") if reason else ("?", "bold $error") if book.suspect[row] else (" ", "")
        first = book.ab2[row] / 1.5 if wenner else book.ab2[row]
        second = "" if wenner else rounded(book.mn2[row], 4)
        text = f"{row + 1:>3} {mark}{rounded(first, 4):>8}{second:>8}{rounded(book.resistivity[row], 4):>8}"
        lines.append(Content.assemble(text[:4], (mark, style), text[5:]))
    return f"  #  {'a m' if wenner else 'AB/2 m':>8}{'' if wenner else 'MN/2 m':>8}     Ω·m", lines


def notes(view: SoundingView, width: int) -> list[Content]:
    """What to act on comes first, then what the curve leaves open, then the other warnings."""
    alarms = view.book.alarms if view.book else ()
    lines = [plain(f"! {in_keys(text)}", "bold $error") for text in alarms[:1]]
    if fit := view.fit:
        others = [text for text in (*alarms[1:], *fit.warnings) if not _repeats(text, alarms[:1])]
        if others := list(dict.fromkeys(others)):
            first = in_keys(others[0])
            if len(others) > 1 or len(first) > width:
                more = " " + in_keys(Notice("tui.more-warnings", count=len(others)))
                first = sentence(abridged(first, width - len(more) - 1)) + more
            lines.append(plain(first, "$warning"))
        lines += [plain(in_keys(text)) for text in fit.equivalences]
    return lines


def _repeats(message: str, shown: tuple[str, ...]) -> bool:
    return any(part in shown for part in (message.parts() if isinstance(message, Notice) else [message]))


def advice(view: SoundingView, wenner: bool) -> str:
    if (step := view.advice) is None:
        return ""
    if wenner:
        return Notice("tui.next-wenner", a=step.ab2 / 1.5, reason=step.reason)
    return Notice("tui.next-schlumberger", ab2=step.ab2, mn2=step.mn2, reason=step.reason)


def details(view: SoundingView) -> str:
    parts = []
    for table in fit_tables(view.fit) if view.fit else ():
        rows = [[worded(cell, FrontEnd.INTERFACE) for cell in row] for row in table]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        parts.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    said = (*(view.book.alarms if view.book else ()), *(view.fit.warnings if view.fit else (view.cause,)))
    parts += map(in_keys, dict.fromkeys(filter(None, [*said, *(view.result.warnings if view.result else ())])))
    if book := view.book:
        reasons = (Notice("tui.reading-rejected", row=row + 1, why=why) for row, why in enumerate(book.rejected) if why)
        parts.append("\n".join(map(in_keys, reasons)))
    return "\n\n".join(filter(None, parts))


def curve_drawing(fit: LayeredFit, book: FieldBook | None) -> Drawing:
    """The readings as measured and their fit against AB/2, and the layers against depth on the same axes."""
    curve, layers = fit.curve, fit.layers
    shortest, longest = curve.spacing.min(), curve.spacing.max()
    edges = np.clip([0, *layers.tops[1:], np.inf], shortest / 2, 1.2 * longest)
    low, high = curve.resistivity.min() / _DRAWN_CONTRAST, curve.resistivity.max() * _DRAWN_CONTRAST
    steps = np.repeat(edges, 2)[1:-1], np.repeat(layers.resistivity.clip(low, high), 2)
    order = np.lexsort((curve.dipole, curve.spacing))
    fitted = fit.calculated * (1.0 if fit.shifts is None else fit.shifts)
    doubted: list[Curve] = [curve.take(np.array(fit.suspects, int)), *filter(None, [fit.left_out])]
    x, y = (np.concatenate([getattr(each, name) for each in doubted]) for name in ("spacing", "resistivity"))
    if book:
        x, y = np.append(x, book.ab2[book.suspect]), np.append(y, book.resistivity[book.suspect])
    series = (
        Series(tr("layers"), *steps, "warning"),
        Series(tr("fit"), curve.spacing[order], fitted[order], "primary"),
        Series(tr("read"), curve.spacing, curve.resistivity, "foreground", "o"),
        Series("", x, y, "error", "?"),
    )
    return Drawing(tr("Ω·m by AB/2, depth"), series, logarithmic=True, least_span=_LEAST_DECADES)


def section_scene(result: Soundings, chosen: LayeredFit, of_chargeability: bool, style: Style) -> Scene | None:
    """Draw each station's layers as a column that reaches halfway to its neighbours, with the poorly known faint."""
    if (stitched := stitch(result.fits)) is None:
        return None
    values, unit = (1000 * stitched.chargeability, "mV/V") if of_chargeability else (stitched.resistivity, "Ω·m")
    known = stitched.known
    scale = styled_scale(ColourScale.spanning(unit, stitched.for_scale(values), not of_chargeability), style)
    stations, shares = np.unique(stitched.x), scale.share(values)
    half = np.diff(stations) / 2
    edges = np.concatenate([stations[:1] - half[0], stations[:-1] + half, stations[-1:] + half[-1]])
    tops, bottoms = stitched.elevation - stitched.top, stitched.elevation - stitched.bottom

    def paint(pixel_x: Floats, pixel_z: Floats) -> tuple[Floats, Floats]:
        nearest = stations[np.searchsorted(edges[1:-1], pixel_x)]
        share = np.full((len(pixel_z), len(pixel_x)), np.nan)
        opacity = np.zeros_like(share)
        for row, x in enumerate(stitched.x):
            pixels = np.ix_((pixel_z <= tops[row]) & (pixel_z > bottoms[row]), nearest == x)
            share[pixels], opacity[pixels] = shares[row], 1 if known[row] else 0 if style.clip else _FAINT
        return share, opacity * ((edges[0] <= pixel_x) & (pixel_x <= edges[-1]))

    mark = Marks("▼", np.array([chosen.curve.x]), np.nan_to_num([chosen.curve.elevation]))
    what = tr("Stitched chargeability") if of_chargeability else tr("Stitched layers")
    title = tr("{what}, m of elevation", what=what) if known.all() else tr("{what}, m. Faint: poorly known", what=what)

    def describe(row: int) -> str:
        return tr("x {x:.1f}, top at {depth:.1f} m", x=stitched.x[row], depth=stitched.top[row])

    layer = ((stitched.x[:, None] == stitched.x) & (stitched.top[:, None] > stitched.top)).sum(axis=1)
    spots = Spots(stitched.x, (tops + bottoms) / 2, values, layer, describe)
    scene = Scene(title, (edges[0], edges[-1]), (tops.max(), bottoms.min()), scale, paint, (mark,), spots=spots)
    placed = on_stitched(style.truth, stitched, result.focused.name if result.focused else "")
    return with_truth(framed(replace(scene, to_scale=True), style, float(stitched.elevation.min())), placed)
