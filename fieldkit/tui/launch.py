"""Running the interface so that no way out leaves the current on unnoticed."""

import signal
import sys
from contextlib import suppress
from types import FrameType

from fieldkit.acquisition.crew import STILL_LIVE
from fieldkit.errors import ConsoleError, FieldkitError
from fieldkit.tui.app import FieldkitApp, Script
from fieldkit.tui.workspace import Workspace

# A polite kill, a closed terminal, and Windows' Ctrl-Break.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def launch(workspace: Workspace, script: Script | None = None) -> None:
    app = FieldkitApp(workspace, script)

    def end(number: int, frame: FrameType | None) -> None:
        app.runs.stop()
        with suppress(RuntimeError):  # It may have ended already.
            app.call_later(app.exit)

    before = {ending: signal.signal(ending, end) for ending in _ENDINGS}
    # Python lets a busy thread keep the interpreter for 5 ms at a time, and drawing a screen needs it many times.
    sys.setswitchinterval(0.001)
    try:
        app.run()
    finally:
        app.runs.stop_and_wait()
        workspace.close()
        for ending, handler in before.items():
            signal.signal(ending, handler)
    if app.runs.current_may_flow:
        raise ConsoleError(STILL_LIVE)
    if app.return_code:
        raise FieldkitError("the interface failed. Every reading that it had shown is stored.")
