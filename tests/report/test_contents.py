import re
from dataclasses import replace

import numpy as np
import pytest

from fieldkit.ert.image import ImageSettings
from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.survey.electrodes import Electrodes
from fieldkit.ves.model import Soundings
from fieldkit.workflows.results import result_for
from fieldkit.workflows.sources import Source
from tests.coded import codes
from tests.report import pages

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(("make", "kind"), [(pages.line, Section), (pages.sounding, Soundings), (pages.grid, Volume)])
def test_each_layout_gets_its_own_kind_of_result(make, kind):
    result = result_for(Source(make())).result
    assert isinstance(result, kind)
    found = result.fits[0].layers.resistivity if kind is Soundings else result.resolved_range
    assert np.allclose(found, 100, rtol=0.1)


def test_a_measured_day_is_told_in_order_and_the_project_is_not_changed(cli, report, tmp_path):
    path = tmp_path / "site.fieldkit"
    cli("plan", "--line", 12, "--spacing", 2, "--reciprocals", 100, "--into", path)
    counts = cli("acquire", path, "--console", "sim://ridge?speed=max&seed=1&bad=7", "--json").json
    cli("qc", path, "--reject", "3,5", "--reason", "a fence")
    checked, before = cli("qc", path, "--json").json, path.read_bytes()
    page = report(path)
    assert path.read_bytes() == before
    order = "Section,Faults,Assumed or left out,Survey,Plan,Contacts,Quality,Rejections,Corrections,Inversion (Section)"
    order += ",Settings,Log"
    assert list(page.parts)[1:] == order.split(",")
    assert "Simulated" in page.parts[""] and "Electrode 7: poor contact" in page.parts["Faults"]
    assert f"Measured {counts['measured']} of {counts['planned']} readings" in page.parts["Plan"]
    assert f"Reciprocal pairs {checked['pairs']} " in page.parts["Quality"]
    assert f"Not used: {checked['rejected']} of" in page.parts["Rejections"]
    assert "operator: a fence 2 3 and 5" in page.parts["Rejections"]
    assert (
        "Rejected 2 readings" in page.parts["Log"]
        and Notice("workflows.shown-made") in page.parts["Inversion (Section)"]
    )


def test_a_stored_result_is_used_until_the_survey_changes(cli, report, stored):
    path = stored(pages.line())
    cli("invert", path, "--method", "linear", "--error", 7)
    cli("sounding", path, "--at", 9, "--layers", 1)
    page = report(path)
    assert (
        Notice("workflows.shown-stored") in page.parts["Inversion (Section)"]
        and "from point sources" in page.parts["Settings"]
    )

    cli("qc", path, "--reject", "electrode 1")
    page = report(path)
    assert (
        Notice("workflows.shown-made-again") in page.parts["Inversion (Section)"]
        and "Readings used 18 " in page.parts["Inversion (Section)"]
    )
    assert "from point sources; median error 7 %, as given" in page.parts["Settings"]
    assert (
        page.parts["Inversion (Layers)"].startswith(Notice("workflows.shown-made-again"))
        and "1 layer " in page.parts["Layers"]
    )
    page = report(path, "--no-invert")
    assert page.parts["Layers"].startswith(Notice("workflows.stale")) and "Layers Out of date" in page.parts[""]


def test_every_named_result_is_shown_and_made_again_with_all_its_settings(cli, report, stored):
    path = stored(pages.line("before"), pages.line("after"))
    with Project.open(path) as project:
        result_for(Source(project), ImageSettings(blocky=True, bounds=(60, 150)), name="sharp")
        result_for(Source(project), ImageSettings(), name="change", since=Source(project, "before"))
        # An outside baseline that shares its name with a survey of the project.
        result_for(Source(project), ImageSettings(), name="lost", since=pages.line("before"))
        project.reject("after", [0], "operator")
    before, page = path.read_bytes(), report(path)
    assert path.read_bytes() == before and "Section" not in page.parts
    for name, code in {"sharp": "shown-made-again", "change": "shown-made-again", "lost": "stale"}.items():
        assert page.parts[f"Inversion (Section: {name})"].startswith(Notice(f"workflows.{code}"))
    assert (
        "sharp boundaries; bounded by 60 and 150" in page.parts["Settings"]
        and "Change" in page.parts["Inversion (Section: change)"]
    )
    chosen = report(path, "--result", "SHARP", "--result", "change").parts
    assert [part for part in chosen if part.startswith("Section")] == ["Section: sharp", "Section: change"]
    assert "project.no-such-result" in codes(
        cli("report", path, "--result", "x", "-o", path.with_suffix(".html")).notices
    )


def test_corrections_on_the_command_line_outdate_a_stored_result(cli, report, stored):
    cli("sounding", path := stored(pages.sounding()))
    assert Notice("workflows.shown-stored") in report(path, "--no-invert").parts["Inversion (Layers)"]
    page = report(path, "--shift", 5, "--no-invert")
    assert page.parts["Layers"].startswith(Notice("workflows.stale")) and "Not inverted" in page.parts[""]


def test_a_result_from_corrections_that_were_not_stored_never_passes_for_current(cli, report, stored):
    path = stored(pages.sounding())
    assert "workflows.corrections-not-stored" in codes(cli("sounding", path, "--shift", 5).notices)
    assert "Layers" not in report(path, "--no-invert").parts


def test_a_plan_alone_is_reported(cli, report, tmp_path):
    cli("plan", "--line", 12, "--roll", 6, "--rolls", 1, "--into", tmp_path / "site.fieldkit")
    page = report(tmp_path / "site.fieldkit")
    assert Notice("workflows.no-readings-yet") in page.parts[""] and "Quality" not in page.parts
    assert "Spread 2" in page.parts["Plan"] and Notice("output.contacts-not-checked") in page.parts["Contacts"]


@pytest.mark.parametrize(("fault", "cause"), [("buried", "buried"), ("unplaced", "position"), ("reversed", "polarity")])
def test_a_survey_that_cannot_be_inverted_says_why(report, stored, fault, cause):
    survey = pages.line()
    if fault == "reversed":
        survey = replace(survey, readings=replace(survey.readings, resistance=-survey.readings.resistance))
    else:
        places = survey.electrodes.positions[:, ::-1] * (-1 if fault == "buried" else np.nan)
        survey = replace(survey, electrodes=Electrodes.at(places))
    page = report(stored(survey))
    assert re.search(f"Not inverted .*{cause}", page.parts[""]) and "Section" not in page.parts


def test_the_latest_survey_is_the_default_and_one_bad_survey_stops_no_other(cli, stored, tmp_path):
    path = stored(pages.sounding("first"), pages.sounding("second"))
    cli("qc", path, "--survey", "first", "--reject", "1-8")

    def standings(*options):
        surveys = cli("report", path, "-o", tmp_path / "a.html", "--json", *options).json["surveys"]
        return [(survey["name"], survey["verdicts"][0]["standing"]) for survey in surveys]

    assert standings() == [("second", "Fitted")]
    assert standings("--survey", "first") == [("first", "Not inverted")]
    assert standings("--all-surveys") == [("first", "Not inverted"), ("second", "Fitted")]


@pytest.mark.usefixtures("real_pictures")
def test_stitched_layers_and_cole_cole_parameters_are_shown(cli, report, tmp_path):
    path = tmp_path / "site.fieldkit"
    cli("plan", "--line", 14, "--array", "focused", "--levels", 4, "--into", path, "--survey", pages.MARKUP)
    cli("acquire", path, "--console", "sim://ridge?speed=max")
    assert cli("sounding", path, "--focused", "--layers", 1).status == 0
    assert cli("joint", path).status == 0
    layer = cli("joint", path, "--reading", 1, "--layers", 1, "--json").json["layers"][0]
    assert cli("results", path, "--json").json["results"][-1]["settings"]["data"]["reading"] == 1
    page = report(path)
    assert "joined into a section" in page.parts["Layers"] and "Section" not in page.parts
    assert "Middle 80 %" in page.parts["Cole-Cole parameters"] and f"{layer['rho0']:.3g} Ω·m" in page.text


@pytest.mark.usefixtures("real_pictures")
def test_a_huge_survey_keeps_its_report_small(report, stored, tmp_path):
    path = stored(pages.line(count=1200, levels=10))
    with Project.open(path) as project, project.together():
        for number in range(300):
            project.log(None, "note", f"entry {number} " + "x" * 5000 * (number == 0))
        project.reject(None, np.arange(5000), "operator")
    page = report(path)
    assert (
        "Not inverted" in page.parts[""] and "1,000" in page.parts[""] and "and 4,988 more" in page.parts["Rejections"]
    )
    assert all(words in page.parts["Log"] for words in ("entry 0 ", "101 more not shown", "entry 299"))
    assert len(page.text) < 15_000 and (tmp_path / "report.html").stat().st_size < 200_000


def test_many_surveys_get_only_their_main_pictures(report, stored):
    page = report(stored(*(pages.line(f"line {n}", count=8 + n) for n in range(9))), "--all-surveys", "--no-invert")
    assert not page.pictures and page.text.count("Reciprocal pairs") == 9


def test_wrong_requests_lose_nothing(cli, stored, tmp_path):
    empty, old = stored(), tmp_path / "old.html"
    old.write_text("earlier")
    assert "workflows.report-of-nothing" in codes(cli("report", empty, "-o", old).notices)
    path = stored(pages.sounding())
    assert cli("report", path, "--survey", "other", "-o", old).status == 1
    assert cli("report", path, "--all-surveys", "--spacing", 2, "-o", old).status == 2
    assert "workflows.report-ending" in codes(cli("report", path, "-o", tmp_path / "day.pdf").notices)
    assert "writing.is-an-input" in codes(cli("report", path, "-o", path).notices)
    assert old.read_text() == "earlier" and {file.name for file in tmp_path.iterdir()} == {"old.html", path.name}


def test_a_real_file_of_four_soundings(report, field_data):
    page = report(field_data / "ves/gbalo_four_soundings.csv")
    assert "of 4 soundings" in page.parts[""] and page.pictures.count("The curve and its layers.") == 4
