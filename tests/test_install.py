"""fieldkit as a user installs it, outside the checkout. Its dependencies are this environment's; no index is asked."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytest.importorskip("hatchling")
pytest.importorskip("pip")

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = ("fieldkit", "drivers/fieldkit_drivers", "sim/fieldkit_sim", "db/fieldkit_db")
NAMES = {Path(package).name for package in PACKAGES}
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir", "--disable-pip-version-check", "-q")
# Runs the installed script, and then says where each of fieldkit's modules came from.
WITNESS = """
import atexit, json, pathlib, runpy, sys
def record():
    files = {name: module.__file__ for name, module in sys.modules.items() if name.startswith("fieldkit")}
    pathlib.Path("modules.json").write_text(json.dumps(files))
atexit.register(record)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout as it is now, committed or not, with the folders that must stay out of the wheel."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("fieldkit", "drivers", "sim", "db", "tests", "docs", "benchmarks"):
        shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", ".gitignore", "do.py"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=source)
    (built,) = folder.iterdir()
    return built


@pytest.fixture(scope="module")
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    # Neither the user's settings nor a hook's GIT_DIR may reach this repository.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    plain |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), (*author, "commit", "-m", "Snapshot")):
        run("git", *step, cwd=source, env=plain)
    return f"git+{source.as_uri()}"


def package_files(source):
    return {
        path.relative_to((source / package).parent).as_posix()
        for package in PACKAGES
        for path in (source / package).rglob("*")
        if path.is_file()
    }


def test_the_wheel_holds_the_four_packages_whole_and_nothing_else(source, wheel):
    assert wheel.name.startswith("fieldkit_geo-")
    assert wheel.name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert {name.partition("/")[0] for name in held} == NAMES
    assert held == package_files(source)
    assert held >= {
        "fieldkit/tui/fieldkit.tcss",
        "fieldkit/formats/console_profiles/syscal-pro.toml",
        "fieldkit_db/migrations/env.py",
        "fieldkit_db/migrations/versions/0001_initial.py",
        *(f"{name}/py.typed" for name in NAMES),
    }


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_the_installed_demo_runs_in_both_languages(origin, request, source, tmp_path):
    target = tmp_path / "installed"
    requirement = request.getfixturevalue(origin)
    run(sys.executable, "-m", "pip", "install", *OFFLINE, "--no-compile", "--target", target, requirement)
    installed = {path.relative_to(target).as_posix() for name in NAMES for path in (target / name).rglob("*")}
    assert installed >= package_files(source)

    (script,) = (path for path in target.glob("*/fieldkit*") if path.stem == "fieldkit")
    environment = {**os.environ, "PYTHONPATH": str(target), "PYTHONUTF8": "1"}
    arguments = ("demo", "--into", "demo.fieldkit", "--json")
    result = json.loads(run(sys.executable, "-P", "-c", WITNESS, script, *arguments, cwd=tmp_path, env=environment))
    assert result["acquire"]["measured"] == result["acquire"]["planned"] > 0
    assert result["qc"]["bad_electrodes"] == [17]
    assert result["invert"]["fitted"]

    arguments = ("demo", "--headless", "--into", "demo.fieldkit", "--language", "es")
    spanish = run(sys.executable, "-P", "-c", WITNESS, script, *arguments, cwd=tmp_path, env=environment)
    assert "Lecturas" in spanish and "Readings" not in spanish

    modules = json.loads((tmp_path / "modules.json").read_text())
    assert set(modules) >= NAMES
    assert [file for file in modules.values() if not Path(file).is_relative_to(target)] == []
