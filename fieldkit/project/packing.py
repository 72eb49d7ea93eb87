"""Results and messages as JSON and plain arrays, and back.

The file names no code to run: the classes to build come from the annotations of the type that the caller asks for.
"""

import io
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import lru_cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from fieldkit.errors import ProjectError
from fieldkit.notices import Notice, from_stored, to_stored

_CODED = '{"$notice"'
_hints_of = lru_cache(maxsize=256)(get_type_hints)


def pack(result: object) -> tuple[Any, bytes]:
    """Return a dataclass as JSON values, and the arrays that those refer to as an .npz archive."""
    arrays: dict[str, Any] = {}
    content = _encode(result, type(result).__name__, arrays)
    archive = io.BytesIO()
    np.savez_compressed(archive, **arrays)
    return content, archive.getvalue()


def unpack(kind: type, content: Any, archive: bytes) -> Any:
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return decode(content, kind, arrays)


def decode(content: Any, kind: type, arrays: Mapping[str, Any] | None = None) -> Any:
    if not isinstance(result := _decode(content, kind, arrays or {}), kind):
        raise TypeError(f"this is no {kind.__name__}")
    return result


def plain(value: Any) -> Any:
    """Return content that holds no array as lists and dictionaries, without building any class."""
    match value:
        case {"$mapping": pairs}:
            return {key: plain(item) for key, item in pairs}
        case {"$float": _} | {"$notice": _}:
            return from_stored(value)
        case dict():
            return {key: plain(item) for key, item in value.items() if key != "$type"}
    return list(map(plain, value)) if isinstance(value, list) else value


def _encode(value: Any, path: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, Enum | np.generic):
        return _encode(value.value if isinstance(value, Enum) else value.item(), path, arrays)
    if value is None or isinstance(value, str | int | float):
        return to_stored(value)
    if isinstance(value, complex):
        return {"$complex": repr(value)}
    if isinstance(value, np.ndarray):
        if value.dtype != object:
            arrays[path] = value
            return {"$array": path}
        arrays[path] = value.astype(str)
        return {
            "$texts": path,
            "notices": [to_stored(one) for one in dict.fromkeys(value.flat) if isinstance(one, Notice)],
        }
    if isinstance(value, tuple | list):
        return [_encode(item, f"{path}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, Mapping):
        return {"$mapping": _encode(list(value.items()), path, arrays)}
    if is_dataclass(value):
        names = [field.name for field in fields(value) if field.init]
        members = {name: _encode(getattr(value, name), f"{path}.{name}", arrays) for name in names}
        return {"$type": type(value).__name__, **members}
    raise TypeError(f"{path} is a {type(value).__name__}, which a project cannot store")


def _decode(value: Any, hint: Any, arrays: Mapping[str, Any]) -> Any:
    options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    inner = next(filter(None, map(get_args, options)), (Any, ...))
    match value:
        case {"$float": _} | {"$notice": _}:
            return from_stored(value)
        case {"$complex": text}:
            return complex(text)
        case {"$array": path}:
            return arrays[path]
        case {"$texts": path}:
            texts = arrays[path].astype(object)
            for notice in value.get("notices", ()):
                texts[texts == notice["text"]] = from_stored(notice)
            return texts
        case {"$mapping": pairs}:
            return {_decode(key, inner[0], arrays): _decode(item, inner[-1], arrays) for key, item in pairs}
        case {"$type": name}:
            classes = [option for option in options if isinstance(option, type) and is_dataclass(option)]
            chosen = {option.__name__: option for option in classes}[name] if len(classes) != 1 else classes[0]
            hints = _hints_of(chosen)
            if unknown := value.keys() - hints.keys() - {"$type"}:
                raise ProjectError(Notice("project.unknown-fields", kind=name, fields=sorted(unknown)))
            return chosen(**{key: _decode(item, hints[key], arrays) for key, item in value.items() if key != "$type"})
        case list():
            each = inner if len(inner) == len(value) and inner[-1] is not ... else inner[:1] * len(value)
            items = [_decode(item, item_hint, arrays) for item, item_hint in zip(value, each, strict=True)]
            return tuple(items) if any(get_origin(option) is tuple for option in options) else items
    numeric = all(option in (float, int, bool, NoneType) for option in options)
    built = all(
        option is np.ndarray or get_origin(option) in (np.ndarray, tuple) or is_dataclass(option) for option in options
    )
    if isinstance(value, dict) or built or (numeric and isinstance(value, str)):
        raise TypeError(f"{value!r} is no {hint}")
    enums = [option for option in options if isinstance(option, type) and issubclass(option, Enum)]
    return enums[0](value) if enums and value is not None else value


def as_column(message: str) -> str:
    """Return a message for a column of text: a notice as JSON, with its code and values, and plain text as it is."""
    if not isinstance(message, Notice) and message.startswith(_CODED):
        message = Notice("project.text", text=message)
    return json.dumps(to_stored(message)) if isinstance(message, Notice) else message.encode(errors="replace").decode()


@lru_cache(maxsize=1024)
def of_column(text: str) -> str:
    if text.startswith(_CODED):
        with suppress(ValueError, RecursionError):
            return of_json(json.loads(text))
    return text


def of_json(value: Any) -> str:
    """A garbled notice comes back as text, since the readings that it stands beside are still good."""
    with suppress(AttributeError):
        value = from_stored(value)
    return value if isinstance(value, str) else str(value)
