"""Figures, tables and the report are read away from the program, so they give no advice on how to run it."""

import re

from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.wording import sentence

_CLAUSE_END = re.compile(r"(?<=[.;])\s+")


def as_shown(value: object) -> str:
    return worded(value, FrontEnd.READER)


def as_sentence(message: str) -> str:
    """Give a message a capital and a full stop, and keep its code."""
    return message if sentence(message) == message else Notice("common.sentences", parts=[message])


def without_advice(finding: str) -> str:
    """A result of format 1 has its findings only as text, with the command line's advice among them."""
    if isinstance(finding, Notice) or " --" not in finding:
        return finding
    return " ".join(clause for clause in _CLAUSE_END.split(finding) if " --" not in f" {clause}").rstrip(";") or finding
