"""Rectangles, unequal Ls, and corners that are found in surveyed coordinates."""

import numpy as np
import pytest

import fieldkit
from fieldkit.planning.corners import find_corners, is_loop
from fieldkit.survey.readings import Kind
from tests.coded import codes, found

PERIMETER_ARRAYS = ["corner", "diagonal:diagonals=1,2", "equatorial", "equatorial-dipolar", "minimum-coupling"]


def planned(**options):
    return fieldkit.plan(fieldkit.PlanOptions(**{"reciprocals": 0, "order": "given"} | options))


def rows(plan):
    return plan.abmn[plan.kind == Kind.NORMAL]


def readings(abmn):
    return {frozenset((frozenset(row[:2]), frozenset(row[2:]))) for row in np.asarray(abmn).tolist()}


def places(**options):
    return planned(**options).electrodes.positions


def on_a_map(xy, angle=0.6):
    turned = xy[:, :2] @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return np.column_stack([turned + np.array([486_000, 2_150_000]), np.zeros(len(xy))])


def test_sides_count_their_corners_and_equal_ones_are_the_square_and_the_ell(cli):
    assert places(rectangle="14x8", spacing=2)[[0, 13, 20, 33, 39], :2].tolist() == [
        [0, 0], [26, 0], [26, 14], [0, 14], [0, 2]
    ]  # fmt: skip
    assert places(ell=(15, 9))[[14, -1], :2].tolist() == [[14, 0], [14, 8]]
    for option, given, count in (("--rectangle", "14x8", 40), ("--ell", "15X9", 23), ("--ell", 23, 23)):
        assert cli("plan", option, given, "--array", "corner", "--json").json["electrodes"] == count
    for array in PERIMETER_ARRAYS:
        np.testing.assert_array_equal(planned(rectangle="6x6", array=array).abmn, planned(square=20, array=array).abmn)
    np.testing.assert_array_equal(planned(ell="7x7", array="corner").abmn, planned(ell="13", array="corner").abmn)


def test_the_corner_of_an_unequal_ell_comes_from_its_coordinates(shared):
    expected = readings([(15 - p, 15 + p, 15 - q, 15 + q) for p in range(2, 9) for q in range(1, p)])
    for options in ({}, {"ell": 23}, {"ell": "15x9"}):
        plan = planned(layout=shared / "faults/files/unequal_ell.txt", array="corner", **options)
        assert readings(rows(plan)) == expected
        found(plan.warnings, "building.corners-found", electrodes=("15",))
    assert readings(rows(planned(ell="15x9", array="corner"))) == expected


@pytest.mark.parametrize("options", [{}, {"square": 44}, {"rectangle": "9x15"}])
def test_no_side_of_a_surveyed_rectangle_runs_round_a_corner(shared, options):
    plan = planned(layout=shared / "faults/files/rectangle.txt", array="equatorial", **options)
    xy = plan.electrodes.positions[rows(plan) - 1, :2]
    along_x = (xy[:, :, 1] == [0, 0, 24, 24]).all(axis=1)
    along_y = (xy[:, :, 0] == [42, 42, 0, 0]).all(axis=1)
    assert (along_x | along_y).all()
    assert [along_x.sum(), along_y.sum()] == [
        len(planned(line=count, array="wenner-schlumberger:staged")) for count in (15, 9)
    ]


def test_the_diagonal_array_of_a_rectangle_is_parallel_to_its_diagonals():
    for which, direction in ((1, (13, 7)), (2, (13, -7))):
        plan = planned(rectangle="14x8", array="diagonal", diagonals=which)
        xy = plan.electrodes.positions[plan.abmn - 1, :2]
        dipoles = np.abs(sides := np.vstack([xy[:, 1] - xy[:, 0], xy[:, 3] - xy[:, 2]]))
        assert len(plan) == 6 * 6
        assert (np.sign(sides.prod(axis=1)) == np.sign(direction[1])).all()
        assert np.abs(dipoles[:, 0] - dipoles[:, 1] * 13 / 7).max() <= 0.5


@pytest.mark.parametrize("array", PERIMETER_ARRAYS[:1] + PERIMETER_ARRAYS[3:4])
@pytest.mark.parametrize(("start", "direction"), [(0, 1), (5, 1), (17, -1)])
def test_the_readings_do_not_depend_on_where_the_cable_starts_or_which_way_it_runs(array, start, direction):
    order = (start + direction * np.arange(40)) % 40
    surveyed = planned(layout=on_a_map(places(rectangle="14x8", spacing=2)[order]), array=array)
    assert readings(order[rows(surveyed) - 1] + 1) == readings(rows(planned(rectangle="14x8", array=array)))


def test_corners_are_found_whatever_the_frame_the_scatter_the_spacing_and_the_angles():
    right = 0
    for seed in range(200):
        random = np.random.default_rng(seed)
        closed, (length, width) = seed % 2 == 0, random.integers(5, 16, 2)
        counts = [length, width, length, width][: 4 if closed else 2]
        vertices = np.array([[0, 0], [length, 0], [length, width], [0, width]]) * 2.0
        vertices += random.uniform(-0.2, 0.2, (4, 2)) * 2 * min(length, width)
        corners = np.cumsum([0, *counts])
        steps = np.arange(corners[-1] + (not closed))
        uneven = steps + random.uniform(-0.2, 0.2, len(steps)) * ~np.isin(steps, corners)
        xy = np.column_stack([np.interp(uneven, corners, at[: len(corners)]) for at in vertices[[0, 1, 2, 3, 0]].T])
        corners = corners[:4] if closed else corners[1:2]
        order = np.roll(steps, random.integers(40) * closed)[:: random.choice([1, -1])]
        if seed % 3 == 0:
            order = order[order != corners[-1]]
        expected = [
            np.mean([np.argmax(order == (corner + step) % len(steps)) for step in (-1, 1)])
            if corner not in order
            else np.argmax(order == corner)
            for corner in corners
        ]
        if corners[-1] not in order and {(corners[-1] + 1) % len(steps), corners[-1] - 1} == {order[0], order[-1]}:
            expected[-1] = len(order) - 0.5
        xy = on_a_map(xy[order] + random.normal(0, 0.1, (len(order), 2)), random.uniform(0, 7))[:, :2]
        right += is_loop(xy) == closed and find_corners(xy, closed) == sorted(expected)
    assert right >= 198


def test_a_corner_without_an_electrode_is_spanned_evenly():
    layout = np.delete(places(ell="9x6"), 8, axis=0)
    plan = planned(layout=layout, array="corner")
    assert readings(rows(plan)) == readings([(9 - p, 8 + p, 9 - q, 8 + q) for p in range(2, 6) for q in range(1, p)])
    assert plan.warnings[0].values["electrodes"] == ("8/9",)


def test_sides_with_unequal_counts_pair_the_electrodes_that_face_each_other():
    layout = np.delete(places(rectangle="12x5"), [3, 4], axis=0)
    plan = planned(layout=layout, array="equatorial-dipolar", lines="1,3")
    x = layout[rows(plan) - 1, 0]
    assert len(x) == 10 * 9 // 2
    np.testing.assert_array_equal(x[:, ::2], x[:, 1::2])


@pytest.mark.parametrize("unsnaked", [False, True])
@pytest.mark.parametrize("lines", [2, 4])
def test_the_lines_of_a_surveyed_grid_are_found(lines, unsnaked):
    grid = {"grid": (lines, 8), "unsnaked": unsnaked, "line_spacing": 2}
    surveyed = planned(layout=on_a_map(places(**grid)), array="minimum-coupling")
    assert readings(rows(surveyed)) == readings(rows(planned(**grid, array="minimum-coupling")))


def test_a_building_may_have_more_corners_or_an_open_side():
    path = np.cumsum([(0, 0), *[(1, 0)] * 10, *[(0, 1)] * 4, *[(-1, 0)] * 5, *[(0, 1)] * 5, *[(-1, 0)] * 5], axis=0)
    assert find_corners(np.vstack([path, [(0, y) for y in range(8, 0, -1)]]) * 1.0, True) == [0, 10, 14, 19, 24, 29]
    three_sides = places(rectangle="8x8")[:22, :2]
    assert (is_loop(three_sides), find_corners(three_sides, False)) == (False, [7, 14])


@pytest.mark.parametrize(("shape", "array"), [({"line": 13}, "corner"), ({"ring": 24}, "diagonal")])
def test_a_layout_without_corners_is_divided_by_counting_and_says_so(shape, array):
    assert "building.corners-assumed" in codes(planned(layout=on_a_map(places(**shape)), array=array).warnings)


def test_the_examples_of_minimum_coupling_read_one_line_and_say_so():
    examples = [(1, 24, 2, 3), (1, 24, 3, 4), (2, 23, 3, 4)]
    plan = planned(grid="2x12", example=examples)
    assert (len(plan), codes(plan.warnings)) == (55, ["building.one-line-read"])
    assert not planned(line=12, example=[(1, 12, 2, 3), (1, 12, 3, 4), (2, 11, 3, 4)]).warnings


def test_a_much_quicker_packing_is_pointed_out_if_the_console_allows_it():
    options = {"line": 48, "array": "wenner-schlumberger", "console": "syscal-pro", "reciprocals": 10, "order": "plain"}
    (hint,) = planned(**options).warnings
    quicker = planned(**options, flip=True, rule="fill")
    assert (hint.code, hint.values["count"]) == ("building.flip-and-fill-save", 335)
    assert hint.values["fewer"] == quicker.injection_count <= 111
    assert not quicker.warnings
    assert not planned(**options, channels=1).warnings
    assert not planned(**options | {"array": "dipole-dipole"}).warnings


@pytest.mark.parametrize(
    "layout", [("--rectangle", "8x5", "--array", "diagonal"), ("--ell", "9x6", "--array", "dipole-dipole")]
)
def test_the_plan_goes_through_the_simulator_to_a_volume(cli, tmp_path, layout):
    site = tmp_path / "site.fieldkit"
    assert cli("plan", *layout, "--array", "corner", "--into", site).status == 0
    assert cli("acquire", site, "--console", "sim://ridge?speed=max").status == 0
    with fieldkit.Project.open(site) as project:
        volume = fieldkit.invert(project.survey())
    assert isinstance(volume, fieldkit.Volume)
    assert volume.chi2 < 1.5
    assert not volume.left_out_electrodes
