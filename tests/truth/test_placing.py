"""Where the ground truth lands, and what a figure shows of it."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text

import fieldkit
from fieldkit import BoreholeLog, Curve, GroundMark, GroundTruth, LogInterval, Soundings, Style
from fieldkit.output.placed_truth import at_sounding, on_cut, on_section, placed_on
from tests.coded import codes, found

UNITS = (LogInterval(0, 1.5, "_Clay $1^$"), LogInterval(1.5, 4, "Sand"))


def hole(name="BH1", **given):
    return BoreholeLog(name, UNITS, **given)


def words(figure):
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.fixture(scope="module")
def mapped(section):
    """The line runs north-east at 3 to 4 from (500000, 4100000), 300 m high."""
    plan = np.outer(section.electrode_x, [0.6, 0.8]) + np.array([5e5, 41e5])
    return replace(
        section, electrode_plan=plan, crs="EPSG:32631", z=section.z + 300, electrode_z=section.electrode_z + 300
    )


@pytest.fixture(scope="module")
def fit():
    return fieldkit.invert_curve(Curve.schlumberger([2, 5, 10, 20, 40], 0.5, [100, 80, 45, 25, 21]), layers=2)


def test_a_hole_beside_the_line_is_projected_and_one_far_away_is_named(mapped):
    near, far = (hole(name, x=5e5 + 12 + 0.8 * off, y=41e5 + 16 - 0.6 * off) for name, off in (("A", 5), ("B", 30)))
    placed = on_section(GroundTruth((near, far)), mapped)
    assert [(one.x, one.offset, one.z) for one in placed.logs] == [pytest.approx((20, 5, 300))]
    assert placed.logs[0].heading == "A (5 m off)"
    found(placed.notices, "truth.at-distance", name="B", metres=pytest.approx(30))


def test_a_collar_counts_unless_it_is_of_another_datum(mapped, section):
    truth = GroundTruth((hole(x=10, elevation=301), hole("B", x=30, elevation=12)))
    placed = on_section(truth, mapped)
    assert [one.z for one in placed.logs] == [301, 300]
    found(placed.notices, "truth.other-datum", name="B")
    assert [one.z for one in on_section(truth, section).logs] == [0, 0]


def test_map_coordinates_need_a_line_on_the_map_and_a_named_line_its_own(section):
    assert "truth.unplaced" in codes(on_section(GroundTruth((hole(x=5e5, y=41e5),)), section).notices)
    truth = GroundTruth((hole(x=10, line="North"),))
    assert len(on_section(truth, replace(section, name="north")).logs) == 1
    other = on_section(truth, replace(section, name="south"))
    assert (other.logs, codes(other.notices)) == ((), ["truth.other-lines"])


def test_the_water_table_joins_the_levels_and_goes_no_further(mapped):
    truth = GroundTruth((hole(x=10, water_depth=2),), (GroundMark(elevation=296, x=30),))
    x, z = on_section(truth, mapped).water.T
    assert (x.min(), x.max(), np.interp(20, x, z)) == pytest.approx((10, 30, 297))
    assert on_section(GroundTruth(truth.logs), mapped).water is None
    assert on_section(GroundTruth((), (GroundMark(depth=3),)), mapped).water[:, 1] == pytest.approx(297)


def test_a_cut_shows_the_holes_near_it(volume):
    cut = volume.cut(0, 3, 12, 3)
    placed = on_cut(GroundTruth((hole(x=6, y=4), hole("B", x=6, y=12))), cut)
    assert [(one.log.name, one.x, one.offset) for one in placed.logs] == [("BH1", pytest.approx(6), pytest.approx(1))]
    notices = placed_on(GroundTruth((hole(x=6), hole("B", x=60, y=4))), volume).notices
    assert codes(notices) == ["truth.outside-volume", "truth.needs-x-and-y"]


def test_a_sounding_takes_the_hole_that_names_it_or_the_nearest(fit):
    fit = replace(fit, curve=replace(fit.curve, name="V2", x=50.0))
    near = (hole("A", x=44), hole("B", x=53))
    assert [(one.log.name, one.offset) for one in at_sounding(GroundTruth(near), fit).logs] == [("B", 3)]
    assert at_sounding(GroundTruth((*near, hole("C", line="v2"))), fit).logs[0].log.name == "C"
    assert "truth.too-far" in codes(at_sounding(GroundTruth((hole(x=500),)), fit).notices)


def test_a_section_draws_each_unit_at_its_depth_and_text_as_typed(mapped, tmp_path):
    truth = GroundTruth((hole(x=10), hole("far", x=90)), labels=(GroundMark(r"$\x$", 2, x=25),))
    figure = fieldkit.draw(mapped, Style(truth=truth))
    column = [one for one in figure.axes[0].collections if isinstance(one, LineCollection)][-1]
    assert np.array(column.get_segments()).tolist() == [[[10, 300], [10, 298.5]], [[10, 298.5], [10, 296]]]
    assert {"BH1", "_Clay $1^$", "Sand", r"$\x$"} <= words(figure)
    assert "truth.too-far" in codes(figure.notices)
    figure.savefig(tmp_path / "section.png", dpi=30)


@pytest.mark.parametrize("into_axes", [False, True])
def test_every_kind_of_result_draws_the_log(volume, fit, into_axes):
    stations = Soundings(tuple(replace(fit, curve=replace(fit.curve, x=x)) for x in (0.0, 10.0)))
    for result in (volume, stations.fits[0], stations):
        axes = Figure().add_subplot() if into_axes else None
        shown = words(fieldkit.draw(result, Style(truth=GroundTruth((hole(x=6, y=0),))), axes=axes))
        assert "Sand" in shown
        assert any(text.startswith("BH1") for text in shown)
