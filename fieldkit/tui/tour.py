"""The demo on screen: it presses the keys that a crew would."""

import asyncio

from fieldkit.acquisition.acquisition import Acquisition
from fieldkit.acquisition.events import State
from fieldkit.tui.app import FieldkitApp

_LOOK_S = 4.0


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
        shell.say("That was the whole loop. Tab goes round the screens, F1 explains them, and Ctrl-Q leaves.")
