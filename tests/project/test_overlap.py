"""Overlapping downloads merge once, and true repeats stay."""

import numpy as np
import pytest

import fieldkit
from fieldkit.project import Project
from tests.coded import codes, found

ROWS = [(x, x + 3, x + 1, x + 2, 10 + x / 8) for x in range(12)]
# The console measured two again, and one came out the same to the last digit.
ROWS += [ROWS[0], (*ROWS[1][:4], 10.2)]


@pytest.fixture
def download(tmp_path):
    def write(name, rows, headings="ax,bx,mx,nx,resistance"):
        path = tmp_path / f"{name}.csv"
        path.write_text("\n".join([headings, *(",".join(map(str, row)) for row in rows)]) + "\n")
        return path

    return write


def contents(survey):
    places = survey.electrodes.locate(survey.readings.abmn)[..., 0]
    return sorted(map(tuple, np.column_stack([places, survey.readings.resistance]).tolist()))


@pytest.mark.parametrize(
    "parts",
    [
        (ROWS[:6], ROWS),
        (ROWS, ROWS[:6]),
        (ROWS, ROWS),
        (ROWS, ROWS[::-1]),
        (ROWS[:8], ROWS[4:]),
        (ROWS[:4], ROWS[:9], ROWS),
    ],
)
def test_overlapping_downloads_merge_once(cli, download, path, parts):
    files = [download(f"part{number}", rows) for number, rows in enumerate(parts)]
    merged = fieldkit.read(*files)
    found(merged.warnings, "survey.copies-kept-once")
    assert contents(merged) == sorted(ROWS)
    assert contents(fieldkit.read(*files, reverse="all")) == contents(
        fieldkit.read(download("whole", ROWS), reverse="all")
    )
    for file in files:
        finished = cli("import", file, "--into", path)
    assert {"project.partly-held", "project.nothing-new"} & {*codes(finished.notices)}
    assert cli("import", *files, "--into", path, "--json").json["added"] is False
    with Project.open(path) as project:
        assert project.survey_names() == ["part0"]
        assert contents(project.survey()) == sorted(ROWS)


def test_a_second_measuring_stays_though_many_rounded_values_agree(download):
    again = [(*row[:4], row[4] + 0.1 * (number % 3 == 1)) for number, row in enumerate(ROWS)]
    assert contents(fieldkit.read(download("first", ROWS), download("again", again))) == sorted(ROWS + again)


def test_the_same_values_at_other_times_are_repeats(download):
    files = [
        download(hour, [(*row, f"2026-05-04 {hour}:{row[0]:02}:00") for row in ROWS], "ax,bx,mx,nx,resistance,time")
        for hour in ("09", "14")
    ]
    assert len(fieldkit.read(*files).readings) == 2 * len(ROWS)


def test_rejections_typed_into_a_copy_are_not_lost(cli, download, path):
    cli("import", download("first", ROWS), "--into", path)
    edited = [(*row, "cow" * (row[0] == 5)) for row in ROWS]
    finished = cli("import", download("edited", edited, "ax,bx,mx,nx,resistance,rejected"), "--into", path)
    assert "project.rejections-differ" in codes(finished.notices)
    assert fieldkit.read(path).readings.rejected[5] == "cow"


def test_a_download_that_cannot_join_its_survey_is_stored_with_a_notice(cli, download, path):
    cli("import", download("morning", ROWS[:6]), "--into", path)
    finished = cli("import", download("noon", ROWS), "--into", path, "--spacing", 2)
    found(finished.notices, "project.kept-apart", survey="morning", shared=6)
    with Project.open(path) as project:
        assert [len(project.survey(name).readings) for name in project.survey_names()] == [6, len(ROWS)]


def test_a_file_imported_under_another_name_leaves_the_first_survey_alone(cli, tmp_path):
    table, path = tmp_path / "line.csv", tmp_path / "site.fieldkit"
    table.write_text("a,b,m,n,resistance\n1,4,2,3,5.5\n2,5,3,4,5.25\n")
    for name, spacing, added in ("north", 2, True), ("south", 5, True), ("south", 5, False), ("west", 5, False):
        finished = cli("import", table, "--into", path, "--survey", name, "--spacing", spacing, "--json")
        assert finished.json["added"] is added
    with Project.open(path) as project:
        ends = {name: project.survey(name).electrodes.positions[-1, 0] for name in project.survey_names()}
    assert ends == {"north": 8, "south": 20}
