"""Locks that hold, a log that is missed, changes that are whole, and rejections that agree."""

import csv
import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import fieldkit
from fieldkit.errors import FieldkitError
from fieldkit.formats.databases import project_path
from fieldkit.formats.output_file import replacing
from fieldkit.formats.profiles import load_profile
from fieldkit.project import Project, records
from fieldkit.quality.check import check
from fieldkit.quality.prepare import prepare
from fieldkit.workflows import judging
from fieldkit.workflows.studies import holds_study
from fieldkit_drivers.folder.exports import Inbox
from tests.coded import codes, found
from tests.project.samples import needs_posix, small_survey, sql


@needs_posix
def test_no_look_at_an_open_project_lets_another_program_take_its_log(project, path):
    project.add_survey(small_survey())
    with project.recording() as recording:
        recording.append(small_survey().readings)
        path.with_name("soft.csv").symlink_to(path)
        os.link(path, path.with_name("hard.csv"))
        os.link(f"{path}-shm", path.with_name("index.csv"))
        assert project_path([path]) == path
        for part in list(path.parent.iterdir()):
            for look in (fieldkit.read, holds_study, lambda name: load_profile(str(name))):
                with suppress(FieldkitError):
                    look(part)
            with pytest.raises(FieldkitError, match="open project"):
                fieldkit.write(small_survey(), part, "csv")
            with pytest.raises(FieldkitError, match="never replaced"), replacing(part):
                pass
        inbox = Inbox(path.parent, 1e-9)
        inbox.look()
        assert inbox.exports() == []
        code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('PRAGMA journal_mode = DELETE')"
        other = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True, check=False)
        assert "locked" in other.stderr


@needs_posix
def test_a_project_parted_from_its_log_says_so_until_the_log_is_back(cli, project, path, tmp_path):
    project.add_survey(small_survey())
    copy = tmp_path / "copy.fieldkit"
    with project.recording() as recording:
        recording.append(small_survey().readings)
        assert "missing its log" not in cli("info", path).err
        subprocess.run(["cp", path, copy], check=True)
        shutil.copyfile(f"{path}-wal", tmp_path / "log")
    project.close()
    assert "missing its log" not in cli("info", path).err
    for _ in range(2):
        found(cli("info", copy).notices, "project.lacks-its-log", name="copy.fieldkit")
    assert "project.lacks-its-log" in codes(fieldkit.read(copy).warnings)
    (tmp_path / "log").rename(f"{copy}-wal")
    finished = cli("info", copy, "--json")
    assert (finished.json["readings"], "project.lacks-its-log" in codes(finished.notices)) == (10, False)


def interrupt_call(monkeypatch, module, name, number):
    real, calls = getattr(module, name), []

    def call(*arguments, **options):
        calls.append(name)
        if len(calls) == number:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(module, name, call)


@pytest.mark.parametrize(
    ("command", "module", "name", "number"),
    [
        ("correct site.fieldkit --shift 10 --topography heights.csv", records, "add_correction", 2),
        ("qc site.fieldkit --reject 1", judging, "record", 1),
        ("qc site.fieldkit --max-k 1", records, "log", 1),
        ("import more.csv --into site.fieldkit", records, "log", 1),
        ("plan --line 12 --into site.fieldkit", records, "log", 1),
    ],
)
def test_an_interrupted_command_changes_nothing(cli, project, path, monkeypatch, command, module, name, number):
    project.add_survey(small_survey())
    project.close()
    monkeypatch.chdir(path.parent)
    path.with_name("heights.csv").write_text("x,z\n0,100\n10,101\n20,102\n")
    fieldkit.write(small_survey(), "more.csv")

    def contents():
        return [sql(path, f"SELECT * FROM {table}") for (table,) in tables]

    tables = sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'")
    before = contents()
    interrupt_call(monkeypatch, module, name, number)
    assert cli(*command.split()).status == 130
    assert contents() == before


def test_what_is_shown_as_rejected_is_rejected_everywhere_without_qc(cli, path, tmp_path):
    assert cli("plan", "--line", 12, "--levels", 3, "--into", path).status == 0
    assert cli("acquire", path, "--console", "sim://ridge?swap=7,8&speed=max", "--yes").status == 0
    survey = fieldkit.read(path)
    shown = check(survey).rejected
    assert (shown != survey.readings.rejected).any()
    assert cli("export", path, "-o", tmp_path / "command.csv").status == 0
    with Project.open(path) as project:
        fieldkit.write(project.survey(), tmp_path / "python.csv")
    for name in ("command.csv", "python.csv"):
        with (tmp_path / name).open(encoding="utf-8-sig") as rows:
            assert [row["rejected"] for row in csv.DictReader(rows)] == shown.tolist()
    count = cli("export", path, "-o", tmp_path / "line.ohm", "--json").json["readings"]
    assert count == len(fieldkit.read(tmp_path / "line.ohm").readings) == (shown == "").sum()
    assert (prepare(survey).rows[shown != ""] == -1).all()


def test_data_files_are_judged_in_an_export_on_request(cli, tmp_path):
    source = tmp_path / "line.csv"
    source.write_text("ax,bx,mx,nx,resistance\n0,3,1,2,5\n1,4,2,3,-5\n2,5,3,4,5\n")
    export = ("export", source, "-o", tmp_path / "line.ohm", "--json")
    assert [cli(*export, *flags).json["readings"] for flags in ([], ["--apply-rules"])] == [3, 2]
