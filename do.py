"""Run fieldkit from a fresh clone: ``python do.py demo``, ``python do.py test`` or ``python do.py lint``.

It needs only Python. It makes a virtual environment in ``.venv`` and installs the checkout there. Any other
arguments go to the ``fieldkit`` command. ``test --quick`` runs only the quick tier of tests.
"""

import ctypes
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = str(SCRIPTS / "python")
CTRL_C_AND_BREAK = (0, 1)


def install(extra: str = "") -> bool:
    """Install the checkout with an extra, unless that was done since its requirements last changed."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    requirements = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == requirements:
        return True
    print(f"Installing fieldkit{f' [{extra}]' if extra else ''} into {ENVIRONMENT} ...", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        return False
    stamp.write_text(requirements)
    return True


def test(arguments: list[str]) -> int:
    if not install("test"):
        return 1
    if not install("peers"):
        print("The peers have no wheels for this machine, so the tests against them are skipped.", file=sys.stderr)
    # Many tests start a process, which would otherwise compile the source each time where bytecode is not kept.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "fieldkit", "drivers", "sim", "db"], cwd=ROOT)
    # One more than the cores, since the tests of consoles and screens spend much of their time waiting.
    workers = f"--numprocesses={min((os.cpu_count() or 1) + 1, 8)}"
    return subprocess.call([PYTHON, "-m", "pytest", "-q", workers, "--dist=worksteal", *arguments], cwd=ROOT)


def lint() -> int:
    if not install("lint"):
        return 1
    checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])
    return max(subprocess.call([str(SCRIPTS / tool), *options], cwd=ROOT) for tool, *options in checks)


def fieldkit(arguments: list[str]) -> int:
    return hand_over([PYTHON, "-m", "fieldkit", *arguments]) if install() else 1


def hand_over(command: list[str]) -> int:
    """Leave every signal and key to the command, which may have a current to stop before it ends."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    # Windows has no exec, so this process stays for as long as the command does.
    child = subprocess.Popen(command)
    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(lambda event: outlast(child, event))
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    status = child.wait()
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    return status


def outlast(child: "subprocess.Popen[bytes]", event: int) -> bool:
    """Handle an event of a Windows console. After any but a key, the process ends as soon as this returns."""
    if event not in CTRL_C_AND_BREAK:
        child.wait()
    return True


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print("fieldkit needs Python 3.11 or later.", file=sys.stderr)
        return 1
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    return lint() if arguments == ["lint"] else fieldkit(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
