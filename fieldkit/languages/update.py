"""Bring the catalogues in line with the source: ``python -m fieldkit.languages.update [NEW-LANGUAGE]``."""

import ast
import inspect
import sys
import tomllib
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from typing import IO, Any

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from fieldkit.languages import FOLDER, available

_PACKAGE = FOLDER.parent
_MARKERS = ("tr", "marked")


def _python_labels(source: IO[bytes], *_: Any, **__: Any) -> Iterator[tuple[int, str, str, list[str]]]:
    """Babel's own extractor misses a call within an f-string before Python 3.12."""
    for node in ast.walk(ast.parse(source.read())):
        match node:
            case ast.Call(ast.Name(name), [ast.Constant(str(label)), *_]) if name in _MARKERS:
                yield node.lineno, name, label, []


def english() -> Catalog:
    """Return every template of a notice, with its code as its context, every label, and each driver's summary."""
    catalogue = Catalog()
    for path in sorted((_PACKAGE / "messages").glob("*.toml")):
        for name, entry in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for template in filter(None, [entry] if isinstance(entry, str) else entry):
                catalogue.add(template, context=f"{path.stem}.{name}")
    sources: Any = [("**.py", _python_labels), ("**.html", "jinja2.ext:babel_extract")]
    options = {"**.html": {"silent": "false"}}
    for file, _, label, _, _ in extract_from_dir(_PACKAGE, sources, options, keywords=dict.fromkeys(_MARKERS)):
        catalogue.add(label, locations=[(Path(file).as_posix(), None)])  # type: ignore[list-item]
    for driver in entry_points(group="fieldkit.consoles"):
        if driver.module.startswith(("fieldkit_drivers.", "fieldkit_sim.")):
            summary = (inspect.getdoc(driver.load()) or "").partition("\n")[0]
            catalogue.add(summary, locations=[("console.py", None)])  # type: ignore[list-item]
    return catalogue


def update(language: str) -> None:
    """A message whose English has changed keeps its old translation, marked fuzzy, which is not shown."""
    path = FOLDER / f"{language}.po"
    catalogue = Catalog(language, header_comment="# Messages of fieldkit.", project="fieldkit", fuzzy=False)
    if path.exists():
        with path.open("rb") as source:
            catalogue = read_po(source)
    catalogue.update(english(), update_creation_date=False)
    for message in catalogue:
        # Babel takes a per cent sign, or braces, for Python's own formats, whose rules are not those of templates.
        message.flags -= {"python-format", "python-brace-format"}
    with path.open("wb") as target:
        write_po(target, catalogue, width=0, ignore_obsolete=True, include_lineno=False)


if __name__ == "__main__":
    for each in sys.argv[1:] or available()[1:]:
        update(each)
