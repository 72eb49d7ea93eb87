"""Sections between holes and under water, through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

import fieldkit
from fieldkit.errors import UsageError
from fieldkit.ert.forward.modelling import modelled
from fieldkit.ert.invert import invert
from fieldkit.ert.live import LiveImage
from fieldkit.output.figures.fit import draw_fit
from fieldkit.output.figures.section import draw_section
from fieldkit.project import packing
from fieldkit.style import Style
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.survey.electrodes import Water
from fieldkit.tui.section_views import section_views
from tests.coded import codes, refused
from tests.ert.buried import holes
from tests.ert.fem import lines
from tests.ert.fem.lines import value_at


def words_on(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def under(survey, water):
    return replace(survey, electrodes=replace(survey.electrodes, water=water))


def lowest_at(section):
    cell = np.where(section.opacity >= 0.5, section.resistivity, np.inf).argmin()
    return [centres.ravel()[cell] for centres in section.centres]


def uniform(electrodes, abmn, noise=0.01):
    return lines.measured(electrodes, abmn, lines.exact(holes.two_layers(100, 99, 100), electrodes, abmn), noise)


@pytest.fixture(scope="module")
def between():
    earth = Earth([Layer(100, chargeability=0.005)], [Block((1.5, 3.5), (-5.5, -3.5), 20, 0.1)])
    return invert(modelled(earth, lines.measured(holes.two(), holes.sequence(), 1.0)), error=0.01)


@pytest.fixture(scope="module")
def pond():
    return invert(modelled(Earth([Layer(200)]), lines.measured(holes.pond(level=100), lines.mixed(14), 1.0)))


def test_the_body_between_two_holes_is_in_place(reference):
    section = invert(fieldkit.read(reference / "sections/crosshole.dat"))
    x, z = lowest_at(section)
    assert section.fit == "fitted" and 35 < x < 40 and -8 < z < -5
    assert 80 < value_at(section, 39, -11.5) < 125 and 400 < value_at(section, 39, -15) < 650


def test_a_change_between_holes_is_imaged():
    before = uniform(holes.two(), holes.sequence(), noise=0)
    after = replace(before, readings=replace(before.readings, resistance=1.2 * before.readings.resistance))
    section = invert(after, since=before)
    assert section.readings_used == len(before.readings)
    assert section.change == pytest.approx(1.2, rel=0.02)


def test_the_body_under_a_lake_is_in_place(reference):
    section = invert(under(fieldkit.read(reference / "sections/lake.dat"), Water(0, 25)))
    x, z = lowest_at(section)
    assert section.fit == "fitted" and 32 < x < 44 and -9 < z < -5
    assert 110 < value_at(section, 24, -6) < 200


@pytest.mark.parametrize(
    ("name", "water"),
    [
        ("unified/crosshole/alert_00.dat", None),
        ("unified/lake.ohm", Water(0, 22.5)),
        ("syscal/prosys3_crosshole.csv", None),
    ],
)
def test_real_files_are_fitted(field_data, name, water):
    section = invert(under(fieldkit.read(field_data / name), water))
    assert section.fit == "fitted" and not section.may_be_under_water


def test_a_river_with_steep_banks_is_fitted_given_its_water(field_data):
    survey = fieldkit.read(field_data / "r2-protocol/river.dat", topography=next(field_data.glob("**/river.csv")))
    assert invert(under(survey, Water(92.3, 32))).fit == "fitted"


def test_water_is_no_part_of_the_ground(pond):
    assert pond.water == Water(100, 20) and pond.cell_at(np.array(13.0), np.array(99.0)) == -1
    assert np.allclose(pond.resistivity, 200, rtol=0.05)


def test_a_stored_section_keeps_its_water(pond):
    assert packing.unpack(type(pond), *packing.pack(pond)).water == Water(100, 20)


def test_chargeability_and_uncertainty_come_between_holes(between):
    cell = between.chargeability.argmax()
    x, z = (centres.ravel()[cell] for centres in between.centres)
    assert between.fitted and between.ip_fitted and 1 < x < 4 and -6 < z < -3
    beside, corner = between.cell_at(np.array([0.3, -1.9]), np.array([-7, -9.9]))
    assert between.uncertainty.ravel()[beside] < between.uncertainty.ravel()[corner]


def test_known_ground_is_held_beside_a_hole():
    known = Earth([Layer(None)], [Block((-1, 1), (-4, -2), 100, fixed=True)])
    section = invert(uniform(holes.two(), holes.sequence()), known=known)
    assert section.fitted and value_at(section, 0.5, -3) == pytest.approx(100)


def test_a_blunder_in_a_hole_stays_set_aside():
    survey = uniform(holes.two(), holes.sequence())
    resistance = survey.readings.resistance * np.where(np.arange(len(survey.readings)) == 9, 2, 1)
    section = invert(lines.changed(survey, resistance=resistance), error=0.01)
    assert section.response.down_weighted.tolist() == [section.response.rows[9]]
    assert np.allclose(section.resistivity, 100, rtol=0.1)


def test_one_hole_says_that_it_cannot_tell_sides():
    section = invert(uniform(holes.two(), lines.mixed(holes.COUNT)))
    assert section.fitted and "buried.one-hole" in codes([section.verdict])


def test_a_live_section_between_holes_keeps_its_cells():
    abmn = holes.sequence()
    live = LiveImage(abmn)
    first, last = (live.update(uniform(holes.two(), rows)) for rows in (abmn[-10:], abmn))
    assert np.array_equal(first.x, last.x) and np.allclose(last.resistivity, 100, rtol=0.1)


def test_focused_values_are_refused():
    with refused("buried.not-focused", UsageError):
        invert(uniform(holes.two(), holes.sequence()), focused=True)


@pytest.mark.parametrize(("level", "flagged"), [(0, False), (100, False), (100, True)])
def test_a_line_that_may_be_under_water_says_so_on_the_figure(level, flagged):
    electrodes = holes.pond(level, None)
    electrodes = replace(electrodes, buried=(electrodes.positions[:, 2] < level) & flagged)
    section = invert(modelled(Earth([Layer(200)]), lines.measured(electrodes, lines.mixed(14), 1.0)))
    assert "may be under water" in words_on(draw_section(section))


def test_figures_draw_the_water_and_the_holes(pond, between):
    assert "water is held at 20" in (words := words_on(draw_section(pond))) and "may be under" not in words
    dots = [line for line in draw_section(between).axes[0].lines if line.get_marker() == "o"]
    assert [len(line.get_xdata()) for line in dots] == [16]
    assert "Misfit by electrode" in words_on(draw_fit(between, "chargeability"))


def test_the_screen_draws_the_water_and_the_holes(pond, between):
    scene = next(section_views(pond, Style()))()
    shares, opacity = scene.paint(np.array([1.0, 13.0]), np.array([99.0]))
    assert np.isnan(shares).tolist() == [[False, True]] and opacity.all()
    scenes = [view() for view in section_views(between, Style())]
    assert [len(marks.x) for marks in scenes[0].marks] == [16] and "by electrode" in scenes[1].title
