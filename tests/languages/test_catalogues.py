"""Every catalogue is whole, and says nothing that the source no longer says."""

import re
from string import Formatter

import pytest
from babel.messages.pofile import read_po

from fieldkit import languages
from fieldkit.languages.update import english

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module", params=languages.available()[1:])
def messages(request):
    with (languages.FOLDER / f"{request.param}.po").open("rb") as source:
        return [message for message in read_po(source) if message.id]


def fields(template):
    """A language may need a plural where English has none, and a term in place of a bare word or a list."""
    found = set()
    for _, name, style, conversion in Formatter().parse(template):
        if name is not None and ("#" in style or "|" not in style):
            found.add((name, "," if "|" in style else re.sub(r"^(term|list)$", "", style), conversion))
    return found


def names(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def test_no_message_is_missing_or_stale(messages):
    """`python -m fieldkit.languages.update` lists them in the file."""
    wanted = {(message.context, message.id) for message in english() if message.id}
    assert {(message.context, message.id) for message in messages} ^ wanted == set()
    assert [message.id for message in messages if message.fuzzy or not message.string] == []


def test_a_translation_shows_the_same_values(messages):
    assert [
        (one.id, one.string)
        for one in messages
        if one.string and (fields(one.string) != fields(one.id) or names(one.string) - names(one.id))
    ] == []
