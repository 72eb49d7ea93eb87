"""The manual's examples run, and its commands, options, links and sources exist."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest

import fieldkit
from fieldkit.cli.app import COMMANDS, build_app, take_language

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(page):
    """Return the arguments of each example that stands on a line of its own."""
    example = rf"""^ *(?:\$ )?fieldkit ((?:{"|".join(COMMANDS)})\b(?:"[^"\n]*"|[^<>|\n])*)"""
    lines = re.findall(example, text_of(page).replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def links_in(page):
    """Return the file and the anchor of each link within the project."""
    links = re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", text_of(page))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in links]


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
        command, _, _ = build_app().parse_args(take_language(arguments)[1], exit_on_error=False, print_error=False)
        assert command.__name__.rstrip("_") == arguments[0]


@each_page
def test_the_links_lead_somewhere(page):
    for linked, anchor in links_in(page):
        assert linked.exists(), linked
        if anchor:
            headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text_of(linked), flags=re.S), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_leads_to_every_page_and_picture():
    reached = [ROOT / "README.md"]
    for page in reached:
        if page in PAGES:
            reached += {linked for linked, _ in links_in(page)}.difference(reached)
    assert [path for path in (*PAGES, *(ROOT / "docs").rglob("*.png")) if path not in reached] == []


@each_page
def test_the_toml_examples_parse(page):
    for example in re.findall(r"```toml\n(.*?)```", text_of(page), re.S):
        assert tomllib.loads(example)


def test_every_cited_source_is_in_the_bibliography():
    listed = re.findall(r"^- (\w+).*?\((\d{4})\)", text_of(ROOT / "docs/bibliography.md"), re.M)
    authors = r"([A-Z]\w+)(?: [A-Z]\w+)?(?:(?:, [A-Z]\w+)* and [A-Z]\w+| et al\.)?"
    manual = " ".join(word for page in PAGES if page.stem != "bibliography" for word in text_of(page).split())
    cited = re.findall(rf"{authors} \(?((?:19|20)\d\d)[);]", manual)
    assert cited and sorted(set(cited) - set(listed)) == []
