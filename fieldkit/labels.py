"""Words that are not findings: labels, headings, captions and key hints. Findings are notices."""

import unicodedata

from fieldkit import languages
from fieldkit.languages import marked
from fieldkit.notices import filled
from fieldkit.wording import rounded

__all__ = ["folded", "marked", "span", "tr", "translation_note", "yes_or_no"]

_ANSWERS = {marked("yes"): True, marked("no"): False}


def tr(template: str, /, **values: object) -> str:
    """Return a literal template, as `notices` describes them, in the user's language and with its values."""
    return filled(template, values)


def span(low: float, high: float, unit: str = "", digits: int = 3) -> str:
    """Return "12 to 340 Ω·m"."""
    return tr("{low} to {high}", low=rounded(low, digits), high=rounded(high, digits)) + f" {unit}".rstrip()


def translation_note() -> str:
    """Return what the reader of a translation must know of it, or nothing in English."""
    if languages.current() == languages.ENGLISH:
        return ""
    return tr("This translation is machine-made, and has not been checked by a native speaker.")


def yes_or_no(typed: str) -> bool | None:
    """Take the whole word in any language, but an initial only in the user's or in English: "s" might mean stop."""
    own = (languages.current(), languages.ENGLISH)
    for language in (*own, *languages.available()):
        for english, answer in _ANSWERS.items():
            word = _letters(languages.translations(language).gettext(english))
            if _letters(typed) in (word, word[0] if language in own else word):
                return answer
    return None


def folded(text: str) -> str:
    """Drop capitals and accents, which people often leave out as they type."""
    return "".join(one for one in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(one))


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, folded(text)))
