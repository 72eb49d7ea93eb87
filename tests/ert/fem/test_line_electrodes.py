"""Line sources against the logarithmic potential and its images, and tank data from file to section."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldkit
from fieldkit.errors import InputError, UsageError
from fieldkit.ert.forward.fem2d.operator import LineOperator
from fieldkit.ert.forward.fem2d.terms import Terms
from fieldkit.ert.forward.line import Line
from fieldkit.output.figures.cautions import image_words
from fieldkit.survey.earth import Block, Earth, Layer
from fieldkit.survey.geometry import median_depth
from tests.coded import codes, found, refused
from tests.ert.conformal.test_reference_cases import block_of

DIPOLES = [[a + 1, a, a + 1 + n, a + 2 + n] for n in range(1, 7) for a in range(1, 15 - n)]
WENNER = [[a, a + 3 * s, a + s, a + 2 * s] for s in range(1, 5) for a in range(1, 17 - 3 * s)]
POLE_DIPOLE = [[a, 0, a + n, a + n + 1] for n in (1, 3, 6) for a in range(1, 16 - n, 2)]
ABMN = np.array(DIPOLES + WENNER + POLE_DIPOLE)


def line(abmn=ABMN, spacing=1.0):
    return fieldkit.Survey(fieldkit.Electrodes.line(16, spacing), fieldkit.Readings.of(abmn, 1.0))


def summed(potential, abmn=ABMN):
    """Volts for one ampere a metre, with electrodes 1 m apart."""
    a, b, m, n = abmn.T - 1.0
    return potential(a, m) - potential(a, n) - np.where(b < 0, 0, potential(b, m) - potential(b, n))


def under_layer(top, base, thickness):
    order, reflection = np.arange(1, 4000)[:, None], (base - top) / (base + top)

    def potential(source, place):
        images = reflection**order * np.log(np.hypot(place - source, 2 * order * thickness))
        return -top / np.pi * (np.log(abs(place - source)) + 2 * images.sum(axis=0))

    return potential


def beside_contact(left, right, x):
    def potential(source, place):
        own, other = np.where(source < x, left, right), np.where(source < x, right, left)
        reflection, direct = (other - own) / (other + own), np.log(abs(place - source))
        same_side = (source < x) == (place < x)
        image = np.log(np.where(same_side, abs(2 * x - source - place), abs(place - source)))
        return -own / np.pi * (direct + reflection * image)

    return potential


def test_factors_and_depths_are_those_of_the_logarithmic_potential():
    survey = fieldkit.read(line([[1, 4, 2, 3], [2, 1, 3, 4], [1, 0, 2, 0], [1, 0, 2, 3]], 2), line_electrodes=0.5)
    assert_allclose(survey.geometric_factor / 0.5, [2.26618, 10.92036, np.nan, np.pi / np.log(2)], rtol=1e-5)
    assert_allclose(median_depth(survey.electrodes, survey.readings.abmn)[:2] / 2, [0.707, 0.424], atol=1e-3)
    assert found(survey.warnings, "lines.pole-pole", count=1)
    assert np.isnan(fieldkit.forward(survey, Earth.layered([100, 10], [2])).readings.resistance[2])


@pytest.mark.parametrize(
    ("earth", "potential"),
    [
        (Earth((Layer(100),)), under_layer(100, 100, 1)),
        (Earth((Layer(100, 2), Layer(5))), under_layer(100, 5, 2)),
        (Earth((Layer(10, 2), Layer(1000))), under_layer(10, 1000, 2)),
        (Earth((Layer(100),), (Block((7.5, np.inf), (-np.inf, 1), 10),)), beside_contact(100, 10, 7.5)),
    ],
)
def test_modelled_readings_follow_the_images(earth, potential):
    modelled = fieldkit.forward(line(), earth, line_electrodes=0.25)
    assert_allclose(0.25 * modelled.readings.resistance, summed(potential), rtol=0.01)


def test_a_block_under_a_ridge_gives_the_reference_readings_either_way_round(reference):
    folder = reference / "conformal-topography" / "block"
    survey = fieldkit.read(folder / "ridge20_block_linesource.dat", line_electrodes=1)
    box = block_of(folder.parent, "ridge20_block")
    earth = Earth((Layer(100),), (Block((box["x_min"], box["x_max"]), (box["z_min"], box["z_max"]), box["ohm_m"]),))
    abmn = survey.readings.abmn
    both = replace(survey, readings=fieldkit.Readings.of(np.vstack([abmn, abmn[:, [2, 3, 0, 1]]])))
    normal, reciprocal = fieldkit.forward(both, earth).readings.resistance.reshape(2, -1)
    assert_allclose(normal, survey.readings.resistance, rtol=0.01)
    assert_allclose(reciprocal, normal, rtol=1e-8)


def test_the_inversions_operator_follows_the_images_and_its_own_slopes():
    profile = Line.through(fieldkit.read(line(), line_electrodes=1).electrodes, ABMN)
    operator = LineOperator(profile, Terms.of_quadripoles(profile, ABMN), 6)
    depths = operator.cells.edges[1]
    model = np.log(np.broadcast_to(np.where(np.arange(len(depths) - 1) < 5, 100.0, 20), operator.shape)).ravel()
    at = operator.predict(model)
    assert_allclose(at.resistance, summed(under_layer(100, 20, depths[5])), rtol=0.02)
    step = 1e-3 * np.random.default_rng(0).normal(size=model.size)
    change = np.log(operator.predict(model + step).resistance / operator.predict(model - step).resistance) / 2
    assert_allclose(step @ operator.jacobian(at, 1 / at.resistance), change, atol=0.01 * np.abs(change).max())


@pytest.fixture
def tank(tmp_path):
    """Wires 0.3 m long and 1 cm apart on brine of 3 ohm m, 3 cm deep, over sand of 12 ohm m."""
    abmn = np.array(DIPOLES + WENNER)
    rows = np.column_stack([0.01 * (abmn - 1), 10 * summed(under_layer(3, 12, 3), abmn) / 0.3, np.full(len(abmn), 10)])
    np.savetxt(path := tmp_path / "tank.csv", rows, "%.8g", ",", header="ax,bx,mx,nx,V (mV),I (mA)", comments="")
    return path


def test_tank_data_are_kept_and_inverted_as_line_sources(cli, tank, tmp_path):
    project = tmp_path / "tank.fieldkit"
    assert cli("import", tank, "--line-electrodes", "0.3", "--into", project).status == 0
    assert cli("invert", project, "--error", "1").status == 0
    again = fieldkit.result_for(project, fieldkit.ImageSettings(error=0.01))
    section = again.result
    assert again.reused and section.fitted and section.line_electrodes == 0.3
    assert found(section.warnings, "lines.inverted") and found(image_words(section)[0], "lines.inverted")
    x, z = section.centres
    assert_allclose(section.resistivity[(z > -0.015) & (abs(x - 0.075) < 0.04)], 3, rtol=0.1)
    assert section.resistivity[(z < -0.045) & (abs(x - 0.075) < 0.02)].min() > 6
    assert not fieldkit.check(fieldkit.read(project)).faults
    with refused("lines.need-points", InputError):
        fieldkit.invert_soundings(fieldkit.read(project))


def test_the_conformal_image_of_line_electrodes_has_no_terrain_error(reference):
    survey = fieldkit.read(reference / "conformal-topography" / "terrain" / "ridge30.dat")
    table = np.genfromtxt(
        reference / "conformal-topography" / "terrain" / "ridge30_factors.csv", delimiter=",", names=True
    )
    lines = fieldkit.forward(survey, Earth.layered([100]), line_electrodes=2)
    flat = replace(lines, electrodes=replace(fieldkit.Electrodes.line(48, 2), length=2))
    assert_allclose(flat.apparent_resistivity, 100 * table["t_line"], rtol=1e-5)
    image = fieldkit.invert_one_step(lines)
    assert_allclose(image.resistivity, 100, rtol=1e-3)
    assert image.fitted and image.terrain_error == 0 and "ert.line-sources-too-deep" not in codes(image.warnings)


@pytest.mark.parametrize("ending", ["csv", "ohm", "dat"])
def test_a_file_keeps_the_length_or_says_that_it_cannot(tank, tmp_path, ending):
    survey = fieldkit.read(tank, line_electrodes=0.3)
    lost = "lines.length-lost" in codes(fieldkit.write(survey, path := tmp_path / f"out.{ending}"))
    assert lost == (ending == "dat")
    back = fieldkit.read(path, line_electrodes=0.3 if lost else None)
    assert_allclose(back.apparent_resistivity, survey.apparent_resistivity, rtol=1e-4)


def test_later_corrections_keep_the_length(tank, tmp_path):
    (heights := tmp_path / "heights.csv").write_text("x,z\n0,0\n0.15,0.01\n")
    survey = fieldkit.read(tank, line_electrodes=0.3)
    for notes in ({"spacing": 0.02}, {"shift": 1}, {"reverse": "all"}, {"topography": heights}, {"swap": (3, 4)}):
        assert fieldkit.read(survey, **notes).electrodes.length == 0.3


def test_a_files_own_apparent_resistivities_are_checked_against_the_length(tank):
    survey = fieldkit.read(tank, line_electrodes=0.3)
    stated = replace(survey.original, readings=replace(survey.readings, stated_resistivity=survey.apparent_resistivity))
    assert found(fieldkit.read(stated, shift=1).warnings, "lines.suspected", metres=0.3)
    assert found(fieldkit.read(stated, line_electrodes=30).warnings, "lines.other-length", metres=0.3)
    assert not any(code.startswith("lines.") for code in codes(fieldkit.read(stated, line_electrodes=0.3).warnings))


def test_impossible_line_electrodes_are_refused():
    with refused("options.not-positive", UsageError):
        fieldkit.read(line(), line_electrodes=0)
    grid = fieldkit.Electrodes.at([[x, y, 0] for x in range(4) for y in range(4)])
    with refused("lines.need-surface-line", InputError):
        fieldkit.read(replace(line(), electrodes=grid), line_electrodes=1)


def test_a_table_of_apparent_resistivities_alone_keeps_them_and_one_with_resistances_keeps_those(tmp_path):
    rows = np.column_stack([0.01 * (np.array(DIPOLES) - 1), np.full(len(DIPOLES), 3)])
    np.savetxt(path := tmp_path / "tank.csv", rows, "%.8g", ",", header="ax,bx,mx,nx,rhoa", comments="")
    survey = fieldkit.read(path, line_electrodes=0.3)
    assert_allclose(survey.readings.resistance, summed(under_layer(3, 3, 1), np.array(DIPOLES)) / 0.3)
    assert "lines.apparent-kept" in codes(survey.warnings)
    for name in ("points.csv", "points.ohm"):
        fieldkit.write(line(), tmp_path / name)
        assert_allclose(fieldkit.read(tmp_path / name, line_electrodes=0.3).readings.resistance, 1)


def test_a_series_of_tank_surveys_shows_a_uniform_change(tank):
    before = fieldkit.read(tank, line_electrodes=0.3)
    readings = fieldkit.Readings.of(before.readings.abmn, 0.8 * before.readings.resistance)
    section = fieldkit.invert(fieldkit.Survey(before.electrodes, readings), since=before, error=0.01)
    assert_allclose(section.resolved(section.change), 0.8, rtol=0.02)
    with refused("lines.mixed", InputError):
        fieldkit.invert(before, since=before.original)
