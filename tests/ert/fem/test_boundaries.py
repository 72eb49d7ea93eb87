"""The depth of a boundary at a place, from Python, the command line and the Section screen."""

from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.errors import UsageError
from fieldkit.tui.workspace import Workspace
from tests.coded import refused
from tests.ert.fem import lines
from tests.tui.driving import using

THICKNESS, GROUND = 3.0, 120.0


@pytest.fixture(scope="module")
def survey():
    electrodes, abmn = lines.electrodes_at(2.0 * np.arange(20), GROUND), lines.mixed(20)
    return lines.measured(electrodes, abmn, lines.exact(lines.two_layers(200, THICKNESS, 20), electrodes, abmn))


@pytest.fixture(scope="module")
def section(survey):
    return fieldkit.invert(survey)


def layered(section, *layers, deviation=0.05):
    """The same cells with these (first layer, resistivity), all resolved."""
    values = np.empty_like(section.resistivity)
    for first, resistivity in layers:
        values[first:] = resistivity
    ones = np.ones_like(values)
    return replace(section, resistivity=values, opacity=ones, uncertainty=deviation * ones)


@pytest.mark.parametrize("resistivity", [None, np.sqrt(200 * 20)])
def test_the_range_holds_the_base_of_a_layer_whose_readings_come_from_the_image_series(section, resistivity):
    (found,) = section.boundary(19, resistivity)
    assert 0.5 * THICKNESS < found.shallowest < THICKNESS < found.deepest < 2 * THICKNESS
    assert found.depth == pytest.approx(THICKNESS, rel=0.2)
    assert found.elevation == pytest.approx(GROUND - found.depth)
    assert found.above > found.resistivity > found.below


def test_two_steps_the_same_way_are_two_boundaries_and_a_small_one_is_none(section):
    found = layered(section, (0, 10), (2, 40), (5, 400), (8, 300)).boundary(19)
    assert [one.resistivity for one in found] == pytest.approx([20, np.sqrt(40 * 400)])
    assert [one.elevation for one in found] == pytest.approx(section.z[[2, 5], 0], abs=0.1)


def test_the_range_widens_with_the_uncertainty_and_opens_where_the_readings_end(section):
    (sure,), (unsure,) = (layered(section, (0, 10), (4, 100), deviation=each).boundary(19) for each in (0.05, 5))
    assert unsure.shallowest < sure.shallowest < sure.depth < sure.deepest
    assert unsure.deepest is None
    shallow = layered(section, (0, 10), (6, 100))
    shallow.opacity[3:] = 0
    assert shallow.boundary(19) == ()
    (guess,) = shallow.boundary(19, 30)
    assert (guess.shallowest, guess.deepest) == (pytest.approx(shallow.investigation_depth.max()), None)


def test_a_value_that_is_not_passed_has_no_depth_and_a_place_off_the_line_is_refused(section):
    assert section.boundary(19, 5000) == ()
    with refused("boundary.off-the-line", UsageError):
        section.boundary(39)
    with pytest.raises(UsageError):
        section.boundary(19, 0)


def test_the_commands_give_the_same_depth_from_a_project(survey, cli, tmp_path):
    with fieldkit.Project.open(path := tmp_path / "site.fieldkit", create=True) as project:
        project.add_survey(survey, "line")
    (found,) = cli("invert", path, "--boundary-at", 19, "--json").json["boundary"]["boundaries"]
    assert found["shallowest"] < THICKNESS < found["deepest"]
    again = ("results", path, "--result", "section", "--boundary-at", 19)
    assert cli(*again, "--json").json["boundary"]["boundaries"] == [found]
    assert cli(*again, "--boundary-resistivity", 5000, "--json").json["boundary"]["boundaries"] == []
    assert cli("invert", path, "--boundary-resistivity", 50).status == 2
    assert cli("results", path, "--boundary-at", 19).status == 2


async def test_the_section_screen_answers_at_a_key(survey):
    async with using(Workspace(loose=survey)) as user:
        await user.press("f6")
        await user.sees("χ²")
        await user.press("l", "9", "9", "enter")
        await user.sees("is outside the section")
        await user.press("backspace", "backspace", *"19", "space", *"63", "enter")
        await user.sees("against depth at 19 m", "m deep, likely")
