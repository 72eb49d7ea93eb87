"""The view in a real browser, which is given only the local file. One page serves all tests but the last."""

import base64
import io
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.image import imread

import fieldkit
from fieldkit.ert.image import Fit
from fieldkit.survey.ground_truth import BoreholeLog, GroundMark, GroundTruth, LogInterval
from tests.view import made
from tests.view.made import CORNER, MARKUP

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
LINE, DOUBTED, AREA, SERIES, LAYERS = (f"#result-{number}" for number in range(1, 6))
VOLUME = made.volume()


@pytest.fixture(scope="module")
def browser():
    if not (executable := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium, Chrome or Edge is on PATH")
    from playwright.sync_api import sync_playwright

    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=_FLAGS, chromium_sandbox=not is_root)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    hole = BoreholeLog(f"hole {MARKUP}", (LogInterval(0, 4, f"clay {MARKUP}"),), x=CORNER[0] + 18, y=CORNER[1] + 24)
    truth = GroundTruth((hole,), labels=(GroundMark(f"label {MARKUP}", depth=6, x=30),))
    curve = fieldkit.Curve.schlumberger(ab2=[2, 4, 8, 16, 32], mn2=0.5, resistivity=[100] * 5)
    curve = replace(curve, name=f"ves {MARKUP}")
    fit = fieldkit.LayeredFit(curve, fieldkit.Layers(np.array([120.0, 30]), np.array([5.0])), "auto", curve.resistivity)
    results = [
        made.section(f"line {MARKUP}", chargeability=np.full((10, 20), 0.012)),
        made.section("across", np.add(CORNER, (0, 10)), (1, 0), fit=Fit.NOT_FITTED, verdict=f"False {MARKUP}."),
        VOLUME,
        made.series(made.section("watched", np.add(CORNER, (0, -10)), (1, 0))),
        fieldkit.Soundings((fit,)),
    ]
    style = fieldkit.Style(range=(100, 400), colours="turbo", ends=("<i>W</i>", "E"), caption=False, truth=truth)
    fieldkit.view(results, path := tmp_path_factory.mktemp("view") / "site.html", style=style)
    return path


def opened(browser, **options):
    page = browser.new_page(offline=True, viewport={"width": 1100, "height": 800}, **options)
    page.set_default_timeout(90_000)
    page.faults, page.asked = [], []
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on("request", lambda request: page.asked.append(request.url))
    return page


@pytest.fixture(scope="module")
def page(browser, path):
    # With the page's own policy off, whatever it asked for would show as a request.
    page = opened(browser, bypass_csp=True)
    page.goto(path.as_uri())
    yield page
    assert page.faults == []
    assert [url for url in page.asked if not url.startswith("data:")] == [path.as_uri()]


def drawn(page, card):
    page.locator(card).scroll_into_view_if_needed()
    page.wait_for_selector(f"{card} [data-drawn=true]")


def pixel_of(page, card, x, y, plot=0):
    """Find a point by Plotly's own axes, which the page's script does not use."""
    drawn(page, card)
    find = """(plot, [x, y]) => {
        const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
        return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
    }"""
    return page.locator(f"{card} .js-plotly-plot").nth(plot).evaluate(find, [x, y])


def tip(page):
    rows = page.evaluate("tip.hidden ? [] : [...tip.rows].map(row => [...row.cells].map(cell => cell.textContent))")
    return {row[0]: row[-1] for row in rows}


def pointed(page, card, x, y, plot=0):
    page.mouse.move(*pixel_of(page, card, x, y, plot))
    return tip(page)


def metres(text):
    return float(text.removesuffix(" m"))


def colour_at(page, card, x, y):
    drawn(page, card)
    image = page.locator(f"{card} .js-plotly-plot").first.evaluate("plot => plot.layout.images[0]")
    pixels = imread(io.BytesIO(base64.b64decode(image["source"].partition(",")[2])))
    return pixels[
        int((image["y"] - y) / image["sizey"] * len(pixels)), int((x - image["x"]) / image["sizex"] * pixels.shape[1])
    ]


def test_the_pointer_reads_the_cell_under_the_terrain_and_its_place_on_the_map(page):
    rows = pointed(page, LINE, 11, 101.1 - 3.5)
    assert (rows["Resistivity (Ω·m)"], rows["Chargeability (mV/V)"]) == ("153", "12")
    assert rows["Likely range (Ω·m)"] == f"{153 * np.exp(-0.2):.0f} to {153 * np.exp(0.2):.0f}"
    places = [metres(rows[name]) for name in ("Distance", "Depth", "Elevation", "Easting", "Northing")]
    assert places == pytest.approx([11, 3.5, 97.6, *(np.add(CORNER, (6.6, 8.8)))], abs=0.11, rel=0)
    assert pointed(page, LINE, 11, 102) == {}
    assert any("Poorly resolved" in row for row in pointed(page, LINE, 35, 103.5 - 8.5))


def test_the_colours_are_the_styles_and_follow_the_range_that_is_dragged(page):
    def expected(low):
        return pytest.approx(colormaps["turbo"](np.log(253 / low) / np.log(400 / low)), abs=0.06)

    place = (31, 103.1 - 3.5)
    assert tuple(colour_at(page, LINE, *place)) == expected(100)
    assert colour_at(page, LINE, 5, 101.5)[3] == colour_at(page, LINE, 35, 103.5 - 9)[3] == 0
    handle = page.locator(f"{LINE} [name=low-handle]")
    handle.scroll_into_view_if_needed()
    box, share = handle.bounding_box(), int(handle.input_value()) / 1000
    page.mouse.move(box["x"] + 7 + share * (box["width"] - 14), y := box["y"] + box["height"] / 2)
    page.mouse.down()
    tick = page.locator(f"{LINE} .marks").get_by_text("200", exact=True).bounding_box()
    page.mouse.move(tick["x"] + tick["width"] / 2, y)
    page.mouse.up()
    low = float(page.input_value(f"{LINE} [name=low]"))
    assert low == pytest.approx(200, rel=0.02) and page.input_value(f"{DOUBTED} [name=low]") == f"{low:g}"
    assert tuple(colour_at(page, LINE, *place)) == expected(low)
    page.fill(f"{LINE} [name=low]", "900")
    page.keyboard.press("Enter")
    assert float(page.input_value(f"{LINE} [name=low]")) == low
    page.click(f"{LINE} .colours button")
    assert page.input_value(f"{LINE} [name=low]") == "100"


def test_a_zoom_is_painted_again_and_a_double_click_undoes_it(page):
    page.mouse.move(*pixel_of(page, LINE, 10, 100))
    page.mouse.down()
    page.mouse.move(*pixel_of(page, LINE, 20, 96), steps=3)
    page.mouse.up()
    width = f"document.querySelector('{LINE} .plot').layout.images[0].sizex"
    page.wait_for_function(f"{width} < 15")
    assert pointed(page, LINE, 11, 101.1 - 3.5)["Resistivity (Ω·m)"] == "153"
    page.mouse.dblclick(*pixel_of(page, LINE, 15, 98))
    page.wait_for_function(f"{width} > 40")


def test_users_text_stays_text_and_a_caution_shows_with_no_caption(page):
    assert page.inner_text(f"{LINE} h2") == f"line {MARKUP}"
    assert pointed(page, LINE, 30, 103 - 2)[f"clay {MARKUP}"] == "0 to 4 m"
    notes = page.locator(f"{LINE} .annotation-text").all_text_contents()
    assert {f"hole {MARKUP}", f"label {MARKUP}", "<i>W</i>"} <= set(notes)
    drawn(page, LAYERS)
    assert f"ves {MARKUP}" in page.locator(f"{LAYERS} .xtick text").all_text_contents()
    assert page.locator("#typed, .plot a[*|href], .plot tspan[style]").count() == 0
    assert page.inner_text(f"{DOUBTED} .caution") == f"False {MARKUP}." and "It fits" not in page.inner_text("main")


def test_the_slices_of_a_dipping_volume_move(page):
    for layer, cell in ((0, (2, 6)), (3, (9, 1))):
        page.fill(f"{AREA} [name=layer]", str(layer))
        x, y, z = VOLUME.centres[(*cell, layer)]
        rows = pointed(page, AREA, x, y)
        assert float(rows["Resistivity (Ω·m)"]) == 100 + 20 * cell[0] + 3 * cell[1] + layer
        assert metres(rows["Elevation"]) == pytest.approx(z, abs=0.03)
    page.mouse.click(*pixel_of(page, AREA, x, y))
    assert [page.input_value(f"{AREA} [name={name}]") for name in ("along", "across")] == ["9", "1"]
    rows = pointed(page, AREA, 6, 99, plot=1)
    assert float(rows["Resistivity (Ω·m)"]) == pytest.approx(
        VOLUME.resistivity.ravel()[
            np.linalg.norm(
                VOLUME.centres - [metres(rows[name]) for name in ("Easting", "Northing", "Elevation")], axis=-1
            ).argmin()
        ]
    )
    assert metres(rows["Elevation"]) == pytest.approx(99, abs=0.05)


def test_a_series_steps_through_its_dates_and_gives_the_history_of_a_place(page):
    falling, steady = (5, 100.5 - 2.5), (35, 103.5 - 2.5)
    for date, change, ohm_m in ((1, "-10 (-12 to -8.2)", "110"), (3, "-27 (-29 to -26)", "88.9")):
        page.fill(f"{SERIES} [name=date]", str(date))
        rows = pointed(page, SERIES, *falling)
        assert (rows["Change in resistivity (%)"], rows["Resistivity (Ω·m)"]) == (change, ohm_m)
        assert page.input_value(f"{SERIES} [name=low]") == "-27.1"
        for place, share in ((falling, 0.5 - date / 6), (steady, 0.5)):
            assert tuple(colour_at(page, SERIES, *place)) == pytest.approx(colormaps["coolwarm"](share), abs=0.02)
    assert page.inner_text(f"{SERIES} .dates output") == "2026-05-01 18:00"
    assert page.locator(f"{SERIES} .caution").count() == 0
    page.fill(f"{SERIES} [name=date]", "2")
    assert "2026-05-01 12:00" in page.inner_text(f"{SERIES} .caution")
    page.mouse.click(*pixel_of(page, SERIES, *falling))
    history = page.wait_for_selector(f"{SERIES} .history.js-plotly-plot").evaluate("plot => plot.data.at(-1).y")
    assert history == pytest.approx([0, -10, -19, -27.1], abs=0.05)


def test_a_sounding_shows_its_layers(page):
    page.mouse.move(*pixel_of(page, LAYERS, 0, 9))
    page.wait_for_selector("#tip:not([hidden])")
    assert (tip(page)["Resistivity (Ω·m)"], tip(page)["Depth"]) == ("30", "below 5 m")


def test_the_fence_stands_at_the_lines_places(page, path):
    page.click("nav a:last-child")
    drawn(page, "#fence")
    meshes = page.evaluate(
        "document.querySelector('#fence .plot').data.filter(one => one.type === 'mesh3d').map(({x, y, z}) => [x, y, z])"
    )
    assert len(meshes) == 3 + 3
    points = np.transpose(meshes[0]) + np.array(made.data_of(path)["scene"]["box"])[:, 0]
    np.testing.assert_allclose(points[[0, -1]], [[*CORNER, 100], [*(np.add(CORNER, (24, 32))), 94]], atol=1e-3, rtol=0)
    picture = imread(io.BytesIO(page.locator("#fence .plot").screenshot()))
    assert (np.ptp(picture[..., :3], axis=-1) > 0.4).mean() > 0.02
    assert page.locator("#fence aside .caution").first.inner_text() == f"False {MARKUP}."
    assert page.locator("#typed, .plot a[*|href]").count() == 0 and not page.is_visible("#no-webgl")
    page.click("nav a:first-child")


def test_without_webgl_the_page_says_so_and_the_sections_still_show(browser, path):
    page = opened(browser)
    page.add_init_script("""{
        const real = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
            return kind === "2d" ? real.call(this, kind, ...rest) : null;
        };
    }""")
    page.goto(f"{path.as_uri()}#3d")
    assert "WebGL" in page.wait_for_selector("#no-webgl").inner_text()
    page.click("nav a:first-child")
    assert pointed(page, LINE, 11, 101.1 - 3.5)["Resistivity (Ω·m)"] == "153"
    assert page.faults == [] and page.locator("#not-running").count() == 0
