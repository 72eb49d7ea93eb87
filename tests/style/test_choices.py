import math

import pytest

from fieldkit import PlanOptions, Project, Style, UsageError, plan, set_style, style_for
from tests.coded import refused

pytestmark = pytest.mark.quick


@pytest.fixture
def site(tmp_path):
    with Project.open(tmp_path / "site.fieldkit", create=True) as project:
        for name in ("north", "south"):
            project.add_plan(plan(PlanOptions(line=8)), name)
    return project.path


@pytest.mark.parametrize(
    ("choice", "code"),
    [
        ({"range": (100, 10)}, "style.not-rising"),
        ({"range": 5}, "style.not-rising"),
        ({"range": (0, 10)}, "options.not-positive"),
        ({"range": "10 100"}, "style.not-numbers"),
        ({"distance": (0, math.nan)}, "options.range"),
        ({"depth": 0}, "options.not-positive"),
        ({"exaggeration": 1000}, "options.range"),
        ({"colours": "viridiss"}, "style.no-such-colours"),
        ({"paper": "A9"}, "style.no-such-paper"),
        ({"ends": "WE"}, "style.two-ends"),
        ({"title": "x" * 201}, "style.long-text"),
        ({"contour_levels": range(1, 40)}, "style.many-levels"),
        ({"colour": "jet"}, "style.no-such-choice"),
    ],
)
def test_a_wrong_choice_is_refused(choice, code):
    with refused(code, UsageError):
        Style().changed(**choice)


def test_colours_are_the_site_s_and_a_title_is_one_survey_s(site):
    set_style(site, "north", range=(10, 1000), title="Dam crest", ends=("W", "E"))
    set_style(site, colours="Turbo")
    shared = {"range": (10, 1000), "colours": "turbo"}
    assert style_for(site, "NORTH").chosen() == shared | {"title": "Dam crest", "ends": ("W", "E")}
    assert style_for(site, "south").chosen() == shared
    set_style(site, title="Mill Farm")
    assert [style_for(site, name).title for name in ("north", "south")] == ["Dam crest", "Mill Farm: south"]


def test_the_command_shows_the_style_and_goes_back_to_automatic(site, cli):
    cli("style", site, "--survey", "north", "--scale", "1:2,500", "--contour-levels", "200,50", "--title", "A")
    before, shown = site.read_bytes(), cli("style", site, "--json").json
    assert site.read_bytes() == before
    assert [shown["style"][name] for name in ("scale", "contours", "contour_levels")] == [2500, True, [50, 200]]
    assert shown["surveys"] == {"north": {"title": "A"}, "south": {}}
    assert cli("style", site, "--auto", "contour-levels", "--no-contours", "--json").json["chosen"] == ["scale"]
    assert cli("style", site, "--auto", "nonsense").status == 2
    shown = cli("style", site, "--reset", "--json").json
    assert (shown["chosen"], shown["surveys"]["north"]) == ([], {})


def test_a_colour_map_that_this_computer_lacks_does_not_stop_the_figures(site):
    from matplotlib import colormaps

    colormaps.register(colormaps["jet"], name="house")
    set_style(site, colours="house")
    colormaps.unregister("house")
    with Project.open(site) as project:
        assert style_for(project).colours == "viridis"
        assert project.warnings
