"""The command, and what a project or a folder keeps."""

import csv
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldkit
from fieldkit.workflows.batch.executors import dask_executor
from fieldkit.workflows.timelapse import run
from tests.coded import codes
from tests.ert.fem import lines
from tests.timelapse.dated import ARRAYS, LINE, date, exact, in_body, noisy, without


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, path, **options: open(path, "wb").close())  # noqa: PTH123


@pytest.fixture
def files(tmp_path):
    (folder := tmp_path / "dates").mkdir()
    names = {"line 28.04.2024.dat": 1, "line 03.05.2024.dat": 0.9, "line 17.05.2024.dat": 0.8}
    return [lines.write_unified(folder / name, date(day, ratio)) for day, (name, ratio) in enumerate(names.items())]


def reused(series):
    return [one.reused for one in series.dates]


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_folder_gives_its_dates_by_time_and_a_later_run_adds_to_them(cli, files, tmp_path):
    out = tmp_path / "out"
    assert cli("timelapse", *files[:2], "-o", out).status == 0
    before = rows_of(out / "changes.csv")
    (files[0].parent / "line 10.05.2024.dat").write_text("not readings")
    done = cli("timelapse", files[0].parent, "-o", out, "--zone", "body=15,23,0.5,3", "--json")
    assert done.status == 0 and "timelapse.date-failed" in codes(done.notices)
    found = [(one["time"][:10], one["fitted"], one["reused"], one["chi2"] is None) for one in done.json["dates"]]
    assert found == [
        ("2024-04-28", True, True, False),
        ("2024-05-03", True, True, False),
        ("2024-05-10", False, False, True),
        ("2024-05-17", True, False, False),
    ]
    cells = rows_of(out / "changes.csv")
    assert cells[: len(before)] == before and {row["step"] for row in cells} == {"1", "2", "4"}
    assert list(cells[0])[:8] == "step time x y z resistivity_ohm_m change_percent change_uncertainty_percent".split()  # noqa: SIM905
    first, last = cells[40], cells[len(before) + 40]
    ratio = float(last["resistivity_ohm_m"]) / float(first["resistivity_ohm_m"])
    assert float(last["change_percent"]) == pytest.approx(100 * (ratio - 1), abs=1e-4)
    assert_allclose([float(row["change_percent"]) for row in rows_of(out / "zones.csv")], [0, -10, -20], atol=5)
    assert len(rows_of(out / "electrodes.csv")) == 3 * 20


def test_what_a_folder_keeps_is_made_again_if_it_is_out_of_date_or_damaged(files, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "save_timelapse", lambda *arguments, **options: [])
    fieldkit.timelapse(*files, output=tmp_path)
    lines.write_unified(files[1], date(9))
    assert reused(fieldkit.timelapse(*files, output=tmp_path)) == [True, False, True]
    for path in tmp_path.glob(".timelapse/*Date"):
        path.write_bytes(path.read_bytes()[:-900])
    assert reused(fieldkit.timelapse(*files, output=tmp_path)) == [True, False, False]
    assert not any(reused(fieldkit.timelapse(*files, output=tmp_path, error=0.05)))


def test_files_stay_in_the_order_given(cli, files):
    done = cli("timelapse", files[2], files[0], "--json")
    assert "timelapse.out-of-order" in codes(done.notices) and done.json["dates"][1]["highest_change_percent"] > 15
    timed = cli("timelapse", files[2], files[0], "--times", "1 May 2020, 2020-06-01T12:30", "--json").json
    assert [one["time"] for one in timed["dates"]] == ["2020-05-01T00:00:00", "2020-06-01T12:30:00"]


@pytest.mark.parametrize(
    ("options", "status", "code"),
    [
        (("--times", "2020-01-01"), 2, "timelapse.times-count"),
        (("--times", "a,b,c"), 2, "timelapse.not-a-time"),
        (("--zone", "1,2,3"), 2, "timelapse.not-a-zone"),
        (("--zone", "-90,-80,0,1"), 1, "timelapse.empty-zone"),
        (("--baseline", "june"), 1, "timelapse.no-such-date"),
    ],
)
def test_wrong_options_are_named(cli, files, options, status, code):
    done = cli("timelapse", *files, *options)
    assert done.status == status and code in codes(done.notices)


def test_a_project_keeps_its_dates_and_takes_new_ones(tmp_path):
    other = replace(date(5), electrodes=fieldkit.Electrodes.at(LINE.positions + np.array([0, 50, 0])))
    with fieldkit.Project.open(tmp_path / "site.fieldkit", create=True) as project:
        for name, survey in {"b": date(1, 0.9), "north": other, "a": date(0)}.items():
            project.add_survey(survey, name)
        assert fieldkit.stored_timelapse(project) is None
        series = fieldkit.timelapse(project)
        assert [one.name for one in series.dates] == ["a", "b"] and codes(series.warnings) == ["timelapse.other-lines"]
        project.add_survey(date(2, 0.8), "c")
        added = fieldkit.add_date(project)
        assert [(one.name, one.reused) for one in added.dates] == [("a", True), ("c", False)]
        stored = fieldkit.stored_timelapse(project)
        assert in_body(stored).tolist() == [*in_body(series), in_body(added)[1]]
        project.reject("b", [3], "a cow")
        assert [one.name for one in fieldkit.stored_timelapse(project).dates] == ["a", "c"]
        assert reused(fieldkit.timelapse(project)) == [True, False, True]
        project.reject("a", [3], "a cow")
        assert fieldkit.stored_timelapse(project) is None and not any(reused(fieldkit.timelapse(project)))


def test_a_baseline_that_was_alone_takes_up_what_the_next_date_has(tmp_path):
    with fieldkit.Project.open(tmp_path / "site.fieldkit", create=True) as project:
        for name, survey in {"a": without(date(0), 7), "b": date(1), "c": date(2, 0.8)}.items():
            project.add_survey(survey, name)
            series = fieldkit.add_date(project, name)
    assert reused(series) == [True, False] and series.dates[1].readings_used == len(ARRAYS["mixed"])


def test_another_line_on_the_same_coordinates_is_pointed_out():
    earth = lines.vertical_contact(300, 19, 30)
    other = noisy(LINE, ARRAYS["mixed"], lines.exact(earth, LINE, ARRAYS["mixed"]), 0, name="other")
    series = fieldkit.timelapse(other, noisy(LINE, ARRAYS["mixed"], exact(1, "mixed"), 1))
    assert "timelapse.unlike-baseline" in codes(series.dates[1].notices)


def test_every_executor_gives_the_same_series():
    dates = [date(day, 1 - day / 10) for day in range(3)]
    with ThreadPoolExecutor(2) as threads:
        found = [fieldkit.timelapse(*dates, **options) for options in ({}, {"jobs": 2}, {"executor": threads})]
    found.append(fieldkit.timelapse(*dates, executor=threads))
    assert codes(found[-1].warnings) == ["batch.executor-broke"]
    for series in found[1:]:
        assert_allclose(series.change(3).ln_ratio, found[0].change(3).ln_ratio, atol=1e-3)


def test_dask_inverts_the_dates():
    pytest.importorskip("distributed")
    with dask_executor("local", 1) as (executor, jobs):
        series = fieldkit.timelapse(date(0), date(1, 0.8), executor=executor, jobs=jobs)
    assert not series.warnings and in_body(series)[1] < -13
