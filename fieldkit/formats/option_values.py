"""The values of a plan's options, as they are typed. Each function names the option when it refuses."""

import re
from enum import StrEnum
from typing import TypeVar

from fieldkit import limits
from fieldkit.errors import UsageError
from fieldkit.formats.decoding.text import quoted

Choice = TypeVar("Choice", bound=StrEnum)

_LENGTHS_M = (1e-6, 1e15)


def choice(kind: type[Choice], text: str, option: str) -> Choice:
    try:
        return kind("-".join(text.lower().replace("_", " ").split()))
    except ValueError:
        raise UsageError(f"{option} cannot be {quoted(text)}. Choose from {', '.join(kind)}.") from None


def at_least(value: int | None, least: int, option: str) -> int | None:
    if value is not None and not least <= value < 2**31:
        raise UsageError(f"{option} must be {f'at least {least}' if value < least else 'smaller'}, not {value}")
    return value


def positive(metres: float | None, option: str) -> float | None:
    if metres is not None and not _LENGTHS_M[0] <= metres <= _LENGTHS_M[1]:
        raise UsageError(f"{option} must be a number of metres above zero, not {metres:g}")
    return metres


def runs(text: str, option: str, least: int = 0) -> tuple[tuple[int, int], ...]:
    """Read "1-12,24-13" as first and last numbers. A single number is a run of one."""
    found = []
    for word in re.findall(r"[^,;\s]+", re.sub(r"\s*[-–]\s*", "-", text)):
        match = re.fullmatch("([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        ends = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if min(ends) < least or max(ends) > limits.ELECTRODES.most:
            raise UsageError(
                f"{option} takes whole numbers from {least} to {limits.ELECTRODES.most:,}, with commas between them, "
                f"not {quoted(word)}"
            )
        found.append(ends)
    return tuple(found)


def whole_numbers(text: str, option: str, least: int = 1) -> tuple[int, ...]:
    """Read "3,7-9" as 3, 7, 8 and 9."""
    return tuple(number for ends in runs(text, option, least) for number in range(min(ends), max(ends) + 1))
