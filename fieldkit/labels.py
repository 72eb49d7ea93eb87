"""Words that are not findings: labels, headings, captions and key hints. Findings are notices."""

from fieldkit.notices import filled


def tr(template: str, /, **values: object) -> str:
    """Return a literal template, as `notices` describes them, in the user's language and with its values."""
    return filled(template, values)


def marked(text: str) -> str:
    """Mark a constant for translation. It stays English until it is shown through `tr`."""
    return text
