"""Running the interface so that no way out leaves the current on unnoticed."""

import asyncio
import gc
import os
import sys
import threading
import time
from contextlib import suppress

from fieldkit import languages
from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.crew import STILL_LIVE
from fieldkit.acquisition.endings import Endings
from fieldkit.acquisition.events import State
from fieldkit.errors import ConsoleError, FieldkitError
from fieldkit.notices import Notice
from fieldkit.tui.app import FieldkitApp, Script
from fieldkit.tui.workspace import Workspace

# How long the interface may take to put the terminal in order after such an ending.
_GRACE_S = 10.0
_LOOK_S = 4.0


def launch(workspace: Workspace, script: Script | None = None) -> None:
    with languages.speaking(languages.of_the_interface()):
        _launch(workspace, script)


def _launch(workspace: Workspace, script: Script | None) -> None:
    closing = threading.Lock()

    def close_without_terminal(grace_s: float) -> None:
        """Textual waits for ever to draw on a terminal that has gone."""
        app.runs.stop_and_wait()
        time.sleep(grace_s)
        if closing.acquire(blocking=False):
            try:
                workspace.close()
            finally:
                os._exit(1)

    def end() -> None:
        app.runs.stop()
        grace_s = _GRACE_S if os.isatty(0) else 0
        threading.Thread(target=close_without_terminal, args=(grace_s,), daemon=True).start()
        with suppress(RuntimeError):  # It may have ended already.
            app.call_later(app.leave)

    endings = Endings(end)
    # Textual sets handlers of its own as it starts, which would suspend the process with the current on.
    app = FieldkitApp(workspace, script, started=endings.claim)
    # Python lets a busy thread keep the interpreter for 5 ms at a time, and drawing a screen needs it many times.
    sys.setswitchinterval(0.001)
    # A command collects garbage seldom and at length. Here that would hold up a key.
    gc.freeze()
    gc.set_threshold(2_000, 5, 100)
    with endings:
        try:
            app.run()
        finally:
            closing.acquire()
            app.runs.stop_and_wait()
            workspace.close()
    if app.runs.current_may_flow:
        raise ConsoleError(STILL_LIVE)
    if app.return_code:
        raise FieldkitError(Notice("tui.failed"))


async def tour(shell: FieldkitApp) -> None:
    """Measure, then show the quality and the section, unless the user has gone to another screen."""
    await shell.action_show("Acquire")
    await shell.runs.start(Acquisition.run)
    await shell.runs.ended()
    if (status := shell.runs.status) is None or status.state is not State.COMPLETE or shell.current != "Acquire":
        return
    await shell.action_show("Quality")
    await asyncio.sleep(_LOOK_S)
    if shell.current == "Quality":
        await shell.action_show("Section")
        shell.say(Notice("tui.tour-ended"))
