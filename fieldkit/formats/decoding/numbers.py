"""Numbers as they are typed and as spreadsheets write them."""

import math
import re

LARGEST = 1e30
"""No field value comes near this. Larger ones are damage, and would overflow later."""

_BLANKS = frozenset({"", "-", "--", "---", "–", "—", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "s/d", "n/d"})
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(\D|$))")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[+-]?\d)")


def number(text: str, decimal: str = "") -> float | None:
    """Return the value of a cell: NaN if it is blank or a dash, None if it is not a number.

    `decimal` is the decimal mark that the rest of the file uses, if that is known. It settles "1,234" and "1.234",
    which are otherwise both a little over one.
    """
    text = text.strip().lower()
    if not _PLAIN.fullmatch(text):
        if text in _BLANKS:
            return math.nan
        text = text.lstrip("'").replace("−", "-").replace("–", "-")
        text = _FORTRAN_EXPONENT.sub("e", _SPACED_THOUSANDS.sub("", text))
    if "," in text and "." in text:
        group, mark = sorted(",.", key=text.rfind)
        if not is_grouped(text.rpartition(mark)[0], group):
            return None
        text = text.replace(group, "")
    for group in ",.":
        if group in text and (text.count(group) > 1 or decimal not in ("", group)) and is_grouped(text, group):
            text = text.replace(group, "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) and abs(float(text)) < LARGEST else None


def is_number(text: str) -> bool:
    value = number(text)
    return value is not None and not math.isnan(value)


def is_grouped(text: str, mark: str) -> bool:
    """Whether the text could be a whole number with this mark between its thousands."""
    return _GROUPED[mark].fullmatch(text) is not None


def decimal_mark(cells: list[str]) -> str:
    """Return the decimal mark that these cells show beyond doubt, or "" if they show none or both."""
    marks = set()
    for cell in cells:
        mark = max(",.", key=cell.rfind)
        if mark in cell and not is_grouped(cell, mark) and is_number(cell):
            marks.add(mark)
    return marks.pop() if len(marks) == 1 else ""
