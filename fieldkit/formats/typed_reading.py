"""One reading as a person types it from a meter's display."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from fieldkit.errors import InputError
from fieldkit.formats.decoding.numbers import number
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.wording import printable, rounded

EXAMPLES = Notice("typed.examples")
_LONGEST = 200
# A label, a number and a unit. Letters that stand before = or :, and a lone I, are the next value's label.
_VALUE = re.compile(
    r"""(?:(?P<label>rhoa?|[rvuim])\s*[=:]?\s*)?
        (?P<number>[+-]?[.,]?\d(?:[\d.,]*\d)?\.?(?:e[+-]?\d+)?)
        (?:\s*(?P<unit>mv/v|%|[ukm]?(?:ohms?|Ω)(?:[\s.·*-]?m(?![a-zΩ]|\s*[=:]|\s*[+-]?\d))?|(?!i(?![a-z]))[a-z]++(?!\s*[=:])))?
        (?:[\s;/,]+|$|(?<=[a-zΩ%]))""",
    re.VERBOSE | re.IGNORECASE,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "µ": "u", "μ": "u", "\u2126": "Ω", "ρ": "rho", "\ufeff": None})
_LABELS = {"r": "resistance", "v": "voltage", "u": "voltage", "i": "current", "m": "chargeability"}
_UNITS = {
    prefix + symbol: (quantity, size)
    for symbol, quantity in {"ohm": "resistance", "ohmm": "resistivity", "v": "voltage", "a": "current"}.items()
    for prefix, size in {"u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}.items()
} | {"k": ("resistance", 1e3), "mv/v": ("chargeability", 1e-3), "%": ("chargeability", 1e-2)}
_USUAL_SIZES = {"resistance": 1.0, "resistivity": 1.0, "voltage": 1e-3, "current": 1e-3, "chargeability": 1e-3}
_SPACING_M = (0.01, 50_000.0)
_LENGTH = re.compile(r"([+-]?[\d.,]*\d\.?)(?:\s*m(?![\w=:]))?(?:,?[\s;]+|$)", re.IGNORECASE)
_WITHOUT_UNIT = re.compile(r"[^\s;a-zΩ]+(?:e[+-]?\d+)?(?:[\s;]+[^\s;a-zΩ]+\s*(?:mv/v|%)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class TypedReading:
    """In ohms, volts, amperes and V/V. NaN is "not typed"."""

    resistance: float
    voltage: float = math.nan
    current: float = math.nan
    chargeability: float = math.nan


def parse_reading(text: str, factor: float = math.nan) -> TypedReading:
    """Read a resistance, or a voltage and a current, and perhaps a chargeability. Raise `InputError` with advice.

    Without units, one number is ohms, two are mV and mA, and a further one is mV/V. A lone comma or point in a number
    is its decimal mark. An apparent resistivity is taken too, if it has its unit and the geometric `factor` is known.
    """
    if len(text) > _LONGEST:
        raise InputError(Notice("typed.too-long"))
    values: dict[str, float] = {}
    bare = []
    for quantity, value in _values(text.translate(_SIGNS).strip()):
        if not quantity:
            bare.append(value)
        elif quantity in values:
            raise InputError(Notice("typed.given-twice"))
        else:
            values[quantity] = value
    if values.keys() & {"resistance", "resistivity"}:
        unnamed = ["chargeability"]
    elif len(bare) == 1 and not values.keys() & {"voltage", "current"}:
        unnamed = ["resistance"]
    else:
        unnamed = ["voltage", "current", "chargeability"]
    unnamed = [quantity for quantity in unnamed if quantity not in values]
    if len(bare) > len(unnamed):
        raise InputError(Notice("typed.too-many"))
    values |= {quantity: value * _USUAL_SIZES[quantity] for quantity, value in zip(unnamed, bare, strict=False)}
    return _reading(values, factor)


def _values(text: str) -> Iterator[tuple[str, float]]:
    """Yield each quantity and its value in SI units, or "" and the number as typed if nothing says what it is."""
    while text:
        if not (match := _VALUE.match(text)):
            raise InputError(Notice("typed.unreadable", text=printable(text)))
        text = text[match.end() :]
        *before, last = _numbers(match["number"])
        yield from (("", value) for value in before)
        label = (match["label"] or "").lower()
        named = "resistivity" if label.startswith("rho") else _LABELS.get(label, "")
        quantity, size = _unit(match["unit"]) if match["unit"] else (named, _USUAL_SIZES.get(named, 1.0))
        if named not in ("", quantity):
            raise InputError(Notice("typed.wrong-unit", unit=match["unit"], label=match["label"]))
        yield quantity, last * size


def _numbers(text: str) -> list[float]:
    if (whole := number(text)) is not None:
        return [whole]
    # Beside a decimal point, as in 24.6,20, a comma can only separate.
    parts = [number(part) if part else None for part in text.split(",")]
    if "." not in text or None in parts:
        raise InputError(Notice("typed.not-a-number", text=text))
    return [part for part in parts if part is not None]


def _unit(typed: str) -> tuple[str, float]:
    name = re.sub(r"[\s.·*-]", "", re.sub("ohms|ω", "ohm", typed.lower()))
    if name in ("ms", "msec"):
        raise InputError(Notice("typed.milliseconds"))
    if name not in _UNITS:
        raise InputError(Notice("typed.unknown-unit", unit=printable(typed)))
    if name.startswith("mohm") and typed.startswith("M"):
        raise InputError(Notice("typed.milli-or-mega", unit=typed))
    return _UNITS[name]


def _reading(values: dict[str, float], factor: float) -> TypedReading:
    measured = values.keys() - {"chargeability"}
    if measured == {"voltage", "current"}:
        if values["current"] <= 0:
            raise InputError(Notice("typed.current-sign"))
        values["resistance"] = values["voltage"] / values["current"]
    elif measured == {"resistivity"}:
        if not math.isfinite(factor):
            raise InputError(Notice("typed.no-factor"))
        values["resistance"] = values.pop("resistivity") / factor
    elif measured in ({"voltage"}, {"current"}):
        raise InputError(Notice("typed.voltage-and-current"))
    elif measured != {"resistance"}:
        raise InputError(EXAMPLES)
    if not math.isfinite(values["resistance"]):
        raise InputError(Notice("typed.current-too-small"))
    return TypedReading(**values)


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
        return f"{'a' if self.wenner else 'AB/2 MN/2'} {'Ω·m' if self.resistivity else tr('Ω (or mV mA)')}"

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
                raise InputError(Notice("typed.spacing-range", length=match[1]))
            lengths.append(length)
            rest = rest[match.end() :]
        ab2, mn2 = (1.5 * lengths[0], 0.5 * lengths[0]) if self.wenner else lengths
        if mn2 >= ab2:
            raise InputError(Notice("typed.mn-outside", ab2=ab2, mn2=mn2))
        if not rest:
            raise InputError(self._advice)
        label = "rho " if self.resistivity and _WITHOUT_UNIT.fullmatch(rest) else ""
        return Entry(ab2, mn2, parse_reading(label + rest, math.pi * (ab2**2 - mn2**2) / (2 * mn2)))

    @property
    def _advice(self) -> str:
        return Notice("typed.wenner-form" if self.wenner else "typed.schlumberger-form", start=self.spacing(15, 1))
