"""Slices and cuts against the formulas that a volume was made from, and their pictures and files."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose

import fieldkit
from fieldkit.ert.slicing import Slicing
from fieldkit.output.figures.slices import draw_slices
from fieldkit.output.tables.images import write_cells, write_vtk
from tests.coded import codes, refused
from tests.ert.born3d import areas
from tests.ert.slices import made

pytestmark = pytest.mark.quick

X, Y, _ = made.ORIGIN


def middle(one):
    """The points that lie between cells' centres, where a linear trend is interpolated exactly."""
    return (np.hypot(one.x - X, one.y - Y) < 6) & (one.depth > 0.3) & (one.depth < 8)


@pytest.mark.parametrize("tilted", [False, True])
def test_slices_and_cuts_give_the_values_at_their_points(tilted):
    volume = made.volume(tilted=tilted)
    for one in (volume.slice(2.5), volume.slice(elevation=99), volume.cut(X - 30, Y - 9, X + 30, Y + 12)):
        inner = middle(one)
        assert inner.sum() > 1000
        assert_allclose(np.log(one.resistivity[inner]), made.ln_trend(one.x, one.y, one.z)[inner], atol=1e-6)


def test_a_depth_slice_follows_the_ground_and_keeps_the_fading():
    volume = made.volume()
    one = volume.slice(2.5)
    assert_allclose(one.z[middle(one)], made.height(one.x, one.y)[middle(one)] - 2.5, atol=1e-6)
    assert np.nanmin(volume.slice(0).opacity) == pytest.approx(1) and np.nanmax(volume.slice(9).opacity) < 0.2
    assert one.chargeability is one.change is one.phase is one.uncertainty is None


def test_the_air_is_masked():
    volume = made.volume()
    for one in (volume.slice(elevation=100), volume.cut(X - 5, Y, X + 5, Y + 1)):
        above, near = one.z - made.height(one.x, one.y), np.hypot(one.x - X, one.y - Y) < 6
        assert (near & (above > 0.001)).any() and np.isnan(one.resistivity[near & (above > 0.001)]).all()
        assert np.isfinite(one.resistivity[near & (above < 0) & (above > -5)]).all()
        assert all(np.isfinite(one.table()[name]).all() for name in ("z", "resistivity_ohm_m", "opacity"))


def test_a_cut_is_measured_from_its_start_and_ends_with_the_volume():
    volume = made.volume(turn=0)
    cut = volume.cut(X + 3, Y + 4, X, Y)
    assert_allclose(cut.distance, np.hypot(cut.x[0] - X - 3, cut.y[0] - Y - 4), atol=1e-6)
    assert_allclose(volume.cut(X - 1e6, Y, X + 1e6, Y).x[0, [0, -1]] - X, volume.along[[0, -1]], atol=0.05)


def test_the_usual_cuts_and_a_slice_pass_through_the_body_and_show_its_ip_and_change():
    slices, cuts, _ = Slicing().through(made.with_a_body(), 4)
    assert len(cuts) == 2
    for one in (*cuts, max(slices, key=lambda one: np.nanmax(one.chargeability))):
        for peak in (np.nanargmax(one.chargeability), np.nanargmax(one.phase), np.nanargmin(one.change)):
            assert np.linalg.norm(np.array([axis.flat[peak] for axis in (one.x, one.y, one.z)]) - made.BODY) < 0.8


def test_neither_a_layer_nor_one_odd_cell_is_the_main_anomaly():
    volume = made.volume(lambda x, y, z: 4 + 3 * (made.height(x, y) - z > 4) + 0.5 * made.body(x, y, z))
    volume.resistivity[5, 5, 0] *= 10
    assert np.linalg.norm(volume.centres[volume.main_anomaly] - made.BODY) < 1


@pytest.mark.parametrize(
    ("ask", "code"),
    [
        (lambda volume: volume.slice(), "slices.depth-or-elevation"),
        (lambda volume: volume.slice(1, elevation=99), "slices.depth-or-elevation"),
        (lambda volume: volume.slice(50), "slices.depth-outside"),
        (lambda volume: volume.slice(np.nan), "options.range"),
        (lambda volume: volume.slice(elevation=0), "slices.elevation-outside"),
        (lambda volume: volume.cut(0, 0, 10, 0), "slices.cut-outside"),
        (lambda volume: volume.cut(X, Y, X, Y), "slices.not-a-cut"),
        (lambda _: Slicing.of(range(25)), "limits.slices"),
    ],
)
def test_what_cannot_be_sliced_is_refused(ask, code):
    with refused(code):
        ask(made.volume())


@pytest.mark.parametrize("depths", [(), np.arange(1, 21) / 4])
def test_no_two_texts_of_a_picture_collide_in_map_coordinates(depths):
    figure = draw_slices(made.volume(), Slicing.of(depths))
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [
        text
        for axes in figure.axes
        for text in (*axes.get_xticklabels(), *axes.get_yticklabels(), axes._left_title, axes.yaxis.label)
        if text.get_text()
    ]
    boxes = [text.get_window_extent(renderer) for text in texts]
    assert sum(text.get_text().startswith("5123") for text in texts) >= 4
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.containsx(box.x0) and figure.bbox.containsx(box.x1) for box in boxes)


def test_the_mesh_and_the_table_hold_every_value_in_map_coordinates(tmp_path):
    write_cells(volume := made.with_a_body(), tmp_path / "cells.csv")
    write_vtk(volume, tmp_path / "model.vtk")
    cells = np.genfromtxt(tmp_path / "cells.csv", delimiter=",", names=True)
    strength = made.body(cells["x"], cells["y"], cells["z"])
    assert_allclose(cells["chargeability_mv_v"], 5 + 50 * strength, atol=0.01)
    assert_allclose(cells["change_percent"], -30 * strength, atol=0.01)
    mesh, *blocks = (tmp_path / "model.vtk").read_text().split("SCALARS ")
    scalars = {block.split()[0]: np.array(block.splitlines()[2:], float) for block in blocks}
    assert scalars.keys() == set(cells.dtype.names) - {"x", "y", "z", "easting", "northing", "area", "volume"}
    for name, values in scalars.items():
        assert_allclose(values, cells[name], rtol=1e-6)
    points = np.loadtxt(mesh.split("POINTS")[1].split("CELLS")[0].splitlines()[1:])
    assert np.abs(points[:, 2] - made.height(*points.T[:2])).min() < 1e-3 and points[:, 1].min() > Y - 20


def test_commands_draw_the_slices_and_cuts_that_are_asked_for(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with fieldkit.Project.open("site.fieldkit", create=True) as project:
        project.add_survey(areas.small_square(), "yard")
    drawn = []
    monkeypatch.setattr(
        Slicing, "through", lambda *given, real=Slicing.through: drawn.append(real(*given)) or drawn[-1]
    )
    where = "--slice-depths 2,1 --slice-depths 90 --slice-elevations -3 --cut -1,6,9,6 --cut 0,0,8,8"
    for command in ("invert --method linear -o out", "results --result volume --picture a.svg", "report -o a.html"):
        name, *options = f"{command} {where}".split()
        finished = cli(name, "site.fieldkit", *options)
        assert finished.status == 0 and "slices.depth-outside" in codes(finished.notices)
        slices, cuts, _ = drawn.pop()
        assert [one.z.mean() for one in slices] == pytest.approx([-1, -2, -3])
        assert_allclose([(cut.x.mean(), cut.y.mean()) for cut in cuts], [(4, 6), (4, 4)])
    fieldkit.report("site.fieldkit", "b.html", slice_depths=1.5, cuts=(0, 0, 8, 8))
    assert [len(made) for made in drawn.pop()] == [1, 1, 0]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("--cut 1,2,3 -o out", "slices.not-a-cut"),
        ("--slice-depths deep -o out", "slices.not-numbers"),
        ("--slice-depths -1 -o out", "options.range-metres"),
        ("--cut 0,0,inf,1 -o out", "options.range"),
        ("--slice-depths 1", "slices.need-files"),
    ],
)
def test_a_slip_is_refused_before_anything_is_read(cli, options, code):
    finished = cli("invert", "missing.dat", *options.split())
    assert finished.status == 2 and code in codes(finished.notices)


@pytest.mark.parametrize("length", [1e-3, 0.3])
def test_a_very_short_cut_and_a_slice_of_little_but_air_are_drawn(length, tmp_path):
    fieldkit.save_picture(made.volume(), tmp_path / "a.png", slice_elevations=102.8, cuts=(X, Y, X + length, Y))
    assert (tmp_path / "a.png").stat().st_size > 10_000
