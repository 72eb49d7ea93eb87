"""One line of a sounding's field book as a person types it: the spacing, and then the reading."""

import math
import re
from dataclasses import dataclass

from fieldkit.errors import InputError
from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.typed_reading import TypedReading, parse_reading
from fieldkit.wording import rounded

_SPACING_M = (0.01, 50_000.0)
_LENGTH = re.compile(r"([+-]?[\d.,]*\d\.?)(?:\s*m(?![\w=:]))?(?:,?[\s;]+|$)", re.IGNORECASE)
_WITHOUT_UNIT = re.compile(r"[^\s;a-zΩ]+(?:e[+-]?\d+)?(?:[\s;]+[^\s;a-zΩ]+\s*(?:mv/v|%)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """AB/2 and MN/2 in metres, and what was read there."""

    ab2: float
    mn2: float
    reading: TypedReading


@dataclass(frozen=True)
class EntryForm:
    """Whether a line starts with Wenner's a or with AB/2 and MN/2, and whether a lone value is in ohm m or in ohms."""

    wenner: bool = False
    resistivity: bool = False

    @property
    def columns(self) -> str:
        return f"{'a' if self.wenner else 'AB/2 MN/2'} {'Ω·m' if self.resistivity else 'Ω (or mV mA)'}"

    def spacing(self, ab2: float, mn2: float) -> str:
        """Return the start of a line."""
        return f"{rounded(ab2 / 1.5, 6)} " if self.wenner else f"{rounded(ab2, 6)} {rounded(mn2, 6)} "

    def parse(self, text: str) -> Entry:
        """Read a line. What follows the spacing is anything that `parse_reading` takes."""
        rest, lengths = text.replace("\ufeff", "").strip(), []
        if "." in rest:
            # Beside a decimal point, a comma can only separate.
            rest = rest.replace(",", " ") if not re.search(r"[\s;]", rest) else rest
        for _ in range(1 if self.wenner else 2):
            if not (match := _LENGTH.match(rest)) or (length := number(match[1])) is None:
                raise InputError(self._advice)
            if not _SPACING_M[0] <= length <= _SPACING_M[1]:
                raise InputError(f"a spacing must lie between 0.01 m and 50 km, not {match[1]} m.")
            lengths.append(length)
            rest = rest[match.end() :]
        ab2, mn2 = (1.5 * lengths[0], 0.5 * lengths[0]) if self.wenner else lengths
        if mn2 >= ab2:
            raise InputError(f"AB/2 is {ab2:g} m and MN/2 is {mn2:g} m, but M and N must lie between A and B.")
        if not rest:
            raise InputError(self._advice)
        label = "rho " if self.resistivity and _WITHOUT_UNIT.fullmatch(rest) else ""
        return Entry(ab2, mn2, parse_reading(label + rest, math.pi * (ab2**2 - mn2**2) / (2 * mn2)))

    @property
    def _advice(self) -> str:
        names = "a" if self.wenner else "AB/2 and MN/2"
        return f"type {names} in metres and then the reading, with spaces, as in {self.spacing(15, 1)}12.3."
