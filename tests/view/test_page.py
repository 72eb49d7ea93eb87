"""What the view holds, read from its file."""

import os
import sys

import numpy as np
import pytest

import fieldkit
from fieldkit.output.view.packing import packed
from fieldkit.workflows.browser import open_in_browser
from tests.coded import codes, found, refused
from tests.report import pages
from tests.view import made
from tests.view.made import CORNER, data_of, unpacked

pytestmark = pytest.mark.quick


@pytest.fixture
def page(tmp_path):
    return tmp_path / "view.html"


@pytest.fixture
def project(tmp_path):
    """Two lines, of which the first has two results, and a sounding."""
    with fieldkit.Project.open(tmp_path / "site.fieldkit", create=True) as opened:
        for survey in (pages.line("north"), pages.line("south"), pages.sounding("ves")):
            opened.add_survey(survey, survey.name)
        for name in ("first", "second"):
            fieldkit.result_for(opened, fieldkit.ImageSettings(method="conformal"), survey="north", name=name)
    return opened.path


def shown(finished):
    return [(one["survey"], one["name"], one["kind"]) for one in finished.json["results"]]


def test_a_project_shows_all_its_surveys_and_is_not_changed(cli, project, page):
    before = project.read_bytes()
    north = [("north", "first", "section"), ("north", "second", "section")]
    assert shown(cli("view", project, "-o", page, "--json")) == [
        *north,
        ("south", None, "section"),
        ("ves", None, "layers"),
    ]
    assert "side by side" in page.read_text(encoding="utf-8")
    stored = cli("view", project, "-o", page, "--json", "--no-invert")
    assert shown(stored) == north and found(stored.notices, "view.left-out", survey="south")
    assert shown(cli("view", project, "-o", page, "--json", "--result", "SECOND")) == north[1:]
    assert project.read_bytes() == before


def test_a_stale_result_is_made_again_or_carries_a_caution(cli, project, page):
    with fieldkit.Project.open(project) as opened:
        opened.reject("north", [0], "operator")
    arguments = ("view", project, "-o", page, "--json", "--result", "first")
    assert cli(*arguments).json["results"][0]["current"]
    assert "workflows.stale" in codes(cli(*arguments, "--no-invert").notices)
    assert '<p class="caution">Out of date' in page.read_text(encoding="utf-8")


def test_the_style_is_obeyed_and_remembered(cli, project, page):
    flags = ("--range", 10, 1000, "--colours", "gray", "--depth", 2, "--exaggeration", 3, "--clip", "--title", "Dam")
    assert cli("view", project, "-o", page, "--result", "first", *flags).status == 0
    fieldkit.view(project, page, result="second")
    data = data_of(page)
    (item,), scale = data["items"], data["scales"][0]
    assert np.exp([scale["low"], scale["high"]]) == pytest.approx([10, 1000]) and len(set(scale["colours"][9])) == 1
    assert (item["title"], item["deepest"], data["look"]["exaggeration"], data["look"]["fade"]) == (
        "Dam: second",
        2,
        3,
        "clip",
    )


def test_lines_share_a_scale_unless_told_otherwise(page):
    lines = [made.section(), made.section(resistivity=np.full((10, 20), 900.0))]
    for is_shared in (True, False):
        fieldkit.view(lines, page, style=fieldkit.Style(shared_range=is_shared))
        data = data_of(page)
        first, second = (data["scales"][item["scales"]["resistivity"]] for item in data["items"])
        assert (first == second) is is_shared
        fence = data["scales"][data["scene"]["scales"]["resistivity"]]
        assert np.exp(fence["low"]) < 110 and np.exp(fence["high"]) > 900


def test_files_are_a_survey_each_and_a_line_with_no_place_stays_out_of_the_fence(cli, tmp_path, page):
    for name in ("a", "b"):
        fieldkit.write(pages.line(name), tmp_path / f"{name}.ohm")
    assert [one[0] for one in shown(cli("view", tmp_path / "a.ohm", tmp_path / "b.ohm", "-o", page, "--json"))] == [
        "a",
        "b",
    ]
    fieldkit.view([made.section("placed"), made.section("lost", None, crs="")], page)
    assert ["route" in item for item in data_of(page)["items"]] == [True, False]
    assert "not in the 3D picture: lost" in page.read_text(encoding="utf-8")


def test_lines_in_two_systems_meet_in_one(page):
    from pyproj import Transformer

    start = np.array(Transformer.from_crs(made.CRS, "EPSG:31370", always_xy=True).transform(*CORNER))
    fieldkit.view([made.section("a"), made.section("b"), made.section("c", start, crs="EPSG:31370")], page)
    np.testing.assert_allclose(np.array(data_of(page)["items"][2]["route"])[:, 0], CORNER, atol=0.01, rtol=0)


@pytest.mark.parametrize(
    ("arguments", "status", "code"),
    [
        (("-o", "view.pdf"), 2, "view.ending"),
        (("-o", "view.html", "--result", "none"), 1, "project.no-such-result"),
        (("-o", "view.html", "--spacing", 3), 2, "view.notes-of-one"),
        (("-o", "view.html", "--survey", "south", "--no-invert"), 1, "view.not-inverted"),
    ],
)
def test_a_refusal_leaves_no_file(cli, project, monkeypatch, arguments, status, code):
    monkeypatch.chdir(project.parent)
    finished = cli("view", project, *arguments)
    assert finished.status == status and code in codes(finished.notices)
    assert not list(project.parent.glob("*view*"))


def test_packed_values_come_back_within_half_a_step():
    values = np.random.default_rng(0).normal(0, 30, (7, 50))
    np.testing.assert_allclose(unpacked(packed(values, 1e-3, 50)), values, atol=5.01e-4, rtol=0)


def test_a_series_too_long_for_a_page_keeps_its_ends_and_says_so(page, monkeypatch):
    monkeypatch.setattr("fieldkit.output.view.cells.MOST_SERIES_VALUES", 3 * 480)
    fieldkit.view(made.series(made.volume(), 9), page)
    (item,) = data_of(page)["items"]
    np.testing.assert_allclose(np.exp(unpacked(item["packed"]["change"])[:, 0]), 0.9 ** np.array([0, 4, 8]), rtol=1e-3)
    assert "all 9 dates" in page.read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the desktop's own browser would open")
def test_a_browser_is_started_apart_from_the_terminal_and_a_text_browser_never(page, monkeypatch, capfd):
    note = page.with_name("started")
    for name in ("lynx", "graphical"):
        page.with_name(name).write_text(f'#!/bin/sh\necho noise; echo noise >&2; echo "{name} $1" >> "{note}"\n')
        page.with_name(name).chmod(0o755)
    monkeypatch.setattr("fieldkit.workflows.browser._FAILS_WITHIN_S", 60)
    monkeypatch.setattr(os, "environ", {"PATH": str(page.parent), "TERM": "xterm", "BROWSER": "lynx"})
    with refused("view.no-browser"):
        open_in_browser(page)
    os.environ["DISPLAY"] = "none"
    with refused("view.no-browser"):
        open_in_browser(page)
    os.environ["BROWSER"] = "lynx:graphical"
    open_in_browser(page)
    assert note.read_text() == f"graphical {page.as_uri()}\n" and capfd.readouterr() == ("", "")


def test_a_projects_series_is_shown_once_and_the_timelapse_command_writes_it_too(cli, tmp_path, page):
    line = pages.line()
    with fieldkit.Project.open(tmp_path / "dates.fieldkit", create=True) as project:
        for day, factor in ((1, 1.0), (2, 0.9), (3, 0.8)):
            readings = fieldkit.Readings.of(line.readings.abmn, factor * line.readings.resistance)
            project.add_survey(fieldkit.Survey(line.electrodes, readings), f"2026-05-0{day}")
    assert cli("timelapse", project.path, "-o", tmp_path / "out").status == 0
    before = project.path.read_bytes()
    assert shown(cli("view", project.path, "-o", page, "--json")) == [("2026-05-01", None, "timelapse")]
    assert project.path.read_bytes() == before
    for path in (page, tmp_path / "out" / "view.html"):
        (item,) = data_of(path)["items"]
        assert np.exp(np.median(unpacked(item["packed"]["change"]), axis=1)) == pytest.approx([1, 0.9, 0.8], abs=0.03)
    with fieldkit.Project.open(project.path) as opened:
        opened.reject("2026-05-02", [0], "operator")
    found(fieldkit.view(project.path, page), "view.stale-dates", dates=("2026-05-02",))


def test_heights_that_differ_at_many_crossings_do_not_bury_the_fence(page):
    east = [made.section(f"east {at}", np.add(CORNER, (0, 3 + 9 * at)), (1, 0)) for at in range(4)]
    north = [made.section(f"north {at}", np.add(CORNER, (3 + 9 * at, 0)), (0, 1)) for at in range(4)]
    fieldkit.view([*east, *north], page)
    fence = page.read_text(encoding="utf-8").partition('id="fence"')[2].partition('class="picture"')[0]
    assert fence.count('<p class="caution">') == 3 and "10 more" in fence
