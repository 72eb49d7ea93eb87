"""Console profiles: small TOML files, built in or a user's own."""

import tomllib
from pathlib import Path
from typing import Any

from fieldkit.errors import FileError, InputError, UsageError
from fieldkit.formats.decoding.text import AnyPath, InputFile, quoted, write_lines
from fieldkit.planning.plan import Rule
from fieldkit.planning.profile import Profile, Timing
from fieldkit.wording import listed

_BUILT_IN = Path(__file__).with_name("console_profiles")
_KEYS: dict[str, type] = {
    "name": str,
    "description": str,
    "channels": int,
    "rule": str,
    "electrodes": int,
    "exchanges_remotes": bool,
    "sequence_format": str,
    "timing": dict,
}
_TIMING_KEYS: dict[str, type] = {
    "pulse": float,
    "off": float,
    "stacks": int,
    "most_stacks": int,
    "switching": float,
    "contact_check": float,
    "cable_move": float,
}
_LARGEST = 1e9
_WANTED = {
    str: "text in quotes",
    int: "a whole number, with no quotes",
    float: "a number of seconds, with no quotes and no unit",
    bool: "true or false",
    dict: "a section that begins with [timing]",
}


def profile_names() -> tuple[str, ...]:
    """Return the names of the built-in profiles."""
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.toml")))


def load_profile(name_or_path: AnyPath) -> Profile:
    """Read a built-in profile by its name, or a file. A file that gives no name takes its own."""
    path = _path_of(name_or_path)
    try:
        document = tomllib.loads(InputFile.open(path).text)
    except tomllib.TOMLDecodeError as error:
        raise FileError(path, f"this is not a console profile in TOML: {error}.") from None
    try:
        values = _checked(document, _KEYS, "a profile")
        if "channels" not in values:
            raise InputError("the profile must say how many channels the console has, as in: channels = 10")
        values["rule"] = rule_named(values.get("rule", Rule.CHAIN))
        values["timing"] = Timing(**_checked(values.get("timing", {}), _TIMING_KEYS, "[timing]"))
        return Profile(**{"name": path.stem, **values})
    except InputError as error:
        raise FileError(path, f"{error}.") from None


def copy_profile(name_or_path: AnyPath, target: Path) -> None:
    """Write a profile, with its comments, where a user can edit it."""
    write_lines(target, InputFile.open(_path_of(name_or_path)).text.splitlines())


def rule_named(name: str) -> Rule:
    try:
        return Rule(name.strip().lower())
    except ValueError:
        raise UsageError(f"the rule must be chain, fill or free, not {quoted(name)}") from None


def _path_of(name_or_path: AnyPath) -> Path:
    path = Path(name_or_path)
    name = "-".join(str(name_or_path).lower().replace("_", " ").split())
    if name in profile_names():
        return _BUILT_IN / f"{name}.toml"
    if path.suffix or path.is_file():
        return path
    raise UsageError(
        f"there is no console profile {quoted(str(name_or_path))}. Give a TOML file, or one of "
        f"{', '.join(profile_names())}."
    )


def _checked(table: dict[str, Any], kinds: dict[str, type], what: str) -> dict[str, Any]:
    values = {key.lower().replace("-", "_"): value for key, value in table.items()}
    if unknown := values.keys() - kinds.keys():
        raise InputError(f"{what} cannot have {listed(sorted(unknown))}; it takes {listed(kinds)}")
    for key, value in values.items():
        if type(value) is not kinds[key] and (kinds[key], type(value)) != (float, int):
            raise InputError(f"{key} must be {_WANTED[kinds[key]]}, not {quoted(str(value))}")
        if isinstance(value, int | float) and abs(value) > _LARGEST:
            raise InputError(f"{key} is too large")
    return values
