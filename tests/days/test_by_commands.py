"""The day as docs/tasks/line.md gives it in commands."""

from pathlib import Path

from fieldkit.cli.app import run
from fieldkit.formats.reading import read
from fieldkit.project import Project
from tests.test_manual import ROOT, commands_in


def test_the_commands_of_the_manual_make_a_whole_day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in commands_in(ROOT / "docs/tasks/line.md"):
        assert run(arguments) == 0, arguments
    with Project.open("hill.fieldkit") as project:
        assert len(project.survey().readings) >= len(project.plan())
    assert len(read("hill.ohm").electrodes) == 48
    assert "The image explains the readings" in Path("hill.html").read_text(encoding="utf-8")
