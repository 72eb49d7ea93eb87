"""The command line, Python, the interface, the report and a batch give the same results and the same files."""

import re
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fieldkit
from fieldkit.cli.app import COMMANDS, build_app, run
from fieldkit.notices import MESSAGES, FrontEnd, Notice, catalogue, worded
from fieldkit.project import Project
from fieldkit.tui.workspace import Workspace
from tests.coded import codes
from tests.ert.born3d import areas
from tests.ert.fem import lines
from tests.released.surface import SOUNDING
from tests.tui.driving import using


def line(path):
    electrodes, abmn = lines.electrodes_at(2.0 * np.arange(14)), lines.mixed(14)
    resistance = lines.exact(lines.vertical_contact(100, 13, 40), electrodes, abmn)
    fieldkit.write(lines.measured(electrodes, abmn, resistance, noise=0.02), path)


def square(path):
    fieldkit.write(areas.small_square(), path)


def sounding(path):
    path.write_text(SOUNDING)


@dataclass(frozen=True)
class Job:
    """Its data, how the command line and Python ask for it, and the key and some words of its screen."""

    write: Callable
    command: str
    python: Callable
    screen: tuple[str, str] = ("f6", "Resistivity")


JOBS = {
    "line": Job(line, "invert", fieldkit.invert),
    "square": Job(square, "invert", fieldkit.invert, ("f6", "Slice 1 of")),
    "sounding": Job(sounding, "sounding", fieldkit.invert_soundings, ("f7", "Base m")),
    "wider errors": Job(line, "invert --error 5", partial(fieldkit.invert, error=0.05)),
    "blocks": Job(line, "invert --blocky --bounds 45 90", partial(fieldkit.invert, blocky=True, bounds=(45, 90))),
    "one step": Job(line, "invert --method conformal", fieldkit.invert_one_step),
}
DEFAULT_JOBS = ["line", "square", "sounding"]


def command(*words):
    assert run([str(word) for word in words]) == 0


@dataclass(frozen=True)
class Done:
    """A job as the command line did it, in a project that was a copy of `bare`."""

    job: Job
    data: Path
    bare: Path
    inverted: Path
    files: dict[str, bytes]


@pytest.fixture(scope="module")
def by_command(tmp_path_factory):
    made = {}

    def do(name):
        if name not in made:
            job, folder = JOBS[name], tmp_path_factory.mktemp("job")
            data, bare, inverted = folder / "site.csv", folder / "bare.fieldkit", folder / "inverted.fieldkit"
            job.write(data)
            command("import", data, "--into", bare)
            command(*job.command.split(), shutil.copy(bare, inverted), "-o", folder / "out")
            made[name] = Done(job, data, bare, inverted, files_in(folder / "out"))
        return made[name]

    return do


@pytest.fixture(params=JOBS)
def done(request, by_command):
    return by_command(request.param)


@pytest.fixture
def copy(tmp_path):
    return lambda project: Path(shutil.copy(project, tmp_path / "site.fieldkit"))


@pytest.fixture
def site(by_command, copy):
    return copy(by_command("line").bare)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same_files(folder, done):
    files = files_in(folder)
    assert files.keys() == done.files.keys()
    assert [name for name in files if files[name] != done.files[name]] == []


def stored(path):
    with Project.open(path) as project:
        return [(one.name, one.kind, one.chi2, one.current) for one in project.results()]


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


def pictures_in_report(project, *options):
    command("report", project, "-o", page := project.with_suffix(".html"), *options)
    return re.findall(r'src="data:image/[^"]+"', page.read_text(encoding="utf-8"))


async def write_from_screen(project, job, folder, name=None):
    async with using(Workspace(Project.open(project))) as user:
        key, words = job.screen
        await user.press(key)
        await user.sees(words)
        await user.until(lambda: user.app.pane.settled)
        await user.press("w")
        if key == "f6":
            await user.choose("Tables and pictures")
        await user.answer("A folder", folder)
        await user.sees("Written to")
        if name:
            await user.store(name)


def test_python(done, tmp_path):
    fieldkit.save_results(done.job.python(fieldkit.read(done.bare)), tmp_path)
    assert_same_files(tmp_path, done)


def test_a_stored_result_reopens_with_no_inversion(done, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("fieldkit.workflows.results.compute", lambda *_: pytest.fail("it was inverted"))
    before, ((name, *_),) = contents(done.inverted), stored(done.inverted)
    reopened = cli("results", done.inverted, "--result", name, "-o", tmp_path, "--json").json
    assert_same_files(tmp_path, done)
    again = cli(*done.job.command.split(), done.inverted, "-o", tmp_path, "--json").json
    assert again == reopened
    assert contents(done.inverted) == before


@pytest.mark.parametrize("name", DEFAULT_JOBS)
async def test_the_interface_makes_the_same(name, by_command, copy, tmp_path):
    done = by_command(name)
    ((usual_name, *_),) = stored(done.inverted)
    await write_from_screen(project := copy(done.bare), done.job, tmp_path / "out", usual_name)
    assert_same_files(tmp_path / "out", done)
    assert stored(project) == stored(done.inverted)


async def test_the_interface_shows_what_is_stored_and_changes_nothing(done, copy, tmp_path):
    await write_from_screen(project := copy(done.inverted), done.job, tmp_path / "out")
    assert_same_files(tmp_path / "out", done)
    assert contents(project) == contents(done.inverted)


@pytest.mark.parametrize("name", DEFAULT_JOBS)
def test_the_report_makes_the_same_and_stores_nothing(name, by_command, copy):
    done = by_command(name)
    made = pictures_in_report(project := copy(done.bare))
    assert contents(project) == contents(done.bare)
    assert made
    assert made == pictures_in_report(copy(done.inverted), "--no-invert")


@pytest.mark.parametrize("name", ["blocks", "one step"])
def test_the_report_makes_a_stale_result_again_with_its_settings(name, by_command, copy):
    done = by_command(name)
    command("qc", project := copy(done.inverted), "--reject", 3)
    made_again = pictures_in_report(project)
    command(*done.job.command.split(), project)
    assert made_again == pictures_in_report(project, "--no-invert")


@pytest.mark.parametrize("name", [*DEFAULT_JOBS, "wider errors"])
def test_a_batch(name, by_command, cli, copy, tmp_path):
    done = by_command(name)
    project, options = copy(done.bare), done.job.command.split()[1:]
    (row,) = cli("batch", project, *options, "--jobs", 1, "-o", tmp_path / "out", "--json").json["lines"]
    assert_same_files(Path(row["folder"]), done)
    assert stored(project) == stored(done.inverted)


def test_python_and_the_command_loosen_a_rule_alike(cli, site):
    assert cli("qc", site, "--max-k", 30, "--json").json["rejected"] > 0
    by_python = fieldkit.check(fieldkit.read(site), fieldkit.Rules())
    assert sum(by_python.reasons.values()) == cli("qc", site, "--reset", "--json").json["rejected"] == 0


def test_results_are_named_listed_replaced_and_removed(cli, site):
    def listed():
        return {one["name"]: one for one in cli("results", site, "--json").json["results"]}

    assert listed() == {}
    assert cli("invert", site, "--json").json["result"] == "section"
    command("invert", site, "--smoothing", 500, "--name", "other")
    chi2 = cli("invert", site, "--blocky", "--bounds", 0, "inf", "--name", "other", "--json").json["chi2"]
    other = listed()["other"]
    assert list(listed()) == ["section", "other"]
    assert (other["kind"], other["survey"], other["chi2"], other["current"]) == ("section", "site", chi2, True)
    assert (other["settings"]["blocky"], other["settings"]["smoothing"]) == (True, None)

    command("style", site, "--own-range")
    only_other = pictures_in_report(site, "--result", "other")
    assert "cli.removed" in codes(cli("results", site, "--remove", "section").notices)
    assert list(listed()) == ["other"]
    assert pictures_in_report(site) == only_other
    assert cli("results", site, "--result", "section").status == 1


@pytest.mark.parametrize("change", ["qc --error-model power", "qc --reject 3", "correct --spacing 3"])
def test_a_result_goes_stale_and_says_so(change, by_command, cli, copy):
    step, *options = change.split()
    command(step, project := copy(by_command("line").inverted), *options)
    assert [one["current"] for one in cli("results", project, "--json").json["results"]] == [False]
    reopened = cli("results", project, "--result", "section", "--json").json
    assert "workflows.stale" in [one["code"] for one in reopened["notices"]]


@pytest.mark.parametrize("options", ["-o out", "--picture a.png", "--result a --remove a"])
def test_wrong_usage_of_results(cli, site, options):
    assert cli("results", site, *options.split()).status == 2


@pytest.fixture
def with_ip(tmp_path, monkeypatch):
    """A unified file, which does not say what unit its `ip` has."""
    monkeypatch.chdir(tmp_path)
    head, rows = lines.write_unified(Path("ip.dat"), lines.uniform()).read_text().split("# a b m n r\n")
    Path("ip.dat").write_text(head + "# a b m n r ip\n" + rows.replace("\n", " 10\n"))
    Path("earth.toml").write_text("[[layers]]\nresistivity = 100\n")
    return "ip.dat"


@pytest.mark.parametrize(
    "words",
    [
        "info",
        "import --into site.fieldkit",
        "qc",
        "export -o out.urf",
        "forward --model earth.toml -o out.csv",
        "invert",
        "sounding --at 10",
        "focus",
        "batch --jobs 1",
        "report -o day.html",
    ],
)
def test_json_holds_all_that_standard_error_warned_of(cli, with_ip, words):
    name, *options = words.split()
    finished = cli(name, with_ip, *options, "--json")
    warned = re.findall("^warning: (.*)", finished.err, re.MULTILINE)
    notices = [one for one in finished.json["notices"] if one["level"] == "warning"]
    assert warned
    assert [one["text"] for one in notices][: len(warned)] == warned
    assert [one["text"] for one in notices if one["code"] == "uncoded" or one["code"].startswith("common.")] == []


def test_the_warning_on_a_unit_and_the_verdict_reach_the_json_of_invert(cli, with_ip):
    (on_unit,) = cli("info", with_ip, "--json").json["notices"]
    result = cli("invert", with_ip, "--json").json
    assert on_unit in result["notices"]
    assert on_unit["text"] in result["warnings"]
    assert next(one["text"] for one in result["notices"] if one["level"] == "verdict") == result["verdict"]


def test_an_error_serves_a_spectrum_that_has_none(cli, tmp_path):
    frequency = np.logspace(-2, 3, 16)
    pelton = 100 * (1 - 0.3 * (1 - 1 / (1 + (2j * np.pi * frequency * 0.1) ** 0.5)))
    table, heading = np.column_stack([frequency, abs(pelton), 1000 * np.angle(pelton)]), "frequency,amplitude,phase"
    np.savetxt(path := tmp_path / "spectrum.csv", table, delimiter=",", header=heading, comments="")
    project = tmp_path / "site.fieldkit"
    (layer,) = cli("joint", path, "--error", 1, "--into", project, "--name", "core", "--json").json["layers"]
    assert [layer[name] for name in ("rho0", "m", "tau", "c")] == pytest.approx([100, 0.3, 0.1, 0.5], rel=0.02)
    assert cli("results", project, "--result", "core", "--json").json["layers"] == [layer]


def test_every_option_and_step_that_a_message_names_exists():
    app, entries = build_app(), catalogue(FrontEnd.COMMAND_LINE)
    flags = {
        name for one in COMMANDS for argument in app[one].assemble_argument_collection() for name in argument.names
    }
    texts = "".join(path.read_text(encoding="utf-8") for path in MESSAGES.glob("*.toml") if path.stem != "sim")
    for name in set(re.findall(r"{@(\w+)", texts)):
        assert worded(Notice("common.option", name=name), FrontEnd.COMMAND_LINE) in flags
    assert {step for step in re.findall(r"{\$(\w+)", texts) if f"step-{step}" not in entries} <= COMMANDS.keys()
