"""The coordinate system of a survey in a comment or a column, for formats that have no place of their own for it."""

import re
from dataclasses import replace

from fieldkit.errors import UsageError
from fieldkit.formats.decoding.text import InputFile
from fieldkit.notices import Notice
from fieldkit.survey import maps
from fieldkit.survey.electrodes import Electrodes

_CODE = r"[a-z_]+:\w+"
_COMMENT = re.compile(rf"\bcrs ({_CODE})", re.IGNORECASE)


def has_code(crs: str) -> bool:
    """Whether a system is written as a short code. One given by its whole definition is not kept."""
    return re.fullmatch(_CODE, crs, re.IGNORECASE) is not None


def comments(electrodes: Electrodes) -> list[str]:
    return [f"crs {electrodes.crs}"] if has_code(electrodes.crs) else []


def in_comments(text: str) -> str:
    return found[1] if (found := _COMMENT.search(text)) else ""


def with_stated_system(electrodes: Electrodes, file: InputFile, stated: str) -> Electrodes:
    """The positions are metres already. A system that is not known costs no readings."""
    try:
        crs = stated.strip() and maps.canonical(stated)
    except UsageError as error:
        file.warn(Notice("map.stated-system-unknown", cause=error))
        return electrodes
    if not crs or maps.is_geographic(crs) or not maps.has_plan(electrodes.positions, ""):
        return electrodes
    return replace(electrodes, crs=crs)
