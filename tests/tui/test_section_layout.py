"""The Section screen at 80 × 24: the picture comes first, and a doubt about it is never hidden."""

from dataclasses import replace

import numpy as np
import pytest

from fieldkit.errors import InputError
from fieldkit.ert.forward.fem2d.terms import terrain_factor
from fieldkit.ert.image import Fit, ImageSettings
from fieldkit.ert.pipeline import image_of
from fieldkit.ert.verdict import with_reason
from fieldkit.notices import Notice
from fieldkit.project import Project
from fieldkit.survey.ground_truth import BoreholeLog, GroundMark, GroundTruth, LogInterval
from fieldkit.tui.widgets.dialogs import in_keys
from fieldkit.tui.widgets.form import read_numbers
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.tui.workspace import Workspace
from fieldkit.workflows.results import Request
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import set_style
from tests.ert.fem import lines
from tests.tui.driving import using


@pytest.fixture(scope="module")
def inverted():
    electrodes, abmn = lines.hill(16), lines.mixed(16)
    survey = lines.measured(electrodes, abmn, 100 / terrain_factor(electrodes, abmn), 0.03)
    return survey, image_of(survey, ImageSettings())


@pytest.fixture
def site(inverted):
    """Store the line, and its section under some names, each with changes."""

    def make(**results):
        project = Project.open("site.fieldkit", create=True)
        project.add_survey(inverted[0], "line")
        for name, changes in (results or {"section": {}}).items():
            Request(Source(project), ImageSettings(), name).keep(replace(inverted[1], **changes))
        return project

    return make


async def show_section(user):
    await user.press("f6")
    await user.sees("χ²", "vertical ×")


def picture_rows(user):
    return [line for line in user.lines[1:-1] if "│" in line[:8] or "┤" in line[:8]]


async def test_the_picture_comes_first_with_electrodes_exaggeration_and_a_readout(site, inverted):
    async with using(Workspace(project := site())) as user:
        await show_section(user)
        assert len(picture_rows(user)) >= 15
        assert "".join(picture_rows(user)).count("╷") == 16
        (scale,) = (line.split("Ω·m")[0].split() for line in user.lines if "vertical ×" in line)
        assert len(set(scale)) == len(scale) >= 5
        # Faded ground is hatched, so it cannot be taken for the dark end of the scale.
        assert "╱" in picture_rows(user)[-1]

        await user.press("right", "down", "left")
        x, z = user.app.pane.picture.place
        value = inverted[1].resistivity.flat[inverted[1].cell_at(np.array([x]), np.array([z]))[0]]
        await user.sees(f"{value:.3g} Ω·m · x {x:.1f}, z {z:.1f}")
        assert len(picture_rows(user)) >= 15

        set_style(project, distance=(-200, 300))
        user.app.outdate()
        await user.sees("╵-200")
        assert len(picture_rows(user)) >= 15


@pytest.mark.parametrize("fit", [Fit.FITTED, Fit.NOT_FITTED])
async def test_a_caution_stays_in_sight_while_editing(site, inverted, fit):
    doubt, verdict = Notice("ert.ragged-top"), inverted[1].verdict
    # A caution that comes last in a long verdict, and one that is its cause.
    verdict = with_reason(verdict, Notice("ert.check-electrode"), doubt)
    if fit is Fit.NOT_FITTED:
        verdict = Notice("ert.not-fitted", **{**verdict.values, "cause": doubt})
    name = "a name so long that it would push all else off the line"
    async with using(Workspace(site(**{name: {"verdict": verdict, "fit": fit}}))) as user:
        await show_section(user)
        await user.press("x")
        await user.answer("What to reject", "reading 3")
        await user.sees("Rejected 1 reading", "OUT OF DATE", f"{fit.capitalize()}: χ²", in_keys(doubt)[:30], "I Invert")
        assert user.app.pane.query_one(SceneView).size.height >= 15 + 3


async def test_automatic_weights_are_not_shown_as_the_option(site, inverted):
    response = inverted[1].response
    weighted = replace(response, weight=np.where(np.arange(len(response.abmn)) < 2, 0.01, 1))
    async with using(Workspace(site(section={"response": weighted})), size=(120, 30)) as user:
        await show_section(user)
        assert "2 down-weighted" in user.screen and "robust" not in user.screen
        await user.press("o")
        await user.sees("Robust automatic")


async def test_an_unstored_section_waits_for_i_after_a_rejection(inverted):
    (project := Project.open("site.fieldkit", create=True)).add_survey(inverted[0], "line")
    async with using(Workspace(project)) as user:
        await show_section(user)
        pane = user.app.pane
        before = pane.section
        await user.press("v", "right", "x")
        await user.sees("What to reject", "quadripole")
        await user.press("enter")
        await user.sees("OUT OF DATE")
        assert pane.section is before and pane.picture.scene.spots.crossed[pane.picture.cursor.spot]
        await user.press("s")
        await user.sees("I to invert again")
        await user.press("escape", "i")
        await user.sees("Not stored")
        assert pane.section.readings_used == before.readings_used - 1


async def test_the_style_is_typed_once_and_obeyed_on_every_screen(site):
    async with using(Workspace(project := site())) as user:
        await show_section(user)
        await user.press("ctrl+g")
        await user.choose("Style")
        await user.sees("Shared range", "S stores")
        await user.set("Range, Ω·m", "400 40")
        await user.until(lambda: str(user.app.screen.query_one(".problem").render()))
        await user.type("40, 400")
        typed = {"Colours": "Turbo", "Contours, Ω·m": "100", "Depth, m": "4,5", "Exaggeration": "2"}
        for label, text in (typed | {"Title": "[b]Dam {x}", "Ends": "SW; NE", "Scale, 1:": "1:1,000"}).items():
            await user.set(label, text)
        await user.press("s")
        await user.sees("[b]Dam {x} · Resistivity", "SW", "NE")
        assert project.style("line").chosen() == {
            "range": (40, 400),
            "colours": "turbo",
            "contours": True,
            "contour_levels": (100,),
            "depth": 4.5,
            "exaggeration": 2,
            "title": "[b]Dam {x}",
            "ends": ("SW", "NE"),
            "scale": 1000,
        }
        scene = user.app.pane.picture.scene
        assert (scene.exaggeration, scene.contours) == (2, (100,))
        assert scene.down[1] == pytest.approx(user.app.pane.section.z[0].min() - 4.5)
        assert scene.spots.y.min() >= scene.down[1]
        scales = [scene.scale]
        for keys in (["f4"], ["f5", *"vvv"]):
            await user.press(*keys)
            await user.sees("[b]Dam {x} · Apparent resistivity")
            scales.append(user.app.pane.picture.scene.scale)
        # The first colour of turbo.
        assert {(scale.low, scale.high, scale.anchors[0]) for scale in scales} == {(40, 400, "30123b")}
        assert [one.current for one in project.results()] == [True]


async def test_the_ground_truth_is_drawn_and_read_at_the_cursor(site, inverted):
    hole = BoreholeLog("[i]B1", (LogInterval(0, 2, "clay"), LogInterval(2, 30, "sand")), x=(x := inverted[1].x.mean()))
    (project := site()).set_preference(GroundTruth((hole,), (GroundMark(depth=3),), (GroundMark("road", x=x / 3),)))
    async with using(Workspace(project)) as user:
        await show_section(user)
        await user.sees("[i]B1", "█clay", "█sand", "~~~", "+road")
        await user.press("right")
        await user.sees("[i]B1: sand")
        await user.press("l", "enter")
        await user.sees(f"against depth at {user.app.pane.picture.place[0]:.3g}", "Likely range", "clay")
        await user.press("escape", "ctrl+g")
        await user.choose("Boreholes")
        await user.choose("Remove them")
        await user.until(lambda: "█" not in user.screen and "vertical ×" in user.screen)
        assert not project.preference(GroundTruth)


async def test_two_results_share_a_scale_and_a_cursor_and_give_their_difference(site, inverted):
    project = site(doubled={"resistivity": 2 * inverted[1].resistivity}, plain={})
    async with using(Workspace(project)) as user:
        await show_section(user)
        await user.press("2")
        await user.choose("doubled")
        await user.sees("+100.0 %", "RMS factor 2.00")
        await user.press("right", "down")
        left, right = user.app.pane.query(SceneView)
        assert left.scene.scale == right.scene.scale and left.place == right.place
        assert float(right.readout.split()[0]) == pytest.approx(2 * float(left.readout.split()[0]), rel=0.01)
        await user.press("v")
        await user.sees("2 times · x")
        await user.press("w")
        await user.choose("Tables and pictures")
        await user.answer("A folder", "both")
        await user.sees("Written to both")
        await user.press("escape", "2")
        await user.sees("Stored as plain")
    assert np.genfromtxt("both/difference.csv", delimiter=",", names=True)["difference_percent"] == pytest.approx(100)


async def test_the_view_is_written_and_handed_to_the_browser(site, monkeypatch, tmp_path):
    monkeypatch.setattr("fieldkit.workflows.viewing.open_in_browser", (opened := []).append)
    async with using(Workspace(site())) as user:
        await user.press("ctrl+g")
        await user.choose("Interactive view")
        await user.sees("site-view.html")
        await user.press("enter")
        await user.sees("Written to")
    assert [path.resolve() for path in opened] == [tmp_path / "site-view.html"]
    assert opened[0].read_text(encoding="utf-8").lower().startswith("<!doctype html")


@pytest.mark.parametrize("text", ["10 100", "10, 100", "10,100", "10-100", "10 – 100", "10;100", "10,0 1000e-1"])
def test_several_numbers_are_read_as_people_type_them(text):
    assert read_numbers(text) == (10, 100)
    assert read_numbers("-20 -5") == (-20, -5)
    with pytest.raises(InputError):
        read_numbers(f"{text} m")
