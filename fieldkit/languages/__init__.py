"""The user's language, and its gettext catalogue. Each language but English is one .po file in this folder."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

ENGLISH = "en"
FOLDER = Path(__file__).parent
VARIABLE = "FIELDKIT_LANGUAGE"


@cache
def available() -> tuple[str, ...]:
    return (ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po")))


@cache
def named(name: str) -> str | None:
    """Return the language that a name such as ``es`` or ``es_MX.UTF-8`` means, if fieldkit has it."""
    full = re.split("[.@]", name.strip().replace("-", "_").lower())[0]
    known = {language.lower(): language for language in available()}
    return known.get(full) or known.get(full.partition("_")[0])


def current() -> str:
    return named(os.environ.get(VARIABLE, "")) or ENGLISH


def of_the_interface() -> str:
    """Only the interface follows the computer's locale, so that a script prints the same everywhere."""
    return current() if os.environ.get(VARIABLE) else named(_locale()) or ENGLISH


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """The choice is kept in the environment, where worker processes find it too."""
    before, os.environ[VARIABLE] = os.environ.get(VARIABLE), language
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(VARIABLE, None)
        else:
            os.environ[VARIABLE] = before


@cache
def translations(language: str) -> NullTranslations:
    if language == ENGLISH:
        return NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with (FOLDER / f"{language}.po").open("rb") as source:
        write_mo(compiled := io.BytesIO(), read_po(source))
    return GNUTranslations(io.BytesIO(compiled.getvalue()))


def marked(text: str) -> str:
    """Mark a constant for translation. It stays English until it is shown through `tr`, or as a ``{x:term}``."""
    return text


def _locale() -> str:
    for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if value := os.environ.get(variable):
            return value.partition(":")[0]
    if sys.platform == "win32":
        import ctypes
        import locale

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")
    return ""
