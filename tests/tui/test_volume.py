"""A volume on the Section screen: its preview, its slice and cut, its options, and its growth during a run."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.ert.volume import Volume
from fieldkit.style import Style
from fieldkit.tui.comparison import comparison_scenes
from fieldkit.tui.slices import Slicer
from fieldkit.tui.workspace import Workspace
from fieldkit.workflows.results import compute
from tests.ert.born3d import areas
from tests.ert.slices import made
from tests.tui.driving import PATIENCE_S, using


def survey():
    return areas.over_sphere(areas.flat(areas.square_places(16)), areas.neighbours(16), (3, 5, -2.5), 1.6, 20)


async def test_a_preview_answers_keys_until_the_volume_comes_with_a_sections_options(monkeypatch, tmp_path):
    may_start = threading.Event()
    monkeypatch.setattr(
        "fieldkit.workflows.results.compute", lambda *given: may_start.wait(PATIENCE_S) and compute(*given)
    )
    async with using(Workspace(loose=survey())) as user:
        await user.press("f6")
        await user.sees("Preview, while", "Slice 1 of", "Resistivity, on the cut")
        await user.press("down")
        await user.sees("Slice 2 of")
        assert user.app.pane.section.method == "linear"
        await user.press("o")
        await user.move_to("Blocky")
        await user.press("right", "s")
        may_start.set()
        await user.sees("· blocky", "Slice 2 of")
        assert user.app.pane.section.method == "fem"

        await user.press("v", "j")
        await user.answer("A depth in m", "99")
        await user.sees("no slice 99 m deep")
        await user.type("1,5")
        await user.sees("1.5 m deep", "Uncertainty of the resistivity")
        await user.press("j")
        await user.answer("A depth in m", "0,2,8,2")
        await user.until(lambda: "A depth in m" not in user.screen)
        await user.press("right", "w")
        await user.choose("Tables and pictures")
        await user.answer("A folder", tmp_path / "screen")
        await user.sees("Written to")
        volume = user.app.pane.section
    y = 2 + np.median(np.diff(volume.along))
    fieldkit.save_picture(volume, tmp_path / "same.png", slice_depths=1.5, cuts=[(0, y, 8, y)])
    assert (tmp_path / "same.png").read_bytes() == (tmp_path / "screen" / "section.png").read_bytes()


def test_the_cut_starts_at_the_body_turns_and_stops_at_the_edge():
    volume, slicer = made.with_a_body(turn=0), Slicer()

    def trace():
        marks = slicer.scenes(volume, 0)[0].marks[1]
        return marks.x, marks.y

    assert trace()[1] == pytest.approx(made.BODY[1], abs=0.5)
    slicer.turn()
    assert trace()[0] == pytest.approx(made.BODY[0], abs=0.5)
    for _ in range(40):
        slicer.shift(volume, 1)
    assert trace()[0] == pytest.approx(made.ORIGIN[0] + volume.along[-1] - 0.5, abs=0.5)
    titles = [slicer.scenes(volume, view)[1].title.split(",")[0] for view in range(5)]
    assert titles == ["Resistivity", "Change", "Chargeability", "Normalised chargeability", "Phase"]


def test_two_volumes_are_sliced_at_one_depth_on_one_scale_and_give_their_ratio():
    first, slicer = made.with_a_body(turn=0), Slicer()
    difference = fieldkit.compare(first, replace(first, resistivity=3 * first.resistivity), ("dry", "wet"))
    slicer.step(first, 2)
    left, right = (comparison_scenes(difference, Style(), slicer, 0)[side].sampled() for side in (0, 1))
    np.testing.assert_allclose(right.values, 3 * left.values, rtol=1e-6)
    for scene in comparison_scenes(difference, Style(), slicer, 1):
        np.testing.assert_allclose(scene.sampled().values, 3)
        # An opacity a rounding error over 1 would make a colour that no terminal has.
        assert scene.paint(np.linspace(*scene.across, 70), np.linspace(*scene.down, 30))[1].max() <= 1


async def test_the_volume_follows_a_run_and_is_stored_when_it_ends(planned):
    async with using(workspace := planned("sim://ridge?speed=5", line=None, square=16, array=("ring",))) as user:
        await user.sees("Press R to measure")
        await user.press("r", "f6")
        await user.sees("· live", "Slice 1 of")
        pane = user.app.panes["Section"]
        early = pane.section.readings_used
        await user.until(lambda: pane.section.readings_used > early)
        assert pane.section.method == "fem" and workspace.project.results() == []
        await user.press("escape")
        await user.sees("Stored as volume")
        assert workspace.project.latest_result(None, Volume).readings_used == pane.section.readings_used
