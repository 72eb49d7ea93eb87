"""The manual's examples run, and its commands, options and links exist."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

import fieldkit
from fieldkit.cli.app import COMMANDS, build_app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(page):
    """Return the arguments of each example that stands on a line of its own."""
    example = rf"""^(?: {{4}})?(?:\$ )?fieldkit ((?:{"|".join(COMMANDS)})\b(?:"[^"\n]*"|[^<>|\n])*)"""
    lines = re.findall(example, text_of(page).replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def released_page():
    try:
        return subprocess.check_output(["git", "show", "75afe75:docs/python.md"], cwd=ROOT, encoding="utf-8")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the released manual is in the git history, which this copy lacks")


@pytest.mark.parametrize("read", [lambda: text_of(ROOT / "docs/python.md"), released_page], ids=["now", "released"])
def test_the_python_examples_run(tmp_path, monkeypatch, read):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", read(), re.S):
        exec(example, names)
    assert {"section.png", "report.html", "syscal.txt"} <= {path.name for path in tmp_path.iterdir()}


def test_every_public_name_is_documented():
    manual = "".join(map(text_of, PAGES))
    assert [name for name in fieldkit.__all__ if not re.search(rf"(`|fieldkit\.){name}\b", manual)] == []


@each_page
def test_the_commands_parse(page):
    for arguments in commands_in(page):
        command, _, _ = build_app().parse_args(arguments, exit_on_error=False, print_error=False)
        assert command.__name__.rstrip("_") == arguments[0]


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
