import os

# Test workers already fill the cores. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test asks the desktop to stay awake.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "none:"
# Tests read English, whatever the computer speaks.
os.environ.pop("FIELDKIT_LANGUAGE", None)
os.environ["LANGUAGE"] = "en"

import gc
import json
import re
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from fieldkit.cli.app import run
from fieldkit.notices import worded
from tests.coded import parts

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("FIELDKIT_SHARED", Path(__file__).resolve().parents[2] / "shared"))

# The quick tier is every file that says `pytestmark = pytest.mark.quick`, and these files of these folders.
QUICK = {
    "acquisition": ("test_measuring.py", "test_commands.py"),
    "buried": ("test_buried_forward.py",),
    "drivers": (
        "test_consoles.py",
        "test_folder.py",
        "test_ohmpi_replay.py",
        "test_sas.py",
        "test_terrameter_login.py",
    ),
    "fem3d": ("test_operator.py",),
    "formats": ("test_everyday.py", "test_exchange_writers.py", "test_instrument_field_files.py"),
    "project": ("test_contents.py", "test_format.py"),
    "quality": ("test_qc_command.py", "test_rules.py"),
    "released": ("test_promises.py",),
    "sim": ("test_simulator.py",),
}


def pytest_configure():
    """Under nohup, the commands that tests start would inherit its deafness to a closed terminal."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        # A handler keeps this process deaf, but is not inherited.
        signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_collection_finish():
    """Searching the imported modules and thousands of test items for cycles, again and again, slows every test."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 50)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the quick tier, which touches every area")


def pytest_ignore_collect(collection_path, config):
    """Files are chosen unopened by Python, since importing all of them would take a good part of the tier's time."""
    if config.getoption("quick") and collection_path.match("test_*.py") and not is_quick(collection_path):
        return True
    return None


def is_quick(path):
    marked = re.search(r"^pytestmark = .*\bmark\.quick\b", path.read_text(encoding="utf-8"), re.MULTILINE)
    return bool(marked) or path.name in QUICK.get(path.parent.name, ())


@pytest.fixture(scope="session")
def shared():
    """The folder of real field files and reference values, which is not part of the repository."""
    if not (SHARED / "field-data").is_dir():
        message = f"the field files and reference values are not in {SHARED}; set FIELDKIT_SHARED"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return SHARED


@pytest.fixture(scope="session")
def field_data(shared):
    return shared / "field-data"


@pytest.fixture(scope="session")
def reference(shared):
    return shared / "reference"


@pytest.fixture(autouse=True)
def known_hosts(tmp_path_factory, monkeypatch, request):
    """No test touches the user's own list of host keys."""
    path = tmp_path_factory.getbasetemp() / "host-keys" / f"{hash(request.node.nodeid):x}"
    monkeypatch.setenv("FIELDKIT_KNOWN_HOSTS", str(path))
    return path


@dataclass
class Finished:
    status: int
    out: str
    err: str
    notices: list

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process: ``cli("info", path, "--json").json``."""

    said = []

    def noting(message, front_end):
        said.append(message)
        return worded(message, front_end)

    monkeypatch.setattr("fieldkit.cli.output.worded", noting)

    def call(*arguments):
        capsys.readouterr()
        said.clear()
        status = run([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr(), parts(said))

    return call
