"""Input past each main limit is refused by name, by the real command, under a cap on its memory.

"At once" is held by a cap on CPU time, which a busy machine does not use up, far below what the work would take.
"""

import socket
import subprocess
import sys
import threading
import zipfile
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pytest

from fieldkit import limits

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not enforce RLIMIT_AS")

CAPPED = """
import resource, runpy
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
runpy.run_module("fieldkit", run_name="__main__")
"""
MEGABYTE = 2**20
FILE = "the limit for a data file (256 MB)"
ELECTRODES = "the limit for a survey or plan is 10,000 electrodes"
READINGS = "the limit for a survey or plan is 2,000,000 readings"


@pytest.fixture
def refusal(tmp_path):
    """Run a command that must fail cleanly and write nothing, and return its message."""

    def run(*arguments):
        before = set(tmp_path.iterdir())
        command = [sys.executable, "-c", CAPPED, *map(str, arguments)]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=600)
        assert finished.returncode == 1, finished.stderr
        assert "Traceback" not in finished.stderr
        assert finished.stdout == ""
        assert set(tmp_path.iterdir()) == before
        return finished.stderr.splitlines()[-1]

    return run


def positions(count):
    return "".join(f"{x} 0\n" for x in range(count))


def line_file(path, electrodes, readings):
    """Distinct dipole-dipole readings over uniform ground, the shortest first."""
    rows = (
        f"{a + s} {a} {a + s + n * s} {a + 2 * s + n * s} 100\n"
        for s in range(1, 40)
        for n in range(1, 9)
        for a in range(1, electrodes + 1 - (n + 2) * s)
    )
    body = list(islice(rows, readings))
    assert len(body) == readings
    path.write_text(f"{electrodes}\n# x z\n{positions(electrodes)}{readings}\n# a b m n rhoa\n{''.join(body)}")
    return path


def test_a_data_file_over_256_mb(refusal, tmp_path):
    with (tmp_path / "large.dat").open("wb") as file:
        file.truncate(256 * MEGABYTE + 1)
    assert FILE in refusal("info", "large.dat")


def test_a_file_larger_than_the_memory_is_not_read(refusal, tmp_path):
    with (tmp_path / "huge.dat").open("wb") as file:
        file.truncate(4096 * MEGABYTE)
    assert FILE in refusal("import", "huge.dat", "--into", "site.fieldkit")


def test_a_workbook_that_unpacks_to_over_256_mb(refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(257):
                sheet.write(b" " * MEGABYTE)
    message = refusal("info", "book.xlsx")
    assert FILE in message
    assert "after decompression" in message


FOUR = f"4\n# x z\n{positions(4)}"
FILES = {
    "electrodes listed": (lambda: f"10001\n# x z\n{positions(10_001)}1\n# a b m n r\n1 4 2 3 1\n", ELECTRODES),
    "electrodes claimed": (lambda: f"10001\n# x z\n{positions(4)}", ELECTRODES),
    "electrodes by position": (
        lambda: "ax,bx,mx,nx,resistance\n" + "".join(f"{x},{x + 3},{x + 1},{x + 2},1\n" for x in range(9_998)),
        ELECTRODES,
    ),
    "electrodes by number": (lambda: "a,b,m,n,resistance\n1,10001,2,3,1\n", ELECTRODES),
    "readings listed": (lambda: f"{FOUR}2000001\n# a b m n r\n" + "1 4 2 3 1\n" * 2_000_001, READINGS),
    "readings claimed": (lambda: f"{FOUR}2000001\n# a b m n r\n1 4 2 3 1\n", READINGS),
    "readings claimed by Res2DInv": (lambda: "Line\n1.0\n1\n2000001\n1\n0\n1.5 1 100\n", READINGS),
    "readings in a table": (lambda: "a,b,m,n,resistance\n" + "1,4,2,3,1\n" * 2_000_001, READINGS),
    "lines that would fill the memory": (lambda: "12\n" * 60_000_000, "the limit for a data file (2,000,000 readings)"),
}


@pytest.mark.parametrize("case", FILES)
def test_too_many_in_a_file(refusal, tmp_path, case):
    text, limit = FILES[case]
    path = tmp_path / "survey.txt"
    path.write_text(text(), newline="\n")
    message = refusal("info", path.name)
    path.unlink()
    assert limit in message
    assert path.name in message


def test_too_many_electrodes_in_a_plan(refusal):
    assert ELECTRODES in refusal("plan", "--line", 10_001, "--spacing", 1, "--into", "site.fieldkit")


def test_too_many_readings_in_a_plan(refusal):
    arrays = ("--array", "dipole-dipole", "--levels", 5_000)
    message = refusal("plan", "--line", 10_000, "--spacing", 1, *arrays, "-o", "plan.csv")
    assert "limit" in message
    assert "2,000,000 readings" in message


def test_too_many_rows_for_a_plan(refusal, tmp_path):
    (tmp_path / "rows.txt").write_text("1 4 2 3\n" * 2_000_001)
    assert READINGS in refusal("plan", "--line", 4, "--spacing", 1, "--rows", "rows.txt", "-o", "plan.csv")


@pytest.mark.parametrize("method", ["fem", "conformal", "linear"])
@pytest.mark.parametrize(
    ("electrodes", "readings", "limit"), [(1_001, 5_000, "1,000 electrodes"), (1_000, 100_001, "100,000 readings")]
)
def test_too_large_for_a_2d_inversion(refusal, tmp_path, method, electrodes, readings, limit):
    path = line_file(tmp_path / "line.ohm", electrodes, readings)
    assert f"the limit for a 2D inversion is {limit}" in refusal("invert", path, "--method", method, "-o", "results")


@pytest.fixture
def babbler():
    """The address of a console on loopback whose line never ends."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def babble():
            with suppress(OSError), server.accept()[0] as connection:
                while True:
                    connection.sendall(b"7" * 2**16)

        threading.Thread(target=babble, daemon=True).start()
        yield f"127.0.0.1:{server.getsockname()[1]}"


@pytest.mark.parametrize("driver", ["link", "sas", "lippmann"])
def test_a_line_of_over_1_mb_from_a_console(refusal, cli, tmp_path, babbler, driver):
    project = tmp_path / "site.fieldkit"
    assert cli("plan", "--line", 8, "--spacing", 1, "--array", "wenner", "--into", project).status == 0
    message = refusal("acquire", project, "--console", f"{driver}://{babbler}", "--yes")
    assert "the limit for one message from a console (1 MB)" in message


def test_the_manual_gives_every_limit():
    page = (Path(__file__).resolve().parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [row.split(" | ")[1].split()[0] for row in page.splitlines() if row.startswith("| ")][1:]
    defined = [f"{limit.most:,}" for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert sorted(stated) == sorted(defined)
