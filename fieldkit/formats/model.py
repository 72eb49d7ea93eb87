"""A described earth in TOML: [[layers]] from the top, and optional [[blocks]]."""

import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fieldkit import limits
from fieldkit.errors import FileError
from fieldkit.formats.text import AnyPath, InputFile
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.wording import listed

_KEYS = {
    "layers": ("resistivity", "chargeability", "thickness"),
    "blocks": ("resistivity", "chargeability", "x", "y", "z"),
}
_HEADING = re.compile(r"^[ \t]*\[\[\s*(layers|blocks)\s*]]", re.IGNORECASE | re.MULTILINE)
_RESISTIVITIES = (1e-6, 1e12)


def read_model(path: AnyPath) -> Earth:
    """Read layers and blocks. The file has resistivity in ohm m, lengths in metres and chargeability in mV/V."""
    path = Path(path)
    # To TOML, [[Layers]] and [[layers]] are two lists, and the order between them would be lost.
    text = _HEADING.sub(lambda heading: heading[0].lower(), InputFile.open(path).text.replace("\xa0", " "))
    try:
        document = _lower_keys(path, "the model", tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise FileError(path, f"this is not a model in TOML: {error}.") from None
    if unknown := document.keys() - _KEYS.keys():
        raise FileError(path, f"a model holds [[layers]] and [[blocks]], not {listed(sorted(unknown))}.")
    layers, blocks = (_tables(path, document, kind) for kind in _KEYS)
    limits.MODEL_PARTS.check(len(layers) + len(blocks), str(path))
    if not layers:
        raise FileError(path, "the model has no layers. Add [[layers]] with a resistivity.")
    if layers[-1].values.get("thickness", math.inf) != math.inf:
        raise layers[-1].error("is the last and goes down for ever. Remove its thickness, or add a layer under it")
    return Earth(
        tuple(
            Layer(layer.resistivity(), math.inf if layer is layers[-1] else layer.thickness(), layer.chargeability())
            for layer in layers
        ),
        tuple(
            Block(
                block.span("x"),
                block.span("z"),
                block.resistivity(),
                block.chargeability(),
                block.span("y", [-math.inf, math.inf]),
            )
            for block in blocks
        ),
    )


@dataclass(frozen=True)
class _Table:
    path: Path
    name: str
    values: dict[str, Any]

    def error(self, cause: str) -> FileError:
        return FileError(self.path, f"{self.name} {cause}.")

    def resistivity(self) -> float:
        low, high = _RESISTIVITIES
        if not low <= (value := self._number("resistivity")) <= high:
            raise self.error(f"has a resistivity of {value:g}; it must be from {low:g} to {high:g} Ω·m")
        return value

    def thickness(self) -> float:
        if not 0 < (value := self._number("thickness")) < math.inf:
            raise self.error(f"has a thickness of {value:g}; it must be a finite number of metres above zero")
        return value

    def chargeability(self) -> float:
        if not 0 <= (value := self._number("chargeability", 0)) < 1000:
            raise self.error(f"has a chargeability of {value:g}; it must be from 0 to under 1000 mV/V")
        return value / 1000

    def span(self, key: str, default: list[float] | None = None) -> tuple[float, float]:
        ends = self.values.get(key, default)
        if not (isinstance(ends, list) and len(ends) == 2 and all(map(_is_number, ends)) and ends[0] != ends[1]):
            raise self.error(f"needs {key} as two different numbers of metres, such as {key} = [-8, -4]")
        return float(min(ends)), float(max(ends))

    def _number(self, key: str, default: float | None = None) -> float:
        value = self.values.get(key, default)
        if value is None:
            raise self.error(f"has no {key}")
        if not _is_number(value):
            raise self.error(f"has {value!r} as its {key}; write a plain number, with no quotes and no unit")
        return float(value)


def _tables(path: Path, document: dict[str, Any], kind: str) -> list[_Table]:
    entries = document.get(kind, [])
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise FileError(path, f"each of the {kind} must begin with [[{kind}]], in double brackets.")
    named = {f"{kind[:-1]} {number}": entry for number, entry in enumerate(entries, 1)}
    tables = [_Table(path, name, _lower_keys(path, name, entry)) for name, entry in named.items()]
    for table in tables:
        if unknown := table.values.keys() - _KEYS[kind]:
            raise table.error(f"cannot have {listed(sorted(unknown))}; it takes {listed(_KEYS[kind])}")
    return tables


def _lower_keys(path: Path, name: str, table: dict[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise FileError(path, f"{name} has {key.lower()} twice. Remove one.")
        lowered[key.lower()] = value
    return lowered


def _is_number(value: object) -> bool:
    return (type(value) is float and not math.isnan(value)) or (type(value) is int and abs(value) < 2**63)
