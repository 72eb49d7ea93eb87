"""Which SSH key each instrument has shown. The user's own SSH files are neither read nor written."""

import os
import re
from pathlib import Path

from platformdirs import user_config_path

from fieldkit.console import Operator
from fieldkit.errors import ConsoleError, FileError
from fieldkit.formats.decoding.text import InputFile
from fieldkit.formats.output_file import replacing

FILE_VARIABLE = "FIELDKIT_KNOWN_HOSTS"
_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}")


def read_fingerprint(text: str) -> str:
    if not _FINGERPRINT.fullmatch(text):
        raise ValueError("give SHA256: and the 43 characters after it, and join any further option with &")
    return text


class HostKeys:
    """A file of lines ``HOST:PORT FINGERPRINT``. A `stated` fingerprint is the only one accepted, whatever it holds."""

    def __init__(self, operator: Operator, path: Path | None = None, stated: str = "") -> None:
        self._operator, self._stated = operator, stated
        usual = os.environ.get(FILE_VARIABLE) or user_config_path("fieldkit", appauthor=False) / "known_hosts"
        self._path = (path or Path(usual)).expanduser()

    def check(self, host: str, shown: str) -> None:
        """Refuse a key other than the expected one. The operator is asked only about an instrument that is new."""
        known = self._read().get(host.lower())
        expected = self._stated or known
        if expected and shown != expected:
            source = "the URL gives" if self._stated else f"{self._path} remembers"
            raise ConsoleError(
                f"the host key of {host} has changed, so nothing was sent to it. It shows {shown}, and {source} "
                f"{expected}. Another device may be answering at that address. If you know that the instrument was "
                "replaced or reinstalled, give the new key in the URL's option fingerprint."
            )
        question = f"{host} is new to this computer. Its host key is {shown}. Is it your instrument?"
        if not expected and not self._operator.confirm(question):
            raise ConsoleError(f"the host key of {host} was not accepted, so nothing was sent to it.")
        if shown != known:
            self._remember(host.lower(), shown)

    def _read(self) -> dict[str, str]:
        if not self._path.exists():
            return {}
        file, keys = InputFile.open(self._path), {}
        if file.data and not file.lines:
            raise file.error("this is not fieldkit's list of host keys. Name another file.")
        for number, line in enumerate(file.lines, 1):
            if words := line.split():
                # To pass over a damaged line would make a known instrument look new.
                if len(words) != 2 or not _FINGERPRINT.fullmatch(words[1]):
                    raise file.error("this is not HOST:PORT and a fingerprint. Mend or remove the line.", number)
                keys[words[0].lower()] = words[1]
        return keys

    def _remember(self, host: str, fingerprint: str) -> None:
        lines = [f"{name} {key}\n" for name, key in (self._read() | {host: fingerprint}).items()]
        try:
            with replacing(self._path) as scratch:
                scratch.write_text("".join(lines), encoding="utf-8")
        except FileError as error:
            self._operator.tell(f"The host key is not remembered. {error}")
