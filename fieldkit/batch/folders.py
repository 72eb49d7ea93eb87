"""A folder of results for each line, whatever the line is called."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from fieldkit.errors import FileError
from fieldkit.formats.output_file import replacing

SUMMARY = "summary.csv"

_MOST_CHARACTERS = 60
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(\.|$)")


class Folders:
    """Hands out names directly under `root` that every system allows, and that differ even where case is ignored."""

    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise FileError(root, "this is a file, and the results need a folder. Use another name.")
        if (root / SUMMARY).is_dir():
            raise FileError(root / SUMMARY, "this is a folder, where the summary would go. Move it, or use another.")
        self._root, self._taken = root, {SUMMARY}

    def claim(self, name: str) -> Path:
        plain = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name))[:_MOST_CHARACTERS].strip("._-") or "line"
        if _WINDOWS_DEVICE.match(plain):
            plain = f"line-{plain}"
        paths = (self._root / (plain if number == 1 else f"{plain}-{number}") for number in count(1))
        path = next(filter(self._is_free, paths))
        self._taken.add(path.name.casefold())
        return path

    def _is_free(self, path: Path) -> bool:
        return not (path.name.casefold() in self._taken or path.is_symlink() or path.is_file())


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """None replaces an older file until all are complete."""
    with ExitStack() as stack:
        for name, content in files.items():
            stack.enter_context(replacing(folder / Path(name).name)).write_bytes(content)
