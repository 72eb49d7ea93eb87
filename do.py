"""Run fieldkit from a fresh clone: ``python do.py demo``, ``python do.py test`` or ``python do.py lint``.

It needs only Python. It makes a virtual environment in ``.venv`` and installs the checkout there. Any other
arguments go to the ``fieldkit`` command.
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = str(SCRIPTS / "python")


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
    return subprocess.call([PYTHON, "-m", "pytest", "-q", "--numprocesses=auto", *arguments], cwd=ROOT)


def lint() -> int:
    if not install("lint"):
        return 1
    checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])
    return max(subprocess.call([str(SCRIPTS / tool), *options], cwd=ROOT) for tool, *options in checks)


def fieldkit(arguments: list[str]) -> int:
    if not install():
        return 1
    with subprocess.Popen([PYTHON, "-m", "fieldkit", *arguments]) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # The child got the same Ctrl-C, and needs time to stop the console.


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print("fieldkit needs Python 3.11 or later.", file=sys.stderr)
        return 1
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    return lint() if arguments == ["lint"] else fieldkit(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
