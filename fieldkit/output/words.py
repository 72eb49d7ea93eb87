"""Figures, tables and the report are read away from the program, so they give no advice on how to run it."""

from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.wording import sentence


def as_shown(value: object) -> str:
    return worded(value, FrontEnd.READER)


def as_sentence(message: str) -> str:
    """Give a message a capital and a full stop, and keep its code."""
    return message if sentence(message) == message else Notice("common.sentences", parts=[message])
