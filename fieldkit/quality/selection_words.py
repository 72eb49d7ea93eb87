"""The words of a selection in the user's language. English is understood in every language."""

import re
from collections.abc import Mapping

from fieldkit.labels import folded, marked, tr
from fieldkit.quality.reasons import RejectionRule

# Translations keep the order of each list.
_NOUNS = marked(
    "reading, readings, quadripole, quadripoles, electrode, electrodes, level, levels, depth, misfit, voltage, "
    "current, chargeability, rule, marked, all"
)
_JOINERS = marked("and, to, from")


def selection_in_english(text: str) -> str:
    own = {folded(word): english for english, word in _translations().items() if word != english}
    return _replaced(folded(text), own) if own else text


def in_own_words(text: str) -> str:
    return _replaced(text, _translations())


def _translations() -> dict[str, str]:
    """A joiner has its spaces, which tell the Spanish "y" from the coordinate that starts a condition."""
    nouns, joiners = (zip(words.split(", "), tr(words).split(", "), strict=True) for words in (_NOUNS, _JOINERS))
    rules = {rule.value: tr(rule) for rule in RejectionRule}
    return rules | dict(nouns) | {f" {english} ": f" {word} " for english, word in joiners}


def _replaced(text: str, words: Mapping[str, str]) -> str:
    patterns = (
        rf"(?<!\band){re.escape(word)}" if word[0] == " " else rf"\b{re.escape(word)}\b"
        for word in sorted(words, key=len, reverse=True)
    )
    return re.sub("|".join(patterns), lambda match: words[match[0]], text)
