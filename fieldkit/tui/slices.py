"""The slice and the cut that the Section screen shows of a volume, and the keys that move them."""

from dataclasses import replace

import numpy as np
from textual.binding import Binding

from fieldkit.errors import InputError
from fieldkit.ert.slicing import Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.output.placed_truth import in_volume, on_cut
from fieldkit.style import Style
from fieldkit.survey.types import Floats
from fieldkit.tui.scenes import Marks, Scene, pixel_of, within
from fieldkit.tui.screens.pane import key
from fieldkit.tui.section_views import Quantity, cell_quantities
from fieldkit.tui.styled import contoured, framed
from fieldkit.tui.truth_marks import with_truth
from fieldkit.tui.widgets.dialogs import Prompt
from fieldkit.tui.widgets.form import read_number

KEYS = (
    Binding("down,pagedown", "slice(1)", marked("Depth"), key_display="↑↓", tooltip=marked("Show another depth slice")),
    Binding("up,pageup", "slice(-1)", show=False),
    Binding("right", "cut(1)", marked("Cut"), key_display="←→", tooltip=marked("Move the vertical cut sideways")),
    Binding("left", "cut(-1)", show=False),
    key("y", "turn", marked("Turn"), marked("Turn the cut by a right angle")),
    key(
        "j", "task('go_to')", marked("Jump to"), marked("Type the depth or elevation of a slice, or the ends of a cut")
    ),
)

# More dots than this would hide the picture in a small terminal, so only the corners are drawn.
_MOST_DOTS = 48
_TRACE_MARKS = 9
_SAMPLES = 100


class Slicer:
    """Where the slice and the cut are. Until it is moved, the cut goes through the main anomaly.

    Places are kept in metres, so they stay put when a preview gives way to a volume with other cells.
    """

    def __init__(self) -> None:
        self.chosen = Slicing()
        self._depth, self._axis = 0.0, 0

    def step(self, volume: Volume, layers: int) -> None:
        """Go to another layer, or move a level slice by the top layer's thickness."""
        if self.chosen.elevations:
            elevation = round(self.chosen.elevations[0] - layers * float(f"{volume.depth[1]:.1g}"), 6)
            self._choose_if_inside(volume, replace(self.chosen, elevations=(elevation,)))
        else:
            layer = int(np.clip(self._layer(volume) + layers, 0, volume.slices - 1))
            self._depth, self.chosen = float(volume.depth[layer : layer + 2].mean()), replace(self.chosen, depths=())

    def shift(self, volume: Volume, cells: int) -> None:
        """Move the cut at right angles to itself: to the east, or if it runs more east than north, to the north."""
        ends = np.reshape(self._line(volume), (2, 2))
        normal = (ends[1] - ends[0])[::-1] * (1, -1) / np.linalg.norm(ends[1] - ends[0])
        step = cells * np.median(np.diff(volume.along)) * normal * np.sign(normal[np.abs(normal).argmax()])
        self._choose_if_inside(volume, replace(self.chosen, cuts=(tuple((ends + step).ravel().tolist()),)))

    def turn(self) -> None:
        """Go back to the main anomaly, along the layout's other axis."""
        self._axis, self.chosen = 1 - self._axis, replace(self.chosen, cuts=())

    def prompt(self, volume: Volume) -> Prompt[Slicing]:
        def go_to(text: str) -> Slicing:
            is_level, words = text[:1] in ("z", "Z"), text.lstrip("zZ= ").replace(", ", " ").split()
            words = words[0].split(",") if len(words) == 1 and words[0].count(",") > 1 else words
            numbers = [read_number(word) for word in words or [text]]
            if len(numbers) > 1:
                chosen = replace(self.chosen, cuts=Slicing.of(cuts=numbers).cuts)
            else:
                chosen = replace(Slicing.of((), numbers) if is_level else Slicing.of(numbers), cuts=self.chosen.cuts)
            if missed := chosen.warnings(volume):
                raise InputError(missed[0])
            self.chosen, self._depth = chosen, chosen.depths[0] if chosen.depths else self._depth
            return chosen

        return Prompt(Notice("slices.which"), go_to)

    def scenes(self, volume: Volume, view: int, style: Style | None = None) -> tuple[Scene, Scene]:
        """Draw the slice as a map with y up, and the cut, in one of the volume's quantities."""
        held = list(cell_quantities(volume, style := style or Style()))
        return self.scenes_of(volume, held[view % len(held)], style)

    def scenes_of(self, volume: Volume, quantity: Quantity, style: Style) -> tuple[Scene, Scene]:
        if self.chosen.warnings(volume):
            self.chosen = Slicing()
        plan = self.matching(volume, volume, quantity, style)
        cut = volume.cut(*self._line(volume), samples=_SAMPLES)
        assert cut.distance is not None
        trace = np.linspace(0, len(cut.distance) - 1, _TRACE_MARKS).astype(int)
        x, y = cut.x[0, trace], cut.y[0, trace]
        marks = (*plan.marks[:1], Marks("+", x, y), Marks("A", x[:1], y[:1]), *plan.marks[1:])
        title = tr("{quantity}, on the cut from A", quantity=quantity.name)
        side = replace(_scene(title, cut, cut.distance, cut.z[:, 0], quantity, style), most_stretch=2.5, to_scale=True)
        of_cuts = style.changed(title=None, ends=None, distance=None)
        side = framed(side, of_cuts, volume.elevation(cut.x[0], cut.y[0]).min())
        return replace(plan, marks=marks), with_truth(side, on_cut(style.truth, cut))

    def matching(self, leader: Volume, volume: Volume, quantity: Quantity, style: Style) -> Scene:
        """Draw the slice of a volume that lies where the slice of the `leader` does."""
        layer = self._layer(leader)
        if self.chosen.elevations:
            title = (flat := volume.slice(elevation=self.chosen.elevations[0], samples=_SAMPLES)).name
        elif self.chosen.depths or volume is not leader:
            depth = self.chosen.depths[0] if self.chosen.depths else float(leader.depth[layer : layer + 2].mean())
            title = (flat := volume.slice(depth, samples=_SAMPLES)).name
        else:
            flat = volume.layer(layer, _SAMPLES)
            title = tr("Slice {number} of {count}: {name}", number=layer + 1, count=volume.slices, name=flat.name)
        holes = (Marks(f"●{log.name:.12}", at[:1], at[1:2]) for log, at in in_volume(style.truth, volume)[0])
        plan = contoured(_scene(title, flat, flat.x[0], flat.y[:, 0], quantity, style), style)
        return replace(plan, marks=(_dots(volume), *holes), most_stretch=1)

    def _layer(self, volume: Volume) -> int:
        return min(int(np.searchsorted(volume.depth, self._depth, side="right")), volume.slices) - 1

    def _line(self, volume: Volume) -> tuple[float, ...]:
        if self.chosen.cuts:
            return self.chosen.cuts[0]
        return volume.line_of_cells(self._axis, volume.main_anomaly[1 - self._axis])

    def _choose_if_inside(self, volume: Volume, chosen: Slicing) -> None:
        if not chosen.warnings(volume):
            self.chosen = chosen


def _scene(title: str, one: Slice, across: Floats, upward: Floats, quantity: Quantity, style: Style) -> Scene:
    shares = one.sample(quantity.scale.share(quantity.values))
    faded = 1.0 * (one.opacity >= 0.5) if style.clip else one.opacity.clip(0.1, 1)
    opacity = np.where(np.isnan(shares), 0, faded if quantity.faded else 1)

    def paint(pixel_x: Floats, pixel_y: Floats) -> tuple[Floats, Floats]:
        nearest = np.ix_(pixel_of(pixel_y, upward), pixel_of(pixel_x, across))
        return shares[nearest], opacity[nearest] * np.outer(within(pixel_y, upward), within(pixel_x, across))

    return Scene(title, (across[0], across[-1]), (upward[-1], upward[0]), quantity.scale, paint)


def _dots(volume: Volume) -> Marks:
    electrodes = volume.electrodes
    if len(electrodes) > _MOST_DOTS:
        along, across, _ = volume.frame.to_local(electrodes).T
        turns = np.pi / 4 + np.pi / 2 * np.arange(4)
        electrodes = electrodes[(np.outer(along, np.cos(turns)) + np.outer(across, np.sin(turns))).argmax(axis=0)]
    return Marks("·", electrodes[:, 0], electrodes[:, 1])
