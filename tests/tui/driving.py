"""Using the interface by keys, and reading what is on the screen."""

import asyncio
import os
import time
from contextlib import asynccontextmanager

from textual._context import visible_screen_stack

from fieldkit.tui.app import FieldkitApp
from fieldkit.tui.workspace import Workspace

PATIENCE_S = int(os.environ.get("FIELDKIT_TEST_PATIENCE", 120))


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def strips(self):
        # Without this, looking at a dialog before Textual has drawn it would cache a blank behind it.
        visible_screen_stack.set(self.app._background_screens)
        return self.app.screen._compositor.render_strips()

    @property
    def lines(self):
        return [strip.text for strip in self.strips]

    @property
    def screen(self):
        """The words on the screen, however they are wrapped."""
        return " ".join(" ".join(self.lines).translate(dict.fromkeys(map(ord, "┃▌"), " ")).split())

    @property
    def colours(self):
        return {segment.style.bgcolor for strip in self.strips for segment in strip if segment.style}

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def type(self, text):
        """Replace what a prompt offers, and accept it."""
        await self.press("end", "ctrl+u")
        self.app.focused.insert_text_at_cursor(str(text))
        await self.press("enter")

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert not self.app.faults, repr(self.app.faults)
            assert time.monotonic() < deadline, "\n".join(self.lines)
            await asyncio.sleep(0.05)

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.screen for text in texts))

    async def answer(self, question, text):
        await self.sees(question)
        await self.type(text)

    async def store(self, name):
        await self.press("s")
        await self.answer("A name for the result", name)
        await self.agrees_until(f"{name} is stored")
        await self.until(lambda: self.app.pane.settled)

    async def agrees_until(self, text):
        """Say yes to each question until this is shown."""
        while True:
            await self.until(lambda: text in self.screen or "Y yes" in self.screen)
            if text in self.screen:
                return
            await self.press("y")

    async def choose(self, option):
        await self.sees(option)
        await self.move_to(option)
        await self.press("enter")

    async def set(self, label, text):
        """Type into a field of the form, or pick from its list."""
        await self.move_to(label)
        await self.press("enter")
        await (self.choose if hasattr(self.app.focused, "options") else self.type)(str(text))

    async def move_to(self, label):
        listed = self.app.focused
        rows = [str(option.prompt) for option in listed.options]
        exact = [index for index, row in enumerate(rows) if row.split("  ")[0] == label]
        steps = (exact or [index for index, row in enumerate(rows) if row.startswith(label)])[0] - listed.highlighted
        await self.press(*["down" if steps > 0 else "up"] * abs(steps))


@asynccontextmanager
async def using(workspace=None, size=(80, 24), script=None):
    workspace = workspace or Workspace()
    app = FieldkitApp(workspace, script)
    try:
        async with app.run_test(size=size, notifications=True) as pilot:
            yield User(pilot)
    finally:
        app.runs.stop_and_wait()
        workspace.close()
    assert not app.faults
