"""What every screen has in common."""

import asyncio
import time
from collections.abc import Iterable
from typing import ClassVar, Generic, TypeVar, cast

from textual.binding import Binding
from textual.containers import Container
from textual.content import Content

from fieldkit.labels import marked
from fieldkit.tui.shell import Shell
from fieldkit.tui.tasks import in_background
from fieldkit.tui.widgets.dialogs import in_keys
from fieldkit.tui.widgets.facts import Facts
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Workspace

_View = TypeVar("_View")
_LEAST_REDRAW_GAP_S = 0.5


def key(letter: str, action: str, label: str, explanation: str) -> Binding:
    """Bind a letter whether or not Caps Lock is on. The label is for the key bar; help and the palette explain.

    Give both as `marked` constants, as for any binding, `Pane.HELP` and `Dialog.KEYS`: the frame translates them.
    """
    return Binding(f"{letter},{letter.upper()}", action, label, key_display=letter.upper(), tooltip=explanation)


CURSOR_KEYS = (
    Binding(
        "right,shift+right",
        "cursor('right')",
        marked("Cursor"),
        key_display="←→↑↓",
        tooltip=marked("Move between readings or cells. Home, End, PgUp and PgDn move further"),
    ),
    *(Binding(f"{way},shift+{way}", f"cursor('{way}')", show=False) for way in ("left", "up", "down")),
    *(
        Binding(pressed, f"cursor('{move}')", show=False)
        for pressed, move in (("pageup", "back"), ("pagedown", "on"), ("home", "first"), ("end", "last"))
    ),
    Binding(
        "plus,equals_sign",
        "cursor('in')",
        marked("Zoom"),
        key_display="+-",
        tooltip=marked("Zoom in and out. On the whole picture, - hides the cursor"),
    ),
    Binding("minus", "cursor('out')", show=False),
    Binding(
        "enter",
        "cursor('profile')",
        marked("Profile"),
        key_display="Enter",
        tooltip=marked("Show the cursor's level as a profile, or the whole picture again"),
    ),
    Binding(
        "space",
        "cursor('mark')",
        marked("Mark"),
        key_display="Space",
        tooltip=marked("Mark a region from here to the cursor, or remove the mark"),
    ),
)
"""For the `BINDINGS` of a screen with a picture. Where earlier bindings take the arrows, Shift and an arrow remain."""


class Pane(Container, Generic[_View], can_focus=True):
    """One screen. It works out its view in the background, and only while it is shown."""

    HELP: ClassVar[str] = ""
    KINDS: ClassVar[tuple[str, ...]] = ()
    """The kinds of stored result that it shows."""
    PICTURE_FIRST: ClassVar[bool] = False
    """In a low terminal it lists one line of keys, the first of its `BINDINGS`, and its facts do not wrap."""

    def __init__(self) -> None:
        super().__init__()
        self._stale = True
        self._updating = False

    @property
    def shell(self) -> Shell:
        return cast("Shell", self.app)

    @property
    def workspace(self) -> Workspace:
        return self.shell.workspace

    @property
    def settled(self) -> bool:
        return not (self._stale or self._updating)

    def prepare(self) -> _View:
        """Work out what to show. It runs in another thread, and must not touch a widget."""
        raise NotImplementedError

    def present(self, view: _View) -> None:
        raise NotImplementedError

    def refuse(self, cause: str) -> None:
        """Say why there is nothing to present."""
        self.shell.complain(cause)

    def reopen(self, name: str | None) -> None:
        """Drop what was asked for on screen, and show this stored result, or else the latest."""

    def forget(self, name: str | None) -> None:
        """Stop showing a result that was removed, or with None any, since another survey is open."""

    def action_task(self, name: str) -> None:
        """Begin the method `_task_NAME`, which may ask and work."""
        self.shell.begin(getattr(self, f"_task_{name}")())

    @property
    def picture(self) -> SceneView | None:
        """The picture that `CURSOR_KEYS` work on."""
        return next((one for one in self.query(SceneView) if one.display and one.scene), None)

    def action_cursor(self, move: str) -> None:
        if (picture := self.picture) is not None:
            picture.steer(move)

    def show_facts(self, lines: Iterable[Content]) -> None:
        self.query_one(Facts).show(lines)

    def take_focus(self) -> None:
        next((child for child in self.query("*") if child.focusable), self).focus(scroll_visible=False)

    def commands(self) -> Iterable[Binding]:
        shown = [binding for binding in self.BINDINGS if isinstance(binding, Binding) and binding.show]
        return [binding for binding in shown if not binding.action.startswith("cursor(") or self._has_picture]

    @property
    def _has_picture(self) -> bool:
        return any(one.display for one in self.query(SceneView))

    def outdate(self) -> None:
        self._stale = True
        self.catch_up()

    def catch_up(self) -> None:
        if self._stale and self.display and self._can_draw and not self._updating:
            self._updating = True
            self.run_worker(self._update())

    async def _update(self) -> None:
        try:
            while self._stale and self.display:
                self._stale, started = False, time.monotonic()
                try:
                    view = await in_background(self.prepare)
                    if self._can_draw:
                        self.present(view)
                except Exception as error:
                    if self._can_draw:
                        self.refuse(in_keys(self.shell.explain(error)))
                if self.shell.runs.under_way:
                    # Leave most of the processor to the readings, however large the survey grows.
                    await asyncio.sleep(max(_LEAST_REDRAW_GAP_S, time.monotonic() - started))
        except Exception as error:  # A worker that fails would end the interface, and the run with it.
            self.shell.complain(self.shell.explain(error))
        finally:
            self._updating = False

    @property
    def _can_draw(self) -> bool:
        """On leaving, Textual takes a screen's widgets away before it ends the screen's workers."""
        return self.is_mounted and self.app.is_running
