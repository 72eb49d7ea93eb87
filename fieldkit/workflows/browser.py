"""Opening a page in the user's own browser, without touching the terminal."""

import os
import subprocess
import sys
import threading
from pathlib import Path

from fieldkit.errors import InputError
from fieldkit.notices import Notice

_OPEN = "import sys, webbrowser; sys.exit(not webbrowser.open(sys.argv[1]))"
_TEXT_BROWSERS = ("lynx", "links", "elinks", "links2", "w3m", "www-browser")
# A browser that was not yet running may never return, so only a quick failure can be seen.
_FAILS_WITHIN_S = 2.0


def open_in_browser(path: Path) -> None:
    """Show a page, or raise an `InputError` that says where it is. This may wait for two seconds."""
    environment = dict(os.environ)
    # Without a terminal's name, `webbrowser` offers no text browser.
    environment.pop("TERM", None)
    chosen = [one for one in environment.pop("BROWSER", "").split(os.pathsep) if one.strip()]
    if graphical := [one for one in chosen if Path(one.split()[0]).name not in _TEXT_BROWSERS]:
        environment["BROWSER"] = os.pathsep.join(graphical)
    has_desktop = sys.platform in ("win32", "darwin") or any(map(environment.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    if not (has_desktop or graphical) or not _started(path.resolve().as_uri(), environment):
        raise InputError(Notice("view.no-browser", path=path))


def _started(address: str, environment: dict[str, str]) -> bool:
    """Ask in a process of its own, since browsers print to the terminal that starts them and end with it."""
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-I", "-c", _OPEN, address]
    try:
        child = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment, start_new_session=True
        )
    except OSError:
        return False
    (waiting := threading.Thread(target=child.wait, daemon=True)).start()
    waiting.join(_FAILS_WITHIN_S)
    return not child.returncode
